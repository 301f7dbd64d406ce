//! Defines comparisons and connectives. Their preimages allow for the tolerance with which a comparison holds.

use super::interval::{Image, Interval};
use super::operation::{ONE, OfOne, OfTwo, Shape, TWO, strict};

pub(super) const NOT: OfOne = OfOne {
    name: "not",
    shape: Shape::Logical,
    value: |x| 1.0 - x,
    image: |x| Image::total(Interval::new(1.0 - x.high, 1.0 - x.low)),
    ..ONE
};

const TEST: OfTwo = OfTwo { shape: Shape::Logical, image: |_, _| Image::total(Interval::BOOLEAN), ..TWO };

pub(super) const EQ: OfTwo = OfTwo {
    name: "==",
    value: |a, b| strict(a, b, f64::from(a == b)),
    preimage: |a, b, result| if result == Interval::TRUE { [b.tolerant(), a.tolerant()] } else { [a, b] },
    ..TEST
};

pub(super) const NE: OfTwo = OfTwo { name: "!=", value: |a, b| strict(a, b, f64::from(a != b)), ..TEST };

pub(super) const LT: OfTwo = OfTwo { name: "<", value: |a, b| strict(a, b, f64::from(a < b)), ..LE };

pub(super) const LE: OfTwo = OfTwo {
    name: "<=",
    value: |a, b| strict(a, b, f64::from(a <= b)),
    preimage: |a, b, result| match result {
        Interval::TRUE => {
            [Interval::new(f64::NEG_INFINITY, b.tolerant().high), Interval::new(a.tolerant().low, f64::INFINITY)]
        }
        _ => [a, b],
    },
    ..TEST
};

// A side that is undefined does not matter once the other has decided.
pub(super) const AND: OfTwo = OfTwo {
    name: "and",
    value: |a, b| if a == 0.0 || b == 0.0 { 0.0 } else { strict(a, b, a.min(b)) },
    preimage: |a, b, result| if result == Interval::TRUE { [result; 2] } else { [a, b] },
    ..TEST
};

pub(super) const OR: OfTwo =
    OfTwo { name: "or", value: |a, b| if a == 1.0 || b == 1.0 { 1.0 } else { strict(a, b, a.max(b)) }, ..TEST };
