//! The changes that a statement is made of.

use holdfast_runtime::{Rank, VariableId};

use super::Transactor;
use crate::constraints::reports::Cause;
use crate::constraints::stating::{Origin, StatementId};
use crate::error::{Fallible, error};
use crate::memory::{Container, Place, Reshape, Value};

impl Transactor<'_> {
    /// The variable of a place, if some constraint names it.
    pub fn named(&self, place: Place) -> Option<VariableId> {
        self.places.named(place, self.solver)
    }

    /// Brings an instance of a module into the graph, between transactions. Any other container is left alone.
    pub fn join_graph(&mut self, container: Container) {
        self.places.call_up(container);
        if self.places.has_instances_waiting() {
            self.tidy();
        }
    }

    /// Brings the containers into the graph, and fails if a forward-only formula gives one, and so alone may change it.
    pub fn prepare_to_change(&mut self, containers: impl IntoIterator<Item = Container>) -> Fallible<()> {
        for container in containers {
            self.join_graph(container);
            let Some((node, result)) = self.places.formula_behind(container) else { continue };
            match self.structure.node(node).filter(|node| node.result.is_some_and(|it| it.place(0).get() == result)) {
                Some(node) => return Err(self.reporter().computed(container, node.content.scope.span)),
                None => self.places.disown(container),
            }
        }
        Ok(())
    }

    pub fn state(&mut self, origin: Origin) -> StatementId {
        self.structure.state(origin, &mut self.machine.heap)
    }

    pub fn enable(&mut self, id: StatementId) {
        self.structure.enable(id, &mut self.machine.heap);
    }

    pub fn enable_inert(&mut self, id: StatementId) {
        self.structure.enable_inert(id, &mut self.machine.heap);
    }

    /// Takes away every line that names a place of this container.
    pub fn release(&mut self, object: Container) -> Fallible<()> {
        let statements = self.structure.release(object, self.places, self.solver);
        self.stating().rebuild()?;
        statements.into_iter().for_each(|id| self.structure.disable_if_empty(id));
        Ok(())
    }

    pub fn reshape(&mut self, container: Container, change: Reshape) {
        if let Reshape::RemoveKey { .. } = change {
            self.structure.outdate_predicates_on(container);
        }
        self.places.reshape(self.machine, self.solver, container, change);
    }

    pub fn rank_as_derived(&mut self, places: &[Place]) {
        for &place in places {
            self.named(place).into_iter().for_each(|variable| self.solver.set_rank(variable, Rank::Derived));
        }
    }

    pub fn rank_as_assigned(&mut self, variable: VariableId) {
        let stamp = self.solver.next_stamp();
        self.solver.set_rank(variable, Rank::Assigned(stamp));
        self.note_assignment(self.places.place(variable));
    }

    /// Remembers the running statement for `explain`.
    #[inline]
    pub fn note_assignment(&mut self, place: Place) {
        self.places.note_assignment(place, self.machine.current_span());
    }

    pub fn write_targets(&mut self, stores: &[(Place, Value)]) -> Fallible<()> {
        for &(place, value) in stores {
            if self.named(place).is_none() {
                self.places.write_unnamed(place, value);
            }
        }
        self.edit_named(stores)
    }

    pub fn edit_named(&mut self, stores: &[(Place, Value)]) -> Fallible<()> {
        for &(place, value) in stores {
            let Some(variable) = self.named(place) else { continue };
            if value.as_number().is_some_and(|number| !number.is_finite()) {
                return Err(error!(Unsolved, "a constrained place cannot become {}", self.machine.describe(value)));
            }
            self.solving(|solver, host| solver.edit(variable, value.raw(), host));
        }
        Ok(())
    }

    /// The two solves of an assignment whose targets have been written.
    pub fn solve_assignment(&mut self, stores: &[(Place, Value)], cause: Cause) -> Fallible<()> {
        self.solve_until_settled(stores, cause)?;
        self.end_edits();
        self.conclude(cause)
    }

    /// A whole statement: solves with `origin`, does what must be done `between`, and solves without it.
    pub fn solve_once(
        &mut self,
        origin: Origin,
        between: impl FnOnce(&mut Self, StatementId) -> Fallible<()>,
    ) -> Fallible<()> {
        let id = self.transact(|this| {
            let id = this.state(origin);
            this.solve_until_settled(&[], Cause::Statement(id))?;
            this.settle();
            between(this, id)?;
            this.structure.disable(id);
            this.conclude(Cause::Assignment).map(|()| id)
        })?;
        self.structure.discard(id);
        Ok(())
    }
}
