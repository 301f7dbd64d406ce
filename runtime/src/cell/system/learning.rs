//! Takes over a long search among cases, with the clause learning of the finite search.
//!
//! Over linear lines, a further decision can only make an answer worse. So a few decisions that leave no answer, or none
//! better than the best, rule out every branch that has them.

use std::collections::BTreeMap;

use super::System;
use super::cases::{Branch, Decision, Next, Search};
use crate::cell::finite::Choices;
use crate::cell::simplex::{Failure, Relation, Tick};
use crate::cell::smooth::compare_errors;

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
        // An objective spreads over many rows. Stays take one place at a time, and so one row.
        let has_objective = self.wishes.iter().any(|wish| wish.relation == Relation::Free);
        let mut is_open = choices.start();
        while is_open {
            if search.solves > most_solves {
                return Err(Failure::TooManyCases);
            }
            let taken: Vec<Decision> = options.iter().filter(|it| choices.is_taken(*it.1)).map(|it| *it.0).collect();
            let branch = self.explore(taken.clone(), search, tick)?;
            let is_better = |branch: &Branch| best.as_ref().is_none_or(|best| branch.compare(best).is_lt());
            if let Some(Next::Choose(row, cases)) = branch.as_ref().filter(|it| is_better(it)).map(|it| &it.next) {
                let is_left = |decision: &Decision| !choices.is_ruled_out(options[decision]);
                let decision = match has_objective.then(|| self.mend_the_worst(&taken, &is_left, search)).flatten() {
                    Some(decision) => decision,
                    None => {
                        let open = cases.iter().map(|&case| (*row, case)).filter(is_left).collect();
                        self.most_promising(&taken, open, search, tick)?
                    }
                };
                is_open = choices.take(options[&decision]);
                continue;
            }
            let lines = match (&branch, &best) {
                (None, _) => search.last_conflict.clone(),
                (Some(branch), Some(best)) if let Some(lines) = self.lines_behind_a_loss(branch, best) => lines,
                _ => self.tight_lines(&taken, search),
            };
            let mut culprits = taken.clone();
            culprits.retain(|&decision| self.lines_of(decision).any(|(line, _)| lines.contains(&line)));
            best = branch.filter(is_better).or(best);
            if !self.is_hopeless(culprits.clone(), best.as_ref(), search, tick)? {
                culprits = taken;
            } else if !has_objective {
                self.spare_the_innocent(&mut culprits, best.as_ref(), search, tick)?;
            }
            is_open = choices.rule_out(culprits.iter().map(|decision| options[decision]));
        }
        Ok(best)
    }

    /// The lines that a decision demands.
    fn lines_of(&self, (row, case): Decision) -> impl Iterator<Item = (u32, Relation)> {
        self.rows[row as usize].iter().flat_map(move |held| {
            held.cases[case as usize].comparisons.iter().map(|it| (held.lines[it.function as usize], it.relation))
        })
    }

    /// The nearest case of the choice that the last answer is furthest from, which raises an objective soonest.
    fn mend_the_worst(
        &self,
        taken: &[Decision],
        is_left: &dyn Fn(&Decision) -> bool,
        search: &mut Search,
    ) -> Option<Decision> {
        let (mut point, Search { rows, work, .. }) = (self.answer().to_vec(), search);
        let nearest = |&row: &u32| {
            let Next::Choose(_, cases) = self.next_choice(&[row], taken, Some(&mut point), work) else { return None };
            let with_distance = |decision: Decision| {
                let errors =
                    self.lines_of(decision).map(|(line, relation)| self.error(line, relation, &point, work).value);
                (errors.sum::<f64>(), decision)
            };
            cases
                .into_iter()
                .map(|case| (row, case))
                .filter(is_left)
                .map(with_distance)
                .min_by(|a, b| a.0.total_cmp(&b.0))
        };
        rows.iter().filter_map(nearest).min_by(|a, b| b.0.total_cmp(&a.0)).map(|it| it.1)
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

    /// The lines that the last answer rests against.
    fn tight_lines(&self, decisions: &[Decision], search: &mut Search) -> Vec<u32> {
        let is_tight = |&line: &u32| {
            let measure = self.measure(line, self.answer(), &mut search.work);
            measure.value.abs() <= TIGHT * measure.size
        };
        decisions.iter().flat_map(|&decision| self.lines_of(decision)).map(|it| it.0).filter(is_tight).collect()
    }

    /// The lines that hold back the wishes of the last answer, down to the one on which it loses to `best`, if any.
    fn lines_behind_a_loss(&mut self, last: &Branch, best: &Branch) -> Option<Vec<u32>> {
        let verdicts = last.score.iter().zip(&best.score).map(|(&ours, &theirs)| compare_errors(&[ours], &[theirs]));
        let (position, _) = verdicts.enumerate().find(|it| it.1.is_ne()).filter(|it| it.1.is_gt())?;
        let mut lines = Vec::new();
        self.simplex.plan.unsettle();
        for (wish, error) in self.wishes.get(..=position)?.iter().zip(&last.score) {
            if wish.relation == Relation::Free || error.value > 0.0 {
                self.simplex.plan.express(&self.simplex.matrix, wish.line);
                lines.extend(self.simplex.plan.multipliers.iter().map(|term| term.index));
            }
        }
        Some(lines)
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

    /// Whether these decisions are shown to leave nothing better than `best`.
    fn is_hopeless(
        &mut self,
        decisions: Vec<Decision>,
        best: Option<&Branch>,
        search: &mut Search,
        tick: Tick,
    ) -> Result<bool, Failure> {
        Ok(match self.explore(decisions, search, tick)? {
            Some(branch) => best.is_some_and(|best| branch.compare(best).is_ge()),
            None => !search.last_conflict.is_empty(),
        })
    }

    /// Drops each decision without which the rest are still hopeless.
    fn spare_the_innocent(
        &mut self,
        suspects: &mut Vec<Decision>,
        best: Option<&Branch>,
        search: &mut Search,
        tick: Tick,
    ) -> Result<(), Failure> {
        for position in (0..suspects.len()).rev() {
            if self.is_hopeless([&suspects[..position], &suspects[position + 1..]].concat(), best, search, tick)? {
                suspects.remove(position);
            }
        }
        Ok(())
    }
}
