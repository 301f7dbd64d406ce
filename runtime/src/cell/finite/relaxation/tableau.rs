//! A small dense dual simplex over bounded variables, which starts from its last basis when the bounds change.
//!
//! Its answers are only advice: they say which rows to add up, and the sum is checked on its own.

use crate::cell::Stop;
use crate::cell::finite::engine::{Host, Interval};

const SMALLEST_PIVOT: f64 = 1e-7;
const FEASIBILITY: f64 = 1e-7;

/// Dense arithmetic does about this many entries in a unit of work.
pub const ENTRIES_IN_A_UNIT: usize = 16;

/// Variables are the columns, then one for the sum of each row.
pub struct Tableau {
    pub bounds: Vec<Interval>,
    pub values: Vec<f64>,
    basic: Vec<usize>,
    nonbasic: Vec<usize>,
    /// Each basic variable in terms of the nonbasic ones, and the objective likewise.
    rows: Vec<Vec<f64>>,
    costs: Vec<f64>,
}

impl Tableau {
    pub fn new(rows: &[Vec<(f64, usize)>], costs: Vec<f64>, bounds: Vec<Interval>) -> Self {
        let width = costs.len();
        let dense = |terms: &Vec<(f64, usize)>| {
            let mut row = vec![0.0; width];
            terms.iter().for_each(|&(coefficient, column)| row[column] += coefficient);
            row
        };
        let (basic, nonbasic) = ((width..bounds.len()).collect(), (0..width).collect());
        Self { values: vec![0.0; bounds.len()], bounds, basic, nonbasic, rows: rows.iter().map(dense).collect(), costs }
    }

    /// Minimises the costs. Returns a weight for each row: either those that prove the bound on the objective, or those
    /// that show that the rows cannot all hold.
    pub fn solve(&mut self, host: &mut Host) -> Result<Vec<f64>, Stop> {
        for position in 0..self.nonbasic.len() {
            let (variable, cost) = (self.nonbasic[position], self.costs[position]);
            let target = if cost >= 0.0 { self.bounds[variable].low } else { self.bounds[variable].high };
            if target != self.values[variable] {
                host.spend(self.rows.len() / 4)?;
                self.shift(position, target - self.values[variable]);
                self.values[variable] = target;
            }
        }
        for _ in 0..4 * self.rows.len() + 20 {
            host.spend((self.rows.len() + self.costs.len()) / 2)?;
            let Some((row, excess)) = self.most_violated() else { break };
            let Some(position) = self.entering(row, excess) else {
                let mut weights = self.weights(&self.rows[row], excess.signum());
                if let Some(own) = self.basic[row].checked_sub(self.costs.len()) {
                    weights[own] = -excess.signum();
                }
                return Ok(weights);
            };
            self.shift(position, -excess / self.rows[row][position]);
            host.spend(self.pivot(row, position) * self.costs.len() / ENTRIES_IN_A_UNIT)?;
        }
        Ok(self.weights(&self.costs, 1.0))
    }

    fn weights(&self, coefficients: &[f64], sign: f64) -> Vec<f64> {
        let mut weights = vec![0.0; self.rows.len()];
        for (&variable, &coefficient) in self.nonbasic.iter().zip(coefficients) {
            if let Some(row) = variable.checked_sub(self.costs.len()) {
                weights[row] = sign * coefficient;
            }
        }
        weights
    }

    fn shift(&mut self, position: usize, by: f64) {
        self.values[self.nonbasic[position]] += by;
        self.basic.iter().zip(&self.rows).for_each(|(&variable, row)| self.values[variable] += by * row[position]);
    }

    /// The basic variable that is furthest out of bounds, and by how much it is too high.
    fn most_violated(&self) -> Option<(usize, f64)> {
        let excess = |(row, &variable): (usize, &usize)| {
            let (value, Interval { low, high }) = (self.values[variable], self.bounds[variable]);
            let excess = value - value.max(low).min(high);
            (excess.abs() > FEASIBILITY * (1.0 + value.abs())).then_some((row, excess))
        };
        self.basic.iter().enumerate().filter_map(excess).max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))
    }

    /// The nonbasic variable that can take an excess off a row most cheaply.
    fn entering(&self, row: usize, excess: f64) -> Option<usize> {
        let (mut best, mut best_ratio) = (None, f64::INFINITY);
        for (position, &coefficient) in self.rows[row].iter().enumerate() {
            if coefficient.abs() < SMALLEST_PIVOT {
                continue;
            }
            let (value, bounds) = (self.values[self.nonbasic[position]], self.bounds[self.nonbasic[position]]);
            let is_low = value - bounds.low < bounds.high - value;
            let ratio = (self.costs[position].abs() + 1e-12) / coefficient.abs();
            if bounds.low < bounds.high && is_low == (coefficient * excess < 0.0) && ratio < best_ratio {
                (best, best_ratio) = (Some(position), ratio);
            }
        }
        best
    }

    /// Swaps a basic variable with a nonbasic one. Returns how many rows that touched.
    fn pivot(&mut self, row: usize, position: usize) -> usize {
        std::mem::swap(&mut self.basic[row], &mut self.nonbasic[position]);
        let mut solved = std::mem::take(&mut self.rows[row]);
        let pivot = std::mem::replace(&mut solved[position], -1.0);
        solved.iter_mut().for_each(|entry| *entry /= -pivot);
        let mut touched = 1;
        for other in self.rows.iter_mut().chain([&mut self.costs]).filter(|other| !other.is_empty()) {
            let factor = std::mem::take(&mut other[position]);
            if factor.abs() > 1e-14 {
                other.iter_mut().zip(&solved).for_each(|(entry, solved)| *entry += factor * solved);
                touched += 1;
            }
        }
        self.rows[row] = solved;
        touched
    }
}
