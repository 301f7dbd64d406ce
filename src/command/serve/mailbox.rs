//! The requests that wait for the engine.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use crate::Interrupter;
use crate::live::protocol::Request;

/// No person gets this far ahead of the engine.
const MOST_WAITING: usize = 1000;

#[derive(Default)]
pub struct Mailbox {
    contents: Mutex<Contents>,
    has_mail: Condvar,
}

#[derive(Default)]
struct Contents {
    waiting: VecDeque<Request>,
    /// Stops the script that the engine is working on.
    interrupter: Option<Interrupter>,
}

impl Mailbox {
    fn contents(&self) -> MutexGuard<'_, Contents> {
        self.contents.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Gives false if there is no room. A reload waits for nothing, as it may be the cure for a runaway script.
    pub fn post(&self, request: Request) -> bool {
        let Contents { waiting, interrupter } = &mut *self.contents();
        let is_full = waiting.len() >= MOST_WAITING;
        match (waiting.back_mut(), &request) {
            (_, Request::Reload) => {
                waiting
                    .retain(|it| matches!(it, Request::Select { .. } | Request::Expand { .. } | Request::Play { .. }));
                waiting.push_front(request);
                interrupter.iter().for_each(Interrupter::interrupt);
            }
            (Some(last), _) if supersedes(&request, last) => *last = request,
            _ if is_full => return false,
            _ => waiting.push_back(request),
        }
        self.has_mail.notify_one();
        true
    }

    /// The next request, or nothing once the deadline has come.
    pub fn take(&self, deadline: Option<Instant>) -> Option<Request> {
        let is_empty = |contents: &mut Contents| contents.waiting.is_empty();
        let mut contents = match deadline.map(|deadline| deadline.saturating_duration_since(Instant::now())) {
            Some(time) => self.has_mail.wait_timeout_while(self.contents(), time, is_empty).ok()?.0,
            None => self.has_mail.wait_while(self.contents(), is_empty).ok()?,
        };
        contents.waiting.pop_front()
    }

    /// Has a reload stop this script from now on, and at once if one is waiting.
    pub fn stop_on_reload(&self, interrupter: Interrupter) {
        let mut contents = self.contents();
        if contents.waiting.front() == Some(&Request::Reload) {
            interrupter.interrupt()
        } else {
            interrupter.reset()
        }
        contents.interrupter = Some(interrupter);
    }
}

fn supersedes(newer: &Request, older: &Request) -> bool {
    match (newer, older) {
        (Request::Drag { .. }, Request::Drag { .. }) => true,
        (Request::Slide { path, .. }, Request::Slide { path: other, .. }) => path == other,
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn drain(mailbox: &Mailbox) -> Vec<Request> {
        std::iter::from_fn(|| mailbox.take(Some(Instant::now()))).collect()
    }

    #[test]
    fn keeps_only_the_last_step_of_each_drag() {
        let (mailbox, drag) = (Mailbox::default(), |dx| Request::Drag { dx, dy: 0.0 });
        for request in [drag(1.0), drag(2.0), Request::Release, drag(3.0), drag(4.0)] {
            assert!(mailbox.post(request));
        }
        assert_eq!(drain(&mailbox), [drag(2.0), Request::Release, drag(4.0)]);
    }

    #[test]
    fn has_room_for_a_reload_when_it_is_full() {
        let mailbox = Mailbox::default();
        assert!((0..MOST_WAITING).all(|_| mailbox.post(Request::Release)));
        assert!(!mailbox.post(Request::Release));
        assert!(mailbox.post(Request::Reload));
        assert_eq!(drain(&mailbox), [Request::Reload]);
    }
}
