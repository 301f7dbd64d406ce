//! What a cell keeps from one search to the next.

use rustc_hash::FxHashMap;

use super::rewrite::part_of;
use super::{Answer, Problem};
use crate::cell::{Goal, Row, Slot};
use crate::expr::{Expr, Function, Node, Variadic};

/// An edit solves twice, and often leads back to the state before it.
const MOST_PROOFS: usize = 4;

#[derive(Default)]
pub struct Memory {
    pub(super) answer: Answer,
    /// By row.
    pub(super) limits: FxHashMap<u32, TimeLimit>,
    /// The oldest first, but for the one that held least, which is kept longest.
    proofs: Vec<Proof>,
}

/// The operands of a [`Function::Within`] after its objective.
pub struct TimeLimit {
    pub seconds: f64,
    pub label: Vec<f64>,
}

/// What a search showed about the strongest wish. Further rows and further pins cannot lower its floor.
pub struct Proof {
    pub row: u32,
    /// The inputs and the pinned slots, with their values.
    pub held: Vec<(u32, f64)>,
    pub floor: f64,
    pub solution: Vec<f64>,
}

impl Memory {
    pub fn answer(&self) -> &Answer {
        &self.answer
    }

    /// Takes the time limit off an objective that is to be row `number`, so that no solver need know of it.
    pub fn take_limit(&mut self, number: u32, row: &mut Row) {
        let Goal::Minimize(expr) = &mut row.goal else { return };
        let Some((Function::Within, &[objective, ref rest @ ..])) = expr.node(expr.root()).function() else { return };
        let constant = |&id: &u32| if let Node::Const(value) = *expr.node(id) { value } else { f64::NAN };
        if let [seconds, label @ ..] = &rest.iter().map(constant).collect::<Vec<_>>()[..] {
            self.limits.insert(number, TimeLimit { seconds: *seconds, label: label.to_vec() });
        }
        *expr = part_of(expr, objective);
    }

    pub fn forget_row(&mut self, number: u32) {
        self.limits.remove(&number);
        self.proofs.clear();
    }

    /// The least that a row can cost while these slots are held, as far as earlier searches showed.
    pub(super) fn floor(&self, row: u32, held: &[(u32, f64)]) -> f64 {
        let is_held = |it: &(u32, f64)| held.binary_search_by_key(&it.0, |it| it.0).is_ok_and(|at| held[at].1 == it.1);
        let holding = self.proofs.iter().filter(|proof| proof.row == row && proof.held.iter().all(is_held));
        holding.fold(f64::NEG_INFINITY, |floor, proof| floor.max(proof.floor))
    }

    /// Solutions that were good for a row. They may no longer hold.
    pub(super) fn solutions(&self, row: u32) -> impl Iterator<Item = &[f64]> {
        self.proofs.iter().rev().filter(move |proof| proof.row == row).map(|proof| &proof.solution[..])
    }

    pub(super) fn remember(&mut self, proof: Proof) {
        self.proofs.retain(|known| (known.row, &known.held) != (proof.row, &proof.held));
        if self.proofs.len() == MOST_PROOFS {
            let widest = (0..MOST_PROOFS).rev().min_by_key(|&position| self.proofs[position].held.len());
            self.proofs.remove(usize::from(widest == Some(0)));
        }
        self.proofs.push(proof);
    }
}

impl Problem<'_> {
    /// The inputs and pinned slots with their values, ascending. None if they do not say all that the rows depend on,
    /// because a function of the host's may read anything.
    pub(super) fn held(&self, pinned: &[u32]) -> Option<Vec<(u32, f64)>> {
        let is_call = |node: &Node| {
            node.function().is_none() && matches!(node, Node::Variadic(parts) if matches!(parts.0, Variadic::Call(_)))
        };
        let mut nodes = self.rows.iter().flatten().flat_map(|row| row.goal.expressions()).flat_map(Expr::nodes);
        let inputs = (0..).zip(self.slots).filter(|(_, slot)| **slot == Slot::Input).map(|(slot, _)| slot);
        let mut held: Vec<u32> = inputs.chain(pinned.iter().copied()).collect();
        held.sort_unstable();
        (!nodes.any(is_call)).then(|| held.into_iter().map(|slot| (slot, self.values[slot as usize])).collect())
    }
}
