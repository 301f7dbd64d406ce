//! Every way of writing a file replaces it whole, or leaves it as it was.

use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::process::Command;

use crate::{Desk, Ran};

const LONG_TEXT: &str = r#"write_text("out", ["line {i}" for i in 0..2000].join("\n"))"#;
const LONG_TABLE: &str = r#"write_csv("out", [{"n": i} for i in 0..2000])"#;
const PICTURE: &str = "import Point from \"std/geometry\"\nfor i in 0..200 { show(Point(i, i)) }";

/// Runs a line of the shell, in which `$0` is the command.
fn shell(desk: &Desk, line: &str) -> Ran {
    let mut shell = Command::new("sh");
    shell.args(["-c", line, env!("CARGO_BIN_EXE_holdfast")]).current_dir(desk.0.path());
    Ran::new(line, shell.output().unwrap())
}

/// A limit on the size of files fails a write half way, as a full disk does.
#[test]
fn a_write_that_fails_leaves_the_file_as_it_was() {
    let ways =
        [(LONG_TEXT, ""), (PICTURE, "--svg out"), (LONG_TABLE, ""), ("var n = 0", "--sweep n=1..2:999 --output out")];
    for (source, options) in ways {
        for setup in ["echo old > out", "echo old > out; ln out twin", "echo old > real; ln -s real out", "true"] {
            let desk = Desk::with(&[("main.hf", source)]);
            let look = || shell(&desk, "ls -A; cat out 2> /dev/null || true").output();
            shell(&desk, setup).output();
            let before = look();
            let ran = shell(&desk, &format!("trap '' XFSZ; ulimit -f 2; exec \"$0\" main.hf {options}"));
            assert!(ran.status != 0 && ran.stderr.contains("file too large"), "{setup}\n{ran}");
            assert_eq!(look(), before, "{setup}\n{ran}");
        }
    }
}

#[test]
fn a_file_keeps_its_permissions_and_its_other_names() {
    let source = r#"for name in ["link", "twin", "dangling"] { write_text(name, "new") }"#;
    let desk = Desk::with(&[("main.hf", source), ("data/real", "old"), ("first", "old and longer")]);
    let at = |name| desk.0.path().join(name);
    fs::set_permissions(at("data/real"), fs::Permissions::from_mode(0o750)).unwrap();
    symlink("data/real", at("link")).and(symlink("data/later", at("dangling"))).unwrap();
    fs::hard_link(at("first"), at("twin")).unwrap();
    desk.run("main.hf").output();
    assert_eq!(["data/real", "first", "data/later"].map(|name| fs::read_to_string(at(name)).unwrap()), ["new"; 3]);
    assert_eq!(fs::metadata(at("data/real")).unwrap().permissions().mode() & 0o777, 0o750);
    assert!(at("link").is_symlink() && at("dangling").is_symlink());
}

#[test]
fn pipes_and_open_files_are_written_to() {
    let desk = Desk::with(&[("main.hf", r#"write_text(args[0], "a\n"); print("b")"#)]);
    assert_eq!(desk.run("main.hf /dev/stdout").output(), "a\nb\n");
    assert_eq!(shell(&desk, r#"(echo first; "$0" main.hf /dev/stdout) > log; cat log"#).output(), "first\na\nb\n");
    assert_eq!(shell(&desk, r#"mkfifo pipe; "$0" main.hf pipe > /dev/null & cat pipe; wait"#).output(), "a\n");
    desk.run("main.hf .").fails(1, "is a directory");
}
