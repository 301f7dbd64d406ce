//! The bytecode format: what the compiler writes and the VM runs.
//!
//! # Programs
//! A [`Program`] only grows. Each compilation appends sources, globals, functions and classes and gives an entry
//! function without parameters, which runs the file's top level. The entry calls the top level of each module that is
//! imported for the first time with [`Op::CallFunction`]. An imported name is the module's own [`Global`].
//!
//! # Registers and calls
//! A function works on [`Function::registers`] registers. `R[0]` is `self` in a method and the running closure in a
//! lambda or local function, so a local function finds itself there. It is unspecified in a top-level function, and is
//! never written. Parameters follow from `R[1]`. Every other register must be written before it is read.
//!
//! A call puts the callee or receiver in `R[base]` and `count` arguments from `R[base + 1]`. The result arrives in
//! `R[base]`, and **every register above `base` is lost**. Any other instruction reads all its operands before it
//! writes `dst`, so `dst` may be one of them. The last instruction of a function is a return.
//!
//! # Variables
//! - A name declared at a file's top level, outside any block, is a [`Global`]. It holds nil until its declaration runs.
//! - A local lives in a register. A `var` that some closure or constraint captures lives in a *box*, which
//!   [`Op::NewBox`] makes each time the declaration runs, and the register holds the box.
//! - A closure copies its [`Capture`]s when it is made: a constant's value (`self` is a constant), or a `var`'s box.
//!   Methods and top-level functions capture nothing.
//!
//! # Objects
//! Calling a class makes the instance, fills the fields given, calls [`Field::default`] for the others in order, adds
//! the constraints, and runs each `init` from the base class down. The VM does all of that.
//!
//! # Constraints
//! A constraint is not code. It is a closure whose function has a [`tree::Tree`] and no instructions.
//!
//! # Intrinsics
//! `input`, `solve for` and the other forms that have no instruction or node of their own are calls of an [`Intrinsic`].
//!
//! # Trust
//! The VM does not check register numbers, jump targets, slots or table indexes, nor the operand types that an
//! instruction below states as known.

mod builtin;
mod disassemble;
mod format;
mod intrinsic;
mod op;
mod program;
pub mod tree;

pub use builtin::{Builtin, Query};
pub use disassemble::disassemble;
#[doc(hidden)]
pub use format::{Align, FormatSpec, Notation};
pub use intrinsic::Intrinsic;
pub use op::{NumberId, Offset, Op, Reg, U24};
pub use program::{
    Capture, CaptureSource, Class, ClassId, ConstraintDefinition, ConstraintLine, DefinitionId, Field, FileId,
    Function, FunctionId, FunctionKind, Global, GlobalId, GlobalKind, Program, Source, Span, StringId, Symbol, Target,
};
