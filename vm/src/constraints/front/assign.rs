//! Changes to containers that have a hook, each by the cheapest way that gives the right answer.

use smallvec::SmallVec;

use super::Constraints;
use crate::constraints::Machine;
use crate::constraints::places::Interest;
use crate::constraints::reports::Cause;
use crate::constraints::stating::Origin;
use crate::constraints::transaction::Assignment;
use crate::error::Fallible;
use crate::memory::{Container, Heap, Place, Reshape, Value};

impl Constraints {
    /// `place = value`, if a module can do it without the machine. Otherwise it returns false, and has changed nothing.
    #[inline(always)]
    pub fn assign_at_once(&mut self, place: Place, value: Value) -> bool {
        !self.network.places.keeps_sites()
            && self.modules.assign_as_planned(place, value, &mut self.network.solver, &mut self.network.places)
    }

    /// `place = value`
    #[inline(always)]
    pub fn assign(&mut self, machine: &mut dyn Machine, place: Place, value: Value) -> Fallible<()> {
        let mut tx = self.network.transactor(machine);
        let is_done = match tx.places().interest_in(place) {
            Interest::None if tx.places().makes_data(place, value) => false,
            Interest::None => {
                place.set(value);
                return Ok(());
            }
            Interest::Variable(variable) => {
                tx.places().suits_a_plan(place, value) && self.plans.assign(&mut tx, &[variable], &[value.raw()])?
            }
            Interest::Other => self.modules.assign(&mut tx, self.plans.listings_mut(), place, value),
        };
        if !is_done {
            return self.assign_generally(machine, Assignment::of(&[(place, value)]), Vec::new());
        }
        tx.note_assignment(place);
        Ok(())
    }

    /// `a, b = ...` as one step. No place stands twice, and `new_keys` are added to the ends of maps.
    pub fn assign_all(
        &mut self,
        machine: &mut dyn Machine,
        stores: &[(Place, Value)],
        new_keys: Vec<(Container, Reshape)>,
    ) -> Fallible<()> {
        let mut tx = self.network.transactor(machine);
        let variable = |&(place, value): &(Place, Value)| match tx.places().interest_in(place) {
            Interest::Variable(variable) if tx.places().suits_a_plan(place, value) => Some(variable),
            _ => None,
        };
        let values: SmallVec<[f64; 4]> = stores.iter().map(|(_, value)| value.raw()).collect();
        let is_done = new_keys.is_empty()
            && match stores.iter().map(variable).collect::<Option<SmallVec<[_; 4]>>>() {
                Some(variables) => self.plans.assign(&mut tx, &variables, &values)?,
                None => self.modules.assign_all(&mut tx, self.plans.listings_mut(), stores),
            };
        if !is_done {
            return self.assign_generally(machine, Assignment::of(stores), new_keys);
        }
        stores.iter().for_each(|&(place, _)| tx.note_assignment(place));
        Ok(())
    }

    /// Any assignment at all, in a transaction.
    #[inline(never)]
    pub fn assign_generally(
        &mut self,
        machine: &mut dyn Machine,
        assignment: Assignment,
        new_keys: Vec<(Container, Reshape)>,
    ) -> Fallible<()> {
        let mut tx = self.network.transactor(machine);
        tx.prepare_to_change(assignment.places().map(|place| place.container).chain(new_keys.iter().map(|it| it.0)))?;
        tx.transact(|tx| {
            new_keys.into_iter().for_each(|(map, change)| tx.reshape(map, change));
            tx.assign(assignment, Cause::Assignment)
        })?;
        assignment.stores.iter().for_each(|&(place, _)| tx.note_assignment(place));
        Ok(())
    }

    /// Makes a change of shape that is valid.
    pub fn reshape(&mut self, machine: &mut dyn Machine, container: Container, change: Reshape) -> Fallible<()> {
        self.network.transactor(machine).prepare_to_change([container])?;
        let Some(change) = self.network.places.grow_quietly(machine, container, change) else { return Ok(()) };
        self.network.transactor(machine).transact(|tx| {
            tx.reshape(container, change);
            tx.conclude(Cause::Assignment)
        })
    }

    /// As [`Constraints::construct`], if a module can do it without the machine.
    #[inline(always)]
    pub fn construct_at_once(&mut self, instance: Container, given: &[u32], heap: &mut Heap) -> bool {
        !self.network.places.keeps_sites()
            && self.modules.construct_as_planned(
                instance,
                given,
                &mut self.network.solver,
                &mut self.network.places,
                heap,
            )
    }

    /// Adds the class constraints of a new instance, in one step with an assignment of the fields in `given`.
    pub fn construct(&mut self, machine: &mut dyn Machine, instance: Container, given: &[u32]) -> Fallible<()> {
        if self.plans.may_compile() {
            let mut tx = self.network.transactor(machine);
            self.modules.prepare_construction(&mut tx, self.plans.listings_mut(), instance, given);
        }
        let stores: Vec<_> = given.iter().map(|&slot| instance.place(slot)).map(|it| (it, it.get())).collect();
        let is_done = self.modules.construct_as_planned(
            instance,
            given,
            &mut self.network.solver,
            &mut self.network.places,
            &mut machine.heap,
        );
        let mut tx = self.network.transactor(machine);
        if !is_done {
            tx.transact(|tx| {
                let id = tx.state(Origin::Instance(instance));
                for field in instance.places().filter(|field| instance.class().inputs[field.index as usize]) {
                    field.get().as_list().or(field.get().as_map()).into_iter().for_each(|data| tx.hold_inputs(data));
                }
                tx.assign(Assignment::of(&stores), Cause::Construction(id))
            })?;
            super::warnings::warn_of_unkept(&mut tx);
            tx.places_mut().watch_input_fields(instance);
        }
        stores.iter().for_each(|&(place, _)| tx.note_assignment(place));
        Ok(())
    }
}
