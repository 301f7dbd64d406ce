//! Past each limit comes a compile error, and within it a program, however little stack the caller has.

use holdfast_compiler::Mode;
use holdfast_compiler::bytecode::{Source, disassemble};
use holdfast_compiler::limits::{MAX_DIAGNOSTICS, MAX_EXPRESSION_DEPTH, MAX_NESTING, MAX_SOURCE_BYTES, MAX_VARIABLES};

use crate::compile;

/// Compiles and drops a program on a small stack, and gives the messages of its errors.
fn messages(text: &str) -> Vec<String> {
    let run = || compile(text).1.into_iter().map(|error| error.message).collect();
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(256 << 10).spawn_scoped(scope, run);
        thread.unwrap().join().unwrap()
    })
}

fn nested(open: &str, close: &str, depth: usize) -> String {
    format!("var x\n{}x{}", open.repeat(depth), close.repeat(depth))
}

const BRACKETS: [(&str, &str); 5] = [("(", ")"), ("[", "]"), ("print(", ")"), ("if x { ", " }"), ("always { ", " }")];
const CHAINS: [(&str, &str); 8] =
    [("", " + x"), ("", " ** x"), ("", " and x"), ("-", ""), ("not ", ""), ("", ".next"), ("", "[0]"), ("", "()")];

#[test]
fn brackets_nest_up_to_the_limit() {
    for (open, close) in BRACKETS {
        assert_eq!(messages(&nested(open, close, MAX_NESTING)), [""; 0], "{open}");
        for depth in [MAX_NESTING + 1, 100_000] {
            assert_eq!(messages(&nested(open, close, depth)), ["brackets are nested too deeply"], "{open}");
        }
    }
}

#[test]
fn operations_chain_up_to_the_limit() {
    for (before, after) in CHAINS {
        let within = nested(before, after, MAX_EXPRESSION_DEPTH - 10);
        assert_eq!(messages(&within), [""; 0], "{before}{after}");
        assert_eq!(messages(&within.replace('\n', "\nalways ")), [""; 0], "always {before}{after}");
        for depth in [MAX_EXPRESSION_DEPTH + 1, 9 * MAX_EXPRESSION_DEPTH, 100_000] {
            assert_eq!(messages(&nested(before, after, depth)), ["this expression is too deep"], "{before}{after}");
        }
    }
}

#[test]
fn the_deepest_constraint_can_be_listed() {
    let (compiler, _) = compile(&nested("", " + x", MAX_EXPRESSION_DEPTH - 10).replace('\n', "\nalways "));
    assert!(disassemble(compiler.program()).matches('x').count() > MAX_EXPRESSION_DEPTH - 10);
}

#[test]
fn a_list_of_100_000_terms_is_not_deep() {
    assert_eq!(messages(&format!("var x\nalways x == sum([{}])", "1, ".repeat(100_000))), [""; 0]);
}

#[test]
fn imports_and_inheritance_end() {
    assert_eq!(messages("import x from \"endless\""), ["imports are nested too deeply"]);
    assert_eq!(messages("import ping from \"ping.hf\""), ["import cycle: ping.hf -> pong.hf -> ping.hf"]);
    let classes: String = (0..150).map(|n| format!("class C{n} extends C{} {{ }}\n", n + 1)).collect();
    assert_eq!(messages(&(classes + "class C150 { }")), ["this chain of classes is too long"]);
}

#[test]
fn the_source_limit_covers_every_chunk_that_compiled() {
    let (mut compiler, _) = compile(&" ".repeat(MAX_SOURCE_BYTES - 10));
    let mut add = |text: &str| {
        let source = Source { name: "more.hf".into(), text: text.into() };
        compiler.compile(source, Mode::Script, &mut |_, _| Err("no imports".into()))
    };
    assert!(add("print(1, 2, 3)").unwrap_err()[0].message.starts_with("the program is too large"));
    assert!(add("print(1)").is_ok());
}

#[test]
fn sizes_are_bounded() {
    assert!(messages(&" ".repeat(MAX_SOURCE_BYTES + 1))[0].starts_with("this file is too large"));
    let variables: String = (0..=MAX_VARIABLES).map(|n| format!("var v{n}\n")).collect();
    assert_eq!(messages(&format!("fn f() {{ {variables} }}")), ["this function is too large"]);
    assert_eq!(messages(&format!("class C {{ {variables} }}")), ["this class has too many fields"]);
    assert_eq!(messages(&"unknown\n".repeat(1000)).len(), MAX_DIAGNOSTICS);
}
