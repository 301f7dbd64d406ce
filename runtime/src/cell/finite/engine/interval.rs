//! Closed ranges of numbers, and what each operation does to them, forwards and backwards.
//!
//! Every range here holds at least the true values. NaN in a bound says nothing.

use std::f64::consts::PI;

use crate::expr::{Binary, Unary};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
}

/// The results of an operation over ranges of operands.
pub struct Image {
    pub range: Interval,
    /// Whether the operation is defined on all of them.
    pub total: bool,
}

impl Interval {
    pub const ALL: Self = Self::new(f64::NEG_INFINITY, f64::INFINITY);
    pub const EMPTY: Self = Self::new(f64::INFINITY, f64::NEG_INFINITY);
    pub const BOOLEAN: Self = Self::new(0.0, 1.0);
    const NON_NEGATIVE: Self = Self::new(0.0, f64::INFINITY);

    pub const fn new(low: f64, high: f64) -> Self {
        Self { low, high }
    }

    pub const fn point(value: f64) -> Self {
        Self::new(value, value)
    }

    /// The range of a weighted sum.
    pub fn of_sum(terms: impl Iterator<Item = (f64, Self)>) -> Self {
        terms.fold(Self::point(0.0), |sum, (coefficient, range)| {
            let (a, b) = (coefficient * range.low, coefficient * range.high);
            Self::new(sum.low + a.min(b), sum.high + a.max(b))
        })
    }

    pub fn is_empty(self) -> bool {
        self.low > self.high
    }

    pub fn contains(self, value: f64) -> bool {
        self.low <= value && value <= self.high
    }

    /// The largest magnitude inside.
    pub fn reach(self) -> f64 {
        self.low.abs().max(self.high.abs())
    }

    pub fn meet(self, other: Self) -> Self {
        Self::new(self.low.max(other.low), self.high.min(other.high))
    }

    pub fn join(self, other: Self) -> Self {
        Self::new(self.low.min(other.low), self.high.max(other.high))
    }

    /// A little wider, to cover rounding.
    pub fn padded(self) -> Self {
        let pad = |bound: f64| bound.abs().min(f64::MAX) * 1e-13 + f64::MIN_POSITIVE;
        Self::new(self.low - pad(self.low), self.high + pad(self.high))
    }

    fn map(self, rising: impl Fn(f64) -> f64) -> Self {
        Self::new(rising(self.low), rising(self.high))
    }

    fn abs(self) -> Self {
        Self::new(self.low.max(-self.high).max(0.0), self.reach())
    }

    /// The range of an operation that is monotonic in each operand.
    fn corners(self, other: Self, op: impl Fn(f64, f64) -> f64) -> Self {
        let corners = [(self.low, other.low), (self.low, other.high), (self.high, other.low), (self.high, other.high)];
        let range = |value: f64| if value.is_nan() { Self::ALL } else { Self::point(value) };
        corners.into_iter().fold(Self::EMPTY, |hull, (a, b)| hull.join(range(op(a, b))))
    }

    fn times(self, other: Self) -> Self {
        self.corners(other, |a, b| if a == 0.0 || b == 0.0 { 0.0 } else { a * b })
    }

    /// The numbers that give a member of `self` when multiplied by a member of `other`.
    fn over(self, other: Self) -> Self {
        if other.contains(0.0) && (self.contains(0.0) || other.low < 0.0 && other.high > 0.0) {
            return Self::ALL;
        }
        // A zero at one end takes the sign of the rest, so that it gives the right infinity.
        let divisor = Self::new(other.low + 0.0, if other.high == 0.0 { -0.0 } else { other.high });
        self.corners(divisor, |a, b| if b.is_infinite() { 0.0 } else { a / b })
    }

    /// The part of `self` whose magnitude can lie in `magnitudes`.
    fn with_magnitude(self, magnitudes: Self) -> Self {
        let halves = [self.meet(magnitudes), self.meet(Self::new(-magnitudes.high, -magnitudes.low))];
        halves.into_iter().filter(|half| !half.is_empty()).fold(Self::EMPTY, Self::join)
    }

    fn as_natural(self) -> Option<f64> {
        (self.low == self.high && self.low >= 1.0 && self.low.fract() == 0.0).then_some(self.low)
    }
}

pub fn unary_image(op: Unary, a: Interval) -> Image {
    let positive = a.meet(Interval::NON_NEGATIVE);
    let (range, total) = match op {
        Unary::Neg => (Interval::new(-a.high, -a.low), true),
        Unary::Not => (Interval::new(1.0 - a.high, 1.0 - a.low), true),
        Unary::Abs => (a.abs(), true),
        Unary::Sqrt | Unary::Log | Unary::NonNegative if positive.is_empty() => (Interval::EMPTY, false),
        Unary::Sqrt => (positive.map(f64::sqrt), a.low >= 0.0),
        Unary::Log => (positive.map(f64::ln).padded(), a.low > 0.0),
        Unary::NonNegative => (positive, a.low >= 0.0),
        Unary::NonZero => (a, !a.contains(0.0)),
        Unary::Exp => (a.map(f64::exp).padded(), a.high.exp().is_finite()),
        Unary::Sin | Unary::Cos => (Interval::new(-1.0, 1.0), true),
        Unary::Tan => (Interval::ALL, true),
        Unary::Floor | Unary::Ceil | Unary::Round => (a.map(|bound| op.apply(bound)), true),
    };
    Image { range, total }
}

/// Where the operand, now in `a`, must lie to give a result in `result`.
pub fn unary_preimage(op: Unary, a: Interval, result: Interval) -> Interval {
    let padded = result.padded();
    match op {
        Unary::Abs => a.with_magnitude(result),
        Unary::Sqrt => padded.meet(Interval::NON_NEGATIVE).map(|root| root * root).padded(),
        Unary::Exp => padded.meet(Interval::NON_NEGATIVE).map(f64::ln).padded(),
        Unary::Log => padded.map(f64::exp).padded(),
        Unary::Floor => Interval::new(result.low, result.high + 1.0),
        Unary::Ceil => Interval::new(result.low - 1.0, result.high),
        Unary::Round => Interval::new(result.low - 0.5, result.high + 0.5),
        Unary::NonZero | Unary::NonNegative => result,
        Unary::Neg | Unary::Not | Unary::Sin | Unary::Cos | Unary::Tan => a,
    }
}

pub fn binary_image(op: Binary, a: Interval, b: Interval) -> Image {
    let (range, total) = match op {
        Binary::Add | Binary::Sub | Binary::Min | Binary::Max => (a.corners(b, |a, b| op.apply(a, b)), true),
        Binary::Mul => (a.times(b), true),
        Binary::Div => (a.over(b), !b.contains(0.0)),
        Binary::Mod => (b.join(Interval::point(0.0)), !b.contains(0.0)),
        Binary::Pow => return power_image(a, b),
        Binary::Atan2 => (Interval::new(-PI, PI), true),
        Binary::Hypot => (a.abs().corners(b.abs(), f64::hypot).padded(), true),
        Binary::Eq | Binary::Ne | Binary::Lt | Binary::Le | Binary::And | Binary::Or => (Interval::BOOLEAN, true),
    };
    Image { range, total }
}

fn power_image(base: Interval, exponent: Interval) -> Image {
    let range = match exponent.as_natural() {
        Some(power) if power % 2.0 == 0.0 => base.abs().corners(exponent, f64::powf),
        Some(_) => base.corners(exponent, f64::powf),
        None if base.low > 0.0 || base.low == 0.0 && exponent.low >= 0.0 => base.abs().corners(exponent, f64::powf),
        None => Interval::ALL,
    };
    Image { range: range.padded(), total: range.reach().is_finite() }
}

/// Where the operands, now in `a` and `b`, must lie to give a result in `result`.
pub fn binary_preimage(op: Binary, a: Interval, b: Interval, result: Interval) -> [Interval; 2] {
    let padded = result.padded();
    match op {
        Binary::Mul => [padded.over(b).padded(), padded.over(a).padded()],
        Binary::Div => [padded.times(b).padded(), a.over(padded).padded()],
        Binary::Min => {
            let beside = |other: Interval| if other.low > result.high { result.high } else { f64::INFINITY };
            [Interval::new(result.low, beside(b)), Interval::new(result.low, beside(a))]
        }
        Binary::Max => {
            let beside = |other: Interval| if other.high < result.low { result.low } else { f64::NEG_INFINITY };
            [Interval::new(beside(b), result.high), Interval::new(beside(a), result.high)]
        }
        Binary::Hypot => [Interval::new(-padded.high, padded.high); 2],
        Binary::Pow => {
            let Some(power) = b.as_natural() else { return [a, b] };
            let roots = padded.map(|bound| bound.abs().powf(power.recip()).copysign(bound)).padded();
            [if power % 2.0 == 0.0 { a.with_magnitude(roots) } else { roots }, b]
        }
        _ => [a, b],
    }
}
