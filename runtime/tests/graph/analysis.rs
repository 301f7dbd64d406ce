//! The description of a graph: its blocks, and what it has too few or too many of.

use holdfast_runtime::VariableId;
use holdfast_runtime::analysis::Method;

use crate::program::{Line, Shape, Statement, equation};
use crate::world::World;

const NIL: f64 = f64::NAN;

fn positions(world: &World, variables: &[VariableId]) -> Vec<usize> {
    variables.iter().filter_map(|variable| world.variables.iter().position(|other| other == variable)).collect()
}

fn state(world: &mut World, shape: Shape, priority: Option<f64>, defines: bool) {
    world.run(&Statement::Always(vec![Line { shape, priority, defines }])).unwrap();
}

#[test]
fn blocks_come_in_the_order_of_solving() {
    let mut world = World::new(&[4.0, NIL, NIL, NIL, NIL]);
    world.solver.set_input(world.variables[0], true);
    world.always(equation(&[(4, -1.0), (2, 1.0), (3, 2.0)], &[], 0.0)).unwrap();
    world.always(equation(&[(2, 1.0), (3, 1.0), (1, -1.0)], &[], 0.0)).unwrap();
    world.always(equation(&[(2, 1.0), (3, -1.0)], &[], -2.0)).unwrap();
    world.always(equation(&[(1, -1.0), (0, 2.0)], &[], 0.0)).unwrap();
    world.always(equation(&[(4, -1.0)], &[], 11.0)).unwrap();
    let before = world.state();
    let analysis = world.solver.analyse(&mut world.host);
    assert_eq!(world.state(), before);
    assert_eq!(positions(&world, &analysis.inputs), [0]);
    assert_eq!(positions(&world, &analysis.unknowns), [1, 2, 3, 4]);
    let blocks: Vec<_> = analysis.blocks.iter().map(|it| (it.method, positions(&world, &it.unknowns))).collect();
    assert_eq!(blocks, [(Method::Formula, vec![1]), (Method::Linear, vec![2, 3]), (Method::Formula, vec![4])]);
    assert!(analysis.blocks.iter().all(|block| block.residual < 1e-12));
    assert_eq!(analysis.redundant, [world.live[4].0]);
    assert_eq!(analysis.undetermined, []);
}

#[test]
fn a_missing_equation_is_found_until_something_gives_a_value() {
    // The profit is the oldest, so it is the one to keep its value once both are numbers.
    let mut world = World::new(&[NIL, 50.0, NIL]);
    state(&mut world, equation(&[(0, -1.0), (1, 1.0), (2, -1.0)], &[], 0.0), None, true);
    let [group] = &world.solver.undetermined(&world.host)[..] else { panic!("there is one group") };
    assert_eq!((positions(&world, &group.variables), group.missing), (vec![0, 2], 1));
    assert_eq!(positions(&world, &group.from_nil), [2]);
    assert_eq!(world.solver.analyse(&mut world.host).undetermined[0].missing, 2);

    state(&mut world, equation(&[(2, -1.0)], &[], 30.0), Some(100.0), false);
    assert_eq!(world.solver.undetermined(&world.host), []);

    let mut world = World::new(&[NIL, NIL]);
    world.always(equation(&[(0, 1.0), (1, 1.0)], &[], -10.0)).unwrap();
    world
        .run(&Statement::Once(Line { shape: equation(&[(1, 2.0)], &[], -6.0), priority: None, defines: false }))
        .unwrap();
    assert_eq!(world.solver.undetermined(&world.host), []);
}

#[test]
fn an_equation_that_repeats_others_leaves_a_variable_undetermined() {
    let mut world = World::new(&[NIL, NIL]);
    world.always(equation(&[(0, 1.0), (1, 1.0)], &[], -2.0)).unwrap();
    world.always(equation(&[(0, 3.0), (1, 3.0)], &[], -6.0)).unwrap();
    assert_eq!(world.solver.analyse(&mut world.host).redundant, [world.live[1].0]);
    let [group] = &world.solver.undetermined(&world.host)[..] else { panic!("there is one group") };
    assert_eq!((positions(&world, &group.variables), group.missing), (vec![0, 1], 1));
}

#[test]
fn tight_bounds_and_unmet_preferences_are_listed() {
    let mut world = World::new(&[0.0]);
    for most in [5.0, 6.0] {
        world
            .always(Shape::Linear { terms: vec![(0, 1.0)], read: Vec::new(), constant: -most, at_most: true })
            .unwrap();
    }
    state(&mut world, equation(&[(0, -1.0)], &[], 8.0), Some(100.0), false);
    let analysis = world.solver.analyse(&mut world.host);
    assert_eq!(analysis.tight, [world.live[0].0]);
    assert_eq!(analysis.unmet, [(world.live[2].0, 3.0)]);
    assert_eq!(analysis.blocks[0].method, Method::Simplex);
}
