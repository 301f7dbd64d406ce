//! `watch` and `when`: which handlers there are, and whose turn it is.
//!
//! Each observes what its subject read, and is looked at again only if some of that changes.

use slotmap::SlotMap;

use crate::constraints::{Observation, WatcherId};
use crate::memory::{Marker, Value};

/// What a script has written in a `watch` or `when`.
#[derive(Clone, Copy)]
pub(crate) struct Handler {
    pub subject: Value,
    pub body: Value,
    /// It runs when its subject turns true, and not on every change.
    pub is_condition: bool,
}

struct Watcher {
    handler: Handler,
    /// The subject's value when last looked at.
    last: Value,
    order: u64,
    /// Absent while it is disabled.
    observation: Option<Observation>,
    is_woken: bool,
    /// Its condition has held for an instant, which its value may not show.
    is_due: bool,
    /// Its subject has asked for `bounds`, which only the machine can answer, between solves.
    asks: bool,
    is_marked: bool,
}

#[derive(Default)]
pub(crate) struct Watchers {
    all: SlotMap<WatcherId, Watcher>,
    woken: Vec<WatcherId>,
    /// The rest of the round under way, the next last.
    round: Vec<WatcherId>,
    is_running: bool,
    /// The one whose subject is being worked out.
    looking_at: Option<WatcherId>,
}

impl Watchers {
    pub const BYTES_EACH: usize = size_of::<Watcher>();

    /// It starts disabled. Those of a lower `order` run first.
    pub fn add(&mut self, handler: Handler, order: u64) -> WatcherId {
        self.all.insert(Watcher {
            handler,
            last: Value::NIL,
            order,
            observation: None,
            is_woken: false,
            is_due: false,
            asks: false,
            is_marked: false,
        })
    }

    /// A handler, and the value that its subject had when last looked at.
    pub fn get(&self, id: WatcherId) -> (Handler, Value) {
        (self.all[id].handler, self.all[id].last)
    }

    /// Notes a look at the subject, which enables the watcher. Gives the observation that this replaces.
    pub fn looked(&mut self, id: WatcherId, value: Value, observation: Observation) -> Option<Observation> {
        self.all[id].last = value;
        self.all[id].observation.replace(observation)
    }

    pub fn set_looking_at(&mut self, id: Option<WatcherId>) {
        self.looking_at = id;
    }

    pub fn is_looking(&self) -> bool {
        self.looking_at.is_some()
    }

    pub fn note_question(&mut self) {
        self.looking_at.into_iter().for_each(|id| self.all[id].asks = true);
    }

    pub fn disable(&mut self, id: WatcherId) -> Option<Observation> {
        self.all[id].is_due = false;
        self.all[id].observation.take()
    }

    pub fn is_enabled(&self, id: WatcherId) -> bool {
        self.all[id].observation.is_some()
    }

    pub fn any_enabled(&self) -> bool {
        self.all.values().any(|watcher| watcher.observation.is_some())
    }

    /// The conditions of the enabled `when` handlers, and whether each held when last looked at.
    pub fn conditions(&self) -> Vec<(Value, bool)> {
        let conditions = self.all.values().filter(|it| it.observation.is_some() && it.handler.is_condition && !it.asks);
        conditions.map(|watcher| (watcher.handler.subject, watcher.last == Value::TRUE)).collect()
    }

    pub fn wake(&mut self, id: WatcherId) {
        if self.all.get_mut(id).is_some_and(|watcher| !std::mem::replace(&mut watcher.is_woken, true)) {
            self.woken.push(id);
        }
    }

    /// Gives the `when` handlers of this subject a turn, whatever its value.
    pub fn make_due(&mut self, subject: Value) {
        let is_it = |it: &Watcher| it.handler.subject == subject && it.handler.is_condition && it.observation.is_some();
        for id in self.all.iter().filter(|(_, watcher)| is_it(watcher)).map(|(id, _)| id).collect::<Vec<_>>() {
            self.all[id].is_due = true;
            self.wake(id);
        }
    }

    pub fn take_due(&mut self, id: WatcherId) -> bool {
        std::mem::take(&mut self.all[id].is_due)
    }

    #[inline(always)]
    pub fn any_woken(&self) -> bool {
        !self.woken.is_empty()
    }

    #[inline(always)]
    pub fn is_running(&self) -> bool {
        self.is_running
    }

    /// Starts on those that are woken, with any left of a round under way. Gives what [`Watchers::stop`] needs.
    pub fn start(&mut self) -> bool {
        self.woken.append(&mut self.round);
        std::mem::replace(&mut self.is_running, true)
    }

    pub fn stop(&mut self, was_running: bool) {
        self.is_running = was_running;
    }

    /// Counts each round that it starts in `rounds`.
    pub fn next_in_turn(&mut self, rounds: &mut usize) -> Option<WatcherId> {
        let Self { all, woken, round, .. } = self;
        if round.is_empty() {
            *rounds += 1;
            std::mem::swap(round, woken);
            round.sort_unstable_by_key(|&id| std::cmp::Reverse(all[id].order));
        }
        round.pop().inspect(|&id| all[id].is_woken = false)
    }

    pub fn mark(&mut self, id: WatcherId, marker: &mut Marker) {
        if let Some(watcher) = self.all.get_mut(id) {
            watcher.is_marked = true;
            marker.mark_all(&[watcher.handler.subject, watcher.handler.body, watcher.last]);
        }
    }

    pub fn mark_woken(&mut self, marker: &mut Marker) {
        [&self.woken[..], &self.round].concat().into_iter().for_each(|id| self.mark(id, marker));
    }

    /// Drops those that are not marked, and gives their observations.
    pub fn sweep(&mut self) -> Vec<Observation> {
        let mut observations = Vec::new();
        self.all.retain(|_, watcher| {
            observations.extend(watcher.observation.take_if(|_| !watcher.is_marked));
            std::mem::take(&mut watcher.is_marked)
        });
        observations
    }
}
