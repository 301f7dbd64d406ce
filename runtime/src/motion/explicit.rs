//! One step of the Dormand-Prince method, which is explicit and of order 5.

use super::{Accuracy, Halt, Moment, System, Verdict};

/// For each stage after the first: how far into the step it lies, and its weights on the slopes before it.
const STAGES: [(f64, &[f64]); 6] = [
    (1.0 / 5.0, &[1.0 / 5.0]),
    (3.0 / 10.0, &[3.0 / 40.0, 9.0 / 40.0]),
    (4.0 / 5.0, &[44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0]),
    (8.0 / 9.0, &[19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0]),
    (1.0, &[9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0]),
    (1.0, &[35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0]),
];

/// The weights of the difference between the results of order 5 and 4.
const ERROR: [f64; 7] =
    [71.0 / 57600.0, 0.0, -71.0 / 16695.0, 71.0 / 1920.0, -17253.0 / 339200.0, 22.0 / 525.0, -1.0 / 40.0];

/// The weights of the term that raises the cubic through the ends of a step to order 4 (Shampine).
const BULGE: [f64; 7] = [
    -12715105075.0 / 11282082432.0,
    0.0,
    87487479700.0 / 32700410799.0,
    -10690763975.0 / 1880347072.0,
    701980252875.0 / 199316789632.0,
    -1453857185.0 / 822651844.0,
    69997945.0 / 29380423.0,
];

#[derive(Default)]
pub(super) struct Explicit {
    /// For each value, its slope at each stage of the last step.
    slopes: Vec<[f64; 7]>,
    length: f64,
}

fn weighted(slopes: &[f64; 7], weights: &[f64]) -> f64 {
    slopes.iter().zip(weights).map(|(slope, weight)| weight * slope).sum()
}

impl Explicit {
    pub fn step(
        &mut self,
        system: &mut dyn System,
        accuracy: &mut Accuracy,
        now: &Moment,
        next: &mut Moment,
    ) -> Result<Verdict, Halt> {
        let length = next.time - now.time;
        accuracy.prepare(system, now, length)?;
        self.length = length;
        self.slopes.clear();
        self.slopes.extend(now.slopes.iter().map(|&slope| [slope; 7]));
        for (stage, (fraction, weights)) in (1..).zip(STAGES) {
            for ((value, start), slopes) in next.values.iter_mut().zip(&now.values).zip(&self.slopes) {
                *value = start + length * weighted(slopes, weights);
            }
            if let Some(worst) = next.values.iter().position(|value| !value.is_finite()) {
                return Ok(Verdict { error: f64::INFINITY, worst });
            }
            let time = if fraction == 1.0 { next.time } else { now.time + fraction * length };
            system.slopes(time, &next.values, &mut next.slopes)?;
            self.slopes.iter_mut().zip(&next.slopes).for_each(|(slopes, &slope)| slopes[stage] = slope);
        }
        let measure = |index: usize| [length * weighted(&self.slopes[index], &ERROR), length];
        Ok(accuracy.judge(accuracy.tolerance(), [now, next], measure))
    }

    pub fn interpolate(&self, now: &Moment, next: &Moment, time: f64, values: &mut [f64]) {
        let part = (time - now.time) / self.length;
        for (index, (value, slopes)) in values.iter_mut().zip(&self.slopes).enumerate() {
            let rise = next.values[index] - now.values[index];
            let lead = self.length * slopes[0] - rise;
            let turn = rise - self.length * slopes[6] - lead;
            let bulge = self.length * weighted(slopes, &BULGE);
            *value = now.values[index] + part * (rise + (1.0 - part) * (lead + part * (turn + (1.0 - part) * bulge)));
        }
    }

    /// The last two stages lie at one time, so they show how sharply the slopes answer to a change in the values.
    pub fn fastest_rate(&self, accuracy: &Accuracy, next: &Moment) -> f64 {
        let (mut of_slopes, mut of_values) = (0.0, 0.0);
        for (index, slopes) in self.slopes.iter().enumerate() {
            let size = next.values[index].abs() + (self.length * slopes[0]).abs();
            let allowed = accuracy.allowed(index, accuracy.tolerance(), size, self.length);
            let apart = self.length * (weighted(slopes, STAGES[5].1) - weighted(slopes, STAGES[4].1));
            of_slopes += ((slopes[6] - slopes[5]) / allowed).powi(2);
            of_values += (apart / allowed).powi(2);
        }
        // Stages that differ by rounding alone show nothing.
        if of_values > 1e-6 { (of_slopes / of_values).sqrt() } else { 0.0 }
    }
}
