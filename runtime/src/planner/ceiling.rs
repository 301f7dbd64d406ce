//! Ceilings: for each variable, an upper bound on all that could be affected if it became easier to set.
//!
//! That is whatever is unenforced downstream, and the walkabout strengths there. A variable whose stay is as strong as its
//! ceiling can lose a constraint without anything downstream being looked at, so taking a chain apart from its head is
//! linear. A ceiling is never below one downstream of it.

use smallvec::SmallVec;

use super::Root;
use crate::graph::{ConstraintId, Graph, Undo, VariableId};
use crate::strength::Strength;

/// Finding the output of a long sum once for each of its inputs would take quadratic time.
const MOST_SEARCHED: u32 = 32;

impl Graph {
    /// Notes that a constraint or stay has been left unenforced.
    pub(super) fn note_unenforced(&mut self, root: Root, strength: Strength) {
        match root {
            Root::Stay(variable) => self.raise_ceiling(variable, strength),
            Root::Constraint(id) => {
                let variables: SmallVec<[_; 4]> = self.constraints[id].movable().collect();
                variables.into_iter().for_each(|variable| self.raise_ceiling(variable, strength));
            }
        }
    }

    #[inline]
    pub fn raise_ceiling(&mut self, variable: VariableId, strength: Strength) {
        if self.variables[variable].ceiling < strength {
            self.set_ceiling(variable, strength);
            self.lift_ceilings_above(variable);
        }
    }

    /// Ceilings upstream that are too low go to the very top, so that each is passed once however often others rise.
    /// One with nothing above it goes no higher than it must.
    pub(super) fn lift_ceilings_above(&mut self, start: VariableId) {
        let mut stack: SmallVec<[_; 4]> = smallvec::smallvec![start];
        while let Some(variable) = stack.pop() {
            let Some(id) = self.determinant(variable) else { continue };
            for slot in 0..self.constraints[id].own_operands as usize {
                let input = self.constraints[id].operands()[slot];
                let is_low = self.variables[input.variable].ceiling < self.variables[variable].ceiling;
                if is_low && !input.read_only && self.determinant(input.variable) != Some(id) {
                    let is_source = self.determinant(input.variable).is_none();
                    let ceiling = if is_source { self.variables[variable].ceiling } else { Strength::REQUIRED };
                    self.set_ceiling(input.variable, ceiling);
                    stack.extend((!is_source).then_some(input.variable));
                }
            }
        }
    }

    /// Brings a variable's ceiling down to what its readers need, and its walkabout strength with it.
    pub(super) fn lower_ceiling(&mut self, id: VariableId) {
        let (variable, holder) = (&self.variables[id], self.determinant(id));
        let need = |reader: ConstraintId| match &self.constraints[reader] {
            stated if !stated.role.has_methods() => None,
            stated if stated.line.is_none() => Some(stated.strength()),
            stated if stated.own_operands > MOST_SEARCHED => Some(Strength::REQUIRED),
            _ => self.outputs(reader).map(|(_, output)| self.variables[output].ceiling).max(),
        };
        let movers = variable.readers().iter().filter(|used| !used.read_only).map(|used| used.constraint);
        let needs = movers.filter(|&it| Some(it) != holder).chain(self.runner_up(id)).filter_map(need);
        let ceiling = needs.chain(holder.map(|_| variable.standing.stay)).max().unwrap_or(Strength::WEAKEST);
        if ceiling < variable.ceiling {
            self.set_walkabout(id, variable.walkabout.min(ceiling));
            self.set_ceiling(id, ceiling);
        }
    }

    fn set_ceiling(&mut self, variable: VariableId, strength: Strength) {
        let old = std::mem::replace(&mut self.variables[variable].ceiling, strength);
        self.record(Undo::Ceiling(variable, old));
    }
}
