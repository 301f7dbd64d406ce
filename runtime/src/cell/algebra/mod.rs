//! Sparse linear algebra: a matrix of lines, and the straight-line program that solves some of them.

mod factorise;
mod inverse;
mod lu;
mod plan;
mod symmetric;

use smallvec::SmallVec;

pub use inverse::{Inverse, Lists, NEGLIGIBLE};
pub use lu::{Factors, eliminate};
pub use plan::Plan;
pub use symmetric::Symmetric;

/// Asked after each pivot on a long row, since a factorisation that fills in can take minutes.
pub type MayGoOn<'a> = &'a mut dyn FnMut() -> bool;
const LONG_ROW: usize = 32;

/// No line, no variable.
pub const NONE: u32 = u32::MAX;

/// A sum this much smaller than its largest term is what rounding left of 0. Being relative, the test means the same
/// whatever the scale of a line or a variable.
const CANCELLATION: f64 = 1e-11;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Term {
    pub index: u32,
    pub factor: f64,
}

pub type Terms = SmallVec<[Term; 3]>;

/// A sum that remembers its largest term, to tell a small result from a cancelled one.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sum {
    pub total: f64,
    pub peak: f64,
}

impl Sum {
    #[inline]
    pub fn of(term: f64) -> Self {
        Self { total: term, peak: term.abs() }
    }

    #[inline]
    pub fn add(&mut self, term: f64) {
        self.total += term;
        self.peak = if term.abs() > self.peak { term.abs() } else { self.peak };
    }

    #[inline]
    pub fn cancelled(self) -> bool {
        self.total.abs() <= CANCELLATION * self.peak && self.total.is_finite()
    }

    #[inline]
    pub fn or_zero(self) -> f64 {
        if self.cancelled() { 0.0 } else { self.total }
    }
}

/// Lines of the form `terms = right`, with the terms in rising order of variable.
#[derive(Default)]
pub struct Matrix {
    pub lines: Vec<Terms>,
    pub right: Vec<f64>,
    /// The lines that name each variable, even with a factor of 0.
    pub columns: Vec<SmallVec<[u32; 4]>>,
    term_count: usize,
}

impl Matrix {
    pub fn with_variables(count: usize) -> Self {
        Self { columns: vec![SmallVec::new(); count], ..Self::default() }
    }

    pub fn term_count(&self) -> usize {
        self.term_count
    }

    pub fn push(&mut self, terms: Terms, right: f64) -> u32 {
        let line = self.lines.len() as u32;
        self.lines.push(Terms::new());
        self.right.push(right);
        self.fill(line, terms);
        line
    }

    /// Gives terms to a line that has none.
    pub fn fill(&mut self, line: u32, terms: Terms) {
        for term in &terms {
            self.columns[term.index as usize].push(line);
        }
        self.term_count += terms.len();
        self.lines[line as usize] = terms;
    }

    pub fn empty(&mut self, line: u32) {
        self.term_count -= self.lines[line as usize].len();
        for term in std::mem::take(&mut self.lines[line as usize]) {
            let column = &mut self.columns[term.index as usize];
            if let Some(position) = column.iter().rposition(|&other| other == line) {
                column.swap_remove(position);
            }
        }
    }

    /// `start` plus the line's terms at `point`.
    #[inline]
    pub fn apply(&self, line: u32, start: f64, point: &[f64]) -> Sum {
        let mut sum = Sum::of(start);
        for term in &self.lines[line as usize] {
            sum.add(term.factor * point[term.index as usize]);
        }
        sum
    }
}
