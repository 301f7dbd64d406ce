//! The cache of plans, by the variables assigned and the state of the graph around them.

mod build;
mod footprint;

use std::any::Any;
use std::rc::Rc;

use slotmap::{SlotMap, new_key_type};
use smallvec::SmallVec;

use footprint::Footprint;

use crate::execute::{Executor, Step};
use crate::graph::{ConstraintId, Graph, Undo, VariableId, index_of};
use crate::host::Host;
use crate::solver::Solver;
use crate::strength::Strength;

new_key_type! {
    /// Names a cached plan, until the next [`Solver::find_plan`].
    pub struct PlanId;
}

const PLANS_FOR_EACH_VARIABLE: usize = 12;
/// The cache holds this many steps and variables, plus so many for each constraint of the graph.
const BASE_BUDGET: usize = 1 << 17;
const BUDGET_FOR_EACH_CONSTRAINT: usize = 16;

/// The steps that carry out one assignment. A host may run them its own way, and keep the result in `code`.
pub struct Plan {
    edits: SmallVec<[VariableId; 2]>,
    steps: Vec<Step>,
    /// What the graph must look like wherever the plan sets a variable, and the last epochs in which it did.
    directions: Footprint<u64>,
    versions: Footprint<u32>,
    direction_epoch: u64,
    structure_epoch: u64,
    reversal: Option<Reversal>,
    /// If it edits inputs and has a cell whose equations may have several answers: what may bend the way there.
    benders: Option<Box<[ConstraintId]>>,
    /// A preference above assignments, for the same values, would come to the same.
    suits_a_wish: bool,
    size: usize,
    used: bool,
    /// How often the plan has been found.
    pub runs: u64,
    pub code: Option<Rc<dyn Any>>,
}

/// How the method graph turns when a plan is accepted.
struct Reversal {
    /// The variable that gives up its value. It must be weaker than `floor`, and than what holds up each rival.
    victim: VariableId,
    rivals: Vec<VariableId>,
    floor: Strength,
    after: Footprint<u64>,
}

impl Reversal {
    #[inline(never)]
    fn record_undoing(&self, graph: &mut Graph) {
        self.after.indexes().for_each(|index| graph.record(Undo::Determinant(index, graph.determinants[index])));
    }
}

impl Plan {
    pub fn edits(&self) -> &[VariableId] {
        &self.edits
    }

    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    /// False if the steps must be run by [`Solver::run_plan`], as they need the values from before the assignment.
    pub fn is_compilable(&self) -> bool {
        self.benders.is_none()
    }

    #[inline(always)]
    fn assigns(&self, edits: &[VariableId]) -> bool {
        self.edits.len() == edits.len() && self.edits.iter().zip(edits).all(|(own, other)| own == other)
    }

    /// False for good once a constraint around the plan has come or gone.
    #[inline]
    fn is_current(&mut self, graph: &Graph) -> bool {
        let is_current = self.structure_epoch == graph.structure_epoch || self.versions.matches(&graph.versions);
        if is_current {
            self.structure_epoch = graph.structure_epoch;
        }
        is_current
    }

    #[inline(always)]
    fn fits(&mut self, graph: &Graph) -> bool {
        if self.direction_epoch != graph.direction_epoch && !self.directions.matches(&graph.determinants) {
            return false;
        }
        self.direction_epoch = graph.direction_epoch;
        self.reversal.as_ref().is_none_or(|it| graph.is_weakest(it.victim, &it.rivals, it.floor))
    }
}

#[derive(Default)]
pub(crate) struct PlanCache {
    plans: SlotMap<PlanId, Plan>,
    /// By the position of the first variable assigned, oldest first.
    by_variable: Vec<SmallVec<[PlanId; 2]>>,
    size: usize,
}

impl PlanCache {
    #[inline(always)]
    fn look_up(&mut self, graph: &Graph, edits: &[VariableId]) -> Option<PlanId> {
        for &id in self.by_variable.get(index_of(edits[0]))?.iter().rev() {
            let plan = &mut self.plans[id];
            if plan.assigns(edits) && plan.is_current(graph) && plan.fits(graph) {
                (plan.runs, plan.used) = (plan.runs + 1, true);
                return Some(id);
            }
        }
        None
    }

    fn drop_outdated(&mut self, graph: &Graph, variable: VariableId) {
        let Some(candidates) = self.by_variable.get_mut(index_of(variable)) else { return };
        candidates.retain(|&mut id| {
            let is_current = self.plans[id].is_current(graph);
            if !is_current {
                self.size -= self.plans.remove(id).map_or(0, |plan| plan.size);
            }
            is_current
        });
    }

    fn insert(&mut self, plan: Plan, budget: usize) -> PlanId {
        // The first sweep spares the plans that have been found since the last.
        for _ in 0..2 {
            if self.size + plan.size > budget {
                self.sweep();
            }
        }
        let index = index_of(plan.edits[0]);
        if index >= self.by_variable.len() {
            self.by_variable.resize(index + 1, SmallVec::new());
        }
        if self.by_variable[index].len() == PLANS_FOR_EACH_VARIABLE {
            let oldest = self.by_variable[index].remove(0);
            self.remove(oldest);
        }
        self.size += plan.size;
        let id = self.plans.insert(Plan { used: false, ..plan });
        self.by_variable[index].push(id);
        id
    }

    fn sweep(&mut self) {
        self.plans.retain(|id, plan| {
            if !plan.used {
                self.size -= plan.size;
                self.by_variable[index_of(plan.edits[0])].retain(|other| *other != id);
            }
            std::mem::take(&mut plan.used)
        });
    }

    fn remove(&mut self, id: PlanId) {
        self.size -= self.plans.remove(id).map_or(0, |plan| plan.size);
    }

    pub fn forget(&mut self, variable: VariableId) {
        let own = self.by_variable.get_mut(index_of(variable)).map(std::mem::take).unwrap_or_default();
        own.into_iter().for_each(|id| self.remove(id));
    }
}

impl Solver {
    /// The plan for assigning to these distinct variables, if one pass can do it. Ask between statements.
    #[inline(always)]
    pub fn find_plan(&mut self, edits: &[VariableId]) -> Option<PlanId> {
        if edits.is_empty() {
            return None;
        }
        self.plans.look_up(&self.graph, edits).or_else(|| self.make_plan(edits))
    }

    /// Whether there is a plan for these variables, and a run of it that succeeds also gives what a `once` would whose
    /// equations, at medium priority or above, give them the same values.
    #[doc(hidden)]
    pub fn can_wish_by_plan(&mut self, edits: &[VariableId]) -> bool {
        self.find_plan(edits).is_some_and(|id| {
            let plan = &mut self.plans.plans[id];
            // The run that follows is the one that counts.
            plan.runs = plan.runs.saturating_sub(1);
            plan.suits_a_wish
        })
    }

    #[inline(never)]
    fn make_plan(&mut self, edits: &[VariableId]) -> Option<PlanId> {
        let graph = &mut self.graph;
        self.plans.drop_outdated(graph, edits[0]);
        if graph.has_constants_to_fold() {
            return None;
        }
        let seen = graph.new_mark();
        for &edited in edits {
            let variable = &mut graph.variables[edited];
            if variable.hold.nil
                || graph.grounds.contains(edited)
                || std::mem::replace(&mut variable.mark, seen) == seen
            {
                return None;
            }
        }
        let path = match edits {
            _ if edits.iter().all(|&edited| graph.determinant(edited).is_none()) => None,
            [edited] => Some(graph.find_path(*edited)?),
            _ => return None,
        };
        // The search may have raised the walkabout strengths that stood in the way of a cached plan.
        if let Some(known) = path.as_ref().and_then(|_| self.plans.look_up(&self.graph, edits)) {
            return Some(known);
        }
        let plan = self.build_plan(edits, path)?;
        Some(self.plans.insert(plan, BASE_BUDGET + BUDGET_FOR_EACH_CONSTRAINT * self.graph.constraints.len()))
    }

    #[inline]
    pub fn plan(&self, id: PlanId) -> &Plan {
        &self.plans.plans[id]
    }

    pub fn plan_mut(&mut self, id: PlanId) -> &mut Plan {
        &mut self.plans.plans[id]
    }

    /// Assigns the values and runs every step, in a transaction. After false, roll back and take the general path.
    pub fn run_plan(&mut self, id: PlanId, values: &[f64], host: &mut dyn Host) -> bool {
        for (&variable, &value) in self.plans.plans[id].edits.iter().zip(values) {
            self.graph.write(variable, value, host);
            self.graph.set_anchor(variable, value);
        }
        self.graph.following = self.plan(id).benders.is_some();
        let has_run = (0..self.plan(id).steps.len()).all(|index| match &self.plans.plans[id].steps[index] {
            Step::Compute { constraint, output, formula } => {
                self.graph.compute(*constraint, *output, formula, &mut self.scratch, host)
            }
            &Step::Copy { from, to } => {
                self.graph.write(to, host.get(from), host);
                true
            }
            _ => self.run_step(id, index, host),
        });
        self.graph.following = false;
        has_run && self.plan(id).benders.as_ref().is_none_or(|benders| self.graph.bend(benders, host) <= 1.0)
    }

    /// Runs one step of a plan, in a transaction, and tells whether the plan may go on.
    #[inline]
    pub fn run_step(&mut self, id: PlanId, index: usize, host: &mut dyn Host) -> bool {
        let plan = &self.plans.plans[id];
        let (graph, scratch) = (&mut self.graph, &mut self.scratch);
        let mut executor = Executor { graph, host, edits: &plan.edits, scratch, is_settled: &|_, _| false };
        let epoch = executor.graph.structure_epoch;
        if executor.run(&plan.steps[index]).is_err() || self.graph.structure_epoch != epoch {
            return false;
        }
        match plan.steps[index] {
            Step::Cell(region) if plan.edits.iter().any(|&it| self.graph.variables[it].region == Some(region)) => {
                !self.can_pull_back(region, host)
            }
            _ => true,
        }
    }

    /// Records that a plan has run: turns the method graph, and ranks the variables as assigned.
    #[inline(always)]
    pub fn accept_plan(&mut self, id: PlanId) {
        self.stats.solves += 1;
        let (graph, plan) = (&mut self.graph, &self.plans.plans[id]);
        let edits = plan.edits.as_slice();
        if let Some(reversal) = &plan.reversal {
            // Stakes that are at the top along the whole path hold whichever way it runs.
            graph.raise_stake(edits[0], Strength::REQUIRED);
            if graph.depth > 0 {
                reversal.record_undoing(graph);
            }
            reversal.after.write(&mut graph.determinants);
            graph.direction_epoch += 1;
        }
        for &variable in edits.iter().rev() {
            self.stamp += 1;
            graph.rank_as_assigned(variable, self.stamp);
        }
    }

    /// Outdates the plans that have this constraint among their steps.
    pub fn outdate_plans_through(&mut self, constraint: ConstraintId) {
        self.graph.bump_operands(constraint);
    }

    /// Outdates the plans that set this variable.
    pub fn outdate_plans(&mut self, variable: VariableId) {
        self.graph.bump(variable);
    }
}
