//! The constraints in force, as plain data.

use holdfast_compiler::bytecode::Span;
use holdfast_runtime::ConstraintId;
use indexmap::IndexSet;

use super::PlaceId;
use crate::Vm;
use crate::bridge::reports::strength_name;
use crate::bridge::solver_host::value_in;
use crate::error::Error;

/// One constraint in force.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ConstraintInfo {
    pub text: String,
    pub span: Span,
    /// `None` if it is required.
    pub priority: Option<f64>,
    pub is_satisfied: bool,
}

impl ConstraintInfo {
    /// Such as `weak` or `priority(250)`, unless it is required.
    pub fn strength(&self) -> Option<String> {
        self.priority.map(strength_name)
    }
}

/// The method graph: which constraint sets which place.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Graph {
    pub places: Vec<GraphPlace>,
    pub constraints: Vec<GraphConstraint>,
}

#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct GraphPlace {
    pub name: String,
    /// As a script would print it, cut short.
    pub value: String,
}

#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct GraphConstraint {
    pub info: ConstraintInfo,
    /// Constraints with the same number here are solved at once.
    pub cell: Option<usize>,
    /// Indexes into [`Graph::places`].
    pub edges: Vec<(usize, Edge)>,
}

/// What a constraint does with one of its places.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Edge {
    Reads,
    Sets,
    /// Its cell sets the place.
    SolvesFor,
}

impl Vm {
    fn info(&mut self, id: ConstraintId) -> ConstraintInfo {
        let piece = self.bridge.structure.pieces[id];
        let is_met = |vm: &mut Self| vm.solving(|solver, host| solver.error(id, host)) == 0.0;
        let is_satisfied = piece.priority.is_none() || self.is_objective(id) || self.without_collection(is_met);
        ConstraintInfo { text: self.excerpt(piece.span), span: piece.span, priority: piece.priority, is_satisfied }
    }

    /// The lines that these pieces are or serve, in the order stated.
    fn lines_among(&self, pieces: impl Iterator<Item = ConstraintId>) -> Vec<ConstraintId> {
        let (structure, solver) = (&self.bridge.structure, self.bridge.solver());
        let served = |id: &ConstraintId| {
            let result = solver.constraint(*id).filter(|_| structure.pieces[*id].is_helper)?.operands[0].variable;
            solver.constraints_on(result).find(|reader| reader != id)
        };
        let lines: IndexSet<_> = pieces.filter_map(|id| std::iter::successors(Some(id), served).last()).collect();
        let mut lines = Vec::from_iter(lines);
        lines.sort_by_key(|&id| {
            (structure.statements[structure.statement_of(id)].order, structure.pieces[id].position.code())
        });
        lines
    }

    /// The constraints that name a place.
    pub fn constraints_on(&mut self, id: PlaceId) -> Result<Vec<ConstraintInfo>, Box<Error>> {
        self.enter(|vm| {
            let place = vm.held(id)?;
            vm.join_graph(place.container);
            let lines = vm
                .lines_among(vm.named_variable(place).into_iter().flat_map(|it| vm.bridge.solver().constraints_on(it)));
            Ok(lines.into_iter().map(|line| vm.info(line)).collect())
        })
    }

    /// Every constraint that can still matter. It brings every instance that a top-level name leads to into the graph.
    pub fn graph(&mut self) -> Result<Graph, Box<Error>> {
        self.enter(|vm| {
            vm.collect();
            let paths = vm.all_paths();
            paths.containers().into_iter().for_each(|container| vm.join_graph(container));
            let lines =
                vm.lines_among(vm.bridge.structure.nodes.values().flat_map(|node| &node.content.pieces).copied());
            let (mut places, mut cells, mut constraints) = (IndexSet::<_>::new(), IndexSet::<_>::new(), Vec::new());
            for id in lines {
                let (info, solver) = (vm.info(id), vm.bridge.solver());
                let operands = solver.constraint(id).map_or(&[][..], |constraint| &constraint.operands);
                let edge = |place| match vm.bridge.places.variable(place) {
                    Some(it) if solver.cell_of(id).is_none() && solver.outputs(id).any(|output| output == it) => {
                        Edge::Sets
                    }
                    Some(it)
                        if solver.cell_of(id).is_some()
                            && operands.iter().any(|op| op.variable == it && !op.read_only) =>
                    {
                        Edge::SolvesFor
                    }
                    _ => Edge::Reads,
                };
                let edges = vm.places_named(id).into_iter().map(|it| (places.insert_full(it).0, edge(it))).collect();
                constraints.push(GraphConstraint {
                    info,
                    cell: solver.cell_of(id).map(|it| cells.insert_full(it).0),
                    edges,
                });
            }
            let describe =
                |place| GraphPlace { name: vm.place_name(place, &paths), value: vm.describe(value_in(place)) };
            Ok(Graph { places: places.into_iter().map(describe).collect(), constraints })
        })
    }
}
