//! The steps of an assignment and of `once`, with what each may release for its one step.

use holdfast_compiler::bytecode::tree::CompareOp;
use holdfast_runtime::{Rank, VariableId};

use super::Transactor;
use crate::constraints::reports::Cause;
use crate::constraints::stating::{Origin, StatementId};
use crate::error::{Fallible, error};
use crate::memory::{Place, Value};

/// Values for places, and all else that one assignment does.
#[derive(Clone, Copy)]
pub(crate) struct Assignment<'a> {
    /// No place stands twice.
    pub stores: &'a [(Place, Value)],
    /// These are first ranked as derived, so that they move.
    pub derived: &'a [Place],
    /// These are no inputs, and are under no stay, until the first solve is over.
    pub released: &'a [Place],
    /// The targets that get an object which the statement has just made.
    pub fresh: &'a [Place],
}

impl<'a> Assignment<'a> {
    pub fn of(stores: &'a [(Place, Value)]) -> Self {
        Self { stores, derived: &[], released: &[], fresh: &[] }
    }

    pub fn places(self) -> impl Iterator<Item = Place> {
        self.stores.iter().map(|(place, _)| *place).chain(self.derived.iter().chain(self.released).copied())
    }
}

impl Transactor<'_> {
    /// The whole of an assignment, in a transaction.
    pub fn assign(&mut self, assignment: Assignment, cause: Cause) -> Fallible<()> {
        self.prepare_ranks(assignment)?;
        self.write_targets(assignment.stores)?;
        if !assignment.fresh.is_empty() {
            self.stating().rebuild()?;
            self.edit_named(assignment.stores)?;
            let mut fresh = assignment.fresh.iter().rev();
            fresh.try_for_each(|&place| self.rank_compared_fields(place))?;
        }
        self.solve_until_settled(assignment.stores, cause)?;
        self.hold_again(assignment.released)?;
        self.end_edits();
        self.conclude(cause)
    }

    /// What an assignment does before it writes anything.
    pub fn prepare_ranks(&mut self, assignment: Assignment) -> Fallible<()> {
        self.let_go(assignment.released)?;
        for &place in assignment.derived {
            self.named(place).into_iter().for_each(|variable| self.solver.set_rank(variable, Rank::Derived));
        }
        Ok(())
    }

    /// Lets solves move these places, whether they are inputs or under stays.
    pub fn let_go(&mut self, places: &[Place]) -> Fallible<()> {
        for &place in places {
            let Some(variable) = self.places.variable(place) else { continue };
            self.solver.set_input(variable, false);
            self.structure.suspend_stays(variable, place, self.solver);
        }
        if places.is_empty() { Ok(()) } else { self.stating().rebuild().map(drop) }
    }

    fn hold_again(&mut self, places: &[Place]) -> Fallible<()> {
        for &place in places {
            let Some(variable) = self.places.variable(place).filter(|_| self.places.is_input(place)) else { continue };
            self.solver.set_input(variable, true);
            self.solving(|solver, host| solver.touch(variable, host));
        }
        if self.structure.resume_stays() { self.stating().rebuild().map(drop) } else { Ok(()) }
    }

    /// If a constraint compares the object in a place whole, ranks the fields that its `==` reads as assigned.
    fn rank_compared_fields(&mut self, place: Place) -> Fallible<()> {
        if !self.structure.has_compared(place) {
            return Ok(());
        }
        let (object, logged) = (place.get(), self.machine.reads.len());
        let outcome = self.machine.purely(|machine| machine.compare(CompareOp::Eq, object, object));
        let age = object.as_container().map_or(0, |object| object.age());
        let mut fields = indexmap::IndexSet::<Place>::from_iter(self.machine.reads.drain(logged..));
        // A variable that `==` only consults, such as a tolerance, is no part of the object.
        fields
            .retain(|field| field.container.kind() != crate::memory::ContainerKind::Box || field.container.age() > age);
        for field in fields.into_iter().rev().filter(|field| !field.value().is_nil()) {
            self.named(field).into_iter().for_each(|variable| self.rank_as_assigned(variable));
        }
        outcome.map(drop).or_else(|error| if error.kind.is_stop() { Err(error) } else { Ok(()) })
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
            if self.places.makes_data(place, value) {
                self.places.make_data(value, self.solver);
            }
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

    /// A whole statement: solves with `origin`, does what must be done `between`, and solves without it. The first solve
    /// may move the `inputs`.
    pub fn solve_once(
        &mut self,
        origin: Origin,
        inputs: &[Place],
        between: impl FnOnce(&mut Self, StatementId) -> Fallible<()>,
    ) -> Fallible<()> {
        let id = self.transact(|this| {
            let id = this.state(origin);
            this.solve_moving(id, inputs)?;
            this.hold_again(inputs)?;
            between(this, id)?;
            this.structure.disable(id);
            this.conclude(Cause::Assignment).map(|()| id)
        })?;
        self.structure.discard(id);
        Ok(())
    }

    /// The first solve of a new statement, which may move these inputs.
    pub fn solve_moving(&mut self, id: StatementId, inputs: &[Place]) -> Fallible<()> {
        if !inputs.is_empty() {
            self.stating().rebuild()?;
            for variable in inputs.iter().filter_map(|&place| self.places.variable(place)) {
                self.solver.set_input(variable, false);
                self.solver.set_rank(variable, Rank::Defined);
            }
        }
        self.solve_until_settled(&[], Cause::Statement(id))?;
        self.settle();
        Ok(())
    }
}
