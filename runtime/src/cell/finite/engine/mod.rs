//! Event-driven propagation: a change to a domain wakes the propagators that watch it, until none has more to say.

mod cycles;
mod host;
mod store;

use std::collections::VecDeque;

use smallvec::SmallVec;

pub use crate::expr::interval::Interval;
pub use cycles::Difference;
pub use host::Host;
pub use store::{EXACT_LIMIT, Event, Store, Var, is_whole};

use crate::cell::Stop;

/// Real bounds can creep for ever, so each may wake its watchers only this often in one propagation.
const WAKES_OF_A_REAL: u32 = 24;

/// A propagation that has run each propagator about this often may be going round a cycle.
const RUNS_BEFORE_SUSPICION: usize = 200;

/// Small whole numbers differ only in their high bits, which a quick hash makes poor use of.
pub fn hash_key(value: f64) -> u64 {
    (value + 0.0).to_bits().swap_bytes()
}

/// Why propagation ended early.
#[derive(Clone, Copy, Debug)]
pub enum Halt {
    /// Some variable has no value left.
    Fail,
    Stop,
}

impl From<Stop> for Halt {
    fn from(_: Stop) -> Self {
        Self::Stop
    }
}

pub type Outcome<T = ()> = Result<T, Halt>;

/// The result, or None after a failure.
pub fn survived<T>(outcome: Outcome<T>) -> Result<Option<T>, Stop> {
    match outcome {
        Ok(result) => Ok(Some(result)),
        Err(Halt::Fail) => Ok(None),
        Err(Halt::Stop) => Err(Stop),
    }
}

/// Whether a propagator has anything more to say on this branch.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Status {
    Watching,
    Done,
}

/// A propagator runs only when no cheaper one is waiting.
#[derive(Clone, Copy)]
pub enum Expense {
    Low,
    Medium,
    High,
}

/// Removes values that cannot be part of a solution. Its own changes wake it again.
pub trait Propagator {
    /// Its variables, each with the least change that matters.
    fn watches(&self) -> SmallVec<[(Var, Event); 4]>;

    fn expense(&self) -> Expense;

    fn propagate(&mut self, store: &mut Store, host: &mut Host) -> Outcome<Status>;
    /// Adds what it now implies about the distance between two variables.
    fn differences(&self, _: &Store, _: &mut Vec<Difference>) {}
}

struct Posted {
    propagator: Box<dyn Propagator>,
    expense: Expense,
    arity: usize,
}

#[derive(Default)]
struct Watchers {
    /// By the event that they wait for.
    lists: [SmallVec<[u32; 4]>; 3],
    /// How often they were woken in which propagation.
    wakes: u32,
    round: u64,
}

#[derive(Default)]
pub struct Engine {
    pub store: Store,
    posted: Vec<Posted>,
    /// For each propagator, whether it is neither queued nor done.
    asleep: Vec<bool>,
    watchers: Vec<Watchers>,
    queues: [VecDeque<u32>; 3],
    done: Vec<u32>,
    done_before_level: Vec<usize>,
    round: u64,
    last_to_fail: Option<u32>,
}

impl Engine {
    /// Adds a propagator for good. No level may be open.
    pub fn post(&mut self, propagator: impl Propagator + 'static) {
        let (id, expense, watches) = (self.posted.len() as u32, propagator.expense(), propagator.watches());
        self.watchers.resize_with(self.store.len(), Watchers::default);
        for &(var, event) in watches.iter().filter(|watch| !self.store.is_fixed(watch.0)) {
            self.watchers[var].lists[event as usize].push(id);
        }
        self.posted.push(Posted { propagator: Box::new(propagator), expense, arity: watches.len() });
        self.asleep.push(false);
        self.queues[expense as usize].push_back(id);
    }

    pub fn propagate(&mut self, host: &mut Host) -> Outcome {
        self.round += 1;
        self.wake();
        let (mut runs, mut patience) = (0, RUNS_BEFORE_SUSPICION * self.posted.len());
        while let Some(id) = self.queues.iter_mut().find_map(VecDeque::pop_front) {
            let posted = &mut self.posted[id as usize];
            let outcome = posted.propagator.propagate(&mut self.store, host);
            match outcome {
                Ok(Status::Done) => self.done.push(id),
                _ => self.asleep[id as usize] = true,
            }
            if let Err(halt) = outcome {
                self.last_to_fail = Some(id);
                return Err(halt);
            }
            host.spend(posted.arity + 4)?;
            self.wake();
            runs += 1;
            if runs > patience {
                patience *= 4;
                self.refuse_rising_cycles(host)?;
            }
        }
        Ok(())
    }

    fn wake(&mut self) {
        while let Some((var, event)) = self.store.changes.pop() {
            let Some(watchers) = self.watchers.get_mut(var) else { continue };
            if event == Event::Bounds && self.store.size(var).is_infinite() {
                watchers.wakes = if watchers.round == self.round { watchers.wakes + 1 } else { 1 };
                watchers.round = self.round;
                if watchers.wakes > WAKES_OF_A_REAL {
                    continue;
                }
            }
            for list in &watchers.lists[..=event as usize] {
                for &id in list {
                    if std::mem::take(&mut self.asleep[id as usize]) {
                        self.queues[self.posted[id as usize].expense as usize].push_back(id);
                    }
                }
            }
        }
    }

    /// Opens a level. Propagation must have finished.
    pub fn push(&mut self) {
        self.store.push();
        self.done_before_level.push(self.done.len());
    }

    /// Undoes everything since the matching [`Engine::push`].
    pub fn pop(&mut self) {
        self.store.pop();
        let start = self.done_before_level.pop().unwrap_or(self.done.len());
        for id in self.done.drain(start..) {
            self.asleep[id as usize] = true;
        }
        while let Some(id) = self.queues.iter_mut().find_map(VecDeque::pop_front) {
            self.asleep[id as usize] = true;
        }
    }

    /// How many propagators watch `var`.
    pub fn degree(&self, var: Var) -> usize {
        self.watchers.get(var).map_or(0, |watchers| watchers.lists.iter().map(SmallVec::len).sum())
    }

    /// The variables of the propagator that has failed since this was last asked.
    pub fn take_blame(&mut self) -> SmallVec<[(Var, Event); 4]> {
        self.last_to_fail.take().map(|id| self.posted[id as usize].propagator.watches()).unwrap_or_default()
    }

    /// Whether any propagator would notice a value going from between the bounds of `var`.
    pub fn minds_gaps(&self, var: Var) -> bool {
        let Some(Watchers { lists, .. }) = self.watchers.get(var) else { return false };
        !lists[Event::Removal as usize].is_empty() || !lists[Event::Fixed as usize].is_empty()
    }

    /// Makes a change and propagates it. Returns whether every variable still has a value.
    pub fn apply(&mut self, host: &mut Host, change: impl FnOnce(&mut Store) -> Outcome) -> Result<bool, Stop> {
        Ok(survived(change(&mut self.store).and_then(|()| self.propagate(host)))?.is_some())
    }
}
