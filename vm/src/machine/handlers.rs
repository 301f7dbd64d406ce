//! Looks at the subjects of `watch` and `when`, and runs the handlers that are due.

use super::Vm;
use crate::constraints::{WatcherId, condition_holds};
use crate::error::{Error, Fallible, error};
use crate::events::{Handler, Watchers};
use crate::memory::{HandleKind, Place, Value, View};

/// Handlers that set each other off for this many rounds raise `limit`.
const MOST_ROUNDS: usize = 1000;

impl Vm {
    /// Gives the handle.
    pub(super) fn watch(&mut self, subject: Value, body: Value, is_condition: bool) -> Fallible<Value> {
        let id = self.watchers.add(Handler { subject, body, is_condition }, self.world.heap.tick());
        self.world.heap.charge(Watchers::BYTES_EACH);
        self.set_watching(id, true).map(|()| self.new_handle(HandleKind::Watcher, id, Default::default()))
    }

    pub(crate) fn has_enabled_handlers(&self) -> bool {
        self.watchers.any_enabled()
    }

    pub(super) fn set_watching(&mut self, id: WatcherId, is_enabled: bool) -> Fallible<()> {
        let outcome = if is_enabled && !self.watchers.is_enabled(id) { self.look_again(id).map(drop) } else { Ok(()) };
        if !(is_enabled && outcome.is_ok()) {
            self.watchers.disable(id).into_iter().for_each(|it| self.constraints_mut().end_observation(it));
        }
        outcome
    }

    /// Works out a watcher's subject, observes what that reads, and tells whether its body is due.
    fn look_again(&mut self, id: WatcherId) -> Fallible<bool> {
        self.without_collection(|vm| {
            let ((handler, last), logged) = (vm.watchers.get(id), vm.world.reads.len());
            let outer = vm.world.begin_pure();
            vm.watchers.set_looking_at(Some(id));
            let seen = vm.see(handler, last);
            vm.watchers.set_looking_at(None);
            vm.world.set_pure_since(outer);
            let observation = vm.lend(|constraints, machine| Ok(constraints.observe_reads(machine, id, logged)))?;
            let former = vm.watchers.looked(id, seen.as_ref().map_or(last, |(value, _)| *value), observation);
            former.into_iter().for_each(|former| vm.constraints_mut().end_observation(former));
            let was_met = vm.watchers.take_due(id);
            seen.map(|(_, is_due)| is_due || was_met)
        })
    }

    /// The value of a handler's subject, and whether that makes it due.
    fn see(&mut self, Handler { subject, is_condition, .. }: Handler, last: Value) -> Fallible<(Value, bool)> {
        let value = self.call_value(subject, &[])?;
        if is_condition {
            return Ok((value, condition_holds(&self.world, subject, value)? && last != Value::TRUE));
        }
        let value = self.lasting_copy(value, 0)?;
        let read = self.world.reads.len();
        let has_changed = !self.equal(last, value)?;
        self.world.reads.truncate(read);
        Ok((value, has_changed))
    }

    /// `bounds` in a handler's subject, which then counts as having read all that they rest on.
    pub(super) fn bounds_for_handler(&mut self, place: Place) -> Fallible<[Value; 2]> {
        self.watchers.note_question();
        let (outer, reads) = (self.world.set_pure_since(0), std::mem::take(&mut self.world.reads));
        let bounds = self.lend(|constraints, machine| constraints.bounds(machine, place));
        self.world.set_pure_since(outer);
        self.world.reads = reads;
        let around = self.constraints_mut().watch_around(place);
        self.world.reads.extend(around);
        bounds
    }

    /// A copy that a later change to a list or map will differ from.
    fn lasting_copy(&mut self, value: Value, depth: usize) -> Fallible<Value> {
        let (View::List(container) | View::Map(container)) = value.view() else { return Ok(value) };
        self.world.check_nesting(depth, "watch")?;
        let items = self.world.read_all(container).to_vec();
        let copies = items.into_iter().map(|item| self.lasting_copy(item, depth + 1)).collect::<Fallible<Vec<_>>>()?;
        match value.as_list() {
            Some(_) => self.world.new_list(copies),
            None => self.new_map((0..).map(|index| container.key(index)).take(copies.len()).zip(copies)),
        }
    }

    /// Runs the handlers that are due, unless this is already a handler's own statement.
    #[inline(always)]
    pub(super) fn run_handlers(&mut self) -> Fallible<()> {
        let any_woken =
            self.watchers.any_woken() || self.constraints.as_ref().is_some_and(|it| it.has_woken_watchers());
        if any_woken && !self.watchers.is_running() { self.run_rounds() } else { Ok(()) }
    }

    pub(crate) fn take_in_woken_watchers(&mut self) {
        while let Some(id) = self.constraints.as_mut().and_then(|constraints| constraints.next_woken_watcher()) {
            self.watchers.wake(id);
        }
    }

    /// One handler's error does not cost the others their turn. The first is raised when all have had it.
    #[inline(never)]
    pub(super) fn run_rounds(&mut self) -> Fallible<()> {
        let was_running = self.watchers.start();
        let (mut outcome, mut rounds): (Fallible<()>, _) = (Ok(()), 0);
        loop {
            self.take_in_woken_watchers();
            let Some(id) = self.watchers.next_in_turn(&mut rounds) else { break };
            if !self.watchers.is_enabled(id) || outcome.as_ref().is_err_and(|error| error.kind.is_stop()) {
                continue;
            }
            let body = self.watchers.get(id).0.body;
            let ran = self.look_again(id).and_then(|is_due| match is_due {
                true if rounds > MOST_ROUNDS => Err(runaway(body)),
                true => self.call_value(body, &[]).map(drop),
                false => Ok(()),
            });
            if outcome.is_ok() || ran.as_ref().is_err_and(|error| error.kind.is_stop()) {
                outcome = ran;
            }
        }
        self.watchers.stop(was_running);
        outcome
    }
}

fn runaway(body: Value) -> Box<Error> {
    let error = error!(Limit, "handlers have set each other off for {MOST_ROUNDS} rounds")
        .with_help("a handler should not keep changing what it, or another handler, watches");
    body.as_closure()
        .into_iter()
        .fold(error, |error, it| error.with_label(it.code.function.span, "this was due once more"))
}
