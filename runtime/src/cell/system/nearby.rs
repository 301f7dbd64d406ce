//! A local search over cases: from the branch that each corner and choice is on, across whichever an answer rests against.
//!
//! It gives the best answer within reach, where there are too many cases to find the best of all, or where an input has
//! carried the answer to the branch that it should keep.

use super::cases::{Branch, Decision, Search};
use super::{Held, System};
use crate::cell::simplex::{Failure, Tick};

impl System {
    /// The decisions of the best answer within reach of the start. `None` if the start's own cases allow no answer.
    pub(super) fn search_nearby(&mut self, search: &mut Search, tick: Tick) -> Result<Option<Branch>, Failure> {
        let start = self.start();
        let decisions = self.decisions_at(&start, &[], &|_| false, search);
        let Some(mut best) = self.explore(decisions, search, tick)?.filter(Branch::is_answer) else { return Ok(None) };
        'better: loop {
            let point = self.answer().to_vec();
            self.guess.clone_from(&point);
            let mut crossings = vec![self.decisions_at(&point, &best.decisions, &|_| true, search)];
            let tight = best.decisions.iter().filter(|it| crossings[0].binary_search(it).is_err());
            let tight: Vec<Decision> = tight.copied().collect();
            if tight.len() > 1 {
                let one =
                    |decision: &Decision| self.decisions_at(&point, &best.decisions, &|it| it == *decision, search);
                crossings.extend(tight.iter().map(one));
            }
            for decisions in crossings.into_iter().filter(|_| !tight.is_empty()) {
                let other = self.explore(decisions, search, tick)?;
                if let Some(other) = other.filter(|other| other.is_answer() && other.compare(&best).is_lt()) {
                    best = other;
                    continue 'better;
                }
            }
            return Ok(Some(best));
        }
    }

    /// A case that holds at a point for each choice, in rising order. One that is `taken` stands, unless it is to be
    /// `crossed` and another holds too.
    pub(super) fn decisions_at(
        &self,
        point: &[f64],
        taken: &[Decision],
        crossed: &dyn Fn(Decision) -> bool,
        search: &mut Search,
    ) -> Vec<Decision> {
        let (mut decisions, mut point) = (Vec::new(), point.to_vec());
        for (row, held) in (0..).zip(&self.rows) {
            let Some(held @ Held { cases, .. }) = held.as_ref().filter(|held| held.branches()) else { continue };
            self.tighten_helpers(held, &mut point, &mut search.work);
            let (holding, mut waiting) = (self.holding_cases(held, &point, &mut search.work), vec![0]);
            while let Some(case) = waiting.pop() {
                for options in &cases[case as usize].choices {
                    let old = options.iter().copied().find(|&option| taken.binary_search(&(row, option)).is_ok());
                    let other = options.iter().copied().find(|&option| holding[option as usize] && Some(option) != old);
                    let chosen = old.filter(|&old| !crossed((row, old))).or(other).or(old).unwrap_or(options[0]);
                    decisions.push((row, chosen));
                    waiting.push(chosen);
                }
            }
        }
        decisions.sort_unstable();
        decisions
    }
}
