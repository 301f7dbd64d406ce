//! Walkabout strengths: for each variable, a lower bound on what it would cost to set it some other way.
//!
//! An assignment only ever raises the true figure, so it leaves the bounds as they are. They are brought up to date
//! downstream when something gets weaker, and upstream when one is too low to be of use.

use smallvec::SmallVec;

use crate::constraint::Role;
use crate::graph::{ConstraintId, Graph, VariableId};
use crate::strength::Strength;

impl Graph {
    /// Works out the walkabout strengths of a constraint's outputs from those of its inputs.
    pub fn update_walkabouts(&mut self, id: ConstraintId) {
        let outputs: SmallVec<[_; 2]> = self.outputs(id).collect();
        for (slot, output) in outputs {
            let strength = self.cheapest_method(id, Some(slot)).min(self.constraints[id].strength());
            self.set_walkabout(output, strength);
        }
    }

    /// The least that must be given up for the constraint to have a method that leaves `avoided` alone.
    pub fn cheapest_method(&self, id: ConstraintId, avoided: Option<u32>) -> Strength {
        let stated = &self.constraints[id];
        let cheapest = if stated.role == Role::Procedure {
            let cost = |outputs: &[u32]| {
                let outputs = outputs.iter().map(|&slot| stated.operands()[slot as usize].variable);
                let new = outputs.filter(|&output| self.determinant(output) != Some(id));
                new.map(|output| self.walkabout(output)).max().unwrap_or(Strength::WEAKEST)
            };
            let lines = stated.open_lines().filter(|(_, outputs)| avoided.is_none_or(|slot| !outputs.contains(&slot)));
            lines.map(|(_, outputs)| cost(outputs)).min()
        } else {
            let others = (0..).zip(stated.operands()).filter(|(slot, used)| !used.read_only && Some(*slot) != avoided);
            others.map(|(_, operand)| self.walkabout(operand.variable)).min()
        };
        cheapest.unwrap_or(Strength::REQUIRED)
    }

    /// Any constraint of a cycle can make way for any other, so all its outputs get the least of what feeds it.
    pub fn update_cycle_walkabouts(&mut self, cycle: &[ConstraintId]) {
        let inside = self.new_mark();
        cycle.iter().for_each(|&id| self.constraints[id].mark = inside);
        let mut weakest = Strength::REQUIRED;
        let mut outputs = Vec::with_capacity(cycle.len());
        for &id in cycle {
            weakest = weakest.min(self.constraints[id].strength());
            for variable in self.constraints[id].movable() {
                match self.determinant(variable) {
                    Some(holder) if holder == id => outputs.push(variable),
                    Some(holder) if self.constraints[holder].mark == inside => {}
                    _ => weakest = weakest.min(self.walkabout(variable)),
                }
            }
        }
        outputs.into_iter().for_each(|output| self.set_walkabout(output, weakest));
    }

    /// Makes the walkabout strengths upstream of a variable exact, as far as plain equations lead.
    pub fn tighten_walkabouts(&mut self, start: VariableId) {
        let seen = self.new_mark();
        let mut stack = vec![(start, false)];
        while let Some((variable, inputs_done)) = stack.pop() {
            let Some(id) = self.reversible_determinant(variable) else { continue };
            if inputs_done {
                self.update_walkabouts(id);
            } else if std::mem::replace(&mut self.variables[variable].mark, seen) != seen {
                stack.push((variable, true));
                stack.extend(self.constraints[id].movable().map(|input| (input, false)));
            }
        }
    }

    /// The equation that sets a variable, unless a procedure or a cell does.
    pub fn reversible_determinant(&self, variable: VariableId) -> Option<ConstraintId> {
        let id = self.determinant(variable)?;
        let stated = &self.constraints[id];
        (stated.role != Role::Procedure && stated.region.is_none()).then_some(id)
    }
}
