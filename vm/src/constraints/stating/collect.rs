//! Collects statements: one lives while its handle, or any place connected to it, can be reached.

use holdfast_runtime::{Constraint, Solver};

use super::{Job, Node, Origin, StatementId, Structure};
use crate::constraints::places::{Observer, Places};
use crate::constraints::symbols::SymMarker;
use crate::memory::Marker;

/// About how much memory each takes, with what the solver holds for it.
pub(super) const STATEMENT_BYTES: usize = 96;
pub(super) const NODE_BYTES: usize = 256;
pub(super) const PIECE_BYTES: usize = 400;

impl Structure {
    pub fn mark_roots(&mut self, marker: &mut Marker) {
        self.codes.mark_lasting(marker);
    }

    /// The statement that an observer is a part of.
    pub fn statement_behind(&self, observer: Observer) -> Option<StatementId> {
        let node = match observer {
            Observer::Node(node) => node,
            Observer::Predicate(id) => self.predicates.get(id)?.node,
            Observer::Watcher(_) => return None,
        };
        self.nodes.get(node).map(|node| node.statement)
    }

    pub fn mark(&mut self, id: StatementId, places: &Places, solver: &Solver, marker: &mut Marker) {
        let Some(statement) = self.statements.get_mut(id).filter(|it| !it.is_marked) else { return };
        statement.is_marked = true;
        match &statement.origin {
            Origin::Written(closure) => marker.mark(*closure),
            Origin::Instance(instance) => marker.mark(instance.value()),
            Origin::Pull(pull) => pull.places().for_each(|place| marker.mark(place.container.value())),
        }
        let mut waiting: smallvec::SmallVec<[_; 8]> = statement.settings.root.into_iter().collect();
        let mut marker = SymMarker::new(marker);
        while let Some(node) = waiting.pop().map(|id| &self.nodes[id]) {
            waiting.extend_from_slice(&node.children);
            mark_node(node, places, solver, &mut marker);
            let constraints = node.content.pieces.iter().filter_map(|&piece| solver.constraint(piece));
            constraints.for_each(|constraint| self.codes.mark_those_in(constraint, marker.marker));
        }
    }

    /// Between marking and sweeping: ends the statements that have not been marked.
    pub fn sweep(&mut self, places: &mut Places, solver: &mut Solver) {
        let mut roots = Vec::new();
        self.statements.retain(|_, statement| {
            if let Some(released) = &mut statement.settings.released {
                std::rc::Rc::make_mut(released).retain(|container| container.is_marked());
            }
            roots.extend(statement.settings.root.filter(|_| !statement.is_marked));
            std::mem::take(&mut statement.is_marked)
        });
        let transaction = solver.begin();
        while let Some(node) = roots.pop().and_then(|id| self.nodes.remove(id)) {
            roots.extend(node.children);
            node.content.observation.into_iter().for_each(|observation| places.end_observation(observation));
            node.content.pieces.into_iter().for_each(|piece| solver.remove(piece));
        }
        solver.commit_unsolved(transaction);
        self.codes.sweep();
        self.survey.searched_items.retain(|item| self.statements.contains_key(item.0));
        self.predicates.sweep().into_iter().for_each(|observation| places.end_observation(observation));
    }

    /// The memory that it and the solver hold.
    pub fn bytes(&self, solver: &Solver) -> usize {
        STATEMENT_BYTES * self.statements.len()
            + NODE_BYTES * self.nodes.len()
            + PIECE_BYTES * solver.constraint_count()
            + self.all_pieces().filter_map(|id| solver.constraint(id)).map(Constraint::bytes).sum::<usize>()
    }
}

fn mark_node(node: &Node, places: &Places, solver: &Solver, marker: &mut SymMarker) {
    marker.env(&node.content.scope.env);
    node.result.iter().for_each(|result| marker.marker.mark(result.value()));
    match &node.content.job {
        Job::Forward { sym, .. } | Job::Argument(sym) => marker.sym(sym),
        Job::PartialSum(terms) => terms.mark(marker),
        Job::Pass { item, .. } => item.mark(marker),
        _ => {}
    }
    for notes in node.content.notes.iter() {
        notes.sequence.iter().for_each(|sequence| sequence.mark(marker));
        notes.predicates.iter().for_each(|predicate| predicate.mark(marker));
    }
    let constraints = node.content.pieces.iter().filter_map(|&piece| solver.constraint(piece));
    for operand in constraints.flat_map(|constraint| &constraint.operands) {
        marker.marker.mark(places.place(operand.variable).container.value());
    }
}
