//! One statement's changes, solved until the structure settles, and then kept or undone as a whole.
//!
//! The solver, the places and the structure each keep a journal of their own. A transaction opens and closes all three.

mod assigning;
mod changes;
mod reach;
mod references;
mod settling;
mod solver_host;

use holdfast_runtime::{Failure, Solver, Transaction};

pub(crate) use assigning::Assignment;
pub(super) use reach::Reach;
pub(super) use solver_host::SolverHost;

use super::Machine;
use super::places::{NodeId, Places};
use super::reports::{Cause, Reporter};
use super::stating::{Stating, Structure};
use crate::error::{Error, Fallible};
use crate::memory::Place;
use crate::world::World;
use solver_host::Progress;

/// What the solves of one transaction leave for it to deal with.
#[derive(Default)]
pub(super) struct SolveLog {
    /// What code has raised.
    raised: Vec<(NodeId, Box<Error>)>,
    /// What has ended a solve.
    stopped: Option<Box<Error>>,
    progress: Progress,
    /// A change to what a definition made has been taken for an assignment, which has yet to be ended.
    has_open_edits: bool,
    /// The inputs that the last failure rested on. They outlast the rollback, until the next transaction.
    blamed_inputs: Vec<Place>,
}

impl SolveLog {
    pub fn on_progress(&mut self, report: Box<dyn FnMut(u64)>) {
        self.progress.report = Some(report);
    }
}

/// The right to change the graph of constraints, and to run code for it.
pub(super) struct Transactor<'a> {
    machine: &'a mut dyn Machine,
    solver: &'a mut Solver,
    places: &'a mut Places,
    structure: &'a mut Structure,
    log: &'a mut SolveLog,
}

impl<'a> Transactor<'a> {
    #[inline(always)]
    pub fn new(
        machine: &'a mut dyn Machine,
        solver: &'a mut Solver,
        places: &'a mut Places,
        structure: &'a mut Structure,
        log: &'a mut SolveLog,
    ) -> Self {
        Self { machine, solver, places, structure, log }
    }

    #[inline(always)]
    pub fn machine(&mut self) -> &mut dyn Machine {
        self.machine
    }

    pub fn world(&self) -> &World {
        self.machine
    }

    #[inline(always)]
    pub fn solver(&self) -> &Solver {
        self.solver
    }

    #[inline(always)]
    pub fn solver_mut(&mut self) -> &mut Solver {
        self.solver
    }

    #[inline(always)]
    pub fn places(&self) -> &Places {
        self.places
    }

    #[inline(always)]
    pub fn places_mut(&mut self) -> &mut Places {
        self.places
    }

    pub fn solver_and_places(&mut self) -> (&mut Solver, &mut Places) {
        (self.solver, self.places)
    }

    pub fn structure(&self) -> &Structure {
        self.structure
    }

    pub fn structure_mut(&mut self) -> &mut Structure {
        self.structure
    }

    pub fn stating(&mut self) -> Stating<'_> {
        Stating::new(self.machine, self.solver, self.places, self.structure)
    }

    pub fn reporter(&self) -> Reporter<'_> {
        Reporter::new(self.machine, self.solver, self.places, self.structure, self.machine.current_span())
    }

    /// Sets the solver to work. [`Transactor::check_stopped`] tells whether that was cut short.
    #[inline]
    pub fn solving<T>(&mut self, work: impl FnOnce(&mut Solver, &mut SolverHost) -> T) -> T {
        self.structure.start_solve();
        work(self.solver, &mut SolverHost::new(self.machine, self.places, self.structure, self.log))
    }

    /// Gives the error that ended a solve, if one did.
    pub fn check_stopped(&mut self) -> Fallible<()> {
        self.log.stopped.take().map_or(Ok(()), Err)
    }

    pub fn take_blamed_inputs(&mut self) -> Vec<Place> {
        std::mem::take(&mut self.log.blamed_inputs)
    }

    /// For use before the rollback.
    #[cold]
    pub fn report(&mut self, failure: Failure, cause: Cause) -> Box<Error> {
        let constraints = match &failure {
            Failure::Conflict(conflict) => &conflict.constraints[..],
            Failure::Unsolved { constraints, .. } => constraints,
            _ => &[],
        };
        let inputs = if self.places.has_inputs() { self.solver.inputs_behind(constraints) } else { Vec::new() };
        self.log.blamed_inputs = inputs.into_iter().map(|input| self.places.place(input)).collect();
        let held = match &failure {
            Failure::Conflict(conflict) if self.places.has_inputs() => self.solver.inputs_in(conflict),
            _ => Vec::new(),
        };
        self.reporter().failure(failure, cause, &held, &self.log.raised)
    }

    /// Keeps all that `changes` does, or nothing if it fails.
    pub fn transact<T>(&mut self, changes: impl FnOnce(&mut Self) -> Fallible<T>) -> Fallible<T> {
        let transaction = self.begin();
        let outcome = changes(self);
        if outcome.is_ok() {
            self.commit(transaction)
        } else {
            self.roll_back(transaction)
        }
        outcome
    }

    /// Gives what `changes` finds out, and undoes all that it does.
    pub fn try_out<T>(&mut self, changes: impl FnOnce(&mut Self) -> Fallible<T>) -> Fallible<T> {
        let transaction = self.begin();
        let outcome = changes(self);
        self.roll_back(transaction);
        outcome
    }

    #[inline]
    pub fn begin(&mut self) -> Transaction {
        self.machine.pause_collection();
        self.log.blamed_inputs.clear();
        self.solver.begin()
    }

    pub fn commit(&mut self, transaction: Transaction) {
        self.solver.commit(transaction);
        self.structure.commit(self.places);
        self.places.commit();
        self.end_transaction();
    }

    pub fn roll_back(&mut self, transaction: Transaction) {
        self.solving(|solver, host| solver.roll_back(transaction, host));
        self.structure.roll_back(self.places, self.solver);
        self.places.roll_back(self.machine);
        self.end_transaction();
    }

    fn end_transaction(&mut self) {
        self.log.raised.clear();
        (self.log.stopped, self.log.has_open_edits) = (None, false);
        self.log.progress.end_statement();
        self.tidy();
        self.machine.resume_collection();
    }

    /// Does what had to wait until no transaction was open.
    pub fn tidy(&mut self) {
        self.places.hook_new_rates(self.machine);
        if self.places.has_instances_waiting() {
            let transaction = self.begin();
            self.stating().join_waiting_instances();
            return self.commit(transaction);
        }
        self.places.tidy(self.machine, self.solver);
    }
}
