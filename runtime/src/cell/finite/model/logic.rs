//! Turns the booleans of an expression into literals: comparisons, connectives, tables and all-different.

use super::comparisons::Literal;
use super::fractions::Reading;
use super::sum::{Content, Relation, Sum};
use super::translate::{Term, Translation};
use super::uses::Use;
use crate::cell::finite::engine::{EXACT_LIMIT, Interval, Outcome, Var};
use crate::cell::finite::propagators::{Operation, Shifted, Task};
use crate::expr::{Binary, Node, NodeId, Unary};

impl Translation<'_, '_> {
    pub(super) fn comparison(&mut self, op: Binary, a: NodeId, b: NodeId, used: Use) -> Outcome<Literal> {
        let opposite = used.wanted.map(|truth| !truth);
        let reading = match (used.tolerant, used.to_the_bit) {
            (false, _) => Reading::ToTheBit,
            (true, false) => Reading::Tolerant,
            (true, true) => Reading::Both,
        };
        Ok(match op {
            Binary::Eq => self.equality(a, b, reading, used.wanted)?,
            Binary::Ne => self.equality(a, b, Reading::ToTheBit, opposite)?.negated(),
            Binary::Le => self.compare_sides([a, b], Relation::AtMost, reading, used.wanted)?,
            _ => self.compare_sides([b, a], Relation::AtMost, Reading::ToTheBit, opposite)?.negated(),
        })
    }

    pub fn difference(&mut self, a: NodeId, b: NodeId) -> Sum {
        self.sum(a).plus(-1.0, &self.sum(b))
    }

    /// What a node holds, unless it is a sum that has no variable.
    pub fn content(&self, id: NodeId) -> Option<Content> {
        match self.terms[id as usize] {
            Term::Const(value) => Some(Content::of(value)),
            Term::Var(var) => Some(self.builder.content(var)),
            Term::Literal(_) | Term::Multiple(..) | Term::Pending => None,
        }
    }

    fn equality(&mut self, a: NodeId, b: NodeId, reading: Reading, wanted: Option<bool>) -> Outcome<Literal> {
        let by_identity = match (self.content(a), self.content(b)) {
            (Some(Content::Symbols), _) | (_, Some(Content::Symbols)) => true,
            (Some(Content::Unknown), Some(Content::WHOLE)) if self.constant(b) == Some(1.0) => true,
            (Some(left), Some(right)) => reading == Reading::ToTheBit || left.or(right) == Content::WHOLE,
            _ => false,
        };
        if by_identity {
            let (a, b) = (self.variable(a)?, self.variable(b)?);
            return Ok(self.builder.same(a, b.into(), wanted));
        }
        self.compare_sides([a, b], Relation::Equal, reading, wanted)
    }

    /// A node as a sum that is 0 or 1.
    pub fn truth(&mut self, id: NodeId) -> Outcome<Sum> {
        let sum = self.sum(id);
        let range = sum.range(self.builder.store());
        if self.builder.is_whole(&sum) && range.meet(Interval::BOOLEAN) == range {
            return Ok(sum);
        }
        let (var, one) = (self.variable(id)?, self.builder.constant(1.0));
        self.builder.exact = false;
        Ok(self.builder.same(var, one.into(), None).into())
    }

    /// A whole chain of `and` or of `or`, as a count of the members that are true.
    pub(super) fn connective(&mut self, op: Binary, top: NodeId, used: Use) -> Outcome<Literal> {
        let (mut members, mut links) = (Vec::new(), vec![top]);
        while let Some(link) = links.pop() {
            for id in self.expr.node(link).operands() {
                if self.uses[id as usize].chained { links.push(id) } else { members.push(id) }
            }
        }
        let mut shortfall = Sum::constant(if op == Binary::And { members.len() as f64 } else { 1.0 });
        for id in members {
            let orders = matches!(self.expr.node(id), Node::Binary(Binary::Le | Binary::Lt | Binary::And, ..));
            if let (Binary::Or, true, Term::Literal(literal)) = (op, orders, self.terms[id as usize]) {
                self.builder.outline.alternatives.push(literal.var);
            }
            shortfall = shortfall.plus(-1.0, &self.truth(id)?);
        }
        Ok(self.builder.compare(shortfall, Relation::AtMost, used.wanted))
    }

    /// Makes one of two comparisons hold, if they say that one task ends before another starts or the other way round.
    pub(super) fn require_either_order(&mut self, a: NodeId, b: NodeId) -> bool {
        let (Some((first, then)), Some((second, back))) = (self.precedence(a), self.precedence(b)) else {
            return false;
        };
        let is_exclusion = (first.start, second.start) == (back, then);
        if is_exclusion {
            self.builder.outline.exclusions.push([first, second]);
            self.builder.order_tasks(first, second);
        }
        is_exclusion
    }

    /// Reads a comparison of whole numbers as a task that ends by the time that another variable gives.
    fn precedence(&mut self, id: NodeId) -> Option<(Task, Var)> {
        let Node::Binary(op @ (Binary::Le | Binary::Lt), a, b) = *self.expr.node(id) else { return None };
        let sum = self.difference(a, b).merged();
        let ([(1.0, start), (-1.0, next)] | [(-1.0, next), (1.0, start)]) = sum.terms[..] else { return None };
        let length = sum.constant + f64::from(op == Binary::Lt);
        let is_exact = self.builder.is_whole(&sum) && sum.reach(self.builder.store()) < EXACT_LIMIT / 1024.0;
        (is_exact && length > 0.0).then_some((Task { start, length }, next))
    }

    pub(super) fn in_range(&mut self, id: NodeId, range: Interval, wanted: Option<bool>) -> Outcome<Literal> {
        let var = self.variable(id)?;
        let mut tests: Vec<Literal> = Vec::new();
        let each = wanted.filter(|&truth| truth);
        if !self.builder.store().is_whole(var) {
            let floor = self.builder.function(Operation::Unary(Unary::Floor), vec![var], false)?;
            tests.push(self.builder.same(var, floor.into(), each));
        }
        for (sign, bound) in [(-1.0, range.low), (1.0, range.high)].into_iter().filter(|side| side.1.is_finite()) {
            let excess = Sum::constant(-sign * bound).plus(sign, &Sum::variable(var));
            tests.push(self.builder.compare(excess, Relation::AtMost, each));
        }
        Ok(self.all_of(tests, wanted))
    }

    fn all_of(&mut self, literals: Vec<Literal>, wanted: Option<bool>) -> Literal {
        let count = Sum::constant(literals.len() as f64);
        let shortfall = literals.into_iter().fold(count, |rest, literal| rest.plus(-1.0, &literal.into()));
        self.builder.compare(shortfall, Relation::AtMost, wanted)
    }

    pub(super) fn in_table(&mut self, ids: &[NodeId], cells: &[f64], wanted: Option<bool>) -> Outcome<Literal> {
        let (columns, literal) = (self.variables(ids.iter().copied())?, self.builder.literal(wanted));
        self.host.spend(10 * cells.len())?;
        self.builder.table(&columns, cells, literal.atom());
        Ok(literal)
    }

    pub(super) fn all_different(&mut self, ids: &[NodeId], wanted: Option<bool>) -> Outcome<Literal> {
        if wanted != Some(true) {
            let vars = self.variables(ids.iter().copied())?;
            let mut unequal = Vec::new();
            for (position, &a) in vars.iter().enumerate() {
                self.host.spend(20 * position)?;
                unequal.extend(vars[..position].iter().map(|&b| self.builder.same(a, b.into(), None).negated()));
            }
            return Ok(self.all_of(unequal, wanted));
        }
        let mut members: Vec<Shifted> = Vec::with_capacity(ids.len());
        let sums: Vec<Sum> = ids.iter().map(|&id| self.sum(id)).collect();
        let all_whole = sums.iter().all(|it| self.builder.is_whole(it) && it.reach(self.builder.store()) < EXACT_LIMIT);
        for (&id, sum) in ids.iter().zip(sums) {
            members.push(match sum.terms[..] {
                [(1.0, var)] if all_whole => Shifted { var, offset: sum.constant },
                _ => Shifted { var: self.variable(id)?, offset: 0.0 },
            });
        }
        self.builder.all_different(members);
        Ok(self.builder.literal(wanted))
    }
}
