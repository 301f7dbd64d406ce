//! The part of the graph that a change can reach.

use holdfast_runtime::{ConstraintId, Relation, Solver, Strength, VariableId};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

/// The variables and constraints that a change to some variables can reach.
#[derive(Default)]
pub struct Reach {
    pub variables: IndexSet<VariableId, FxBuildHasher>,
    pub constraints: IndexSet<ConstraintId, FxBuildHasher>,
    /// Those that some constraint sets.
    outputs: IndexSet<VariableId, FxBuildHasher>,
    /// That of the strongest objective among the constraints.
    objective: Option<Strength>,
    /// The change passes a `?`, or code that runs forward only.
    pub has_one_way_steps: bool,
}

impl Reach {
    pub fn of(solver: &Solver, seeds: impl IntoIterator<Item = VariableId>) -> Self {
        let (mut reach, mut next) = (Self { variables: seeds.into_iter().collect(), ..Self::default() }, 0);
        while let Some(&variable) = reach.variables.get_index(next) {
            next += 1;
            for id in solver.constraints_on(variable) {
                let Some(constraint) = solver.constraint(id).filter(|_| reach.constraints.insert(id)) else { continue };
                let movable = constraint.operands.iter().filter(|it| !it.read_only && !solver.is_input(it.variable));
                reach.variables.extend(movable.map(|operand| operand.variable));
                reach.outputs.extend(solver.outputs(id));
                if matches!(constraint.relation, Relation::Minimize(_) | Relation::Combine(..)) {
                    reach.objective = reach.objective.max(Some(constraint.strength));
                }
            }
        }
        let mut constraints = reach.constraints.iter().filter_map(|&id| solver.constraint(id));
        reach.has_one_way_steps = constraints.any(|it| {
            matches!(it.relation, Relation::Procedure { .. })
                || it.operands.iter().any(|it| it.read_only && reach.variables.contains(&it.variable))
        });
        reach
    }

    pub fn is_set(&self, variable: VariableId) -> bool {
        self.outputs.contains(&variable)
    }

    /// Whether an objective may move it at will.
    pub fn is_steered(&self, variable: VariableId, solver: &Solver) -> bool {
        let stay = solver.keeping(variable).0;
        !stay.is_required() && self.objective.is_some_and(|objective| stay < objective)
    }

    /// Those that no constraint sets, and that a solve might move if it had to.
    pub fn free<'a>(&'a self, solver: &'a Solver) -> impl Iterator<Item = VariableId> + 'a {
        self.variables
            .iter()
            .copied()
            .filter(|&it| !self.is_set(it) && !solver.is_input(it) && !solver.keeping(it).0.is_required())
    }
}
