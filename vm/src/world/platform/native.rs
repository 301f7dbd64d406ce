//! The clock and the time limit, where there is an operating system.

use std::cell::Cell;
use std::sync::LazyLock;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

use crate::memory::Signals;

/// The time since some fixed moment.
pub fn now() -> Duration {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    START.elapsed()
}

/// Native code has no stack but Rust's own.
#[derive(Default)]
pub struct EngineStack {}

impl EngineStack {
    #[inline(always)]
    pub fn is_used_up(&self, _position: usize) -> bool {
        false
    }

    #[inline(always)]
    pub fn enter(&self, _position: usize) {}
}

/// A time by which the script must end. A thread sleeps until then, so that the interpreter never reads the clock.
#[derive(Default)]
pub struct Deadline {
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
    pub fn passed_limit(&self) -> Option<Duration> {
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
