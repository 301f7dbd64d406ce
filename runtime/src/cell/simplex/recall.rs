//! Keeps a few bases that took a search to reach, since edits often come back to where they have been.
//!
//! While only right sides change, a basis gives the answer wherever its guards hold, however long ago it was found.

use super::{Relation, Simplex};
use crate::cell::algebra::Plan;

const MOST_KEPT: usize = 8;
/// A copy of a larger plan is not worth its memory.
const MOST_TERMS: usize = 20_000;
/// A search of fewer pivots is as quick as trying the kept bases.
const FEWEST_PIVOTS: u32 = 3;
/// After this many misses in a row, only one search in so many looks.
const PATIENCE: u32 = 2 * MOST_KEPT as u32;

struct Kept {
    plan: Plan,
    guards: Vec<(u32, Relation)>,
    tolerance: f64,
}

#[derive(Default)]
pub(super) struct Recall {
    kept: Vec<Kept>,
    /// Where the last basis was put. The one after it is the best guess, if the edits go round.
    latest: usize,
    misses: u32,
    /// How many pivots the last search took.
    pub pivots: u32,
}

impl Recall {
    pub fn count(&self) -> usize {
        self.kept.len()
    }

    pub fn forget(&mut self) {
        self.kept.clear();
        (self.latest, self.pivots) = (0, 0);
    }
}

impl Simplex {
    /// The guards of the present basis have failed. Trades it for one whose guards hold, or else keeps a copy of it.
    pub(super) fn recall(&mut self) -> bool {
        if self.recall.pivots < FEWEST_PIVOTS && self.recall.kept.is_empty() || self.matrix.term_count() > MOST_TERMS {
            return false;
        }
        self.recall.misses = self.recall.misses.wrapping_add(1);
        if self.recall.misses > PATIENCE && !self.recall.misses.is_multiple_of(PATIENCE) {
            return false;
        }
        let mut kept = std::mem::take(&mut self.recall.kept);
        let (count, first) = (kept.len(), self.recall.latest + 1);
        let found = (first..first + count).map(|index| index % count).find(|&index| self.try_kept(&mut kept[index]));
        if let Some(index) = found {
            (self.recall.latest, self.recall.misses) = (index, 0);
        } else {
            let guards = self.guards.iter().map(|&line| (line, self.guard_on[line as usize])).collect();
            let present = Kept { plan: self.plan.clone(), guards, tolerance: self.tolerance };
            self.recall.latest = if count < MOST_KEPT { count } else { first % count };
            kept.splice(self.recall.latest..count.min(self.recall.latest + 1), [present]);
        }
        self.recall.kept = kept;
        found.is_some()
    }

    fn try_kept(&mut self, kept: &mut Kept) -> bool {
        kept.plan.run(&self.matrix);
        self.trade_plans(kept);
        let meets = |line: u32, relation: Relation| self.plan.contains(line) || self.meets(line, relation);
        if !(self.required.iter().all(|&line| meets(line, self.demands[line as usize]))
            && kept.guards.iter().all(|&(line, relation)| meets(line, relation)))
        {
            self.trade_plans(kept);
            return false;
        }
        let count = kept.guards.len();
        let lift = |line: u32| (line, std::mem::replace(&mut self.guard_on[line as usize], Relation::Free));
        kept.guards.extend(self.guards.drain(..).map(lift));
        kept.guards.drain(..count).for_each(|(line, relation)| self.guard(line, relation));
        true
    }

    fn trade_plans(&mut self, kept: &mut Kept) {
        std::mem::swap(&mut self.plan, &mut kept.plan);
        std::mem::swap(&mut self.tolerance, &mut kept.tolerance);
    }
}
