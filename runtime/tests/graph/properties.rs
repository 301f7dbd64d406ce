//! Random programs: answers, conflicts, rollback and cached plans.

use std::cell::Cell;
use std::ops::Range;

use holdfast_runtime::{Conflict, Failure};
use proptest::prelude::*;

use crate::oracle::{Entry, Oracle, near};
use crate::program::{Line, Program, Shape, Statement, VARIABLES, for_all, linear, procedures, programs, tangled};
use crate::world::World;
use crate::{linear as elimination, methods};

type Outcome = Result<(), TestCaseError>;

const ALL: Range<usize> = 0..VARIABLES;
const LAYERS: [Range<usize>; 2] = [0..3, 3..VARIABLES];

fn layered(inequalities: bool) -> BoxedStrategy<Shape> {
    prop::strategy::Union::new(LAYERS.map(|layer| linear(layer, inequalities))).boxed()
}

fn all_near(a: &[f64], b: &[f64]) -> bool {
    a.iter().zip(b).all(|(&a, &b)| near(a, b))
}

fn same_bits(a: &[f64], b: &[f64]) -> bool {
    a.iter().zip(b).all(|(a, b)| a.to_bits() == b.to_bits())
}

/// Runs a statement, and checks that a failure leaves no trace.
fn run(world: &mut World, statement: &Statement) -> Result<Result<(), Failure>, TestCaseError> {
    let before = world.state();
    let outcome = world.run(statement);
    prop_assert!(outcome.is_ok() || world.state() == before, "{statement:?} failed and changed the state");
    Ok(outcome)
}

fn check_minimal(world: &World, statement: &Statement, conflict: &Conflict) -> Outcome {
    let values = world.values();
    let mut entries = Vec::new();
    for id in &conflict.constraints {
        let stated = world.live.iter().chain(&world.attempted).find(|stated| stated.0 == *id);
        let line = stated.map(|stated| &stated.1).filter(|line| line.priority.is_none());
        entries.push(match &line.expect("a conflict names required constraints").shape {
            Shape::Stay(at) => Entry::Keeps(*at, values[*at]),
            shape => Entry::Holds(shape.clone()),
        });
    }
    if let Statement::Assign(edits) = statement {
        let named = edits.iter().filter(|edit| conflict.edits.contains(&world.variables[edit.0]));
        entries.extend(named.map(|&(at, value)| Entry::Keeps(at, value)));
    }
    prop_assert!(!elimination::consistent(&entries, &values), "{entries:?} can all hold");
    for spared in 0..entries.len() {
        let rest = [&entries[..spared], &entries[spared + 1..]].concat();
        prop_assert!(elimination::consistent(&rest, &values), "{entries:?} clash without entry {spared}");
    }
    Ok(())
}

/// Whether a line is a preference that a later layer may read the result of.
fn is_preference_in(line: &Line, layers: &[Range<usize>]) -> bool {
    line.priority.is_some() && layers.split_last().is_some_and(|(last, _)| !last.contains(&line.shape.movable()[0]))
}

fn check_linear(program: &Program, layers: &[Range<usize>]) -> Outcome {
    let (mut world, mut oracle) = (World::new(&program.start), Oracle::default());
    for statement in &program.statements {
        let (before, mut next) = (world.values(), oracle.clone());
        if !oracle.admits(program, statement, &before) {
            continue;
        }
        let expected = next.run(statement, &before, &|it| elimination::solve(it, layers).into_iter().collect()).pop();
        match (run(&mut world, statement)?, expected) {
            (Ok(()), Some(expected)) => {
                let found = world.values();
                prop_assert!(all_near(&found, &expected), "{statement:?} gave {found:?}, not {expected:?}");
                oracle = next;
            }
            (Err(Failure::Conflict(conflict)), None) if layers.len() == 1 => {
                check_minimal(&world, statement, &conflict)?;
            }
            (Err(Failure::Conflict(_)), None) => {}
            // The oracle settles a layer without a look at the next, where the solver has a preference yield.
            (Ok(()), None) if world.live.iter().chain(&world.attempted).any(|it| is_preference_in(&it.1, layers)) => {
                prop_assert!(world.required().all(|shape| methods::holds(shape, &world.values())));
                return Ok(());
            }
            (outcome, expected) => prop_assert!(false, "{statement:?} gave {outcome:?}, not {expected:?}"),
        }
    }
    Ok(())
}

fn check_methods(program: &Program) -> Outcome {
    let (mut world, mut oracle) = (World::new(&program.start), Oracle::default());
    for statement in &program.statements {
        let (before, mut next) = (world.values(), oracle.clone());
        if !oracle.admits(program, statement, &before) {
            continue;
        }
        let expected = next.run(statement, &before, &methods::solve);
        let (outcome, found) = (run(&mut world, statement)?, world.values());
        if outcome.is_err() {
            prop_assert!(expected.is_empty(), "{statement:?} gave {outcome:?}, not one of {expected:?}");
        } else if expected.is_empty() {
            // Some required constraint has no method and happens to hold, which the search does not allow for.
            prop_assert!(world.required().all(|shape| methods::holds(shape, &found)));
            return Ok(());
        } else {
            let is_best = expected.iter().any(|expected| all_near(&found, expected));
            prop_assert!(is_best, "{statement:?} gave {found:?}, not one of {expected:?}");
            oracle = next;
        }
    }
    Ok(())
}

/// Checks that required constraints hold after every statement. With `is_complete`, a statement may fail only if no
/// choice of lines would do.
fn check_required(program: &Program, is_complete: bool) -> Outcome {
    let (mut world, mut oracle) = (World::new(&program.start), Oracle::default());
    for statement in &program.statements {
        let (before, mut next) = (world.values(), oracle.clone());
        if !oracle.admits(program, statement, &before) {
            continue;
        }
        let is_feasible = Cell::new(false);
        next.run(statement, &before, &|problem| {
            is_feasible.set(is_complete && methods::is_feasible(problem, &before));
            Vec::new()
        });
        match run(&mut world, statement)? {
            Ok(()) => oracle = next,
            Err(failure) => prop_assert!(!is_feasible.get(), "{statement:?} gave {failure:?} from {before:?}"),
        }
        let found = world.values();
        prop_assert!(world.required().all(|shape| methods::holds(shape, &found)), "{statement:?} gave {found:?}");
    }
    Ok(())
}

/// Runs a program twice. The twin takes the general path if asked to, and otherwise skips the statements that fail.
fn check_twin(program: &Program, general: bool, agree: fn(&[f64], &[f64]) -> bool) -> Outcome {
    let (mut world, mut twin) = (World::new(&program.start), World::new(&program.start));
    twin.general = general;
    let mut oracle = Oracle::default();
    for statement in &program.statements {
        if !oracle.admits(program, statement, &world.values()) {
            continue;
        }
        let succeeded = world.run(statement).is_ok();
        if succeeded || general {
            prop_assert_eq!(twin.run(statement).is_ok(), succeeded, "{:?}", statement);
        }
        if succeeded {
            oracle.run(statement, &world.values(), &|_| Vec::new());
        }
        let (ours, theirs) = (world.values(), twin.values());
        prop_assert!(agree(&ours, &theirs), "{statement:?} gave {ours:?} and {theirs:?}");
    }
    Ok(())
}

#[test]
fn equations_on_forests_match_the_oracle() {
    for_all(programs(linear(ALL, false), true, true), |program| check_linear(program, &[ALL]));
}

#[test]
fn read_only_inputs_on_forests_match_the_oracle() {
    for_all(programs(layered(false), true, true), |program| check_linear(program, &LAYERS));
}

#[test]
fn cycles_of_equations_match_the_oracle() {
    for_all(programs(linear(ALL, false), false, true), |program| check_linear(program, &[ALL]));
}

#[test]
fn inequalities_match_the_oracle() {
    for_all(programs(linear(ALL, true), false, true), |program| check_linear(program, &[ALL]));
}

#[test]
fn inequalities_with_read_only_inputs_match_the_oracle() {
    for_all(programs(layered(true), false, true), |program| check_linear(program, &LAYERS));
}

#[test]
fn procedures_among_equations_on_forests_take_the_best_methods() {
    for_all(programs(prop_oneof![procedures(), linear(ALL, false)].boxed(), true, false), check_methods);
}

#[test]
fn procedures_take_the_best_methods_that_avoid_a_cycle() {
    for_all(programs(procedures(), false, false), check_methods);
}

#[test]
fn a_line_that_would_break_a_bound_is_passed_over() {
    let bound = (ALL, -9..9, any::<bool>()).prop_map(|(at, constant, upper)| {
        let terms = vec![(at, if upper { 1.0 } else { -1.0 })];
        Shape::Linear { terms, read: Vec::new(), constant: f64::from(constant), at_most: true }
    });
    // A preference upstream of a line settles its input, and so may cause a conflict that other values would avoid.
    let require = |mut program: Program| {
        program.statements.retain(|statement| match statement {
            Statement::Always(lines) => lines.iter().all(|line| line.priority.is_none()),
            Statement::Once(line) => line.priority.is_none(),
            _ => true,
        });
        program
    };
    let shapes = prop_oneof![2 => procedures(), 1 => bound].boxed();
    for_all(programs(shapes, false, false).prop_map(require), |program| check_required(program, true));
}

#[test]
fn a_preferred_procedure_gives_way_to_a_bound_while_it_lasts() {
    let mut world = World::new(&[0.0, 0.0]);
    world.always(Shape::Linear { terms: vec![(0, 1.0)], read: Vec::new(), constant: -5.0, at_most: true }).unwrap();
    let shape = Shape::Procedure { variables: vec![0, 1], lines: vec![vec![0]], offset: 9.0 };
    world.run(&Statement::Always(vec![Line { shape, priority: Some(100.0), defines: false }])).unwrap();
    assert_eq!(world.values(), [0.0, 0.0]);
    world.run(&Statement::Assign(vec![(1, -7.0)])).unwrap();
    assert_eq!(world.values(), [2.0, -7.0]);
    world.run(&Statement::Assign(vec![(1, 1.0)])).unwrap();
    assert_eq!(world.values(), [2.0, 1.0]);
    world.run(&Statement::Remove(0)).unwrap();
    assert_eq!(world.values(), [10.0, 1.0]);
}

#[test]
fn a_bound_is_checked_again_after_a_failed_line_has_written_the_same_value() {
    let mut world = World::new(&[0.0, 9.0]);
    world.always(Shape::Stay(1)).unwrap();
    world.always(Shape::Linear { terms: vec![(0, 1.0)], read: Vec::new(), constant: -5.0, at_most: true }).unwrap();
    let copy = Shape::Procedure { variables: vec![0, 1], lines: vec![vec![0]], offset: 0.0 };
    let wishes = [copy, Shape::Same(0, 1)].map(|shape| Line { shape, priority: Some(100.0), defines: false });
    world.run(&Statement::Always(wishes.to_vec())).unwrap();
    assert_eq!(world.values(), [5.0, 9.0]);
}

#[test]
fn required_constraints_hold_in_any_mixture() {
    let shapes = prop_oneof![procedures(), tangled(), linear(ALL, true), layered(true)];
    for_all(programs(shapes.boxed(), false, false), |program| check_required(program, false));
}

#[test]
fn cached_plans_agree_with_the_general_path_on_cells() {
    for_all(programs(linear(ALL, true), false, true), |program| check_twin(program, true, same_bits));
}

#[test]
fn cached_plans_agree_with_the_general_path_to_the_bit() {
    for_all(programs(layered(false), true, true), |program| check_twin(program, true, same_bits));
    for_all(programs(prop_oneof![procedures(), linear(ALL, false)].boxed(), true, false), |it| {
        check_twin(it, true, same_bits)
    });
}

#[test]
fn a_failed_statement_has_no_effect_on_later_ones() {
    for_all(programs(layered(false), true, true), |program| check_twin(program, false, same_bits));
    for_all(programs(procedures(), false, false), |program| check_twin(program, false, same_bits));
    // A cell that is factorised again may round differently.
    for_all(programs(linear(ALL, true), false, true), |program| check_twin(program, false, all_near));
}
