//! Snapshots of the code that each construct compiles to.

use holdfast_compiler::bytecode::disassemble;
use holdfast_compiler::{Compiler, Mode};

use crate::{compile, gallery, library, source};

fn listing(text: &str) -> String {
    let (compiler, errors) = compile(text);
    assert_eq!(errors, [], "in {text}");
    disassemble(compiler.program())
}

macro_rules! listings {
    ($($name:ident: [$($source:expr),* $(,)?])*) => {$(
        #[test]
        fn $name() {
            let shown = gallery(&[$($source),*], listing);
            insta::assert_snapshot!(shown);
        }
    )*};
}

listings! {
    expressions: [
        "fn f(a, b) { return -a * 2 + b % a ** 0.5 }",
        "fn f(a, b) { return 0 <= a < b or not b }",
        "fn f(a) { return [a, {\"k\": a[0]}, \"{a.x:.2}!\"] }",
        "fn f(xs) { return [x * x for x in xs if x > 0] }",
    ]
    variables: [
        "var a = 1\nlet k = 2\na += k",
        "fn f(p) { var a = 1; var b = 2; a, b = b, a; p.x, p[0] = a, b }",
        "fn counter(step) { var n = 0; return fn() { n += step; return n } }",
    ]
    control_flow: [
        "fn f(n) { if n < 0 { return -1 } else if n == 0 { return 0 } else { return 1 } }",
        "fn f(n) { var t = 0; for i in 0..n { if i == 3 { continue }; t += i }; while t > 9 { break } }",
        "fn f(xs) { for x in xs { try { throw x } catch e { break } } }",
    ]
    classes: [
        "class A { var x = 0; always x >= 0; fn get() = x }\nclass B extends A { init { print(super.get()) } }\nB(x: 1)",
    ]
    constraints: [
        "var a = 1; var b\nlet c = always b == 2 * a?\nonce strong maximize a",
        "fn f(row) { var gap = 1; always for i in 1..len(row) { row[i] >= row[i - 1] + gap } }",
        "fn f(p) { during stay p.x, p.y { return p } }",
        "var a; var b\nalways weak least_squares { a == 1; b == 1 weight 2 }\nprint(bounds(a))",
        "constraint twice(a, b) { a = b / 2; b = 2 * a }",
        "var t = 0\nwhen t >= 1 { print(t) }",
    ]
    imports: ["import Point, origin from \"shapes.hf\"\norigin = Point()"]
}

#[test]
fn a_failed_chunk_leaves_earlier_names_and_adds_none() {
    let mut compiler = Compiler::new();
    let mut enter = |text| compiler.compile(source("input", text), Mode::Repl, &mut library).is_ok();
    assert!(enter("var kept = 1"));
    assert!(!enter("var lost = nothing"));
    assert!(enter("kept + 1"));
    assert!(!enter("lost"));
    assert!(enter("let kept = 2"), "a later chunk may declare a name again");
}
