//! What the shape of a tape shows: chiefly, that equations made of straight pieces have no second root.
//!
//! Between two roots, the mean slopes would form a singular matrix. Each lies within the range of its slopes over all
//! branches, so elimination on those ranges that never meets a pivot holding 0 rules that out.

use smallvec::SmallVec;

use super::tape::{Code, Step, Tape};
use crate::expr::interval::Interval;
use crate::expr::{Operation, Shape, Table};

/// The elimination is dense.
const MOST_UNKNOWNS: usize = 40;

const ZERO: Interval = Interval::point(0.0);

impl Tape {
    /// For a tape with no curves, after a run.
    pub fn has_one_root_at_most(&self) -> bool {
        let size = self.rows.len();
        if size > MOST_UNKNOWNS {
            return false;
        }
        let mut matrix: SmallVec<[Interval; 36]> = SmallVec::with_capacity(size * size);
        let mut influences: SmallVec<[Interval; 64]> = SmallVec::from_elem(ZERO, self.values.len());
        for steps in self.rows.iter().map(|row| &self.moving[row.clone()]) {
            influences[steps[steps.len() - 1].result as usize] = Interval::point(1.0);
            for step in steps.iter().rev() {
                let influence = influences[step.result as usize];
                for at in step.operands.clone().filter(|&at| self.moves[self.operands[at] as usize]) {
                    let passed = &mut influences[self.operands[at] as usize];
                    *passed = passed.plus(influence.times(self.slopes_of(step, at)));
                }
            }
            matrix.extend(influences[..size].iter_mut().map(|slope| std::mem::replace(slope, ZERO)));
        }
        is_never_singular(&mut matrix, size)
    }

    /// For each unknown, whether it stands inside a curve or a corner.
    pub fn bending_unknowns(&self) -> Vec<bool> {
        let mut bends = vec![false; self.values.len()];
        for step in self.moving.iter().rev() {
            let operands = &self.operands[step.operands.clone()];
            let is_straight = match step.code {
                Code::Sum => true,
                Code::Product => operands.iter().any(|&operand| !self.moves[operand as usize]),
                Code::Quotient => !self.moves[operands[1] as usize],
                _ => false,
            };
            let passed = !is_straight || bends[step.result as usize];
            operands.iter().for_each(|&operand| bends[operand as usize] |= passed);
        }
        bends.truncate(self.rows.len());
        bends
    }

    /// The slopes of a step by one of its operands, over all its branches.
    fn slopes_of(&self, step: &Step, at: usize) -> Interval {
        let operands = &self.operands[step.operands.clone()];
        match step.code {
            Code::Apply(Operation::One(it)) if it.shape == Shape::Corner => Interval::new(-1.0, 1.0),
            Code::Apply(Operation::Two(it)) if it.shape == Shape::Corner => Interval::new(0.0, 1.0),
            // A choice may jump.
            Code::Choose if self.moves[operands[0] as usize] => Interval::ALL,
            Code::Apply(operation) if operation.shape() == Shape::Logical => Interval::ALL,
            Code::Interpolate => {
                let entries: Vec<f64> = operands[1..].iter().map(|&entry| self.values[entry as usize]).collect();
                Table::new(&entries).map_or(Interval::ALL, |table| {
                    let slopes = (0..table.xs.len() - 1).map(|piece| Interval::point(table.slope(piece)));
                    slopes.fold(Interval::EMPTY, Interval::join)
                })
            }
            _ => Interval::point(self.partials[at]),
        }
    }
}

fn is_never_singular(matrix: &mut [Interval], size: usize) -> bool {
    for step in 0..size {
        // The pivot is the entry that is surest not to be 0.
        let sureness = |&at: &usize| if matrix[at] == ZERO { 0.0 } else { matrix[at].abs().low / matrix[at].reach() };
        let entries = (step..size).map(|row| row * size + step);
        let weight = |at: &usize| sureness(at) * matrix[*at].abs().low;
        let Some(best) = entries.filter(|at| sureness(at) > 1e-9).max_by(|a, b| weight(a).total_cmp(&weight(b))) else {
            return false;
        };
        (step..size).for_each(|column| matrix.swap(step * size + column, best - step + column));
        let (above, below) = matrix.split_at_mut((step + 1) * size);
        let pivots = &above[step * size..];
        for row in below.chunks_exact_mut(size).filter(|row| row[step] != ZERO) {
            let factor = row[step].over(pivots[step]).negated();
            for column in (step + 1..size).filter(|&column| pivots[column] != ZERO) {
                row[column] = row[column].plus(factor.times(pivots[column]).padded());
            }
        }
    }
    true
}
