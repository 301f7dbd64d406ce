//! Runs the solver's cached plans: step by step while they are cold, and as straight-line code once they are hot.

mod compile;
mod kernels;
mod listing;
mod machine;
mod portable;
mod rehearsal;

use std::rc::Rc;

use holdfast_runtime::{PlanId, Solver, Step, VariableId};
use smallvec::SmallVec;

pub(super) use compile::{Location, Routine};
use machine::PlanCode;
pub(super) use portable::PortableCode;
pub(super) use rehearsal::Ranking;

use crate::Vm;
use crate::error::Fallible;
use crate::memory::{Place, Value};

/// Compiling costs about as much as this many runs step by step.
const HOT: u64 = 12;

#[derive(Default)]
pub(super) struct Plans {
    pub compiled: u64,
    pub runs: u64,
    /// The text of each plan that has been compiled, if the host has asked for that.
    pub listings: Option<Vec<String>>,
    rehearsals: rehearsal::Rehearsals,
}

/// The code that assigns to some places. Its first registers take their values.
struct Compiled {
    code: PlanCode,
    /// The places that it sets and that someone observes.
    observed: Vec<Place>,
}

/// How a run of compiled code ended. Unless it is done, nothing has changed.
#[derive(PartialEq)]
enum Ending {
    Done,
    /// A guard was too near to call, or the structure must be looked at: the steps may still succeed one by one.
    Unsure,
    Failed,
}

impl Vm {
    /// Assigns by a plan, if there is one and it succeeds. Handlers are left to the caller.
    #[inline(always)]
    pub(super) fn assign_by_plan(&mut self, variables: &[VariableId], values: &[f64]) -> Fallible<bool> {
        let solver = self.bridge.solver_mut();
        let Some(id) = solver.find_plan(variables) else { return Ok(false) };
        let plan = solver.plan(id);
        let compiled = match plan.code.clone().and_then(|code| code.downcast::<Compiled>().ok()) {
            Some(compiled) => compiled,
            None if plan.runs >= HOT && self.options.compile_plans => self.compile_plan(id),
            None => return self.interpret_plan(id, values),
        };
        let ending = if compiled.code.has_steps() {
            self.run_with_steps(id, &compiled, values)
        } else {
            let ending = self.run_compiled(&compiled, values, |_, _| false);
            if ending == Ending::Done {
                self.bridge.solver_mut().accept_plan(id);
                self.bridge.places.epoch += 1;
            }
            ending
        };
        if ending == Ending::Unsure { self.interpret_plan(id, values) } else { Ok(ending == Ending::Done) }
    }

    #[cold]
    fn compile_plan(&mut self, id: PlanId) -> Rc<Compiled> {
        let plan = self.bridge.solver().plan(id);
        let targets: Vec<_> = plan.edits().iter().map(|&variable| self.bridge.places.homes[variable].place).collect();
        let steps = plan.steps().to_vec();
        let compiled = Rc::new(self.compile_steps(&targets, &steps));
        self.bridge.solver_mut().plan_mut(id).code = Some(compiled.clone());
        compiled
    }

    fn compile_steps(&mut self, targets: &[Place], steps: &[Step]) -> Compiled {
        let (solver, places): (&Solver, _) = (self.bridge.solver(), &self.bridge.places);
        let mut routine = Routine::new(targets.len());
        (0..)
            .zip(targets)
            .for_each(|(register, &place)| routine.copy(Location::Register(register), Location::Place(place)));
        routine.translate(steps, solver, &|variable| Location::Place(places.homes[variable].place));
        let is_observed = |place: &Place| places.slot(*place).is_some_and(|slot| !slot.observations().is_empty());
        let observed = routine.places_set().filter(is_observed).collect();
        if self.bridge.plans.listings.is_some() {
            self.list_plan(targets, &routine, steps);
        }
        self.bridge.plans.compiled += 1;
        Compiled { code: PlanCode::new(&routine), observed }
    }

    #[inline(always)]
    fn run_compiled(
        &mut self,
        compiled: &Compiled,
        values: &[f64],
        step: impl FnMut(&mut Self, usize) -> bool,
    ) -> Ending {
        if compiled.observed.is_empty() {
            self.run_code(&compiled.code, values, step)
        } else {
            self.run_observed(compiled, values, step)
        }
    }

    #[inline(always)]
    fn run_code(&mut self, code: &PlanCode, values: &[f64], mut step: impl FnMut(&mut Self, usize) -> bool) -> Ending {
        values.iter().enumerate().for_each(|(register, &value)| code.set_register(register, value));
        if let Err(stop) = code.run(|index| step(self, index)) {
            code.undo(stop.batches);
            return if stop.is_at_a_step { Ending::Failed } else { Ending::Unsure };
        }
        self.bridge.plans.runs += 1;
        Ending::Done
    }

    #[inline(never)]
    fn run_observed(
        &mut self,
        compiled: &Compiled,
        values: &[f64],
        step: impl FnMut(&mut Self, usize) -> bool,
    ) -> Ending {
        let before: SmallVec<[Value; 4]> = compiled.observed.iter().map(|place| place.get()).collect();
        let ending = self.run_code(&compiled.code, values, step);
        if ending == Ending::Done && !self.notify_changed(&compiled.observed, &before) {
            compiled.code.undo(usize::MAX);
            self.bridge.plans.runs -= 1;
            return Ending::Unsure;
        }
        ending
    }

    /// Returns false if the structure of a constraint has read one of the places that changed.
    fn notify_changed(&mut self, places: &[Place], before: &[Value]) -> bool {
        places
            .iter()
            .zip(before)
            .filter(|(place, old)| place.get() != **old)
            .for_each(|(&place, _)| self.notify(place));
        let is_settled = self.bridge.structure.dirty.is_empty();
        self.bridge.structure.clear_dirty();
        is_settled
    }

    /// Procedures and cells are left to the solver, which needs a transaction for them.
    #[inline(never)]
    fn run_with_steps(&mut self, id: PlanId, compiled: &Compiled, values: &[f64]) -> Ending {
        let transaction = self.begin();
        let mut ending =
            self.run_compiled(compiled, values, |vm, index| vm.solving(|it, host| it.run_step(id, index, host)));
        if ending == Ending::Done && (self.has_dirty_structure() || !self.accept(id)) {
            compiled.code.undo(usize::MAX);
            ending = Ending::Unsure;
        }
        if ending == Ending::Done {
            self.commit(transaction)
        } else {
            self.roll_back(transaction)
        }
        ending
    }

    #[inline(never)]
    fn interpret_plan(&mut self, id: PlanId, values: &[f64]) -> Fallible<bool> {
        let transaction = self.begin();
        let mut outcome = Ok(self.solving(|solver, host| solver.run_plan(id, values, host)));
        // Most changes to what a live `if` reads leave its lines as they are.
        if matches!(outcome, Ok(true)) && self.has_dirty_structure() {
            outcome = self.rebuild().map(|has_changed| !has_changed && self.walk_error().is_none());
        }
        if matches!(outcome, Ok(true)) && self.accept(id) {
            self.commit(transaction);
            return Ok(true);
        }
        self.roll_back(transaction);
        outcome.map(|_| false)
    }

    fn accept(&mut self, id: PlanId) -> bool {
        self.bridge.solver_mut().accept_plan(id);
        let is_solved = self.solving(|solver, host| solver.finish(host)).is_ok();
        is_solved && self.bridge.stopped.is_none() && !self.has_dirty_structure()
    }
}
