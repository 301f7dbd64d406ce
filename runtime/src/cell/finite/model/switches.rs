//! Variables with two values, such as `false` and `true`. One literal says which, and any function of it is a sum.

use super::builder::Builder;
use super::comparisons::Literal;
use super::sum::Sum;
use crate::cell::FIRST_SYMBOL;
use crate::cell::finite::engine::{Interval, Side, Var};

impl Builder {
    /// The literal which says that a variable has the higher of its values, if it has two.
    pub fn switch(&mut self, var: Var) -> Option<Literal> {
        let (store, range) = (self.store(), self.store().range(var));
        if store.size(var) != 2.0 {
            return None;
        }
        if store.is_whole(var) && range == Interval::BOOLEAN {
            return Some(Literal { var, positive: true });
        }
        if let Some(&literal) = self.outline.switches.get(&var) {
            return Some(literal);
        }
        let literal = self.literal(None);
        self.engine.post_clause(&[literal.negated().atom(), Side::of(var).at_least(range.high)]);
        self.engine.post_clause(&[literal.atom(), Side::of(var).at_most(range.low)]);
        self.outline.switches.insert(var, literal);
        if range.reach() < FIRST_SYMBOL {
            self.outline_if_used(var, &Sum::switched(literal, range.low, range.high));
        }
        Some(literal)
    }

    /// Notes that a number is `off` or `on` as a literal is false or true.
    pub fn note_switched(&mut self, var: Var, literal: Literal, off: f64, on: f64) {
        let form = Sum::switched(literal, off, on);
        if off != on {
            self.outline.switches.insert(var, if off < on { literal } else { literal.negated() });
            self.outline_if_used(var, &form);
            self.forms.insert(var, form);
        }
    }
}

impl Sum {
    fn switched(literal: Literal, off: f64, on: f64) -> Self {
        Self::constant(off).plus(on, &literal.into()).plus(-off, &literal.into()).merged()
    }
}
