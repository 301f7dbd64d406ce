//! The Holdfast virtual machine.
//!
//! ```
//! use holdfast_vm::{Data, Mode, Options, Source, Vm};
//!
//! let mut vm = Vm::new(Options::default());
//! let source = Source { name: "area.hf".into(), text: "fn area(w, h) = w * h".into() };
//! vm.run(source, Mode::Script, &mut |_, _| Err("no imports here".into()))?;
//! assert_eq!(vm.call("area", &[3.0.into(), 4.0.into()])?, Data::Number(12.0));
//! # Ok::<(), Box<holdfast_vm::Error>>(())
//! ```
//!
//! `memory` holds values, and `world` what they live among. `constraints` joins them to the solver, `events` keeps the
//! handlers, `machine` runs bytecode, and `host` is what a Rust program sees. Each imports only those before it.

#![deny(unsafe_code)]

mod constraints;
mod error;
mod events;
mod host;
mod lettering;
mod machine;
mod memory;
mod world;

pub use holdfast_compiler::bytecode::{Source, Span};
pub use holdfast_compiler::{Loader, Mode};

pub use constraints::{ConstraintInfo, Edge, Graph, GraphConstraint, GraphPlace};
#[doc(hidden)]
pub use constraints::{InspectedBlock, Inspection, Undetermined};
pub use error::{Error, ErrorKind, TraceLine};
#[doc(hidden)]
pub use host::Samples;
pub use host::{Change, Data, Effects, Part, Row, Snapshot, ValueRef, Variable};
#[doc(hidden)]
pub use lettering::text_width;
pub use machine::{PlaceId, Vm};
#[doc(hidden)]
pub use world::now;
pub use world::{Interrupter, Options, Warning, format_number};
