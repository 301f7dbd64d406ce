//! A basis, which is one line for each variable, held as the straight-line program that solves those lines.
//!
//! Run forwards, the program gives the point where the lines meet, or how that point moves when one line does. Run
//! backwards, it writes any other line as a combination of the basis.

use super::factorise::Peeling;
use super::{Matrix, NONE, Sum, Term};

/// What one sum leaves of 0, beside its largest term.
const ROUNDING: f64 = 2.0 * f64::EPSILON;

/// `(weight * right[line] - terms) / divisor`, where the terms name earlier steps.
#[derive(Clone, Copy)]
pub(super) struct Step {
    /// [`NONE`] for the second half of an elimination.
    pub line: u32,
    /// [`NONE`] for the first half of an elimination. A step with neither line nor variable is dead.
    pub variable: u32,
    pub start: u32,
    pub end: u32,
    pub weight: f64,
    pub divisor: f64,
}

impl Step {
    #[inline(always)]
    fn result(&self, matrix: &Matrix, terms: &[Term], results: &[f64], noise: f64) -> f64 {
        let mut sum = Sum::of(matrix.right.get(self.line as usize).map_or(0.0, |right| right * self.weight));
        for term in &terms[self.start as usize..self.end as usize] {
            sum.add(-term.factor * results[term.index as usize]);
        }
        if sum.total.abs() <= noise * sum.peak && sum.total.is_finite() {
            std::hint::cold_path();
            0.0
        } else if self.divisor != 1.0 {
            std::hint::cold_path();
            sum.total / self.divisor
        } else {
            sum.total
        }
    }
}

/// The line that a variable is paired with, the step that reads the line and the step that gives the variable.
#[derive(Clone, Copy)]
pub(super) struct Pairing {
    pub line: u32,
    pub first: u32,
    pub last: u32,
}

pub(super) const UNPAIRED: Pairing = Pairing { line: NONE, first: NONE, last: NONE };

#[derive(Clone, Default)]
pub struct Plan {
    /// Where the lines of the basis meet, by variable.
    pub point: Vec<f64>,
    /// What [`Plan::aim`] found, by variable; 0 outside the region.
    pub direction: Vec<f64>,
    /// The variables that [`Plan::reach_from`] found.
    pub region: Vec<u32>,
    /// What [`Plan::express`] found, by line.
    pub multipliers: Vec<Term>,
    /// Roughly how many steps and terms have been made or visited in changing the basis.
    pub effort: u64,
    /// A result within this share of its terms is 0, besides one that is within [`ROUNDING`].
    pub noise: f64,
    pub(super) steps: Vec<Step>,
    pub(super) terms: Vec<Term>,
    pub(super) pairings: Vec<Pairing>,
    pub(super) variable_of: Vec<u32>,
    pub(super) dead_steps: usize,
    /// One past the last step that came from an elimination.
    pub(super) eliminated_up_to: usize,
    pub(super) results: Vec<f64>,
    pub(super) settled: Vec<bool>,
    pub(super) peeling: Peeling,
    in_region: Vec<bool>,
    /// By step, and all 0 between calls.
    work: Vec<Sum>,
    waiting: Vec<u64>,
    visited: Vec<u32>,
    saw_cancellation: bool,
}

impl Plan {
    /// Makes room for the lines and variables that the matrix has gained.
    pub fn fit(&mut self, matrix: &Matrix) {
        let variables = matrix.columns.len();
        self.point.resize(variables, 0.0);
        self.direction.resize(variables, 0.0);
        self.pairings.resize(variables, UNPAIRED);
        self.in_region.resize(variables, false);
        self.variable_of.resize(matrix.lines.len(), NONE);
    }

    pub fn bytes(&self) -> usize {
        self.steps.capacity() * 3 * size_of::<Step>() + self.terms.capacity() * size_of::<Term>()
    }

    #[inline]
    pub fn contains(&self, line: u32) -> bool {
        self.variable_of.get(line as usize).is_some_and(|&variable| variable != NONE)
    }

    /// The line that a variable is paired with.
    #[inline]
    pub fn line_of(&self, variable: u32) -> u32 {
        self.pairings.get(variable as usize).map_or(NONE, |pairing| pairing.line)
    }

    pub fn lines(&self) -> impl Iterator<Item = u32> {
        self.pairings.iter().map(|pairing| pairing.line).filter(|&line| line != NONE)
    }

    /// Computes the point from the lines themselves, so that no error outlives a run.
    pub fn run(&mut self, matrix: &Matrix) {
        self.run_from(matrix, 0);
    }

    pub(super) fn run_from(&mut self, matrix: &Matrix, first: usize) {
        let noise = self.noise + ROUNDING;
        let (terms, results, point) = (&self.terms[..], &mut self.results[..], &mut self.point[..]);
        for (position, step) in self.steps.iter().enumerate().skip(first) {
            let result = step.result(matrix, terms, results, noise);
            results[position] = result;
            if let Some(value) = point.get_mut(step.variable as usize) {
                *value = result;
            }
        }
        if self.eliminated_up_to > first {
            self.refine(matrix, first);
        }
    }

    /// Whether each step solves one line for one variable, with no elimination.
    pub fn is_substitution(&self) -> bool {
        self.eliminated_up_to == 0
    }

    /// Gives the bits that [`Plan::run`] would, for a plan of substitutions in which only `lines` have new right sides.
    /// Lists the variables that move, and reports each line outside the basis that may have a new gap.
    pub fn run_downstream(
        &mut self,
        matrix: &Matrix,
        lines: &[u32],
        moved: &mut Vec<u32>,
        mut outside: impl FnMut(u32),
    ) {
        self.waiting.resize(self.steps.len().div_ceil(64), 0);
        let (mut lines, mut next) = (lines, 0);
        loop {
            for &line in lines {
                match self.pairings.get(self.variable_of[line as usize] as usize) {
                    Some(pairing) if pairing.last as usize >= next => {
                        self.waiting[pairing.last as usize / 64] |= 1 << (pairing.last % 64)
                    }
                    Some(_) => {}
                    None => outside(line),
                }
            }
            let Some(word) = (next / 64..self.waiting.len()).find(|&word| self.waiting[word] != 0) else { return };
            let position = 64 * word + self.waiting[word].trailing_zeros() as usize;
            self.waiting[word] &= self.waiting[word] - 1;
            let step = &self.steps[position];
            let result = step.result(matrix, &self.terms, &self.results, self.noise + ROUNDING);
            (lines, next) = (&[], position + 1);
            if std::mem::replace(&mut self.results[position], result).to_bits() != result.to_bits() {
                self.point[step.variable as usize] = result;
                moved.push(step.variable);
                lines = &matrix.columns[step.variable as usize];
            }
        }
    }

    /// Takes out what elimination lost, by solving again for what is left over of each line.
    fn refine(&mut self, matrix: &Matrix, first: usize) {
        self.work.resize(self.steps.len(), Sum::default());
        for (position, step) in self.steps.iter().enumerate().skip(first) {
            let left_over = if step.line == NONE { 0.0 } else { exact_gap(matrix, step.line, &self.point) };
            let terms = &self.terms[step.start as usize..step.end as usize];
            let earlier: f64 = terms.iter().map(|term| term.factor * self.work[term.index as usize].total).sum();
            self.work[position].total = (step.weight * left_over - earlier) / step.divisor;
        }
        for (position, step) in self.steps.iter().enumerate().skip(first) {
            let correction = std::mem::take(&mut self.work[position]).total;
            if let Some(value) = self.point.get_mut(step.variable as usize).filter(|value| **value != 0.0) {
                let corrected = *value + correction;
                *value = if corrected.abs() < 1e-3 * correction.abs() { 0.0 } else { corrected };
                self.results[position] = *value;
            }
        }
    }

    /// Makes the region every variable that may move when these lines of the basis do.
    pub fn reach_from(&mut self, matrix: &Matrix, lines: &[u32]) {
        for variable in self.region.drain(..) {
            self.direction[variable as usize] = 0.0;
        }
        let (mut next, mut lines) = (0, lines);
        loop {
            for &line in lines {
                let variable = self.variable_of[line as usize];
                if variable != NONE && !std::mem::replace(&mut self.in_region[variable as usize], true) {
                    self.region.push(variable);
                }
            }
            let Some(&variable) = self.region.get(next) else { break };
            (next, lines) = (next + 1, &matrix.columns[variable as usize]);
        }
        self.region.iter().for_each(|&variable| self.in_region[variable as usize] = false);
    }

    /// Finds the direction in which `line` changes by `amount` and the rest of the basis does not.
    pub fn aim(&mut self, matrix: &Matrix, line: u32, amount: f64) {
        self.reach_from(matrix, &[line]);
        self.work.resize(self.steps.len(), Sum::default());
        self.visited.clear();
        for &variable in &self.region {
            let Pairing { first, last, .. } = self.pairings[variable as usize];
            self.visited.push(first);
            self.visited.extend((last != first).then_some(last));
        }
        self.visited.sort_unstable();
        for &position in &self.visited {
            let step = &self.steps[position as usize];
            let mut sum = Sum::of(if step.line == line { amount * step.weight } else { 0.0 });
            for term in &self.terms[step.start as usize..step.end as usize] {
                sum.add(-term.factor * self.work[term.index as usize].total);
            }
            self.work[position as usize].total = sum.or_zero() / step.divisor;
        }
        for position in self.visited.drain(..) {
            let rate = std::mem::take(&mut self.work[position as usize]).total;
            if let Some(value) = self.direction.get_mut(self.steps[position as usize].variable as usize) {
                *value = rate;
            }
        }
    }

    /// Finds the multiples of the basis's lines that add up to `line`, visiting only the steps that it depends on.
    /// Settled steps count as constants.
    pub fn express(&mut self, matrix: &Matrix, line: u32) {
        self.work.resize(self.steps.len(), Sum::default());
        self.waiting.resize(self.steps.len().div_ceil(64), 0);
        self.multipliers.clear();
        self.visited.clear();
        self.saw_cancellation = false;
        let mut sweep = Sweep { work: &mut self.work, waiting: &mut self.waiting, lowest: usize::MAX, highest: 0 };
        for term in &matrix.lines[line as usize] {
            let position = self.pairings[term.index as usize].last as usize;
            if !self.settled[position] {
                sweep.add(position, term.factor);
                sweep.highest = sweep.highest.max(position / 64);
            }
        }
        while let Some((position, sum)) = sweep.take_last() {
            self.visited.push(position as u32);
            self.effort += 1;
            if sum.cancelled() {
                self.saw_cancellation = true;
                continue;
            }
            let step = &self.steps[position];
            let mut share = sum.total;
            if step.divisor != 1.0 {
                std::hint::cold_path();
                share /= step.divisor;
            }
            if step.line != NONE {
                self.multipliers.push(Term { index: step.line, factor: share * step.weight });
            }
            for term in &self.terms[step.start as usize..step.end as usize] {
                if !self.settled[term.index as usize] {
                    sweep.add(term.index as usize, -term.factor * share);
                }
            }
        }
    }

    /// Once every line among the multipliers is frozen, marks the visited steps that can no longer change.
    pub fn settle(&mut self, frozen: impl Fn(u32) -> bool) {
        for &position in self.visited.iter().rev() {
            self.settled[position as usize] = !self.saw_cancellation || {
                let step = &self.steps[position as usize];
                let terms = &self.terms[step.start as usize..step.end as usize];
                (step.line == NONE || frozen(step.line)) && terms.iter().all(|term| self.settled[term.index as usize])
            };
        }
    }

    pub fn unsettle(&mut self) {
        self.settled.fill(false);
    }

    /// The program as text, one step a line.
    pub fn listing(&self, variable: &dyn Fn(u32) -> String, right: &dyn Fn(u32, f64) -> Option<String>) -> Vec<String> {
        let name = |position: u32| match self.steps[position as usize].variable {
            NONE => format!("t{position}"),
            index => variable(index),
        };
        let alive = (0..).zip(&self.steps).filter(|(_, step)| step.line != NONE || step.variable != NONE);
        let describe = |(position, step): (u32, &Step)| {
            let start = if step.line == NONE { None } else { right(step.line, step.weight) };
            let terms = self.terms[step.start as usize..step.end as usize].iter();
            let sum = Self::sum_text(start, terms.map(|term| (-term.factor, name(term.index))));
            if step.divisor == 1.0 {
                format!("{} = {sum}", name(position))
            } else {
                format!("{} = ({sum}) / {}", name(position), step.divisor)
            }
        };
        alive.map(describe).collect()
    }

    /// A sum as a person would write it.
    pub fn sum_text(start: Option<String>, terms: impl Iterator<Item = (f64, String)>) -> String {
        let sum = terms.fold(start, |text, (factor, name)| {
            let product = if factor.abs() == 1.0 { name } else { format!("{} * {name}", factor.abs()) };
            Some(match (text, factor < 0.0) {
                (None, false) => product,
                (None, true) => format!("-{product}"),
                (Some(text), false) => format!("{text} + {product}"),
                (Some(text), true) => format!("{text} - {product}"),
            })
        });
        sum.unwrap_or_else(|| "0".into())
    }
}

/// Steps with something to pass back, last first. `lowest` and `highest` bound the words of `waiting` in use.
struct Sweep<'a> {
    work: &'a mut [Sum],
    waiting: &'a mut [u64],
    lowest: usize,
    highest: usize,
}

impl Sweep<'_> {
    #[inline]
    fn add(&mut self, position: usize, amount: f64) {
        self.work[position].add(amount);
        self.waiting[position / 64] |= 1 << (position % 64);
        self.lowest = self.lowest.min(position / 64);
    }

    #[inline]
    fn take_last(&mut self) -> Option<(usize, Sum)> {
        while self.highest >= self.lowest {
            let word = &mut self.waiting[self.highest];
            if let Some(bit) = word.checked_ilog2() {
                *word ^= 1 << bit;
                let position = self.highest * 64 + bit as usize;
                return Some((position, std::mem::take(&mut self.work[position])));
            }
            self.highest = self.highest.checked_sub(1)?;
        }
        None
    }
}

/// The right side less the terms, as if worked out in twice the precision.
fn exact_gap(matrix: &Matrix, line: u32, point: &[f64]) -> f64 {
    let (mut total, mut lost) = (matrix.right[line as usize], 0.0);
    for term in &matrix.lines[line as usize] {
        let (factor, value) = (-term.factor, point[term.index as usize]);
        let product = factor * value;
        if factor.abs() != 1.0 {
            lost += factor.mul_add(value, -product);
        }
        let sum = total + product;
        let taken = sum - total;
        lost += (total - (sum - taken)) + (product - taken);
        total = sum;
    }
    total + lost
}
