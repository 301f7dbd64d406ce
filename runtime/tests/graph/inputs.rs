//! Inputs, and variables under a required stay, which constraints take as constants.

use holdfast_runtime::expr::{Binary, Expr};
use holdfast_runtime::{Constraint, Failure, Host, Rank, Relation};
use proptest::prelude::*;

use crate::oracle::{Oracle, near};
use crate::program::{Shape, Statement, VARIABLES, equation, for_all, linear, programs};
use crate::world::World;

/// Slot 0 times slot 1, compared with slot 2.
fn product(comparison: Binary) -> Relation {
    let mut expr = Expr::default();
    let [a, b, c] = [0, 1, 2].map(|slot| expr.slot(slot));
    let product = expr.binary(Binary::Mul, a, b);
    expr.binary(comparison, product, c);
    Relation::Holds(expr)
}

#[test]
fn an_input_behaves_as_under_a_required_stay() {
    for_all(programs(linear(0..VARIABLES, true), false, false), |program| {
        let (mut world, mut twin) = (World::new(&program.start), World::new(&program.start));
        for at in [1, 4] {
            world.solver.set_input(world.variables[at], true);
            twin.solver.state(Constraint::new(Relation::Stay, [twin.variables[at]]), &mut twin.host).unwrap();
        }
        let mut oracle = Oracle::default();
        for statement in &program.statements {
            if oracle.admits(program, statement, &world.values()) {
                let succeeded = world.run(statement).is_ok();
                prop_assert_eq!(twin.run(statement).is_ok(), succeeded, "{:?}", statement);
                if succeeded {
                    oracle.run(statement, &world.values(), &|_| Vec::new());
                }
                let (ours, theirs) = (world.values(), twin.values());
                prop_assert!(ours.iter().zip(&theirs).all(|(&a, &b)| near(a, b)), "{ours:?} and {theirs:?}");
            }
        }
        Ok(())
    });
}

#[test]
fn a_product_with_an_input_is_linear_and_its_edit_has_a_plan() {
    let mut world = World::new(&[2.0, 1.0, 10.0]);
    let [rate, amount, most] = world.variables[..] else { unreachable!() };
    let bound =
        world.solver.state(Constraint::new(product(Binary::Le), [rate, amount, most]), &mut world.host).unwrap();
    assert_eq!(world.solver.bounds_under(amount, &[bound], &mut world.host), None);
    let make_inputs = |solver: &mut holdfast_runtime::Solver, _: &mut dyn Host| {
        [rate, most].into_iter().for_each(|input| solver.set_input(input, true));
        Ok(())
    };
    world.solver.atomically(&mut world.host, make_inputs).unwrap();
    assert_eq!(world.solver.bounds_under(amount, &[bound], &mut world.host), Some([None, Some(5.0)]));
    world.run(&Statement::Assign(vec![(0, 20.0)])).unwrap();
    assert_eq!(world.values(), [20.0, 0.5, 10.0]);
    assert!(world.solver.find_plan(&[rate]).is_some());
}

#[test]
fn a_rollback_undoes_the_making_of_an_input() {
    let mut world = World::new(&[0.0, 0.0]);
    world.always(equation(&[(0, 1.0), (1, -1.0)], &[], 0.0)).unwrap();
    let transaction = world.solver.begin();
    world.solver.set_input(world.variables[1], true);
    world.solver.solve(&mut world.host).unwrap();
    world.solver.set_rank(world.variables[1], Rank::Defined);
    assert_eq!(world.solver.rank(world.variables[1]), Some(Rank::Given));
    world.solver.roll_back(transaction, &mut world.host);
    world.run(&Statement::Assign(vec![(0, 3.0)])).unwrap();
    assert_eq!(world.values(), [3.0, 3.0]);
}

#[test]
fn a_conflict_tells_which_inputs_and_stays_stand_in_it() {
    let mut world = World::new(&[1.0, 2.0, 3.0, 0.0, 0.0]);
    let [near, far, _, _, total] = world.variables[..] else { unreachable!() };
    [near, far].into_iter().for_each(|input| world.solver.set_input(input, true));
    world.always(Shape::Stay(2)).unwrap();
    world.always(equation(&[(3, -1.0), (1, 2.0)], &[], 0.0)).unwrap();
    world.always(equation(&[(4, -1.0), (0, 1.0), (2, 1.0)], &[(3, 1.0)], 0.0)).unwrap();
    let transaction = world.solver.begin();
    world.solver.edit(total, 9.0, &mut world.host);
    let Err(Failure::Conflict(conflict)) = world.solver.solve(&mut world.host) else { panic!("the total is 8") };
    assert_eq!(conflict.constraints, [world.live[2].0, world.live[0].0]);
    assert_eq!(conflict.edits, [total]);
    assert_eq!(world.solver.inputs_in(&conflict), [near]);
    assert_eq!(world.solver.inputs_behind(&conflict.constraints), [near, far]);
    world.solver.roll_back(transaction, &mut world.host);
}

#[test]
fn an_input_that_holds_nil_is_not_filled_in() {
    let mut world = World::new(&[f64::NAN, 1.0]);
    world.solver.set_input(world.variables[0], true);
    let outcome = world.always(equation(&[(0, 1.0), (1, -1.0)], &[], 0.0));
    assert!(matches!(outcome, Err(Failure::NotANumber { .. })), "{outcome:?}");
}
