//! What plots and sliders ask of the constraints. None of it changes anything.

use holdfast_runtime::Relation;

use super::Constraints;
use crate::constraints::Machine;
use crate::constraints::compiled::Ranking;
use crate::error::Fallible;
use crate::memory::{Container, Place, Value};

impl Constraints {
    /// What `look` would see after `place = value`.
    pub fn try_assignment<T>(
        &mut self,
        machine: &mut dyn Machine,
        store: (Place, Value),
        look: impl FnOnce(&mut dyn Machine) -> Fallible<T>,
    ) -> Fallible<T> {
        let tx = &mut self.network.transactor(machine);
        self.trials.run(tx, &mut self.plans, &[store], Ranking::Assigned(&[], &[]), |tx| look(tx.machine()))
    }

    /// The limits that are stated on an input: those of the required linear constraints that name only inputs.
    pub fn stated_limits(&mut self, machine: &mut dyn Machine, input: Place) -> Fallible<[Option<f64>; 2]> {
        let mut tx = self.network.transactor(machine);
        tx.join_graph(input.container);
        let Some(variable) = tx.named(input) else { return Ok([None; 2]) };
        tx.try_out(|tx| {
            Ok(tx.solving(|solver, host| {
                let mut limits = Vec::from_iter(solver.constraints_on(variable));
                limits.retain(|&id| {
                    solver.constraint(id).is_some_and(|it| {
                        it.strength.is_required()
                            && matches!(it.relation, Relation::Holds(_))
                            && it.operands.iter().all(|operand| solver.is_input(operand.variable))
                    }) && solver.bounds_under(variable, &[id], host).is_some()
                });
                solver.bounds_under(variable, &limits, host).unwrap_or_default()
            }))
        })
    }

    /// If a forward-only formula made a container: the result that it was a part of, and the slot of the latest one.
    pub fn results_behind(&self, container: Container) -> Option<(Value, Container)> {
        let (node, result) = self.network.places.formula_behind(container)?;
        Some((result, self.network.structure.node(node)?.result?))
    }

    /// Whether any constraint names a place.
    pub fn names(&self, place: Place) -> bool {
        self.network.places.named(place, &self.network.solver).is_some()
    }
}
