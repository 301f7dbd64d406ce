//! Finds the equations that a question can leave out.
//!
//! An equation restricts nothing if it can always be met by a variable that nothing else names, as `right == left +
//! width` can by `right`. Leaving it out may free the next, and so a question about one number of a large drawing need
//! not take in all that follows from that number.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::constraint::Relation;
use crate::expr::interval::Interval;
use crate::expr::{Binary, Expr, Node, Unary};
use crate::graph::{ConstraintId, Graph, VariableId};

impl Graph {
    /// Takes those equations out of `rows`. They are never met by a variable that `is_held`.
    pub(crate) fn drop_dangling(&self, rows: &mut Vec<ConstraintId>, is_held: impl Fn(VariableId) -> bool) {
        let mut remaining: FxHashSet<_> = rows.iter().copied().collect();
        let mut counts: FxHashMap<VariableId, usize> = FxHashMap::default();
        let mut waiting: Vec<_> = rows.iter().flat_map(|&id| self.constraints[id].movable()).collect();
        waiting.iter().for_each(|&variable| *counts.entry(variable).or_default() += 1);
        while let Some(variable) = waiting.pop() {
            if counts[&variable] != 1 || is_held(variable) {
                continue;
            }
            counts.insert(variable, 0);
            let mut users = self.variables[variable].uses.iter().filter(|used| !used.read_only);
            let Some(id) = users.find(|used| remaining.contains(&used.constraint)).map(|it| it.constraint) else {
                continue;
            };
            if self.can_always_be_met_by(id, variable) {
                remaining.remove(&id);
                for other in self.constraints[id].movable() {
                    counts.entry(other).and_modify(|count| *count = count.saturating_sub(1));
                    waiting.push(other);
                }
            }
        }
        rows.retain(|id| remaining.contains(id));
    }

    fn can_always_be_met_by(&self, id: ConstraintId, variable: VariableId) -> bool {
        let stated = &self.constraints[id];
        let operands = stated.operands();
        match &stated.constraint.relation {
            Relation::Same => operands.len() > 1,
            Relation::Holds(expr) => {
                is_added_once(expr, |slot| operands[slot as usize].variable == variable)
                    && has_a_value_everywhere(expr, |slot| !operands[slot as usize].read_only)
            }
            _ => false,
        }
    }
}

/// Whether an expression is an equation in which the slot stands once, under nothing but sums and differences.
fn is_added_once(expr: &Expr, is_the_slot: impl Fn(u32) -> bool) -> bool {
    #[derive(Clone, Copy, PartialEq)]
    enum Mention {
        Absent,
        Added,
        Otherwise,
    }
    let mut parts = Vec::with_capacity(expr.nodes().len());
    for (node, index) in expr.nodes().iter().zip(0..) {
        let of = |operand: &u32| parts[*operand as usize];
        let part = match node {
            Node::Slot(slot) if is_the_slot(*slot) => Mention::Added,
            Node::Const(_) | Node::Slot(_) => Mention::Absent,
            Node::Unary(op, operand) if *op == Unary::Neg || of(operand) == Mention::Absent => of(operand),
            Node::Binary(op, left, right) => match (of(left), of(right)) {
                (Mention::Absent, Mention::Absent) => Mention::Absent,
                (Mention::Absent, part) | (part, Mention::Absent) if index == expr.root() && *op == Binary::Eq => {
                    return part == Mention::Added;
                }
                (Mention::Absent, part) | (part, Mention::Absent) if matches!(op, Binary::Add | Binary::Sub) => part,
                _ => Mention::Otherwise,
            },
            _ if node.operands().all(|operand| of(&operand) == Mention::Absent) => Mention::Absent,
            _ => Mention::Otherwise,
        };
        parts.push(part);
    }
    false
}

/// A root or a quotient restricts its operands, even where nothing cares for its result.
fn has_a_value_everywhere(expr: &Expr, is_movable: impl Fn(u32) -> bool) -> bool {
    let mut varies: Vec<bool> = Vec::with_capacity(expr.nodes().len());
    for node in expr.nodes() {
        let of = |operand: &u32| varies[*operand as usize];
        let next = match node {
            Node::Const(_) => false,
            Node::Slot(slot) => is_movable(*slot),
            _ if node.needs_search() => return false,
            _ if !node.operands().any(|operand| of(&operand)) => false,
            Node::Binary(Binary::Div, _, divisor) if !of(divisor) => true,
            _ if node.operation().is_some_and(|(it, _)| it.image(Interval::ALL, Interval::ALL).total) => true,
            _ => return false,
        };
        varies.push(next);
    }
    true
}
