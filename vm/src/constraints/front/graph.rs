//! The constraints in force, as plain data.

use holdfast_compiler::bytecode::Span;
use holdfast_runtime::ConstraintId;
use indexmap::IndexSet;

use super::Constraints;
use crate::constraints::Machine;
use crate::constraints::reports::strength_name;
use crate::constraints::transaction::Transactor;
use crate::memory::Place;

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
impl Constraints {
    /// The constraints that name a place. Collection must be paused.
    pub(crate) fn constraints_on(&mut self, machine: &mut dyn Machine, place: Place) -> Vec<ConstraintInfo> {
        let mut tx = self.network.transactor(machine);
        tx.join_graph(place.container);
        let lines = lines_among(&tx, tx.named(place).into_iter().flat_map(|it| tx.solver().constraints_on(it)));
        lines.into_iter().map(|line| info(&mut tx, line)).collect()
    }

    /// It brings every instance that a top-level name leads to into the graph. Collection must be paused.
    pub(crate) fn graph(&mut self, machine: &mut dyn Machine) -> Graph {
        let mut tx = self.network.transactor(machine);
        let paths = tx.reporter().all_paths();
        paths.containers().into_iter().for_each(|container| tx.join_graph(container));
        let (mut places, mut cells, mut constraints) = (IndexSet::<_>::new(), IndexSet::<_>::new(), Vec::new());
        for id in lines_among(&tx, tx.structure().all_pieces()) {
            let (info, solver) = (info(&mut tx, id), tx.solver());
            let (cell, operands) = (solver.cell_of(id), solver.constraint(id).map_or(&[][..], |it| &it.operands));
            let edge = |place| match tx.places().variable(place) {
                Some(it) if cell.is_none() && solver.outputs(id).any(|output| output == it) => Edge::Sets,
                Some(it) if cell.is_some() && operands.iter().any(|op| op.variable == it && !op.read_only) => {
                    Edge::SolvesFor
                }
                _ => Edge::Reads,
            };
            let edges =
                tx.reporter().places_named(id).into_iter().map(|it| (places.insert_full(it).0, edge(it))).collect();
            constraints.push(GraphConstraint { info, cell: cell.map(|it| cells.insert_full(it).0), edges });
        }
        let reporter = tx.reporter();
        let describe =
            |place| GraphPlace { name: reporter.place_name(place, &paths), value: tx.world().describe(place.value()) };
        Graph { places: places.into_iter().map(describe).collect(), constraints }
    }
}

pub(super) fn info(tx: &mut Transactor, id: ConstraintId) -> ConstraintInfo {
    let piece = tx.structure().piece(id);
    let is_satisfied = piece.priority.is_none()
        || tx.reporter().is_objective(id)
        || tx.solving(|solver, host| solver.error(id, host)) == 0.0;
    ConstraintInfo { text: tx.world().excerpt(piece.span), span: piece.span, priority: piece.priority, is_satisfied }
}

/// The lines that these pieces are or serve, in the order stated.
pub(super) fn lines_among(tx: &Transactor, pieces: impl Iterator<Item = ConstraintId>) -> Vec<ConstraintId> {
    let (structure, solver) = (tx.structure(), tx.solver());
    let served = |id: &ConstraintId| {
        let result = solver.constraint(*id).filter(|_| structure.piece(*id).is_helper)?.operands[0].variable;
        solver.constraints_on(result).find(|reader| reader != id)
    };
    let lines: IndexSet<_> = pieces.filter_map(|id| std::iter::successors(Some(id), served).last()).collect();
    let mut lines = Vec::from_iter(lines);
    lines.sort_by_key(|&id| structure.order_of(id));
    lines
}
