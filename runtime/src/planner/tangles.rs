//! Keeps cycles from passing through a read-only input or a procedure, as no cell could solve those.
//!
//! What could only be enforced by closing such a cycle is *thwarted*, and the variables that make it so are *tangled*.
//! Walkabout strengths know nothing of cycles, so it is tried again when something on a tangled variable gives way.

use rustc_hash::FxHashSet;

use super::peeling::{Peeled, Peeling};
use super::{Planner, Root, constraints_in};
use crate::constraint::Role;
use crate::failure::Conflict;
use crate::graph::{ConstraintId, Graph, Node, Undo, VariableId};
use crate::host::Host;
use crate::strength::Strength;

impl Planner {
    /// Applies the vine that was found, unless that closes such a cycle. Then other directions may have to turn too.
    pub(super) fn apply_carefully(&mut self, graph: &mut Graph, root: Root, strength: Strength, host: &mut dyn Host) {
        let (journal_length, waiting) = (graph.journal.len(), std::mem::take(&mut graph.pending));
        self.vine.apply(graph, &mut self.displaced);
        self.vine.members().iter().for_each(|&id| self.sorter.seed(Node::Constraint(id)));
        self.sorter.sort(graph, false, &mut self.order);
        let is_sound = !self.order.groups().any(|it| it.len() > 1 && passes_read_only(graph, &constraints_in(it)));
        let added = std::mem::replace(&mut graph.pending, waiting);
        if is_sound {
            return graph.pending.append(added);
        }
        graph.undo_to(journal_length, host);
        self.displaced.clear();
        match Peeling::around(graph, root, strength).finish() {
            Peeled::Core(core) => {
                graph.thwart(root, &core);
                graph.note_unenforced(root, strength);
            }
            Peeled::Directions(methods, variables) => self.redirect(graph, methods, &variables, strength),
        }
    }

    fn redirect(
        &mut self,
        graph: &mut Graph,
        mut methods: Vec<(ConstraintId, u32)>,
        variables: &[VariableId],
        strength: Strength,
    ) {
        for &variable in variables {
            if let Some(weaker) = graph.determinant(variable).filter(|&it| graph.constraints[it].strength() < strength)
            {
                graph.revoke(weaker);
                self.displaced.push(Root::Constraint(weaker));
            }
        }
        methods.retain(|&(id, method)| !graph.is_selected(id, method));
        graph.select(methods.iter().copied());
        methods.into_iter().for_each(|(id, _)| graph.reroute(id));
    }

    /// Proposes again all that may have been thwarted by something that has since given way.
    pub(super) fn untangle(&mut self, graph: &mut Graph) {
        while let Some(variable) = graph.pending.untangled.pop() {
            if !graph.variables[variable].standing.tangled {
                continue;
            }
            self.careful = true;
            graph.restand(variable, |standing| (standing.tangled, standing.thwarted) = (false, false));
            self.propose(graph, Root::Stay(variable));
            for id in graph.users(variable).collect::<Vec<_>>() {
                graph.set_thwarted(id, false);
                graph.note_giving_way(id);
                self.propose(graph, Root::Constraint(id));
            }
        }
    }
}

impl Graph {
    fn thwart(&mut self, root: Root, core: &[ConstraintId]) {
        for &id in core {
            for operand in self.constraints[id].operands().to_vec() {
                let is_root = root == Root::Stay(operand.variable);
                self.restand(operand.variable, |it| (it.tangled, it.thwarted) = (true, it.thwarted || is_root));
                self.bump(operand.variable);
            }
        }
        if let Root::Constraint(id) = root {
            self.set_thwarted(id, true);
        }
    }

    pub fn set_thwarted(&mut self, id: ConstraintId, thwarted: bool) {
        if std::mem::replace(&mut self.constraints[id].thwarted, thwarted) != thwarted {
            self.record(Undo::Thwarted(id, !thwarted));
        }
    }

    /// Called when a constraint stops being enforced, or reads other variables than it did.
    pub fn note_giving_way(&mut self, id: ConstraintId) {
        let operands = self.constraints[id].operands().iter().map(|operand| operand.variable);
        self.pending.untangled.extend(operands.filter(|&it| self.variables[it].standing.tangled));
    }

    /// Whether a cell found a conflict only because something in it is thwarted.
    pub fn is_due_to_a_cycle(&self, conflict: &Conflict) -> bool {
        let is_thwarted = |variable: VariableId| self.variables[variable].standing.thwarted;
        let mut constraints = conflict.constraints.iter().map(|&id| &self.constraints[id]);
        conflict.edits.iter().copied().any(is_thwarted)
            || constraints.any(|it| it.thwarted || (it.role == Role::Stay && it.movable().any(is_thwarted)))
    }

    /// The constraints of the cycle that kept this one, or the pin on one of its outputs, from being enforced.
    pub fn thwarting_cycle(&self, id: ConstraintId) -> Option<Vec<ConstraintId>> {
        let is_thwarted = |output| self.is_pinned(output) && self.variables[output].standing.thwarted;
        if !self.constraints[id].thwarted && !self.outputs(id).any(|(_, output)| is_thwarted(output)) {
            return None;
        }
        let (mut cycle, mut seen, mut next) = (vec![id], FxHashSet::from_iter([id]), 0);
        while let Some(&id) = cycle.get(next) {
            next += 1;
            let operands = self.constraints[id].operands().iter().map(|operand| operand.variable);
            let holders =
                operands.filter(|&it| self.variables[it].standing.tangled).filter_map(|it| self.determinant(it));
            cycle.extend(holders.filter(|&holder| seen.insert(holder)));
        }
        Some(cycle)
    }
}

/// Whether a cycle passes through a read-only input or a procedure.
pub(super) fn passes_read_only(graph: &Graph, cycle: &[ConstraintId]) -> bool {
    let members: FxHashSet<_> = cycle.iter().copied().collect();
    cycle.iter().map(|&id| &graph.constraints[id]).any(|stated| {
        let mut inputs = stated.operands().iter().filter(|operand| operand.read_only);
        stated.role == Role::Procedure
            || inputs.any(|input| graph.determinant(input.variable).is_some_and(|holder| members.contains(&holder)))
    })
}
