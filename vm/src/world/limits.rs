//! What stops a script: interrupts, the clock, memory, and the size and depth of things.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::World;
use super::platform::{Deadline, EngineStack};
use crate::error::{Error, Fallible, error};
use crate::memory::Signals;

/// How deep lists, maps and objects may lie inside each other to be shown, compared or copied.
const MAX_NESTING: usize = 1000;
const MAX_ITEMS: usize = 1 << 26;
const MAX_STRING_BYTES: usize = 1 << 28;
/// Kept back for the work between two checks, a solve included.
const NATIVE_STACK_MARGIN: usize = 1 << 19;

/// Stops a running script from another thread or a signal handler.
#[derive(Clone, Debug)]
pub struct Interrupter(Signals);

impl Interrupter {
    /// Ends the script that is running with [`ErrorKind::Interrupted`](crate::ErrorKind), or else the next to run.
    pub fn interrupt(&self) {
        self.0.raise(Signals::INTERRUPT);
    }

    /// Has the script call the function given to [`Vm::on_nudge`](crate::Vm::on_nudge) soon, on its own thread.
    #[doc(hidden)]
    pub fn nudge(&self) {
        self.0.raise(Signals::NUDGE);
    }

    /// Withdraws an interrupt that no script has met yet.
    pub fn reset(&self) {
        self.0.take(Signals::INTERRUPT);
    }
}

/// The state of the limits during one call from the host.
#[derive(Default)]
pub(super) struct Limits {
    deadline: Deadline,
    is_uninterrupted: bool,
    /// While the host is calling in, the address below which Rust's stack counts as used up.
    native_stack_floor: Option<usize>,
    engine_stack: EngineStack,
    on_nudge: RefCell<Option<Box<dyn FnMut() -> bool>>>,
    /// A panic in the host's code, held back until the script has been left in order.
    panic: Cell<Option<Box<dyn Any + Send>>>,
}

/// What [`World::hold_stops`] has set aside.
#[must_use]
pub(crate) struct HeldStops(Option<usize>);

pub(crate) fn out_of_memory(limit: usize) -> Box<Error> {
    error!(Memory, "the script needs more than its memory limit of {} MB", limit as f64 / 1048576.0)
}

#[inline(always)]
fn native_stack_position() -> usize {
    let marker = 0u8;
    (&raw const marker).addr()
}

impl World {
    pub fn interrupter(&self) -> Interrupter {
        Interrupter(self.signals.clone())
    }

    pub fn on_nudge(&mut self, should_stop: Box<dyn FnMut() -> bool>) {
        self.limits.on_nudge.replace(Some(should_stop));
    }

    /// Whether a call from the host is under way.
    pub fn is_entered(&self) -> bool {
        self.limits.native_stack_floor.is_some()
    }

    /// Starts the limits for a call from the host, which has `room` bytes of Rust's stack.
    #[inline]
    pub fn enter(&mut self, room: usize) {
        self.limits.deadline.set(self.options.timeout, &self.signals);
        self.limits.native_stack_floor = Some(native_stack_position() - room + NATIVE_STACK_MARGIN);
        self.limits.engine_stack.enter(native_stack_position());
    }

    /// Ends a call from the host. If the host's own code has panicked, that panic now goes on.
    #[inline]
    pub fn leave(&mut self, has_failed: bool) {
        self.limits.native_stack_floor = None;
        let panic = self.limits.panic.take();
        if has_failed || panic.is_some() {
            self.signals.take(Signals::INTERRUPT);
        }
        if let Some(payload) = panic {
            std::panic::resume_unwind(payload);
        }
    }

    /// Runs the host's code. A panic in it stops the script as an interrupt does, so that all is rolled back.
    pub fn shielded<T>(&self, work: impl FnOnce() -> T) -> Fallible<T> {
        catch_unwind(AssertUnwindSafe(work)).map_err(|payload| {
            self.limits.panic.set(self.limits.panic.take().or(Some(payload)));
            self.signals.raise(Signals::INTERRUPT);
            error!(Interrupted, "the host's code panicked")
        })
    }

    /// For short work that must not be left half done. A stop that falls due is met after [`World::release_stops`].
    pub fn hold_stops(&mut self) -> HeldStops {
        self.limits.is_uninterrupted = true;
        HeldStops(self.limits.native_stack_floor.take())
    }

    pub fn release_stops(&mut self, held: HeldStops) {
        (self.limits.is_uninterrupted, self.limits.native_stack_floor) = (false, held.0);
    }

    /// Fails if the script must stop, and goes on failing until it has. It never collects, so any long loop may call it.
    #[inline(always)]
    pub fn poll(&self) -> Fallible<()> {
        if self.signals.get() == 0 { Ok(()) } else { self.check_stops() }
    }

    #[cold]
    fn check_stops(&self) -> Fallible<()> {
        if self.limits.is_uninterrupted {
            return Ok(());
        }
        if self.signals.take(Signals::NUDGE) != 0
            && let Some(should_stop) = self.limits.on_nudge.borrow_mut().as_mut()
            && self.shielded(should_stop)?
        {
            self.signals.raise(Signals::INTERRUPT);
        }
        if self.signals.get() & Signals::INTERRUPT != 0 {
            return Err(error!(Interrupted, "the script was interrupted"));
        }
        if self.signals.take(Signals::TIMEOUT) != 0
            && let Some(timeout) = self.limits.deadline.passed_limit()
        {
            self.signals.raise(Signals::TIMEOUT);
            return Err(error!(Timeout, "the script ran past its time limit of {} s", timeout.as_secs_f64()));
        }
        self.check_room(0)
    }

    /// Fails if `bytes` more are sure to break the memory limit. Some of the heap may be garbage, hence the margin.
    #[inline]
    pub fn check_room(&self, bytes: usize) -> Fallible<()> {
        let max = self.heap.max_bytes();
        if bytes > max || self.heap.bytes() + bytes > max.saturating_mul(2) {
            Err(self.out_of_memory())
        } else {
            Ok(())
        }
    }

    /// Fails if a solve that holds `bytes` breaks the memory limit, together with what survived the last collection.
    pub fn check_working_memory(&self, bytes: usize) -> Fallible<()> {
        if self.heap.surviving_bytes().saturating_add(bytes) > self.heap.max_bytes() {
            return Err(self.out_of_memory());
        }
        self.check_room(bytes)
    }

    fn out_of_memory(&self) -> Box<Error> {
        out_of_memory(self.heap.max_bytes())
    }

    /// Counts memory that is soon given back as a rule, and so is no reason to collect unless there is a limit.
    #[inline]
    pub fn charge_working_memory(&mut self, bytes: usize) {
        if self.options.max_memory.is_some() {
            self.heap.charge(bytes);
        }
    }

    /// Fails unless a list or map may have so many items.
    #[inline]
    pub fn check_items(&self, count: usize) -> Fallible<()> {
        if count > MAX_ITEMS {
            return Err(error!(Limit, "a list or map cannot have more than {MAX_ITEMS} items"));
        }
        if count * size_of::<u64>() > self.heap.max_bytes() { Err(self.out_of_memory()) } else { Ok(()) }
    }

    /// Fails unless a string may have so many bytes.
    #[inline]
    pub fn check_string(&self, bytes: usize) -> Fallible<()> {
        if bytes > MAX_STRING_BYTES {
            return Err(error!(Limit, "a string cannot be longer than {} MB", MAX_STRING_BYTES >> 20));
        }
        self.check_room(bytes)
    }

    /// Fails if Rust's own stack is nearly used up. Whatever recurses on a script's say calls this on the way down.
    #[inline]
    pub fn check_native_stack(&self) -> Fallible<()> {
        let position = native_stack_position();
        match self.limits.native_stack_floor {
            Some(floor) if position < floor || self.limits.engine_stack.is_used_up(position) => {
                Err(error!(Limit, "calls through operators, built-ins, constraints or handlers are nested too deeply"))
            }
            _ => Ok(()),
        }
    }

    /// Fails if a walk into a value has gone `depth` levels down, as it does when the value contains itself.
    #[inline]
    pub fn check_nesting(&self, depth: usize, doing: &str) -> Fallible<()> {
        if depth > MAX_NESTING {
            return Err(error!(
                Limit,
                "cannot {doing} a value that contains itself or is over {MAX_NESTING} levels deep"
            ));
        }
        self.check_native_stack()?;
        self.poll()
    }
}
