//! What the next solve must look at.

use super::{ConstraintId, RegionId, VariableId};

/// What has changed since the last solve.
#[derive(Default)]
pub(crate) struct Pending {
    /// New constraints, whose nil operands may have to become numbers.
    pub added: Vec<ConstraintId>,
    /// Variables that were first named, whose rank depends on whether they hold nil.
    pub named: Vec<VariableId>,
    /// Constraints that may not hold yet.
    pub unmet: Vec<ConstraintId>,
    /// Variables whose new values have not been passed on.
    pub moved: Vec<VariableId>,
    pub woken: Vec<RegionId>,
    /// Variables that became easier to set, so that walkabout strengths downstream are too high.
    pub loosened: Vec<VariableId>,
    /// Variables that became keener to keep their values.
    pub tightened: Vec<VariableId>,
    /// Constraints that want a method.
    pub unplanned: Vec<ConstraintId>,
    /// Constraints whose method changed, so that a cycle may have formed.
    pub rerouted: Vec<ConstraintId>,
    /// Variables of a cell whose determining constraint changed.
    pub reopened: Vec<VariableId>,
    /// Tangled variables on which something gave way.
    pub untangled: Vec<VariableId>,
}

impl Pending {
    pub fn is_empty(&self) -> bool {
        let constraints = [&self.added, &self.unmet, &self.unplanned, &self.rerouted];
        let variables = [&self.named, &self.moved, &self.loosened, &self.tightened, &self.reopened, &self.untangled];
        constraints.iter().all(|list| list.is_empty())
            && variables.iter().all(|list| list.is_empty())
            && self.woken.is_empty()
    }

    pub fn append(&mut self, later: Self) {
        self.added.extend(later.added);
        self.named.extend(later.named);
        self.unmet.extend(later.unmet);
        self.moved.extend(later.moved);
        self.woken.extend(later.woken);
        self.loosened.extend(later.loosened);
        self.tightened.extend(later.tightened);
        self.unplanned.extend(later.unplanned);
        self.rerouted.extend(later.rerouted);
        self.reopened.extend(later.reopened);
        self.untangled.extend(later.untangled);
    }
}
