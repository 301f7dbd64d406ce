//! Snapshots of the code that each construct compiles to.

use holdfast_compiler::bytecode::{ClassId, GlobalId, Intrinsic, Op, disassemble};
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
    intrinsics: [
        "input rate = 0.05\nvar cost\nsolve for rate { cost == 2; minimize rate within 5 }",
        "fn f(a) { input k = a; var b = 1; solve for k, b { k == b } }",
        "let low, high = [1, 2]\nfn f(ps) { for a, b in ps { let c, d = b; print(a, c, d) } }",
        "fn f(ps) = [a * b for a, b in ps]",
        "fn f(ps) { always for a, b in ps { let c, d = b; weak a == c; a == d } }",
        "fn f(x) = \"{x:>8,.2} {x:.2} {f(x: 1):+}\"",
        "var a; var b\nalways weak fewest_unmet { stay a; stay a, b weight 2; a == b }",
        "fn f(xs) = best_solutions(xs)\nprint(mean([1]), mean)",
    ]
    imports: ["import Point, origin from \"shapes.hf\"\norigin = Point()"]
}

fn intrinsics_used(compiler: &Compiler) -> Vec<Intrinsic> {
    let program = compiler.program();
    (0..program.globals.len() as u32).filter_map(|global| program.intrinsic(GlobalId(global))).collect()
}

#[test]
fn the_words_of_intrinsics_and_their_syntax_are_free_as_names() {
    for text in [
        "var input = 1; input = 2; input += 1; print(input)",
        "fn solve(within) = within; solve(1)\nlet solved = [solve for x in 0..2]",
        "var within; var fewest_unmet = true\nalways minimize within\nduring weak fewest_unmet { print(1) }",
        "fn f() = mean(1) + best_solutions\nlet mean = fn(x) = x\nvar best_solutions",
        "class A { var input; fn sign() = 1; fn f(zip) = sign() + zip + input }",
    ] {
        let (compiler, errors) = compile(text);
        assert_eq!((errors, intrinsics_used(&compiler)), (vec![], vec![]), "in {text}");
    }
    let mut compiler = Compiler::new();
    compiler.declare_host("clamp");
    compiler.compile(source("main.hf", "var mean = mean([clamp(1)])"), Mode::Script, &mut library).unwrap();
    assert_eq!(intrinsics_used(&compiler), [Intrinsic::Mean]);
}

#[test]
fn a_later_variable_takes_a_call_from_write_csv() {
    let mut compiler = Compiler::new();
    compiler.declare_host("write_csv");
    let text = "fn save() { write_csv() }\nlet write_csv = fn() = 1";
    compiler.compile(source("main.hf", text), Mode::Script, &mut library).unwrap();
    let first = compiler.program().functions[0].code[0];
    assert!(matches!(first, Op::GetGlobal { global, .. } if Some(global) == compiler.global("write_csv")));
}

#[test]
fn inputs_are_listed_and_inherited_and_go_with_a_failed_chunk() {
    let mut compiler = Compiler::new();
    let mut enter = |text| compiler.compile(source("input", text), Mode::Repl, &mut library).is_ok();
    assert!(!enter("input a = 1; input b = 1; class A { input x; input y }; print(zip, nothing)"));
    assert!(enter("var a; input b\nclass A { var x; var y }\nclass B extends A { input y }\nclass C extends B { }"));
    let program = compiler.program();
    assert_eq!(["a", "b"].map(|name| program.is_input(compiler.global(name).unwrap())), [false, true]);
    let inputs = [0, 1, 2].map(|class| [0, 1].map(|slot| program.is_input_field(ClassId(class), slot)));
    assert_eq!(inputs, [[false, false], [false, true], [false, true]]);
    assert_eq!(intrinsics_used(&compiler), [Intrinsic::Now, Intrinsic::DeclareInput]);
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
