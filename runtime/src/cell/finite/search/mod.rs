//! Finds one solution, or shows that there is none, by descents that learn a clause from each failure.
//!
//! The first descent takes the slots as they are given, which settles an easy problem in linear time. Later ones take
//! turns at three [`Strategy`]s, and share what they learn.

mod activity;
mod branching;
mod turns;

pub use branching::half_towards;

use branching::Branching;
use turns::{Strategy, Tally, Turns};

use super::Problem;
use super::engine::{Analysis, Atom, Expense, Given, Halt, Host, Outcome, Var};
use super::model::{Model, Wish};
use super::relaxation::Relaxation;
use crate::cell::Stop;

/// The most that the relaxation works on one bound: about a tenth of a second.
const WORK_OF_A_BOUND: u64 = 20_000_000;

pub enum Finding {
    /// The value of each slot.
    Solution(Vec<f64>),
    Nothing,
    /// The host's allowance of work, or of time, ran out.
    Undecided,
}

pub struct Search {
    pub model: Model,
    /// The cost that the relaxation goes by, and whether it is still being brought down.
    objective: Option<Var>,
    is_pressing: bool,
    /// Of the costs that are held at their least, the one that took most branches, and how many.
    hardest: Option<(Var, u64)>,
    branching: Branching,
    analysis: Analysis,
    /// Built when it is first needed, and again for each objective.
    relaxation: Option<Option<Relaxation>>,
    turns: Turns,
}

impl Search {
    pub fn new(model: Model, problem: &Problem, wishes: &[Wish]) -> Self {
        let stays = wishes.iter().filter_map(|wish| if let Wish::Stay(slot) = wish { Some(*slot) } else { None });
        let mut is_open: Vec<bool> = model.domains.iter().map(Option::is_some).collect();
        let slots = stays.chain(problem.oldest_first()).filter(|&slot| std::mem::take(&mut is_open[slot as usize]));
        let slots = slots.map(|slot| (model.slots[slot as usize], problem.values[slot as usize])).collect();
        let (analysis, turns) = Default::default();
        let branching = Branching::new(slots);
        Self { model, objective: None, is_pressing: false, hardest: None, branching, analysis, relaxation: None, turns }
    }

    pub fn start_objective(&mut self, cost: Var) {
        self.is_pressing = true;
        self.relax_towards(Some(cost));
    }

    /// To show that a later wish cannot be met is to show again that a cost cannot be matched, so the relaxation goes
    /// on bounding the one that was hardest.
    pub fn finish_objective(&mut self, branches: u64) {
        if self.hardest.is_none_or(|hardest| branches > hardest.1) {
            self.hardest = self.objective.map(|cost| (cost, branches));
        }
        self.is_pressing = false;
        self.relax_towards(self.hardest.map(|hardest| hardest.0));
    }

    fn relax_towards(&mut self, objective: Option<Var>) {
        if std::mem::replace(&mut self.objective, objective) != objective {
            self.relaxation = None;
            self.turns.reconsider_relaxing();
        }
    }

    /// Searches from the model's present state, in which propagation has finished. After [`Finding::Nothing`] the
    /// present level is of no more use. `premise` is the one atom that was assumed, if there was only one.
    pub fn find(&mut self, premise: Option<Atom>, host: &mut Host) -> Result<Finding, Stop> {
        let (engine, outline) = self.model.parts();
        let given = Given { level: engine.store.level(), premise };
        self.branching.start_descent();
        if self.branching.first_open(&engine.store).is_none() {
            return Ok(Finding::Solution(self.model.values()));
        }
        self.branching.grow(engine, outline);
        let mut first = (!self.is_pressing).then_some(Strategy::InLine);
        loop {
            let strategy = first.take().unwrap_or_else(|| self.turns.next());
            let (mut tally, start) = (self.turns.start(strategy), host.work);
            let finding = self.descend(strategy, given, &mut tally, host);
            self.close_above(given.level);
            self.turns.finish(strategy, &tally, host.work - start, !matches!(finding, Ok(Finding::Undecided)));
            if !matches!(finding, Ok(Finding::Undecided)) || host.is_exhausted() {
                return finding;
            }
            self.model.engine().thin_clauses();
            host.hold(self.model.engine().bytes())?;
        }
    }

    /// Narrows by the relaxation with no level open, which raises the objective's lower bound as far as that can.
    pub fn relax(&mut self, host: &mut Host) -> Outcome {
        let (engine, outline) = self.model.parts();
        self.branching.grow(engine, outline);
        self.consult(host.work + WORK_OF_A_BOUND, host)?;
        self.model.engine().propagate(host)
    }

    fn descend(
        &mut self,
        strategy: Strategy,
        given: Given,
        tally: &mut Tally,
        host: &mut Host,
    ) -> Result<Finding, Stop> {
        self.branching.start_descent();
        self.branching.explores = tally.explores;
        let (deadline, mut branch) = (host.allowance.min(host.work.saturating_add(tally.most_work)), None);
        let mut outcome = Ok(());
        loop {
            outcome = outcome.and_then(|()| self.settle(strategy, deadline, tally, host));
            match outcome {
                Err(Halt::Stop) => return Err(Stop),
                Err(Halt::Fail) => {
                    tally.failures += 1;
                    if !self.analysis.run(self.model.engine(), given) {
                        return Ok(Finding::Nothing);
                    }
                    self.branching.note_failure(self.model.store(), &self.analysis.involved, branch.take());
                    self.close_above(self.analysis.level);
                    outcome = self.model.engine().learn(&self.analysis.clause, self.analysis.levels);
                    continue;
                }
                Ok(()) if tally.failures >= tally.most_failures || host.work > deadline || host.is_exhausted() => {
                    return Ok(Finding::Undecided);
                }
                Ok(()) => {}
            }
            branch = self.next_branch(strategy, host)?;
            let Some(atom) = branch else {
                self.branching.note_solution(self.model.store());
                return Ok(Finding::Solution(self.model.values()));
            };
            host.steps += 1;
            self.model.engine().push();
            outcome = self.model.engine().store.infer(atom);
        }
    }

    /// Propagates. The relaxation is cheaper than a numeric cell, so every strategy asks it before one of those.
    fn settle(&mut self, strategy: Strategy, deadline: u64, tally: &mut Tally, host: &mut Host) -> Outcome {
        self.model.engine().propagate_up_to(Expense::High, host)?;
        if strategy == Strategy::Relaxed || self.is_pressing && self.model.engine().is_at_a_leaf() {
            let changes = self.model.store().changes().len();
            let outcome = self.consult(deadline.min(host.work + WORK_OF_A_BOUND), host);
            tally.uses_of_the_relaxation += u32::from(outcome.is_err() || self.model.store().changes().len() > changes);
            outcome?;
        }
        self.model.engine().propagate(host)
    }

    fn close_above(&mut self, level: usize) {
        let engine = self.model.engine();
        self.branching.note_undoing(&engine.store, engine.store.changes_above(level));
        engine.close_above(level);
    }

    /// None once every slot is fixed.
    fn next_branch(&mut self, strategy: Strategy, host: &mut Host) -> Result<Option<Atom>, Stop> {
        let (engine, outline) = self.model.parts();
        let (store, branching) = (&engine.store, &mut self.branching);
        host.spend(if strategy == Strategy::MostTroubled { 10 + branching.choices() / 2 } else { 20 })?;
        Ok(match (strategy, &mut self.relaxation) {
            (Strategy::InLine, _) => branching.in_line(store),
            (Strategy::MostTroubled, _) => branching.most_troubled(store),
            (Strategy::Relaxed, Some(Some(relaxation))) => branching.first_open(store).map(|(var, wished)| {
                let cut = relaxation.branch(store);
                cut.unwrap_or_else(|| {
                    branching.towards(store, var, relaxation.value_of(outline, store, var).unwrap_or(wished))
                })
            }),
            _ => branching.most_active(store),
        })
    }

    /// Narrows by the relaxation, with no more work than takes the host to `deadline`.
    fn consult(&mut self, deadline: u64, host: &mut Host) -> Outcome {
        let (engine, outline) = self.model.parts();
        if self.relaxation.is_none() {
            let guide = |var| self.branching.best(var);
            self.relaxation = Some(Relaxation::new(outline, &engine.store, self.objective, guide, host)?);
        }
        match &mut self.relaxation {
            Some(Some(relaxation)) => relaxation.narrow(&mut engine.store, deadline, host),
            _ => Ok(()),
        }
    }
}
