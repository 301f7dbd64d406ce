//! Cuts a set of entries that cannot all hold down to one from which none can be spared.

use super::Problem;
use super::engine::{Host, Outcome, survived};
use super::model::{Demands, Domain, Model};
use super::search::{Finding, Search};
use crate::cell::{Entry, Stop};

/// Dropping a row can make a proof far harder. One trial may take this much work, plus a multiple of the first proof's.
const WORK_OF_A_TRIAL: u64 = 20_000_000;
const TRIAL_TO_PROOF: u64 = 4;

/// All the trials together may take this many times the allowance of one. What is untried by then stays in the set.
const TRIALS_AT_FULL_ALLOWANCE: u64 = 20;

/// Adds to a model whatever else a trial asks of it, given the entries that are left.
pub type Extra<'a> = &'a dyn Fn(&mut Model, &[Entry], &mut Host) -> Outcome;

pub struct Trials<'a> {
    problem: &'a Problem<'a>,
    extra: Extra<'a>,
    lenient: bool,
    allowance: u64,
    deadline: u64,
}

impl<'a> Trials<'a> {
    pub fn new(problem: &'a Problem<'a>, extra: Extra<'a>, host: &Host) -> Self {
        let allowance = WORK_OF_A_TRIAL + TRIAL_TO_PROOF * host.work;
        Self { problem, extra, lenient: true, allowance, deadline: host.work + TRIALS_AT_FULL_ALLOWANCE * allowance }
    }

    /// The entries are known to clash, though perhaps only through a check on a real unknown.
    pub fn minimal_conflict(mut self, entries: Vec<Entry>, host: &mut Host) -> Result<Vec<Entry>, Stop> {
        self.lenient = self.clash(&entries, host)?;
        self.shrink(entries, host)
    }

    /// Whether the entries are shown to clash within the allowance.
    pub fn clash(&self, entries: &[Entry], host: &mut Host) -> Result<bool, Stop> {
        let is_fact = |entry: &Entry| !matches!(*entry, Entry::Row(row) if !self.problem.row(row).required);
        let facts: Vec<Entry> = entries.iter().copied().filter(is_fact).collect();
        (host.allowance, host.gave_up) = (host.work + self.allowance, None);
        let model = Model::new(self.problem, Demands { facts: &facts, wishes: &[], lenient: self.lenient }, host);
        let model = model.and_then(|mut model| {
            (self.extra)(&mut model, entries, host)?;
            model.engine().propagate(host).map(|()| model)
        });
        let finding = match survived(model)? {
            Some(model) => Search::new(model, self.problem, &[]).find(None, host)?,
            None => Finding::Nothing,
        };
        Ok(matches!(finding, Finding::Nothing) && host.gave_up.is_none())
    }

    /// Tries to drop the entries in blocks, halving a block that is needed. Later entries are dropped first. Domains
    /// are left until last, since a row says less of a slot that is no longer finite.
    pub fn shrink(&self, entries: Vec<Entry>, host: &mut Host) -> Result<Vec<Entry>, Stop> {
        let is_domain = |position: &usize| match entries[*position] {
            Entry::Row(row) => Domain::stated_by(self.problem.row(row), self.problem.slots).is_some(),
            Entry::Stay(_) => false,
        };
        let (domains, others): (Vec<usize>, Vec<usize>) = (0..entries.len()).partition(is_domain);
        let mut is_kept = vec![true; entries.len()];
        let kept = |is_kept: &[bool]| -> Vec<Entry> {
            entries.iter().zip(is_kept).filter(|pair| *pair.1).map(|pair| *pair.0).collect()
        };
        let mut blocks = vec![&domains[..], &others[..]];
        while let Some(block) = blocks.pop().filter(|_| host.work < self.deadline) {
            block.iter().for_each(|&position| is_kept[position] = false);
            if !block.is_empty() && !self.clash(&kept(&is_kept), host)? {
                block.iter().for_each(|&position| is_kept[position] = true);
                if block.len() > 1 {
                    blocks.extend(<[_; 2]>::from(block.split_at(block.len() / 2)));
                }
            }
        }
        Ok(kept(&is_kept))
    }
}
