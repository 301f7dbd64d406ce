//! Fits: Levenberg and Marquardt's method for a sum of squares, with geodesic acceleration (Transtrum and Sethna).
//!
//! It sees each square's operand apart, where a descent sees only their sum. That lets it bend its steps along a narrow
//! curved valley, and cross in tens of steps what takes a descent thousands. It gives the descent a place to start.

use super::Condition;
use super::space::Space;
use crate::cell::function::Function;
use crate::cell::simplex::{Failure, Relation, Tick};

/// The algebra is dense.
const MOST_PARAMETERS: usize = 64;
const MOST_STEPS: usize = 2000;
const STEPS_FROM_OTHER_SIZES: usize = 100;
/// So many parameters are resized alone.
const MOST_RESIZED: usize = 4;

/// The share of a step over which its curvature is sampled, and the most that this may add to the step.
const PROBE: f64 = 0.1;
const MOST_BEND: f64 = 0.75;

pub(super) struct Fit {
    pub point: Vec<f64>,
    /// It converged, and every parameter still matters there.
    pub is_sound: bool,
}

struct Fitting<'a> {
    space: &'a mut Space,
    /// Functions whose squares add up to the goal.
    residuals: Vec<Function>,
    parameters: Vec<u32>,
}

impl Space {
    /// `None` unless the goal is a sum of squares of curves, whose parameters no equation ties.
    pub fn fit(&mut self, goal: &Condition, point: &[f64], tick: Tick) -> Result<Option<Fit>, Failure> {
        let is_free = |variable: &u32| !self.is_fixed[*variable as usize];
        let parameters: Vec<u32> = goal.function.variables.iter().copied().filter(is_free).collect();
        let names_one = |it: &Condition| it.function.variables.iter().any(|it| parameters.binary_search(it).is_ok());
        if parameters.len() > MOST_PARAMETERS
            || self.held.iter().any(|it| it.relation == Relation::Equal && names_one(it))
        {
            return Ok(None);
        }
        let residuals = if goal.function.is_a_sum_of_squares() { goal.function.squared_parts() } else { Vec::new() };
        if residuals.len() < parameters.len() || !residuals.iter().any(Function::is_curved) {
            return Ok(None);
        }
        let mut fitting = Fitting { space: self, residuals, parameters };
        match fitting.run(point.to_vec(), MOST_STEPS, tick)? {
            Some(fit) if !fit.is_sound && fitting.has_fled(point, &fit.point) => {
                Ok(fitting.run_from_other_sizes(point, &fit.point, tick)?.or(Some(fit)))
            }
            fit => Ok(fit),
        }
    }
}

impl Fitting<'_> {
    fn cost(&mut self, point: &[f64]) -> f64 {
        let values = self.values(point);
        dot(&values, &values)
    }

    /// Whether a fit has run along a level valley, or off to a plateau, as one does from guesses of the wrong size.
    fn has_fled(&mut self, from: &[f64], to: &[f64]) -> bool {
        let (columns, values) = (self.columns(to), self.values(to));
        let step = Orthogonal::new(&columns, columns.iter().map(|_| 0.0)).solve(&values);
        let is_short = |(&it, part): (&u32, f64)| part.abs() <= from[it as usize].abs().max(to[it as usize].abs());
        !self.parameters.iter().zip(step).all(is_short)
    }

    /// A sound fit that is clearly better than `known`, from the guesses made larger or smaller, together or one alone.
    fn run_from_other_sizes(&mut self, guess: &[f64], known: &[f64], tick: Tick) -> Result<Option<Fit>, Failure> {
        let (to_beat, count) = (0.9 * self.cost(known), self.parameters.len());
        for alone in std::iter::once(None).chain((0..count.min(MOST_RESIZED)).map(Some)) {
            for factor in [1e-3, 1e3, 1e-6, 1e6, 1e-9] {
                let mut start = guess.to_vec();
                let resized = self.parameters.iter().enumerate().filter(|(at, _)| alone.is_none_or(|it| it == *at));
                for value in resized.map(|(_, &variable)| variable as usize) {
                    start[value] = factor * if guess[value] == 0.0 { 1.0 } else { guess[value] };
                }
                if self.space.contains(&start)
                    && let Some(fit) = self.run(start, STEPS_FROM_OTHER_SIZES, tick)?
                    && fit.is_sound
                    && self.cost(&fit.point) < to_beat
                {
                    return Ok(Some(fit));
                }
            }
        }
        Ok(None)
    }

    fn values(&mut self, point: &[f64]) -> Vec<f64> {
        self.residuals.iter().map(|it| it.measure(point, &mut self.space.work).value).collect()
    }

    /// The Jacobian, column by column.
    fn columns(&mut self, point: &[f64]) -> Vec<Vec<f64>> {
        let mut columns = vec![vec![0.0; self.residuals.len()]; self.parameters.len()];
        for (row, residual) in self.residuals.iter().enumerate() {
            residual.measure(point, &mut self.space.work);
            for (variable, slope) in residual.variables.iter().zip(residual.slopes(&mut self.space.work)) {
                if let Ok(column) = self.parameters.binary_search(variable) {
                    columns[column][row] = slope;
                }
            }
        }
        columns
    }

    fn moved(&self, point: &[f64], step: &[f64], share: f64) -> Vec<f64> {
        let mut moved = point.to_vec();
        self.parameters.iter().zip(step).for_each(|(&variable, part)| moved[variable as usize] += share * part);
        moved
    }

    fn run(&mut self, mut point: Vec<f64>, most_steps: usize, tick: Tick) -> Result<Option<Fit>, Failure> {
        let mut values = self.values(&point);
        // A parameter is damped by the most that it has ever mattered, so that it cannot run off where it no longer does.
        let (mut scales, mut damping) = (vec![f64::MIN_POSITIVE; self.parameters.len()], 1e-3f64);
        for _ in 0..most_steps {
            let (columns, cost) = (self.columns(&point), dot(&values, &values));
            scales.iter_mut().zip(&columns).for_each(|(scale, column)| *scale = scale.max(dot(column, column).sqrt()));
            let length = |step: &[f64]| step.iter().zip(&scales).map(|(a, b)| (a * b).powi(2)).sum::<f64>().sqrt();
            let mut growth = 2.0;
            let gain = loop {
                tick()?;
                let factors = Orthogonal::new(&columns, scales.iter().map(|scale| scale * damping.sqrt()));
                let mut step = factors.solve(&values);
                let probed = self.values(&self.moved(&point, &step, PROBE));
                let bend = |row: usize| {
                    let straight: f64 = columns.iter().zip(&step).map(|(column, part)| column[row] * part).sum();
                    ((probed[row] - values[row]) / PROBE - straight) / PROBE
                };
                let turn = factors.solve(&(0..values.len()).map(bend).collect::<Vec<_>>());
                if 4.0 * length(&turn) <= MOST_BEND * length(&step) {
                    step.iter_mut().zip(turn).for_each(|(part, turn)| *part += turn);
                    let trial = self.moved(&point, &step, 1.0);
                    let reached = self.values(&trial);
                    if dot(&reached, &reached) < cost && self.space.contains(&trial) {
                        (point, values) = (trial, reached);
                        break cost - dot(&values, &values);
                    }
                }
                (damping, growth) = (damping * growth, (growth * 1.5).min(100.0));
                if damping > 1e12 {
                    break 0.0;
                }
            };
            if gain <= 1e-13 * cost {
                let is_sound = self.is_least(&point, &values, &scales);
                return Ok(cost.is_finite().then_some(Fit { point, is_sound }));
            }
            damping = (damping / 3.0).max(1e-28);
        }
        Ok(Some(Fit { point, is_sound: false }))
    }

    /// Whether an undamped step would hardly move any parameter, and none has ceased to matter.
    fn is_least(&mut self, point: &[f64], values: &[f64], scales: &[f64]) -> bool {
        let columns = self.columns(point);
        let step = Orthogonal::new(&columns, scales.iter().map(|_| 0.0)).solve(values);
        let is_short = |(&variable, part): (&u32, f64)| part.abs() <= 1e-4 * point[variable as usize].abs();
        self.parameters.iter().zip(step).all(is_short)
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The QR factors, by modified Gram-Schmidt, of some columns with a diagonal matrix below them.
struct Orthogonal {
    directions: Vec<Vec<f64>>,
    /// By column, down to the diagonal.
    triangle: Vec<Vec<f64>>,
}

impl Orthogonal {
    fn new(columns: &[Vec<f64>], diagonal: impl Iterator<Item = f64>) -> Self {
        let mut factors = Self { directions: Vec::new(), triangle: Vec::new() };
        for ((position, column), entry) in columns.iter().enumerate().zip(diagonal) {
            let mut rest = column.clone();
            rest.extend((0..columns.len()).map(|row| if row == position { entry } else { 0.0 }));
            let mut shares = factors.take_out(&mut rest);
            let length = dot(&rest, &rest).sqrt().max(f64::MIN_POSITIVE);
            rest.iter_mut().for_each(|part| *part /= length);
            shares.push(length);
            factors.directions.push(rest);
            factors.triangle.push(shares);
        }
        factors
    }

    /// Removes from a vector its share of each direction, and gives those shares.
    fn take_out(&self, vector: &mut [f64]) -> Vec<f64> {
        let take = |direction: &Vec<f64>| {
            let share = dot(direction, vector);
            vector.iter_mut().zip(direction).for_each(|(part, unit)| *part -= share * unit);
            share
        };
        self.directions.iter().map(take).collect()
    }

    /// The step that comes nearest to cancelling these values.
    fn solve(&self, values: &[f64]) -> Vec<f64> {
        let mut rest: Vec<f64> = values.iter().map(|value| -value).chain(self.triangle.iter().map(|_| 0.0)).collect();
        let mut step = self.take_out(&mut rest);
        for (position, column) in self.triangle.iter().enumerate().rev() {
            step[position] /= column[position];
            (0..position).for_each(|row| step[row] -= column[row] * step[position]);
        }
        step
    }
}
