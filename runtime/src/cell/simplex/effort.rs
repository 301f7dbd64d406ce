//! Decides when a search has pivoted long enough to try a shorter way.
//!
//! Each way is tried once the pivots have cost about as much as it would, so that trying never costs much more than
//! not trying. Both only propose a basis. The search then starts again from there, and alone decides the answer.

use super::bundles::Bundles;
use super::search::Halt;
use super::{Relation, Simplex, Tick, Wish};

/// A line that rests on fewer lines than this is not worth a leap.
const WIDE: usize = 16;
/// A shortcut passes over the whole problem several times, so a search that ends within this many pivots takes none.
const FEWEST_PIVOTS: u32 = 8;

/// Amounts of work are in the unit of the plan's count.
#[derive(Default)]
pub(super) struct Effort {
    /// Since the search began, or last tried a shortcut.
    pivots: u32,
    next_leap: u64,
    leap_interval: u64,
    advice_at: u64,
    bundles: Option<Bundles>,
    /// Whether the basis comes from an answer, and so is a better start than none.
    pub is_warm: bool,
    /// Whether advice has been needed. If so, the basis that each search starts from is kept for the next advice.
    pub is_hard: bool,
    first_basis: Vec<u32>,
    /// The line to mend first, since advice found it in a conflict.
    pub suspect: Option<u32>,
}

impl Simplex {
    pub(super) fn begin_effort(&mut self) {
        let (terms, effort) = (self.matrix.term_count() as u64, &mut self.effort);
        // The revised method pays for every sum at each wish that is not held by a bound.
        let sums = self.facts.len().saturating_sub(2 * self.anchors.len()).max(self.anchors.len() / 16) as u64;
        let advice = 4000 + 8 * terms + sums.min(self.wishes.len() as u64) * sums / 16;
        // One long search foretells another, which had better leap before its pivots scatter the gap.
        let was_long = self.recall.pivots > 4 * FEWEST_PIVOTS;
        effort.pivots = if was_long { FEWEST_PIVOTS } else { 0 };
        effort.leap_interval = 500 + terms / 2;
        effort.next_leap = self.plan.effort + if was_long { 0 } else { effort.leap_interval };
        effort.advice_at = self.plan.effort + advice;
        effort.first_basis.clear();
        if effort.is_hard && effort.is_warm {
            effort.first_basis.extend(self.plan.lines());
        }
    }

    pub(super) fn end_effort(&mut self, has_answer: bool) {
        self.effort.is_warm |= has_answer;
        (self.effort.bundles, self.effort.suspect) = (None, None);
    }

    /// Called before each pivot, when the plan's multipliers are those of the wish.
    #[inline]
    pub(super) fn consider_shortcuts(&mut self, wish: Wish, sign: f64, tick: Tick) -> Result<(), Halt> {
        self.effort.pivots += 1;
        if self.effort.pivots <= FEWEST_PIVOTS {
            return Ok(());
        }
        let may_leap = wish.relation != Relation::Free && self.plan.multipliers.len() >= WIDE;
        if self.plan.effort >= self.effort.advice_at || may_leap && self.plan.effort >= self.effort.next_leap {
            return self.take_shortcut(wish.line, sign, tick);
        }
        Ok(())
    }

    #[cold]
    fn take_shortcut(&mut self, line: u32, sign: f64, tick: Tick) -> Result<(), Halt> {
        self.effort.pivots = 0;
        let bundles = self.effort.bundles.take().unwrap_or_else(|| self.bundles());
        if self.plan.effort >= self.effort.advice_at {
            (self.effort.advice_at, self.effort.next_leap, self.effort.is_hard) = (u64::MAX, u64::MAX, true);
            let mut basis = std::mem::take(&mut self.effort.first_basis);
            if basis.is_empty() && self.effort.is_warm {
                basis.extend(self.plan.lines());
            }
            self.effort.suspect = self.take_advice(&bundles, &basis, tick)?;
            return Err(Halt::NewBasis);
        }
        let has_leapt = self.leap(&bundles, line, sign);
        self.effort.leap_interval *= if has_leapt { 1 } else { 2 };
        self.effort.next_leap = self.plan.effort + self.effort.leap_interval;
        self.effort.bundles = Some(bundles);
        if has_leapt { Err(Halt::NewBasis) } else { Ok(()) }
    }
}
