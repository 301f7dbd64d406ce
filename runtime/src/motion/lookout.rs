//! Finds the first moment in a step at which a condition, or any comparison within one, changes, or a slope jumps or bends.
//!
//! Each of those is a gap between two numbers. Looks are spaced so that each gap is roughly where the two looks before
//! foretold, and none comes later than a gap is foretold to close. A gap that bends away from 0 as it nears it, as a
//! distance does, is then never stepped over, however briefly it closes.

use super::{Gap, Halt, System};

/// An event is located to within this part of the step that it falls in.
const PRECISION: f64 = 1e-10;
/// The first look after a start comes after this part of the step, since the next event may follow at once.
const FIRST_LOOK: f64 = 1e-6;
/// A gap that misses where it was heading by more than this share is looked at sooner.
const SURPRISING: f64 = 0.5;

/// How things stand at one moment.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Sighting {
    /// Whether some condition is other than it was when it last acted.
    pub has_changed: bool,
    pub gaps: Vec<Gap>,
    /// Whether the slopes themselves may jump or bend at some of the gaps.
    pub has_pieces: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// A whole condition has changed.
    Condition,
    /// Only a gap has closed. A slope may jump or bend here.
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
        self.sighting.gaps.iter().zip(&later.gaps).filter(|(a, b)| a.goes_on_as(b))
    }

    fn beside_mut<'a>(&'a mut self, later: &'a mut Sighting) -> impl Iterator<Item = (&'a mut Gap, &'a mut Gap)> {
        self.sighting.gaps.iter_mut().zip(&mut later.gaps).filter(|(a, b)| a.goes_on_as(b))
    }

    fn event(&self, later: &Sighting) -> Option<Event> {
        let has_crossed = || self.beside(later).any(|(a, b)| a.has_crossed(b));
        if later.has_changed { Some(Event::Condition) } else { has_crossed().then_some(Event::Comparison) }
    }

    fn time_to_close(&self) -> f64 {
        self.sighting.gaps.iter().map(Gap::time_to_close).fold(f64::INFINITY, f64::min)
    }

    fn surprise(&self, later: &Sighting, interval: f64) -> f64 {
        self.beside(later).map(|(a, b)| a.surprise(b, interval)).fold(0.0, f64::max)
    }

    fn move_on(&mut self, time: f64, later: &mut Sighting) {
        let interval = time - self.time;
        later.gaps.iter_mut().for_each(Gap::begin);
        self.beside_mut(later).for_each(|(a, b)| a.lead_to(b, interval));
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
    /// The length of the step that is being tried.
    step: f64,
    meetings: Vec<(usize, f64)>,
    values: Vec<f64>,
    sighting: Sighting,
}

impl Lookout {
    pub fn start(&mut self, system: &mut dyn System, time: f64, values: &[f64]) -> Result<(), Halt> {
        self.between_starts = self.started.replace(time).map_or(f64::INFINITY, |earlier| time - earlier);
        values.clone_into(&mut self.values);
        self.settled = Look { time, ..Look::default() };
        system.look(time, values, &mut self.settled.sighting)?;
        for gap in &mut self.settled.sighting.gaps {
            gap.begin();
            gap.discount(&self.meetings);
        }
        Ok(())
    }

    pub fn meetings(&self) -> &[(usize, f64)] {
        &self.meetings
    }

    pub fn has_gaps(&self) -> bool {
        !self.settled.sighting.gaps.is_empty()
    }

    pub fn has_pieces(&self) -> bool {
        self.settled.sighting.has_pieces
    }

    pub fn accept(&mut self) {
        std::mem::swap(&mut self.settled, &mut self.latest);
    }

    fn look(&mut self, system: &mut dyn System, time: f64, path: Path) -> Result<(), Halt> {
        path(time, &mut self.values);
        self.sighting.has_changed = false;
        self.sighting.gaps.clear();
        system.look(time, &self.values, &mut self.sighting)?;
        let share = (time - self.latest.time) / self.step;
        self.latest.beside_mut(&mut self.sighting).for_each(|(a, b)| a.hand_down(b, share));
        Ok(())
    }

    /// Gives the time just past the first event before `end`.
    pub fn scan(&mut self, system: &mut dyn System, end: f64, path: Path) -> Result<Option<(f64, Event)>, Halt> {
        self.latest.sighting.gaps.clone_from(&self.settled.sighting.gaps);
        self.meetings.clear();
        self.step = end - self.settled.time;
        // Events may come ever closer, as a ball's bounces do, so the first looks are as fine as the last two were close.
        let since_start = self.settled.time - self.started.unwrap_or(0.0);
        let length = self.step.min(1e3 * self.between_starts.max(since_start));
        let spacing = if self.settled.spacing == 0.0 { FIRST_LOOK * length } else { self.settled.spacing };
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
            if surprise > SURPRISING {
                if taken > 2.0 * shortest {
                    self.latest.spacing = 0.4 * taken;
                    continue;
                }
                let rough =
                    self.latest.beside_mut(&mut self.sighting).filter(|(a, b)| a.surprise(b, taken) > SURPRISING);
                rough.for_each(|(a, b)| a.note_roughness(b));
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
        let interval = found.0 - self.latest.time;
        self.latest.beside_mut(&mut self.sighting).for_each(|(a, b)| a.guess_rate(b, interval));
        let precision = precision.min(1e-3 * interval);
        while found.0 - self.latest.time > precision && self.latest.time.next_up() < found.0 {
            let middle = self.latest.time.midpoint(found.0);
            self.look(system, middle, path)?;
            match self.latest.event(&self.sighting) {
                Some(event) => found = (middle, event),
                None => self.latest.move_on(middle, &mut self.sighting),
            }
        }
        if self.latest.sighting.gaps.iter().any(Gap::is_equality) {
            self.look(system, found.0, path)?;
            let instant = found.0 - self.latest.time;
            self.meetings.extend(self.latest.beside(&self.sighting).filter_map(|(a, b)| a.meeting(b, instant)));
        }
        Ok(found)
    }
}
