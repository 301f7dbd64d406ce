//! Gives a comparison its literal, and whatever ties the two together most cheaply: flags, clauses, edges or propagators.

use smallvec::{SmallVec, smallvec};

use super::builder::Builder;
use super::outline::Comparison;
use super::sum::{Content, Relation, Sum};
use crate::cell::finite::engine::{Atom, EXACT_LIMIT, Edge, Inequality, Interval, Side, Var, hash_key};
use crate::cell::finite::propagators::{AtMost, Divisible, Precision, Same, Shifted, Task, Unequal};

/// How far a sum of fractions is trusted. Well above the language's tolerance, so that narrowing loses no answer.
pub const SLACK: f64 = 1e-7;

/// A variable with more values is not spelled out for the sake of one comparison or function.
pub const MOST_VALUES_WORTH_FLAGS: f64 = 128.0;

/// The statement that a variable over 0 and 1 has one of them.
#[derive(Clone, Copy)]
pub struct Literal {
    pub var: Var,
    pub positive: bool,
}

impl Literal {
    pub fn negated(self) -> Self {
        Self { positive: !self.positive, ..self }
    }

    pub fn atom(self) -> Atom {
        if self.positive { Atom::on(self.var) } else { Atom::off(self.var) }
    }
}

impl From<Literal> for Sum {
    fn from(Literal { var, positive }: Literal) -> Self {
        let (coefficient, constant) = if positive { (1.0, 0.0) } else { (-1.0, 1.0) };
        Self { terms: smallvec![(coefficient, var)], constant, ..Self::default() }
    }
}

/// What a literal is known by, so that rows which make the same comparison share it.
#[derive(PartialEq, Eq, Hash)]
pub enum Key {
    Same(Var, Var, u64),
    Linear(Relation, SmallVec<[(u64, Var); 3]>, u64),
}

impl Builder {
    /// A literal with the truth that is `wanted`, or an open one.
    pub fn literal(&mut self, wanted: Option<bool>) -> Literal {
        match wanted {
            Some(positive) => Literal { var: Atom::TRUE.var(), positive: !positive },
            None => Literal { var: self.variable(Interval::BOOLEAN, Content::WHOLE), positive: true },
        }
    }

    /// The literal for a comparison, and whether it is new.
    fn shared_literal(&mut self, key: Key, wanted: Option<bool>) -> (Literal, bool) {
        if wanted.is_some() {
            return (self.literal(wanted), true);
        }
        if let Some(&literal) = self.literals.get(&key) {
            return (literal, false);
        }
        let literal = self.literal(None);
        self.literals.insert(key, literal);
        (literal, true)
    }

    /// A literal for an atom, if it is decided or its variable has two values.
    fn literal_of(&mut self, atom: Atom, wanted: Option<bool>) -> Option<Literal> {
        let (store, var) = (self.store(), atom.var());
        if let Some(truth) = wanted {
            self.engine.post_clause(&[if truth { atom } else { atom.negated() }]);
            Some(self.literal(wanted))
        } else if store.is_true(atom) || store.is_false(atom) {
            Some(self.literal(Some(store.is_true(atom))))
        } else {
            self.switch(var).map(|is_high| if atom.side.is_negative() { is_high.negated() } else { is_high })
        }
    }

    /// A literal for the very same value in both.
    pub fn same(&mut self, var: Var, other: Shifted, wanted: Option<bool>) -> Literal {
        let pairs = [(var, other.var, other.offset), (other.var, var, -other.offset)];
        let store = &mut self.engine.store;
        let mut atom = (var == other.var).then_some(if other.offset == 0.0 { Atom::TRUE } else { Atom::FALSE });
        if wanted != Some(true) {
            for (open, rest, offset) in pairs {
                store.spell_out(open, if store.is_fixed(rest) { MOST_VALUES_WORTH_FLAGS } else { 0.0 });
                atom = atom.or_else(|| store.is(open, store.low(rest) + offset).filter(|_| store.is_fixed(rest)));
            }
        }
        if let Some(literal) = atom.and_then(|atom| self.literal_of(atom, wanted)) {
            return literal;
        }
        let (first, second, offset) = pairs[usize::from(other.var < var)];
        let (literal, is_new) = self.shared_literal(Key::Same(first, second, hash_key(offset)), wanted);
        if !is_new {
            return literal;
        }
        let sides = [var, other.var];
        if wanted != Some(true) {
            sides.iter().for_each(|&var| _ = self.engine.store.spell_out(var, MOST_VALUES_WORTH_FLAGS));
        }
        self.engine.post(Same { var, other, truth: literal.atom() });
        let store = self.store();
        if wanted == Some(false) {
            self.outline.distinct.push(vec![var.into(), other]);
        } else if sides.iter().all(|&var| store.is_whole(var) && store.range(var).reach() < EXACT_LIMIT / 4.0) {
            let terms = smallvec![(1.0, var), (-1.0, other.var)];
            let (constant, relation, precision) = (-other.offset, Relation::Equal, Precision::Exact);
            let comparison = Comparison { terms, constant, relation, precision, literal };
            // Edges let a cycle of wide variables be found out.
            if !sides.iter().all(|&var| store.allows_gaps(var)) {
                [1.0, -1.0].into_iter().for_each(|sign| self.post_at_most(literal.atom(), &comparison, sign, 0.0));
            }
            self.outline.comparisons.push(comparison);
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
        let (literal, is_new) = if precision == Precision::Exact {
            if let Some(literal) = self.simple_comparison(&sum, relation, wanted) {
                return literal;
            }
            let terms = sum.terms.iter().filter(|_| wanted.is_none()).map(|term| (hash_key(term.0), term.1)).collect();
            self.shared_literal(Key::Linear(relation, terms, hash_key(sum.constant)), wanted)
        } else {
            (self.literal(wanted), true)
        };
        if is_new {
            self.post_comparison(Comparison { terms: sum.terms, constant: sum.constant, relation, precision, literal });
        }
        literal
    }

    /// For an exact sum whose coefficients have no common factor.
    fn simple_comparison(&mut self, sum: &Sum, relation: Relation, wanted: Option<bool>) -> Option<Literal> {
        match (relation, &sum.terms[..]) {
            (Relation::AtMost, &[term]) => self.literal_of(Side::of_term(term).1.at_most(-sum.constant), wanted),
            (Relation::Equal, &[(sign, var)]) => {
                let value = self.constant(-sign * sum.constant);
                Some(self.same(var, value.into(), wanted))
            }
            (Relation::Equal, &[(sign, var), (opposite, other)]) if sign == -opposite => {
                Some(self.same(var, Shifted { var: other, offset: -sign * sum.constant }, wanted))
            }
            _ => None,
        }
    }

    fn post_comparison(&mut self, comparison: Comparison) {
        let (truth, precision) = (comparison.literal.atom(), comparison.precision);
        self.post_at_most(truth, &comparison, 1.0, 0.0);
        if comparison.relation == Relation::AtMost {
            let gap = if let Precision::Rounded { .. } = precision { 0.0 } else { 1.0 };
            self.post_at_most(truth.negated(), &comparison, -1.0, gap);
        } else {
            self.post_at_most(truth, &comparison, -1.0, 0.0);
            if precision == Precision::Exact && !self.store().is_true(truth) {
                let (terms, constant) = (comparison.terms.clone(), comparison.constant);
                self.engine.post(Unequal { condition: truth.negated(), terms, constant });
            } else if precision == Precision::Exact && comparison.terms.iter().filter(|it| it.0.abs() > 1.0).count() > 2
            {
                self.engine.post(Divisible { terms: comparison.terms.clone(), constant: comparison.constant });
            }
        }
        self.outline.comparisons.push(comparison);
    }

    /// Holds `sign * sum + gap <= 0` while a condition is true.
    fn post_at_most(&mut self, condition: Atom, comparison: &Comparison, sign: f64, gap: f64) {
        let (store, unless) = (&self.engine.store, condition.negated());
        if store.is_false(condition) {
            return;
        }
        let terms = comparison.terms.iter().map(|&(coefficient, var)| Side::of_term((sign * coefficient, var)));
        let (mut terms, mut limit): (Vec<(f64, Side)>, f64) = (terms.collect(), -sign * comparison.constant - gap);
        if comparison.precision == Precision::Exact {
            limit -=
                terms.extract_if(.., |it| store.is_fixed(it.1.var())).map(|it| it.0 * store.least(it.1)).sum::<f64>();
            let spare = limit - terms.iter().map(|term| term.0 * store.least(term.1)).sum::<f64>();
            let excess = terms.iter().map(|term| term.0 * store.most(term.1)).sum::<f64>() - limit;
            let lowest = |term: &(f64, Side)| term.1.at_most(store.least(term.1));
            let below_top = |term: &(f64, Side)| term.1.at_most(store.most(term.1) - 1.0);
            let clauses: Vec<Vec<Atom>> = match terms[..] {
                _ if excess <= 0.0 => return,
                _ if spare < 0.0 => vec![vec![unless]],
                [(coefficient, side)] => vec![vec![unless, side.at_most((limit / coefficient).floor())]],
                _ if terms.iter().all(|it| it.0 > spare) => terms.iter().map(|it| vec![unless, lowest(it)]).collect(),
                _ if terms.iter().all(|it| it.0 >= excess) => {
                    vec![terms.iter().map(below_top).chain([unless]).collect()]
                }
                [(1.0, from), (1.0, other)] => {
                    return self.post_edge(Edge { condition, from, to: other.flipped(), gap: -limit });
                }
                _ => Vec::new(),
            };
            if !clauses.is_empty() {
                return clauses.iter().for_each(|clause| self.engine.post_clause(clause));
            }
        }
        let propagator = AtMost::new(self.store(), Inequality { condition, terms, limit }, comparison.precision);
        self.engine.post(propagator);
    }

    pub fn post_edge(&mut self, edge: Edge) {
        if !self.store().is_fixed(edge.condition.var()) {
            self.outline.alternatives.push(edge.condition.var());
            self.outline.ordered.extend([edge.from.var(), edge.to.var()]);
        }
        self.engine.post_edge(edge);
    }

    /// One of two tasks ends by the time that the other starts. A single variable chooses which.
    pub fn order_tasks(&mut self, first: Task, second: Task) {
        let choice = self.literal(None).atom();
        for (condition, task, next) in [(choice, first, second), (choice.negated(), second, first)] {
            self.post_edge(Edge { condition, from: Side::of(task.start), to: Side::of(next.start), gap: task.length });
        }
    }
}
