//! Holds the whole process to `--max-memory`.
//!
//! The machine counts its values exactly, but can only estimate what the solver and the compiler use as they work.

use std::sync::OnceLock;
use std::thread;
use std::time::Duration;

use super::failure::Failure;
use crate::{Error, ErrorKind, Interrupter};

/// Garbage may take as much again as the limit, and the allocator needs some room of its own.
const SLACK_BYTES: usize = 32 << 20;
const BETWEEN_LOOKS: Duration = Duration::from_millis(5);
/// How long the script has to stop, and to say where it was, before the process ends without it.
const GRACE: Duration = Duration::from_secs(1);

static BROKEN_LIMIT: OnceLock<usize> = OnceLock::new();

pub fn start(limit: usize, interrupter: Interrupter) {
    let resident = || memory_stats::memory_stats().map(|stats| stats.physical_mem);
    let Some(at_start) = resident() else { return };
    let ceiling = limit.saturating_mul(2).saturating_add(at_start + SLACK_BYTES);
    thread::spawn(move || {
        while resident().is_none_or(|bytes| bytes <= ceiling) {
            thread::sleep(BETWEEN_LOOKS);
        }
        BROKEN_LIMIT.get_or_init(|| limit);
        interrupter.interrupt();
        thread::sleep(GRACE);
        super::stopping::exit(Failure::from(Error::new(ErrorKind::Interrupted, "")).report());
    });
}

/// Gives the true cause, if it was the watchdog that interrupted the script.
pub fn own_up(mut error: Error) -> Error {
    if let (ErrorKind::Interrupted, Some(&limit)) = (error.kind, BROKEN_LIMIT.get()) {
        error.0.kind = ErrorKind::Memory;
        error.0.message = format!("the script needs more than its memory limit of {} MB", limit as f64 / 1048576.0);
    }
    error
}
