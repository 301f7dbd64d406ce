//! Runs bytecode: linking, the call stack, the interpreter and its limits.

mod call;
mod construct;
mod limits;
mod link;
mod purity;
mod run;
mod stack;
mod step;
mod unwind;

pub(crate) use call::wrong_count;
pub use limits::Interrupter;
pub(crate) use limits::{Deadline, Signals};
pub(crate) use link::{ClassInfo, Code, Linked, Member};
pub(crate) use purity::Purity;
pub(crate) use stack::Stack;
pub(crate) use unwind::Block;
