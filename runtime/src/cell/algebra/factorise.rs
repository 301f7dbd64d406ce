//! Turning lines into steps of a plan.
//!
//! Nothing upstream of a line depends on it. So when a line is exchanged or changed, only the steps downstream are
//! dropped, and that region is factorised afresh at the end of the program: no update carries rounding forward.

use super::plan::{Pairing, Plan, Step, UNPAIRED};
use super::{Matrix, MayGoOn, NONE, Sum, Term, lu};

/// Working space for finding the lines that plain substitution solves.
#[derive(Clone, Default)]
pub(super) struct Peeling {
    /// For each line still to be used, how many of its variables are still to be found. Otherwise 0.
    open: Vec<u32>,
    /// For each variable still to be found, how many lines still to be used name it.
    users: Vec<u32>,
    ready: Vec<u32>,
    lines: Vec<u32>,
}

impl Plan {
    /// Starts again with a basis drawn from `lines`. A line that depends on others is left out. A variable that they
    /// leave free is given its line in `anchors`, or else is 0. Returns whether none was left free.
    pub fn rebuild(&mut self, matrix: &Matrix, lines: &[u32], anchors: &[u32], may_go_on: MayGoOn) -> bool {
        self.fit(matrix);
        self.steps.clear();
        self.terms.clear();
        self.settled.clear();
        self.results.clear();
        self.pairings.fill(UNPAIRED);
        self.variable_of.fill(NONE);
        self.direction.fill(0.0);
        (self.dead_steps, self.eliminated_up_to) = (0, 0);
        self.region.clear();
        self.region.extend(0..matrix.columns.len() as u32);
        self.factorise(matrix, lines, anchors, may_go_on)
    }

    /// Pairs a new variable with a line that names nothing else.
    pub fn anchor(&mut self, matrix: &Matrix, variable: u32, line: u32) {
        self.substitute(matrix, line, variable);
    }

    /// The lines that the region's variables are paired with.
    pub fn lines_of_region(&self, lines: &mut Vec<u32>) {
        lines.clear();
        lines.extend(self.region.iter().map(|&variable| self.pairings[variable as usize].line));
    }

    /// Solves the region with `lines` in place of those it had, as [`Plan::rebuild`] does the whole.
    pub fn rebuild_region(&mut self, matrix: &Matrix, lines: &[u32], anchors: &[u32]) -> bool {
        for &variable in &self.region {
            let Pairing { line, first, last } = std::mem::replace(&mut self.pairings[variable as usize], UNPAIRED);
            self.variable_of[line as usize] = NONE;
            for position in [first, last] {
                let step = &mut self.steps[position as usize];
                *step = Step { line: NONE, variable: NONE, end: step.start, ..*step };
            }
            self.dead_steps += 1 + usize::from(first != last);
        }
        if self.dead_steps > 16 + self.steps.len() / 16 {
            self.drop_dead_steps();
        }
        self.factorise(matrix, lines, anchors, &mut || true)
    }

    fn drop_dead_steps(&mut self) {
        let mut moved_to = vec![NONE; self.steps.len()];
        let (mut kept, mut kept_terms) = (0, 0);
        self.eliminated_up_to = 0;
        for position in 0..self.steps.len() {
            let step = self.steps[position];
            if step.line == NONE && step.variable == NONE {
                continue;
            }
            let start = kept_terms;
            for index in step.start..step.end {
                let term = self.terms[index as usize];
                self.terms[kept_terms as usize] = Term { index: moved_to[term.index as usize], ..term };
                kept_terms += 1;
            }
            moved_to[position] = kept as u32;
            self.steps[kept] = Step { start, end: kept_terms, ..step };
            self.results[kept] = self.results[position];
            self.settled[kept] = self.settled[position];
            kept += 1;
            if step.line == NONE {
                self.eliminated_up_to = kept;
            }
        }
        for pairing in self.pairings.iter_mut().filter(|pairing| pairing.last != NONE) {
            (pairing.first, pairing.last) = (moved_to[pairing.first as usize], moved_to[pairing.last as usize]);
        }
        self.steps.truncate(kept);
        self.results.truncate(kept);
        self.settled.truncate(kept);
        self.terms.truncate(kept_terms as usize);
        self.dead_steps = 0;
    }

    fn factorise(&mut self, matrix: &Matrix, lines: &[u32], anchors: &[u32], may_go_on: MayGoOn) -> bool {
        let (first, first_term) = (self.steps.len(), self.terms.len());
        let mut peeling = std::mem::take(&mut self.peeling);
        let found = self.peel_front(matrix, lines, &mut peeling);
        let mut regular = true;
        if found < self.region.len() {
            let tail = self.peel_back(matrix, lines, &mut peeling);
            regular = self.eliminate(matrix, anchors, &mut peeling, may_go_on);
            tail.into_iter().rev().for_each(|(line, variable)| self.substitute(matrix, line, variable));
        }
        self.peeling = peeling;
        self.effort += (2 * self.region.len() + self.terms.len() - first_term) as u64;
        self.run_from(matrix, first);
        regular
    }

    fn is_open(&self, term: &Term) -> bool {
        term.factor != 0.0 && self.pairings[term.index as usize].last == NONE
    }

    /// Uses each line that has one variable left to find, and counts them.
    fn peel_front(&mut self, matrix: &Matrix, lines: &[u32], peeling: &mut Peeling) -> usize {
        let Peeling { open, ready, .. } = peeling;
        open.resize(matrix.lines.len(), 0);
        ready.clear();
        for &line in lines {
            open[line as usize] = matrix.lines[line as usize].iter().filter(|term| self.is_open(term)).count() as u32;
            ready.extend((open[line as usize] == 1).then_some(line));
        }
        // First in, first out: neighbouring steps then seldom wait for each other, and run side by side.
        let (mut next, mut found) = (0, 0);
        while let Some(&line) = ready.get(next) {
            next += 1;
            let Some(term) = matrix.lines[line as usize].iter().find(|term| self.is_open(term)) else { continue };
            self.substitute(matrix, line, term.index);
            found += 1;
            for &user in &matrix.columns[term.index as usize] {
                if open[user as usize] > 0 && factor_of(matrix, user, term.index) != 0.0 {
                    open[user as usize] -= 1;
                    ready.extend((open[user as usize] == 1).then_some(user));
                }
            }
        }
        found
    }

    /// Sets aside each line that is the only one left to name some variable, since it can be solved last.
    fn peel_back(&self, matrix: &Matrix, lines: &[u32], peeling: &mut Peeling) -> Vec<(u32, u32)> {
        let Peeling { open, users, ready, lines: left } = peeling;
        let open_terms = |line: u32| matrix.lines[line as usize].iter().filter(|term| self.is_open(term));
        users.resize(matrix.columns.len(), 0);
        self.region.iter().for_each(|&variable| users[variable as usize] = 0);
        left.clear();
        left.extend(lines.iter().filter(|&&line| open[line as usize] > 0));
        left.iter().flat_map(|&line| open_terms(line)).for_each(|term| users[term.index as usize] += 1);
        ready.clear();
        ready.extend(self.region.iter().filter(|&&variable| users[variable as usize] == 1));
        let mut tail = Vec::new();
        while let Some(variable) = ready.pop() {
            let names = |&&line: &&u32| open[line as usize] > 0 && factor_of(matrix, line, variable) != 0.0;
            let Some(&line) = matrix.columns[variable as usize].iter().find(names) else { continue };
            open[line as usize] = 0;
            for term in open_terms(line) {
                users[term.index as usize] -= 1;
                ready.extend((users[term.index as usize] == 1).then_some(term.index));
            }
            users[variable as usize] = NONE;
            tail.push((line, variable));
        }
        left.retain(|&line| std::mem::take(&mut open[line as usize]) > 0);
        tail
    }

    /// Solves what peeling left. Returns whether that fixed every variable.
    fn eliminate(&mut self, matrix: &Matrix, anchors: &[u32], peeling: &mut Peeling, may_go_on: MayGoOn) -> bool {
        let Peeling { users: column_of, lines, .. } = peeling;
        let is_left = |&v: &u32| self.pairings[v as usize].last == NONE && column_of[v as usize] != NONE;
        let variables: Vec<u32> = self.region.iter().copied().filter(is_left).collect();
        (0..).zip(&variables).for_each(|(column, &variable)| column_of[variable as usize] = column);
        let entries = |&line: &u32| {
            let terms = matrix.lines[line as usize].iter().filter(|term| self.is_open(term));
            terms.map(|term| (column_of[term.index as usize], Sum::of(term.factor))).collect()
        };
        let pivots = lu::eliminate(lines.iter().map(entries).collect(), variables.len(), may_go_on);

        self.effort += pivots.iter().map(|it| 8 + 2 * (it.lower.len() + it.upper.len()) as u64).sum::<u64>();
        let base = self.steps.len() as u32;
        for pivot in &pivots {
            let line = lines[pivot.row as usize];
            let start = self.push_known_terms(matrix, line);
            self.terms.extend(pivot.lower.iter().map(|term| Term { index: base + term.index, ..*term }));
            let first = self.push_step(line, NONE, start, 1.0);
            self.pair(variables[pivot.column as usize], Pairing { line, first, last: NONE });
        }
        for &variable in &variables {
            if self.pairings[variable as usize].line == NONE {
                let line = anchors.get(variable as usize).copied().unwrap_or(NONE);
                let position = self.push_step(line, variable, self.terms.len() as u32, 1.0);
                self.pair(variable, Pairing { line, first: position, last: position });
            }
        }
        for pivot in pivots.iter().rev() {
            let (variable, start) = (variables[pivot.column as usize], self.terms.len() as u32);
            self.terms.push(Term { index: self.pairings[variable as usize].first, factor: -1.0 });
            let position_of = |column: u32| self.pairings[variables[column as usize] as usize].last;
            self.terms.extend(pivot.upper.iter().map(|term| Term { index: position_of(term.index), ..*term }));
            self.pairings[variable as usize].last = self.push_step(NONE, variable, start, pivot.value);
            self.eliminated_up_to = self.steps.len();
        }
        pivots.len() == variables.len()
    }

    /// Adds the step that solves `line` for `variable`, its others being known.
    fn substitute(&mut self, matrix: &Matrix, line: u32, variable: u32) {
        let start = self.push_known_terms(matrix, line);
        let position = self.push_step(line, variable, start, factor_of(matrix, line, variable));
        self.pair(variable, Pairing { line, first: position, last: position });
    }

    fn push_known_terms(&mut self, matrix: &Matrix, line: u32) -> u32 {
        let start = self.terms.len() as u32;
        for term in &matrix.lines[line as usize] {
            let index = self.pairings[term.index as usize].last;
            if index != NONE && term.factor != 0.0 {
                self.terms.push(Term { index, ..*term });
            }
        }
        start
    }

    fn push_step(&mut self, line: u32, variable: u32, start: u32, divisor: f64) -> u32 {
        let mut step = Step { line, variable, start, end: self.terms.len() as u32, weight: 1.0, divisor };
        if divisor == -1.0 {
            self.terms[start as usize..].iter_mut().for_each(|term| term.factor = -term.factor);
            (step.weight, step.divisor) = (-1.0, 1.0);
        }
        self.steps.push(step);
        self.results.push(0.0);
        self.settled.push(false);
        self.steps.len() as u32 - 1
    }

    fn pair(&mut self, variable: u32, pairing: Pairing) {
        self.pairings[variable as usize] = pairing;
        if pairing.line != NONE {
            self.variable_of[pairing.line as usize] = variable;
        }
    }
}

/// Terms are sorted by variable, so that a long line costs little here.
fn factor_of(matrix: &Matrix, line: u32, variable: u32) -> f64 {
    let terms = &matrix.lines[line as usize];
    terms.binary_search_by_key(&variable, |term| term.index).map_or(0.0, |position| terms[position].factor)
}
