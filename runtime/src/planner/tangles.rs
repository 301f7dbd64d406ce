//! Keeps cycles from passing through a read-only input or a procedure, as no cell could solve those.
//!
//! What could only be enforced by closing such a cycle is *thwarted*, and the variables that make it so are *tangled*.
//! Walkabout strengths know nothing of cycles, so it is tried again when something on a tangled variable gives way.

use rustc_hash::FxHashSet;

use super::peeling::{Peeled, Peeling};
use super::sifting::Sieve;
use super::{Planner, Root, constraints_in};
use crate::constraint::Role;
use crate::failure::Conflict;
use crate::graph::{ConstraintId, Graph, Task, Undo, VariableId};
use crate::host::Host;
use crate::strength::Strength;

/// Up to this many constraints, it is quicker to find out by trying.
pub(super) const SMALL_TANGLE: usize = 16;

impl Planner {
    /// Applies the vine that was found, unless that closes such a cycle. Then other directions may have to turn too.
    pub(super) fn apply_carefully(&mut self, graph: &mut Graph, root: Root, strength: Strength, host: &mut dyn Host) {
        let (journal_length, waiting) = (graph.journal.len(), std::mem::take(&mut graph.pending));
        self.vine.apply(graph, &mut self.displaced);
        self.vine.members().iter().for_each(|&id| self.sorter.seed(Task::Constraint(id)));
        self.sorter.sort(graph, false, &mut self.order);
        self.work += self.order.nodes().len();
        let is_sound = !self.order.groups().any(|it| it.len() > 1 && passes_read_only(graph, &constraints_in(it)));
        let added = std::mem::replace(&mut graph.pending, waiting);
        if is_sound {
            return graph.pending.append(added);
        }
        graph.undo_to(journal_length, host);
        self.displaced.clear();
        self.enforce_by_peeling(graph, root, strength);
    }

    /// Enforces the root if any directions allow that, and otherwise thwarts it.
    pub(super) fn enforce_by_peeling(&mut self, graph: &mut Graph, root: Root, strength: Strength) {
        self.careful = true;
        let peeling = Peeling::around(graph, root, strength);
        self.work += peeling.size();
        match peeling.finish() {
            Peeled::Core(core) => {
                graph.thwart(root, &core);
                self.displaced_by_cycles.note(graph, root, &core);
                graph.note_unenforced(root, strength);
                if core.len() > SMALL_TANGLE {
                    self.thwart_weaker_stays(graph, &core, strength);
                }
            }
            Peeled::Directions(methods, variables) => self.redirect(graph, methods, &variables, strength),
        }
    }

    /// Spares each of the stays around a large core a search of its own.
    fn thwart_weaker_stays(&mut self, graph: &mut Graph, core: &[ConstraintId], strength: Strength) {
        let is_enforced = |id: &&ConstraintId| graph.constraints[**id].line.is_some();
        let Some(&first) = core.iter().find(is_enforced) else { return };
        let (members, variables) = Peeling::scope(graph, first, strength);
        let has_a_chance = |&variable: &VariableId| {
            let hold = &graph.variables[variable].hold;
            let is_weaker = hold.stay < strength && !hold.stay.is_required();
            is_weaker && !hold.thwarted && graph.walkabout(variable) < hold.stay
        };
        let candidates: Vec<u32> = (0..).zip(&variables).filter(|it| has_a_chance(it.1)).map(|it| it.0).collect();
        let Some(sieve) = Sieve::new(graph, &members, &variables).filter(|_| candidates.len() > 1) else { return };
        self.work += members.len();
        let needed = sieve.needed(&candidates);
        if !needed.is_empty() {
            graph.tangle(&members);
        }
        for variable in needed.into_iter().map(|position| variables[position as usize]) {
            graph.set_hold(variable, |hold| hold.thwarted = true);
            graph.note_unenforced(Root::Stay(variable), graph.variables[variable].hold.stay);
            self.displaced_by_cycles.note(graph, Root::Stay(variable), &[first]);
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
            if !graph.variables[variable].hold.tangled {
                continue;
            }
            self.careful = true;
            graph.set_hold(variable, |hold| (hold.tangled, hold.thwarted) = (false, false));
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
        self.tangle(core);
        match root {
            Root::Constraint(id) => self.set_thwarted(id, true),
            Root::Stay(variable) => {
                self.set_hold(variable, |hold| (hold.tangled, hold.thwarted) = (true, true));
                self.bump(variable);
            }
        }
    }

    fn tangle(&mut self, core: &[ConstraintId]) {
        for &id in core {
            for slot in 0..self.constraints[id].operands().len() {
                let variable = self.constraints[id].operands()[slot].variable;
                if !self.variables[variable].hold.tangled {
                    self.set_hold(variable, |hold| hold.tangled = true);
                    self.bump(variable);
                }
            }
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
        self.pending.untangled.extend(operands.filter(|&it| self.variables[it].hold.tangled));
    }

    /// Whether a cell found a conflict only because something in it is thwarted.
    pub fn is_due_to_a_cycle(&self, conflict: &Conflict) -> bool {
        let is_thwarted = |variable: VariableId| self.variables[variable].hold.thwarted;
        let mut constraints = conflict.constraints.iter().map(|&id| &self.constraints[id]);
        conflict.edits.iter().copied().any(is_thwarted)
            || constraints.any(|it| it.thwarted || (it.role == Role::Stay && it.movable().any(is_thwarted)))
    }

    /// The constraints of the cycle that kept this one, or the pin on one of its outputs, from being enforced.
    pub fn thwarting_cycle(&self, id: ConstraintId) -> Option<Vec<ConstraintId>> {
        let is_thwarted = |output| self.is_pinned(output) && self.variables[output].hold.thwarted;
        if !self.constraints[id].thwarted && !self.outputs(id).any(|(_, output)| is_thwarted(output)) {
            return None;
        }
        let (mut cycle, mut seen, mut next) = (vec![id], FxHashSet::from_iter([id]), 0);
        while let Some(&id) = cycle.get(next) {
            next += 1;
            let operands = self.constraints[id].operands().iter().map(|operand| operand.variable);
            let holders = operands.filter(|&it| self.variables[it].hold.tangled).filter_map(|it| self.determinant(it));
            cycle.extend(holders.filter(|&holder| seen.insert(holder)));
        }
        Some(cycle)
    }
}

/// Whether a cycle passes through a read-only input or a procedure that it may not.
pub(super) fn passes_read_only(graph: &Graph, cycle: &[ConstraintId]) -> bool {
    let members: FxHashSet<_> = cycle.iter().copied().collect();
    cycle.iter().any(|&id| {
        let stated = &graph.constraints[id];
        let is_in_cycle = |input| graph.determinant(input).is_some_and(|holder| members.contains(&holder));
        (stated.role == Role::Procedure && !stated.is_iterated) || graph.strict_inputs(id).any(is_in_cycle)
    })
}
