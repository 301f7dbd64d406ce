//! The quick half of all-different: a value that one member takes is removed from the others.

use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::Shifted;
use crate::cell::finite::engine::{
    Event, Expense, Halt, Host, Interval, Outcome, Propagator, Status, Store, Var, hash_key,
};

pub struct Different {
    /// Those whose values have not been dealt with come first, counted by the upper bound of `waiting`.
    members: Vec<Shifted>,
    waiting: Var,
    all_allow_gaps: bool,
}

impl Different {
    pub fn new(store: &mut Store, members: Vec<Shifted>) -> Self {
        let waiting = store.add_real(Interval::new(0.0, members.len() as f64));
        Self { all_allow_gaps: members.iter().all(|member| store.allows_gaps(member.var)), members, waiting }
    }

    /// A member that cannot have gaps forgets removals, so its bounds are moved past the taken values each time.
    fn step_over_taken(&self, store: &mut Store) -> Outcome {
        let mut taken = FxHashSet::default();
        for member in self.members.iter().filter(|member| store.is_fixed(member.var)) {
            if !taken.insert(hash_key(store.low(member.var) + member.offset)) {
                return Err(Halt::Fail);
            }
        }
        for &Shifted { var, offset } in &self.members {
            for bound in [Store::low, Store::high] {
                while (2.0..f64::INFINITY).contains(&store.size(var))
                    && taken.contains(&hash_key(bound(store, var) + offset))
                {
                    store.remove(var, bound(store, var))?;
                }
            }
        }
        Ok(())
    }
}

impl Propagator for Different {
    fn watches(&self) -> SmallVec<[(Var, Event); 4]> {
        let event = if self.all_allow_gaps { Event::Fixed } else { Event::Bounds };
        self.members.iter().map(|member| (member.var, event)).collect()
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
                host.spend(waiting)?;
                let taken = store.low(var) + offset;
                self.members[..waiting].iter().try_for_each(|other| store.remove(other.var, taken - other.offset))?;
            }
        }
        store.set_high(self.waiting, waiting as f64)?;
        if !self.all_allow_gaps {
            self.step_over_taken(store)?;
        }
        Ok(Status::Watching)
    }
}
