//! Values that came from outside the model, which a solve may change but probably should not.

use holdfast_compiler::bytecode::Span;
use holdfast_runtime::VariableId;
use rustc_hash::FxHashMap;

use super::Places;
use crate::memory::{Container, Place, Value};

/// Where a value came from.
#[derive(Clone, Copy)]
pub(crate) enum Provenance {
    Loaded(Span),
    /// An argument of a constructor in this declaration of an input.
    Declared(Span),
}

#[derive(Default)]
pub(super) struct Originals {
    /// What each slot came with, or nil. The values are not marked, and are only compared by their bits.
    containers: FxHashMap<Container, (Provenance, Box<[Value]>)>,
    /// The variables that still hold theirs.
    pub variables: FxHashMap<VariableId, (Provenance, Value)>,
    /// Those that may no longer.
    pub touched: Vec<VariableId>,
}

impl Originals {
    pub fn sweep(&mut self) {
        self.containers.retain(|container, _| container.is_marked());
    }

    pub fn mark(&self, marker: &mut crate::memory::Marker) {
        self.variables.values().for_each(|(_, value)| marker.mark(*value));
    }
}

impl Places {
    /// Notes all that is in a value that has just been made from a file or a text.
    pub fn note_loaded(&mut self, value: Value, span: Span) {
        let mut waiting = Vec::from_iter(value.as_container());
        while let Some(container) = waiting.pop() {
            self.originals.containers.insert(container, (Provenance::Loaded(span), container.to_vec().into()));
            waiting.extend(container.values().filter_map(Value::as_container));
        }
    }

    /// Notes an argument of a constructor in the declaration of an input.
    pub fn note_declared(&mut self, field: Place, span: Span) {
        let blank = || (Provenance::Declared(span), vec![Value::NIL; field.container.len()].into());
        self.originals.containers.entry(field.container).or_insert_with(blank).1[field.index as usize] = field.get();
        // A module would change it unseen.
        self.call_up(field.container);
        self.variable(field).into_iter().for_each(|variable| self.follow_original(variable));
    }

    /// Starts to follow a variable, if it holds the value that it came with.
    pub(super) fn follow_original(&mut self, variable: VariableId) {
        let place = self.place(variable);
        if let Some((provenance, values)) = self.originals.containers.get(&place.container)
            && values.get(place.index as usize).is_some_and(|value| !value.is_nil() && *value == place.value())
        {
            self.originals.variables.insert(variable, (*provenance, place.value()));
            self.homes[variable].is_observed = true;
            self.newly_observed.push(variable);
        }
    }

    /// For a place that the program has asked to be changed.
    pub fn forget_original(&mut self, place: Place) {
        self.variable(place).into_iter().for_each(|variable| _ = self.originals.variables.remove(&variable));
    }

    #[inline(always)]
    pub fn has_touched_originals(&self) -> bool {
        !self.originals.touched.is_empty()
    }

    /// The next place that a solve has changed from the value that it came with. Ask between statements.
    pub fn next_changed_original(&mut self) -> Option<(Place, Provenance, Value)> {
        while let Some(variable) = self.originals.touched.pop() {
            let Some(&(provenance, value)) = self.originals.variables.get(&variable) else { continue };
            if !is_about(self.place(variable).value(), value) {
                self.originals.variables.remove(&variable);
                return Some((self.place(variable), provenance, value));
            }
        }
        None
    }
}

/// Whether two values are the same, but for rounding.
pub(crate) fn is_about(a: Value, b: Value) -> bool {
    let tolerance = holdfast_runtime::expr::TOLERANCE * a.raw().abs().max(b.raw().abs());
    a == b || (a.raw() - b.raw()).abs() <= tolerance || a.as_str().is_some_and(|text| b.as_str() == Some(text))
}
