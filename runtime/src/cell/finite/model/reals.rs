//! Places the unknowns that are not finite. An equation defines some from the others; numeric cells find the rest.

use std::collections::VecDeque;

use super::sum::Content;
use super::translate::Translation;
use super::uses::Use;
use super::{Demands, Model, UNPLACED, Wish};
use crate::cell::finite::Problem;
use crate::cell::finite::engine::{Host, Interval, Outcome};
use crate::cell::finite::propagators::{Operation, Reals};
use crate::cell::finite::rewrite::{localized, map_goal, part_of, slots_in, slots_of};
use crate::cell::{Entry, Goal, Row};
use crate::expr::{Binary, Expr, Node};

/// Real unknowns that rows tie together, with the rows and wishes that name them.
#[derive(Default)]
struct Group {
    slots: Vec<u32>,
    rows: Vec<Row>,
    /// Stays go by the slots of the whole cell, and rows by their position in `rows`.
    order: Vec<Entry>,
    origins: Vec<u32>,
}

impl Model {
    fn unplaced(&self, slots: Vec<u32>) -> Vec<u32> {
        slots.into_iter().filter(|&slot| self.slots[slot as usize] == UNPLACED).collect()
    }

    /// Places each unknown that stands alone on one side of an equation whose other side is placed, and takes that
    /// equation out of `rows`.
    pub(super) fn place_defined(&mut self, rows: &mut Vec<(u32, &Expr)>, host: &mut Host) -> Outcome {
        if !self.slots.contains(&UNPLACED) {
            return Ok(());
        }
        let mut users = vec![Vec::new(); self.slots.len()];
        let mut missing = vec![0; rows.len()];
        for (position, &(_, expr)) in rows.iter().enumerate() {
            for slot in self.unplaced(slots_in([expr])) {
                users[slot as usize].push(position);
                missing[position] += 1;
            }
        }
        let mut ready: VecDeque<usize> = (0..rows.len()).filter(|&position| missing[position] == 1).collect();
        let mut defines = vec![false; rows.len()];
        while let Some(position) = ready.pop_front() {
            let Some((slot, formula)) = self.definition_in(rows[position].1) else { continue };
            self.define(slot, &formula, host)?;
            defines[position] = true;
            for &user in &users[slot as usize] {
                missing[user] -= 1;
                ready.extend((missing[user] == 1).then_some(user));
            }
        }
        let mut defines = defines.into_iter();
        rows.retain(|_| defines.next() == Some(false));
        Ok(())
    }

    fn definition_in(&self, expr: &Expr) -> Option<(u32, Expr)> {
        let Node::Binary(Binary::Eq, a, b) = *expr.node(expr.root()) else { return None };
        [(a, b), (b, a)].into_iter().find_map(|(alone, other)| match *expr.node(alone) {
            Node::Slot(slot) if self.slots[slot as usize] == UNPLACED => {
                let formula = part_of(expr, other);
                self.unplaced(slots_in([&formula])).is_empty().then_some((slot, formula))
            }
            _ => None,
        })
    }

    fn define(&mut self, slot: u32, formula: &Expr, host: &mut Host) -> Outcome {
        self.builder.exact = true;
        let part = (formula, &[formula.root()][..]);
        let var =
            Translation::new(&mut self.builder, host, &self.slots, part, Use::DEFINED)?.variable(formula.root())?;
        if !self.builder.exact {
            let slots = slots_in([formula]);
            self.evaluate_when_fixed(Operation::Value(localized(formula, &slots)), &slots, var);
        }
        self.slots[slot as usize] = var;
        Ok(())
    }

    /// Places all the other unknowns, with one numeric cell for each group of them.
    pub(super) fn place_free(&mut self, problem: &Problem, rows: &[(u32, &Expr)], demands: Demands) {
        let free = self.unplaced((0..self.slots.len() as u32).collect());
        if free.is_empty() {
            return;
        }
        let groups = self.groups(&free, rows, demands.wishes);
        let kept = |slot: u32| Some(problem.values[slot as usize]).filter(|value| !value.is_nan()).unwrap_or(0.0);
        for &slot in &free {
            self.slots[slot as usize] =
                self.builder.variable(Interval::ALL, Content::of(kept(slot)).or(Content::Reals));
            self.is_free[slot as usize] = true;
        }
        groups.iter().for_each(|group| self.note_undecided(group));
        let mut numbers = vec![0; self.slots.len()];
        for Group { slots, rows, order, origins } in groups {
            let named = slots_in(rows.iter().flat_map(|row| row.goal.expressions()));
            let inputs: Vec<u32> = named.into_iter().filter(|&slot| !self.is_free[slot as usize]).collect();
            (0..).zip(slots.iter().chain(&inputs)).for_each(|(number, &slot)| numbers[slot as usize] = number);
            let renumber =
                |entry| if let Entry::Stay(slot) = entry { Entry::Stay(numbers[slot as usize]) } else { entry };
            let unknown = |&slot: &u32| (self.slots[slot as usize], problem.slots[slot as usize], kept(slot));
            let row = |row: &Row| Row { goal: map_goal(&row.goal, |expr| expr.renumbered(&numbers)), ..*row };
            self.builder.engine.post(Reals {
                unknowns: slots.iter().map(unknown).collect(),
                inputs: inputs.iter().map(|&slot| self.slots[slot as usize]).collect(),
                rows: rows.iter().map(row).collect(),
                order: order.into_iter().map(renumber).collect(),
                origins,
                only_tests: demands.lenient,
            });
        }
    }

    /// Equations decide a group if there are as many as it has unknowns, and otherwise those that they settle one by one.
    fn note_undecided(&mut self, group: &Group) {
        let is_equation = |expr: &&Expr| matches!(expr.node(expr.root()), Node::Binary(Binary::Eq, ..));
        let required = group.rows.iter().filter(|row| row.required).flat_map(|row| row.goal.expressions());
        let mut equations: Vec<Vec<u32>> = required.filter(is_equation).map(|expr| slots_in([expr])).collect();
        if equations.len() >= group.slots.len() {
            return;
        }
        group.slots.iter().for_each(|&slot| self.is_decided[slot as usize] = false);
        loop {
            equations.iter_mut().for_each(|slots| slots.retain(|&slot| !self.is_decided[slot as usize]));
            let settled: Vec<Vec<u32>> = equations.extract_if(.., |slots| slots.len() == 1).collect();
            settled.iter().for_each(|slots| self.is_decided[slots[0] as usize] = true);
            if settled.is_empty() {
                return;
            }
        }
    }

    fn groups(&self, free: &[u32], rows: &[(u32, &Expr)], wishes: &[Wish]) -> Vec<Group> {
        let of_wish = |wish: &Wish| match *wish {
            Wish::Goal(goal, _) => slots_of(goal),
            Wish::Stay(slot) => vec![slot],
        };
        let named = rows.iter().map(|row| slots_in([row.1])).chain(wishes.iter().map(of_wish));
        let named: Vec<Vec<u32>> = named.map(|slots| self.unplaced(slots)).collect();
        let leaders = leaders(self.slots.len(), &named);
        let mut groups: Vec<Group> = self.slots.iter().map(|_| Group::default()).collect();
        let group_of = |slots: &Vec<u32>| slots.first().map(|&slot| leaders[slot as usize]);
        for (&(origin, expr), group) in rows.iter().zip(named.iter().map(group_of)) {
            let Some(group) = group.map(|group| &mut groups[group]) else { continue };
            group.rows.push(Row { goal: Goal::Holds(expr.clone()), required: true });
            group.origins.push(origin);
        }
        let mut has_stay = vec![false; self.slots.len()];
        for (wish, group) in wishes.iter().zip(named[rows.len()..].iter().map(group_of)) {
            let Some(group) = group.map(|group| &mut groups[group]) else { continue };
            match *wish {
                Wish::Goal(goal, _) => {
                    group.order.push(Entry::Row(group.rows.len() as u32));
                    group.rows.push(Row { goal: goal.clone(), required: false });
                }
                Wish::Stay(slot) => {
                    group.order.push(Entry::Stay(slot));
                    has_stay[slot as usize] = true;
                }
            }
        }
        for &slot in free {
            let group = &mut groups[leaders[slot as usize]];
            group.slots.push(slot);
            group.order.extend((!has_stay[slot as usize]).then_some(Entry::Stay(slot)));
        }
        groups.retain(|group| !group.slots.is_empty());
        groups
    }
}

/// For each of `count` slots, one that stands for all those that `ties` connect it to.
fn leaders(count: usize, ties: &[Vec<u32>]) -> Vec<usize> {
    let mut parents: Vec<usize> = (0..count).collect();
    let find = |parents: &mut [usize], mut slot: usize| {
        while parents[slot] != slot {
            parents[slot] = parents[parents[slot]];
            slot = parents[slot];
        }
        slot
    };
    for pair in ties.iter().flat_map(|slots| slots.windows(2)) {
        let (a, b) = (find(&mut parents, pair[0] as usize), find(&mut parents, pair[1] as usize));
        parents[b] = a;
    }
    (0..count).map(|slot| find(&mut parents, slot)).collect()
}
