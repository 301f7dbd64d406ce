//! Gives a goal a variable for its cost, which branch and bound can then press down.

use super::Model;
use super::sum::{Content, Relation, Sum};
use super::translate::Translation;
use super::uses::Use;
use crate::cell::finite::engine::{Host, Interval, Outcome, Var};
use crate::cell::finite::propagators::Operation;
use crate::cell::finite::rewrite::{localized, map_goal, slots_of};
use crate::cell::{Comparator, FIRST_SYMBOL, Goal};
use crate::expr::{Binary, Expr, Node, Unary};

#[derive(Clone, Copy)]
pub struct Measure {
    pub var: Var,
    /// The least by which two costs can differ, if that is known.
    pub step: Option<f64>,
    /// The variable and the step count a cost in parts, of which so many make 1.
    pub parts: Option<f64>,
}

impl Measure {
    /// The value that the variable has at a cost.
    pub fn count(self, cost: f64) -> f64 {
        self.parts.map_or(cost, |parts| (parts * cost).round())
    }
}

impl Model {
    /// No level may be open.
    pub fn measure(&mut self, goal: &Goal, host: &mut Host) -> Outcome<Measure> {
        self.builder.exact = true;
        let sum = match goal {
            Goal::Holds(line) => self.error(line, host)?,
            Goal::Minimize(expr) => {
                let part = (expr, &[expr.root()][..]);
                Translation::new(&mut self.builder, host, &self.slots, part, Use::OPTIONAL)?.cost(expr.root())?
            }
            Goal::Combine(comparator, lines) => self.shared_error(*comparator, lines, host)?,
        };
        let is_whole = self.builder.is_whole(&sum);
        let step = match self.builder.counted(&self.builder.unfolded(sum.clone())) {
            _ if is_whole => Some(sum.common_factor().max(1.0)),
            Some((whole, parts)) if self.builder.exact => {
                let step = Some(whole.common_factor().max(1.0));
                return Ok(Measure { var: self.builder.variable_for(whole), step, parts: Some(parts) });
            }
            // A step of 1 or more would promise costs that do not round.
            Some((whole, parts)) => Some((whole.common_factor().max(1.0) / parts).min(0.5)),
            None => self.builder.content_of(&sum).step(),
        };
        if is_whole || sum.as_variable().is_some() {
            let var = self.builder.variable_for(sum.clone());
            if self.builder.exact {
                return Ok(Measure { var, step, parts: None });
            }
        }
        // The sum only bounds the cost from below, since the cost is infinite wherever the goal is undefined.
        let var = self.builder.variable(Interval::ALL, Content::Reals);
        self.builder.compare(sum.plus(-1.0, &Sum::variable(var)), Relation::AtMost, Some(true));
        let slots = slots_of(goal);
        self.evaluate_when_fixed(Operation::Cost(map_goal(goal, |expr| localized(expr, &slots))), &slots, var);
        Ok(Measure { var, step, parts: None })
    }

    fn shared_error(&mut self, comparator: Comparator, lines: &[(Expr, f64)], host: &mut Host) -> Outcome<Sum> {
        let mut total = Sum::default();
        for (line, weight) in lines {
            let mut error = self.error(line, host)?;
            if comparator == Comparator::LeastSquares {
                error = self.builder.combine(Operation::Binary(Binary::Pow), vec![error, Sum::constant(2.0)])?;
            }
            total = if comparator == Comparator::WorstCase {
                self.builder
                    .combine(Operation::Binary(Binary::Max), vec![total, Sum::default().plus(*weight, &error)])?
            } else {
                total.plus(*weight, &error)
            };
        }
        Ok(total.merged())
    }

    fn error(&mut self, line: &Expr, host: &mut Host) -> Outcome<Sum> {
        let Node::Binary(op @ (Binary::Eq | Binary::Le), a, b) = *line.node(line.root()) else {
            let part = (line, &[line.root()][..]);
            let mut translation = Translation::new(&mut self.builder, host, &self.slots, part, Use::PREFERRED)?;
            return Ok(Sum::constant(1.0).plus(-1.0, &translation.truth(line.root())?));
        };
        let mut translation = Translation::new(&mut self.builder, host, &self.slots, (line, &[a, b]), Use::OPTIONAL)?;
        if op == Binary::Le {
            let overshoot = translation.difference(a, b);
            return self.builder.combine(Operation::Binary(Binary::Max), vec![overshoot, Sum::default()]);
        }
        if translation.content(a).max(translation.content(b)) < Some(Content::Unknown) {
            let gap = translation.difference(a, b);
            return self.builder.combine(Operation::Unary(Unary::Abs), vec![gap]);
        }
        let [a, b] = [translation.variable(a)?, translation.variable(b)?];
        if self.builder.store().low(a).max(self.builder.store().low(b)) >= FIRST_SYMBOL {
            return Ok(self.builder.same(a, b.into(), None).negated().into());
        }
        // Either a distance or a count of one, and only the values will tell.
        self.builder.exact = false;
        Ok(Sum::variable(self.builder.variable(Interval::new(0.0, f64::INFINITY), Content::Reals)))
    }
}
