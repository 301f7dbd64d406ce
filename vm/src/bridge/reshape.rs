//! Changes to the shape of a list or map that constraints follow.
//!
//! A list's places are its positions, so values shift past the variables. A map's places are its entries, so the
//! variables shift with them.

use holdfast_runtime::VariableId;
use rustc_hash::FxHashSet;

use super::places::{GONE, LAYOUT, Slot, changes_type};
use super::reports::Cause;
use super::transaction::Undo;
use crate::Vm;
use crate::error::Fallible;
use crate::memory::{Container, Place, Reshape, Value};

impl Vm {
    /// Makes a change that is valid, to a container whose hook is not 0.
    pub(crate) fn reshape_hooked(&mut self, container: Container, change: Reshape) -> Fallible<()> {
        self.prepare_to_change(std::iter::once(container))?;
        let shape = self.bridge.places.slot(container.place(Place::SHAPE));
        let is_followed = shape.is_some_and(|slot| slot.variable().is_some() || !slot.observations().is_empty());
        if container.hook() == 0 || (!is_followed && matches!(change, Reshape::Push(_) | Reshape::InsertKey { .. })) {
            self.apply_reshape(container, change);
            return Ok(());
        }
        self.transact(|vm| {
            vm.reshape_in_transaction(container, change);
            vm.conclude(Cause::Assignment)
        })?;
        self.run_handlers()
    }

    pub(super) fn reshape_in_transaction(&mut self, container: Container, change: Reshape) {
        let first_moved = match change {
            Reshape::Push(_) | Reshape::InsertKey { .. } | Reshape::RemoveKey { .. } => container.len(),
            Reshape::Pop => container.len() - 1,
            Reshape::Insert(index, _) | Reshape::RemoveAt(index) => index as usize,
            Reshape::Reorder(_) => 0,
        };
        let known = self.bridge.places.record(container).map_or(0, |record| record.slots.len()).min(container.len());
        let before = container.slots().get(first_moved..known).unwrap_or_default().to_vec();
        let removed =
            if let Reshape::RemoveKey { position } = change { self.remove_entry(container, position) } else { None };
        let undoing = self.apply_reshape(container, change);
        self.bridge.journal.push(Undo::Reshaped(container, Box::new((undoing, removed))));
        for (index, old) in (first_moved..).zip(before) {
            match container.slots().get(index) {
                Some(&new) if new == old => {}
                new => self.announce(container.place(index as u32), new.is_none_or(|&new| changes_type(old, new))),
            }
        }
        self.announce(container.place(Place::SHAPE), false);
    }

    /// Tells all concerned that a place has changed, with no assignment.
    fn announce(&mut self, place: Place, needs_reclassifying: bool) {
        self.notify(place);
        if let Some(variable) = self.bridge.places.variable(place) {
            self.solving(|solver, host| solver.touch(variable, host));
            self.bridge.retyped.extend(needs_reclassifying.then_some(variable));
        }
    }

    /// Takes an entry's slot out of its map's record.
    fn remove_entry(&mut self, map: Container, position: u32) -> Option<Slot> {
        self.announce(map.place(position), true);
        self.notify(map.place(LAYOUT));
        self.bridge.predicates.outdate_those_on(map, &mut self.bridge.structure);
        self.bridge
            .time
            .shift_entries(map, |index| if index == position { GONE } else { index - u32::from(index > position) });
        let record = self.bridge.places.record_mut(map);
        record.removed_keys = record.removed_keys.saturating_add(1);
        let slot = ((position as usize) < record.slots.len()).then(|| record.slots.remove(position as usize))?;
        slot.variable().into_iter().for_each(|variable| self.bridge.places.homes[variable].place.index = GONE);
        self.rehome(map, position);
        Some(slot)
    }

    pub(super) fn undo_reshape(&mut self, container: Container, undoing: Reshape, removed: Option<Slot>) {
        if let Reshape::InsertKey { position, .. } = undoing {
            let back = |index| if index == GONE { position } else { index + u32::from(index >= position) };
            self.bridge.time.shift_entries(container, back);
            if let Some(slot) = removed {
                self.bridge.places.record_mut(container).slots.insert(position as usize, slot);
                self.rehome(container, position);
            }
        }
        self.apply_reshape(container, undoing);
    }

    /// Points the variables of a map's entries, from `first` on, at where those now stand.
    fn rehome(&mut self, map: Container, first: u32) {
        let slots = self.bridge.places.record_mut(map).slots.iter().zip(0..).skip(first as usize);
        let moved: Vec<_> = slots.filter_map(|(slot, index)| Some((slot.variable()?, index))).collect();
        moved.iter().for_each(|&(variable, index)| self.bridge.places.homes[variable].place.index = index);
        self.outdate_code(moved.into_iter().map(|(variable, _)| variable));
    }

    /// Compiled plans hold the addresses of slots, so they must go whenever those move.
    fn apply_reshape(&mut self, container: Container, change: Reshape) -> Reshape {
        let address: *const Value = container.slots().as_ptr();
        let undoing = self.heap.apply(container, change);
        self.bridge.places.epoch += 1;
        if container.slots().as_ptr() != address {
            let variables: Vec<_> = self.bridge.places.record(container).iter().flat_map(|it| it.variables()).collect();
            self.outdate_code(variables.into_iter());
        }
        undoing
    }

    /// Outdates every plan that reads or sets one of these variables.
    fn outdate_code(&mut self, variables: impl Iterator<Item = VariableId>) {
        let solver = self.bridge.solver_mut();
        let constraints: FxHashSet<_> = variables.flat_map(|variable| solver.constraints_on(variable)).collect();
        constraints.into_iter().for_each(|constraint| solver.outdate_plans_through(constraint));
    }
}
