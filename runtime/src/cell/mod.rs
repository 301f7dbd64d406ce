//! Cells: the parts of the graph that must be solved at once, behind one interface.

mod problem;

pub use problem::{Comparator, Context, Entry, FIRST_SYMBOL, Goal, Query, Refusal, Row, SYMBOL_STEP, Slot, Stop};
