//! Runs the solver's cached plans: step by step while they are cold, and as straight-line code once they are hot.

use std::rc::Rc;

use holdfast_runtime::{PlanId, Step, VariableId};
use smallvec::SmallVec;

use super::Listings;
use super::code::{Halt, PlanCode};
use super::routine::Routine;
use crate::constraints::places::Location;
use crate::constraints::transaction::Transactor;
use crate::error::Fallible;
use crate::memory::{Place, Value};

/// Compiling costs about as much as this many runs step by step.
const HOT: u64 = 12;

pub struct Plans {
    may_compile: bool,
    compiled: u64,
    runs: u64,
    listings: Listings,
}

/// The code that assigns to some places. Its first registers take their values.
pub(super) struct Compiled {
    pub code: PlanCode,
    /// The places that it sets and that someone observes.
    pub observed: Vec<Place>,
}

/// How a run of compiled code ended. Unless it is done, nothing has changed.
#[derive(PartialEq)]
pub(super) enum Ending {
    Done,
    /// A guard was too near to call, or the structure must be looked at: the steps may still succeed one by one.
    Unsure,
    Failed,
}

impl Plans {
    pub fn new(may_compile: bool) -> Self {
        Self { may_compile, compiled: 0, runs: 0, listings: Listings::default() }
    }

    pub fn may_compile(&self) -> bool {
        self.may_compile
    }

    /// How many have been compiled, and how often compiled code has run.
    pub fn counts(&self) -> (u64, u64) {
        (self.compiled, self.runs)
    }

    pub fn listings(&self) -> &Listings {
        &self.listings
    }

    pub fn listings_mut(&mut self) -> &mut Listings {
        &mut self.listings
    }

    /// Assigns by a plan, if there is one and it succeeds.
    #[inline(always)]
    pub fn assign(&mut self, tx: &mut Transactor, variables: &[VariableId], values: &[f64]) -> Fallible<bool> {
        let Some(id) = tx.solver_mut().find_plan(variables) else { return Ok(false) };
        let plan = tx.solver().plan(id);
        let compiled = match plan.code.clone().and_then(|code| code.downcast::<Compiled>().ok()) {
            Some(compiled) if compiled.code.can_run() => compiled,
            Some(_) => {
                // It must earn its code again, or a list that keeps moving would have it compiled on every run.
                let plan = tx.solver_mut().plan_mut(id);
                (plan.code, plan.runs) = (None, 0);
                return interpret(tx, id, values);
            }
            None if plan.runs >= HOT && self.may_compile && plan.is_compilable() => self.compile_plan(tx, id),
            None => return interpret(tx, id, values),
        };
        let ending = if compiled.code.has_steps() {
            self.run_with_steps(tx, id, &compiled, values)
        } else {
            let ending = self.run(tx, &compiled, values, |_, _| false);
            if ending == Ending::Done {
                tx.solver_mut().accept_plan(id);
                tx.places_mut().begin_epoch();
            }
            ending
        };
        if ending == Ending::Unsure { interpret(tx, id, values) } else { Ok(ending == Ending::Done) }
    }

    #[cold]
    fn compile_plan(&mut self, tx: &mut Transactor, id: PlanId) -> Rc<Compiled> {
        let plan = tx.solver().plan(id);
        let targets: Vec<_> = plan.edits().iter().map(|&variable| tx.places().place(variable)).collect();
        let steps = plan.steps().to_vec();
        let compiled = Rc::new(self.compile(tx, &targets, &steps));
        tx.solver_mut().plan_mut(id).code = Some(compiled.clone());
        compiled
    }

    pub(super) fn compile(&mut self, tx: &mut Transactor, targets: &[Place], steps: &[Step]) -> Compiled {
        let mut routine = Routine::new(targets.len());
        for (register, &place) in (0..).zip(targets) {
            routine.copy(Location::Register(register), Location::Place(place));
        }
        routine.translate(steps, tx.solver(), &|variable| Location::Place(tx.places().place(variable)));
        let observed = routine.places_set().filter(|&place| tx.places().is_observed(place)).collect();
        self.listings.add(|| routine.plan_listing(tx, targets, steps));
        self.compiled += 1;
        Compiled { code: PlanCode::new(&routine, tx.places_mut()), observed }
    }

    /// `step` runs a step that the code leaves to the solver.
    #[inline(always)]
    pub(super) fn run(
        &mut self,
        tx: &mut Transactor,
        compiled: &Compiled,
        values: &[f64],
        step: impl FnMut(&mut Transactor, usize) -> bool,
    ) -> Ending {
        let ending = if compiled.observed.is_empty() {
            run_code(tx, &compiled.code, values, step)
        } else {
            run_observed(tx, compiled, values, step)
        };
        self.runs += u64::from(ending == Ending::Done);
        ending
    }

    /// As [`Plans::run`] for code with no steps, and tells no observer.
    pub(super) fn run_unseen(&mut self, tx: &mut Transactor, compiled: &Compiled, values: &[f64]) -> Ending {
        let ending = run_code(tx, &compiled.code, values, |_, _| false);
        self.runs += u64::from(ending == Ending::Done);
        ending
    }

    /// Procedures and cells are left to the solver, which needs a transaction for them.
    #[inline(never)]
    fn run_with_steps(&mut self, tx: &mut Transactor, id: PlanId, compiled: &Compiled, values: &[f64]) -> Ending {
        let transaction = tx.begin();
        let mut ending =
            self.run(tx, compiled, values, |tx, index| tx.solving(|it, host| it.run_step(id, index, host)));
        if ending == Ending::Done && (tx.has_dirty_structure() || !accept(tx, id)) {
            compiled.code.undo(usize::MAX, tx.places());
            ending = Ending::Unsure;
        }
        if ending == Ending::Done {
            tx.commit(transaction)
        } else {
            tx.roll_back(transaction)
        }
        ending
    }
}

#[inline(always)]
fn run_code(
    tx: &mut Transactor,
    code: &PlanCode,
    values: &[f64],
    mut step: impl FnMut(&mut Transactor, usize) -> bool,
) -> Ending {
    code.load(values.iter().copied());
    let mut done = 0;
    let (batches, ending) = loop {
        match code.run(done, tx.places()) {
            Ok(()) => return Ending::Done,
            Err(Halt::AtStep { step: index, batches }) if step(tx, index) => done = batches,
            Err(Halt::AtStep { batches, .. }) => break (batches, Ending::Failed),
            Err(Halt::Failed { batches }) => break (batches, Ending::Unsure),
        }
    };
    code.undo(batches, tx.places());
    ending
}

#[inline(never)]
fn run_observed(
    tx: &mut Transactor,
    compiled: &Compiled,
    values: &[f64],
    step: impl FnMut(&mut Transactor, usize) -> bool,
) -> Ending {
    let before: SmallVec<[Value; 4]> = compiled.observed.iter().map(|place| place.get()).collect();
    let ending = run_code(tx, &compiled.code, values, step);
    if ending != Ending::Done {
        return ending;
    }
    let changed = compiled.observed.iter().zip(before).filter(|(place, old)| place.get() != *old);
    changed.for_each(|(&place, _)| tx.places_mut().notify(place));
    if !tx.has_dirty_structure() {
        return Ending::Done;
    }
    tx.structure_mut().clear_dirty();
    tx.places_mut().forget_changes();
    compiled.code.undo(usize::MAX, tx.places());
    Ending::Unsure
}

#[inline(never)]
fn interpret(tx: &mut Transactor, id: PlanId, values: &[f64]) -> Fallible<bool> {
    let transaction = tx.begin();
    let mut outcome = Ok(tx.solving(|solver, host| solver.run_plan(id, values, host)));
    // Most changes to what a live `if` reads leave its lines as they are.
    if matches!(outcome, Ok(true)) && tx.has_dirty_structure() {
        outcome = tx.stating().rebuild().map(|has_changed| !has_changed && tx.structure().walk_error().is_none());
    }
    if matches!(outcome, Ok(true)) && accept(tx, id) {
        tx.commit(transaction);
        return Ok(true);
    }
    tx.roll_back(transaction);
    outcome.map(|_| false)
}

fn accept(tx: &mut Transactor, id: PlanId) -> bool {
    tx.solver_mut().accept_plan(id);
    let is_solved = tx.solving(|solver, host| solver.finish(host)).is_ok();
    is_solved && tx.check_stopped().is_ok() && !tx.has_dirty_structure()
}
