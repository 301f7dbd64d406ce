//! The error that a step may make in each value: a share of that value, and whatever rounding makes unavoidable.

use super::{Halt, Moment, System, Verdict, scatter};

/// Far below the promised 1e-6, as the errors of all steps add up. Beyond `MANY_STEPS` it shrinks as they grow.
const TOLERANCE: f64 = 1e-10;
const MANY_STEPS: f64 = 1e5;
const FINEST_TOLERANCE: f64 = 1e-13;

/// No smaller value is followed.
const TINIEST: f64 = 1e-290;
/// A value that starts at 0 has no size to be measured against, so it is followed from here, or from this share of the
/// largest value if that is below 1.
const NEWBORN: f64 = 1e-30;

/// Values are nudged by this share to see what rounding does to the slopes, and this much of the effect is allowed for.
const NUDGE: f64 = 1e-13;
const NUDGE_ALLOWED: f64 = 0.03;
/// What a nudge has shown is used for this many steps.
const NUDGE_LASTS: u32 = 10;
/// Slopes that are this often rough, by less than this share of their peak, are taken to be rounded that coarsely.
const OFTEN: u32 = 20;
const SLIGHT: f64 = 1e-7;
/// A slope that is nothing but rounding has no such peak. It is below this share of the steepest slope, or of 1.
const NEXT_TO_NOTHING: f64 = 1e-14;

/// What is known of one value.
#[derive(Clone, Default)]
struct Record {
    peak: f64,
    peak_slope: f64,
    floor: f64,
    /// The part of its slope that is noise: from rounding the values, and from rounding within its formula.
    jitter: f64,
    roughness: f64,
    rough_steps: u32,
    /// Where the last step that seemed rough would have ended.
    rough_until: f64,
    /// The error of the last attempt.
    error: f64,
}

impl Record {
    /// The many steps that fail at one jump all lie across it, so they count once.
    fn note_roughness(&mut self, amount: f64, time: f64, length: f64) {
        let is_elsewhere = time >= std::mem::replace(&mut self.rough_until, time + length);
        self.rough_steps = self.rough_steps.saturating_add(is_elsewhere.into());
        if self.rough_steps > OFTEN {
            self.roughness = self.roughness.max(4.0 * amount);
        }
    }
}

#[derive(Default)]
pub(super) struct Accuracy {
    records: Vec<Record>,
    steps: u64,
    tolerance: f64,
    /// The steps left until the jitter is dropped.
    jitter_lasts: u32,
    nudges: usize,
}

impl Accuracy {
    pub fn forget(&mut self) {
        self.records.clear();
    }

    pub fn peaks(&self) -> impl Iterator<Item = f64> {
        self.records.iter().map(|record| record.peak)
    }

    pub fn tolerance(&self) -> f64 {
        self.tolerance
    }

    pub fn start(&mut self, now: &Moment) {
        self.records.resize(now.values.len(), Record::default());
        let largest = now.values.iter().map(|value| value.abs()).filter(|&size| size > 0.0).reduce(f64::max);
        let newborn = (NEWBORN * largest.unwrap_or(1.0).min(1.0)).max(TINIEST);
        for (record, &value) in self.records.iter_mut().zip(&now.values) {
            record.floor = if value == 0.0 { newborn } else { record.floor.max(TINIEST) };
            // What seemed rough may have been the jump of an event.
            (record.jitter, record.roughness, record.rough_steps) = (0.0, 0.0, 0);
        }
        self.jitter_lasts = 0;
        self.accept(now);
    }

    pub fn accept(&mut self, now: &Moment) {
        self.steps += 1;
        self.tolerance = (TOLERANCE * MANY_STEPS / self.steps as f64).clamp(FINEST_TOLERANCE, TOLERANCE);
        self.jitter_lasts = self.jitter_lasts.saturating_sub(1);
        for ((record, value), slope) in self.records.iter_mut().zip(&now.values).zip(&now.slopes) {
            record.peak = record.peak.max(value.abs());
            record.peak_slope = record.peak_slope.max(slope.abs());
            record.floor = if value.abs() > record.floor { TINIEST } else { record.floor };
            record.roughness *= 0.99;
        }
    }

    /// The error allowed in a value of some size, if noise in its slope can act on it for the time `span`.
    #[inline]
    pub fn allowed(&self, index: usize, tolerance: f64, size: f64, span: f64) -> f64 {
        let record = &self.records[index];
        tolerance * size.max(record.floor) + span * (record.jitter + record.roughness)
    }

    /// Weighs a step. For each value, `measure` gives its error and then the span for [`Accuracy::allowed`].
    pub fn judge(&mut self, tolerance: f64, ends: [&Moment; 2], measure: impl Fn(usize) -> [f64; 2]) -> Verdict {
        let mut verdict = Verdict { error: 0.0, worst: 0 };
        for (index, (before, after)) in ends[0].values.iter().zip(&ends[1].values).enumerate() {
            let [error, span] = measure(index);
            self.records[index].error = error.abs();
            let share = error.abs() / self.allowed(index, tolerance, before.abs().max(after.abs()), span);
            let share = if share.is_nan() || !after.is_finite() { f64::INFINITY } else { share };
            if share > verdict.error {
                verdict = Verdict { error: share, worst: index };
            }
        }
        verdict
    }

    /// Looks into whether a step failed by noise, which no shorter one would escape.
    pub fn reject(&mut self, system: &mut dyn System, now: &Moment, verdict: Verdict, length: f64) -> Result<(), Halt> {
        let record = &mut self.records[verdict.worst];
        let hardly_moves = now.slopes[verdict.worst].abs() * length <= 1e-3 * now.values[verdict.worst].abs();
        if hardly_moves && record.error <= SLIGHT * record.peak_slope * length {
            record.note_roughness(record.error / length, now.time, length);
        }
        self.measure_jitter(system, now, length)
    }

    /// Keeps the jitter up to date while it matters, and drops it once it does not.
    pub fn prepare(&mut self, system: &mut dyn System, now: &Moment, length: f64) -> Result<(), Halt> {
        if self.jitter_lasts != 1 {
            return Ok(());
        }
        let matters = |(record, value): (&Record, &f64)| record.jitter * length > 0.1 * self.tolerance * value.abs();
        if self.records.iter().zip(&now.values).any(matters) {
            return self.measure_jitter(system, now, length);
        }
        self.records.iter_mut().for_each(|record| record.jitter = 0.0);
        self.jitter_lasts = 0;
        Ok(())
    }

    /// Nudges everything one way and then the other. The lesser effect counts, as the greater may be a jump.
    fn measure_jitter(&mut self, system: &mut dyn System, now: &Moment, length: f64) -> Result<(), Halt> {
        let count = now.values.len();
        // Within a very short step the time is nudged by less, or a pole would pass for noise.
        let delay = (NUDGE * now.time).min(1e-3 * length).max(16.0 * (now.time.next_up() - now.time));
        let mut slopes = [now.slopes.clone(), now.slopes.clone()];
        for (nudge, slopes) in [NUDGE, -NUDGE].into_iter().zip(&mut slopes) {
            let nudged = |(index, value): (usize, &f64)| value + value * nudge * scatter(self.nudges + index);
            let values: Vec<f64> = now.values.iter().enumerate().map(nudged).collect();
            match system.slopes(now.time + delay.copysign(nudge), &values, slopes) {
                Err(Halt::Refused) => slopes.clone_from(&now.slopes),
                outcome => outcome?,
            }
        }
        self.nudges = self.nudges.wrapping_add(count) % (1 << 30);
        let steepest = self.records.iter().fold(1.0, |steepest: f64, record| steepest.max(record.peak_slope));
        for (index, record) in self.records.iter_mut().enumerate() {
            let [up, down] = [0, 1].map(|way| slopes[way][index] - now.slopes[index]);
            let (lesser, greater) = (up.abs().min(down.abs()), up.abs().max(down.abs()));
            // Nudges can cancel by chance, so the last measurement still counts for something.
            record.jitter = (0.25 * record.jitter).max(if lesser.is_finite() { NUDGE_ALLOWED * lesser } else { 0.0 });
            // A smooth slope answers the two nudges with opposite changes.
            if (up + down).abs() > 0.2 * greater && greater <= NEXT_TO_NOTHING * steepest {
                record.note_roughness(greater, now.time, length);
            }
        }
        self.jitter_lasts = NUDGE_LASTS;
        Ok(())
    }
}
