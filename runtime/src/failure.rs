//! Why a solve has no answer, and how a guard that failed is traced to the constraints that clash.

use std::fmt;

use rustc_hash::FxHashSet;

use crate::constraint::{Form, Role};
use crate::graph::{ConstraintId, Graph, VariableId};
use crate::host::Host;

const READ_ONLY_CYCLE: &str = "a read-only input depends on the constraint that reads it";

/// Why a solve has no answer.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Failure {
    Conflict(Conflict),
    /// A method gave up on these constraints.
    Unsolved {
        constraints: Vec<ConstraintId>,
        reason: String,
        hint: String,
    },
    /// A constraint needs a number where this variable holds something else.
    NotANumber {
        constraint: ConstraintId,
        variable: VariableId,
    },
    /// The host's run of this procedure failed.
    Raised(ConstraintId),
    /// The host ended the solve.
    Stopped,
}

/// A minimal set of required constraints and assignments that cannot all hold.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Conflict {
    pub constraints: Vec<ConstraintId>,
    /// The variables whose assignment is part of the clash.
    pub edits: Vec<VariableId>,
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Conflict(_) => f.write_str("the required constraints cannot all hold"),
            Self::Unsolved { reason, .. } => f.write_str(reason),
            Self::NotANumber { .. } => f.write_str("a constraint needs a number"),
            Self::Raised(_) => f.write_str("a procedure failed"),
            Self::Stopped => f.write_str("the solve was stopped"),
        }
    }
}

impl std::error::Error for Failure {}

impl Failure {
    /// The constraints that it names.
    pub(crate) fn constraints(&self) -> &[ConstraintId] {
        match self {
            Self::Conflict(Conflict { constraints, .. }) | Self::Unsolved { constraints, .. } => constraints,
            Self::NotANumber { constraint, .. } | Self::Raised(constraint) => std::slice::from_ref(constraint),
            Self::Stopped => &[],
        }
    }

    pub(crate) fn is_read_only_cycle(&self) -> bool {
        matches!(self, Self::Unsolved { reason, .. } if reason == READ_ONLY_CYCLE)
    }

    pub(crate) fn not_finite(constraints: Vec<ConstraintId>) -> Self {
        let reason = "a place would become infinite or not a number".into();
        Self::Unsolved {
            constraints,
            reason,
            hint: "check for a division by zero, or values that are too large".into(),
        }
    }

    pub(crate) fn read_only_cycle(constraints: Vec<ConstraintId>) -> Self {
        Self::Unsolved {
            constraints,
            reason: READ_ONLY_CYCLE.into(),
            hint: "remove the `?`, or write the formula with operators and expression functions, which run both ways"
                .into(),
        }
    }
}

impl Conflict {
    /// Adds whatever requires this variable to keep its value.
    pub(crate) fn add_pin(&mut self, graph: &Graph, variable: VariableId) {
        let hold = &graph.variables[variable].hold;
        match hold.explicit {
            _ if hold.editing => self.edits.push(variable),
            // The host asks for these, as there is no constraint to name.
            _ if hold.input => {}
            Some(stay) => self.constraints.push(stay),
            None => self.edits.push(variable),
        }
    }
}

/// What a failed guard comes to.
pub(crate) enum Judgement {
    /// Something upstream can still move, or only a cell can tell which constraints clash.
    NeedsCell,
    Failed(Failure),
}

impl Graph {
    /// Follows a required constraint that does not hold up to the things that decide its variables.
    pub fn judge(&mut self, guard: ConstraintId) -> Judgement {
        if let Some(cycle) = self.thwarting_cycle(guard) {
            return Judgement::Failed(Failure::read_only_cycle(cycle));
        }
        let role = self.constraints[guard].role;
        let mut conflict = Conflict { constraints: vec![guard], edits: Vec::new() };
        if role == Role::Procedure {
            return Judgement::Failed(Failure::Conflict(conflict));
        }
        let seen = self.new_mark();
        let mut stack: Vec<_> = self.constraints[guard].movable().collect();
        let (mut paths_meet, mut form) = (false, self.constraints[guard].form);
        while let Some(variable) = stack.pop() {
            if std::mem::replace(&mut self.variables[variable].mark, seen) == seen {
                paths_meet = true;
                continue;
            }
            let holder = self.determinant(variable).filter(|&id| self.constraints[id].strength().is_required());
            match holder {
                _ if self.is_pinned(variable) => conflict.add_pin(self, variable),
                _ if self.is_set_by_procedure(variable) => {}
                _ if self.variables[variable].region.is_some() => return Judgement::NeedsCell,
                Some(id) => {
                    conflict.constraints.push(id);
                    form = form.max(self.constraints[id].form);
                    stack.extend(self.constraints[id].movable().filter(|&input| input != variable));
                }
                None if role == Role::Bound => return Judgement::NeedsCell,
                // Something weaker could have made way, had that not closed a cycle.
                None => return Judgement::Failed(Failure::read_only_cycle(conflict.constraints)),
            }
        }
        // Along a tree every constraint is needed. Where paths meet, terms may cancel.
        if (paths_meet && form <= Form::Linear) || form == Form::Linear {
            return Judgement::NeedsCell;
        }
        Judgement::Failed(Failure::Conflict(conflict))
    }

    /// The procedures in a conflict, and then the preferred ones that set its variables.
    pub fn procedures_to_blame(&self, conflict: &[ConstraintId]) -> Vec<ConstraintId> {
        let variables = conflict.iter().flat_map(|&id| self.constraints[id].movable());
        let holders = variables.filter_map(|variable| self.determinant(variable));
        let preferred = holders.filter(|&id| !self.constraints[id].strength().is_required());
        let mut seen = FxHashSet::default();
        let suspects = conflict.iter().copied().chain(preferred);
        suspects.filter(|&id| self.constraints[id].role == Role::Procedure && seen.insert(id)).collect()
    }

    /// Adds to a conflict the stays and edits that made its constants so, as far as it needs them.
    pub fn add_constants(&mut self, conflict: &mut Conflict, host: &mut dyn Host) {
        let mut constants: Vec<_> =
            conflict.constraints.iter().flat_map(|&id| self.constraints[id].constants()).collect();
        let (mentions, mut seen) = (constants.len(), FxHashSet::default());
        constants.retain(|&constant| seen.insert(constant));
        // One that stands in several constraints may cancel out.
        if constants.len() < mentions
            && let Some(least) = self.conflict_with_constants_as_unknowns(conflict, host)
        {
            return *conflict = least;
        }
        constants.retain(|constant| !conflict.edits.contains(constant));
        constants.into_iter().for_each(|constant| conflict.add_pin(self, constant));
    }

    /// `None` unless a linear cell can tell.
    fn conflict_with_constants_as_unknowns(&mut self, conflict: &Conflict, host: &mut dyn Host) -> Option<Conflict> {
        let is_freed = |variable: VariableId| {
            let hold = &self.variables[variable].hold;
            !hold.input || hold.editing
        };
        let mut model = self.linear_model(None, &conflict.constraints, is_freed)?;
        match model.solve(self, &[], host) {
            Err(Failure::Conflict(least)) => Some(least),
            _ => None,
        }
    }

    /// Adds to a conflict the required constraints that carried this statement's change to its fixed inputs.
    pub fn add_causes(&mut self, conflict: &mut Conflict) {
        let seen = self.new_mark();
        conflict.constraints.iter().for_each(|&id| self.constraints[id].mark = seen);
        conflict.edits.iter().for_each(|&variable| self.variables[variable].mark = seen);
        let (clashing, mut next) = (conflict.constraints.len(), 0);
        while let Some(&id) = conflict.constraints.get(next) {
            next += 1;
            let is_procedure = self.constraints[id].role == Role::Procedure;
            for operand in self.constraints[id].constraint.operands.clone() {
                let variable = operand.variable;
                let is_argument = !operand.read_only && (is_procedure || self.is_set_by_procedure(variable));
                let changed = self.was_written(variable) || self.variables[variable].age.is_none();
                let matters = is_argument || ((operand.read_only || next > clashing) && changed);
                if !matters || std::mem::replace(&mut self.variables[variable].mark, seen) == seen {
                    continue;
                }
                let mut causes = Conflict::default();
                self.required_causes(variable, &mut causes);
                conflict
                    .edits
                    .extend(causes.edits.into_iter().filter(|edit| !conflict.edits.contains(edit)).collect::<Vec<_>>());
                for cause in causes.constraints {
                    if std::mem::replace(&mut self.constraints[cause].mark, seen) != seen {
                        conflict.constraints.push(cause);
                    }
                }
            }
        }
    }

    fn required_causes(&mut self, variable: VariableId, causes: &mut Conflict) {
        if self.is_pinned(variable) {
            return causes.add_pin(self, variable);
        }
        let (constraints, kept) = self.support(variable);
        causes.constraints.extend(constraints.into_iter().filter(|&id| self.constraints[id].strength().is_required()));
        kept.into_iter().filter(|&it| self.is_pinned(it)).for_each(|pinned| causes.add_pin(self, pinned));
    }
}
