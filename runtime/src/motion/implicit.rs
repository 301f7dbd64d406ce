//! One step of the Radau IIA method, which is implicit, of order 5, and stable however stiff the system.
//!
//! Newton's method finds the three stages together. In the eigenvectors of the method's matrix that falls apart into
//! one real system and one complex, which is solved as a real one of twice the size (Hairer and Wanner).

use super::jacobian::Jacobian;
use super::{Accuracy, Halt, Moment, System, Verdict};
use crate::cell::algebra::{Factors, Term};

const ROOT_SIX: f64 = 2.449_489_742_783_178;
/// How far into the step each stage lies.
const NODES: [f64; 3] = [(4.0 - ROOT_SIX) / 10.0, (4.0 + ROOT_SIX) / 10.0, 1.0];
/// The weights on the stages that, with the first slope, estimate the error.
const ERROR: [f64; 3] = [(-13.0 - 7.0 * ROOT_SIX) / 3.0, (-13.0 + 7.0 * ROOT_SIX) / 3.0, -1.0 / 3.0];
/// The eigenvalues of the inverse of the method's matrix, and the change into its eigenvectors and back.
const REAL: f64 = 3.637_834_252_744_496;
const COMPLEX: [f64; 2] = [2.681_082_873_627_752, -3.050_430_199_247_410_5];
const INTO: [[f64; 3]; 3] = [
    [4.178_718_591_551_904, 0.327_682_820_761_062_37, 0.523_376_445_499_449_5],
    [-4.178_718_591_551_904, -0.327_682_820_761_062_37, 0.476_623_554_500_550_44],
    [0.502_872_634_945_786_8, -2.571_926_949_855_605, 0.596_039_204_828_224_9],
];
const BACK: [[f64; 3]; 3] = [
    [0.094_438_762_488_975_24, -0.141_255_295_020_954_2, 0.030_029_194_105_147_42],
    [0.250_213_122_965_333_3, 0.204_129_352_293_799_94, -0.382_942_112_757_261_9],
    [1.0, 1.0, 0.0],
];

const MOST_ITERATIONS: i32 = 7;
/// Newton's method stops within this share of the allowed error.
const CONVERGED: f64 = 1e-3;
/// If its corrections shrink by less than this, the next step gets a new Jacobian.
const BRISK: f64 = 0.02;

fn times(matrix: &[[f64; 3]; 3], vector: [f64; 3]) -> [f64; 3] {
    matrix.map(|row| dot(row, vector))
}

fn dot(a: [f64; 3], b: [f64; 3]) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// The weights on the stages of the cubic through them and 0, at some part of the step.
fn weights_at(part: f64) -> [f64; 3] {
    [0, 1, 2].map(|own| {
        let factor = |other: usize| (part - NODES[other]) / (NODES[own] - NODES[other]);
        part / NODES[own] * factor((own + 1) % 3) * factor((own + 2) % 3)
    })
}

/// The two systems of one step length. Their unknowns are in `units`, so that a pivot is judged fairly.
struct Systems {
    length: f64,
    units: Vec<f64>,
    real: Factors,
    complex: Factors,
}

#[derive(Default)]
pub(super) struct Implicit {
    jacobian: Jacobian,
    /// Whether the Jacobian will do for the next attempt, and whether it was found at the start of this step.
    is_usable: bool,
    is_fresh: bool,
    systems: Option<Systems>,
    /// For each value, how far each stage lies from the start of the step.
    stages: Vec<[f64; 3]>,
    /// The stages and the length of the step before, from which those of the next are guessed.
    earlier: Option<(Vec<[f64; 3]>, f64)>,
    contraction: f64,
}

impl Implicit {
    pub fn start(&mut self) {
        (self.is_usable, self.is_fresh, self.earlier) = (false, false, None);
    }

    /// Notes that the last step stands. Gives a bound on the rate of the fastest part of the system.
    pub fn accept(&mut self, length: f64) -> f64 {
        self.earlier = Some((self.stages.clone(), length));
        (self.is_usable, self.is_fresh) = (self.contraction < BRISK, false);
        self.jacobian.fastest_rate()
    }

    pub fn step(
        &mut self,
        system: &mut dyn System,
        accuracy: &mut Accuracy,
        now: &Moment,
        next: &mut Moment,
    ) -> Result<Verdict, Halt> {
        let length = next.time - now.time;
        accuracy.prepare(system, now, length)?;
        // The estimate of the error is of order 3, so it may be much larger than the error that is wanted.
        let tolerance = 0.2 * accuracy.tolerance().powf(2.0 / 3.0);
        loop {
            if !self.is_usable {
                let sizes = self.allowances(accuracy, accuracy.tolerance(), now, 0.0, length);
                self.jacobian.update(system, now, &sizes, accuracy)?;
                (self.is_usable, self.is_fresh, self.systems) = (true, true, None);
            }
            let allowed = self.allowances(accuracy, tolerance, now, length, length);
            if self.systems.as_ref().is_none_or(|systems| (systems.length / length - 1.0).abs() > 1e-3) {
                self.systems = self.factorise(system, length, &allowed)?;
            }
            if self.find_stages(system, now, next, accuracy, tolerance)? {
                break;
            }
            if self.is_fresh && !self.jacobian.doubt_pattern() {
                return Ok(Verdict { error: f64::INFINITY, worst: 0 });
            }
            self.is_usable = false;
        }
        (0..next.values.len()).for_each(|index| next.values[index] = now.values[index] + self.stages[index][2]);
        system.slopes(next.time, &next.values, &mut next.slopes)?;

        let Some(Systems { real, units, .. }) = &self.systems else { unreachable!("the stages were found with them") };
        let estimate = |slopes: &[f64]| {
            let mut errors: Vec<f64> =
                slopes.iter().zip(&self.stages).map(|(a, b)| a + dot(*b, ERROR) / length).collect();
            real.solve(&mut errors);
            errors.iter_mut().zip(units).for_each(|(error, unit)| *error *= unit);
            errors
        };
        let errors = estimate(&now.slopes);
        let verdict = accuracy.judge(tolerance, [now, next], |index| [errors[index], self.span(index, length)]);
        if verdict.error <= 1.0 || !verdict.error.is_finite() {
            return Ok(verdict);
        }
        // A fast part that was slightly off at the start shows in the first estimate, though the step has damped it.
        let shifted: Vec<f64> = now.values.iter().zip(&errors).map(|(value, error)| value + error).collect();
        let mut slopes = errors;
        match system.slopes(now.time, &shifted, &mut slopes) {
            Err(Halt::Refused) => return Ok(verdict),
            outcome => outcome?,
        }
        let errors = estimate(&slopes);
        Ok(accuracy.judge(tolerance, [now, next], |index| [errors[index], self.span(index, length)]))
    }

    /// For how long noise in a slope adds up. A value that is pulled back fast forgets it.
    fn span(&self, index: usize, length: f64) -> f64 {
        length.min(1.0 / self.jacobian.own_rate(index))
    }

    /// The error allowed in each value, with a size that takes in where it will be after `ahead`.
    fn allowances(&self, accuracy: &Accuracy, tolerance: f64, now: &Moment, ahead: f64, length: f64) -> Vec<f64> {
        let size = |index: usize| now.values[index].abs() + (self.span(index, ahead) * now.slopes[index]).abs();
        (0..now.values.len()).map(|it| accuracy.allowed(it, tolerance, size(it), self.span(it, length))).collect()
    }

    /// `None` if a system is singular.
    fn factorise(&self, system: &mut dyn System, length: f64, units: &[f64]) -> Result<Option<Systems>, Halt> {
        // Row `own` of a multiple of the unit matrix less the Jacobian, as every `stride`th column from `part`.
        let row = |own: usize, diagonal: f64, stride: u32, part: u32| {
            self.jacobian.row(own).iter().map(move |term| {
                let entry = if term.index as usize == own { diagonal / length - term.factor } else { -term.factor };
                Term { index: stride * term.index + part, factor: entry * units[term.index as usize] }
            })
        };
        let complex_row = |index: usize| {
            let (own, part) = (index / 2, index as u32 % 2);
            let factor = if part == 0 { -COMPLEX[1] } else { COMPLEX[1] } / length * units[own];
            row(own, COMPLEX[0], 2, part).chain([Term { index: index as u32 ^ 1, factor }])
        };
        let mut outcome = Ok(());
        let mut may_go_on = || {
            outcome = outcome.and_then(|()| system.tick());
            outcome.is_ok()
        };
        let real = Factors::new((0..units.len()).map(|own| row(own, REAL, 1, 0)), &mut may_go_on);
        let complex = Factors::new((0..2 * units.len()).map(complex_row), &mut may_go_on);
        let is_regular = real.is_regular() && complex.is_regular();
        outcome.map(|()| is_regular.then(|| Systems { length, units: units.to_vec(), real, complex }))
    }

    /// Returns whether Newton's method converged. It leaves the next moment's values and slopes in any state.
    fn find_stages(
        &mut self,
        system: &mut dyn System,
        now: &Moment,
        next: &mut Moment,
        accuracy: &Accuracy,
        tolerance: f64,
    ) -> Result<bool, Halt> {
        let (count, length) = (now.values.len(), next.time - now.time);
        self.guess_stages(count, length);
        let Some(Systems { units, real, complex, .. }) = &self.systems else { return Ok(false) };
        let (mut slopes, mut first, mut others) = (vec![[0.0; 3]; count], vec![0.0; count], vec![0.0; 2 * count]);
        let mut last_change = f64::NAN;
        for iteration in 1..=MOST_ITERATIONS {
            for (stage, node) in NODES.into_iter().enumerate() {
                (0..count).for_each(|index| next.values[index] = now.values[index] + self.stages[index][stage]);
                let time = if node == 1.0 { next.time } else { now.time + node * length };
                system.slopes(time, &next.values, &mut next.slopes)?;
                slopes.iter_mut().zip(&next.slopes).for_each(|(slopes, &slope)| slopes[stage] = slope);
            }
            for index in 0..count {
                let (slope, [a, b, c]) = (times(&INTO, slopes[index]), times(&INTO, self.stages[index]));
                first[index] = slope[0] - REAL * a / length;
                others[2 * index] = slope[1] - (COMPLEX[0] * b - COMPLEX[1] * c) / length;
                others[2 * index + 1] = slope[2] - (COMPLEX[0] * c + COMPLEX[1] * b) / length;
            }
            real.solve(&mut first);
            complex.solve(&mut others);
            let mut change = 0.0;
            for index in 0..count {
                let steps = times(&BACK, [first[index], others[2 * index], others[2 * index + 1]]);
                let steps = steps.map(|step| step * units[index]);
                self.stages[index] = [0, 1, 2].map(|stage| self.stages[index][stage] + steps[stage]);
                let size = now.values[index].abs().max((now.values[index] + self.stages[index][2]).abs());
                // Noise cannot be converged away, so all of it is allowed for.
                let allowed = accuracy.allowed(index, CONVERGED * tolerance, size, self.span(index, length));
                change += dot(steps.map(|step| step / allowed), steps.map(|step| step / allowed));
            }
            let change = change.sqrt();
            let ratio = change / std::mem::replace(&mut last_change, change);
            if change <= 1.0 || ratio < 1.0 && change * ratio / (1.0 - ratio) <= 1.0 {
                self.contraction = if change <= 1.0 && iteration <= 2 { 0.0 } else { ratio };
                return Ok(true);
            }
            if !change.is_finite() || ratio >= 1.0 && iteration > 2 {
                break;
            }
        }
        Ok(false)
    }

    fn guess_stages(&mut self, count: usize, length: f64) {
        self.stages.clear();
        match &self.earlier {
            Some((stages, earlier)) if length < 10.0 * earlier => {
                let weights = NODES.map(|node| weights_at(1.0 + node * length / earlier));
                self.stages.extend(stages.iter().map(|&stages| times(&weights, stages).map(|it| it - stages[2])));
            }
            _ => self.stages.resize(count, [0.0; 3]),
        }
    }

    pub fn interpolate(&self, now: &Moment, next: &Moment, time: f64, values: &mut [f64]) {
        let weights = weights_at((time - now.time) / (next.time - now.time));
        (0..values.len()).for_each(|index| values[index] = now.values[index] + dot(weights, self.stages[index]));
    }
}
