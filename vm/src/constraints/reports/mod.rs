//! Puts the solver's state into words: why a statement failed, and why a value is what it is. It changes nothing.

mod advice;
mod explain;
mod failures;
mod faults;
mod labels;
mod names;
mod ties;

use holdfast_compiler::bytecode::Span;
use holdfast_runtime::Solver;

pub(super) use explain::{Grounds, Trace, strength_name};
pub(super) use failures::{Cause, REFUSED};
pub(super) use names::Paths;

use super::places::Places;
use super::stating::Structure;
use crate::world::World;

#[derive(Clone, Copy)]
pub(super) struct Reporter<'a> {
    world: &'a World,
    solver: &'a Solver,
    places: &'a Places,
    structure: &'a Structure,
    /// The statement that is running. It is empty if the host called in.
    statement: Span,
}

impl<'a> Reporter<'a> {
    pub fn new(
        world: &'a World,
        solver: &'a Solver,
        places: &'a Places,
        structure: &'a Structure,
        statement: Span,
    ) -> Self {
        Self { world, solver, places, structure, statement }
    }
}
