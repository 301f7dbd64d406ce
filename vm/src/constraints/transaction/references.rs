//! A preference on references must not break a stronger constraint through the structure that follows them.
//!
//! The solver cannot see that coming. So the preference is met, and is taken back if that turns out to do harm.

use holdfast_runtime::{ConstraintId, Relation, Strength, VariableId};

use super::{Reach, Transactor};
use crate::constraints::places::is_about;
use crate::constraints::stating::Piece;
use crate::memory::Value;

/// The preferences on references that one settling has looked into.
#[derive(Default)]
pub(super) struct Inquiry {
    /// One that has been taken back on suspicion, with how stronger things stood while it was met.
    suspect: Option<(Piece, Strength, Harm)>,
    cleared: Vec<Strength>,
}

#[derive(Default)]
struct Harm {
    around: Vec<VariableId>,
    /// The stronger preferences that are not met, strongest first, each with its error.
    unmet: Vec<(Strength, f64)>,
    /// The variables that keep their values more strongly, with those values.
    kept: Vec<(VariableId, Value)>,
}

impl Transactor<'_> {
    /// For when the structure has settled. Returns whether it has changed its mind, so that it must settle again.
    pub(super) fn reconsider_references(&mut self, inquiry: &mut Inquiry, has_failed: bool) -> bool {
        if let Some((piece, strength, before)) = inquiry.suspect.take()
            && (has_failed || !self.has_lessened(&before, strength))
        {
            inquiry.cleared.push(strength);
            self.structure.set_yielding(piece, false);
            return true;
        }
        let culprits =
            self.places.replaced_references().iter().filter_map(|&variable| self.preference_behind(variable));
        let Some((strength, id)) = culprits.filter(|(strength, _)| !inquiry.cleared.contains(strength)).min() else {
            return false;
        };
        let piece = self.structure.piece(id);
        if !has_failed {
            let harm = self.harm_above(strength, &[]);
            if harm.unmet.is_empty() && harm.kept.is_empty() {
                return false;
            }
            inquiry.suspect = Some((piece, strength, harm));
        }
        self.structure.set_yielding(piece, true);
        true
    }

    /// The preference that has handed a variable its object, through any required equations.
    fn preference_behind(&self, mut variable: VariableId) -> Option<(Strength, ConstraintId)> {
        for _ in 0..self.solver.constraint_count() {
            self.solver.rank(variable)?;
            let id =
                self.solver.constraints_on(variable).find(|&id| self.solver.outputs(id).any(|it| it == variable))?;
            let same = self.solver.constraint(id).filter(|it| it.relation == Relation::Same)?;
            if !same.strength.is_required() {
                return Some((same.strength, id));
            }
            variable = same.operands.iter().map(|operand| operand.variable).find(|&other| other != variable)?;
        }
        None
    }

    /// How all that is stronger stands, around these variables and the lines that have been walked again.
    fn harm_above(&mut self, strength: Strength, around: &[VariableId]) -> Harm {
        let walked =
            self.structure.walked_pieces().filter_map(|id| self.solver.constraint(id)).flat_map(|it| &it.operands);
        let (reach, mut harm) = (
            Reach::of(self.solver, walked.map(|operand| operand.variable).chain(around.iter().copied())),
            Harm::default(),
        );
        for &id in &reach.constraints {
            let Some(own) =
                self.solver.constraint(id).map(|it| it.strength).filter(|&it| it > strength && !it.is_required())
            else {
                continue;
            };
            harm.unmet.extend(
                Some(self.solving(|solver, host| solver.error(id, host))).filter(|&it| it != 0.0).map(|it| (own, it)),
            );
        }
        harm.unmet.sort_by_key(|&(strength, _)| std::cmp::Reverse(strength));
        let is_kept =
            |it: &VariableId| self.solver.keeping(*it).0 > strength && !self.solver.keeping(*it).0.is_required();
        let kept = reach.variables.iter().copied().filter(is_kept).map(|it| (it, self.places.place(it).value()));
        Harm {
            kept: kept.filter(|(_, value)| value.is_number()).collect(),
            around: reach.variables.iter().copied().collect(),
            ..harm
        }
    }

    fn has_lessened(&mut self, before: &Harm, strength: Strength) -> bool {
        let now = self.harm_above(strength, &before.around);
        let error_now = |strength| now.unmet.iter().find(|it| it.0 == strength).map_or(0.0, |it| it.1);
        before.unmet.iter().any(|&(strength, error)| error_now(strength) < error - 1e-9 * error.abs())
            || before.kept.iter().any(|&(variable, value)| !is_about(self.places.place(variable).value(), value))
    }
}
