//! Holdfast, a scripting language where you state a relation once and it stays true, for use inside a Rust program.
//!
//! ```
//! let mut script = holdfast::Script::default();
//! script.run("room.hf", "var width = 3; var depth = 4; var area; always area == width * depth")?;
//! script.set("area", 24)?;
//! assert_eq!(script.get("depth")?, 8.into());
//! # Ok::<(), holdfast::Error>(())
//! ```
//!
//! The default features are `cli`, the `holdfast` command, and `workbooks`, which lets `read_csv` and `write_csv` use
//! `.xlsx` files. `reports`, which is part of `cli`, draws errors in their source.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod bindings;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod command;
mod error;
mod files;
mod functions;
mod inspection;
mod json;
#[cfg(feature = "live")]
#[doc(hidden)]
pub mod live;
mod picture;
mod places;
#[cfg(feature = "reports")]
mod report;
mod script;
mod warning;

#[cfg(doctest)]
#[doc = include_str!("../docs/embedding.md")]
struct EmbeddingPage;

pub use error::{Call, Details, Error, Location, Result};
pub use files::FileAccess;
pub use holdfast_vm::{Change, Data, Effects, ErrorKind, Interrupter, Snapshot};
pub use inspection::Inspection;
pub use places::{Address, Place};
pub use script::{Options, Script};
pub use warning::Warning;
