//! Snapshots of every compile error, each under the source that causes it.

use holdfast_compiler::{Compiler, Diagnostic, Mode};

use crate::{compile, gallery, library, source};

fn report(text: &str) -> String {
    let (compiler, errors) = compile(text);
    assert!(!errors.is_empty(), "no error in {text}");
    show(&compiler, "error", &errors)
}

fn show(compiler: &Compiler, severity: &str, errors: &[Diagnostic]) -> String {
    let program = compiler.program();
    let mut report = String::new();
    for error in errors {
        report += &format!("{severity}: {}\n", error.message);
        for label in &error.labels {
            let source = &program.sources[label.span.file.index()];
            let (line, column) = source.position(label.span.start);
            report += &format!("  {}:{line}:{column} `{}`: {}\n", source.name, program.text(label.span), label.message);
        }
        report.extend(error.help.as_ref().map(|help| format!("  help: {help}\n")));
    }
    report
}

macro_rules! reports {
    ($($name:ident: [$($source:expr),* $(,)?])*) => {$(
        #[test]
        fn $name() {
            let shown = gallery(&[$($source),*], report);
            insta::assert_snapshot!(shown);
        }
    )*};
}

reports! {
    several_in_one_run: [
        "var width = 1\nvar area\nalways area = width * 2\nif width > 0 && area > 0 { print(widht) }\nprint(\"done)\nlet k = (1 + 2\nprint(aera)",
    ]
    characters: [
        "print(“hello”)", "print('hello')", "print(`hello`)", "var\u{a0}x = 1", "var x\u{200b} = 1", "# note", "print(5 € 2)",
        "print(true && false || !true)", "print(2 ^ 3 ≤ 4 × 2 − 1)", "var i = 0\ni++", "var i = 0\ni %= 2",
    ]
    literals: [
        "print(1__0)", "print(0x)", "print(2x)", "print(1e999)", "print(.5)", r#"print("C:\data")"#, r#"print("\u{d800}")"#,
        r#"print("{1:.x}")"#, r#"print("{}")"#, "print(\"open)\nprint(2)", r#"print("{1")"#, "/* open",
    ]
    brackets: [
        "print((1 + 2)\nprint(3)", "print([1, 2))", "print(1))", "fn f() {\n  print(1)\n",
        "fn f(x) {\n  if x {\n    print(1)\n}\nf(true)",
    ]
    grammar: [
        "var x = ", "let k", "var class = 1", "var a, b", "print(1 2)", "print 1", "print(2 (3) 4)", "if true\n{ }", "if true: print(1)",
        "var x = 1\nif x = 1 { }", "print(1 not in [1])", "else { }", "catch e { }", "try { }", "var x = 1\n  * 2",
        "function f() { }", "const k = 1", "if true { } elif false { }", "class A { }\nlet a = new A()", "class A { }\nA(x = 1)",
        "var x\nweak x == 1", "var x\nlet c = once x == 1", "class A { print(1) }",
    ]
    names: [
        "var height = 1\nprint(heigth)", "print(sqr(2))", "print(null, True)", "print(x)\nvar x = 1", "var x\nvar x", "fn f(a, a) = a",
        "print(self)", "super.f()", "let f = explain", "var x\nbounds(x, x)", "print(a: 1, a: 2)", "print(a: 1, 2)",
    ]
    assignments: [
        "let rate = 1\nrate = 2", "fn f(n) { n += 1 }", "for i in 0..3 { i = 0 }", "fn f() = 1\nf = 2", "pi = 3", "total = 1",
        "var a; var b\na, b = 1", "var a\na, a = 1, 2", "var a; var b\na + b = 3",
    ]
    misplaced_statements: [
        "break", "while true { fn f() { continue } }", "return 1", "if true { class A { } }",
        "fn f() { import Point from \"shapes.hf\" }",
    ]
    classes: [
        "let A = 1\nclass B extends A { }", "class A extends B { }\nclass B extends A { }", "class A { init { }; init { } }",
        "class A { var x }\nclass B extends A { let x = 1 }", "class A { fn +() = 1 }", "class A { fn <(other) = true }",
        "class A { fn centre() = 1 }\nclass B extends A { fn f() = super.center() }", "class A { var x = y; var y = 1 }",
    ]
    constraints: [
        "var a; var b\nalways a = b + 1", "var a\nalways a == 1 weight 2", "var a\nalways weak worst_case { strong a == 1 }",
        "var a\nalways weak worst_case { minimize a weight 2 }", "let k = 1\nalways stay k", "var a\nalways stay a + 1",
        "constraint c(a) { }", "constraint c(width, b) { widht = b }",
    ]
    formats: [
        r#"print("{1:.2f}")"#, r#"print("{1:}")"#, r#"print("{1:,8}")"#, r#"print("{1:5000}")"#, r#"print("{1:>4")"#,
    ]
    inputs: [
        "input a, b", "input var a = 1", "class A { input x }\nclass B extends A { var x }",
        "class A { let x = 1 }\nclass B extends A { input x }",
    ]
    solving_for: [
        "var a\nsolve a { a == 1 }", "var a\nsolve for { a == 1 }", "var a\nsolve for a", "var a\nsolve for a == 1 { }",
        "fn f() = 1\nsolve for f { }", "var a\nalways a == 1 within 5", "print(best_solutions)", "best_solutions()",
        "var a\nalways weak worst_case { fewest_unmet { a == 1 } }",
    ]
    unpacking: ["for (a, b) in [] { }", "let a, b", "let a, a = [1, 2]", "for a, in [] { }", "let a, b = [1, 2]\nb = 3"]
    imports: [
        "import Point from \"nowhere.hf\"\nPoint()", "import Piont from \"shapes.hf\"", "import k from \"broken.hf\"",
        "import ping from \"ping.hf\"", "import Point from \"{1}.hf\"", "import Point",
    ]
}

#[test]
fn a_dropped_comparison_draws_a_warning() {
    let sources = [
        "var a; var b\nb == a * 2; a == b\n0 <= a and not a > 1",
        "fn positive(x) { x > 0 }",
        "var a\nif true { a < 1 } else { a < 2 }",
    ];
    insta::assert_snapshot!(gallery(&sources, |text| {
        let (compiler, _) = compile(text);
        show(&compiler, "warning", compiler.warnings())
    }));
}

#[test]
fn a_comparison_that_is_used_draws_none() {
    let mut compiler = Compiler::new();
    let mut count = |text| {
        compiler.compile(source("input", text), Mode::Repl, &mut library).unwrap();
        compiler.warnings().len()
    };
    assert_eq!(count("var a = 1; a == 1; a"), 1);
    for text in ["a == 1", "if true { a == 1 }", "let b = if true { a < 1 } else { a > 1 }", "fn f() = a == 1"] {
        assert_eq!(count(text), 0, "in {text}");
    }
    assert_eq!(count("a > 0 and assert(true); a"), 0);
}
