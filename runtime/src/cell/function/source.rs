//! An expression as it is being lowered: which of its nodes move, and their sums multiplied out.

use std::collections::BinaryHeap;

use smallvec::SmallVec;

use super::{Form, merge};
use crate::cell::algebra::Term;
use crate::expr::{Binary, Expr, Node, NodeId};

/// How a node of an expression depends on the unknowns.
#[derive(Clone, Copy, PartialEq)]
pub enum Motion {
    Still,
    /// As a sum of its operands, or a multiple of one.
    Linear,
    /// As this multiple of a variable or a curve.
    As(Term),
    /// As part of a longer `min` or `max`.
    Link,
}

/// For each node, whether it is a `min` or `max` whose one user is another of the same. Empty if there is neither.
pub fn links(expr: &Expr) -> Vec<bool> {
    let corner =
        |node: &Node| if let Node::Binary(op @ (Binary::Min | Binary::Max), ..) = *node { Some(op) } else { None };
    if !expr.nodes().iter().any(|node| corner(node).is_some()) {
        return Vec::new();
    }
    let (mut is_link, mut is_used) = (vec![false; expr.nodes().len()], vec![false; expr.nodes().len()]);
    for node in expr.nodes() {
        for operand in node.operands() {
            let is_first_use = !std::mem::replace(&mut is_used[operand as usize], true);
            is_link[operand as usize] =
                is_first_use && corner(node).is_some() && corner(node) == corner(expr.node(operand));
        }
    }
    is_link
}

pub struct Source<'a> {
    pub expr: &'a Expr,
    /// Right for the nodes that are still.
    pub values: Vec<f64>,
    pub motions: SmallVec<[Motion; 16]>,
}

impl Source<'_> {
    pub fn is_still(&self, node: NodeId) -> bool {
        self.motions[node as usize] == Motion::Still
    }

    /// A weighted sum of nodes, multiplied out. Users are taken before their operands, so each node is visited once.
    pub fn sum(&self, parts: &[(NodeId, f64)]) -> Form {
        let mut form = Form::default();
        let mut waiting: BinaryHeap<(NodeId, u64)> = parts.iter().map(|part| (part.0, part.1.to_bits())).collect();
        while let Some((id, weight)) = waiting.pop() {
            let mut weight = f64::from_bits(weight);
            while let Some(&(_, more)) = waiting.peek().filter(|next| next.0 == id) {
                weight += f64::from_bits(more);
                waiting.pop();
            }
            let value = |node: NodeId| self.values[node as usize];
            let mut pass = |node: NodeId, weight: f64| waiting.push((node, weight.to_bits()));
            match (self.motions[id as usize], self.expr.node(id)) {
                (Motion::As(term), _) => form.terms.push(Term { factor: weight * term.factor, ..term }),
                // A sum of inputs is taken apart too, to learn the size of its terms.
                (_, &Node::Binary(op @ (Binary::Add | Binary::Sub), a, b)) => {
                    pass(a, weight);
                    pass(b, if op == Binary::Add { weight } else { -weight });
                }
                (Motion::Linear, &Node::Unary(_, a)) => pass(a, -weight),
                (Motion::Linear, &Node::Binary(Binary::Div, a, b)) => pass(a, weight / value(b)),
                (Motion::Linear, &Node::Binary(_, a, b)) if self.is_still(a) => pass(b, weight * value(a)),
                (Motion::Linear, &Node::Binary(_, a, b)) => pass(a, weight * value(b)),
                _ => {
                    form.constant += weight * value(id);
                    form.size = form.size.max((weight * value(id)).abs());
                }
            }
        }
        merge(&mut form.terms);
        form
    }

    pub fn difference(&self, a: NodeId, b: NodeId) -> Form {
        self.sum(&[(a, 1.0), (b, -1.0)])
    }
}
