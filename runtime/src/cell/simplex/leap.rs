//! Many pivots as one, where a gap is shared among many lines, as a total is among columns.
//!
//! Trading a line of the basis for another of its bundle leaves the multipliers as they are. So the gap can be closed
//! from one list of them, each quantity going from point to point in the order of what that costs its own wishes. Other
//! lines are not looked at: the search starts again afterwards, and puts right any wrong guess.

use rustc_hash::FxHashMap;

use super::bundles::Bundles;
use super::{Relation, Simplex};
use crate::cell::algebra::{NONE, Term};

/// With fewer trades than this, pivots are as good.
const FEWEST_TRADES: usize = 4;

/// What a move does to the strongest wish that cares, best first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Effect {
    Helps(u32),
    Nothing,
    Hurts(std::cmp::Reverse<u32>),
}

/// The way from one point of a bundle to the next.
struct Stretch {
    effect: Effect,
    /// The bundle's line in the basis, and the one at the far end, if there is an end.
    holder: u32,
    end: u32,
    /// How much of the gap it closes.
    reach: f64,
}

impl Simplex {
    /// The plan's multipliers are those of `line`, and `sign` is that of its gap. Returns whether the basis changed.
    pub(super) fn leap(&mut self, bundles: &Bundles, line: u32, sign: f64) -> bool {
        let mut stretches = Vec::new();
        for &multiplier in &self.plan.multipliers {
            self.add_stretches(bundles, multiplier, sign, &mut stretches);
        }
        stretches.sort_by_key(|stretch| stretch.effect);
        let (mut gap, mut trades) = (self.gap(line).abs(), FxHashMap::default());
        for stretch in &stretches {
            gap -= stretch.reach;
            trades.insert(stretch.holder, if gap > 0.0 { stretch.end } else { line });
            if gap <= 0.0 {
                break;
            }
        }
        if trades.len() < FEWEST_TRADES || !gap.is_finite() && gap != f64::NEG_INFINITY {
            return false;
        }
        let holders = self.plan.multipliers.iter().map(|term| term.index);
        let leaving: Vec<u32> = holders.filter(|holder| trades.contains_key(holder)).collect();
        self.plan.reach_from(&self.matrix, &leaving);
        self.plan.lines_of_region(&mut self.scratch);
        self.scratch.iter_mut().for_each(|line| *line = trades.get(line).copied().unwrap_or(*line));
        self.plan.rebuild_region(&self.matrix, &self.scratch, &self.anchors);
        self.pivots = self.pivots.wrapping_add(trades.len() as u32);
        true
    }

    /// Follows a multiplier's bundle in the direction that closes the gap, as far as the promises allow.
    fn add_stretches(&self, bundles: &Bundles, multiplier: Term, sign: f64, stretches: &mut Vec<Stretch>) {
        let (holder, bundle) = (multiplier.index, bundles.of_line[multiplier.index as usize]);
        if bundle.index == NONE {
            return;
        }
        let (lines, rate) = (bundles.lines.get(bundle.index as usize), -sign * multiplier.factor * bundle.factor);
        let direction = rate.signum();
        let along = |line: Term| direction * self.point_of(line);
        let is_barrier = |line: &Term| match self.promises[line.index as usize] {
            Relation::Free => false,
            Relation::AtMost => direction * line.factor > 0.0,
            Relation::AtLeast | Relation::Equal => true,
        };
        let mut here = along(Term { index: holder, ..bundle });
        while !lines.iter().any(|line| is_barrier(line) && along(*line) <= here) {
            let effect = self.effect(lines, direction, here);
            let order = |line: &Term| (along(*line), !is_barrier(line), self.facts[line.index as usize].rank);
            let ahead = lines.iter().filter(|line| along(**line) > here);
            let Some(&end) = ahead.min_by(|a, b| order(a).partial_cmp(&order(b)).expect("NaN is not ahead")) else {
                return stretches.push(Stretch { effect, holder, end: NONE, reach: f64::INFINITY });
            };
            stretches.push(Stretch { effect, holder, end: end.index, reach: rate.abs() * (along(end) - here) });
            here = along(end);
        }
    }

    fn effect(&self, lines: &[Term], direction: f64, here: f64) -> Effect {
        let helps = |line: &Term| {
            let rank = self.facts[line.index as usize].rank;
            let (is_ahead, rises) = (direction * self.point_of(*line) > here, direction * line.factor > 0.0);
            match self.wishes.get(rank as usize)?.relation {
                Relation::Free => Some((rank, !rises)),
                Relation::AtMost if is_ahead == rises => None,
                _ => Some((rank, is_ahead)),
            }
        };
        match lines.iter().filter_map(helps).min() {
            Some((rank, true)) => Effect::Helps(rank),
            Some((rank, false)) => Effect::Hurts(std::cmp::Reverse(rank)),
            None => Effect::Nothing,
        }
    }
}
