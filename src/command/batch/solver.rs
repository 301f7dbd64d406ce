//! Solves one row at a time, each from the model's starting state.

use std::collections::HashSet;

use holdfast_vm::PlaceId;

use crate::command::failure::{Failure, Outcome};
use crate::command::questions::Step;
use crate::command::warnings;
use crate::{Data, Error, ErrorKind, Script};

/// An error names at most so many of its constraints.
const MAX_CITED: usize = 5;

/// A script in its starting state, and what every row adds to its own cells.
pub type Start = (Script, Step);

pub struct RowSolver<'a> {
    script: Script,
    /// The variables of the output, those that the input has first.
    paths: Vec<String>,
    places: Vec<PlaceId>,
    step: Step,
    /// What a handler does cannot be undone, so a model with handlers is made anew after each row.
    restart: Option<&'a dyn Fn() -> Outcome<Start>>,
    values: Vec<(PlaceId, Data)>,
    solve_for: Vec<PlaceId>,
    /// The kind and the line of each warning that has been shown, since many rows may draw the same.
    warned: HashSet<(&'static str, Option<String>)>,
}

impl<'a> RowSolver<'a> {
    pub fn new(start: Start, paths: Vec<String>, restart: &'a dyn Fn() -> Outcome<Start>) -> Outcome<Self> {
        let (mut script, step) = start;
        let places = paths.iter().map(|path| Ok(script.place(path)?.0)).collect::<Outcome<_>>()?;
        let (restart, (values, solve_for, warned)) = (script.vm.has_handlers().then_some(restart), Default::default());
        Ok(Self { script, paths, places, step, restart, values, solve_for, warned })
    }

    pub fn into_script(self) -> Script {
        self.script
    }

    fn show_warnings(&mut self, row: u64) {
        for mut warning in self.script.take_warnings() {
            if self.warned.insert((warning.kind, warning.location.as_ref().map(ToString::to_string))) {
                warning.message = format!("in row {row}, {}", warning.message);
                warnings::show(&warning);
            }
        }
    }

    /// The value of each variable, or why the row has none. One that is not `given` is solved for.
    pub fn solve(&mut self, given: &[Option<Data>], row: u64) -> Outcome<Result<Vec<Data>, String>> {
        let Self { script, places, values, solve_for, step, .. } = self;
        values.clear();
        values.extend(step.values.iter().map(|(place, value)| (place.0, value.clone())));
        solve_for.clear();
        solve_for.extend(step.solve_for.iter().map(|place| place.0));
        for (&place, input) in places.iter().zip(given) {
            match input {
                Some(value) => values.push((place, value.clone())),
                None => solve_for.push(place),
            }
        }
        let results = match self.restart {
            None => script.with_vm(|vm| vm.try_set(values, solve_for, places)),
            Some(_) => script.with_vm(|vm| {
                vm.set(values, solve_for)?;
                places.iter().map(|&place| vm.get(place)).collect()
            }),
        };
        self.show_warnings(row);
        if let Some(restart) = self.restart {
            let (paths, warned) = (std::mem::take(&mut self.paths), std::mem::take(&mut self.warned));
            *self = Self { warned, ..Self::new(restart()?, paths, restart)? };
        }
        match results {
            Err(error) if matches!(error.kind, ErrorKind::Output(_) | ErrorKind::Interrupted) => {
                Err(Failure::Program(error))
            }
            results => Ok(results.map_err(|error| on_one_line(&error))),
        }
    }
}

fn on_one_line(error: &Error) -> String {
    let labelled = error.labels.iter().map(|(location, _)| location);
    let cited = labelled
        .chain(error.location.iter().filter(|_| error.labels.is_empty()))
        .take(MAX_CITED)
        .map(|at| format!("`{}` (line {})", at.text().lines().next().unwrap_or_default(), at.position().0));
    let cited = cited.collect::<Vec<_>>().join(", ");
    format!("{}: {}{}{cited}", error.kind.name(), error.message, if cited.is_empty() { "" } else { ": " })
}
