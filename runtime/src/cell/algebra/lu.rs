//! Gaussian elimination for lines that substitution cannot untangle, in an order that keeps them sparse (Markowitz).

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use smallvec::SmallVec;

use super::{LONG_ROW, MayGoOn, NONE, Sum, Term};

/// A pivot is at least this share of the largest entry in its row, which bounds the growth of rounding errors.
const STABILITY: f64 = 0.1;

/// One step of the elimination.
pub struct Pivot {
    pub row: u32,
    pub column: u32,
    pub value: f64,
    /// The multiples of earlier pivots' rows that were taken from this one, by pivot number.
    pub lower: Vec<Term>,
    /// What is left of the row besides the pivot, by column.
    pub upper: Vec<Term>,
}

/// Eliminates until no entry is left. A row without a pivot depends on the others; a column without one is free.
/// If it may not go on, the rest are left without pivots.
pub fn eliminate(rows: Vec<Vec<(u32, Sum)>>, width: usize, may_go_on: MayGoOn) -> Vec<Pivot> {
    let mut state = Elimination::new(rows, width);
    let mut pivots = Vec::new();
    while let Some((row, column)) = state.choose() {
        pivots.push(state.pivot(row, column, pivots.len() as u32));
        if pivots.last().is_some_and(|pivot| pivot.upper.len() > LONG_ROW) && !may_go_on() {
            break;
        }
    }
    pivots
}

/// A square system, eliminated once to be solved for any right side.
pub struct Factors {
    pivots: Vec<Pivot>,
    size: usize,
}

impl Factors {
    /// The terms of a row may come in any order, and those of one column are added up.
    pub fn new(rows: impl Iterator<Item = impl Iterator<Item = Term>>, may_go_on: MayGoOn) -> Self {
        let rows: Vec<_> = rows.map(added_up).collect();
        let size = rows.len();
        Self { pivots: eliminate(rows, size, may_go_on), size }
    }

    pub fn is_regular(&self) -> bool {
        self.pivots.len() == self.size
    }

    /// Turns the right side into the answer. A row that depends on others is ignored, and a free unknown is 0.
    pub fn solve(&self, vector: &mut [f64]) {
        let less = |start: f64, terms: &[Term], known: &[f64]| {
            terms.iter().fold(start, |rest, term| rest - term.factor * known[term.index as usize])
        };
        let mut reduced: SmallVec<[f64; 32]> = SmallVec::with_capacity(self.pivots.len());
        self.pivots.iter().for_each(|pivot| reduced.push(less(vector[pivot.row as usize], &pivot.lower, &reduced)));
        vector.fill(0.0);
        for (pivot, &right) in self.pivots.iter().zip(&reduced).rev() {
            vector[pivot.column as usize] = less(right, &pivot.upper, vector) / pivot.value;
        }
    }
}

/// Leaves out what cancels or is not finite, neither of which can be a pivot.
fn added_up(terms: impl Iterator<Item = Term>) -> Vec<(u32, Sum)> {
    let mut entries: Vec<(u32, Sum)> = terms.map(|term| (term.index, Sum::of(term.factor))).collect();
    entries.sort_by_key(|entry| entry.0);
    entries.dedup_by(|later, first| (later.0 == first.0).then(|| first.1.add(later.1.total)).is_some());
    entries.retain(|entry| entry.1.total.is_finite() && !entry.1.cancelled());
    entries
}

/// Rows or columns by length. An item whose length has since changed is skipped when it surfaces.
type Shortest = BinaryHeap<Reverse<(u32, u32)>>;

struct Elimination {
    rows: Vec<Vec<(u32, Sum)>>,
    lower: Vec<Vec<Term>>,
    columns: Vec<Vec<u32>>,
    short_rows: Shortest,
    short_columns: Shortest,
    /// Where each column stands in the row being changed.
    position: Vec<u32>,
}

impl Elimination {
    fn new(rows: Vec<Vec<(u32, Sum)>>, width: usize) -> Self {
        let mut columns = vec![Vec::new(); width];
        for (row, entries) in (0..).zip(&rows) {
            entries.iter().for_each(|&(column, _)| columns[column as usize].push(row));
        }
        Self {
            short_rows: (0..).zip(&rows).map(|(row, entries)| Reverse((entries.len() as u32, row))).collect(),
            short_columns: (0..).zip(&columns).map(|(column, rows)| Reverse((rows.len() as u32, column))).collect(),
            lower: vec![Vec::new(); rows.len()],
            position: vec![NONE; width],
            rows,
            columns,
        }
    }

    /// The stable entry of the shortest row or the shortest column that causes the least fill.
    fn choose(&mut self) -> Option<(u32, u32)> {
        let row = shortest(&mut self.short_rows, &self.rows)?;
        let column = shortest(&mut self.short_columns, &self.columns)?;
        let in_row = self.stable_entries(row).map(|(column, share)| (row, column, share));
        let in_column = self.columns[column as usize].iter().filter_map(|&row| {
            self.stable_entries(row).find(|entry| entry.0 == column).map(|(_, share)| (row, column, share))
        });
        let fill =
            |row: u32, column: u32| (self.rows[row as usize].len() - 1) * (self.columns[column as usize].len() - 1);
        let best = in_row.chain(in_column).min_by(|a, b| fill(a.0, a.1).cmp(&fill(b.0, b.1)).then(b.2.total_cmp(&a.2)));
        best.map(|(row, column, _)| (row, column))
    }

    fn stable_entries(&self, row: u32) -> impl Iterator<Item = (u32, f64)> {
        let entries = &self.rows[row as usize];
        let largest = entries.iter().fold(0.0, |largest: f64, entry| largest.max(entry.1.total.abs()));
        entries.iter().map(move |entry| (entry.0, entry.1.total.abs() / largest)).filter(|entry| entry.1 >= STABILITY)
    }

    fn pivot(&mut self, row: u32, column: u32, number: u32) -> Pivot {
        let mut value = 0.0;
        let mut upper = Vec::with_capacity(self.rows[row as usize].len());
        for (index, sum) in std::mem::take(&mut self.rows[row as usize]) {
            forget(&mut self.columns[index as usize], row);
            if index == column {
                value = sum.total;
            } else {
                upper.push(Term { index, factor: sum.total });
            }
        }
        for other in std::mem::take(&mut self.columns[column as usize]) {
            let factor = self.subtract(other, column, value, &upper);
            self.lower[other as usize].push(Term { index: number, factor });
        }
        for term in &upper {
            self.short_columns.push(Reverse((self.columns[term.index as usize].len() as u32, term.index)));
        }
        Pivot { row, column, value, lower: std::mem::take(&mut self.lower[row as usize]), upper }
    }

    /// Clears `column` from `row` with a multiple of the pivot's row, and returns the multiple.
    fn subtract(&mut self, row: u32, column: u32, pivot: f64, upper: &[Term]) -> f64 {
        let entries = &mut self.rows[row as usize];
        for (position, entry) in (0..).zip(entries.iter()) {
            self.position[entry.0 as usize] = position;
        }
        let factor = entries[self.position[column as usize] as usize].1.total / pivot;
        for term in upper {
            match self.position[term.index as usize] {
                NONE => {
                    entries.push((term.index, Sum::of(-factor * term.factor)));
                    self.columns[term.index as usize].push(row);
                }
                position => entries[position as usize].1.add(-factor * term.factor),
            }
        }
        entries.retain(|&(index, sum)| {
            self.position[index as usize] = NONE;
            if sum.cancelled() {
                forget(&mut self.columns[index as usize], row);
            }
            index != column && !sum.cancelled()
        });
        self.short_rows.push(Reverse((entries.len() as u32, row)));
        factor
    }
}

fn shortest<T>(heap: &mut Shortest, lists: &[Vec<T>]) -> Option<u32> {
    loop {
        let &Reverse((length, index)) = heap.peek()?;
        if length > 0 && lists[index as usize].len() == length as usize {
            return Some(index);
        }
        heap.pop();
    }
}

fn forget(column: &mut Vec<u32>, row: u32) {
    if let Some(position) = column.iter().position(|&other| other == row) {
        column.swap_remove(position);
    }
}
