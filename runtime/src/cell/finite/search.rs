//! Finds one solution, or shows that there is none: depth first, with restarts that learn where the trouble lies.
//!
//! The first descent takes the variables as they are given, which settles an easy problem in linear time. Later ones
//! take the variable with the fewest values for the failures that it has been part of.

use super::Problem;
use super::engine::{Engine, Host, Outcome, Store, Var};
use super::model::{Model, Wish};
use crate::cell::Stop;

const FAILURES_OF_THE_FIRST_DESCENT: u64 = 8;
const FAILURES_BEFORE_A_RESTART: f64 = 40.0;

/// Each run may fail this much more than the last, so one of them finishes.
const RESTART_GROWTH: f64 = 1.5;

/// A larger domain is halved rather than tried value by value.
const MOST_VALUES_TO_TRY: f64 = 128.0;

/// The same limit for a variable of which only the bounds matter.
const MOST_VALUES_TO_TRY_BY_BOUNDS: f64 = 3.0;

#[derive(Clone, Copy)]
pub enum Branch {
    Is(Var, f64),
    AtMost(Var, f64),
    Above(Var, f64),
}

impl Branch {
    /// The part of a variable's domain in which `value`, or the nearest to it, lies.
    pub fn towards(engine: &Engine, var: Var, value: f64) -> Self {
        let store = &engine.store;
        let most = if engine.minds_gaps(var) { MOST_VALUES_TO_TRY } else { MOST_VALUES_TO_TRY_BY_BOUNDS };
        let value = store.nearest(var, value);
        if !store.is_whole(var) || store.size(var) <= if store.allows_gaps(var) { most } else { 2.0 } {
            return Self::Is(var, value);
        }
        let middle = store.low(var) + ((store.high(var) - store.low(var)) / 2.0).floor();
        if value <= middle { Self::AtMost(var, middle) } else { Self::Above(var, middle) }
    }

    /// Takes the branch, or with `taken` false all that it leaves out.
    pub fn apply(self, store: &mut Store, taken: bool) -> Outcome {
        match (self, taken) {
            (Self::Is(var, value), true) => store.fix(var, value),
            (Self::Is(var, value), false) => store.remove(var, value),
            (Self::AtMost(var, middle), true) | (Self::Above(var, middle), false) => store.set_high(var, middle),
            (Self::AtMost(var, middle), false) | (Self::Above(var, middle), true) => store.set_low(var, middle + 1.0),
        }
    }
}

pub enum Finding {
    /// The value of each slot.
    Solution(Vec<f64>),
    Nothing,
    /// The host's allowance of work ran out.
    Undecided,
}

/// A variable to branch on.
struct Choice {
    var: Var,
    /// The value that it would like, and the one that it had in the last solution.
    wished: Option<f64>,
    last: Option<f64>,
}

pub struct Search {
    pub model: Model,
    /// The finite slots, then the model's alternatives.
    choices: Vec<Choice>,
    finite_count: usize,
    /// For each variable, its propagators plus the failures that it was part of.
    weights: Vec<f64>,
    random: u64,
}

impl Search {
    pub fn new(model: Model, problem: &Problem, wishes: &[Wish]) -> Self {
        let stays = wishes.iter().filter_map(|wish| if let Wish::Stay(slot) = wish { Some(*slot) } else { None });
        let mut is_open: Vec<bool> = model.domains.iter().map(Option::is_some).collect();
        let slots = stays.chain(problem.oldest_first()).filter(|&slot| std::mem::take(&mut is_open[slot as usize]));
        let choice = |slot: u32| {
            let wished = Some(problem.values[slot as usize]).filter(|value| !value.is_nan());
            Choice { var: model.slots[slot as usize], wished, last: None }
        };
        let choices: Vec<Choice> = slots.map(choice).collect();
        Self { model, finite_count: choices.len(), choices, weights: Vec::new(), random: 0x9e37_79b9_7f4a_7c15 }
    }

    /// Searches from the model's present state, in which propagation has finished, and leaves it as it was.
    pub fn find(&mut self, host: &mut Host) -> Result<Finding, Stop> {
        self.choices.extend(self.model.alternatives.drain(..).map(|var| Choice { var, wished: None, last: None }));
        let engine = self.model.engine();
        self.weights.extend((self.weights.len()..engine.store.len()).map(|var| 1.0 + engine.degree(var) as f64));
        engine.push();
        let mut run = 0;
        let finding = loop {
            let mut path = Vec::new();
            let finding = self.descend(run, &mut path, host);
            path.iter().for_each(|_| self.model.engine().pop());
            if !matches!(finding, Ok(Finding::Undecided)) || host.is_exhausted() {
                break finding;
            }
            run += 1;
        };
        self.model.engine().pop();
        finding
    }

    /// One run. Each entry of `path` is a branch that was taken, the choice it was for, and an open level.
    fn descend(&mut self, run: i32, path: &mut Vec<(Branch, usize)>, host: &mut Host) -> Result<Finding, Stop> {
        let mut failures_left = match run {
            0 => FAILURES_OF_THE_FIRST_DESCENT,
            _ => (FAILURES_BEFORE_A_RESTART * RESTART_GROWTH.powi(run - 1)) as u64,
        };
        let (mut position, mut culprit) = (0, None);
        while failures_left > 0 && !host.is_exhausted() {
            let next = if run == 0 { self.next_in_line(position) } else { self.most_troubled(culprit, host)? };
            let Some(next) = next else { return Ok(Finding::Solution(self.record())) };
            position = next;
            let value = self.value_for(position, run);
            let engine = self.model.engine();
            let branch = Branch::towards(engine, self.choices[position].var, value);
            host.steps += 1;
            host.spend(10)?;
            engine.push();
            path.push((branch, position));
            let mut survives = engine.apply(host, |store| branch.apply(store, true))?;
            culprit = (!survives).then_some(position);
            while !survives {
                self.blame(position);
                failures_left = failures_left.saturating_sub(1);
                let Some((branch, earlier)) = path.pop() else { return Ok(Finding::Nothing) };
                position = earlier;
                self.model.engine().pop();
                survives = self.model.engine().apply(host, |store| branch.apply(store, false))?;
            }
        }
        Ok(Finding::Undecided)
    }

    fn next_in_line(&self, from: usize) -> Option<usize> {
        (from..self.finite_count).find(|&position| !self.model.store().is_fixed(self.choices[position].var))
    }

    /// The choice whose branch has just failed comes first again, which soon finds the earlier one at fault.
    fn most_troubled(&self, culprit: Option<usize>, host: &mut Host) -> Result<Option<usize>, Stop> {
        let store = self.model.store();
        if culprit.is_some_and(|position| !store.is_fixed(self.choices[position].var)) {
            return Ok(culprit);
        }
        host.spend(self.choices.len() / 2)?;
        let (mut best, mut best_score) = (None, 0.0);
        for (position, &Choice { var, .. }) in self.choices.iter().enumerate() {
            if position == self.finite_count && best.is_none() {
                break;
            }
            if !store.is_fixed(var) && self.weights[var] > best_score * store.size(var) {
                (best, best_score) = (Some(position), self.weights[var] / store.size(var));
            }
        }
        Ok(best)
    }

    fn value_for(&mut self, position: usize, run: i32) -> f64 {
        let Choice { var, wished, last } = self.choices[position];
        let range = self.model.store().range(var);
        match (run, last.or(wished)) {
            (0, _) => wished.unwrap_or(range.low),
            (_, Some(value)) if run % 4 != 0 => value,
            _ => {
                self.random ^= self.random << 13;
                self.random ^= self.random >> 7;
                self.random ^= self.random << 17;
                range.low + (range.high - range.low) * (self.random as f64 / u64::MAX as f64)
            }
        }
    }

    fn blame(&mut self, position: usize) {
        self.weights[self.choices[position].var] += 1.0;
        for (var, _) in self.model.engine().take_blame() {
            self.weights[var] += 1.0;
        }
    }

    fn record(&mut self) -> Vec<f64> {
        let store = self.model.store();
        self.choices.iter_mut().for_each(|choice| choice.last = Some(store.low(choice.var)));
        self.model.values()
    }
}
