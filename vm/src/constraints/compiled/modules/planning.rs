//! Plans a module's moves, by letting a stand-in carry out each.

use std::rc::Rc;

use holdfast_runtime::Rank;

use super::module::Module;
use super::transition::Transition;
use super::{Listings, Modules, Move, State};
use crate::constraints::compiled::routine::Routine;
use crate::constraints::places::{Location, ModuleState, Places, StateId};
use crate::constraints::transaction::Transactor;

/// An assembly that would need a state beyond these joins the graph.
const MOST_STATES: usize = 4096;

impl Modules {
    pub(super) fn plan_move(
        &mut self,
        tx: &mut Transactor,
        listings: &mut Listings,
        id: StateId,
        slots: &[u32],
    ) -> Move {
        let (module, state) = (self.states[id.index()].module.clone(), tx.places().module_state(id));
        match slots.iter().filter(|&&slot| state.ranks[slot as usize].is_some()).count() {
            _ if slots.iter().any(|&slot| module.layout().holds_a_part(slot)) => return Move::NeedsTheGraph,
            0 if slots.iter().any(|&slot| module.is_input(slot)) => return Move::StoreInput,
            0 => return Move::Store,
            named if named < slots.len() => return Move::NeedsTheGraph,
            _ => {}
        }
        let mut stand_in = module.stand_in(&state.ranks, 0, false);
        let Some(routine) = stand_in.assign(slots) else { return Move::NeedsTheGraph };
        listings.add(|| module.listing(tx, &routine, "assign", slots));
        let next = module.state(&stand_in, state.from_nil & !given_values(&routine, slots));
        self.transition(tx.places_mut(), &module, next, &routine, slots).map_or(Move::NeedsTheGraph, Move::Run)
    }

    pub(super) fn transition(
        &mut self,
        places: &mut Places,
        module: &Rc<Module>,
        next: ModuleState,
        routine: &Routine,
        assigned: &[u32],
    ) -> Option<Rc<Transition>> {
        let transition = Transition::new(module.layout(), routine, assigned, || self.state_for(places, module, next))?;
        self.compiled += 1;
        Some(Rc::new(transition))
    }

    fn state_for(&mut self, places: &mut Places, module: &Rc<Module>, mut state: ModuleState) -> Option<StateId> {
        let stamps: Vec<u64> = state
            .ranks
            .iter()
            .filter_map(|it| if let Some(Rank::Assigned(stamp)) = it { Some(*stamp) } else { None })
            .collect();
        let number = |rank: &mut Option<Rank>| match rank {
            Some(Rank::Assigned(stamp)) => {
                *stamp = stamps.iter().filter(|&other| other <= stamp).count() as u64;
                3 + *stamp
            }
            Some(Rank::Defined) => 3,
            Some(Rank::Derived) => 2,
            Some(Rank::Given) => 1,
            None => 0,
        };
        let key: Vec<u64> = state.ranks.iter_mut().map(number).chain([state.from_nil]).collect();
        let mut known = module.states.borrow_mut();
        if known.len() == MOST_STATES {
            return known.get(&key).copied();
        }
        Some(*known.entry(key).or_insert_with(|| {
            let moves = vec![Move::Unplanned; state.ranks.len()].into();
            self.states.push(State { module: module.clone(), moves, joint_moves: Vec::new() });
            places.add_module_state(state)
        }))
    }
}

/// One bit for each slot that is assigned, or that the routine sets.
pub(super) fn given_values(routine: &Routine, assigned: &[u32]) -> u64 {
    let is_given = |slot: &u32| assigned.contains(slot) || routine.sets(Location::Register(*slot));
    (0..u64::BITS).filter(is_given).fold(0, |given, slot| given | 1 << slot)
}
