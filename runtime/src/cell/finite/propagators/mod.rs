//! The propagators: one file for each kind of relation between variables.

mod at_most;
mod circuit;
mod cumulative;
mod different;
mod divisible;
mod element;
mod exclusive;
mod function;
mod greatest;
mod matching;
mod overload;
mod reals;
mod same;
mod table;
mod unequal;

pub use at_most::{AtMost, Precision};
pub use circuit::{Circuit, Connected};
pub use cumulative::{Booking, Cumulative};
pub use different::Different;
pub use divisible::Divisible;
pub use element::Element;
pub use exclusive::{Exclusive, Task};
pub use function::{Function, Operation, combinations};
pub use greatest::Greatest;
pub use matching::Matching;
pub use overload::Overload;
pub use reals::Reals;
pub use same::Same;
pub use table::Table;
pub use unequal::Unequal;

use super::engine::Var;

/// A variable plus a whole number.
#[derive(Clone, Copy)]
pub struct Shifted {
    pub var: Var,
    pub offset: f64,
}

impl From<Var> for Shifted {
    fn from(var: Var) -> Self {
        Self { var, offset: 0.0 }
    }
}
