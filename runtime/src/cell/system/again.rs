//! Repeats the last query of a linear system, looking only at the values that have changed.

use super::{Parts, Purpose, System};
use crate::cell::{Context, Entry, Query, Refusal};

impl System {
    /// Whether [`System::solve_again`] applies.
    pub fn is_linear(&self) -> bool {
        self.curved_lines == 0 && self.branching_rows == 0
    }

    pub fn is_curved(&self) -> bool {
        self.curved_lines > 0
    }

    /// As [`System::solve`], where all is as in the last query but the values of the `changed` slots. These are then
    /// replaced with the slots that the answer has moved.
    pub fn solve_again(
        &mut self,
        parts: Parts,
        query: Query,
        changed: &mut Vec<u32>,
        context: &mut dyn Context,
    ) -> Result<(), Refusal> {
        for slot in changed.drain(..) {
            let value = query.values[slot as usize];
            match self.inputs.get_mut(self.input_of[slot as usize] as usize) {
                Some(input) => input.take(value, &mut self.stale),
                None => self.simplex.set_right(self.anchor_of(slot), value, 0.0),
            }
        }
        self.lower_stale(parts, query.values, context)?;
        self.run(parts, Purpose::Answer, context).map_err(|failure| self.refusal(failure, parts, &query, context))?;
        let mut store = |slot: u32, variable: u32| {
            let new = self.simplex.plan.point[variable as usize];
            if query.values[slot as usize] != new {
                query.values[slot as usize] = new;
                changed.push(slot);
            }
        };
        if self.simplex.was_local {
            for &variable in &self.simplex.moved {
                if let Entry::Stay(slot) = self.notes[self.simplex.anchors[variable as usize] as usize].owner {
                    store(slot, variable);
                }
            }
        } else {
            self.unknowns.iter().for_each(|&[slot, variable, _]| store(slot, variable));
        }
        Ok(())
    }
}
