//! Walks the nodes whose structure has changed, and hands the solver only the pieces that are really different.

use std::hash::{Hash, Hasher};
use std::mem::take;

use holdfast_runtime::expr::Node as Operation;
use holdfast_runtime::{Constraint, ConstraintId, Rank, Relation, Solver, VariableId};
use rustc_hash::{FxHashMap, FxHasher};
use smallvec::SmallVec;

use super::collect::PIECE_BYTES;
use super::statements::Undo;
use super::{Draft, Job, Piece, Stating, Structure};
use crate::constraints::places::NodeId;
use crate::constraints::symbols::Sym;
use crate::error::{Error, Fallible};

/// Equal for pieces that say the same, whatever their strengths.
fn fingerprint(constraint: &Constraint, piece: &Piece) -> u64 {
    let mut hasher = FxHasher::default();
    (piece.span, &constraint.operands).hash(&mut hasher);
    if let Relation::Holds(expr) = &constraint.relation {
        let constants =
            expr.nodes().iter().filter_map(|node| if let Operation::Const(it) = node { Some(it) } else { None });
        constants.for_each(|constant| hasher.write_u64(constant.to_bits().rotate_left(32)));
    }
    hasher.finish()
}

impl Stating<'_> {
    /// Brings the solver's constraints up to date with the structure. Returns whether any of them changed.
    pub fn rebuild(&mut self) -> Fallible<bool> {
        let mut has_changed = false;
        self.structure.is_outdated(self.places, self.solver);
        while !(self.structure.dirty.is_empty() && self.structure.retired.is_empty()) {
            self.walk_dirty_nodes()?;
            let structure = &mut *self.structure;
            let (mut drafts, mut retired) = (take(&mut structure.drafts), take(&mut structure.retired));
            structure.survey.drafted_domains.clear();
            structure.rebuilds += 1;
            self.join_waiting_instances();
            has_changed |= self.reconcile(&mut drafts, &mut retired);
            (self.structure.drafts, self.structure.retired) = (drafts, retired);
        }
        Ok(has_changed)
    }

    /// What these nodes read as structure. It walks them again, which the caller must undo.
    pub fn readings_of(&mut self, nodes: &[NodeId]) -> Fallible<Vec<Sym>> {
        nodes.iter().for_each(|&id| self.structure.mark_dirty(id));
        self.structure.survey.readings = Some(Vec::new());
        let outcome = self.rebuild();
        let readings = self.structure.survey.readings.take();
        outcome.map(|_| readings.unwrap_or_default())
    }

    fn walk_dirty_nodes(&mut self) -> Fallible<()> {
        let structure = &mut *self.structure;
        let mut dirty = take(&mut structure.dirty);
        // A parent goes first, as it may end a child that could no longer be walked.
        dirty.sort_by_key(|&id| {
            let node = &structure.nodes[id];
            (structure.statements[node.statement].order, node.depth, node.content.scope.position.code())
        });
        let outer = self.machine.begin_pure();
        let outcome = dirty.iter().try_for_each(|&id| match &self.structure.nodes[id] {
            node if node.is_alive && node.is_dirty => self.walk(id, None),
            _ => Ok(()),
        });
        self.machine.set_pure_since(outer);
        let structure = &mut *self.structure;
        dirty.append(&mut structure.dirty);
        structure.dirty = dirty;
        structure.clear_dirty();
        outcome
    }

    fn reconcile(&mut self, drafts: &mut Vec<Draft>, retired: &mut Vec<ConstraintId>) -> bool {
        let twins = self.match_up(drafts, retired);
        let mut has_changed = false;
        let mut lost_domains = Vec::new();
        for id in retired.drain(..) {
            lost_domains.extend(self.solver.constraint(id).and_then(Constraint::domain_of));
            self.places.announce_constraint(self.solver.constraint(id));
            self.solver.remove(id);
            has_changed = true;
        }
        let mut twins = twins.into_iter();
        for Draft { constraint, piece } in drafts.drain(..) {
            let twin = twins.next().flatten();
            let strength_of = |id| self.solver.constraint(id).map(|it| it.strength);
            if let Some(id) = twin.filter(|&id| strength_of(id) == Some(constraint.strength)) {
                let former = std::mem::replace(&mut self.structure.pieces[id], piece);
                self.structure.journal.push(Undo::Piece(id, Box::new(former)));
                self.structure.nodes[piece.node].content.pieces.push(id);
                continue;
            }
            has_changed = true;
            twin.into_iter().for_each(|id| self.solver.remove(id));
            let defined = (piece.defines && twin.is_none()).then(|| constraint.operands[0].variable);
            self.places.announce_constraint(Some(&constraint));
            let id = self.solver.add(constraint);
            self.file_piece(id, piece);
            defined.into_iter().for_each(|variable| self.solver.set_rank(variable, Rank::Defined));
        }
        for variable in lost_domains {
            if !self.solver.is_finite(variable) {
                self.structure.reclassify(variable, self.solver);
            }
        }
        has_changed
    }

    pub(super) fn file_piece(&mut self, id: ConstraintId, piece: Piece) {
        self.structure.pieces.insert(id, piece);
        self.structure.nodes[piece.node].content.pieces.push(id);
        self.machine.heap.charge(PIECE_BYTES + self.solver.constraint(id).map_or(0, Constraint::bytes));
    }

    /// For each draft, the retired piece that says the same, which is then no longer retired.
    fn match_up(&self, drafts: &[Draft], retired: &mut Vec<ConstraintId>) -> Vec<Option<ConstraintId>> {
        if drafts.is_empty() || retired.is_empty() {
            return Vec::new();
        }
        let (solver, structure) = (&*self.solver, &*self.structure);
        let mut candidates: FxHashMap<u64, SmallVec<[usize; 1]>> = FxHashMap::default();
        for (index, &id) in retired.iter().enumerate().rev() {
            let print = solver.constraint(id).map(|constraint| fingerprint(constraint, &structure.pieces[id]));
            candidates.entry(print.unwrap_or(0)).or_default().push(index);
        }
        let mut is_taken = vec![false; retired.len()];
        let twin_of = |draft: &Draft| {
            let indexes = candidates.get_mut(&fingerprint(&draft.constraint, &draft.piece))?;
            let says_the_same = |index: &usize| {
                let (id, wanted) = (retired[*index], &draft.constraint);
                structure.statement_of(id) == structure.nodes[draft.piece.node].statement
                    && solver
                        .constraint(id)
                        .is_some_and(|it| it.operands == wanted.operands && it.relation == wanted.relation)
            };
            let index = indexes.remove(indexes.iter().rposition(says_the_same)?);
            is_taken[index] = true;
            Some(retired[index])
        };
        let twins = drafts.iter().map(twin_of).collect();
        let mut is_taken = is_taken.into_iter();
        retired.retain(|_| is_taken.next() == Some(false));
        twins
    }
}

impl Structure {
    /// Has the lines that name a variable walked again, because its type, its domain or its existence has changed.
    pub(super) fn reclassify(&mut self, variable: VariableId, solver: &Solver) {
        for constraint in solver.constraints_on(variable) {
            let id = self.pieces[constraint].node;
            let node = &self.nodes[id];
            let is_computed = matches!(node.content.job, Job::Forward { .. } | Job::Definition(..));
            self.mark_dirty(node.parent.filter(|_| is_computed).unwrap_or(id));
        }
    }

    /// The error of a walk in this transaction that no later walk has made good.
    pub fn walk_error(&self) -> Option<Box<Error>> {
        let mut failed = self.failed.iter().map(|&id| &self.nodes[id]).filter(|node| node.is_alive);
        failed.find_map(|node| node.content.notes.as_ref()?.error.clone())
    }
}
