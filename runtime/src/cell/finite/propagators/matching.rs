//! The thorough half of all-different: members that need all the values between them leave none for the others.
//!
//! Each member is matched to a value of its own. It can change to another member's value only if that member can move
//! on in turn, along a chain that ends at a free value or comes back to the first (Régin's filter).

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Shifted;
use crate::cell::finite::engine::{Atom, Event, Expense, Host, Outcome, Propagator, Side, Status, Store, hash_key};

/// Each time it finds nothing this often in a row, it sits out one more wake between runs, up to a limit.
const FRUITLESS_RUNS_FOR_A_REST: u32 = 3;
const LONGEST_REST: u32 = 30;

#[derive(Default)]
pub struct Matching {
    members: Vec<Shifted>,
    /// Each member's value in the last matching, which is where the next one starts.
    matched: Vec<f64>,
    /// The open members, fewest values first. The fields below speak of positions in this list.
    open: Vec<usize>,
    holder: FxHashMap<u64, usize>,
    /// For each member, a row of bits: those to whose values a chain from it leads, then one bit for a free value.
    reach: Vec<u64>,
    fruitless_runs: u32,
    rest: u32,
}

impl Matching {
    pub fn new(members: Vec<Shifted>) -> Self {
        Self { matched: vec![f64::NAN; members.len()], members, ..Self::default() }
    }

    /// Sorts the open members and counts those that could be in a group with no value to spare.
    fn count_crowded(&mut self, store: &Store) -> usize {
        let size = |member: usize| store.size(self.members[member].var);
        self.open.clear();
        self.open.extend((0..self.members.len()).filter(|&member| size(member) > 1.0));
        self.open.sort_unstable_by_key(|&member| size(member) as u64);
        let most = self.open.len().saturating_sub(1);
        (1..=self.open.len()).rev().find(|&count| size(self.open[count - 1]) <= count.min(most) as f64).unwrap_or(0)
    }

    fn values<'a>(&self, store: &'a Store, position: usize) -> impl Iterator<Item = f64> + use<'a> {
        let Shifted { var, offset } = self.members[self.open[position]];
        store.values(var).map(move |value| value + offset)
    }

    fn match_all(&mut self, store: &mut Store, host: &mut Host, count: usize) -> Outcome {
        self.holder.clear();
        let mut unmatched = SmallVec::<[usize; 16]>::new();
        for (position, &member) in self.open[..count].iter().enumerate() {
            let (Shifted { var, offset }, value) = (self.members[member], self.matched[member]);
            if !store.contains(var, value - offset)
                || *self.holder.entry(hash_key(value)).or_insert(position) != position
            {
                unmatched.push(position);
            }
        }
        unmatched.into_iter().try_for_each(|position| self.augment(store, host, position, count))
    }

    /// Finds a value for `start` by moving others along, breadth first.
    fn augment(&mut self, store: &mut Store, host: &mut Host, start: usize, count: usize) -> Outcome {
        let mut wanted_by = SmallVec::<[Option<usize>; 16]>::from_elem(None, count);
        let mut queue = SmallVec::<[usize; 16]>::from_elem(start, 1);
        let mut next = 0;
        while let Some(&position) = queue.get(next) {
            next += 1;
            host.spend(count)?;
            for mut value in self.values(store, position) {
                let Some(&holder) = self.holder.get(&hash_key(value)) else {
                    for mover in std::iter::successors(Some(position), |&mover| wanted_by[mover]) {
                        self.holder.insert(hash_key(value), mover);
                        value = std::mem::replace(&mut self.matched[self.open[mover]], value);
                    }
                    return Ok(());
                };
                if wanted_by[holder].is_none() {
                    wanted_by[holder] = Some(position);
                    queue.push(holder);
                }
            }
        }
        store.refute(&self.confinement(store, &queue))
    }

    /// That the members at these positions have no values but those that they are matched to between them.
    fn confinement(&self, store: &Store, group: &[usize]) -> Vec<Atom> {
        let mut atoms = Vec::new();
        let matched = group.iter().map(|&position| (self.matched[self.open[position]], position));
        let held = matched.filter(|(value, position)| self.holder.get(&hash_key(*value)) == Some(position));
        let mut values: Vec<f64> = held.map(|it| it.0).collect();
        values.sort_unstable_by(f64::total_cmp);
        let (Some(&lowest), Some(&highest)) = (values.first(), values.last()) else { return atoms };
        for &Shifted { var, offset } in group.iter().map(|&position| &self.members[self.open[position]]) {
            if !store.is_spelled(var) {
                store.describe_now(var, &mut atoms);
                continue;
            }
            atoms.extend([Side::of(var).at_least(lowest - offset), Side::of(var).at_most(highest - offset)]);
            let mut next = 0;
            for (value, flag) in store.flags(var).map(|it| (it.0 + offset, it.1)).take_while(|it| it.0 < highest) {
                while values[next] < value {
                    next += 1;
                }
                if value > lowest && values[next] != value {
                    atoms.push(Atom::off(flag));
                }
            }
        }
        atoms
    }

    /// Fills `reach`, whose rows are `width` words long, and closes it over chains.
    fn follow_chains(&mut self, store: &Store, host: &mut Host, count: usize, width: usize) -> Outcome {
        self.reach.clear();
        self.reach.resize(count * width, 0);
        for position in 0..count {
            for value in self.values(store, position) {
                let target = self.holder.get(&hash_key(value)).copied().unwrap_or(count);
                self.reach[position * width + target / 64] |= 1 << (target % 64);
                if target == count {
                    break;
                }
            }
        }
        for middle in 0..count {
            host.spend(count * width)?;
            for from in 0..count {
                if self.reaches(width, from, middle) {
                    (0..width).for_each(|word| self.reach[from * width + word] |= self.reach[middle * width + word]);
                }
            }
        }
        Ok(())
    }

    fn filter(&mut self, store: &mut Store, host: &mut Host) -> Outcome {
        host.spend(4 * self.members.len())?;
        let count = self.count_crowded(store);
        let width = count / 64 + 1;
        self.match_all(store, host, count)?;
        self.follow_chains(store, host, count, width)?;
        for holder in (0..count).filter(|&holder| !self.reaches(width, holder, count)) {
            let value = self.matched[self.open[holder]];
            let mut cause = None;
            for (position, &member) in self.open.iter().enumerate() {
                let Shifted { var, offset } = self.members[member];
                if position < count && self.reaches(width, holder, position) || !store.contains(var, value - offset) {
                    continue;
                }
                let cause = *cause.get_or_insert_with(|| {
                    let group: Vec<usize> = (0..count).filter(|&other| self.reaches(width, holder, other)).collect();
                    store.because(&self.confinement(store, &group))
                });
                store.remove_for(var, value - offset, cause)?;
            }
        }
        Ok(())
    }

    fn reaches(&self, width: usize, from: usize, to: usize) -> bool {
        self.reach[from * width + to / 64] >> (to % 64) & 1 == 1
    }
}

impl Propagator for Matching {
    fn watches(&self) -> SmallVec<[Event; 4]> {
        self.members.iter().map(|member| Event::Removal(member.var)).collect()
    }

    fn expense(&self) -> Expense {
        Expense::Medium
    }

    fn propagate(&mut self, store: &mut Store, host: &mut Host) -> Outcome<Status> {
        if self.rest > 0 {
            self.rest -= 1;
            return Ok(Status::Watching);
        }
        let fruitless_runs = std::mem::take(&mut self.fruitless_runs);
        let changes = store.changes().len();
        self.filter(store, host)?;
        if store.changes().len() == changes {
            self.fruitless_runs = fruitless_runs.saturating_add(1);
            self.rest = (fruitless_runs / FRUITLESS_RUNS_FOR_A_REST).min(LONGEST_REST);
        }
        Ok(Status::Watching)
    }
}
