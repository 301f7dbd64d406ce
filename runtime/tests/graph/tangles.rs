//! Large tangles of procedures, against trying each variable's stay in turn.

use crate::program::{Shape, Statement};
use crate::world::World;

/// The variables of a procedure, and the slots that each line sets.
type Procedure = (Vec<usize>, Vec<Vec<u32>>);

/// Whether every procedure has a line, with no cycle and none of `kept` set.
fn has_directions(procedures: &[Procedure], kept: &[bool]) -> bool {
    let mut left: Vec<_> = procedures.iter().collect();
    let mut users = vec![0; kept.len()];
    left.iter().flat_map(|it| &it.0).for_each(|&at| users[at] += 1);
    loop {
        let is_free = |at: usize| users[at] == 1 && !kept[at];
        let can_go_last = |(variables, lines): &&Procedure| {
            lines.iter().any(|line| line.iter().all(|&slot| is_free(variables[slot as usize])))
        };
        let Some(last) = left.iter().position(can_go_last) else { return left.is_empty() };
        left.remove(last).0.iter().for_each(|&at| users[at] -= 1);
    }
}

#[test]
fn the_strongest_stays_that_need_no_cycle_are_kept() {
    const COUNT: usize = 50;
    for seed in 0..40 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut world = World::new(&[0.0; COUNT]);
        let mut procedures = Vec::new();
        for at in 2..COUNT {
            let far = at - 2 - random.usize(0..=(at - 2).min(seed as usize % 3));
            let is_wide = seed % 2 == 1 && random.u8(0..4) == 0;
            let lines = vec![vec![2], vec![0], if is_wide { vec![0, 1] } else { vec![1] }];
            let variables = vec![far, at - 1, at];
            procedures.push((variables.clone(), lines.clone()));
            world.always(Shape::Procedure { variables, lines, offset: 0.0 }).unwrap();
        }
        let mut strongest_first: Vec<_> = (0..COUNT).collect();
        for _ in 0..6 {
            let edited = strongest_first.remove(random.usize(0..COUNT));
            strongest_first.insert(0, edited);
            world.run(&Statement::Assign(vec![(edited, 0.0)])).unwrap();
            let mut kept = [false; COUNT];
            for &at in &strongest_first {
                kept[at] = true;
                kept[at] = has_directions(&procedures, &kept);
            }
            let set: Vec<_> = world.live.iter().flat_map(|(id, _)| world.solver.outputs(*id)).collect();
            let found: Vec<_> = world.variables.iter().map(|variable| !set.contains(variable)).collect();
            assert_eq!(found, kept, "seed {seed}, after an edit of {edited}");
        }
    }
}
