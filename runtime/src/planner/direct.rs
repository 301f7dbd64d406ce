//! Enforces new equations without vines: one alone, where it is plain which variable it should set, and a large batch by
//! one matching.
//!
//! This goes before the walkabout strengths are refreshed. The variable on the left of a new equation has just lost rank,
//! and a refresh would tell all that is downstream of a weakness that the equation is about to take up.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::cell::structure::Matching;
use crate::constraint::Role;
use crate::graph::{ConstraintId, Graph, VariableId};

/// Vines for this many equations, each undoing some of the choices before it, cost more than a matching.
const LARGE_BATCH: usize = 64;

impl Graph {
    pub(super) fn enforce_directly(&mut self) {
        match self.pending.unplanned[..] {
            [id] => self.enforce_alone(id),
            ref batch if batch.len() >= LARGE_BATCH => self.enforce_batch(),
            _ => {}
        }
    }

    /// Gives the equations the weakest set of outputs among the variables that keep their values. Vines then take the
    /// equations that are left, and win back any stay that something weaker upstream can make way for.
    fn enforce_batch(&mut self) {
        let seen = self.new_mark();
        let mut equations = self.pending.unplanned.clone();
        equations
            .retain(|&id| self.is_new_equation(id) && std::mem::replace(&mut self.constraints[id].mark, seen) != seen);
        let mut users: FxHashMap<VariableId, SmallVec<[u32; 4]>> = FxHashMap::default();
        for (index, &id) in (0..).zip(&equations) {
            let loose = self.constraints[id].movable().filter(|&variable| self.is_loose(variable));
            loose.for_each(|variable| users.entry(variable).or_default().push(index));
        }
        let mut outputs: Vec<_> = users.keys().copied().collect();
        outputs.sort_unstable_by_key(|&variable| (self.variables[variable].hold.stay, variable));
        // The two sides change places here, since it is the variables that have an order.
        let mut matching = Matching::new(equations.len());
        outputs.retain(|variable| matching.add(&users[variable]));
        let method_of = |(index, &id): (u32, &ConstraintId)| {
            let output = outputs[matching.owner(index)?];
            Some((id, self.constraints[id].variables().position(|variable| variable == output)? as u32))
        };
        let methods: Vec<_> = (0..).zip(&equations).filter_map(method_of).collect();
        self.select(methods.iter().copied());
        self.pending.rerouted.extend(methods.into_iter().map(|(id, _)| id));
    }

    fn is_new_equation(&self, id: ConstraintId) -> bool {
        self.constraints.get(id).is_some_and(|stated| {
            let is_new = stated.attached && stated.line.is_none() && !stated.thwarted && stated.region.is_none();
            is_new && matches!(stated.role, Role::Same | Role::Equation) && stated.strength().is_required()
        })
    }

    /// Whether a variable keeps its value, and could give it up with no more ado.
    fn is_loose(&self, id: VariableId) -> bool {
        let variable = &self.variables[id];
        self.determinant(id).is_none() && variable.region.is_none() && !variable.hold.tangled && !self.is_pinned(id)
    }

    fn enforce_alone(&mut self, id: ConstraintId) {
        let Some((slot, output)) = self.plain_output(id) else { return };
        self.pending.unplanned.clear();
        self.pending.loosened.clear();
        self.raise_stake(output, self.variables[output].hold.stay);
        self.set_line(id, Some(0));
        self.set_determinant(output, Some(id));
        let walkabout = self.cheapest_method(id, Some(slot));
        if walkabout < self.variables[output].stake {
            self.lower_stake(output);
        }
        self.lift_stakes_above(output);

        let variable = &self.variables[output];
        let is_source = |input: VariableId| input == output || self.determinant(input).is_none();
        if variable.uses.len() == 1 {
            self.set_walkabout(output, walkabout);
        } else if walkabout >= variable.stake && self.constraints[id].variables().all(is_source) {
            // It closes no cycle, and nothing downstream cares.
            self.set_walkabout(output, variable.stake);
        } else {
            self.reroute(id);
        }
    }

    /// The weakest variable of a new required equation, if it keeps its value and nothing else has changed.
    fn plain_output(&self, id: ConstraintId) -> Option<(u32, VariableId)> {
        let (stated, pending) = (self.constraints.get(id)?, &self.pending);
        let is_alone = pending.rerouted.is_empty() && pending.tightened.is_empty() && pending.untangled.is_empty();
        if !(self.is_new_equation(id) && is_alone && pending.unmet.last() == Some(&id)) {
            return None;
        }
        let movable = (0..).zip(stated.operands()).filter(|(_, operand)| !operand.read_only);
        let (slot, output) = movable.map(|(slot, it)| (slot, it.variable)).min_by_key(|it| self.walkabout(it.1))?;
        // What no other constraint names has nothing downstream to tell.
        let is_harmless = |&loosened: &VariableId| loosened == output || self.variables[loosened].uses.len() == 1;
        let is_own = |loosened: &VariableId| stated.variables().any(|variable| variable == *loosened);
        let is_plain = pending.loosened.iter().all(|loosened| is_harmless(loosened) && is_own(loosened));
        (self.is_loose(output) && is_plain).then_some((slot, output))
    }
}
