//! Moving from one basis to the next for the sake of one line.

use super::search::Halt;
use super::{Failure, Relation, Simplex, Tick, Wish};
use crate::cell::algebra::Term;

/// After this many pivots in a row that go nowhere, lines are chosen by number alone. That is Bland's rule, which
/// cannot cycle.
const PATIENCE: usize = 24;

/// How far a line's gap was brought down.
pub(super) enum Reached {
    Zero,
    /// To 0, perhaps at the cost of required lines in the plan's region.
    ZeroRegardless,
    /// As far as the promises allow. The plan's multipliers name the lines that stop it.
    Limit,
}

/// A promise that a move would break.
#[derive(Clone, Copy)]
pub(super) struct Blocker {
    line: u32,
    distance: f64,
    /// How much of the line's rate of change survived cancellation, from 0 to 1.
    quality: f64,
}

impl Simplex {
    /// Pivots while `sign` times the gap of the wish's line can fall. When `mending`, a wish in the way is displaced
    /// outright; that ends, since no wish enters the basis then.
    pub(super) fn pursue(&mut self, wish: Wish, sign: f64, mending: bool, tick: Tick) -> Result<Reached, Halt> {
        let (line, stops_at_zero) = (wish.line, wish.relation != Relation::Free);
        // Lines whose part in a pivot proved to be rounding.
        let mut shunned: Vec<u32> = Vec::new();
        let mut idle_pivots = 0;
        for _ in 0..1000 + 50 * self.facts.len() {
            self.plan.express(&self.matrix, line);
            if !shunned.is_empty() {
                self.plan.multipliers.retain(|term| !shunned.contains(&term.index));
            }
            let by_number = idle_pivots > PATIENCE;
            let Some(leaving) = self.choose_leaving(sign, by_number) else { return Ok(Reached::Limit) };
            tick()?;
            self.consider_shortcuts(wish, sign, tick)?;
            self.plan.aim(&self.matrix, leaving.index, -sign * leaving.factor.signum());
            let regardless = mending && self.promises[leaving.index as usize] == Relation::Free;
            let to_zero = if stops_at_zero { (self.gap(line) / leaving.factor).abs() } else { f64::INFINITY };
            let blocker = if regardless { None } else { self.choose_entering(to_zero, by_number, &shunned) };
            if blocker.is_none() && !stops_at_zero {
                return Err(Failure::Unbounded(line).into());
            }
            let entering = blocker.map_or(line, |blocker| blocker.line);
            if !self.exchange(leaving.index, entering) {
                shunned.push(if entering == line { leaving.index } else { entering });
            } else if entering == line || stops_at_zero && sign * self.gap(line) <= 0.0 {
                self.frozen += usize::from(entering != line && self.promises[entering as usize] == Relation::Equal);
                return Ok(if regardless { Reached::ZeroRegardless } else { Reached::Zero });
            } else {
                self.frozen += usize::from(self.promises[entering as usize] == Relation::Equal);
                shunned.clear();
            }
            idle_pivots = if blocker.is_some_and(|blocker| blocker.distance == 0.0) { idle_pivots + 1 } else { 0 };
        }
        Err(Failure::Imprecise.into())
    }

    /// The weakest wish among the multipliers, or else an inequality that helps by going slack.
    fn choose_leaving(&self, sign: f64, by_number: bool) -> Option<Term> {
        let mut best: Option<(Term, u64)> = None;
        for &term in &self.plan.multipliers {
            let facts = || &self.facts[term.index as usize];
            let merit = match self.promises[term.index as usize] {
                Relation::Free => 1 << 63 | u64::from(facts().rank),
                Relation::AtMost if sign * term.factor > 0.0 && by_number => u64::from(!term.index),
                // The steepest, and of those the latest to enter, since a drag that turns back undoes its pivots.
                Relation::AtMost if sign * term.factor > 0.0 => {
                    (term.factor.abs().to_bits() >> 52) << 32 | u64::from(facts().entered)
                }
                _ => continue,
            };
            if best.is_none_or(|best| merit > best.1) {
                best = Some((term, merit));
            }
        }
        best.map(|best| best.0)
    }

    /// The first promise that the plan's direction breaks, if it does so within `limit`.
    fn choose_entering(&mut self, limit: f64, by_number: bool, shunned: &[u32]) -> Option<Blocker> {
        self.scratch.clear();
        for &variable in self.plan.region.iter().filter(|&&variable| self.plan.direction[variable as usize] != 0.0) {
            for &line in &self.matrix.columns[variable as usize] {
                if self.promises[line as usize] != Relation::Free && !self.plan.contains(line) {
                    let facts = &mut self.facts[line as usize];
                    if !facts.queued && !std::mem::replace(&mut facts.seen, true) {
                        self.scratch.push(line);
                    }
                }
            }
        }
        // Lines that are reached within rounding of each other are level, and the soundest of them is taken.
        let mut horizon = f64::INFINITY;
        self.blockers.clear();
        for &line in &self.scratch {
            self.facts[line as usize].seen = false;
            let rate = self.matrix.apply(line, 0.0, &self.plan.direction);
            let is_equation = self.promises[line as usize] == Relation::Equal;
            if rate.cancelled() || rate.total < 0.0 && !is_equation || shunned.contains(&line) {
                continue;
            }
            let (sum, speed) = (self.measure(line), rate.total.abs());
            let rounding = self.tolerance * sum.peak;
            let room = if is_equation || -sum.total <= rounding { 0.0 } else { -sum.total };
            horizon = horizon.min((room + 0.25 * rounding) / speed);
            self.blockers.push(Blocker { line, distance: room / speed, quality: speed / rate.peak });
        }
        if limit <= horizon {
            return None;
        }
        let level = self.blockers.iter().copied().filter(|blocker| blocker.distance <= horizon);
        let merit = |blocker: &Blocker| {
            let is_equation = self.promises[blocker.line as usize] == Relation::Equal;
            let soundness = if by_number { 0 } else { blocker.quality.to_bits() >> 55 };
            (soundness, is_equation, !blocker.line)
        };
        level.max_by_key(merit)
    }

    /// Swaps a line into the basis, the plan's region being that of `leaving`. Refuses if the result is singular.
    pub(super) fn exchange(&mut self, leaving: u32, entering: u32) -> bool {
        self.plan.lines_of_region(&mut self.scratch);
        // A region starts with the variable of the line that it was reached from.
        debug_assert_eq!(self.scratch[0], leaving);
        self.pivots = self.pivots.wrapping_add(1);
        self.scratch[0] = entering;
        if self.plan.rebuild_region(&self.matrix, &self.scratch, &self.anchors) {
            self.facts[entering as usize].entered = self.pivots;
            return true;
        }
        self.scratch[0] = leaving;
        self.plan.rebuild_region(&self.matrix, &self.scratch, &self.anchors);
        false
    }

    /// Takes a line out of the basis, in favour of the anchor of a variable that it was holding.
    pub(super) fn evict(&mut self, line: u32) {
        if !self.plan.contains(line) {
            return;
        }
        self.plan.aim(&self.matrix, line, 1.0);
        let rate = |variable: u32| self.plan.direction[variable as usize].abs();
        let fastest = self.plan.region.iter().fold(0.0, |fastest: f64, &variable| fastest.max(rate(variable)));
        let held = self.plan.region.iter().filter(|&&variable| rate(variable) > 1e-3 * fastest);
        let strongest = held.map(|&v| self.anchors[v as usize]).min_by_key(|&anchor| self.facts[anchor as usize].rank);
        self.plan.lines_of_region(&mut self.scratch);
        self.scratch.swap_remove(0);
        self.scratch.extend(strongest);
        self.plan.rebuild_region(&self.matrix, &self.scratch, &self.anchors);
    }
}
