//! Tables of allowed rows, and functions that are run ahead of the search to make one.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::builder::Builder;
use super::comparisons::Literal;
use super::sum::{Relation, Sum};
use crate::cell::FIRST_SYMBOL;
use crate::cell::finite::engine::{Atom, Halt, Host, Outcome, Var, hash_key};
use crate::cell::finite::propagators::{Table, combinations};

/// A function is run ahead of the search on up to this many combinations.
const MOST_CALLS_TO_TABULATE: f64 = 4096.0;
/// The same limit for all the functions of a model together.
const MOST_CALLS_IN_ALL_TABLES: f64 = 100_000.0;

/// While all the tables together have no more rows than this, those of a cost get a variable each.
const MOST_ROWS_TO_NAME: f64 = 30_000.0;

impl Builder {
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
        host.spend(20 * cells.len())?;
        let result = self.listed(results);
        let columns: Vec<Var> = open.iter().map(|&at| operands[at]).chain([result]).collect();
        let store = &mut self.engine.store;
        let all_named = columns.iter().filter(|&&var| store.spell_out(var, f64::INFINITY)).count() == columns.len();
        let is_number = store.range(result).reach() < FIRST_SYMBOL;
        // A result of 0 or 1 is mostly a truth, which no cost adds up.
        let is_amount = is_number && (store.is_spelled(result) || store.range(result).reach() > 1.0);
        if open.len() > 1 && all_named && is_amount && self.calls_tabulated <= MOST_ROWS_TO_NAME {
            self.name_rows(&columns, &cells);
        } else {
            self.table(&columns, &cells, Atom::TRUE);
        }
        if let (&[only, _], true) = (&columns[..], is_number) {
            self.outline_mapping(only, result, &cells);
        }
        Ok(Some(result))
    }

    /// Makes an atom true exactly when the columns spell one of the rows, which are laid end to end.
    pub fn table(&mut self, columns: &[Var], cells: &[f64], truth: Atom) {
        let store = &mut self.engine.store;
        let spelled = columns.iter().filter(|&&var| store.spell_out(var, f64::INFINITY)).count();
        let (&[first, second], true) = (columns, spelled == 2 && store.is_true(truth)) else {
            return self.engine.post(Table::new(columns, cells, truth));
        };
        // With two columns, each value needs one of its partners.
        for (own, var, other) in [(0, first, second), (1, second, first)] {
            let partner = |row: &[f64]| Some((row[own], self.store().is(other, row[1 - own])?));
            let partners: Vec<(f64, Atom)> = cells.chunks(2).filter_map(partner).collect();
            self.require_support(var, &partners);
        }
    }

    /// Lets a variable have a value only if one of the atoms beside that value is true. Returns those of each value.
    fn require_support(&mut self, var: Var, supports: &[(f64, Atom)]) -> FxHashMap<u64, Vec<Atom>> {
        let mut by_value: FxHashMap<u64, Vec<Atom>> = FxHashMap::default();
        supports.iter().for_each(|&(value, atom)| by_value.entry(hash_key(value)).or_default().push(atom));
        for value in self.store().values(var).collect::<Vec<_>>() {
            let mut clause = by_value.get(&hash_key(value)).cloned().unwrap_or_default();
            clause.extend(self.store().is(var, value).map(Atom::negated));
            self.engine.post_clause(&clause);
        }
        by_value
    }

    /// Gives each row of a function's table a variable, which lets the relaxation see how its result comes about.
    fn name_rows(&mut self, columns: &[Var], cells: &[f64]) {
        let rows: Vec<(&[f64], Var)> = cells.chunks(columns.len()).map(|row| (row, self.literal(None).var)).collect();
        for (position, &var) in columns.iter().enumerate() {
            let supports: Vec<(f64, Atom)> = rows.iter().map(|&(row, name)| (row[position], Atom::on(name))).collect();
            for &(value, row) in &supports {
                self.engine.post_clause(&[row.negated(), self.store().is(var, value).unwrap_or(Atom::TRUE)]);
            }
            let by_value = self.require_support(var, &supports);
            if position + 1 == columns.len() {
                let terms = supports.iter().map(|(value, row)| (*value, row.var())).chain([(-1.0, var)]);
                return self.outline_row(terms.collect(), 0.0, Relation::Equal);
            }
            for (value, literal) in self.literals_of_values(var) {
                let Sum { terms, constant, .. } = literal.into();
                let own = by_value.get(&hash_key(value)).into_iter().flatten().map(|row| (-1.0, row.var()));
                self.outline_row(own.chain(terms).collect(), constant, Relation::Equal);
            }
        }
    }

    /// For a variable that keeps gaps.
    fn literals_of_values(&mut self, var: Var) -> Vec<(f64, Literal)> {
        if !self.store().is_spelled(var)
            && let Some(is_high) = self.switch(var)
        {
            return vec![(self.store().low(var), is_high.negated()), (self.store().high(var), is_high)];
        }
        self.store().flags(var).map(|(value, var)| (value, Literal { var, positive: true })).collect()
    }

    /// Notes a function of one variable as a sum over its flags, or over its switch.
    fn outline_mapping(&mut self, operand: Var, result: Var, pairs: &[f64]) {
        let store = self.store();
        if store.is_spelled(operand) {
            let flag = |pair: &[f64]| Some((pair[1], store.is(operand, pair[0])?.var()));
            let terms = [(-1.0, result)].into_iter().chain(pairs.chunks(2).filter_map(flag)).collect();
            self.outline_row(terms, 0.0, Relation::Equal);
        } else if let [_, at_low, _, at_high] = *pairs
            && let Some(is_high) = self.switch(operand)
        {
            self.note_switched(result, is_high, at_low, at_high);
        }
    }
}
