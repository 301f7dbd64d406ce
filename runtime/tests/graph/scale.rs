//! Graphs so large that recursion would overflow the stack, and quadratic work would not finish.

use holdfast_runtime::Failure;

use crate::program::{Line, Shape, Statement, equation};
use crate::world::World;

fn retract_oldest_first(world: &mut World) {
    for (id, _) in std::mem::take(&mut world.live) {
        world.solver.retract(id, &mut world.host).unwrap();
    }
    assert_eq!(world.solver.constraint_count(), 0);
}

#[test]
fn a_long_chain_is_built_edited_from_both_ends_and_removed() {
    const LAST: usize = 200_000;
    let mut world = World::new(&vec![0.0; LAST + 1]);
    (0..LAST).for_each(|at| world.always(equation(&[(at + 1, -1.0), (at, 1.0)], &[], 1.0)).unwrap());
    for general in [false, true] {
        world.general = general;
        world.run(&Statement::Assign(vec![(LAST, 0.0)])).unwrap();
        assert_eq!(world.values()[0], -(LAST as f64));
        world.run(&Statement::Assign(vec![(0, 0.0)])).unwrap();
        assert_eq!(world.values()[LAST], LAST as f64);
    }
    let clash = world.run(&Statement::Assign(vec![(0, 1.0), (LAST, 1.0)]));
    let Err(Failure::Conflict(conflict)) = clash else { panic!("both ends cannot be 1") };
    assert_eq!((conflict.constraints.len(), conflict.edits.len()), (LAST, 2));
    retract_oldest_first(&mut world);
    assert_eq!(world.values()[LAST], LAST as f64);
}

#[test]
fn a_long_chain_is_built_against_its_direction() {
    const LAST: usize = 50_000;
    let mut world = World::new(&vec![0.0; LAST + 1]);
    for at in 0..LAST {
        let link = Line { shape: Shape::Same(at, at + 1), priority: None, defines: true };
        world.run(&Statement::Always(vec![link])).unwrap();
    }
    world.run(&Statement::Assign(vec![(0, 7.0)])).unwrap();
    assert_eq!(world.values()[LAST], 7.0);
}

#[test]
fn a_long_ladder_of_procedures_is_edited_in_the_middle() {
    const RUNGS: usize = 20_000;
    let mut world = World::new(&vec![0.0; RUNGS + 2]);
    for at in 0..RUNGS {
        let lines = vec![vec![1], vec![2], vec![0]];
        world.always(Shape::Procedure { variables: vec![at, at + 1, at + 2], lines, offset: 0.0 }).unwrap();
    }
    world.run(&Statement::Assign(vec![(RUNGS / 2, 1.0)])).unwrap();
    assert_eq!(world.values()[RUNGS / 2 - 2..][..4], [0.0, 0.5, 1.0, 1.5]);
}

#[test]
fn each_of_many_preferences_on_one_variable_takes_over_in_turn() {
    let mut world = World::new(&[0.0]);
    let wish = |value| Line { shape: equation(&[(0, -1.0)], &[], value), priority: Some(100.0), defines: false };
    world.run(&Statement::Always((1..=50_000).map(f64::from).map(wish).collect())).unwrap();
    for (value, (id, _)) in (1..).zip(std::mem::take(&mut world.live)) {
        assert_eq!(world.values(), [f64::from(value)]);
        world.solver.retract(id, &mut world.host).unwrap();
    }
}

#[test]
fn constraints_come_and_go_on_a_hub() {
    const SPOKES: usize = 50_000;
    let mut world = World::new(&vec![0.0; SPOKES + 2]);
    (1..=SPOKES).for_each(|at| world.always(equation(&[(at, -1.0), (0, 1.0)], &[], 1.0)).unwrap());
    let passing = [Shape::Stay(0), equation(&[(0, -1.0)], &[], 0.0), Shape::Same(SPOKES + 1, 0)];
    for shape in passing.iter().cycle().take(SPOKES) {
        world.always(shape.clone()).unwrap();
        world.run(&Statement::Remove(SPOKES)).unwrap();
    }
    world.run(&Statement::Assign(vec![(SPOKES, 8.0)])).unwrap();
    assert_eq!(world.values()[..2], [7.0, 8.0]);
    retract_oldest_first(&mut world);
}

#[test]
fn a_row_of_inequalities_is_laid_out_one_statement_at_a_time() {
    const LAST: usize = 50_000;
    let mut world = World::new(&vec![0.0; LAST + 1]);
    let at_most = |terms, constant| Shape::Linear { terms, read: Vec::new(), constant, at_most: true };
    (0..LAST).for_each(|at| world.always(at_most(vec![(at, 1.0), (at + 1, -1.0)], 5.0)).unwrap());
    assert_eq!(world.values()[LAST], 5.0 * LAST as f64);
    world.run(&Statement::Assign(vec![(LAST, 0.0)])).unwrap();
    assert_eq!(world.values()[0], -5.0 * LAST as f64);
}
