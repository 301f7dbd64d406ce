//! Takes over a long search among cases, with the clause learning of the finite search.
//!
//! Over linear lines, a further decision can only make an answer worse. So a few decisions that leave no answer, or none
//! better than the best, rule out every branch that has them.

use std::collections::BTreeMap;

use super::System;
use super::cases::{Branch, Decision, Next, Search};
use crate::cell::finite::Choices;
use crate::cell::simplex::{Failure, Tick};

/// A comparison is tight if it has no more room than this share of its terms.
const TIGHT: f64 = 1e-9;

impl System {
    /// A strict comparison may fail under some decisions and hold under more, and a curve's answer is only a local one.
    pub(super) fn can_learn(&self) -> bool {
        let mut comparisons = self.rows.iter().flatten().flat_map(|held| &held.cases).flat_map(|it| &it.comparisons);
        self.curved_lines == 0 && !comparisons.any(|comparison| comparison.strict)
    }

    /// The best answer of all, given the best so far.
    pub(super) fn search_and_learn(
        &mut self,
        mut best: Option<Branch>,
        most_solves: usize,
        search: &mut Search,
        tick: Tick,
    ) -> Result<Option<Branch>, Failure> {
        self.put_strongest_first(&mut search.rows);
        let (mut choices, options) = self.choices(&search.rows);
        let mut is_open = choices.start();
        while is_open {
            if search.solves > most_solves {
                return Err(Failure::TooManyCases);
            }
            let taken: Vec<Decision> = options.iter().filter(|it| choices.is_taken(*it.1)).map(|it| *it.0).collect();
            let branch = self.explore(taken.clone(), search, tick)?;
            let suspects = self.decisions_that_bind(&taken, branch.is_some(), search);
            let branch = branch.filter(|branch| best.as_ref().is_none_or(|best| branch.compare(best).is_lt()));
            if let Some(Next::Choose(row, cases)) = branch.as_ref().map(|branch| &branch.next) {
                let open = cases.iter().map(|&case| (*row, case)).filter(|it| !choices.is_ruled_out(options[it]));
                let decision = self.most_promising(&taken, open.collect(), search, tick)?;
                is_open = choices.take(options[&decision]);
                continue;
            }
            best = branch.or(best);
            let culprits = self.fewest_hopeless(taken, suspects, best.as_ref(), search, tick)?;
            is_open = choices.rule_out(culprits.iter().map(|decision| options[decision]));
        }
        Ok(best)
    }

    /// A row goes by the weakest of its variables, which is the one that it will move.
    fn put_strongest_first(&self, rows: &mut [u32]) {
        let mut ranks = vec![0; self.notes.len()];
        self.wishes.iter().enumerate().for_each(|(rank, wish)| ranks[wish.line as usize] = rank);
        rows.sort_by_cached_key(|&row| {
            let lines = self.rows[row as usize].iter().flat_map(|held| &held.lines);
            let terms = lines.flat_map(|&line| &self.simplex.matrix.lines[line as usize]);
            terms.map(|term| ranks[self.simplex.anchors[term.index as usize] as usize]).max()
        });
    }

    /// An option for each case but the first of a row, which always holds.
    fn choices(&self, rows: &[u32]) -> (Choices, BTreeMap<Decision, usize>) {
        let (mut choices, mut options) = (Choices::default(), BTreeMap::new());
        for (row, held) in rows.iter().filter_map(|&row| Some((row, self.rows[row as usize].as_ref()?))) {
            options.extend((1..held.cases.len() as u32).map(|case| ((row, case), choices.add_option())));
            for (case, cases) in
                (0..).zip(&held.cases).flat_map(|(case, it)| it.choices.iter().map(move |it| (case, it)))
            {
                choices
                    .require_one(options.get(&(row, case)).copied(), cases.iter().map(|&case| options[&(row, case)]));
            }
        }
        (choices, options)
    }

    /// Those that the last solve's answer rests against, or that were in its conflict.
    fn decisions_that_bind(&self, decisions: &[Decision], has_answer: bool, search: &mut Search) -> Vec<Decision> {
        let mut binds = |line: u32| match has_answer.then(|| self.measure(line, self.answer(), &mut search.work)) {
            Some(measure) => measure.value.abs() <= TIGHT * measure.size,
            None => search.last_conflict.contains(&line),
        };
        let has_such_a_line = |&(row, case): &Decision| {
            let Some(held) = &self.rows[row as usize] else { return false };
            held.cases[case as usize].comparisons.iter().any(|it| binds(held.lines[it.function as usize]))
        };
        decisions.iter().copied().filter(has_such_a_line).collect()
    }

    /// `open` is not empty.
    fn most_promising(
        &mut self,
        taken: &[Decision],
        open: Vec<Decision>,
        search: &mut Search,
        tick: Tick,
    ) -> Result<Decision, Failure> {
        let (mut chosen, mut best): (Decision, Option<Branch>) = (open[0], None);
        for decision in open {
            let branch = self.explore([taken, &[decision]].concat(), search, tick)?;
            if branch.as_ref().is_some_and(|branch| best.as_ref().is_none_or(|best| branch.compare(best).is_lt())) {
                (chosen, best) = (decision, branch);
            }
        }
        Ok(chosen)
    }

    /// Cuts down decisions that leave nothing better than `best`, starting from those that are suspected of it.
    fn fewest_hopeless(
        &mut self,
        all: Vec<Decision>,
        mut suspects: Vec<Decision>,
        best: Option<&Branch>,
        search: &mut Search,
        tick: Tick,
    ) -> Result<Vec<Decision>, Failure> {
        let mut is_hopeless = |decisions: Vec<Decision>| -> Result<bool, Failure> {
            Ok(match self.explore(decisions, search, tick)? {
                Some(branch) => best.is_some_and(|best| branch.compare(best).is_ge()),
                None => !search.last_conflict.is_empty(),
            })
        };
        if !is_hopeless(suspects.clone())? {
            return Ok(all);
        }
        for position in (0..suspects.len()).rev() {
            if is_hopeless([&suspects[..position], &suspects[position + 1..]].concat())? {
                suspects.remove(position);
            }
        }
        Ok(suspects)
    }
}
