//! Puts the solver's state into words: why a statement failed, and why a value is what it is.

mod explain;
mod failures;
mod names;

pub(super) use explain::strength_name;
pub(super) use failures::Cause;
pub(super) use names::Paths;
