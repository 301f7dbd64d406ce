//! Makes the variables and propagators for sums, comparisons and functions of variables.

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::Outline;
use super::sum::{Content, Sum};
use crate::cell::finite::engine::{EXACT_LIMIT, Engine, Halt, Host, Interval, Outcome, Store, Var, hash_key};
use crate::cell::finite::propagators::{
    Function, Linear, Literal, Operation, Precision, Relation, Same, Shifted, Table, combinations,
};
use crate::expr::{Binary, Unary};

/// How far a sum of fractions is trusted. Well above the language's tolerance, so that narrowing loses no answer.
const SLACK: f64 = 1e-7;
/// A function is run ahead of the search on up to this many combinations.
const MOST_CALLS_TO_TABULATE: f64 = 4096.0;
/// The same limit for all the functions of a model together.
const MOST_CALLS_IN_ALL_TABLES: f64 = 100_000.0;

/// What a literal is known by, so that rows which make the same comparison share it.
#[derive(PartialEq, Eq, Hash)]
enum Comparison {
    Same(Var, Var),
    Linear(Relation, SmallVec<[(u64, Var); 3]>, u64),
}

#[derive(Default)]
pub struct Builder {
    pub engine: Engine,
    pub outline: Outline,
    /// Cleared by anything that narrows its variables but may never decide them. The row then needs a last check.
    pub exact: bool,
    /// How many calls have been run ahead of the search.
    calls_tabulated: f64,
    contents: Vec<Content>,
    constants: FxHashMap<u64, Var>,
    literals: FxHashMap<Comparison, Literal>,
}

impl Builder {
    pub fn store(&self) -> &Store {
        &self.engine.store
    }

    pub fn content(&self, var: Var) -> Content {
        self.contents[var]
    }

    fn note(&mut self, var: Var, content: Content) -> Var {
        self.contents.resize(var, Content::Unknown);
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

    pub fn boolean(&mut self) -> Var {
        self.variable(Interval::BOOLEAN, Content::WHOLE)
    }

    /// Stands for a result that is undefined, and so rules nothing out.
    pub fn undefined(&mut self) -> Var {
        self.exact = false;
        self.boolean()
    }

    /// A literal with the truth that is `wanted`, or an open one.
    pub fn literal(&mut self, wanted: Option<bool>) -> Literal {
        match wanted {
            Some(positive) => Literal { var: self.constant(1.0), positive },
            None => Literal { var: self.boolean(), positive: true },
        }
    }

    /// The literal for a comparison, and whether it still needs a propagator.
    fn shared_literal(&mut self, comparison: Comparison, wanted: Option<bool>) -> (Literal, bool) {
        if wanted.is_some() {
            return (self.literal(wanted), true);
        }
        if let Some(&literal) = self.literals.get(&comparison) {
            return (literal, false);
        }
        let literal = self.literal(None);
        self.literals.insert(comparison, literal);
        (literal, true)
    }

    pub fn same(&mut self, a: Var, b: Var, wanted: Option<bool>) -> Literal {
        let (literal, is_new) = self.shared_literal(Comparison::Same(a.min(b), a.max(b)), wanted);
        if !is_new {
            return literal;
        }
        self.engine.post(Same { sides: [a, b], literal });
        let (open, other) = if self.store().is_fixed(a) { (b, a) } else { (a, b) };
        match (wanted, self.store().is_fixed(other)) {
            (None, true) => self.outline.indicators.push((literal.var, open, self.store().low(other))),
            (Some(false), false) => self.outline.distinct.push([a, b].map(|var| Shifted { var, offset: 0.0 }).into()),
            _ => {}
        }
        literal
    }

    /// A literal for `sum <= 0` or `sum == 0`.
    pub fn compare(&mut self, sum: Sum, relation: Relation, wanted: Option<bool>) -> Literal {
        let mut sum = sum.merged();
        let precision = if self.is_whole(&sum) {
            sum.divide_by_common_factor(relation);
            if sum.reach(self.store()) < EXACT_LIMIT / 2.0 { Precision::Exact } else { Precision::Whole }
        } else {
            Precision::Rounded { relative: SLACK, absolute: SLACK * sum.cancelled + 1e-12 }
        };
        self.exact &= precision == Precision::Exact;
        let (literal, is_new) = if precision == Precision::Exact && wanted.is_none() {
            let terms = sum.terms.iter().map(|&(coefficient, var)| (hash_key(coefficient), var)).collect();
            self.shared_literal(Comparison::Linear(relation, terms, hash_key(sum.constant)), None)
        } else {
            (self.literal(wanted), true)
        };
        if is_new {
            let linear = Linear { terms: sum.terms, constant: sum.constant, relation, precision, literal };
            self.outline.comparisons.push(linear.clone());
            self.engine.post(linear);
        }
        literal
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
        let sum = sum.merged();
        if let Some(var) = sum.as_variable() {
            return var;
        }
        if sum.terms.is_empty() {
            return self.constant(sum.constant);
        }
        let is_exact = self.is_whole(&sum) && sum.reach(self.store()) < EXACT_LIMIT;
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
        self.outline_corner(&operation, &operands, result);
        self.engine.post(Function::new(operation, operands, result, strict));
        Ok(result)
    }

    /// Notes the straight lines that `abs`, `min` and `max` never cross.
    fn outline_corner(&mut self, operation: &Operation, operands: &[Var], result: Var) {
        let (side, signs) = match operation {
            Operation::Unary(Unary::Abs) => (-1.0, [1.0, -1.0]),
            Operation::Binary(Binary::Max) => (-1.0, [1.0, 1.0]),
            Operation::Binary(Binary::Min) => (1.0, [-1.0, -1.0]),
            _ => return,
        };
        let (literal, precision) = (self.literal(Some(true)), Precision::Rounded { relative: 0.0, absolute: 0.0 });
        for (sign, &operand) in signs.into_iter().zip(operands.iter().cycle()) {
            let terms = smallvec![(sign, operand), (side, result)];
            self.outline.comparisons.push(Linear {
                terms,
                constant: 0.0,
                relation: Relation::AtMost,
                precision,
                literal,
            });
        }
    }

    /// As [`Builder::function`], for an operation on sums that is defined everywhere.
    pub fn combine(&mut self, op: Binary, a: Sum, b: Sum) -> Outcome<Sum> {
        let operands = vec![self.variable_for(a), self.variable_for(b)];
        self.function(Operation::Binary(op), operands, false).map(Sum::variable)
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

    /// Sets aside room for a table of this many combinations, if there is any.
    pub fn reserve_table(&mut self, count: f64) -> bool {
        let fits = count <= MOST_CALLS_TO_TABULATE.min(MOST_CALLS_IN_ALL_TABLES - self.calls_tabulated);
        self.calls_tabulated += if fits { count } else { 0.0 };
        fits
    }

    /// The result of a function as a column of a table. None if it has to be defined and is not everywhere.
    pub fn tabulate(
        &mut self,
        operands: &[Var],
        strict: bool,
        host: &mut Host,
        mut function: impl FnMut(&[f64], &mut Host) -> Outcome<f64>,
    ) -> Outcome<Option<Var>> {
        let store = &self.engine.store;
        let open: SmallVec<[usize; 4]> = (0..operands.len()).filter(|&at| !store.is_fixed(operands[at])).collect();
        let (mut cells, mut results, mut total) = (Vec::new(), Vec::new(), true);
        combinations(store, operands, |values| {
            let result = function(values, host)? + 0.0;
            total &= !result.is_nan();
            if !result.is_nan() {
                cells.extend(open.iter().map(|&at| values[at]).chain([result]));
                results.push(result);
            }
            Ok(())
        })?;
        match (strict || total, results.is_empty()) {
            (false, _) => return Ok(None),
            (true, true) => return Err(Halt::Fail),
            (true, false) => {}
        }
        let result = self.listed(results);
        let columns: Vec<Var> = open.iter().map(|&at| operands[at]).chain([result]).collect();
        let literal = self.literal(Some(true));
        self.engine.post(Table::new(&columns, &cells, literal));
        if let [only, _] = columns[..] {
            self.outline.mappings.push((only, result, cells));
        }
        Ok(Some(result))
    }
}

impl From<Literal> for Sum {
    fn from(Literal { var, positive }: Literal) -> Self {
        let (coefficient, constant) = if positive { (1.0, 0.0) } else { (-1.0, 1.0) };
        Self { terms: smallvec![(coefficient, var)], constant, ..Self::default() }
    }
}
