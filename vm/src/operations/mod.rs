//! What each operation of the language does with any values. The interpreter's loop has the quick cases itself.
//!
//! All of them log what they read in pure mode. Those that can run script code, which are the operators and the
//! stores, expect their operands to be reachable from a root.

mod access;
mod arithmetic;
mod compare;
mod number;
mod sequence;
mod show;
mod store;
mod types;

pub(crate) use arithmetic::floored_remainder;
pub use number::format_number;
pub(crate) use number::parse_number;
pub(crate) use store::Destination;
