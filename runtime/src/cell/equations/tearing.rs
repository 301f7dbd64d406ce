//! Tears a block: picks a few unknowns from which formulas give all the rest.
//!
//! That turns guesses for the few into a start at which most rows hold. With one torn unknown the whole block is a
//! function of one variable, whose root can be bracketed.

use super::Vector;
use super::tape::{Tape, difference};
use super::workspace::Attempt;
use crate::cell::Stop;
use crate::cell::smooth::{Line, Sample, nearest_root};
use crate::expr::Expr;
use crate::invert::invert;

/// Each choice tries every unknown, so the cost grows with the square of the size.
const MOST_UNKNOWNS: usize = 400;

/// A formula for each unknown of each row takes about this many steps at most.
const MOST_INVERTED: usize = 200_000;

pub struct Tearing {
    pub torn: Vec<usize>,
    /// The other unknowns, in the order in which they follow, each with its formula over the cell's slots.
    formulas: Vec<(usize, Expr)>,
    /// A row that no formula meets.
    residual: usize,
}

/// Which unknowns have a value, and how many each row still lacks.
#[derive(Clone)]
struct Progress {
    is_known: Vec<bool>,
    lacking: Vec<usize>,
    /// The entries of the Jacobian whose formulas have been used, with their rows.
    used: Vec<(usize, usize)>,
}

impl Attempt<'_> {
    /// The ways to tear the block, the fewest torn first. Unknowns with a guess are torn before those at 0.
    pub fn tearings(&mut self, start: &[f64], most: usize) -> Result<Vec<Tearing>, Stop> {
        let count = start.len();
        let Tape { columns, moving, .. } = &self.space.tape;
        if !(2..=MOST_UNKNOWNS).contains(&count) || columns.len() * moving.len() / count > MOST_INVERTED {
            return Ok(Vec::new());
        }
        let (spans, columns) = (self.space.tape.spans.clone(), self.space.tape.columns.clone());
        let (mut users, mut formulas) = (vec![Vec::new(); count], Vec::with_capacity(columns.len()));
        for (row, span) in spans.iter().enumerate() {
            let equation = self.parts.condition(self.block.rows[row]);
            for &column in &columns[span.clone()] {
                self.spend(equation.nodes().len())?;
                users[column as usize].push(row);
                formulas.push(invert(equation, self.block.slots[column as usize]));
            }
        }
        let spread = |progress: &Progress, torn: usize| {
            let (mut progress, mut waiting) = (progress.clone(), vec![torn]);
            progress.is_known[torn] = true;
            while let Some(unknown) = waiting.pop() {
                for &row in &users[unknown] {
                    progress.lacking[row] -= 1;
                    let mut open = spans[row].clone().filter(|&at| !progress.is_known[columns[at] as usize]);
                    if progress.lacking[row] == 1
                        && let Some(at) = open.next().filter(|&at| formulas[at].is_some())
                    {
                        progress.is_known[columns[at] as usize] = true;
                        progress.used.push((at, row));
                        waiting.push(columns[at] as usize);
                    }
                }
            }
            progress
        };
        let ranked = |progress: &Progress| {
            let mut open: Vec<usize> = (0..count).filter(|&unknown| !progress.is_known[unknown]).collect();
            open.sort_by_cached_key(|&it| (start[it] == 0.0, std::cmp::Reverse(spread(progress, it).used.len())));
            open
        };
        let lacking = spans.iter().map(|span| span.len()).collect();
        let nothing = Progress { is_known: vec![false; count], lacking, used: Vec::new() };
        let mut tearings = Vec::new();
        for first in ranked(&nothing).into_iter().take(most) {
            let (mut progress, mut torn) = (spread(&nothing, first), vec![first]);
            while let Some(&next) = ranked(&progress).first() {
                self.spend(count * count)?;
                progress = spread(&progress, next);
                torn.push(next);
            }
            let residual = (0..count).find(|row| progress.used.iter().all(|used| used.1 != *row)).unwrap_or(0);
            let formula = |&(at, _): &(usize, usize)| Some((columns[at] as usize, formulas[at].clone()?));
            tearings.push(Tearing { torn, formulas: progress.used.iter().filter_map(formula).collect(), residual });
        }
        tearings.sort_by_key(|tearing| tearing.torn.len());
        Ok(tearings)
    }

    /// Gives the other unknowns the values that follow from the torn ones. False if some formula has none.
    pub fn complete(&mut self, tearing: &Tearing, point: &mut [f64]) -> bool {
        self.store(point);
        let (mut nodes, mut is_complete) = (Vec::new(), true);
        for (unknown, formula) in &tearing.formulas {
            let value = formula.evaluate(&mut nodes, |slot| self.values[slot as usize]);
            is_complete &= value.is_finite();
            if value.is_finite() {
                (point[*unknown], self.values[self.block.slots[*unknown] as usize]) = (value, value);
            }
        }
        is_complete
    }

    /// The point at the nearest root along the one torn unknown.
    pub fn bracket_torn(&mut self, tearing: &Tearing, start: &[f64]) -> Result<Option<Vector>, Stop> {
        let mut line = Torn { attempt: self, tearing, point: Vector::from_slice(start), outcome: Ok(()) };
        let root = nearest_root(&mut line, start[tearing.torn[0]]);
        line.outcome?;
        let Some(root) = root else { return Ok(None) };
        line.residual(root)?;
        Ok(Some(line.point))
    }
}

struct Torn<'a, 'b> {
    attempt: &'a mut Attempt<'b>,
    tearing: &'a Tearing,
    point: Vector,
    outcome: Result<(), Stop>,
}

impl Torn<'_, '_> {
    fn residual(&mut self, at: f64) -> Result<f64, Stop> {
        self.point[self.tearing.torn[0]] = at;
        let is_defined = self.attempt.complete(self.tearing, &mut self.point)
            && self.point.iter().zip(&self.attempt.space.bounds).all(|(&value, bounds)| bounds.contains(value))
            && self.attempt.evaluate(&self.point)?;
        Ok(if is_defined { self.attempt.space.residuals[self.tearing.residual] } else { f64::NAN })
    }
}

impl Line for Torn<'_, '_> {
    fn sample(&mut self, at: f64) -> Sample {
        let mut sample = Sample::undefined(at);
        self.outcome = self.outcome.and_then(|()| {
            let value = self.residual(at)?;
            if !value.is_nan() {
                let size = self.attempt.space.sizes[self.tearing.residual];
                sample = Sample { at, value, size, slope: difference(at, value, |at| self.residual(at))? };
            }
            Ok(())
        });
        sample
    }

    fn angles(&self) -> Vec<f64> {
        self.attempt.space.tape.angles().into_vec()
    }
}
