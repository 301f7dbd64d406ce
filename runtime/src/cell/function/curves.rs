//! The operations that are not linear, and their derivatives.

use super::Form;
use crate::expr::{Binary, Unary};

/// A root is infinitely steep at 0, so its slope is taken this far inside its domain.
const EDGE: f64 = 1e-32;

/// An operation on two sums. One that takes a single operand ignores the second.
#[derive(Clone, Debug)]
pub struct Curve {
    pub operation: Operation,
    pub operands: [Form; 2],
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operation {
    Unary(Unary),
    Binary(Binary),
    /// The operand to a power that does not move.
    Power(f64),
}

impl Operation {
    /// The value, and its derivative by each operand.
    #[inline]
    pub fn apply(self, a: f64, b: f64) -> (f64, [f64; 2]) {
        match self {
            Self::Power(2.0) => (a * a, [2.0 * a, 0.0]),
            Self::Power(power) => (Binary::Pow.apply(a, power), [power_slope(a, power), 0.0]),
            Self::Unary(op) => {
                let value = op.apply(a);
                let slope = match op {
                    Unary::Sqrt => 0.5 / a.max(EDGE).sqrt(),
                    Unary::Exp => value,
                    Unary::Log => 1.0 / a,
                    Unary::Sin => a.cos(),
                    Unary::Cos => -a.sin(),
                    Unary::Tan => 1.0 + value * value,
                    Unary::NonZero | Unary::NonNegative => 1.0,
                    _ => 0.0,
                };
                (value, [slope, 0.0])
            }
            Self::Binary(op) => {
                let value = op.apply(a, b);
                let slopes = match op {
                    Binary::Mul => [b, a],
                    Binary::Div => [1.0 / b, -value / b],
                    Binary::Mod => [1.0, -(a / b).floor()],
                    Binary::Pow => [power_slope(a, b), if a > 0.0 { value * a.ln() } else { 0.0 }],
                    Binary::Hypot | Binary::Atan2 if a == 0.0 && b == 0.0 => [0.0; 2],
                    Binary::Hypot => [a / value, b / value],
                    Binary::Atan2 => [b, -a].map(|side| side / (a * a + b * b)),
                    _ => [0.0; 2],
                };
                (value, slopes)
            }
        }
    }

    /// The second derivatives: twice by the first operand, once by each, and twice by the second.
    pub fn bends(self, a: f64, b: f64) -> [f64; 3] {
        let (value, [slope, _]) = self.apply(a, b);
        let bends = match self {
            Self::Power(power) => [power * power_slope(a, power - 1.0), 0.0, 0.0],
            Self::Unary(Unary::Sqrt) => [-2.0 * slope.powi(3), 0.0, 0.0],
            Self::Unary(Unary::Exp) => [value, 0.0, 0.0],
            Self::Unary(Unary::Log) => [-slope * slope, 0.0, 0.0],
            Self::Unary(Unary::Sin | Unary::Cos) => [-value, 0.0, 0.0],
            Self::Unary(Unary::Tan) => [2.0 * value * slope, 0.0, 0.0],
            Self::Binary(Binary::Mul) => [0.0, 1.0, 0.0],
            Self::Binary(Binary::Div) => [0.0, -slope * slope, 2.0 * value * slope * slope],
            Self::Binary(Binary::Pow) => {
                [b * power_slope(a, b - 1.0), a.powf(b - 1.0) * (1.0 + b * a.ln()), value * a.ln().powi(2)]
            }
            Self::Binary(Binary::Hypot) => [b * b, -a * b, a * a].map(|part| part / value.powi(3)),
            Self::Binary(Binary::Atan2) => {
                [-2.0 * a * b, a * a - b * b, 2.0 * a * b].map(|part| part / (a * a + b * b).powi(2))
            }
            _ => [0.0; 3],
        };
        bends.map(|bend| if bend.is_finite() { bend } else { 0.0 })
    }

    /// For a root, the power that undoes it.
    pub fn undoing_power(self) -> Option<f64> {
        match self {
            Self::Power(power) if 0.0 < power && power < 1.0 => Some(power.recip()),
            Self::Unary(Unary::Sqrt) => Some(2.0),
            _ => None,
        }
    }

    pub fn is_periodic(self) -> bool {
        matches!(self, Self::Unary(Unary::Sin | Unary::Cos | Unary::Tan))
    }

    /// Whether it is linear in this operand while the other stands still.
    pub fn is_straight_in(self, side: usize) -> bool {
        matches!((self, side), (Self::Binary(Binary::Mul), _) | (Self::Binary(Binary::Div), 0))
    }
}

fn power_slope(base: f64, power: f64) -> f64 {
    match power {
        0.0 => 0.0,
        _ if base == 0.0 && power < 1.0 => power * EDGE.powf(power - 1.0),
        _ => power * base.powf(power - 1.0),
    }
}
