//! Snapshots of syntax trees, each under its source.

use super::{is_incomplete, parse};
use crate::bytecode::FileId;

/// Each source, then one line for each of its statements, then its errors.
fn trees(sources: &[&str]) -> String {
    let mut shown = String::new();
    for source in sources {
        let parsed = parse(FileId::default(), source);
        shown += &format!("{source}\n");
        for statement in &parsed.statements {
            shown += &format!("  => {}\n", without_spans(format!("{statement:?}")));
        }
        for error in &parsed.errors {
            shown += &format!("  !! {}\n", error.message);
        }
        shown.push('\n');
    }
    shown
}

pub fn without_spans(tree: String) -> String {
    let mut parts = tree.split("Span { file");
    let first = parts.next().into_iter();
    let rest = parts.map(|part| part.split_once('}').expect("a span is closed").1);
    first.chain(rest).collect::<Vec<_>>().join("_").replace(", span: _", "")
}

#[test]
fn precedence() {
    let shown = trees(&[
        "a or b and not c == d",
        "a + b * c - d % e",
        "-a ** -b ** c",
        "0 <= x < n + 1",
        "(a < b) == c",
        "x in 1..=n - 1",
        "-a.b[0](c)? * 2",
    ]);
    insta::assert_snapshot!(shown);
}

#[test]
fn literals() {
    let shown = trees(&[
        "[nil, true, 1_000, 1.5e-3, 0xff,]",
        r#""tab\t\{\u{e9}""#,
        r#""x is {x}, {f("{y}"):.2}""#,
        r#"let m = {"a": 1, k: {}}"#,
        "[x * y for x in xs if x > 0 for y in 0..x]",
        "let f = fn(x) = x + 1",
        "Rect(0, width: 10)",
    ]);
    insta::assert_snapshot!(shown);
}

#[test]
fn statements() {
    let shown = trees(&[
        "var x; let k = 2; x += k",
        "a, b.c = b.c, a",
        "if a { b } else if c { d } else { e }",
        "while a { break }",
        "for x in xs { continue }",
        "fn f(a, b) { return }",
        "try { throw 1 } catch e { }",
        "import Point, Line from \"shapes.hf\"",
        "class B extends A { let n; var x = 1; always x >= 0; fn +(o) = super.add(o); init { self } }",
        "constraint twice(a, b) { a = b / 2; b = 2 * a }",
        "watch x { y }; when x { y }",
    ]);
    insta::assert_snapshot!(shown);
}

#[test]
fn constraints() {
    let shown = trees(&[
        "let c = always child == parent? / 2",
        "always strong stay left, top",
        "once priority(150) maximize a",
        "during medium x == 5 { draw() }",
        "always weak least_squares { a == 50; b == 50 weight 2 }",
        "always for i in xs { let k = i; if k { a } else { b } }",
        "always weak == stay",
    ]);
    insta::assert_snapshot!(shown);
}

#[test]
fn line_breaks() {
    let shown = trees(&[
        "a +\n  b",
        "a\n-b",
        "f(a,\n  b\n)",
        "if a { b }\nelse { c }",
        "let m = {\n  1: 2,\n}",
        "a /* one\ntwo */ b // three",
        "#!/usr/bin/env holdfast\na",
    ]);
    insta::assert_snapshot!(shown);
}

#[test]
fn there_is_a_tree_despite_errors() {
    let shown = trees(&["var = 1\nlet k = 2 *\n)\nprint(k)", "fn f(a b) { a +; b }\nf(1)"]);
    insta::assert_snapshot!(shown);
}

#[test]
fn input_is_incomplete_only_if_another_line_could_finish_it() {
    for text in ["fn f() {", "f(1,", "[1", "a +", "x =", "/* a", "if a {\n b\n} else {"] {
        assert!(is_incomplete(text), "{text}");
    }
    for text in ["", "f(1)", "f(1]", ")", "f(\"a", "a // {"] {
        assert!(!is_incomplete(text), "{text}");
    }
}
