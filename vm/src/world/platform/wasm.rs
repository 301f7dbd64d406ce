//! WebAssembly has no clock, no threads and no view of its engine's stack, so it asks its host.

#![allow(unsafe_code)]

use std::cell::Cell;
use std::time::Duration;

use crate::memory::Signals;

/// Reading the clock costs as much as dozens of instructions.
const POLLS_FOR_EACH_READING: u8 = 32;
/// How far Rust's stack may grow before the host is asked again. The engine's grows by a few times as much.
const BYTES_BETWEEN_PROBES: usize = 4 << 10;

// SAFETY: they take nothing and give a number, so no host can break a rule of Rust's through them.
#[link(wasm_import_module = "holdfast")]
unsafe extern "C" {
    safe fn milliseconds() -> f64;
    /// Whether the engine's stack has room for the work between two checks.
    safe fn has_stack_room() -> u32;
}

/// The time since some fixed moment.
pub fn now() -> Duration {
    Duration::from_secs_f64(milliseconds() / 1000.0)
}

/// A time by which the script must end. The signal stays raised while there is one, which slows the interpreter.
#[derive(Default)]
pub struct Deadline {
    limit: Option<(Duration, Duration, Signals)>,
    polls_to_skip: Cell<u8>,
}

impl Deadline {
    pub fn set(&mut self, timeout: Option<Duration>, signals: &Signals) {
        self.limit = timeout.and_then(|timeout| Some((now().checked_add(timeout)?, timeout, signals.clone())));
        if self.limit.is_some() {
            signals.raise(Signals::TIMEOUT);
        }
    }

    /// Answers the signal.
    pub fn passed_limit(&self) -> Option<Duration> {
        let (end, timeout, signals) = self.limit.as_ref()?;
        match self.polls_to_skip.get().checked_sub(1) {
            Some(left) => self.polls_to_skip.set(left),
            None if now() >= *end => return Some(*timeout),
            None => self.polls_to_skip.set(POLLS_FOR_EACH_READING),
        }
        signals.raise(Signals::TIMEOUT);
        None
    }
}

/// The stack on which the engine keeps calls. It runs out long before Rust's own does, and that would be a trap.
#[derive(Default)]
pub struct EngineStack {
    /// Where Rust's stack stood when there was last known to be room.
    probed_at: Cell<usize>,
}

impl EngineStack {
    pub fn is_used_up(&self, position: usize) -> bool {
        let is_far_down = position + BYTES_BETWEEN_PROBES < self.probed_at.get();
        if is_far_down && has_stack_room() == 0 {
            return true;
        }
        if is_far_down || position > self.probed_at.get() {
            self.probed_at.set(position);
        }
        false
    }

    /// Starts a call from the host, which may have been lent a stack anywhere in memory.
    pub fn enter(&self, position: usize) {
        self.probed_at.set(position);
    }
}
