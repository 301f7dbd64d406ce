//! Rows in which inputs only shift the right side, as in `left + width <= window?`. They need not be lowered again.

use smallvec::SmallVec;

use super::System;
use crate::cell::algebra::{NONE, Sum, Term, Terms};
use crate::cell::{Goal, Row};
use crate::expr::{Binary, Expr, Node, NodeId, Unary};

/// The constant of a row's one line, as multiples of input slots. A term with no slot is a plain number.
#[derive(Default)]
pub(super) enum Shift {
    #[default]
    NotLookedAt,
    Never,
    By(Terms),
}

/// The terms are in the order in which lowering adds them up, so the sum has the same bits.
fn constant_terms(expr: &Expr, is_input: impl Fn(u32) -> bool) -> Option<Terms> {
    let &Node::Binary(Binary::Eq | Binary::Le, left, right) = expr.node(expr.root()) else { return None };
    let mut signs: SmallVec<[f64; 16]> = SmallVec::from_elem(0.0, expr.nodes().len());
    let pass = |signs: &mut [f64], node: NodeId, sign: f64| {
        (std::mem::replace(&mut signs[node as usize], sign) == 0.0).then_some(())
    };
    pass(&mut signs, left, 1.0)?;
    pass(&mut signs, right, -1.0)?;
    let mut terms = Terms::new();
    for (id, node) in expr.nodes().iter().enumerate().rev() {
        let sign = signs[id];
        let (index, factor) = match *node {
            _ if sign == 0.0 => continue,
            Node::Binary(op @ (Binary::Add | Binary::Sub), a, b) => {
                pass(&mut signs, a, sign)?;
                pass(&mut signs, b, if op == Binary::Add { sign } else { -sign })?;
                continue;
            }
            Node::Const(value) => (NONE, value),
            Node::Slot(slot) => (slot, 1.0),
            Node::Unary(Unary::Neg, a) if let Node::Slot(slot) = *expr.node(a) => (slot, -1.0),
            Node::Binary(Binary::Mul, a, b) => match (expr.node(a), expr.node(b)) {
                (&Node::Const(value), &Node::Slot(slot)) | (&Node::Slot(slot), &Node::Const(value)) => (slot, value),
                _ => return None,
            },
            _ => return None,
        };
        if index == NONE || is_input(index) {
            terms.push(Term { index, factor: sign * factor });
        }
    }
    Some(terms)
}

impl System {
    /// Gives a row that is already held its new right side. False if it must be lowered.
    #[inline]
    pub(super) fn shift(&mut self, index: u32, row: &Row, values: &[f64]) -> bool {
        let Some(held) = &mut self.rows[index as usize] else { return false };
        if let Shift::NotLookedAt = held.shift {
            let terms = match &row.goal {
                Goal::Holds(expr) => constant_terms(expr, |slot| self.variable_of[slot as usize] == NONE),
                _ => None,
            };
            held.shift = terms.map_or(Shift::Never, Shift::By);
        }
        let (Shift::By(terms), &[line]) = (&held.shift, &held.lines[..]) else { return false };
        let mut sum = Sum::default();
        terms.iter().for_each(|term| sum.add(term.factor * values.get(term.index as usize).unwrap_or(&1.0)));
        let is_defined = sum.total.is_finite() && !self.notes[line as usize].undefined;
        if is_defined {
            self.simplex.set_right(line, -sum.total, sum.peak);
        }
        is_defined
    }
}
