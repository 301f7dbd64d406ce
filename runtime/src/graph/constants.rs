//! Constants: inputs, and variables under a required stay.
//!
//! No solve can move one, so every constraint takes it as read-only, whatever was stated. That makes `rate * x` linear,
//! and keeps a cell from spreading through a value that many constraints share. A finite variable is left to its search,
//! and a procedure keeps its operands, since a line may run as long as it gives a constant the value that it has.

use super::{ConstraintId, Graph, Stated, Undo, VariableId};
use crate::constraint::{Constraint, Form, Operand, Relation, Role, classify};
use crate::strength::Strength;

/// A variable with more constraints than this becomes a constant only when a cell takes it in. Propagation is as quick
/// either way, and a stay may then come and go on it at no cost.
const MOST_FOLDED_AT_ONCE: usize = 32;

/// How the solver takes a constraint, given which of its variables are constants.
#[derive(PartialEq)]
pub(crate) struct Classification {
    pub role: Role,
    pub form: Form,
    /// Its operands with the constants made read-only, if there are any.
    pub folded: Option<Box<[Operand]>>,
}

impl Stated {
    /// The constants that it was stated to move.
    pub fn constants(&self) -> impl Iterator<Item = VariableId> + '_ {
        let pairs = self.folded.iter().flatten().zip(&self.constraint.operands);
        pairs.filter(|(folded, stated)| folded != stated).map(|(folded, _)| folded.variable)
    }

    /// Its form if these variables were not constants.
    pub fn form_without(&self, is_freed: impl Fn(VariableId) -> bool) -> Form {
        let pairs = self.operands().iter().zip(&self.constraint.operands);
        let operands: Vec<_> = pairs.map(|(now, stated)| *if is_freed(now.variable) { stated } else { now }).collect();
        classify(&self.constraint, &operands, self.is_searched).1
    }
}

impl Graph {
    pub(super) fn classify(&self, constraint: &Constraint, is_searched: bool) -> Classification {
        let is_constant = |it: &Operand| !it.read_only && self.variables[it.variable].hold.constant;
        let may_fold = !matches!(constraint.relation, Relation::Stay | Relation::Procedure { .. });
        let folded: Option<Box<[Operand]>> = (may_fold && constraint.operands.iter().any(is_constant)).then(|| {
            constraint.operands.iter().map(|it| Operand { read_only: it.read_only || is_constant(it), ..*it }).collect()
        });
        let (role, form) = classify(constraint, folded.as_deref().unwrap_or(&constraint.operands), is_searched);
        Classification { role, form, folded }
    }

    /// Whether a variable has become a constant, or stopped being one, since its constraints were classified.
    #[inline]
    fn is_misclassified(&self, id: VariableId) -> bool {
        let Some(variable) = self.variables.get(id) else { return false };
        let is_held = variable.domains == 0 && variable.hold.stay == Strength::REQUIRED_STAY;
        let is_worth_folding = || variable.uses.len() <= MOST_FOLDED_AT_ONCE || variable.region.is_some();
        if variable.hold.constant { !is_held } else { is_held && is_worth_folding() }
    }

    /// Called after any change that [`Graph::is_misclassified`] depends on.
    #[inline]
    pub fn review_constancy(&mut self, id: VariableId) {
        if self.is_misclassified(id) {
            self.to_fold.push(id);
        }
    }

    /// Whether [`Graph::fold_constants`] has anything to do.
    #[inline]
    pub fn has_constants_to_fold(&self) -> bool {
        self.to_fold.iter().any(|&id| self.is_misclassified(id))
    }

    /// Classifies again the constraints on each variable that has become a constant, or stopped being one.
    pub fn fold_constants(&mut self) {
        let mut affected = Vec::new();
        while let Some(id) = self.to_fold.pop() {
            if self.is_misclassified(id) {
                self.set_hold(id, |hold| hold.constant = !hold.constant);
                self.bump(id);
                self.variables[id].region.into_iter().for_each(|region| self.dissolve(region));
                affected.extend(self.users(id));
            }
        }
        affected.sort_unstable();
        affected.dedup();
        affected.into_iter().for_each(|id| self.reclassify(id));
    }

    /// Has the next solve take a constraint as new, if its classification has changed.
    pub(super) fn reclassify(&mut self, id: ConstraintId) {
        let stated = &self.constraints[id];
        let mut new = self.classify(&stated.constraint, stated.is_searched);
        if stated.concession.has_yielded {
            new.role = Role::Check;
        }
        if new.role == stated.role && new.folded == stated.folded {
            return;
        }
        match stated.region {
            Some(region) if new.folded != stated.folded => self.dissolve(region),
            _ => self.leave_region(id),
        }
        self.revoke(id);
        self.set_thwarted(id, false);
        let old = self.swap_classification(id, new);
        if old.role == Role::Stay {
            self.drop_stay(id);
        }
        self.record(Undo::Classified(id, Box::new(old)));
        self.announce(id);
    }

    pub(super) fn swap_classification(&mut self, id: ConstraintId, new: Classification) -> Classification {
        self.unlink(id);
        let stated = &mut self.constraints[id];
        let old = Classification { role: stated.role, form: stated.form, folded: stated.folded.take() };
        (stated.role, stated.form, stated.folded) = (new.role, new.form, new.folded);
        self.link(id);
        old
    }
}
