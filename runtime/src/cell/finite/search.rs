//! Finds one solution, or shows that there is none: depth first, with restarts that learn where the trouble lies.
//!
//! The first run takes the variables as they are given, which settles an easy problem in linear time. Later ones take
//! the variable with the fewest values for the failures that it has been part of. Between those come runs that consult
//! a [`Relaxation`] at every branch, for a share of the work that follows how much it helps.

use super::Problem;
use super::branch::Branch;
use super::engine::{Host, Var, survived};
use super::model::{Model, Wish};
use super::relaxation::Relaxation;
use crate::cell::Stop;

const FAILURES_OF_THE_FIRST_RUN: f64 = 8.0;
const FAILURES_BEFORE_A_RESTART: f64 = 40.0;

/// Each run may fail this much more than the last, so one of them finishes.
const RESTART_GROWTH: f64 = 1.5;

/// A run goes on while it looks like finishing within this many times its limit.
const PATIENCE: f64 = 4.0;

/// A relaxed run gets between this many times less and more work than the search has taken without it.
const MOST_TRUST: f64 = 16.0;

/// Less work than this is not enough to get a relaxation going.
const LEAST_WORK_TO_RELAX: f64 = 20_000.0;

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

/// A branch that was taken, which has an open level.
struct Step {
    branch: Branch,
    choice: usize,
    /// The share of the whole search that lies beside it.
    rest: f64,
}

/// One descent from the top.
#[derive(Default)]
struct Run {
    number: i32,
    relaxation: Option<Relaxation>,
    /// In failures, or with a relaxation in work.
    limit: f64,
    path: Vec<Step>,
    failures: f64,
    failures_of_the_relaxation: f64,
}

pub struct Search {
    pub model: Model,
    /// The cost that is being brought down.
    pub objective: Option<Var>,
    /// The finite slots, then the model's alternatives.
    choices: Vec<Choice>,
    finite_count: usize,
    /// For each variable, its propagators plus the failures that it was part of.
    weights: Vec<f64>,
    trust: f64,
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
        let (finite_count, random) = (choices.len(), 0x9e37_79b9_7f4a_7c15);
        Self { model, objective: None, finite_count, choices, weights: Vec::new(), trust: 1.0, random }
    }

    /// Searches from the model's present state, in which propagation has finished, and leaves it as it was.
    pub fn find(&mut self, host: &mut Host) -> Result<Finding, Stop> {
        self.choices.extend(self.model.alternatives.drain(..).map(|var| Choice { var, wished: None, last: None }));
        let engine = self.model.engine();
        self.weights.extend((self.weights.len()..engine.store.len()).map(|var| 1.0 + engine.degree(var) as f64));
        engine.push();
        let finding = self.restart_until_decided(host);
        self.model.engine().pop();
        finding
    }

    fn restart_until_decided(&mut self, host: &mut Host) -> Result<Finding, Stop> {
        let (mut number, mut limit, mut credit) = (0, FAILURES_OF_THE_FIRST_RUN, 0.0);
        loop {
            let start = host.work;
            let mut finding = self.run(&mut Run { number, limit, ..Run::default() }, host)?;
            credit += self.trust * (host.work - start) as f64;
            number += 1;
            if matches!(finding, Finding::Undecided) && credit > LEAST_WORK_TO_RELAX && (number > 1 || self.trust > 1.0)
            {
                finding = self.run_relaxed(number, std::mem::take(&mut credit), host)?;
            }
            if !matches!(finding, Finding::Undecided) || host.is_exhausted() {
                return Ok(finding);
            }
            limit = FAILURES_BEFORE_A_RESTART.max(limit * RESTART_GROWTH);
        }
    }

    fn run_relaxed(&mut self, number: i32, limit: f64, host: &mut Host) -> Result<Finding, Stop> {
        let relaxation = Relaxation::new(self.model.outline(), self.model.store(), self.objective, host)?;
        let mut run = Run { number, limit, relaxation, ..Run::default() };
        let finding = if run.relaxation.is_none() {
            Finding::Undecided
        } else if self.consult(&mut run, host)? {
            self.run(&mut run, host)?
        } else {
            Finding::Nothing
        };
        let helped = !matches!(finding, Finding::Undecided) || 3.0 * run.failures_of_the_relaxation > run.failures;
        self.trust = (self.trust * if helped { 4.0 } else { 0.5 }).clamp(MOST_TRUST.recip(), MOST_TRUST);
        Ok(finding)
    }

    fn run(&mut self, run: &mut Run, host: &mut Host) -> Result<Finding, Stop> {
        let finding = self.descend(run, host);
        run.path.iter().for_each(|_| self.model.engine().pop());
        finding
    }

    fn descend(&mut self, run: &mut Run, host: &mut Host) -> Result<Finding, Stop> {
        let (start, mut choice, mut culprit) = (host.work, 0, None);
        let (mut share, mut share_done) = (1.0, 0.0);
        loop {
            let spent = if run.relaxation.is_some() { (host.work - start) as f64 } else { run.failures };
            if run.failures > 0.0 && spent >= run.limit * (PATIENCE * share_done).max(1.0) || host.is_exhausted() {
                return Ok(Finding::Undecided);
            }
            let next =
                if run.number == 0 { self.next_in_line(choice) } else { self.most_troubled(run, culprit, host)? };
            let Some(next) = next else { return Ok(Finding::Solution(self.record())) };
            choice = next;
            let branch = self.branch_for(choice, run);
            let taken = share * branch.share(self.model.store());
            run.path.push(Step { branch, choice, rest: share - taken });
            host.steps += 1;
            self.model.engine().push();
            let mut survives = self.take(branch, true, run, host)?;
            (share, culprit) = (taken, (!survives).then_some(choice));
            while !survives {
                self.blame(choice);
                (run.failures, share_done) = (run.failures + 1.0, share_done + share);
                let Some(step) = run.path.pop() else { return Ok(Finding::Nothing) };
                (choice, share) = (step.choice, step.rest);
                self.model.engine().pop();
                survives = self.take(step.branch, false, run, host)?;
            }
        }
    }

    fn take(&mut self, branch: Branch, taken: bool, run: &mut Run, host: &mut Host) -> Result<bool, Stop> {
        host.spend(10)?;
        Ok(self.model.engine().apply(host, |store| branch.apply(store, taken))? && self.consult(run, host)?)
    }

    /// Narrows by the run's relaxation, if it has one. Returns whether every variable still has a value.
    fn consult(&mut self, run: &mut Run, host: &mut Host) -> Result<bool, Stop> {
        let Some(relaxation) = &mut run.relaxation else { return Ok(true) };
        let engine = self.model.engine();
        let outcome = relaxation.narrow(&mut engine.store, host).and_then(|()| engine.propagate(host));
        let survives = survived(outcome)?.is_some();
        run.failures_of_the_relaxation += f64::from(!survives);
        Ok(survives)
    }

    fn next_in_line(&self, from: usize) -> Option<usize> {
        (from..self.finite_count).find(|&choice| !self.model.store().is_fixed(self.choices[choice].var))
    }

    /// The choice whose branch has just failed comes first again, which soon finds the earlier one at fault. With a
    /// relaxation, those that it is torn over come first instead.
    fn most_troubled(&self, run: &Run, culprit: Option<usize>, host: &mut Host) -> Result<Option<usize>, Stop> {
        let store = self.model.store();
        if run.relaxation.is_none() && culprit.is_some_and(|choice| !store.is_fixed(self.choices[choice].var)) {
            return Ok(culprit);
        }
        host.spend(self.choices.len() / 2)?;
        let (mut best, mut best_score) = (None, (false, 0.0));
        for (choice, &Choice { var, .. }) in self.choices.iter().enumerate() {
            if choice == self.finite_count && best.is_none() {
                break;
            }
            if !store.is_fixed(var) {
                let advice = run.relaxation.as_ref().and_then(|relaxation| relaxation.advice(var));
                let score = (advice.is_some_and(|(_, is_torn)| is_torn), self.weights[var] / store.size(var));
                if score > best_score {
                    (best, best_score) = (Some(choice), score);
                }
            }
        }
        Ok(best)
    }

    fn branch_for(&mut self, choice: usize, run: &Run) -> Branch {
        let Choice { var, wished, last } = self.choices[choice];
        if let Some((value, _)) = run.relaxation.as_ref().and_then(|relaxation| relaxation.advice(var)) {
            return Branch::around(self.model.engine(), var, value);
        }
        let range = self.model.store().range(var);
        let value = match (run.number, last.or(wished)) {
            (0, _) => wished.unwrap_or(range.low),
            (number, Some(value)) if number % 4 != 0 => value,
            _ => {
                self.random ^= self.random << 13;
                self.random ^= self.random >> 7;
                self.random ^= self.random << 17;
                range.low + (range.high - range.low) * (self.random as f64 / u64::MAX as f64)
            }
        };
        // The first run is soon given up, so it can afford to try the end of a wide domain without halving its way there.
        if run.number == 0 && (value <= range.low || value >= range.high) {
            return Branch::Is(var, value.clamp(range.low, range.high));
        }
        Branch::towards(self.model.engine(), var, value)
    }

    fn blame(&mut self, choice: usize) {
        self.weights[self.choices[choice].var] += 1.0;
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
