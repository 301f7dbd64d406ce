//! Writes values, and remembers for the statement under way where each variable started.

use super::{Graph, Undo, VariableId};
use crate::host::Host;

impl Graph {
    /// The value that a variable's stay aims for.
    pub fn anchor(&self, id: VariableId, host: &dyn Host) -> f64 {
        let variable = &self.variables[id];
        if variable.anchored_in == self.anchor_epoch { variable.anchor } else { host.get(id) }
    }

    /// Whether the solve under way is to give the answer that is reached by changing the inputs gradually.
    pub fn is_following(&self) -> bool {
        self.following
    }

    /// The value that a variable had where that gradual change starts.
    pub fn origin(&self, id: VariableId, host: &dyn Host) -> f64 {
        let variable = &self.variables[id];
        if variable.anchored_in == self.anchor_epoch { variable.origin } else { host.get(id) }
    }

    /// For a variable that has an anchor.
    pub fn set_origin(&mut self, id: VariableId, value: f64) {
        self.variables[id].origin = value;
    }

    /// Whether the statement under way has set this variable.
    pub fn was_written(&self, id: VariableId) -> bool {
        self.variables[id].anchored_in == self.anchor_epoch
    }

    #[inline]
    pub fn set_anchor(&mut self, id: VariableId, value: f64) {
        let variable = &mut self.variables[id];
        variable.anchor = value;
        if std::mem::replace(&mut variable.anchored_in, self.anchor_epoch) != self.anchor_epoch {
            variable.origin = value;
            self.written.push(id);
        }
    }

    /// Has the next run check all that a failed one wrote, as it may take other directions and so not come across it.
    pub fn doubt_written(&mut self) {
        self.pending.moved.retain(|&id| self.variables[id].anchored_in != self.anchor_epoch);
        self.pending.moved.extend(&self.written);
    }

    /// From now on, stays aim for the values that have been reached.
    pub fn reanchor(&mut self) {
        self.anchor_epoch += 1;
        self.written.clear();
    }

    /// Sets a value, keeping the first that it replaces as the anchor.
    #[inline]
    pub fn write(&mut self, id: VariableId, value: f64, host: &mut dyn Host) {
        let old = host.get(id);
        if old.to_bits() != value.to_bits() {
            if !self.was_written(id) {
                self.set_anchor(id, old);
            }
            self.record(Undo::Value(id, old));
            self.grounds.stir(id);
            host.set(id, value);
        }
    }
}
