//! The linear program that a model's outline implies, given the domains that hold with no level open.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::cell::FIRST_SYMBOL;
use crate::cell::finite::engine::{Interval, Side, Store, Var, hash_key};
use crate::cell::finite::model::{Comparison, Outline, Relation};
use crate::cell::finite::propagators::{Precision, Shifted};

/// A sum of columns, and the range that it must lie in.
#[derive(Clone)]
pub struct Row {
    pub terms: Vec<(f64, usize)>,
    pub limits: Interval,
}

#[derive(Default)]
pub struct Program {
    /// The variable of each column, and the column of a variable.
    pub columns: Vec<Var>,
    pub column_of: FxHashMap<Var, usize>,
    pub rows: Vec<Row>,
    /// The variables that have a column for one of their flags.
    pub spelled: FxHashSet<Var>,
    /// It has a column even when it is fixed, since its cost steers the simplex.
    objective: Option<Var>,
}

impl Program {
    pub fn new(outline: &Outline, store: &Store, objective: Option<Var>) -> Self {
        let mut program = Self { objective, ..Self::default() };
        outline.comparisons.iter().for_each(|comparison| program.add_comparison(store, comparison));
        for (var, definition) in outline.definitions.iter().rev() {
            if program.column_of.contains_key(var) || objective == Some(*var) {
                program.add_comparison(store, definition);
            }
        }
        program.spelled = program
            .columns
            .iter()
            .map(|&var| (store.owner(var), var))
            .filter(|it| it.0 != it.1)
            .map(|it| it.0)
            .collect();
        program.spelled.extend(outline.circuits.iter().flatten());
        let mut spelled: Vec<Var> = program.spelled.iter().copied().collect();
        spelled.sort_unstable();
        for var in spelled {
            program.add(store, store.flags(var).map(|flag| (1.0, flag.1)), Interval::point(1.0));
            if program.column_of.contains_key(&var) {
                program.add(store, store.flags(var).chain([(-1.0, var)]), Interval::point(0.0));
            }
        }
        outline.distinct.iter().for_each(|members| program.add_distinct(store, members));
        program
    }

    /// Adds a row, unless one of its variables has no bounds or they leave it nothing to say.
    pub fn add(&mut self, store: &Store, terms: impl Iterator<Item = (f64, Var)> + Clone, mut limits: Interval) {
        let terms = terms.filter(|term| term.0 != 0.0);
        let reach = Interval::of_sum(terms.clone().map(|term| (term.0, store.root_range(term.1))));
        if !terms.clone().all(|term| store.root_range(term.1).reach() < FIRST_SYMBOL) || reach.meet(limits) == reach {
            return;
        }
        let mut row = Vec::new();
        for (coefficient, var) in terms {
            let range = store.root_range(var);
            if range.low == range.high && Some(var) != self.objective {
                let term = coefficient * range.low;
                // The terms of a sum of fractions may cancel, and leave only their rounding.
                let rounding = if term.fract() == 0.0 { 0.0 } else { 1e-13 * term.abs() };
                limits = Interval::new(limits.low - term - rounding, limits.high - term + rounding);
                continue;
            }
            let column = *self.column_of.entry(var).or_insert_with(|| {
                self.columns.push(var);
                self.columns.len() - 1
            });
            row.push((coefficient, column));
        }
        if row.len() > 1 {
            self.rows.push(Row { terms: row, limits });
        }
    }

    /// Adds what a comparison says when its literal is true and when it is false. While the literal is open, its other
    /// value relaxes the row by as much as the sum can reach.
    fn add_comparison(&mut self, store: &Store, comparison: &Comparison) {
        let Comparison { ref terms, constant, relation, precision, literal } = *comparison;
        let size: f64 = terms.iter().map(|term| term.0.abs() * store.root_range(term.1).reach()).sum();
        let (slack, gap) = match precision {
            Precision::Exact => (0.0, 1.0),
            Precision::Whole => return,
            Precision::Rounded { relative, absolute } => (relative * (size + constant.abs()) + absolute, 0.0),
        };
        if relation == Relation::Equal && store.is_always_true(literal.atom()) {
            self.add(store, terms.iter().copied(), Interval::new(-constant - slack, slack - constant));
            return;
        }
        let (opposite, opposite_gap) =
            if relation == Relation::Equal { (literal, 0.0) } else { (literal.negated(), gap) };
        for (condition, sign, gap) in [(literal, 1.0, 0.0), (opposite, -1.0, opposite_gap)] {
            let (terms, limit) = (terms.iter().map(|term| (sign * term.0, term.1)), slack - gap - sign * constant);
            let excess = Interval::of_sum(terms.clone().map(|term| (term.0, store.root_range(term.1)))).high - limit;
            if store.is_always_true(condition.atom()) {
                self.add(store, terms.clone(), Interval::new(f64::NEG_INFINITY, limit));
                self.add_count(store, terms, limit);
            } else if excess > 0.0 && !store.is_always_true(condition.negated().atom()) {
                let (switch, limit) = if condition.positive { (excess, limit + excess) } else { (-excess, limit) };
                self.add(store, terms.chain([(switch, condition.var)]), Interval::new(f64::NEG_INFINITY, limit));
            }
        }
    }

    /// For a sum that is at most a limit: no more of its two-valued terms can be raised than of its smallest.
    fn add_count(&mut self, store: &Store, terms: impl Iterator<Item = (f64, Var)> + Clone, limit: f64) {
        let mut spare = limit - Interval::of_sum(terms.clone().map(|term| (term.0, store.root_range(term.1)))).low;
        let is_switch = |var: Var| store.is_whole(var) && store.root_range(var) == Interval::BOOLEAN;
        let mut switches: Vec<(f64, Side)> = terms.filter(|term| is_switch(term.1)).map(Side::of_term).collect();
        switches.sort_by(|a, b| a.0.total_cmp(&b.0));
        if switches.len() < 3 || switches[0].0 == switches[switches.len() - 1].0 {
            return;
        }
        spare += 1e-9 * spare.abs();
        let fits = |switch: &&(f64, Side)| {
            spare -= switch.0;
            spare >= 0.0
        };
        let most =
            switches.iter().take_while(fits).count() as f64 + switches.iter().map(|it| store.root(it.1)).sum::<f64>();
        let signed = switches.iter().map(|(_, side)| (if side.is_negative() { -1.0 } else { 1.0 }, side.var()));
        self.add(store, signed, Interval::new(f64::NEG_INFINITY, most));
    }

    /// Each value goes to one member at most. Only members whose flags have columns count.
    fn add_distinct(&mut self, store: &Store, members: &[Shifted]) {
        let mut takers: Vec<(u64, Var)> = Vec::new();
        for &Shifted { var, offset } in members.iter().filter(|member| self.spelled.contains(&member.var)) {
            takers.extend(store.flags(var).map(|(value, flag)| (hash_key(value + offset), flag)));
        }
        takers.sort_unstable();
        for rivals in takers.chunk_by(|a, b| a.0 == b.0) {
            self.add(store, rivals.iter().map(|rival| (1.0, rival.1)), Interval::new(f64::NEG_INFINITY, 1.0));
        }
    }
}
