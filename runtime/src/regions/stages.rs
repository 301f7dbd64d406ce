//! Solves a region that reads its own variables as read-only inputs.
//!
//! Such an input is settled first, by the constraints that do not depend on its reader, and is then fixed. Each stage
//! solves what is not waiting, and fixes the inputs that nothing still waiting could have a say in.

use rustc_hash::FxHashSet;

use super::Model;
use crate::constraint::Role;
use crate::execute::{Executor, Fault};
use crate::failure::Failure;
use crate::graph::{ConstraintId, Graph, RegionId, VariableId};

struct Stages {
    region: RegionId,
    /// The procedures that lead from the region back into it, and have yet to run.
    procedures: Vec<ConstraintId>,
    fixed: FxHashSet<VariableId>,
}

impl Executor<'_> {
    /// Whether every wish in a region is met already, as is usual in the second solve of a `once`. Stages are built
    /// afresh each time, which makes this worth asking. A new member must have its turn, as it may close a cycle.
    pub fn is_at_rest(&mut self, region: RegionId) -> bool {
        let (graph, host) = (&*self.graph, &*self.host);
        let is_member = |id: &ConstraintId| graph.constraints.get(*id).is_some_and(|it| it.region == Some(region));
        let is_unmoved = |variable| host.get(variable) == graph.anchor(variable, host);
        if graph.pending.unmet.iter().any(is_member) || !graph.unknowns(region).all(is_unmoved) {
            return false;
        }
        graph.members(region).collect::<Vec<_>>().into_iter().all(|id| {
            !matches!(self.graph.constraints[id].role, Role::Objective | Role::Search)
                && self.holds(id).unwrap_or(false)
        })
    }

    pub fn solve_in_stages(&mut self, region: RegionId, procedures: Vec<ConstraintId>) -> Result<(), Fault> {
        let mut stages = Stages { region, procedures, fixed: FxHashSet::default() };
        loop {
            while let Some(ready) = stages.procedures.iter().position(|&id| !stages.waits(self.graph, id)) {
                let id = stages.procedures.remove(ready);
                self.run_procedure(id)?;
            }
            let candidates = self.graph.members(region).chain(stages.procedures.iter().copied());
            let readers: Vec<_> = candidates.filter(|&id| stages.waits(self.graph, id)).collect();
            let (blocked, unsettled) = downstream(self.graph, &readers, region);
            let mut model = Model::default();
            for variable in self.graph.unknowns(region) {
                if !stages.fixed.contains(&variable) && !unsettled.contains(&variable) {
                    model.add_unknown(self.graph, variable);
                }
            }
            for member in self.graph.members(region).filter(|member| !blocked.contains(member)) {
                model.add_row(self.graph, member, self.graph.constraints[member].strength().is_required());
            }
            model.solve(self.graph, self.edits, self.host)?;
            if readers.is_empty() {
                return Ok(());
            }
            let ready = stages.ready_inputs(self.graph, &readers, &unsettled);
            if ready.is_empty() {
                return Err(Failure::read_only_cycle(readers).into());
            }
            stages.fixed.extend(ready);
        }
    }
}

impl Stages {
    /// The inputs of a constraint that are not settled yet.
    fn awaited<'a>(&'a self, graph: &'a Graph, id: ConstraintId) -> impl Iterator<Item = VariableId> + 'a {
        let stated = &graph.constraints[id];
        let awaits = move |operand: &&crate::Operand| match graph.determinant(operand.variable) {
            Some(holder) if self.procedures.contains(&holder) => holder != id,
            _ => {
                (operand.read_only || stated.role == Role::Procedure)
                    && graph.variables[operand.variable].region == Some(self.region)
                    && !self.fixed.contains(&operand.variable)
            }
        };
        stated.operands().iter().filter(awaits).map(|operand| operand.variable)
    }

    fn waits(&self, graph: &Graph, id: ConstraintId) -> bool {
        self.awaited(graph, id).next().is_some()
    }

    fn ready_inputs(
        &self,
        graph: &Graph,
        readers: &[ConstraintId],
        unsettled: &FxHashSet<VariableId>,
    ) -> Vec<VariableId> {
        let awaited = readers.iter().flat_map(|&id| self.awaited(graph, id));
        let mut inputs: Vec<_> = awaited.filter(|input| !unsettled.contains(input)).collect();
        inputs.sort_by_key(|&input| graph.variables[input].age);
        let direct: FxHashSet<_> = readers.iter().flat_map(|&id| graph.constraints[id].movable()).collect();
        let reached = self.reach(graph, &direct, &inputs.iter().copied().collect());
        for contested in [&reached, &direct] {
            let free: Vec<_> = inputs.iter().copied().filter(|input| !contested.contains(input)).collect();
            if !free.is_empty() {
                return free;
            }
        }
        inputs.truncate(1);
        inputs
    }

    /// The variables that could be pushed from `start`, without passing through one that is or will be fixed.
    fn reach(
        &self,
        graph: &Graph,
        start: &FxHashSet<VariableId>,
        inputs: &FxHashSet<VariableId>,
    ) -> FxHashSet<VariableId> {
        let mut reached = start.clone();
        let mut stack: Vec<_> = start.iter().copied().collect();
        while let Some(variable) = stack.pop() {
            if self.fixed.contains(&variable) || (inputs.contains(&variable) && !start.contains(&variable)) {
                continue;
            }
            for used in graph.variables[variable].uses.iter().filter(|used| !used.read_only) {
                let stated = &graph.constraints[used.constraint];
                if stated.region == Some(self.region) {
                    stack.extend(stated.movable().filter(|&next| reached.insert(next)));
                }
            }
        }
        reached
    }
}

/// The constraints that depend on the readers in the method graph, readers included, and the variables they set.
fn downstream(
    graph: &Graph,
    readers: &[ConstraintId],
    region: RegionId,
) -> (FxHashSet<ConstraintId>, FxHashSet<VariableId>) {
    let mut blocked: FxHashSet<_> = readers.iter().copied().collect();
    let mut unsettled = FxHashSet::default();
    let mut stack = readers.to_vec();
    while let Some(id) = stack.pop() {
        for (_, output) in graph.outputs(id) {
            unsettled.insert(output);
            let users = graph.variables[output].uses.iter().map(|used| used.constraint);
            stack.extend(users.filter(|&user| graph.constraints[user].region == Some(region) && blocked.insert(user)));
        }
    }
    (blocked, unsettled)
}
