//! The revised simplex method, for linear programs that take many pivots.
//!
//! It works in scaled units with fixed tolerances, shifts its costs and updates its factors, so a pivot is cheap and an
//! answer is only advice: the caller checks it. Variables are the columns, and then one for the sum of each row.

mod dual;
mod primal;
mod scaling;

use super::Tick;
use crate::cell::Stop;
use crate::cell::algebra::{Inverse, Lists, NEGLIGIBLE, NONE, Term};

/// How far a value may lie beyond its bound at first, and how far a reduced cost may have the wrong sign.
const FEASIBILITY: f64 = 1e-9;
const OPTIMALITY: f64 = 1e-9;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Outcome {
    Optimal,
    /// This basic variable cannot be brought within its bounds.
    Infeasible(u32),
    Unbounded,
    GaveUp,
}

/// Rows of the form `terms + slack = 0`, so that a row's variable has a negative unit.
pub struct Program {
    rows: Lists,
    columns: Lists,
    /// By variable: what 1 here is to the caller.
    units: Vec<f64>,
    low: Vec<f64>,
    high: Vec<f64>,
    /// A variable outside the basis may rest anywhere within its bounds.
    values: Vec<f64>,
    costs: Vec<f64>,
    reduced: Vec<f64>,
    /// The squared length of a basic variable's row of the inverse, which makes its violation a steepness.
    weights: Vec<f64>,
    position_of: Vec<u32>,
    basic: Vec<u32>,
    /// The variables whose bounds differ, and perhaps some others.
    movable: Vec<u32>,
    inverse: Inverse,
    feasibility: f64,
    pivots_left: usize,
    random: u64,
    /// The leaving variable in terms of those outside the basis, and the entering one in terms of positions.
    pivot_row: Vec<Term>,
    pivot_column: Vec<Term>,
    /// By position: a row of the inverse.
    inverse_row: Vec<f64>,
    /// By position and by variable, and all 0 between calls.
    by_position: Vec<f64>,
    by_variable: Vec<f64>,
}

impl Program {
    /// `bounds` has an entry for each variable. The first basis is that of the rows' variables.
    pub fn new(mut rows: Lists, bounds: &[[f64; 2]]) -> Self {
        let (height, count) = (rows.len(), bounds.len());
        let width = count - height;
        let units = scaling::scale(&mut rows, bounds);
        let mut columns = rows.transposed(width);
        (0..height as u32).for_each(|index| columns.push([Term { index, factor: 1.0 }]));
        let mut program = Self {
            rows,
            columns,
            units,
            low: vec![0.0; count],
            high: vec![0.0; count],
            values: vec![0.0; count],
            costs: vec![0.0; count],
            reduced: vec![0.0; count],
            weights: vec![1.0; count],
            position_of: std::iter::repeat_n(NONE, width).chain(0..height as u32).collect(),
            basic: (width as u32..count as u32).collect(),
            movable: Vec::new(),
            inverse: Inverse::default(),
            feasibility: FEASIBILITY,
            pivots_left: 1000 + 30 * count,
            random: 0x9E37_79B9_7F4A_7C15,
            pivot_row: Vec::new(),
            pivot_column: Vec::new(),
            inverse_row: vec![0.0; height],
            by_position: vec![0.0; height],
            by_variable: vec![0.0; count],
        };
        (0..).zip(bounds).for_each(|(variable, &bounds)| program.set_bounds(variable, bounds));
        program
    }

    fn width(&self) -> usize {
        self.values.len() - self.basic.len()
    }

    pub fn value(&self, variable: u32) -> f64 {
        self.values[variable as usize] * self.units[variable as usize]
    }

    /// By how much a variable may miss a value and still count as there.
    pub fn tolerance(&self, variable: u32) -> f64 {
        self.feasibility * self.units[variable as usize].abs()
    }

    pub fn is_basic(&self, variable: u32) -> bool {
        self.position_of[variable as usize] != NONE
    }

    pub fn bounds(&self, variable: u32) -> [f64; 2] {
        let (index, unit) = (variable as usize, self.units[variable as usize]);
        let [a, b] = [self.low[index] * unit, self.high[index] * unit];
        if unit > 0.0 { [a, b] } else { [b, a] }
    }

    pub fn set_bounds(&mut self, variable: u32, [low, high]: [f64; 2]) {
        let (index, unit) = (variable as usize, self.units[variable as usize]);
        (self.low[index], self.high[index]) =
            if unit > 0.0 { (low / unit, high / unit) } else { (high / unit, low / unit) };
    }

    /// Says where a variable rests while it is outside the basis.
    pub fn set_value(&mut self, variable: u32, value: f64) {
        self.values[variable as usize] = value / self.units[variable as usize];
    }

    /// Starts from these variables, one for each row, as far as they are independent.
    pub fn set_basis(&mut self, basic: Vec<u32>) {
        assert_eq!(basic.len(), self.basic.len());
        self.basic = basic;
    }

    /// Starts with each variable that has no bounds in the place of an equation's, wherever that keeps the basis
    /// triangular. Partial sums are such variables, and would take a pivot each.
    pub fn admit_free_variables(&mut self) {
        let width = self.width();
        let mut is_waiting: Vec<bool> = (0..width).map(|it| self.high[it].min(-self.low[it]).is_infinite()).collect();
        let waiting_in = |row: usize| self.rows.get(row).iter().filter(|it| is_waiting[it.index as usize]).count();
        let is_equation = |row: usize| self.low[width + row] == self.high[width + row];
        let mut counts: Vec<usize> =
            (0..self.basic.len()).map(|row| if is_equation(row) { waiting_in(row) } else { usize::MAX }).collect();
        let mut ready: std::collections::VecDeque<usize> = (0..counts.len()).filter(|&row| counts[row] == 1).collect();
        while let Some(row) = ready.pop_front() {
            let Some(term) = self.rows.get(row).iter().find(|term| is_waiting[term.index as usize]) else { continue };
            is_waiting[term.index as usize] = false;
            self.basic[row] = term.index;
            for user in self.columns.get(term.index as usize) {
                counts[user.index as usize] -= 1;
                ready.extend((counts[user.index as usize] == 1).then_some(user.index as usize));
            }
        }
    }

    /// Makes a sum of variables least from the present basis, whatever bounds it breaks.
    pub fn minimize(&mut self, objective: &[Term], tick: Tick) -> Result<Outcome, Stop> {
        self.movable = (0..self.values.len() as u32).filter(|&it| !self.is_fixed(it as usize)).collect();
        self.factorise(tick)?;
        let mut outcome = Outcome::Optimal;
        if self.most_violated().is_some() {
            self.set_costs(objective);
            outcome = self.reach_bounds(tick)?;
        }
        if outcome == Outcome::Optimal { self.improve(objective, tick) } else { Ok(outcome) }
    }

    /// Fixes each variable that the last objective would suffer by moving, and lists them.
    pub fn keep_optimum(&mut self) -> Vec<u32> {
        let mut fixed = Vec::new();
        for &variable in &self.movable {
            let index = variable as usize;
            if self.position_of[index] == NONE && !self.is_fixed(index) && self.reduced[index].abs() > OPTIMALITY {
                (self.low[index], self.high[index]) = (self.values[index], self.values[index]);
                fixed.push(variable);
            }
        }
        self.movable.retain(|&variable| self.low[variable as usize] != self.high[variable as usize]);
        fixed
    }

    /// Whether nothing outside the basis can move.
    pub fn is_decided(&self) -> bool {
        self.movable.iter().all(|&variable| self.is_basic(variable) || self.is_fixed(variable as usize))
    }

    #[inline]
    fn is_fixed(&self, variable: usize) -> bool {
        self.low[variable] == self.high[variable]
    }

    /// Takes an objective, with 1 as its largest cost, and works out the reduced costs.
    fn set_costs(&mut self, objective: &[Term]) {
        for term in objective {
            self.costs[term.index as usize] = term.factor * self.units[term.index as usize];
        }
        let largest = objective.iter().fold(0.0, |most: f64, term| most.max(self.costs[term.index as usize].abs()));
        objective.iter().filter(|_| largest > 0.0).for_each(|term| self.costs[term.index as usize] /= largest);
        self.compute_reduced_costs();
    }

    /// Makes new factors, and from them the values of the basic variables.
    fn factorise(&mut self, tick: Tick) -> Result<(), Stop> {
        while !self.factorise_or_repair(tick)? {}
        self.position_of.fill(NONE);
        (0..).zip(&self.basic).for_each(|(position, &variable)| self.position_of[variable as usize] = position);
        self.compute_values();
        Ok(())
    }

    /// False if some variables depended on others, and rows' variables have taken their places.
    fn factorise_or_repair(&mut self, tick: Tick) -> Result<bool, Stop> {
        let mut columns = Lists::default();
        self.basic.iter().for_each(|&variable| columns.push(self.columns.get(variable as usize).iter().copied()));
        let mut outcome = tick();
        let positions = self.inverse.factorise(&columns, &mut || {
            outcome = outcome.and_then(|()| tick());
            outcome.is_ok()
        });
        let slacks = (self.width() as u32..self.values.len() as u32).collect();
        for (variable, &position) in std::mem::replace(&mut self.basic, slacks).into_iter().zip(&positions) {
            self.basic.get_mut(position as usize).into_iter().for_each(|basic| *basic = variable);
        }
        outcome.map(|()| !positions.contains(&NONE))
    }

    fn compute_values(&mut self) {
        for variable in (0..self.values.len()).filter(|&variable| self.position_of[variable] == NONE) {
            let value = self.values[variable].max(self.low[variable]).min(self.high[variable]);
            self.values[variable] = value;
            if value != 0.0 {
                self.columns
                    .get(variable)
                    .iter()
                    .for_each(|it| self.by_position[it.index as usize] -= it.factor * value);
            }
        }
        self.inverse.solve(&mut self.by_position);
        for (&variable, value) in self.basic.iter().zip(&mut self.by_position) {
            self.values[variable as usize] = std::mem::take(value);
        }
    }

    fn compute_reduced_costs(&mut self) {
        let prices = &mut self.inverse_row;
        prices.iter_mut().zip(&self.basic).for_each(|(price, &variable)| *price = self.costs[variable as usize]);
        self.inverse.solve_transposed(prices);
        for variable in self.movable.iter().map(|&variable| variable as usize) {
            let paid =
                || self.columns.get(variable).iter().map(|it| it.factor * prices[it.index as usize]).sum::<f64>();
            self.reduced[variable] =
                if self.position_of[variable] == NONE { self.costs[variable] - paid() } else { 0.0 };
        }
    }

    /// Finds by how much the variable at a position falls as each movable one outside the basis rises.
    fn compute_pivot_row(&mut self, position: usize) {
        self.inverse_row.fill(0.0);
        self.inverse_row[position] = 1.0;
        self.inverse.solve_transposed(&mut self.inverse_row);
        let (width, mut visited) = (self.width(), 0);
        let shares = || self.inverse_row.iter().enumerate().filter(|(_, share)| share.abs() > NEGLIGIBLE);
        self.pivot_row.clear();
        for (row, &share) in shares() {
            let terms = self.rows.get(row);
            terms.iter().for_each(|term| self.by_variable[term.index as usize] += share * term.factor);
            visited += terms.len();
            if self.position_of[width + row] == NONE && self.low[width + row] != self.high[width + row] {
                self.pivot_row.push(Term { index: (width + row) as u32, factor: share });
            }
        }
        let mut collect = |variable: usize| {
            let factor = std::mem::take(&mut self.by_variable[variable]);
            let is_outside = || self.position_of[variable] == NONE && self.low[variable] != self.high[variable];
            if factor.abs() > NEGLIGIBLE && is_outside() {
                self.pivot_row.push(Term { index: variable as u32, factor });
            }
        };
        if visited > width {
            (0..width).for_each(collect);
        } else {
            shares().flat_map(|(row, _)| self.rows.get(row)).for_each(|term| collect(term.index as usize));
        }
    }

    /// Finds by how much the variable at each position falls as this one rises.
    fn compute_pivot_column(&mut self, variable: usize) {
        self.columns.get(variable).iter().for_each(|term| self.by_position[term.index as usize] = term.factor);
        self.inverse.solve(&mut self.by_position);
        let entries = (0..).zip(&mut self.by_position).map(|(index, it)| Term { index, factor: std::mem::take(it) });
        self.pivot_column.clear();
        self.pivot_column.extend(entries.filter(|term| term.factor.abs() > NEGLIGIBLE));
    }

    /// Moves the variable of the pivot column, and the basic ones with it.
    fn shift(&mut self, variable: usize, distance: f64) {
        self.values[variable] += distance;
        for term in &self.pivot_column {
            self.values[self.basic[term.index as usize] as usize] -= distance * term.factor;
        }
    }

    /// Swaps the variable of the pivot column for that of the pivot row.
    fn exchange(&mut self, entering: usize, position: usize, pivot: f64) {
        let step = self.reduced[entering] / pivot;
        self.pivot_row.iter().for_each(|term| self.reduced[term.index as usize] -= step * term.factor);
        let leaving = std::mem::replace(&mut self.basic[position], entering as u32) as usize;
        (self.reduced[entering], self.reduced[leaving]) = (0.0, -step);
        (self.position_of[entering], self.position_of[leaving]) = (position as u32, NONE);
        self.inverse.replace(position as u32, pivot, &self.pivot_column);
    }

    /// A number from 0 to 1, the same on every run.
    fn draw(&mut self) -> f64 {
        self.random = self.random.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (self.random >> 40) as f64 / (1 << 24) as f64
    }

    /// False once so many pivots have been made that the method must be going round in circles.
    fn may_pivot(&mut self, tick: Tick) -> Result<bool, Stop> {
        tick()?;
        self.pivots_left = self.pivots_left.saturating_sub(1);
        Ok(self.pivots_left > 0)
    }
}

/// Whether a pivot came out the same by its row and by its column, as it does while the factors are sound.
fn agree(by_row: f64, by_column: f64) -> bool {
    (by_row - by_column).abs() <= 1e-7 * by_row.abs().min(by_column.abs())
}

fn factor_at(terms: &[Term], index: usize) -> f64 {
    terms.iter().find(|term| term.index as usize == index).map_or(0.0, |term| term.factor)
}
