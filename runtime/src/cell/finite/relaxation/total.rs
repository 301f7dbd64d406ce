//! A weighted sum of a program's rows, and what it says about the variables.

use super::program::Row;
use crate::cell::Stop;
use crate::cell::finite::engine::{Atom, Host, Outcome, Side, Store, Var};

/// Covers the rounding in adding up the rows, relative to the size of all their terms.
const ROUNDING: f64 = 1e-11;

/// A sum of positive multiples of sides, which may rise from their lower bounds by `spare` in all.
pub struct Total {
    terms: Vec<(f64, Side)>,
    spare: f64,
}

impl Total {
    pub fn new(rows: &[Row], weights: &[f64], columns: &[Var], store: &Store, host: &mut Host) -> Result<Self, Stop> {
        let (mut coefficients, mut sizes) = (vec![0.0; columns.len()], vec![0.0; columns.len()]);
        let (mut spare, mut size, mut work) = (0.0, 0.0, 3 * columns.len());
        for (row, &weight) in rows.iter().zip(weights).filter(|it| it.1.abs() > 1e-14) {
            let limit = weight * if weight > 0.0 { row.limits.low } else { row.limits.high };
            (spare, size, work) = (spare - limit, size + limit.abs(), work + row.terms.len());
            for &(entry, column) in &row.terms {
                coefficients[column] -= weight * entry;
                sizes[column] += (weight * entry).abs();
            }
        }
        host.spend(work)?;
        let mut terms = Vec::new();
        for ((&var, coefficient), own_size) in columns.iter().zip(coefficients).zip(sizes).filter(|it| it.1 > 0.0) {
            let (coefficient, side) = Side::of_term((coefficient, var));
            spare -= coefficient * store.least(side);
            size += own_size * store.root_range(var).reach();
            terms.push((coefficient, side));
        }
        Ok(Self { terms, spare: spare + ROUNDING * size })
    }

    /// Fails if the sum has no room, and otherwise keeps each term within it. With levels open, the objective is left
    /// alone, and bounds that add up to less than `negligible` are left out of the reasons.
    pub fn narrow(mut self, store: &mut Store, objective: Option<Var>, negligible: f64) -> Outcome {
        let gain =
            |store: &Store, &(coefficient, side): &(f64, Side)| coefficient * (store.least(side) - store.root(side));
        let mut raised: Vec<(f64, Atom)> =
            self.terms.iter().map(|it| (gain(store, it), store.known(it.1))).filter(|it| it.0 > 0.0).collect();
        if self.spare < 0.0 {
            // The least gains go first, for as long as the sum still fails without them.
            raised.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
            let is_spared = |gain: &&(f64, Atom)| {
                self.spare += gain.0 * (1.0 + 1e-9);
                self.spare < 0.0
            };
            return store.refute(&raised.iter().skip_while(is_spared).map(|it| it.1).collect::<Vec<_>>());
        }
        let least_gain = negligible / self.terms.len() as f64;
        self.spare += raised.extract_if(.., |it| it.0 < least_gain).map(|it| it.0).sum::<f64>();
        // Bounds are worked out before any is set, since setting a flag moves others.
        let is_wanted =
            |side: Side| store.level() == 0 || Some(side.var()) != objective && store.is_countable(side.var());
        let too_wide = self
            .terms
            .iter()
            .filter(|it| it.0 * (store.most(it.1) - store.least(it.1)) > self.spare && is_wanted(it.1));
        let bound = |&(coefficient, side): &(f64, Side)| {
            let from =
                if gain(store, &(coefficient, side)) < least_gain { store.root(side) } else { store.least(side) };
            side.at_most(from + self.spare / coefficient)
        };
        let bounds: Vec<Atom> = too_wide.map(bound).collect();
        if bounds.is_empty() {
            return Ok(());
        }
        let cause = store.because(&raised.iter().map(|it| it.1).collect::<Vec<_>>());
        bounds.into_iter().try_for_each(|atom| store.set(atom, cause))
    }
}
