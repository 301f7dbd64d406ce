//! Propagation that can give its reasons: a change to a bound runs the clauses and edges that wait for it, and wakes
//! the propagators, until none has more to say. After a failure, [`Analysis`] learns a clause from those reasons.

mod analysis;
mod atom;
mod clauses;
mod cycles;
mod edges;
mod host;
mod narrowing;
mod store;
mod trail;

use std::collections::VecDeque;

use smallvec::SmallVec;

pub use crate::expr::interval::Interval;
pub use analysis::{Analysis, Given};
pub use atom::{Atom, Side, Var};
pub use cycles::Inequality;
pub use edges::Edge;
pub use host::Host;
pub use store::{EXACT_LIMIT, Store, ceil, is_whole};
pub use trail::{Cause, Change};

use clauses::{Clauses, Watch};

use crate::cell::Stop;

/// Bounds can creep for ever, so in one propagation each is passed on only this often: a real's, and a whole number's.
const RISES_OF_A_REAL: u32 = 24;
const RISES_OF_A_WHOLE: u32 = 1 << 12;

/// A bound that has risen this often in one propagation may be going round a cycle.
const RISES_BEFORE_SUSPICION: u32 = 16;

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

/// What a propagator waits for.
#[derive(Clone, Copy)]
pub enum Event {
    /// The lower bound of a side rises.
    Rise(Side),
    /// A variable loses any value.
    Removal(Var),
    Fixed(Var),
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
    /// It does nothing until all its variables are fixed, and then takes a solver of its own.
    Leaf,
}

/// Asks a propagator why it made an atom true, at a position on the trail. [`Atom::FALSE`] asks why it failed.
#[derive(Clone, Copy)]
pub struct Question {
    pub atom: Atom,
    pub at: usize,
    /// What it last gave [`Store::note`] in that run, or else 0.
    pub note: u32,
}

/// Removes values that cannot be part of a solution. Its own changes wake it again.
pub trait Propagator {
    fn watches(&self) -> SmallVec<[Event; 4]>;

    fn expense(&self) -> Expense;

    fn propagate(&mut self, store: &mut Store, host: &mut Host) -> Outcome<Status>;

    /// Adds the reasons for a change that it gave no cause for. All that it could see at the time will always do.
    fn explain(&self, store: &Store, question: Question, atoms: &mut Vec<Atom>) {
        for event in self.watches() {
            match event {
                Event::Rise(side) => atoms.push(store.known_at(side, question.at)),
                Event::Removal(var) | Event::Fixed(var) => store.describe(var, question.at, atoms),
            }
        }
    }

    /// The exact inequality that it stands for, if any.
    fn inequality(&self) -> Option<Inequality> {
        None
    }
}

struct Posted {
    propagator: Box<dyn Propagator>,
    expense: Expense,
    arity: usize,
}

/// What waits for one side to rise.
#[derive(Default)]
struct Listeners {
    watches: Vec<Watch>,
    edges: Vec<(u32, Edge)>,
    on_rise: SmallVec<[u32; 4]>,
    on_fixed: SmallVec<[u32; 4]>,
    /// On a variable's own side: those that wait for one of its flags to be cleared.
    on_gap: SmallVec<[u32; 4]>,
    /// How often it rose in which propagation.
    rises: u32,
    round: u32,
}

/// By side. Most flags have none.
#[derive(Default)]
struct AllListeners(Vec<Option<Box<Listeners>>>);

impl AllListeners {
    #[inline]
    fn of(&mut self, side: Side) -> &mut Listeners {
        if self.0.len() <= side.index() {
            self.0.resize_with(side.index() + 1, || None);
        }
        self.0[side.index()].get_or_insert_default()
    }

    #[inline]
    fn get(&self, side: Side) -> Option<&Listeners> {
        self.0.get(side.index())?.as_deref()
    }

    fn all(&mut self) -> impl Iterator<Item = &mut Listeners> {
        self.0.iter_mut().flatten().map(|listeners| &mut **listeners)
    }
}

/// The propagators that are waiting to run.
#[derive(Default)]
struct Agenda {
    /// For each propagator, its queue, unless it is queued or done.
    asleep: Vec<Option<Expense>>,
    queues: [VecDeque<u32>; 4],
}

impl Agenda {
    #[inline]
    fn wake(&mut self, ids: &[u32]) {
        for &id in ids {
            if let Some(expense) = self.asleep[id as usize].take() {
                self.queues[expense as usize].push_back(id);
            }
        }
    }

    #[inline]
    fn next(&mut self, dearest: Expense) -> Option<u32> {
        self.queues[..=dearest as usize].iter_mut().find_map(VecDeque::pop_front)
    }
}

#[derive(Default)]
pub struct Engine {
    pub store: Store,
    posted: Vec<Posted>,
    clauses: Clauses,
    edges: Vec<Edge>,
    /// Atoms that always hold, and are set once no level is open.
    facts: Vec<Atom>,
    listeners: AllListeners,
    agenda: Agenda,
    /// How many changes have been passed on, and how many edges have had their first run.
    changes_seen: usize,
    edges_seen: usize,
    done: Vec<u32>,
    done_before_level: Vec<usize>,
    round: u32,
    /// Whether a creeping bound was ever kept from its listeners, which must then hear when its variable is fixed.
    has_muted: bool,
    /// Work that the host has not been told of.
    work: usize,
}

impl Engine {
    /// Adds a propagator for good. No level may be open.
    pub fn post(&mut self, propagator: impl Propagator + 'static) {
        let (id, expense, watches) = (self.posted.len() as u32, propagator.expense(), propagator.watches());
        for &event in &watches {
            match event {
                Event::Rise(side) => self.listeners.of(side).on_rise.push(id),
                Event::Removal(var) => {
                    Side::both(var).into_iter().for_each(|side| self.listeners.of(side).on_rise.push(id));
                    self.listeners.of(Side::of(var)).on_gap.push(id);
                }
                Event::Fixed(var) => {
                    Side::both(var).into_iter().for_each(|side| self.listeners.of(side).on_fixed.push(id));
                }
            }
        }
        self.posted.push(Posted { propagator: Box::new(propagator), expense, arity: watches.len() });
        self.agenda.asleep.push(Some(expense));
        self.agenda.wake(&[id]);
    }

    pub fn propagate(&mut self, host: &mut Host) -> Outcome {
        self.propagate_up_to(Expense::Leaf, host)
    }

    /// Whether a propagator of [`Expense::Leaf`] is waiting, and has all that it needs.
    pub fn is_at_a_leaf(&self) -> bool {
        let is_met = |event: &Event| !matches!(*event, Event::Fixed(var) if !self.store.is_fixed(var));
        let mut waiting = self.agenda.queues[Expense::Leaf as usize].iter();
        waiting.any(|&id| self.posted[id as usize].propagator.watches().iter().all(is_met))
    }

    /// Leaves the dearer propagators waiting. They must run before a level is opened.
    pub fn propagate_up_to(&mut self, dearest: Expense, host: &mut Host) -> Outcome {
        self.round = self.round.wrapping_add(1);
        let outcome = self.run_to_the_end(dearest, host);
        self.store.trail.at_work = Cause::Assumed;
        if self.store.level() == 0 && outcome.is_ok() {
            self.store.forget_history();
            self.changes_seen = 0;
        }
        outcome
    }

    fn run_to_the_end(&mut self, dearest: Expense, host: &mut Host) -> Outcome {
        if self.store.level() == 0 {
            self.facts.drain(..).try_for_each(|fact| self.store.set(fact, Cause::Assumed))?;
            for number in std::mem::replace(&mut self.edges_seen, self.edges.len())..self.edges.len() {
                self.edges[number].propagate(number as u32, &mut self.store)?;
            }
        }
        loop {
            while self.changes_seen < self.store.changes().len() {
                self.changes_seen += 1;
                self.pass_on(self.changes_seen - 1, host)?;
            }
            host.spend(std::mem::take(&mut self.work))?;
            let Some(id) = self.agenda.next(dearest) else { return Ok(()) };
            let posted = &mut self.posted[id as usize];
            self.store.trail.at_work = Cause::Propagator(id, 0);
            self.work += posted.arity / 2 + 4;
            let outcome = posted.propagator.propagate(&mut self.store, host);
            match outcome {
                Ok(Status::Done) => self.done.push(id),
                _ => self.agenda.asleep[id as usize] = Some(posted.expense),
            }
            if let Err(halt) = outcome {
                self.store.trail.clash.get_or_insert((Atom::FALSE, self.store.trail.at_work));
                return Err(halt);
            }
        }
    }

    /// Tells whatever waits for it of the change at a position.
    #[inline]
    fn pass_on(&mut self, at: usize, host: &mut Host) -> Outcome {
        let change = self.store.changes()[at];
        let (side, owner) = (change.side, self.store.owner(change.side.var()));
        self.work += 4;
        if owner != side.var()
            && let Some(listeners) = self.listeners.get(Side::of(owner))
        {
            self.agenda.wake(&listeners.on_gap);
        }
        let is_fixed = self.store.is_fixed(side.var());
        if is_fixed && self.has_muted {
            self.wake(side.flipped(), true)?;
        }
        let Some(listeners) = self.listeners.get(side) else { return Ok(()) };
        if !listeners.watches.is_empty() {
            self.propagate_clauses(&change)?;
        }
        let is_overtaken = self.store.least(side) > change.new;
        if is_overtaken || !is_fixed && self.is_creeping(side, at, host)? { Ok(()) } else { self.wake(side, is_fixed) }
    }

    #[inline]
    fn wake(&mut self, side: Side, is_fixed: bool) -> Outcome {
        let Some(listeners) = self.listeners.get(side) else { return Ok(()) };
        self.work += listeners.edges.len() + listeners.on_rise.len() / 2;
        self.agenda.wake(&listeners.on_rise);
        if is_fixed {
            self.agenda.wake(&listeners.on_fixed);
        }
        listeners.edges.iter().try_for_each(|(number, edge)| edge.propagate(*number, &mut self.store))
    }

    /// Counts a rise, and tells whether there have been too many to pass on.
    #[inline]
    fn is_creeping(&mut self, side: Side, at: usize, host: &mut Host) -> Outcome<bool> {
        let listeners = self.listeners.of(side);
        listeners.rises = if listeners.round == self.round { listeners.rises + 1 } else { 1 };
        listeners.round = self.round;
        let rises = listeners.rises;
        if rises < RISES_BEFORE_SUSPICION {
            return Ok(false);
        }
        host.spend(std::mem::take(&mut self.work))?;
        if rises.is_power_of_two() {
            self.refuse_cycle(at, host)?;
        }
        let is_muted = rises > if self.store.size(side.var()).is_finite() { RISES_OF_A_WHOLE } else { RISES_OF_A_REAL };
        self.has_muted |= is_muted;
        Ok(is_muted)
    }

    /// Opens a level. Propagation must have finished.
    pub fn push(&mut self) {
        self.store.push();
        self.done_before_level.push(self.done.len());
    }

    /// Undoes everything since the matching [`Engine::push`].
    pub fn pop(&mut self) {
        self.close_above(self.store.level() - 1);
    }

    /// Undoes the levels above this one.
    pub fn close_above(&mut self, level: usize) {
        let Some(&start) = self.done_before_level.get(level) else { return };
        self.work += self.store.changes_above(level).len();
        self.store.close_above(level);
        self.changes_seen = self.store.changes().len();
        self.done_before_level.truncate(level);
        for id in self.done.drain(start..).chain(self.agenda.queues.iter_mut().flat_map(|queue| queue.drain(..))) {
            self.agenda.asleep[id as usize] = Some(self.posted[id as usize].expense);
        }
    }

    /// Makes a change and propagates it. Returns whether every variable still has a value.
    pub fn apply(&mut self, host: &mut Host, change: impl FnOnce(&mut Store) -> Outcome) -> Result<bool, Stop> {
        Ok(survived(change(&mut self.store).and_then(|()| self.propagate(host)))?.is_some())
    }

    /// How many things wait for a variable or its flags.
    pub fn degree(&self, var: Var) -> usize {
        let count = |it: &Listeners| it.watches.len() + it.edges.len() + it.on_rise.len() + it.on_fixed.len();
        Side::both(var).into_iter().filter_map(|side| self.listeners.get(side)).map(count).sum()
    }

    /// About how much memory it holds.
    pub fn bytes(&self) -> usize {
        const OF_A_VARIABLE: usize = 100;
        OF_A_VARIABLE * self.store.len() + size_of_val(self.store.changes()) + self.clauses.bytes()
    }
}
