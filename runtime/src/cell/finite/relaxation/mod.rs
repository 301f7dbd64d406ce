//! Reasons about all the sums of a model at once, by letting whole numbers take fractions.
//!
//! Propagation sees one row at a time, so it cannot tell that five people with four shifts each leave a 21st uncovered.
//! A linear program finds weights under which the rows add up to one that can. Any weights give a true row, so rounding
//! in the simplex can cost time but never an answer.

mod program;
mod tableau;

use program::{Column, Program};
use tableau::{ENTRIES_IN_A_UNIT, Tableau};

use super::engine::{Halt, Host, Interval, Outcome, Store, Var};
use super::model::Outline;
use crate::cell::Stop;

/// The most rows times columns that are worth a dense tableau.
const LARGEST_PROGRAM: usize = 2_000_000;

/// Covers the rounding in adding up the rows, relative to the size of all their terms.
const ROUNDING: f64 = 1e-11;

/// A value this close to a whole number counts as one.
const NEARLY_WHOLE: f64 = 1e-5;

pub struct Relaxation {
    program: Program,
    tableau: Tableau,
    objective: Option<usize>,
}

impl Relaxation {
    /// Holds for as long as the domains only shrink. None if it would be too large, or has nothing to add up.
    pub fn new(
        outline: &Outline,
        store: &Store,
        objective: Option<Var>,
        host: &mut Host,
    ) -> Result<Option<Self>, Stop> {
        let mut program = Program::new(outline, store);
        host.spend(20 * program.rows.iter().map(Vec::len).sum::<usize>())?;
        if program.rows.len() < 2 || program.size() > LARGEST_PROGRAM {
            return Ok(None);
        }
        host.spend(program.size() / ENTRIES_IN_A_UNIT)?;
        let mut bounds: Vec<Interval> = program.columns.iter().map(|column| column.range(store)).collect();
        // Slightly uneven costs keep the simplex from stalling among equal ones.
        let uneven = |(column, range): (usize, &Interval)| {
            1e-6 * (1.0 + (column as f64 * std::f64::consts::SQRT_2).fract()) / (1.0 + range.high - range.low)
        };
        let mut costs: Vec<f64> = bounds.iter().enumerate().map(uneven).collect();
        let objective = objective.and_then(|var| program.column_of.get(&var).copied());
        if let Some(column) = objective {
            // At a bound of its own, the objective would say nothing about the other columns.
            let reach = 4.0 * (bounds[column].reach() + 1.0);
            (costs[column], bounds[column]) = (1.0, Interval::new(-reach, reach));
        }
        for (row, limits) in program.rows.iter_mut().zip(&mut program.limits) {
            // A power of two scales without rounding.
            let scale = row.iter().fold(f64::MIN_POSITIVE, |most, term| most.max(term.0.abs())).log2().round().exp2();
            row.iter_mut().for_each(|term| term.0 /= scale);
            let reach = Interval::of_sum(row.iter().map(|term| (term.0, bounds[term.1])));
            let beyond = 1.0 + reach.reach();
            *limits = Interval::new(limits.low / scale, limits.high / scale).meet(Interval::new(-beyond, beyond));
        }
        bounds.extend(&program.limits);
        Ok(Some(Self { tableau: Tableau::new(&program.rows, costs, bounds), program, objective }))
    }

    /// Narrows the domains by the best sum of rows that the simplex finds.
    pub fn narrow(&mut self, store: &mut Store, host: &mut Host) -> Outcome {
        let Program { columns, rows, limits, .. } = &self.program;
        let ranges: Vec<Interval> = columns.iter().map(|column| column.range(store)).collect();
        for (column, &range) in ranges.iter().enumerate().filter(|it| Some(it.0) != self.objective) {
            self.tableau.bounds[column] = range;
        }
        let weights = self.tableau.solve(host)?;
        host.spend(3 * columns.len())?;
        // The weighted rows come to at least `least`, and `spare` is how far their terms can exceed that.
        let (mut coefficients, mut least, mut size) = (vec![0.0; columns.len()], 0.0, 0.0);
        for ((row, limits), &weight) in rows.iter().zip(limits).zip(&weights).filter(|it| *it.1 != 0.0) {
            let limit = weight * if weight > 0.0 { limits.low } else { limits.high };
            (least, size) = (least + limit, size + limit.abs());
            for &(coefficient, column) in row {
                coefficients[column] += weight * coefficient;
                size += (weight * coefficient).abs() * ranges[column].reach();
            }
        }
        let spare = Interval::of_sum(coefficients.iter().copied().zip(ranges.iter().copied())).high - least;
        let spare = spare + ROUNDING * size;
        if spare < 0.0 {
            return Err(Halt::Fail);
        }
        for ((column, &coefficient), range) in columns.iter().zip(&coefficients).zip(ranges) {
            if coefficient.abs() * (range.high - range.low) > spare {
                let room = spare / coefficient.abs();
                let (low, high) =
                    if coefficient > 0.0 { (range.high - room, range.high) } else { (range.low, range.low + room) };
                column.narrow(store, Interval::new(low, high))?;
            }
        }
        Ok(())
    }

    /// The value that the program's last answer suggests for a variable, and whether it is torn between several.
    pub fn advice(&self, var: Var) -> Option<(f64, bool)> {
        let values = &self.tableau.values;
        let likeliest =
            |columns: &std::ops::Range<usize>| columns.clone().max_by(|&a, &b| values[a].total_cmp(&values[b]));
        if let Some(column) = self.program.spelled.get(&var).and_then(likeliest)
            && let Column::Is(_, value) = self.program.columns[column]
        {
            return Some((value, values[column] < 1.0 - NEARLY_WHOLE));
        }
        let value = values[*self.program.column_of.get(&var)?];
        value.is_finite().then_some((value, (value - value.round()).abs() > NEARLY_WHOLE))
    }
}
