//! `watch` and `when`: each observes what its expression read, and is looked at again only if some of that changes.

use slotmap::{SlotMap, new_key_type};

use crate::Vm;
use crate::bridge::collect::READ_BYTES;
use crate::bridge::handles::Tag;
use crate::bridge::places::{ObservationId, Observer};
use crate::error::{Fallible, error};
use crate::memory::{Marker, Value, View};

/// Handlers that set each other off for this many rounds raise `limit`.
const MOST_ROUNDS: usize = 1000;

new_key_type! {
    pub(in crate::bridge) struct WatcherId;
}

struct Watcher {
    subject: Value,
    body: Value,
    /// It runs when its subject turns true, and not on every change.
    is_condition: bool,
    /// The subject's value when last looked at.
    last: Value,
    order: u64,
    observation: Option<ObservationId>,
    is_enabled: bool,
    is_woken: bool,
    is_marked: bool,
}

#[derive(Default)]
pub(in crate::bridge) struct Watchers {
    all: SlotMap<WatcherId, Watcher>,
    woken: Vec<WatcherId>,
    /// The rest of the round under way, the next last.
    round: Vec<WatcherId>,
    is_running: bool,
}

impl Watchers {
    pub fn wake(&mut self, id: WatcherId) {
        if self.all.get_mut(id).is_some_and(|watcher| !std::mem::replace(&mut watcher.is_woken, true)) {
            self.woken.push(id);
        }
    }

    pub fn is_enabled(&self, id: WatcherId) -> bool {
        self.all[id].is_enabled
    }

    pub fn any_enabled(&self) -> bool {
        self.all.values().any(|watcher| watcher.is_enabled)
    }

    /// The conditions of the enabled `when` handlers, and whether each held when last looked at.
    pub(super) fn conditions(&self) -> Vec<(Value, bool)> {
        let conditions = self.all.values().filter(|watcher| watcher.is_enabled && watcher.is_condition);
        conditions.map(|watcher| (watcher.subject, watcher.last == Value::TRUE)).collect()
    }

    pub fn mark(&mut self, id: WatcherId, marker: &mut Marker) {
        if let Some(watcher) = self.all.get_mut(id) {
            watcher.is_marked = true;
            marker.mark_all(&[watcher.subject, watcher.body, watcher.last]);
        }
    }

    pub fn mark_woken(&mut self, marker: &mut Marker) {
        [&self.woken[..], &self.round].concat().into_iter().for_each(|id| self.mark(id, marker));
    }

    /// Drops those that are not marked, and gives their observations.
    pub fn sweep(&mut self) -> Vec<ObservationId> {
        let mut observations = Vec::new();
        self.all.retain(|_, watcher| {
            observations.extend(watcher.observation.filter(|_| !watcher.is_marked));
            std::mem::take(&mut watcher.is_marked)
        });
        observations
    }
}

impl Vm {
    pub(crate) fn watch(&mut self, subject: Value, body: Value) -> Fallible<Value> {
        self.new_watcher(subject, body, false)
    }

    pub(crate) fn when(&mut self, subject: Value, body: Value) -> Fallible<Value> {
        self.new_watcher(subject, body, true)
    }

    fn new_watcher(&mut self, subject: Value, body: Value, is_condition: bool) -> Fallible<Value> {
        let (last, order, observation) = (Value::NIL, self.heap.tick(), None);
        let (is_enabled, is_woken, is_marked) = (false, false, false);
        let watcher =
            Watcher { subject, body, is_condition, last, order, observation, is_enabled, is_woken, is_marked };
        let id = self.bridge.watchers.all.insert(watcher);
        self.heap.charge(size_of::<Watcher>());
        self.set_watching(id, true).map(|()| self.new_handle(Tag::Watcher, id))
    }

    pub(in crate::bridge) fn set_watching(&mut self, id: WatcherId, is_enabled: bool) -> Fallible<()> {
        let was_enabled = self.bridge.watchers.all[id].is_enabled;
        let outcome = if is_enabled && !was_enabled { self.look_again(id).map(drop) } else { Ok(()) };
        let watcher = &mut self.bridge.watchers.all[id];
        watcher.is_enabled = is_enabled && outcome.is_ok();
        if let Some(observation) = watcher.observation.take_if(|_| !watcher.is_enabled) {
            self.bridge.places.observers.remove(observation);
        }
        outcome
    }

    /// Works out a watcher's subject, observes what that reads, and tells whether its body is due.
    fn look_again(&mut self, id: WatcherId) -> Fallible<bool> {
        self.pause_collection();
        let Watcher { subject, is_condition, last, .. } = self.bridge.watchers.all[id];
        let logged = self.reads.len();
        let seen = self.purely(|vm| {
            let value = vm.call_value(subject, &[])?;
            if is_condition {
                return Ok((value, vm.condition_holds(subject, value)? && last != Value::TRUE));
            }
            let value = vm.lasting_copy(value, 0)?;
            let read = vm.reads.len();
            let has_changed = !vm.equal(last, value)?;
            vm.reads.truncate(read);
            Ok((value, has_changed))
        });
        self.charge_working_memory(READ_BYTES * (self.reads.len() - logged));
        let (places, watcher) = (&mut self.bridge.places, &mut self.bridge.watchers.all[id]);
        let observation = places.observers.insert(Observer::Watcher(id));
        watcher.observation.replace(observation).into_iter().for_each(|former| _ = places.observers.remove(former));
        self.reads.drain(logged..).for_each(|place| places.observe(place, observation));
        watcher.last = seen.as_ref().map_or(last, |(value, _)| *value);
        self.tidy();
        self.resume_collection();
        seen.map(|(_, is_due)| is_due)
    }

    pub(super) fn condition_holds(&self, subject: Value, value: Value) -> Fallible<bool> {
        let span = subject.as_closure().map(|closure| closure.code.function.span);
        self.truth(value).map_err(|error| span.into_iter().fold(error, |error, span| error.at(span)))
    }

    /// A copy that a later change to a list or map will differ from.
    fn lasting_copy(&mut self, value: Value, depth: usize) -> Fallible<Value> {
        let (View::List(container) | View::Map(container)) = value.view() else { return Ok(value) };
        self.check_nesting(depth, "watch")?;
        let items = self.read_all(container).to_vec();
        let copies = items.into_iter().map(|item| self.lasting_copy(item, depth + 1)).collect::<Fallible<Vec<_>>>()?;
        match value.as_list() {
            Some(_) => self.new_list(copies),
            None => self.new_map((0..).map(|index| container.key(index)).take(copies.len()).zip(copies)),
        }
    }

    /// Runs the handlers that are due, unless this is already a handler's own statement.
    #[inline(always)]
    pub(in crate::bridge) fn run_handlers(&mut self) -> Fallible<()> {
        if self.bridge.watchers.woken.is_empty() || self.bridge.watchers.is_running {
            Ok(())
        } else {
            self.run_rounds()
        }
    }

    /// `advance` acts on events even if a handler has called it.
    pub(super) fn run_handlers_now(&mut self) -> Fallible<()> {
        let watchers = &mut self.bridge.watchers;
        let was_running = watchers.is_running;
        watchers.woken.append(&mut watchers.round);
        let outcome = self.run_rounds();
        self.bridge.watchers.is_running = was_running;
        outcome
    }

    /// One handler's error does not cost the others their turn. The first is raised when all have had it.
    #[inline(never)]
    fn run_rounds(&mut self) -> Fallible<()> {
        self.bridge.watchers.is_running = true;
        let (mut outcome, mut rounds): (Fallible<()>, _) = (Ok(()), 0);
        while let Some(id) = self.next_in_turn(&mut rounds) {
            let Watcher { body, is_enabled, .. } = self.bridge.watchers.all[id];
            if !is_enabled || outcome.as_ref().is_err_and(|error| error.kind.is_stop()) {
                continue;
            }
            let ran = self.look_again(id).and_then(|is_due| match is_due {
                true if rounds > MOST_ROUNDS => Err(runaway(body)),
                true => self.call_value(body, &[]).map(drop),
                false => Ok(()),
            });
            if outcome.is_ok() || ran.as_ref().is_err_and(|error| error.kind.is_stop()) {
                outcome = ran;
            }
        }
        self.bridge.watchers.is_running = false;
        outcome
    }

    fn next_in_turn(&mut self, rounds: &mut usize) -> Option<WatcherId> {
        let Watchers { all, woken, round, .. } = &mut self.bridge.watchers;
        if round.is_empty() {
            *rounds += 1;
            std::mem::swap(round, woken);
            round.sort_unstable_by_key(|&id| std::cmp::Reverse(all[id].order));
        }
        round.pop().inspect(|&id| all[id].is_woken = false)
    }
}

fn runaway(body: Value) -> Box<crate::Error> {
    let error = error!(Limit, "handlers have set each other off for {MOST_ROUNDS} rounds")
        .with_help("a handler should not keep changing what it, or another handler, watches");
    body.as_closure()
        .into_iter()
        .fold(error, |error, it| error.with_label(it.code.function.span, "this was due once more"))
}
