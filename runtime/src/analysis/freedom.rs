//! Finds the variables that no equation decides, and the equations that decide no variable.
//!
//! The method graph is a largest matching of equations to variables, so it has both lists already. Only where a cell has
//! had to stand in for it can equations depend on each other, and there their slopes are looked at.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Undetermined;
use crate::constraint::Role;
use crate::graph::{ConstraintId, Graph, RegionId, VariableId};
use crate::host::Host;
use crate::regions::Extent;
use crate::strength::Rank;

#[derive(Default)]
pub(super) struct Deficiencies {
    pub free: Vec<VariableId>,
    pub redundant: Vec<ConstraintId>,
}

impl Graph {
    pub(super) fn is_derived(&self, id: VariableId) -> bool {
        matches!(self.variables[id].hold.rank, Rank::Derived | Rank::Defined)
    }

    pub(super) fn is_from_nil(&self, id: VariableId) -> bool {
        self.variables[id].hold.from_nil && self.is_derived(id)
    }

    pub(super) fn deficiencies(&self, host: &dyn Host) -> Deficiencies {
        let mut found = Deficiencies::default();
        let (mut examined, mut decided) = (FxHashSet::<RegionId>::default(), FxHashSet::default());
        for (id, region) in self.regions.iter().filter(|it| it.1.alive) {
            if self.members(id).any(|member| matches!(self.constraints[member].role, Role::Objective | Role::Search)) {
                decided.insert(id);
            }
            let is_searched = self.members(id).any(|member| self.constraints[member].role == Role::Search);
            if region.extent == Extent::Whole
                && !is_searched
                && let Some(own) = self.deficiencies_by_slopes(id, host)
            {
                examined.insert(id);
                found.free.extend(own.free);
                found.redundant.extend(own.redundant);
            }
        }
        let is_left = |region: Option<RegionId>| region.is_none_or(|region| !examined.contains(&region));
        let unmatched = self.variables.iter().filter(|it| is_left(it.1.region) && self.determinant(it.0).is_none());
        found.free.extend(unmatched.map(|it| it.0));
        found.free.retain(|&id| {
            let variable = &self.variables[id];
            let is_real = variable.domains == 0 && !host.get(id).is_nan();
            let is_held = self.is_pinned(id) || self.ruling_stay(id).is_some();
            let is_unknown = variable.hold.from_nil || variable.uses.iter().any(|used| !used.read_only);
            is_real && is_unknown && !is_held && variable.region.is_none_or(|region| !decided.contains(&region))
        });
        for (id, stated) in self.constraints.iter().filter(|it| it.1.attached && is_left(it.1.region)) {
            let could_decide =
                stated.role.has_methods() || (stated.constants().next().is_some() && self.is_equation(id));
            let decides = self.outputs(id).any(|(_, output)| !self.is_pinned(output));
            if could_decide && !decides && stated.role != Role::Search && stated.strength().is_required() {
                found.redundant.push(id);
            }
        }
        found.redundant.sort_unstable();
        found
    }

    /// Groups the free variables with all that follows from them by equations. Two that lead to one variable are in one
    /// group.
    pub(super) fn undetermined(&self, free: &[VariableId], host: &dyn Host) -> Vec<Undetermined> {
        let is_free: FxHashSet<_> = free.iter().copied().collect();
        let mut neighbours: FxHashMap<VariableId, Vec<VariableId>> = free.iter().map(|&id| (id, Vec::new())).collect();
        let mut waiting = free.to_vec();
        while let Some(variable) = waiting.pop() {
            let movers = self.variables[variable].uses.iter().filter(|used| !used.read_only);
            for (_, output) in movers.flat_map(|used| self.outputs(used.constraint)) {
                if output != variable && !self.is_pinned(output) && !host.get(output).is_nan() {
                    waiting.extend((!neighbours.contains_key(&output)).then_some(output));
                    neighbours.entry(output).or_default().push(variable);
                    neighbours.entry(variable).or_default().push(output);
                }
            }
        }
        let mut groups = Vec::new();
        for first in self.oldest_first(free.iter().copied()) {
            let (mut members, mut waiting) = (Vec::new(), vec![first]);
            while let Some(variable) = waiting.pop() {
                if let Some(others) = neighbours.remove(&variable) {
                    members.push(variable);
                    waiting.extend(others);
                }
            }
            let missing = members.iter().filter(|member| is_free.contains(member)).count();
            let variables = self.oldest_first(members);
            let free: Vec<_> = variables.iter().copied().filter(|id| is_free.contains(id)).collect();
            let rests_on_nothing = free.iter().any(|&id| self.is_derived(id));
            let from_nil = variables.iter().copied().filter(|&id| rests_on_nothing && self.is_from_nil(id)).collect();
            groups.extend((missing > 0).then_some(Undetermined { variables, free, from_nil, missing }));
        }
        groups
    }
}
