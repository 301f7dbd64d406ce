//! Makes, changes and ends statements and their nodes, with the journal that undoes all of that.

use std::rc::Rc;

use holdfast_compiler::bytecode::Span;
use holdfast_runtime::{ConstraintId, Relation, Solver, VariableId};
use smallvec::SmallVec;

use super::collect::{NODE_BYTES, STATEMENT_BYTES};
use super::parts::Settings;
use super::{Content, Job, Node, Origin, Piece, Position, Priority, Scope, Statement, StatementId, Structure};
use crate::constraints::places::{NodeId, Places};
use crate::constraints::symbols::{Access, Env};
use crate::memory::{Container, Heap, Place, Value};

/// A journal that grew past this many entries gives its memory back.
const KEPT_CAPACITY: usize = 1 << 14;

pub(super) enum Undo {
    StatementMade(StatementId),
    Settings(StatementId, Box<Settings>),
    NodeMade(NodeId),
    NodeEnded(NodeId),
    /// The former content, how many children were kept, and the others.
    NodeWalked(NodeId, Box<(Content, usize, Vec<NodeId>)>),
    Piece(ConstraintId, Box<Piece>),
}

impl Structure {
    /// Makes a statement, which the next rebuild walks.
    pub fn state(&mut self, origin: Origin, heap: &mut Heap) -> StatementId {
        let order = heap.tick();
        self.state_in_order(origin, order, heap)
    }

    pub(super) fn state_in_order(&mut self, origin: Origin, order: u64, heap: &mut Heap) -> StatementId {
        let id = self.statements.insert(Statement { origin, order, settings: Settings::default(), is_marked: false });
        self.journal.push(Undo::StatementMade(id));
        heap.charge(STATEMENT_BYTES);
        self.plant(id, heap);
        id
    }

    fn plant(&mut self, id: StatementId, heap: &mut Heap) {
        let statement = &self.statements[id];
        let first = match statement.origin {
            Origin::Written(closure) => closure,
            Origin::Instance(instance) => instance.value(),
            Origin::Pull(_) => Value::NIL,
        };
        let access = if statement.settings.is_inert { Access::ReadOnly } else { Access::Movable };
        let (env, position, span) = (Env::new(first.into()), Position::default(), self.span_of(id));
        let root = self.new_node(id, None, Job::Root, Scope { env, priority: None, position, access, span }, heap);
        self.statements[id].settings.root = Some(root);
        self.mark_dirty(root);
    }

    pub fn span_of(&self, id: StatementId) -> Span {
        match self.statements[id].origin {
            Origin::Written(closure) => closure.as_closure().map_or(Span::default(), |it| it.code.function.span),
            Origin::Instance(instance) => instance.class().declaration.span,
            Origin::Pull(_) => Span::default(),
        }
    }

    fn settings_mut(&mut self, id: StatementId) -> &mut Settings {
        let settings = &mut self.statements[id].settings;
        self.journal.push(Undo::Settings(id, Box::new(settings.clone())));
        settings
    }

    pub fn is_enabled(&self, id: StatementId) -> bool {
        self.statements[id].settings.root.is_some()
    }

    /// Enabling gives back the lines that `release` has taken.
    pub fn enable(&mut self, id: StatementId, heap: &mut Heap) {
        self.settings_mut(id).released = None;
        self.plant(id, heap);
    }

    /// Enables a statement such that it moves nothing, so that it can be measured.
    pub fn enable_inert(&mut self, id: StatementId, heap: &mut Heap) {
        self.settings_mut(id).is_inert = true;
        self.enable(id, heap);
    }

    pub fn disable(&mut self, id: StatementId) {
        if let Some(root) = self.statements[id].settings.root {
            self.settings_mut(id).root = None;
            self.end_node(root);
            self.retry_yielded();
        }
    }

    pub fn disable_if_empty(&mut self, id: StatementId) {
        let root = self.statements[id].settings.root.map(|root| &self.nodes[root]);
        if root.is_some_and(|root| root.children.is_empty() && root.content.pieces.is_empty()) {
            self.disable(id);
        }
    }

    /// Lets reports name a constraint that belongs to no node.
    pub fn file_passing(&mut self, id: ConstraintId, statement: StatementId) {
        let (node, span) = (self.statements[statement].settings.root.unwrap_or_default(), self.span_of(statement));
        let (priority, position) = (Some(f64::MIN), Position::default());
        self.pieces.insert(id, Piece { node, span, priority, position, defines: false, is_helper: false });
    }

    /// Forgets a disabled statement that has no handle. For use between transactions.
    pub fn discard(&mut self, id: StatementId) {
        self.statements.remove(id);
    }

    pub fn set_priority(&mut self, id: StatementId, priority: Priority) {
        self.settings_mut(id).priority = Some(priority);
        self.retry_yielded();
        self.subtree(self.statements[id].settings.root).into_iter().for_each(|node| self.mark_dirty(node));
    }

    /// Has the next rebuild leave out the stays on a place, until [`Structure::resume_stays`].
    pub fn suspend_stays(&mut self, variable: VariableId, place: Place, solver: &Solver) {
        let is_stay = |id: &ConstraintId| solver.constraint(*id).is_some_and(|it| it.relation == Relation::Stay);
        for stay in solver.constraints_on(variable).filter(is_stay) {
            self.survey.suspended_stays.push((place, self.pieces[stay].node));
            self.mark_dirty(self.pieces[stay].node);
        }
    }

    /// Has a preference on references move nothing, or move them again.
    pub fn set_yielding(&mut self, piece: Piece, is_yielding: bool) {
        self.yielding.retain(|&line| line != (piece.node, piece.position));
        self.yielding.extend(is_yielding.then_some((piece.node, piece.position)));
        self.have_yielded.retain(|&node| node != piece.node && self.nodes.contains_key(node));
        self.have_yielded.push(piece.node);
        self.mark_dirty(piece.node);
    }

    fn retry_yielded(&mut self) {
        (0..self.have_yielded.len()).for_each(|index| self.mark_dirty(self.have_yielded[index]));
    }

    /// The pieces of the nodes that this transaction has made or walked again.
    pub fn walked_pieces(&self) -> impl Iterator<Item = ConstraintId> {
        let nodes = self.journal.iter().filter_map(|undo| match undo {
            Undo::NodeMade(id) | Undo::NodeWalked(id, _) => self.nodes.get(*id).filter(|node| node.is_alive),
            _ => None,
        });
        nodes.flat_map(|node| &node.content.pieces).copied()
    }

    /// Returns whether any was suspended.
    pub fn resume_stays(&mut self) -> bool {
        let suspended = std::mem::take(&mut self.survey.suspended_stays);
        suspended.iter().for_each(|&(_, node)| self.mark_dirty(node));
        !suspended.is_empty()
    }

    /// Whether a line that this transaction has walked compares the object in a place whole.
    pub fn has_compared(&self, place: Place) -> bool {
        self.survey.compared.contains(&place)
    }

    pub fn has_ever_compared(&self) -> bool {
        self.survey.has_ever_compared
    }

    /// Has the next rebuild leave out every line that names a place of this container. Gives their statements.
    pub fn release(&mut self, object: Container, places: &Places, solver: &Solver) -> Vec<StatementId> {
        let pieces = places.variables_in(object).flat_map(|variable| solver.constraints_on(variable));
        let mut owners: Vec<_> = pieces.map(|piece| self.line_owner(self.pieces[piece].node)).collect();
        owners.sort_unstable();
        owners.dedup();
        let mut statements: Vec<_> = owners.iter().map(|&owner| self.nodes[owner].statement).collect();
        statements.sort_unstable();
        statements.dedup();
        for &id in &statements {
            Rc::make_mut(self.settings_mut(id).released.get_or_insert_default()).push(object);
        }
        owners.into_iter().for_each(|owner| self.mark_dirty(owner));
        statements
    }

    pub(super) fn new_node(
        &mut self,
        statement: StatementId,
        parent: Option<NodeId>,
        job: Job,
        scope: Scope,
        heap: &mut Heap,
    ) -> NodeId {
        let nodes = &mut self.nodes;
        let depth = parent.map_or(0, |parent| nodes[parent].depth.saturating_add(1));
        let content = Content { job, scope, pieces: SmallVec::new(), observation: None, notes: None };
        let (children, result) = (Vec::new(), None);
        let id =
            nodes.insert(Node { statement, parent, content, children, result, depth, is_alive: true, is_dirty: false });
        self.journal.push(Undo::NodeMade(id));
        heap.charge(NODE_BYTES);
        id
    }

    /// Ends a node and all below it, and retires their pieces.
    pub(super) fn end_node(&mut self, root: NodeId) {
        let mut stack: SmallVec<[_; 8]> = smallvec::smallvec![root];
        while let Some(id) = stack.pop() {
            let node = &mut self.nodes[id];
            node.is_alive = false;
            self.retired.extend_from_slice(&node.content.pieces);
            stack.extend_from_slice(&node.children);
            self.journal.push(Undo::NodeEnded(id));
        }
    }

    pub fn commit(&mut self, places: &mut Places) {
        for undo in self.journal.drain(..) {
            let observation = match undo {
                Undo::NodeEnded(id) => self.nodes.remove(id).and_then(|node| node.content.observation),
                Undo::NodeWalked(_, former) => former.0.observation,
                _ => None,
            };
            observation.into_iter().for_each(|observation| places.end_observation(observation));
        }
        self.end_transaction();
    }

    pub fn roll_back(&mut self, places: &mut Places, solver: &Solver) {
        places.forget_changes();
        self.is_outdated(places, solver);
        self.clear_dirty();
        self.drafts.clear();
        self.retired.clear();
        self.survey.drafted_domains.clear();
        while let Some(undo) = self.journal.pop() {
            let outdated = self.undo(undo).and_then(|content| content.observation);
            outdated.into_iter().for_each(|observation| places.end_observation(observation));
        }
        self.end_transaction();
    }

    /// Gives any content that no longer counts.
    fn undo(&mut self, undo: Undo) -> Option<Content> {
        match undo {
            Undo::StatementMade(id) => _ = self.statements.remove(id),
            Undo::Settings(id, settings) => self.statements[id].settings = *settings,
            Undo::NodeMade(id) => return self.nodes.remove(id).map(|node| node.content),
            Undo::NodeEnded(id) => self.nodes[id].is_alive = true,
            Undo::NodeWalked(id, former) => {
                let ((content, kept, replaced), node) = (*former, &mut self.nodes[id]);
                node.children.splice(kept.., replaced);
                return Some(std::mem::replace(&mut node.content, content));
            }
            Undo::Piece(id, piece) => _ = self.pieces.insert(id, *piece),
        }
        None
    }

    fn end_transaction(&mut self) {
        self.journal.shrink_to(KEPT_CAPACITY);
        self.failed.clear();
        self.yielding.clear();
        self.survey.compared.clear();
        self.survey.suspended_stays.clear();
    }
}
