//! Hands the lines that are demanded to the simplex or, if any is curved, to the smooth solver.

use super::{Purpose, System};
use crate::cell::function::{Form, Function};
use crate::cell::simplex::{Failure, Relation, Simplex, Tick};
use crate::cell::smooth::{self, Condition, Problem};

const MANY_LINES: usize = 100;

impl System {
    /// Solves with the lines that are demanded now, whatever choices that leaves open.
    pub(super) fn solve_as_demanded(&mut self, purpose: Purpose, tick: Tick) -> Result<(), Failure> {
        if self.curved_lines == 0 {
            return self.simplex.solve(tick);
        }
        // A conflict among the linear lines is certain, and is found far sooner. But where there are many and no search
        // over cases, it is rare, and finding that there is none takes a pivot for each bound that is tight.
        let looks_first = self.branching_rows > 0 || self.notes.len() < MANY_LINES;
        if looks_first {
            self.meet_linear_lines(tick)?;
        }
        let found = smooth::solve(self.smooth_problem(purpose), tick);
        if !looks_first && matches!(found, Err(Failure::NotFound(_))) {
            self.meet_linear_lines(tick)?;
        }
        found.map(|point| self.point = point)
    }

    fn meet_linear_lines(&mut self, tick: Tick) -> Result<(), Failure> {
        self.simplex.set_wishes(&[]);
        let outcome = self.simplex.solve(tick);
        self.simplex.set_wishes(&self.wishes);
        outcome
    }

    fn smooth_problem(&mut self, purpose: Purpose) -> Problem {
        let start = self.start();
        let Simplex { matrix, sizes, .. } = &self.simplex;
        let condition = |line: u32, relation: Relation| {
            let (note, index) = (&self.notes[line as usize], line as usize);
            let function = note.curved.as_deref().filter(|_| !note.undefined).cloned().unwrap_or_else(|| {
                let size = sizes[index].max(matrix.right[index].abs());
                Function::straight(Form { constant: -matrix.right[index], size, terms: matrix.lines[index].clone() })
            });
            Condition { function, relation, line }
        };
        let demanded = (0..matrix.lines.len() as u32).map(|line| (line, self.simplex.demand_of(line)));
        let required = demanded.filter(|it| it.1 != Relation::Free).map(|it| condition(it.0, it.1)).collect();
        let wishes = self.wishes.iter().map(|wish| condition(wish.line, wish.relation)).collect();
        let gives_up = purpose == Purpose::Answer;
        Problem { start, required, wishes, gives_up, is_final: gives_up && self.branching_rows == 0 }
    }

    /// Where a numeric method starts, with each helper at the value that it stands for.
    pub(super) fn start(&mut self) -> Vec<f64> {
        let kept = self.simplex.anchors.iter().map(|&anchor| self.simplex.matrix.right[anchor as usize]);
        let mut start = if self.guess.is_empty() { kept.collect() } else { self.guess.clone() };
        let mut work = std::mem::take(&mut self.work);
        self.rows.iter().flatten().for_each(|held| self.tighten_helpers(held, &mut start, &mut work));
        self.work = work;
        start
    }
}
