//! Ends a propagation in which rows such as `x < y` and `y < x` would shave a wide domain away one value at a time.

use super::{Engine, Halt, Host, Outcome, Var};

/// `upper >= lower + gap`, in whole numbers.
pub struct Difference {
    pub lower: Var,
    pub upper: Var,
    pub gap: f64,
}

impl Engine {
    /// Fails if the differences in force lead from a variable round to more than itself (Bellman and Ford).
    pub(super) fn refuse_rising_cycles(&self, host: &mut Host) -> Outcome {
        let mut differences = Vec::new();
        self.posted.iter().for_each(|posted| posted.propagator.differences(&self.store, &mut differences));
        let mut heights = vec![0.0; self.store.len()];
        for _ in 0..=differences.len().min(heights.len()) {
            host.spend(differences.len())?;
            let mut has_risen = false;
            for &Difference { lower, upper, gap } in &differences {
                if heights[lower] + gap > heights[upper] {
                    (heights[upper], has_risen) = (heights[lower] + gap, true);
                }
            }
            if !has_risen || heights.iter().any(|&height| height >= super::EXACT_LIMIT) {
                return Ok(());
            }
        }
        Err(Halt::Fail)
    }
}
