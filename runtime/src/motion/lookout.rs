//! Finds the first moment in a step at which a condition, or any comparison within one, changes.
//!
//! Each comparison is a gap between two numbers. Looks are spaced so that each gap is roughly where the two looks before
//! foretold, and none comes later than a gap is foretold to close. A gap that bends away from 0 as it nears it, as a
//! distance does, is then never stepped over, however briefly it closes.

use super::{Halt, System};

/// An event is located to within this part of the step that it falls in.
const PRECISION: f64 = 1e-10;
/// The first look after a start comes after this part of the step, since the next event may follow at once.
const FIRST_LOOK: f64 = 1e-6;
/// A gap within this share of its two sides is on neither.
const NOISE: f64 = 1e-12;

/// One side of a comparison less the other.
#[derive(Clone, Copy, Debug)]
pub struct Gap {
    /// Tells the comparison from others that could take its place in a sighting.
    source: usize,
    value: f64,
    noise: f64,
    /// The sign that it last clearly had, or 0.
    side: f64,
    /// How fast it changed since the look before, or NaN.
    rate: f64,
}

impl Gap {
    pub fn new(source: usize, left: f64, right: f64) -> Self {
        let (value, noise) = (left - right, NOISE * left.abs().max(right.abs()));
        Self { source, value, noise, side: if value.abs() > noise { value.signum() } else { 0.0 }, rate: f64::NAN }
    }
}

/// How things stand at one moment.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Sighting {
    /// Whether some condition is other than it was when it last acted.
    pub has_changed: bool,
    pub gaps: Vec<Gap>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// A whole condition has changed.
    Condition,
    /// Only a comparison has. A slope may jump here.
    Comparison,
}

#[derive(Clone, Default)]
struct Look {
    time: f64,
    sighting: Sighting,
    /// How long after it the next look is due, or 0 if that is not known.
    spacing: f64,
}

impl Look {
    fn beside<'a>(&'a self, later: &'a Sighting) -> impl Iterator<Item = (&'a Gap, &'a Gap)> {
        self.sighting.gaps.iter().zip(&later.gaps).filter(|(a, b)| a.source == b.source)
    }

    fn event(&self, later: &Sighting) -> Option<Event> {
        let has_crossed = || self.beside(later).any(|(a, b)| a.side * b.side < 0.0);
        if later.has_changed { Some(Event::Condition) } else { has_crossed().then_some(Event::Comparison) }
    }

    /// How long until the first gap is clearly past 0, if each keeps its rate.
    fn time_to_close(&self) -> f64 {
        let closing = self.sighting.gaps.iter().filter(|gap| gap.side * gap.rate < 0.0);
        closing.map(|gap| (gap.side * gap.value + 2.0 * gap.noise) / gap.rate.abs()).fold(f64::INFINITY, f64::min)
    }

    /// The largest share of its size by which a gap has missed where it was heading.
    fn surprise(&self, later: &Sighting, interval: f64) -> f64 {
        let share = |(a, b): (&Gap, &Gap)| {
            (a.value + a.rate * interval - b.value).abs() / (a.value.abs().max(b.value.abs()) + 4.0 * a.noise)
        };
        self.beside(later).map(share).fold(0.0, f64::max)
    }

    fn move_on(&mut self, time: f64, later: &mut Sighting) {
        for (a, b) in self.sighting.gaps.iter().zip(&mut later.gaps).filter(|(a, b)| a.source == b.source) {
            b.rate = (b.value - a.value) / (time - self.time);
            b.side = if b.side == 0.0 { a.side } else { b.side };
        }
        std::mem::swap(&mut self.sighting, later);
        self.time = time;
    }
}

/// Gives the values at a time within the step.
type Path<'a> = &'a mut dyn FnMut(f64, &mut [f64]);

#[derive(Default)]
pub(super) struct Lookout {
    /// The last look of the last step that stands, and of the step that is being tried.
    settled: Look,
    latest: Look,
    /// When the last start was, and how long after the one before it.
    started: Option<f64>,
    between_starts: f64,
    values: Vec<f64>,
    sighting: Sighting,
}

impl Lookout {
    pub fn start(&mut self, system: &mut dyn System, time: f64, values: &[f64]) -> Result<(), Halt> {
        self.between_starts = self.started.replace(time).map_or(f64::INFINITY, |earlier| time - earlier);
        values.clone_into(&mut self.values);
        self.settled = Look { time, ..Look::default() };
        system.look(time, values, &mut self.settled.sighting)
    }

    pub fn has_gaps(&self) -> bool {
        !self.settled.sighting.gaps.is_empty()
    }

    pub fn accept(&mut self) {
        std::mem::swap(&mut self.settled, &mut self.latest);
    }

    fn look(&mut self, system: &mut dyn System, time: f64, path: Path) -> Result<(), Halt> {
        path(time, &mut self.values);
        self.sighting.has_changed = false;
        self.sighting.gaps.clear();
        system.look(time, &self.values, &mut self.sighting)
    }

    /// Gives the time just past the first event before `end`.
    pub fn scan(&mut self, system: &mut dyn System, end: f64, path: Path) -> Result<Option<(f64, Event)>, Halt> {
        self.latest.sighting.gaps.clone_from(&self.settled.sighting.gaps);
        // Events may come ever closer, as a ball's bounces do, so the first looks are as fine as the last two were close.
        let is_first = self.settled.spacing == 0.0;
        let length = (end - self.settled.time).min(if is_first { 1e3 * self.between_starts } else { f64::INFINITY });
        let spacing = if is_first { FIRST_LOOK * length } else { self.settled.spacing };
        (self.latest.time, self.latest.spacing) = (self.settled.time, spacing);
        let precision = (PRECISION * length).max(end.next_up() - end);
        let mut shortest = precision;
        while self.latest.time < end {
            let interval = self.latest.spacing.min(self.latest.time_to_close() + precision).max(shortest);
            let time = (self.latest.time + interval).min(end);
            self.look(system, time, path)?;
            // This bounds the looks that a gap which follows no rule can cause.
            shortest *= 1.005;
            let (taken, surprise) =
                (time - self.latest.time, self.latest.surprise(&self.sighting, time - self.latest.time));
            if surprise > 0.5 && taken > 2.0 * shortest {
                self.latest.spacing = 0.4 * taken;
                continue;
            }
            if let Some(event) = self.latest.event(&self.sighting) {
                return self.locate(system, (time, event), precision, path).map(Some);
            }
            let growth = (0.25 / surprise).sqrt().clamp(1.0, 8.0);
            self.latest.spacing = self.latest.spacing.max(growth * taken);
            self.latest.move_on(time, &mut self.sighting);
        }
        Ok(None)
    }

    /// Halves the interval after the latest look until it ends just past the event.
    fn locate(
        &mut self,
        system: &mut dyn System,
        mut found: (f64, Event),
        precision: f64,
        path: Path,
    ) -> Result<(f64, Event), Halt> {
        let mut before = self.latest.time;
        let precision = precision.min(1e-3 * (found.0 - before));
        while found.0 - before > precision && before.next_up() < found.0 {
            let middle = before.midpoint(found.0);
            self.look(system, middle, path)?;
            match self.latest.event(&self.sighting) {
                Some(event) => found = (middle, event),
                None => before = middle,
            }
        }
        Ok(found)
    }
}
