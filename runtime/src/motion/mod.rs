//! Motion: integrates rates of change, whether or not they are stiff, and stops at events.
//!
//! An [`Integrator`] knows a [`System`] only by the slopes that it gives. [`Ties`] gives those slopes where constraints
//! tie states together.

mod accuracy;
mod explicit;
mod gap;
mod implicit;
mod jacobian;
mod lookout;
mod pace;
mod ties;

pub use gap::Gap;
pub use lookout::{Event, Sighting};
pub use pace::Pace;
pub use ties::{Changing, TieFailure, Ties};

use accuracy::Accuracy;
use explicit::Explicit;
use implicit::Implicit;
use lookout::Lookout;

/// What changes with time.
pub trait System {
    /// Fills in the rate of each value.
    fn slopes(&mut self, time: f64, values: &[f64], slopes: &mut [f64]) -> Result<(), Halt>;

    /// Adds how the conditions would stand.
    fn look(&mut self, time: f64, values: &[f64], sighting: &mut Sighting) -> Result<(), Halt>;

    /// Called at each attempt at a step, and during long work within one.
    fn tick(&mut self) -> Result<(), Halt>;
}

/// Why motion cannot go on. The system remembers the reason for those that it gives.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Halt {
    Stopped,
    /// The system cannot be in that state. A shorter step may avoid it.
    Refused,
    /// The value at this index changes faster than the clock can follow.
    Runaway(usize),
    /// The steps have become so short that the end would never be reached. The value at this index limits them.
    Stalled(usize),
}

/// A state, with its rates of change.
#[derive(Clone, Default)]
struct Moment {
    time: f64,
    values: Vec<f64>,
    slopes: Vec<f64>,
}

/// The largest error of a step, as a share of what is allowed, and the value that has it.
#[derive(Clone, Copy)]
struct Verdict {
    error: f64,
    worst: usize,
}

/// Conditions are looked at in each step, and no step is longer than this part of the whole.
const LONGEST_SHARE: f64 = 0.01;
/// The clock can barely tell the ends of a step that is no longer than this many of the shortest.
const BARELY_TOLD: f64 = 200.0;
/// For this many such steps after a jump in the slopes, values may change by much in each.
const GRACE: u32 = 2000;
/// An error this many times too large points to a jump.
const BADLY: f64 = 100.0;
/// An event within this first part of a step is reached along that step, whatever its stages met later.
const SLIVER: f64 = 1e-8;
const MOST_APPROACHES: u32 = 6;
/// This many steps in a row must speak for the other method before it is taken. It doubles at each change.
const FIRST_PATIENCE: u32 = 12;

/// One run over a stretch of time.
pub struct Integrator {
    end: f64,
    duration: f64,
    longest: f64,
    /// The length to try next.
    length: f64,
    /// What that was before a jump, to go back to after it.
    length_before_jump: f64,
    /// How many steps in a row have been cut short for a jump that they did not reach.
    approaches: u32,
    now: Moment,
    next: Moment,
    accuracy: Accuracy,
    explicit: Explicit,
    implicit: Implicit,
    is_stiff: bool,
    /// Whether the last step led here, and to no event.
    is_under_way: bool,
    /// How many steps in a row the other method would have suited.
    votes: u32,
    patience: u32,
    grace: u32,
    lookout: Lookout,
    pace: Pace,
}

impl Integrator {
    pub fn new(since: f64, duration: f64, longest_step: f64) -> Self {
        let longest = longest_step.min(LONGEST_SHARE * duration);
        Self {
            end: since + duration,
            duration,
            longest,
            length: longest,
            length_before_jump: 0.0,
            approaches: 0,
            now: Moment { time: since, ..Moment::default() },
            next: Moment::default(),
            accuracy: Accuracy::default(),
            explicit: Explicit::default(),
            implicit: Implicit::default(),
            is_stiff: false,
            is_under_way: false,
            votes: 0,
            patience: FIRST_PATIENCE,
            grace: 0,
            lookout: Lookout::default(),
            pace: Pace::of_steps(since, duration),
        }
    }

    pub fn end(&self) -> f64 {
        self.end
    }

    pub fn time(&self) -> f64 {
        self.now.time
    }

    pub fn values(&self) -> &[f64] {
        &self.now.values
    }

    pub fn slopes(&self) -> &[f64] {
        &self.now.slopes
    }

    /// The largest that each value has been.
    pub fn peaks(&self) -> impl Iterator<Item = f64> {
        self.accuracy.peaks()
    }

    /// The equalities whose sides met at the last event: the source of each, and how far apart they may now be.
    pub fn meetings(&self) -> &[(usize, f64)] {
        self.lookout.meetings()
    }

    /// Forgets what is known of each value, since the next start is of others.
    pub fn change_values(&mut self) {
        self.is_under_way = false;
        self.accuracy.forget();
        self.implicit = Implicit::default();
    }

    /// Takes up a state at first, after an event, and whenever the system or its values may have changed.
    pub fn start(&mut self, system: &mut dyn System, time: f64, values: &[f64]) -> Result<(), Halt> {
        let is_near = |(old, new): (&f64, &f64)| (old - new).abs() <= 1e-8 * old.abs();
        let goes_on = std::mem::replace(&mut self.is_under_way, true)
            && time == self.now.time
            && self.now.values.iter().zip(values).all(is_near);
        self.now = Moment { time, values: values.to_vec(), slopes: vec![0.0; values.len()] };
        self.next = self.now.clone();
        system.slopes(time, values, &mut self.now.slopes)?;
        if goes_on {
            return Ok(());
        }
        self.length = self.length.max(std::mem::take(&mut self.length_before_jump));
        self.accuracy.start(&self.now);
        self.implicit.start();
        self.grace = GRACE;
        self.lookout.start(system, time, values)
    }

    /// Takes values that differ from the present ones by no more than a step's error.
    pub fn correct(&mut self, values: &[f64]) {
        self.now.values.copy_from_slice(values);
    }

    /// Makes the first step after the next start a very short one.
    pub fn shorten(&mut self, length: f64) {
        (self.length, self.length_before_jump, self.is_under_way) = (length, 0.0, false);
    }

    /// Takes one step. If it ends just past an event, [`Integrator::start`] must come next.
    pub fn step(&mut self, system: &mut dyn System) -> Result<Option<Event>, Halt> {
        let shortest = (2.0 * (self.now.time.next_up() - self.now.time)).max(1e-300);
        let (mut limit, mut was_refused) = (self.end, false);
        loop {
            let wanted = self.length.min(self.longest).max(shortest);
            let is_cut_short = self.now.time + 1.001 * wanted >= limit;
            self.next.time = if is_cut_short { limit } else { self.now.time + wanted };
            // The clock rounds a length, which must not undo its shrinking.
            let length = wanted.min(self.next.time - self.now.time);
            let is_shortest = length <= shortest;
            if wanted <= BARELY_TOLD * shortest
                && self.grace == 0
                && let Some(value) = self.wild_value(wanted)
            {
                return Err(if was_refused { Halt::Refused } else { Halt::Runaway(value) });
            }
            let outcome = self.attempt(system).and_then(|verdict| {
                let is_good = verdict.error <= 1.0 || is_shortest && verdict.error.is_finite();
                Ok((verdict, if is_good { Some(self.look_out(system)?) } else { None }))
            });
            let (verdict, found) = match outcome {
                Err(Halt::Refused) if !is_shortest && !self.is_at_an_edge(length) => {
                    (self.length, was_refused) = (0.25 * length, true);
                    (Verdict { error: f64::INFINITY, worst: 0 }, None)
                }
                outcome => outcome?,
            };
            let is_futile = found.is_none() || self.hardly_moves(verdict.worst);
            if self.pace.has_stalled(self.now.time, is_futile) && length < 0.5 * self.longest {
                return Err(if was_refused { Halt::Refused } else { Halt::Stalled(verdict.worst) });
            }
            if verdict.error > 1.0 && verdict.error.is_finite() {
                self.accuracy.reject(system, &self.now, verdict, length)?;
            }
            match found {
                // Stages beyond an event have met another slope, and may have missed all of a pulse that ends there.
                Some(Some((time, _)))
                    if time < self.next.time
                        && self.lookout.has_pieces()
                        && self.approaches < MOST_APPROACHES
                        && let Some(approach) = self.just_before(time, length, SLIVER * length + shortest) =>
                {
                    (limit, self.approaches) = (approach, self.approaches + 1);
                }
                // Between its ends an implicit step may be far less exact, so it must end close to the event.
                Some(Some((time, _))) if self.is_stiff && self.next.time - time > 1e-4 * length + shortest => {
                    limit = time + 5e-5 * (time - self.now.time);
                }
                Some(event) => {
                    let next_length = length * self.growth(verdict);
                    self.length = if is_cut_short { next_length.max(self.length) } else { next_length };
                    if event.is_some() || !is_cut_short {
                        self.approaches = 0;
                    }
                    self.accept(event.map(|event| event.0));
                    return Ok(event.map(|event| event.1));
                }
                None if is_shortest && self.is_stiff => self.is_stiff = false,
                None if is_shortest => return Err(Halt::Runaway(verdict.worst)),
                // A slope may jump where a comparison changes. Going straight there saves creeping up on it.
                None if let Some(time) = self.jump_within(system, verdict, limit)? => {
                    limit = self.just_before(time, length, shortest).unwrap_or(time);
                    self.length_before_jump = self.length_before_jump.max(self.length);
                    self.approaches += 1;
                }
                None if verdict.error.is_finite() => self.length = length * self.growth(verdict),
                None => self.length = 0.25 * length,
            }
        }
    }

    /// A time that is clearly short of an event found in a step of this length, if that is more than `least` ahead.
    fn just_before(&self, event: f64, length: f64, least: f64) -> Option<f64> {
        let approach = (1.0 - 1e-9) * (event - self.now.time) - (2e-10 * length).max(1e-11 * event.abs());
        (approach > least).then_some(self.now.time + approach)
    }

    /// A value that keeps the steps short and yet hardly moves in them is caught at a jump in its slope.
    fn hardly_moves(&self, index: usize) -> bool {
        self.now.values.get(index).is_some_and(|value| (self.next.values[index] - value).abs() <= 1e-6 * value.abs())
    }

    /// Fills in the next moment, whose time is set.
    fn attempt(&mut self, system: &mut dyn System) -> Result<Verdict, Halt> {
        system.tick()?;
        if self.is_stiff {
            self.implicit.step(system, &mut self.accuracy, &self.now, &mut self.next)
        } else {
            self.explicit.step(system, &mut self.accuracy, &self.now, &mut self.next)
        }
    }

    /// By how much to multiply the length of a step, for the next.
    fn growth(&self, verdict: Verdict) -> f64 {
        match (0.9 * verdict.error.powf(if self.is_stiff { -0.25 } else { -0.2 })).clamp(0.1, 6.0) {
            // The same length needs no new factors.
            growth if self.is_stiff && verdict.error <= 1.0 && growth < 1.3 => 1.0,
            growth => growth,
        }
    }

    /// A value that would change by much in a step of this length.
    fn wild_value(&self, length: f64) -> Option<usize> {
        let is_wild = |(slope, peak): (&f64, f64)| slope.abs() * length > 1e-6 * peak;
        self.now.slopes.iter().zip(self.accuracy.peaks()).position(is_wild)
    }

    /// Whether a step is too short to matter, so that one which is refused need not be tried shorter.
    fn is_at_an_edge(&self, length: f64) -> bool {
        const HAIR: f64 = 1e-14;
        let is_still = |(slope, peak): (&f64, f64)| slope.abs() * length <= HAIR * peak.max(HAIR);
        length <= HAIR * self.now.time.abs()
            || length <= HAIR * self.duration && self.now.slopes.iter().zip(self.accuracy.peaks()).all(is_still)
    }

    fn look_out(&mut self, system: &mut dyn System) -> Result<Option<(f64, Event)>, Halt> {
        let Self { lookout, explicit, implicit, now, next, is_stiff, .. } = self;
        lookout.scan(system, next.time, &mut |time, values| match *is_stiff {
            _ if time == next.time => values.copy_from_slice(&next.values),
            true => implicit.interpolate(now, next, time, values),
            false => explicit.interpolate(now, next, time, values),
        })
    }

    /// When a comparison changes along a step that has failed badly, unless the step was cut short for one already.
    fn jump_within(&mut self, system: &mut dyn System, verdict: Verdict, limit: f64) -> Result<Option<f64>, Halt> {
        // The path of a failed step can be far off, so what it shows may never come.
        if limit < self.end
            || self.approaches >= MOST_APPROACHES
            || !(BADLY..f64::INFINITY).contains(&verdict.error)
            || !self.lookout.has_gaps()
        {
            return Ok(None);
        }
        match self.look_out(system) {
            Err(Halt::Refused) => Ok(None),
            outcome => Ok(outcome?.map(|found| found.0).filter(|&time| time < self.next.time)),
        }
    }

    fn accept(&mut self, event: Option<f64>) {
        let length = self.next.time - self.now.time;
        if let Some(time) = event.filter(|&time| time < self.next.time) {
            let mut values = self.next.values.clone();
            match self.is_stiff {
                true => self.implicit.interpolate(&self.now, &self.next, time, &mut values),
                false => self.explicit.interpolate(&self.now, &self.next, time, &mut values),
            }
            (self.next.time, self.next.values) = (time, values);
        }
        // The length of a step beside the time in which the fastest part of the system changes. Accuracy alone keeps
        // this below 0.1, and an explicit step is unstable from about 3.
        let suits_the_other = match self.is_stiff {
            true => self.implicit.accept(length) * self.length.min(self.longest) < 0.2,
            false => self.explicit.fastest_rate(&self.accuracy, &self.next) * length > 0.7,
        };
        self.votes = if suits_the_other { self.votes + 1 } else { self.votes.saturating_sub(2) };
        if self.votes >= self.patience {
            (self.is_stiff, self.votes, self.patience) = (!self.is_stiff, 0, (2 * self.patience).min(200));
            self.implicit.start();
        }
        // Very short steps are met at a jump and at a pole. Only the steps that lead up to a jump are tame.
        self.grace = match self.wild_value(length) {
            None => GRACE,
            Some(_) if length > 1e-9 * self.now.time.abs() => 0,
            Some(_) => self.grace.saturating_sub(1),
        };
        std::mem::swap(&mut self.now, &mut self.next);
        self.accuracy.accept(&self.now);
        self.lookout.accept();
        self.is_under_way = event.is_none();
    }
}

/// A number from 0.5 to 1 in size, of either sign, that follows no pattern in its seed.
fn scatter(seed: usize) -> f64 {
    let mixed = (seed as u64 + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    let mixed = (mixed ^ mixed >> 31).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let size = 0.5 + (mixed >> 41) as f64 / (1 << 24) as f64;
    if mixed >> 40 & 1 == 0 { size } else { -size }
}
