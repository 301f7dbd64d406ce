//! Turns a failed solve into an error that shows each constraint in its source, with its values and a way out.

use holdfast_compiler::bytecode::Span;
use holdfast_runtime::expr::{Binary, Node};
use holdfast_runtime::{Conflict, ConstraintId, Failure, Relation, VariableId};
use indexmap::IndexMap;

use super::Paths;
use crate::Vm;
use crate::bridge::solver_host::value_in;
use crate::bridge::structure::{Job, StatementId};
use crate::error::{Error, Fallible, counted, error};
use crate::memory::{Container, Place};

/// A report shows at most so many lines of source, and so many values beside each.
const MOST_LABELS: usize = 12;
const MOST_VALUES: usize = 6;

/// The statement that a solve is for.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::bridge) enum Cause {
    /// Or any other change to values or shapes.
    Assignment,
    Statement(StatementId),
    /// The class constraints of a new instance, with its arguments.
    Construction(StatementId),
    Question,
}

impl Vm {
    /// For use before the rollback, while the values that did not fit are still there.
    #[cold]
    pub(in crate::bridge) fn report(&mut self, failure: Failure, cause: Cause) -> Box<Error> {
        match failure {
            Failure::Conflict(conflict) => self.conflict(conflict, cause),
            Failure::Unsolved { constraints, reason, hint } => {
                let mut error = error!(Unsolved, "{reason}");
                error.help = Some(hint).filter(|hint| !hint.is_empty());
                self.with_sources(error, &self.in_order(constraints, cause))
            }
            Failure::NotANumber { constraint, variable } => {
                let place = self.bridge.places.homes[variable].place;
                let subject = match self.bridge.places.homes[variable].is_helper {
                    true => "a formula in it gives".to_owned(),
                    false => format!("`{}` is", self.name_of(place)),
                };
                let error = error!(Type, "a constraint needs a number, but {subject} {}", self.a_type(value_in(place)));
                self.with_sources(error, &[constraint])
            }
            Failure::Raised(constraint) => {
                let piece = self.bridge.structure.pieces[constraint];
                let raised = self.bridge.raised.iter().rfind(|(node, _)| *node == piece.node);
                let error =
                    raised.map_or_else(|| error!(Unsolved, "code in a constraint failed"), |(_, it)| it.clone());
                error.with_label(piece.span, "this constraint ran it")
            }
            other => error!(Unsolved, "{other}"),
        }
    }

    /// Fails if a forward-only formula still gives this container, whose contents it alone may then decide.
    pub(in crate::bridge) fn refuse_if_still_computed(&mut self, container: Container) -> Fallible<()> {
        let mut nodes = self.bridge.structure.nodes.values();
        let Some(node) = nodes.find(|node| node.result.is_some_and(|it| it.place(0).get() == container.value())) else {
            self.bridge.places.record_mut(container).is_computed = false;
            return Ok(());
        };
        let span = node.content.scope.span;
        let mut error =
            error!(Conflict, "{} that a constraint computes cannot be changed", self.a_type(container.value()))
                .with_label(span, "this computes it, and runs forward only")
                .with_help("change what the formula reads, or work on a copy");
        error.constraints = [span, self.current_span()].map(|span| self.program().text(span).to_owned()).into();
        Err(error)
    }

    fn conflict(&self, conflict: Conflict, cause: Cause) -> Box<Error> {
        let constraints = self.in_order(conflict.constraints, cause);
        let structure = &self.bridge.structure;
        let lines: Vec<_> = constraints.iter().copied().filter(|&id| !structure.pieces[id].is_helper).collect();
        let edits: Vec<_> = conflict.edits.iter().map(|&variable| self.bridge.places.homes[variable].place).collect();
        let is_own = |id: &ConstraintId| cause == Cause::Statement(structure.statement_of(*id));
        let others = lines.iter().filter(|id| !is_own(id)).count();
        let others = if others == 1 { "a constraint".to_owned() } else { counted(others, "constraint") };
        let paths = self.paths_to(edits.iter().copied());
        let named = |&place: &Place| (self.place_name(place, &paths), self.describe(value_in(place)));
        let assigned: Vec<_> = edits.iter().take(MOST_VALUES).map(named).collect();
        let each = |show: fn(&(String, String)) -> String, joint: &str| {
            assigned.iter().map(show).collect::<Vec<_>>().join(joint)
        };

        let message = match cause {
            Cause::Statement(_) if lines.iter().all(is_own) => "this cannot be made to hold".to_owned(),
            Cause::Statement(_) => format!("this cannot hold together with {others} in force"),
            Cause::Construction(_) => format!("the new object would break {others}"),
            _ => match assigned.as_slice() {
                [] => format!("this change would break {others}"),
                [(name, value)] => format!("`{name}` cannot be {value} without breaking {others}"),
                _ => format!(
                    "{} together would break {others}",
                    each(|(name, value)| format!("`{name} = {value}`"), " and ")
                ),
            },
        };
        let mut error = self.with_sources(error!(Conflict, "{message}"), &constraints);
        error.constraints = lines.iter().map(|&id| self.program().text(structure.pieces[id].span).to_owned()).collect();
        let is_a_line = matches!(cause, Cause::Statement(_)) && lines.last().is_some_and(is_own);
        if !(is_a_line || cause == Cause::Question || (matches!(cause, Cause::Construction(_)) && edits.is_empty())) {
            let statement = self.program().text(self.current_span());
            let by_host = || each(|(name, value)| format!("{name} = {value}"), ", ");
            error.constraints.push(if statement.is_empty() { by_host() } else { statement.to_owned() });
        }
        error.help = Some(self.way_out(&constraints, cause, &each(|(name, value)| format!("{name} == {value}"), "; ")));
        error.with_note("nothing has changed")
    }

    /// As stated, with those of the failing statement last.
    fn in_order(&self, mut constraints: Vec<ConstraintId>, cause: Cause) -> Vec<ConstraintId> {
        let structure = &self.bridge.structure;
        constraints.sort_by_key(|&id| {
            let statement = structure.statement_of(id);
            let order = structure.statements[statement].order;
            (
                cause == Cause::Statement(statement),
                order,
                structure.pieces[id].position.code(),
                structure.pieces[id].span,
            )
        });
        constraints.dedup();
        constraints
    }

    /// The places that a piece names, looking through its helpers to what those are computed from.
    pub(in crate::bridge) fn places_named(&self, constraint: ConstraintId) -> Vec<Place> {
        let (solver, homes) = (self.bridge.solver(), &self.bridge.places.homes);
        let (mut places, mut waiting) = (indexmap::IndexSet::<Place>::new(), vec![(constraint, None)]);
        while let Some((id, result)) = waiting.pop() {
            for variable in solver.constraint(id).iter().flat_map(|it| &it.operands).map(|it| it.variable) {
                if !homes[variable].is_helper {
                    places.insert(homes[variable].place);
                } else if Some(variable) != result {
                    waiting
                        .extend(self.source_of_helper(variable).filter(|&it| it != id).map(|it| (it, Some(variable))));
                }
            }
        }
        places.into_iter().collect()
    }

    /// The piece that gives a helper its meaning, which has it as its first operand.
    fn source_of_helper(&self, variable: VariableId) -> Option<ConstraintId> {
        let solver = self.bridge.solver();
        solver.constraints_on(variable).find(|&id| {
            self.bridge.structure.pieces[id].is_helper
                && solver.constraint(id).is_some_and(|it| it.operands[0].variable == variable)
        })
    }

    /// Labels each constraint in its source. One line that stands for many shows the values of the last.
    fn with_sources(&self, mut error: Box<Error>, constraints: &[ConstraintId]) -> Box<Error> {
        let mut lines: IndexMap<Span, (ConstraintId, usize)> = IndexMap::new();
        for &id in constraints {
            let piece = self.bridge.structure.pieces[id];
            let (shown, count) = lines.entry(piece.span).or_insert((id, 0));
            if !piece.is_helper {
                (*shown, *count) = (id, *count + 1);
            }
        }
        let left_out = lines.len().saturating_sub(MOST_LABELS);
        let lines = lines.into_iter().skip(left_out).filter(|(span, _)| span.start < span.end);
        let lines: Vec<_> = lines.map(|(span, (id, count))| (span, self.places_named(id), count)).collect();
        let paths = self.paths_to(lines.iter().flat_map(|(_, places, _)| places.iter().take(MOST_VALUES)).copied());
        for (span, places, count) in lines {
            let values = self.values_of_places(&places, &paths);
            error
                .labels
                .push((span, if count > 1 { format!("{count} of these; in the last, {values}") } else { values }));
        }
        if left_out > 0 { error.with_note(format!("{} not shown", counted(left_out, "earlier line"))) } else { error }
    }

    fn values_of_places(&self, places: &[Place], paths: &Paths) -> String {
        let mut values: Vec<_> = places.iter().take(MOST_VALUES).map(|&place| self.with_value(place, paths)).collect();
        values.extend((places.len() > MOST_VALUES).then(|| format!("and {} more", places.len() - MOST_VALUES)));
        if values.is_empty() { "this names no place that could move".into() } else { values.join(", ") }
    }

    /// `wishes` are the assignments that clash, written as equations.
    fn way_out(&self, constraints: &[ConstraintId], cause: Cause, wishes: &str) -> String {
        let (solver, structure) = (self.bridge.solver(), &self.bridge.structure);
        let stated = || constraints.iter().filter_map(|&id| Some((structure.pieces[id], solver.constraint(id)?)));
        let with_root = |wanted: Binary| {
            stated().find(|(_, it)| {
                matches!(&it.relation, Relation::Holds(expr) if matches!(expr.node(expr.root()), Node::Binary(op, ..) if *op == wanted))
            })
        };
        let is_fixed = |constraint: &holdfast_runtime::Constraint| constraint.operands.iter().all(|it| it.read_only);
        let is_forward = |node| matches!(structure.nodes[node].content.job, Job::Forward { is_check: false, .. });
        if let Some((piece, _)) = with_root(Binary::Lt).filter(|(_, it)| is_fixed(it)) {
            let text = self.excerpt(piece.span);
            let loose = text.replace("< ", "<= ").replace("> ", ">= ");
            format!("`{text}` is only a check, and moves nothing; `{loose}` would be solved for")
        } else if let Some((piece, _)) = stated().find(|(piece, it)| is_fixed(it) && !piece.is_helper) {
            format!("`{}` is a check: it is tested after each solve, and moves nothing", self.excerpt(piece.span))
        } else if let Some((piece, _)) =
            with_root(Binary::Le).filter(|_| cause == Cause::Assignment && !wishes.is_empty())
        {
            let wishes = if wishes.contains(';') { format!("{{ {wishes} }}") } else { wishes.to_owned() };
            format!("to go as far as `{}` allows, write `once strong {wishes}`", self.excerpt(piece.span))
        } else if let Some((piece, _)) = stated().find(|(_, it)| it.relation == Relation::Stay) {
            format!("`{}` is required; a `strong stay` gives way when nothing else can", self.excerpt(piece.span))
        } else if let Some((piece, _)) = stated().find(|(piece, _)| is_forward(piece.node)) {
            let text = self.excerpt(piece.span);
            format!(
                "`{text}` runs forward only; change what it reads, or give it a way back with a `constraint` definition"
            )
        } else if let Some((piece, _)) = stated().find(|(piece, _)| self.program().text(piece.span).contains('?')) {
            format!(
                "`{}` may not move what is marked `?`; assign to that instead, or remove the mark",
                self.excerpt(piece.span)
            )
        } else if let Cause::Construction(_) = cause {
            "give other arguments, or fewer, so that the class can work out the rest".into()
        } else {
            "make one of these a preference, by writing `strong` before it, or disable it through its handle".into()
        }
    }
}
