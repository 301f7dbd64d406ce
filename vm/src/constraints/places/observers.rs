//! Who has read which places, and must hear when one changes. The news waits here until they come for it.

use holdfast_runtime::Constraint;
use slotmap::{SlotMap, new_key_type};

use super::hooks::record_index;
use super::{FIRST_SERIAL, LAYOUT, Places};
use crate::memory::Place;

new_key_type! {
    /// One run's reading of some places. When it ends, its entries in their lists go stale, and are swept later.
    pub(crate) struct ObservationId;
    /// A part of a constraint statement.
    pub(crate) struct NodeId;
    /// A `watch` or a `when`.
    pub(crate) struct WatcherId;
}

#[derive(Clone, Copy)]
pub(crate) enum Observer {
    Node(NodeId),
    Predicate(u32),
    Watcher(WatcherId),
}

#[derive(Default)]
pub(super) struct Observers {
    /// Each with whether it has news waiting.
    all: SlotMap<ObservationId, (Observer, bool)>,
    for_structure: Vec<ObservationId>,
    for_watchers: Vec<ObservationId>,
    /// Some watcher has asked for `bounds`, so watchers hear of constraints that come and go as well.
    has_askers: bool,
}

impl Observers {
    pub fn get(&self, id: ObservationId) -> Option<Observer> {
        self.all.get(id).map(|(observer, _)| *observer)
    }

    fn deliver(&mut self, id: ObservationId) -> Option<Observer> {
        let (observer, has_news) = self.all.get_mut(id)?;
        *has_news = false;
        Some(*observer)
    }
}

impl Places {
    pub fn begin_observation(&mut self, observer: Observer) -> ObservationId {
        self.observers.all.insert((observer, false))
    }

    pub fn end_observation(&mut self, observation: ObservationId) {
        self.observers.all.remove(observation);
    }

    pub fn observe(&mut self, place: Place, observation: ObservationId) {
        let mut list = self.record_mut(place.container).slot_mut(place.index).observations.take().unwrap_or_default();
        self.epoch += u64::from(list.is_empty());
        if list.len() == list.capacity() {
            list.retain(|known| self.observers.all.contains_key(*known));
            // Room in proportion to what is left keeps the sweeps rare.
            list.reserve(list.len() / 2);
        }
        if list.last() != Some(&observation) {
            list.push(observation);
        }
        let slot = self.record_mut(place.container).slot_mut(place.index);
        slot.observations = Some(list);
        let variable = match place.index {
            FIRST_SERIAL..LAYOUT => {
                let position = self.position_of(place.container, place.index - FIRST_SERIAL);
                position.and_then(|position| self.variable(place.container.place(position)))
            }
            _ => slot.variable(),
        };
        if let Some(variable) = variable
            && !std::mem::replace(&mut self.homes[variable].is_observed, true)
        {
            self.newly_observed.push(variable);
        }
    }

    /// False if no one need hear of a change to the place.
    pub fn is_observed(&self, place: Place) -> bool {
        self.is_followed(place) || self.observations_of(place).next().is_some()
    }

    /// Some may have ended.
    pub(super) fn observations_of(&self, place: Place) -> impl Iterator<Item = ObservationId> {
        let slots = self.slot(place).into_iter().chain(self.serial_for(place).and_then(|serial| self.slot(serial)));
        slots.flat_map(|slot| slot.observations()).copied()
    }

    /// Whether the structure of some constraint has read the place.
    pub fn shapes_structure(&self, place: Place) -> bool {
        self.nodes_that_read(place).next().is_some()
    }

    pub fn nodes_that_read(&self, place: Place) -> impl Iterator<Item = NodeId> {
        let observers = self.observations_of(place).filter_map(|id| self.observers.get(id));
        observers.filter_map(|observer| if let Observer::Node(node) = observer { Some(node) } else { None })
    }

    /// Whether the places themselves must hear of a change, whoever else does.
    fn is_followed(&self, place: Place) -> bool {
        self.record(place.container).is_some_and(|record| record.made().is_some())
            || self.variable(place).is_some_and(|variable| {
                self.anchors.of.contains_key(&variable) || self.originals.variables.contains_key(&variable)
            })
    }

    /// Tells the observers of a place that it has been given another value.
    pub fn notify(&mut self, place: Place) {
        self.serial_for(place).into_iter().for_each(|serial| self.notify_observers(serial));
        self.notify_observers(place);
    }

    /// Tells those that observe this very index, and drops those that are stale.
    pub(super) fn notify_observers(&mut self, place: Place) {
        let is_followed = self.is_followed(place);
        if is_followed {
            self.note_alteration(place.container);
            self.anchors.moved.extend(self.variable(place).filter(|it| self.anchors.of.contains_key(it)));
            self.originals.touched.extend(self.variable(place).filter(|it| self.originals.variables.contains_key(it)));
        }
        let Some(record) = record_index(place.container).and_then(|index| self.records[index].as_mut()) else { return };
        if record.slot(place.index).is_none_or(|slot| slot.observations.is_none()) {
            return;
        }
        let observers = &mut self.observers;
        let slot = record.slot_mut(place.index);
        slot.observations.iter_mut().for_each(|list| {
            list.retain(|&mut id| {
                let Some((observer, has_news)) = observers.all.get_mut(id) else { return false };
                match observer {
                    _ if std::mem::replace(has_news, true) => {}
                    Observer::Watcher(_) => observers.for_watchers.push(id),
                    _ => observers.for_structure.push(id),
                }
                true
            });
        });
        if slot.observations().is_empty() {
            slot.observations = None;
            if let Some(variable) = slot.variable() {
                self.homes[variable].is_observed = is_followed || self.serial_for(place).is_some();
            }
        }
    }

    pub fn note_asker(&mut self) {
        self.observers.has_askers = true;
    }

    /// Tells the watchers of a constraint's places that it has come or gone, if any may care.
    pub fn announce_constraint(&mut self, constraint: Option<&Constraint>) {
        let operands = constraint.filter(|_| self.observers.has_askers).into_iter().flat_map(|it| &it.operands);
        for place in operands.map(|operand| self.place(operand.variable)).collect::<Vec<_>>() {
            let slot = self.record(place.container).and_then(|record| record.slot(place.index));
            for id in slot.map(|slot| slot.observations().to_vec()).unwrap_or_default() {
                if let Some((Observer::Watcher(_), has_news @ false)) = self.observers.all.get_mut(id) {
                    *has_news = true;
                    self.observers.for_watchers.push(id);
                }
            }
        }
    }

    /// The next part of a constraint that has read something that changed.
    pub fn next_outdated(&mut self) -> Option<Observer> {
        while let Some(id) = self.observers.for_structure.pop() {
            if let Some(observer) = self.observers.deliver(id) {
                return Some(observer);
            }
        }
        None
    }

    #[inline(always)]
    pub fn has_woken_watchers(&self) -> bool {
        !self.observers.for_watchers.is_empty()
    }

    pub fn next_woken_watcher(&mut self) -> Option<WatcherId> {
        while let Some(id) = self.observers.for_watchers.pop() {
            if let Some(Observer::Watcher(watcher)) = self.observers.deliver(id) {
                return Some(watcher);
            }
        }
        None
    }
}
