//! The values that stays in comparator blocks measure from.
//!
//! Each such place has an anchor: a hidden place that holds the value that it has reached, and that is read-only to the
//! block. It is brought up to date wherever a plain stay would start to measure anew.

use holdfast_runtime::{Solver, VariableId};
use rustc_hash::FxHashMap;

use super::changes::Undo;
use super::{Places, Values};
use crate::memory::Place;
use crate::world::World;

#[derive(Default)]
pub(super) struct Anchors {
    /// By the variable that is to stay. An anchor that no constraint names any more has no home.
    pub of: FxHashMap<VariableId, VariableId>,
    /// The variables that may have left their anchors.
    pub moved: Vec<VariableId>,
}

impl Places {
    pub fn anchor_for(&mut self, place: Place, world: &mut World, solver: &mut Solver) -> Place {
        let variable = self.variable_for(place, solver);
        self.anchor_of(variable).map(|anchor| self.place(anchor)).unwrap_or_else(|| {
            let anchor = world.hidden_place(place.value());
            let its_variable = self.variable_or(anchor, true, |age, _| solver.add_variable(age));
            self.anchors.of.insert(variable, its_variable);
            self.homes[variable].is_observed = true;
            self.newly_observed.push(variable);
            anchor
        })
    }

    fn anchor_of(&self, variable: VariableId) -> Option<VariableId> {
        self.anchors.of.get(&variable).copied().filter(|&anchor| self.homes.contains_key(anchor))
    }

    /// Has each stay measure from the value that its place has now. With a solver, the next solve is told.
    pub fn move_anchors(&mut self, mut solver: Option<&mut Solver>) {
        while let Some(variable) = self.anchors.moved.pop() {
            let Some(anchor) = self.anchor_of(variable) else { continue };
            let (place, value) = (self.place(anchor), self.place(variable).value());
            if place.get() != value && !value.is_nil() {
                self.journal.push(Undo::Value(place, place.get()));
                place.set(value);
                solver.iter_mut().for_each(|solver| solver.touch(anchor, &Values(self)));
            }
        }
    }
}
