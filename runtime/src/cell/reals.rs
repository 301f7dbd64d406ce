//! Chooses how a cell over real numbers is solved: block by block where that is enough, and else as one system.

use super::equations::{Degree, Effort, Equations, Verdict, is_equation};
use super::surrogate::{self, calls_on_unknowns};
use super::system::{Parts, Patience, System, no_root, not_found};
use super::{BlockMethod, BlockReport, Context, Entry, Query, Refusal, Row, Slot, Stop, Stuck};

/// Up to this size, linear equations whose factors are inputs are cheaper to eliminate afresh than to lower again.
const MOST_ELIMINATED_AFRESH: usize = 24;

/// How many lines the search over cases may solve for: to better an answer that is known, and before it settles for the
/// best answer within reach.
const LINES_FOR_A_BETTER: usize = 40_000;
const LINES_FOR_THE_BEST: usize = 1_000_000;

#[derive(Default)]
pub struct Reals {
    equations: Equations,
    system: System,
    unknowns: usize,
    /// How many equations are not linear, and how many have inputs for factors.
    bent_rows: usize,
    scaled_rows: usize,
    /// How many rows run the host's code on unknowns.
    calling_rows: usize,
    /// Whether the last query was a square one, and whether blocks gave its answer.
    was_square: bool,
    went_by_blocks: bool,
    /// The system has not seen the latest order.
    is_behind: bool,
    /// Empty, or by slot, where a descent starts in place of the values that the unknowns wish to keep.
    start: Vec<f64>,
}

fn degree(row: &Row, slots: &[Slot]) -> Degree {
    let equation = row.goal.expressions().next().filter(|_| is_equation(&row.goal));
    equation.map(|it| Degree::of(it, |slot| slots[slot as usize] != Slot::Input)).unwrap_or_default()
}

impl Reals {
    pub fn of(parts: Parts, start: Vec<f64>) -> Self {
        let mut reals = Self { start, ..Self::default() };
        parts.slots.iter().for_each(|&slot| reals.add_slot(slot));
        parts.rows.iter().flatten().for_each(|row| reals.add_row(row, parts.slots));
        reals
    }

    pub fn add_slot(&mut self, slot: Slot) {
        self.unknowns += usize::from(slot != Slot::Input);
        self.equations.forget();
    }

    pub fn add_row(&mut self, row: &Row, slots: &[Slot]) {
        let degree = degree(row, slots);
        self.bent_rows += usize::from(!degree.is_linear());
        self.calling_rows += usize::from(calls_on_unknowns(row, slots));
        self.scaled_rows += usize::from(degree.has_factors);
        self.equations.forget();
    }

    pub fn remove_row(&mut self, index: u32, row: &Row, slots: &[Slot]) {
        let degree = degree(row, slots);
        self.bent_rows -= usize::from(!degree.is_linear());
        self.calling_rows -= usize::from(calls_on_unknowns(row, slots));
        self.scaled_rows -= usize::from(degree.has_factors);
        self.equations.forget();
        self.system.remove_row(index);
    }

    pub fn system(&mut self) -> &mut System {
        &mut self.system
    }

    pub fn is_linear(&self) -> bool {
        !self.went_by_blocks && self.calling_rows == 0 && self.system.is_linear()
    }

    pub fn follow_from(&mut self, origin: impl Iterator<Item = f64>) {
        self.equations.origin.clear();
        if self.bent_rows > 0 {
            self.equations.origin.extend(origin);
        }
    }

    fn by_blocks(
        &mut self,
        parts: Parts,
        query: &Query,
        effort: Effort,
        context: &mut dyn Context,
    ) -> Result<Verdict, Stop> {
        let is_square = effort == Effort::Quick;
        if std::mem::replace(&mut self.was_square, is_square) != is_square || query.reordered {
            self.equations.forget();
        }
        let verdict = self.equations.solve(parts, query, effort, context);
        self.equations.origin.clear();
        verdict
    }

    fn take_answer(&mut self, values: &mut [f64]) {
        values.copy_from_slice(&self.equations.answer);
        self.went_by_blocks = true;
    }

    pub fn solve(&mut self, parts: Parts, query: Query, context: &mut dyn Context) -> Result<(), Refusal> {
        (self.went_by_blocks, self.equations.stuck) = (false, None);
        self.is_behind |= query.reordered;
        let verdict = match self.bent_rows {
            0 => Verdict::Unsolved,
            _ => self.by_blocks(parts, &query, Effort::Earnest, context)?,
        };
        let Query { values, pinned, order, .. } = query;
        if verdict == Verdict::Solved {
            self.take_answer(values);
            return Ok(());
        }
        if let (Verdict::Hopeless, Some(stuck)) = (verdict, &self.equations.stuck) {
            return Err(no_root(
                stuck.rows.clone(),
                parts,
                &Query { values, pinned, order, reordered: false },
                context,
            ));
        }
        let kept = self.equations.kept().take_while(|_| self.equations.stuck.is_some());
        let kept: Vec<(u32, f64)> = kept.map(|slot| (slot, values[slot as usize])).collect();
        let outcome = self.as_a_system(parts, Query { values, pinned, order, reordered: false }, verdict, context);
        match (outcome, &mut self.equations.stuck) {
            (Err(Refusal::Unsolved { .. } | Refusal::Conflict(_)), _) if verdict == Verdict::OneOfSeveral => {
                self.take_answer(values);
                Ok(())
            }
            (Err(Refusal::Unsolved { .. }), Some(stuck)) if !self.system.has_undefined_rows() => {
                Err(not_found(stuck.rows.clone()))
            }
            // Among straight pieces the search over cases is exact, so what it moves had to move.
            (Ok(()), Some(stuck)) if self.system.is_curved() || self.calling_rows > 0 => {
                let has_moved = |&(slot, old): &(u32, f64)| (values[slot as usize] - old).abs() > 1e-9 * old.abs();
                stuck.unkept = kept.into_iter().filter(has_moved).map(|(slot, _)| slot).collect();
                Ok(())
            }
            (outcome, _) => outcome,
        }
    }

    /// The last resort, which takes from the blocks what they could tell.
    fn as_a_system(
        &mut self,
        parts: Parts,
        query: Query,
        verdict: Verdict,
        context: &mut dyn Context,
    ) -> Result<(), Refusal> {
        if self.calling_rows > 0 {
            // With nothing that could give way, the search in earnest has had the last word.
            let is_rigid =
                self.equations.kept().next().is_none() && parts.rows.iter().flatten().all(|row| row.required);
            if let Some(stuck) = self.equations.stuck.as_ref().filter(|_| is_rigid) {
                return Err(not_found(stuck.rows.clone()));
            }
            let has_start = verdict != Verdict::Unsolved || self.equations.find_start(parts, query.values, context)?;
            let start = if has_start { &self.equations.answer[..] } else { &*query.values };
            let start = start.iter().map(|&value| if value.is_nan() { 0.0 } else { value }).collect();
            return surrogate::solve(parts, query, start, context);
        }
        let (Query { values, pinned, order, .. }, reordered) = (query, std::mem::take(&mut self.is_behind));
        let manner = match verdict {
            Verdict::OneOfSeveral => (Patience::Lines(LINES_FOR_A_BETTER), &[][..]),
            Verdict::Followed => (Patience::Nearby, &self.equations.answer[..]),
            _ if self.bent_rows == 0 => (Patience::Full, &self.start[..]),
            _ => (Patience::Lines(LINES_FOR_THE_BEST), &self.start[..]),
        };
        let outcome = self.system.solve(parts, Query { values, pinned, order, reordered }, manner, context);
        let is_final = matches!(verdict, Verdict::OneOfSeveral | Verdict::Followed) || self.bent_rows == 0;
        if is_final || self.system.was_unbounded() || !matches!(outcome, Err(Refusal::Unsolved { .. })) {
            return outcome;
        }
        let has_start = verdict == Verdict::Start || self.equations.find_start(parts, values, context)?;
        if !has_start && !self.system.ran_out_of_patience() {
            return outcome;
        }
        let manner = (Patience::Nearby, if has_start { &self.equations.answer[..] } else { &[] });
        self.system.solve(parts, Query { values, pinned, order, reordered: false }, manner, context)
    }

    pub fn solve_square(&mut self, parts: Parts, values: &mut [f64], context: &mut dyn Context) -> Result<bool, Stop> {
        self.went_by_blocks = false;
        if self.bent_rows > 0 || self.scaled_rows > 0 && self.unknowns <= MOST_ELIMINATED_AFRESH {
            let query = Query { values, pinned: &[], order: &[], reordered: false };
            if self.by_blocks(parts, &query, Effort::Quick, context)? == Verdict::Solved {
                self.take_answer(values);
                return Ok(true);
            }
        }
        Ok(self.bent_rows == 0 && self.system.solve_square(parts, values, context)?)
    }

    pub fn stuck(&self) -> Option<&Stuck> {
        self.equations.stuck.as_ref()
    }

    pub fn blocks(&self, parts: Parts) -> Vec<BlockReport> {
        if self.went_by_blocks { self.equations.blocks(parts) } else { Vec::new() }
    }

    pub fn rests_on(&mut self, parts: Parts, slot: u32) -> Vec<Entry> {
        if self.went_by_blocks { self.equations.rests_on(parts, slot) } else { self.system.rests_on(slot) }
    }

    pub fn listing(&self, parts: Parts, name: &dyn Fn(u32) -> String) -> Vec<String> {
        if !self.went_by_blocks {
            return self.system.listing(name);
        }
        let line = |block: BlockReport| {
            let method = match block.method {
                BlockMethod::Formula => "formula",
                BlockMethod::Elimination => "eliminate",
                BlockMethod::Bracket => "bracket",
                BlockMethod::Newton => "newton",
            };
            format!("{} = {method}()", block.slots.into_iter().map(name).collect::<Vec<_>>().join(", "))
        };
        self.blocks(parts).into_iter().map(line).collect()
    }
}
