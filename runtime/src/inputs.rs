//! Inputs: variables that only an edit changes.

use crate::failure::Conflict;
use crate::graph::{ConstraintId, Graph, Hold, VariableId};
use crate::solver::Solver;
use crate::strength::{Age, Rank};

impl Graph {
    pub(crate) fn add_input(&mut self, age: Age) -> VariableId {
        let id = self.add_variable(Some(age));
        self.variables[id].hold = Hold::of_input();
        id
    }

    /// Whether there are some variables here, and all are inputs.
    pub(crate) fn are_inputs(&self, variables: &[VariableId]) -> bool {
        !variables.is_empty() && variables.iter().all(|&id| self.variables[id].hold.input)
    }

    fn oldest_inputs_first(&self, variables: impl IntoIterator<Item = VariableId>) -> Vec<VariableId> {
        let mut inputs: Vec<_> = variables.into_iter().filter(|&id| self.variables[id].hold.input).collect();
        inputs.sort_unstable_by_key(|&id| (self.variables[id].age, id));
        inputs.dedup();
        inputs
    }
}

impl Solver {
    /// Makes a variable that is an input from the start. See [`Solver::set_input`].
    pub fn add_input(&mut self, age: Age) -> VariableId {
        self.graph.add_input(age)
    }

    /// Makes a variable an input, or a plain variable again, from the next solve on. A rollback undoes this.
    ///
    /// An input behaves as under a required stay, even while it holds nil, and never ranks as derived. Constraints take
    /// it as a constant, so that a product with it is linear.
    pub fn set_input(&mut self, variable: VariableId, is_input: bool) {
        let graph = &mut self.graph;
        if graph.variables[variable].hold.input == is_input {
            return;
        }
        graph.update_hold(variable, |hold| {
            hold.input = is_input;
            if matches!(hold.rank, Rank::Derived | Rank::Defined) {
                hold.rank = Rank::Given;
            }
        });
        graph.bump(variable);
        if !is_input && graph.variables[variable].hold.named {
            graph.pending.named.push(variable);
        }
    }

    pub fn is_input(&self, variable: VariableId) -> bool {
        self.graph.variables[variable].hold.input
    }

    /// The inputs that the constraints of a conflict were not allowed to move, oldest first. Those being edited are in
    /// the conflict itself. Ask before the rollback.
    pub fn inputs_in(&self, conflict: &Conflict) -> Vec<VariableId> {
        let graph = &self.graph;
        let operands = conflict.constraints.iter().filter_map(|&id| graph.constraints.get(id));
        let operands = operands.flat_map(|stated| &stated.constraint.operands);
        let held = operands.filter(|it| !it.read_only && !graph.variables[it.variable].hold.editing);
        graph.oldest_inputs_first(held.map(|operand| operand.variable))
    }

    /// The inputs that these constraints name or rest on, through read-only operands and procedures too, oldest first.
    /// Those being edited are left out. Ask before the rollback.
    pub fn inputs_behind(&self, constraints: &[ConstraintId]) -> Vec<VariableId> {
        let graph = &self.graph;
        let variables = graph.upstream_of(constraints).variables;
        graph.oldest_inputs_first(variables.into_iter().filter(|&id| !graph.variables[id].hold.editing))
    }
}
