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
//! `memory` holds values, `machine` runs bytecode, `operations` and `builtins` say what the language does with values,
//! `bridge` joins all that to the solver, and `host` is what a Rust program sees.

#![deny(unsafe_code)]

mod bridge;
mod builtins;
mod error;
mod host;
mod machine;
mod memory;
mod operations;

use std::io::Write;
use std::time::Instant;

use holdfast_compiler::Compiler;
pub use holdfast_compiler::bytecode::{Source, Span};
pub use holdfast_compiler::{Loader, Mode};
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

pub use bridge::{ConstraintInfo, Edge, Graph, GraphConstraint, GraphPlace, PlaceId};
pub use error::{Error, ErrorKind, TraceLine};
pub use host::{Change, Data, Effects, Options, Part, Snapshot, ValueRef, Variable};
pub use machine::Interrupter;
pub use operations::format_number;

use bridge::Bridge;
use host::HostFunction;
use machine::{Block, Deadline, Linked, Purity, Signals, Stack};
use memory::{Container, Heap, Place, Value};

/// One running program, with its variables and constraints. It stays usable after any error.
pub struct Vm {
    stack: Stack,
    heap: Heap,
    bridge: Bridge,
    /// The open `try` and `during` blocks, the innermost last.
    blocks: Vec<Block>,
    /// Roots for values that Rust holds. See [`Vm::rooted`].
    temporaries: Vec<Value>,
    collection_pauses: usize,
    purity: Purity,
    /// What code has read in pure mode.
    reads: Vec<Place>,
    signals: Signals,
    deadline: Deadline,
    is_uninterrupted: bool,
    /// While the host is calling in, the address below which Rust's stack counts as used up.
    native_stack_floor: Option<usize>,
    options: Options,
    output: Box<dyn Write>,
    /// Whether `output` needs flushing.
    has_printed: bool,
    /// A buffer for building text, kept to spare allocations.
    scratch: String,
    host_functions: Vec<HostFunction>,
    /// What `show` has been given, and where.
    shown: IndexMap<Container, Span, FxBuildHasher>,
    started: Instant,
    compiler: Compiler,
    /// Last, so that the code and classes that it owns outlive all that refers to them.
    linked: Linked,
}

impl Vm {
    /// A machine with no program yet, which prints to standard output.
    pub fn new(options: Options) -> Self {
        let (signals, linked) = (Signals::default(), Linked::new());
        let max_bytes = options.max_memory.unwrap_or(usize::MAX);
        Self {
            stack: Stack::new(&linked, max_bytes),
            heap: Heap::new(signals.clone(), options.collect_always, max_bytes),
            bridge: Bridge::default(),
            blocks: Vec::new(),
            temporaries: Vec::new(),
            collection_pauses: 0,
            purity: Purity::default(),
            reads: Vec::new(),
            signals,
            deadline: Deadline::default(),
            is_uninterrupted: false,
            native_stack_floor: None,
            options,
            output: Box::new(std::io::stdout()),
            has_printed: false,
            scratch: String::new(),
            host_functions: Vec::new(),
            shown: IndexMap::default(),
            started: Instant::now(),
            compiler: Compiler::new(),
            linked,
        }
    }
}
