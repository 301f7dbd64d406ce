//! An edit of inputs gives the answer that is reached by changing them gradually.

use holdfast_runtime::expr::{Binary, Expr, NodeId, Unary};
use holdfast_runtime::{Constraint, Relation};

use crate::oracle::near;
use crate::program::Statement;
use crate::world::World;

/// States that two sides are equal, which `sides` writes from the slots of these variables.
fn equate(world: &mut World, variables: &[usize], sides: impl FnOnce(&mut Expr, &[NodeId]) -> [NodeId; 2]) {
    let mut expr = Expr::default();
    let slots: Vec<_> = (0..variables.len() as u32).map(|slot| expr.slot(slot)).collect();
    let [left, right] = sides(&mut expr, &slots);
    expr.binary(Binary::Eq, left, right);
    let constraint = Constraint::new(Relation::Holds(expr), variables.iter().map(|&at| world.variables[at]));
    world.solver.state(constraint, &mut world.host).unwrap();
}

/// Variable 0 is the angle of a crank, 1 and 2 are its pin, and 3 is the angle of a pointer that aims at the pin.
fn crank(general: bool) -> World {
    let mut world = World::new(&[0.0, 1.0, 0.0, 0.0]);
    world.general = general;
    world.solver.set_input(world.variables[0], true);
    for (at, op) in [(1, Unary::Cos), (2, Unary::Sin)] {
        equate(&mut world, &[at, 0], |expr, slots| [slots[0], expr.unary(op, slots[1])]);
    }
    equate(&mut world, &[1, 2, 3], |expr, slots| {
        let [sine, cosine] = [Unary::Sin, Unary::Cos].map(|op| expr.unary(op, slots[2]));
        [expr.binary(Binary::Mul, sine, slots[0]), expr.binary(Binary::Mul, cosine, slots[1])]
    });
    world
}

#[test]
fn a_pointer_goes_round_with_a_crank() {
    let (mut world, mut twin) = (crank(false), crank(true));
    for angle in [0.1, 0.2, 7.0, 7.3, -20.0, -20.0 + std::f64::consts::TAU, 3.0] {
        [&mut world, &mut twin].into_iter().for_each(|it| it.run(&Statement::Assign(vec![(0, angle)])).unwrap());
        assert!(near(world.values()[3], angle), "{angle} gave {:?}", world.values());
        assert_eq!(world.values(), twin.values());
    }
}

#[test]
fn an_abs_keeps_its_side() {
    for general in [false, true] {
        let mut world = World::new(&[50.0, 46.0]);
        world.general = general;
        world.solver.set_input(world.variables[0], true);
        equate(&mut world, &[0, 1], |expr, slots| {
            let gap = expr.binary(Binary::Sub, slots[0], slots[1]);
            [expr.unary(Unary::Abs, gap), expr.constant(4.0)]
        });
        for end in [90.0, 20.0, 19.0, -100.0] {
            world.run(&Statement::Assign(vec![(0, end)])).unwrap();
            assert!(near(world.values()[1], end - 4.0), "{end} gave {:?}", world.values());
        }
    }
}

#[test]
fn where_the_path_ends_the_nearest_root_is_taken() {
    // The square of variable 2 is the cosine of the input, which is negative on the way.
    let mut world = World::new(&[0.0, 1.0, -1.0]);
    world.solver.set_input(world.variables[0], true);
    equate(&mut world, &[1, 0], |expr, slots| [slots[0], expr.unary(Unary::Cos, slots[1])]);
    equate(&mut world, &[1, 2], |expr, slots| [slots[0], expr.binary(Binary::Mul, slots[1], slots[1])]);
    world.run(&Statement::Assign(vec![(0, 6.0)])).unwrap();
    assert!(near(world.values()[2], -6.0_f64.cos().sqrt()), "{:?}", world.values());
    let before = world.state();
    assert!(world.run(&Statement::Assign(vec![(0, 3.0)])).is_err());
    assert_eq!(world.state(), before);
}
