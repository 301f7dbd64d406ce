//! A literal that is true when two variables have the very same value, number or symbol.

use smallvec::{SmallVec, smallvec};

use super::Literal;
use crate::cell::finite::engine::{Difference, Event, Expense, Host, Outcome, Propagator, Status, Store, Var};

pub struct Same {
    pub sides: [Var; 2],
    pub literal: Literal,
}

/// Removes from each variable what the other lacks.
pub fn equate(store: &mut Store, a: Var, b: Var) -> Outcome {
    store.narrow(a, store.range(b))?;
    store.narrow(b, store.range(a))?;
    let (few, many) = if store.size(a) <= store.size(b) { (a, b) } else { (b, a) };
    if !store.allows_gaps(few) {
        return Ok(());
    }
    let (mut kept_few, mut kept_many) = (store.no_support(few), store.no_support(many));
    for value in store.values(few).filter(|&value| store.contains(many, value)) {
        store.support(few, &mut kept_few, value);
        store.support(many, &mut kept_many, value);
    }
    store.keep(few, &kept_few)?;
    store.keep(many, &kept_many)
}

/// A quick test that is exact once either variable is fixed.
pub fn may_be_equal(store: &Store, a: Var, b: Var) -> bool {
    match (store.is_fixed(a), store.is_fixed(b)) {
        (true, _) => store.contains(b, store.low(a)),
        (_, true) => store.contains(a, store.low(b)),
        _ => !store.range(a).meet(store.range(b)).is_empty(),
    }
}

impl Propagator for Same {
    fn watches(&self) -> SmallVec<[(Var, Event); 4]> {
        smallvec![(self.sides[0], Event::Removal), (self.sides[1], Event::Removal), (self.literal.var, Event::Fixed)]
    }

    fn differences(&self, store: &Store, found: &mut Vec<Difference>) {
        let [a, b] = self.sides;
        if self.literal.truth(store) == Some(true) {
            found.extend([(a, b), (b, a)].map(|(lower, upper)| Difference { lower, upper, gap: 0.0 }));
        }
    }

    fn expense(&self) -> Expense {
        Expense::Low
    }

    fn propagate(&mut self, store: &mut Store, _: &mut Host) -> Outcome<Status> {
        let [a, b] = self.sides;
        let possible = may_be_equal(store, a, b);
        if !possible || a == b || store.is_fixed(a) && store.is_fixed(b) {
            self.literal.set(store, possible)?;
            return Ok(Status::Done);
        }
        match self.literal.truth(store) {
            Some(true) => equate(store, a, b)?,
            Some(false) if store.is_fixed(a) => store.remove(b, store.low(a))?,
            Some(false) if store.is_fixed(b) => store.remove(a, store.low(b))?,
            _ => {}
        }
        Ok(Status::Watching)
    }
}
