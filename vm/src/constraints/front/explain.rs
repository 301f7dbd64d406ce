//! `explain`: asks the solver what a value rests on, and what that rests on in turn.

use holdfast_runtime::VariableId;
use rustc_hash::FxHashSet;

use super::Constraints;
use crate::constraints::Machine;
use crate::constraints::reports::{Grounds, Trace};
use crate::constraints::transaction::Transactor;
use crate::error::Fallible;
use crate::memory::Place;

/// A trace stops after this many places.
const MOST_PLACES: usize = 60;

impl Constraints {
    pub fn explain(&mut self, machine: &mut dyn Machine, place: Place) -> Fallible<String> {
        let mut tx = self.network.transactor(machine);
        tx.join_graph(place.container);
        let Some(subject) = tx.named(place) else { return Ok(tx.reporter().unnamed(place)) };
        tx.try_out(|tx| {
            let trace = trace(tx, subject);
            tx.check_stopped().map(|()| tx.reporter().explanation(&trace))
        })
    }
}

fn trace(tx: &mut Transactor, subject: VariableId) -> Trace {
    let (mut entries, mut seen, mut waiting) = (Vec::new(), FxHashSet::default(), vec![(subject, 0)]);
    while let Some((variable, depth)) = waiting.pop_if(|_| entries.len() < MOST_PLACES) {
        let grounds = seen.insert(variable).then(|| grounds(tx, variable));
        waiting.extend(grounds.iter().flat_map(|it| it.inputs.iter().rev()).map(|&input| (input, depth + 1)));
        entries.push((variable, depth, grounds));
    }
    let solver = tx.solver();
    let preference = |id| solver.constraint(id).filter(|it| !it.strength.is_required()).map(|it| (it.strength, id));
    let mut preferences: Vec<_> = solver.constraints_on(subject).filter_map(preference).collect();
    preferences.sort_by_key(|&(strength, _)| std::cmp::Reverse(strength));
    let measured = |(strength, id)| (strength, id, tx.solving(|solver, host| solver.error(id, host)));
    Trace { entries, is_cut_short: !waiting.is_empty(), preferences: preferences.into_iter().map(measured).collect() }
}

fn grounds(tx: &mut Transactor, subject: VariableId) -> Grounds {
    let (mut grounds, mut helpers, mut waiting) = (Grounds::default(), FxHashSet::default(), vec![subject]);
    while let Some(variable) = waiting.pop() {
        let (constraints, kept) = tx.solving(|solver, host| solver.support(variable, host));
        let solver = tx.solver();
        let mut inputs = kept;
        for id in constraints {
            // What a cell sets along with this variable is no cause of it.
            let fellows: FxHashSet<_> = match solver.cell_of(id) {
                Some(cell) => solver.unknowns(cell).collect(),
                None => solver.outputs(id).collect(),
            };
            let operands = solver.constraint(id).into_iter().flat_map(|it| &it.operands);
            inputs.extend(operands.map(|operand| operand.variable).filter(|it| !fellows.contains(it)));
            grounds.constraints.extend(Some(id).filter(|&id| !tx.structure().piece(id).is_helper));
        }
        for input in inputs.into_iter().filter(|&input| input != subject) {
            if !tx.places().home(input).is_helper {
                grounds.inputs.insert(input);
            } else if helpers.insert(input) {
                waiting.push(input);
            }
        }
    }
    tx.reporter().add_objectives(subject, &mut grounds.constraints);
    grounds
}
