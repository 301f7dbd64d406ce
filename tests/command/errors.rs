//! How errors are drawn.

use crate::{Desk, script};

macro_rules! reports {
    ($($name:ident: $source:expr,)*) => {$(
        #[test]
        fn $name() {
            let shown = format!("{}\n\n{}", $source, script($source));
            insta::assert_snapshot!(shown);
        }
    )*};
}

reports! {
    several_compile_errors: "var width = 1\nvar area\nalways area = width * 2\nvar area\nprint(\"é\", widht)",
    a_stack_trace: "fn inverse(n) = 1 / n\nfn check(n) { return inverse(n - 1) }\nprint(\"before\")\ncheck(1)",
    runaway_recursion: "fn f(n) = f(n + 1) + 1\nf(0)",
    a_throw_over_several_lines: "throw [\n  \"no\",\n  \"way\"\n]",
    a_missing_field: "class Box { var width = 1 }\n\tprint(Box().widht)",
    a_long_line: &format!("print({}missing{})", "1, ".repeat(100), ", 1".repeat(100)),
}

#[test]
fn an_error_shows_each_file_that_it_touches() {
    let main = "import Box from \"lib/box.hf\"\nBox().name = \"lid\"";
    let desk = Desk::with(&[("main.hf", main), ("lib/box.hf", "class Box {\n  let name = \"box\"\n}")]);
    insta::assert_snapshot!(desk.run("main.hf"));
}

#[test]
fn an_error_in_an_imported_constraint_shows_the_line_that_led_to_it() {
    let desk = Desk::with(&[
        ("main.hf", "import Label from \"label.hf\"\nlet label = Label(5)"),
        ("label.hf", "class Label {\n  let box\n  var left\n  always left == box.left\n}"),
    ]);
    desk.run("main.hf").fails(1, "let label = Label(5)");
}

#[test]
fn control_characters_in_a_script_do_not_reach_the_terminal() {
    let desk = Desk::with(&[("main.hf", "print(\"\x1b[2J\x07\u{2028}\", missing)")]);
    let drawn = desk.command("main.hf").env("CLICOLOR_FORCE", "1").output().unwrap().stderr;
    let drawn = String::from_utf8(drawn).unwrap();
    assert!(drawn.contains("main.hf:1:17") && !drawn.contains("\x1b[2J") && !drawn.contains('\x07'), "{drawn:?}");
}

#[test]
fn colour_is_used_only_where_it_is_wanted() {
    let desk = Desk::with(&[("main.hf", "missing")]);
    let is_coloured = |set: &[&str]| {
        let output = desk.command("main.hf").envs(set.iter().map(|name| (name, "1"))).output().unwrap();
        output.stderr.contains(&0x1b)
    };
    assert!(!is_coloured(&[]));
    assert!(is_coloured(&["CLICOLOR_FORCE"]));
    assert!(!is_coloured(&["CLICOLOR_FORCE", "NO_COLOR"]));
}
