//! Makes a preference yield where meeting it would break something stronger that cannot push back.
//!
//! The planner and the cells weigh a preference against whatever may move the same variables. A check, and anything else
//! that only reads them, shows its objection after the run. The preference is then given up wholly, the weakest first.

use rustc_hash::FxHashSet;

use super::{Executor, Step};
use crate::constraint::{Operand, Role};
use crate::failure::Failure;
use crate::graph::{ConstraintId, Graph, Task, VariableId};
use crate::host::Host;
use crate::solver::Solver;
use crate::strength::Strength;

/// If giving up ever more preferences does not help, this many of them are tried one at a time.
const MOST_TRIED_ALONE: usize = 8;

/// The weakest preference among the steps of a plan so far. It would yield to a stronger check.
#[derive(Default)]
pub(crate) struct PreferencesRun(Option<Strength>);

impl PreferencesRun {
    /// Takes the next node, and gives a guard if that is such a check.
    pub fn guard_for(&mut self, graph: &Graph, node: Task) -> Option<Step> {
        for id in graph.constraints_of(node) {
            let (stated, strength) = (&graph.constraints[id], graph.constraints[id].strength());
            if stated.is_preferred_check() {
                return self.0.is_some_and(|weakest| weakest < strength).then_some(Step::Guard(id));
            }
            if !strength.is_required() && (stated.line.is_some() || stated.region.is_some()) {
                self.0 = Some(self.0.map_or(strength, |weakest| weakest.min(strength)));
            }
        }
        None
    }
}

impl Solver {
    /// Gives the failure back if no preference is to blame.
    pub(super) fn yield_to_requirements(&mut self, failure: Failure, host: &mut dyn Host) -> Result<(), Failure> {
        if !self.recovery.has_preferences {
            return Err(failure);
        }
        let (mut yielded, mut latest, mut rounds) = (Vec::new(), failure.clone(), 0);
        let mut is_least = true;
        loop {
            let count = yielded.len();
            is_least &= self.yield_upstream(&latest, 1 << rounds.min(24), &mut yielded) && rounds == 0;
            if yielded.len() == count {
                break;
            }
            rounds += 1;
            match self.meet_requirements(host) {
                Ok(()) if is_least => return Ok(()),
                Ok(()) => return self.readmit(yielded, &[], host),
                Err(Failure::Stopped) => return Err(Failure::Stopped),
                Err(next) => latest = next,
            }
        }
        if yielded.is_empty() {
            return Err(failure);
        }
        self.set_yielded(&yielded, false);
        yielded.sort_by_key(|&id| self.graph.constraints[id].strength());
        for &id in yielded.iter().take(MOST_TRIED_ALONE).skip(1) {
            self.set_yielded(&[id], true);
            if self.meets(&[], host)? {
                return Ok(());
            }
            self.set_yielded(&[id], false);
        }
        // The failure is described with the values that led to it.
        self.meet_requirements(host)
    }

    /// Has up to `count` more preferences yield to the failure, and as many to each other constraint that is broken.
    /// Returns false if two of those rest on one preference, so that more may have yielded than need to.
    fn yield_upstream(&mut self, failure: &Failure, count: usize, yielded: &mut Vec<ConstraintId>) -> bool {
        let graph = &mut self.graph;
        let is_required = |&id: &ConstraintId| graph.constraints.get(id).is_some_and(|it| it.strength().is_required());
        let first = failure.constraints();
        let is_hopeless = matches!(failure, Failure::NotANumber { .. }) || failure.is_read_only_cycle();
        if is_hopeless || !first.iter().all(is_required) {
            return true;
        }
        let others = self.recovery.broken.iter().filter(|id| !first.contains(id) && is_required(id));
        let (mut chosen, mut seen, mut are_apart) = (Vec::new(), FxHashSet::default(), true);
        let mut work_left = 4 * graph.variables.len();
        for objectors in std::iter::once(first).chain(others.map(std::slice::from_ref)) {
            let preferences = graph.preferences_behind(objectors);
            if (preferences.is_empty() && chosen.is_empty()) || work_left == 0 {
                break;
            }
            let grounds = graph.upstream_of(objectors).variables;
            work_left = work_left.saturating_sub(grounds.len());
            if preferences.iter().any(|id| seen.contains(id)) {
                are_apart = false;
                continue;
            }
            chosen.push((preferences[..count.min(preferences.len())].to_vec(), grounds));
            seen.extend(preferences);
        }
        for (preferences, grounds) in chosen {
            preferences.iter().for_each(|&id| self.graph.add_grounds(id, &grounds));
            self.set_yielded(&preferences, true);
            yielded.extend(preferences);
        }
        are_apart
    }

    /// Has the preferences that have just run yield to the stronger preferred checks that they leave false.
    pub(super) fn yield_to_preferred_checks(&mut self, host: &mut dyn Host) -> Result<(), Failure> {
        let graph = &self.graph;
        let is_check = |&id: &ConstraintId| graph.constraints.get(id).is_some_and(|it| it.is_preferred_check());
        let mut checks: Vec<_> = self.order.constraints().filter(is_check).collect();
        if checks.is_empty() {
            return Ok(());
        }
        checks.sort_by_key(|&id| std::cmp::Reverse(graph.constraints[id].strength()));
        let has_run: FxHashSet<Task> = self.order.nodes().iter().copied().collect();
        let mut holding = Vec::new();
        for check in checks {
            holding.push(check);
            if self.all_hold(&[check], host) {
                continue;
            }
            let (graph, strength) =
                (&mut self.graph, |graph: &Graph, id: ConstraintId| graph.constraints[id].strength());
            let mut weaker = graph.preferences_behind(&[check]);
            weaker.retain(|&id| {
                strength(graph, id) < strength(graph, check) && has_run.contains(&graph.task_of(id, true))
            });
            if !weaker.is_empty() {
                let grounds = graph.upstream_of(&holding).variables;
                weaker.iter().for_each(|&id| graph.add_grounds(id, &grounds));
                self.set_yielded(&weaker, true);
                if self.meets(&holding, host)? {
                    self.readmit(weaker, &holding, host)?;
                    continue;
                }
                self.set_yielded(&weaker, false);
                self.meet_requirements(host)?;
            }
            holding.pop();
        }
        Ok(())
    }

    /// Takes back as many of the preferences that have yielded as do no harm, the strongest first. They cannot all be.
    fn readmit(
        &mut self,
        mut yielded: Vec<ConstraintId>,
        checks: &[ConstraintId],
        host: &mut dyn Host,
    ) -> Result<(), Failure> {
        yielded.sort_by_key(|&id| std::cmp::Reverse(self.graph.constraints[id].strength()));
        let (mut waiting, mut is_solved) = (Vec::new(), true);
        let mut refused = Some(&yielded[..]);
        loop {
            if let Some(batch) = refused.take().filter(|batch| batch.len() > 1) {
                let (stronger, weaker) = batch.split_at(batch.len() / 2);
                waiting.extend([weaker, stronger]);
            }
            let Some(batch) = waiting.pop() else { break };
            self.set_yielded(batch, false);
            is_solved = self.meets(checks, host)?;
            if !is_solved {
                self.set_yielded(batch, true);
                refused = Some(batch);
            }
        }
        if is_solved { Ok(()) } else { self.meet_requirements(host) }
    }

    /// Solves, and tells whether the requirements and these checks hold.
    fn meets(&mut self, checks: &[ConstraintId], host: &mut dyn Host) -> Result<bool, Failure> {
        host.tick(1).map_err(|_| Failure::Stopped)?;
        match self.meet_requirements(host) {
            Err(Failure::Stopped) => Err(Failure::Stopped),
            outcome => Ok(outcome.is_ok() && self.all_hold(checks, host)),
        }
    }

    fn all_hold(&mut self, checks: &[ConstraintId], host: &mut dyn Host) -> bool {
        let (graph, scratch) = (&mut self.graph, &mut self.scratch);
        let mut executor = Executor { graph, host, edits: &[], scratch, is_settled: &|_, _| true };
        checks.iter().all(|&id| executor.holds(id).unwrap_or(false))
    }

    fn set_yielded(&mut self, preferences: &[ConstraintId], has_yielded: bool) {
        preferences.iter().for_each(|&id| self.graph.concede(id, |concession| concession.has_yielded = has_yielded));
    }
}

impl Graph {
    /// The preferences that have a say in what these constraints can only read, weakest first.
    fn preferences_behind(&self, constraints: &[ConstraintId]) -> Vec<ConstraintId> {
        let fixed = constraints.iter().map(|&id| &self.constraints[id]).flat_map(|stated| {
            let is_fixed =
                |it: &&Operand| it.read_only || stated.role == Role::Procedure || self.is_set_by_procedure(it.variable);
            stated.operands().iter().filter(is_fixed).map(|operand| operand.variable)
        });
        let upstream = self.upstream(fixed);
        let holds_its_value =
            |it: &&VariableId| self.determinant(**it).is_none() || self.variables[**it].region.is_some();
        let stays = upstream.variables.iter().filter(holds_its_value).filter_map(|&it| self.ruling_stay(it));
        let strength = |id: ConstraintId| self.constraints[id].strength();
        let mut preferences: Vec<(Strength, _)> = stays.chain(upstream.setters).map(|id| (strength(id), id)).collect();
        preferences.retain(|(strength, _)| !strength.is_required());
        preferences.sort_unstable();
        preferences.into_iter().map(|(_, id)| id).collect()
    }
}
