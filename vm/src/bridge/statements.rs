//! `always`, `once`, `during`, class constraints and `release`.

use std::rc::Rc;

use holdfast_compiler::bytecode::Span;
use holdfast_runtime::{Rank, VariableId};

use super::collect::STATEMENT_BYTES;
use super::handles::Tag;
use super::places::Hook;
use super::reports::Cause;
use super::structure::{Job, Origin, Position, Scope, Settings, Statement, StatementId};
use super::symbolic::{Access, Env};
use super::transaction::Undo;
use crate::Vm;
use crate::error::Fallible;
use crate::memory::{Container, Place, Value};

impl Vm {
    /// Gives the handle.
    pub(crate) fn always(&mut self, constraint: Value) -> Fallible<Value> {
        let handle = self.during_begin(constraint)?;
        self.rooted(&[handle], Self::run_handlers).map(|()| handle)
    }

    /// As `always`, but handlers wait until the block is open.
    pub(crate) fn during_begin(&mut self, constraint: Value) -> Fallible<Value> {
        self.transact(|vm| {
            let id = vm.state(Origin::Written(constraint));
            vm.conclude(Cause::Statement(id))?;
            Ok(vm.new_handle(Tag::Constraint, id))
        })
    }

    pub(crate) fn during_began(&mut self) -> Fallible<()> {
        self.run_handlers()
    }

    pub(crate) fn during_end(&mut self, handle: Value) -> Fallible<()> {
        let Some(id) = self.statement_of_handle(handle) else { return Ok(()) };
        self.set_enabled(id, false)
    }

    pub(crate) fn once(&mut self, constraint: Value) -> Fallible<()> {
        self.solve_once(Origin::Written(constraint), |vm, id| {
            for piece in vm.bridge.structure.lines_of(id).into_iter().rev() {
                let defining =
                    vm.bridge.solver().constraint(piece).filter(|_| vm.bridge.structure.pieces[piece].defines);
                defining.map(|it| it.operands[0].variable).into_iter().for_each(|it| vm.rank_as_assigned(it));
            }
            Ok(())
        })?;
        self.run_handlers()
    }

    /// Solves with a statement, does what must be done `between`, and solves without it.
    pub(super) fn solve_once(
        &mut self,
        origin: Origin,
        between: impl FnOnce(&mut Self, StatementId) -> Fallible<()>,
    ) -> Fallible<()> {
        let id = self.transact(|vm| {
            let id = vm.state(origin);
            vm.solve_until_settled(&[], Cause::Statement(id))?;
            vm.solving(|solver, host| solver.settle(host));
            between(vm, id)?;
            vm.disable(id);
            vm.conclude(Cause::Assignment).map(|()| id)
        })?;
        self.bridge.structure.statements.remove(id);
        Ok(())
    }

    pub(super) fn rank_as_assigned(&mut self, variable: VariableId) {
        let span = self.current_span();
        let (solver, places) = self.bridge.solver_and_places();
        let stamp = solver.next_stamp();
        solver.set_rank(variable, Rank::Assigned(stamp));
        places.homes[variable].assigned_at = Some(span);
    }

    /// Adds the class constraints of a new instance, in one step with an assignment of the fields in `given`.
    #[inline(always)]
    pub(crate) fn constructed(&mut self, instance: Container, given: &[u32]) -> Fallible<()> {
        if !self.construct_in_module(instance, given) {
            return self.construct_in_graph(instance, given);
        }
        self.note_sites(given.iter().map(|&slot| instance.place(slot)));
        Ok(())
    }

    #[inline(never)]
    fn construct_in_graph(&mut self, instance: Container, given: &[u32]) -> Fallible<()> {
        let stores: Vec<(Place, Value)> =
            given.iter().map(|&slot| instance.place(slot)).map(|it| (it, it.get())).collect();
        self.transact(|vm| {
            let id = vm.state(Origin::Instance(instance));
            vm.solve_assignment(&stores, Cause::Construction(id))
        })?;
        self.note_sites(stores.iter().map(|store| store.0));
        self.run_handlers()
    }

    /// Removes every line that names a place of this container.
    pub(crate) fn release(&mut self, object: Container) -> Fallible<()> {
        if let Hook::Module(_) = Hook::of(object) {
            Hook::None.put_on(object);
        }
        let Some(record) = self.bridge.places.record(object) else { return Ok(()) };
        let (solver, structure) = (self.bridge.solver(), &self.bridge.structure);
        let pieces = record.variables().flat_map(|variable| solver.constraints_on(variable));
        let mut owners: Vec<_> = pieces.map(|piece| structure.line_owner(structure.pieces[piece].node)).collect();
        owners.sort_unstable();
        owners.dedup();
        let mut statements: Vec<_> = owners.iter().map(|&owner| structure.nodes[owner].statement).collect();
        statements.sort_unstable();
        statements.dedup();
        self.transact(|vm| {
            for &id in &statements {
                vm.change_settings(id, |it| Rc::make_mut(it.released.get_or_insert_default()).push(object));
            }
            owners.into_iter().for_each(|owner| vm.bridge.structure.mark_dirty(owner));
            vm.rebuild()?;
            statements.into_iter().for_each(|id| vm.disable_if_empty(id));
            vm.conclude(Cause::Assignment)
        })?;
        self.run_handlers()
    }

    fn disable_if_empty(&mut self, id: StatementId) {
        let structure = &self.bridge.structure;
        let root = structure.statements[id].settings.root.map(|root| &structure.nodes[root]);
        if root.is_some_and(|root| root.children.is_empty() && root.content.pieces.is_empty()) {
            self.disable(id);
        }
    }

    /// Makes a statement, which the next rebuild walks.
    pub(super) fn state(&mut self, origin: Origin) -> StatementId {
        let order = self.heap.tick();
        self.state_in_order(origin, order)
    }

    pub(super) fn state_in_order(&mut self, origin: Origin, order: u64) -> StatementId {
        let statement = Statement { origin, order, settings: Settings::default(), is_marked: false };
        let id = self.bridge.structure.statements.insert(statement);
        self.bridge.journal.push(Undo::StatementMade(id));
        self.heap.charge(STATEMENT_BYTES);
        self.plant(id);
        id
    }

    fn plant(&mut self, id: StatementId) {
        let statement = &self.bridge.structure.statements[id];
        let first = match statement.origin {
            Origin::Written(closure) => closure,
            Origin::Instance(instance) => instance.value(),
            Origin::Pull(_) => Value::NIL,
        };
        let access = if statement.settings.is_inert { Access::ReadOnly } else { Access::Movable };
        let (env, position, span) = (Env::new(first.into()), Position::default(), self.span_of(id));
        let root = self.new_node(id, None, Job::Root, Scope { env, priority: None, position, access, span });
        self.bridge.structure.statements[id].settings.root = Some(root);
        self.bridge.structure.mark_dirty(root);
    }

    pub(super) fn span_of(&self, id: StatementId) -> Span {
        match self.bridge.structure.statements[id].origin {
            Origin::Written(closure) => closure.as_closure().map_or(Span::default(), |it| it.code.function.span),
            Origin::Instance(instance) => instance.class().declaration.span,
            Origin::Pull(_) => Span::default(),
        }
    }

    pub(super) fn change_settings(&mut self, id: StatementId, change: impl FnOnce(&mut Settings)) {
        let settings = &mut self.bridge.structure.statements[id].settings;
        self.bridge.journal.push(Undo::Settings(id, Box::new(settings.clone())));
        change(settings);
    }

    /// Enabling gives back the lines that `release` has taken.
    pub(super) fn enable(&mut self, id: StatementId) {
        self.change_settings(id, |settings| settings.released = None);
        self.plant(id);
    }

    fn disable(&mut self, id: StatementId) {
        if let Some(root) = self.bridge.structure.statements[id].settings.root {
            self.change_settings(id, |settings| settings.root = None);
            self.end_node(root);
        }
    }

    pub(super) fn set_enabled(&mut self, id: StatementId, is_enabled: bool) -> Fallible<()> {
        if self.bridge.structure.statements[id].settings.root.is_some() == is_enabled {
            return Ok(());
        }
        self.transact(|vm| {
            if is_enabled {
                vm.enable(id)
            } else {
                vm.disable(id)
            }
            vm.conclude(if is_enabled { Cause::Statement(id) } else { Cause::Assignment })
        })?;
        self.run_handlers()
    }
}
