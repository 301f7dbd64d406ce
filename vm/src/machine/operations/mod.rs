//! The operations of the language that can run script code or reach the constraints. `world` has the others.
//!
//! They log what they read in pure mode, and expect their operands to be reachable from a root.

mod arithmetic;
mod compare;
mod sequence;
mod store;

pub(super) use arithmetic::floored_remainder;
