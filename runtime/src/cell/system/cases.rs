//! Branch and bound over the choices that `or`, `abs`, `min` and `max` leave.
//!
//! A solve that ignores a choice is at least as good as any that makes it. So choices are made only where the answer so
//! far breaks them, and a branch ends once it is no better than an answer already found.

use std::cmp::Ordering;
use std::collections::BTreeSet;

use smallvec::SmallVec;

use super::{Held, Parts, Purpose, System};
use crate::cell::Slot;
use crate::cell::function::{Case, Comparison, Helper, Measure, Work};
use crate::cell::simplex::{Failure, Relation, Tick};
use crate::cell::smooth::compare_errors;

/// A search that has taken this many solves goes on with learning, on a grid or among the cases, where it can.
const SOLVES_BEFORE_LEARNING: usize = 200;

/// The search gives up after this many solves.
const MOST_BRANCHES: usize = 500_000;

/// How hard to look among cases.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Patience {
    #[default]
    Full,
    /// Give up after so many lines have been solved for, since there is another way to an answer.
    Lines(usize),
    /// Take the best answer within reach of the start, if there is one.
    Nearby,
}

/// A comparison holds if it misses by no more than this share of its terms.
const SLACK: f64 = 1e-11;

/// A row, and one of its cases.
pub(super) type Decision = (u32, u32);

pub(super) struct Branch {
    pub decisions: Vec<Decision>,
    /// The errors of the wishes, then the values that settle a tie. It ends early at an objective with no bound so far.
    pub score: Vec<Measure>,
    pub next: Next,
}

pub(super) enum Next {
    Done,
    /// One of these cases of a row must hold.
    Choose(u32, Vec<u32>),
    /// No choice is open, and this objective can fall for ever.
    Unbounded(u32),
    /// A strict comparison on this line is false.
    Dead(u32),
}

pub(super) struct Search {
    purpose: Purpose,
    oldest_first: Vec<u32>,
    /// The rows that have choices, in the order in which those are made.
    pub rows: Vec<u32>,
    pub solves: usize,
    /// The lines that ruled branches out, and those of the last solve alone.
    blamed: BTreeSet<u32>,
    pub last_conflict: Vec<u32>,
    /// Some branch was given up without proof.
    doubt: Option<Failure>,
    pub work: Work,
}

impl Branch {
    pub fn is_answer(&self) -> bool {
        matches!(self.next, Next::Done)
    }

    pub fn compare(&self, other: &Self) -> Ordering {
        compare_errors(&self.score, &other.score)
    }
}

impl System {
    pub(super) fn search(&mut self, parts: Parts, purpose: Purpose, tick: Tick) -> Result<(), Failure> {
        let mut aged: Vec<(u128, u32)> = Vec::new();
        for &[slot, variable, _] in self.unknowns.iter().filter(|_| purpose == Purpose::Answer) {
            if let Slot::Unknown { age } = parts.slots[slot as usize] {
                aged.push((age, variable));
            }
        }
        aged.sort_unstable();
        let oldest_first = aged.into_iter().map(|(_, variable)| variable).collect();
        let rows =
            (0..).zip(&self.rows).filter(|it| it.1.as_ref().is_some_and(Held::branches)).map(|it| it.0).collect();
        let (solves, blamed, last_conflict, doubt, work) = Default::default();
        let mut search = Search { purpose, oldest_first, rows, solves, blamed, last_conflict, doubt, work };
        if self.patience == Patience::Nearby
            && let Some(best) = self.search_nearby(&mut search, tick)?
        {
            self.assume(&best.decisions);
            return self.solve_as_demanded(purpose, tick);
        }
        let mut open: Vec<Branch> = self.explore(Vec::new(), &mut search, tick)?.into_iter().collect();
        let (mut best, mut may_learn): (Option<Branch>, bool) = (None, true);
        let most_solves = match self.patience {
            Patience::Lines(lines) => lines / self.notes.len(),
            Patience::Full | Patience::Nearby => MOST_BRANCHES,
        };
        while let Some(branch) = open.pop() {
            match &branch.next {
                _ if best.as_ref().is_some_and(|best| branch.compare(best).is_ge()) => {}
                Next::Done | Next::Unbounded(_) => best = Some(branch),
                Next::Dead(line) => search.blamed.extend([line]),
                Next::Choose(..)
                    if search.solves > SOLVES_BEFORE_LEARNING && std::mem::take(&mut may_learn) && self.can_learn() =>
                {
                    best = match self.search_on_a_grid(parts, &mut search, tick)? {
                        None => self.search_and_learn(best, most_solves, &mut search, tick)?,
                        found => found,
                    };
                    break;
                }
                Next::Choose(..) if search.solves > most_solves => return Err(Failure::TooManyCases),
                Next::Choose(row, options) => {
                    let first = open.len();
                    for &case in options {
                        let decisions = branch.decisions.iter().copied().chain([(*row, case)]).collect();
                        let child = self.explore(decisions, &mut search, tick)?;
                        // Errors level within rounding have no consistent order, which a library sort insists on.
                        if let Some(child) = child {
                            let worse = open[first..].partition_point(|other| other.compare(&child).is_gt());
                            open.insert(first + worse, child);
                        }
                    }
                }
            }
        }
        match best {
            Some(Branch { next: Next::Unbounded(line), .. }) => Err(Failure::Unbounded(line)),
            Some(_) if search.solves == 1 => Ok(()),
            Some(best) => {
                self.assume(&best.decisions);
                self.solve_as_demanded(purpose, tick)
            }
            None => Err(search.doubt.unwrap_or(Failure::Conflict(search.blamed.into_iter().collect()))),
        }
    }

    fn assume(&mut self, decisions: &[Decision]) {
        self.drop_assumptions();
        for &(row, case) in decisions {
            let Some(held) = &self.rows[row as usize] else { continue };
            for comparison in &held.cases[case as usize].comparisons {
                self.assumed.push(held.lines[comparison.function as usize]);
                self.simplex.demand(held.lines[comparison.function as usize], comparison.relation);
            }
        }
    }

    /// Solves under these decisions. `None` if they allow no answer.
    pub(super) fn explore(
        &mut self,
        decisions: Vec<Decision>,
        search: &mut Search,
        tick: Tick,
    ) -> Result<Option<Branch>, Failure> {
        tick()?;
        search.solves += 1;
        search.last_conflict.clear();
        self.assume(&decisions);
        let mut taken = decisions.clone();
        taken.sort_unstable();
        let (outcome, unbounded) = match self.solve_as_demanded(search.purpose, tick) {
            Err(Failure::Unbounded(line)) => (self.solve_above(line, search.purpose, tick), Some(line)),
            outcome => (outcome, None),
        };
        match outcome {
            Ok(()) if let Some(line) = unbounded => {
                let above = self.wishes.iter().take_while(|wish| wish.line != line);
                let errors = above.map(|it| self.error(it.line, it.relation, self.answer(), &mut search.work));
                let score = errors.chain([Measure { value: f64::NEG_INFINITY, size: 0.0 }]).collect();
                let next = match self.next_choice(&search.rows, &taken, None, &mut search.work) {
                    Next::Done => Next::Unbounded(line),
                    next => next,
                };
                return Ok(Some(Branch { decisions, score, next }));
            }
            Ok(()) => {
                let mut point = self.answer().to_vec();
                let errors = self.wishes.iter().map(|it| self.error(it.line, it.relation, &point, &mut search.work));
                let values = search.oldest_first.iter().map(|&variable| point[variable as usize]);
                let score = errors.chain(values.map(|value| Measure { value, size: value.abs() })).collect();
                let next = self.next_choice(&search.rows, &taken, Some(&mut point), &mut search.work);
                return Ok(Some(Branch { decisions, score, next }));
            }

            Err(Failure::Conflict(lines)) => {
                search.blamed.extend(&lines);
                search.last_conflict = lines;
            }
            Err(Failure::Stopped) => return Err(Failure::Stopped),
            Err(failure) => search.doubt = search.doubt.take().or(Some(failure)),
        }
        Ok(None)
    }

    /// Solves for the wishes that are stronger than this one. If other cases do better on those, its lack of a bound in
    /// these does not matter.
    fn solve_above(&mut self, line: u32, purpose: Purpose, tick: Tick) -> Result<(), Failure> {
        let above = self.wishes.iter().copied().take_while(|wish| wish.line != line).collect();
        let all = std::mem::replace(&mut self.wishes, above);
        self.simplex.set_wishes(&self.wishes);
        let outcome = self.solve_as_demanded(purpose, tick);
        self.wishes = all;
        self.simplex.set_wishes(&self.wishes);
        outcome
    }

    pub(super) fn error(&self, line: u32, relation: Relation, point: &[f64], work: &mut Work) -> Measure {
        let measure = self.measure(line, point, work);
        Measure { value: relation.error(measure.value), ..measure }
    }

    /// The first open choice that the point breaks, or with no point, the first that is open.
    pub(super) fn next_choice(
        &self,
        rows: &[u32],
        taken: &[Decision],
        mut point: Option<&mut [f64]>,
        work: &mut Work,
    ) -> Next {
        let mut verdict = Next::Done;
        for &row in rows {
            let Some(held) = &self.rows[row as usize] else { continue };
            if point.as_mut().is_some_and(|point| self.holds_as_written(held, point, work)) {
                continue;
            }
            let holding = match &point {
                Some(point) => self.holding_cases(held, point, work),
                None => vec![false; held.cases.len()],
            };
            let is_taken = |case: u32| case == 0 || taken.binary_search(&(row, case)).is_ok();
            for (_, case) in (0..).zip(&held.cases).filter(|(index, _)| is_taken(*index)) {
                // The last choice is the outermost, and often settles those inside it.
                let is_open = |options: &&Vec<u32>| !options.iter().any(|&it| is_taken(it) || holding[it as usize]);
                if let Some(options) = case.choices.iter().rev().find(is_open) {
                    return Next::Choose(row, options.clone());
                }
                let Some(point) = &point else { continue };
                if let Some(broken) = case.comparisons.iter().find(|it| it.strict && !self.holds(held, it, point, work))
                {
                    verdict = Next::Dead(held.lines[broken.function as usize]);
                }
            }
        }
        verdict
    }

    /// Whether the row holds, and its wish is no worse off, once its helpers have the values that they stand for.
    fn holds_as_written(&self, held: &Held, point: &mut [f64], work: &mut Work) -> bool {
        let error = |point: &[f64], work: &mut Work| held.wish.map(|it| self.error(it.line, it.relation, point, work));
        let before = error(point, work);
        let relaxed: Vec<f64> = held.helpers.iter().map(|helper| point[helper.variable as usize]).collect();
        self.tighten_helpers(held, point, work);
        let holds = self.holding_cases(held, point, work)[0]
            && compare_errors(error(point, work).as_slice(), before.as_slice()).is_le();
        held.helpers.iter().zip(relaxed).for_each(|(helper, value)| point[helper.variable as usize] = value);
        holds
    }

    /// Sets each helper of a row to the value that it stands for.
    pub(super) fn tighten_helpers(&self, held: &Held, point: &mut [f64], work: &mut Work) {
        for Helper { variable, floors, picks } in &held.helpers {
            let variable = *variable as usize;
            point[variable] = 0.0;
            let value = |&floor: &u32| self.measure(held.lines[floor as usize], point, work).value;
            let values: SmallVec<[f64; 2]> = floors.iter().map(value).collect();
            let picked = picks.iter().zip(&values).find(|&(&case, &value)| {
                point[variable] = value;
                self.case_holds(held, case, point, work)
            });
            let largest = || values.iter().copied().filter(|value| value.is_finite()).reduce(f64::max).unwrap_or(0.0);
            point[variable] = picked.map_or_else(largest, |(_, &value)| value);
        }
    }

    fn case_holds(&self, held: &Held, case: u32, point: &[f64], work: &mut Work) -> bool {
        let Case { comparisons, choices } = &held.cases[case as usize];
        comparisons.iter().all(|comparison| self.holds(held, comparison, point, work))
            && (choices.is_empty() || self.holding_cases(held, point, work)[case as usize])
    }

    pub(super) fn holding_cases(&self, held: &Held, point: &[f64], work: &mut Work) -> Vec<bool> {
        let mut holding = vec![false; held.cases.len()];
        for (index, case) in held.cases.iter().enumerate().rev() {
            holding[index] = case.choices.iter().all(|options| options.iter().any(|&option| holding[option as usize]))
                && case.comparisons.iter().all(|comparison| self.holds(held, comparison, point, work));
        }
        holding
    }

    fn holds(&self, held: &Held, comparison: &Comparison, point: &[f64], work: &mut Work) -> bool {
        let Measure { value, size } = self.measure(held.lines[comparison.function as usize], point, work);
        if comparison.strict { value < -1e-15 * size } else { comparison.relation.error(value) <= SLACK * size }
    }
}
