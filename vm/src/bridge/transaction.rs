//! One statement's changes, solved until the structure settles, and then kept or undone as a whole.

use holdfast_runtime::{ConstraintId, Transaction};

use super::modules::StateId;
use super::places::Slot;
use super::reports::Cause;
use super::structure::{Content, NodeId, Piece, Settings, StatementId};
use crate::Vm;
use crate::error::{Fallible, error};
use crate::memory::{Container, Place, Reshape, Value};

/// Structure that has not settled after this many rounds raises `limit`.
const MOST_ROUNDS: u32 = 100;
/// For this many rounds, what an outdated part has pushed aside goes back. After that it stays where it was pushed,
/// which lets a part settle that ends its own condition.
const ROUNDS_THAT_GO_BACK: u32 = 8;
/// A journal that grew past this many entries gives its memory back.
const KEPT_CAPACITY: usize = 1 << 14;

/// How to undo what the solver's own journal does not cover.
pub(super) enum Undo {
    Value(Place, Value),
    Reshaped(Container, Box<(Reshape, Option<Slot>)>),
    StatementMade(StatementId),
    Settings(StatementId, Box<Settings>),
    NodeMade(NodeId),
    NodeEnded(NodeId),
    /// The former content, how many children were kept, and the others.
    NodeWalked(NodeId, Box<(Content, usize, Vec<NodeId>)>),
    Piece(ConstraintId, Box<Piece>),
    Joined(Container, StateId),
}

impl Vm {
    /// Keeps all that `changes` does, or nothing if it fails.
    pub(super) fn transact<T>(&mut self, changes: impl FnOnce(&mut Self) -> Fallible<T>) -> Fallible<T> {
        let transaction = self.begin();
        let outcome = changes(self);
        if outcome.is_ok() {
            self.commit(transaction)
        } else {
            self.roll_back(transaction)
        }
        outcome
    }

    /// Gives what `changes` finds out, and undoes all that it does.
    pub(super) fn try_out<T>(&mut self, changes: impl FnOnce(&mut Self) -> Fallible<T>) -> Fallible<T> {
        let transaction = self.begin();
        let outcome = changes(self);
        self.roll_back(transaction);
        outcome
    }

    #[inline]
    pub(super) fn begin(&mut self) -> Transaction {
        self.pause_collection();
        self.bridge.solver_mut().begin()
    }

    pub(super) fn commit(&mut self, transaction: Transaction) {
        self.bridge.solver_mut().commit(transaction);
        self.bridge.places.epoch += 1;
        let super::Bridge { journal, structure, places, .. } = &mut self.bridge;
        for undo in journal.drain(..) {
            let observation = match undo {
                Undo::NodeEnded(id) => structure.nodes.remove(id).and_then(|node| node.content.observation),
                Undo::NodeWalked(_, former) => former.0.observation,
                _ => None,
            };
            observation.into_iter().for_each(|observation| _ = places.observers.remove(observation));
        }
        self.end_transaction();
    }

    pub(super) fn roll_back(&mut self, transaction: Transaction) {
        self.solving(|solver, host| solver.roll_back(transaction, host));
        self.bridge.structure.abandon_work();
        while let Some(undo) = self.bridge.journal.pop() {
            self.undo(undo);
        }
        self.end_transaction();
    }

    fn undo(&mut self, undo: Undo) {
        let super::Bridge { structure, places, .. } = &mut self.bridge;
        let mut outdated = None;
        match undo {
            Undo::Value(place, value) => place.set(value),
            Undo::Reshaped(container, undoing) => return self.undo_reshape(container, undoing.0, undoing.1),
            Undo::StatementMade(id) => _ = structure.statements.remove(id),
            Undo::Settings(id, settings) => structure.statements[id].settings = *settings,
            Undo::NodeMade(id) => outdated = structure.nodes.remove(id).map(|node| node.content),
            Undo::NodeEnded(id) => structure.nodes[id].is_alive = true,
            Undo::NodeWalked(id, former) => {
                let ((content, kept, replaced), node) = (*former, &mut structure.nodes[id]);
                node.children.splice(kept.., replaced);
                outdated = Some(std::mem::replace(&mut node.content, content));
            }
            Undo::Piece(id, piece) => _ = structure.pieces.insert(id, *piece),
            Undo::Joined(instance, state) => {
                places.record_mut(instance).dormant = Some(state);
                places.joining.push(instance);
            }
        }
        outdated.and_then(|content| content.observation).into_iter().for_each(|it| _ = places.observers.remove(it));
    }

    fn end_transaction(&mut self) {
        let bridge = &mut self.bridge;
        bridge.journal.shrink_to(KEPT_CAPACITY);
        bridge.structure.failed.clear();
        bridge.retyped.clear();
        bridge.raised.clear();
        bridge.stopped = None;
        bridge.progress.end_statement();
        self.tidy();
        self.resume_collection();
    }

    /// Does what had to wait until no transaction was open.
    pub(super) fn tidy(&mut self) {
        if !self.bridge.places.joining.is_empty() {
            let transaction = self.begin();
            self.join_waiting_instances();
            return self.commit(transaction);
        }
        let (solver, places) = self.bridge.solver_and_places();
        while let Some(variable) = places.newly_observed.pop() {
            solver.outdate_plans(variable);
        }
        while let Some(variable) = solver.next_orphan() {
            if solver.remove_variable(variable) {
                places.forget_variable(variable);
            }
        }
    }

    /// Sets a place that no constraint names.
    pub(super) fn write_unnamed(&mut self, place: Place, value: Value) {
        if place.get() != value {
            self.bridge.journal.push(Undo::Value(place, place.get()));
            place.set(value);
            self.notify(place);
        }
    }

    /// Whether the last solve or edit has changed what some constraint is made of.
    pub(super) fn has_dirty_structure(&mut self) -> bool {
        while let Some(variable) = self.bridge.retyped.pop() {
            self.reclassify(variable);
        }
        !self.bridge.structure.dirty.is_empty()
    }

    /// Rebuilds and solves until nothing changes. `targets` are being assigned, and may get their first constraints here.
    pub(super) fn solve_until_settled(&mut self, targets: &[(Place, Value)], cause: Cause) -> Fallible<()> {
        let mut rounds = 0;
        loop {
            self.has_dirty_structure();
            if self.rebuild()? {
                self.edit_named(targets)?;
            }
            let discoveries = self.bridge.predicates.discoveries;
            let outcome = self.solving(|solver, host| solver.solve(host));
            if let Some(error) = self.bridge.stopped.take() {
                return Err(error);
            }
            if !self.has_dirty_structure() {
                self.walk_error().map_or(Ok(()), Err)?;
                return outcome.map_err(|failure| self.report(failure, cause));
            }
            self.poll()?;
            rounds += u32::from(self.bridge.predicates.discoveries == discoveries);
            if rounds >= MOST_ROUNDS {
                return Err(self.unsettled());
            }
            if rounds >= ROUNDS_THAT_GO_BACK && outcome.is_ok() {
                self.solving(|solver, host| solver.settle(host));
            }
        }
    }

    /// The last solve of a statement.
    pub(super) fn conclude(&mut self, cause: Cause) -> Fallible<()> {
        self.solve_until_settled(&[], cause)?;
        let outcome = self.solving(|solver, host| solver.finish(host));
        self.bridge.stopped.take().map_or(Ok(()), Err)?;
        if self.has_dirty_structure() {
            return self.solve_until_settled(&[], cause);
        }
        outcome.map_err(|failure| self.report(failure, cause))
    }

    fn unsettled(&self) -> Box<crate::Error> {
        let structure = &self.bridge.structure;
        let spans = structure.dirty.iter().take(4).map(|&id| structure.nodes[id].content.scope.span);
        let error = error!(Limit, "the structure of the constraints has not settled after {MOST_ROUNDS} rounds")
            .with_help("a live `if`, `for` or path should not depend on a place that its own lines move");
        spans.fold(error, |error, span| error.with_label(span, "each solve changes what this reads"))
    }
}
