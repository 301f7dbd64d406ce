//! The built-in functions, and the methods of lists, maps and strings.
//!
//! Like the operations, they log what they read in pure mode and expect their arguments to be reachable from a root.

mod functions;
mod intrinsics;
mod lists;
mod lists_of_tasks;
mod methods;
mod sort;
mod strings;
