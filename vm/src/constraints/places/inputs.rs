//! Inputs: places that only the program changes.

use holdfast_runtime::Solver;

use super::changes::Undo;
use super::{FIRST_SERIAL, Places};
use crate::memory::{Container, ContainerKind, Place, Value};

fn as_collection(value: Value) -> Option<Container> {
    value.as_list().or_else(|| value.as_map())
}

impl Places {
    pub fn is_input(&self, place: Place) -> bool {
        match place.container.kind() {
            _ if place.index >= FIRST_SERIAL => false,
            ContainerKind::Instance => place.container.class().inputs[place.index as usize],
            _ => self.holds_inputs(place.container),
        }
    }

    /// Whether it is the box of an input, or a list or map that is data.
    pub fn holds_inputs(&self, container: Container) -> bool {
        self.record(container).is_some_and(|record| record.holds_inputs)
    }

    /// Whether any constraint has ever named an input, or may be about to.
    pub fn has_inputs(&self) -> bool {
        self.has_inputs
    }

    /// Whether storing a value in a place would turn it into data.
    #[inline(always)]
    pub fn makes_data(&self, place: Place, value: Value) -> bool {
        value.is_object() && as_collection(value).is_some_and(|it| self.is_input(place) && !self.holds_inputs(it))
    }

    /// Makes inputs of all that a box, list or map holds, and of the entries of the lists and maps among that.
    pub fn hold_inputs(&mut self, container: Container, solver: &mut Solver) {
        self.has_inputs = true;
        let mut waiting = vec![container];
        while let Some(container) = waiting.pop() {
            let record = self.record_mut(container);
            if !std::mem::replace(&mut record.holds_inputs, true) {
                record.slots.iter().filter_map(|slot| slot.variable()).for_each(|it| solver.set_input(it, true));
                self.journal.push(Undo::HeldInputs(container));
                waiting.extend(container.values().filter_map(as_collection));
            }
        }
    }

    /// For a value that is stored in an input.
    pub fn make_data(&mut self, value: Value, solver: &mut Solver) {
        as_collection(value).into_iter().for_each(|collection| self.hold_inputs(collection, solver));
    }

    /// Gives a hook to an instance that has inputs and no other reason for one, so that stores into those are seen.
    pub fn watch_input_fields(&mut self, instance: Container) {
        if has_input_fields(instance) {
            self.has_inputs = true;
            if instance.hook() == 0 {
                self.record_mut(instance);
            }
        }
    }
}

pub(super) fn has_input_fields(container: Container) -> bool {
    container.kind() == ContainerKind::Instance && container.class().inputs.contains(&true)
}
