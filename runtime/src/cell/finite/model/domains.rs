//! The rows that make a slot finite, and the values that they leave it.

use std::rc::Rc;

use rustc_hash::FxHashSet;

use crate::cell::finite::engine::{EXACT_LIMIT, Interval, hash_key};
use crate::cell::{Goal, Refusal, Row, Slot};
use crate::expr::{Node, Variadic};

#[derive(Clone)]
pub enum Domain {
    Range(Interval),
    /// In the order in which they were listed.
    Listed(Rc<[f64]>),
}

impl Domain {
    /// The unknown that a row makes finite, with the values that the row allows.
    pub fn stated_by(row: &Row, slots: &[Slot]) -> Option<(u32, Self)> {
        let Row { goal: Goal::Holds(expr), required: true } = row else { return None };
        let Node::Variadic(parts) = expr.node(expr.root()) else { return None };
        let &[only] = &parts.1[..] else { return None };
        let &Node::Slot(slot) = expr.node(only) else { return None };
        let domain = match &parts.0 {
            Variadic::InRange(low, high) => Self::Range(Interval::new(low.ceil(), high.floor())),
            Variadic::InTable(values) => Self::Listed(Rc::clone(values)),
            _ => return None,
        };
        (slots[slot as usize] != Slot::Input).then_some((slot, domain))
    }

    /// Refuses a range whose members could not all be told apart.
    pub fn check_range(&self, row: u32) -> Result<(), Refusal> {
        match self {
            Self::Range(range) if !range.is_empty() && range.reach() >= EXACT_LIMIT => Err(Refusal::Unsolved {
                rows: vec![row],
                reason: "a finite range must lie between -(2 ** 53) and 2 ** 53, where whole numbers are exact".into(),
                hint: "use a shorter range, or count in larger units".into(),
            }),
            _ => Ok(()),
        }
    }

    pub fn contains(&self, value: f64) -> bool {
        match self {
            Self::Range(range) => range.contains(value) && value.fract() == 0.0,
            Self::Listed(values) => values.contains(&value),
        }
    }

    pub fn is_empty(&self) -> bool {
        match self {
            Self::Range(range) => range.is_empty(),
            Self::Listed(values) => values.is_empty(),
        }
    }

    /// The values in both, in the order of the earlier one.
    pub fn meet(&self, later: &Self) -> Self {
        match (self, later) {
            (Self::Range(a), Self::Range(b)) => Self::Range(a.meet(*b)),
            (Self::Listed(values), Self::Range(_)) => {
                Self::Listed(values.iter().copied().filter(|&value| later.contains(value)).collect())
            }
            (Self::Range(_), Self::Listed(values)) => {
                let mut values: Vec<f64> = values.iter().copied().filter(|&value| self.contains(value)).collect();
                values.sort_unstable_by(f64::total_cmp);
                Self::Listed(values.into())
            }
            (Self::Listed(values), Self::Listed(others)) => {
                let others: FxHashSet<u64> = others.iter().map(|&value| hash_key(value)).collect();
                Self::Listed(values.iter().copied().filter(|&value| others.contains(&hash_key(value))).collect())
            }
        }
    }

    /// The values, if their order is not simply ascending.
    pub fn own_order(&self) -> Option<&[f64]> {
        match self {
            Self::Listed(values) if !values.is_sorted() => Some(values),
            _ => None,
        }
    }
}
