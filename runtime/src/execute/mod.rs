//! The general path of a solve: plan, run what lies downstream, and mend what goes wrong.
//!
//! Propagation is tried first. A guard that fails, or a formula with no value, grows a cell, and the run starts again.

mod following;
mod foresight;
mod lines;
mod loops;
mod nil;
mod procedures;
mod push;
mod recipe;
mod recovery;
mod step;
mod yielding;

use std::cell::{Cell, OnceCell, RefCell};

use rustc_hash::{FxHashMap, FxHashSet};

pub use recipe::Recipe;
pub(crate) use recovery::Recovery;
pub use step::Step;
pub(crate) use step::{Executor, Fault, agree};
pub(crate) use yielding::PreferencesRun;

use crate::constraint::Role;
use crate::failure::{Failure, Judgement};
use crate::graph::{ConstraintId, Graph, Order, Task, VariableId};
use crate::host::Host;
use crate::planner::constraints_in;
use crate::regions::Extent;
use crate::solver::Solver;

/// After this many rounds a cell takes in all linear equations around it, rather than one more inequality a round.
const CAUTIOUS_ROUNDS: u64 = 2;
/// Procedures whose reads have not settled after this many rounds are given up.
const MOST_REREADS: usize = 1000;
/// Tracing a guard takes time in proportion to what is upstream, so only the first few that fail are traced.
const MOST_TRACED: usize = 8;
const STEPS_BETWEEN_TICKS: usize = 1 << 10;

impl Solver {
    fn solve_as_planned(&mut self, host: &mut dyn Host) -> Result<(), Failure> {
        let mut order = std::mem::take(&mut self.order);
        let mut rereads = 0;
        let mut round = 0;
        let outcome = loop {
            if round > 0 && host.tick(round).is_err() {
                break Err(Failure::Stopped);
            }
            round += 1;
            self.prepare(host, &mut order, true);
            if self.planner.is_stopped {
                break Err(Failure::Stopped);
            }
            if self.reshape_regions(&order) {
                continue;
            }
            let faults = self.run_in_order(&order, host);
            let is_new = |id| round == 1 && self.graph.pending.unmet.contains(&id);
            let is_solved = match faults[..] {
                [Fault::Violated(id)] if is_new(id) => self.push_aside(id, &mut order, host),
                _ => faults.is_empty(),
            };
            if is_solved {
                let pending = &mut self.graph.pending;
                pending.unmet.clear();
                pending.moved.clear();
                pending.woken.clear();
                break Ok(());
            }
            self.graph.doubt_written();
            self.recovery.broken.clear();
            self.recovery.broken.extend(faults.iter().filter_map(|fault| match *fault {
                Fault::Violated(id) | Fault::Failed(Failure::Raised(id)) => Some(id),
                _ => None,
            }));
            if let Some(&Fault::Reread(id)) = faults.iter().find(|fault| matches!(fault, Fault::Reread(_))) {
                rereads += 1;
                if rereads > MOST_REREADS {
                    break Err(Failure::read_only_cycle(vec![id]));
                }
            }
            let foreseen = self.graph.foresee(&faults, &order, round);
            if let Err(failure) = self.mend(faults, round, host) {
                break Err(failure);
            }
            self.graph.forestall(foreseen, self.statement);
        };
        self.order = order;
        outcome
    }

    /// Takes the place of [`Solver::solve`]: plans for the changes made so far, and gives the steps without running
    /// them. They hold for any values. `None` if a cell or a cycle is among them.
    pub fn outline(&mut self, host: &mut dyn Host) -> Option<Vec<Step>> {
        let mut order = Order::default();
        self.prepare(host, &mut order, false);
        self.graph.drop_pending();
        let (mut steps, mut preferences) = (Vec::new(), PreferencesRun::default());
        if self.graph.grounds.is_stirred() {
            return None;
        }
        for group in order.groups() {
            let &[node @ Task::Constraint(id)] = group else { return None };
            let stated = &self.graph.constraints[id];
            if stated.thwarted || stated.has_conceded() {
                return None;
            }
            steps.extend(self.graph.step_for(node).ok()?.or(preferences.guard_for(&self.graph, node)));
        }
        Some(steps)
    }

    /// Settles the method graph and the regions, and sorts what must run. Unless that is `for_these_values` alone, it
    /// includes what happens to hold already.
    fn prepare(&mut self, host: &mut dyn Host, order: &mut Order, for_these_values: bool) {
        self.graph.settle_nils(host);
        self.plan_and_enclose(host, order, for_these_values);
        let graph = &mut self.graph;
        // What an earlier attempt or solve of this statement pushed aside, and nothing pushes now, goes back.
        for index in 0..graph.written.len() {
            let variable = graph.written[index];
            let keeps_its_value = graph.determinant(variable).is_none() || graph.is_pinned(variable);
            let anchor = graph.anchor(variable, host);
            if keeps_its_value
                && graph.variables[variable].region.is_none()
                && anchor.to_bits() != host.get(variable).to_bits()
            {
                graph.write(variable, anchor, host);
                graph.pending.moved.push(variable);
            }
        }
        for index in (0..graph.pending.unmet.len()).rev() {
            let id = graph.pending.unmet[index];
            let is_attached = graph.constraints.get(id).is_some_and(|stated| stated.attached);
            if is_attached && !(for_these_values && graph.changes_nothing(id, host, &mut self.scratch)) {
                self.sorter.seed(graph.task_of(id, true));
            }
        }
        for &variable in &graph.pending.moved {
            self.sorter.seed_readers(graph, variable, true);
            let holder = graph.determinant(variable).map(|id| graph.task_of(id, true));
            holder
                .into_iter()
                .chain(graph.variables[variable].region.map(Task::Region))
                .for_each(|it| self.sorter.seed(it));
        }
        for &region in &graph.pending.woken {
            if graph.regions.get(region).is_some_and(|region| region.alive) {
                self.sorter.seed(Task::Region(region));
            }
        }
        self.sorter.sort(graph, true, order);
        self.stats.plans_built += u64::from(!order.nodes().is_empty());
    }

    pub(crate) fn plan_and_enclose(&mut self, host: &mut dyn Host, order: &mut Order, may_stop: bool) {
        loop {
            self.graph.fold_constants();
            self.graph.settle_nils(host);
            self.plan_and_enclose_once(host, order, may_stop);
            if self.planner.is_stopped || !self.graph.has_constants_to_fold() {
                return;
            }
        }
    }

    fn plan_and_enclose_once(&mut self, host: &mut dyn Host, order: &mut Order, may_stop: bool) {
        let in_cycles = self.planner.plan(&mut self.graph, host, may_stop);
        self.graph.close_regions(self.statement);
        if in_cycles.is_empty() {
            return;
        }
        in_cycles.into_iter().for_each(|id| self.sorter.seed(Task::Constraint(id)));
        self.sorter.sort(&self.graph, false, order);
        for cycle in order.groups().filter(|group| group.len() > 1) {
            if self.graph.as_loop(cycle).is_none() {
                self.graph.enclose(&constraints_in(cycle), self.statement);
            }
        }
    }

    /// Drops the makeshift regions of earlier statements, and makes one region of those that feed each other.
    fn reshape_regions(&mut self, order: &Order) -> bool {
        if self.graph.regions.is_empty() {
            return false;
        }
        let mut changed = false;
        for &node in order.nodes() {
            if let Task::Region(id) = node
                && self.graph.regions[id].born != self.statement
                && self.graph.is_makeshift(id)
            {
                self.graph.dissolve(id);
                changed = true;
            }
        }
        for group in order.groups().filter(|group| group.len() > 1) {
            let representative = |node: &Task| match *node {
                Task::Region(id) => self.graph.members(id).next(),
                Task::Constraint(id) => Some(id).filter(|&id| self.graph.constraints[id].role != Role::Procedure),
            };
            let is_left_alone = changed || self.graph.as_loop(group).is_some();
            let seeds: Vec<_> =
                if is_left_alone { Vec::new() } else { group.iter().filter_map(representative).collect() };
            if seeds.len() > 1 {
                self.graph.absorb(&seeds, Extent::Upstream, self.statement);
                changed = true;
            }
        }
        changed
    }

    /// Runs every step that does not depend on one that failed.
    fn run_in_order(&mut self, order: &Order, host: &mut dyn Host) -> Vec<Fault> {
        let progress =
            RunPosition { order, group: Cell::new(0), positions: OnceCell::new(), spoiled: RefCell::default() };
        let is_settled = |graph: &Graph, variable| progress.is_settled(graph, variable);
        let (graph, edits, scratch) = (&mut self.graph, &self.edits, &mut self.scratch);
        let mut executor = Executor { graph, host, edits, scratch, is_settled: &is_settled };
        let mut faults = Vec::new();
        for (position, group) in order.groups().enumerate() {
            progress.group.set(position);
            if position % STEPS_BETWEEN_TICKS == STEPS_BETWEEN_TICKS - 1 && executor.host.tick(position as u64).is_err()
            {
                return vec![Failure::Stopped.into()];
            }
            if !faults.is_empty() && progress.reads_spoiled(executor.graph, group) {
                progress.spoil(executor.graph, group);
                continue;
            }
            let region = group.iter().find_map(|node| if let Task::Region(id) = node { Some(*id) } else { None });
            let outcome = match (group, region) {
                (&[_], Some(region)) if let Some(reach) = executor.graph.reach_of(region, executor.host) => {
                    executor.solve_loop(&reach)
                }
                (&[node], _) => {
                    executor.graph.step_for(node).and_then(|step| step.map_or(Ok(()), |it| executor.run(&it)))
                }
                _ if let Some(cycle) = executor.graph.as_loop(group) => executor.solve_loop(&cycle),
                (_, Some(region)) => executor.solve_in_stages(region, constraints_in(group)),
                (_, None) => Err(Failure::read_only_cycle(constraints_in(group)).into()),
            };
            if let Err(fault) = outcome {
                progress.spoil(executor.graph, group);
                faults.push(fault);
            }
        }
        faults
    }

    /// Changes the graph so that another run may do better, or gives the failure that stands.
    fn mend(&mut self, faults: Vec<Fault>, round: u64, host: &mut dyn Host) -> Result<(), Failure> {
        let (graph, statement) = (&mut self.graph, self.statement);
        let extent = if round > CAUTIOUS_ROUNDS { Extent::Linear } else { Extent::Upstream };
        let (mut mended, mut failures, mut for_want_of_better) = (false, Vec::new(), Vec::new());
        for fault in faults {
            match fault {
                Fault::Failed(Failure::Stopped) => return Err(Failure::Stopped),
                Fault::Failed(failure) => failures.push(failure),
                Fault::Reread(id) => {
                    graph.pending.unmet.push(id);
                    graph.pending.rerouted.push(id);
                    mended = true;
                }
                Fault::Implicit(id) => {
                    graph.enclose(&[id], statement);
                    mended = true;
                }
                Fault::Narrow(region) => {
                    graph.absorb(&graph.constraints_around(region), Extent::Whole, statement);
                    mended = true;
                }
                Fault::Undefined(id) => for_want_of_better.push(id),
                Fault::Singular(region) => for_want_of_better.extend(graph.members(region).next()),
                Fault::Violated(id) => {
                    let stated = &graph.constraints[id];
                    let verdict = if stated.region.is_some() || !stated.strength().is_required() {
                        Judgement::NeedsCell
                    } else if failures.len() < MOST_TRACED {
                        graph.judge(id)
                    } else {
                        continue;
                    };
                    match verdict {
                        Judgement::Failed(failure) => failures.push(failure),
                        Judgement::NeedsCell => {
                            graph.absorb(&[id], extent, statement);
                            mended = true;
                        }
                    }
                }
            }
        }
        // An inequality that has just been taken in may keep a formula within its domain, which is far cheaper.
        if !mended {
            for_want_of_better.iter().for_each(|&id| graph.absorb(&[id], Extent::Whole, statement));
        }
        match failures.into_iter().next().filter(|_| !mended && for_want_of_better.is_empty()) {
            Some(Failure::Conflict(conflict)) if graph.is_due_to_a_cycle(&conflict) => {
                Err(Failure::read_only_cycle(conflict.constraints))
            }
            Some(Failure::Conflict(mut conflict)) => {
                graph.add_constants(&mut conflict, host);
                graph.add_causes(&mut conflict);
                Err(Failure::Conflict(conflict))
            }
            Some(failure) => Err(failure),
            None => Ok(()),
        }
    }
}

/// How far a run has come, and which variables it could not set.
struct RunPosition<'a> {
    order: &'a Order,
    group: Cell<usize>,
    positions: OnceCell<FxHashMap<Task, usize>>,
    spoiled: RefCell<FxHashSet<VariableId>>,
}

impl RunPosition<'_> {
    fn is_settled(&self, graph: &Graph, variable: VariableId) -> bool {
        let region = graph.variables[variable].region.map(Task::Region);
        let Some(setter) = region.or(graph.determinant(variable).map(Task::Constraint)) else { return true };
        let positions = self.positions.get_or_init(|| {
            self.order.groups().enumerate().flat_map(|(at, group)| group.iter().map(move |&node| (node, at))).collect()
        });
        positions.get(&setter).is_none_or(|&at| at < self.group.get()) && !self.spoiled.borrow().contains(&variable)
    }

    fn reads_spoiled(&self, graph: &Graph, group: &[Task]) -> bool {
        let spoiled = self.spoiled.borrow();
        let reads = |id: ConstraintId| graph.constraints[id].operands().iter().any(|it| spoiled.contains(&it.variable));
        !spoiled.is_empty()
            && group.iter().any(|node| match *node {
                Task::Constraint(id) => reads(id),
                Task::Region(id) => graph.members(id).any(reads),
            })
    }

    fn spoil(&self, graph: &Graph, group: &[Task]) {
        let mut spoiled = self.spoiled.borrow_mut();
        for node in group {
            match *node {
                Task::Constraint(id) => spoiled.extend(graph.outputs(id).map(|(_, output)| output)),
                Task::Region(id) => spoiled.extend(graph.unknowns(id)),
            }
        }
    }
}
