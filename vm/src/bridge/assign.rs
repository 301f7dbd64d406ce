//! Assignment to places that the bridge cares about, by the cheapest way that gives the right answer.

use holdfast_runtime::{Rank, VariableId};
use smallvec::SmallVec;

use super::places::{Hook, changes_type};
use super::reports::Cause;
use crate::Vm;
use crate::error::{Fallible, error};
use crate::memory::{Container, Place, Reshape, Value};

/// Whether a plan can carry this value, which it cannot if constraints must be classified again.
#[inline(always)]
pub(super) fn suits_a_plan(place: Place, value: Value) -> bool {
    let old = place.get();
    if value.raw().is_finite() { old.is_number() } else { !value.is_number() && !changes_type(old, value) }
}

impl Vm {
    /// `place = value`, where the container's hook is not 0.
    #[inline(always)]
    pub(crate) fn assign(&mut self, place: Place, value: Value) -> Fallible<()> {
        match Hook::of(place.container) {
            Hook::Module(state) if self.assign_in_module(state, place, value) => {
                self.note_sites([place]);
                Ok(())
            }
            _ => self.assign_in_graph(place, value),
        }
    }

    #[inline(never)]
    fn assign_in_graph(&mut self, place: Place, value: Value) -> Fallible<()> {
        if let Some(record) = self.bridge.places.record(place.container).filter(|record| !record.is_computed) {
            match record.slot(place.index).map(|slot| (slot.variable(), slot.observations().is_empty())) {
                None | Some((None, true)) => {
                    place.set(value);
                    return Ok(());
                }
                Some((Some(variable), _)) if suits_a_plan(place, value) => {
                    if self.assign_by_plan(&[variable], &[value.raw()])? {
                        self.note_assignment(variable);
                        return self.run_handlers();
                    }
                }
                Some(_) => {}
            }
        }
        self.assign_generally(&[(place, value)], Vec::new(), &[])
    }

    /// `a, b = ...` as one step. No place stands twice, and `new_keys` are added to the ends of maps.
    pub(crate) fn assign_all(
        &mut self,
        stores: &[(Place, Value)],
        new_keys: Vec<(Container, Reshape)>,
    ) -> Fallible<()> {
        if new_keys.is_empty() {
            if self.assign_all_in_module(stores) {
                self.note_sites(stores.iter().map(|store| store.0));
                return Ok(());
            }
            let places = &self.bridge.places;
            let variable = |&(place, value): &(Place, Value)| {
                places.variable(place).filter(|_| suits_a_plan(place, value) && !places.is_computed(place.container))
            };
            let values: SmallVec<[f64; 4]> = stores.iter().map(|(_, value)| value.raw()).collect();
            if let Some(variables) = stores.iter().map(variable).collect::<Option<SmallVec<[_; 4]>>>()
                && self.assign_by_plan(&variables, &values)?
            {
                variables.into_iter().for_each(|variable| self.note_assignment(variable));
                return self.run_handlers();
            }
        }
        self.assign_generally(stores, new_keys, &[])
    }

    /// The whole of an assignment, after ranking `derived` as derived.
    pub(super) fn assign_generally(
        &mut self,
        stores: &[(Place, Value)],
        new_keys: Vec<(Container, Reshape)>,
        derived: &[Place],
    ) -> Fallible<()> {
        self.prepare_to_change(stores.iter().map(|(place, _)| place.container))?;
        self.prepare_to_change(derived.iter().map(|place| place.container).chain(new_keys.iter().map(|it| it.0)))?;
        self.transact(|vm| {
            vm.rank_as_derived(derived);
            vm.write_targets(stores)?;
            new_keys.into_iter().for_each(|(map, change)| vm.reshape_in_transaction(map, change));
            vm.solve_assignment(stores, Cause::Assignment)
        })?;
        for (place, _) in stores {
            self.bridge.places.variable(*place).into_iter().for_each(|variable| self.note_assignment(variable));
        }
        self.run_handlers()
    }

    pub(super) fn rank_as_derived(&mut self, places: &[Place]) {
        for &place in places {
            self.named_variable(place).into_iter().for_each(|it| self.bridge.solver_mut().set_rank(it, Rank::Derived));
        }
    }

    /// Brings the containers into the graph, and fails if one is the result of a forward-only formula.
    pub(super) fn prepare_to_change(&mut self, containers: impl Iterator<Item = Container>) -> Fallible<()> {
        for container in containers {
            self.join_graph(container);
            if self.bridge.places.is_computed(container) {
                self.refuse_if_still_computed(container)?;
            }
        }
        Ok(())
    }

    pub(super) fn write_targets(&mut self, stores: &[(Place, Value)]) -> Fallible<()> {
        for &(place, value) in stores {
            if self.named_variable(place).is_none() {
                self.write_unnamed(place, value);
            }
        }
        self.edit_named(stores)
    }

    pub(super) fn edit_named(&mut self, stores: &[(Place, Value)]) -> Fallible<()> {
        for &(place, value) in stores {
            let Some(variable) = self.named_variable(place) else { continue };
            if value.as_number().is_some_and(|number| !number.is_finite()) {
                return Err(error!(Unsolved, "a constrained place cannot become {}", self.describe(value)));
            }
            self.solving(|solver, host| solver.edit(variable, value.raw(), host));
        }
        Ok(())
    }

    /// The two solves of an assignment whose targets have been written.
    pub(super) fn solve_assignment(&mut self, stores: &[(Place, Value)], cause: Cause) -> Fallible<()> {
        self.solve_until_settled(stores, cause)?;
        self.solving(|solver, host| solver.end_edits(host));
        self.conclude(cause)
    }

    /// Remembers the statement for `explain`.
    #[inline]
    fn note_assignment(&mut self, variable: VariableId) {
        self.bridge.places.homes[variable].assigned_at = Some(self.current_span());
    }
}
