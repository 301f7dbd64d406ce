//! Says why states that constraints tie together cannot move.

use holdfast_runtime::motion::TieFailure;

use super::{Cause, Reporter};
use crate::error::{Error, error};

impl Reporter<'_> {
    #[cold]
    pub fn ties(&self, failure: TieFailure) -> Box<Error> {
        let (error, constraints) = match failure {
            TieFailure::Inconsistent(constraints) => (
                error!(Conflict, "the motion cannot start, as its present rates would break these constraints at once")
                    .with_help("give the rates values that keep to the constraints, as a speed across a rod does"),
                constraints,
            ),
            TieFailure::Contradiction(constraints) => (
                error!(Conflict, "no motion keeps all of these constraints").with_help(
                    "a constraint that ties states together needs an unknown to act through, such as a force or a current",
                ),
                constraints,
            ),
            TieFailure::NotFound(constraints) => (
                error!(Unsolved, "no rates were found that keep all of these constraints")
                    .with_help("look for a dead point, where the forces have no hold, or a mechanism at the end of its reach"),
                constraints,
            ),
            TieFailure::NoDerivative(constraints) => (
                error!(Unsolved, "these constraints tie states together, but their rate of change cannot be worked out")
                    .with_help("write them with operators and `fn f(x) = ...`, and switch between cases with a live `if`"),
                constraints,
            ),
            TieFailure::Strayed(variable, constraints) => {
                let name = self.name_of(self.places.place(variable));
                let error = error!(Unsolved, "`{name}` acts on tied states, and changes by other means than an equation");
                (error.with_help("give it a required equation, with `min` or `max` for a limit"), constraints)
            }
            _ => (error!(Unsolved, "the motion cannot go on"), Vec::new()),
        };
        let constraints = self.in_order(constraints, Cause::TimeStep);
        let mut error = self.with_sources(error, &constraints);
        let pieces = constraints.iter().map(|&id| self.structure.piece(id)).filter(|piece| !piece.is_helper);
        error.constraints = pieces.map(|piece| self.world.program().text(piece.span).to_owned()).collect();
        error.constraints.push(self.world.program().text(self.statement).to_owned());
        error.constraints.retain(|text| !text.is_empty());
        error.constraints.dedup();
        self.refused(error, Cause::TimeStep)
    }
}
