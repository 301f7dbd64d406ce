//! Choosing a first basis: the equations, solved for the variables that care least about moving.

use super::{Relation, Simplex, Tick};
use crate::cell::Stop;
use crate::cell::algebra::{Matrix, NONE};

impl Simplex {
    pub(super) fn crash(&mut self, tick: Tick) -> Result<(), Stop> {
        let count = self.anchors.len();
        let mut lines = std::mem::take(&mut self.scratch);
        lines.clear();
        lines.extend(self.required.iter().filter(|&&line| self.demands[line as usize] == Relation::Equal));
        let required = lines.len();
        // Each variable with the strongest line that would hold it alone, strongest first.
        let mut holders: Vec<(u32, u32)> = Vec::with_capacity(count);
        let mut has_holder = vec![false; count];
        for wish in self.wishes.iter().filter(|wish| wish.relation == Relation::Equal) {
            match self.matrix.lines[wish.line as usize][..] {
                [term] if term.factor != 0.0 => {
                    let is_first = !std::mem::replace(&mut has_holder[term.index as usize], true);
                    holders.extend(is_first.then_some((term.index, wish.line)));
                }
                _ if holders.len() < count.div_ceil(2) => lines.push(wish.line),
                _ => {}
            }
        }
        holders.extend((0..).zip(self.anchors.iter().copied()).filter(|holder| !has_holder[holder.0 as usize]));
        // Preferred equations are a good guess only if there is room for them all.
        if lines.len() > count {
            lines.truncate(required);
        }
        let mut matching = Matching::new(&self.matrix, &lines);
        for &(variable, holder) in holders.iter().rev() {
            if !matching.add(variable) {
                lines.push(holder);
            }
        }
        self.effort.is_warm = false;
        let outcome = self.adopt(&lines, tick);
        self.scratch = lines;
        outcome
    }

    /// Starts again with a basis drawn from these lines.
    pub(super) fn adopt(&mut self, lines: &[u32], tick: Tick) -> Result<(), Stop> {
        let mut outcome = Ok(());
        self.plan.rebuild(&self.matrix, lines, &self.anchors, &mut || {
            outcome = tick();
            outcome.is_ok()
        });
        self.planned = self.anchors.len();
        self.changed.clear();
        outcome.inspect_err(|_| self.forget_basis())
    }
}

/// Pairs variables with equations. A variable that has been given one keeps one, so the first to ask are served.
struct Matching<'a> {
    matrix: &'a Matrix,
    /// For each equation its variable, [`NONE`] while it has none, and the last search to pass through it.
    /// Other lines count as passed by every search.
    lines: Vec<(u32, u32)>,
    spare: usize,
    search: u32,
    /// Variables that would each take the line of the next, and how far each has looked.
    path: Vec<(u32, usize)>,
}

impl<'a> Matching<'a> {
    fn new(matrix: &'a Matrix, equations: &[u32]) -> Self {
        let mut lines = vec![(0, NONE); matrix.lines.len()];
        equations.iter().for_each(|&line| lines[line as usize] = (NONE, 0));
        Self { matrix, lines, spare: equations.len(), search: 0, path: Vec::new() }
    }

    fn add(&mut self, variable: u32) -> bool {
        if self.spare == 0 {
            return false;
        }
        self.search += 1;
        self.path.push((variable, 0));
        let mut passed = Vec::new();
        while let Some(&(variable, looked)) = self.path.last() {
            let column = &self.matrix.columns[variable as usize];
            if looked == 0
                && let Some(&line) = column.iter().find(|&&line| self.lines[line as usize].0 == NONE)
            {
                self.shift(line);
                return true;
            }
            let Some(skip) = column[looked..].iter().position(|&line| self.lines[line as usize].1 < self.search) else {
                self.path.pop();
                continue;
            };
            let line = column[looked + skip];
            self.path.pop();
            self.path.extend([(variable, looked + skip + 1), (self.lines[line as usize].0, 0)]);
            self.lines[line as usize].1 = self.search;
            passed.push(line);
        }
        // What led nowhere now never will.
        passed.into_iter().for_each(|line| self.lines[line as usize].1 = NONE);
        false
    }

    fn shift(&mut self, spare: u32) {
        self.spare -= 1;
        let mut spare = Some(spare);
        while let Some((variable, looked)) = self.path.pop() {
            let line = spare.take().unwrap_or_else(|| self.matrix.columns[variable as usize][looked - 1]);
            self.lines[line as usize].0 = variable;
        }
    }
}
