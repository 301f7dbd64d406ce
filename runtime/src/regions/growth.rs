//! Forms regions, and grows them until they hold all that their [`Extent`] asks for.

use super::Extent;
use crate::constraint::{Form, Role};
use crate::graph::{ConstraintId, Graph, RegionId, Undo, VariableId};

/// A region as it grows, with what is still to be looked at.
struct Growth {
    region: RegionId,
    constraints: Vec<ConstraintId>,
    variables: Vec<VariableId>,
}

impl Graph {
    /// Brings regions up to date with the pending changes.
    pub fn close_regions(&mut self, statement: u64) {
        for index in 0..self.pending.unmet.len() {
            let id = self.pending.unmet[index];
            let Some(stated) = self.constraints.get(id).filter(|it| it.attached && it.region.is_none()) else {
                continue;
            };
            let wanted_by =
                |variable| self.open_region(variable).is_some_and(|region| self.belongs(id, variable, region));
            if matches!(stated.role, Role::Objective | Role::Search) || stated.movable().any(wanted_by) {
                self.absorb(&[id], Extent::Upstream, statement);
            }
        }
        while let Some(variable) = self.pending.reopened.pop() {
            let (region, holder) = (self.open_region(variable), self.determinant(variable));
            if let Some(holder) = holder.filter(|&id| region.is_some() && self.constraints[id].region != region) {
                self.absorb(&[holder], Extent::Upstream, statement);
            }
        }
    }

    /// Gives a cell to a cycle of the method graph, or to one equation that has no formula for its output.
    pub fn enclose(&mut self, cycle: &[ConstraintId], statement: u64) {
        let first = self.constraints[cycle[0]].region;
        let together = cycle.iter().all(|&id| self.constraints[id].region == first);
        let extent_of = |id: &ConstraintId| self.constraints[*id].region.map(|region| self.regions[region].extent);
        match cycle.iter().filter_map(extent_of).max() {
            Some(Extent::Square | Extent::Whole) if together => return,
            Some(Extent::Square) | None => {}
            Some(_) => return self.absorb(cycle, Extent::Whole, statement),
        }
        if cycle.iter().all(|&id| self.constraints[id].role == Role::Same) {
            return self.absorb(cycle, Extent::Whole, statement);
        }
        let region = self.new_region(Extent::Square, statement);
        for &id in cycle {
            if let Some(smaller) = self.constraints[id].region {
                self.dissolve(smaller);
            }
        }
        for &id in cycle {
            self.place_constraint(id, Some(region));
            for (_, output) in self.outputs(id).collect::<Vec<_>>() {
                self.place_variable(output, Some(region));
            }
        }
    }

    /// Puts constraints into one region of at least this extent, merging the regions that it meets.
    pub fn absorb(&mut self, seeds: &[ConstraintId], extent: Extent, statement: u64) {
        let near = seeds.iter().flat_map(|&id| self.constraints[id].movable()).find_map(|it| self.open_region(it));
        let region = near.unwrap_or_else(|| self.new_region(extent, statement));
        let mut growth = Growth { region, constraints: seeds.to_vec(), variables: Vec::new() };
        self.widen(&mut growth, extent);
        loop {
            if let Some(id) = growth.constraints.pop() {
                self.take_constraint(&mut growth, id);
            } else if let Some(variable) = growth.variables.pop() {
                self.look_around(&mut growth, variable);
            } else {
                break;
            }
        }
        self.regions[growth.region].born = statement;
        self.pending.woken.push(growth.region);
    }

    /// The equations and inequalities outside a region that may move one of its variables.
    pub fn constraints_around(&self, region: RegionId) -> Vec<ConstraintId> {
        let uses = self.unknowns(region).flat_map(|variable| &self.variables[variable].uses);
        let is_outside = |id: &ConstraintId| {
            let stated = &self.constraints[*id];
            stated.region != Some(region) && !matches!(stated.role, Role::Stay | Role::Check | Role::Procedure)
        };
        uses.filter(|used| !used.read_only).map(|used| used.constraint).filter(is_outside).collect()
    }

    /// The region that owns a variable, if it is of a kind that grows.
    fn open_region(&self, variable: VariableId) -> Option<RegionId> {
        self.variables[variable].region.filter(|&id| self.regions[id].extent != Extent::Square)
    }

    fn widen(&mut self, growth: &mut Growth, extent: Extent) {
        let old = self.regions[growth.region].extent;
        if extent > old {
            self.regions[growth.region].extent = extent;
            self.record(Undo::Extent(growth.region, old));
            growth.variables.extend(self.unknowns(growth.region));
        }
    }

    fn take_constraint(&mut self, growth: &mut Growth, id: ConstraintId) {
        if let Some(other) = self.constraints[id].region {
            return self.merge(growth, other);
        }
        self.place_constraint(id, Some(growth.region));
        let stated = &self.constraints[id];
        let variables: Vec<_> = stated.movable().filter(|&variable| !self.is_set_by_procedure(variable)).collect();
        if stated.form > Form::Plain || stated.role == Role::Search {
            self.widen(growth, Extent::Whole);
        }
        for variable in variables {
            match self.variables[variable].region {
                Some(other) => self.merge(growth, other),
                None => {
                    self.place_variable(variable, Some(growth.region));
                    growth.variables.push(variable);
                }
            }
        }
    }

    fn look_around(&mut self, growth: &mut Growth, variable: VariableId) {
        let holder = self.determinant(variable);
        for used in self.variables[variable].uses.iter().filter(|used| !used.read_only) {
            let id = used.constraint;
            let outside = self.constraints[id].region != Some(growth.region);
            if outside && (Some(id) == holder || self.belongs(id, variable, growth.region)) {
                growth.constraints.push(id);
            }
        }
    }

    /// Whether a region that owns `variable` needs this other constraint on it.
    fn belongs(&self, id: ConstraintId, variable: VariableId, region: RegionId) -> bool {
        let stated = &self.constraints[id];
        match (stated.role, self.regions[region].extent) {
            (Role::Stay | Role::Check | Role::Procedure, _) => false,
            _ if self.determinant(variable) == Some(id) => true,
            (_, Extent::Whole) => !self.is_mere_readout(id),
            (Role::Same | Role::Equation, Extent::Upstream) => false,
            _ => stated.form <= Form::Plain && !self.is_mere_readout(id),
        }
    }

    /// Whether an equation only computes a variable that nothing else could move or care more about, and would be a
    /// burden to a cell. A nonlinear one would make a linear cell curved. One that brings in what others read as
    /// read-only, as `right == left + width` may, would have the cell solved in stages.
    fn is_mere_readout(&self, id: ConstraintId) -> bool {
        let stated = &self.constraints[id];
        let Some((_, output)) = self.outputs(id).next() else { return false };
        let is_read_from_outside = |variable: VariableId| {
            let variable = &self.variables[variable];
            variable.region.is_none() && variable.uses.iter().any(|used| used.read_only)
        };
        let stay = |variable: VariableId| self.variables[variable].hold.stay;
        (stated.form > Form::Linear || stated.movable().any(is_read_from_outside))
            && self.variables[output].uses.iter().all(|used| used.read_only || used.constraint == id)
            && self.variables[output].region.is_none()
            && stated.strength() > stay(output)
            && stated.movable().all(|input| input == output || stay(input) > stay(output))
    }

    /// Moves the smaller region into the larger, which keeps its warm model.
    fn merge(&mut self, growth: &mut Growth, other: RegionId) {
        if other == growth.region {
            return;
        }
        let size = |id: RegionId| self.regions[id].members.len();
        let is_square = self.regions[other].extent == Extent::Square;
        let emptied = if !is_square && size(other) > size(growth.region) {
            std::mem::replace(&mut growth.region, other)
        } else {
            other
        };
        // A cycle may turn out singular, and then its count of equations misleads.
        self.widen(growth, if is_square { Extent::Whole } else { self.regions[emptied].extent });
        for variable in self.unknowns(emptied).collect::<Vec<_>>() {
            self.place_variable(variable, Some(growth.region));
            growth.variables.push(variable);
        }
        for member in self.members(emptied).collect::<Vec<_>>() {
            // The members of a square region have inputs that must now become unknowns.
            self.place_constraint(member, Some(growth.region).filter(|_| !is_square));
            growth.constraints.extend(Some(member).filter(|_| is_square));
        }
        self.end_region(emptied);
    }
}
