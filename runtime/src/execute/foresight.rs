//! Gives cells to the steps that lie behind a fault and are likely to need them too.
//!
//! A run stops short of all that is downstream of a fault. Finding a long chain of faults one at a time, with a run from
//! the top for each, would take quadratic time.

use super::Fault;
use crate::constraint::{Form, Role};
use crate::graph::{ConstraintId, Graph, Order, Task};
use crate::regions::Extent;

/// After this many rounds, each takes in twice as many of the inequalities ahead as the one before.
const PATIENT_ROUNDS: u64 = 8;

#[derive(Default)]
pub(super) struct Foreseen {
    /// Equations that have no formula for their outputs.
    implicit: Vec<ConstraintId>,
    inequalities: Vec<ConstraintId>,
}

impl Graph {
    pub(super) fn foresee(&mut self, faults: &[Fault], order: &Order, round: u64) -> Foreseen {
        let alone =
            || order.groups().filter_map(|group| if let [Task::Constraint(id)] = group { Some(*id) } else { None });
        let mut foreseen = Foreseen::default();
        if faults.iter().any(|fault| matches!(fault, Fault::Implicit(_))) {
            let is_implicit =
                |&id: &ConstraintId| matches!(self.step_for(Task::Constraint(id)), Err(Fault::Implicit(_)));
            foreseen.implicit = alone().filter(is_implicit).collect();
        }
        if let Some(doublings) = round.checked_sub(PATIENT_ROUNDS) {
            let violated =
                faults.iter().filter_map(|fault| if let Fault::Violated(id) = fault { Some(*id) } else { None });
            let violated = violated.filter(|&id| self.is_plain_bound(id)).collect();
            foreseen.inequalities = self.bounds_ahead(violated, 1 << doublings.min(30));
        }
        foreseen
    }

    fn is_plain_bound(&self, id: ConstraintId) -> bool {
        let stated = &self.constraints[id];
        let can_move = |variable| !self.is_pinned(variable) && !self.is_set_by_procedure(variable);
        stated.role == Role::Bound && stated.form <= Form::Plain && stated.movable().any(can_move)
    }

    /// The nearest inequalities that read, as read-only, what mending these may move.
    fn bounds_ahead(&mut self, mut reached: Vec<ConstraintId>, most: usize) -> Vec<ConstraintId> {
        let (seen, mut found, mut next) = (self.new_mark(), Vec::new(), 0);
        while let Some(&id) = reached.get(next).filter(|_| found.len() < most) {
            next += 1;
            for variable in self.constraints[id].movable().collect::<Vec<_>>() {
                if std::mem::replace(&mut self.variables[variable].mark, seen) == seen {
                    continue;
                }
                for used in self.variables[variable].readers() {
                    reached.push(used.constraint);
                    found.extend(Some(used.constraint).filter(|&it| used.read_only && self.is_plain_bound(it)));
                }
            }
        }
        found.truncate(most);
        found
    }

    pub(super) fn forestall(&mut self, foreseen: Foreseen, statement: u64) {
        for id in foreseen.implicit {
            if self.constraints[id].region.is_none() {
                self.enclose(&[id], statement);
            }
        }
        for id in foreseen.inequalities {
            if self.constraints[id].region.is_none() {
                self.absorb(&[id], Extent::Linear, statement);
            }
        }
    }
}
