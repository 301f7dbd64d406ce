//! The two phases of a solve: mending the required lines, then taking the wishes in order.

use super::pivot::Reached;
use super::{Failure, Relation, Simplex, TOLERANCES, Tick, Wish};

/// The share of its terms by which a required line may miss where nothing can be done about it.
const EXCUSABLE: f64 = 4e-10;

/// What a line with no sizeable term may miss by.
const EXCUSABLE_FLOOR: f64 = 5e-14;

/// After this many lines in one solve, a broken line is mended by whatever is at hand.
const CAREFUL_MENDS: usize = 32;

/// Why an attempt ended early.
pub(super) enum Halt {
    Failed(Failure),
    /// A shortcut has changed the basis with no regard for the promises.
    NewBasis,
}

impl<T: Into<Failure>> From<T> for Halt {
    fn from(failure: T) -> Self {
        Self::Failed(failure.into())
    }
}

impl Simplex {
    pub(super) fn search(&mut self, tick: Tick) -> Result<(), Failure> {
        self.begin_effort();
        let (start, mut tolerances) = (self.pivots, &TOLERANCES[..]);
        let outcome = loop {
            let [tolerance, looser @ ..] = tolerances else {
                self.forget_basis();
                break Err(Failure::Imprecise);
            };
            match self.attempt(*tolerance, tick) {
                Ok(()) => break Ok(()),
                Err(Halt::NewBasis) => {}
                Err(Halt::Failed(Failure::Imprecise)) => tolerances = looser,
                Err(Halt::Failed(failure)) => break Err(failure),
            }
        };
        self.recall.pivots = self.pivots.wrapping_sub(start);
        self.end_effort(outcome.is_ok());
        outcome
    }

    fn attempt(&mut self, tolerance: f64, tick: Tick) -> Result<(), Halt> {
        self.tolerance = tolerance;
        // Where many lines meet at a corner, a value that should be 0 may come out just beyond `x >= 0`.
        let noise = if tolerance > TOLERANCES[0] || self.effort.is_hard { 0.5 * tolerance } else { 0.0 };
        if std::mem::replace(&mut self.plan.noise, noise) != noise {
            self.plan.run(&self.matrix);
        }
        self.promises.clone_from(&self.demands);
        self.plan.unsettle();
        self.guards.drain(..).for_each(|line| self.guard_on[line as usize] = Relation::Free);
        self.is_doubtful = false;
        self.examined.clear();
        self.examined.resize(self.curved.len(), false);
        let start = self.pivots;
        let outcome = self.mend_all(tick);
        self.queue.drain(..).for_each(|line| self.facts[line as usize].queued = false);
        outcome?;
        self.grant_wishes(tick)?;
        if self.pivots == start || self.guards_hold() { Ok(()) } else { Err(Failure::Imprecise.into()) }
    }

    fn queue_if_broken(&mut self, line: u32) {
        let is_candidate = !self.plan.contains(line) && !self.facts[line as usize].queued;
        if is_candidate && !self.meets(line, self.demands[line as usize]) {
            self.facts[line as usize].queued = true;
            self.queue.push(line);
        }
    }

    fn mend_all(&mut self, tick: Tick) -> Result<(), Halt> {
        for index in (0..self.required.len()).rev() {
            let line = self.required[index];
            if !self.plan.contains(line) {
                self.queue_if_broken(line);
            }
        }
        if let Some(suspect) = self.effort.suspect {
            self.queue.sort_by_key(|&line| line == suspect);
        }
        let mut mended = 0;
        while let Some(line) = self.queue.pop() {
            let outcome = self.mend(line, mended > CAREFUL_MENDS, tick);
            self.facts[line as usize].queued = false;
            outcome?;
            mended += 1;
        }
        Ok(())
    }

    fn mend(&mut self, line: u32, in_haste: bool, tick: Tick) -> Result<(), Halt> {
        if self.meets(line, self.demands[line as usize]) {
            return Ok(());
        }
        tick()?;
        let sign = self.gap(line).signum();
        if sign.is_nan() {
            return Err(Failure::Imprecise.into());
        }
        if !(in_haste && self.displace_neighbour(line)) {
            match self.pursue(Wish { line, relation: Relation::Equal }, sign, true, tick)? {
                Reached::Zero => return Ok(()),
                Reached::ZeroRegardless => {}
                Reached::Limit => return Ok(self.excuse(line)?),
            }
        }
        for index in 0..self.plan.region.len() {
            let variable = self.plan.region[index] as usize;
            for index in 0..self.matrix.columns[variable].len() {
                self.queue_if_broken(self.matrix.columns[variable][index]);
            }
        }
        Ok(())
    }

    /// Puts `line` in place of the weakest wish that holds one of its own variables. Looking no further upstream keeps
    /// a long chain of pushes linear; the second phase puts right any wrong guess.
    fn displace_neighbour(&mut self, line: u32) -> bool {
        let holders = self.matrix.lines[line as usize].iter().map(|term| self.plan.line_of(term.index));
        let yielding = holders.filter(|&holder| self.promises[holder as usize] == Relation::Free);
        let Some(weakest) = yielding.max_by_key(|&holder| self.facts[holder as usize].rank) else { return false };
        self.plan.aim(&self.matrix, weakest, 1.0);
        !self.matrix.apply(line, 0.0, &self.plan.direction).cancelled() && self.exchange(weakest, line)
    }

    /// `line` is broken, and is a combination of required lines that cannot give way. That is a conflict, unless the
    /// gap is rounding to one of them, which then takes it.
    fn excuse(&mut self, line: u32) -> Result<(), Failure> {
        let sum = self.measure(line);
        let gap = sum.total.abs();
        // A pinned variable keeps its bits.
        let room = |line: u32| match self.facts[line as usize].is_anchor {
            true => 0.0,
            false => EXCUSABLE * self.measure(line).peak + EXCUSABLE_FLOOR,
        };
        let (mut taker, mut share) = (line, 1.0);
        if gap > room(line) {
            let rooms = self.plan.multipliers.iter().map(|term| (term, room(term.index) * term.factor.abs()));
            let roomiest = rooms.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|(_, room)| gap <= *room);
            let Some((term, _)) = roomiest else {
                let others = self.plan.multipliers.iter().map(|term| term.index);
                return Err(Failure::Conflict(others.chain([line]).collect()));
            };
            (taker, share) = (term.index, term.factor.abs());
            self.plan.reach_from(&self.matrix, &[taker]);
            if !self.exchange(taker, line) {
                return Err(Failure::Imprecise);
            }
        }
        let size = &mut self.sizes[taker as usize];
        self.excused.push((taker, *size));
        *size = size.max(2.0 * gap / share / self.tolerance);
        Ok(())
    }

    fn grant_wishes(&mut self, tick: Tick) -> Result<(), Halt> {
        let is_frozen = |&&line: &&u32| self.demands[line as usize] == Relation::Equal && self.plan.contains(line);
        self.frozen = self.required.iter().filter(is_frozen).count();
        for rank in 0..self.wishes.len() {
            if self.frozen >= self.anchors.len() && self.curved.is_empty() {
                break;
            }
            let wish = self.wishes[rank];
            if wish.relation != Relation::Free && self.plan.contains(wish.line) {
                self.promise(wish);
                continue;
            }
            let sign = match (wish.relation, self.gap(wish.line)) {
                (Relation::Free, _) => 1.0,
                (Relation::Equal, gap) if gap < 0.0 => -1.0,
                (_, gap) if gap > 0.0 => 1.0,
                _ => {
                    self.promise(wish);
                    continue;
                }
            };
            match self.pursue(wish, sign, false, tick)? {
                Reached::Limit => self.freeze(wish, sign),
                Reached::Zero | Reached::ZeroRegardless => self.promise(wish),
            }
        }
        Ok(())
    }

    /// Keeps a wish that is met from being given up for a later one.
    #[inline]
    fn promise(&mut self, wish: Wish) {
        self.promises[wish.line as usize] = wish.relation;
        if wish.relation == Relation::Equal && self.plan.contains(wish.line) {
            self.frozen += 1;
        } else {
            self.guard(wish.line, wish.relation);
        }
    }

    pub(super) fn guard(&mut self, line: u32, relation: Relation) {
        self.guards.push(line);
        self.guard_on[line as usize] = relation;
    }

    /// Keeps a wish as near as it has come, by freezing the inequalities that stop it.
    fn freeze(&mut self, wish: Wish, sign: f64) {
        let before = self.frozen;
        for term in &self.plan.multipliers {
            let promise = &mut self.promises[term.index as usize];
            self.frozen += usize::from(std::mem::replace(promise, Relation::Equal) != Relation::Equal);
        }
        // With nothing newly frozen the wish had no say, whichever side it is missed on.
        if self.frozen > before && wish.relation != Relation::Free {
            self.guard(wish.line, if sign > 0.0 { Relation::AtLeast } else { Relation::AtMost });
        }
        if self.frozen < self.anchors.len() || !self.curved.is_empty() {
            self.plan.settle(|line| self.promises[line as usize] == Relation::Equal);
        }
        self.is_doubtful = self.is_doubtful || !self.curved.is_empty() && self.rests_on_a_level_curve(wish.line);
    }

    /// Whether a curved line that stops this wish bends in a variable which is still free to move.
    fn rests_on_a_level_curve(&mut self, line: u32) -> bool {
        let mut waiting: Vec<u32> = self.plan.multipliers.iter().map(|term| term.index).chain([line]).collect();
        while let Some(line) = waiting.pop() {
            if std::mem::replace(&mut self.examined[line as usize], true) {
                continue;
            }
            for &variable in &self.curved[line as usize] {
                self.plan.express(&self.matrix, self.anchors[variable as usize]);
                let is_frozen = |line: u32| self.promises[line as usize] == Relation::Equal;
                if !self.plan.multipliers.iter().all(|term| is_frozen(term.index)) {
                    return true;
                }
                waiting.extend(self.plan.multipliers.iter().map(|term| term.index));
                self.plan.settle(is_frozen);
            }
        }
        false
    }
}
