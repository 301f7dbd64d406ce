//! Successors that make one round trip. They are known to differ, and to name other stops than their own.

use smallvec::SmallVec;

use crate::cell::finite::engine::{Atom, Event, Expense, Host, Outcome, Propagator, Status, Store, Var};

/// A path that is laid down may not be closed until it has every stop.
pub struct Circuit {
    pub next: Vec<Var>,
}

impl Circuit {
    fn successor(&self, store: &Store, stop: usize) -> Option<usize> {
        store.is_fixed(self.next[stop]).then(|| store.low(self.next[stop]) as usize)
    }
}

impl Propagator for Circuit {
    fn watches(&self) -> SmallVec<[Event; 4]> {
        self.next.iter().map(|&var| Event::Fixed(var)).collect()
    }

    fn expense(&self) -> Expense {
        Expense::Medium
    }

    fn propagate(&mut self, store: &mut Store, host: &mut Host) -> Outcome<Status> {
        let count = self.next.len();
        host.spend(4 * count)?;
        let (mut is_entered, mut is_seen) = (vec![false; count], vec![false; count]);
        (0..count).filter_map(|stop| self.successor(store, stop)).for_each(|stop| is_entered[stop] = true);
        // What the paths leave unseen lies on closed loops.
        for first in (0..count).filter(|&stop| !is_entered[stop]).chain(0..count) {
            let (mut path, mut last) = (Vec::new(), first);
            while !std::mem::replace(&mut is_seen[last], true)
                && let Some(next) = self.successor(store, last).filter(|&next| next != first)
            {
                path.push(std::mem::replace(&mut last, next));
            }
            if !path.is_empty() && path.len() + 1 < count && store.contains(self.next[last], first as f64) {
                let mut reasons = Vec::new();
                path.iter().for_each(|&stop| store.describe_now(self.next[stop], &mut reasons));
                let cause = store.because(&reasons);
                store.remove_for(self.next[last], first as f64, cause)?;
            }
        }
        Ok(Status::Watching)
    }
}

/// Every stop can be reached from the first, and can reach it.
pub struct Connected {
    pub next: Vec<Var>,
}

impl Connected {
    fn check(&self, store: &mut Store, forwards: bool) -> Outcome {
        let count = self.next.len();
        let arc = |inside: usize, outside: usize| match forwards {
            true => (self.next[inside], outside as f64),
            false => (self.next[outside], inside as f64),
        };
        let (mut reached, mut others, mut done) = (vec![0], (1..count).collect::<Vec<_>>(), 0);
        while let Some(&stop) = reached.get(done).filter(|_| !others.is_empty()) {
            reached.extend(others.extract_if(.., |other| store.contains(arc(stop, *other).0, arc(stop, *other).1)));
            done += 1;
        }
        let mut reasons: Vec<Atom> = Vec::new();
        for (var, value) in others.iter().flat_map(|&other| reached.iter().map(move |&stop| arc(stop, other))) {
            store.explain_absence(var, value, store.changes().len(), &mut reasons);
        }
        if others.is_empty() { Ok(()) } else { store.refute(&reasons) }
    }
}

impl Propagator for Connected {
    fn watches(&self) -> SmallVec<[Event; 4]> {
        self.next.iter().map(|&var| Event::Removal(var)).collect()
    }

    fn expense(&self) -> Expense {
        Expense::High
    }

    fn propagate(&mut self, store: &mut Store, host: &mut Host) -> Outcome<Status> {
        host.spend(self.next.len().pow(2))?;
        self.check(store, true)?;
        self.check(store, false).map(|()| Status::Watching)
    }
}
