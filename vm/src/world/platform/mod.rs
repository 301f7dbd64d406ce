//! What differs in WebAssembly: the clock, the time limit and the depth of the stack.

#[cfg(not(target_family = "wasm"))]
mod native;
#[cfg(target_family = "wasm")]
mod wasm;

#[cfg(not(target_family = "wasm"))]
use native as current;
#[cfg(target_family = "wasm")]
use wasm as current;

pub use current::now;
pub(super) use current::{Deadline, EngineStack};
