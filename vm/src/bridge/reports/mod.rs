//! Puts the solver's state into words: why a statement failed, and why a value is what it is.

mod advice;
mod explain;
mod failures;
mod faults;
mod labels;
mod names;
mod sites;

pub(super) use explain::strength_name;
pub(super) use failures::{Cause, REFUSED};
pub(super) use names::Paths;
pub(super) use sites::Sites;
