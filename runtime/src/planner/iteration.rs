//! Lets cycles pass through numeric procedures, where something required has no other way to hold.
//!
//! Such a procedure is *iterated*: from then on the planner takes it as it would an equation, and the executor solves
//! the cycles that it stands in.

use rustc_hash::FxHashSet;

use super::Root;
use crate::constraint::{Relation, Role};
use crate::graph::{ConstraintId, Graph, Undo, VariableId};
use crate::host::Host;
use crate::solver::Solver;
use crate::strength::Rank;

impl Graph {
    /// The procedures in the tangle around these constraints, if something required is thwarted there.
    pub fn procedures_to_iterate(&self, seeds: &[ConstraintId], host: &dyn Host) -> Vec<ConstraintId> {
        let mut seen = FxHashSet::default();
        let mut tangle: Vec<_> =
            seeds.iter().copied().filter(|&id| self.constraints.contains_key(id) && seen.insert(id)).collect();
        let is_tangled = |variable: &VariableId| self.variables[*variable].hold.tangled;
        let (mut passed, mut next, mut is_needed) = (FxHashSet::default(), 0, false);
        while let Some(&id) = tangle.get(next) {
            next += 1;
            let stated = &self.constraints[id];
            is_needed |= stated.thwarted && stated.strength().is_required();
            for variable in stated.variables().filter(is_tangled).filter(|&variable| passed.insert(variable)) {
                is_needed |= self.variables[variable].hold.thwarted && self.is_pinned(variable);
                tangle.extend(self.users(variable).filter(|&user| seen.insert(user)));
            }
        }
        tangle.retain(|&id| {
            let stated = &self.constraints[id];
            is_needed
                && !stated.is_iterated
                && stated.variables().all(|it| is_tangled(&it))
                && self.is_numeric_procedure(id, host)
        });
        tangle
    }

    /// Whether this is a procedure that the host lets be run at trial values, and that sets nothing but numbers.
    pub fn is_numeric_procedure(&self, id: ConstraintId, host: &dyn Host) -> bool {
        let stated = &self.constraints[id];
        let is_numeric = |value: f64| !value.is_nan() || host.is_nil(value);
        matches!(stated.constraint.relation, Relation::Procedure { id, .. } if host.may_iterate(id))
            && stated.role == Role::Procedure
            && stated.movable().all(|variable| is_numeric(host.get(variable)) && self.variables[variable].domains == 0)
    }

    pub fn set_iterated(&mut self, id: ConstraintId, is_iterated: bool) {
        let old = std::mem::replace(&mut self.constraints[id].is_iterated, is_iterated);
        self.record(Undo::Iterated(id, old));
        self.bump_operands(id);
        self.note_giving_way(id);
        self.pending.unmet.push(id);
        self.pending.rerouted.push(id);
    }

    /// Whether a variable only carries the result of a procedure to the constraints that read it.
    pub fn is_computed_helper(&self, variable: VariableId) -> bool {
        self.variables[variable].age.is_none() && self.is_set_by_procedure(variable)
    }

    /// The operands that were stated as read-only, and that no cycle may pass through.
    pub fn strict_inputs(&self, id: ConstraintId) -> impl Iterator<Item = VariableId> + '_ {
        let stated = &self.constraints[id];
        let count = if stated.is_iterated { stated.own_operands as usize } else { stated.operands().len() };
        let is_iterated = |input| self.determinant(input).is_some_and(|holder| self.constraints[holder].is_iterated);
        let inputs = stated.constraint.operands[..count].iter().filter(|it| it.read_only).map(|it| it.variable);
        inputs.filter(move |&input| !(self.variables[input].age.is_none() && is_iterated(input)))
    }
}

/// The variables that have moved in the latest statement to avoid a cycle, each with a constraint of that cycle.
#[derive(Default)]
pub(crate) struct Displaced {
    /// Those that have lost their right to keep their values, but may not have moved.
    thwarted: Vec<(VariableId, ConstraintId)>,
    moved: Vec<(VariableId, ConstraintId)>,
    statement: u64,
}

impl Displaced {
    pub(super) fn note(&mut self, graph: &Graph, root: Root, cycle: &[ConstraintId]) {
        let procedure = cycle.iter().find(|&&id| graph.constraints[id].role == Role::Procedure);
        if let (Root::Stay(variable), Some(&id)) = (root, procedure.or(cycle.first())) {
            self.thwarted.push((variable, id));
        }
    }

    /// Called after each solve.
    #[inline]
    pub fn review(&mut self, graph: &Graph, host: &dyn Host, statement: u64) {
        if self.thwarted.is_empty() {
            return;
        }
        if std::mem::replace(&mut self.statement, statement) != statement {
            self.moved.clear();
        }
        self.moved.extend(self.thwarted.drain(..).filter(|&(id, _)| {
            graph.variables.get(id).is_some_and(|variable| {
                let has_a_claim = matches!(variable.hold.rank, Rank::Given | Rank::Assigned(_));
                has_a_claim && variable.age.is_some() && (graph.anchor(id, host) - host.get(id)).abs() > 0.0
            })
        }));
        self.moved.sort_unstable();
        self.moved.dedup_by_key(|entry| entry.0);
        self.forget_unless_thwarted(graph);
    }

    pub fn forget_unless_thwarted(&mut self, graph: &Graph) {
        self.moved.retain(|&(id, cause)| {
            graph.variables.get(id).is_some_and(|it| it.hold.thwarted) && graph.constraints.contains_key(cause)
        });
    }
}

impl Solver {
    /// Takes the given and assigned variables that the latest statement moved only because keeping their values would have
    /// closed a cycle through a read-only input or a procedure. Each comes with a constraint of that cycle.
    #[doc(hidden)]
    pub fn take_displaced(&mut self) -> Vec<(VariableId, ConstraintId)> {
        self.planner.displaced_by_cycles.forget_unless_thwarted(&self.graph);
        std::mem::take(&mut self.planner.displaced_by_cycles.moved)
    }
}
