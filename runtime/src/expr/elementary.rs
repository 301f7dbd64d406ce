//! Defines roots, exponentials, and the circular and hyperbolic functions.

use std::f64::consts::{FRAC_PI_2, LN_10, PI, TAU};

use super::arithmetic::largest_term;
use super::interval::{Image, Interval};
use super::operation::{EDGE, ONE, OfOne, OfTwo, Shape, TWO, finite, strict};
use super::{Binary, Function, Unary};

/// The size of a function that passes through 0 where its operand does not, and so inherits that one's rounding.
fn at_least_one(value: f64, _: f64) -> f64 {
    value.abs().max(1.0)
}

pub(super) const SQRT: OfOne = OfOne {
    name: "sqrt",
    value: f64::sqrt,
    slope: |x, _| 0.5 / x.max(EDGE).sqrt(),
    bend: |x, _| -0.25 / x.max(EDGE).sqrt().powi(3),
    image: |x| Image::from_zero(x, |x| x.map(f64::sqrt), x.low >= 0.0),
    preimage: |_, result| result.padded().on_non_negative(|roots| roots.map(|root| root * root).padded()),
    inverse: Some(|formula, result| {
        let root = formula.unary(Unary::NonNegative, result);
        formula.binary(Binary::Mul, root, root)
    }),
    ..ONE
};

pub(super) const EXP: OfOne = OfOne {
    name: "exp",
    value: |x| finite(x.exp()),
    slope: |_, value| value,
    bend: |_, value| value,
    image: |x| Image { range: x.map(f64::exp).padded(), total: x.high.exp().is_finite() },
    preimage: |_, result| result.padded().on_non_negative(|powers| powers.map(f64::ln).padded()),
    inverse: Some(|formula, result| formula.unary(Unary::Log, result)),
    ..ONE
};

pub(super) const LOG: OfOne = OfOne {
    name: "log",
    shape: Shape::Smooth,
    value: |x| finite(x.ln()),
    slope: |x, _| 1.0 / x,
    bend: |x, _| -1.0 / (x * x),
    image: |x| Image::from_zero(x, |x| x.map(f64::ln).padded(), x.low > 0.0),
    preimage: |_, result| result.padded().map(f64::exp).padded().meet(Interval::NON_NEGATIVE),
    // A power that is too small to hold comes out as 0, which has no logarithm.
    inverse: Some(|formula, result| {
        let power = formula.unary(Unary::Exp, result);
        formula.unary(Unary::NonZero, power)
    }),
    size: at_least_one,
};

pub(super) const LOG10: OfOne = OfOne {
    name: "log10",
    shape: Shape::Smooth,
    value: |x| finite(x.log10()),
    slope: |x, _| 1.0 / (LN_10 * x),
    bend: |x, _| -1.0 / (LN_10 * x * x),
    image: |x| Image::from_zero(x, |x| x.map(f64::log10).padded(), x.low > 0.0),
    preimage: |_, result| result.padded().map(|power| 10f64.powf(power)).padded().meet(Interval::NON_NEGATIVE),
    inverse: Some(|formula, result| {
        let ten = formula.constant(10.0);
        let power = formula.binary(Binary::Pow, ten, result);
        formula.unary(Unary::NonZero, power)
    }),
    size: at_least_one,
};

pub(super) const SIN: OfOne = OfOne {
    name: "sin",
    shape: Shape::Periodic,
    value: f64::sin,
    slope: |x, _| x.cos(),
    bend: |_, value| -value,
    image: |x| wave(x, f64::sin, FRAC_PI_2),
    size: at_least_one,
    ..ONE
};

pub(super) const COS: OfOne = OfOne {
    name: "cos",
    shape: Shape::Periodic,
    value: f64::cos,
    slope: |x, _| -x.sin(),
    bend: |_, value| -value,
    image: |x| wave(x, f64::cos, 0.0),
    size: at_least_one,
    ..ONE
};

/// The image under a sine wave that has a crest at this angle.
fn wave(x: Interval, value: fn(f64) -> f64, crest: f64) -> Image {
    let x = x.padded();
    let passes = |angle: f64| ((x.low - angle) / TAU).ceil() <= ((x.high - angle) / TAU).floor() || x.reach() > 1e6;
    let ends = Interval::point(value(x.low)).join(Interval::point(value(x.high))).padded();
    Image::total(Interval::new(
        if passes(crest + PI) { -1.0 } else { ends.low },
        if passes(crest) { 1.0 } else { ends.high },
    ))
}

pub(super) const TAN: OfOne = OfOne {
    name: "tan",
    shape: Shape::Periodic,
    value: f64::tan,
    slope: |_, value| 1.0 + value * value,
    bend: |_, value| 2.0 * value * (1.0 + value * value),
    size: at_least_one,
    ..ONE
};

pub(super) const ATAN: OfOne = OfOne {
    name: "atan",
    value: f64::atan,
    slope: |x, _| 1.0 / (1.0 + x * x),
    bend: |x, _| -2.0 * x / (1.0 + x * x).powi(2),
    image: |x| Image::total(x.map(f64::atan).padded()),
    preimage: |_, result| {
        let end = |angle: f64| if angle.abs() < FRAC_PI_2 { angle.tan() } else { angle * f64::INFINITY };
        result.padded().map(end).padded()
    },
    inverse: Some(|formula, result| {
        let (magnitude, limit) = (formula.unary(Unary::Abs, result), formula.constant(FRAC_PI_2));
        let is_reached = formula.binary(Binary::Lt, magnitude, limit);
        let (tangent, undefined) = (formula.unary(Unary::Tan, result), formula.constant(f64::NAN));
        formula.function(Function::Choose, vec![is_reached, tangent, undefined])
    }),
    ..ONE
};

pub(super) const ATAN2: OfTwo = OfTwo {
    name: "atan2",
    value: f64::atan2,
    slopes: |y, x, _| if y == 0.0 && x == 0.0 { [0.0; 2] } else { [x, -y].map(|side| side / (y * y + x * x)) },
    bends: |y, x, _| [-2.0 * y * x, y * y - x * x, 2.0 * y * x].map(|part| part / (y * y + x * x).powi(2)),
    image: |y, x| {
        // Away from the cut along the negative axis, the extremes of a box are at its corners.
        let meets_the_cut = y.contains(0.0) && x.low <= 0.0;
        Image::total(if meets_the_cut { Interval::new(-PI, PI) } else { y.corners(x, f64::atan2).padded() })
    },
    ..TWO
};

pub(super) const HYPOT: OfTwo = OfTwo {
    name: "hypot",
    value: |a, b| strict(a, b, a.hypot(b)),
    slopes: |a, b, value| if value == 0.0 { [0.0; 2] } else { [a / value, b / value] },
    bends: |a, b, value| [b * b, -a * b, a * a].map(|part| part / value.powi(3)),
    image: |a, b| Image::total(a.abs().corners(b.abs(), f64::hypot).padded()),
    preimage: |a, b, result| {
        let square = |range: Interval| range.abs().map(|x| x * x).padded();
        let beside = |other| square(result).plus(square(other).negated());
        [(a, b), (b, a)].map(|(own, other)| {
            own.with_magnitude(beside(other).on_non_negative(|squares| squares.map(f64::sqrt).padded()))
        })
    },
    size: largest_term,
    ..TWO
};

pub(super) const SINH: OfOne = OfOne {
    name: "sinh",
    value: |x| finite(x.sinh()),
    slope: |x, _| x.cosh(),
    bend: |_, value| value,
    image: |x| Image { range: x.map(f64::sinh).padded(), total: x.reach().sinh().is_finite() },
    preimage: |_, result| result.padded().map(f64::asinh).padded(),
    inverse: Some(|formula, result| formula.function(Function::Asinh, vec![result])),
    ..ONE
};

pub(super) const COSH: OfOne = OfOne {
    name: "cosh",
    value: |x| finite(x.cosh()),
    slope: |x, _| x.sinh(),
    bend: |_, value| value,
    image: |x| Image { range: x.abs().map(f64::cosh).padded(), total: x.reach().cosh().is_finite() },
    preimage: |x, result| x.with_magnitude(result.padded().map(|bound| bound.max(1.0).acosh()).padded()),
    ..ONE
};

pub(super) const TANH: OfOne = OfOne {
    name: "tanh",
    value: f64::tanh,
    slope: |x, _| x.cosh().powi(-2),
    bend: |x, value| -2.0 * value * x.cosh().powi(-2),
    image: |x| Image::total(x.map(f64::tanh).padded()),
    preimage: |_, result| result.padded().map(|bound| bound.clamp(-1.0, 1.0).atanh()).padded(),
    inverse: Some(|formula, result| formula.function(Function::Atanh, vec![result])),
    ..ONE
};

pub(super) const ASINH: OfOne = OfOne {
    name: "asinh",
    value: f64::asinh,
    slope: |x, _| 1.0 / x.hypot(1.0),
    bend: |x, _| -x / x.hypot(1.0).powi(3),
    image: |x| Image::total(x.map(f64::asinh).padded()),
    preimage: |_, result| result.padded().map(f64::sinh).padded(),
    inverse: Some(|formula, result| formula.function(Function::Sinh, vec![result])),
    ..ONE
};

pub(super) const ATANH: OfOne = OfOne {
    name: "atanh",
    value: |x| finite(x.atanh()),
    slope: |x, _| 1.0 / (1.0 - x * x),
    bend: |x, _| 2.0 * x / (1.0 - x * x).powi(2),
    image: |x| Image { range: x.map(|bound| bound.clamp(-1.0, 1.0).atanh()).padded(), total: x.reach() < 1.0 },
    preimage: |_, result| result.padded().map(f64::tanh).padded(),
    ..ONE
};
