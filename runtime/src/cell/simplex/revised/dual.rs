//! The dual method: keeps the basis optimal while it brings each basic variable within its bounds.
//!
//! The steepest edge chooses what leaves. The ratio test passes over variables that can flip to their other bound, and
//! takes a large pivot among near ties (Harris). Costs are perturbed, so that ties are rare and cannot cause a cycle.

use super::{NONE, OPTIMALITY, Outcome, Program, Stop, Tick, agree, factor_at};

const PERTURBATION: f64 = 5e-7;
const SMALLEST_PIVOT: f64 = 1e-9;
/// A violation below this that no pivot can mend is put down to rounding.
const LOOSEST_FEASIBILITY: f64 = 1e-6;

/// A variable that would help by entering.
#[derive(Clone, Copy)]
struct Candidate {
    variable: u32,
    /// How fast it mends the violation, and the cost of mending one unit that way.
    speed: f64,
    ratio: f64,
    /// The bound that it moves towards, and how much it has mended there.
    far_bound: f64,
    reach: f64,
}

impl Candidate {
    /// The ratio at which its reduced cost is wrong by more than the tolerance.
    fn horizon(&self) -> f64 {
        self.ratio + OPTIMALITY / self.speed
    }
}

impl Program {
    /// Finds a basis that meets the bounds and is optimal for costs near the present ones, which it uses up.
    pub(super) fn reach_bounds(&mut self, tick: Tick) -> Result<Outcome, Stop> {
        if self.movable.iter().any(|&it| !self.is_basic_or_indifferent(it) && self.best_bound(it).is_infinite()) {
            self.seek_optimal_signs(tick)?;
        }
        self.rest_at_best_bounds();
        self.perturb();
        let outcome = self.run_dual(tick);
        self.costs.fill(0.0);
        outcome
    }

    fn is_basic_or_indifferent(&self, variable: u32) -> bool {
        self.is_basic(variable) || self.reduced[variable as usize].abs() <= OPTIMALITY
    }

    fn best_bound(&self, variable: u32) -> f64 {
        if self.reduced[variable as usize] > 0.0 { self.low[variable as usize] } else { self.high[variable as usize] }
    }

    /// The first phase. With each finite bound at 0 and each infinite one near it, any basis is a start, and the
    /// optimum leaves no reduced cost pointing at an infinite bound unless every basis does.
    fn seek_optimal_signs(&mut self, tick: Tick) -> Result<(), Stop> {
        let real = (self.low.clone(), self.high.clone(), self.values.clone(), self.feasibility);
        for (low, high) in self.low.iter_mut().zip(&mut self.high) {
            let size = if low.is_infinite() && high.is_infinite() { 1000.0 } else { 1.0 };
            (*low, *high) = (if low.is_finite() { 0.0 } else { -size }, if high.is_finite() { 0.0 } else { size });
        }
        self.values.fill(0.0);
        self.rest_at_best_bounds();
        self.perturb();
        let outcome = self.run_dual(tick);
        (self.low, self.high, self.values, self.feasibility) = real;
        self.compute_reduced_costs();
        outcome.map(|_| ())
    }

    /// Puts each variable outside the basis where its reduced cost wants it. Where there is no such bound, the cost is
    /// shifted until it wants nothing.
    fn rest_at_best_bounds(&mut self) {
        for &variable in &self.movable {
            let index = variable as usize;
            if self.is_basic_or_indifferent(variable) {
                continue;
            }
            match self.best_bound(variable) {
                bound if bound.is_finite() => self.values[index] = bound,
                _ => self.costs[index] -= std::mem::take(&mut self.reduced[index]),
            }
        }
        self.compute_values();
    }

    fn perturb(&mut self) {
        let sizes = self.movable.iter().map(|&it| self.reduced[it as usize].abs()).filter(|&size| size > OPTIMALITY);
        let (sum, count) = sizes.fold((0.0, 1.0), |(sum, count), size| (sum + size, count + 1.0));
        let typical = if sum > 0.0 { (sum / count).max(0.01) } else { 1.0 };
        for next in 0..self.movable.len() {
            let variable = self.movable[next] as usize;
            let (value, low, high) = (self.values[variable], self.low[variable], self.high[variable]);
            if self.position_of[variable] != NONE || low == high {
                continue;
            }
            let side = match (value - low, high - value) {
                (above, below) if above.min(below).is_infinite() => continue,
                (above, below) if above <= below => 1.0,
                _ => -1.0,
            };
            self.values[variable] = if side > 0.0 { low } else { high };
            let change = side * PERTURBATION * (typical + self.reduced[variable].abs()) * (1.0 + self.draw());
            self.costs[variable] += change;
            self.reduced[variable] += change;
        }
        self.compute_values();
    }

    fn refresh_dual(&mut self, tick: Tick) -> Result<(), Stop> {
        self.factorise(tick)?;
        self.compute_reduced_costs();
        // Rounding has had its say in these signs. A flip would undo progress, so the costs give way.
        for index in self.movable.iter().map(|&variable| variable as usize) {
            let (reduced, value) = (self.reduced[index], self.values[index]);
            if reduced > 0.0 && value > self.low[index] || reduced < 0.0 && value < self.high[index] {
                self.costs[index] -= std::mem::take(&mut self.reduced[index]);
            }
        }
        Ok(())
    }

    fn run_dual(&mut self, tick: Tick) -> Result<Outcome, Stop> {
        let mut candidates = Vec::new();
        while self.may_pivot(tick)? {
            if self.inverse.is_worn() {
                self.refresh_dual(tick)?;
            }
            let Some(position) = self.most_violated() else { return Ok(Outcome::Optimal) };
            let leaving = self.basic[position] as usize;
            let bound = self.values[leaving].max(self.low[leaving]).min(self.high[leaving]);
            let excess = self.values[leaving] - bound;
            self.compute_pivot_row(position);
            let Some((entering, flips)) = self.choose_entering(excess, &mut candidates) else {
                if !self.inverse.is_fresh() {
                    self.refresh_dual(tick)?;
                } else if excess.abs() < LOOSEST_FEASIBILITY {
                    self.feasibility = 2.0 * excess.abs().max(self.feasibility);
                } else {
                    return Ok(Outcome::Infeasible(leaving as u32));
                }
                continue;
            };
            let variable = entering.variable as usize;
            self.compute_pivot_column(variable);
            let pivot = factor_at(&self.pivot_column, position);
            if !agree(factor_at(&self.pivot_row, variable), pivot) && !self.inverse.is_fresh() {
                self.refresh_dual(tick)?;
                continue;
            }
            if pivot == 0.0 {
                break;
            }
            if entering.ratio < 0.0 {
                self.costs[variable] -= std::mem::take(&mut self.reduced[variable]);
            }
            self.flip(&candidates[..flips]);
            self.update_weights(variable, position, pivot);
            self.shift(variable, (self.values[leaving] - bound) / pivot);
            self.values[leaving] = bound;
            self.exchange(variable, position, pivot);
        }
        Ok(Outcome::GaveUp)
    }

    /// The position whose violation is steepest.
    pub(super) fn most_violated(&self) -> Option<usize> {
        let (mut best, mut steepest) = (None, 0.0);
        for (position, variable) in self.basic.iter().map(|&variable| variable as usize).enumerate() {
            let value = self.values[variable];
            let (under, over) = (self.low[variable] - value, value - self.high[variable]);
            let violation = if under > over { under } else { over };
            if violation > self.feasibility && violation * violation > steepest * self.weights[variable] {
                (best, steepest) = (Some(position), violation * violation / self.weights[variable]);
            }
        }
        best
    }

    /// The variable to enter, and how many of the first `candidates` flip before it.
    fn choose_entering(&self, excess: f64, candidates: &mut Vec<Candidate>) -> Option<(Candidate, usize)> {
        let (needed, mut horizon) = (excess.abs() - self.feasibility, f64::INFINITY);
        candidates.clear();
        for term in &self.pivot_row {
            let (index, speed, rises) = (term.index as usize, term.factor.abs(), term.factor * excess > 0.0);
            let (far_bound, cost) =
                if rises { (self.high[index], self.reduced[index]) } else { (self.low[index], -self.reduced[index]) };
            if cost > horizon * speed || speed < SMALLEST_PIVOT || far_bound == self.values[index] {
                continue;
            }
            let reach = speed * (far_bound - self.values[index]).abs();
            let candidate = Candidate { variable: term.index, speed, ratio: cost / speed, far_bound, reach };
            if reach >= needed {
                horizon = horizon.min(candidate.horizon().max(0.0));
            }
            candidates.push(candidate);
        }
        candidates.retain(|candidate| candidate.ratio <= horizon);
        candidates.sort_unstable_by(|a, b| a.ratio.total_cmp(&b.ratio));
        let mut mended = 0.0;
        let last = candidates.iter().position(|candidate| {
            mended += candidate.reach;
            mended >= needed
        })?;
        let horizon = candidates[last..].iter().map(Candidate::horizon).fold(f64::INFINITY, f64::min).max(0.0);
        let level = candidates[last..].iter().take_while(|it| it.ratio <= horizon);
        let best = *level.max_by(|a, b| a.speed.total_cmp(&b.speed)).unwrap_or(&candidates[last]);
        // A shorter step is better than a pivot far smaller than one that it passes.
        let sound = 0.1 * candidates[..last].iter().fold(0.0, |most: f64, it| most.max(it.speed)).min(1.0);
        match candidates[..last].iter().rposition(|it| best.speed < sound && it.speed >= sound) {
            Some(earlier) => Some((candidates[earlier], earlier)),
            None => Some((best, last)),
        }
    }

    fn flip(&mut self, candidates: &[Candidate]) {
        if candidates.is_empty() {
            return;
        }
        for candidate in candidates {
            let variable = candidate.variable as usize;
            let distance = candidate.far_bound - std::mem::replace(&mut self.values[variable], candidate.far_bound);
            self.columns
                .get(variable)
                .iter()
                .for_each(|it| self.by_position[it.index as usize] += it.factor * distance);
        }
        self.inverse.solve(&mut self.by_position);
        for (&variable, fall) in self.basic.iter().zip(&mut self.by_position) {
            self.values[variable as usize] -= std::mem::take(fall);
        }
    }

    /// The recurrence of Forrest and Goldfarb. It uses up the row of the inverse.
    fn update_weights(&mut self, entering: usize, position: usize, pivot: f64) {
        const LIGHTEST: f64 = 1e-4;
        let weight: f64 = self.inverse_row.iter().map(|share| share * share).sum();
        self.inverse.solve(&mut self.inverse_row);
        for term in self.pivot_column.iter().filter(|term| term.index as usize != position) {
            let (ratio, overlap) = (term.factor / pivot, self.inverse_row[term.index as usize]);
            let own = &mut self.weights[self.basic[term.index as usize] as usize];
            *own = (*own + ratio * (ratio * weight - 2.0 * overlap)).max(LIGHTEST);
        }
        self.weights[entering] = (weight / (pivot * pivot)).max(LIGHTEST);
    }
}
