//! Meets wishes one after another by branch and bound, each as nearly as those before it allow.

use super::Problem;
use super::engine::{Host, Interval, Outcome, Store, is_whole};
use super::evaluate::{Cost, Evaluator, ROUNDING, is_symbol};
use super::model::{Measure, Wish};
use super::rewrite::{comparison, slots_of};
use super::search::{Finding, Search};
use crate::cell::Goal;
use crate::expr::{Binary, Expr, TOLERANCE};

/// Places that hold nil may take any values that fit. This much work, a few milliseconds, goes into finding the lowest.
const WORK_FOR_NIL_PLACES: u64 = 2_000_000;

/// A search together with the best solution so far. The model only ever narrows to what that solution satisfies.
pub struct Descent<'a, 'h> {
    pub search: Search,
    pub best: Vec<f64>,
    pub host: &'a mut Host<'h>,
}

impl Descent<'_, '_> {
    /// Meets the wishes, then settles what they leave level. Ends early if an objective is unbounded.
    pub fn follow(&mut self, problem: &Problem, wishes: &[Wish]) -> Outcome {
        let is_nil = |slot: u32| problem.values[slot as usize].is_nan();
        let (mut nil_reals, mut allowance) = (Vec::new(), WORK_FOR_NIL_PLACES);
        for &wish in wishes {
            match wish {
                Wish::Goal(goal) if self.meet(goal)? == f64::NEG_INFINITY => return Ok(()),
                Wish::Goal(_) => {}
                Wish::Stay(slot) if !is_nil(slot) => self.keep(slot, problem.values[slot as usize])?,
                Wish::Stay(slot) => nil_reals.extend(Some(slot).filter(|&slot| !self.is_finite(slot))),
            }
        }
        for slot in nil_reals {
            if !is_symbol(self.best[slot as usize]) {
                self.within(&mut allowance, |this| this.keep(slot, 0.0))?;
            }
        }
        let finite = problem.oldest_first().filter(|&slot| self.is_finite(slot));
        let (nil, others): (Vec<u32>, Vec<u32>) = finite.partition(|&slot| is_nil(slot));
        for slot in others {
            self.take_first(slot, is_symbol(problem.values[slot as usize]))?;
        }
        nil.into_iter().try_for_each(|slot| self.within(&mut allowance, |this| this.take_first(slot, false)))
    }

    fn is_finite(&self, slot: u32) -> bool {
        self.search.model.domains[slot as usize].is_some()
    }

    /// Runs a step on what is left of an allowance of work.
    fn within(&mut self, allowance: &mut u64, step: impl FnOnce(&mut Self) -> Outcome) -> Outcome {
        if *allowance > 0 {
            self.host.allowance = self.host.work + *allowance;
            step(self)?;
            *allowance = std::mem::replace(&mut self.host.allowance, u64::MAX).saturating_sub(self.host.work);
        }
        Ok(())
    }

    fn commit(&mut self, change: impl FnOnce(&mut Store) -> Outcome) -> Outcome {
        let engine = self.search.model.engine();
        change(&mut engine.store)?;
        engine.propagate(self.host)
    }

    /// Looks for a solution after a change, which is then undone. One that is found becomes the best.
    fn probe(&mut self, change: impl FnOnce(&mut Store) -> Outcome) -> Outcome<bool> {
        let engine = self.search.model.engine();
        engine.push();
        let finding = if engine.apply(self.host, change)? { self.search.find(self.host)? } else { Finding::Nothing };
        self.search.model.engine().pop();
        let Finding::Solution(values) = finding else { return Ok(false) };
        self.best = values;
        Ok(true)
    }

    fn keep(&mut self, slot: u32, value: f64) -> Outcome {
        let (var, store) = (self.search.model.slots[slot as usize], self.search.model.store());
        if store.is_fixed(var) {
            return Ok(());
        }
        let is_exact = store.allows_gaps(var) || store.is_whole(var) || is_symbol(value);
        if is_exact && (self.best[slot as usize] == value || self.probe(|store| store.fix(var, value))?) {
            return self.commit(|store| store.fix(var, value));
        }
        if is_symbol(value) { Ok(()) } else { self.meet(&Goal::Holds(comparison(slot, Binary::Eq, value))).map(drop) }
    }

    /// Fixes a finite slot at its lowest number. Symbols have no size, so with them the domain's order decides.
    fn take_first(&mut self, slot: u32, held_a_symbol: bool) -> Outcome {
        let model = &self.search.model;
        let (var, domain) = (model.slots[slot as usize], model.domains[slot as usize].clone());
        let goes_by_order = held_a_symbol || is_symbol(model.store().high(var));
        if let Some(values) = domain.as_ref().and_then(|domain| domain.own_order()).filter(|_| goes_by_order) {
            for &value in values {
                if self.best[slot as usize] == value || self.probe(|store| store.fix(var, value))? {
                    break;
                }
            }
        } else if self.best[slot as usize] > model.store().low(var) {
            let mut expr = Expr::default();
            expr.slot(slot);
            self.minimize(&Goal::Minimize(expr))?;
        }
        let value = self.best[slot as usize];
        self.commit(|store| store.fix(var, value))
    }

    fn meet(&mut self, goal: &Goal) -> Outcome<f64> {
        match goal {
            Goal::Holds(expr) if self.cost(goal)?.value == 0.0 => {
                self.search.model.require(expr, self.host)?;
                self.commit(|_| Ok(())).map(|()| 0.0)
            }
            _ => self.minimize(goal),
        }
    }

    /// The cost of the best solution, with its scale turned into the distance within which another ties with it.
    fn cost(&mut self, goal: &Goal) -> Outcome<Cost> {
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
        let (mut best, mut stride, var) = (self.cost(goal)?, f64::INFINITY, measure.var);
        self.search.objective = Some(var);
        while best.value > f64::NEG_INFINITY {
            let margin = self.margin(measure, best);
            self.commit(|store| store.set_high(var, best.value + margin))?;
            let (floor, ceiling) = (self.search.model.store().low(var), (best.value - margin).next_down());
            if ceiling < floor || self.host.is_exhausted() {
                break;
            }
            // The floor is often within reach. After that, strides double for as long as they succeed.
            let target = match stride {
                _ if !floor.is_finite() && !stride.is_finite() => ceiling,
                f64::INFINITY => ceiling.min(floor + margin),
                _ => (ceiling - stride).max(floor.midpoint(ceiling)),
            };
            if self.probe(|store| store.set_high(var, target))? {
                let before = std::mem::replace(&mut best, self.cost(goal)?);
                if best.value >= before.value {
                    // Only a solution with unbounded reals can slip under a bound without being cheaper.
                    return Ok(f64::NEG_INFINITY);
                }
                let gain = 2.0 * (before.value - best.value);
                stride = if gain.is_finite() { gain } else { 0.0 };
            } else if target < ceiling && !self.host.is_exhausted() {
                self.commit(|store| store.narrow(var, Interval::new(target.next_up(), f64::INFINITY)))?;
                stride = 0.0;
            } else {
                break;
            }
        }
        self.search.objective = None;
        Ok(best.value)
    }

    /// Costs that are no further than this from `best` count as the same.
    fn margin(&self, Measure { var, step }: Measure, best: Cost) -> f64 {
        let store = self.search.model.store();
        match step {
            _ if store.is_whole(var) => 0.0,
            Some(1.0) if is_whole(best.value) => 0.0,
            Some(step) => best.scale.max(step / 2.0),
            None => best.scale,
        }
    }
}
