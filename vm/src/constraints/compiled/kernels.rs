//! The machine code behind each instruction of a plan: a loop for a batch of them, and a formula for one alone.

use std::cell::Cell;
use std::ops::Range;

use holdfast_runtime::expr::{ROUNDING_FLOOR, TOLERANCE};

use super::routine::{Arithmetic, Op};
use crate::constraints::places::Address;

/// Which inputs of a batch's instructions have an address each. The others have one in all, ahead of everything else.
#[derive(Clone, Copy, PartialEq)]
pub enum Layout {
    Plain,
    /// Each takes its first input from the one before.
    Chain,
    /// They differ only in their first inputs.
    Fan,
}

impl Layout {
    /// Of so many inputs, those that lead, and those that follow each instruction's output.
    pub fn split(self, inputs: usize) -> (Range<usize>, Range<usize>) {
        match self {
            Self::Plain => (0..0, 0..inputs),
            Self::Chain => (0..1, 1..inputs),
            Self::Fan => (1..inputs, 0..1),
        }
    }
}

/// Runs a batch, keeping each value that it replaces, and tells whether every result is finite.
pub type Kernel = fn(&[Address], &[Cell<f64>], &Op) -> bool;

/// One instruction's result from its inputs. A guard that fails gives NaN.
pub type Formula = fn(f64, f64, f64, &Op) -> f64;

/// The loop of every kernel. `WIDTH` is the number of addresses that each instruction has.
#[inline(always)]
fn each<const WIDTH: usize>(
    addresses: &[Address],
    saved: &[Cell<f64>],
    mut compute: impl FnMut(&[Address; WIDTH]) -> f64,
) -> bool {
    let mut faults = 0;
    for (operands, old) in addresses.as_chunks::<WIDTH>().0.iter().zip(saved) {
        let value = compute(operands);
        old.set(operands[0].replace(value));
        // Only a finite number gives a zero, and this needs no branch.
        faults |= (value * 0.0).to_bits();
    }
    f64::from_bits(faults) == 0.0
}

/// As [`each`], where `compute` is given the first input, which in a chain never leaves its register.
#[inline(always)]
fn from_first<const CHAINED: usize, const PLAIN: usize, const IS_CHAIN: bool>(
    addresses: &[Address],
    saved: &[Cell<f64>],
    compute: impl Fn(f64, &[Address]) -> f64,
) -> bool {
    if !IS_CHAIN {
        return each::<PLAIN>(addresses, saved, |it| compute(it[1].get(), &it[2..]));
    }
    let mut value = addresses[0].get();
    each::<CHAINED>(&addresses[1..], saved, |it| {
        value = compute(value, &it[1..]);
        value
    })
}

/// Gives its first operand.
const NONE: u8 = u8::MAX;

#[inline(always)]
fn apply<const OP: u8>(a: f64, b: f64) -> f64 {
    match OP {
        _ if OP == Arithmetic::Add as u8 => a + b,
        _ if OP == Arithmetic::Sub as u8 => a - b,
        _ if OP == Arithmetic::Mul as u8 => a * b,
        _ if OP == Arithmetic::Div as u8 => a / b,
        _ if OP == Arithmetic::SubFrom as u8 => b - a,
        _ if OP == Arithmetic::DivInto as u8 => b / a,
        _ => a,
    }
}

fn copy<const IS_CHAIN: bool>(addresses: &[Address], saved: &[Cell<f64>], _: &Op) -> bool {
    from_first::<1, 2, IS_CHAIN>(addresses, saved, |value, _| value);
    true
}

fn arithmetic<const FIRST: u8, const SECOND: u8, const IS_CHAIN: bool>(
    addresses: &[Address],
    saved: &[Cell<f64>],
    _: &Op,
) -> bool {
    if SECOND == NONE {
        from_first::<2, 3, IS_CHAIN>(addresses, saved, |a, rest| apply::<FIRST>(a, rest[0].get()))
    } else {
        from_first::<3, 4, IS_CHAIN>(addresses, saved, |a, rest| {
            apply::<SECOND>(apply::<FIRST>(a, rest[0].get()), rest[1].get())
        })
    }
}

fn fan<const FIRST: u8, const SECOND: u8>(addresses: &[Address], saved: &[Cell<f64>], _: &Op) -> bool {
    let (shared, rest) = addresses.split_at(if SECOND == NONE { 1 } else { 2 });
    let (b, c) = (shared[0].get(), shared[shared.len() - 1].get());
    each::<2>(rest, saved, |it| apply::<SECOND>(apply::<FIRST>(it[1].get(), b), c))
}

/// Passes only what the solver's own test, which knows the sizes of the terms, is sure to pass.
#[inline(always)]
fn require<const IS_EQUATION: bool>(a: f64, b: f64) -> f64 {
    let excess = if IS_EQUATION { (a - b).abs() } else { a - b };
    let floor = || if a == 0.0 || b == 0.0 { ROUNDING_FLOOR / 2.0 } else { 0.0 };
    if excess <= 0.0 || excess - TOLERANCE * a.abs() <= floor() { 0.0 } else { f64::NAN }
}

fn general(addresses: &[Address], saved: &[Cell<f64>], op: &Op) -> bool {
    match *op {
        Op::Unary(op) => each::<2>(addresses, saved, |it| op.apply(it[1].get())),
        Op::Binary(op) => each::<3>(addresses, saved, |it| op.apply(it[1].get(), it[2].get())),
        // A step, which the machine hands to its caller.
        _ => false,
    }
}

/// Turns an operation that is known only now into a constant, one level of generic arguments at a time.
macro_rules! with_constant {
    ($op:expr, $name:ident => $body:expr) => {
        with_constant!($op, $name => $body; Add Sub Mul Div SubFrom DivInto)
    };
    ($op:expr, $name:ident => $body:expr; $($variant:ident)*) => {
        match $op { $(Arithmetic::$variant => { const $name: u8 = Arithmetic::$variant as u8; $body })* }
    };
}

pub fn kernel_for(op: Op, layout: Layout) -> Kernel {
    fn either<const FIRST: u8, const SECOND: u8>(layout: Layout) -> Kernel {
        match layout {
            Layout::Plain => arithmetic::<FIRST, SECOND, false>,
            Layout::Chain => arithmetic::<FIRST, SECOND, true>,
            Layout::Fan => fan::<FIRST, SECOND>,
        }
    }
    match op {
        Op::Copy if layout == Layout::Chain => copy::<true>,
        Op::Copy => copy::<false>,
        Op::Arithmetic(first, None) => with_constant!(first, FIRST => either::<FIRST, NONE>(layout)),
        Op::Arithmetic(first, Some(second)) => {
            with_constant!(first, FIRST => with_constant!(second, SECOND => either::<FIRST, SECOND>(layout)))
        }
        Op::RequireEqual => {
            |addresses, saved, _| each::<3>(addresses, saved, |it| require::<true>(it[1].get(), it[2].get()))
        }
        Op::RequireAtMost => {
            |addresses, saved, _| each::<3>(addresses, saved, |it| require::<false>(it[1].get(), it[2].get()))
        }
        Op::Unary(_) | Op::Binary(_) | Op::Step(_) => general,
    }
}

/// `None` for a step of the solver.
pub fn formula_for(op: Op) -> Option<Formula> {
    fn fused<const FIRST: u8, const SECOND: u8>() -> Formula {
        |a, b, c, _| apply::<SECOND>(apply::<FIRST>(a, b), c)
    }
    Some(match op {
        Op::Copy => fused::<NONE, NONE>(),
        Op::Arithmetic(first, None) => with_constant!(first, FIRST => fused::<FIRST, NONE>()),
        Op::Arithmetic(first, Some(second)) => {
            with_constant!(first, FIRST => with_constant!(second, SECOND => fused::<FIRST, SECOND>()))
        }
        Op::RequireEqual => |a, b, _, _| require::<true>(a, b),
        Op::RequireAtMost => |a, b, _, _| require::<false>(a, b),
        Op::Unary(_) | Op::Binary(_) => |a, b, _, op| match op {
            Op::Unary(op) => op.apply(a),
            Op::Binary(op) => op.apply(a, b),
            _ => f64::NAN,
        },
        Op::Step(_) => return None,
    })
}
