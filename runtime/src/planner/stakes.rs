//! Stakes: for each variable, an upper bound on all that could be affected if it became easier to set.
//!
//! That is whatever is unenforced downstream, and the walkabout strengths there. A variable whose stay is as strong as its
//! stake can lose a constraint without anything downstream being looked at, so taking a chain apart from its head is
//! linear. A stake is never below one downstream of it.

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
            Root::Stay(variable) => self.raise_stake(variable, strength),
            Root::Constraint(id) => {
                let variables: SmallVec<[_; 4]> = self.constraints[id].movable().collect();
                variables.into_iter().for_each(|variable| self.raise_stake(variable, strength));
            }
        }
    }

    #[inline]
    pub fn raise_stake(&mut self, variable: VariableId, strength: Strength) {
        if self.variables[variable].stake < strength {
            self.set_stake(variable, strength);
            self.lift_stakes_above(variable);
        }
    }

    /// Stakes upstream that are too low go to the very top, so that each is passed once however often others rise.
    /// One with nothing above it goes no higher than it must.
    pub(super) fn lift_stakes_above(&mut self, start: VariableId) {
        let mut stack: SmallVec<[_; 4]> = smallvec::smallvec![start];
        while let Some(variable) = stack.pop() {
            let Some(id) = self.determinant(variable) else { continue };
            for slot in 0..self.constraints[id].own_operands as usize {
                let input = self.constraints[id].operands()[slot];
                let is_low = self.variables[input.variable].stake < self.variables[variable].stake;
                if is_low && !input.read_only && self.determinant(input.variable) != Some(id) {
                    let is_source = self.determinant(input.variable).is_none();
                    let stake = if is_source { self.variables[variable].stake } else { Strength::REQUIRED };
                    self.set_stake(input.variable, stake);
                    stack.extend((!is_source).then_some(input.variable));
                }
            }
        }
    }

    /// Brings a variable's stake down to what its readers need, and its walkabout strength with it.
    pub(super) fn lower_stake(&mut self, id: VariableId) {
        let (variable, holder) = (&self.variables[id], self.determinant(id));
        let need = |reader: ConstraintId| match &self.constraints[reader] {
            stated if !stated.role.has_methods() => None,
            stated if stated.line.is_none() => Some(stated.strength()),
            stated if stated.own_operands > MOST_SEARCHED => Some(Strength::REQUIRED),
            _ => self.outputs(reader).map(|(_, output)| self.variables[output].stake).max(),
        };
        let movers = variable.readers().iter().filter(|used| !used.read_only).map(|used| used.constraint);
        let needs = movers.filter(|&it| Some(it) != holder).chain(self.runner_up(id)).filter_map(need);
        let stake = needs.chain(holder.map(|_| variable.hold.stay)).max().unwrap_or(Strength::WEAKEST);
        if stake < variable.stake {
            self.set_walkabout(id, variable.walkabout.min(stake));
            self.set_stake(id, stake);
        }
    }

    fn set_stake(&mut self, variable: VariableId, strength: Strength) {
        let old = std::mem::replace(&mut self.variables[variable].stake, strength);
        self.record(Undo::Stake(variable, old));
    }
}
