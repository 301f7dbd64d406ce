//! The quick half of all-different: a value that one member takes is removed from the others.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Shifted;
use crate::cell::finite::engine::{
    Cause, Event, Expense, Host, Interval, Outcome, Propagator, Side, Status, Store, Var, hash_key,
};

pub struct Different {
    /// Those whose values have not been dealt with come first, counted by the upper bound of `waiting`.
    members: Vec<Shifted>,
    waiting: Var,
    all_keep_gaps: bool,
}

/// A cause which says that a fixed variable has its value.
fn value_of(store: &mut Store, var: Var) -> Cause {
    match store.is(var, store.low(var)) {
        Some(flag) if store.is_spelled(var) => Cause::Flag(flag.var() as u32),
        _ => store.because(&Side::both(var).map(|side| store.known(side))),
    }
}

impl Different {
    pub fn new(store: &mut Store, members: Vec<Shifted>) -> Self {
        let all_keep_gaps = members.iter().all(|member| store.keeps_gaps(member.var));
        Self { waiting: store.add_whole(Interval::new(0.0, members.len() as f64)), members, all_keep_gaps }
    }

    /// A wide domain keeps no gaps, so its ends are moved past the taken values each time.
    fn step_over_taken(&self, store: &mut Store) -> Outcome {
        let mut takers = FxHashMap::default();
        for &Shifted { var, offset } in &self.members {
            if store.is_fixed(var)
                && let Some(rival) = takers.insert(hash_key(store.low(var) + offset), var)
            {
                let cause = value_of(store, rival);
                return store.remove_for(var, store.low(var), cause);
            }
        }
        for &Shifted { var, offset } in &self.members {
            for bound in [Store::low, Store::high] {
                while (2.0..f64::INFINITY).contains(&store.size(var))
                    && let Some(&taker) = takers.get(&hash_key(bound(store, var) + offset))
                {
                    let cause = value_of(store, taker);
                    store.remove_for(var, bound(store, var), cause)?;
                }
            }
        }
        Ok(())
    }
}

impl Propagator for Different {
    fn watches(&self) -> SmallVec<[Event; 4]> {
        let event = if self.all_keep_gaps { Event::Fixed } else { Event::Removal };
        self.members.iter().map(|member| event(member.var)).collect()
    }

    fn expense(&self) -> Expense {
        Expense::Low
    }

    fn propagate(&mut self, store: &mut Store, host: &mut Host) -> Outcome<Status> {
        let mut waiting = store.high(self.waiting) as usize;
        for position in (0..waiting).rev() {
            let Shifted { var, offset } = self.members[position];
            if store.is_fixed(var) {
                waiting -= 1;
                self.members.swap(position, waiting);
                host.spend(2 * waiting)?;
                let (taken, cause) = (store.low(var) + offset, value_of(store, var));
                let others = &self.members[..waiting];
                others.iter().try_for_each(|other| store.remove_for(other.var, taken - other.offset, cause))?;
            }
        }
        store.set_high(self.waiting, waiting as f64)?;
        if !self.all_keep_gaps {
            self.step_over_taken(store)?;
        }
        Ok(Status::Watching)
    }
}
