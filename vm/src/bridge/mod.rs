//! Joins the machine to the constraint solver.
//!
//! A constraint statement is expanded into symbols (`symbolic`), which are written as the solver's constraints
//! (`lowering`) in a tree of parts that follows the program's structure (`structure`). An assignment (`assign`) runs a
//! class's module or a cached plan where it can (`modules`, `plans`), and otherwise a full `transaction`.
//!
//! Collection is paused throughout a transaction, and no handler runs until it is over.

mod assign;
mod collect;
mod events;
mod handles;
mod lowering;
mod model;
mod modules;
mod places;
mod plans;
mod queries;
mod reports;
mod reshape;
mod solver_host;
mod statements;
mod structure;
mod symbolic;
mod transaction;

use holdfast_runtime::{Solver, VariableId};

pub use model::{ConstraintInfo, Edge, Graph, GraphConstraint, GraphPlace, PlaceId};

use crate::Vm;
use crate::error::Error;
use events::{Time, Watchers};
use lowering::Predicates;
use modules::Modules;
use places::Places;
use plans::Plans;
use queries::Searches;
use solver_host::{Codes, Progress};
use structure::{NodeId, Structure};
use transaction::Undo;

#[derive(Default)]
pub(crate) struct Bridge {
    solver: SolverSlot,
    places: Places,
    structure: Structure,
    journal: Vec<Undo>,
    plans: Plans,
    modules: Modules,
    predicates: Predicates,
    codes: Codes,
    searches: Searches,
    watchers: Watchers,
    time: Time,
    sites: reports::Sites,
    /// Variables whose type a solve has changed.
    retyped: Vec<VariableId>,
    /// What code has raised in the solve under way, and what has ended that solve.
    raised: Vec<(NodeId, Box<Error>)>,
    stopped: Option<Box<Error>>,
    progress: Progress,
    held: model::HeldPlaces,
}

/// Empty while the solver is at work, as it then has the whole machine for its host.
struct SolverSlot(Option<Box<Solver>>);

impl Default for SolverSlot {
    fn default() -> Self {
        Self(Some(Box::default()))
    }
}

/// The solver runs script code only in pure mode, where nothing may reach the solver.
const IDLE: &str = "the solver is not at work";

impl Bridge {
    #[inline(always)]
    fn solver(&self) -> &Solver {
        self.solver.0.as_ref().expect(IDLE)
    }

    #[inline(always)]
    fn solver_mut(&mut self) -> &mut Solver {
        self.solver.0.as_mut().expect(IDLE)
    }

    fn solver_and_places(&mut self) -> (&mut Solver, &mut Places) {
        (self.solver.0.as_mut().expect(IDLE), &mut self.places)
    }

    fn solver_and_structure(&mut self) -> (&Solver, &mut Structure) {
        (self.solver.0.as_ref().expect(IDLE), &mut self.structure)
    }
}

impl Vm {
    /// Lends out the solver, with the machine as its host.
    #[inline]
    fn solving<T>(&mut self, work: impl FnOnce(&mut Solver, &mut solver_host::VmHost) -> T) -> T {
        let mut solver = self.bridge.solver.0.take().expect(IDLE);
        self.bridge.predicates.start_solve();
        let result = work(&mut solver, &mut solver_host::VmHost(self));
        self.bridge.solver.0 = Some(solver);
        result
    }

    /// Runs `work` in pure mode. What it reads is left in the log.
    #[inline]
    fn purely<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.begin_pure();
        let result = work(self);
        self.set_pure_since(outer);
        result
    }

    /// The solver's counters by name, after a full collection.
    pub fn stats(&mut self) -> Vec<(&'static str, u64)> {
        self.collect();
        let Bridge { structure, plans, modules, .. } = &self.bridge;
        let pieces = structure.nodes.values().flat_map(|node| &node.content.pieces);
        let in_graph = pieces.filter(|&&piece| !structure.pieces[piece].is_helper).count() as u64;
        let solver = self.bridge.solver().stats();
        vec![
            ("solves", solver.solves + modules.runs),
            ("plans_built", solver.plans_built + modules.plans_built),
            ("plans_compiled", plans.compiled),
            ("compiled_runs", plans.runs + modules.runs),
            ("live_constraints", in_graph + modules.live_constraints),
        ]
    }
}
