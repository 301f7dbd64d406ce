//! Values, the objects behind them, and the collector.
//!
//! A [`Value`] is a copyable word that may point into the heap, which is what makes the interpreter fast. One rule
//! keeps that sound: **allocating never collects**, and only running script code does. A value that Rust holds across a
//! call into script code must be reachable from a root, or collection must be paused.
//!
//! Nothing that can move is lent out. Strings and closures never change, so they are borrowed from a value; the slots
//! of a container are copied.

#![allow(unsafe_code)]

mod bookmark;
mod code;
mod collect;
mod container;
mod heap;
mod map;
mod object;
mod short;
mod signals;
mod text;
mod value;

pub(crate) use bookmark::Bookmark;
pub(crate) use code::{ClassInfo, Code, Constructor, Member};
pub(crate) use collect::Marker;
pub(crate) use container::{Container, ContainerKind, Place, Reshape};
pub(crate) use heap::Heap;
pub(crate) use map::Key;
pub(crate) use object::{BoundMethod, Closure, Handle, HandleKind, Range};
pub(crate) use short::ShortText;
pub(crate) use signals::Signals;
pub(crate) use text::Text;
pub(crate) use value::{Value, View, small_whole_number};
