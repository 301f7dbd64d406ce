//! Solves an equation for one of its slots, where that can be written as a formula with a single value.

use crate::expr::{Binary, Expr, Node, NodeId, Operation, Unary};

/// The formula for `slot`, in the equation's other slots. It gives NaN where the equation does not decide `slot`.
pub(crate) fn invert(equation: &Expr, slot: u32) -> Option<Expr> {
    let Node::Binary(Binary::Eq, left, right) = *equation.node(equation.root()) else { return None };
    let mut mentions = Vec::with_capacity(equation.nodes().len());
    for node in equation.nodes() {
        mentions.push(match *node {
            Node::Slot(other) => other == slot,
            _ if node.needs_search() => return None,
            _ => node.operands().any(|operand| mentions[operand as usize]),
        });
    }
    let mut inversion = Inversion { equation, mentions, formula: equation.clone() };
    let result = match (inversion.has(left), inversion.has(right)) {
        (true, false) => inversion.isolate(left, right)?,
        (false, true) => inversion.isolate(right, left)?,
        (true, true) => inversion.solve_linear(left, right)?,
        (false, false) => return None,
    };
    Some(extract(&inversion.formula, result))
}

/// `formula` starts as a copy of the equation, so that its nodes can be used under their own numbers.
struct Inversion<'a> {
    equation: &'a Expr,
    mentions: Vec<bool>,
    formula: Expr,
}

/// A node as `coefficient * slot + rest`. An absent part is 0.
#[derive(Clone, Copy)]
struct Affine {
    coefficient: Option<NodeId>,
    rest: Option<NodeId>,
}

impl Inversion<'_> {
    fn has(&self, node: NodeId) -> bool {
        self.mentions.get(node as usize) == Some(&true)
    }

    /// Undoes the operations around the slot, one at a time, given that `node` equals `target`.
    fn isolate(&mut self, mut node: NodeId, mut target: NodeId) -> Option<NodeId> {
        loop {
            if let Node::Slot(_) = self.equation.node(node) {
                return Some(target);
            }
            (node, target) = match self.equation.node(node).operation()? {
                (Operation::One(function), [operand, _]) => (operand, function.inverse?(&mut self.formula, target)),
                (_, [a, b]) if self.has(a) && self.has(b) => return self.solve_linear(node, target),
                (Operation::Two(function), operands) => {
                    let side = usize::from(self.has(operands[1]));
                    (operands[side], function.inverses[side]?(&mut self.formula, target, operands[1 - side]))
                }
            };
        }
    }

    /// Solves `left == right`, where the slot occurs more than once but only linearly.
    fn solve_linear(&mut self, left: NodeId, right: NodeId) -> Option<NodeId> {
        let one = self.formula.constant(1.0);
        let mut forms: Vec<Option<Affine>> = Vec::with_capacity(self.mentions.len());
        for id in 0..self.mentions.len() as NodeId {
            let form = self.affine(id, one, &forms);
            forms.push(form);
        }
        let form_of = |id: NodeId| match forms.get(id as usize) {
            Some(form) => *form,
            None => Some(Affine { coefficient: None, rest: Some(id) }),
        };
        let (left, right) = (form_of(left)?, form_of(right)?);
        let coefficient = self.combine(Binary::Sub, left.coefficient, right.coefficient)?;
        let rest = self.combine(Binary::Sub, right.rest, left.rest).unwrap_or_else(|| self.formula.constant(0.0));
        Some(self.formula.binary(Binary::Div, rest, coefficient))
    }

    fn affine(&mut self, id: NodeId, one: NodeId, forms: &[Option<Affine>]) -> Option<Affine> {
        if !self.has(id) {
            return Some(Affine { coefficient: None, rest: Some(id) });
        }
        let both = |this: &mut Self, op, a: Affine, b: Affine| Affine {
            coefficient: this.combine(op, a.coefficient, b.coefficient),
            rest: this.combine(op, a.rest, b.rest),
        };
        let (op, scaled, factor) = match *self.equation.node(id) {
            Node::Slot(_) => return Some(Affine { coefficient: Some(one), rest: None }),
            Node::Unary(Unary::Neg, a) => {
                return Some(both(self, Binary::Sub, Affine { coefficient: None, rest: None }, forms[a as usize]?));
            }
            Node::Binary(op @ (Binary::Add | Binary::Sub), a, b) => {
                return Some(both(self, op, forms[a as usize]?, forms[b as usize]?));
            }
            Node::Binary(op @ (Binary::Mul | Binary::Div), a, b) if !self.has(b) => (op, a, b),
            Node::Binary(Binary::Mul, a, b) if !self.has(a) => (Binary::Mul, b, a),
            _ => return None,
        };
        let form = forms[scaled as usize]?;
        let mut scale = |part: Option<NodeId>| part.map(|part| self.formula.binary(op, part, factor));
        Some(Affine { coefficient: scale(form.coefficient), rest: scale(form.rest) })
    }

    /// A sum or difference of parts that may be absent.
    fn combine(&mut self, op: Binary, a: Option<NodeId>, b: Option<NodeId>) -> Option<NodeId> {
        match (a, b) {
            (Some(a), Some(b)) => Some(self.formula.binary(op, a, b)),
            (None, Some(b)) if op == Binary::Sub => Some(self.formula.unary(Unary::Neg, b)),
            _ => a.or(b),
        }
    }
}

/// The part of `source` that `root` needs.
fn extract(source: &Expr, root: NodeId) -> Expr {
    const UNUSED: NodeId = NodeId::MAX;
    let nodes = &source.nodes()[..=root as usize];
    let mut renamed = vec![UNUSED; nodes.len()];
    renamed[root as usize] = 0;
    for (id, node) in nodes.iter().enumerate().rev() {
        if renamed[id] != UNUSED {
            node.operands().for_each(|operand| renamed[operand as usize] = 0);
        }
    }
    let mut part = Expr::with_capacity(renamed.iter().filter(|&&id| id != UNUSED).count());
    for (id, node) in nodes.iter().enumerate() {
        if renamed[id] != UNUSED {
            renamed[id] = part.push(node.with_operands(|operand| renamed[operand as usize]));
        }
    }
    part
}
