//! What constraints need of the machine: its world, and a way to run code.

use std::ops::{Deref, DerefMut};

use holdfast_compiler::bytecode::tree::{BinaryOp, CompareOp};
use holdfast_compiler::bytecode::{Builtin, Query, Span, Symbol};

use crate::error::Fallible;
use crate::memory::{Code, Place, Value};
use crate::world::World;

/// An argument of a built-in that takes places.
#[derive(Clone, Copy)]
pub(crate) struct Subject {
    /// The place that it names, if it names one.
    pub place: Option<Place>,
    pub value: Value,
    pub span: Span,
}

/// Which of the combinations that the required constraints allow are listed.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Listing {
    All,
    Best,
}

/// The operations that may run script code. Each means what it does in a script.
///
/// While the constraints are at work they are out of the machine's reach, so code that they run cannot come back in.
pub(crate) trait Machine: 'static {
    fn world(&self) -> &World;
    fn world_mut(&mut self) -> &mut World;
    /// The source of the statement that is running. It is empty if the host called in.
    fn current_span(&self) -> Span;

    /// The last arguments have these names.
    fn call_named(&mut self, callee: Value, arguments: &[Value], names: &[Symbol]) -> Fallible<Value>;
    fn call_code(&mut self, code: &'static Code, first: Value, arguments: &[Value]) -> Fallible<Value>;
    fn call_builtin(&mut self, builtin: Builtin, arguments: &[Value]) -> Fallible<Value>;
    fn invoke(&mut self, receiver: Value, name: Symbol, arguments: &[Value]) -> Fallible<Value>;
    fn binary(&mut self, op: BinaryOp, a: Value, b: Value) -> Fallible<Value>;
    fn compare(&mut self, op: CompareOp, a: Value, b: Value) -> Fallible<bool>;
    fn get_field(&mut self, object: Value, name: Symbol) -> Fallible<Value>;
    fn set_index(&mut self, object: Value, index: Value, value: Value) -> Fallible<()>;
    fn next_item(&mut self, sequence: Value, position: &mut usize) -> Fallible<Option<Value>>;
    /// Answers `bounds` or `explain`.
    fn ask(&mut self, query: Query, place: Place) -> Fallible<Value>;
    fn list_solutions(&mut self, subjects: &[Subject], listing: Listing) -> Fallible<Value>;
    /// Whether it is working out the expression of a `watch` or `when`, in which `bounds` can stand.
    fn is_looking_for_a_handler(&self) -> bool;
    /// What `clock()` gives.
    fn seconds(&self) -> f64;
}

impl Deref for dyn Machine {
    type Target = World;

    #[inline]
    fn deref(&self) -> &World {
        self.world()
    }
}

impl DerefMut for dyn Machine {
    #[inline]
    fn deref_mut(&mut self) -> &mut World {
        self.world_mut()
    }
}

impl dyn Machine {
    /// Runs `work` in pure mode. What it reads is left in the log.
    #[inline]
    pub fn purely<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.begin_pure();
        let result = work(self);
        self.set_pure_since(outer);
        result
    }

    /// Runs `work` in pure mode, and forgets what it read.
    pub fn unlogged<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let logged = self.reads.len();
        let result = self.purely(work);
        self.reads.truncate(logged);
        result
    }
}
