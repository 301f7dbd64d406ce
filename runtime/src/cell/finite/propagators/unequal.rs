//! A sum of whole numbers that is not 0 while a condition holds.

use smallvec::SmallVec;

use crate::cell::finite::engine::{Atom, Event, Expense, Host, Outcome, Propagator, Side, Status, Store, Var};

pub struct Unequal {
    pub condition: Atom,
    pub terms: SmallVec<[(f64, Var); 3]>,
    pub constant: f64,
}

impl Unequal {
    /// The values of the variables that are fixed.
    fn reasons(&self, store: &Store) -> Vec<Atom> {
        let mut atoms = Vec::new();
        self.terms.iter().filter(|term| store.is_fixed(term.1)).for_each(|term| store.describe_now(term.1, &mut atoms));
        atoms
    }
}

impl Propagator for Unequal {
    fn watches(&self) -> SmallVec<[Event; 4]> {
        let bounds = self.terms.iter().flat_map(|term| Side::both(term.1));
        bounds.chain([self.condition.side]).map(Event::Rise).collect()
    }

    fn expense(&self) -> Expense {
        Expense::Low
    }

    fn propagate(&mut self, store: &mut Store, _: &mut Host) -> Outcome<Status> {
        if store.is_false(self.condition) {
            return Ok(Status::Done);
        }
        let (mut open, mut rest) = (None, self.constant);
        for &(coefficient, var) in &self.terms {
            match open {
                _ if store.is_fixed(var) => rest += coefficient * store.low(var),
                Some(_) => return Ok(Status::Watching),
                None => open = Some((coefficient, var)),
            }
        }
        match open {
            None if rest == 0.0 => store.imply(self.condition.negated(), &self.reasons(store))?,
            Some((coefficient, var)) if rest % coefficient == 0.0 && store.contains(var, -rest / coefficient) => {
                if store.is_true(self.condition) {
                    let cause = store.because(&[self.reasons(store), vec![self.condition]].concat());
                    store.remove_for(var, -rest / coefficient, cause)?;
                }
                return Ok(Status::Watching);
            }
            _ => {}
        }
        Ok(Status::Done)
    }
}
