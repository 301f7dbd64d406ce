//! Solves one row at a time, each from the model's starting state.

use std::cell::{Cell, RefCell};
use std::collections::HashSet;
use std::rc::Rc;

use holdfast_vm::PlaceId;

use crate::command::failure::Outcome;
use crate::command::questions::Step;
use crate::command::warnings;
use crate::{Data, Error, ErrorKind, Script, Warning};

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
    /// What a handler does cannot be undone, so the script is made anew after a row that has run one.
    restart: &'a dyn Fn() -> Outcome<Start>,
    values: Vec<(PlaceId, Data)>,
    solve_for: Vec<PlaceId>,
    blanks: Vec<PlaceId>,
    warnings: RowWarnings,
}

/// Shows warnings with the number of the row that drew them.
#[derive(Clone, Default)]
struct RowWarnings {
    row: Rc<Cell<u64>>,
    /// The kind and the place of each that has been shown, which a script that is made anew would show again.
    shown: Rc<RefCell<HashSet<String>>>,
}

impl RowWarnings {
    fn show(&self, mut warning: Warning) {
        if self.shown.borrow_mut().insert(format!("{} {:?}", warning.kind, warning.location)) {
            warning.message = format!("in row {}, {}", self.row.get(), warning.message);
            warnings::show(&warning);
        }
    }
}

impl<'a> RowSolver<'a> {
    pub fn new(start: Start, paths: Vec<String>, restart: &'a dyn Fn() -> Outcome<Start>) -> Outcome<Self> {
        let (script, places, step, values, solve_for, blanks, warnings) = Default::default();
        let mut solver = Self { script, paths, places, step, restart, values, solve_for, blanks, warnings };
        solver.begin(start).map(|()| solver)
    }

    fn begin(&mut self, (script, step): Start) -> Outcome {
        (self.script, self.step) = (script, step);
        self.places = self.paths.iter().map(|path| Ok(self.script.place(path)?.0)).collect::<Outcome<_>>()?;
        self.solve_for = self.step.solve_for.iter().map(|place| place.0).collect();
        let warnings = self.warnings.clone();
        self.script.vm.on_warning(move |sources, warning| warnings.show(Warning::locate(warning, sources)));
        Ok(())
    }

    pub fn into_script(self) -> Script {
        self.script
    }

    /// The value of each variable, or why the row has none. One that is not `given` is solved for.
    pub fn solve(&mut self, given: &[Option<Data>], row: u64) -> Outcome<Result<Vec<Data>, String>> {
        let Self { script, places, values, solve_for, blanks, step, warnings, .. } = self;
        warnings.row.set(row);
        values.clear();
        values.extend(step.values.iter().map(|(place, value)| (place.0, value.clone())));
        blanks.clear();
        for (&place, cell) in places.iter().zip(given) {
            match cell {
                Some(value) => values.push((place, value.clone())),
                None => blanks.push(place),
            }
        }
        let trial = script.with_vm(|vm| vm.try_row(values, solve_for, blanks, places));
        let runs_handlers = trial.as_ref().is_ok_and(|row| row.wakes_handlers);
        let results = match runs_handlers {
            false => trial.map(|row| row.values),
            true => script.with_vm(|vm| {
                vm.set_row(values, solve_for, blanks)?;
                places.iter().map(|&place| vm.get(place)).collect()
            }),
        };
        script.take_warnings().into_iter().for_each(|warning| warnings.show(warning));
        match results {
            Err(error) if matches!(error.kind, ErrorKind::Output(_) | ErrorKind::Interrupted) => Err(error.into()),
            results => {
                if runs_handlers {
                    self.begin((self.restart)()?)?;
                }
                Ok(results.map_err(|error| on_one_line(&error)))
            }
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
