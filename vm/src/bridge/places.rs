//! What the bridge knows of each place: its variable in the solver, and who must hear when it changes.
//!
//! A container's hook leads to its [`Record`]. Values stay in their slots, so reading one never comes here.

use holdfast_compiler::bytecode::{Span, Symbol};
use holdfast_runtime::{Age, VariableId};
use slotmap::{Key, SecondaryMap, SlotMap, new_key_type};
use smallvec::SmallVec;

use super::events::WatcherId;
use super::modules::StateId;
use super::structure::NodeId;
use super::symbolic::Type;
use crate::Vm;
use crate::memory::{Container, Place, Value};

/// As [`Place::SHAPE`], for the positions of a map's keys, which change only when one is removed.
pub(super) const LAYOUT: u32 = u32::MAX - 1;
/// The index of an entry that has been removed from its map.
pub(super) const GONE: u32 = u32::MAX - 2;

/// What a container's hook says.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Hook {
    None,
    Record(usize),
    /// A forward-only formula made it, so it may be a value that must not be changed from outside.
    Computed,
    /// An instance that holds no graph, in this state of its class's module.
    Module(StateId),
}

impl Hook {
    const MODULE: u32 = 1 << 31;
    const COMPUTED: u32 = Self::MODULE - 1;

    #[inline(always)]
    pub fn of(container: Container) -> Self {
        match container.hook() {
            hook if hook >= Self::MODULE => Self::Module(StateId(hook - Self::MODULE)),
            0 => Self::None,
            Self::COMPUTED => Self::Computed,
            hook => Self::Record(hook as usize - 1),
        }
    }

    #[inline(always)]
    pub fn put_on(self, container: Container) {
        container.set_hook(match self {
            Self::None => 0,
            Self::Record(index) => index as u32 + 1,
            Self::Computed => Self::COMPUTED,
            Self::Module(state) => Self::MODULE + state.0,
        });
    }
}

new_key_type! {
    /// One run's reading of some places. When it is dropped, its entries in their lists go stale, and are swept later.
    pub(super) struct ObservationId;
}

#[derive(Clone, Copy)]
pub(super) enum Observer {
    Node(NodeId),
    Predicate(u32),
    Watcher(WatcherId),
}

#[derive(Default)]
pub(super) struct Slot {
    variable: VariableId,
    observations: Option<Box<SmallVec<[ObservationId; 2]>>>,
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
    /// The slots of [`Place::SHAPE`] and [`LAYOUT`].
    outline: Option<Box<[Slot; 2]>>,
    pub is_computed: bool,
    /// The state of a module's instance that has yet to join the graph.
    pub dormant: Option<StateId>,
    /// How many keys a map has lost, so that a later entry is younger than all before it.
    pub removed_keys: u32,
    /// The boxes of the rates of change of its places.
    pub rates: Vec<Container>,
}

impl Record {
    #[inline(always)]
    pub fn slot(&self, index: u32) -> Option<&Slot> {
        match self.slots.get(index as usize) {
            None if index >= LAYOUT => self.outline.as_ref().map(|outline| &outline[(index - LAYOUT) as usize]),
            slot => slot,
        }
    }

    fn slot_mut(&mut self, index: u32) -> &mut Slot {
        if index >= LAYOUT {
            return &mut self.outline.get_or_insert_default()[(index - LAYOUT) as usize];
        }
        if index as usize >= self.slots.len() {
            self.slots.resize_with(index as usize + 1, Slot::default);
        }
        &mut self.slots[index as usize]
    }

    pub fn all_slots(&self) -> impl Iterator<Item = &Slot> {
        self.slots.iter().chain(self.outline.iter().flat_map(|outline| outline.iter()))
    }

    pub fn variables(&self) -> impl Iterator<Item = VariableId> {
        self.all_slots().filter_map(Slot::variable)
    }
}

/// Where a variable's value is.
#[derive(Clone, Copy)]
pub(super) struct Home {
    pub place: Place,
    /// False if the place is sure to have no observer.
    pub is_observed: bool,
    /// It carries a result from one part of a constraint to another, and no script can see it.
    pub is_helper: bool,
    /// False if it is sure to have no domain. This is for while the solver is at work, and cannot be asked.
    pub is_finite: bool,
    /// The statement that last assigned it in the graph, for `explain`. It is empty if the host did.
    pub assigned_at: Option<Span>,
}

#[derive(Default)]
pub(super) struct Places {
    pub records: Vec<Option<Record>>,
    vacant: Vec<usize>,
    pub homes: SecondaryMap<VariableId, Home>,
    pub observers: SlotMap<ObservationId, Observer>,
    /// Variables whose compiled plans do not know that they are observed.
    pub newly_observed: Vec<VariableId>,
    /// The instances whose records are dormant.
    pub joining: Vec<Container>,
    /// Moves on whenever ranks, constraints, shapes or the set of observed places may have changed.
    pub epoch: u64,
}

impl Places {
    #[inline(always)]
    pub fn record(&self, container: Container) -> Option<&Record> {
        if let Hook::Record(index) = Hook::of(container) { self.records[index].as_ref() } else { None }
    }

    /// Makes the record if there is none.
    pub fn record_mut(&mut self, container: Container) -> &mut Record {
        let hook = Hook::of(container);
        let index = match hook {
            Hook::Record(index) => index,
            _ => self.vacant.pop().unwrap_or_else(|| {
                self.records.push(None);
                self.records.len() - 1
            }),
        };
        self.records[index].get_or_insert_with(|| {
            Hook::Record(index).put_on(container);
            let dormant = if let Hook::Module(state) = hook { Some(state) } else { None };
            self.joining.extend(dormant.map(|_| container));
            let is_computed = hook == Hook::Computed;
            let (slots, outline, removed_keys, rates) = Default::default();
            Record { container, slots, outline, is_computed, dormant, removed_keys, rates }
        })
    }

    pub fn drop_record(&mut self, index: usize) -> Option<Record> {
        self.vacant.push(index);
        self.records[index].take()
    }

    #[inline(always)]
    pub fn slot(&self, place: Place) -> Option<&Slot> {
        self.record(place.container)?.slot(place.index)
    }

    #[inline(always)]
    pub fn variable(&self, place: Place) -> Option<VariableId> {
        self.slot(place)?.variable()
    }

    pub fn is_computed(&self, container: Container) -> bool {
        Hook::of(container) == Hook::Computed || self.record(container).is_some_and(|record| record.is_computed)
    }

    /// The variable of a place, from `make` if it has none yet.
    pub fn variable_or(&mut self, place: Place, is_helper: bool, make: impl FnOnce(Age) -> VariableId) -> VariableId {
        let record = self.record_mut(place.container);
        let age = Age(place.container.age(), place.index.saturating_add(record.removed_keys));
        let slot = record.slot_mut(place.index);
        if let Some(variable) = slot.variable() {
            return variable;
        }
        slot.variable = make(age);
        let (variable, is_observed) = (slot.variable, slot.observations.is_some());
        self.homes.insert(variable, Home { place, is_observed, is_helper, is_finite: false, assigned_at: None });
        variable
    }

    pub fn forget_variable(&mut self, variable: VariableId) {
        if let Some(home) = self.homes.remove(variable).filter(|home| home.place.index != GONE) {
            self.record_mut(home.place.container).slot_mut(home.place.index).variable = VariableId::null();
        }
    }

    pub fn observe(&mut self, place: Place, observation: ObservationId) {
        let mut list = self.record_mut(place.container).slot_mut(place.index).observations.take().unwrap_or_default();
        self.epoch += u64::from(list.is_empty());
        if list.len() == list.capacity() {
            list.retain(|known| self.observers.contains_key(*known));
            // Room in proportion to what is left keeps the sweeps rare.
            list.reserve(list.len() / 2);
        }
        if list.last() != Some(&observation) {
            list.push(observation);
        }
        let slot = self.record_mut(place.container).slot_mut(place.index);
        slot.observations = Some(list);
        if let Some(variable) = slot.variable()
            && !std::mem::replace(&mut self.homes[variable].is_observed, true)
        {
            self.newly_observed.push(variable);
        }
    }

    /// Drops a place's stale observations.
    fn sweep(&mut self, place: Place) {
        let Hook::Record(index) = Hook::of(place.container) else { return };
        let Some(slot) = self.records[index].as_mut().map(|record| record.slot_mut(place.index)) else { return };
        slot.observations.iter_mut().for_each(|list| list.retain(|known| self.observers.contains_key(*known)));
        if slot.observations().is_empty() {
            slot.observations = None;
            slot.variable().into_iter().for_each(|variable| self.homes[variable].is_observed = false);
        }
    }
}

/// Whether constraints on a place must be classified again. A nil that becomes a number was taken for one already.
#[inline(always)]
pub(super) fn changes_type(old: Value, new: Value) -> bool {
    !(new.is_number() && (old.is_number() || old.is_nil())) && Type::of(old) != Type::of(new)
}

impl Vm {
    pub(super) fn variable_for(&mut self, place: Place) -> VariableId {
        let (solver, places) = self.bridge.solver_and_places();
        places.variable_or(place, false, |age| solver.add_variable(age))
    }

    /// The variable of a place, if some constraint names it.
    pub(super) fn named_variable(&self, place: Place) -> Option<VariableId> {
        self.bridge.places.variable(place).filter(|&variable| self.bridge.solver().rank(variable).is_some())
    }

    /// A variable that no script can name, in a box of its own.
    pub(super) fn hidden_place(&mut self, value: Value) -> Place {
        self.heap.new_box(Symbol::default(), true, value).place(0)
    }

    /// Tells the observers of a place that it has changed.
    pub(super) fn notify(&mut self, place: Place) {
        if self.bridge.places.slot(place).is_none_or(|slot| slot.observations.is_none()) {
            return;
        }
        self.bridge.places.sweep(place);
        let super::Bridge { places, structure, watchers, predicates, .. } = &mut self.bridge;
        for &observation in places.slot(place).map_or(&[][..], Slot::observations) {
            match places.observers[observation] {
                Observer::Node(node) => structure.mark_dirty(node),
                Observer::Predicate(id) => predicates.outdate(id, structure),
                Observer::Watcher(watcher) => watchers.wake(watcher),
            }
        }
    }
}
