//! Sparse factorisation of a symmetric matrix that need not be definite (Bunch and Kaufman), shortest rows first.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{LONG_ROW, MayGoOn, Term};

/// A diagonal entry serves alone as a pivot if it is at least this share of the largest in its row.
const STABILITY: f64 = 0.1;

/// One or two rows that were eliminated together. A single row is given twice, with 0 in the rest of `inverse`.
struct Pivot {
    rows: [u32; 2],
    /// The inverse of the pivot's block: its two diagonal entries and the one between them.
    inverse: [f64; 3],
    /// Each other row that the block touched, with its entries in the block's columns.
    others: Vec<(u32, [f64; 2])>,
}

impl Pivot {
    fn divide(&self, [a, b]: [f64; 2]) -> [f64; 2] {
        let [first, second, between] = self.inverse;
        [first * a + between * b, between * a + second * b]
    }
}

pub struct Symmetric {
    pivots: Vec<Pivot>,
    /// How many eigenvalues are below 0.
    pub negative: usize,
}

impl Symmetric {
    /// `rows` hold the entries off the diagonal, on both sides of it, in any order and perhaps in parts. `None` if the
    /// matrix is singular, or it may not go on.
    pub fn factorise(mut diagonal: Vec<f64>, mut rows: Vec<Vec<Term>>, may_go_on: MayGoOn) -> Option<Self> {
        for row in &mut rows {
            row.sort_by_key(|term| term.index);
            row.dedup_by(|next, kept| {
                kept.factor += if next.index == kept.index { next.factor } else { 0.0 };
                next.index == kept.index
            });
        }
        let mut shortest: BinaryHeap<_> = (0u32..).zip(&rows).map(|(row, terms)| Reverse((terms.len(), row))).collect();
        let mut done = vec![false; rows.len()];
        let (mut factors, mut merged) = (Self { pivots: Vec::with_capacity(rows.len()), negative: 0 }, Vec::new());
        while let Some(&Reverse((length, row))) = shortest.peek() {
            if done[row as usize] || rows[row as usize].len() != length {
                shortest.pop();
                continue;
            }
            let pivot = factors.take_pivot(choose(row, &diagonal, &rows), &diagonal, &mut rows)?;
            pivot.rows.iter().for_each(|&row| done[row as usize] = true);
            for &(row, entries) in &pivot.others {
                let [a, b] = pivot.divide(entries);
                let mut old = rows[row as usize].iter().filter(|term| !done[term.index as usize]).peekable();
                for &(index, [first, second]) in &pivot.others {
                    let change = a * first + b * second;
                    if index == row {
                        diagonal[row as usize] -= change;
                        continue;
                    }
                    merged.extend(std::iter::from_fn(|| old.next_if(|term| term.index < index)));
                    let before = old.next_if(|term| term.index == index).map_or(0.0, |term| term.factor);
                    merged.push(Term { index, factor: before - change });
                }
                merged.extend(old);
                std::mem::swap(&mut rows[row as usize], &mut merged);
                merged.clear();
                shortest.push(Reverse((rows[row as usize].len(), row)));
            }
            if pivot.others.len() > LONG_ROW && !may_go_on() {
                return None;
            }
            factors.pivots.push(pivot);
        }
        Some(factors)
    }

    fn take_pivot(&mut self, block: [u32; 2], diagonal: &[f64], rows: &mut [Vec<Term>]) -> Option<Pivot> {
        let [first, second] = block.map(|row| diagonal[row as usize]);
        let [ours, theirs] = block.map(|row| std::mem::take(&mut rows[row as usize]));
        let inverse = if block[0] == block[1] {
            self.negative += usize::from(first < 0.0);
            [1.0 / first, 0.0, 0.0]
        } else {
            // Such a block is chosen only where its determinant is negative.
            self.negative += 1;
            let between = ours.iter().find(|term| term.index == block[1])?.factor;
            [second, first, -between].map(|entry| entry / (first * second - between * between))
        };
        let ours = ours.iter().map(|term| (term.index, [term.factor, 0.0]));
        let theirs = theirs.iter().map(|term| (term.index, [0.0, term.factor]));
        let mut others: Vec<_> = ours.chain(theirs).filter(|other| !block.contains(&other.0)).collect();
        others.sort_by_key(|other| other.0);
        others.dedup_by(|next, kept| {
            kept.1[1] += if next.0 == kept.0 { next.1[1] } else { 0.0 };
            next.0 == kept.0
        });
        inverse.iter().all(|entry| entry.is_finite()).then_some(Pivot { rows: block, inverse, others })
    }

    /// Replaces a right side with the solution.
    pub fn solve(&self, values: &mut [f64]) {
        for pivot in &self.pivots {
            let [a, b] = pivot.divide(pivot.rows.map(|row| values[row as usize]));
            pivot.others.iter().for_each(|&(row, [first, second])| values[row as usize] -= first * a + second * b);
        }
        for pivot in self.pivots.iter().rev() {
            let mut rest = pivot.rows.map(|row| values[row as usize]);
            for &(row, entries) in &pivot.others {
                (0..2).for_each(|side| rest[side] -= entries[side] * values[row as usize]);
            }
            let [a, b] = pivot.divide(rest);
            values[pivot.rows[1] as usize] = b;
            values[pivot.rows[0] as usize] = a;
        }
    }
}

/// The block to eliminate, given the row that would cause the least fill.
fn choose(row: u32, diagonal: &[f64], rows: &[Vec<Term>]) -> [u32; 2] {
    let largest = |row: u32| {
        let sizes = rows[row as usize].iter().map(|term| (term.factor.abs(), term.index));
        sizes.fold((0.0, row), |best, next| if next.0 > best.0 { next } else { best })
    };
    let (own, (link, partner)) = (diagonal[row as usize].abs(), largest(row));
    if own >= STABILITY * link {
        return [row; 2];
    }
    let (partners_link, _) = largest(partner);
    if own * partners_link >= STABILITY * link * link {
        [row; 2]
    } else if diagonal[partner as usize].abs() >= STABILITY * partners_link {
        [partner; 2]
    } else {
        [row, partner]
    }
}
