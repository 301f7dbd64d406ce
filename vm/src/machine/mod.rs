//! Runs bytecode: the call stack, the interpreter, and the operations and built-ins that may run script code.

mod births;
mod builtins;
mod call;
mod collect;
mod constrained;
mod construct;
mod handlers;
mod handles;
mod lent;
mod modelling;
mod operations;
mod run;
mod stack;
mod step;
mod unwind;

use std::io::Write;
use std::time::Duration;

use holdfast_compiler::bytecode::Span;
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use crate::constraints::Constraints;
use crate::error::{Error, Fallible};
use crate::events::Watchers;
use crate::memory::Container;
use crate::world::{Options, World};
pub use lent::PlaceId;
use lent::{HeldPlaces, HostFunction};
use stack::Stack;
use unwind::Block;

/// A host with less of its stack left than this is lent another.
const LEAST_NATIVE_STACK: usize = 3 << 19;
const MOST_NATIVE_STACK: usize = 8 << 20;

/// One running program, with its variables and constraints. It stays usable after any error.
pub struct Vm {
    stack: Stack,
    /// The open `try` and `during` blocks, the innermost last.
    blocks: Vec<Block>,
    /// Absent while they are at work, as they then have the machine to run code on.
    constraints: Option<Box<Constraints>>,
    watchers: Watchers,
    births: births::Births,
    pub(crate) output: Box<dyn Write>,
    /// Whether `output` needs flushing.
    has_printed: bool,
    /// What `show` has been given, and where.
    pub(crate) shown: IndexMap<Container, Span, FxBuildHasher>,
    started: Duration,
    pub(crate) host_functions: Vec<HostFunction>,
    pub(crate) held: HeldPlaces,
    /// Last, so that the code and classes that it owns outlive all that refers to them.
    pub(crate) world: World,
}

impl Vm {
    /// A machine with no program yet, which prints to standard output.
    pub fn new(options: Options) -> Self {
        let world = World::new(options);
        Self {
            stack: Stack::new(&world.linked, world.heap.max_bytes()),
            blocks: Vec::new(),
            constraints: Some(Box::new(Constraints::new(world.options.compile_plans))),
            watchers: Watchers::default(),
            births: births::Births::default(),
            output: Box::new(std::io::stdout()),
            has_printed: false,
            shown: IndexMap::default(),
            started: crate::now(),
            host_functions: Vec::new(),
            held: HeldPlaces::default(),
            world,
        }
    }

    /// Runs `work` for the host, under the limits. Every public method that can run script code goes through here.
    pub(crate) fn enter<T>(&mut self, work: impl FnOnce(&mut Self) -> Fallible<T>) -> Fallible<T> {
        if self.world.is_entered() {
            return work(self);
        }
        let result = stacker::maybe_grow(LEAST_NATIVE_STACK, MOST_NATIVE_STACK, || {
            self.world.enter(stacker::remaining_stack().unwrap_or(LEAST_NATIVE_STACK).min(MOST_NATIVE_STACK));
            self.safe_point().and_then(|()| work(self))
        });
        if result.is_err() {
            self.end_declarations();
        }
        self.world.leave(result.is_err());
        let flushed = if std::mem::take(&mut self.has_printed) { self.output.flush() } else { Ok(()) };
        result.and_then(|value| flushed.map(|()| value).map_err(Error::from_output))
    }
}
