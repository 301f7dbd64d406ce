//! Holdfast, a scripting language where you state a relation once and it stays true, for use inside a Rust program.
//!
//! ```
//! let mut script = holdfast::Script::default();
//! script.run("area.hf", "fn area(w, h) = w * h")?;
//! assert_eq!(script.call("area", &[3.into(), 4.into()])?, 12.into());
//! # Ok::<(), holdfast::Error>(())
//! ```
//!
//! The default feature `cli` is the `holdfast` command. A host leaves it out with `default-features = false`.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod command;
mod error;
mod files;
mod functions;
mod json;
mod script;

pub use error::{Call, Details, Error, Location, Result};
pub use files::FileAccess;
pub use holdfast_vm::{Change, Data, Effects, ErrorKind, Interrupter, Snapshot};
pub use script::{Options, Script};
