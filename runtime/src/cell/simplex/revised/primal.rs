//! The primal method: keeps the bounds while it lowers an objective, with Devex pricing and Harris's ratio test.

use rustc_hash::FxHashMap;

use super::{NONE, OPTIMALITY, Outcome, Program, Stop, Term, Tick, agree, factor_at};

const SMALLEST_PIVOT: f64 = 1e-9;
/// After this many pivots in a row that go nowhere, bounds are widened by about this much to part the corner.
const PATIENCE: usize = 20;
const WIDENING: f64 = 1e-6;
/// The dual method shifts costs and the primal widens bounds, so each may leave a little for the other.
const MOST_ROUNDS: usize = 5;

impl Program {
    /// Makes a sum of variables least, from a basis that meets the bounds. No bound may have been widened to let a
    /// fixed variable move since [`Program::minimize`].
    pub fn improve(&mut self, objective: &[Term], tick: Tick) -> Result<Outcome, Stop> {
        self.set_costs(objective);
        let outcome = self.alternate(objective, tick);
        objective.iter().for_each(|term| self.costs[term.index as usize] = 0.0);
        outcome
    }

    fn alternate(&mut self, objective: &[Term], tick: Tick) -> Result<Outcome, Stop> {
        for _ in 0..MOST_ROUNDS {
            let (mut true_bounds, before) = (FxHashMap::default(), self.pivots_left);
            let outcome = self.run_primal(&mut true_bounds, tick)?;
            if !true_bounds.is_empty() {
                true_bounds.into_iter().for_each(|(variable, it)| [self.low[variable], self.high[variable]] = it);
                self.compute_values();
            }
            if outcome != Outcome::Optimal || self.pivots_left == before || self.most_violated().is_none() {
                return Ok(outcome);
            }
            match self.reach_bounds(tick)? {
                Outcome::Optimal => self.set_costs(objective),
                outcome => return Ok(outcome),
            }
        }
        Ok(Outcome::Optimal)
    }

    /// Moves the bounds of the basic variables out, each by an amount of its own.
    fn widen(&mut self, true_bounds: &mut FxHashMap<usize, [f64; 2]>) {
        for position in 0..self.basic.len() {
            let variable = self.basic[position] as usize;
            if !self.is_fixed(variable) {
                true_bounds.entry(variable).or_insert([self.low[variable], self.high[variable]]);
                let amount = WIDENING * (1.0 + self.draw());
                (self.low[variable], self.high[variable]) = (self.low[variable] - amount, self.high[variable] + amount);
            }
        }
    }

    fn refresh_primal(&mut self, tick: Tick) -> Result<(), Stop> {
        self.factorise(tick)?;
        self.compute_reduced_costs();
        Ok(())
    }

    fn run_primal(&mut self, true_bounds: &mut FxHashMap<usize, [f64; 2]>, tick: Tick) -> Result<Outcome, Stop> {
        // Outside the basis the dual method has no use for weights, so they hold the lengths of edges here.
        for &variable in self.movable.iter().filter(|&&variable| self.position_of[variable as usize] == NONE) {
            self.weights[variable as usize] = 1.0;
        }
        let mut idle_pivots = 0;
        while let Some(entering) = self.most_promising() {
            if !self.may_pivot(tick)? {
                return Ok(Outcome::GaveUp);
            }
            let sign = -self.reduced[entering].signum();
            let far_bound = if sign > 0.0 { self.high[entering] } else { self.low[entering] };
            let range = (far_bound - self.values[entering]).abs();
            self.compute_pivot_column(entering);
            let Some((blocker, distance)) = self.choose_leaving(sign, range) else {
                if range.is_finite() {
                    self.shift(entering, sign * range);
                    self.values[entering] = far_bound;
                } else if self.inverse.is_fresh() {
                    return Ok(Outcome::Unbounded);
                } else {
                    self.refresh_primal(tick)?;
                }
                continue;
            };
            let (position, pivot) = (blocker.index as usize, blocker.factor);
            self.compute_pivot_row(position);
            if !agree(factor_at(&self.pivot_row, entering), pivot) && !self.inverse.is_fresh() {
                self.refresh_primal(tick)?;
                continue;
            }
            let leaving = self.basic[position] as usize;
            self.shift(entering, sign * distance);
            self.values[leaving] = if sign * pivot > 0.0 { self.low[leaving] } else { self.high[leaving] };
            let weight = self.weights[entering].min(1e6) / (pivot * pivot);
            for term in &self.pivot_row {
                let own = &mut self.weights[term.index as usize];
                *own = own.max(term.factor * term.factor * weight);
            }
            (self.weights[leaving], self.weights[entering]) = (weight.max(1.0), 1.0);
            self.exchange(entering, position, pivot);
            idle_pivots = if distance <= self.feasibility { idle_pivots + 1 } else { 0 };
            if idle_pivots > PATIENCE {
                self.widen(true_bounds);
                idle_pivots = 0;
            }
            if self.inverse.is_worn() {
                self.refresh_primal(tick)?;
            }
        }
        Ok(Outcome::Optimal)
    }

    /// The variable outside the basis along whose edge the objective falls most steeply.
    fn most_promising(&self) -> Option<usize> {
        let (mut best, mut steepest) = (None, 0.0);
        for variable in self.movable.iter().map(|&variable| variable as usize) {
            let (reduced, value) = (self.reduced[variable], self.values[variable]);
            if reduced > OPTIMALITY && value > self.low[variable]
                || reduced < -OPTIMALITY && value < self.high[variable]
            {
                let steepness = reduced * reduced / self.weights[variable];
                if steepness > steepest {
                    (best, steepest) = (Some(variable), steepness);
                }
            }
        }
        best
    }

    /// The entry of the pivot column whose variable stops a move within `range`, and how far the move gets.
    fn choose_leaving(&self, sign: f64, range: f64) -> Option<(Term, f64)> {
        let room = |term: &Term| {
            let variable = self.basic[term.index as usize] as usize;
            let value = self.values[variable];
            (if sign * term.factor > 0.0 { value - self.low[variable] } else { self.high[variable] - value }).max(0.0)
        };
        let moving = || self.pivot_column.iter().filter(|term| term.factor.abs() > SMALLEST_PIVOT);
        let slack = 0.5 * self.feasibility;
        let horizon = moving().map(|term| (room(term) + slack) / term.factor.abs()).fold(f64::INFINITY, f64::min);
        if range <= horizon {
            return None;
        }
        let level = moving().filter(|term| room(term) <= horizon * term.factor.abs());
        level.max_by(|a, b| a.factor.abs().total_cmp(&b.factor.abs())).map(|it| (*it, room(it) / it.factor.abs()))
    }
}
