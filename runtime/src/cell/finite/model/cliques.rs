//! Finds the groups behind rows that were stated pair by pair, since a group propagates far more than its pairs.

use std::collections::BTreeMap;

use super::Model;
use crate::cell::finite::engine::{Host, Outcome, Var};
use crate::cell::finite::propagators::{Exclusive, Shifted, Task};

impl Model {
    pub(super) fn post_cliques(&mut self, host: &mut Host) -> Outcome {
        let (outline, engine) = (&self.builder.outline, &mut self.builder.engine);
        let unequal = outline.distinct.iter().filter_map(|members| match members[..] {
            [a, b] if a.offset == b.offset => Some([a.var, b.var].map(|start| Task { start, length: 1.0 })),
            _ => None,
        });
        let mut groups = Vec::new();
        for tasks in cliques(unequal, host)? {
            groups.push(tasks.iter().map(|task| task.start.into()).collect::<Vec<Shifted>>());
        }
        for tasks in cliques(outline.exclusions.iter().copied(), host)? {
            engine.post(Exclusive { tasks });
        }
        groups.into_iter().for_each(|members| self.builder.add_group(members));
        Ok(())
    }
}

/// Groups of three or more in which every two are a pair, grown greedily from each pair that no group has yet. Within a
/// group, a task has the least of its lengths.
fn cliques(pairs: impl Iterator<Item = [Task; 2]>, host: &mut Host) -> Outcome<Vec<Vec<Task>>> {
    // For a variable and its partner: the variable's length, and whether a group holds both.
    let mut edges: BTreeMap<(Var, Var), (f64, bool)> = BTreeMap::new();
    for [a, b] in pairs.filter(|[a, b]| a.start != b.start) {
        edges.extend([((a.start, b.start), (a.length, false)), ((b.start, a.start), (b.length, false))]);
    }
    let mut groups = Vec::new();
    for (first, second) in edges.keys().copied().collect::<Vec<_>>() {
        if edges[&(first, second)].1 {
            continue;
        }
        let mut members = vec![first, second];
        for (&(_, other), _) in edges.range((first, 0)..(first + 1, 0)) {
            host.spend(10 * members.len())?;
            if members.iter().all(|&member| edges.contains_key(&(other, member))) {
                members.push(other);
            }
        }
        let mut tasks: Vec<Task> = members.iter().map(|&start| Task { start, length: f64::INFINITY }).collect();
        for task in &mut tasks {
            for &other in &members {
                edges
                    .entry((task.start, other))
                    .and_modify(|edge| (task.length, edge.1) = (task.length.min(edge.0), true));
            }
        }
        groups.extend((tasks.len() > 2).then_some(tasks));
    }
    Ok(groups)
}
