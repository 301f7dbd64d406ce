//! What it takes to define a mathematical function. The definitions are in `arithmetic`, `elementary` and `logic`.

use std::fmt;

use super::interval::{Image, Interval};
use super::{Expr, Node, NodeId};

/// How the result of an operation moves with its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shape {
    /// As their sum or difference.
    Straight,
    Smooth,
    /// Smoothly, and repeating itself, so that a long step may land on any later wave.
    Periodic,
    /// As one of them, or its negation.
    Corner,
    /// In jumps.
    Stepped,
    /// The result is true or false.
    Logical,
}

/// Adds to a formula the operand that gives a result. The formula gives NaN where no operand does.
pub(super) type Undo = fn(&mut Expr, NodeId) -> NodeId;

/// The same, given the result and then the other operand.
pub(super) type UndoBeside = fn(&mut Expr, NodeId, NodeId) -> NodeId;

/// A function of one number. Derivatives are given the operand and then the value.
pub(crate) struct OfOne {
    pub name: &'static str,
    pub shape: Shape,
    /// NaN outside the domain.
    pub value: fn(f64) -> f64,
    pub slope: fn(f64, f64) -> f64,
    pub bend: fn(f64, f64) -> f64,
    pub image: fn(Interval) -> Image,
    /// Where the operand, now in the first range, must lie to give a result in the second.
    pub preimage: fn(Interval, Interval) -> Interval,
    /// Only where a result decides the operand.
    pub inverse: Option<Undo>,
    /// What a tolerance on the result is relative to, given the value and the operand's own size.
    pub size: fn(f64, f64) -> f64,
}

/// A function of two numbers, described as [`OfOne`] is.
pub(crate) struct OfTwo {
    pub name: &'static str,
    pub shape: Shape,
    pub value: fn(f64, f64) -> f64,
    pub slopes: fn(f64, f64, f64) -> [f64; 2],
    /// Twice by the first operand, once by each, and twice by the second.
    pub bends: fn(f64, f64, f64) -> [f64; 3],
    pub image: fn(Interval, Interval) -> Image,
    pub preimage: fn(Interval, Interval, Interval) -> [Interval; 2],
    pub inverses: [Option<UndoBeside>; 2],
    /// Given the value, the operands and their sizes.
    pub size: fn(f64, [f64; 2], [f64; 2]) -> f64,
}

/// What a definition leaves unsaid: nothing is known, and nothing moves.
pub(super) const ONE: OfOne = OfOne {
    name: "",
    shape: Shape::Smooth,
    value: |_| f64::NAN,
    slope: |_, _| 0.0,
    bend: |_, _| 0.0,
    image: |_| Image::total(Interval::ALL),
    preimage: |x, _| x,
    inverse: None,
    size: |value, _| value.abs(),
};

pub(super) const TWO: OfTwo = OfTwo {
    name: "",
    shape: Shape::Smooth,
    value: |_, _| f64::NAN,
    slopes: |_, _, _| [0.0; 2],
    bends: |_, _, _| [0.0; 3],
    image: |_, _| Image::total(Interval::ALL),
    preimage: |a, b, _| [a, b],
    inverses: [None; 2],
    size: |value, _, _| value.abs(),
};

/// A definition of either kind. One that takes a single operand ignores the second.
#[derive(Clone, Copy)]
pub(crate) enum Operation {
    One(&'static OfOne),
    Two(&'static OfTwo),
}

impl fmt::Debug for Operation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::One(it) => it.name,
            Self::Two(it) => it.name,
        })
    }
}

impl Operation {
    pub fn shape(self) -> Shape {
        match self {
            Self::One(it) => it.shape,
            Self::Two(it) => it.shape,
        }
    }

    #[inline]
    pub fn value(self, a: f64, b: f64) -> f64 {
        match self {
            Self::One(it) => (it.value)(a),
            Self::Two(it) => (it.value)(a, b),
        }
    }

    #[inline]
    pub fn slopes(self, a: f64, b: f64, value: f64) -> [f64; 2] {
        match self {
            Self::One(it) => [(it.slope)(a, value), 0.0],
            Self::Two(it) => (it.slopes)(a, b, value),
        }
    }

    /// A second derivative that is not finite counts as 0.
    pub fn bends(self, a: f64, b: f64, value: f64) -> [f64; 3] {
        let bends = match self {
            Self::One(it) => [(it.bend)(a, value), 0.0, 0.0],
            Self::Two(it) => (it.bends)(a, b, value),
        };
        bends.map(|bend| if bend.is_finite() { bend } else { 0.0 })
    }

    pub fn image(self, a: Interval, b: Interval) -> Image {
        match self {
            Self::One(it) => (it.image)(a),
            Self::Two(it) => (it.image)(a, b),
        }
    }

    pub fn preimage(self, a: Interval, b: Interval, result: Interval) -> [Interval; 2] {
        match self {
            Self::One(it) => [(it.preimage)(a, result), Interval::ALL],
            Self::Two(it) => (it.preimage)(a, b, result),
        }
    }

    pub fn size(self, value: f64, operands: [f64; 2], sizes: [f64; 2]) -> f64 {
        match self {
            Self::One(it) => (it.size)(value, sizes[0]),
            Self::Two(it) => (it.size)(value, operands, sizes),
        }
    }
}

impl Node {
    /// The definition and the operands of a node that has one or two. A single operand is given twice.
    #[inline]
    pub(crate) fn operation(&self) -> Option<(Operation, [NodeId; 2])> {
        match *self {
            Self::Unary(op, a) => Some((Operation::One(op.definition()), [a, a])),
            Self::Binary(op, a, b) => Some((Operation::Two(op.definition()), [a, b])),
            _ => match self.function()? {
                (function, &[a]) => Some((Operation::One(function.definition()?), [a, a])),
                _ => None,
            },
        }
    }
}

/// NaN in place of an overflow.
#[inline]
pub(super) fn finite(x: f64) -> f64 {
    if x.is_finite() { x } else { f64::NAN }
}

/// `result`, unless an operand is NaN. Some of the standard library's functions hide one.
#[inline]
pub(super) fn strict(a: f64, b: f64, result: f64) -> f64 {
    if a.is_nan() || b.is_nan() { f64::NAN } else { result }
}

/// A root is infinitely steep at 0, so its slope is taken this far inside its domain.
pub(super) const EDGE: f64 = 1e-32;
