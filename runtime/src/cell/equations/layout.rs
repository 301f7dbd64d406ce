//! Which row decides which unknown under one order of wishes, and the blocks that this makes.

use std::collections::BTreeSet;

use super::workspace::{Attempt, Workspace};
use crate::cell::algebra::NONE;
use crate::cell::structure::Matching;
use crate::cell::system::Parts;
use crate::cell::{Context, Entry, Goal, Slot};
use crate::expr::{Binary, Expr, Node, NodeId};
use crate::invert::invert;

/// Equations that must be solved together, and as many unknowns.
pub struct Block {
    pub rows: Vec<u32>,
    /// The keenest to keep its value first.
    pub slots: Vec<u32>,
    pub formula: Option<Expr>,
    pub limits: Vec<Limit>,
}

/// A required row that keeps one unknown above or below something that no unknown decides.
pub struct Limit {
    /// Its position in the block.
    pub unknown: usize,
    pub row: u32,
    pub side: NodeId,
    pub is_upper: bool,
}

pub struct Layout {
    pub blocks: Vec<Block>,
    spaces: Vec<Option<Box<Workspace>>>,
    /// By slot, the row that is solved for it, or its own stay.
    pub deciders: Vec<Option<Entry>>,
    pub pinned: Vec<u32>,
    /// The rows that decide nothing, and must hold for the blocks' answer to be the best.
    pub guards: Vec<u32>,
    /// An objective has a say, so the blocks can give only a point to start from.
    pub has_objective: bool,
    /// In the last solve, some block of straight pieces may have had another root.
    pub had_several_roots: bool,
    pub nodes: Vec<f64>,
}

pub fn is_equation(goal: &Goal) -> bool {
    matches!(goal, Goal::Holds(expr) if matches!(expr.node(expr.root()), Node::Binary(Binary::Eq, ..)))
}

fn slots_of(goal: &Goal) -> impl Iterator<Item = u32> {
    let nodes = goal.expressions().flat_map(Expr::nodes);
    nodes.filter_map(|node| if let Node::Slot(slot) = node { Some(*slot) } else { None })
}

impl Layout {
    /// `None` where some unknown is left to itself.
    pub fn new(parts: Parts, pinned: &[u32], order: &[Entry]) -> Option<Self> {
        let mut is_open: Vec<bool> = parts.slots.iter().map(|slot| *slot != Slot::Input).collect();
        let mut deciders = vec![None; parts.slots.len()];
        for &slot in pinned {
            (is_open[slot as usize], deciders[slot as usize]) = (false, Some(Entry::Stay(slot)));
        }
        let (mut matching, mut accepted, mut guards) = (Matching::new(is_open.len()), Vec::new(), Vec::new());
        let required = (0..).zip(parts.rows).filter(|(_, row)| row.as_ref().is_some_and(|row| row.required));
        let (mut named, mut keenness, mut has_objective) = (Vec::new(), vec![NONE; is_open.len()], false);
        for (position, entry) in (0..).zip(required.map(|(row, _)| Entry::Row(row)).chain(order.iter().copied())) {
            let index = match entry {
                Entry::Stay(slot) => {
                    keenness[slot as usize] = position;
                    accepted.extend((is_open[slot as usize] && matching.add(&[slot])).then_some(entry));
                    continue;
                }
                Entry::Row(index) => index,
            };
            let Some(row) = &parts.rows[index as usize] else { continue };
            named.clear();
            named.extend(slots_of(&row.goal).filter(|&slot| is_open[slot as usize]));
            if is_equation(&row.goal) && matching.add(&named) {
                accepted.push(entry);
            } else if row.required || matching.has_freedom(&named) {
                match row.goal {
                    Goal::Holds(_) => guards.push(index),
                    _ => has_objective = true,
                }
            }
        }
        for slot in (0..is_open.len()).filter(|&slot| is_open[slot]) {
            deciders[slot] = Some(accepted[matching.owner(slot as u32)?]);
        }
        let row_of = |slot: u32| if let Some(Entry::Row(row)) = deciders[slot as usize] { Some(row) } else { None };
        let age = |slot: u32| if let Slot::Unknown { age } = parts.slots[slot as usize] { age } else { 0 };
        let mut blocks = Vec::new();
        matching.for_each_block(|slots| {
            let mut rows: Vec<u32> = slots.iter().filter_map(|&slot| row_of(slot)).collect();
            if !rows.is_empty() {
                let mut slots = slots.to_vec();
                slots.sort_by_key(|&slot| (keenness[slot as usize], age(slot), slot));
                rows.sort_unstable();
                let formula = if let [row] = rows[..] { invert(parts.condition(row), slots[0]) } else { None };
                blocks.push(Block { rows, slots, formula, limits: Vec::new() });
            }
        });
        let spaces = blocks.iter().map(|_| None).collect();
        let (pinned, nodes) = (pinned.to_vec(), Vec::new());
        let mut layout =
            Self { blocks, spaces, deciders, pinned, guards, has_objective, had_several_roots: false, nodes };
        layout.find_limits(parts);
        Some(layout)
    }

    fn find_limits(&mut self, parts: Parts) {
        let mut homes = vec![None; if self.guards.is_empty() { 0 } else { self.deciders.len() }];
        for (index, block) in self.blocks.iter().enumerate().filter(|_| !self.guards.is_empty()) {
            block.slots.iter().enumerate().for_each(|(at, &slot)| homes[slot as usize] = Some((index, at)));
        }
        for &row in &self.guards {
            let Some(stated) = parts.rows[row as usize].as_ref().filter(|it| it.required) else { continue };
            let condition = parts.condition(row);
            let Node::Binary(Binary::Le, low, high) = *condition.node(condition.root()) else { continue };
            if slots_of(&stated.goal).filter(|&slot| homes[slot as usize].is_some()).count() != 1 {
                continue;
            }
            for (own, side, is_upper) in [(low, high, true), (high, low, false)] {
                let is_shared = condition.nodes().iter().flat_map(Node::operands).filter(|&it| it == own).count() > 1;
                if let Node::Slot(slot) = *condition.node(own)
                    && let Some((block, unknown)) = homes[slot as usize].filter(|_| !is_shared)
                {
                    self.blocks[block].limits.push(Limit { unknown, row, side, is_upper });
                }
            }
        }
    }

    pub fn is_solved_for(&self, slot: usize) -> bool {
        matches!(self.deciders[slot], Some(Entry::Row(_)))
    }

    pub fn space(&mut self, block: usize, parts: Parts) -> &mut Workspace {
        self.spaces[block].get_or_insert_with(|| Box::new(Workspace::new(&self.blocks[block], parts)))
    }

    pub fn attempt<'a>(
        &'a mut self,
        block: usize,
        parts: Parts<'a>,
        values: &'a mut [f64],
        context: &'a mut dyn Context,
    ) -> Attempt<'a> {
        let (space, block) = (&mut self.spaces[block], &self.blocks[block]);
        let space = space.get_or_insert_with(|| Box::new(Workspace::new(block, parts)));
        Attempt { block, space, parts, values, context }
    }

    /// Whether a block may have several roots.
    pub fn can_branch(&mut self, block: usize, parts: Parts) -> bool {
        self.blocks[block].formula.is_none() && !self.space(block, parts).tape.degree.is_linear()
    }

    pub fn is_curved(&mut self, block: usize, parts: Parts) -> bool {
        self.blocks[block].formula.is_none() && self.space(block, parts).tape.degree.is_curved
    }

    /// The rows and stays that decide some slots, directly or through others.
    pub fn support(&self, parts: Parts, slots: &[u32]) -> Vec<Entry> {
        let (mut entries, mut waiting) = (BTreeSet::new(), slots.to_vec());
        while let Some(slot) = waiting.pop() {
            if let Some(&Some(entry)) = self.deciders.get(slot as usize)
                && entries.insert(entry)
                && let Entry::Row(row) = entry
            {
                waiting.extend(parts.rows[row as usize].iter().flat_map(|row| slots_of(&row.goal)));
            }
        }
        entries.into_iter().collect()
    }
}
