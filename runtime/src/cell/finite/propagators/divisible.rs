//! In a whole sum that is 0, what divides the open terms must divide the rest. Ranges never show that `2 * a + 2 * b` is even.

use smallvec::SmallVec;

use crate::cell::finite::denominator::common_factor;
use crate::cell::finite::engine::{Event, Expense, Host, Outcome, Propagator, Status, Store, Var};

/// The sum is exact.
pub struct Divisible {
    pub terms: SmallVec<[(f64, Var); 3]>,
    pub constant: f64,
}

impl Propagator for Divisible {
    fn watches(&self) -> SmallVec<[Event; 4]> {
        self.terms.iter().map(|term| Event::Fixed(term.1)).collect()
    }

    fn expense(&self) -> Expense {
        Expense::High
    }

    fn propagate(&mut self, store: &mut Store, _: &mut Host) -> Outcome<Status> {
        let factor = common_factor(self.terms.iter().filter(|term| !store.is_fixed(term.1)).map(|term| term.0));
        if factor <= 1.0 {
            return Ok(Status::Watching);
        }
        let others = || self.terms.iter().filter(|term| term.0 % factor != 0.0);
        if (self.constant + others().map(|term| term.0 * store.low(term.1)).sum::<f64>()) % factor != 0.0 {
            let mut reasons = Vec::new();
            others().for_each(|term| store.describe_now(term.1, &mut reasons));
            store.refute(&reasons)?;
        }
        Ok(Status::Watching)
    }
}
