//! Tasks that share a capacity: the work of those that must fall within a window has to fit into it.

use smallvec::SmallVec;

use super::exclusive::Window;
use super::{Booking, Task};
use crate::cell::finite::engine::{EXACT_LIMIT, Event, Expense, Host, Outcome, Propagator, Side, Status, Store, Var};

pub struct Overload {
    pub bookings: Vec<Booking>,
    pub capacity: Var,
}

impl Propagator for Overload {
    fn watches(&self) -> SmallVec<[Event; 4]> {
        self.bookings.iter().flat_map(|booking| Side::both(booking.start)).map(Event::Rise).collect()
    }

    fn expense(&self) -> Expense {
        Expense::High
    }

    fn propagate(&mut self, store: &mut Store, host: &mut Host) -> Outcome<Status> {
        let window = |it: &Booking| Window::new(store, Task { start: it.start, length: store.low(it.length) }, true);
        let tasks = self.bookings.iter().map(|booking| (window(booking), booking));
        let mut tasks: Vec<(Window, &Booking)> = tasks.filter(|task| task.0.length > 0.0).collect();
        tasks.sort_unstable_by(|a, b| b.0.opens.total_cmp(&a.0.opens));
        let mut deadlines: Vec<f64> = tasks.iter().map(|task| task.0.closes).collect();
        deadlines.sort_unstable_by(f64::total_cmp);
        deadlines.dedup();
        host.spend(tasks.len() * (10 + deadlines.len() / 2))?;
        let capacity = store.high(self.capacity);
        for deadline in deadlines {
            let (within, mut work) = (tasks.iter().filter(|task| task.0.closes <= deadline), 0.0);
            for (count, (Window { opens, length, .. }, booking)) in (1..).zip(within.clone()) {
                work += length * store.low(booking.amount);
                if work > capacity * (deadline - opens) && work < EXACT_LIMIT {
                    let mut reasons = vec![store.known(Side::negative(self.capacity))];
                    for (window, booking) in within.take(count) {
                        reasons.extend([window.starts_from(*opens), window.ends_by(deadline)]);
                        reasons.extend([booking.length, booking.amount].map(|var| store.known(Side::of(var))));
                    }
                    return store.refute(&reasons).map(|()| Status::Watching);
                }
            }
        }
        Ok(Status::Watching)
    }
}
