//! Turns a failed solve into an error that shows each constraint in its source, with its values and a way out.

use holdfast_compiler::bytecode::Span;
use holdfast_runtime::{Conflict, ConstraintId, Diagnosis, Failure, VariableId};

use super::Reporter;
use super::advice::Clash;
use super::faults::Fault;
use super::labels::{MOST_VALUES, lies_in};
use crate::constraints::places::NodeId;
use crate::constraints::stating::StatementId;
use crate::error::{Error, ErrorKind, counted, error};
use crate::memory::{Container, Place};
use crate::world::format_number;

/// The label on an assignment that has failed.
pub const REFUSED: &str = "this is refused, and changes nothing";

/// The statement that a solve is for.
#[derive(Clone, Copy, PartialEq)]
pub enum Cause {
    /// Or any other change to values or shapes.
    Assignment,
    Statement(StatementId),
    /// The class constraints of a new instance, with its arguments.
    Construction(StatementId),
    Question,
    /// One step of `advance`, whose earlier steps stay.
    TimeStep,
}

impl Reporter<'_> {
    /// For use before the rollback, while the values that did not fit are still there. `inputs` are those whose
    /// holding is part of a conflict, and `raised` is what code has raised.
    #[cold]
    pub fn failure(
        &self,
        failure: Failure,
        cause: Cause,
        inputs: &[VariableId],
        raised: &[(NodeId, Box<Error>)],
    ) -> Box<Error> {
        let diagnosis = self.solver.diagnosis(&failure);
        match failure {
            Failure::Conflict(conflict) => self.conflict(conflict, inputs, cause),
            Failure::Unsolved { constraints, reason, hint } => {
                self.unsolved(&self.in_order(constraints, cause), reason, hint, cause, diagnosis)
            }
            Failure::NotANumber { constraint, variable } => {
                let place = self.places.place(variable);
                let subject = match self.places.home(variable).is_helper {
                    true => "a formula in it gives".to_owned(),
                    false => format!("`{}` is", self.name_of(place)),
                };
                let error =
                    error!(Type, "a constraint needs a number, but {subject} {}", self.world.a_type(place.value()));
                self.refused(self.with_sources(error, &[constraint]), cause)
            }
            Failure::Raised(constraint) => self.raised(constraint, raised, cause),
            other => error!(Unsolved, "{other}"),
        }
    }

    /// The refusal of a change to what the formula at `span` gives.
    pub fn computed(&self, container: Container, span: Span) -> Box<Error> {
        let what = self.world.a_type(container.value());
        let mut error = error!(Conflict, "{what} that a constraint computes cannot be changed")
            .with_label(span, "this computes it, and runs forward only")
            .with_help("change what the formula reads, or work on a copy");
        error.constraints = [span, self.statement].map(|span| self.world.program().text(span).to_owned()).into();
        error
    }

    fn unsolved(
        &self,
        constraints: &[ConstraintId],
        reason: String,
        hint: String,
        cause: Cause,
        diagnosis: Option<&Diagnosis>,
    ) -> Box<Error> {
        let undefined = constraints.iter().find_map(|&id| match self.fault_in(id)? {
            Fault::Undefined { doing, advice } => Some((id, doing, advice)),
            Fault::OffBy(_) => None,
        });
        let mut error = match undefined {
            Some((id, doing, advice)) => {
                self.with_sources(error!(Unsolved, "a constraint {doing}"), &[id]).with_help(advice)
            }
            None => self.with_sources(error!(Unsolved, "{reason}"), constraints),
        };
        error.help = error.help.or(Some(hint).filter(|hint| !hint.is_empty()));
        let mut error = self.refused(error, cause);
        error.notes.extend(diagnosis.into_iter().flat_map(|diagnosis| self.notes_on_search(diagnosis)));
        error
    }

    /// Which equations the search was for, how near it came, and what steers it.
    fn notes_on_search(&self, Diagnosis { block, worst, guesses, .. }: &Diagnosis) -> Vec<String> {
        let equations = block.iter().filter(|&&id| !self.structure.piece(id).is_helper).count();
        let guesses: Vec<_> = guesses.iter().map(|&guess| self.places.place(guess)).collect();
        let paths = self.paths_to(guesses.iter().take(MOST_VALUES).copied());
        let together = format!("this block of {} must be solved together", counted(equations, "equation"));
        let nearest = worst.map(|(id, gap)| {
            let gap = format_number(format!("{gap:.2e}").parse().unwrap_or(gap));
            format!("at the nearest, the worst residual was {gap}, in `{}`", self.text_of(id))
        });
        let starts = format!("the search starts from these guesses: {}", self.with_values(&guesses, &paths));
        [(equations > 1).then_some(together), nearest, (!guesses.is_empty()).then_some(starts)]
            .into_iter()
            .flatten()
            .collect()
    }

    /// The error of code that a constraint ran, with the constraint and the statement that set it off.
    fn raised(&self, constraint: ConstraintId, raised: &[(NodeId, Box<Error>)], cause: Cause) -> Box<Error> {
        let piece = self.structure.piece(constraint);
        let raised = raised.iter().rfind(|(node, _)| *node == piece.node);
        let mut error = raised.map_or_else(|| error!(Unsolved, "code in a constraint failed"), |(_, it)| it.clone());
        let places = self.places_named(constraint);
        if let Some(copy) = self.about_a_copy(constraint).filter(|_| places.is_empty()) {
            error = error.with_help(copy);
        }
        let values = self.with_values(&places, &self.paths_to(places.iter().take(MOST_VALUES).copied()));
        error.labels.push(match error.span.filter(|&span| lies_in(span, piece.span)) {
            Some(span) if values.is_empty() => (span, "this is in a constraint".into()),
            Some(span) => (span, format!("in this constraint, {values}")),
            None if values.is_empty() => (piece.span, "this constraint ran it".into()),
            None => (piece.span, format!("this constraint ran it, and {values}")),
        });
        let is_unguessed = |place: &&Place| place.exists() && place.get().is_nil() && !self.places.is_input(**place);
        if let Some(&place) = places.iter().find(is_unguessed).filter(|_| error.kind == ErrorKind::Type) {
            let name = self.name_of(place);
            error.help.get_or_insert(format!("if `{name}` is an unknown number, give it a starting guess, such as 1"));
        }
        self.refused(error, cause)
    }

    /// Says what has become of the statement, at the statement unless that is marked already.
    pub(super) fn refused(&self, error: Box<Error>, cause: Cause) -> Box<Error> {
        let statement = self.statement;
        if statement.start < statement.end && !error.labels.iter().any(|label| lies_in(label.0, statement)) {
            let label = match cause {
                Cause::TimeStep => "this goes as far as it can, and stops there",
                _ => REFUSED,
            };
            return error.with_label(statement, label);
        }
        if error.notes.is_empty() && cause != Cause::TimeStep { error.with_note("nothing has changed") } else { error }
    }

    fn conflict(
        &self,
        Conflict { constraints, mut edits }: Conflict,
        inputs: &[VariableId],
        cause: Cause,
    ) -> Box<Error> {
        let constraints = self.in_order(constraints, cause);
        let structure = self.structure;
        let lines: Vec<_> = constraints.iter().copied().filter(|&id| !self.structure.piece(id).is_helper).collect();
        edits.sort_by_key(|&edit| (self.places.home(edit).place.container.age(), self.places.home(edit).place.index));
        let paths = self.paths_to(edits.iter().take(MOST_VALUES).map(|&edit| self.places.home(edit).place));
        let named = |place: Place| (self.place_name(place, &paths), self.world.describe(place.value()));
        let assigned: Vec<_> =
            edits.iter().take(MOST_VALUES).map(|&edit| named(self.places.home(edit).place)).collect();
        let mut assignments: Vec<_> = assigned.iter().map(|(name, value)| format!("{name} = {value}")).collect();
        assignments.extend((edits.len() > MOST_VALUES).then(|| "...".into()));

        let is_own = |id: &ConstraintId| cause == Cause::Statement(structure.statement_of(*id));
        let others = match lines.iter().filter(|id| !is_own(id)).count() {
            1 => "a constraint".to_owned(),
            count => counted(count, "constraint"),
        };
        let message = match (cause, assigned.as_slice()) {
            (Cause::Statement(_), _) if lines.len() == 1 && is_own(&lines[0]) => "this constraint cannot hold".into(),
            (Cause::Statement(_), _) if lines.iter().all(is_own) => "these constraints cannot all hold".into(),
            (Cause::Statement(_), _) => format!("this cannot hold together with {others} in force"),
            (Cause::Construction(_), _) => format!("the new object would break {others}"),
            (_, []) => format!("this change would break {others}"),
            (_, [(name, value)]) => format!("`{name}` cannot be {value} without breaking {others}"),
            _ => format!("`{}` together would break {others}", assignments.join("`, `")),
        };
        let mut error = self.with_sources(error!(Conflict, "{message}"), &constraints);
        error.constraints =
            lines.iter().map(|&id| self.world.program().text(self.structure.piece(id).span).to_owned()).collect();
        let statement = self.world.program().text(self.statement);
        let is_a_line = matches!(cause, Cause::Statement(_)) && lines.last().is_some_and(is_own);
        if !(is_a_line || cause == Cause::Question || (matches!(cause, Cause::Construction(_)) && edits.is_empty())) {
            error.constraints.push(if statement.is_empty() { assignments.join(", ") } else { statement.to_owned() });
        }
        let clash = Clash {
            constraints: &constraints,
            cause,
            edits: &edits,
            assigned: &assigned,
            is_by_host: statement.is_empty(),
        };
        error.help = Some(self.way_out(&clash));
        let held: Vec<_> =
            inputs.iter().filter(|it| !edits.contains(it)).map(|&input| self.places.place(input)).collect();
        if !held.is_empty() {
            let values = self.with_values(&held, &self.paths_to(held.iter().take(MOST_VALUES).copied()));
            error.notes.push(format!("no solve moves an input: {values}"));
        }
        if let [edit] = edits[..] {
            error.notes.extend(self.room_for(edit, &assigned[0].0, &constraints));
        }
        self.refused(error, cause)
    }

    /// As stated, with those of the failing statement last.
    pub(super) fn in_order(&self, mut constraints: Vec<ConstraintId>, cause: Cause) -> Vec<ConstraintId> {
        let structure = self.structure;
        let is_own = |id| cause == Cause::Statement(structure.statement_of(id));
        constraints.sort_by_key(|&id| (is_own(id), structure.order_of(id), structure.piece(id).span));
        constraints.dedup();
        constraints
    }
}
