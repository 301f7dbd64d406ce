//! Changes to values and shapes, with the journal that undoes those that the solver's own does not cover.
//!
//! A list's places are its positions, so values shift past the variables. A map's places are its entries, so the
//! variables shift with them.

use std::rc::Rc;

use holdfast_runtime::{Solver, VariableId};

use super::hooks::{Slot, record_index};
use super::roll::RollChange;
use super::{Dormant, GONE, LAYOUT, Places, Values};
use crate::constraints::symbols::Type;
use crate::memory::{Container, Place, Reshape, Value};
use crate::world::World;

/// A journal that grew past this many entries gives its memory back.
const KEPT_CAPACITY: usize = 1 << 14;

pub(super) enum Undo {
    Value(Place, Value),
    Reshaped(Container, Box<(Reshape, Option<Slot>)>),
    Joined(Rc<Dormant>),
    HeldInputs(Container),
    Roll(Container, RollChange),
}

/// Whether constraints on a place must be classified again. A nil that becomes a number was taken for one already.
#[inline(always)]
pub fn changes_type(old: Value, new: Value) -> bool {
    !(new.is_number() && (old.is_number() || old.is_nil())) && Type::of(old) != Type::of(new)
}

impl Places {
    /// Writes what the solver has worked out.
    #[inline]
    pub fn set(&mut self, variable: VariableId, value: Value) {
        let home = self.homes[variable];
        let Some(old) = home.place.container.slot(home.place.index as usize) else { return };
        home.place.set(value);
        if changes_type(old, value) && !home.is_finite {
            self.retyped.push(variable);
        }
        if home.is_observed {
            if value.as_container().is_some() && value != old && self.replaced_references.last() != Some(&variable) {
                self.replaced_references.push(variable);
            }
            self.notify(home.place);
        }
    }

    /// Puts back a value, and tells no one.
    pub fn restore(&self, variable: VariableId, value: Value) {
        let place = self.homes[variable].place;
        if place.exists() {
            place.set(value);
        }
    }

    /// Sets a place that no constraint names.
    pub fn write_unnamed(&mut self, place: Place, value: Value) {
        if place.get() != value {
            self.journal.push(Undo::Value(place, place.get()));
            place.set(value);
            self.notify(place);
        }
    }

    /// Whether a plan can carry this value, which it cannot if constraints must be classified again.
    #[inline(always)]
    pub fn suits_a_plan(&self, place: Place, value: Value) -> bool {
        let old = place.get();
        if value.raw().is_finite() {
            old.is_number()
        } else {
            !value.is_number() && !changes_type(old, value) && !self.makes_data(place, value)
        }
    }

    /// How an assignment to a place must go.
    #[inline(always)]
    pub fn interest_in(&self, place: Place) -> Interest {
        let Some(record) = self.record(place.container).filter(|record| record.made().is_none()) else {
            return if place.container.hook() == 0 { Interest::None } else { Interest::Other };
        };
        match record.slot(place.index).map(|slot| (slot.variable(), slot.observations().is_empty())) {
            None | Some((None, true)) if record.extras.is_some() && self.is_observed(place) => Interest::Other,
            None | Some((None, true)) => Interest::None,
            Some((Some(variable), _)) => Interest::Variable(variable),
            Some(_) => Interest::Other,
        }
    }

    /// The observed variables that solves have given another object since the structure last settled.
    pub fn replaced_references(&self) -> &[VariableId] {
        &self.replaced_references
    }

    pub fn forget_replaced_references(&mut self) {
        self.replaced_references.clear();
    }

    pub fn next_retyped(&mut self) -> Option<VariableId> {
        self.retyped.pop()
    }

    /// The next assembly that must join the graph.
    pub fn next_joining(&mut self) -> Option<Rc<Dormant>> {
        self.joining.pop().inspect(|dormant| self.journal.push(Undo::Joined(dormant.clone())))
    }

    /// Adds to the end of a container whose shape no one follows. Gives the change back if it needs a transaction.
    pub fn grow_quietly(&mut self, world: &mut World, container: Container, change: Reshape) -> Option<Reshape> {
        let (Reshape::Push(value) | Reshape::InsertKey { value, .. }) = change else { return Some(change) };
        if self.makes_data(container.place(0), value)
            || !matches!(self.interest_in(container.place(Place::SHAPE)), Interest::None)
        {
            return Some(change);
        }
        self.apply(&mut world.heap, container, change);
        None
    }

    /// Makes a change that is valid, in a transaction.
    pub fn reshape(&mut self, world: &mut World, solver: &mut Solver, container: Container, change: Reshape) {
        if let Reshape::Push(value) | Reshape::Insert(_, value) | Reshape::InsertKey { value, .. } = change
            && self.holds_inputs(container)
        {
            self.make_data(value, solver);
        }
        let first_moved = match change {
            Reshape::Push(_) | Reshape::InsertKey { .. } | Reshape::RemoveKey { .. } => container.len(),
            Reshape::Pop => container.len() - 1,
            Reshape::Insert(index, _) | Reshape::RemoveAt(index) => index as usize,
            Reshape::Reorder(_) => 0,
        };
        let known = self.record(container).map_or(0, |record| record.slots.len()).min(container.len());
        let before: Vec<_> = (first_moved..known).filter_map(|index| container.slot(index)).collect();
        match change {
            Reshape::Push(_) | Reshape::InsertKey { .. } => {}
            Reshape::Pop | Reshape::RemoveAt(_) => self.strike_off(container, first_moved as u32),
            Reshape::RemoveKey { position } => self.strike_off(container, position),
            Reshape::Insert(..) | Reshape::Reorder(_) => self.shift_serials(container, first_moved as u32),
        }
        if !matches!(change, Reshape::Push(_) | Reshape::InsertKey { .. } | Reshape::Pop) {
            self.notify_observers(container.place(LAYOUT));
        }
        let removed = match change {
            Reshape::RemoveKey { position } => self.remove_entry(world, solver, container, position),
            _ => None,
        };
        let undoing = self.apply(&mut world.heap, container, change);
        self.journal.push(Undo::Reshaped(container, Box::new((undoing, removed))));
        for (index, old) in (first_moved..).zip(before) {
            match container.slot(index) {
                Some(new) if new == old => {}
                new => self.announce(solver, container.place(index as u32), new.is_none_or(|it| changes_type(old, it))),
            }
        }
        self.announce(solver, container.place(Place::SHAPE), false);
    }

    /// Tells all concerned that a place has changed, with no assignment.
    fn announce(&mut self, solver: &mut Solver, place: Place, needs_reclassifying: bool) {
        self.notify_observers(place);
        if let Some(variable) = self.variable(place) {
            self.originals.variables.remove(&variable);
            solver.touch(variable, &Values(self));
            self.retyped.extend(needs_reclassifying.then_some(variable));
        }
    }

    /// Takes an entry's slot out of its map's record.
    fn remove_entry(&mut self, world: &mut World, solver: &mut Solver, map: Container, position: u32) -> Option<Slot> {
        self.announce(solver, map.place(position), true);
        world
            .rates
            .shift_entries(map, |index| if index == position { GONE } else { index - u32::from(index > position) });
        let record = self.record_mut(map);
        record.extras_mut().removed_keys = record.removed_keys().saturating_add(1);
        let slot = ((position as usize) < record.slots.len()).then(|| record.slots.remove(position as usize))?;
        slot.variable().into_iter().for_each(|variable| self.homes[variable].place.index = GONE);
        self.rehome(map, position);
        Some(slot)
    }

    /// Points the variables of a map's entries, from `first` on, at where those now stand.
    fn rehome(&mut self, map: Container, first: u32) {
        let Some(record) = record_index(map).and_then(|index| self.records[index].as_ref()) else { return };
        for (slot, index) in record.slots[first as usize..].iter().zip(first..) {
            slot.variable().into_iter().for_each(|variable| self.homes[variable].place.index = index);
        }
    }

    pub fn commit(&mut self) {
        self.move_anchors(None);
        self.journal.clear();
        self.begin_epoch();
        self.end_transaction();
    }

    pub fn roll_back(&mut self, world: &mut World) {
        while let Some(undo) = self.journal.pop() {
            match undo {
                Undo::Value(place, value) => place.set(value),
                Undo::Reshaped(container, undoing) => self.undo_reshape(world, container, undoing.0, undoing.1),
                Undo::HeldInputs(container) => self.record_mut(container).holds_inputs = false,
                Undo::Roll(container, change) => self.undo_roll_change(container, change),
                Undo::Joined(dormant) => self.joining.push(dormant),
            }
        }
        self.end_transaction();
    }

    fn undo_reshape(&mut self, world: &mut World, container: Container, undoing: Reshape, removed: Option<Slot>) {
        if let Reshape::InsertKey { position, .. } = undoing {
            let back = |index| if index == GONE { position } else { index + u32::from(index >= position) };
            world.rates.shift_entries(container, back);
            if let Some(slot) = removed {
                self.record_mut(container).slots.insert(position as usize, slot);
                self.rehome(container, position);
            }
        }
        self.apply(&mut world.heap, container, undoing);
    }

    fn end_transaction(&mut self) {
        self.journal.shrink_to(KEPT_CAPACITY);
        self.forget_changes();
    }

    /// For when the changes that were made have been undone, or dealt with.
    pub fn forget_changes(&mut self) {
        self.retyped.clear();
        self.altered.clear();
        self.replaced_references.clear();
        self.anchors.moved.clear();
    }
}

/// Who cares about a change to a place.
pub(crate) enum Interest {
    None,
    /// The solver, and any observers.
    Variable(VariableId),
    /// Someone, and no plan will do.
    Other,
}
