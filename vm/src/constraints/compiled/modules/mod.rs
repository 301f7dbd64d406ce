//! Modules: the constraints of a class and of its parts, planned and compiled once for all its instances.
//!
//! Which field moves depends only on the ranks of the fields. So an instance with its parts, an *assembly*, needs no
//! graph, only a state that names those ranks, and an assignment is a move from one state to another with its compiled
//! code. An assembly joins the graph when anything outside names or observes a member, when a part is shared or replaced,
//! or when a move fails. For that it keeps when each member was made and when each field was assigned.

mod construction;
mod module;
mod planning;
mod transition;

use std::rc::Rc;

use holdfast_runtime::Solver;
use smallvec::SmallVec;

use construction::Construction;
use module::Module;
use transition::{BANKS, FEW_BANKS, Transition};

use super::Listings;
use crate::constraints::places::{Members, Places, StateId, is_in_a_module};
use crate::constraints::transaction::Transactor;
use crate::memory::{Container, Place, Value};

/// The slots that one statement assigns, in the order written.
type Slots = SmallVec<[u32; 4]>;

struct State {
    module: Rc<Module>,
    /// For assigning each slot alone.
    moves: Box<[Move]>,
    joint_moves: Vec<(Slots, Move)>,
}

impl State {
    /// `None` if no planned move can do it, and otherwise whether that took code.
    #[inline(always)]
    fn assign<const BANKS: usize>(
        &self,
        members: &[Container],
        place: Place,
        value: Value,
        solver: &mut Solver,
        places: &mut Places,
    ) -> Option<bool> {
        match &self.moves[self.module.layout().slot_of(members, place)? as usize] {
            Move::Run(transition) => {
                transition.assign_one::<BANKS>(members, place, value, solver, places).then_some(true)
            }
            Move::StoreInput if value.as_container().is_some() => None,
            Move::Store | Move::StoreInput => {
                place.set(value);
                Some(false)
            }
            Move::Unplanned | Move::NeedsTheGraph => None,
        }
    }
}

#[derive(Clone, Default)]
enum Move {
    #[default]
    Unplanned,
    /// No constraint names the field.
    Store,
    /// The same for an input, where a list or map must become data.
    StoreInput,
    Run(Rc<Transition>),
    NeedsTheGraph,
}

#[derive(Default)]
struct ClassModules {
    /// One for each arrangement of parts that its instances have had.
    modules: Vec<Rc<Module>>,
    /// How often its constraints have been looked into, with or without success.
    looks: usize,
    constructions: Vec<Construction>,
}

#[derive(Default)]
pub struct Modules {
    classes: Vec<ClassModules>,
    /// By [`StateId`].
    states: Vec<State>,
    runs: u64,
    compiled: u64,
    /// Counted in each collection.
    live_constraints: u64,
}

/// Each way of assigning or constructing returns false, having changed nothing, if it cannot do the job.
impl Modules {
    /// How many moves have been compiled, and how often one has run.
    pub fn counts(&self) -> (u64, u64) {
        (self.compiled, self.runs)
    }

    pub fn live_constraints(&self) -> u64 {
        self.live_constraints
    }

    pub fn start_counting(&mut self) {
        self.live_constraints = 0;
    }

    #[inline]
    pub fn count_instance(&mut self, state: StateId) {
        self.live_constraints += self.states[state.index()].module.constraint_count();
    }

    /// Assigns by a move that has been planned already.
    #[inline(always)]
    pub fn assign_as_planned(&mut self, place: Place, value: Value, solver: &mut Solver, places: &mut Places) -> bool {
        if !is_in_a_module(place.container) {
            return false;
        }
        match StateId::of(place.container).map(|state| &self.states[state.index()].moves[place.index as usize]) {
            Some(Move::Run(transition)) if !transition.has_parts() => {
                let has_run = transition.assign_alone(place, value, solver);
                self.runs += u64::from(has_run);
                has_run
            }
            Some(Move::Store) => {
                place.set(value);
                true
            }
            _ => self.assign_to_member(place, value, solver, places),
        }
    }

    #[inline(never)]
    fn assign_to_member(&mut self, place: Place, value: Value, solver: &mut Solver, places: &mut Places) -> bool {
        let Some((root, state)) = places.assembly_of(place.container) else { return false };
        let state = &self.states[state.index()];
        let layout = state.module.layout();
        let has_run = if layout.member_count() < FEW_BANKS {
            let members = layout.few_members::<{ FEW_BANKS - 1 }>(root);
            members.and_then(|it| state.assign::<FEW_BANKS>(&it, place, value, solver, places))
        } else {
            let members = layout.few_members::<{ BANKS - 1 }>(root);
            members.and_then(|it| state.assign::<BANKS>(&it, place, value, solver, places))
        };
        self.runs += u64::from(has_run == Some(true));
        has_run.is_some()
    }

    /// Finds the members of the assembly that a place is in, and gives its state and the slot.
    #[inline(always)]
    fn locate(&self, place: Place, places: &Places, members: &mut Members) -> Option<(StateId, u32)> {
        let (root, state) = places.assembly_of(place.container)?;
        let layout = self.states[state.index()].module.layout();
        layout.members(root, members)?;
        Some((state, layout.slot_of(members, place)?))
    }

    pub fn assign(&mut self, tx: &mut Transactor, listings: &mut Listings, place: Place, value: Value) -> bool {
        let Some((state, slot)) = self.locate(place, tx.places(), &mut Members::new()) else { return false };
        if let Move::Unplanned = self.states[state.index()].moves[slot as usize] {
            let planned = self.plan_move(tx, listings, state, &[slot]);
            self.states[state.index()].moves[slot as usize] = planned;
        }
        let (solver, places) = tx.solver_and_places();
        self.assign_as_planned(place, value, solver, places)
    }

    /// For places that are all in one assembly.
    pub fn assign_all(&mut self, tx: &mut Transactor, listings: &mut Listings, stores: &[(Place, Value)]) -> bool {
        let mut members = Members::new();
        let Some((id, _)) = stores.first().and_then(|&(place, _)| self.locate(place, tx.places(), &mut members)) else {
            return false;
        };
        let state = &self.states[id.index()];
        let Some(slots) =
            stores.iter().map(|&(place, _)| state.module.layout().slot_of(&members, place)).collect::<Option<Slots>>()
        else {
            return false;
        };
        let known = state.joint_moves.iter().find(|(known, _)| *known == slots);
        let planned = known.map(|(_, planned)| planned.clone()).unwrap_or_else(|| {
            let planned = self.plan_move(tx, listings, id, &slots);
            self.states[id.index()].joint_moves.push((slots, planned.clone()));
            planned
        });
        let Move::Run(transition) = planned else { return false };
        let (solver, places) = tx.solver_and_places();
        let has_run = transition.assign(&members, stores, solver, places);
        self.runs += u64::from(has_run);
        has_run
    }
}
