//! Holds: how strongly each variable keeps its value, and why.
//!
//! A variable's rank, its stays and an edit of it all ask for the same thing, so only the strongest of them counts.

use super::{ConstraintId, Graph, Undo, Variable, VariableId};
use crate::strength::{Rank, Strength};

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Hold {
    /// Some constraint names it, or did when the transaction began. Otherwise `rank` means nothing.
    pub named: bool,
    pub rank: Rank,
    /// It held nil when the statement began.
    pub nil: bool,
    /// It held nil, and got its number for want of anything to decide it.
    pub from_nil: bool,
    /// It is being assigned to, and must take its new value.
    pub editing: bool,
    /// Only an edit changes it. It never counts as nil.
    pub input: bool,
    /// Its constraints have been classified with it as read-only.
    pub constant: bool,
    /// The strongest stay that names it.
    pub explicit: Option<ConstraintId>,
    /// The strongest of the above.
    pub stay: Strength,
    /// Keeping its value would close a cycle through a read-only input.
    pub thwarted: bool,
    /// It is part of the reason why a constraint or a stay is thwarted.
    pub tangled: bool,
}

impl Default for Hold {
    fn default() -> Self {
        Self {
            named: false,
            rank: Rank::Given,
            nil: false,
            from_nil: false,
            editing: false,
            input: false,
            constant: false,
            explicit: None,
            stay: Strength::WEAKEST,
            thwarted: false,
            tangled: false,
        }
    }
}

impl Hold {
    /// Of an input that no constraint names.
    pub fn of_input() -> Self {
        Self { input: true, constant: true, stay: Strength::REQUIRED_STAY, ..Self::default() }
    }
}

impl Graph {
    /// Changes a variable's hold, and returns its strength from before. The caller vouches for the method graph.
    #[inline]
    pub fn set_hold(&mut self, id: VariableId, change: impl FnOnce(&mut Hold)) -> Strength {
        let variable = &mut self.variables[id];
        let old = variable.hold;
        let hold = &mut variable.hold;
        change(hold);
        hold.nil &= !hold.input;
        hold.stay = match variable.age {
            _ if hold.input => Strength::REQUIRED_STAY,
            Some(age) => Strength::implicit(hold.rank, age, hold.nil),
            None => Strength::WEAKEST,
        };
        if let Some(stay) = hold.explicit.filter(|_| !hold.nil) {
            let strength = self.constraints[stay].strength().min(Strength::REQUIRED_STAY);
            hold.stay = hold.stay.max(strength);
        }
        if hold.editing {
            hold.stay = hold.stay.max(Strength::EDIT);
        }
        if hold.constant != (hold.stay == Strength::REQUIRED_STAY) && variable.domains == 0 {
            self.to_fold.push(id);
        }
        if let Some(region) = variable.region.filter(|_| variable.hold.stay != old.stay) {
            self.regions[region].note_strength_change(id);
        }
        self.record(Undo::Hold(id, old));
        self.grounds.stir(id);
        old.stay
    }

    /// As [`Graph::set_hold`] for the rank alone, with a short cut for the usual variable outside a transaction.
    #[inline(always)]
    pub fn rank_as_assigned(&mut self, id: VariableId, stamp: u64) {
        let Variable { hold, age, region, .. } = &mut self.variables[id];
        let rank = Rank::Assigned(stamp);
        match (*age, *region, hold.explicit) {
            _ if self.depth == 0 && hold.stay == Strength::REQUIRED_STAY => hold.rank = rank,
            (Some(age), None, None) if self.depth == 0 && !hold.editing => {
                (hold.rank, hold.stay) = (rank, Strength::implicit(rank, age, hold.nil));
                hold.from_nil = false;
            }
            _ => self.set_any_rank(id, rank),
        }
    }

    #[inline(never)]
    fn set_any_rank(&mut self, id: VariableId, rank: Rank) {
        self.set_hold(id, |hold| (hold.rank, hold.from_nil) = (rank, false));
    }

    /// Changes a variable's hold, and notes what the planner must look at again.
    pub fn update_hold(&mut self, id: VariableId, change: impl FnOnce(&mut Hold)) {
        let was_editing = self.variables[id].hold.editing;
        let before = self.set_hold(id, change);
        let variable = &self.variables[id];
        let keeps_its_value = self.determinant(id).is_none();
        if variable.hold.stay < before {
            if keeps_its_value {
                self.pending.loosened.push(id);
                self.pending.untangled.extend(variable.hold.tangled.then_some(id));
            }
            // When an edit ends, the solver wakes the cell only if something in it can pull back.
            self.pending.woken.extend(variable.region.filter(|_| !was_editing));
        } else if variable.hold.stay > before && !keeps_its_value {
            self.pending.tightened.push(id);
            if variable.hold.thwarted {
                self.set_hold(id, |hold| hold.thwarted = false);
            }
        }
    }

    /// Whether the variable is required to keep its value.
    pub fn is_pinned(&self, id: VariableId) -> bool {
        self.variables[id].hold.stay.is_required()
    }

    /// The stay that decides how strongly the variable keeps its value, unless its rank does.
    pub fn ruling_stay(&self, id: VariableId) -> Option<ConstraintId> {
        let hold = &self.variables[id].hold;
        let rules = |stay: &ConstraintId| self.constraints[*stay].strength() >= hold.stay;
        hold.explicit.filter(rules).filter(|_| !hold.nil)
    }

    pub(super) fn name_operands(&mut self, id: ConstraintId, first: usize) {
        for slot in first..self.constraints[id].operands().len() {
            let variable = self.constraints[id].operands()[slot].variable;
            if !self.variables[variable].hold.named {
                self.set_hold(variable, |hold| (hold.named, hold.rank) = (true, Rank::Given));
                self.set_walkabout(variable, Strength::WEAKEST);
                self.pending.named.push(variable);
            }
        }
    }

    pub(super) fn add_stay(&mut self, stay: ConstraintId) {
        let variable = self.constraints[stay].operands()[0].variable;
        let strength = |id| self.constraints[id].strength();
        if self.variables[variable].hold.explicit.is_none_or(|other| strength(other) < strength(stay)) {
            self.update_hold(variable, |hold| hold.explicit = Some(stay));
        }
    }

    pub(super) fn drop_stay(&mut self, stay: ConstraintId) {
        let variable = self.constraints[stay].operands()[0].variable;
        if self.variables[variable].hold.explicit == Some(stay) {
            let next = self.strongest_stay(variable);
            self.update_hold(variable, |hold| hold.explicit = next);
        }
    }
}
