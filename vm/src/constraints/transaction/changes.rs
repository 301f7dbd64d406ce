//! The changes that a statement is made of.

use holdfast_runtime::{Constraint, VariableId};

use super::Transactor;
use crate::constraints::stating::{Origin, StatementId};
use crate::error::Fallible;
use crate::memory::{Container, Place, Reshape};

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

    /// Adds a constraint that no line states, on behalf of a statement, in a transaction that must be undone.
    pub fn add_passing(&mut self, constraint: Constraint, statement: StatementId) {
        let id = self.solver.add(constraint);
        self.structure.file_passing(id, statement);
    }

    pub fn hold_inputs(&mut self, container: Container) {
        self.places.hold_inputs(container, self.solver);
    }

    pub fn reshape(&mut self, container: Container, change: Reshape) {
        if let Reshape::RemoveKey { .. } = change {
            self.structure.outdate_predicates_on(container);
        }
        self.places.reshape(self.machine, self.solver, container, change);
    }
}
