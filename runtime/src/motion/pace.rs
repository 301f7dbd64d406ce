//! Notices when many tries bring the end of a run hardly nearer.

/// Counts tries in batches, each of which must cover a share of the run.
pub struct Pace {
    batch: u32,
    /// The time to cover while few tries are futile, and while many are, as at a jump that keeps coming back.
    least: [f64; 2],
    tries: u32,
    futile: u32,
    since: f64,
    /// What the last batch covered.
    covered: f64,
}

impl Pace {
    pub(super) fn of_steps(since: f64, duration: f64) -> Self {
        Self::new(50_000, [2e-6 * duration, 2e-3 * duration], since)
    }

    pub fn of_events(since: f64, duration: f64) -> Self {
        Self::new(1000, [1e-6 * duration; 2], since)
    }

    fn new(batch: u32, least: [f64; 2], since: f64) -> Self {
        Self { batch, least, tries: 0, futile: 0, since, covered: 0.0 }
    }

    /// Counts a try. A run that is still gathering speed has not stalled.
    pub fn has_stalled(&mut self, now: f64, is_futile: bool) -> bool {
        self.tries += 1;
        self.futile += u32::from(is_futile);
        if self.tries < self.batch {
            return false;
        }
        let least = self.least[usize::from(self.futile > self.batch / 4)];
        let covered = now - std::mem::replace(&mut self.since, now);
        (self.tries, self.futile) = (0, 0);
        covered <= 1.2 * std::mem::replace(&mut self.covered, covered) && covered < least
    }
}
