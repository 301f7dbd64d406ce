//! Past a limit the command ends with an error, and never crashes.

use crate::{Desk, script};

#[test]
fn source_that_is_too_deep_is_a_short_compile_error() {
    let brackets = format!("print({}1{})", "[".repeat(100_000), "]".repeat(100_000));
    for (source, message) in [(brackets, "nested too deeply"), (format!("1{}", " + 1".repeat(100_000)), "too deep")] {
        let ran = script(&source);
        assert!(ran.stderr.len() < 2000, "{} bytes", ran.stderr.len());
        ran.fails(1, message);
    }
}

#[test]
fn an_import_cycle_is_named() {
    let desk =
        Desk::with(&[("a.hf", "import b from \"b.hf\"\nlet a = 1"), ("b.hf", "import a from \"a.hf\"\nlet b = 1")]);
    desk.run("./a.hf").fails(1, "import cycle: a.hf -> b.hf -> a.hf");
}

#[test]
fn a_list_that_contains_itself_raises_limit() {
    for action in ["print(xs)", "print(xs == ys)", "to_json(xs)"] {
        script(&format!("let xs = []; xs.push(xs); let ys = []; ys.push(ys); {action}")).fails(1, "error[limit]");
    }
}

#[test]
fn a_long_linked_list_is_collected() {
    let source = "var head; for i in 0..1_000_000 { head = [head] }\nhead = nil\nfor i in 0..1_000_000 { head = [i] }";
    assert_eq!(script(&format!("{source}\nprint(head)")).output(), "[999999]\n");
}

#[test]
fn a_script_cannot_catch_its_timeout() {
    Desk::with(&[])
        .feed("- --timeout 0.05", "while true { try { while true { } } catch e { } }")
        .fails(1, "time limit");
}

#[test]
fn a_script_cannot_catch_running_out_of_memory() {
    let desk = Desk::with(&[("big.csv", &format!("a,b\n{}", "1,2\n".repeat(600_000)))]);
    let growths = ["xs.push([1, 2])", "s = s + s", r#"xs.push(read_text("big.csv"))"#, r#"read_csv("big.csv")"#];
    for growth in growths {
        let source = format!("let xs = []; var s = \"x\"; while true {{ try {{ {growth} }} catch e {{ }} }}");
        desk.feed("- --max-memory 2", &source).fails(1, "memory limit");
    }
}

#[test]
fn what_the_machine_cannot_count_is_still_held_to_the_memory_limit() {
    // Factorising this fills it in, far beyond the size of the constraints themselves.
    let source = "let n = 12000; let v = [0 for i in 0..n]
        always for i in 0..n { 5 * v[i] + v[(i * 7919 + 1) % n] + v[(i * i + 3) % n] + v[(i * 104729 + 7) % n] == i }";
    Desk::with(&[]).feed("- --max-memory 24", source).fails(1, "error[memory]: the script needs more than");
}
