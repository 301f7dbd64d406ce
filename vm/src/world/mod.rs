//! All that values live among: the heap, the program, the limits and the log of reads.
//!
//! Nothing here runs script code or knows of constraints, so whatever is given only a [`World`] can do neither.

mod access;
mod arguments;
mod constructors;
mod format;
mod limits;
mod link;
mod make;
mod methods;
mod number;
mod platform;
mod purity;
mod rates;
mod show;
mod types;
mod warnings;

use std::time::Duration;

use holdfast_compiler::Compiler;
use holdfast_compiler::bytecode::{Program, Symbol};

pub(crate) use access::Destination;
pub(crate) use arguments::{check_count, wrong_count};
pub use limits::Interrupter;
pub(crate) use limits::out_of_memory;
pub(crate) use link::Linked;
pub(crate) use methods::Method;
pub use number::format_number;
pub(crate) use number::{NEAR, parse_number, round_to};
pub use platform::now;
pub(crate) use rates::Rates;
pub use warnings::Warning;

use crate::memory::{Container, ContainerKind, Heap, Marker, Place, Signals, Value};

const NO_NAME: Symbol = Symbol(u32::MAX);

/// How a [`Vm`](crate::Vm) runs.
#[derive(Clone, Debug)]
pub struct Options {
    /// Whether hot plans are compiled. It never changes a result.
    pub compile_plans: bool,
    /// How long each call from the host may take.
    pub timeout: Option<Duration>,
    /// How many bytes a script's values and constraints may take.
    pub max_memory: Option<usize>,
    /// Collects after every allocation, which is slow and shows up faults in the VM itself.
    pub collect_always: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self { compile_plans: true, timeout: None, max_memory: None, collect_always: false }
    }
}

pub(crate) struct World {
    pub heap: Heap,
    /// Roots for values that Rust holds.
    pub temporaries: Vec<Value>,
    /// What code has read in pure mode.
    pub reads: Vec<Place>,
    pub rates: Rates,
    pub signals: Signals,
    pub options: Options,
    /// The name of each of the host's functions.
    pub host_names: Vec<String>,
    /// Something may ask how an object came to be: an `input`, or a constraint that compares objects whole.
    pub notes_births: bool,
    warnings: warnings::Warnings,
    collection_pauses: usize,
    purity: purity::Purity,
    limits: limits::Limits,
    /// A buffer for building text, kept to spare allocations.
    scratch: String,
    pub compiler: Compiler,
    /// Last, so that the code and classes that it owns outlive all that refers to them.
    pub linked: Linked,
}

impl World {
    pub fn new(options: Options) -> Self {
        let signals = Signals::default();
        Self {
            heap: Heap::new(signals.clone(), options.collect_always, options.max_memory.unwrap_or(usize::MAX)),
            temporaries: Vec::new(),
            reads: Vec::new(),
            rates: Rates::default(),
            signals,
            options,
            host_names: Vec::new(),
            notes_births: false,
            warnings: warnings::Warnings::default(),
            collection_pauses: 0,
            purity: purity::Purity::default(),
            limits: limits::Limits::default(),
            scratch: String::new(),
            compiler: Compiler::new(),
            linked: Linked::new(),
        }
    }

    #[inline]
    pub fn program(&self) -> &Program {
        self.compiler.program()
    }

    /// The name of a box's variable, which is empty if it is hidden.
    pub fn variable_name(&self, boxed: Container) -> &str {
        if self.is_hidden(boxed.place(0)) { "" } else { self.program().name(boxed.name()) }
    }

    /// A variable that no script can name, in a box of its own.
    pub fn hidden_place(&mut self, value: Value) -> Place {
        self.heap.new_box(NO_NAME, true, value).place(0)
    }

    pub fn is_hidden(&self, place: Place) -> bool {
        place.container.kind() == ContainerKind::Box && place.container.name() == NO_NAME
    }

    /// Stops collection until the matching [`World::resume_collection`].
    #[inline]
    pub fn pause_collection(&mut self) {
        self.collection_pauses += 1;
    }

    #[inline]
    pub fn resume_collection(&mut self) {
        self.collection_pauses -= 1;
        if self.collection_pauses == 0 && self.heap.collection_is_due() {
            self.heap.sound_alarm();
        }
    }

    pub fn is_collection_paused(&self) -> bool {
        self.collection_pauses > 0
    }

    pub fn mark_roots(&self, marker: &mut Marker) {
        marker.mark_all(&self.temporaries);
        self.reads.iter().for_each(|place| marker.mark(place.container.value()));
        self.rates.mark(marker);
        self.linked.mark(marker);
    }
}
