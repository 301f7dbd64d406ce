//! Carries out a `once` by the cached plan of an assignment, where the two come to the same.

use smallvec::SmallVec;

use super::Constraints;
use crate::constraints::Machine;
use crate::constraints::places::Interest;
use crate::error::Fallible;
use crate::memory::Place;

impl Constraints {
    /// Does what `once strong` would for lines that give each place its number. After false, nothing has changed.
    pub(super) fn meet_by_plan(&mut self, machine: &mut dyn Machine, targets: &[(Place, f64)]) -> Fallible<bool> {
        let mut tx = self.network.transactor(machine);
        let variable = |&(place, number): &(Place, f64)| match tx.places().interest_in(place) {
            Interest::Variable(variable) if number.is_finite() && place.get().is_number() => Some(variable),
            _ => None,
        };
        let Some(variables) = targets.iter().map(variable).collect::<Option<SmallVec<[_; 2]>>>() else {
            return Ok(false);
        };
        let numbers: SmallVec<[f64; 2]> = targets.iter().map(|target| target.1).collect();
        let is_met =
            tx.solver_mut().can_wish_by_plan(&variables) && self.plans.assign(&mut tx, &variables, &numbers)?;
        if is_met {
            targets.iter().for_each(|&(place, _)| tx.note_assignment(place));
        }
        Ok(is_met)
    }
}
