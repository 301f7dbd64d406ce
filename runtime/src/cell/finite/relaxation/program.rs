//! The linear program that a model's outline implies, given the domains of the moment.

use rustc_hash::FxHashMap;

use crate::cell::FIRST_SYMBOL;
use crate::cell::finite::engine::{Interval, Outcome, Store, Var, hash_key};
use crate::cell::finite::model::Outline;
use crate::cell::finite::propagators::{Linear, Precision, Relation, Shifted};

/// A variable with more values gets no column for each of them.
const MOST_VALUES_TO_SPELL_OUT: f64 = 64.0;

/// Rows that seldom say much are added only while rows times columns stays below this.
const ROOM_FOR_WEAK_ROWS: usize = 200_000;

#[derive(Clone, Copy)]
pub enum Column {
    Value(Var),
    /// 1 if the variable has this value, and otherwise 0.
    Is(Var, f64),
}

impl Column {
    pub fn range(self, store: &Store) -> Interval {
        match self {
            Self::Value(var) => store.range(var),
            Self::Is(var, value) if store.contains(var, value) => Interval::new(f64::from(store.is_fixed(var)), 1.0),
            Self::Is(..) => Interval::point(0.0),
        }
    }

    pub fn narrow(self, store: &mut Store, range: Interval) -> Outcome {
        match self {
            Self::Value(var) => store.narrow(var, range),
            Self::Is(var, value) if range.low > 0.0 => store.fix(var, value),
            Self::Is(var, value) if range.high < 1.0 => store.remove(var, value),
            Self::Is(..) => Ok(()),
        }
    }
}

#[derive(Default)]
pub struct Program {
    pub columns: Vec<Column>,
    /// Each row's coefficients and columns, and the range that their sum must lie in.
    pub rows: Vec<Vec<(f64, usize)>>,
    pub limits: Vec<Interval>,
    /// For a variable, its own column, and the columns of its values.
    pub column_of: FxHashMap<Var, usize>,
    pub spelled: FxHashMap<Var, std::ops::Range<usize>>,
}

impl Program {
    pub fn new(outline: &Outline, store: &Store) -> Self {
        let mut program = Self::default();
        for &(literal, var, value) in outline.indicators.iter().filter(|it| !store.is_fixed(it.0)) {
            if let Some(column) = program.spell_out(store, var).find(|it| it.0 == value) {
                program.column_of.insert(literal, column.1);
            }
        }
        for (operand, result, pairs) in outline.mappings.iter().filter(|it| !store.is_fixed(it.0)) {
            let result_at = |value: f64| pairs.chunks(2).find(|pair| pair[0] == value).map_or(0.0, |pair| pair[1]);
            let columns = program.spell_out(store, *operand).map(|(value, column)| (result_at(value), column));
            let columns: Vec<_> = columns.collect();
            if !columns.is_empty() {
                program.add(store, columns, &[(-1.0, *result)], Interval::point(0.0));
            }
        }
        let (decided, open): (Vec<_>, Vec<_>) =
            outline.comparisons.iter().partition(|it| store.is_fixed(it.literal.var));
        decided.into_iter().for_each(|comparison| program.add_comparison(store, comparison));
        let (groups, pairs): (Vec<_>, Vec<_>) = outline.distinct.iter().partition(|members| members.len() > 2);
        groups.into_iter().for_each(|members| program.add_distinct(store, members));
        for members in pairs {
            if program.size() < ROOM_FOR_WEAK_ROWS {
                program.add_distinct(store, members);
            }
        }
        for comparison in open {
            if program.size() < ROOM_FOR_WEAK_ROWS {
                program.add_comparison(store, comparison);
            }
        }
        program.link_values(store);
        program
    }

    pub fn size(&self) -> usize {
        self.rows.len() * self.columns.len()
    }

    /// Gives each value of an open variable a column, if there are few enough, and returns them.
    fn spell_out<'a>(&mut self, store: &'a Store, var: Var) -> impl Iterator<Item = (f64, usize)> + use<'a> {
        if (2.0..=MOST_VALUES_TO_SPELL_OUT).contains(&store.size(var)) && !self.spelled.contains_key(&var) {
            let start = self.columns.len();
            self.columns.extend(store.values(var).map(|value| Column::Is(var, value)));
            self.spelled.insert(var, start..self.columns.len());
            self.add(
                store,
                (start..self.columns.len()).map(|column| (1.0, column)).collect(),
                &[],
                Interval::point(1.0),
            );
        }
        let columns = self.spelled.get(&var).cloned().unwrap_or_default();
        columns.zip(store.values(var)).map(|(column, value)| (value, column))
    }

    /// Adds a row over some columns and some variables, unless one of those has no bounds.
    fn add(&mut self, store: &Store, mut row: Vec<(f64, usize)>, terms: &[(f64, Var)], mut limits: Interval) {
        if !terms.iter().all(|term| store.range(term.1).reach() < FIRST_SYMBOL) {
            return;
        }
        for &(coefficient, var) in terms {
            if store.is_fixed(var) {
                let term = coefficient * store.low(var);
                limits = Interval::new(limits.low - term, limits.high - term);
                // The terms of a sum of fractions may cancel, and leave only their rounding.
                let rounding = if term.fract() == 0.0 { 0.0 } else { 1e-13 * term.abs() };
                limits = Interval::new(limits.low - rounding, limits.high + rounding);
                continue;
            }
            let column = *self.column_of.entry(var).or_insert_with(|| {
                self.columns.push(Column::Value(var));
                self.columns.len() - 1
            });
            row.push((coefficient, column));
        }
        if row.len() > 1 {
            self.rows.push(row);
            self.limits.push(limits);
        }
    }

    /// Adds what a comparison says when its literal is true and when it is false. While the literal is open, its other
    /// value relaxes the row by as much as the sum can reach.
    fn add_comparison(&mut self, store: &Store, comparison: &Linear) {
        let Linear { ref terms, constant, relation, precision, literal } = *comparison;
        let size: f64 = terms.iter().map(|term| term.0.abs() * store.range(term.1).reach()).sum();
        let (slack, gap) = match precision {
            Precision::Exact => (0.0, 1.0),
            Precision::Whole => return,
            Precision::Rounded { relative, absolute } => (relative * (size + constant.abs()) + absolute, 0.0),
        };
        let low = if relation == Relation::Equal { -constant - slack } else { f64::NEG_INFINITY };
        let (if_true, if_false) = (Interval::new(low, slack - constant), gap - slack - constant);
        match (literal.truth(store), relation) {
            (Some(true), _) => self.add(store, Vec::new(), terms, if_true),
            (Some(false), Relation::AtMost) => {
                self.add(store, Vec::new(), terms, Interval::new(if_false, f64::INFINITY))
            }
            (None, Relation::AtMost) if literal.positive => {
                let reach = Interval::of_sum(terms.iter().map(|term| (term.0, store.range(term.1))));
                let with = |coefficient: f64| [terms, &[(coefficient, literal.var)][..]].concat();
                self.add(
                    store,
                    Vec::new(),
                    &with(reach.high - if_true.high),
                    Interval::new(f64::NEG_INFINITY, reach.high),
                );
                self.add(store, Vec::new(), &with(if_false - reach.low), Interval::new(if_false, f64::INFINITY));
            }
            _ => {}
        }
    }

    /// Each value goes to one member at most. Only members that already have a column for each value count.
    fn add_distinct(&mut self, store: &Store, members: &[Shifted]) {
        let mut takers: Vec<(u64, usize)> = Vec::new();
        for &Shifted { var, offset } in members {
            if self.spelled.contains_key(&var) {
                takers.extend(self.spell_out(store, var).map(|(value, column)| (hash_key(value + offset), column)));
            }
        }
        takers.sort_unstable();
        for rivals in takers.chunk_by(|a, b| a.0 == b.0) {
            self.add(store, rivals.iter().map(|rival| (1.0, rival.1)).collect(), &[], Interval::new(0.0, 1.0));
        }
    }

    /// Ties a variable that has both kinds of column to the columns of its values.
    fn link_values(&mut self, store: &Store) {
        let mut both: Vec<Var> = self.spelled.keys().copied().filter(|var| self.column_of.contains_key(var)).collect();
        both.sort_unstable();
        for var in both {
            let values = self.spell_out(store, var).collect();
            self.add(store, values, &[(-1.0, var)], Interval::point(0.0));
        }
    }
}
