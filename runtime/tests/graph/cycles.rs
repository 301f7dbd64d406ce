//! Cycles through read-only inputs: avoided where some choice of direction does so, and unsolved otherwise.

use holdfast_runtime::Failure;
use proptest::prelude::*;

use crate::methods::holds;
use crate::program::{Line, Program, Shape, Statement, VARIABLES, equation, for_all, programs, tangled};
use crate::world::World;

/// Every way to give each equation an output of its own, other than the kept variables.
fn directions(equations: &[&Shape], kept: &[usize]) -> Vec<Vec<usize>> {
    equations.iter().fold(vec![Vec::new()], |choices, equation| {
        let extend = |outputs: Vec<usize>| {
            let free = equation.movable().into_iter().filter(|at| !outputs.contains(at) && !kept.contains(at));
            free.map(|at| [outputs.as_slice(), &[at]].concat()).collect::<Vec<_>>()
        };
        choices.into_iter().flat_map(extend).collect()
    })
}

fn an_input_depends_on_its_reader(equations: &[&Shape], outputs: &[usize]) -> bool {
    let mut upstream = [0u32; VARIABLES];
    for (equation, &output) in equations.iter().zip(outputs).cycle().take(VARIABLES * equations.len()) {
        upstream[output] = equation.variables().iter().fold(0, |bits, &at| bits | upstream[at] | 1 << at);
    }
    equations.iter().zip(outputs).any(|(equation, &output)| {
        equation.variables()[equation.movable().len()..].iter().any(|&read| upstream[read] >> output & 1 == 1)
    })
}

fn check(program: &Program) -> Result<(), TestCaseError> {
    let mut world = World::new(&program.start);
    for statement in &program.statements {
        let (added, kept) = match statement {
            Statement::Remove(_) if world.live.is_empty() => continue,
            Statement::Always(lines) => (lines.as_slice(), Vec::new()),
            Statement::Once(line) => (std::slice::from_ref(line), Vec::new()),
            Statement::Assign(edits) => (&[][..], edits.iter().map(|edit| edit.0).collect()),
            Statement::Remove(_) => (&[][..], Vec::new()),
        };
        let required = world.required().chain(added.iter().filter(|it| it.priority.is_none()).map(|it| &it.shape));
        let required: Vec<_> = required.collect();
        let choices = directions(&required, &kept);
        if choices.is_empty() {
            continue;
        }
        let is_avoidable = choices.iter().any(|outputs| !an_input_depends_on_its_reader(&required, outputs));
        let (before, outcome) = (world.values(), world.run(statement));
        let is_idle = matches!(statement, Statement::Assign(_)) && before == world.values();
        match outcome {
            Ok(()) => prop_assert!(is_avoidable || is_idle, "{statement:?} was solved from {before:?}"),
            Err(Failure::Unsolved { .. }) if !is_avoidable => {}
            Err(failure) => prop_assert!(false, "{statement:?} gave {failure:?}"),
        }
        prop_assert!(world.required().all(|shape| holds(shape, &world.values())), "after {statement:?}");
    }
    Ok(())
}

#[test]
fn a_cycle_is_unsolved_only_if_no_direction_avoids_it() {
    for_all(programs(tangled(), false, false), check);
}

#[test]
fn a_cycle_is_unsolved_even_where_it_holds() {
    let mut world = World::new(&[1.0, 1.0]);
    world.always(equation(&[(0, 1.0)], &[(1, -1.0)], 0.0)).unwrap();
    let outcome = world.always(equation(&[(1, 1.0)], &[(0, -1.0)], 0.0));
    let Err(Failure::Unsolved { constraints, .. }) = outcome else { panic!("{outcome:?}") };
    assert_eq!(constraints.len(), 2);
}

#[test]
fn a_preference_that_a_cycle_ruled_out_is_met_once_the_reader_has_gone() {
    let (total, parent, child) = (0, 1, 2);
    let mut world = World::new(&[0.0, 8.0, 0.0]);
    world.always(equation(&[(child, 2.0)], &[(parent, -1.0)], 0.0)).unwrap();
    world.always(equation(&[(total, -1.0), (parent, 1.0), (child, 1.0)], &[], 0.0)).unwrap();
    let wish = Line { shape: equation(&[(total, 1.0)], &[], -30.0), priority: Some(300.0), defines: false };
    world.run(&Statement::Always(vec![wish])).unwrap();
    assert_eq!(world.values(), [12.0, 8.0, 4.0]);
    world.run(&Statement::Remove(0)).unwrap();
    assert_eq!(world.values(), [30.0, 8.0, 22.0]);
}
