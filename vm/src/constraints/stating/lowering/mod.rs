//! Turns the symbols of one line into a constraint of the solver.
//!
//! `relations` classifies a line, `formula` writes its arithmetic and logic, `results` has what is computed on the side
//! and read by it, and `predicates` has code that a search runs.

mod checks;
mod formula;
mod objectives;
mod predicates;
mod relations;
mod results;
mod time_limits;

pub use predicates::{Predicate, Predicates};
pub use time_limits::TimedObjective;
