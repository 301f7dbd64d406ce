//! Tasks that share a capacity. Each surely runs from its latest start to its earliest end, and the others must keep
//! clear of the times at which that leaves them no room (time-tabling).

use smallvec::SmallVec;

use super::exclusive::{Task, Window};
use crate::cell::finite::engine::{Atom, Event, Expense, Host, Outcome, Propagator, Side, Status, Store, Var};

/// Whole numbers all. The amount is never negative.
#[derive(Clone, Copy)]
pub struct Booking {
    pub start: Var,
    pub length: Var,
    pub amount: Var,
}

pub struct Cumulative {
    /// The largest amounts first, which makes for short reasons.
    bookings: Vec<Booking>,
    capacity: Var,
    /// Those that surely take some time and some amount, each at its least.
    loads: Vec<Load>,
    /// Each time at which the amount surely in use changes, with what it is from then on.
    profile: Vec<(f64, f64)>,
}

struct Load {
    window: Window,
    amount: f64,
    sizes: [Atom; 2],
}

impl Load {
    /// The time in which it surely runs.
    fn core(&self) -> (f64, f64) {
        (self.window.closes - self.window.length, self.window.opens + self.window.length)
    }

    fn covers(&self, from: f64, until: f64) -> bool {
        self.core().0 <= from && until <= self.core().1
    }
}

impl Cumulative {
    pub fn new(store: &Store, mut bookings: Vec<Booking>, capacity: Var) -> Self {
        bookings.sort_by(|a, b| store.high(b.amount).total_cmp(&store.high(a.amount)));
        Self { bookings, capacity, loads: Vec::new(), profile: Vec::new() }
    }

    fn draw_profile(&mut self, store: &Store, forwards: bool) {
        self.loads.clear();
        self.profile.clear();
        for &Booking { start, length, amount } in &self.bookings {
            let sizes = [length, amount].map(|var| store.known(Side::of(var)));
            let window = Window::new(store, Task { start, length: store.low(length) }, forwards);
            let load = Load { window, amount: store.low(amount), sizes };
            if window.length > 0.0 && load.amount > 0.0 {
                let (from, until) = load.core();
                self.profile.extend([(from, load.amount), (until, -load.amount)].into_iter().filter(|_| from < until));
                self.loads.push(load);
            }
        }
        self.profile.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        self.profile.dedup_by(|later, kept| {
            kept.1 += if later.0 == kept.0 { later.1 } else { 0.0 };
            later.0 == kept.0
        });
        for position in 1..self.profile.len() {
            self.profile[position].1 += self.profile[position - 1].1;
        }
    }

    /// That the loads other than `spared` use at least `amount` all through a time.
    fn reasons(&self, (from, until): (f64, f64), mut amount: f64, spared: Option<usize>) -> Vec<Atom> {
        let mut atoms = Vec::new();
        for (position, load) in self.loads.iter().enumerate() {
            if amount > 0.0 && Some(position) != spared && load.covers(from, until) {
                let window = &load.window;
                atoms.extend([window.ends_by(from + window.length), window.starts_from(until - window.length)]);
                atoms.extend(load.sizes);
                amount -= load.amount;
            }
        }
        atoms
    }

    fn raise_capacity(&self, store: &mut Store) -> Outcome {
        let (capacity, too_much) = (Side::of(self.capacity), store.high(self.capacity) + 1.0);
        for load in &self.loads {
            store.imply(capacity.at_least(load.amount), &load.sizes)?;
        }
        for pair in self.profile.windows(2) {
            let (amount, middle) = (pair[0].1.min(too_much), pair[0].0 + ((pair[1].0 - pair[0].0) / 2.0).floor());
            if amount > store.low(self.capacity) {
                store.imply(capacity.at_least(amount), &self.reasons((middle, middle + 1.0), amount, None))?;
            }
        }
        Ok(())
    }

    fn delay_starts(&self, store: &mut Store) -> Outcome {
        let (capacity, limit) = (store.high(self.capacity), store.known(Side::negative(self.capacity)));
        let peak = self.profile.iter().fold(0.0, |peak, step| step.1.max(peak));
        for (position, load) in self.loads.iter().enumerate().filter(|(_, load)| peak + load.amount > capacity) {
            let Window { mut opens, length, .. } = load.window;
            let first = self.profile.partition_point(|step| step.0 <= opens).saturating_sub(1);
            for pair in self.profile[first..].windows(2) {
                let ((from, used), until) = (pair[0], pair[1].0);
                if from >= opens + length {
                    break;
                }
                if used + load.amount > capacity && !load.covers(from, until) {
                    let moment = until.min(opens + length) - 1.0;
                    let mut atoms = self.reasons((moment, until), capacity + 1.0 - load.amount, Some(position));
                    atoms.extend([load.window.starts_from(moment + 1.0 - length), limit, load.sizes[0], load.sizes[1]]);
                    store.imply(load.window.starts_from(until), &atoms)?;
                    opens = until;
                }
            }
        }
        Ok(())
    }
}

impl Propagator for Cumulative {
    fn watches(&self) -> SmallVec<[Event; 4]> {
        let sides =
            |it: &Booking| [Side::of(it.start), Side::negative(it.start), Side::of(it.length), Side::of(it.amount)];
        self.bookings.iter().flat_map(sides).chain([Side::negative(self.capacity)]).map(Event::Rise).collect()
    }

    fn expense(&self) -> Expense {
        Expense::Medium
    }

    fn propagate(&mut self, store: &mut Store, host: &mut Host) -> Outcome<Status> {
        host.spend(20 * self.bookings.len())?;
        for forwards in [true, false] {
            self.draw_profile(store, forwards);
            self.raise_capacity(store)?;
            self.delay_starts(store)?;
        }
        Ok(Status::Watching)
    }
}
