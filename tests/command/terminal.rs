//! The command on a terminal: the prompt, Ctrl-C and progress.

use std::io::Write;
use std::process::Command;

use rexpect::session::{PtySession, spawn_command};

use crate::Desk;

/// Only there to end a test that hangs.
const PATIENCE_MS: u64 = 60_000;

const PIGEONS: &str =
    "always { for i in 0..20 { v[i] in 1..20 }; for i in 0..20 { for j in 0..i { (v[i] - v[j]) % 50 != 0 } } }";

fn on_a_terminal(desk: &Desk, line: &str) -> PtySession {
    let mut shell = Command::new("sh");
    shell.args(["-c", &line.replace("holdfast", "exec \"$0\""), env!("CARGO_BIN_EXE_holdfast")]);
    shell.current_dir(desk.0.path()).env("XDG_STATE_HOME", desk.0.path()).env("TERM", "xterm").env("NO_COLOR", "1");
    spawn_command(shell, Some(PATIENCE_MS)).unwrap()
}

/// Types at the next prompt, and waits for an answer.
#[track_caller]
fn enter(terminal: &mut PtySession, keys: &str, answer: &str) {
    // The editor turns on bracketed paste when it starts to read.
    terminal.exp_string("\x1b[?2004h").unwrap();
    terminal.send_line(keys).unwrap();
    terminal.exp_string(answer).unwrap();
}

#[test]
fn the_prompt_completes_continues_and_remembers() {
    let desk = Desk::with(&[]);
    let mut terminal = on_a_terminal(&desk, "holdfast");
    enter(&mut terminal, "var distance = 4; var time_taken", "distance = 4\r\n  time_taken = nil");
    enter(&mut terminal, "always dist\t ==\n2 * time_taken", "time_taken = 2  (was nil)");
    enter(&mut terminal, "111 * 3", "333");
    enter(&mut terminal, ":quit", "\n");
    terminal.exp_eof().unwrap();
    enter(&mut on_a_terminal(&desk, "holdfast repl"), "\x1b[A\x1b[A", "333");
}

#[test]
fn ctrl_c_undoes_a_loop_and_a_search_that_shows_its_progress() {
    let desk = Desk::with(&[("start.hf", "var a = 1; var b; always b == a * 2; let v = [nil for i in 0..20]")]);
    let mut terminal = on_a_terminal(&desk, "holdfast repl start.hf");
    for (entry, sign_of_life) in [("a = 5; print(a * 111); while true { b += 1 }", "555"), (PIGEONS, "solving: ")] {
        enter(&mut terminal, entry, sign_of_life);
        terminal.send_control('c').unwrap();
        terminal.exp_string("the entry is undone").unwrap();
        enter(&mut terminal, "[a, b, v[0]]", "[1, 2, nil]");
    }
    enter(&mut terminal, "b = 8", "a = 4  (was 1)");
}

#[test]
fn a_long_batch_shows_how_far_it_has_come() {
    let desk = Desk::with(&[("model.hf", "var n = 0")]);
    let mut terminal = on_a_terminal(&desk, "(echo n; yes 1) | holdfast model.hf --batch - > /dev/null");
    terminal.exp_regex(r"[\d,]+ rows, \d+ s").unwrap();
    terminal.send_control('c').unwrap();
    terminal.exp_eof().unwrap();
}

#[test]
fn the_prompt_takes_several_lines_at_once_and_outlives_a_bad_byte() {
    let desk = Desk::with(&[]);
    let mut terminal = on_a_terminal(&desk, "holdfast");
    enter(&mut terminal, "var a = 111\nvar b = 4\na * b", "444");
    terminal.exp_string("\x1b[?2004h").unwrap();
    terminal.writer.write_all(b"\xff\n").unwrap();
    terminal.exp_string("is not UTF-8").unwrap();
    enter(&mut terminal, "a * 5", "555");
}
