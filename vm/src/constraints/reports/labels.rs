//! Marks constraints in their source, each with the values of its places.

use holdfast_compiler::bytecode::Span;
use holdfast_runtime::{ConstraintId, VariableId};
use indexmap::{IndexMap, IndexSet};

use super::faults::Fault;
use super::{Paths, Reporter};
use crate::error::{Error, counted};
use crate::memory::Place;
use crate::world::format_number;

/// A report shows at most so many lines of source, and so many values beside each.
const MOST_LABELS: usize = 12;
pub const MOST_VALUES: usize = 6;

impl Reporter<'_> {
    /// The places that a piece names, looking through its helpers to what those are computed from.
    pub fn places_named(&self, constraint: ConstraintId) -> Vec<Place> {
        let solver = self.solver;
        let (mut places, mut waiting) = (IndexSet::<Place>::new(), vec![(constraint, None)]);
        while let Some((id, result)) = waiting.pop() {
            for variable in solver.constraint(id).iter().flat_map(|it| &it.operands).map(|it| it.variable) {
                if !self.places.home(variable).is_helper {
                    places.insert(self.places.home(variable).place);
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
        let solver = self.solver;
        solver.constraints_on(variable).find(|&id| {
            self.structure.piece(id).is_helper
                && solver.constraint(id).is_some_and(|it| it.operands[0].variable == variable)
        })
    }

    /// Labels each constraint in its source. An error of a statement that is among them then points at its own line.
    pub fn with_sources(&self, mut error: Box<Error>, constraints: &[ConstraintId]) -> Box<Error> {
        let mut lines: IndexMap<Span, Vec<ConstraintId>> = IndexMap::new();
        for &id in constraints {
            lines.entry(self.structure.piece(id).span).or_default().push(id);
        }
        let left_out = lines.len().saturating_sub(MOST_LABELS);
        let lines = lines.into_iter().skip(left_out).filter(|(span, _)| span.start < span.end);
        let lines: Vec<_> = lines.map(|(span, pieces)| (span, self.line(pieces))).collect();
        let paths = self.paths_to(lines.iter().flat_map(|(_, line)| line.places.iter().take(MOST_VALUES)).copied());
        error.labels.extend(lines.into_iter().map(|(span, line)| (span, self.label(&line, &paths))));
        let statement = self.statement;
        error.span = error.span.or(error.labels.iter().map(|label| label.0).rfind(|&span| lies_in(span, statement)));
        if left_out > 0 { error.with_note(format!("{} not shown", counted(left_out, "earlier line"))) } else { error }
    }

    fn line(&self, mut pieces: Vec<ConstraintId>) -> Line {
        if pieces.iter().any(|&id| !self.structure.piece(id).is_helper) {
            pieces.retain(|&id| !self.structure.piece(id).is_helper);
        }
        let broken = pieces.iter().rev().find_map(|&id| Some((id, self.fault_in(id)?)));
        let all: IndexSet<_> = pieces.iter().take(MOST_VALUES + 1).flat_map(|&id| self.places_named(id)).collect();
        let count = pieces.len();
        match broken {
            Some((id, fault)) => {
                Line { places: self.places_named(id), count, is_a_sample: count > 1, fault: Some(fault) }
            }
            None if count == 1 || all.len() <= MOST_VALUES && count <= MOST_VALUES => {
                Line { places: all.into_iter().collect(), count, is_a_sample: false, fault: None }
            }
            None => Line { places: self.places_named(pieces[count - 1]), count, is_a_sample: true, fault: None },
        }
    }

    fn label(&self, line: &Line, paths: &Paths) -> String {
        let values = match self.with_values(&line.places, paths) {
            values if values.is_empty() => "nothing in this can move".to_owned(),
            values => values,
        };
        let sample = if line.is_a_sample { format!("in one of {}, ", line.count) } else { String::new() };
        match &line.fault {
            Some(Fault::Undefined { doing, .. }) => format!("{sample}{values}: it {doing}"),
            Some(Fault::OffBy(gap)) => format!("{sample}{values}: off by {}", format_number(*gap)),
            None => format!("{sample}{values}"),
        }
    }

    pub fn with_values(&self, places: &[Place], paths: &Paths) -> String {
        let mut values: Vec<_> = places.iter().take(MOST_VALUES).map(|&place| self.with_value(place, paths)).collect();
        values.extend((places.len() > MOST_VALUES).then(|| format!("and {} more", places.len() - MOST_VALUES)));
        values.join(", ")
    }
}

/// One stretch of source, which in a loop or a class may stand for many constraints.
struct Line {
    places: Vec<Place>,
    count: usize,
    /// The places are those of only one of them.
    is_a_sample: bool,
    fault: Option<Fault>,
}

pub fn lies_in(inner: Span, outer: Span) -> bool {
    inner.file == outer.file && outer.start <= inner.start && inner.end <= outer.end
}
