//! Solves linear problems from scratch, one entry at a time, by Fourier-Motzkin elimination.

use std::ops::Range;

use crate::oracle::{Entry, Problem};
use crate::program::{Shape, VARIABLES};

/// A row has a column for each variable, one for the sum being measured, and one for a constant.
const MEASURED: usize = VARIABLES;
const CONSTANT: usize = VARIABLES + 1;

/// The sum is 0, or at most 0.
#[derive(Clone, Copy)]
struct Row {
    sum: [f64; CONSTANT + 1],
    at_most: bool,
}

impl Row {
    /// Read-only terms take their values from `settled`.
    fn of(entry: &Entry, settled: &[f64]) -> Self {
        let (terms, constant, at_most) = match entry {
            Entry::Keeps(at, value) => (vec![(*at, 1.0)], -value, false),
            Entry::Holds(Shape::Same(a, b)) => (vec![(*a, 1.0), (*b, -1.0)], 0.0, false),
            Entry::Holds(Shape::Linear { terms, read, constant, at_most }) => {
                (terms.clone(), read.iter().fold(*constant, |sum, &(at, factor)| sum + factor * settled[at]), *at_most)
            }
            Entry::Holds(other) => panic!("{other:?} is not linear"),
        };
        let mut sum = [0.0; CONSTANT + 1];
        terms.into_iter().chain([(CONSTANT, constant)]).for_each(|(at, factor)| sum[at] = factor);
        Self { sum, at_most }
    }

    /// This row with as much of another as clears a column.
    fn cleared(mut self, column: usize, other: &Self) -> Self {
        let times = self.sum[column] / other.sum[column];
        for (own, other) in self.sum.iter_mut().zip(other.sum) {
            let difference = *own - times * other;
            *own = if difference.abs() <= 1e-10 * own.abs() { 0.0 } else { difference };
        }
        self
    }
}

fn eliminate(mut rows: Vec<Row>, column: usize) -> Vec<Row> {
    if let Some(pivot) = rows.iter().position(|row| !row.at_most && row.sum[column] != 0.0) {
        let pivot = rows.remove(pivot);
        return rows.into_iter().map(|row| row.cleared(column, &pivot)).collect();
    }
    let with_sign = |sign: f64| rows.iter().filter(move |row| row.sum[column] * sign > 0.0);
    let pairs = with_sign(1.0).flat_map(|upper| with_sign(-1.0).map(|lower| upper.cleared(column, lower)));
    rows.iter().copied().filter(|row| row.sum[column] == 0.0).chain(pairs).collect()
}

/// The rows that are left once every variable is eliminated, cheapest first.
fn project(mut rows: Vec<Row>) -> Vec<Row> {
    let mut columns: Vec<_> = (0..VARIABLES).collect();
    while !columns.is_empty() {
        let cost = |&column: &usize| {
            let users = || rows.iter().filter(move |row| row.sum[column] != 0.0);
            if users().any(|row| !row.at_most) { 0 } else { users().count() }
        };
        columns.sort_by_key(cost);
        rows = eliminate(rows, columns.remove(0));
    }
    rows
}

fn can_all_hold(rows: &[Row]) -> bool {
    let error = |row: &Row| if row.at_most { row.sum[CONSTANT] } else { row.sum[CONSTANT].abs() };
    project(rows.to_vec()).iter().all(|row| error(row) <= 1e-8)
}

/// The value nearest to 0 that the rows allow the sum of `wish`.
fn nearest(rows: &[Row], wish: Row) -> f64 {
    let mut measure = Row { at_most: false, ..wish };
    measure.sum[MEASURED] = -1.0;
    let mut value: f64 = 0.0;
    for row in project([rows, &[measure]].concat()).into_iter().filter(|row| row.sum[MEASURED] != 0.0) {
        let limit = -row.sum[CONSTANT] / row.sum[MEASURED];
        if !row.at_most {
            return limit;
        }
        value = if row.sum[MEASURED] > 0.0 { value.min(limit) } else { value.max(limit) };
    }
    value
}

/// Whether entries can all hold, with read-only inputs at these values.
pub fn consistent(entries: &[Entry], settled: &[f64]) -> bool {
    can_all_hold(&entries.iter().map(|entry| Row::of(entry, settled)).collect::<Vec<_>>())
}

/// Solves each layer of variables in turn. A layer reads only those before it.
pub fn solve(problem: &Problem, layers: &[Range<usize>]) -> Option<Vec<f64>> {
    let mut values = vec![f64::NAN; VARIABLES];
    for layer in layers {
        let rows_of = |entries: &[Entry]| -> Vec<Row> {
            let rows = entries.iter().map(|entry| Row::of(entry, &values));
            rows.filter(|row| layer.clone().any(|at| row.sum[at] != 0.0) && !row.sum[CONSTANT].is_nan()).collect()
        };
        let mut rows = rows_of(&problem.required);
        if !can_all_hold(&rows) {
            return None;
        }
        for mut wish in rows_of(&problem.wishes) {
            let error = nearest(&rows, wish);
            wish.sum[CONSTANT] -= if wish.at_most { error.max(0.0) } else { error };
            rows.push(wish);
        }
        for at in layer.clone().filter(|&at| rows.iter().any(|row| row.sum[at] != 0.0)) {
            values[at] = nearest(&rows, Row::of(&Entry::Keeps(at, 0.0), &[]));
        }
    }
    Some(values)
}
