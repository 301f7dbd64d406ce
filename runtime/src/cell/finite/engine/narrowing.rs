//! Takes values away from variables, and keeps the flags of a variable in step with its bounds.
//!
//! A change is put down to whoever is at work, which is a propagator or the search, unless it is given a cause.

use smallvec::{SmallVec, smallvec};

use super::store::{Kind, ceil};
use super::{Atom, Cause, Halt, Interval, Outcome, Side, Store, Var};

/// The values of one variable that a propagator has found a use for.
pub struct Support {
    hull: Interval,
    /// A bit for each flag.
    bits: SmallVec<[u64; 2]>,
}

impl Store {
    /// Makes an atom true. A NaN bound says nothing.
    #[inline]
    pub fn set(&mut self, atom: Atom, cause: Cause) -> Outcome {
        if atom.bound > self.least(atom.side) { self.raise(atom, cause) } else { Ok(()) }
    }

    #[inline]
    pub fn infer(&mut self, atom: Atom) -> Outcome {
        self.set(atom, self.trail.at_work)
    }

    /// Makes an atom true because some others are.
    #[inline]
    pub fn imply(&mut self, atom: Atom, reasons: &[Atom]) -> Outcome {
        if self.is_true(atom) {
            return Ok(());
        }
        let cause = self.because(reasons);
        self.set(atom, cause)
    }

    /// Fails, because these true atoms cannot hold together.
    pub fn refute(&mut self, reasons: &[Atom]) -> Outcome {
        self.imply(Atom::FALSE, reasons)
    }

    pub fn set_low(&mut self, var: Var, bound: f64) -> Outcome {
        self.infer(Side::of(var).at_least(bound))
    }

    pub fn set_high(&mut self, var: Var, bound: f64) -> Outcome {
        self.infer(Side::of(var).at_most(bound))
    }

    pub fn narrow(&mut self, var: Var, range: Interval) -> Outcome {
        self.set_low(var, range.low)?;
        self.set_high(var, range.high)
    }

    pub fn fix(&mut self, var: Var, value: f64) -> Outcome {
        match self.is(var, value).filter(|_| self.is_spelled(var) && !value.is_nan()) {
            Some(atom) => self.infer(atom),
            None => self.narrow(var, Interval::point(value)),
        }
    }

    pub fn remove(&mut self, var: Var, value: f64) -> Outcome {
        self.remove_for(var, value, self.trail.at_work)
    }

    /// Removes a value. Unless the variable keeps gaps, that is possible only at its ends.
    #[inline]
    pub fn remove_for(&mut self, var: Var, value: f64, cause: Cause) -> Outcome {
        if !self.range(var).contains(value) {
            return Ok(());
        }
        if let Some(atom) = self.is(var, value) {
            return self.set(atom.negated(), cause);
        }
        let end = if value == self.low(var) { Side::of(var).at_least(value) } else { Side::of(var).at_most(value) };
        if !self.is_true(end) || self.size(var).is_infinite() {
            return Ok(());
        }
        let cause = self.trail.extended(cause, end);
        self.set(end.side.at_least(end.bound.next_up()), cause)
    }

    fn raise(&mut self, atom: Atom, cause: Cause) -> Outcome {
        if self.is_false(atom) {
            self.trail.clash = Some((self.known(atom.side.flipped()).negated(), cause));
            return Err(Halt::Fail);
        }
        match self.kinds[atom.var()] {
            Kind::Real => self.record(atom, cause),
            Kind::Whole => self.record(atom.side.at_least(ceil(atom.bound)), cause),
            Kind::Flag(list) if atom.side.is_negative() => self.strike(list as usize, atom.var(), cause),
            Kind::Flag(list) => self.choose(list as usize, atom.var(), cause),
            Kind::Listed(list) => self.raise_listed(list as usize, atom, cause),
        }
        Ok(())
    }

    // The three below cannot fail: the flags of both ends are never 0, and one is 1 exactly when the ends meet.

    fn raise_listed(&mut self, number: usize, atom: Atom, cause: Cause) {
        let (list, side) = (&self.lists[number], atom.side);
        let (from, to) = (list.rank(self.known(side)), list.rank(atom));
        let is_spelled = list.flags.is_some();
        self.record(side.at_least(list.value(side, to)), cause);
        if is_spelled {
            (from..to).for_each(|rank| self.clear(number, self.lists[number].flag(side, rank), Cause::Outside));
            self.step_over_gaps(number, side, to);
            self.note_last(number);
        }
    }

    fn strike(&mut self, number: usize, flag: Var, cause: Cause) {
        self.clear(number, flag, cause);
        for side in Side::both(self.lists[number].var) {
            let list = &self.lists[number];
            let rank = list.rank_of_flag(side, flag);
            if list.value(side, rank) == self.least(side) {
                self.step_over_gaps(number, side, rank);
            }
        }
        self.note_last(number);
    }

    fn choose(&mut self, number: usize, flag: Var, cause: Cause) {
        self.record(Atom::on(flag), cause);
        let cause = Cause::Flag(flag as u32);
        for side in Side::both(self.lists[number].var) {
            let list = &self.lists[number];
            let (from, to) = (list.rank(self.known(side)), list.rank_of_flag(side, flag));
            if from < to {
                self.record(side.at_least(list.value(side, to)), cause);
                (from..to).for_each(|rank| self.clear(number, self.lists[number].flag(side, rank), cause));
            }
        }
    }

    #[inline]
    fn clear(&mut self, number: usize, flag: Var, cause: Cause) {
        if self.high(flag) == 1.0 {
            self.lists[number].left -= 1;
            self.record(Atom::off(flag), cause);
        }
    }

    fn step_over_gaps(&mut self, number: usize, side: Side, rank: usize) {
        let list = &self.lists[number];
        let next = self.first_left(list, side, rank);
        if next > rank {
            self.record(side.at_least(list.value(side, next)), Cause::Gaps);
        }
    }

    fn note_last(&mut self, number: usize) {
        let list = &self.lists[number];
        if list.left == 1 {
            let side = Side::of(list.var);
            self.record(Atom::on(list.flag(side, list.rank(self.known(side)))), Cause::Last);
        }
    }

    pub fn no_support(&self, var: Var) -> Support {
        let count = self.spelling(var).map_or(0, |list| list.rank(Side::of(var).at_least(self.high(var))) + 1);
        Support { hull: Interval::EMPTY, bits: smallvec![0; count.div_ceil(64)] }
    }

    /// Adds `value`, which the variable contains, to its support.
    pub fn support(&self, var: Var, support: &mut Support, value: f64) {
        match self.spelling(var).map(|list| list.rank(Side::of(var).at_least(value))) {
            Some(rank) => support.bits[rank / 64] |= 1 << (rank % 64),
            None => support.hull = support.hull.join(Interval::point(value)),
        }
    }

    /// Removes what it can of the values that have no support.
    pub fn keep(&mut self, var: Var, support: &Support) -> Outcome {
        let Some(list) = self.spelling(var) else { return self.narrow(var, support.hull) };
        let rank = |value| list.rank(Side::of(var).at_least(value));
        let (first, ranks) = (list.flag(Side::of(var), 0), rank(self.low(var))..=rank(self.high(var)));
        let mut unused = ranks.filter(|rank| support.bits[rank / 64] >> (rank % 64) & 1 == 0);
        unused.try_for_each(|rank| self.infer(Atom::off(first + rank)))
    }
}
