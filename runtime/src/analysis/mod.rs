//! The structure of the present graph, as data: what is solved in which order, and what is missing or too much.

mod freedom;
mod rank;

use rustc_hash::FxHashMap;

use crate::constraint::{Form, Relation, Role};
use crate::expr::{self, Binary, ROUNDING_FLOOR, TOLERANCE};
use crate::graph::{ConstraintId, Graph, Order, RegionId, Task, Use, VariableId};
use crate::host::Host;
use crate::invert::invert;
use crate::solver::Solver;

/// From [`Solver::analyse`]. Variables are listed oldest first, and helpers are left out.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Analysis {
    /// The inputs that some constraint names, and the variables under a required stay.
    pub inputs: Vec<VariableId>,
    /// The other variables that some constraint may move.
    pub unknowns: Vec<VariableId>,
    /// Each comes after all that it reads.
    pub blocks: Vec<Block>,
    pub undetermined: Vec<Undetermined>,
    /// The required equations that decide nothing that the others do not.
    pub redundant: Vec<ConstraintId>,
    /// The inequalities that hold with nothing to spare.
    pub tight: Vec<ConstraintId>,
    /// The preferences that do not hold, strongest first, each with its error.
    pub unmet: Vec<(ConstraintId, f64)>,
}

/// Constraints that must be solved together.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Block {
    pub constraints: Vec<ConstraintId>,
    pub unknowns: Vec<VariableId>,
    pub method: Method,
    /// The largest gap between the two sides of one of its required equations.
    pub residual: f64,
}

/// The kind of work that a [`Block`] takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    Formula,
    Procedure,
    /// Simultaneous linear equations.
    Linear,
    /// Nonlinear equations, or a cycle through procedures.
    Newton,
    /// Linear, with an objective or with inequalities that are tight.
    Simplex,
    /// The same, but nonlinear.
    Descent,
    /// Over finite variables.
    Search,
}

impl Method {
    pub fn name(self) -> &'static str {
        match self {
            Self::Formula => "formula",
            Self::Procedure => "procedure",
            Self::Linear => "linear",
            Self::Newton => "newton",
            Self::Simplex => "simplex",
            Self::Descent => "descent",
            Self::Search => "search",
        }
    }
}

/// Real variables that could move together, with every equation still holding.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Undetermined {
    pub variables: Vec<VariableId>,
    /// Those that merely keep the values that they have. The others follow from them.
    pub free: Vec<VariableId>,
    /// Those that held nil, were put as near 0 as they could go, and have been given no value since.
    pub from_nil: Vec<VariableId>,
    /// How many more equations would decide them all.
    pub missing: usize,
}

impl Solver {
    /// Describes the graph as it is between statements. It changes nothing.
    pub fn analyse(&mut self, host: &mut dyn Host) -> Analysis {
        let graph = &self.graph;
        let ids: Vec<_> = graph.constraints.iter().filter(|it| it.1.attached).map(|it| it.0).collect();
        let named = || graph.variables.iter().filter(|it| !it.1.uses.is_empty());
        let is_movable = |uses: &[Use]| uses.iter().any(|used| !used.read_only);
        let deficiencies = graph.deficiencies(host);
        let mut analysis = Analysis {
            inputs: graph.oldest_first(named().map(|it| it.0).filter(|&id| graph.is_pinned(id))),
            unknowns: graph
                .oldest_first(named().filter(|it| !graph.is_pinned(it.0) && is_movable(&it.1.uses)).map(|it| it.0)),
            undetermined: graph.undetermined(&deficiencies.free, host),
            redundant: deficiencies.redundant,
            tight: ids.iter().copied().filter(|&id| graph.is_tight(id, host)).collect(),
            ..Analysis::default()
        };
        analysis.blocks = self.blocks(&ids, host);
        for id in ids {
            let constraint = &self.graph.constraints[id].constraint;
            if !constraint.strength.is_required() && !matches!(constraint.relation, Relation::Minimize(_)) {
                analysis.unmet.push((id, self.error(id, host)));
            }
        }
        analysis.unmet.retain(|&(_, error)| error > 0.0);
        analysis.unmet.sort_by_key(|&(id, _)| std::cmp::Reverse(self.graph.constraints[id].strength()));
        analysis
    }

    /// The groups that have a variable in [`Undetermined::from_nil`]. Here a variable that was given or assigned its
    /// value counts as determined.
    pub fn undetermined(&self, host: &dyn Host) -> Vec<Undetermined> {
        let graph = &self.graph;
        if !graph.variables.keys().any(|id| graph.is_from_nil(id)) {
            return Vec::new();
        }
        let mut free = graph.deficiencies(host).free;
        free.retain(|&id| graph.is_derived(id));
        let mut groups = graph.undetermined(&free, host);
        groups.retain(|group| !group.from_nil.is_empty());
        groups
    }

    fn blocks(&mut self, ids: &[ConstraintId], host: &dyn Host) -> Vec<Block> {
        let graph = &self.graph;
        let [fine, coarse] = [false, true].map(|by_region| {
            let mut order = Order::default();
            ids.iter().for_each(|&id| self.sorter.seed(graph.task_of(id, by_region)));
            self.sorter.sort(graph, by_region, &mut order);
            order
        });
        // A cell of equations alone falls into the blocks of the method graph.
        let mut parts: FxHashMap<RegionId, Vec<&[Task]>> = FxHashMap::default();
        for group in fine.groups() {
            if let Task::Constraint(id) = group[0] {
                graph.constraints[id]
                    .region
                    .into_iter()
                    .for_each(|region| parts.entry(region).or_default().push(group));
            }
        }
        let mut blocks = Vec::new();
        for group in coarse.groups() {
            match *group {
                [Task::Region(id)] if !graph.members(id).any(|member| graph.steers(member, host)) => {
                    blocks.extend(parts.get(&id).into_iter().flatten().filter_map(|part| graph.block(part, host)));
                }
                _ => blocks.extend(graph.block(group, host)),
            }
        }
        blocks
    }
}

impl Graph {
    fn oldest_first(&self, variables: impl IntoIterator<Item = VariableId>) -> Vec<VariableId> {
        let mut variables: Vec<_> = variables.into_iter().filter(|&id| self.variables[id].age.is_some()).collect();
        variables.sort_unstable_by_key(|&id| (self.variables[id].age, id));
        variables
    }

    /// `None` if the nodes set nothing.
    fn block(&self, nodes: &[Task], host: &dyn Host) -> Option<Block> {
        let mut outputs = Vec::new();
        for &node in nodes {
            match node {
                Task::Constraint(id) => outputs.extend(self.outputs(id).map(|(_, output)| output)),
                Task::Region(id) => outputs.extend(self.unknowns(id)),
            }
        }
        outputs.retain(|&output| !self.is_pinned(output));
        let mut constraints: Vec<_> = nodes.iter().flat_map(|&node| self.constraints_of(node)).collect();
        constraints.sort_unstable();
        let equations =
            constraints.iter().filter(|&&id| self.is_equation(id) && self.constraints[id].strength().is_required());
        let gaps =
            equations.filter_map(|&id| self.sides(id, |it| host.get(it))).map(|[left, right]| (left - right).abs());
        (!outputs.is_empty()).then(|| Block {
            method: self.method(&constraints, host),
            residual: gaps.fold(0.0, f64::max),
            unknowns: self.oldest_first(outputs),
            constraints: constraints.clone(),
        })
    }

    fn method(&self, constraints: &[ConstraintId], host: &dyn Host) -> Method {
        let stated = || constraints.iter().map(|&id| &self.constraints[id]);
        let is_linear = stated().all(|it| it.form <= Form::Linear);
        let has_formula = |id: ConstraintId| match &self.constraints[id].constraint.relation {
            Relation::Holds(expr) => self.outputs(id).all(|(slot, _)| invert(expr, slot).is_some()),
            _ => true,
        };
        match *constraints {
            _ if stated().any(|it| it.role == Role::Search) => Method::Search,
            _ if constraints.iter().any(|&id| self.steers(id, host)) => {
                if is_linear {
                    Method::Simplex
                } else {
                    Method::Descent
                }
            }
            [id] if self.constraints[id].role == Role::Procedure => Method::Procedure,
            [id] if has_formula(id) => Method::Formula,
            _ if is_linear => Method::Linear,
            _ => Method::Newton,
        }
    }

    /// Whether a member of a cell has a say in its answer, other than as an equation.
    fn steers(&self, id: ConstraintId, host: &dyn Host) -> bool {
        match self.constraints[id].role {
            Role::Objective | Role::Search => true,
            Role::Bound => {
                self.sides(id, |it| host.get(it)).is_none_or(|[left, right]| left > right) || self.is_tight(id, host)
            }
            _ => false,
        }
    }

    fn comparison(&self, id: ConstraintId) -> Option<Binary> {
        match &self.constraints[id].constraint.relation {
            Relation::Same => Some(Binary::Eq),
            Relation::Holds(expr)
                if let expr::Node::Binary(op @ (Binary::Eq | Binary::Le), ..) = expr.node(expr.root()) =>
            {
                Some(*op)
            }
            _ => None,
        }
    }

    fn is_equation(&self, id: ConstraintId) -> bool {
        self.comparison(id) == Some(Binary::Eq)
    }

    /// The two sides of an `==` or a `<=`.
    fn sides(&self, id: ConstraintId, value: impl Fn(VariableId) -> f64) -> Option<[f64; 2]> {
        self.comparison(id)?;
        let operands = self.constraints[id].operands();
        let Relation::Holds(expr) = &self.constraints[id].constraint.relation else {
            return Some([0, operands.len() - 1].map(|slot| value(operands[slot].variable)));
        };
        let mut values = Vec::new();
        expr.evaluate(&mut values, |slot| value(operands[slot as usize].variable));
        let expr::Node::Binary(_, left, right) = *expr.node(expr.root()) else { return None };
        Some([values[left as usize], values[right as usize]])
    }

    fn is_tight(&self, id: ConstraintId, host: &dyn Host) -> bool {
        let is_level = |[left, right]: [f64; 2]| {
            let size = self.constraints[id].movable().map(|it| host.get(it).abs()).fold(left.abs(), f64::max);
            // Terms that cancel leave their rounding on a side that is 0.
            let scale = if left == 0.0 || right == 0.0 { 1e-3 * size } else { left.abs() };
            (left - right).abs() <= TOLERANCE * scale + ROUNDING_FLOOR * scale.min(1.0)
        };
        self.comparison(id) == Some(Binary::Le) && self.sides(id, |it| host.get(it)).is_some_and(is_level)
    }
}
