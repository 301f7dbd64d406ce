//! The one mechanism of rollback: every change leaves its undoing here.

use super::{Classification, Concession, ConstraintId, Graph, Hold, Pending, RegionId, VariableId};
use crate::host::Host;
use crate::regions::Extent;
use crate::strength::Strength;

/// Each holds what was there before.
pub(crate) enum Undo {
    Value(VariableId, f64),
    Hold(VariableId, Hold),
    Walkabout(VariableId, Strength),
    Stake(VariableId, Strength),
    Determinant(usize, u64),
    Line(ConstraintId, Option<u8>),
    Concession(ConstraintId, Concession),
    Iterated(ConstraintId, bool),
    Thwarted(ConstraintId, bool),
    Classified(ConstraintId, Box<Classification>),
    Attached(ConstraintId),
    Detached(ConstraintId),
    Reads(ConstraintId, Vec<VariableId>),
    RegionMade(RegionId),
    RegionEnded(RegionId),
    Extent(RegionId, Extent),
    VariableRegion(VariableId, Option<RegionId>),
    ConstraintRegion(ConstraintId, Option<RegionId>),
}

/// A journal that grew past this many entries gives its memory back.
const KEPT_CAPACITY: usize = 1 << 16;

impl Graph {
    #[inline]
    pub fn record(&mut self, undo: Undo) {
        if self.depth > 0 {
            self.journal.push(undo);
        }
    }

    /// Undoes everything since the journal had this length.
    pub fn undo_to(&mut self, length: usize, host: &mut dyn Host) {
        while self.journal.len() > length {
            match self.journal.pop() {
                Some(Undo::Value(variable, value)) => host.restore(variable, value),
                Some(undo) => self.undo(undo),
                None => {}
            }
        }
    }

    /// Forgets what was waiting for a solve, as a rollback must.
    pub fn drop_pending(&mut self) {
        if !self.pending.is_empty() {
            self.pending = Pending::default();
        }
    }

    fn undo(&mut self, undo: Undo) {
        match undo {
            Undo::Value(..) => {}
            Undo::Hold(id, hold) => {
                let undone = std::mem::replace(&mut self.variables[id].hold, hold);
                self.to_fold.extend((undone.constant != hold.constant).then_some(id));
                if let Some(region) = self.variables[id].region {
                    self.regions[region].note_strength_change(id);
                }
            }
            Undo::Walkabout(id, strength) => self.variables[id].walkabout = strength,
            Undo::Stake(id, strength) => self.variables[id].stake = strength,
            Undo::Determinant(index, raw) => {
                self.determinants[index] = raw;
                self.direction_epoch += 1;
            }
            Undo::Line(id, line) => {
                self.constraints[id].line = line;
                self.bump_operands(id);
            }
            Undo::Concession(id, concession) => self.constraints[id].concession = concession,
            Undo::Iterated(id, is_iterated) => self.constraints[id].is_iterated = is_iterated,
            Undo::Thwarted(id, thwarted) => self.constraints[id].thwarted = thwarted,
            Undo::Classified(id, old) => drop(self.swap_classification(id, *old)),
            Undo::Attached(id) => {
                self.unlink(id);
                self.constraints.remove(id);
            }
            Undo::Detached(id) => self.link(id),
            Undo::Reads(id, reads) => drop(self.swap_reads(id, &reads)),
            Undo::RegionMade(id) => drop(self.regions.remove(id)),
            Undo::RegionEnded(id) => self.regions[id].alive = true,
            Undo::Extent(id, extent) => self.regions[id].extent = extent,
            Undo::VariableRegion(id, old) => self.undo_variable_region(id, old),
            Undo::ConstraintRegion(id, old) => self.undo_constraint_region(id, old),
        }
    }

    /// Ends the outermost transaction: frees what was kept only for a rollback.
    pub fn forget_journal(&mut self) {
        let mut journal = std::mem::take(&mut self.journal);
        let mut has_removed = false;
        for undo in journal.drain(..).rev() {
            match undo {
                // It owes its number to a constraint that has gone since.
                Undo::Value(id, _) if has_removed => self.variables[id].hold.from_nil = false,
                Undo::Detached(id) => has_removed |= self.constraints.remove(id).is_some(),
                Undo::RegionEnded(id) => drop(self.regions.remove(id)),
                Undo::ConstraintRegion(_, Some(region)) => self.compact_region(region),
                _ => {}
            }
        }
        journal.shrink_to(KEPT_CAPACITY);
        self.journal = journal;
        self.forget_spent_grounds();
        while let Some(id) = self.maybe_orphans.pop() {
            let Some(variable) = self.variables.get_mut(id).filter(|variable| variable.uses.is_empty()) else {
                continue;
            };
            variable.hold = if variable.hold.input { Hold::of_input() } else { Hold::default() };
            variable.stake = Strength::WEAKEST;
            if let Some(region) = variable.region.take().and_then(|region| self.regions.get_mut(region)) {
                region.model = None;
            }
            if !std::mem::replace(&mut variable.is_listed_orphan, true) {
                self.orphans.push(id);
            }
        }
    }

    /// Frees a variable. The lists of orphans stay in proportion even if the host never takes from them.
    pub fn remove_variable(&mut self, id: VariableId) {
        self.variables.remove(id);
        for list in [&mut self.orphans, &mut self.maybe_orphans] {
            if list.len() > 2 * self.variables.len() {
                list.retain(|&listed| self.variables.contains_key(listed));
            }
        }
    }

    /// Takes one of the variables that had no constraint when a transaction ended.
    pub fn next_orphan(&mut self) -> Option<VariableId> {
        let id = self.orphans.pop()?;
        self.variables.get_mut(id).into_iter().for_each(|variable| variable.is_listed_orphan = false);
        Some(id)
    }
}
