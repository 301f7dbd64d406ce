//! Modules: a class's constraints, planned and compiled once for all its instances.
//!
//! Which field moves depends only on the ranks of the fields. So an instance needs no graph, only a state that names
//! those ranks, and an assignment is a move from one state to another with its compiled code. An instance joins the
//! graph when anything outside names or observes it, or when a move fails. For that it keeps when it was made and when
//! each field was assigned.

mod planning;
mod transition;

use std::rc::Rc;

use holdfast_runtime::Solver;
use smallvec::SmallVec;

use planning::Module;
use transition::Transition;

use super::Listings;
use crate::constraints::places::StateId;
use crate::constraints::transaction::Transactor;
use crate::memory::{Container, Heap, Place, Value};

/// The slots that one statement assigns, in the order written.
type Fields = SmallVec<[u32; 4]>;

struct State {
    module: Rc<Module>,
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
    /// The same for an input, where a list or map must become data.
    StoreInput,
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
pub struct Modules {
    classes: Vec<ClassModule>,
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
    pub fn assign_as_planned(&mut self, place: Place, value: Value, solver: &mut Solver) -> bool {
        let Some(state) = StateId::of(place.container) else { return false };
        match &self.states[state.index()].moves[place.index as usize] {
            Move::Run(transition) => {
                let has_run = transition.assign(place, value, solver);
                self.runs += u64::from(has_run);
                has_run
            }
            Move::StoreInput if value.is_object() && value.as_str().is_none() => false,
            Move::Store | Move::StoreInput => {
                place.set(value);
                true
            }
            Move::Unplanned | Move::NeedsTheGraph => false,
        }
    }

    pub fn assign(&mut self, tx: &mut Transactor, listings: &mut Listings, place: Place, value: Value) -> bool {
        let Some(state) = StateId::of(place.container) else { return false };
        if let Move::Unplanned = self.states[state.index()].moves[place.index as usize] {
            let planned = self.plan_move(tx, listings, state, &[place.index]);
            self.states[state.index()].moves[place.index as usize] = planned;
        }
        self.assign_as_planned(place, value, tx.solver_mut())
    }

    /// For places that are all fields of one instance.
    pub fn assign_all(&mut self, tx: &mut Transactor, listings: &mut Listings, stores: &[(Place, Value)]) -> bool {
        let Some(instance) = stores.first().map(|(place, _)| place.container) else { return false };
        let Some(id) = StateId::of(instance) else { return false };
        if stores.iter().any(|(place, _)| place.container != instance) {
            return false;
        }
        let fields: Fields = stores.iter().map(|(place, _)| place.index).collect();
        let known = self.states[id.index()].joint_moves.iter().find(|(known, _)| *known == fields);
        let planned = known.map(|(_, planned)| planned.clone()).unwrap_or_else(|| {
            let planned = self.plan_move(tx, listings, id, &fields);
            self.states[id.index()].joint_moves.push((fields, planned.clone()));
            planned
        });
        let Move::Run(transition) = planned else { return false };
        let has_run = transition.assign_all(instance, stores, tx.solver_mut());
        self.runs += u64::from(has_run);
        has_run
    }

    /// Adds the constraints of a new instance, in a way that has been planned already.
    #[inline(always)]
    pub fn construct_as_planned(
        &mut self,
        instance: Container,
        given: &[u32],
        solver: &mut Solver,
        heap: &mut Heap,
    ) -> bool {
        let Some(Some(transition)) = self.construction(instance, given) else { return false };
        let holds_data = || {
            instance
                .values()
                .zip(&instance.class().inputs)
                .any(|(value, &is_input)| is_input && value.as_container().is_some())
        };
        let has_run =
            instance.hook() == 0 && !(transition.has_inputs && holds_data()) && transition.construct(instance, solver);
        instance.extra_words()[0].set(heap.tick());
        self.runs += u64::from(has_run);
        has_run
    }

    /// Plans the way in which this instance was made, unless that has been done.
    pub fn prepare_construction(
        &mut self,
        tx: &mut Transactor,
        listings: &mut Listings,
        instance: Container,
        given: &[u32],
    ) {
        if instance.hook() == 0 && self.construction(instance, given).is_none() {
            self.plan_construction(tx, listings, instance.class(), given, nils_in(instance));
        }
    }

    #[inline(always)]
    fn construction(&self, instance: Container, given: &[u32]) -> Option<&Option<Rc<Transition>>> {
        let (constructions, nils) = (&self.classes.get(instance.class().id.index())?.constructions, nils_in(instance));
        constructions.iter().find(|it| it.nils == nils && it.given.iter().eq(given)).map(|it| &it.transition)
    }
}

/// One bit for each of the first fields, set if it holds nil.
#[inline(always)]
fn nils_in(instance: Container) -> u64 {
    (0..u64::BITS).zip(instance.values()).fold(0, |nils, (slot, value)| nils | u64::from(value.is_nil()) << slot)
}
