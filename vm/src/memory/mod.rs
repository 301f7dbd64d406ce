//! Values, the objects behind them, and the collector.
//!
//! A [`Value`] is a copyable word that may point into the heap, which is what makes the interpreter fast. Two rules
//! keep that sound, and the rest of the crate needs no `unsafe` if it follows them:
//!
//! 1. **Allocating never collects.** Only running script code does. A value that Rust holds across a call into script
//!    code must be reachable from a root, which [`Vm::rooted`](crate::Vm) arranges, or collection must be paused.
//! 2. **A borrow from an object is short.** A slice or string taken from a value is not kept across a change to that
//!    object or a call into script code.

#![allow(unsafe_code)]

mod collect;
mod container;
mod heap;
mod map;
mod object;
mod text;
mod value;

pub(crate) use collect::Marker;
pub(crate) use container::{Container, ContainerKind, Place, Reshape};
pub(crate) use heap::Heap;
pub(crate) use map::Key;
pub(crate) use object::{BoundMethod, Closure, Handle, Range};
pub(crate) use text::Text;
pub(crate) use value::{Value, View, small_whole_number};
