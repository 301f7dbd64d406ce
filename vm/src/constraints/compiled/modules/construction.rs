//! The first move of an assembly: a new instance gets its constraints, and takes in its parts.

use std::rc::Rc;

use holdfast_runtime::{Rank, Solver};
use smallvec::SmallVec;

use super::module::Module;
use super::planning::given_values;
use super::transition::Transition;
use super::{Listings, Modules, Slots};
use crate::constraints::places::{Location, Members, Places, StateId};
use crate::constraints::transaction::Transactor;
use crate::memory::{Container, Heap, Place};

/// An instance that is made in yet another way, or with yet another arrangement of parts, joins the graph.
const MOST_CONSTRUCTIONS: usize = 32;
const MOST_LOOKS: usize = 4;

/// One way of making an instance.
pub(super) struct Construction {
    module: Rc<Module>,
    given: Slots,
    /// One bit for each slot that holds nil.
    nils: u64,
    /// Each part that is not inside another's assembly, with its state, or none if its class has no constraints.
    parts: Vec<(usize, Option<StateId>)>,
    /// The members and fields that rank as assigned among the parts, the earliest first.
    assigned: Vec<(usize, u32)>,
    /// The members and fields that must hold numbers.
    numbers: SmallVec<[(usize, u32); 4]>,
    has_inputs: bool,
    transition: Option<Rc<Transition>>,
}

impl Construction {
    /// Whether a new instance is made in this way. If so, `members` are its own.
    #[inline(always)]
    fn fits(&self, instance: Container, given: &[u32], places: &Places, members: &mut Members) -> bool {
        if !self.given.iter().eq(given) {
            return false;
        }
        if self.parts.is_empty() {
            return nils_in(&[instance]) == self.nils;
        }
        members.clear();
        let is_as_planned = |members: &Members| {
            let is_in_state = |&(member, state): &(usize, Option<StateId>)| {
                state.map_or(members[member].hook() == 0, |state| StateId::of(members[member]) == Some(state))
            };
            let stamps = self.assigned.iter().map(|&(member, field)| places.stamp(members[member].place(field)));
            self.parts.iter().all(is_in_state) && nils_in(members) == self.nils && stamps.is_sorted()
        };
        self.module.members(instance, members).is_some() && is_as_planned(members)
    }

    #[inline(always)]
    fn run<const BANKS: usize>(&self, members: &[Container], solver: &mut Solver, places: &mut Places) -> bool {
        // Only the graph can turn what an input holds into data.
        let inputs = || members[0].values().zip(&members[0].class().inputs).filter(|(_, is_input)| **is_input);
        members[0].hook() == 0
            && !(self.has_inputs && inputs().any(|(value, _)| value.as_container().is_some()))
            && self.numbers.iter().all(|&(member, field)| members[member].place(field).get().raw().is_finite())
            && self.transition.as_ref().is_some_and(|it| it.construct::<BANKS>(members, solver, places))
    }
}

impl Modules {
    /// Adds the constraints of a new instance, in a way that has been planned already.
    #[inline(always)]
    pub fn construct_as_planned(
        &mut self,
        instance: Container,
        given: &[u32],
        solver: &mut Solver,
        places: &mut Places,
        heap: &mut Heap,
    ) -> bool {
        let mut members = Members::new();
        let has_run = match self.construction(instance, given, places, &mut members) {
            Some(construction) if construction.parts.is_empty() => construction.run::<2>(&[instance], solver, places),
            Some(construction) => construction.run::<{ super::transition::BANKS }>(&members, solver, places),
            None => false,
        };
        instance.extra_words()[0].set(heap.tick());
        self.runs += u64::from(has_run);
        has_run
    }

    #[inline(always)]
    fn construction(
        &self,
        instance: Container,
        given: &[u32],
        places: &Places,
        members: &mut Members,
    ) -> Option<&Construction> {
        let constructions = &self.classes.get(instance.class().id.index())?.constructions;
        constructions.iter().find(|it| it.fits(instance, given, places, members))
    }

    /// Plans the way in which this instance was made, unless that has been done or it could be of no module.
    pub fn prepare_construction(
        &mut self,
        tx: &mut Transactor,
        listings: &mut Listings,
        instance: Container,
        given: &[u32],
    ) {
        let (index, mut members) = (instance.class().id.index(), Members::new());
        self.classes.resize_with(self.classes.len().max(index + 1), Default::default);
        let is_known = self.construction(instance, given, tx.places(), &mut members).is_some();
        if is_known || instance.hook() != 0 || self.classes[index].constructions.len() == MOST_CONSTRUCTIONS {
            return;
        }
        let class = &mut self.classes[index];
        let mut suits = |module: &&Rc<Module>| {
            members.clear();
            module.members(instance, &mut members).is_some()
        };
        if class.looks < MOST_LOOKS && !class.modules.iter().any(|module| suits(&module)) {
            class.looks += 1;
            class.modules.extend(Module::find(tx, instance).map(Rc::new));
        }
        let Some(module) = class.modules.iter().find(suits).cloned() else { return };
        let construction = self.plan_construction(tx, listings, module, &members, given);
        self.classes[index].constructions.extend(construction);
    }

    /// `None` if a part belongs to the graph, or to something else.
    fn plan_construction(
        &mut self,
        tx: &mut Transactor,
        listings: &mut Listings,
        module: Rc<Module>,
        members: &[Container],
        given: &[u32],
    ) -> Option<Construction> {
        let (layout, nils) = (module.layout(), nils_in(members));
        let Inherited { parts, ranks, assigned, mut from_nil } = Inherited::of(&module, members, tx.places())?;
        let mut stand_in = module.stand_in(&ranks, nils, true);
        let (ranks, is_nil) = (stand_in.ranks(), |slot: u32| nils >> slot & 1 == 1);
        let named = || (0..ranks.len() as u32).filter(|&slot| ranks[slot as usize].is_some());
        let stays_nil =
            |slot: u32| is_nil(slot) && (given.contains(&slot) || !module.is_var(slot) || module.is_input(slot));
        let edits: Slots =
            given.iter().copied().filter(|&it| ranks[it as usize].is_some() && module.is_var(it)).collect();

        let routine =
            (!module.compares_a_nil(nils) && !named().any(stays_nil)).then(|| stand_in.assign(&edits)).flatten();
        let transition = routine.and_then(|mut routine| {
            let set = given_values(&routine, &edits);
            from_nil &= !set;
            for slot in named().filter(|&slot| is_nil(slot) && set >> slot & 1 == 0) {
                // The solver has set it to 0, unless it need not be a number.
                (stand_in.value(slot) == 0.0).then_some(())?;
                from_nil |= 1 << slot;
                let zero = routine.constant(0.0);
                routine.copy(zero, Location::Register(slot));
                routine.instructions.rotate_right(1);
            }
            listings.add(|| module.listing(tx, &routine, "make, given", &edits));
            self.transition(tx.places_mut(), &module, module.state(&stand_in, from_nil), &routine, &edits)
        });
        let numbers = named().filter(|&slot| !is_nil(slot)).map(|slot| layout.locate(slot)).collect();
        let has_inputs = layout.root().inputs.contains(&true);
        Some(Construction { module, given: given.into(), nils, parts, assigned, numbers, has_inputs, transition })
    }
}

/// What the parts of a new instance bring with them.
struct Inherited {
    parts: Vec<(usize, Option<StateId>)>,
    ranks: Vec<Option<Rank>>,
    assigned: Vec<(usize, u32)>,
    from_nil: u64,
}

impl Inherited {
    fn of(module: &Module, members: &[Container], places: &Places) -> Option<Self> {
        let layout = module.layout();
        let (mut parts, mut ranks, mut from_nil) = (Vec::new(), vec![None; layout.slot_count()], 0);
        let (mut covered, mut stamped) = (Vec::new(), Vec::<(u64, u32)>::new());
        for (index, &part) in members.iter().enumerate().skip(1) {
            if covered.contains(&part) {
                continue;
            }
            parts.push((index, StateId::of(part)));
            let Some(state) = StateId::of(part).map(|state| places.module_state(state)) else {
                (part.hook() == 0 && !part.class().is_constrained).then_some(())?;
                continue;
            };
            let mut inner = Members::new();
            state.layout.members(part, &mut inner)?;
            for (own_slot, &rank) in (0..).zip(&state.ranks) {
                let place: Place = state.layout.place(&inner, own_slot);
                let slot = layout.slot_of(members, place)?;
                ranks[slot as usize] = rank;
                from_nil |= (state.from_nil >> own_slot & 1) << slot;
                stamped.extend(matches!(rank, Some(Rank::Assigned(_))).then(|| (places.stamp(place), slot)));
            }
            covered.extend(inner);
        }
        stamped.sort_unstable();
        stamped.iter().zip(1..).for_each(|(&(_, slot), stamp)| ranks[slot as usize] = Some(Rank::Assigned(stamp)));
        let assigned = stamped.into_iter().map(|(_, slot)| layout.locate(slot)).collect();
        Some(Self { parts, ranks, assigned, from_nil })
    }
}

/// One bit for each of the first slots, set if it holds nil.
#[inline(always)]
fn nils_in(members: &[Container]) -> u64 {
    let (mut nils, mut bit) = (0, 1u64);
    for member in members {
        for value in member.values() {
            (nils, bit) = (nils | if value.is_nil() { bit } else { 0 }, bit << 1);
        }
    }
    nils
}
