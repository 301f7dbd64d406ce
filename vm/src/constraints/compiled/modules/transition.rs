//! Carries out one move of a module on an assembly.

use holdfast_runtime::Solver;
use smallvec::SmallVec;

use super::Slots;
use crate::constraints::compiled::kernels::formula_for;
use crate::constraints::compiled::routine::{Op, Routine};
use crate::constraints::places::{Layout, Location, MOST_MEMBERS, Places, PortableCode, StateId};
use crate::memory::{Container, Place, Value};

/// One for the registers, and one for each member.
pub(super) const BANKS: usize = MOST_MEMBERS + 1;
/// Most assemblies need no more, and their code is unrolled for so many.
pub(super) const FEW_BANKS: usize = 4;

/// Each way of running one returns false, having changed nothing, if a value is no finite number or a guard fails. So
/// in any state of a module, the fields that its constraints name hold finite numbers.
pub(super) struct Transition {
    code: PortableCode<Op>,
    /// The members and fields that it ranks as assigned, the lowest first.
    stamped: SmallVec<[(usize, u32); 2]>,
    next: StateId,
    has_parts: bool,
}

impl Transition {
    /// `None` if the routine needs the solver, or there is no `next` state.
    pub fn new(
        layout: &Layout,
        routine: &Routine,
        assigned: &[u32],
        next: impl FnOnce() -> Option<StateId>,
    ) -> Option<Self> {
        let register = |location: &Location| if let Location::Register(index) = *location { Some(index) } else { None };
        let mut code = PortableCode::new(routine.first_values());
        for instruction in &routine.instructions {
            let inputs = instruction.inputs.iter().map(register).collect::<Option<Slots>>()?;
            code.push(layout, formula_for(instruction.op)?, instruction.op, register(&instruction.output)?, &inputs);
        }
        let stamped = assigned.iter().rev().map(|&slot| layout.locate(slot)).collect();
        Some(Self { code, stamped, next: next()?, has_parts: layout.has_parts() })
    }

    #[inline(always)]
    pub fn has_parts(&self) -> bool {
        self.has_parts
    }

    #[inline(always)]
    pub fn construct<const BANKS: usize>(
        &self,
        members: &[Container],
        solver: &mut Solver,
        places: &mut Places,
    ) -> bool {
        let has_run = self.code.run::<BANKS>(members);
        if has_run {
            if members.len() > 1 {
                places.assemble(members);
            }
            self.arrive(members, solver, places);
        }
        has_run
    }

    /// For one field of an instance that has no parts.
    #[inline(always)]
    pub fn assign_alone(&self, place: Place, value: Value, solver: &mut Solver) -> bool {
        let old = place.get();
        place.set(value);
        if !(value.raw().is_finite() && self.code.run::<2>(&[place.container])) {
            place.set(old);
            return false;
        }
        place.container.extra_words()[1 + place.index as usize].set(solver.next_stamp());
        self.next.put_on(place.container);
        true
    }

    /// For one field of any member.
    #[inline(always)]
    pub fn assign_one<const BANKS: usize>(
        &self,
        members: &[Container],
        place: Place,
        value: Value,
        solver: &mut Solver,
        places: &mut Places,
    ) -> bool {
        let old = place.get();
        place.set(value);
        if !(value.raw().is_finite() && self.code.run::<BANKS>(members)) {
            place.set(old);
            return false;
        }
        places.set_stamp(place, solver.next_stamp());
        self.next.put_on(members[0]);
        true
    }

    pub fn assign(
        &self,
        members: &[Container],
        stores: &[(Place, Value)],
        solver: &mut Solver,
        places: &mut Places,
    ) -> bool {
        let mut old = SmallVec::<[Value; 4]>::new();
        for &(place, value) in stores {
            old.push(place.get());
            place.set(value);
        }
        if !(stores.iter().all(|(_, value)| value.raw().is_finite()) && self.code.run::<BANKS>(members)) {
            stores.iter().zip(old).for_each(|((place, _), old)| place.set(old));
            return false;
        }
        self.arrive(members, solver, places);
        true
    }

    #[inline(always)]
    fn arrive(&self, members: &[Container], solver: &mut Solver, places: &mut Places) {
        for &(member, field) in &self.stamped {
            places.set_stamp(members[member].place(field), solver.next_stamp());
        }
        self.next.put_on(members[0]);
    }
}
