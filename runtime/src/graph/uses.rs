//! The lists of which constraints name each variable.
//!
//! Stays, and preferred equations with a single operand, are *wishes*. They read nothing, and only the strongest on a
//! variable can be enforced, so they are kept apart and in order: any number of them costs a solve no more than one.

use std::cmp::Reverse;

use super::{ConstraintId, Graph, Stated, Variable, VariableId};
use crate::constraint::{Operand, Role};
use crate::strength::Strength;

/// One use of a variable by a constraint.
#[derive(Clone, Copy)]
pub(crate) struct Use {
    pub constraint: ConstraintId,
    pub slot: u32,
    pub read_only: bool,
}

/// Sorts by variable, then stays after equations, then strongest first.
pub(super) type Wish = (VariableId, bool, Reverse<Strength>, Option<ConstraintId>);

impl Stated {
    fn as_wish(&self, id: ConstraintId) -> Option<Wish> {
        let is_stay = self.role == Role::Stay;
        let is_wish = is_stay || (self.role == Role::Equation && !self.strength().is_required());
        (is_wish && self.operands().len() == 1)
            .then(|| (self.operands()[0].variable, is_stay, Reverse(self.strength()), Some(id)))
    }
}

impl Variable {
    /// Its uses other than wishes.
    pub fn readers(&self) -> &[Use] {
        &self.uses[..self.readers as usize]
    }
}

impl Graph {
    /// The constraints that name a variable.
    pub fn users(&self, variable: VariableId) -> impl Iterator<Item = ConstraintId> + '_ {
        self.variables[variable].uses.iter().map(|used| used.constraint)
    }

    pub(super) fn strongest_stay(&self, variable: VariableId) -> Option<ConstraintId> {
        self.strongest_wish(variable, true)
    }

    /// The strongest unenforced equation among a variable's wishes.
    pub fn runner_up(&self, variable: VariableId) -> Option<ConstraintId> {
        self.strongest_wish(variable, false)
    }

    #[inline]
    fn strongest_wish(&self, id: VariableId, stay: bool) -> Option<ConstraintId> {
        let variable = &self.variables[id];
        if variable.uses.len() == variable.readers as usize {
            return None;
        }
        let wishes = self
            .wishes
            .range((id, stay, Reverse(Strength::REQUIRED), None)..)
            .take_while(|it| (it.0, it.1) == (id, stay));
        wishes.filter_map(|wish| wish.3).find(|&wish| self.constraints[wish].line.is_none())
    }

    pub(super) fn swap_reads(&mut self, id: ConstraintId, reads: &[VariableId]) -> Vec<VariableId> {
        let own = self.constraints[id].own_operands as usize;
        self.unlink_from(id, own);
        let operands = &mut self.constraints[id].constraint.operands;
        let old = operands.drain(own..).map(|operand| operand.variable).collect();
        operands.extend(reads.iter().map(|&variable| Operand { variable, read_only: true }));
        self.link_from(id, own);
        old
    }

    pub(super) fn link(&mut self, id: ConstraintId) {
        self.link_from(id, 0);
        self.constraints[id].attached = true;
        self.wishes.extend(self.constraints[id].as_wish(id));
        if let Some(variable) = self.constraints[id].constraint.domain_of() {
            self.variables[variable].domains += 1;
            self.review_constancy(variable);
        }
    }

    pub(super) fn unlink(&mut self, id: ConstraintId) {
        self.unlink_from(id, 0);
        self.constraints[id].attached = false;
        if let Some(wish) = self.constraints[id].as_wish(id) {
            self.wishes.remove(&wish);
        }
        if let Some(variable) = self.constraints[id].constraint.domain_of() {
            self.variables[variable].domains -= 1;
            self.review_constancy(variable);
        }
    }

    fn link_from(&mut self, id: ConstraintId, first: usize) {
        let is_reader = self.constraints[id].as_wish(id).is_none();
        for slot in first..self.constraints[id].operands().len() {
            let Operand { variable, read_only } = self.constraints[id].operands()[slot];
            let Variable { uses, readers, .. } = &mut self.variables[variable];
            let (last, first_wish) = (uses.len() as u32, *readers);
            self.constraints[id].positions.push(last);
            uses.push(Use { constraint: id, slot: slot as u32, read_only });
            if is_reader {
                *readers += 1;
                self.swap_uses(variable, last, first_wish);
            }
            self.bump(variable);
        }
    }

    fn unlink_from(&mut self, id: ConstraintId, first: usize) {
        for slot in first..self.constraints[id].operands().len() {
            let variable = self.constraints[id].operands()[slot].variable;
            let (position, readers) = (self.constraints[id].positions[slot], self.variables[variable].readers);
            if position < readers {
                self.variables[variable].readers -= 1;
                self.swap_uses(variable, position, readers - 1);
            }
            let last = self.variables[variable].uses.len() as u32 - 1;
            self.swap_uses(variable, self.constraints[id].positions[slot], last);
            self.variables[variable].uses.pop();
            if last == 0 {
                self.maybe_orphans.push(variable);
            }
            self.bump(variable);
        }
        self.constraints[id].positions.truncate(first);
    }

    #[inline]
    fn swap_uses(&mut self, variable: VariableId, a: u32, b: u32) {
        if a != b {
            let uses = &mut self.variables[variable].uses;
            uses.swap(a as usize, b as usize);
            for position in [a, b] {
                let used = uses[position as usize];
                self.constraints[used.constraint].positions[used.slot as usize] = position;
            }
        }
    }
}
