//! Random programs, run as Holdfast source against the language's rules worked out from scratch.
//!
//! Each statement is applied to a model, and the program checks its variables against the model's after it. Every
//! program runs with plans compiled and uncompiled. `SEEDS=n` runs `n` times as many.

mod finite;
mod model;
#[path = "../../runtime/tests/cells/oracle.rs"]
mod oracle;
mod program;
mod reals;

use std::ops::Range;

use fastrand::Rng;
use holdfast::{Options, Script};

use finite::Finite;
use model::Theory;
use reals::Reals;

/// Every value that the program checked, to the last bit.
fn run(text: &str, compile_plans: bool) -> Result<String, String> {
    let mut script = Script::new(Options { compile_plans, ..Options::default() });
    let values = script.run("random.hf", text).and_then(|()| script.call("checked", &[]));
    values.map(|values| format!("{values:?}")).map_err(|error| error.to_string())
}

fn check<T: Theory>(seeds: Range<u64>, theory: impl Fn(&mut Rng) -> T) {
    let rounds: u64 = std::env::var("SEEDS").map_or(1, |times| times.parse().unwrap());
    let failure = |seed| {
        let rng = &mut Rng::with_seed(seed);
        let text = program::write(&theory(rng), rng);
        let fault = match (run(&text, true), run(&text, false)) {
            (Err(error), _) | (_, Err(error)) => error,
            (compiled, uncompiled) => (compiled != uncompiled).then_some("compiling changes the bits")?.into(),
        };
        Some(format!("seed {seed}: {fault}\n{text}"))
    };
    let seeds = (0..rounds).flat_map(|round| seeds.clone().map(move |seed| round << 32 | seed));
    let mut failures: Vec<String> = seeds.filter_map(failure).collect();
    failures.sort_by_key(String::len);
    let shortest = failures[..failures.len().min(2)].join("\n");
    assert!(failures.is_empty(), "{} programs fail, such as\n{shortest}", failures.len());
}

#[test]
fn linear_programs_of_three_places() {
    check(0..1000, |_| Reals { count: 3, has_cases: false });
}

#[test]
fn linear_programs_of_four_places() {
    check(1000..2000, |_| Reals { count: 4, has_cases: false });
}

#[test]
fn longer_linear_programs() {
    check(2000..2100, |rng| Reals { count: rng.usize(5..=8), has_cases: false });
}

#[test]
fn programs_with_cases_and_objectives() {
    check(3000..3400, |rng| Reals { count: rng.usize(3..=4), has_cases: true });
}

#[test]
fn finite_programs() {
    check(4000..5000, Finite::random);
}
