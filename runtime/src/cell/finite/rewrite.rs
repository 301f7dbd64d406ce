//! Ways to take expressions apart, and to make new ones from them.

use rustc_hash::FxHashSet;

use super::engine::Host;
use super::evaluate::apply;
use crate::cell::{Goal, Row, Stop};
use crate::expr::{Binary, Expr, Node, NodeId, TOLERANCE, Variadic};

/// The slots that some expressions read, ascending.
pub fn slots_in<'a>(exprs: impl IntoIterator<Item = &'a Expr>) -> Vec<u32> {
    let slot = |node: &Node| if let Node::Slot(slot) = node { Some(*slot) } else { None };
    let mut slots: Vec<u32> = exprs.into_iter().flat_map(Expr::nodes).filter_map(slot).collect();
    slots.sort_unstable();
    slots.dedup();
    slots
}

pub fn slots_of(goal: &Goal) -> Vec<u32> {
    slots_in(goal.expressions())
}

/// The part of `expr` that `root` depends on.
pub fn part_of(expr: &Expr, root: NodeId) -> Expr {
    let (mut ids, mut seen, mut next) = (vec![root], FxHashSet::default(), 0);
    while let Some(&id) = ids.get(next) {
        ids.extend(expr.node(id).operands().filter(|&operand| seen.insert(operand)));
        next += 1;
    }
    ids.sort_unstable();
    let mut part = Expr::with_capacity(ids.len());
    for &id in &ids {
        part.push(expr.node(id).with_operands(|old| ids.partition_point(|&other| other < old) as NodeId));
    }
    part
}

/// A copy of `expr` in which each slot is numbered by its position in `slots`, which ascend.
pub fn localized(expr: &Expr, slots: &[u32]) -> Expr {
    let mut copy = Expr::with_capacity(expr.nodes().len());
    for node in expr.nodes() {
        match node {
            Node::Slot(slot) => copy.slot(slots.partition_point(|other| other < slot) as u32),
            _ => copy.push(node.clone()),
        };
    }
    copy
}

pub fn map_goal(goal: &Goal, mut map: impl FnMut(&Expr) -> Expr) -> Goal {
    match goal {
        Goal::Holds(expr) => Goal::Holds(map(expr)),
        Goal::Minimize(expr) => Goal::Minimize(map(expr)),
        Goal::Combine(comparator, lines) => {
            Goal::Combine(*comparator, lines.iter().map(|(line, weight)| (map(line), *weight)).collect())
        }
    }
}

/// `slot` compared with `value`.
pub fn comparison(slot: u32, op: Binary, value: f64) -> Expr {
    let mut expr = Expr::with_capacity(3);
    let (slot, value) = (expr.slot(slot), expr.constant(value));
    expr.binary(op, slot, value);
    expr
}

/// The goal of a row with each slot replaced by another leaf, and whatever is then decided worked out.
pub fn folded_goal(row: &Row, leaf: impl Fn(u32) -> Node, host: &mut Host) -> Result<Goal, Stop> {
    let is_distance = |expr: &Expr| matches!(expr.node(expr.root()), Node::Binary(Binary::Eq | Binary::Le, ..));
    let mut outcome = Ok(());
    let goal = map_goal(&row.goal, |expr| {
        let mut result = folded(expr, &leaf, host).inspect_err(|&stop| outcome = Err(stop)).unwrap_or_default();
        // What is left of an `and` or an `or` still has 0 or 1 for its error.
        if outcome.is_ok() && !row.required && is_distance(&result) && !is_distance(expr) {
            let (comparison, one) = (result.root(), result.constant(1.0));
            result.binary(Binary::And, comparison, one);
        }
        result
    });
    outcome.map(|()| goal)
}

fn folded(expr: &Expr, leaf: impl Fn(u32) -> Node, host: &mut Host) -> Result<Expr, Stop> {
    host.spend(10 * expr.nodes().len())?;
    let (mut result, mut new) = (Expr::default(), Vec::<NodeId>::new());
    for node in expr.nodes() {
        let node = if let Node::Slot(slot) = node { leaf(*slot) } else { node.with_operands(|old| new[old as usize]) };
        let constant = |id: NodeId| if let Node::Const(value) = result.node(id) { Some(*value) } else { None };
        let id = match (&node, node.operands().map(constant).collect::<Option<Vec<f64>>>()) {
            (Node::Const(_) | Node::Slot(_), _) => result.push(node),
            (Node::Binary(Binary::Eq | Binary::Le, ..), Some(sides)) if nearly_equal(sides[0], sides[1]) => {
                result.constant(1.0)
            }
            (_, Some(values)) => result.constant(apply(&node, values, host)?),
            _ => deciding_operand(&node, constant).unwrap_or_else(|| result.push(node)),
        };
        new.push(id);
    }
    Ok(part_of(&result, new[new.len() - 1]))
}

pub fn nearly_equal(a: f64, b: f64) -> bool {
    (a - b).abs() <= TOLERANCE * a.abs().max(b.abs())
}

/// The operand that a node comes down to, given those that are constant.
fn deciding_operand(node: &Node, constant: impl Fn(NodeId) -> Option<f64>) -> Option<NodeId> {
    match node {
        &Node::Binary(op @ (Binary::And | Binary::Or), a, b) => {
            let (known, open) = if constant(a).is_some() { (a, b) } else { (b, a) };
            Some(if (constant(known)? == 1.0) == (op == Binary::Or) { known } else { open })
        }
        Node::Variadic(parts) if parts.0 == Variadic::Element => {
            position_in(constant(parts.1[0])?, parts.1.len() - 1).map(|position| parts.1[position + 1])
        }
        _ => None,
    }
}

/// The position that `index` picks among `count` entries. Negative ones count from the end.
pub fn position_in(index: f64, count: usize) -> Option<usize> {
    let position = if index < 0.0 { index + count as f64 } else { index };
    (position.fract() == 0.0 && (0.0..count as f64).contains(&position)).then_some(position as usize)
}
