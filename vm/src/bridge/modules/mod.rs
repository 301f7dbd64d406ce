//! Modules: a class's constraints, planned and compiled once for all its instances.
//!
//! Which field moves depends only on the ranks of the fields. So an instance needs no graph, only a state that names
//! those ranks, and an assignment is a move from one state to another with its compiled code. An instance joins the
//! graph when anything outside names or observes it, or when a move fails. For that it keeps when it was made and when
//! each field was assigned.

mod joining;
mod planning;
mod transition;

use std::rc::Rc;

use holdfast_runtime::Rank;
use smallvec::SmallVec;

use planning::Module;
use transition::Transition;

use super::places::Hook;
use crate::Vm;
use crate::memory::{Container, Place, Value};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct StateId(pub u32);

/// The slots that one statement assigns, in the order written.
type Fields = SmallVec<[u32; 4]>;

struct State {
    module: Rc<Module>,
    /// `None` for a field that no constraint names. The stamps only give the order of assignment.
    ranks: Box<[Option<Rank>]>,
    /// For assigning each field alone.
    moves: Box<[Move]>,
    joint_moves: Vec<(Fields, Move)>,
}

#[derive(Clone, Default)]
enum Move {
    #[default]
    Unplanned,
    /// No constraint names the field.
    Store,
    Run(Rc<Transition>),
    NeedsTheGraph,
}

/// One way of calling a class: the fields given, and which fields hold nil.
struct Construction {
    given: Fields,
    nils: u64,
    transition: Option<Rc<Transition>>,
}

#[derive(Default)]
struct ClassModule {
    /// `Some(None)` for a class whose constraints reach beyond its own fields, or need more than propagation.
    module: Option<Option<Rc<Module>>>,
    constructions: Vec<Construction>,
    states: rustc_hash::FxHashMap<Vec<u64>, StateId>,
}

#[derive(Default)]
pub(super) struct Modules {
    classes: Vec<ClassModule>,
    states: Vec<State>,
    pub runs: u64,
    pub plans_built: u64,
    /// As of the last collection.
    pub live_constraints: u64,
}

impl Modules {
    #[inline]
    pub fn count_instance(&mut self, state: StateId) {
        self.live_constraints += self.states[state.0 as usize].module.constraint_count();
    }
}

impl Vm {
    /// Returns false, having changed nothing, if the instance must join the graph.
    #[inline(always)]
    pub(super) fn assign_in_module(&mut self, state: StateId, place: Place, value: Value) -> bool {
        let super::Bridge { modules, solver, .. } = &mut self.bridge;
        match (&modules.states[state.0 as usize].moves[place.index as usize], &mut solver.0) {
            (Move::Run(transition), Some(solver)) => {
                let has_run = transition.assign(place, value, solver);
                modules.runs += u64::from(has_run);
                has_run
            }
            (Move::Store, _) => {
                place.set(value);
                true
            }
            (Move::Unplanned, _) => self.plan_and_assign(state, place, value),
            _ => false,
        }
    }

    #[cold]
    #[inline(never)]
    fn plan_and_assign(&mut self, state: StateId, place: Place, value: Value) -> bool {
        let planned = self.plan_move(state, &[place.index]);
        self.bridge.modules.states[state.0 as usize].moves[place.index as usize] = planned;
        self.assign_in_module(state, place, value)
    }

    /// As [`Vm::assign_in_module`], where all the places are fields of one instance.
    pub(super) fn assign_all_in_module(&mut self, stores: &[(Place, Value)]) -> bool {
        let Some(instance) = stores.first().map(|(place, _)| place.container) else { return false };
        let Hook::Module(id) = Hook::of(instance) else { return false };
        if stores.iter().any(|(place, _)| place.container != instance) {
            return false;
        }
        let fields: Fields = stores.iter().map(|(place, _)| place.index).collect();
        let known = self.bridge.modules.states[id.0 as usize].joint_moves.iter().find(|(known, _)| *known == fields);
        let planned = known.map(|(_, planned)| planned.clone()).unwrap_or_else(|| {
            let planned = self.plan_move(id, &fields);
            self.bridge.modules.states[id.0 as usize].joint_moves.push((fields, planned.clone()));
            planned
        });
        let Move::Run(transition) = planned else { return false };
        let has_run = transition.assign_all(instance, stores, self.bridge.solver_mut());
        self.bridge.modules.runs += u64::from(has_run);
        has_run
    }

    /// Returns false, having changed nothing, if the instance needs the graph from the start.
    #[inline(always)]
    pub(super) fn construct_in_module(&mut self, instance: Container, given: &[u32]) -> bool {
        if !self.options.compile_plans || instance.hook() != 0 {
            return false;
        }
        let fields = instance.slots().iter().take(u64::BITS as usize).enumerate();
        let nils = fields.fold(0, |nils, (slot, value)| nils | u64::from(value.is_nil()) << slot);
        let super::Bridge { modules, solver, .. } = &mut self.bridge;
        let constructions = modules.classes.get(instance.class().id.index()).map_or(&[][..], |it| &it.constructions);
        let known = constructions.iter().find(|it| it.nils == nils && it.given.iter().eq(given));
        match (known.map(|construction| &construction.transition), &mut solver.0) {
            (Some(Some(transition)), Some(solver)) => {
                let has_run = transition.construct(instance, solver);
                instance.extra_words()[0].set(self.heap.tick());
                modules.runs += u64::from(has_run);
                has_run
            }
            (None, _) => self.plan_and_construct(instance, given, nils),
            _ => false,
        }
    }

    #[cold]
    #[inline(never)]
    fn plan_and_construct(&mut self, instance: Container, given: &[u32], nils: u64) -> bool {
        self.plan_construction(instance.class(), given, nils) && self.construct_in_module(instance, given)
    }
}
