//! What rows come to once every slot has a value. The search only narrows; these verdicts are the last word.

use super::engine::{Host, is_whole};
use crate::cell::{Comparator, Context, FIRST_SYMBOL, Goal, SYMBOL_STEP, Stop, evaluate};
use crate::expr::{Binary, Expr, Node, NodeId, Unary, Variadic, apply_variadic};

/// Costs that only rounding sets apart differ by less than this, relative to their terms.
pub const ROUNDING: f64 = 1e-13;

pub fn is_symbol(value: f64) -> bool {
    value >= FIRST_SYMBOL && value % SYMBOL_STEP == 0.0
}

/// How badly a goal is met: infinitely, where it is undefined.
#[derive(Clone, Copy)]
pub struct Cost {
    pub value: f64,
    /// The size of the terms that it came from, which its rounding is relative to.
    pub scale: f64,
}

/// The value of a node that is no leaf, given those of its operands.
pub fn apply(node: &Node, operands: Vec<f64>, host: &mut Host) -> Result<f64, Stop> {
    Ok(match node {
        Node::Const(_) | Node::Slot(_) => f64::NAN,
        Node::Unary(op, _) => op.apply(operands[0]),
        Node::Binary(op, ..) => op.apply(operands[0], operands[1]),
        Node::Variadic(parts) => match &parts.0 {
            Variadic::Call(function) if !operands.iter().any(|x| x.is_nan()) => host.call(*function, &operands)?,
            op => apply_variadic(op, operands, &mut |_, _| f64::NAN),
        },
    })
}

/// Holds the space that evaluation needs.
#[derive(Default)]
pub struct Evaluator {
    nodes: Vec<f64>,
}

impl Evaluator {
    pub fn value(&mut self, expr: &Expr, slots: &[f64], host: &mut Host) -> Result<f64, Stop> {
        host.spend(expr.nodes().len())?;
        evaluate(expr, &mut self.nodes, |slot| slots[slot as usize], host)
    }

    /// Whole numbers do not round, so they get no tolerance. Nor can they approach a 0/0, so it has no limit.
    pub fn holds(&mut self, expr: &Expr, slots: &[f64], host: &mut Host) -> Result<bool, Stop> {
        let rounds = |&value: &f64| !is_whole(value) && !is_symbol(value) && !value.is_nan();
        Ok(self.value(expr, slots, host)? == 1.0 || self.nodes.iter().any(rounds) && expr.nearly_holds(&self.nodes))
    }

    pub fn cost(&mut self, goal: &Goal, slots: &[f64], host: &mut Host) -> Result<Cost, Stop> {
        let mut cost = Cost { value: 0.0, scale: 0.0 };
        match goal {
            Goal::Holds(line) => cost = self.error(line, slots, host)?,
            Goal::Minimize(expr) => {
                cost = Cost { value: self.value(expr, slots, host)?, scale: self.scale(expr, expr.root()) };
            }
            Goal::Combine(comparator, lines) => {
                for (line, weight) in lines {
                    let error = self.error(line, slots, host)?;
                    let factor = weight * if *comparator == Comparator::LeastSquares { error.value } else { 1.0 };
                    let share = if error.value.is_finite() { factor * error.value } else { f64::INFINITY };
                    cost.value =
                        if *comparator == Comparator::WorstCase { cost.value.max(share) } else { cost.value + share };
                    cost.scale += factor.abs() * error.scale;
                }
            }
        }
        Ok(if cost.value.is_finite() { cost } else { Cost { value: f64::INFINITY, scale: 0.0 } })
    }

    fn error(&mut self, line: &Expr, slots: &[f64], host: &mut Host) -> Result<Cost, Stop> {
        let holds = self.holds(line, slots, host)?;
        let Node::Binary(op @ (Binary::Eq | Binary::Le), left, right) = *line.node(line.root()) else {
            return Ok(Cost { value: f64::from(!holds), scale: 1.0 });
        };
        let (a, b) = (self.nodes[left as usize], self.nodes[right as usize]);
        let scale = self.scale(line, left).max(self.scale(line, right));
        Ok(match op {
            _ if a.is_nan() || b.is_nan() => Cost { value: f64::INFINITY, scale: 0.0 },
            Binary::Eq if is_symbol(a) || is_symbol(b) => Cost { value: f64::from(a != b), scale: 1.0 },
            Binary::Eq => Cost { value: (a - b).abs(), scale },
            _ => Cost { value: (a - b).max(0.0), scale },
        })
    }

    /// The largest of the terms that were added up to give `root` in the last evaluation.
    fn scale(&self, expr: &Expr, root: NodeId) -> f64 {
        let mut is_term = vec![false; root as usize + 1];
        is_term[root as usize] = true;
        let mut scale: f64 = 0.0;
        for id in (0..=root).rev() {
            if !is_term[id as usize] {
                continue;
            }
            scale = scale.max(self.nodes[id as usize].abs());
            if let node @ (Node::Unary(Unary::Neg | Unary::Abs, _) | Node::Binary(Binary::Add | Binary::Sub, ..)) =
                expr.node(id)
            {
                node.operands().for_each(|operand| is_term[operand as usize] = true);
            }
        }
        scale
    }
}
