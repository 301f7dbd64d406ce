//! A result that is the greatest of some sides. `max`, `min` and `abs` all come to this.

use smallvec::SmallVec;

use crate::cell::finite::engine::{Atom, Event, Expense, Host, Outcome, Propagator, Side, Status, Store};

pub struct Greatest {
    pub result: Side,
    pub operands: [Side; 2],
}

impl Propagator for Greatest {
    fn watches(&self) -> SmallVec<[Event; 4]> {
        let sides = self.operands.into_iter().chain([self.result]);
        sides.flat_map(|side| [side, side.flipped()]).map(Event::Rise).collect()
    }

    fn expense(&self) -> Expense {
        Expense::Low
    }

    fn propagate(&mut self, store: &mut Store, _: &mut Host) -> Outcome<Status> {
        let Self { result, operands: [a, b] } = *self;
        for operand in [a, b] {
            store.imply(result.at_least(store.least(operand)), &[store.known(operand)])?;
            store.imply(operand.at_most(store.most(result)), &[store.known(result.flipped())])?;
        }
        let most = store.most(a).max(store.most(b));
        store.imply(result.at_most(most), &[a.at_most(most), b.at_most(most)])?;
        let least = store.least(result);
        for (operand, other) in [(a, b), (b, a)] {
            let falls_short: Atom = other.at_least(least).negated();
            if store.is_true(falls_short) {
                store.imply(operand.at_least(least), &[result.at_least(least), falls_short])?;
            }
        }
        Ok(Status::Watching)
    }
}
