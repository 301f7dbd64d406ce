//! The one type through which the machine reaches the constraints.

mod assign;
mod backwards;
mod collect;
mod explain;
mod graph;
mod inputs;
mod inspect;
mod once;
mod plotting;
mod pull;
mod searches;
mod statements;
mod warnings;

use holdfast_runtime::Solver;

pub(crate) use backwards::Question;
pub use graph::{ConstraintInfo, Edge, Graph, GraphConstraint, GraphPlace};
pub use inspect::{InspectedBlock, Inspection, Undetermined};
pub(crate) use searches::SearchId;

use super::Machine;
use super::compiled::{Modules, Plans, Trials};
use super::motion::{Dynamics, Integration};
use super::places::{ObservationId, Observer, Places, READ_BYTES, WatcherId};
use super::reports::Reporter;
use super::stating::Structure;
use super::transaction::{SolveLog, Transactor};
use crate::error::Fallible;
use crate::memory::{Place, Value};
use crate::world::World;
use searches::Searches;

/// Every constraint of one program. A method that takes the machine may run its code, in pure mode.
pub(crate) struct Constraints {
    network: Network,
    plans: Plans,
    modules: Modules,
    trials: Trials,
    searches: Searches,
    kept: backwards::Kept,
}

/// What a transaction works on.
#[derive(Default)]
struct Network {
    solver: Solver,
    places: Places,
    structure: Structure,
    log: SolveLog,
}

impl Network {
    #[inline(always)]
    fn transactor<'a>(&'a mut self, machine: &'a mut dyn Machine) -> Transactor<'a> {
        Transactor::new(machine, &mut self.solver, &mut self.places, &mut self.structure, &mut self.log)
    }

    fn reporter<'a>(&'a self, world: &'a World) -> Reporter<'a> {
        Reporter::new(world, &self.solver, &self.places, &self.structure, Default::default())
    }
}

/// A watcher's hold on what its subject has read.
pub(crate) struct Observation(ObservationId);

impl Constraints {
    pub fn new(may_compile: bool) -> Self {
        let (network, modules, trials, searches, kept) = Default::default();
        Self { network, plans: Plans::new(may_compile), modules, trials, searches, kept }
    }

    /// The shortest path to a place from a top-level name.
    pub fn name_of(&self, world: &World, place: Place) -> String {
        self.network.reporter(world).name_of(place)
    }

    /// Has a watcher woken when any place changes that has been read since the log was `logged` long.
    pub fn observe_reads(&mut self, machine: &mut dyn Machine, watcher: WatcherId, logged: usize) -> Observation {
        let (world, places) = (machine.world_mut(), &mut self.network.places);
        world.charge_working_memory(READ_BYTES * (world.reads.len() - logged));
        let observation = places.begin_observation(Observer::Watcher(watcher));
        world.reads.drain(logged..).for_each(|place| places.observe(place, observation));
        self.network.transactor(machine).tidy();
        Observation(observation)
    }

    pub fn end_observation(&mut self, observation: Observation) {
        self.network.places.end_observation(observation.0);
    }

    #[inline(always)]
    pub fn has_woken_watchers(&self) -> bool {
        self.network.places.has_woken_watchers()
    }

    pub fn next_woken_watcher(&mut self) -> Option<WatcherId> {
        self.network.places.next_woken_watcher()
    }

    /// `handlers` has the condition of each enabled `when`, and whether it held when last looked at.
    pub fn integrate_to_event(
        &mut self,
        machine: &mut dyn Machine,
        integration: &mut Integration,
        handlers: &[(Value, bool)],
    ) -> Fallible<()> {
        let tx = self.network.transactor(machine);
        integration.go_to_event(&mut Dynamics::new(tx, &mut self.plans, &mut self.trials, handlers))
    }

    /// Whether any constraint has compared an object in a place whole, through its class's `==`.
    pub fn compares_objects(&self) -> bool {
        self.network.structure.has_ever_compared()
    }

    /// Whether any constraint states a rate of change.
    pub fn has_rates(&self, world: &World) -> bool {
        world.rates.all().any(|(_, rate)| self.network.places.named(rate, &self.network.solver).is_some())
    }

    pub fn on_progress(&mut self, report: Box<dyn FnMut(u64)>) {
        self.network.log.on_progress(report);
    }

    pub fn expect_explanations(&mut self) {
        self.network.places.keep_sites();
    }

    pub fn record_plans(&mut self) {
        self.plans.listings_mut().start();
    }

    pub fn recorded_plans(&self) -> &[String] {
        self.plans.listings().all()
    }

    /// The counters by name. That of live constraints is right only after a collection.
    pub fn stats(&self) -> Vec<(&'static str, u64)> {
        let Network { solver, structure, .. } = &self.network;
        let in_graph = structure.all_pieces().filter(|&piece| !structure.piece(piece).is_helper).count() as u64;
        let ((plans, plan_runs), (moves, move_runs)) = (self.plans.counts(), self.modules.counts());
        vec![
            ("solves", solver.stats().solves + move_runs),
            ("plans_built", solver.stats().plans_built + moves),
            ("plans_compiled", plans + moves),
            ("compiled_runs", plan_runs + move_runs),
            ("live_constraints", in_graph + self.modules.live_constraints()),
        ]
    }
}
