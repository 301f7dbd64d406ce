//! Running, checking and listing scripts, and the command line itself.

use std::io::Read;

use crate::{Desk, Ran};

#[test]
fn help() {
    let shown = Desk::with(&[]).transcript(&["--help", "run --help"]);
    insta::assert_snapshot!(shown);
}

#[test]
fn bad_usage() {
    let desk = Desk::with(&[("a.hf", ""), ("folder/b.hf", "")]);
    desk.put("latin.hf", b"// fine\nprint(\"caf\xe9\")");
    let lines = ["", "missing.hf", "a", "chekc a.hf", "folder", "latin.hf", "a.hf --stat", "a.hf --timeout 0"];
    insta::assert_snapshot!(desk.transcript(&lines));
}

#[test]
fn check_and_disasm_run_nothing() {
    let desk = Desk::with(&[("good.hf", "print(1 / 0)"), ("bad.hf", "print(x)")]);
    let lines = ["check good.hf", "check bad.hf good.hf", "check missing.hf", "disasm good.hf"];
    insta::assert_snapshot!(desk.transcript(&lines));
}

#[test]
fn a_script_gets_its_arguments_and_may_come_from_standard_input() {
    let desk = Desk::with(&[("main.hf", "print(args)")]);
    assert_eq!(desk.run("main.hf").output(), "[]\n");
    assert_eq!(desk.run("main.hf check").output(), "[\"check\"]\n");
    assert_eq!(desk.run("run main.hf a -1 --no-compile -- --b").output(), "[\"a\", \"-1\", \"--b\"]\n");
    assert_eq!(desk.feed("- a", "print(args[0])").output(), "a\n");
}

#[test]
fn a_script_runs_however_it_was_saved() {
    let text = "\u{feff}#!/usr/bin/env holdfast\r\nlet s = \"é\" // a comment\r\nprint(s)";
    let desk = Desk::with(&[("utf8.hf", text)]);
    desk.put("utf16.hf", text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    assert_eq!(desk.run("utf8.hf").output(), "é\n");
    assert_eq!(desk.run("utf16.hf").output(), "é\n");
}

#[test]
fn a_module_runs_once_by_whatever_route_it_is_imported() {
    let desk = Desk::with(&[
        ("app/main.hf", "import k from \"../shared.hf\"\nimport m from \"lib/m.hf\"\nprint(k + m)"),
        ("app/lib/m.hf", "import k from \"../../app/../shared.hf\"\nlet m = k"),
        ("shared.hf", "print(\"loaded\")\nlet k = 1"),
    ]);
    assert_eq!(desk.run("app/main.hf").output(), "loaded\n2\n");
}

#[test]
fn a_closed_pipe_ends_it_quietly() {
    let desk = Desk::with(&[("main.hf", "while true { try { print(1) } catch e { } }")]);
    let mut child = desk.command("main.hf").spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 2]).unwrap();
    let ran = Ran::new("main.hf", child.wait_with_output().unwrap());
    assert_eq!((ran.status, ran.stderr.as_str()), (0, ""));
}

#[test]
fn completions_know_the_options() {
    for shell in ["bash", "zsh", "fish"] {
        assert!(Desk::with(&[]).run(&format!("completions {shell}")).output().contains("max-memory"), "{shell}");
    }
}
