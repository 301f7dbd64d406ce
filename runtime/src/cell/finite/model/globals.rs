//! The constraints on whole lists: all-different, round trips, and tasks that share a machine or a capacity.
//!
//! Each has propagators of its own where it must hold. Under `not` or `or` it is taken apart, or tried on values.

use rustc_hash::FxHashMap;

use super::builder::Builder;
use super::translate::Translation;
use crate::cell::finite::engine::{Atom, EXACT_LIMIT, Interval, Outcome, Var, ceil, hash_key};
use crate::cell::finite::propagators::{
    Booking, Circuit, Connected, Cumulative, Different, Exclusive, Matching, Overload, Shifted, Task,
};
use crate::expr::{Function, NodeId};

/// More tasks than this get no variable for the order of each pair.
const MOST_TASKS_TO_PAIR: usize = 150;

/// Amounts that are fractions are counted in this many parts, rounded down.
const PARTS_OF_AN_AMOUNT: f64 = 1000.0;

impl Builder {
    pub fn all_different(&mut self, members: Vec<Shifted>) {
        self.add_group(members.clone());
        let different = Different::new(&mut self.engine.store, members);
        self.engine.post(different);
    }

    /// Adds what follows for a whole group from its members differing pair by pair.
    pub fn add_group(&mut self, members: Vec<Shifted>) {
        let store = &mut self.engine.store;
        let spelled = members.iter().filter(|member| store.spell_out(member.var, f64::INFINITY)).count();
        if spelled == members.len() {
            self.use_every_value(&members);
        }
        self.outline.distinct.push(members.clone());
        if members.len() > 2 {
            self.engine.post(Matching::new(members));
        }
    }

    /// Where there are only as many values as members, each value must go to one.
    fn use_every_value(&mut self, members: &[Shifted]) {
        let (store, mut positions, mut takers) = (self.store(), FxHashMap::default(), Vec::<Vec<Atom>>::new());
        for &Shifted { var, offset } in members {
            for value in store.values(var) {
                let position = *positions.entry(hash_key(value + offset)).or_insert(takers.len());
                if position == members.len() {
                    return;
                }
                takers.resize_with(takers.len().max(position + 1), Vec::new);
                takers[position].extend(store.is(var, value));
            }
        }
        takers.iter().for_each(|clause| self.engine.post_clause(clause));
    }

    fn one_at_a_time(&mut self, tasks: Vec<Task>, in_pairs: bool) {
        for (position, &task) in tasks.iter().enumerate().filter(|_| in_pairs) {
            tasks[..position].iter().for_each(|&earlier| self.order_tasks(earlier, task));
        }
        if tasks.len() > 2 {
            self.engine.post(Exclusive { tasks });
        }
    }

    fn share_capacity(&mut self, bookings: Vec<Booking>, capacity: Var) {
        let store = self.store();
        let is_large = |it: &&Booking| 2.0 * store.low(it.amount) > store.high(capacity) && store.low(it.length) > 0.0;
        let large = bookings.iter().filter(is_large).map(|it| Task { start: it.start, length: store.low(it.length) });
        let large: Vec<Task> = large.collect();
        let is_settled = large.len() == bookings.len()
            && store.is_fixed(capacity)
            && bookings.iter().all(|it| store.is_fixed(it.length) && store.high(it.amount) <= store.low(capacity));
        let in_pairs = is_settled && large.len() <= MOST_TASKS_TO_PAIR && are_distinct(&large);
        self.one_at_a_time(large, in_pairs);
        if !in_pairs {
            self.outline.booked.extend(bookings.iter().map(|booking| booking.start));
            self.engine.post(Overload { bookings: bookings.clone(), capacity });
            self.engine.post(Cumulative::new(self.store(), bookings, capacity));
        }
    }
}

fn are_distinct(tasks: &[Task]) -> bool {
    (0..tasks.len()).all(|position| tasks[..position].iter().all(|earlier| earlier.start != tasks[position].start))
}

impl Translation<'_, '_> {
    /// Makes a function of lists hold. Returns false if it still has to be tried on values.
    pub(super) fn require_global(&mut self, function: Function, operands: &[NodeId]) -> Outcome<bool> {
        let count = operands.len();
        match function {
            Function::Circuit => self.circuit(operands),
            Function::NoOverlap if count.is_multiple_of(2) => {
                let one = self.builder.constant(1.0);
                self.tasks(&operands[..count / 2], &operands[count / 2..], vec![one; count / 2], one)
            }
            Function::Cumulative if count % 3 == 1 => {
                let (starts, rest) = operands.split_at(count / 3);
                let (lengths, rest) = rest.split_at(count / 3);
                let fractions: Option<Vec<f64>> = rest.iter().map(|&id| self.constant(id)).collect();
                let fractions = fractions.filter(|all| all.iter().any(|amount| amount.fract() != 0.0));
                let mut amounts = match &fractions {
                    None => self.variables(rest.iter().copied())?,
                    Some(all) => {
                        // The capacity is rounded more generously than the amounts can be between them.
                        let generosity = |at: usize| if at + 1 == all.len() { 1e-6 * (at + 2) as f64 } else { 1e-6 };
                        let parts = |at: usize| (all[at] * PARTS_OF_AN_AMOUNT + generosity(at)).floor();
                        (0..all.len()).map(|at| self.builder.constant(parts(at))).collect()
                    }
                };
                let capacity = amounts.swap_remove(count / 3);
                Ok(self.tasks(starts, lengths, amounts, capacity)? && fractions.is_none())
            }
            _ => Ok(false),
        }
    }

    fn circuit(&mut self, operands: &[NodeId]) -> Outcome<bool> {
        let (mut next, count) = (self.variables(operands.iter().copied())?, operands.len());
        self.host.spend(20 * count.pow(2))?;
        for (stop, var) in next.iter_mut().enumerate() {
            let store = &mut self.builder.engine.store;
            // Every arc gets a flag, whatever else the operand could be.
            if count > 2 && !(store.is_whole(*var) && store.spell_out(*var, f64::INFINITY) && store.is_spelled(*var)) {
                let successor = self.builder.listed((0..count).map(|stop| stop as f64).collect());
                self.builder.engine.store.spell_out(successor, f64::INFINITY);
                self.builder.same(successor, std::mem::replace(var, successor).into(), Some(true));
            }
            let store = &mut self.builder.engine.store;
            match count {
                1 | 2 => store.fix(*var, (count - 1 - stop) as f64)?,
                _ => store
                    .narrow(*var, Interval::new(0.0, count as f64 - 1.0))
                    .and_then(|()| store.remove(*var, stop as f64))?,
            }
        }
        if count <= 2 {
            return Ok(true);
        }
        self.builder.all_different(next.iter().map(|&var| var.into()).collect());
        self.builder.outline.circuits.push(next.clone());
        self.builder.engine.post(Circuit { next: next.clone() });
        self.builder.engine.post(Connected { next });
        Ok(true)
    }

    fn tasks(&mut self, starts: &[NodeId], lengths: &[NodeId], amounts: Vec<Var>, capacity: Var) -> Outcome<bool> {
        self.host.spend(100 * starts.len() * starts.len().min(MOST_TASKS_TO_PAIR))?;
        let mut bookings = Vec::new();
        for ((&start, &length), amount) in starts.iter().zip(lengths).zip(amounts) {
            // Tasks start at whole times, so one is in the way for the whole of the unit that it ends in.
            let length = match self.constant(length) {
                Some(length) => self.builder.constant(ceil(length)),
                None => self.variable(length)?,
            };
            bookings.push(Booking { start: self.variable(start)?, length, amount });
        }
        let store = self.builder.store();
        let is_plain =
            |var: Var| store.is_whole(var) && store.range(var).reach() * (starts.len() + 4) as f64 <= EXACT_LIMIT;
        let is_amount = |var: Var| is_plain(var) && store.low(var) >= 0.0;
        if !is_amount(capacity)
            || !bookings.iter().all(|it| is_plain(it.start) && is_plain(it.length) && is_amount(it.amount))
        {
            return Ok(false);
        }
        bookings.retain(|it| store.high(it.length) > 0.0 && store.high(it.amount) > 0.0);
        self.builder.share_capacity(bookings, capacity);
        Ok(true)
    }
}
