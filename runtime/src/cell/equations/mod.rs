//! Equations first: the answer to a cell in which every value that counting allows to be kept can be kept.
//!
//! Inputs and pinned slots are constants. Equations are matched to the unknowns that are least keen to stay, and split
//! into blocks, which are solved in order: by a formula, by elimination, by bracketing or by Newton's method. If each
//! root is isolated and every other row holds, no wish could do better. Otherwise the cell turns to its `system`.

mod block;
mod degree;
mod factors;
mod follow;
mod layout;
mod newton;
mod search;
mod tape;
mod tearing;
mod unique;
mod workspace;

use smallvec::SmallVec;

pub use block::Effort;
pub use degree::Degree;
pub use layout::is_equation;

use super::system::Parts;
use super::{BlockMethod, BlockReport, Context, Entry, Query, Stop, Stuck, evaluate};
use block::Finding;
use layout::{Block, Layout};

/// One number for each unknown or row of a block.
type Vector = SmallVec<[f64; 8]>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    Solved,
    /// An answer, but other sides of its corners may hold a better one.
    OneOfSeveral,
    /// The equations hold, but some other row has a say.
    Start,
    /// The same, at the end of the path that the inputs took.
    Followed,
    Unsolved,
    /// A block has no root, and formulas of the inputs alone decide all that it reads. No other method could do better.
    Hopeless,
}

#[derive(Default)]
pub struct Equations {
    /// For the rows and the order of the last query. The inner `None` says that they are no matter for blocks.
    layout: Option<Option<Layout>>,
    /// By slot: the answer, and the values from which the next solve is to follow its own.
    pub answer: Vec<f64>,
    pub origin: Vec<f64>,
    /// The block for which the last solve found no root, and proved nothing.
    pub stuck: Option<Stuck>,
}

impl Equations {
    /// To be called when the slots, the rows or the order change.
    pub fn forget(&mut self) {
        self.layout = None;
    }

    pub fn solve(
        &mut self,
        parts: Parts,
        query: &Query,
        effort: Effort,
        context: &mut dyn Context,
    ) -> Result<Verdict, Stop> {
        let layout = self.layout.get_or_insert_with(|| Layout::new(parts, query.pinned, query.order));
        let Some(layout) = layout else { return Ok(Verdict::Unsolved) };
        let answer = &mut self.answer;
        restart(answer, query.values);
        let (mut followed, mut is_unique) = (None, false);
        if self.origin.len() == answer.len() {
            // Straight pieces mostly have one root, and then there is no need to follow it.
            if !(0..layout.blocks.len()).any(|block| layout.is_curved(block, parts)) {
                let verdict = layout.solve(parts, answer, Effort::Quick, &mut None, context)?;
                if verdict == Verdict::Solved {
                    return Ok(verdict);
                }
                is_unique = verdict == Verdict::Start && !layout.had_several_roots;
                restart(answer, query.values);
            }
            let can_branch = (0..layout.blocks.len()).any(|block| layout.can_branch(block, parts));
            if can_branch && !is_unique && layout.follow(parts, &self.origin, answer, context)? {
                if layout.has_objective {
                    return Ok(Verdict::Followed);
                } else if layout.guards_hold(parts, answer, context)? {
                    return Ok(Verdict::Solved);
                }
                followed = Some(answer.clone());
            }
            restart(answer, query.values);
        }
        if layout.has_objective {
            return Ok(Verdict::Unsolved);
        }
        let verdict = layout.solve(parts, answer, effort, &mut self.stuck, context)?;
        match followed {
            Some(followed) if verdict == Verdict::Start => *answer = followed,
            _ => return Ok(verdict),
        }
        Ok(Verdict::Followed)
    }

    /// Meets the equations whatever an objective may want. Returns whether that gave a point to start from.
    pub fn find_start(&mut self, parts: Parts, values: &[f64], context: &mut dyn Context) -> Result<bool, Stop> {
        let Some(Some(layout @ Layout { has_objective: true, .. })) = &mut self.layout else { return Ok(false) };
        restart(&mut self.answer, values);
        Ok(layout.solve(parts, &mut self.answer, Effort::Earnest, &mut None, context)? == Verdict::Start)
    }

    fn layout(&self) -> Option<&Layout> {
        self.layout.as_ref()?.as_ref()
    }

    /// The unknowns that the blocks would have left alone.
    pub fn kept(&self) -> impl Iterator<Item = u32> {
        let deciders = self.layout().into_iter().flat_map(|layout| &layout.deciders);
        deciders.filter_map(|decider| if let Some(Entry::Stay(slot)) = decider { Some(*slot) } else { None })
    }

    pub fn rests_on(&self, parts: Parts, slot: u32) -> Vec<Entry> {
        self.layout().map(|layout| layout.support(parts, &[slot])).unwrap_or_default()
    }

    pub fn blocks(&self, parts: Parts) -> Vec<BlockReport> {
        let report = |block: &Block| {
            let is_unknown = |slot: u32| block.slots.contains(&slot);
            let is_linear = |&row: &u32| Degree::of(parts.condition(row), is_unknown).is_linear();
            let method = match block.rows.len() {
                _ if block.formula.is_some() => BlockMethod::Formula,
                _ if block.rows.iter().all(is_linear) => BlockMethod::Elimination,
                1 => BlockMethod::Bracket,
                _ => BlockMethod::Newton,
            };
            BlockReport { rows: block.rows.clone(), slots: block.slots.clone(), method }
        };
        self.layout().into_iter().flat_map(|layout| &layout.blocks).map(report).collect()
    }
}

fn restart(answer: &mut Vec<f64>, values: &[f64]) {
    answer.clear();
    answer.extend(values.iter().map(|&value| if value.is_nan() { 0.0 } else { value }));
}

/// The slot and the value that a block's formula gives, if it has one with a value here.
fn formula_value(block: &Block, values: &[f64], nodes: &mut Vec<f64>) -> Option<(usize, f64)> {
    let value = block.formula.as_ref()?.evaluate(nodes, |slot| values[slot as usize]);
    let slot = block.slots[0] as usize;
    // A value that is kept keeps its bits, even the sign of a zero.
    value.is_finite().then_some((slot, if value == values[slot] { values[slot] } else { value }))
}

impl Layout {
    fn solve(
        &mut self,
        parts: Parts,
        values: &mut [f64],
        effort: Effort,
        stuck: &mut Option<Stuck>,
        context: &mut dyn Context,
    ) -> Result<Verdict, Stop> {
        self.had_several_roots = false;
        for index in 0..self.blocks.len() {
            if let Some((slot, value)) = formula_value(&self.blocks[index], values, &mut self.nodes) {
                values[slot] = value;
                continue;
            }
            match self.attempt(index, parts, values, context).solve(effort)? {
                Finding::Root => {}
                Finding::OneOfSeveral => self.had_several_roots = true,
                Finding::Singular => return Ok(Verdict::Unsolved),
                finding @ (Finding::Rootless | Finding::Lost) => {
                    let is_sure = finding == Finding::Rootless || self.blocks[index].slots.len() == 1;
                    let is_hopeless = effort == Effort::Earnest && is_sure && self.is_curve_of_formulas(index, parts);
                    if is_hopeless || finding == Finding::Lost {
                        *stuck = Some(self.describe(index, parts));
                    }
                    return Ok(if is_hopeless { Verdict::Hopeless } else { Verdict::Unsolved });
                }
            }
        }
        let verdict = if self.had_several_roots { Verdict::OneOfSeveral } else { Verdict::Solved };
        Ok(if !self.has_objective && self.guards_hold(parts, values, context)? { verdict } else { Verdict::Start })
    }

    /// Whether a block is curved, and reads other blocks, all of which have one root and nothing that could give way.
    fn is_curve_of_formulas(&mut self, index: usize, parts: Parts) -> bool {
        let support = self.support(parts, &self.blocks[index].slots);
        let is_firm = |entry: &Entry| match *entry {
            Entry::Row(row) => parts.rows[row as usize].as_ref().is_some_and(|row| row.required),
            Entry::Stay(slot) => self.pinned.contains(&slot),
        };
        let is_read = |block: &Block| support.binary_search(&Entry::Row(block.rows[0])).is_ok();
        let read: Vec<usize> = (0..index).filter(|&earlier| is_read(&self.blocks[earlier])).collect();
        support.iter().all(is_firm)
            && !read.is_empty()
            && self.is_curved(index, parts)
            && read.into_iter().all(|earlier| !self.can_branch(earlier, parts))
    }

    fn guards_hold(&mut self, parts: Parts, values: &[f64], context: &mut dyn Context) -> Result<bool, Stop> {
        for &row in &self.guards {
            let condition = parts.condition(row);
            evaluate(condition, &mut self.nodes, |slot| values[slot as usize], context)?;
            if !condition.holds(&self.nodes) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// A guess matters where an unknown stands inside a curve or a corner. A step finds the others from anywhere.
    fn describe(&mut self, index: usize, parts: Parts) -> Stuck {
        let space = self.space(index, parts);
        let (nearest, bends) = (space.nearest, space.tape.bending_unknowns());
        let block = &self.blocks[index];
        Stuck {
            rows: block.rows.clone(),
            unkept: Vec::new(),
            worst: nearest.map(|(row, gap)| (block.rows[row], gap)),
            guesses: block.slots.iter().zip(bends).filter(|(_, bends)| *bends).map(|(&slot, _)| slot).collect(),
        }
    }
}
