//! What time changes, and which of the constraints that it reaches bear on the motion or on an event.

use holdfast_runtime::{ConstraintId, VariableId};
use rustc_hash::FxHashSet;

use crate::constraints::transaction::{Reach, Transactor};
use crate::memory::Place;

pub(super) struct Influence {
    /// Every place that may change as time passes.
    pub places: FxHashSet<Place>,
    /// As stated, without those that only work out a result which nothing uses.
    pub constraints: Vec<ConstraintId>,
}

impl Influence {
    /// `driven` are the states, their rates and the clock.
    pub fn of(tx: &Transactor, driven: &[Place]) -> Self {
        let solver = tx.solver();
        let seeds: FxHashSet<VariableId> = driven.iter().filter_map(|&place| tx.named(place)).collect();
        let reach = Reach::of(solver, driven.iter().filter_map(|&place| tx.named(place)));
        let mut unused = FxHashSet::default();
        let mut waiting: Vec<ConstraintId> = reach.constraints.iter().copied().collect();
        while let Some(id) = waiting.pop() {
            let is_unused = |output: VariableId| {
                !seeds.contains(&output)
                    && !tx.places().is_observed(tx.places().place(output))
                    && solver.constraints_on(output).all(|other| other == id || unused.contains(&other))
            };
            if solver.outputs(id).next().is_some() && solver.outputs(id).all(is_unused) && unused.insert(id) {
                for operand in solver.constraint(id).into_iter().flat_map(|it| &it.operands) {
                    let sets_it = |&other: &ConstraintId| solver.outputs(other).any(|it| it == operand.variable);
                    if reach.is_set(operand.variable) {
                        waiting.extend(solver.constraints_on(operand.variable).find(sets_it));
                    }
                }
            }
        }
        let mut constraints: Vec<_> = reach.constraints.iter().copied().filter(|id| !unused.contains(id)).collect();
        constraints.sort_by_cached_key(|&id| tx.structure().order_of(id));
        let reached = reach.variables.iter().map(|&variable| tx.places().place(variable));
        Self { places: reached.chain(driven.iter().copied()).collect(), constraints }
    }
}
