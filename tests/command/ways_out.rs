//! Takes the way out that an error suggests, which must then work.

use holdfast::{Data, Options, Script};

use crate::Desk;

const SALE: &str = "input price = 20; input count = 3; var total; always total == price * count\n";

/// The code in the help of the error that `statement` raises, from the first piece that starts with `opening`.
fn suggested(model: &str, statement: &str, opening: &str) -> String {
    let error = Script::new(Options::default()).run("m.hf", &format!("{model}\n{statement}")).unwrap_err();
    let help = error.help.clone().unwrap();
    let code = help.split('`').skip(1).step_by(2).find(|code| code.starts_with(opening));
    code.unwrap_or_else(|| panic!("no `{opening}` in: {help}")).to_owned()
}

fn value_after(source: &str, place: &str) -> f64 {
    let mut script = Script::new(Options::default());
    script.run("m.hf", source).unwrap_or_else(|error| panic!("{error}\n{source}"));
    let Data::Number(value) = script.get(place).unwrap() else { panic!("`{place}` is no number") };
    value
}

#[test]
fn asking_backwards_gives_the_value_that_was_refused() {
    let coded = "input x = 1; var y; fn cube(n) { return n * n * n }; always y == cube(x)";
    let fields = "class Pipe { input bore = 2; var area; always area == pi * bore ** 2 / 4 }; let pipes = [Pipe()]";
    // No `a` would do, so the advice must name `b`.
    let bounded = "input a = 1; input b = 1; var c; always c == sin(a) + b";
    let two = "input a = 1; input b = 2; var sum; var gap; always { sum == a + b; gap == a - b }";
    for (model, statement, place, wanted) in [
        (SALE, "total = 90", "total", 90.0),
        (coded, "y = 27", "y", 27.0),
        (fields, "pipes[0].area = 10", "pipes[0].area", 10.0),
        (bounded, "c = 5", "c", 5.0),
        (two, "sum, gap = 10, 4", "sum", 10.0),
    ] {
        let way_out = suggested(model, statement, "solve for");
        let found = value_after(&format!("{model}\n{way_out}"), place);
        assert!((found - wanted).abs() < 1e-8, "{way_out} gave {found}");
    }
}

#[test]
fn the_suggested_flag_answers_the_command() {
    let desk = Desk::with(&[("sale.hf", SALE)]);
    let refusal = desk.run("sale.hf --set total=90").stderr;
    let flag = refusal.split('`').find(|code| code.starts_with("--solve")).unwrap();
    assert!(desk.run(&format!("sale.hf --set total=90 {flag} --strict")).stderr.contains("total = 90  (was 60)"));
}

#[test]
fn once_goes_as_far_as_a_bound_allows() {
    let model = "var x = 1; var y; always y == 2 * x; always y <= 10";
    assert_eq!(value_after(&format!("{model}\n{}", suggested(model, "x = 9", "once strong")), "x"), 5.0);
}

#[test]
fn a_preference_is_met_as_nearly_as_it_can_be() {
    let model = "var x = 1; always x <= 3";
    assert_eq!(value_after(&format!("{model}\nalways {}", suggested(model, "always x == 5", "strong")), "x"), 3.0);
}

#[test]
fn a_loose_comparison_is_solved_for() {
    let model = "var x = 1";
    assert_eq!(value_after(&format!("{model}\nalways {}", suggested(model, "always x > 5", "x >= ")), "x"), 5.0);
}
