//! Brings one cost down by branch and bound.

use super::engine::{Outcome, Side, is_whole};
use super::evaluate::{Cost, Evaluator, ROUNDING};
use super::model::Measure;
use super::order::Descent;
use super::rewrite::slots_of;
use crate::cell::Goal;
use crate::expr::TOLERANCE;

/// A guess at the least cost is given this much work, besides a share of what the search has taken so far.
const WORK_OF_A_GUESS: u64 = 100_000;

/// How far from which end of its range the next guess at a cost lies.
#[derive(Clone, Copy)]
enum Guess {
    AboveFloor(f64),
    BelowBest(f64),
}

impl Descent<'_, '_> {
    /// The cost of the best solution, with its scale turned into the distance within which another ties with it.
    pub(super) fn cost(&mut self, goal: &Goal) -> Outcome<Cost> {
        let slots = slots_of(goal);
        if matches!(goal, Goal::Minimize(_)) && slots.iter().any(|&slot| self.best[slot as usize].is_nan()) {
            return Ok(Cost { value: f64::NEG_INFINITY, scale: 0.0 });
        }
        let Cost { value, scale } = Evaluator::default().cost(goal, &self.best, self.host)?;
        let is_numeric = slots.iter().any(|&slot| self.search.model.is_free[slot as usize]);
        Ok(Cost { value, scale: if is_numeric { TOLERANCE * scale.max(1e-4) } else { ROUNDING * scale } })
    }

    /// Brings a goal's cost as low as it goes, holds it there, and returns it.
    pub fn minimize(&mut self, goal: &Goal) -> Outcome<f64> {
        let measure = self.search.model.measure(goal, self.host)?;
        self.search.start_objective(measure.var);
        self.floor = measure.count(self.floor);
        let least = self.press_down(goal, measure)?;
        if self.floor < least && self.is_timed && self.host.is_late() {
            self.search.relax(self.host)?;
            self.floor = self.floor.max(self.search.model.store().low(measure.var));
        }
        if self.floor >= least && least.is_finite() && self.search.model.store().is_whole(measure.var) {
            self.commit(|store| store.set_low(measure.var, least))?;
        }
        let Some(parts) = measure.parts else { return Ok(least) };
        let cost = self.cost(goal)?.value;
        self.floor = if self.floor < least { self.floor / parts } else { cost };
        Ok(cost)
    }

    fn counted_cost(&mut self, goal: &Goal, measure: Measure) -> Outcome<Cost> {
        self.cost(goal).map(|cost| Cost { value: measure.count(cost.value), ..cost })
    }

    /// Only the question whether the best can be beaten at all is searched to the end. Bolder guesses get little work.
    /// The floor and the result are as the measure counts them.
    pub(super) fn press_down(&mut self, goal: &Goal, measure: Measure) -> Outcome<f64> {
        let (mut best, var, start) = (self.counted_cost(goal, measure)?, measure.var, self.host.work);
        // Guesses first climb from the floor, which is often within reach, and then come down from the best.
        let (mut guess, mut effort) = (Guess::AboveFloor(0.0), 0);
        while best.value > f64::NEG_INFINITY {
            let margin = self.margin(measure, best);
            self.commit(|store| store.set_high(var, best.value + margin))?;
            let store = self.search.model.store();
            let gap = match measure.step {
                step if store.is_whole(var) => step.unwrap_or(1.0) - 1.0,
                // The floor of a real lies a little below any cost, so it would never meet a ceiling just below the best.
                step => margin.max(step.unwrap_or(0.0) / 4.0),
            };
            let (floor, ceiling) = (store.low(var).max(self.floor), (best.value - gap).next_down());
            self.floor = if ceiling < floor { best.value } else { floor };
            if ceiling < floor || self.host.is_exhausted() {
                break;
            }
            let target = match guess {
                Guess::AboveFloor(_) if !floor.is_finite() => ceiling,
                Guess::AboveFloor(rise) => (floor + rise).min(floor.midpoint(ceiling)).max(floor + margin).min(ceiling),
                Guess::BelowBest(stride) => (ceiling - stride).max(floor.midpoint(ceiling)),
            };
            let premise = Side::of(var).at_most(target);
            let is_bold = store.rounded(premise) != store.rounded(Side::of(var).at_most(ceiling));
            let (before, allowance) = (self.host.work, self.host.allowance);
            if is_bold {
                let earned = if let Guess::AboveFloor(_) = guess { before - start } else { effort };
                self.host.allowance = allowance.min(before + WORK_OF_A_GUESS + earned);
            }
            let verdict = self.search_after(Some(premise), |store| store.infer(premise))?;
            (self.host.allowance, effort) = (allowance, self.host.work - before);
            guess = match (verdict, guess) {
                (Some(true), _) => {
                    let earlier = std::mem::replace(&mut best, self.counted_cost(goal, measure)?);
                    if best.value >= earlier.value {
                        // Only a solution with unbounded reals can slip under a bound without being cheaper.
                        return Ok(f64::NEG_INFINITY);
                    }
                    Guess::BelowBest(
                        Some(2.0 * (earlier.value - best.value)).filter(|it| it.is_finite()).unwrap_or(0.0),
                    )
                }
                (Some(false), _) if !is_bold => {
                    self.floor = best.value;
                    break;
                }
                (Some(false), _) => {
                    self.commit(|store| store.infer(premise.negated()))?;
                    match (guess, measure.step) {
                        (Guess::AboveFloor(rise), Some(step)) => Guess::AboveFloor(2.0 * rise + step),
                        _ => Guess::BelowBest(0.0),
                    }
                }
                (None, _) => Guess::BelowBest(0.0),
            };
        }
        Ok(best.value)
    }

    /// Costs that are no further than this from `best` count as the same.
    fn margin(&self, Measure { var, step, .. }: Measure, best: Cost) -> f64 {
        let store = self.search.model.store();
        match step {
            _ if store.is_whole(var) => 0.0,
            Some(step) if step >= 1.0 && is_whole(best.value) => 0.0,
            Some(step) => best.scale.max(step / 2.0),
            None => best.scale,
        }
    }
}
