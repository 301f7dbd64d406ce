//! Finds directions under which no cycle passes through a read-only input or a procedure, if there are any.
//!
//! Whatever runs last sets variables that nothing else names. So constraints are peeled off from the end, one method or
//! one block of simultaneous equations at a time. No choice is ever regretted: each only frees variables for the rest.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Root;
use super::vine::method_outputs;
use crate::constraint::Role;
use crate::graph::{ConstraintId, Graph, VariableId};
use crate::strength::Strength;

pub(super) struct Peeling<'a> {
    graph: &'a Graph,
    /// The root, and the enforced constraints around it that are at least as strong.
    members: Vec<ConstraintId>,
    /// The variables that they may set, and how many of the members that are left name each.
    variables: Vec<VariableId>,
    users: FxHashMap<VariableId, usize>,
    left: FxHashSet<ConstraintId>,
    methods: Vec<(ConstraintId, u32)>,
}

pub(super) enum Peeled {
    /// A method for each constraint, and all the variables that could have been chosen.
    Directions(Vec<(ConstraintId, u32)>, Vec<VariableId>),
    /// Constraints that have no such directions.
    Core(Vec<ConstraintId>),
}

impl<'a> Peeling<'a> {
    pub fn around(graph: &'a Graph, root: Root, strength: Strength) -> Self {
        let first = match root {
            Root::Constraint(id) => Some(id),
            Root::Stay(variable) => graph.determinant(variable),
        };
        Self::from(graph, first, strength, |variable| root == Root::Stay(variable))
    }

    /// The constraints and variables that a peeling would start with, if it had no variable to keep.
    pub fn scope(graph: &'a Graph, id: ConstraintId, strength: Strength) -> (Vec<ConstraintId>, Vec<VariableId>) {
        let Self { members, variables, .. } = Self::from(graph, Some(id), strength, |_| false);
        (members, variables)
    }

    fn from(
        graph: &'a Graph,
        first: Option<ConstraintId>,
        strength: Strength,
        is_root: impl Fn(VariableId) -> bool,
    ) -> Self {
        let mut members = Vec::from_iter(first);
        let mut left = FxHashSet::from_iter(first);
        let (mut variables, mut users, mut next) = (Vec::new(), FxHashMap::default(), 0);
        while let Some(&id) = members.get(next) {
            next += 1;
            for variable in graph.constraints[id].operands().iter().map(|operand| operand.variable) {
                let is_kept = graph.determinant(variable).is_none() && graph.walkabout(variable) >= strength;
                if is_kept || is_root(variable) {
                    continue;
                }
                let count = users.entry(variable).or_insert(0);
                *count += 1;
                if *count == 1 {
                    variables.push(variable);
                    members.extend(graph.users(variable).filter(|&user| {
                        let stated = &graph.constraints[user];
                        stated.line.is_some() && stated.strength() >= strength && left.insert(user)
                    }));
                }
            }
        }
        Self { graph, members, variables, users, left, methods: Vec::new() }
    }

    pub fn size(&self) -> usize {
        self.members.len()
    }

    pub fn finish(mut self) -> Peeled {
        let mut waiting = self.members.clone();
        loop {
            while let Some(id) = waiting.pop() {
                if let Some(method) = self.left.contains(&id).then(|| self.last_method(id)).flatten() {
                    self.peel(id, method, &mut waiting);
                }
            }
            self.members.retain(|id| self.left.contains(id));
            if self.members.is_empty() {
                return Peeled::Directions(self.methods, self.variables);
            }
            let block = self.last_block();
            if block.is_empty() {
                return Peeled::Core(self.members);
            }
            block.into_iter().for_each(|(id, slot)| self.peel(id, slot, &mut waiting));
        }
    }

    fn peel(&mut self, id: ConstraintId, method: u32, waiting: &mut Vec<ConstraintId>) {
        self.left.remove(&id);
        self.methods.push((id, method));
        for operand in self.graph.constraints[id].operands() {
            if let Some(count) = self.users.get_mut(&operand.variable) {
                *count -= 1;
                if *count == 1 {
                    waiting.extend(self.graph.users(operand.variable));
                }
            }
        }
    }

    /// The method that gives up the least, of those whose outputs nothing else that is left names.
    fn last_method(&self, id: ConstraintId) -> Option<u32> {
        let outputs = |method| method_outputs(self.graph, id, method).into_iter();
        let free =
            self.graph.constraints[id].methods().filter(|&it| outputs(it).all(|it| self.users.get(&it) == Some(&1)));
        free.min_by_key(|&method| outputs(method).map(|output| self.graph.variables[output].hold.stay).max())
    }

    /// Equations that can run last together: each has an output of its own, which only they name, and none as read-only.
    fn last_block(&self) -> Vec<(ConstraintId, u32)> {
        let mut matching = BlockOutputs::default();
        let mut waiting = Vec::new();
        for &id in &self.members {
            let stated = &self.graph.constraints[id];
            let is_procedure = stated.role == Role::Procedure && !stated.is_iterated;
            matching.barred.extend(stated.variables().filter(|it| is_procedure || !self.users.contains_key(it)));
            matching.barred.extend(self.graph.strict_inputs(id));
            waiting.extend((!is_procedure).then_some(id));
        }
        while let Some(id) = waiting.pop() {
            if !matching.augment(self.graph, id) {
                for variable in self.graph.constraints[id].variables() {
                    matching.barred.insert(variable);
                    waiting.extend(matching.setters.remove(&variable));
                }
            }
        }
        let output = |id: ConstraintId| {
            single_outputs(self.graph, id).find(|it| matching.setters.get(&it.1) == Some(&id)).map(|it| (id, it.0))
        };
        self.members.iter().copied().filter_map(output).collect()
    }
}

/// The methods of a constraint that set one variable, each with that variable.
fn single_outputs(graph: &Graph, id: ConstraintId) -> impl Iterator<Item = (u32, VariableId)> + '_ {
    let methods = graph.constraints[id].methods().map(move |method| (method, method_outputs(graph, id, method)));
    methods.filter(|(_, outputs)| outputs.len() == 1).map(|(method, outputs)| (method, outputs[0]))
}

#[derive(Default)]
struct BlockOutputs {
    setters: FxHashMap<VariableId, ConstraintId>,
    barred: FxHashSet<VariableId>,
}

impl BlockOutputs {
    /// Finds an output for one more equation, moving others along to make room.
    fn augment(&mut self, graph: &Graph, id: ConstraintId) -> bool {
        // For each variable reached, the equation that would take it, and the variable which that one would give up.
        let mut takers = FxHashMap::default();
        let mut stack = vec![(id, None)];
        while let Some((taker, given_up)) = stack.pop() {
            for (_, variable) in single_outputs(graph, taker) {
                if self.barred.contains(&variable) || takers.contains_key(&variable) {
                    continue;
                }
                takers.insert(variable, (taker, given_up));
                if let Some(&setter) = self.setters.get(&variable) {
                    stack.push((setter, Some(variable)));
                    continue;
                }
                for taken in std::iter::successors(Some(variable), |taken| takers[taken].1) {
                    self.setters.insert(taken, takers[&taken].0);
                }
                return true;
            }
        }
        false
    }
}
