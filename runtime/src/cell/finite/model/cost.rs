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
}

impl Model {
    /// No level may be open.
    pub fn measure(&mut self, goal: &Goal, host: &mut Host) -> Outcome<Measure> {
        self.builder.exact = true;
        let sum = match goal {
            Goal::Holds(line) => self.error(line, host)?,
            Goal::Minimize(expr) => {
                let part = (expr, &[expr.root()][..]);
                Translation::new(&mut self.builder, host, &self.slots, part, Use::OPTIONAL)?.sum(expr.root())
            }
            Goal::Combine(comparator, lines) => self.shared_error(*comparator, lines, host)?,
        };
        let is_whole = self.builder.is_whole(&sum);
        let step = if is_whole { Some(sum.common_factor().max(1.0)) } else { self.builder.content_of(&sum).step() };
        if is_whole || sum.as_variable().is_some() {
            let var = self.builder.variable_for(sum.clone());
            if self.builder.exact {
                return Ok(Measure { var, step });
            }
        }
        // The sum only bounds the cost from below, since the cost is infinite wherever the goal is undefined.
        let var = self.builder.variable(Interval::ALL, Content::Reals);
        self.builder.compare(sum.plus(-1.0, &Sum::variable(var)), Relation::AtMost, Some(true));
        let slots = slots_of(goal);
        self.evaluate_when_fixed(Operation::Cost(map_goal(goal, |expr| localized(expr, &slots))), &slots, var);
        Ok(Measure { var, step })
    }

    fn shared_error(&mut self, comparator: Comparator, lines: &[(Expr, f64)], host: &mut Host) -> Outcome<Sum> {
        let mut total = Sum::default();
        for (line, weight) in lines {
            let mut error = self.error(line, host)?;
            if comparator == Comparator::LeastSquares {
                error = self.builder.combine(Binary::Pow, error, Sum::constant(2.0))?;
            }
            total = if comparator == Comparator::WorstCase {
                self.builder.combine(Binary::Max, total, Sum::default().plus(*weight, &error))?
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
            return self.builder.combine(Binary::Max, overshoot, Sum::default());
        }
        if translation.content(a).max(translation.content(b)) < Some(Content::Unknown) {
            let gap = translation.difference(a, b);
            let gap = self.builder.variable_for(gap);
            return self.builder.function(Operation::Unary(Unary::Abs), vec![gap], false).map(Sum::variable);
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
