//! The clock, and the hidden place that each `der(x)` stands for. Code that a constraint runs may read both.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::World;
use crate::memory::{Container, Marker, Place, Value};

#[derive(Default)]
pub(crate) struct Rates {
    clock: Option<Place>,
    /// For each place that has a rate of change, the place of that rate.
    rates: IndexMap<Place, Place, FxBuildHasher>,
    /// The places with new rates, whose containers have yet to be given a hook.
    fresh: Vec<Place>,
}

impl Rates {
    pub fn of(&self, state: Place) -> Option<Place> {
        self.rates.get(&state).copied()
    }

    /// Each place that has a rate, with that rate, oldest first.
    pub fn all(&self) -> impl Iterator<Item = (Place, Place)> {
        self.rates.iter().map(|(&state, &rate)| (state, rate))
    }

    pub fn is_clock(&self, place: Place) -> bool {
        self.clock == Some(place)
    }

    /// Takes a place that has been given a rate since the last time, with that rate.
    pub fn next_fresh(&mut self) -> Option<(Place, Place)> {
        std::iter::from_fn(|| self.fresh.pop()).find_map(|state| Some((state, *self.rates.get(&state)?)))
    }

    pub fn mark(&self, marker: &mut Marker) {
        self.clock.iter().for_each(|clock| marker.mark(clock.container.value()));
    }

    pub fn sweep(&mut self) {
        self.rates.retain(|state, _| state.container.is_marked());
    }

    /// Follows the entries of a map to their new positions.
    pub fn shift_entries(&mut self, map: Container, moved: impl Fn(u32) -> u32) {
        if self.rates.keys().any(|state| state.container == map) {
            let shift = |state: Place| if state.container == map { map.place(moved(state.index)) } else { state };
            self.rates = self.rates.iter().map(|(&state, &rate)| (shift(state), rate)).collect();
        }
    }
}

impl World {
    pub fn clock(&mut self) -> Place {
        self.rates.clock.unwrap_or_else(|| {
            let clock = self.hidden_place(Value::count(0));
            // It counts as older than any run that reads it.
            clock.container.set_age(0);
            *self.rates.clock.insert(clock)
        })
    }

    pub fn time(&mut self) -> f64 {
        let clock = self.clock();
        self.read(clock).raw()
    }

    /// While it is not in force, a rate holds nil, so that it starts as derived.
    pub fn rate_of(&mut self, state: Place) -> Place {
        self.rates.of(state).unwrap_or_else(|| {
            let rate = self.hidden_place(Value::NIL);
            self.rates.rates.insert(state, rate);
            self.rates.fresh.push(state);
            rate
        })
    }
}
