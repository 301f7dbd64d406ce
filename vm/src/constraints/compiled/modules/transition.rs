//! Carries out one move of a module on an instance.

use holdfast_runtime::Solver;
use smallvec::SmallVec;

use super::Fields;
use crate::constraints::compiled::routine::Op;
use crate::constraints::places::{PortableCode, StateId};
use crate::memory::{Container, Place, Value};

/// Each way of running one returns false, having changed nothing, if a value is no finite number or a guard fails. So
/// in any state of a module, the fields that its constraints name hold finite numbers.
pub struct Transition {
    pub code: PortableCode<Op>,
    /// The fields of a new instance that must hold numbers.
    pub unchecked: Fields,
    /// The fields that it ranks as assigned, the lowest first.
    pub stamped: Fields,
    pub next: StateId,
    /// Its class has inputs, and only the graph can turn what they hold into data.
    pub has_inputs: bool,
}

impl Transition {
    #[inline(always)]
    pub fn construct(&self, instance: Container, solver: &mut Solver) -> bool {
        self.unchecked.iter().all(|&slot| instance.place(slot).get().raw().is_finite())
            && self.run(instance, self.stamped.iter().copied(), solver)
    }

    #[inline(always)]
    pub fn assign(&self, place: Place, value: Value, solver: &mut Solver) -> bool {
        let old = place.get();
        place.set(value);
        let has_run = value.raw().is_finite() && self.run(place.container, [place.index], solver);
        if !has_run {
            place.set(old);
        }
        has_run
    }

    pub fn assign_all(&self, instance: Container, stores: &[(Place, Value)], solver: &mut Solver) -> bool {
        let old: SmallVec<[Value; 4]> = stores.iter().map(|(place, _)| place.get()).collect();
        stores.iter().for_each(|&(place, value)| place.set(value));
        let has_run = stores.iter().all(|(_, value)| value.raw().is_finite())
            && self.run(instance, self.stamped.iter().copied(), solver);
        if !has_run {
            stores.iter().zip(old).for_each(|((place, _), old)| place.set(old));
        }
        has_run
    }

    #[inline(always)]
    fn run(&self, instance: Container, stamped: impl IntoIterator<Item = u32>, solver: &mut Solver) -> bool {
        if !self.code.run(instance) {
            return false;
        }
        let stamps = instance.extra_words();
        for slot in stamped {
            stamps[1 + slot as usize].set(solver.next_stamp());
        }
        self.next.put_on(instance);
        true
    }
}
