//! Concessions: the choices that a solve made only after running the plan, and the variables that each rests on.
//!
//! A line that is passed over and a preference that has yielded are both concessions. One stands until something happens
//! to one of its *grounds*, so that it costs nothing to a statement that goes nowhere near it.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::{ConstraintId, Graph, Stated, Undo, VariableId};

/// What has been conceded on one constraint.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Concession {
    /// One bit for each line of a procedure that is passed over.
    pub banned: u64,
    /// A preference that moves nothing, as meeting it would break something stronger.
    pub has_yielded: bool,
    /// An objective whose cell is solved together with the procedures downstream of it.
    pub reaches_through: bool,
}

/// A rollback leaves this alone. It may then hold more than it needs to, which only costs a second look.
#[derive(Default)]
pub(crate) struct Grounds {
    of_constraint: FxHashMap<ConstraintId, FxHashSet<VariableId>>,
    of_variable: FxHashMap<VariableId, SmallVec<[ConstraintId; 2]>>,
    /// The grounds that something has happened to.
    stirred: Vec<VariableId>,
    /// The constraints whose concessions this statement has looked at.
    touched: Vec<ConstraintId>,
}

impl Grounds {
    #[inline]
    pub fn stir(&mut self, variable: VariableId) {
        if !self.of_variable.is_empty() {
            self.stir_if_ground(variable);
        }
    }

    #[inline(never)]
    fn stir_if_ground(&mut self, variable: VariableId) {
        if self.contains(variable) {
            self.stirred.push(variable);
        }
    }

    pub fn contains(&self, variable: VariableId) -> bool {
        self.of_variable.contains_key(&variable)
    }

    pub fn is_empty(&self) -> bool {
        self.of_variable.is_empty()
    }

    pub fn is_stirred(&self) -> bool {
        !self.stirred.is_empty()
    }

    /// Takes the constraints whose concessions may rest on something that has changed.
    pub fn take_stirred(&mut self) -> Vec<ConstraintId> {
        self.stirred.sort_unstable();
        self.stirred.dedup();
        let resting = self.stirred.drain(..).filter_map(|variable| self.of_variable.get(&variable));
        let mut constraints: Vec<_> = resting.flatten().copied().collect();
        constraints.sort_unstable();
        constraints.dedup();
        self.touched.extend(&constraints);
        constraints
    }

    /// The constraints whose concessions this statement has made or looked at, in that order.
    pub fn touched(&self) -> &[ConstraintId] {
        &self.touched
    }

    fn forget(&mut self, id: ConstraintId) {
        for variable in self.of_constraint.remove(&id).into_iter().flatten() {
            let Some(resting) = self.of_variable.get_mut(&variable) else { continue };
            resting.retain(|other| *other != id);
            if resting.is_empty() {
                self.of_variable.remove(&variable);
            }
        }
    }
}

impl Stated {
    pub fn has_conceded(&self) -> bool {
        self.concession != Concession::default()
    }
}

impl Graph {
    /// Changes what is conceded on a constraint, and has the next solve look at it.
    pub fn concede(&mut self, id: ConstraintId, change: impl FnOnce(&mut Concession)) {
        let old = self.constraints[id].concession;
        change(&mut self.constraints[id].concession);
        let new = self.constraints[id].concession;
        self.record(Undo::Concession(id, old));
        self.grounds.touched.push(id);
        self.bump_operands(id);
        if new.has_yielded != old.has_yielded {
            self.reclassify(id);
        }
        if new.banned != old.banned {
            self.pending.unplanned.push(id);
            self.pending.rerouted.push(id);
        }
        if new.reaches_through != old.reaches_through {
            self.pending.woken.extend(self.constraints[id].region);
        }
    }

    /// Has a constraint's concession taken back when something happens to one of these variables, or to its own.
    pub fn add_grounds(&mut self, id: ConstraintId, variables: &[VariableId]) {
        let own: SmallVec<[_; 4]> = self.constraints[id].operands().iter().map(|operand| operand.variable).collect();
        self.grounds.touched.push(id);
        for &variable in variables.iter().chain(&own) {
            if self.grounds.of_constraint.entry(id).or_default().insert(variable) {
                self.grounds.of_variable.entry(variable).or_default().push(id);
                // A cached plan would go past it unnoticed.
                self.bump(variable);
            }
        }
    }

    /// Has the next solve try again each preferred procedure that this statement has left with no line. A line that broke
    /// something from the old values may not from those that have been reached.
    pub fn retry_procedures_given_up(&mut self) {
        for index in 0..self.grounds.touched.len() {
            let stated = self.constraints.get(self.grounds.touched[index]);
            let given_up = stated.filter(|it| it.attached && it.concession.banned != 0 && it.line.is_none());
            given_up.into_iter().flat_map(Stated::movable).for_each(|variable| self.grounds.stir(variable));
        }
    }

    /// Drops the grounds of concessions that no longer stand, once nothing can bring those back.
    pub(super) fn forget_spent_grounds(&mut self) {
        if self.grounds.is_stirred() {
            self.grounds.take_stirred();
        }
        while let Some(id) = self.grounds.touched.pop() {
            if !self.constraints.get(id).is_some_and(Stated::has_conceded) {
                self.grounds.forget(id);
            }
        }
    }
}
