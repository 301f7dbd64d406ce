//! Numbers the items of a list or map so that removing one leaves the others their numbers.
//!
//! A part of a constraint that cares for an item, and not for where it stands, observes its *serial*. Removing an item
//! then outdates that part alone. The serial stays behind as a hole, until there are more holes than items.

use super::changes::Undo;
use super::hooks::Slot;
use super::{FIRST_SERIAL, Places};
use crate::memory::{Container, ContainerKind, Place};

const TOLERATED_HOLES: usize = 16;

#[derive(Default)]
pub(super) struct Roll {
    /// They rise.
    holes: Vec<u32>,
    /// By serial.
    pub slots: Vec<Slot>,
}

pub(super) enum RollChange {
    HoleMade(usize),
    HolesClosed(Vec<u32>),
}

impl Roll {
    /// Whether it numbers the items otherwise than a new one would.
    pub fn has_holes(&self) -> bool {
        !self.holes.is_empty()
    }

    /// How many holes lie before the item at a position.
    fn holes_before(&self, position: u32) -> usize {
        let (mut low, mut high) = (0, self.holes.len());
        while low < high {
            let middle = low.midpoint(high);
            if self.holes[middle] - middle as u32 <= position { low = middle + 1 } else { high = middle }
        }
        low
    }

    pub fn serial_at(&self, position: u32) -> u32 {
        position + self.holes_before(position) as u32
    }
}

impl Places {
    fn roll(&self, container: Container) -> Option<&Roll> {
        Some(&self.record(container)?.extras.as_ref()?.roll)
    }

    fn roll_mut(&mut self, container: Container) -> &mut Roll {
        &mut self.record_mut(container).extras_mut().roll
    }

    /// How many serials a list or map has, holes included.
    pub fn serial_count(&self, container: Container) -> usize {
        container.len() + self.roll(container).map_or(0, |roll| roll.holes.len())
    }

    /// Where the item with a serial stands now, if it is still there.
    pub fn position_of(&self, container: Container, serial: u32) -> Option<u32> {
        let holes = self.roll(container).map_or(&[][..], |roll| &roll.holes);
        holes
            .binary_search(&serial)
            .err()
            .map(|before| serial - before as u32)
            .filter(|&it| container.place(it).exists())
    }

    /// The serial that stands for the value of a list's item, if anyone has observed it. That of a map's entry stands
    /// for its key, which no assignment changes.
    #[inline]
    pub(super) fn serial_for(&self, place: Place) -> Option<Place> {
        let roll = self.roll(place.container).filter(|roll| !roll.slots.is_empty())?;
        let is_an_item = place.container.kind() == ContainerKind::List && place.index < FIRST_SERIAL;
        is_an_item.then(|| place.container.place(FIRST_SERIAL + roll.serial_at(place.index)))
    }

    /// For when the item at a position is about to be removed.
    pub(super) fn strike_off(&mut self, container: Container, position: u32) {
        let Some(roll) = self.roll(container).filter(|roll| !roll.slots.is_empty()) else { return };
        let (before, holes) = (roll.holes_before(position), roll.holes.len());
        let serial = container.place(FIRST_SERIAL + position + before as u32);
        let is_last = before == holes && position as usize + 1 == container.len();
        if is_last || !self.shapes_structure(serial) {
            self.shift_serials(container, position);
        } else if holes < container.len() + TOLERATED_HOLES {
            self.roll_mut(container).holes.insert(before, serial.index - FIRST_SERIAL);
            self.journal.push(Undo::Roll(container, RollChange::HoleMade(before)));
            self.notify_observers(serial);
        } else {
            let holes = std::mem::take(&mut self.roll_mut(container).holes);
            self.journal.push(Undo::Roll(container, RollChange::HolesClosed(holes)));
            self.shift_serials(container, 0);
        }
    }

    /// For when the serials from this position on come to stand for other items.
    pub(super) fn shift_serials(&mut self, container: Container, position: u32) {
        let Some(roll) = self.roll(container).filter(|roll| !roll.slots.is_empty()) else { return };
        for serial in roll.serial_at(position)..roll.slots.len() as u32 {
            self.notify_observers(container.place(FIRST_SERIAL + serial));
        }
        let slots = &mut self.roll_mut(container).slots;
        while slots.pop_if(|slot| slot.observations.is_none()).is_some() {}
    }

    pub(super) fn undo_roll_change(&mut self, container: Container, change: RollChange) {
        let holes = &mut self.roll_mut(container).holes;
        match change {
            RollChange::HoleMade(index) => _ = holes.remove(index),
            RollChange::HolesClosed(former) => *holes = former,
        }
    }
}
