//! Regions: which part of the graph each cell covers.
//!
//! The method graph knows only equations. A region lies over it where propagation is not enough, owns some variables,
//! and runs as one node of a plan.

mod findings;
mod growth;
mod model;
mod resident;
mod stages;

pub use findings::Diagnosis;
pub(crate) use findings::Findings;
pub(crate) use model::Model;

use crate::constraint::{Form, Role};
use crate::graph::{ConstraintId, Graph, RegionId, Undo, VariableId};

/// How far a region reaches. Each covers more than the one before.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Extent {
    /// One cycle of equations, or one equation with no formula for its output. All else is input.
    Square,
    /// Linear inequalities and everything upstream of them. That is enough, because whatever SkyBlue left unenforced
    /// is already decided by stronger entries, and whatever it enforced downstream can still be met exactly.
    Upstream,
    /// The same, with all the linear equations around it, so that a long row of inequalities is found in one go.
    Linear,
    /// Everything connected. Needed where counting equations says too little: singular, nonlinear or finite systems.
    Whole,
}

pub(crate) struct Region {
    pub alive: bool,
    pub extent: Extent,
    /// The statement that made it.
    pub born: u64,
    /// These only grow during a transaction. An entry counts while its own `region` points here.
    variables: Vec<VariableId>,
    members: Vec<ConstraintId>,
    /// The members that have left, and those that propagation could not have enforced.
    departed: usize,
    riders: usize,
    /// Built on demand, and dropped whenever that is simpler than keeping it in step.
    pub model: Option<Box<Model>>,
}

impl Region {
    pub fn note_strength_change(&mut self, variable: VariableId) {
        if let Some(model) = &mut self.model {
            model.note_strength_change(variable);
        }
    }
}

impl Graph {
    pub fn unknowns(&self, id: RegionId) -> impl Iterator<Item = VariableId> + '_ {
        let owned = move |variable: &VariableId| self.variables.get(*variable).is_some_and(|it| it.region == Some(id));
        self.regions[id].variables.iter().copied().filter(owned)
    }

    pub fn members(&self, id: RegionId) -> impl Iterator<Item = ConstraintId> + '_ {
        let owned = move |member: &ConstraintId| self.constraints.get(*member).is_some_and(|it| it.region == Some(id));
        self.regions[id].members.iter().copied().filter(owned)
    }

    /// Whether a region stands in for propagation that failed on the values of the moment, and should be given up
    /// when they change. Linear cells are fast and exact enough to keep, and some members always need a cell.
    pub fn is_makeshift(&self, id: RegionId) -> bool {
        let members = || self.members(id).map(|member| &self.constraints[member]);
        self.regions[id].extent == Extent::Whole
            && members().any(|stated| stated.form > Form::Linear)
            && !members().any(|stated| matches!(stated.role, Role::Objective | Role::Search))
    }

    fn new_region(&mut self, extent: Extent, born: u64) -> RegionId {
        let (variables, members) = (Vec::new(), Vec::new());
        let region = Region { alive: true, extent, born, variables, members, departed: 0, riders: 0, model: None };
        let id = self.regions.insert(region);
        self.record(Undo::RegionMade(id));
        self.pending.woken.push(id);
        id
    }

    fn end_region(&mut self, id: RegionId) {
        self.regions[id].alive = false;
        self.record(Undo::RegionEnded(id));
    }

    /// Hands a region's constraints back to propagation.
    pub fn dissolve(&mut self, id: RegionId) {
        for variable in self.unknowns(id).collect::<Vec<_>>() {
            self.place_variable(variable, None);
        }
        for member in self.members(id).collect::<Vec<_>>() {
            self.place_constraint(member, None);
            self.pending.unmet.push(member);
            self.pending.rerouted.push(member);
        }
        self.end_region(id);
    }

    /// Takes a constraint that is being removed out of its region.
    pub fn leave_region(&mut self, constraint: ConstraintId) {
        let Some(id) = self.constraints[constraint].region else { return };
        self.place_constraint(constraint, None);
        let region = &mut self.regions[id];
        if region.riders == 0 {
            return self.dissolve(id);
        }
        if region.model.as_mut().is_some_and(|model| !model.remove_row(constraint)) {
            region.model = None;
        }
        self.pending.woken.push(id);
    }

    /// Called before and after a constraint's method changes.
    pub fn note_method_change(&mut self, id: ConstraintId) {
        if self.regions.is_empty() {
            return;
        }
        let stated = &self.constraints[id];
        let mut outdated: Vec<_> =
            stated.region.filter(|&it| self.regions[it].extent == Extent::Square).into_iter().collect();
        for (_, output) in self.outputs(id).collect::<Vec<_>>() {
            let variable = &self.variables[output];
            if stated.role == Role::Procedure {
                // A procedure's output is an input to a cell, and otherwise an unknown.
                let users = variable.uses.iter().filter(|used| !used.read_only);
                outdated
                    .extend(users.filter_map(|used| self.constraints[used.constraint].region).chain(variable.region));
            } else if variable.region.is_some() {
                self.pending.reopened.push(output);
            }
        }
        for region in outdated {
            if self.regions[region].alive {
                self.dissolve(region);
            }
        }
    }

    fn place_variable(&mut self, variable: VariableId, region: Option<RegionId>) {
        let old = std::mem::replace(&mut self.variables[variable].region, region);
        self.record(Undo::VariableRegion(variable, old));
        self.bump(variable);
        if let Some(id) = region {
            self.regions[id].variables.push(variable);
            self.review_constancy(variable);
        }
    }

    fn place_constraint(&mut self, constraint: ConstraintId, region: Option<RegionId>) {
        let old = self.repoint(constraint, region);
        self.record(Undo::ConstraintRegion(constraint, old));
        if let Some(id) = region {
            self.regions[id].members.push(constraint);
        }
        if let Some(id) = old {
            self.regions[id].departed += 1;
        }
    }

    fn repoint(&mut self, constraint: ConstraintId, region: Option<RegionId>) -> Option<RegionId> {
        let old = std::mem::replace(&mut self.constraints[constraint].region, region);
        self.bump_operands(constraint);
        let rides = usize::from(!self.constraints[constraint].role.has_methods());
        if let Some(id) = old {
            self.regions[id].riders -= rides;
        }
        if let Some(id) = region {
            self.regions[id].riders += rides;
        }
        old
    }

    pub fn undo_variable_region(&mut self, variable: VariableId, old: Option<RegionId>) {
        if let Some(id) = std::mem::replace(&mut self.variables[variable].region, old) {
            self.regions[id].variables.pop();
            self.regions[id].model = None;
        }
        self.bump(variable);
    }

    pub fn undo_constraint_region(&mut self, constraint: ConstraintId, old: Option<RegionId>) {
        if let Some(id) = self.repoint(constraint, old) {
            self.regions[id].members.pop();
            self.regions[id].model = None;
        }
        if let Some(id) = old {
            self.regions[id].departed -= 1;
            self.regions[id].model = None;
        }
    }

    /// Drops the entries that no longer count, once they are the greater part.
    pub fn compact_region(&mut self, id: RegionId) {
        const TOLERATED: usize = 32;
        if self.regions.get(id).is_some_and(|region| region.departed > TOLERATED.max(region.members.len() / 2)) {
            let (variables, members) = (self.unknowns(id).collect(), self.members(id).collect());
            let region = &mut self.regions[id];
            (region.variables, region.members, region.departed, region.model) = (variables, members, 0, None);
        }
    }
}
