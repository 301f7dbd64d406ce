//! The inverse of a square matrix whose columns are replaced one at a time: sparse LU factors, and a further factor
//! for each replacement. Unlike a [`Plan`](super::Plan) it carries rounding forward, so it is factorised anew in time.

use super::{MayGoOn, NONE, Sum, Term, lu};

/// Lists of terms, stored end to end.
#[derive(Clone)]
pub struct Lists {
    starts: Vec<u32>,
    terms: Vec<Term>,
}

impl Default for Lists {
    fn default() -> Self {
        Self { starts: vec![0], terms: Vec::new() }
    }
}

impl Lists {
    pub fn push(&mut self, terms: impl IntoIterator<Item = Term>) {
        self.terms.extend(terms);
        self.starts.push(self.terms.len() as u32);
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn term_count(&self) -> usize {
        self.terms.len()
    }

    #[inline]
    pub fn get(&self, list: usize) -> &[Term] {
        &self.terms[self.starts[list] as usize..self.starts[list + 1] as usize]
    }

    pub fn get_mut(&mut self, list: usize) -> &mut [Term] {
        &mut self.terms[self.starts[list] as usize..self.starts[list + 1] as usize]
    }

    /// Sorts terms into `count` lists.
    pub fn gather(count: usize, entries: impl Iterator<Item = (u32, Term)> + Clone) -> Self {
        let mut starts = vec![0; count + 2];
        entries.clone().for_each(|(list, _)| starts[list as usize + 2] += 1);
        (2..starts.len()).for_each(|list| starts[list] += starts[list - 1]);
        let mut terms = vec![Term { index: 0, factor: 0.0 }; starts[count + 1] as usize];
        entries.for_each(|(list, term)| {
            let next = &mut starts[list as usize + 1];
            terms[*next as usize] = term;
            *next += 1;
        });
        starts.pop();
        Self { starts, terms }
    }

    /// Rows as columns, or columns as rows.
    pub fn transposed(&self, count: usize) -> Self {
        let turned = |list| self.get(list).iter().map(move |it| (it.index, Term { index: list as u32, ..*it }));
        Self::gather(count, (0..self.len()).flat_map(turned))
    }
}

/// In a scaled problem, an entry below this is rounding.
pub const NEGLIGIBLE: f64 = 1e-14;

/// Steps that each multiply one entry of a vector, and take multiples of the result from others.
#[derive(Default)]
struct Steps {
    heads: Vec<Term>,
    multiples: Lists,
}

impl Steps {
    /// A step for each head that has anything to do.
    fn new(heads: impl Iterator<Item = Term>, multiples: &Lists) -> Self {
        let mut steps = Self::default();
        for head in heads {
            let terms = multiples.get(head.index as usize);
            if head.factor != 1.0 || !terms.is_empty() {
                steps.heads.push(head);
                steps.multiples.push(terms.iter().copied());
            }
        }
        steps
    }

    fn apply(&self, vector: &mut [f64]) {
        for (step, head) in self.heads.iter().enumerate() {
            let entry = &mut vector[head.index as usize];
            if entry.abs() <= NEGLIGIBLE {
                *entry = 0.0;
                continue;
            }
            *entry *= head.factor;
            let result = *entry;
            self.multiples.get(step).iter().for_each(|term| vector[term.index as usize] -= term.factor * result);
        }
    }

    fn apply_transposed(&self, vector: &mut [f64]) {
        for (step, head) in self.heads.iter().enumerate().rev() {
            // Two sums, so that each addition need not wait for the one before.
            let (pairs, rest) = self.multiples.get(step).as_chunks::<2>();
            let product = |term: &Term| term.factor * vector[term.index as usize];
            let start = (rest.first().map_or(0.0, product), 0.0);
            let sums = pairs.iter().fold(start, |sums, [a, b]| (sums.0 + product(a), sums.1 + product(b)));
            let entry = &mut vector[head.index as usize];
            *entry = (*entry - sums.0 - sums.1) * head.factor;
        }
    }
}

/// Each column takes the position of the row that it was pivoted on, so one vector serves as input and output.
#[derive(Default)]
pub struct Inverse {
    lower: Steps,
    upper: Steps,
    lower_transposed: Steps,
    upper_transposed: Steps,
    replacements: Steps,
    /// The terms that solves have spent on replacements since the factors were made.
    spent: usize,
    /// What making the factors cost, in the same unit.
    cost: usize,
}

/// The entries of the triangular factors, as they are found.
#[derive(Default)]
struct Triangles {
    /// The pivots in order: a row, and 1 over the pivot's value.
    pivots: Vec<Term>,
    position_of: Vec<u32>,
    /// A pivot's row, and a row that a multiple of it is taken from.
    lower: Vec<(u32, Term)>,
    /// A column, and an entry that is left in the row of an earlier pivot.
    upper: Vec<(u32, Term)>,
}

impl Inverse {
    /// Gives the position of each column. One that depends on the others gets [`NONE`], and then there is no inverse.
    pub fn factorise(&mut self, columns: &Lists, may_go_on: MayGoOn) -> Vec<u32> {
        let size = columns.len();
        let mut factors = Triangles { position_of: vec![NONE; size], ..Triangles::default() };
        let kernel_terms = factors.find(columns, may_go_on);
        let Triangles { pivots, position_of, lower, upper } = factors;
        let upper = upper.iter().map(|&(column, term)| (position_of[column as usize], term));
        let upper = Lists::gather(size, upper.filter(|entry| entry.0 != NONE));
        let lower = Lists::gather(size, lower.iter().copied());
        let units = pivots.iter().map(|pivot| Term { factor: 1.0, ..*pivot });
        *self = Self {
            lower: Steps::new(units.clone(), &lower),
            upper: Steps::new(pivots.iter().rev().copied(), &upper),
            lower_transposed: Steps::new(units.rev(), &lower.transposed(size)),
            upper_transposed: Steps::new(pivots.iter().copied(), &upper.transposed(size)),
            replacements: Steps::default(),
            spent: 0,
            cost: 20 * (size + columns.term_count()) + 60 * kernel_terms,
        };
        position_of
    }

    /// Turns a column into the multiples of the matrix's columns that add up to it.
    pub fn solve(&self, vector: &mut [f64]) {
        self.lower.apply(vector);
        self.upper.apply(vector);
        self.replacements.apply(vector);
    }

    /// Turns a row into the multiples of the matrix's rows that add up to it.
    pub fn solve_transposed(&self, vector: &mut [f64]) {
        self.replacements.apply_transposed(vector);
        self.upper_transposed.apply(vector);
        self.lower_transposed.apply(vector);
    }

    /// Puts a new column at a position. `solved` is what [`Inverse::solve`] made of it.
    pub fn replace(&mut self, position: u32, pivot: f64, solved: &[Term]) {
        self.replacements.heads.push(Term { index: position, factor: 1.0 / pivot });
        self.replacements.multiples.push(solved.iter().copied().filter(|term| term.index != position));
        self.spent += self.replacements.multiples.term_count();
    }

    pub fn is_fresh(&self) -> bool {
        self.replacements.heads.is_empty()
    }

    /// Whether the replacements have cost as much as new factors would, or have had long enough to gather rounding.
    pub fn is_worn(&self) -> bool {
        self.spent > self.cost || self.replacements.heads.len() >= 200
    }
}

impl Triangles {
    fn pivot(&mut self, row: u32, column: u32, value: f64) {
        self.pivots.push(Term { index: row, factor: 1.0 / value });
        self.position_of[column as usize] = row;
    }

    /// Takes columns with one entry left, then rows with one, and eliminates the rest. Counts the terms of that rest.
    fn find(&mut self, columns: &Lists, may_go_on: MayGoOn) -> usize {
        let size = columns.len();
        let rows = columns.transposed(size);
        let mut is_open = vec![true; size];
        let mut counts: Vec<usize> = (0..size).map(|column| columns.get(column).len()).collect();
        let mut ready: Vec<usize> = (0..size).rev().filter(|&column| counts[column] == 1).collect();
        while let Some(column) = ready.pop() {
            let Some(pivot) = columns.get(column).iter().find(|term| is_open[term.index as usize]) else { continue };
            is_open[pivot.index as usize] = false;
            self.pivot(pivot.index, column as u32, pivot.factor);
            for term in rows.get(pivot.index as usize).iter().filter(|term| term.index as usize != column) {
                self.upper.push((term.index, Term { index: pivot.index, ..*term }));
                counts[term.index as usize] -= 1;
                ready.extend((counts[term.index as usize] == 1).then_some(term.index as usize));
            }
        }
        (0..size).for_each(|row| counts[row] = if is_open[row] { rows.get(row).len() } else { 0 });
        ready.extend((0..size).filter(|&row| counts[row] == 1));
        while let Some(row) = ready.pop() {
            let Some(pivot) = rows.get(row).iter().find(|it| self.position_of[it.index as usize] == NONE) else {
                continue;
            };
            is_open[row] = false;
            self.pivot(row as u32, pivot.index, pivot.factor);
            for term in columns.get(pivot.index as usize).iter().filter(|term| is_open[term.index as usize]) {
                self.lower.push((row as u32, Term { factor: term.factor / pivot.factor, ..*term }));
                counts[term.index as usize] -= 1;
                ready.extend((counts[term.index as usize] == 1).then_some(term.index as usize));
            }
        }
        let kernel: Vec<u32> = (0..size as u32).filter(|&row| is_open[row as usize]).collect();
        if kernel.is_empty() { 0 } else { self.eliminate(&rows, &kernel, may_go_on) }
    }

    fn eliminate(&mut self, rows: &Lists, kernel: &[u32], may_go_on: MayGoOn) -> usize {
        let open: Vec<u32> = (0..rows.len() as u32).filter(|&it| self.position_of[it as usize] == NONE).collect();
        let mut number_of = vec![NONE; rows.len()];
        (0..).zip(&open).for_each(|(number, &column)| number_of[column as usize] = number);
        let entries = |&row: &u32| {
            let entries = rows.get(row as usize).iter().map(|it| (number_of[it.index as usize], Sum::of(it.factor)));
            entries.filter(|entry| entry.0 != NONE).collect()
        };
        let pivots = lu::eliminate(kernel.iter().map(entries).collect(), open.len(), may_go_on);
        let before = self.lower.len() + self.upper.len();
        for pivot in &pivots {
            let row = kernel[pivot.row as usize];
            self.pivot(row, open[pivot.column as usize], pivot.value);
            let source = |term: &Term| kernel[pivots[term.index as usize].row as usize];
            self.lower.extend(pivot.lower.iter().map(|term| (source(term), Term { index: row, ..*term })));
            self.upper.extend(pivot.upper.iter().map(|it| (open[it.index as usize], Term { index: row, ..*it })));
        }
        self.lower.len() + self.upper.len() - before
    }
}
