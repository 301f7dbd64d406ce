//! The inverse of a simplex basis, held in full. Only rows that have bound are in it, so it stays small.

/// Entries below this are rounding.
const NEGLIGIBLE: f64 = 1e-11;

#[derive(Default)]
pub struct Inverse {
    rows: Vec<Vec<f64>>,
    /// The squared length of each row, which says how steep its edge is.
    pub lengths: Vec<f64>,
    /// The entries of the last pivot row that are not 0.
    entries: Vec<(usize, f64)>,
}

impl Inverse {
    /// For a basis that has the sum of each row, and no column.
    pub fn reset(&mut self, size: usize) {
        let unit = |at: usize| (0..size).map(|column| if column == at { -1.0 } else { 0.0 }).collect();
        (self.rows, self.lengths) = ((0..size).map(unit).collect(), vec![1.0; size]);
    }

    pub fn row(&self, position: usize) -> &[f64] {
        &self.rows[position]
    }

    /// Its product with a sparse vector.
    pub fn times(&self, vector: &[(f64, usize)]) -> impl Iterator<Item = f64> {
        self.rows.iter().map(move |row| vector.iter().map(|&(entry, at)| entry * row[at]).sum())
    }

    /// Adds a row whose sum is basic, given its coefficients on the other basic variables. Returns the work done.
    pub fn extend(&mut self, coefficients: impl Iterator<Item = (f64, usize)>) -> usize {
        let (mut row, mut work) = (vec![0.0; self.rows.len()], 2 * self.rows.len());
        for (coefficient, position) in coefficients {
            row.iter_mut().zip(&self.rows[position]).for_each(|(entry, other)| *entry += coefficient * other);
            work += row.len() / 4;
        }
        row.push(-1.0);
        self.rows.iter_mut().for_each(|row| row.push(0.0));
        self.lengths.push(row.iter().map(|entry| entry * entry).sum());
        self.rows.push(row);
        work
    }

    /// Replaces the basic variable at a position with the one whose column it turns into `column`. Returns the work done.
    pub fn pivot(&mut self, position: usize, column: &[f64]) -> usize {
        self.entries.clear();
        for (at, entry) in self.rows[position].iter_mut().enumerate() {
            *entry = if entry.abs() < NEGLIGIBLE { 0.0 } else { *entry / column[position] };
            self.entries.extend((*entry != 0.0).then_some((at, *entry)));
        }
        let length: f64 = self.entries.iter().map(|entry| entry.1 * entry.1).sum();
        self.lengths[position] = length;
        let mut work = column.len();
        for (other, &factor) in column.iter().enumerate().filter(|it| it.0 != position && it.1.abs() > NEGLIGIBLE) {
            let (row, mut product) = (&mut self.rows[other], 0.0);
            for &(at, entry) in &self.entries {
                product += row[at] * entry;
                row[at] -= factor * entry;
            }
            self.lengths[other] = (self.lengths[other] + factor * (factor * length - 2.0 * product)).max(1e-6);
            work += 2 + self.entries.len() / 2;
        }
        work
    }
}
