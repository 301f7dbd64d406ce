//! LU factors of a block's Jacobian, whose entries change at every step while its pattern does not.
//!
//! A small one is factorised densely, so its answer owes nothing to earlier solves. A large one keeps its order of
//! pivots and the pattern of its factors for as long as those pivots stay sound.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use crate::cell::algebra::{Sum, eliminate};
use crate::cell::{Context, Stop};

const MOST_DENSE: usize = 24;

/// A kept pivot may shrink to this share of the largest entry in its row before the order is chosen again.
const STABILITY: f64 = 1e-4;

/// A difference this much smaller than what was taken away is what rounding left of 0.
const CANCELLATION: f64 = 1e-14;

/// A square matrix, as the entries of each row.
#[derive(Clone, Copy)]
pub struct Rows<'a> {
    pub spans: &'a [Range<usize>],
    pub columns: &'a [u32],
    pub entries: &'a [f64],
}

impl Rows<'_> {
    #[inline]
    pub fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        self.spans[row].clone().map(|at| (self.columns[at] as usize, self.entries[at]))
    }
}

#[derive(Default)]
pub struct Factors {
    /// The row and the column of each pivot.
    order: Vec<(u32, u32)>,
    /// For each column, the number of its pivot.
    positions: Vec<u32>,
    /// For each pivot, where its row starts in `entries`, where the pivot itself is, and where the row ends.
    spans: Vec<[usize; 3]>,
    /// The pivot number of each entry's column. Empty where the factors are dense.
    pattern: Vec<u32>,
    entries: Vec<f64>,
    work: Vec<f64>,
    is_odd: bool,
    /// The least magnitude of a pivot, and the sign of the determinant.
    pub weakest: f64,
    pub is_negative: bool,
}

impl Factors {
    /// False if the matrix is singular.
    pub fn factorise(&mut self, matrix: Rows, context: &mut dyn Context) -> Result<bool, Stop> {
        self.work.clear();
        self.work.resize(matrix.spans.len(), 0.0);
        if matrix.spans.len() <= MOST_DENSE {
            return Ok(self.factorise_densely(matrix));
        }
        if !self.spans.is_empty() && self.refactorise(matrix, STABILITY, context)? {
            return Ok(true);
        }
        Ok(self.choose_order(matrix, context)? && self.refactorise(matrix, 0.0, context)?)
    }

    #[inline]
    fn note_pivot(&mut self, pivot: f64) {
        self.weakest = self.weakest.min(pivot.abs());
        self.is_negative ^= pivot < 0.0;
    }

    fn factorise_densely(&mut self, matrix: Rows) -> bool {
        let size = matrix.spans.len();
        self.entries.clear();
        self.entries.resize(size * size, 0.0);
        self.order.clear();
        for row in 0..size {
            matrix.row(row).for_each(|(column, entry)| self.entries[row * size + column] = entry);
            self.order.push((row as u32, 0));
        }
        (self.weakest, self.is_negative) = (f64::INFINITY, false);
        for step in 0..size {
            let magnitude = |row: usize| self.entries[row * size + step].abs();
            let best =
                (step + 1..size).fold(step, |best, row| if magnitude(row) > magnitude(best) { row } else { best });
            if best != step {
                (0..size).for_each(|column| self.entries.swap(step * size + column, best * size + column));
                self.order.swap(step, best);
                self.is_negative ^= true;
            }
            let pivot = self.entries[step * size + step];
            if !pivot.is_normal() {
                return false;
            }
            self.note_pivot(pivot);
            let (above, below) = self.entries.split_at_mut((step + 1) * size);
            for row in below.chunks_exact_mut(size).filter(|row| row[step] != 0.0) {
                row[step] /= pivot;
                for column in step + 1..size {
                    row[column] = less(row[column], row[step] * above[step * size + column]);
                }
            }
        }
        true
    }

    /// Finds pivots that are sound for these entries, and the pattern that they fill in for any.
    fn choose_order(&mut self, matrix: Rows, context: &mut dyn Context) -> Result<bool, Stop> {
        let size = matrix.spans.len();
        let sparse = |row| matrix.row(row).filter(|it| it.1 != 0.0).map(|it| (it.0 as u32, Sum::of(it.1))).collect();
        let mut outcome = Ok(());
        let pivots = eliminate((0..size).map(sparse).collect(), size, &mut || {
            outcome = context.tick(0);
            outcome.is_ok()
        });
        outcome?;
        self.spans.clear();
        if pivots.len() < size {
            return Ok(false);
        }
        self.order = pivots.into_iter().map(|pivot| (pivot.row, pivot.column)).collect();
        self.positions.resize(size, 0);
        (0..).zip(&self.order).for_each(|(position, pivot)| self.positions[pivot.1 as usize] = position);
        self.is_odd = is_odd(self.order.iter().map(|pivot| pivot.0).collect()) != is_odd(self.positions.clone());
        self.pattern.clear();
        let (mut seen, mut waiting, mut spans) = (vec![usize::MAX; size], BinaryHeap::new(), Vec::<[usize; 3]>::new());
        for (step, &(row, _)) in self.order.iter().enumerate() {
            let mut reach = |position: u32, waiting: &mut BinaryHeap<_>| {
                if std::mem::replace(&mut seen[position as usize], step) != step {
                    waiting.push(Reverse(position));
                }
            };
            reach(step as u32, &mut waiting);
            matrix.row(row as usize).for_each(|(column, _)| reach(self.positions[column], &mut waiting));
            let (start, mut diagonal) = (self.pattern.len(), 0);
            while let Some(Reverse(position)) = waiting.pop() {
                if let Some(&[_, pivot, end]) = spans.get(position as usize) {
                    self.pattern[pivot + 1..end].iter().for_each(|&filled| reach(filled, &mut waiting));
                } else if position as usize == step {
                    diagonal = self.pattern.len();
                }
                self.pattern.push(position);
            }
            spans.push([start, diagonal, self.pattern.len()]);
            if step % 64 == 0 {
                context.working_memory(self.pattern.len() * (size_of::<u32>() + size_of::<f64>()))?;
                context.tick(0)?;
            }
        }
        self.spans = spans;
        self.entries.resize(self.pattern.len(), 0.0);
        Ok(true)
    }

    fn refactorise(&mut self, matrix: Rows, stability: f64, context: &mut dyn Context) -> Result<bool, Stop> {
        (self.weakest, self.is_negative) = (f64::INFINITY, self.is_odd);
        for step in 0..self.order.len() {
            let [start, diagonal, end] = self.spans[step];
            let Self { work, pattern, entries, .. } = self;
            matrix.row(self.order[step].0 as usize).for_each(|it| work[self.positions[it.0] as usize] = it.1);
            for at in start..diagonal {
                let [_, pivot, last] = self.spans[pattern[at] as usize];
                let factor = std::mem::take(&mut work[pattern[at] as usize]) / entries[pivot];
                entries[at] = factor;
                for (&position, entry) in pattern[pivot + 1..last].iter().zip(&entries[pivot + 1..last]) {
                    work[position as usize] -= factor * entry;
                }
            }
            let mut largest = 0.0f64;
            for at in diagonal..end {
                entries[at] = std::mem::take(&mut work[pattern[at] as usize]);
                largest = largest.max(entries[at].abs());
            }
            let pivot = entries[diagonal];
            if !pivot.is_normal() || pivot.abs() < stability * largest {
                return Ok(false);
            }
            self.note_pivot(pivot);
            if step % 256 == 255 {
                context.tick(0)?;
            }
        }
        Ok(true)
    }

    /// Replaces a right side with the solution.
    pub fn solve(&mut self, values: &mut [f64]) {
        let Self { work, entries, pattern, order, spans, .. } = self;
        let size = values.len();
        work.iter_mut().zip(&*order).for_each(|(to, pivot)| *to = values[pivot.0 as usize]);
        if size <= MOST_DENSE {
            for step in 1..size {
                work[step] = (0..step).fold(work[step], |rest, at| less(rest, entries[step * size + at] * work[at]));
            }
            for step in (0..size).rev() {
                let row = &entries[step * size..][..size];
                values[step] =
                    (step + 1..size).fold(work[step], |rest, at| less(rest, row[at] * values[at])) / row[step];
            }
            return;
        }
        let product = |range: Range<usize>, work: &[f64]| -> f64 {
            pattern[range.clone()].iter().zip(&entries[range]).map(|(&at, entry)| entry * work[at as usize]).sum()
        };
        for (step, &[start, diagonal, _]) in spans.iter().enumerate() {
            work[step] -= product(start..diagonal, work);
        }
        for (step, &[_, diagonal, end]) in spans.iter().enumerate().rev() {
            work[step] = (work[step] - product(diagonal + 1..end, work)) / entries[diagonal];
            values[order[step].1 as usize] = work[step];
        }
    }
}

#[inline]
fn less(a: f64, b: f64) -> f64 {
    if (a - b).abs() < CANCELLATION * b.abs() { 0.0 } else { a - b }
}

fn is_odd(mut permutation: Vec<u32>) -> bool {
    let mut is_odd = false;
    for position in 0..permutation.len() {
        while permutation[position] as usize != position {
            let home = permutation[position] as usize;
            permutation.swap(position, home);
            is_odd ^= true;
        }
    }
    is_odd
}
