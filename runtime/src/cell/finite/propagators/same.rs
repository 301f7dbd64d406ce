//! An atom that is true when two variables have the very same value, number or symbol, but for a whole offset.

use smallvec::{SmallVec, smallvec};

use super::Shifted;
use crate::cell::finite::engine::{Atom, Event, Expense, Host, Outcome, Propagator, Side, Status, Store, Var};

pub struct Same {
    pub var: Var,
    pub other: Shifted,
    pub truth: Atom,
}

/// Removes from each what the other lacks, because of `reasons`.
pub fn equate(store: &mut Store, var: Var, other: Shifted, reasons: &[Atom]) -> Outcome {
    let imply = |store: &mut Store, atom: Atom, since: Atom| match store.is_true(atom) {
        true => Ok(()),
        false => store.imply(atom, &reasons.iter().copied().chain([since]).collect::<SmallVec<[Atom; 4]>>()),
    };
    for (from, to, offset) in [(other.var, var, other.offset), (var, other.var, -other.offset)] {
        if store.is_fixed(from)
            && let (Some(since), Some(atom)) = (store.is(from, store.low(from)), store.is(to, store.low(from) + offset))
        {
            imply(store, atom, since)?;
        }
        if store.is_spelled(from) && !store.is_fixed(from) && store.is_spelled(to) {
            let lacking = store.values(to).filter_map(|value| {
                let there = store.is(from, value - offset).filter(|&there| store.is_false(there))?;
                Some((store.is(to, value)?.negated(), there.negated()))
            });
            let lacking: SmallVec<[_; 8]> = lacking.collect();
            lacking.into_iter().try_for_each(|(atom, since)| imply(store, atom, since))?;
        }
        imply(store, Side::of(to).at_least(store.low(from) + offset), store.known(Side::of(from)))?;
        imply(store, Side::of(to).at_most(store.high(from) + offset), store.known(Side::negative(from)))?;
    }
    Ok(())
}

/// Why the two cannot be equal, if a quick test shows that. It is exact once either is fixed.
pub fn kept_apart(store: &Store, var: Var, other: Shifted) -> Option<Vec<Atom>> {
    for (one, two, offset) in [(other.var, var, other.offset), (var, other.var, -other.offset)] {
        if store.is_fixed(one) && !store.contains(two, store.low(one) + offset) {
            let mut reasons = Vec::new();
            store.describe_now(one, &mut reasons);
            store.explain_absence(two, store.low(one) + offset, store.changes().len(), &mut reasons);
            return Some(reasons);
        }
        if store.low(one) + offset > store.high(two) {
            return Some(vec![store.known(Side::of(one)), store.known(Side::negative(two))]);
        }
    }
    None
}

impl Propagator for Same {
    fn watches(&self) -> SmallVec<[Event; 4]> {
        smallvec![Event::Removal(self.var), Event::Removal(self.other.var), Event::Fixed(self.truth.var())]
    }

    fn expense(&self) -> Expense {
        Expense::Low
    }

    fn propagate(&mut self, store: &mut Store, _: &mut Host) -> Outcome<Status> {
        let Self { var, other, truth } = *self;
        if store.is_true(truth) {
            equate(store, var, other, &[truth])?;
            return Ok(Status::Watching);
        }
        let pairs = [(other.var, var, other.offset), (var, other.var, -other.offset)];
        if store.is_false(truth) {
            let Some(&(fixed, open, offset)) = pairs.iter().find(|pair| store.is_fixed(pair.0)) else {
                return Ok(Status::Watching);
            };
            let taken = store.low(fixed) + offset;
            if store.contains(open, taken) {
                let bounds = Side::both(fixed).map(|side| store.known(side));
                let cause = match store.is(fixed, store.low(fixed)) {
                    Some(value) => store.because(&[truth.negated(), value]),
                    None => store.because(&[truth.negated(), bounds[0], bounds[1]]),
                };
                store.remove_for(open, taken, cause)?;
            }
            return Ok(if store.contains(open, taken) { Status::Watching } else { Status::Done });
        }
        if let Some(reasons) = kept_apart(store, var, other) {
            store.imply(truth.negated(), &reasons)?;
        } else if store.is_fixed(var) && store.is_fixed(other.var) {
            let mut reasons = Vec::new();
            [var, other.var].into_iter().for_each(|var| store.describe_now(var, &mut reasons));
            store.imply(truth, &reasons)?;
        } else {
            return Ok(Status::Watching);
        }
        Ok(Status::Done)
    }
}
