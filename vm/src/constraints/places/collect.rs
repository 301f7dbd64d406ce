//! The part that records play in a collection.

use super::hooks::{Record, Slot};
use super::inputs::has_input_fields;
use super::{Observer, Places};
use crate::memory::{Container, Marker};

/// About how much memory the note of one read takes.
pub(crate) const READ_BYTES: usize = 16;

impl Places {
    pub fn mark_roots(&self, marker: &mut Marker) {
        self.originals.mark(marker);
        self.joining.iter().flat_map(|it| &it.constrained).for_each(|(member, _)| marker.mark(member.value()));
    }

    /// Marks the values that a container's record keeps alive, and gives its observers.
    pub fn trace(&self, container: Container, marker: &mut Marker) -> impl Iterator<Item = Observer> + use<'_> {
        let record = self.record(container);
        if let Some(extras) = record.and_then(|record| record.extras.as_ref()) {
            extras.rates.iter().for_each(|rate| marker.mark(rate.value()));
            extras.made.iter().for_each(|(_, result)| marker.mark(*result));
        }
        let observations = record.into_iter().flat_map(Record::all_slots).flat_map(Slot::observations);
        observations.filter_map(|&id| self.observers.get(id))
    }

    /// Between marking and sweeping. A container that no constraint cares about any more gets back its full speed.
    pub fn sweep(&mut self) {
        self.begin_epoch();
        self.leases.revoke_unmarked();
        self.originals.sweep();
        self.sites.iter_mut().for_each(|sites| sites.retain(|place, _| place.container.is_marked()));
        for (index, entry) in self.records.iter_mut().enumerate() {
            let Some(record) = entry else { continue };
            let is_observed = |slot: &Slot| slot.observations().iter().any(|&id| self.observers.get(id).is_some());
            let is_needed = record.holds_inputs
                || has_input_fields(record.container)
                || record.all_slots().any(|slot| slot.variable().is_some() || is_observed(slot))
                || record.extras.as_mut().is_some_and(|it| {
                    !it.rates.is_empty() || it.made.is_some() || it.roll.has_holes() || it.leases.drop_ended()
                });
            if !(is_needed && record.container.is_marked()) {
                record.container.set_hook(0);
                *entry = None;
                self.vacant.push(index);
            }
        }
        self.assemblies.sweep();
    }

    pub fn bytes(&self) -> usize {
        let slots = self.records.iter().flatten().flat_map(Record::all_slots);
        slots.map(|slot| READ_BYTES * slot.observations().len()).sum()
    }
}
