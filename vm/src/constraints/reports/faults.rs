//! What is wrong with one constraint at the values that a failed solve left.

use holdfast_runtime::expr::{Binary, Expr, Function, Node, NodeId, Unary};
use holdfast_runtime::{ConstraintId, Relation};

use super::Reporter;
use crate::world::format_number;

pub enum Fault {
    /// An operation has no result. The text completes "this constraint".
    Undefined { doing: String, advice: &'static str },
    /// The two sides of an `==` or a `<=` are this far from meeting it.
    OffBy(f64),
}

impl Reporter<'_> {
    pub fn fault_in(&self, id: ConstraintId) -> Option<Fault> {
        let constraint = self.solver.constraint(id)?;
        let Relation::Holds(expr) = &constraint.relation else { return None };
        let value = |slot: u32| self.places.place(constraint.operands[slot as usize].variable).value();
        let mut values = Vec::new();
        expr.evaluate(&mut values, |slot| value(slot).raw());
        if expr.holds(&values) {
            return None;
        }
        (0..=expr.root()).find_map(|node| undefined(expr, node, &values)).or(match *expr.node(expr.root()) {
            Node::Binary(Binary::Eq | Binary::Le, ..) => {
                Some(expr.error(&values)).filter(|it| *it > 0.0).map(Fault::OffBy)
            }
            _ => None,
        })
    }
}

/// The fault, if this node turns numbers into something that is none.
fn undefined(expr: &Expr, node: NodeId, values: &[f64]) -> Option<Fault> {
    const DIVISOR: &str = "keep the divisor from 0, or multiply it out: `a == b * c` in place of `a / b == c`";
    const DOMAIN: &str =
        "keep the operand in range, or state the constraint only when it is: `always if x > 0 { ... }`";
    if values[node as usize].is_finite() {
        return None;
    }
    let number = |id: NodeId| Some(values[id as usize]).filter(|value| value.is_finite());
    let too_large = || ("gives a number too large to hold".to_owned(), "choose units that make the numbers smaller");
    let (doing, advice) = match *expr.node(node) {
        Node::Unary(op, a) => match (op, format_number(number(a)?)) {
            (Unary::Sqrt, a) => (format!("takes the square root of {a}"), DOMAIN),
            (Unary::Log, a) => (format!("takes the logarithm of {a}"), DOMAIN),
            (Unary::Exp, _) => too_large(),
            _ => return None,
        },
        Node::Binary(op, a, b) => match (op, number(a)?, number(b)?) {
            (Binary::Div | Binary::Mod, _, 0.0) => ("divides by zero".to_owned(), DIVISOR),
            (Binary::Pow, a, b) if (a == 0.0 && b < 0.0) || (a < 0.0 && b.fract() != 0.0) => {
                (format!("raises {} to the power {}", format_number(a), format_number(b)), DOMAIN)
            }
            _ => too_large(),
        },
        ref other => match other.function().filter(|(_, operands)| operands.iter().all(|&id| number(id).is_some()))? {
            (Function::Log10, operands) => {
                (format!("takes the logarithm of {}", format_number(number(operands[0])?)), DOMAIN)
            }
            (Function::Interpolate, _) => (
                "has a table whose first list does not rise".to_owned(),
                "sort both lists by the first, and leave out repeats",
            ),
            _ => too_large(),
        },
    };
    Some(Fault::Undefined { doing, advice })
}
