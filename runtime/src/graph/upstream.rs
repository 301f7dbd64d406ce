//! Finds all that has a say in the values of some variables, under the present directions.

use rustc_hash::FxHashSet;

use super::{ConstraintId, Graph, VariableId};

pub(crate) struct Upstream {
    /// The variables asked about, and all that they are worked out from. The nearest come first.
    pub variables: Vec<VariableId>,
    /// The constraints that set them, with every member of their cells.
    pub setters: Vec<ConstraintId>,
}

impl Graph {
    /// This goes through read-only operands and procedures too.
    pub fn upstream(&self, variables: impl IntoIterator<Item = VariableId>) -> Upstream {
        let mut seen = FxHashSet::default();
        let mut variables: Vec<_> = variables.into_iter().filter(|&variable| seen.insert(variable)).collect();
        let (mut setters, mut seen_setters, mut regions) = (Vec::new(), FxHashSet::default(), FxHashSet::default());
        let mut next = 0;
        while let Some(&variable) = variables.get(next) {
            next += 1;
            let region = self.variables[variable].region.filter(|&region| regions.insert(region));
            let members = region.into_iter().flat_map(|region| self.members(region));
            for setter in members.chain(self.determinant(variable)).filter(|&setter| seen_setters.insert(setter)) {
                setters.push(setter);
                variables.extend(self.constraints[setter].variables().filter(|&operand| seen.insert(operand)));
            }
        }
        Upstream { variables, setters }
    }

    /// The same for all the operands of some constraints.
    pub fn upstream_of(&self, constraints: &[ConstraintId]) -> Upstream {
        self.upstream(constraints.iter().filter_map(|&id| self.constraints.get(id)).flat_map(|it| it.variables()))
    }
}
