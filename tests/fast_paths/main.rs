//! Compiled plans, class modules and rollback against the general path, on random programs.
//!
//! `SEEDS=n` runs `n` times as many, and `CASES=n` just so many.

mod generate;

use std::ops::Range;

use generate::{Program, program};
use holdfast::{Data, ErrorKind, Options, Script};

/// What one statement did: how it failed, if it did, every value after it, and how often the `watch` has run.
type Step = (Option<ErrorKind>, Data, Data);

fn seeds() -> Range<u64> {
    let setting = |name| std::env::var(name).ok().map(|number| number.parse::<u64>().unwrap());
    0..setting("CASES").unwrap_or(400 * setting("SEEDS").unwrap_or(1))
}

/// No steps if the class's own constraints clash.
fn run(Program { seed, source, schedule }: &Program, options: Options) -> Vec<Step> {
    let mut script = Script::new(options);
    if let Err(error) = script.run("random.hf", source) {
        assert!(matches!(error.kind, ErrorKind::Conflict | ErrorKind::Unsolved | ErrorKind::Type), "{error}\n{source}");
        return Vec::new();
    }
    let step = |(number, &(action, value)): (usize, &(usize, i32))| {
        let failure = script.call("act", &[(action as f64).into(), value.into()]).err().map(|error| error.kind);
        // A place that holds nil or text cannot be checked.
        if let Ok(broken) = script.call("check", &[]) {
            assert_eq!(broken, Data::Nil, "seed {seed}\n{source}{:?}", &schedule[..=number]);
        }
        (failure, script.call("state", &[]).unwrap(), script.get("changes").unwrap())
    };
    schedule.iter().enumerate().map(step).collect()
}

fn assert_alike(program: &Program, left: &[Step], right: &[Step], alike: fn(&Step, &Step) -> bool) {
    let seed = program.seed;
    assert_eq!(left.len(), right.len(), "seed {seed}\n{}", program.source);
    for (number, (left, right)) in left.iter().zip(right).enumerate() {
        let (source, steps) = (&program.source, &program.schedule[..=number]);
        assert!(alike(left, right), "seed {seed}\n{source}{steps:?}\n{left:?}\n{right:?}");
    }
}

fn near(left: &Data, right: &Data) -> bool {
    match (left, right) {
        (Data::Number(a), Data::Number(b)) => (a - b).abs() <= 1e-6 * a.abs().max(1.0),
        (Data::List(a), Data::List(b)) => a.len() == b.len() && a.iter().zip(b).all(|(a, b)| near(a, b)),
        (Data::Map(a), Data::Map(b)) => a.iter().zip(b).all(|(a, b)| near(&a.1, &b.1)),
        _ => left == right,
    }
}

#[test]
fn compiling_changes_no_bit() {
    let mut successes = 0;
    for seed in seeds() {
        let program = program(seed, seed % 3 > 0);
        let steps = run(&program, Options::default());
        assert_alike(
            &program,
            &steps,
            &run(&program, Options { compile_plans: false, ..Options::default() }),
            Step::eq,
        );
        successes += steps.iter().filter(|step| step.0.is_none()).count();
    }
    assert!(successes > 50 * seeds().count(), "too few statements succeed for this to be a test");
}

#[test]
fn collecting_changes_nothing() {
    for seed in seeds().step_by(8) {
        let program = program(seed, true);
        let collected = run(&program, Options { collect_always: true, ..Options::default() });
        assert_alike(&program, &run(&program, Options::default()), &collected, |a, b| a.0 == b.0 && near(&a.1, &b.1));
    }
}

/// Ranks cannot be read, but they show in what later statements move.
#[test]
fn a_failed_statement_might_as_well_not_have_run() {
    let mut failures = 0;
    for seed in seeds() {
        let mut program = program(seed, true);
        let mut steps = run(&program, Options::default());
        failures += steps.iter().filter(|step| step.0.is_some()).count();
        program.schedule = program.schedule.iter().zip(&steps).filter(|it| it.1.0.is_none()).map(|it| *it.0).collect();
        steps.retain(|step| step.0.is_none());
        // A cell that has been tried may round otherwise, which is enough to set off a `watch`.
        assert_alike(&program, &steps, &run(&program, Options::default()), |a, b| a.0 == b.0 && near(&a.1, &b.1));
    }
    assert!(failures > seeds().count(), "too few statements fail for this to be a test");
}
