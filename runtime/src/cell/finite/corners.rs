//! Writes out the cases that an `abs`, `max` or `min` hides in a comparison: `abs(d) >= 3` is `d >= 3 or -d >= 3`.
//!
//! Under an `or`, a corner would be a second choice behind the first, which alone says nothing about the answer.

use super::rewrite::part_of;
use crate::cell::{Goal, Row, Slot};
use crate::expr::{Binary, Expr, Node, NodeId, Unary};

/// A node that would have more cases than this is left as it is, and so is its row.
const MOST_CASES: usize = 16;

/// The nodes of which a number is the least, and those of which it is the greatest.
type Cases = [Vec<NodeId>; 2];

/// The same row with one choice among all its cases, if it had several choices. Its shape depends on no input's value.
pub fn with_corners_opened(row: &Row, slots: &[Slot]) -> Option<Row> {
    let Goal::Holds(expr) = &row.goal else { return None };
    let is_corner =
        |node: &&Node| matches!(node, Node::Unary(Unary::Abs, _) | Node::Binary(Binary::Min | Binary::Max, ..));
    // The error of a bare comparison is a distance, which an `or` does not have.
    let is_worth_it = match expr.node(expr.root()) {
        Node::Binary(Binary::Or, ..) => expr.nodes().iter().any(|node| is_corner(&node)),
        Node::Binary(Binary::Le, ..) if row.required => {
            expr.nodes().iter().filter(|node| matches!(node, Node::Unary(Unary::Abs, _))).count() > 1
        }
        _ => false,
    };
    if !is_worth_it {
        return None;
    }
    let (mut result, mut has_opened) = (Expr::default(), false);
    let (mut renamed, mut moves, mut cases) = (Vec::<NodeId>::new(), Vec::<bool>::new(), Vec::<Cases>::new());
    for node in expr.nodes() {
        let is_unknown = matches!(*node, Node::Slot(slot) if slots[slot as usize] != Slot::Input);
        let is_moving = is_unknown || node.operands().any(|operand| moves[operand as usize]);
        let mut copy = result.push(node.with_operands(|operand| renamed[operand as usize]));
        let mut own = [vec![copy], vec![copy]];
        match *node {
            Node::Binary(op @ (Binary::Le | Binary::Lt), a, b) => {
                let options = pairs(&mut result, op, &cases[a as usize][0], &cases[b as usize][1]);
                has_opened |= options.len() > 1;
                copy = options.into_iter().reduce(|earlier, option| result.binary(Binary::Or, earlier, option))?;
                own = [vec![copy], vec![copy]];
            }
            Node::Binary(Binary::And | Binary::Or | Binary::Eq, ..) | Node::Const(_) | Node::Slot(_) => {}
            _ => {
                let found =
                    [cases_of(expr, node, 0, &cases, &mut result)?, cases_of(expr, node, 1, &cases, &mut result)?];
                for (own, found) in own.iter_mut().zip(found).filter(|it| is_moving && it.1.len() > 1) {
                    *own = Some(found).filter(|found| found.len() <= MOST_CASES)?;
                }
            }
        }
        renamed.push(copy);
        moves.push(is_moving);
        cases.push(own);
    }
    has_opened.then(|| Row { goal: Goal::Holds(part_of(&result, renamed[renamed.len() - 1])), required: row.required })
}

fn pairs(result: &mut Expr, op: Binary, left: &[NodeId], right: &[NodeId]) -> Vec<NodeId> {
    left.iter().flat_map(|&a| right.iter().map(move |&b| (a, b))).map(|(a, b)| result.binary(op, a, b)).collect()
}

/// One of the two lists of [`Cases`], or an empty one if the node itself will do. None if the node may have no value,
/// since one case could then hold without the others.
fn cases_of(expr: &Expr, node: &Node, way: usize, cases: &[Cases], result: &mut Expr) -> Option<Vec<NodeId>> {
    let (along, against) = (|id: NodeId| &cases[id as usize][way][..], |id: NodeId| &cases[id as usize][1 - way][..]);
    let mut negated = |id| against(id).iter().map(|&case| result.unary(Unary::Neg, case)).collect::<Vec<_>>();
    let constant = |id: NodeId| if let Node::Const(value) = *expr.node(id) { Some(value) } else { None };
    let scaled = |id: NodeId, factor: f64| if factor < 0.0 { against(id) } else { along(id) };
    Some(match *node {
        Node::Unary(Unary::Neg, a) => negated(a),
        Node::Unary(Unary::Abs, a) if way == 1 => [along(a), &negated(a)].concat(),
        Node::Binary(op, a, b) if op == [Binary::Min, Binary::Max][way] => [along(a), along(b)].concat(),
        Node::Binary(Binary::Add, a, b) => pairs(result, Binary::Add, along(a), along(b)),
        Node::Binary(Binary::Sub, a, b) => pairs(result, Binary::Sub, along(a), against(b)),
        Node::Binary(op @ (Binary::Mul | Binary::Div), a, b)
            if let Some(factor) = constant(b).filter(|&it| it != 0.0) =>
        {
            pairs(result, op, scaled(a, factor), along(b))
        }
        Node::Binary(Binary::Mul, a, b) if let Some(factor) = constant(a) => {
            pairs(result, Binary::Mul, along(a), scaled(b, factor))
        }
        Node::Unary(Unary::Abs, _) | Node::Binary(Binary::Min | Binary::Max | Binary::Mul, ..) => Vec::new(),
        _ => return None,
    })
}
