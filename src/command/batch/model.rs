//! Solves one row at a time, each from the model's starting state.

use holdfast_vm::PlaceId;

use crate::command::failure::{Failure, Outcome};
use crate::{Data, Error, ErrorKind, Place, Script};

/// An error names at most so many of its constraints.
const MAX_CITED: usize = 5;

/// A script in its starting state, and the places that every row solves for.
pub type Start = (Script, Vec<Place>);

pub struct Model<'a> {
    script: Script,
    /// The variables of the output, those that the input has first.
    paths: Vec<String>,
    places: Vec<PlaceId>,
    always_solved: Vec<PlaceId>,
    /// What a handler does cannot be undone, so a model with handlers is made anew after each row.
    restart: Option<&'a dyn Fn() -> Outcome<Start>>,
    values: Vec<(PlaceId, Data)>,
    solve_for: Vec<PlaceId>,
}

impl<'a> Model<'a> {
    pub fn new(start: Start, paths: Vec<String>, restart: &'a dyn Fn() -> Outcome<Start>) -> Outcome<Self> {
        let (mut script, solved) = start;
        let places = paths.iter().map(|path| Ok(script.place(path)?.0)).collect::<Outcome<_>>()?;
        let (always_solved, restart) =
            (solved.iter().map(|it| it.0).collect(), script.vm.has_handlers().then_some(restart));
        Ok(Self { script, paths, places, always_solved, restart, values: Vec::new(), solve_for: Vec::new() })
    }

    pub fn into_script(self) -> Script {
        self.script
    }

    /// The value of each variable, or why the row has none. An input that is `None` is solved for.
    pub fn solve(&mut self, inputs: &[Option<Data>]) -> Outcome<Result<Vec<Data>, String>> {
        let Self { script, places, values, solve_for, .. } = self;
        values.clear();
        solve_for.clone_from(&self.always_solved);
        for (&place, input) in places.iter().zip(inputs) {
            match input {
                Some(value) => values.push((place, value.clone())),
                None => solve_for.push(place),
            }
        }
        let results = match self.restart {
            None => script.with_vm(|vm| vm.try_set(values, solve_for, places)),
            Some(restart) => {
                let results = script.with_vm(|vm| {
                    vm.set(values, solve_for)?;
                    places.iter().map(|&place| vm.get(place)).collect()
                });
                *self = Self::new(restart()?, std::mem::take(&mut self.paths), restart)?;
                results
            }
        };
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
