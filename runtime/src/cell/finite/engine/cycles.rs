//! Ends a propagation in which rows such as `x < y` and `y < x` would shave a wide domain away one value at a time.
//!
//! The rows that pushed a bound are added up, latest first, so that each cancels a variable. Round a cycle that leaves
//! something which cannot hold.

use std::collections::BTreeMap;

use super::{Atom, Cause, Engine, Host, Outcome, Side, Store, Var};

/// A sum of more terms is given up, as is one whose coefficients grow past the second limit.
const MOST_TERMS: usize = 64;
const LARGEST_COEFFICIENT: i128 = 1 << 56;

/// `sum(coefficient * side) <= limit` while `condition` holds, in whole numbers.
pub struct Inequality {
    pub condition: Atom,
    pub terms: Vec<(f64, Side)>,
    pub limit: f64,
}

#[derive(Default)]
struct Total {
    terms: BTreeMap<Var, i128>,
    limit: i128,
    conditions: Vec<Atom>,
}

impl Total {
    fn sides(&self) -> impl Iterator<Item = (i128, Side)> {
        self.terms.iter().map(|(&var, &factor)| (factor.abs(), Side::of_term((factor.signum() as f64, var)).1))
    }

    /// Adds the multiple of a row that cancels `side`. None if the numbers grow too large.
    fn add(&mut self, row: &Inequality, side: Side) -> Option<()> {
        let theirs = row.terms.iter().find(|term| term.1 == side.flipped())?.0 as i128;
        let ours = self.terms.get(&side.var()).map_or(1, |factor| factor.abs());
        self.terms.values_mut().for_each(|factor| *factor *= theirs);
        self.limit = self.limit.checked_mul(theirs)?.checked_add((row.limit as i128).checked_mul(ours)?)?;
        for &(coefficient, side) in &row.terms {
            let sign = if side.is_negative() { -1 } else { 1 };
            *self.terms.entry(side.var()).or_default() += sign * ours * coefficient as i128;
        }
        self.terms.retain(|_, factor| *factor != 0);
        let common = self.terms.values().fold(0, |common, factor| common_factor(common, factor.abs())).max(1);
        self.terms.values_mut().for_each(|factor| *factor /= common);
        self.limit = self.limit.div_euclid(common);
        self.conditions.push(row.condition);
        let is_small = self.terms.values().all(|factor| factor.abs() < LARGEST_COEFFICIENT);
        (is_small && self.terms.len() <= MOST_TERMS).then_some(())
    }

    fn is_broken(&self, store: &Store) -> bool {
        self.terms.keys().all(|&var| store.size(var).is_finite())
            && self.sides().map(|(factor, side)| factor * store.least(side) as i128).sum::<i128>() > self.limit
    }
}

fn common_factor(mut a: i128, mut b: i128) -> i128 {
    while b != 0 {
        (a, b) = (b, a % b);
    }
    a
}

impl Engine {
    /// Fails if the rows behind the change at position `at` add up to one that cannot hold.
    pub(super) fn refuse_cycle(&mut self, mut at: usize, host: &mut Host) -> Outcome {
        let (mut total, start) = (Total::default(), self.store.changes()[at].side);
        // Twice round is enough, and lets the sum close a cycle that only leads up to the start.
        let mut rounds = 0;
        while let Some(row) = self.inequality_behind(at) {
            host.spend(30 * row.terms.len())?;
            let side = self.store.changes()[at].side;
            rounds += usize::from(side == start);
            if rounds > 2 || total.conditions.len() > 2 * self.store.len() || total.add(&row, side).is_none() {
                break;
            }
            if total.is_broken(&self.store) {
                let bounds: Vec<Atom> = total.sides().map(|(_, side)| self.store.known(side)).collect();
                return self.store.refute(&[bounds, total.conditions].concat());
            }
            match total.sides().filter_map(|(_, side)| self.store.change_before(side, at)).max() {
                Some(earlier) => at = earlier,
                None => break,
            }
        }
        Ok(())
    }

    fn inequality_behind(&self, at: usize) -> Option<Inequality> {
        let row = match self.store.changes()[at].cause {
            Cause::Edge(number) => {
                let edge = self.edges[number as usize];
                let terms = vec![(1.0, edge.from), (1.0, edge.to.flipped())];
                Inequality { condition: edge.condition, terms, limit: -edge.gap }
            }
            Cause::Propagator(id, _) => self.posted[id as usize].propagator.inequality()?,
            _ => return None,
        };
        self.store.is_true(row.condition).then_some(row)
    }
}
