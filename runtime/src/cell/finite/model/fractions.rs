//! Fractions of whole numbers, such as a mean or a sum of prices, counted in whole parts so that they propagate exactly.
//!
//! Where the last bit of such a number matters, it is worked out as written from the whole numbers that went into it.

use std::collections::BTreeMap;

use smallvec::smallvec;

use super::builder::Builder;
use super::comparisons::Literal;
use super::sum::{Relation, Sum};
use super::translate::{Term, Translation};
use crate::cell::finite::denominator::common_denominator;
use crate::cell::finite::engine::{Outcome, Var, is_whole};
use crate::cell::finite::propagators::Operation;
use crate::expr::{Binary, Expr, Node, NodeId, Unary};

/// In a sum of no more parts than this, one part is more than the language's tolerance.
const MOST_PARTS_TO_COMPARE: f64 = 4e8;

/// In a sum of no more parts than this, one part is far more than rounding.
const MOST_PARTS_TO_COUNT: f64 = 1e11;

/// Terms that no longer show in a sum leave only their rounding, which is this much of the slack that a constant gets.
const SHARE_OF_SLACK: f64 = 1e-6;

/// How a node comes about from whole numbers. Each covers those before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Grain {
    Whole,
    /// By halves, quarters and the like, which never round.
    Halved,
    Rounded,
    /// From something else as well.
    Other,
}

impl Grain {
    fn of(value: f64) -> Self {
        match value {
            _ if is_whole(value) => Self::Whole,
            _ if is_whole(1024.0 * value) => Self::Halved,
            _ if is_whole(value.floor()) => Self::Rounded,
            _ => Self::Other,
        }
    }

    pub fn is_fraction(self) -> bool {
        matches!(self, Self::Halved | Self::Rounded)
    }
}

/// How the users of a comparison take it.
#[derive(Clone, Copy, PartialEq)]
pub enum Reading {
    Tolerant,
    ToTheBit,
    Both,
}

impl Builder {
    /// Sums of multiples of whole numbers as whole sums, and how many of their parts make 1.
    fn in_parts(&self, sums: &[Sum], most: f64) -> Option<(Vec<Sum>, f64)> {
        let terms = || sums.iter().flat_map(|sum| &sum.terms);
        if !terms().all(|term| self.store().is_whole(term.1)) {
            return None;
        }
        let constants = sums.iter().map(|sum| (sum.constant, sum.cancelled));
        let parts = common_denominator(terms().map(|term| (term.0, 0.0)).chain(constants))?;
        let scaled = |sum: &Sum| Sum {
            terms: sum.terms.iter().map(|&(coefficient, var)| ((parts * coefficient).round(), var)).collect(),
            constant: (parts * sum.constant).round(),
            ..Sum::default()
        };
        sums.iter().all(|sum| parts * self.size_of(sum) <= most).then(|| (sums.iter().map(scaled).collect(), parts))
    }

    /// What the rounding in a sum is relative to.
    fn size_of(&self, sum: &Sum) -> f64 {
        sum.reach(self.store()) + sum.cancelled
    }

    /// A sum that is not whole as one that is, and how many of its parts make 1.
    pub fn counted(&self, sum: &Sum) -> Option<(Sum, f64)> {
        let (mut wholes, parts) = self.in_parts(std::slice::from_ref(sum), MOST_PARTS_TO_COUNT)?;
        Some((wholes.pop()?, parts)).filter(|_| !self.is_whole(sum))
    }

    /// The same sum, but for rounding, with the form of each variable that has one in its place.
    pub fn unfolded(&self, sum: Sum) -> Sum {
        let add = |total: Sum, &(coefficient, var): &(f64, Var)| {
            total.plus(coefficient, self.forms.get(&var).unwrap_or(&Sum::variable(var)))
        };
        sum.terms.iter().fold(Sum { terms: smallvec![], ..sum }, add).merged()
    }

    /// A corner, product or square of fractions, as a multiple of the same for their parts.
    pub fn function_in_parts(&mut self, operation: &Operation, operands: &[Sum]) -> Outcome<Option<Sum>> {
        let together = || self.in_parts(operands, MOST_PARTS_TO_COUNT);
        let largest = || operands.iter().map(|sum| self.size_of(sum)).fold(0.0, f64::max);
        let (operation, counted, size) = match (operation, operands) {
            _ if operands.iter().all(|sum| self.is_whole(sum)) => return Ok(None),
            (Operation::Unary(Unary::Abs), _) => (Operation::Unary(Unary::Abs), together(), largest()),
            (&Operation::Binary(op @ (Binary::Min | Binary::Max)), _) => (Operation::Binary(op), together(), largest()),
            (Operation::Binary(Binary::Pow), [base, power]) if power.terms.is_empty() && power.constant == 2.0 => {
                let counted = self.counted(base).map(|(base, parts)| (vec![base, Sum::constant(2.0)], parts * parts));
                (Operation::Binary(Binary::Pow), counted, self.size_of(base).powi(2))
            }
            (Operation::Binary(Binary::Mul), [a, b]) => {
                let [first, second] = [a, b].map(|sum| self.in_parts(std::slice::from_ref(sum), MOST_PARTS_TO_COUNT));
                let counted = first.zip(second).map(|(a, b)| ([a.0, b.0].concat(), a.1 * b.1));
                (Operation::Binary(Binary::Mul), counted, self.size_of(a) * self.size_of(b))
            }
            _ => return Ok(None),
        };
        let Some((wholes, parts)) = counted.filter(|it| it.1 * size <= MOST_PARTS_TO_COUNT) else { return Ok(None) };
        let vars = wholes.into_iter().map(|whole| self.variable_for(whole)).collect();
        Ok(Some(Sum::in_parts(self.function(operation, vars, false)?, parts, size)))
    }
}

impl Sum {
    /// For a number that came from terms of this size.
    fn in_parts(var: Var, parts: f64, size: f64) -> Self {
        Self { terms: smallvec![(parts.recip(), var)], constant: 0.0, rounds: true, cancelled: SHARE_OF_SLACK * size }
    }
}

impl Translation<'_, '_> {
    /// For a node that has just been given its term.
    pub(super) fn grain_of(&self, id: NodeId) -> Grain {
        let least = match (self.terms[id as usize], self.expr.node(id)) {
            (Term::Const(value), _) => return Grain::of(value),
            (Term::Var(var), _) if !self.builder.store().is_whole(var) => return Grain::Other,
            (Term::Var(_) | Term::Literal(_), _) => return Grain::Whole,
            (Term::Pending, &Node::Binary(Binary::Div, _, divisor)) => {
                self.constant(divisor).map_or(Grain::Other, |divisor| Grain::of(divisor.recip()).max(Grain::Halved))
            }
            (Term::Pending, _) => Grain::Whole,
            (Term::Multiple(..), _) => Grain::Halved,
        };
        self.grain_among(self.expr.node(id).operands()).max(least)
    }

    pub(super) fn grain_among(&self, ids: impl IntoIterator<Item = NodeId>) -> Grain {
        ids.into_iter().map(|id| self.grains[id as usize]).max().unwrap_or(Grain::Whole)
    }

    /// The term of a node that [`Builder::function_in_parts`] can take.
    pub(super) fn in_parts(&mut self, id: NodeId) -> Outcome<Option<Term>> {
        let node = self.expr.node(id);
        if !self.grain_among(node.operands()).is_fraction() {
            return Ok(None);
        }
        let (operation, operands) = match *node {
            Node::Unary(op, a) => (Operation::Unary(op), vec![self.sum(a)]),
            Node::Binary(Binary::Mul, a, b) if a == b => {
                (Operation::Binary(Binary::Pow), vec![self.sum(a), Sum::constant(2.0)])
            }
            Node::Binary(op, a, b) => (Operation::Binary(op), vec![self.sum(a), self.sum(b)]),
            _ => return Ok(None),
        };
        let Some(sum) = self.builder.function_in_parts(&operation, &operands)? else { return Ok(None) };
        self.cancelled = self.cancelled.max(sum.cancelled);
        Ok(Some(Term::Multiple(sum.terms[0].0, sum.terms[0].1)))
    }

    /// A literal for `a <= b` or `a == b`.
    pub(super) fn compare_sides(
        &mut self,
        [a, b]: [NodeId; 2],
        relation: Relation,
        reading: Reading,
        wanted: Option<bool>,
    ) -> Outcome<Literal> {
        let (grain, difference) = (self.grain_among([a, b]), self.difference(a, b));
        // Sides that are equal in whole parts may differ by rounding, and then only a tolerant reading is sure.
        if (grain == Grain::Halved || grain == Grain::Rounded && reading == Reading::Tolerant)
            && let Some((mut wholes, _)) =
                self.builder.in_parts(std::slice::from_ref(&difference), MOST_PARTS_TO_COMPARE)
        {
            return Ok(self.builder.compare(wholes.swap_remove(0), relation, wanted));
        }
        if !grain.is_fraction() || reading != Reading::ToTheBit {
            return Ok(self.builder.compare(difference, relation, wanted));
        }
        let top = Node::Binary(if relation == Relation::Equal { Binary::Eq } else { Binary::Le }, a, b);
        let (formula, operands) = self.over_whole_numbers(&top)?;
        let (difference, was_exact) = (self.difference(a, b), self.builder.exact);
        let literal = self.builder.compare(difference, relation, wanted);
        self.builder.exact = was_exact;
        let truth = self.builder.variable_for(literal.into());
        self.builder.post_function(Operation::Value(formula), operands, truth, true);
        Ok(literal)
    }

    /// A node as a sum to make least. One that cannot be counted in parts is worked out from its whole numbers, so that
    /// all the ways to the same totals tie at once.
    pub(super) fn cost(&mut self, id: NodeId) -> Outcome<Sum> {
        let sum = self.sum(id);
        if self.grains[id as usize] == Grain::Rounded && !sum.terms.is_empty() && self.builder.counted(&sum).is_none() {
            return self.variable(id).map(Sum::variable);
        }
        Ok(sum)
    }

    /// A variable that has the value of a fraction to the bit.
    pub(super) fn fraction(&mut self, id: NodeId) -> Outcome<Var> {
        let (formula, operands) = self.over_whole_numbers(self.expr.node(id))?;
        let mut form = self.sum(id);
        if let Some((whole, parts)) = self.builder.counted(&form).filter(|_| form.terms.len() > 1) {
            form = Sum::in_parts(self.builder.variable_for(whole), parts, self.builder.size_of(&form));
        }
        let (was_exact, is_one_step) = (self.builder.exact, self.is_one_inexact_step(id));
        let var = if is_one_step {
            let var = self.function(id)?;
            self.builder.outline_if_used(var, &form);
            var
        } else {
            let var = self.builder.variable_for(form.clone());
            self.builder.exact = was_exact;
            self.builder.post_function(Operation::Value(formula), operands, var, true);
            var
        };
        // Otherwise the variables of the form may never be decided.
        if self.builder.exact && !form.terms.is_empty() {
            self.builder.forms.insert(var, form);
        }
        Ok(var)
    }

    /// A node over fractions as a formula whose slots are the largest whole numbers in it, and their variables. A
    /// failure is then put down to a few totals, and not to all that they add up.
    fn over_whole_numbers(&mut self, top: &Node) -> Outcome<(Expr, Vec<Var>)> {
        let (mut renamed, mut waiting): (BTreeMap<NodeId, NodeId>, Vec<NodeId>) =
            (BTreeMap::new(), top.operands().collect());
        while let Some(id) = waiting.pop() {
            if renamed.insert(id, 0).is_none()
                && self.grains[id as usize] != Grain::Whole
                && self.constant(id).is_none()
            {
                waiting.extend(self.expr.node(id).operands());
            }
        }
        let (mut formula, mut operands) = (Expr::with_capacity(renamed.len() + 1), Vec::new());
        for id in renamed.keys().copied().collect::<Vec<_>>() {
            let node = match self.constant(id) {
                Some(value) => Node::Const(value),
                None if self.grains[id as usize] == Grain::Whole => {
                    operands.push(self.variable(id)?);
                    Node::Slot(operands.len() as u32 - 1)
                }
                None => self.expr.node(id).with_operands(|operand| renamed[&operand]),
            };
            renamed.insert(id, formula.push(node));
        }
        formula.push(top.with_operands(|operand| renamed[&operand]));
        Ok((formula, operands))
    }
}
