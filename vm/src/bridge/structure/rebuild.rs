//! Walks the nodes whose structure has changed, and hands the solver only the pieces that are really different.

use std::hash::{Hash, Hasher};
use std::mem::take;

use holdfast_runtime::expr::Node as Operation;
use holdfast_runtime::{Constraint, ConstraintId, Rank, Relation, VariableId};
use rustc_hash::{FxHashMap, FxHasher};
use smallvec::SmallVec;

use super::{Draft, Job, Piece};
use crate::Vm;
use crate::bridge::collect::PIECE_BYTES;
use crate::bridge::transaction::Undo;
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

impl Vm {
    /// Brings the solver's constraints up to date with the structure. Returns whether any of them changed.
    pub(in crate::bridge) fn rebuild(&mut self) -> Fallible<bool> {
        let mut has_changed = false;
        while !(self.bridge.structure.dirty.is_empty() && self.bridge.structure.retired.is_empty()) {
            self.walk_dirty_nodes()?;
            let structure = &mut self.bridge.structure;
            let (mut drafts, mut retired) = (take(&mut structure.drafts), take(&mut structure.retired));
            structure.drafted_domains.clear();
            structure.changes += 1;
            self.join_waiting_instances();
            has_changed |= self.reconcile(&mut drafts, &mut retired);
            (self.bridge.structure.drafts, self.bridge.structure.retired) = (drafts, retired);
        }
        Ok(has_changed)
    }

    fn walk_dirty_nodes(&mut self) -> Fallible<()> {
        let structure = &mut self.bridge.structure;
        let mut dirty = take(&mut structure.dirty);
        // A parent goes first, as it may end a child that could no longer be walked.
        dirty.sort_by_key(|&id| {
            let node = &structure.nodes[id];
            (structure.statements[node.statement].order, node.depth, node.content.scope.position.code())
        });
        let outcome = self.purely(|vm| {
            dirty.iter().try_for_each(|&id| match &vm.bridge.structure.nodes[id] {
                node if node.is_alive && node.is_dirty => vm.walk(id, None),
                _ => Ok(()),
            })
        });
        let structure = &mut self.bridge.structure;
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
            lost_domains.extend(self.bridge.solver().constraint(id).and_then(Constraint::domain_of));
            self.bridge.solver_mut().remove(id);
            has_changed = true;
        }
        let mut twins = twins.into_iter();
        for Draft { constraint, piece } in drafts.drain(..) {
            let twin = twins.next().flatten();
            let strength_of = |id| self.bridge.solver().constraint(id).map(|it| it.strength);
            if let Some(id) = twin.filter(|&id| strength_of(id) == Some(constraint.strength)) {
                let former = std::mem::replace(&mut self.bridge.structure.pieces[id], piece);
                self.bridge.journal.push(Undo::Piece(id, Box::new(former)));
                self.bridge.structure.nodes[piece.node].content.pieces.push(id);
                continue;
            }
            has_changed = true;
            twin.into_iter().for_each(|id| self.bridge.solver_mut().remove(id));
            let defined = (piece.defines && twin.is_none()).then(|| constraint.operands[0].variable);
            let id = self.bridge.solver_mut().add(constraint);
            self.file_piece(id, piece);
            defined.into_iter().for_each(|variable| self.bridge.solver_mut().set_rank(variable, Rank::Defined));
        }
        for variable in lost_domains {
            if !self.bridge.solver().is_finite(variable) {
                self.reclassify(variable);
            }
        }
        has_changed
    }

    pub(in crate::bridge) fn file_piece(&mut self, id: ConstraintId, piece: Piece) {
        self.bridge.structure.pieces.insert(id, piece);
        self.bridge.structure.nodes[piece.node].content.pieces.push(id);
        self.heap.charge(PIECE_BYTES + self.bridge.solver().constraint(id).map_or(0, Constraint::bytes));
    }

    /// For each draft, the retired piece that says the same, which is then no longer retired.
    fn match_up(&self, drafts: &[Draft], retired: &mut Vec<ConstraintId>) -> Vec<Option<ConstraintId>> {
        if drafts.is_empty() || retired.is_empty() {
            return Vec::new();
        }
        let (solver, structure) = (self.bridge.solver(), &self.bridge.structure);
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

    /// Has the lines that name a variable walked again, because its type, its domain or its existence has changed.
    pub(in crate::bridge) fn reclassify(&mut self, variable: VariableId) {
        let (solver, structure) = self.bridge.solver_and_structure();
        for constraint in solver.constraints_on(variable) {
            let id = structure.pieces[constraint].node;
            let node = &structure.nodes[id];
            let is_computed = matches!(node.content.job, Job::Forward { .. } | Job::Definition(..));
            structure.mark_dirty(node.parent.filter(|_| is_computed).unwrap_or(id));
        }
    }

    /// The error of a walk in this transaction that no later walk has made good.
    pub(in crate::bridge) fn walk_error(&self) -> Option<Box<Error>> {
        let structure = &self.bridge.structure;
        let mut failed = structure.failed.iter().map(|&id| &structure.nodes[id]).filter(|node| node.is_alive);
        failed.find_map(|node| node.content.memory.as_ref()?.error.clone())
    }
}
