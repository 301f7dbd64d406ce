//! The propagators: one file for each kind of relation between variables.

mod different;
mod element;
mod exclusive;
mod function;
mod linear;
mod matching;
mod reals;
mod same;
mod table;

pub use different::Different;
pub use element::Element;
pub use exclusive::{Exclusive, Task};
pub use function::{Function, Operation, combinations};
pub use linear::{Linear, Precision, Relation};
pub use matching::Matching;
pub use reals::Reals;
pub use same::Same;
pub use table::Table;

use super::engine::{Outcome, Store, Var};

/// The statement that a variable over 0 and 1 has one of them.
#[derive(Clone, Copy)]
pub struct Literal {
    pub var: Var,
    pub positive: bool,
}

impl Literal {
    pub fn negated(self) -> Self {
        Self { positive: !self.positive, ..self }
    }

    pub fn truth(self, store: &Store) -> Option<bool> {
        store.is_fixed(self.var).then(|| (store.low(self.var) == 1.0) == self.positive)
    }

    fn set(self, store: &mut Store, truth: bool) -> Outcome {
        store.fix(self.var, f64::from(truth == self.positive))
    }
}

/// A variable plus a whole number.
#[derive(Clone, Copy)]
pub struct Shifted {
    pub var: Var,
    pub offset: f64,
}
