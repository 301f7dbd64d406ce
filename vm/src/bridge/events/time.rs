//! The clock, and the hidden place that each `der(x)` stands for.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use crate::Vm;
use crate::error::Fallible;
use crate::memory::{Container, Marker, Place, Value};

#[derive(Default)]
pub(in crate::bridge) struct Time {
    clock: Option<Place>,
    /// For each place that has a rate of change, the place of that rate.
    pub rates: IndexMap<Place, Place, FxBuildHasher>,
}

impl Time {
    pub fn mark(&self, marker: &mut Marker) {
        self.clock.iter().for_each(|clock| marker.mark(clock.container.value()));
    }

    pub fn sweep(&mut self) {
        self.rates.retain(|state, _| state.container.is_marked());
    }

    pub fn is_clock(&self, place: Place) -> bool {
        self.clock == Some(place)
    }

    /// Follows the entries of a map to their new positions.
    pub fn shift_entries(&mut self, map: Container, moved: impl Fn(u32) -> u32) {
        if self.rates.keys().any(|state| state.container == map) {
            let shift = |state: Place| if state.container == map { map.place(moved(state.index)) } else { state };
            self.rates = self.rates.iter().map(|(&state, &rate)| (shift(state), rate)).collect();
        }
    }
}

impl Vm {
    pub(in crate::bridge) fn clock(&mut self) -> Place {
        self.bridge.time.clock.unwrap_or_else(|| {
            let clock = self.hidden_place(Value::count(0));
            // It counts as older than any run that reads it.
            clock.container.set_age(0);
            *self.bridge.time.clock.insert(clock)
        })
    }

    pub(crate) fn time(&mut self) -> Fallible<f64> {
        let clock = self.clock();
        Ok(self.read(clock).raw())
    }

    /// Whether a constraint names a rate, or the rate of that rate, and so on.
    pub(in crate::bridge) fn is_in_force(&self, rate: Place) -> bool {
        std::iter::successors(Some(rate), |rate| self.bridge.time.rates.get(rate).copied())
            .any(|rate| self.named_variable(rate).is_some())
    }

    /// While it is not in force, a rate holds nil, so that it starts as derived.
    pub(in crate::bridge) fn rate_of(&mut self, state: Place) -> Place {
        let rate = self.bridge.time.rates.get(&state).copied().unwrap_or_else(|| {
            let rate = self.hidden_place(Value::NIL);
            self.bridge.places.record_mut(state.container).rates.push(rate.container);
            self.bridge.time.rates.insert(state, rate);
            rate
        });
        if self.bridge.places.variable(rate).is_none() && !self.is_in_force(rate) {
            rate.set(Value::NIL);
        }
        rate
    }
}
