//! A dual simplex over bounded variables, which starts from its last basis when bounds change or rows come and go.
//!
//! Its answers are only advice: they say which rows to add up, and the sum is checked on its own.

use super::inverse::Inverse;
use super::program::Row;
use crate::cell::Stop;
use crate::cell::finite::engine::{Host, Interval};

const SMALLEST_PIVOT: f64 = 1e-7;
pub const FEASIBILITY: f64 = 1e-7;

/// How far a reduced cost may have the wrong sign, which leaves room to choose a larger pivot.
const DUAL_SLACK: f64 = 1e-10;

pub enum Ending {
    Optimal,
    /// The objective has passed its cutoff, or the work has run out.
    CutShort,
    /// These weights show that the rows cannot all hold.
    Infeasible(Vec<f64>),
}

/// Variables are the columns, then one for the sum of each row. All have finite bounds.
#[derive(Default)]
pub struct Simplex {
    pub rows: Vec<Row>,
    /// Each column's entries, by row.
    columns: Vec<Vec<(f64, usize)>>,
    costs: Vec<f64>,
    pub bounds: Vec<Interval>,
    pub values: Vec<f64>,
    reduced_costs: Vec<f64>,
    /// The basic variable of each position, and the position of each variable.
    basic: Vec<usize>,
    positions: Vec<Option<usize>>,
    inverse: Inverse,
    /// Since the inverse was last worked out afresh.
    pub pivots: usize,
    /// Space for the row and the column of a pivot, and for the variables that could enter, each with its ratio.
    across: Vec<f64>,
    down: Vec<f64>,
    candidates: Vec<(f64, usize)>,
    /// How far the sum of each row has moved through variables that are not basic, with the basic ones yet to follow.
    pending: Vec<f64>,
}

impl Simplex {
    pub fn new(costs: Vec<f64>, bounds: Vec<Interval>) -> Self {
        let (values, reduced_costs) = (bounds.iter().map(|range| range.low).collect(), costs.clone());
        let (columns, positions) = (vec![Vec::new(); costs.len()], vec![None; costs.len()]);
        Self { columns, costs, bounds, values, reduced_costs, positions, ..Self::default() }
    }

    /// The weight of each row in the bound on the objective.
    pub fn weights(&self) -> &[f64] {
        &self.reduced_costs[self.columns.len()..]
    }

    pub fn add_row(&mut self, row: Row, host: &mut Host) -> Result<(), Stop> {
        let on_basis = row.terms.iter().filter_map(|&(entry, column)| Some((entry, self.positions[column]?)));
        host.spend(self.inverse.extend(on_basis))?;
        self.list_row(row);
        Ok(())
    }

    fn list_row(&mut self, row: Row) {
        row.terms.iter().for_each(|&(entry, column)| self.columns[column].push((entry, self.rows.len())));
        self.positions.push(Some(self.basic.len()));
        self.basic.push(self.values.len());
        self.values.push(row.terms.iter().map(|&(entry, column)| entry * self.values[column]).sum());
        self.bounds.push(row.limits);
        self.reduced_costs.push(0.0);
        self.pending.push(0.0);
        self.rows.push(row);
    }

    /// Works the inverse out afresh, which clears its rounding, and gives back the rows that do not bind.
    pub fn renew(&mut self, host: &mut Host) -> Result<Vec<Row>, Stop> {
        let width = self.columns.len();
        let (positions, sums) = (self.positions.split_off(width), self.values.split_off(width));
        let entering: Vec<usize> = (0..width).filter(|&column| self.positions[column].take().is_some()).collect();
        self.columns.iter_mut().for_each(Vec::clear);
        self.bounds.truncate(width);
        (self.basic, self.pending, self.pivots) = Default::default();
        self.reduced_costs.clone_from(&self.costs);
        let (mut spare, mut binding) = (Vec::new(), Vec::new());
        for ((row, position), sum) in std::mem::take(&mut self.rows).into_iter().zip(positions).zip(sums) {
            if position.is_some() && (sum - row.limits.low).min(row.limits.high - sum) > 1e3 * FEASIBILITY {
                spare.push(row);
            } else {
                binding.push(position.is_none().then_some(sum));
                self.list_row(row);
            }
        }
        self.inverse.reset(self.rows.len());
        for column in entering {
            self.find_column(column, host)?;
            let open = (0..binding.len()).filter(|&at| binding[at].is_some() && self.down[at].abs() > SMALLEST_PIVOT);
            if let Some(at) = open.max_by(|&a, &b| self.down[a].abs().total_cmp(&self.down[b].abs())) {
                self.values[width + at] = binding[at].take().unwrap_or(0.0);
                self.swap(at, column, host)?;
            }
        }
        let mut weights = vec![0.0; self.rows.len()];
        for (position, &variable) in self.basic.iter().enumerate().filter(|it| *it.1 < width) {
            weights
                .iter_mut()
                .zip(self.inverse.row(position))
                .for_each(|(sum, entry)| *sum += self.costs[variable] * entry);
        }
        for (at, (row, weight)) in self.rows.iter().zip(weights).enumerate() {
            row.terms.iter().for_each(|&(entry, column)| self.reduced_costs[column] -= weight * entry);
            self.reduced_costs[width + at] = weight;
            self.pending[at] =
                row.terms.iter().map(|term| term.0 * self.values[term.1]).sum::<f64>() - self.values[width + at];
        }
        self.basic.iter().for_each(|&variable| self.reduced_costs[variable] = 0.0);
        self.settle_basic(host).map(|()| spare)
    }

    /// Minimises the costs, unless a column passes its cutoff or the host's work passes `deadline`.
    pub fn solve(&mut self, cutoff: Option<(usize, f64)>, deadline: u64, host: &mut Host) -> Result<Ending, Stop> {
        for variable in 0..self.values.len() {
            let (Interval { low, high }, cost, value) =
                (self.bounds[variable], self.reduced_costs[variable], self.values[variable]);
            let is_low = if cost.abs() > 10.0 * DUAL_SLACK { cost > 0.0 } else { value - low <= high - value };
            let target = if is_low { low } else { high };
            if value != target && self.positions[variable].is_none() {
                self.shift(variable, target);
            }
        }
        host.spend(self.values.len())?;
        self.settle_basic(host)?;
        for _ in 0..10 * self.rows.len() + 100 {
            let Some((position, excess)) = self.most_violated() else { return Ok(Ending::Optimal) };
            if cutoff.is_some_and(|(column, most)| self.values[column] > most) || host.work > deadline {
                break;
            }
            self.find_row(position, host)?;
            let Some(entering) = self.choose_entering(excess) else {
                let weights = self.inverse.row(position).iter().map(|entry| excess.signum() * entry).collect();
                return self.settle_basic(host).map(|()| Ending::Infeasible(weights));
            };
            let (leaving, target) = (self.basic[position], self.values[self.basic[position]] - excess);
            self.settle_basic(host)?;
            self.find_column(entering, host)?;
            if (self.down[position] - self.across[entering]).abs() > 1e-3 * self.across[entering].abs() {
                self.pivots = usize::MAX / 2;
                break;
            }
            let step = (self.values[leaving] - target) / self.down[position];
            self.basic.iter().zip(&self.down).for_each(|(&variable, entry)| self.values[variable] -= step * entry);
            self.values[entering] += step;
            self.values[leaving] = if excess > 0.0 { self.bounds[leaving].high } else { self.bounds[leaving].low };
            let ratio = self.reduced_costs[entering] / self.across[entering];
            self.reduced_costs.iter_mut().zip(&self.across).for_each(|(cost, entry)| *cost -= ratio * entry);
            self.reduced_costs[entering] = 0.0;
            self.swap(position, entering, host)?;
            self.pivots += 1;
        }
        Ok(Ending::CutShort)
    }

    /// Moves a variable that is not basic.
    fn shift(&mut self, variable: usize, to: f64) {
        let step = to - std::mem::replace(&mut self.values[variable], to);
        match self.columns.get(variable) {
            Some(column) => column.iter().for_each(|&(entry, row)| self.pending[row] += entry * step),
            None => self.pending[variable - self.columns.len()] -= step,
        }
    }

    /// Lets the basic variables follow the others.
    fn settle_basic(&mut self, host: &mut Host) -> Result<(), Stop> {
        let moves: Vec<(f64, usize)> =
            self.pending.iter_mut().map(std::mem::take).zip(0..).filter(|it| it.0 != 0.0).collect();
        if !moves.is_empty() {
            self.basic
                .iter()
                .zip(self.inverse.times(&moves))
                .for_each(|(&variable, step)| self.values[variable] -= step);
        }
        host.spend(self.basic.len() * (1 + moves.len()) / 2)
    }

    /// The position of the basic variable whose way back within bounds is steepest, and by how much it is too high.
    fn most_violated(&self) -> Option<(usize, f64)> {
        let (mut best, mut best_score) = (None, 0.0);
        for (position, &variable) in self.basic.iter().enumerate() {
            let (value, Interval { low, high }) = (self.values[variable], self.bounds[variable]);
            let excess = if value > high {
                value - high
            } else if value < low {
                value - low
            } else {
                continue;
            };
            let score = excess * excess / self.inverse.lengths[position];
            if score > best_score && excess.abs() > FEASIBILITY * (1.0 + 1e-3 * value.abs()) {
                (best, best_score) = (Some((position, excess)), score);
            }
        }
        best
    }

    /// Fills `across` with how fast a basic variable falls as each other rises.
    fn find_row(&mut self, position: usize, host: &mut Host) -> Result<(), Stop> {
        let (weights, mut work) = (self.inverse.row(position), self.values.len());
        self.across.clear();
        self.across.resize(self.columns.len(), 0.0);
        for (row, &weight) in self.rows.iter().zip(weights).filter(|it| it.1.abs() > 1e-13) {
            row.terms.iter().for_each(|&(entry, column)| self.across[column] += weight * entry);
            work += row.terms.len() / 2;
        }
        self.across.extend(weights.iter().map(|weight| -weight));
        host.spend(work)
    }

    /// Fills `down` with how fast each basic variable falls as one other rises.
    fn find_column(&mut self, variable: usize, host: &mut Host) -> Result<(), Stop> {
        let own = [(-1.0, variable.saturating_sub(self.columns.len()))];
        let column = self.columns.get(variable).map_or(&own[..], |column| column);
        self.down.clear();
        self.down.extend(self.inverse.times(column));
        host.spend(self.down.len() * column.len())
    }

    /// The variable that takes an excess off most cheaply. Cheaper ones that cannot take it all go to their other bound.
    fn choose_entering(&mut self, excess: f64) -> Option<usize> {
        self.candidates.clear();
        for (variable, &entry) in self.across.iter().enumerate().filter(|it| it.1.abs() > SMALLEST_PIVOT) {
            let (Interval { low, high }, value) = (self.bounds[variable], self.values[variable]);
            if low < high && self.positions[variable].is_none() && (value == low) == (entry * excess > 0.0) {
                let cost = if value == low { self.reduced_costs[variable] } else { -self.reduced_costs[variable] };
                self.candidates.push((cost.max(0.0) / entry.abs(), variable));
            }
        }
        let (mut left, mut passed) = (excess.abs(), 0);
        let by_ratio = |a: &(f64, usize), b: &(f64, usize)| a.0.total_cmp(&b.0);
        let ratio = loop {
            let rest = &mut self.candidates[passed..];
            // Most pivots pass few, and are not worth a sort.
            match passed {
                0..4 => rest.swap(0, (0..rest.len()).min_by(|&a, &b| by_ratio(&rest[a], &rest[b]))?),
                4 => rest.sort_unstable_by(by_ratio),
                _ => {}
            }
            let &(ratio, variable) = rest.first()?;
            left -= self.across[variable].abs() * (self.bounds[variable].high - self.bounds[variable].low);
            if left <= FEASIBILITY {
                break ratio;
            }
            passed += 1;
        };
        for position in 0..passed {
            let variable = self.candidates[position].1;
            let Interval { low, high } = self.bounds[variable];
            self.shift(variable, if self.values[variable] == low { high } else { low });
        }
        let size = |variable: usize| self.across[variable].abs();
        let level = self.candidates[passed..].iter().filter(|it| (it.0 - ratio) * size(it.1) <= DUAL_SLACK);
        level.map(|it| it.1).max_by(|&a, &b| size(a).total_cmp(&size(b)))
    }

    /// Puts a variable into the basis. `down` is its column.
    fn swap(&mut self, position: usize, entering: usize, host: &mut Host) -> Result<(), Stop> {
        self.positions[std::mem::replace(&mut self.basic[position], entering)] = None;
        self.positions[entering] = Some(position);
        host.spend(self.inverse.pivot(position, &self.down))
    }
}
