//! Holdfast source text to bytecode and diagnostics.
//!
//! ```
//! use holdfast_compiler::bytecode::Source;
//! use holdfast_compiler::{Compiler, Mode};
//!
//! let mut compiler = Compiler::new();
//! let source = Source { name: "room.hf".into(), text: "var height = 1\nprint(heigth)".into() };
//! let errors = compiler.compile(source, Mode::Script, &mut |_, _| Err("no imports here".into())).unwrap_err();
//! assert_eq!(errors[0].help.as_deref(), Some("did you mean `height`?"));
//! ```
//!
//! A file passes through `syntax` (text to a tree), `resolve` (what each name means, and every other check) and
//! `codegen` (instructions and constraint trees).

pub mod bytecode;
mod codegen;
mod compiler;
mod diagnostic;
pub mod limits;
mod resolve;
mod standard;
mod syntax;
#[doc(hidden)]
pub mod tools;

pub use compiler::{Compiler, Loader, Mode};
pub use diagnostic::{Diagnostic, Label};
pub use syntax::is_incomplete;
