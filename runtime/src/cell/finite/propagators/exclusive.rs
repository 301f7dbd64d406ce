//! Tasks that run one at a time: those that must fall within a window have to fit into it, and one that does not fit
//! among them comes after them all, or before them all (edge finding).

use smallvec::SmallVec;

use crate::cell::finite::engine::{Atom, Event, Expense, Host, Outcome, Propagator, Side, Status, Store, Var};

#[derive(Clone, Copy)]
pub struct Task {
    pub start: Var,
    /// Positive and whole.
    pub length: f64,
}

/// A task with time running forwards or backwards, between its earliest start and its latest end.
#[derive(Clone, Copy)]
pub(super) struct Window {
    /// The task starts at this side plus `shift`.
    side: Side,
    shift: f64,
    pub length: f64,
    pub opens: f64,
    pub closes: f64,
}

impl Window {
    pub fn new(store: &Store, Task { start, length }: Task, forwards: bool) -> Self {
        let (side, shift) = if forwards { (Side::of(start), 0.0) } else { (Side::negative(start), -length) };
        Self { side, shift, length, opens: store.least(side) + shift, closes: store.most(side) + shift + length }
    }

    pub fn starts_from(&self, time: f64) -> Atom {
        self.side.at_least(time - self.shift)
    }

    pub fn ends_by(&self, time: f64) -> Atom {
        self.side.at_most(time - self.length - self.shift)
    }
}

pub struct Exclusive {
    pub tasks: Vec<Task>,
}

/// The tasks that must end by a deadline and cannot start before some time, and when they can all be done.
#[derive(Clone, Copy)]
struct Batch {
    from: f64,
    done: f64,
}

impl Batch {
    const NONE: Self = Self { from: f64::INFINITY, done: f64::NEG_INFINITY };

    fn keep_later(&mut self, from: f64, work: f64) {
        if from + work > self.done {
            *self = Self { from, done: from + work };
        }
    }
}

/// That the tasks of some batches start within them, and end by `end`, which is no earlier than their deadline.
fn reasons(windows: &[Window], deadline: f64, batches: [Batch; 2], end: f64) -> Vec<Atom> {
    let mut atoms = Vec::new();
    for window in windows.iter().filter(|window| window.closes <= deadline) {
        let from = batches.iter().map(|batch| batch.from).filter(|&from| from <= window.opens).reduce(f64::max);
        atoms.extend(from.into_iter().flat_map(|from| [window.starts_from(from), window.ends_by(end)]));
    }
    atoms
}

impl Exclusive {
    fn find_edges(&self, store: &mut Store, forwards: bool) -> Outcome {
        let mut windows: SmallVec<[Window; 16]> =
            self.tasks.iter().map(|&task| Window::new(store, task, forwards)).collect();
        windows.sort_unstable_by(|a, b| a.opens.total_cmp(&b.opens));
        let longest = windows.iter().fold(0.0, |longest, window| window.length.max(longest));
        for deadline in windows.iter().map(|window| window.closes) {
            let (mut work, mut all) = (0.0, Batch::NONE);
            for window in windows.iter().rev().filter(|window| window.closes <= deadline) {
                work += window.length;
                all.keep_later(window.opens, work);
            }
            if all.done > deadline {
                return store.refute(&reasons(&windows, deadline, [all; 2], all.done - 1.0));
            }
            let mut busy = Batch::NONE;
            for window in windows.iter().take_while(|window| window.opens < all.done && all.done + longest > deadline) {
                busy.keep_later(window.opens, work);
                let later = window.starts_from(all.done);
                if window.closes <= deadline {
                    work -= window.length;
                } else if busy.done + window.length > deadline && !store.is_true(later) {
                    let mut atoms = reasons(&windows, deadline, [all, busy], busy.done + window.length - 1.0);
                    atoms.push(window.starts_from(busy.from));
                    store.imply(later, &atoms)?;
                }
            }
        }
        Ok(())
    }
}

impl Propagator for Exclusive {
    fn watches(&self) -> SmallVec<[Event; 4]> {
        self.tasks.iter().flat_map(|task| Side::both(task.start)).map(Event::Rise).collect()
    }

    fn expense(&self) -> Expense {
        Expense::Medium
    }

    fn propagate(&mut self, store: &mut Store, host: &mut Host) -> Outcome<Status> {
        host.spend(2 * self.tasks.len().pow(2))?;
        self.find_edges(store, true)?;
        self.find_edges(store, false)?;
        Ok(Status::Watching)
    }
}
