//! Turns the arithmetic of an expression into variables and propagators, operands first.

use std::collections::BTreeMap;

use super::builder::Builder;
use super::comparisons::Literal;
use super::fractions::Grain;
use super::sum::{Content, Sum};
use super::uses::{Use, picks_an_operand, uses};
use crate::cell::Context;
use crate::cell::finite::engine::{Halt, Host, Interval, Outcome, Var, is_whole};
use crate::cell::finite::evaluate::apply;
use crate::cell::finite::propagators::{Element, Operation};
use crate::cell::finite::rewrite::position_in;
use crate::expr::{Binary, Expr, Function, Node, NodeId, Unary, Variadic};

/// A factor, and the node that it multiplies.
type Multiple = (f64, NodeId);

/// What a node has become.
#[derive(Clone, Copy)]
pub enum Term {
    /// NaN if undefined.
    Const(f64),
    Var(Var),
    Literal(Literal),
    /// A fraction of a whole variable, but for rounding.
    Multiple(f64, Var),
    /// A sum of its operands, or a link in a chain. It gets a variable only if something needs one.
    Pending,
}

pub struct Translation<'a, 'h> {
    pub(super) builder: &'a mut Builder,
    pub(super) host: &'a mut Host<'h>,
    pub(super) expr: &'a Expr,
    pub(super) uses: Vec<Use>,
    pub(super) terms: Vec<Term>,
    pub(super) grains: Vec<Grain>,
    /// The size of the largest number that went into a fraction, and no longer shows in its sum.
    pub(super) cancelled: f64,
}

impl<'a, 'h> Translation<'a, 'h> {
    /// Translates all that `roots` depend on. `slots` holds the variable of each slot.
    pub fn new(
        builder: &'a mut Builder,
        host: &'a mut Host<'h>,
        slots: &[Var],
        (expr, roots): (&'a Expr, &[NodeId]),
        top: Use,
    ) -> Outcome<Self> {
        host.spend(20 * expr.nodes().len())?;
        let (uses, terms) = (uses(expr, roots, top).ok_or(Halt::Fail)?, Vec::with_capacity(expr.nodes().len()));
        let mut this =
            Self { builder, host, expr, uses, terms, grains: Vec::with_capacity(expr.nodes().len()), cancelled: 0.0 };
        for (id, node) in expr.nodes().iter().enumerate() {
            let used = this.uses[id];
            let term = match *node {
                _ if used.users == 0 || used.chained => Term::Pending,
                Node::Const(value) => Term::Const(value),
                Node::Slot(slot) => this.term_for(slots[slot as usize]),
                _ => this.operation(id as NodeId, used)?,
            };
            this.terms.push(term);
            this.grains.push(this.grain_of(id as NodeId));
            this.settle(id as NodeId, used)?;
        }
        Ok(this)
    }

    fn term_for(&self, var: Var) -> Term {
        let store = self.builder.store();
        if store.is_fixed(var) { Term::Const(store.low(var)) } else { Term::Var(var) }
    }

    /// Holds a node to what is asked of it.
    fn settle(&mut self, id: NodeId, used: Use) -> Outcome {
        match (self.terms[id as usize], used.wanted.map(f64::from)) {
            (Term::Const(value), wanted) if value.is_nan() && used.strict || wanted.is_some_and(|it| it != value) => {
                return Err(Halt::Fail);
            }
            (Term::Const(_), _) | (_, None) => {}
            (_, Some(wanted)) => {
                let var = self.variable(id)?;
                self.builder.engine.store.fix(var, wanted)?;
                self.terms[id as usize] = Term::Const(wanted);
            }
        }
        Ok(())
    }

    pub(super) fn constant(&self, id: NodeId) -> Option<f64> {
        if let Term::Const(value) = self.terms[id as usize] { Some(value) } else { None }
    }

    fn operation(&mut self, id: NodeId, used: Use) -> Outcome<Term> {
        let node = self.expr.node(id);
        if let Some(value) = self.fold(node, used)? {
            return Ok(Term::Const(value));
        }
        let literal = match *node {
            Node::Binary(op @ (Binary::And | Binary::Or), ..) => self.connective(op, id, used)?,
            Node::Binary(op @ (Binary::Eq | Binary::Ne | Binary::Le | Binary::Lt), a, b) => {
                self.comparison(op, a, b, used)?
            }
            Node::Variadic(ref parts) => match parts.0 {
                Variadic::AllDifferent => self.all_different(&parts.1, used.wanted)?,
                Variadic::InRange(low, high) => self.in_range(parts.1[0], Interval::new(low, high), used.wanted)?,
                Variadic::InTable(ref cells) => self.in_table(&parts.1, cells, used.wanted)?,
                Variadic::Element => return self.element(parts.1[0], &parts.1[1..], used),
                Variadic::Call(number) => match (parts.0.function(), &parts.1[..]) {
                    (Some(Function::Choose), &[test, then, otherwise]) => {
                        return self.element(test, &[otherwise, then], used);
                    }
                    (Some(function), operands)
                        if used.wanted == Some(true) && self.require_global(function, operands)? =>
                    {
                        self.builder.literal(used.wanted)
                    }
                    (_, operands) => return self.call(number, operands, used).map(Term::Var),
                },
            },
            _ if self.linear_parts(id).is_some() => return Ok(Term::Pending),
            _ => return self.in_parts(id)?.map_or_else(|| self.function(id).map(Term::Var), Ok),
        };
        Ok(used.wanted.map_or(Term::Literal(literal), |truth| Term::Const(f64::from(truth))))
    }

    /// The value of a node whose constant operands decide it.
    fn fold(&mut self, node: &Node, used: Use) -> Outcome<Option<f64>> {
        let may_skip_operands = match node {
            Node::Binary(op, ..) => matches!(op, Binary::And | Binary::Or),
            _ => picks_an_operand(node),
        };
        let is_undefined = node.operands().any(|id| self.constant(id).is_some_and(f64::is_nan))
            || matches!(*node, Node::Binary(Binary::Div | Binary::Mod, _, b) if self.constant(b) == Some(0.0));
        if is_undefined && !may_skip_operands {
            return Ok(Some(f64::NAN));
        }
        let Some(values) = node.operands().map(|id| self.constant(id)).collect::<Option<Vec<f64>>>() else {
            return Ok(None);
        };
        let rounds = values.iter().any(|&value| Content::of(value) != Content::WHOLE && value.fract() != 0.0);
        let size = values.iter().fold(0.0, |size: f64, value| size.max(value.abs()));
        let value = apply(node, values, self.host)?;
        match node {
            Node::Binary(Binary::Eq | Binary::Le, ..) if used.tolerant && rounds && value == 0.0 => return Ok(None),
            Node::Binary(Binary::Add | Binary::Sub, ..) if rounds => self.cancelled = self.cancelled.max(size),
            _ => {}
        }
        Ok(Some(value))
    }

    /// A node as a constant plus multiples of one or two others. A multiple of 0 is none, since it may be undefined.
    fn linear_parts(&self, id: NodeId) -> Option<(f64, [Option<Multiple>; 2])> {
        let scaled =
            |factor: f64, id| (factor != 0.0 && factor.is_finite()).then_some((0.0, [Some((factor, id)), None]));
        match *self.expr.node(id) {
            Node::Unary(Unary::Neg, a) => scaled(-1.0, a),
            Node::Unary(Unary::Not, a) => Some((1.0, [Some((-1.0, a)), None])),
            Node::Binary(Binary::Add, a, b) => Some((0.0, [Some((1.0, a)), Some((1.0, b))])),
            Node::Binary(Binary::Sub, a, b) => Some((0.0, [Some((1.0, a)), Some((-1.0, b))])),
            Node::Binary(Binary::Mul, a, b) if self.constant(a).is_some() => scaled(self.constant(a)?, b),
            Node::Binary(Binary::Mul, a, b) => scaled(self.constant(b)?, a),
            Node::Binary(Binary::Div, a, b) => scaled(self.constant(b)?.recip(), a),
            _ => None,
        }
    }

    /// A node as a weighted sum. Users are expanded before their operands, so a shared one is visited once.
    pub fn sum(&mut self, root: NodeId) -> Sum {
        let mut sum = Sum { cancelled: self.cancelled, ..Sum::default() };
        let mut waiting = BTreeMap::new();
        let mut next = Some((root, 1.0));
        while let Some((id, factor)) = next {
            let part = match self.terms[id as usize] {
                Term::Const(value) if !value.is_finite() => Sum::variable(self.unbounded()),
                Term::Const(value) => Sum::constant(value),
                Term::Var(var) => match self.builder.forms.get(&var) {
                    Some(form) if self.builder.is_whole(form) => form.clone(),
                    _ => Sum::variable(var),
                },
                Term::Multiple(fraction, var) => {
                    Sum { rounds: true, ..Sum::default() }.plus(fraction, &Sum::variable(var))
                }
                Term::Literal(literal) => literal.into(),
                Term::Pending => {
                    let (constant, parts) = self.linear_parts(id).unwrap_or_default();
                    for (coefficient, operand) in parts.into_iter().flatten() {
                        *waiting.entry(operand).or_insert(0.0) += factor * coefficient;
                        sum.rounds |=
                            !is_whole(coefficient) || matches!(self.expr.node(id), Node::Binary(Binary::Div, ..));
                    }
                    Sum::constant(constant)
                }
            };
            sum = sum.plus(factor, &part);
            next = waiting.pop_last();
        }
        sum.merged()
    }

    fn unbounded(&mut self) -> Var {
        self.builder.exact = false;
        self.builder.variable(Interval::ALL, Content::Reals)
    }

    pub fn variable(&mut self, id: NodeId) -> Outcome<Var> {
        let term = self.terms[id as usize];
        let var = match term {
            Term::Const(value) if value.is_nan() => return Ok(self.builder.undefined()),
            Term::Const(value) => return Ok(self.builder.constant(value)),
            Term::Var(var) => var,
            _ if self.grains[id as usize].is_fraction() => self.fraction(id)?,
            Term::Pending if self.is_one_inexact_step(id) => self.function(id)?,
            _ => {
                let sum = self.sum(id);
                self.builder.variable_for(sum)
            }
        };
        self.terms[id as usize] = Term::Var(var);
        Ok(var)
    }

    /// One step of arithmetic can be repeated to the bit, which a sum of fractions cannot.
    pub(super) fn is_one_inexact_step(&mut self, id: NodeId) -> bool {
        let node = self.expr.node(id);
        let mut is_whole_sum = |id| {
            let sum = self.sum(id);
            (self.builder.is_whole(&sum), matches!(self.terms[id as usize], Term::Pending))
        };
        matches!(node, Node::Binary(Binary::Mul | Binary::Div, ..))
            && !is_whole_sum(id).0
            && node.operands().map(is_whole_sum).all(|(whole, pending)| whole || !pending)
    }

    pub(super) fn variables(&mut self, ids: impl IntoIterator<Item = NodeId>) -> Outcome<Vec<Var>> {
        ids.into_iter().map(|id| self.variable(id)).collect()
    }

    pub(super) fn function(&mut self, id: NodeId) -> Outcome<Var> {
        let node = self.expr.node(id);
        let mut vars = self.variables(node.operands())?;
        let operation = match *node {
            Node::Binary(Binary::Mul, ..) if vars[0] == vars[1] && self.builder.store().is_whole(vars[0]) => {
                vars[1] = self.builder.constant(2.0);
                Operation::Binary(Binary::Pow)
            }
            Node::Binary(op, ..) => Operation::Binary(op),
            Node::Unary(op, _) => Operation::Unary(op),
            _ => return Ok(self.unbounded()),
        };
        self.builder.function(operation, vars, self.uses[id as usize].strict)
    }

    fn element(&mut self, index: NodeId, entries: &[NodeId], used: Use) -> Outcome<Term> {
        if let Some(index) = self.constant(index) {
            let Some(position) = position_in(index, entries.len()) else { return Ok(Term::Const(f64::NAN)) };
            return match self.constant(entries[position]) {
                Some(value) => Ok(Term::Const(value)),
                None => self.variable(entries[position]).map(Term::Var),
            };
        }
        if entries.is_empty() {
            return Ok(Term::Const(f64::NAN));
        }
        let (index, indexes) = (self.variable(index)?, Element::indexes(entries.len()));
        if used.strict {
            self.builder.engine.store.narrow(index, indexes)?;
        }
        let store = self.builder.store();
        let total = store.is_whole(index) && store.range(index).meet(indexes) == store.range(index);
        let values: Option<Vec<f64>> = entries.iter().map(|&entry| self.constant(entry)).collect();
        if let Some(values) = values.filter(|_| total) {
            let pick =
                |at: &[f64], _: &mut Host| Ok(position_in(at[0], values.len()).map_or(f64::NAN, |at| values[at]));
            if let Some(result) = self.builder.tabulate(&[index], used.strict, self.host, pick)? {
                return Ok(Term::Var(result));
            }
        }
        let entries = self.variables(entries.iter().copied())?;
        let result = self.any_of(&entries);
        self.builder.exact &= total || used.strict;
        self.builder.engine.store.spell_out(index, f64::INFINITY);
        self.builder.engine.post(Element { index, entries, result, strict: used.strict });
        Ok(Term::Var(result))
    }

    /// A variable that can take whatever any of `vars` can.
    fn any_of(&mut self, vars: &[Var]) -> Var {
        let store = self.builder.store();
        let content = vars.iter().map(|&var| self.builder.content(var)).fold(Content::WHOLE, Content::or);
        if content != Content::WHOLE && vars.iter().all(|&var| store.allows_gaps(var)) {
            let values = vars.iter().flat_map(|&var| store.values(var)).collect();
            return self.builder.listed(values);
        }
        let range = vars.iter().map(|&var| store.range(var)).fold(Interval::EMPTY, Interval::join);
        self.builder.variable(range, content)
    }

    fn call(&mut self, function: u32, arguments: &[NodeId], used: Use) -> Outcome<Var> {
        let operands = self.variables(arguments.iter().copied())?;
        let count: f64 = operands.iter().map(|&var| self.builder.store().size(var)).product();
        if used.wanted.is_none() && self.builder.reserve_table(count) {
            let run = |values: &[f64], host: &mut Host| Ok(host.call(function, values)?);
            if let Some(result) = self.builder.tabulate(&operands, used.strict, self.host, run)? {
                return Ok(result);
            }
        }
        let result = self.builder.variable(Interval::ALL, Content::Unknown);
        self.builder.exact &= used.strict;
        self.builder.post_function(Operation::Call(function), operands, result, used.strict);
        Ok(result)
    }
}
