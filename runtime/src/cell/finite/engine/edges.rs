//! Distances between two whole numbers, each perhaps under a condition. Schedules are made of little else, so the engine
//! carries bounds along them itself.

use super::{Atom, Cause, Engine, Outcome, Side, Store};

/// `to >= from + gap` while `condition` holds.
#[derive(Clone, Copy)]
pub struct Edge {
    pub condition: Atom,
    pub from: Side,
    pub to: Side,
    pub gap: f64,
}

impl Edge {
    #[inline(always)]
    pub(super) fn propagate(&self, number: u32, store: &mut Store) -> Outcome {
        let wanted = self.to.at_least(store.least(self.from) + self.gap);
        if store.is_true(wanted) {
            Ok(())
        } else if store.is_true(self.condition) {
            store.set(wanted, Cause::Edge(number))
        } else if store.is_false(wanted) {
            store.set(self.condition.negated(), Cause::BlockedEdge(number))
        } else {
            Ok(())
        }
    }

    /// Why it made `atom` true.
    pub(super) fn explain(&self, atom: Atom, store: &Store, atoms: &mut Vec<Atom>) {
        let just_below = -store.rounded(atom.negated()).bound;
        atoms.extend([self.condition, self.from.at_least(just_below + 1.0 - self.gap)]);
    }

    /// Why its condition was false at position `at`.
    pub(super) fn explain_blocked(&self, store: &Store, at: usize, atoms: &mut Vec<Atom>) {
        let (from, to) = (store.known_at(self.from, at), store.known_at(self.to.flipped(), at));
        let spare = from.bound + self.gap + to.bound - 1.0;
        // The later of the two bounds is the one worth weakening.
        let is_from_later = store.change_before(from.side, at) > store.change_before(to.side, at);
        let (later, earlier) = if is_from_later { (from, to) } else { (to, from) };
        atoms.extend([later.side.at_least(later.bound - spare), earlier]);
    }
}

impl Engine {
    /// Adds an edge for good. No level may be open, and the condition is on a variable over 0 and 1.
    pub fn post_edge(&mut self, edge: Edge) {
        if self.store.is_false(edge.condition) {
            return;
        }
        for edge in [edge, Edge { from: edge.to.flipped(), to: edge.from.flipped(), ..edge }] {
            let number = self.edges.len() as u32;
            self.edges.push(edge);
            self.listeners.of(edge.from).edges.push((number, edge));
            if !self.store.is_true(edge.condition) {
                self.listeners.of(edge.condition.side).edges.push((number, edge));
            }
        }
    }
}
