//! Makes the variables and propagators for sums and functions of variables.

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::comparisons::{Key, Literal, MOST_VALUES_WORTH_FLAGS, SLACK};
use super::outline::{Comparison, Outline};
use super::sum::{Content, Relation, Sum};
use crate::cell::finite::engine::{EXACT_LIMIT, Engine, Halt, Interval, Outcome, Side, Store, Var, hash_key};
use crate::cell::finite::propagators::{Function, Greatest, Operation, Precision};
use crate::expr::{Binary, Expr, Node, Unary};

#[derive(Default)]
pub struct Builder {
    pub engine: Engine,
    pub outline: Outline,
    /// Cleared by anything that narrows its variables but may never decide them. The row then needs a last check.
    pub exact: bool,
    /// How many calls have been run ahead of the search.
    pub(super) calls_tabulated: f64,
    /// By variable. The store's own variables are whole.
    contents: Vec<Content>,
    constants: FxHashMap<u64, Var>,
    pub(super) literals: FxHashMap<Key, Literal>,
    /// For some variables, a sum over whole numbers that has the same value but for rounding.
    pub(super) forms: FxHashMap<Var, Sum>,
}

impl Builder {
    pub fn store(&self) -> &Store {
        &self.engine.store
    }

    pub fn content(&self, var: Var) -> Content {
        self.contents.get(var).copied().unwrap_or(Content::WHOLE)
    }

    fn note(&mut self, var: Var, content: Content) -> Var {
        self.contents.resize(var, Content::WHOLE);
        self.contents.push(content);
        var
    }

    /// A variable over `range`, which holds a value of this content.
    pub fn variable(&mut self, range: Interval, content: Content) -> Var {
        let store = &mut self.engine.store;
        let var = if content == Content::WHOLE { store.add_whole(range) } else { store.add_real(range) };
        self.note(var, content)
    }

    pub fn listed(&mut self, values: Vec<f64>) -> Var {
        let content = values.iter().map(|&value| Content::of(value)).fold(Content::WHOLE, Content::or);
        let var = self.engine.store.add_listed(values);
        self.note(var, content)
    }

    pub fn constant(&mut self, value: f64) -> Var {
        let known = self.constants.get(&hash_key(value)).copied();
        known.unwrap_or_else(|| {
            let var = self.listed(vec![value + 0.0]);
            self.constants.insert(hash_key(value), var);
            var
        })
    }

    /// Stands for a result that is undefined, and so rules nothing out.
    pub fn undefined(&mut self) -> Var {
        self.exact = false;
        self.literal(None).var
    }

    /// Whether working out a sum never rounds, short of overflow.
    pub fn is_whole(&self, sum: &Sum) -> bool {
        !sum.rounds && sum.terms.iter().all(|term| self.store().is_whole(term.1))
    }

    pub fn content_of(&self, sum: &Sum) -> Content {
        if let Some(var) = sum.as_variable() {
            return self.content(var);
        }
        let terms = sum.terms.iter().map(|&(coefficient, var)| Content::of(coefficient).times(self.content(var)));
        terms.fold(Content::of(sum.constant), Content::or)
    }

    /// A variable that equals `sum`.
    pub fn variable_for(&mut self, sum: Sum) -> Var {
        let mut sum = sum.merged();
        if let Some(var) = sum.as_variable() {
            return var;
        }
        if sum.terms.is_empty() {
            return self.constant(sum.constant);
        }
        let is_exact = self.is_whole(&sum) && sum.reach(self.store()) < EXACT_LIMIT;
        let factor = if is_exact && sum.terms.len() > 1 { sum.common_factor() } else { 1.0 };
        if factor > 1.0 {
            // The bounds of the result then step over the values that it cannot have.
            let terms = sum.terms.iter().map(|term| (term.0 / factor, term.1)).collect();
            sum.terms = smallvec![(factor, self.variable_for(Sum { terms, ..Sum::default() }))];
        }
        let var = if is_exact {
            self.variable(sum.range(self.store()), Content::WHOLE)
        } else if self.is_whole(&sum) {
            self.variable(Interval::ALL, Content::WHOLE)
        } else {
            let (margin, range) = (SLACK * (sum.reach(self.store()) + sum.cancelled) + 1e-12, sum.range(self.store()));
            let range = Interval::new(range.low - margin, range.high + margin).meet(Interval::ALL);
            self.variable(range, self.content_of(&sum).fractional())
        };
        self.compare(sum.plus(-1.0, &Sum::variable(var)), Relation::Equal, Some(true));
        var
    }

    /// The result of a unary or binary operation. If `strict`, operands that leave it undefined are ruled out.
    pub fn function(&mut self, operation: Operation, operands: Vec<Var>, strict: bool) -> Outcome<Var> {
        let image = operation.image(self.store(), &operands);
        let content = self.content_of_result(&operation, &operands);
        let whole = Interval::new(image.range.low.ceil(), image.range.high.floor());
        if image.range.is_empty() || content == Content::WHOLE && whole.is_empty() {
            return if strict { Err(Halt::Fail) } else { Ok(self.undefined()) };
        }
        self.exact &= strict || image.total;
        let result = self.variable(image.range, content);
        match (operation, &operands[..]) {
            (Operation::Unary(Unary::Abs), &[a]) => self.greatest(Side::of(result), Side::both(a)),
            (Operation::Binary(Binary::Max), &[a, b]) => self.greatest(Side::of(result), [a, b].map(Side::of)),
            (Operation::Binary(Binary::Min), &[a, b]) => {
                self.greatest(Side::negative(result), [a, b].map(Side::negative));
            }
            (operation, _) => self.post_function(operation, operands, result, strict),
        }
        Ok(result)
    }

    pub fn post_function(&mut self, operation: Operation, operands: Vec<Var>, result: Var, strict: bool) {
        // Bounds say enough of a sum, however it rounds. Other functions are worth trying value by value.
        let is_sum = matches!(&operation, Operation::Value(expr) | Operation::Truth(expr) if is_linear(expr));
        if !is_sum && !matches!(operation, Operation::Cost(_)) {
            let most = if let Operation::Call(_) | Operation::Truth(_) = operation {
                f64::INFINITY
            } else {
                MOST_VALUES_WORTH_FLAGS
            };
            operands.iter().for_each(|&var| _ = self.engine.store.spell_out(var, most));
        }
        self.engine.post(Function::new(operation, operands, result, strict));
    }

    /// Also notes the straight lines that the result never crosses.
    fn greatest(&mut self, result: Side, operands: [Side; 2]) {
        self.engine.post(Greatest { result, operands });
        let term = |side: Side| (if side.is_negative() { -1.0 } else { 1.0 }, side.var());
        for operand in operands {
            self.outline_row(smallvec![term(operand), term(result.flipped())], 0.0, Relation::AtMost);
        }
    }

    /// Notes a row that other propagators already enforce.
    pub fn outline_row(&mut self, terms: SmallVec<[(f64, Var); 3]>, constant: f64, relation: Relation) {
        let (literal, precision) = (self.literal(Some(true)), Precision::Rounded { relative: 1e-15, absolute: 0.0 });
        self.outline.comparisons.push(Comparison { terms, constant, relation, precision, literal });
    }

    /// Notes that a variable equals a sum, which is worth a row only if some other row has the variable.
    pub fn outline_if_used(&mut self, var: Var, sum: &Sum) {
        let Sum { terms, constant, cancelled, .. } = sum.clone().plus(-1.0, &Sum::variable(var)).merged();
        let precision = Precision::Rounded { relative: 1e-13, absolute: 1e-13 * cancelled };
        let literal = self.literal(Some(true));
        self.outline
            .definitions
            .push((var, Comparison { terms, constant, relation: Relation::Equal, precision, literal }));
    }

    /// As [`Builder::function`], for an operation on sums that is defined everywhere.
    pub fn combine(&mut self, operation: Operation, operands: Vec<Sum>) -> Outcome<Sum> {
        let unfolded: Vec<Sum> = operands.iter().map(|sum| self.unfolded(sum.clone())).collect();
        if let Some(result) = self.function_in_parts(&operation, &unfolded)? {
            return Ok(result);
        }
        let operands = operands.into_iter().map(|sum| self.variable_for(sum)).collect();
        self.function(operation, operands, false).map(Sum::variable)
    }

    fn content_of_result(&self, operation: &Operation, operands: &[Var]) -> Content {
        let (first, last) = (self.content(operands[0]), self.content(operands[operands.len() - 1]));
        match *operation {
            Operation::Unary(Unary::Floor | Unary::Ceil | Unary::Round) => Content::WHOLE,
            Operation::Unary(Unary::Abs) | Operation::Binary(Binary::Min | Binary::Max) => first.or(last),
            Operation::Binary(Binary::Mul) => first.times(last),
            Operation::Binary(Binary::Mod) if first.or(last) == Content::WHOLE => Content::WHOLE,
            Operation::Binary(Binary::Pow) if first.or(last) == Content::WHOLE => {
                if self.store().low(operands[1]) >= 0.0 { Content::WHOLE } else { Content::Reals }
            }
            _ => Content::Reals,
        }
    }
}

/// Whether an expression only compares sums of multiples.
fn is_linear(expr: &Expr) -> bool {
    let is_constant = |id| matches!(expr.node(id), Node::Const(_));
    expr.nodes().iter().all(|node| match *node {
        Node::Binary(Binary::Mul | Binary::Div, a, b) => {
            is_constant(b) || matches!(expr.node(a), Node::Const(_) | Node::Slot(_))
        }
        Node::Binary(op, ..) => matches!(op, Binary::Add | Binary::Sub | Binary::Le | Binary::Lt | Binary::Eq),
        Node::Unary(op, _) => op == Unary::Neg,
        Node::Const(_) | Node::Slot(_) => true,
        Node::Variadic(_) => false,
    })
}
