//! Has a running script look for Ctrl-C now and then. Python only notes a signal, and acts on it when it is asked to.

use std::cell::RefCell;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use holdfast::Interrupter;
use pyo3::prelude::*;

const BETWEEN_NUDGES: Duration = Duration::from_millis(50);

#[derive(Default)]
struct Ticker {
    running: Option<Interrupter>,
    /// Whether a script has run since the last tick. The thread ends when none has.
    was_used: bool,
    has_thread: bool,
}

thread_local! {
    static TICKER: RefCell<Arc<Mutex<Ticker>>> = RefCell::default();
}

fn lock(ticker: &Mutex<Ticker>) -> MutexGuard<'_, Ticker> {
    ticker.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The script is nudged while this lives. It holds the script that called this one through Python, if any did.
pub struct Ticking(Option<Interrupter>);

impl Ticking {
    pub fn start(interrupter: &Interrupter) -> Self {
        TICKER.with_borrow(|shared| {
            let mut ticker = lock(shared);
            ticker.was_used = true;
            if !ticker.has_thread {
                let shared = shared.clone();
                ticker.has_thread = thread::Builder::new().spawn(move || tick(&shared)).is_ok();
            }
            Self(ticker.running.replace(interrupter.clone()))
        })
    }
}

impl Drop for Ticking {
    fn drop(&mut self) {
        TICKER.with_borrow(|shared| lock(shared).running = self.0.take());
    }
}

fn tick(shared: &Mutex<Ticker>) {
    loop {
        thread::sleep(BETWEEN_NUDGES);
        let mut ticker = lock(shared);
        ticker.running.iter().for_each(Interrupter::nudge);
        if !std::mem::take(&mut ticker.was_used) && ticker.running.is_none() {
            ticker.has_thread = false;
            return;
        }
    }
}

/// For the child of a fork, which has no threads but its own.
#[pyfunction]
pub fn forget_ticker() {
    TICKER.take();
}
