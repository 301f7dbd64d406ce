//! What the hook in a container's header says, and the record that it may lead to.

use holdfast_runtime::VariableId;
use slotmap::Key;
use smallvec::SmallVec;

use super::addresses::Leases;
use super::roll::Roll;
use super::{FIRST_SERIAL, LAYOUT, Maker, ObservationId};
use crate::memory::{Container, Value};

/// A state of a class's module, which stands for the ranks of an instance's fields.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct StateId(pub(super) u32);

impl StateId {
    /// The state of an instance that holds no graph.
    #[inline(always)]
    pub fn of(container: Container) -> Option<Self> {
        container.hook().checked_sub(MODULE).map(Self)
    }

    #[inline(always)]
    pub fn index(self) -> usize {
        self.0 as usize
    }

    /// For an instance that has no record.
    #[inline(always)]
    pub fn put_on(self, instance: Container) {
        debug_assert!(record_index(instance).is_none());
        instance.set_hook(MODULE + self.0);
    }
}

/// A hook is 0, or one more than the index of a record, or `PART` plus that of an assembly, or `MODULE` plus a state.
const PART: u32 = 1 << 30;
const MODULE: u32 = 1 << 31;

/// Whether it is a member of an assembly.
#[inline(always)]
pub(crate) fn is_in_a_module(container: Container) -> bool {
    container.hook() >= PART
}

#[inline(always)]
pub(super) fn assembly_index(part: Container) -> Option<usize> {
    (PART..MODULE).contains(&part.hook()).then(|| (part.hook() - PART) as usize)
}

pub(super) fn put_part_hook(part: Container, assembly: usize) {
    debug_assert!(record_index(part).is_none());
    part.set_hook(PART + assembly as u32);
}

#[inline(always)]
pub(super) fn record_index(container: Container) -> Option<usize> {
    (1..PART).contains(&container.hook()).then(|| container.hook() as usize - 1)
}

#[derive(Default)]
pub(super) struct Slot {
    pub variable: VariableId,
    pub observations: Option<Box<SmallVec<[ObservationId; 2]>>>,
}

impl Slot {
    #[inline(always)]
    pub fn variable(&self) -> Option<VariableId> {
        (!self.variable.is_null()).then_some(self.variable)
    }

    pub fn observations(&self) -> &[ObservationId] {
        self.observations.as_ref().map_or(&[], |list| list.as_slice())
    }
}

pub(super) struct Record {
    pub container: Container,
    pub slots: SmallVec<[Slot; 1]>,
    pub extras: Option<Box<Extras>>,
    /// It is the box of an input, or a list or map that is data.
    pub holds_inputs: bool,
}

/// What few containers need.
#[derive(Default)]
pub(super) struct Extras {
    /// The slots of `LAYOUT` and `Place::SHAPE`.
    pub outline: [Slot; 2],
    /// The code that made it, and the result that it is, or is a part of.
    pub made: Option<(Maker, Value)>,
    /// How many keys a map has lost, so that a later entry is younger than all before it.
    pub removed_keys: u32,
    /// The boxes of the rates of change of its places.
    pub rates: Vec<Container>,
    pub leases: Leases,
    pub roll: Roll,
}

impl Record {
    #[inline(always)]
    pub fn slot(&self, index: u32) -> Option<&Slot> {
        match self.slots.get(index as usize) {
            None if index >= LAYOUT => self.extras.as_ref().map(|extras| &extras.outline[(index - LAYOUT) as usize]),
            None if index >= FIRST_SERIAL => self.extras.as_ref()?.roll.slots.get((index - FIRST_SERIAL) as usize),
            slot => slot,
        }
    }

    pub fn slot_mut(&mut self, index: u32) -> &mut Slot {
        if index >= LAYOUT {
            return &mut self.extras_mut().outline[(index - LAYOUT) as usize];
        }
        if let Some(serial) = index.checked_sub(FIRST_SERIAL) {
            let slots = &mut self.extras_mut().roll.slots;
            slots.resize_with(slots.len().max(serial as usize + 1), Slot::default);
            return &mut slots[serial as usize];
        }
        if index as usize >= self.slots.len() {
            self.slots.reserve(index as usize + 1 - self.slots.len());
            (self.slots.len()..=index as usize).for_each(|_| self.slots.push(Slot::default()));
        }
        &mut self.slots[index as usize]
    }

    pub fn extras_mut(&mut self) -> &mut Extras {
        self.extras.get_or_insert_default()
    }

    #[inline(always)]
    pub fn made(&self) -> Option<(Maker, Value)> {
        self.extras.as_ref()?.made
    }

    pub fn removed_keys(&self) -> u32 {
        self.extras.as_ref().map_or(0, |extras| extras.removed_keys)
    }

    pub fn all_slots(&self) -> impl Iterator<Item = &Slot> {
        self.slots.iter().chain(self.extras.iter().flat_map(|extras| extras.outline.iter().chain(&extras.roll.slots)))
    }
}
