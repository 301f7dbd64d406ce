//! Constraint statements as trees of parts that follow the program's structure.
//!
//! A [`Node`] is one part: some lines, a loop, a branch, a partial sum or a forward-only formula. Walking it expands its
//! expressions (`expand`) and writes them for the solver (`lowering`), which gives its children and its pieces. It
//! observes what the walk read, and only it is walked again when that changes.

mod codes;
mod collect;
mod decided;
mod expand;
mod joining;
mod lowering;
mod parts;
mod position;
mod rebuild;
mod running;
mod statements;
mod targets;
mod walk;

use holdfast_runtime::{ConstraintId, Relation, Solver};
use slotmap::{SecondaryMap, SlotMap};

pub(super) use joining::Template;
pub(super) use lowering::{Predicate, TimedObjective};
pub(crate) use parts::StatementId;
use parts::{Content, Draft, LoopBody, Notes, Scope};
pub(super) use parts::{Job, Node, Origin, Piece, Priority, Pull, STRONG, Statement};
use position::Position;

use super::Machine;
use super::places::{NodeId, Observer, Places};

/// Every statement, with what is still to be done to bring the solver's constraints up to date with them.
#[derive(Default)]
pub(super) struct Structure {
    statements: SlotMap<StatementId, Statement>,
    nodes: SlotMap<NodeId, Node>,
    pieces: SecondaryMap<ConstraintId, Piece>,
    journal: Vec<statements::Undo>,
    dirty: Vec<NodeId>,
    /// Nodes whose walks did not finish in this transaction.
    failed: Vec<NodeId>,
    drafts: Vec<Draft>,
    /// The pieces of the nodes that have been walked again or ended. Those that come out the same are kept.
    retired: Vec<ConstraintId>,
    survey: expand::Survey,
    predicates: lowering::Predicates,
    codes: codes::Codes,
    /// The preferences on references that must move nothing for the rest of this transaction.
    yielding: Vec<(NodeId, Position)>,
    /// The nodes in which one has yielded. It gets another chance when any statement is weakened or ended.
    have_yielded: Vec<NodeId>,
    rebuilds: u64,
}

/// The work of walking nodes and handing their pieces to the solver.
pub(super) struct Stating<'a> {
    machine: &'a mut dyn Machine,
    solver: &'a mut Solver,
    places: &'a mut Places,
    structure: &'a mut Structure,
}

impl<'a> Stating<'a> {
    #[inline]
    pub fn new(
        machine: &'a mut dyn Machine,
        solver: &'a mut Solver,
        places: &'a mut Places,
        structure: &'a mut Structure,
    ) -> Self {
        Self { machine, solver, places, structure }
    }
}

impl Structure {
    pub fn statement(&self, id: StatementId) -> &Statement {
        &self.statements[id]
    }

    pub fn node(&self, id: NodeId) -> Option<&Node> {
        self.nodes.get(id)
    }

    pub fn nodes(&self) -> impl Iterator<Item = &Node> {
        self.nodes.values()
    }

    pub fn piece(&self, id: ConstraintId) -> Piece {
        self.pieces[id]
    }

    pub fn all_pieces(&self) -> impl Iterator<Item = ConstraintId> {
        self.nodes.values().flat_map(|node| &node.content.pieces).copied()
    }

    /// Every `stay` line, as stated.
    pub fn stays(&self, solver: &Solver) -> Vec<ConstraintId> {
        let is_stay = |id: &ConstraintId| solver.constraint(*id).is_some_and(|it| it.relation == Relation::Stay);
        let mut stays: Vec<_> = self.all_pieces().filter(is_stay).collect();
        stays.sort_by_key(|&id| self.order_of(id));
        stays
    }

    /// Sorts pieces as they were stated.
    pub fn order_of(&self, id: ConstraintId) -> (u64, u64) {
        (self.statements[self.statement_of(id)].order, self.pieces[id].position.code())
    }

    /// How many times any part has been walked again.
    pub fn rebuilds(&self) -> u64 {
        self.rebuilds
    }

    /// Takes in what has changed among the places, and tells whether any part must be walked again.
    pub fn is_outdated(&mut self, places: &mut Places, solver: &Solver) -> bool {
        while let Some(observer) = places.next_outdated() {
            match observer {
                Observer::Node(node) => self.mark_dirty(node),
                Observer::Predicate(id) => self.outdate_predicate(id),
                Observer::Watcher(_) => {}
            }
        }
        while let Some(variable) = places.next_retyped() {
            self.reclassify(variable, solver);
        }
        !self.dirty.is_empty()
    }

    /// The source of each part that waits to be walked again.
    pub fn outdated_spans(&self) -> impl Iterator<Item = holdfast_compiler::bytecode::Span> {
        self.dirty.iter().map(|&id| self.nodes[id].content.scope.span)
    }

    fn mark_dirty(&mut self, id: NodeId) {
        if let Some(node) = self.nodes.get_mut(id).filter(|node| node.is_alive && !node.is_dirty) {
            node.is_dirty = true;
            self.dirty.push(id);
        }
    }

    /// For when the changes that outdated them have been undone.
    pub fn clear_dirty(&mut self) {
        for id in self.dirty.drain(..) {
            self.nodes.get_mut(id).into_iter().for_each(|node| node.is_dirty = false);
        }
    }

    /// The node that has the line that this one serves, or is.
    fn line_owner(&self, mut id: NodeId) -> NodeId {
        while let Some(parent) = self.nodes[id].parent.filter(|_| self.nodes[id].content.job.serves_a_line()) {
            id = parent;
        }
        id
    }

    pub fn statement_of(&self, constraint: ConstraintId) -> StatementId {
        self.nodes[self.pieces[constraint].node].statement
    }

    /// A node and all below it, parents first.
    fn subtree(&self, root: Option<NodeId>) -> Vec<NodeId> {
        let mut found: Vec<_> = root.into_iter().collect();
        let mut next = 0;
        while let Some(&id) = found.get(next) {
            found.extend(&self.nodes[id].children);
            next += 1;
        }
        found
    }

    /// The pieces of a statement that are no helpers, in their order.
    pub fn lines_of(&self, id: StatementId) -> Vec<ConstraintId> {
        let nodes = self.subtree(self.statements[id].settings.root);
        let pieces = nodes.iter().flat_map(|&node| &self.nodes[node].content.pieces).copied();
        let mut lines: Vec<_> = pieces.filter(|&piece| !self.pieces[piece].is_helper).collect();
        lines.sort_by_key(|&piece| self.pieces[piece].position.code());
        lines
    }
}
