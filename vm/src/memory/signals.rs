//! The byte by which the heap, a timer or another thread gets the interpreter's attention.

use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

/// Reasons for the interpreter to look up from its work, in one byte that it tests at each jump and call.
#[derive(Clone, Debug, Default)]
pub(crate) struct Signals(Arc<AtomicU8>);

impl Signals {
    pub const COLLECT: u8 = 1;
    pub const INTERRUPT: u8 = 2;
    pub const TIMEOUT: u8 = 4;
    pub const NUDGE: u8 = 8;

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
