//! Recognises a descent that has only neared a pole, where there is no best point to be had.
//!
//! Under `w == log(z)`, a lower `z` sends `w` to infinity. Under `atan2(y, x) == a`, a point can shrink towards the
//! origin but not reach it. A descent stops short of either for want of digits, so it is asked to go one leap further.

use super::Condition;
use super::restore::Effort;
use super::space::Space;
use crate::cell::simplex::{Failure, Relation, Tick};

impl Space {
    pub fn is_beside_a_pole(&mut self, from: &[f64], to: &[f64]) -> bool {
        self.held.iter().any(|it| !it.function.leaps_to_poles([&self.start, from], to, &mut self.work).is_empty())
    }

    /// Whether the goal would gain if a held curve went on towards a pole, from a point that is all but there.
    pub fn nears_a_pole(&mut self, goal: &Condition, from: &[f64], to: &[f64], tick: Tick) -> Result<bool, Failure> {
        let (held, reached) = (self.held.len(), goal.function.measure(to, &mut self.work));
        for index in 0..held {
            for leap in self.held[index].function.leaps_to_poles([&self.start, from], to, &mut self.work) {
                let (is_fixed, mut further) = (self.is_fixed.clone(), to.to_vec());
                for function in leap.conditions {
                    self.hold(Condition { function, relation: Relation::Equal, line: goal.line }, &mut further);
                }
                let is_valid = self.restore(&mut further, Effort::Fair, tick);
                self.held.truncate(held);
                let was_moved = |it: usize| is_fixed[it] && further[it] != to[it];
                let is_valid = is_valid? && !(0..to.len()).any(was_moved);
                self.is_fixed = is_fixed;
                let flees = (0..to.len()).any(|it| further[it].abs() - to[it].abs() > 1e-3 * self.scale(it, to));
                let loss = goal.function.measure(&further, &mut self.work).value - reached.value;
                // A stay may have come so near that its error no longer shows the gain.
                let gains = match goal.relation {
                    Relation::Free => loss < -1e-12 * reached.size,
                    _ => {
                        loss <= 0.0 && goal.function.variables.iter().any(|&it| further[it as usize] != to[it as usize])
                    }
                };
                if is_valid && gains && (flees || leap.keeps_its_value) {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }
}
