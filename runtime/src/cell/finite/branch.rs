//! One way to cut a domain in two.

use super::engine::{Engine, Outcome, Store, Var};

/// A larger domain is halved rather than tried value by value.
const MOST_VALUES_TO_TRY: f64 = 128.0;

/// The same limit for a variable of which only the bounds matter.
const MOST_VALUES_TO_TRY_BY_BOUNDS: f64 = 3.0;

#[derive(Clone, Copy)]
pub enum Branch {
    Is(Var, f64),
    AtMost(Var, f64),
    Above(Var, f64),
}

impl Branch {
    /// The part of a variable's domain in which `value`, or the nearest to it, lies.
    pub fn towards(engine: &Engine, var: Var, value: f64) -> Self {
        let store = &engine.store;
        let most = if engine.minds_gaps(var) { MOST_VALUES_TO_TRY } else { MOST_VALUES_TO_TRY_BY_BOUNDS };
        let value = store.nearest(var, value);
        if !store.is_whole(var) || store.size(var) <= if store.allows_gaps(var) { most } else { 2.0 } {
            return Self::Is(var, value);
        }
        let middle = store.low(var) + ((store.high(var) - store.low(var)) / 2.0).floor();
        if value <= middle { Self::AtMost(var, middle) } else { Self::Above(var, middle) }
    }

    /// Cuts between the whole numbers around `value`, towards the nearer.
    pub fn around(engine: &Engine, var: Var, value: f64) -> Self {
        let (range, floor) = (engine.store.range(var), value.floor());
        match value - floor {
            _ if !engine.store.is_whole(var) || value <= range.low || value >= range.high => {
                Self::towards(engine, var, value)
            }
            0.0 => Self::towards(engine, var, value),
            ..0.5 => Self::AtMost(var, floor),
            _ => Self::Above(var, floor),
        }
    }

    /// Roughly the share of the domain that it takes.
    pub fn share(self, store: &Store) -> f64 {
        if let Self::Is(var, _) = self { store.size(var).recip() } else { 0.5 }
    }

    /// Takes the branch, or with `taken` false all that it leaves out.
    pub fn apply(self, store: &mut Store, taken: bool) -> Outcome {
        match (self, taken) {
            (Self::Is(var, value), true) => store.fix(var, value),
            (Self::Is(var, value), false) => store.remove(var, value),
            (Self::AtMost(var, middle), true) | (Self::Above(var, middle), false) => store.set_high(var, middle),
            (Self::AtMost(var, middle), false) | (Self::Above(var, middle), true) => store.set_low(var, middle + 1.0),
        }
    }
}
