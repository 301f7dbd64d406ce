//! Solves a linear cell again in time proportional to what moves.
//!
//! While one cached plan follows another, a cell's unknowns change only by its own answers and by assignment. So the
//! model keeps their values, and reads only its inputs and the variables being assigned.

use super::Model;
use crate::cell::Query;
use crate::failure::Failure;
use crate::graph::{Graph, VariableId};
use crate::host::{Host, HostContext};

#[derive(Default)]
pub(super) struct Resident {
    /// When the model last held its unknowns' values: the graph's count of upheavals, and its epoch of anchors.
    since: Option<(u64, u64)>,
    pub inputs: Vec<u32>,
    /// The slots whose values the cell has not been given yet.
    pub changed: Vec<u32>,
}

impl Resident {
    pub fn renew(&mut self, graph: &Graph) {
        self.since = Some((graph.upheavals, graph.anchor_epoch));
    }

    pub fn forget(&mut self) {
        self.since = None;
        self.changed.clear();
    }
}

impl Model {
    /// `None` if the whole model must be loaded.
    pub(super) fn solve_resident(
        &mut self,
        graph: &mut Graph,
        edits: &[VariableId],
        host: &mut dyn Host,
    ) -> Option<Result<(), Failure>> {
        let (upheavals, epoch) = self.resident.since.take()?;
        // Within one epoch the unknowns aim for the values that they had before the last answer.
        if upheavals != graph.upheavals || epoch == graph.anchor_epoch {
            return None;
        }
        let known = self.resident.changed.len();
        for &edit in edits {
            let slot = graph.variables[edit].region.and_then(|_| self.slot_of(edit));
            self.resident.changed.extend(slot);
        }
        self.resident.changed.extend(&self.resident.inputs);
        for &slot in &self.resident.changed[known..] {
            let variable = self.slots[slot as usize].0;
            self.values[slot as usize] =
                graph.variables.get(variable).map(|_| host.get(variable)).filter(|value| !value.is_nan())?;
        }
        debug_assert!(self.slots.iter().zip(&self.values).all(|(&(variable, _), &value)| host.get(variable) == value));
        let query = Query { values: &mut self.values, pinned: &self.pinned, order: &self.order, reordered: false };
        if let Err(refusal) = self.cell.solve_again(query, &mut self.resident.changed, &mut HostContext(host)) {
            return Some(Err(self.failure(graph, refusal)));
        }
        for &slot in &self.resident.changed {
            let value = self.values[slot as usize];
            if !value.is_finite() {
                return Some(Err(self.not_finite()));
            }
            graph.write(self.slots[slot as usize].0, value, host);
        }
        self.resident.renew(graph);
        Some(Ok(()))
    }
}
