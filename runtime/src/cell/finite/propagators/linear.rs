//! A literal that is true when a weighted sum is at most, or exactly, 0.

use smallvec::SmallVec;

use super::Literal;
use crate::cell::finite::engine::{
    Difference, EXACT_LIMIT, Event, Expense, Host, Outcome, Propagator, Status, Store, Var,
};

/// An equation with two open variables passes gaps between them while one has no more values than this.
const MOST_VALUES_TO_PAIR: f64 = 128.0;
/// A longer sum would give too many pairs.
const MOST_TERMS_OF_A_DIFFERENCE: usize = 6;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Relation {
    AtMost,
    Equal,
}

/// How far the sum can be trusted. Unless it is exact, a sum near 0 leaves the literal open.
#[derive(Clone, Copy, PartialEq)]
pub enum Precision {
    /// Whole numbers that are never large enough to round.
    Exact,
    /// Whole numbers that may be.
    Whole,
    /// The sum may be off by `relative` times the size of its terms, plus `absolute`.
    Rounded { relative: f64, absolute: f64 },
}

#[derive(Clone)]
pub struct Linear {
    /// No variable stands twice.
    pub terms: SmallVec<[(f64, Var); 3]>,
    pub constant: f64,
    pub relation: Relation,
    pub precision: Precision,
    pub literal: Literal,
}

/// One inequality, `sign * sum + gap <= 0`, measured with every term at its least.
struct Side {
    sign: f64,
    /// How much the bounded terms may rise in all.
    spare: f64,
    unbounded_terms: u32,
}

impl Side {
    fn is_impossible(&self) -> bool {
        self.unbounded_terms == 0 && self.spare < 0.0
    }
}

impl Linear {
    fn side(&self, store: &Store, sign: f64, gap: f64) -> Side {
        let (mut least, mut size, mut unbounded_terms) = (sign * self.constant + gap, self.constant.abs(), 0);
        for &(coefficient, var) in &self.terms {
            let coefficient = sign * coefficient;
            let term = coefficient * if coefficient > 0.0 { store.low(var) } else { store.high(var) };
            if term.is_finite() {
                least += term;
                size += term.abs();
            } else {
                unbounded_terms += 1;
            }
        }
        let slack = match self.precision {
            Precision::Whole if size >= EXACT_LIMIT => size * f64::EPSILON * (self.terms.len() + 2) as f64,
            Precision::Exact | Precision::Whole => 0.0,
            Precision::Rounded { relative, absolute } => size * relative + absolute,
        };
        Side { sign, spare: slack - least, unbounded_terms }
    }

    fn enforce(&self, store: &mut Store, side: &Side) -> Outcome {
        if side.unbounded_terms > 1 {
            return Ok(());
        }
        for &(coefficient, var) in &self.terms {
            let (coefficient, range) = (side.sign * coefficient, store.range(var));
            let best = if coefficient > 0.0 { range.low } else { range.high };
            let bound = match side.unbounded_terms {
                0 if (range.high - range.low) * coefficient.abs() > side.spare => best + side.spare / coefficient,
                1 if !(best * coefficient).is_finite() => side.spare / coefficient,
                _ => continue,
            };
            if coefficient > 0.0 { store.set_high(var, bound)? } else { store.set_low(var, bound)? }
        }
        Ok(())
    }

    fn propagate_at_most(&self, store: &mut Store) -> Outcome<Status> {
        let gap = if let Precision::Rounded { .. } = self.precision { 0.0 } else { 1.0 };
        let (within, beyond) = (self.side(store, 1.0, 0.0), self.side(store, -1.0, gap));
        if within.is_impossible() || beyond.is_impossible() {
            self.literal.set(store, beyond.is_impossible())?;
            return Ok(Status::Done);
        }
        if let Some(truth) = self.literal.truth(store) {
            self.enforce(store, if truth { &within } else { &beyond })?;
        }
        Ok(Status::Watching)
    }

    fn propagate_equal(&self, store: &mut Store) -> Outcome<Status> {
        let (below, above) = (self.side(store, 1.0, 0.0), self.side(store, -1.0, 0.0));
        if below.is_impossible() || above.is_impossible() {
            self.literal.set(store, false)?;
            return Ok(Status::Done);
        }
        if self.literal.truth(store) == Some(true) {
            self.enforce(store, &below)?;
            self.enforce(store, &above)?;
        }
        if self.precision == Precision::Exact { self.propagate_values(store) } else { Ok(Status::Watching) }
    }

    /// With at most two variables open, an equation can speak of single values.
    fn propagate_values(&self, store: &mut Store) -> Outcome<Status> {
        let (mut open, mut rest) = (SmallVec::<[(f64, Var); 2]>::new(), self.constant);
        for &(coefficient, var) in &self.terms {
            match open.len() {
                _ if store.is_fixed(var) => rest += coefficient * store.low(var),
                2 => return Ok(Status::Watching),
                _ => open.push((coefficient, var)),
            }
        }
        match (&open[..], self.literal.truth(store)) {
            ([], _) => self.literal.set(store, rest == 0.0)?,
            (&[(a, x)], _) if !has_root(store, (a, x), rest) => self.literal.set(store, false)?,
            (&[(a, x)], Some(false)) => {
                store.remove(x, -rest / a)?;
                return Ok(if store.contains(x, -rest / a) { Status::Watching } else { Status::Done });
            }
            (&[first, second], Some(true)) => {
                let (fewer, more) =
                    if store.size(first.1) <= store.size(second.1) { (first, second) } else { (second, first) };
                pair_values(store, fewer, more, rest)?;
                return Ok(Status::Watching);
            }
            _ => return Ok(Status::Watching),
        }
        Ok(Status::Done)
    }
}

fn has_root(store: &Store, (a, x): (f64, Var), rest: f64) -> bool {
    store.contains(x, -rest / a)
}

/// Keeps the values that have a partner under `a * x + b * y + rest == 0`.
fn pair_values(store: &mut Store, (a, x): (f64, Var), (b, y): (f64, Var), rest: f64) -> Outcome {
    let unbroken = |var| store.size(var) > store.high(var) - store.low(var);
    if store.size(x) > MOST_VALUES_TO_PAIR || a.abs() == b.abs() && unbroken(x) && unbroken(y) {
        return Ok(());
    }
    let (mut kept_x, mut kept_y) = (store.no_support(x), store.no_support(y));
    for value in store.values(x).filter(|value| has_root(store, (b, y), a * value + rest)) {
        store.support(x, &mut kept_x, value);
        store.support(y, &mut kept_y, -(a * value + rest) / b);
    }
    store.keep(x, &kept_x)?;
    store.keep(y, &kept_y)
}

impl Propagator for Linear {
    fn watches(&self) -> SmallVec<[(Var, Event); 4]> {
        let sees_gaps = self.relation == Relation::Equal && self.precision == Precision::Exact && self.terms.len() <= 3;
        let event = if sees_gaps { Event::Removal } else { Event::Bounds };
        self.terms.iter().map(|term| (term.1, event)).chain([(self.literal.var, Event::Fixed)]).collect()
    }

    fn differences(&self, store: &Store, found: &mut Vec<Difference>) {
        let sides: &[(f64, f64)] = match (self.relation, self.literal.truth(store)) {
            _ if self.precision != Precision::Exact || self.terms.len() > MOST_TERMS_OF_A_DIFFERENCE => &[],
            (Relation::AtMost, Some(true)) => &[(1.0, 0.0)],
            (Relation::AtMost, Some(false)) => &[(-1.0, 1.0)],
            (Relation::Equal, Some(true)) => &[(1.0, 0.0), (-1.0, 0.0)],
            _ => &[],
        };
        for &(sign, gap) in sides {
            let spare = self.side(store, sign, gap).spare;
            let with = |factor: f64| self.terms.iter().filter(move |term| term.0 == factor).map(|term| term.1);
            for (lower, upper) in with(sign).flat_map(|lower| with(-sign).map(move |upper| (lower, upper))) {
                found.push(Difference { lower, upper, gap: store.high(upper) - store.low(lower) - spare });
            }
        }
    }

    fn expense(&self) -> Expense {
        if self.terms.len() > 16 { Expense::Medium } else { Expense::Low }
    }

    fn propagate(&mut self, store: &mut Store, _: &mut Host) -> Outcome<Status> {
        match self.relation {
            Relation::AtMost => self.propagate_at_most(store),
            Relation::Equal => self.propagate_equal(store),
        }
    }
}
