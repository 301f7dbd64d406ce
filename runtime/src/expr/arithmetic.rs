//! Defines the operators, and the functions with corners and steps.

use super::interval::{Image, Interval};
use super::operation::{EDGE, ONE, OfOne, OfTwo, Shape, TWO, finite, strict};
use super::{Binary, Expr, Node, NodeId, Unary};

pub(super) const NEG: OfOne = OfOne {
    name: "-",
    shape: Shape::Straight,
    value: |x| -x,
    slope: |_, _| -1.0,
    image: |x| Image::total(x.negated()),
    preimage: |_, result| result.negated(),
    inverse: Some(|formula, result| formula.unary(Unary::Neg, result)),
    size: |_, size| size,
    ..ONE
};

pub(super) const ADD: OfTwo = OfTwo {
    name: "+",
    shape: Shape::Straight,
    value: |a, b| a + b,
    slopes: |_, _, _| [1.0, 1.0],
    image: |a, b| Image::total(a.corners(b, |a, b| a + b)),
    preimage: |a, b, result| [b, a].map(|other| result.padded().plus(other.negated()).padded()),
    inverses: [Some(|formula, result, other| formula.binary(Binary::Sub, result, other)); 2],
    size: largest_term,
    ..TWO
};

pub(super) const SUB: OfTwo = OfTwo {
    name: "-",
    shape: Shape::Straight,
    value: |a, b| a - b,
    slopes: |_, _, _| [1.0, -1.0],
    image: |a, b| Image::total(a.corners(b, |a, b| a - b)),
    preimage: |a, b, result| [result.padded().plus(b).padded(), a.plus(result.padded().negated()).padded()],
    inverses: [
        Some(|formula, result, right| formula.binary(Binary::Add, result, right)),
        Some(|formula, result, left| formula.binary(Binary::Sub, left, result)),
    ],
    size: largest_term,
    ..TWO
};

pub(super) fn largest_term(value: f64, _: [f64; 2], [first, second]: [f64; 2]) -> f64 {
    value.abs().max(first).max(second)
}

pub(super) const MUL: OfTwo = OfTwo {
    name: "*",
    shape: Shape::Smooth,
    value: |a, b| a * b,
    slopes: |a, b, _| [b, a],
    bends: |_, _, _| [0.0, 1.0, 0.0],
    image: |a, b| Image::total(a.times(b)),
    preimage: |a, b, result| [b, a].map(|other| result.padded().over(other).padded()),
    inverses: [Some(|formula, result, other| formula.binary(Binary::Div, result, other)); 2],
    size: |_, [a, b], [first, second]| (first * b.abs()).max(second * a.abs()),
};

pub(super) const DIV: OfTwo = OfTwo {
    name: "/",
    shape: Shape::Smooth,
    value: |a, b| if b == 0.0 { f64::NAN } else { a / b },
    slopes: |_, b, value| [1.0 / b, -value / b],
    bends: |_, b, value| [0.0, -1.0 / (b * b), 2.0 * value / (b * b)],
    image: |a, b| Image { range: a.over(b), total: !b.contains(0.0) },
    preimage: |a, b, result| [result.padded().times(b).padded(), a.over(result.padded()).padded()],
    inverses: [
        Some(|formula, result, divisor| {
            let divisor = as_divisor(formula, divisor);
            formula.binary(Binary::Mul, result, divisor)
        }),
        Some(|formula, result, dividend| {
            let divisor = formula.binary(Binary::Div, dividend, result);
            as_divisor(formula, divisor)
        }),
    ],
    size: |_, [_, b], [first, _]| first / b.abs(),
};

fn as_divisor(formula: &mut Expr, node: NodeId) -> NodeId {
    match formula.node(node) {
        Node::Const(divisor) if *divisor != 0.0 => node,
        _ => formula.unary(Unary::NonZero, node),
    }
}

pub(super) const MOD: OfTwo = OfTwo {
    name: "%",
    shape: Shape::Stepped,
    value: |a, b| {
        let rest = a % b;
        if rest != 0.0 && (rest < 0.0) != (b < 0.0) { rest + b } else { rest }
    },
    slopes: |a, b, _| [1.0, -(a / b).floor()],
    image: |_, b| Image { range: b.join(Interval::point(0.0)), total: !b.contains(0.0) },
    ..TWO
};

pub(super) const POW: OfTwo = OfTwo {
    name: "**",
    value: |a, b| strict(a, b, finite(a.powf(b))),
    slopes: |a, b, value| [power_slope(a, b), if a > 0.0 { value * a.ln() } else { 0.0 }],
    bends: |a, b, value| [b * power_slope(a, b - 1.0), a.powf(b - 1.0) * (1.0 + b * a.ln()), value * a.ln().powi(2)],
    image: |base, exponent| {
        let range = match exponent.as_natural() {
            Some(power) if power % 2.0 == 0.0 => base.abs().corners(exponent, f64::powf),
            Some(_) => base.corners(exponent, f64::powf),
            None if base.low > 0.0 || base.low == 0.0 && exponent.low >= 0.0 => base.abs().corners(exponent, f64::powf),
            None => Interval::ALL,
        };
        Image { range: range.padded(), total: range.reach().is_finite() }
    },
    preimage: |base, exponent, result| {
        let Some(power) = exponent.as_natural() else { return [base, exponent] };
        let roots = result.padded().map(|bound| bound.abs().powf(power.recip()).copysign(bound)).padded();
        [if power % 2.0 == 0.0 { base.with_magnitude(roots) } else { roots }, exponent]
    },
    inverses: [
        None,
        Some(|formula, result, base| {
            let (above, below) = (formula.unary(Unary::Log, result), formula.unary(Unary::Log, base));
            formula.binary(Binary::Div, above, below)
        }),
    ],
    ..TWO
};

/// The derivative of a power by its base.
#[inline]
pub(crate) fn power_slope(base: f64, power: f64) -> f64 {
    match power {
        0.0 => 0.0,
        1.0 => 1.0,
        2.0 => 2.0 * base,
        _ if base == 0.0 && power < 1.0 => power * EDGE.powf(power - 1.0),
        _ => power * base.powf(power - 1.0),
    }
}

pub(super) const ABS: OfOne = OfOne {
    name: "abs",
    shape: Shape::Corner,
    value: f64::abs,
    // At the corner it takes the lower side, as a tie between roots does.
    slope: |x, _| if x > 0.0 { 1.0 } else { -1.0 },
    image: |x| Image::total(x.abs()),
    preimage: Interval::with_magnitude,
    size: |_, size| size,
    ..ONE
};

pub(super) const MIN: OfTwo = OfTwo {
    name: "min",
    shape: Shape::Corner,
    value: |a, b| strict(a, b, a.min(b)),
    slopes: |a, b, _| shares(a < b, a == b),
    image: |a, b| Image::total(a.corners(b, f64::min)),
    preimage: |a, b, result| {
        [b, a].map(|other| Interval::new(result.low, if other.low > result.high { result.high } else { f64::INFINITY }))
    },
    ..TWO
};

pub(super) const MAX: OfTwo = OfTwo {
    name: "max",
    shape: Shape::Corner,
    value: |a, b| strict(a, b, a.max(b)),
    slopes: |a, b, _| shares(a > b, a == b),
    image: |a, b| Image::total(a.corners(b, f64::max)),
    preimage: |a, b, result| {
        [b, a]
            .map(|other| Interval::new(if other.high < result.low { result.low } else { -f64::INFINITY }, result.high))
    },
    ..TWO
};

/// Operands that are level share the slope, so that a step can leave the corner by either.
fn shares(is_first: bool, is_level: bool) -> [f64; 2] {
    if is_level { [0.5; 2] } else { [f64::from(is_first), f64::from(!is_first)] }
}

pub(super) const FLOOR: OfOne = OfOne {
    name: "floor",
    shape: Shape::Stepped,
    value: f64::floor,
    image: |x| Image::total(x.map(f64::floor)),
    preimage: |_, result| Interval::new(result.low, result.high + 1.0),
    ..ONE
};

pub(super) const CEIL: OfOne = OfOne {
    name: "ceil",
    shape: Shape::Stepped,
    value: f64::ceil,
    image: |x| Image::total(x.map(f64::ceil)),
    preimage: |_, result| Interval::new(result.low - 1.0, result.high),
    ..ONE
};

pub(super) const ROUND: OfOne = OfOne {
    name: "round",
    shape: Shape::Stepped,
    value: f64::round,
    image: |x| Image::total(x.map(f64::round)),
    preimage: |_, result| Interval::new(result.low - 0.5, result.high + 0.5),
    ..ONE
};

pub(super) const NON_ZERO: OfOne = OfOne {
    name: "non_zero",
    shape: Shape::Stepped,
    value: |x| if x == 0.0 { f64::NAN } else { x },
    slope: |_, _| 1.0,
    image: |x| Image { range: x, total: !x.contains(0.0) },
    preimage: |_, result| result,
    ..ONE
};

pub(super) const NON_NEGATIVE: OfOne = OfOne {
    name: "non_negative",
    shape: Shape::Stepped,
    value: |x| if x < 0.0 { f64::NAN } else { x },
    slope: |_, _| 1.0,
    image: |x| Image::from_zero(x, |x| x, x.low >= 0.0),
    preimage: |_, result| result,
    ..ONE
};
