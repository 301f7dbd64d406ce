//! The steps of a function that are not linear.

use super::Form;
use crate::expr::{Binary, Operation, Shape, Unary, power_slope};

/// An operation on two sums. One that takes a single operand ignores the second.
#[derive(Clone, Debug)]
pub struct Curve {
    pub kind: Kind,
    pub operands: [Form; 2],
}

/// The operations whose algebra a solver makes use of, and the rest.
#[derive(Clone, Copy, Debug)]
pub enum Kind {
    Product,
    Quotient,
    Root,
    /// The operand to a power that does not move.
    Power(f64),
    Other(Operation),
}

impl Kind {
    fn operation(self) -> Operation {
        match self {
            Self::Product => Operation::Two(Binary::Mul.definition()),
            Self::Quotient => Operation::Two(Binary::Div.definition()),
            Self::Root => Operation::One(Unary::Sqrt.definition()),
            Self::Power(_) => Operation::Two(Binary::Pow.definition()),
            Self::Other(operation) => operation,
        }
    }

    /// The value, and its derivative by each operand.
    #[inline]
    pub fn apply(self, a: f64, b: f64) -> (f64, [f64; 2]) {
        match self {
            Self::Power(2.0) => (a * a, [2.0 * a, 0.0]),
            Self::Power(power) => (Binary::Pow.apply(a, power), [power_slope(a, power), 0.0]),
            _ => {
                let value = self.operation().value(a, b);
                (value, self.operation().slopes(a, b, value))
            }
        }
    }

    /// The second derivatives: twice by the first operand, once by each, and twice by the second.
    pub fn bends(self, a: f64, b: f64, value: f64) -> [f64; 3] {
        match self {
            Self::Power(power) => {
                [Some(power * power_slope(a, power - 1.0)).filter(|it| it.is_finite()).unwrap_or(0.0), 0.0, 0.0]
            }
            _ => self.operation().bends(a, b, value),
        }
    }

    /// For a root, the power that undoes it.
    pub fn undoing_power(self) -> Option<f64> {
        match self {
            Self::Power(power) if 0.0 < power && power < 1.0 => Some(power.recip()),
            Self::Root => Some(2.0),
            _ => None,
        }
    }

    pub fn is_periodic(self) -> bool {
        matches!(self, Self::Other(operation) if operation.shape() == Shape::Periodic)
    }

    /// Whether it is linear in this operand while the other stands still.
    pub fn is_straight_in(self, side: usize) -> bool {
        matches!((self, side), (Self::Product, _) | (Self::Quotient, 0))
    }
}
