//! `always`, `once`, `during` and `release`, and what a handle does with a statement.

use holdfast_runtime::Relation;

use super::Constraints;
use super::inputs::Slider;
use super::warnings::warn_of_unkept;
use crate::constraints::Machine;
use crate::constraints::reports::Cause;
use crate::constraints::stating::{Origin, Priority, STRONG, StatementId};
use crate::constraints::transaction::Transactor;
use crate::error::Fallible;
use crate::memory::{Container, Value};

impl Constraints {
    /// Adds the statement that a closure stands for. It lasts only if it is given a handle, or names a place that lasts.
    pub fn state(&mut self, machine: &mut dyn Machine, constraint: Value) -> Fallible<StatementId> {
        let mut tx = self.network.transactor(machine);
        let id = tx.transact(|tx| {
            let id = tx.state(Origin::Written(constraint));
            tx.conclude(Cause::Statement(id)).map(|()| id)
        })?;
        warn_of_unkept(&mut tx);
        Ok(id)
    }

    pub fn once(&mut self, machine: &mut dyn Machine, constraint: Value) -> Fallible<()> {
        if let Some(targets) = self.network.transactor(machine).stating().targets_of(constraint)?
            && self.meet_by_plan(machine, &targets)?
        {
            return Ok(());
        }
        let (origin, mut tx) = (Origin::Written(constraint), self.network.transactor(machine));
        let slider = Slider::written(&mut tx, constraint)?;
        if slider.is_the_whole_statement {
            return self.slide(machine, origin, &slider);
        }
        tx.solve_once(origin, &slider.inputs, |tx, id| {
            for piece in tx.structure().lines_of(id).into_iter().rev() {
                let defining = tx.solver().constraint(piece).filter(|_| tx.structure().piece(piece).defines);
                defining.map(|it| it.operands[0].variable).into_iter().for_each(|it| tx.rank_as_assigned(it));
            }
            Ok(())
        })
    }

    /// Removes every line that names a place of this container.
    pub fn release(&mut self, machine: &mut dyn Machine, object: Container) -> Fallible<()> {
        self.network.places.leave_module(object);
        self.network.transactor(machine).join_graph(object);
        if object.hook() == 0 {
            return Ok(());
        }
        self.network.transactor(machine).transact(|tx| tx.release(object).and_then(|()| tx.conclude(Cause::Assignment)))
    }

    pub fn is_enabled(&self, id: StatementId) -> bool {
        self.network.structure.is_enabled(id)
    }

    pub fn set_enabled(&mut self, machine: &mut dyn Machine, id: StatementId, is_enabled: bool) -> Fallible<()> {
        if self.is_enabled(id) == is_enabled {
            return Ok(());
        }
        self.network.transactor(machine).transact(|tx| {
            if is_enabled {
                tx.enable(id)
            } else {
                tx.structure_mut().disable(id)
            }
            tx.conclude(if is_enabled { Cause::Statement(id) } else { Cause::Assignment })
        })
    }

    /// Whether every line holds, and the sum of their errors. An objective always holds, and its error is its value.
    pub fn measure(&mut self, machine: &mut dyn Machine, id: StatementId) -> Fallible<(bool, f64)> {
        look_at(&mut self.network.transactor(machine), id, |tx| {
            let (mut is_satisfied, mut total) = (true, 0.0);
            for piece in tx.structure().lines_of(id) {
                let error = tx.solving(|solver, host| solver.error(piece, host));
                let relation = tx.solver().constraint(piece).map(|constraint| &constraint.relation);
                is_satisfied &= error == 0.0 || matches!(relation, Some(Relation::Minimize(_)));
                total += error;
            }
            tx.check_stopped().map(|()| (is_satisfied, total))
        })
    }

    pub fn priority(&mut self, machine: &mut dyn Machine, id: StatementId) -> Fallible<Priority> {
        if let Some(priority) = self.network.structure.statement(id).settings.priority {
            return Ok(priority);
        }
        look_at(&mut self.network.transactor(machine), id, |tx| {
            let structure = tx.structure();
            Ok(structure.lines_of(id).first().map_or(Some(STRONG), |&piece| structure.piece(piece).priority))
        })
    }

    pub fn set_priority(&mut self, machine: &mut dyn Machine, id: StatementId, priority: Priority) -> Fallible<()> {
        self.network.transactor(machine).transact(|tx| {
            tx.structure_mut().set_priority(id, priority);
            tx.conclude(Cause::Statement(id))
        })
    }
}

/// Looks at a statement's pieces. A disabled one is stated for the purpose, such that it moves nothing.
fn look_at<T>(tx: &mut Transactor, id: StatementId, look: impl FnOnce(&mut Transactor) -> Fallible<T>) -> Fallible<T> {
    if tx.structure().is_enabled(id) {
        tx.machine().pause_collection();
        let seen = look(tx);
        tx.machine().resume_collection();
        return seen;
    }
    tx.try_out(|tx| {
        tx.enable_inert(id);
        tx.solve_until_settled(&[], Cause::Statement(id))?;
        look(tx)
    })
}
