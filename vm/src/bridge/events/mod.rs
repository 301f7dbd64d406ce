//! Things that happen after a solve, and over time.

mod advance;
mod runge_kutta;
mod time;
mod watchers;

pub(super) use time::Time;
pub(super) use watchers::{WatcherId, Watchers};
