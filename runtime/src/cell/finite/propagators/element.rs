//! A result that equals the entry which an index picks from a row of variables.

use smallvec::SmallVec;

use super::same::{equate, kept_apart};
use crate::cell::finite::engine::{Event, Expense, Host, Interval, Outcome, Propagator, Side, Status, Store, Var};
use crate::cell::finite::rewrite::position_in;

pub struct Element {
    pub index: Var,
    pub entries: Vec<Var>,
    pub result: Var,
    /// Whether the index has to pick an entry, and so lies within [`Element::indexes`]. Otherwise one that does not leaves the result free.
    pub strict: bool,
}

impl Element {
    /// The indexes that pick one of `count` entries, the negative ones from the end.
    pub fn indexes(count: usize) -> Interval {
        Interval::new(-(count as f64), count as f64 - 1.0)
    }

    fn entry(&self, index: f64) -> Option<Var> {
        position_in(index, self.entries.len()).map(|position| self.entries[position])
    }
}

impl Propagator for Element {
    fn watches(&self) -> SmallVec<[Event; 4]> {
        self.entries.iter().chain([&self.index, &self.result]).map(|&var| Event::Removal(var)).collect()
    }

    fn expense(&self) -> Expense {
        Expense::Medium
    }

    fn propagate(&mut self, store: &mut Store, _: &mut Host) -> Outcome<Status> {
        if store.size(self.index).is_infinite() {
            return Ok(Status::Watching);
        }
        let mut choices = SmallVec::<[(f64, Option<Var>); 16]>::new();
        for index in store.values(self.index) {
            match self.entry(index) {
                None if !self.strict => return Ok(Status::Watching),
                entry => choices.push((index, entry)),
            }
        }
        for &(index, entry) in &choices {
            if let Some(reasons) = entry.map_or(Some(Vec::new()), |it| kept_apart(store, it, self.result.into())) {
                let cause = store.because(&reasons);
                store.remove_for(self.index, index, cause)?;
            }
        }
        let entries: SmallVec<[Var; 16]> = store.values(self.index).filter_map(|index| self.entry(index)).collect();
        let index_left = |store: &Store| {
            let mut reasons = Vec::new();
            store.describe_now(self.index, &mut reasons);
            reasons
        };
        if let &[entry] = &entries[..] {
            equate(store, entry, self.result.into(), &index_left(store))?;
        }
        for side in [Side::of, Side::negative] {
            let least = entries.iter().fold(f64::INFINITY, |least, &entry| store.least(side(entry)).min(least));
            if least > store.least(side(self.result)) {
                let mut reasons = index_left(store);
                reasons.extend(entries.iter().map(|&entry| side(entry).at_least(least)));
                store.imply(side(self.result).at_least(least), &reasons)?;
            }
        }
        Ok(Status::Watching)
    }
}
