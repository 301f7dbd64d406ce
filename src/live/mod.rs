//! What lies behind a live page, for `holdfast serve` and the playground alike. It does no I/O, and is not a stable
//! interface. `page/` has the code that the two pages share.

#![allow(missing_docs)]

mod excerpts;
mod grips;
mod loaded;
mod panel;
pub mod protocol;
mod session;

pub use session::{Limits, Session};
