//! SkyBlue: keeps the method graph such that nothing unenforced could be enforced at the cost of weaker things alone.
//!
//! Strengths are totally ordered, so only one set of enforced constraints and stays has that property. The planner
//! works in rounds. It brings walkabout strengths up to date downstream of what changed, collects there whatever now
//! looks enforceable, and grows a vine for each, strongest first.

mod direct;
mod iteration;
mod peeling;
mod sifting;
mod stakes;
mod tangles;
mod vine;
mod walkabout;

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use iteration::Displaced;
use tangles::{SMALL_TANGLE, passes_read_only};
use vine::{Root, Vine};

use crate::graph::{ConstraintId, Graph, Order, Sorter, Task, VariableId};
use crate::host::Host;
use crate::strength::Strength;

#[derive(Default)]
pub(crate) struct Planner {
    /// Equals are taken in the order in which they came.
    candidates: BinaryHeap<(Strength, Reverse<u64>, Root)>,
    arrivals: u64,
    vine: Vine,
    displaced: Vec<Root>,
    pub displaced_by_cycles: Displaced,
    /// The variables that a refresh starts from.
    freed: Vec<VariableId>,
    sorter: Sorter,
    order: Order,
    /// A cycle through a read-only input has been seen, so every vine is tested for one.
    careful: bool,
    /// How many constraints it has passed through since the host last heard from it.
    work: usize,
    /// The host has ended the solve with the method graph unsettled, so the transaction must be rolled back.
    pub is_stopped: bool,
}

/// The host hears from the planner each time it has passed through this many constraints.
const WORK_BETWEEN_TICKS: usize = 1 << 14;

/// After new directions, stakes are lowered only if the refresh has passed through more constraints than this.
const SHORT_TRIP: usize = 16;

impl Planner {
    /// Settles the method graph after the pending changes. Returns a constraint of each cycle that may be new.
    pub fn plan(&mut self, graph: &mut Graph, host: &mut dyn Host, may_stop: bool) -> Vec<ConstraintId> {
        let mut in_cycles = Vec::new();
        self.careful = false;
        graph.enforce_directly();
        loop {
            self.refresh(graph, &mut in_cycles);
            self.untangle(graph);
            for index in 0..graph.pending.unplanned.len() {
                self.propose(graph, Root::Constraint(graph.pending.unplanned[index]));
            }
            for index in 0..graph.pending.tightened.len() {
                self.propose(graph, Root::Stay(graph.pending.tightened[index]));
            }
            graph.pending.unplanned.clear();
            graph.pending.tightened.clear();
            let mut tried = None;
            while let Some((strength, _, root)) = self.candidates.pop() {
                if tried.replace(root) != Some(root) && wanted_strength(graph, root).is_some() {
                    self.enforce(graph, root, strength, host);
                    self.work += 1 + self.vine.turns_taken();
                }
                if may_stop && self.must_stop(host) {
                    return Vec::new();
                }
            }
            if may_stop && self.must_stop(host) {
                return Vec::new();
            }
            let pending = &graph.pending;
            if pending.loosened.is_empty() && pending.rerouted.is_empty() && pending.untangled.is_empty() {
                return in_cycles;
            }
        }
    }

    fn must_stop(&mut self, host: &mut dyn Host) -> bool {
        if self.work > WORK_BETWEEN_TICKS && host.tick(std::mem::take(&mut self.work) as u64).is_err() {
            self.is_stopped = true;
            self.candidates.clear();
        }
        self.is_stopped
    }

    fn propose(&mut self, graph: &mut Graph, root: Root) {
        if let Some(strength) = wanted_strength(graph, root) {
            self.arrivals += 1;
            self.candidates.push((strength, Reverse(self.arrivals), root));
        }
    }

    fn enforce(&mut self, graph: &mut Graph, root: Root, strength: Strength, host: &mut dyn Host) {
        self.vine.start(graph, root, strength);
        let is_found = self.vine.grow(graph);
        // A long cycle through procedures would be dear to take apart again.
        let members = self.vine.members();
        let is_risky =
            members.len() > SMALL_TANGLE && members.iter().any(|&id| graph.constraints[id].lines().len() > 1);
        if !is_found && self.vine.was_given_up() {
            self.enforce_by_peeling(graph, root, strength);
        } else if !is_found {
            graph.note_unenforced(root, strength);
        } else if self.careful || is_risky {
            self.apply_carefully(graph, root, strength, host);
        } else {
            self.vine.apply(graph, &mut self.displaced);
        }
        while let Some(displaced) = self.displaced.pop() {
            self.propose(graph, displaced);
        }
    }

    /// Updates walkabout strengths downstream of the pending changes, and collects the candidates there.
    fn refresh(&mut self, graph: &mut Graph, in_cycles: &mut Vec<ConstraintId>) {
        if graph.pending.loosened.is_empty() && graph.pending.rerouted.is_empty() {
            return;
        }
        while let Some(variable) = graph.pending.loosened.pop() {
            let (stay, stake) = (graph.variables[variable].hold.stay, graph.variables[variable].stake);
            if graph.determinant(variable).is_none() && stay < stake {
                graph.set_walkabout(variable, stay);
                self.sorter.seed_readers(graph, variable, false);
                self.propose_wishes(graph, variable);
                self.freed.push(variable);
            }
        }
        let is_rerouted = !graph.pending.rerouted.is_empty();
        while let Some(id) = graph.pending.rerouted.pop() {
            if graph.constraints.get(id).is_some_and(|stated| stated.attached) {
                self.sorter.seed(Task::Constraint(id));
            }
        }
        let mut order = std::mem::take(&mut self.order);
        self.sorter.sort(graph, false, &mut order);
        self.work += order.nodes().len();
        for group in order.groups() {
            if let [Task::Constraint(id)] = *group {
                graph.update_walkabouts(id);
            } else {
                let cycle = constraints_in(group);
                if passes_read_only(graph, &cycle) {
                    self.break_cycle(graph, cycle);
                    continue;
                }
                graph.update_cycle_walkabouts(&cycle);
                in_cycles.push(cycle[0]);
            }
            for &node in group {
                let Task::Constraint(id) = node else { continue };
                self.propose(graph, Root::Constraint(id));
                for output in graph.output_list(id) {
                    self.propose_wishes(graph, output);
                }
            }
        }
        // The trip found nothing, so spare the next one.
        if (!is_rerouted || order.nodes().len() > SHORT_TRIP) && self.candidates.is_empty() {
            for &node in order.nodes() {
                let Task::Constraint(id) = node else { continue };
                graph.output_list(id).into_iter().for_each(|output| graph.lower_stake(output));
            }
            self.freed.iter().for_each(|&variable| graph.lower_stake(variable));
        }
        self.freed.clear();
        self.order = order;
    }

    fn propose_wishes(&mut self, graph: &mut Graph, variable: VariableId) {
        self.propose(graph, Root::Stay(variable));
        graph.runner_up(variable).into_iter().for_each(|id| self.propose(graph, Root::Constraint(id)));
    }

    /// Takes the methods from a cycle through a read-only input, to choose them again with care.
    fn break_cycle(&mut self, graph: &mut Graph, mut cycle: Vec<ConstraintId>) {
        self.careful = true;
        // A procedure with several lines can be checked instead, so it is the last to choose.
        cycle.sort_by_key(|&id| graph.constraints[id].lines().len() > 1);
        cycle.iter().for_each(|&id| graph.revoke(id));
        graph.pending.unmet.extend(&cycle);
        graph.pending.unplanned.extend(cycle);
    }
}

/// The strength of something that is not enforced, if the walkabout strengths leave it a chance.
fn wanted_strength(graph: &mut Graph, root: Root) -> Option<Strength> {
    let (strength, cost) = match root {
        Root::Stay(variable) if graph.determinant(variable).is_none() => return None,
        Root::Stay(variable) if graph.variables[variable].hold.thwarted => return None,
        Root::Stay(variable) => (graph.variables[variable].hold.stay, graph.walkabout(variable)),
        Root::Constraint(id) => {
            let stated = graph.constraints.get(id)?;
            if !stated.attached || !stated.role.has_methods() || stated.line.is_some() {
                return None;
            }
            (stated.strength(), graph.cheapest_method(id, None))
        }
    };
    if cost >= strength {
        graph.note_unenforced(root, strength);
    }
    (cost < strength).then_some(strength)
}

pub(crate) fn constraints_in(group: &[Task]) -> Vec<ConstraintId> {
    let constraint = |node: &Task| if let Task::Constraint(id) = node { Some(*id) } else { None };
    group.iter().filter_map(constraint).collect()
}
