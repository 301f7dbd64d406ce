//! Ctrl-C keeps what was printed, and ends the command with status 130.

use std::fs::{self, File};
use std::process::{Child, Command};
use std::time::Duration;

use crate::{Desk, Ran};

/// Interrupts the command once it has made the file `ready`. Its standard input stays open.
fn interrupt(desk: &Desk, mut child: Child) -> Ran {
    while !desk.0.path().join("ready").exists() && child.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(5));
    }
    let _input = child.stdin.take();
    assert!(Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap().success());
    Ran::new("", child.wait_with_output().unwrap())
}

#[test]
fn what_was_printed_reaches_a_pipe_or_a_file() {
    for rest in ["while true { try { while true { } } catch e { } }", r#"read_text("/dev/stdin")"#] {
        let source = format!("print(\"so far\"); write_text(\"ready\", \"\"); {rest}");
        let desk = Desk::with(&[("main.hf", &source)]);
        let ran = interrupt(&desk, desk.command("main.hf").spawn().unwrap());
        assert_eq!((ran.status, ran.stdout.as_str()), (130, "so far\n"), "{ran}");

        let desk = Desk::with(&[("main.hf", &source)]);
        let log = desk.0.path().join("log");
        let ran = interrupt(&desk, desk.command("main.hf").stdout(File::create(&log).unwrap()).spawn().unwrap());
        assert_eq!((ran.status, fs::read_to_string(log).unwrap().as_str()), (130, "so far\n"), "{ran}");
    }
}

#[test]
fn a_batch_keeps_the_rows_that_it_printed_and_leaves_its_file_alone() {
    let model = "var n = 0; when n == 3 { write_text(\"ready\", \"\"); while true { } }";
    let desk = Desk::with(&[("main.hf", model), ("out.csv", "old")]);
    let ran = interrupt(&desk, desk.command("main.hf --sweep n=1,2,3,4").spawn().unwrap());
    assert_eq!((ran.status, ran.stdout.as_str()), (130, "n,error\n1,\n2,\n"), "{ran}");

    fs::remove_file(desk.0.path().join("ready")).unwrap();
    let ran = interrupt(&desk, desk.command("main.hf --sweep n=1,2,3,4 --output out.csv").spawn().unwrap());
    assert_eq!((ran.status, fs::read_to_string(desk.0.path().join("out.csv")).unwrap().as_str()), (130, "old"));
    assert_eq!(fs::read_dir(desk.0.path()).unwrap().count(), 3);
}
