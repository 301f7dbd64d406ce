//! What the top of an expression asks of each node below it.

use crate::expr::{Binary, Expr, Function, Node, NodeId, Unary, Variadic};

#[derive(Clone, Copy, Default)]
pub struct Use {
    /// How many nodes use this one. A root counts as two.
    pub users: u32,
    /// The whole is worthless unless this node is defined.
    pub strict: bool,
    /// As a comparison, it holds to the language's tolerance.
    pub tolerant: bool,
    /// Some user takes its value as it is, whatever others may tolerate.
    pub to_the_bit: bool,
    /// The truth that it must have.
    pub wanted: Option<bool>,
    /// It is a link in a longer chain of `and` or of `or`, which is dealt with at its top.
    pub chained: bool,
}

impl Use {
    pub const REQUIRED: Self = Self { strict: true, tolerant: true, wanted: Some(true), ..Self::OPTIONAL };
    pub const DEFINED: Self = Self { strict: true, ..Self::OPTIONAL };
    pub const PREFERRED: Self = Self { tolerant: true, ..Self::OPTIONAL };
    pub const OPTIONAL: Self =
        Self { users: 2, strict: false, tolerant: false, to_the_bit: false, wanted: None, chained: false };
}

/// The use of every node, or None if one would have to be both true and false.
pub fn uses(expr: &Expr, roots: &[NodeId], top: Use) -> Option<Vec<Use>> {
    let mut uses = vec![Use::default(); expr.nodes().len()];
    roots.iter().for_each(|&root| uses[root as usize] = top);
    for (id, node) in expr.nodes().iter().enumerate().rev() {
        let outer = uses[id];
        let connective = if let Node::Binary(op @ (Binary::And | Binary::Or), ..) = *node { Some(op) } else { None };
        let wanted = match (node, connective) {
            (Node::Unary(Unary::Not, _), _) => outer.wanted.map(|truth| !truth),
            (&Node::Binary(Binary::Eq, a, b), _) if is_true_call(expr, a, b) => outer.wanted.filter(|&truth| truth),
            (_, Some(op)) => outer.wanted.filter(|&truth| truth == (op == Binary::And)),
            _ => None,
        };
        for (position, operand) in node.operands().enumerate().filter(|_| outer.users > 0) {
            let inner = &mut uses[operand as usize];
            let is_entry = position > 0 && picks_an_operand(node);
            if inner.wanted.zip(wanted).is_some_and(|(a, b)| a != b) {
                return None;
            }
            inner.users += 1;
            inner.strict |= if connective.is_some() { wanted.is_some() } else { outer.strict && !is_entry };
            inner.tolerant |= outer.tolerant && connective.is_some();
            inner.to_the_bit |= outer.to_the_bit || connective.is_none();
            inner.wanted = inner.wanted.or(wanted);
            inner.chained = inner.users == 1
                && wanted.is_none()
                && matches!(*expr.node(operand), Node::Binary(op, ..) if Some(op) == connective);
        }
    }
    Some(uses)
}

/// Whether a node's first operand picks one of the others, which alone need be defined.
pub fn picks_an_operand(node: &Node) -> bool {
    matches!(node, Node::Variadic(parts) if parts.0 == Variadic::Element || parts.0.function() == Some(Function::Choose))
}

/// A call of a boolean function may come as `call == 1`.
fn is_true_call(expr: &Expr, left: NodeId, right: NodeId) -> bool {
    matches!(expr.node(left), Node::Variadic(parts) if matches!(parts.0, Variadic::Call(_)))
        && *expr.node(right) == Node::Const(1.0)
}
