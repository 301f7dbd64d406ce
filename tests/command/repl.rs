//! The REPL, fed through a pipe.

use crate::Desk;

fn session(arguments: &str, input: &str) -> String {
    format!("{input}\n{}", Desk::with(&[("start.hf", "var n = 1")]).feed(arguments, input))
}

#[test]
fn it_shows_values_and_changes() {
    let input = "class P {\n  var x = 0\n}\nlet p = P()\np.x = n +\n  1\nvar xs = [1]\nxs.push(\"a\")\nxs[0] = 5\nxs[1]\n\
        let many = [0 for i in 0..30]\nfor i in 0..30 { many[i] = 1 }\n:vars\nquit\nprint(\"not reached\")\n";
    insta::assert_snapshot!(session("repl start.hf", input));
}

#[test]
fn an_error_loses_nothing() {
    insta::assert_snapshot!(session("repl start.hf", "n = m\nvar n = 1 / 0\nvar m = 2; var k = [][0]\nn + m\nk\n"));
}

#[test]
fn an_entry_that_is_stopped_is_undone_without_repeating_effects() {
    let input = "var n = random(1000); let first = n\nprint(\"once\"); write_text(\"log\", \"old\")\n\
        write_text(\"log\", \"new\")\nwhile true { n += 1 }\nn == first\nread_text(\"log\")\n\
        write_text(\"log\", \"newer\"); read_text(\"log\")\n";
    insta::assert_snapshot!(session("repl --timeout 0.3", input));
}

#[test]
fn an_entry_stands_if_the_state_before_it_cannot_be_rebuilt() {
    let input = "var started = clock(); var n = 0\nwhile true { n += 1 }\nn > 0\n";
    let ran = Desk::with(&[]).feed("repl --timeout 0.3", input);
    assert!(ran.stderr.contains("could not be undone") && ran.stdout.ends_with("true\n"), "{ran}");
}

#[test]
fn else_and_catch_may_start_a_line() {
    let input = "if 1 > 2 { print(1) }\n\n// so\nelse if false { print(2) }\n  else { print(3) }\n\
        try { throw 4 }\r\ncatch e { print(e.message) }\nif true { print(5) }\nprint(6)\nif true { print(7) }";
    let ran = Desk::with(&[]).feed("repl", input);
    assert_eq!((ran.stdout.as_str(), ran.stderr.as_str()), ("3\n4\n5\n6\n7\n", ""));
}

#[test]
fn a_byte_that_is_not_utf_8_costs_only_its_entry() {
    let ran = Desk::with(&[]).feed("repl", b"1\nif true {\n  print(\"caf\xe9\")\n}\n2\n");
    assert!(ran.stderr.contains("line 3 is not UTF-8 (it has the byte 0xE9)"), "{ran}");
    assert_eq!(ran.output(), "1\n2\n");
}
