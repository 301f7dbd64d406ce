//! Meets wishes one after another by branch and bound, each as nearly as those before it allow.

use super::Problem;
use super::engine::{Atom, EXACT_LIMIT, Host, Interval, Outcome, Side, Store, Var, is_whole};
use super::evaluate::is_symbol;
use super::model::Wish;
use super::rewrite::comparison;
use super::search::{Finding, Search};
use crate::cell::Goal;
use crate::expr::{Binary, Expr};

/// Places that hold nil may take any values that fit. This much work, a few milliseconds, goes into finding the lowest.
const WORK_FOR_NIL_PLACES: u64 = 2_000_000;

/// An objective's time limit holds for the wishes after it too. Once it has passed, they get this much work in all.
const WORK_AFTER_A_LIMIT: u64 = 10_000_000;

/// A search together with the best solution so far. The model only ever narrows to what that solution satisfies.
pub struct Descent<'a, 'h> {
    pub search: Search,
    pub best: Vec<f64>,
    pub host: &'a mut Host<'h>,
    /// What the cost that is being brought down, or was last, is known to be at least.
    pub floor: f64,
    /// The floor of the strongest wish, if that is a goal.
    pub first_floor: Option<f64>,
    /// Whether the wish that is being met has a time limit of its own.
    pub is_timed: bool,
    timed: Vec<Timed>,
}

/// An objective with a time limit that has been met.
struct Timed {
    position: usize,
    floor: f64,
    /// Its own search ran out of time, or that of a wish before the next with a limit.
    was_cut_short: bool,
}

impl<'a, 'h> Descent<'a, 'h> {
    pub fn new(search: Search, best: Vec<f64>, host: &'a mut Host<'h>) -> Self {
        Self { search, best, host, floor: f64::NEG_INFINITY, first_floor: None, is_timed: false, timed: Vec::new() }
    }

    /// Meets the wishes, and returns the reals among them that hold nil. None if an objective is unbounded.
    pub fn meet_all(&mut self, problem: &Problem, wishes: &[Wish]) -> Outcome<Option<Vec<u32>>> {
        let mut nil_reals = Vec::new();
        for (position, &wish) in wishes.iter().enumerate() {
            match wish {
                Wish::Goal(goal, limit) => {
                    let cost = match limit {
                        Some(limit) => self.meet_in_time(goal, position, limit.seconds)?,
                        None => self.meet(goal)?,
                    };
                    if cost == f64::NEG_INFINITY {
                        return Ok(None);
                    }
                    self.first_floor = self.first_floor.or((position == 0).then_some(self.floor));
                }
                Wish::Stay(slot) => match problem.values[slot as usize] {
                    value if value.is_nan() => nil_reals.extend(Some(slot).filter(|&slot| !self.is_finite(slot))),
                    value => self.keep(slot, value)?,
                },
            }
            self.floor = f64::NEG_INFINITY;
        }
        Ok(Some(nil_reals))
    }

    fn meet_in_time(&mut self, goal: &Goal, position: usize, seconds: f64) -> Outcome<f64> {
        self.note_lateness();
        self.host.limit_time(seconds);
        self.is_timed = true;
        let cost = self.meet(goal)?;
        self.is_timed = false;
        let was_cut_short = self.floor < cost && self.host.is_late();
        self.timed.push(Timed { position, floor: self.floor, was_cut_short });
        self.host.grant_grace(WORK_AFTER_A_LIMIT);
        Ok(cost)
    }

    fn note_lateness(&mut self) {
        self.timed.last_mut().into_iter().for_each(|timed| timed.was_cut_short |= self.host.is_late());
    }

    /// Tells the host of each objective whose time ran out. The wishes after it may have happened on a better cost.
    pub fn report_unproved(&mut self, wishes: &[Wish]) -> Outcome {
        self.note_lateness();
        for Timed { position, floor, was_cut_short } in std::mem::take(&mut self.timed) {
            if let (Wish::Goal(goal, Some(limit)), true) = (wishes[position], was_cut_short) {
                let cost = self.cost(goal)?.value;
                self.host.not_proved(&limit.label, cost, floor);
            }
        }
        Ok(())
    }

    /// Takes an earlier solution as the best, if it still holds and meets a goal better.
    pub fn reconsider(&mut self, goal: &Goal, earlier: &[f64]) -> Outcome {
        let model = &self.search.model;
        let finite = (0..model.slots.len()).filter(|&slot| model.domains[slot].is_some());
        let Some(values) =
            finite.map(|slot| Some((model.slots[slot], *earlier.get(slot)?))).collect::<Option<Vec<_>>>()
        else {
            return Ok(());
        };
        let (cost, best) = (self.cost(goal)?.value, self.best.clone());
        let holds = values.iter().all(|it| !it.1.is_nan())
            && self.probe(|store| values.iter().try_for_each(|&(var, value)| store.fix(var, value)))?;
        if holds && self.cost(goal)?.value >= cost {
            self.best = best;
        }
        Ok(())
    }

    /// Meets the wishes, then settles what they leave level. Ends early if an objective is unbounded.
    pub fn follow(&mut self, problem: &Problem, wishes: &[Wish]) -> Outcome {
        let Some(nil_reals) = self.meet_all(problem, wishes)? else { return Ok(()) };
        let (is_nil, mut allowance) = (|slot: u32| problem.values[slot as usize].is_nan(), WORK_FOR_NIL_PLACES);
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
            let (outer, end) = (self.host.allowance, self.host.work + *allowance);
            self.host.allowance = outer.min(end);
            step(self)?;
            (self.host.allowance, *allowance) = (outer, end.saturating_sub(self.host.work));
        }
        Ok(())
    }

    pub(super) fn commit(&mut self, change: impl FnOnce(&mut Store) -> Outcome) -> Outcome {
        let engine = self.search.model.engine();
        change(&mut engine.store)?;
        engine.propagate(self.host)
    }

    /// Looks for a solution after a change, which is then undone. One that is found becomes the best. None if the host's
    /// allowance ran out first.
    pub(super) fn search_after(
        &mut self,
        premise: Option<Atom>,
        change: impl FnOnce(&mut Store) -> Outcome,
    ) -> Outcome<Option<bool>> {
        let engine = self.search.model.engine();
        engine.propagate(self.host)?;
        engine.push();
        let finding =
            if engine.apply(self.host, change)? { self.search.find(premise, self.host)? } else { Finding::Nothing };
        self.search.model.engine().pop();
        Ok(match finding {
            Finding::Solution(values) => {
                self.best = values;
                Some(true)
            }
            Finding::Nothing => Some(false),
            Finding::Undecided => None,
        })
    }

    fn probe(&mut self, change: impl FnOnce(&mut Store) -> Outcome) -> Outcome<bool> {
        Ok(self.search_after(None, change)? == Some(true))
    }

    fn keep(&mut self, slot: u32, value: f64) -> Outcome {
        let (var, store) = (self.search.model.slots[slot as usize], self.search.model.store());
        if self.search.model.is_settled(var) {
            return Ok(());
        }
        let is_exact = store.allows_gaps(var) || store.is_whole(var) || is_symbol(value);
        if is_exact && (self.best[slot as usize] == value || self.probe(|store| store.fix(var, value))?) {
            return self.commit(|store| store.fix(var, value));
        }
        let store = self.search.model.store();
        if store.is_whole(var) && store.range(var).reach() + value.abs() < EXACT_LIMIT && is_whole(value) {
            return self.keep_near(slot, var, value);
        }
        if is_symbol(value) {
            Ok(())
        } else {
            self.floor = f64::NEG_INFINITY;
            self.meet(&Goal::Holds(comparison(slot, Binary::Eq, value))).map(drop)
        }
    }

    /// Holds a whole number as near as it can be to a value that it cannot have.
    fn keep_near(&mut self, slot: u32, var: Var, value: f64) -> Outcome {
        let within = |distance: f64| Interval::new(value - distance, value + distance);
        let (mut too_near, mut stride) =
            (((self.search.model.store().nearest(var, value) - value).abs() - 1.0).max(0.0), 1.0);
        loop {
            let reached = (self.best[slot as usize] - value).abs();
            let distance = too_near + ((reached - too_near) / 2.0).floor().min(stride);
            if distance <= too_near || self.host.is_exhausted() {
                return self.commit(|store| store.narrow(var, within(reached)));
            }
            if !self.probe(|store| store.narrow(var, within(distance)))? {
                (too_near, stride) = (distance, 2.0 * stride);
            }
        }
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
            let goal = Goal::Minimize(expr);
            let measure = self.search.model.measure(&goal, self.host)?;
            self.floor = f64::NEG_INFINITY;
            self.press_down(&goal, measure)?;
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
            _ => {
                let (steps, work) = (self.host.steps, self.host.work);
                let cost = self.minimize(goal)?;
                let branches = self.host.steps - steps;
                if branches > 0 && cost.is_finite() && self.search.model.is_free.contains(&true) {
                    self.within(&mut (self.host.work - work), Self::fix_what_is_forced)?;
                }
                self.search.finish_objective(branches);
                Ok(cost)
            }
        }
    }

    /// Fixes finite slots until one turns out to have another value as good. Often none has, and then each of the reals
    /// that are still to be kept is spared a search of its own.
    fn fix_what_is_forced(&mut self) -> Outcome {
        for slot in (0..self.best.len()).filter(|&slot| self.search.model.domains[slot].is_some()).collect::<Vec<_>>() {
            let (side, value) = (Side::of(self.search.model.slots[slot]), self.best[slot]);
            for bound in [side.at_least(value), side.at_most(value)] {
                if self.search_after(None, |store| store.infer(bound.negated()))? != Some(false) {
                    return Ok(());
                }
                self.commit(|store| store.infer(bound))?;
            }
        }
        Ok(())
    }
}
