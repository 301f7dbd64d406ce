//! Ranks variables by how much they have had to do with failures, the latest counting most.

use crate::cell::finite::engine::Var;

/// Each failure counts this much more than the one before.
const GROWTH: f64 = 1.05;
const LARGEST_SCORE: f64 = 1e100;
const ABSENT: u32 = u32::MAX;

/// A binary heap that can find any of its members.
pub struct Activity {
    scores: Vec<f64>,
    step: f64,
    heap: Vec<u32>,
    positions: Vec<u32>,
}

impl Default for Activity {
    fn default() -> Self {
        Self { scores: Vec::new(), step: 1.0, heap: Vec::new(), positions: Vec::new() }
    }
}

impl Activity {
    pub fn grow(&mut self, count: usize) {
        self.scores.resize(count, 0.0);
        self.positions.resize(count, ABSENT);
    }

    pub fn bump(&mut self, var: Var) {
        self.scores[var] += self.step;
        match self.positions[var] {
            ABSENT => self.offer(var),
            position => self.rise(position as usize),
        }
    }

    /// Ranks a variable that no failure has named yet, behind those that were introduced before it.
    pub fn introduce(&mut self, var: Var) {
        if self.scores[var] == 0.0 {
            self.scores[var] = self.step * 1e-3 / (1 + self.heap.len()) as f64;
            self.offer(var);
        }
    }

    pub fn end_failure(&mut self) {
        self.step *= GROWTH;
        if self.step > LARGEST_SCORE {
            let shrunk = |score: f64| (score / LARGEST_SCORE).max(f64::MIN_POSITIVE);
            self.scores.iter_mut().filter(|score| **score > 0.0).for_each(|score| *score = shrunk(*score));
            self.step /= LARGEST_SCORE;
        }
    }

    /// Puts a variable back, if it has a score.
    #[inline]
    pub fn offer(&mut self, var: Var) {
        if self.positions[var] == ABSENT && self.scores[var] > 0.0 {
            self.heap.push(var as u32);
            self.rise(self.heap.len() - 1);
        }
    }

    /// The highest that is open. Those above it are taken out until they are offered again.
    pub fn highest(&mut self, is_open: impl Fn(Var) -> bool) -> Option<Var> {
        loop {
            let top = *self.heap.first()? as Var;
            if is_open(top) {
                return Some(top);
            }
            self.heap.swap_remove(0);
            self.positions[top] = ABSENT;
            self.sink();
        }
    }

    fn score_at(&self, position: usize) -> f64 {
        self.scores[self.heap[position] as usize]
    }

    fn put(&mut self, position: usize, var: u32) {
        (self.heap[position], self.positions[var as usize]) = (var, position as u32);
    }

    fn rise(&mut self, mut position: usize) {
        let (var, score) = (self.heap[position], self.score_at(position));
        while position > 0 && self.score_at((position - 1) / 2) < score {
            self.put(position, self.heap[(position - 1) / 2]);
            position = (position - 1) / 2;
        }
        self.put(position, var);
    }

    fn sink(&mut self) {
        let Some(&var) = self.heap.first() else { return };
        let (score, mut position) = (self.score_at(0), 0);
        while 2 * position + 1 < self.heap.len() {
            let left = 2 * position + 1;
            let child = left + usize::from(left + 1 < self.heap.len() && self.score_at(left + 1) > self.score_at(left));
            if self.score_at(child) <= score {
                break;
            }
            self.put(position, self.heap[child]);
            position = child;
        }
        self.put(position, var);
    }
}
