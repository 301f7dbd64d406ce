//! What stops a script: interrupts, the clock, memory, and the size and depth of things.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

use crate::Vm;
use crate::error::{Error, Fallible, error};

/// How deep lists, maps and objects may lie inside each other to be shown, compared or copied.
const MAX_NESTING: usize = 1000;
const MAX_ITEMS: usize = 1 << 26;
const MAX_STRING_BYTES: usize = 1 << 28;

/// A host with less of its stack left than this is lent another.
const LEAST_NATIVE_STACK: usize = 3 << 19;
const MOST_NATIVE_STACK: usize = 8 << 20;
/// Kept back for the work between two checks, a solve included.
const NATIVE_STACK_MARGIN: usize = 1 << 19;

/// Reasons for the interpreter to look up from its work, in one byte that it tests at each jump and call.
#[derive(Clone, Debug, Default)]
pub(crate) struct Signals(Arc<AtomicU8>);

impl Signals {
    pub const COLLECT: u8 = 1;
    pub const INTERRUPT: u8 = 2;
    pub const TIMEOUT: u8 = 4;

    #[inline(always)]
    pub fn byte(&self) -> &AtomicU8 {
        &self.0
    }

    #[inline(always)]
    pub fn get(&self) -> u8 {
        self.0.load(Relaxed)
    }

    pub fn raise(&self, signals: u8) {
        self.0.fetch_or(signals, Relaxed);
    }

    /// Lowers these signals, and returns those of them that were raised.
    pub fn take(&self, signals: u8) -> u8 {
        if self.get() & signals == 0 { 0 } else { self.0.fetch_and(!signals, Relaxed) & signals }
    }
}

/// Stops a running script from another thread or a signal handler.
#[derive(Clone, Debug)]
pub struct Interrupter(pub(crate) Signals);

impl Interrupter {
    /// Ends the script that is running with [`ErrorKind::Interrupted`](crate::ErrorKind), or else the next to run.
    pub fn interrupt(&self) {
        self.0.raise(Signals::INTERRUPT);
    }

    /// Withdraws an interrupt that no script has met yet.
    pub fn reset(&self) {
        self.0.take(Signals::INTERRUPT);
    }
}

/// A time by which the script must end. A thread sleeps until then, so that the interpreter never reads the clock.
#[derive(Default)]
pub(crate) struct Deadline {
    limit: Option<(Instant, Duration)>,
    timer: Option<Sender<Instant>>,
    /// When the timer will next raise the signal.
    alarm: Cell<Option<Instant>>,
}

impl Deadline {
    /// An alarm that is set for sooner is left to go off, so that a host's many short calls do not each wake the thread.
    #[inline]
    pub fn set(&mut self, timeout: Option<Duration>, signals: &Signals) {
        self.limit = timeout.and_then(|timeout| Some((Instant::now().checked_add(timeout)?, timeout)));
        if let Some((end, _)) = self.limit.filter(|&(end, _)| self.alarm.get().is_none_or(|alarm| alarm > end)) {
            self.timer.get_or_insert_with(|| start_timer(signals.clone()));
            self.set_alarm(end);
        }
    }

    fn set_alarm(&self, end: Instant) {
        self.alarm.set(Some(end));
        self.timer.iter().for_each(|timer| _ = timer.send(end));
    }

    /// Answers the signal. It may be for an earlier deadline, so the clock has the last word.
    fn passed_limit(&self) -> Option<Duration> {
        self.alarm.set(None);
        let (end, timeout) = self.limit?;
        if Instant::now() >= end {
            return Some(timeout);
        }
        self.set_alarm(end);
        None
    }
}

/// Raises the signal at the time last sent to it, and ends when the sender is dropped.
fn start_timer(signals: Signals) -> Sender<Instant> {
    let (sender, receiver) = mpsc::channel::<Instant>();
    std::thread::spawn(move || {
        let mut next = receiver.recv().ok();
        while let Some(end) = next {
            next = match receiver.recv_timeout(end.saturating_duration_since(Instant::now())) {
                Err(RecvTimeoutError::Timeout) => {
                    signals.raise(Signals::TIMEOUT);
                    receiver.recv().ok()
                }
                other => other.ok(),
            };
        }
    });
    sender
}

pub(super) fn out_of_memory(limit: usize) -> Box<Error> {
    error!(Memory, "the script needs more than its memory limit of {} MB", limit as f64 / 1048576.0)
}

#[inline(always)]
fn native_stack_position() -> usize {
    let marker = 0u8;
    (&raw const marker).addr()
}

impl Vm {
    /// Fails if the script must stop, and goes on failing until it has. It never collects, so any long loop may call it.
    #[inline(always)]
    pub(crate) fn poll(&self) -> Fallible<()> {
        if self.signals.get() == 0 { Ok(()) } else { self.check_stops() }
    }

    #[cold]
    fn check_stops(&self) -> Fallible<()> {
        if self.is_uninterrupted {
            return Ok(());
        }
        if self.signals.get() & Signals::INTERRUPT != 0 {
            return Err(error!(Interrupted, "the script was interrupted"));
        }
        if self.signals.take(Signals::TIMEOUT) != 0
            && let Some(timeout) = self.deadline.passed_limit()
        {
            self.signals.raise(Signals::TIMEOUT);
            return Err(error!(Timeout, "the script ran past its time limit of {} s", timeout.as_secs_f64()));
        }
        self.check_room(0)
    }

    /// Runs short work that must not be left half done. A stop that falls due is met afterwards.
    pub(crate) fn uninterrupted<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let floor = self.native_stack_floor.take();
        self.is_uninterrupted = true;
        let result = work(self);
        (self.is_uninterrupted, self.native_stack_floor) = (false, floor);
        result
    }

    /// As [`Vm::poll`], and collects if that is due. Every live value must be reachable from a root.
    #[inline(always)]
    pub(crate) fn safe_point(&mut self) -> Fallible<()> {
        if self.signals.get() == 0 { Ok(()) } else { self.attend() }
    }

    #[cold]
    #[inline(never)]
    pub(super) fn attend(&mut self) -> Fallible<()> {
        if self.signals.take(Signals::COLLECT) != 0 {
            if self.collection_pauses > 0 {
                self.heap.snooze();
            } else {
                self.collect();
                if self.heap.bytes() > self.heap.max_bytes() {
                    return Err(self.out_of_memory());
                }
            }
        }
        self.check_stops()
    }

    /// Fails if `bytes` more are sure to break the memory limit. Some of the heap may be garbage, hence the margin.
    #[inline]
    pub(crate) fn check_room(&self, bytes: usize) -> Fallible<()> {
        let max = self.heap.max_bytes();
        if bytes > max || self.heap.bytes() + bytes > max.saturating_mul(2) {
            Err(self.out_of_memory())
        } else {
            Ok(())
        }
    }

    fn out_of_memory(&self) -> Box<Error> {
        out_of_memory(self.heap.max_bytes())
    }

    /// Counts memory that is soon given back as a rule, and so is no reason to collect unless there is a limit.
    #[inline]
    pub(crate) fn charge_working_memory(&mut self, bytes: usize) {
        if self.options.max_memory.is_some() {
            self.heap.charge(bytes);
        }
    }

    /// Fails unless a list or map may have so many items.
    #[inline]
    pub(crate) fn check_items(&self, count: usize) -> Fallible<()> {
        if count > MAX_ITEMS {
            return Err(error!(Limit, "a list or map cannot have more than {MAX_ITEMS} items"));
        }
        if count * size_of::<u64>() > self.heap.max_bytes() { Err(self.out_of_memory()) } else { Ok(()) }
    }

    /// Fails unless a string may have so many bytes.
    #[inline]
    pub(crate) fn check_string(&self, bytes: usize) -> Fallible<()> {
        if bytes > MAX_STRING_BYTES {
            return Err(error!(Limit, "a string cannot be longer than {} MB", MAX_STRING_BYTES >> 20));
        }
        self.check_room(bytes)
    }

    /// Fails if Rust's own stack is nearly used up. Whatever recurses on a script's say calls this on the way down.
    #[inline]
    pub(crate) fn check_native_stack(&self) -> Fallible<()> {
        match self.native_stack_floor {
            Some(floor) if native_stack_position() < floor => {
                Err(error!(Limit, "calls through operators, built-ins, constraints or handlers are nested too deeply"))
            }
            _ => Ok(()),
        }
    }

    /// Fails if a walk into a value has gone `depth` levels down, as it does when the value contains itself.
    #[inline]
    pub(crate) fn check_nesting(&self, depth: usize, doing: &str) -> Fallible<()> {
        if depth > MAX_NESTING {
            return Err(error!(
                Limit,
                "cannot {doing} a value that contains itself or is over {MAX_NESTING} levels deep"
            ));
        }
        self.check_native_stack()?;
        self.poll()
    }

    /// Runs `work` for the host, under the limits. Every public method that can run script code goes through here.
    pub(crate) fn enter<T>(&mut self, work: impl FnOnce(&mut Self) -> Fallible<T>) -> Fallible<T> {
        if self.native_stack_floor.is_some() {
            return work(self);
        }
        self.deadline.set(self.options.timeout, &self.signals);
        let result = stacker::maybe_grow(LEAST_NATIVE_STACK, MOST_NATIVE_STACK, || {
            let room = stacker::remaining_stack().unwrap_or(LEAST_NATIVE_STACK).min(MOST_NATIVE_STACK);
            self.native_stack_floor = Some(native_stack_position() - room + NATIVE_STACK_MARGIN);
            self.safe_point().and_then(|()| work(self))
        });
        self.native_stack_floor = None;
        if result.is_err() {
            self.signals.take(Signals::INTERRUPT);
        }
        let flushed = if std::mem::take(&mut self.has_printed) { self.output.flush() } else { Ok(()) };
        result.and_then(|value| flushed.map(|()| value).map_err(Error::from_output))
    }
}
