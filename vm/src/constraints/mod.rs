//! Constraints: everything between the machine and the solver.
//!
//! Each part imports only those above it in this list, and none imports the machine.
//!
//! | Part | Its job |
//! |---|---|
//! | `interface` | What constraints need of the machine. |
//! | `symbols` | What an expression stands for, and its value now. |
//! | `places` | Which slot is which variable, who observes it, and where it is in memory. |
//! | `stating` | Statements, as trees of parts that are written as the solver's constraints. |
//! | `reports` | Failures and explanations in words. It changes nothing. |
//! | `transaction` | Solves until the structure settles, and keeps or undoes the whole. |
//! | `compiled` | Plans and modules: assignments that need no transaction. |
//! | `seeking` | `solve for`: finds the values whose assignment would meet a goal. |
//! | `motion` | Integrates rates of change. |
//! | `front` | [`Constraints`], which owns the rest, and which the machine calls. |
//!
//! Collection is paused throughout a transaction, and handlers are left to the machine.

mod compiled;
mod front;
mod interface;
mod motion;
mod places;
mod reports;
mod seeking;
mod stating;
mod symbols;
mod transaction;

pub use front::{ConstraintInfo, Edge, Graph, GraphConstraint, GraphPlace, InspectedBlock, Inspection, Undetermined};
pub(crate) use front::{Constraints, Observation, Question, SearchId};
pub(crate) use interface::{Listing, Machine, Subject};
pub(crate) use motion::Integration;
pub(crate) use places::WatcherId;
pub(crate) use stating::StatementId;
pub(crate) use symbols::{answer, condition_holds, function_of, subjects, test_of, unequal_lists};
pub(crate) use transaction::Assignment;
