//! Assignments that need no transaction: the solver's cached plans, and the modules of classes, as straight-line code.

mod code;
mod kernels;
mod listing;
mod modules;
mod plans;
mod routine;
mod trials;

pub(super) use listing::Listings;
pub(super) use modules::Modules;
pub(super) use plans::Plans;
pub(super) use trials::{Ranking, Trials};
