//! Closed ranges of numbers. What each operation does to them, forwards and backwards, is part of its definition.
//!
//! Every range here holds at least the true values. NaN in a bound says nothing.

use super::{Binary, ROUNDING_FLOOR, TOLERANCE, Unary};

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

impl Image {
    pub(super) fn total(range: Interval) -> Self {
        Self { range, total: true }
    }

    /// For a function that is not defined below 0.
    pub(super) fn from_zero(operand: Interval, image: fn(Interval) -> Interval, total: bool) -> Self {
        Self { range: operand.on_non_negative(image), total }
    }
}

impl Interval {
    pub const ALL: Self = Self::new(f64::NEG_INFINITY, f64::INFINITY);
    pub const EMPTY: Self = Self::new(f64::INFINITY, f64::NEG_INFINITY);
    pub const BOOLEAN: Self = Self::new(0.0, 1.0);
    pub const TRUE: Self = Self::point(1.0);
    pub(super) const NON_NEGATIVE: Self = Self::new(0.0, f64::INFINITY);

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

    /// With the slack that a comparison is allowed.
    pub(super) fn tolerant(self) -> Self {
        let slack = |end: f64| if end.is_finite() { TOLERANCE * end.abs() + ROUNDING_FLOOR } else { 0.0 };
        Self::new(self.low - slack(self.low), self.high + slack(self.high))
    }

    /// The image of the part that is not below 0, which is empty if there is none.
    pub(super) fn on_non_negative(self, image: impl Fn(Self) -> Self) -> Self {
        let part = self.meet(Self::NON_NEGATIVE);
        if part.is_empty() { Self::EMPTY } else { image(part) }
    }

    pub fn negated(self) -> Self {
        Self::new(-self.high, -self.low)
    }

    pub fn plus(self, other: Self) -> Self {
        Self::new((self.low + other.low).max(f64::NEG_INFINITY), (self.high + other.high).min(f64::INFINITY))
    }

    pub fn map(self, rising: impl Fn(f64) -> f64) -> Self {
        Self::new(rising(self.low), rising(self.high))
    }

    pub fn abs(self) -> Self {
        Self::new(self.low.max(-self.high).max(0.0), self.reach())
    }

    /// The range of an operation that is monotonic in each operand.
    pub fn corners(self, other: Self, op: impl Fn(f64, f64) -> f64) -> Self {
        let corners = [(self.low, other.low), (self.low, other.high), (self.high, other.low), (self.high, other.high)];
        let range = |value: f64| if value.is_nan() { Self::ALL } else { Self::point(value) };
        corners.into_iter().fold(Self::EMPTY, |hull, (a, b)| hull.join(range(op(a, b))))
    }

    pub fn times(self, other: Self) -> Self {
        self.corners(other, |a, b| if a == 0.0 || b == 0.0 { 0.0 } else { a * b })
    }

    /// The numbers that give a member of `self` when multiplied by a member of `other`.
    pub fn over(self, other: Self) -> Self {
        if other.contains(0.0) && (self.contains(0.0) || other.low < 0.0 && other.high > 0.0) {
            return Self::ALL;
        }
        // A zero at one end takes the sign of the rest, so that it gives the right infinity.
        let divisor = Self::new(other.low + 0.0, if other.high == 0.0 { -0.0 } else { other.high });
        self.corners(divisor, |a, b| if b.is_infinite() { 0.0 } else { a / b })
    }

    /// The part of `self` whose magnitude can lie in `magnitudes`.
    pub fn with_magnitude(self, magnitudes: Self) -> Self {
        let halves = [self.meet(magnitudes), self.meet(Self::new(-magnitudes.high, -magnitudes.low))];
        halves.into_iter().filter(|half| !half.is_empty()).fold(Self::EMPTY, Self::join)
    }

    pub fn as_natural(self) -> Option<f64> {
        (self.low == self.high && self.low >= 1.0 && self.low.fract() == 0.0).then_some(self.low)
    }
}

pub fn unary_image(op: Unary, a: Interval) -> Image {
    (op.definition().image)(a)
}

/// Where the operand, now in `a`, must lie to give a result in `result`.
pub fn unary_preimage(op: Unary, a: Interval, result: Interval) -> Interval {
    (op.definition().preimage)(a, result)
}

pub fn binary_image(op: Binary, a: Interval, b: Interval) -> Image {
    (op.definition().image)(a, b)
}

/// Where the operands, now in `a` and `b`, must lie to give a result in `result`.
pub fn binary_preimage(op: Binary, a: Interval, b: Interval, result: Interval) -> [Interval; 2] {
    (op.definition().preimage)(a, b, result)
}
