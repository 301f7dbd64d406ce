//! What is known of each place: its variable in the solver, who must hear when it changes, and where it is in memory.
//!
//! A container's hook leads to its record. Values stay in their slots, so reading one never comes here.

mod addresses;
mod anchors;
mod assemblies;
mod changes;
mod collect;
mod hooks;
mod inputs;
mod observers;
mod originals;
mod results;
mod roll;

use std::rc::Rc;

use holdfast_compiler::bytecode::Span;
use holdfast_runtime::{Age, Host, Solver, VariableId};
use rustc_hash::FxHashMap;
use slotmap::{Key, SecondaryMap};

pub(super) use addresses::{Address, Lease, Location, PortableCode};
pub(super) use assemblies::{Dormant, Layout, MOST_MEMBERS, Members, ModuleState};
pub(super) use changes::Interest;
pub(super) use collect::READ_BYTES;
pub(super) use hooks::{StateId, is_in_a_module};
pub(crate) use observers::WatcherId;
pub(super) use observers::{NodeId, ObservationId, Observer};
pub(super) use originals::{Provenance, is_about};
pub(super) use results::Maker;

use crate::memory::{Container, Place, Value};
use crate::world::World;
use hooks::{Record, Slot, record_index};

/// As [`Place::SHAPE`], for where the items of a list or map stand, which growth at its end does not change.
pub const LAYOUT: u32 = u32::MAX - 1;
/// The index of an entry that has been removed from its map.
const GONE: u32 = u32::MAX - 2;
/// The indexes from here on stand for the serials of items. See `roll`.
pub const FIRST_SERIAL: u32 = 1 << 31;

/// Where a variable's value is.
#[derive(Clone, Copy)]
pub struct Home {
    pub place: Place,
    /// False if the place is sure to have no observer.
    is_observed: bool,
    /// It carries a result from one part of a constraint to another, and no script can see it.
    pub is_helper: bool,
    /// False if it is sure to have no domain.
    pub is_finite: bool,
    /// The statement that last assigned it in the graph, for `explain`. It is empty if the host did.
    pub assigned_at: Option<Span>,
}

#[derive(Default)]
pub(super) struct Places {
    records: Vec<Option<Record>>,
    vacant: Vec<usize>,
    homes: SecondaryMap<VariableId, Home>,
    observers: observers::Observers,
    anchors: anchors::Anchors,
    leases: addresses::Leases,
    journal: Vec<changes::Undo>,
    /// Variables whose compiled plans do not know that they are observed.
    newly_observed: Vec<VariableId>,
    /// Variables whose type has changed.
    retyped: Vec<VariableId>,
    replaced_references: Vec<VariableId>,
    /// Variables that hold what a line of a definition made, and that has been changed since.
    altered: Vec<VariableId>,
    assemblies: assemblies::Assemblies,
    joining: Vec<Rc<Dormant>>,
    /// Which statement assigned each field of an instance that holds no graph. Kept only if `explain` may ask.
    sites: Option<FxHashMap<Place, Span>>,
    originals: originals::Originals,
    has_inputs: bool,
    epoch: u64,
}

impl Places {
    #[inline(always)]
    fn record(&self, container: Container) -> Option<&Record> {
        self.records[record_index(container)?].as_ref()
    }

    /// Makes the record if there is none.
    fn record_mut(&mut self, container: Container) -> &mut Record {
        self.call_up(container);
        let index = record_index(container).or_else(|| self.vacant.pop()).unwrap_or_else(|| {
            self.records.push(None);
            self.records.len() - 1
        });
        self.records[index].get_or_insert_with(|| {
            container.set_hook(index as u32 + 1);
            Record { container, slots: Default::default(), extras: None, holds_inputs: false }
        })
    }

    #[inline(always)]
    fn slot(&self, place: Place) -> Option<&Slot> {
        self.record(place.container)?.slot(place.index)
    }

    #[inline(always)]
    pub fn variable(&self, place: Place) -> Option<VariableId> {
        self.slot(place)?.variable()
    }

    /// The variable of a place, if some constraint names it.
    pub fn named(&self, place: Place, solver: &Solver) -> Option<VariableId> {
        self.variable(place).filter(|&variable| solver.rank(variable).is_some())
    }

    pub fn variables_in(&self, container: Container) -> impl Iterator<Item = VariableId> {
        self.record(container).into_iter().flat_map(Record::all_slots).filter_map(Slot::variable)
    }

    #[inline(always)]
    pub fn home(&self, variable: VariableId) -> &Home {
        &self.homes[variable]
    }

    #[inline(always)]
    pub fn place(&self, variable: VariableId) -> Place {
        self.homes[variable].place
    }

    /// The variable of a place. If it has none yet, `make` is given its age and whether it is an input.
    pub fn variable_or(
        &mut self,
        place: Place,
        is_helper: bool,
        make: impl FnOnce(Age, bool) -> VariableId,
    ) -> VariableId {
        if let Some(variable) = self.variable(place) {
            return variable;
        }
        let is_input = self.is_input(place);
        self.has_inputs |= is_input;
        let has_a_serial = self.serial_for(place).is_some();
        let record = self.record_mut(place.container);
        let variable = make(Age(place.container.age(), place.index.saturating_add(record.removed_keys())), is_input);
        let is_a_result = record.made().is_some();
        let slot = record.slot_mut(place.index);
        slot.variable = variable;
        let is_observed = is_a_result || has_a_serial || slot.observations.is_some();
        self.homes.insert(variable, Home { place, is_observed, is_helper, is_finite: false, assigned_at: None });
        if !is_input {
            self.follow_original(variable);
        }
        variable
    }

    pub fn variable_for(&mut self, place: Place, solver: &mut Solver) -> VariableId {
        self.variable_or(
            place,
            false,
            |age, is_input| if is_input { solver.add_input(age) } else { solver.add_variable(age) },
        )
    }

    pub fn set_finite(&mut self, variable: VariableId, is_finite: bool) {
        self.homes[variable].is_finite = is_finite;
    }

    /// How many keys a map has lost. While that stays the same, its keys only grow at the end.
    pub fn removed_keys(&self, map: Container) -> u32 {
        self.record(map).map_or(0, Record::removed_keys)
    }

    /// Moves on whenever ranks, constraints, shapes or the set of observed places may have changed.
    pub fn epoch(&self) -> u64 {
        self.epoch
    }

    #[inline(always)]
    pub fn begin_epoch(&mut self) {
        self.epoch += 1;
    }

    /// Whether a constraint names a rate, or the rate of that rate, and so on.
    pub fn is_in_force(&self, rate: Place, world: &World, solver: &Solver) -> bool {
        std::iter::successors(Some(rate), |&rate| world.rates.of(rate)).any(|rate| self.named(rate, solver).is_some())
    }

    /// Does what had to wait until no transaction was open.
    pub fn tidy(&mut self, world: &World, solver: &mut Solver) {
        while let Some(variable) = self.newly_observed.pop() {
            solver.outdate_plans(variable);
        }
        let mut may_have_lost_a_rate = false;
        while let Some(variable) = solver.next_orphan() {
            let Some(home) = solver.remove_variable(variable).then(|| self.homes.remove(variable)).flatten() else {
                continue;
            };
            self.anchors.of.remove(&variable);
            self.originals.variables.remove(&variable);
            if home.place.index != GONE {
                self.record_mut(home.place.container).slot_mut(home.place.index).variable = VariableId::null();
                may_have_lost_a_rate |= !home.is_helper && world.is_hidden(home.place);
            }
        }
        if may_have_lost_a_rate {
            let idle = world.rates.all().filter(|&(_, rate)| !self.is_in_force(rate, world, solver));
            idle.for_each(|(_, rate)| rate.set(Value::NIL));
        }
    }

    /// A rate lives as long as its place, and must hear when that moves.
    pub fn hook_new_rates(&mut self, world: &mut World) {
        while let Some((state, rate)) = world.rates.next_fresh() {
            self.record_mut(state.container).extras_mut().rates.push(rate.container);
        }
    }

    /// From now on, notes the assignments to the fields of modules too.
    pub fn keep_sites(&mut self) {
        self.sites.get_or_insert_default();
    }

    #[inline(always)]
    pub fn keeps_sites(&self) -> bool {
        self.sites.is_some()
    }

    /// Remembers for `explain` which statement has assigned a place.
    #[inline]
    pub fn note_assignment(&mut self, place: Place, span: Span) {
        match (self.variable(place), &mut self.sites) {
            (Some(variable), _) => {
                self.homes[variable].assigned_at = Some(span);
                if self.homes[variable].is_observed {
                    self.originals.variables.remove(&variable);
                }
            }
            (None, Some(sites)) if is_in_a_module(place.container) => _ = sites.insert(place, span),
            _ => {}
        }
    }

    pub fn assigned_at(&self, variable: VariableId) -> Option<Span> {
        let home = self.homes[variable];
        home.assigned_at.or_else(|| self.sites.as_ref()?.get(&home.place).copied())
    }
}

/// A host for work of the solver's that runs no code, and changes nothing that anyone observes.
pub(super) struct Values<'a>(pub &'a Places);

impl Host for Values<'_> {
    fn get(&self, variable: VariableId) -> f64 {
        self.0.place(variable).value().raw()
    }

    fn set(&mut self, variable: VariableId, value: f64) {
        self.0.restore(variable, Value::from_solver(value));
    }

    fn is_nil(&self, value: f64) -> bool {
        Value::from_solver(value).is_nil()
    }
}
