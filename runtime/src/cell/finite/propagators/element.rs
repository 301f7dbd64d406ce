//! A result that equals the entry which an index picks from a row of variables.

use smallvec::SmallVec;

use super::same::{equate, may_be_equal};
use crate::cell::finite::engine::{Event, Expense, Host, Interval, Outcome, Propagator, Status, Store, Var};
use crate::cell::finite::rewrite::position_in;

pub struct Element {
    pub index: Var,
    pub entries: Vec<Var>,
    pub result: Var,
    /// Whether the index has to pick an entry. Otherwise one that does not leaves the result free.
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
    fn watches(&self) -> SmallVec<[(Var, Event); 4]> {
        self.entries.iter().chain([&self.index, &self.result]).map(|&var| (var, Event::Removal)).collect()
    }

    fn expense(&self) -> Expense {
        Expense::Medium
    }

    fn propagate(&mut self, store: &mut Store, _: &mut Host) -> Outcome<Status> {
        let indexes = Self::indexes(self.entries.len());
        if self.strict {
            store.narrow(self.index, indexes)?;
        }
        if store.size(self.index).is_infinite() {
            return Ok(Status::Watching);
        }
        let (mut kept, mut results) = (store.no_support(self.index), Interval::EMPTY);
        for index in store.values(self.index) {
            match self.entry(index) {
                Some(entry) if may_be_equal(store, entry, self.result) => {
                    store.support(self.index, &mut kept, index);
                    results = results.join(store.range(entry));
                }
                None if !self.strict => return Ok(Status::Watching),
                _ => {}
            }
        }
        store.keep(self.index, &kept)?;
        store.narrow(self.result, results)?;
        if let Some(entry) = self.entry(store.low(self.index)).filter(|_| store.is_fixed(self.index)) {
            equate(store, entry, self.result)?;
        }
        Ok(Status::Watching)
    }
}
