//! Enforces one new equation without a search, where it is plain which variable it should set.
//!
//! This goes before the walkabout strengths are refreshed. The variable on the left of a new equation has just lost rank,
//! and a refresh would tell all that is downstream of a weakness that the equation is about to take up.

use crate::constraint::Role;
use crate::graph::{ConstraintId, Graph, VariableId};

impl Graph {
    pub(super) fn enforce_directly(&mut self) {
        let [id] = self.pending.unplanned[..] else { return };
        let Some((slot, output)) = self.plain_output(id) else { return };
        self.pending.unplanned.clear();
        self.pending.loosened.clear();
        self.raise_ceiling(output, self.variables[output].standing.stay);
        self.set_line(id, Some(0));
        self.set_determinant(output, Some(id));
        self.lift_ceilings_above(output);

        let (variable, walkabout) = (&self.variables[output], self.cheapest_method(id, Some(slot)));
        let is_source = |input: VariableId| input == output || self.determinant(input).is_none();
        if variable.uses.len() == 1 {
            self.set_walkabout(output, walkabout);
        } else if walkabout >= variable.ceiling && self.constraints[id].variables().all(is_source) {
            // It closes no cycle, and nothing downstream cares.
            self.set_walkabout(output, variable.ceiling);
        } else {
            self.reroute(id);
        }
    }

    /// The weakest variable of a new required equation, if it keeps its value and nothing else has changed.
    fn plain_output(&self, id: ConstraintId) -> Option<(u32, VariableId)> {
        let (stated, pending) = (self.constraints.get(id)?, &self.pending);
        let is_new = stated.attached && stated.line.is_none() && !stated.thwarted && stated.region.is_none();
        let is_equation = matches!(stated.role, Role::Same | Role::Equation) && stated.strength().is_required();
        let is_alone = pending.rerouted.is_empty() && pending.tightened.is_empty() && pending.untangled.is_empty();
        if !(is_new && is_equation && is_alone && pending.unmet.last() == Some(&id)) {
            return None;
        }
        let movable = (0..).zip(stated.operands()).filter(|(_, operand)| !operand.read_only);
        let (slot, output) = movable.map(|(slot, it)| (slot, it.variable)).min_by_key(|it| self.walkabout(it.1))?;
        let variable = &self.variables[output];
        let is_loose = self.determinant(output).is_none() && variable.region.is_none() && !variable.standing.tangled;
        // What no other constraint names has nothing downstream to tell.
        let is_harmless = |&loosened: &VariableId| loosened == output || self.variables[loosened].uses.len() == 1;
        let is_own = |loosened: &VariableId| stated.variables().any(|variable| variable == *loosened);
        let is_plain = pending.loosened.iter().all(|loosened| is_harmless(loosened) && is_own(loosened));
        (is_loose && is_plain && !self.is_pinned(output)).then_some((slot, output))
    }
}
