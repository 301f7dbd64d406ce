//! `advance`: takes steps in time as far as the next event, and makes each one the state of the program.

mod conditions;
mod dynamics;
mod influence;

use holdfast_runtime::motion::{Event, Halt, Integrator, Pace, Sighting, System};

use crate::error::{Error, Fallible, error};
use crate::memory::{Place, Value};
use crate::world::format_number;
pub(super) use dynamics::{Dynamics, discount_forces};

/// A part of a time or a value that is far too small to matter, but longer than the shortest step.
const HAIR: f64 = 1e-12;

/// One call of `advance`.
pub struct Integration {
    integrator: Integrator,
    duration: f64,
    events: Pace,
    /// What the integrator's values stood for, to tell whether they still do. These places are never read.
    states: Vec<Place>,
    met: Vec<Value>,
    is_paused: bool,
}

impl Integration {
    pub fn new(since: f64, duration: f64, longest_step: f64) -> Fallible<Self> {
        if !(since + duration).is_finite() {
            return Err(error!(Unsolved, "the time would become infinite"));
        }
        let (integrator, events) = (Integrator::new(since, duration, longest_step), Pace::of_events(since, duration));
        Ok(Self { integrator, duration, events, states: Vec::new(), met: Vec::new(), is_paused: false })
    }

    pub fn is_over(&self, now: f64) -> bool {
        now >= self.integrator.end()
    }

    /// Whether it has stopped only for the collector, which no handler may notice.
    pub fn is_paused(&self) -> bool {
        self.is_paused
    }

    /// Takes the conditions of `when` that held for an instant at the last event, as `time() == 7.77` does.
    pub fn take_met_conditions(&mut self) -> Vec<Value> {
        std::mem::take(&mut self.met)
    }

    /// Counts an event, and fails if they bring the end hardly nearer.
    pub fn count_event(&mut self, now: f64) -> Fallible<()> {
        if !self.events.has_stalled(now, false) {
            return Ok(());
        }
        Err(error!(Unsolved, "at time {}, events follow each other without end", format_number(now))
            .with_help("a condition that switches back at once needs a gap, as a thermostat has between on and off"))
    }

    /// Goes on until handlers have something to act on. Collection must be paused.
    pub(super) fn go_to_event(&mut self, dynamics: &mut Dynamics) -> Fallible<()> {
        self.is_paused = false;
        loop {
            let values = dynamics.survey()?;
            if !dynamics.states().eq(self.states.iter().copied()) || values.len() != self.integrator.values().len() {
                self.states = dynamics.states().collect();
                self.integrator.change_values();
            }
            let time = dynamics.time();
            self.integrator.start(dynamics, time, &values).map_err(|halt| explain(halt, dynamics))?;
            if self.go_while_unchanged(dynamics)? {
                return Ok(());
            }
        }
    }

    /// Returns whether it is the machine's turn. If not, the equations or the values must be taken up afresh.
    fn go_while_unchanged(&mut self, dynamics: &mut Dynamics) -> Fallible<bool> {
        let mut values = Vec::new();
        loop {
            let event = match self.integrator.step(dynamics) {
                Ok(event) => event,
                Err(halt) => {
                    let error = explain(halt, dynamics);
                    return if halt != Halt::Stopped && self.step_over_edge(dynamics)? { Ok(true) } else { Err(error) };
                }
            };
            let time = self.integrator.time();
            match event {
                Some(Event::Condition) => values = self.values_at_event(dynamics)?,
                _ => self.integrator.values().clone_into(&mut values),
            }
            let is_unchanged = dynamics.move_to(time, &mut values, event.is_some());
            let is_unchanged = is_unchanged.map_err(|error| at_time(error, dynamics.time()))?;
            if !self.integrator.meetings().is_empty() {
                self.met = dynamics.met_by(self.integrator.meetings())?;
            }
            let may_act = event == Some(Event::Condition) || !self.met.is_empty() || self.is_over(time);
            if may_act || dynamics.is_collection_due() {
                self.is_paused = !may_act;
                return Ok(true);
            }
            if event.is_some() {
                return self.count_event(time).map(|()| false);
            }
            if !is_unchanged {
                return Ok(false);
            }
            self.integrator.correct(&values);
        }
    }

    /// The present values, with those at 0 that are all but there and moving.
    fn landed(&self) -> Vec<f64> {
        let at_zero = |((&value, slope), peak): ((&f64, &f64), f64)| {
            let is_near = value.abs() <= (HAIR * peak.max(1.0)).min(HAIR.sqrt() * self.duration * slope.abs());
            if is_near { 0.0 } else { value }
        };
        self.integrator
            .values()
            .iter()
            .zip(self.integrator.slopes())
            .zip(self.integrator.peaks())
            .map(at_zero)
            .collect()
    }

    /// The values at an event. One that has come to 0 is put there exactly, if that is still past the event.
    fn values_at_event(&self, dynamics: &mut Dynamics) -> Fallible<Vec<f64>> {
        let (landed, mut sighting) = (self.landed(), Sighting::default());
        if landed != self.integrator.values() {
            match dynamics.look(self.integrator.time(), &landed, &mut sighting) {
                Ok(()) if sighting.has_changed => return Ok(landed),
                Err(Halt::Stopped) => return Err(dynamics.take_error()),
                _ => {}
            }
        }
        Ok(self.integrator.values().to_vec())
    }

    /// An event may lie at the very edge of what the constraints allow, where no step can end just past it. This puts
    /// what has all but reached 0 there, or else goes a hair further, and tells whether that came to an event.
    fn step_over_edge(&mut self, dynamics: &mut Dynamics) -> Fallible<bool> {
        let (now, values) = (self.integrator.time(), self.integrator.values());
        let hair = HAIR * now.max(self.duration);
        let nudged = values.iter().zip(self.integrator.slopes()).map(|(value, slope)| value + hair * slope);
        for (time, mut values) in [(now, self.landed()), (now + hair, nudged.collect())] {
            // A look keeps each live `if` as it is, so it can fail where the step itself does not.
            let mut sighting = Sighting::default();
            let outcome = match dynamics.look(time, &values, &mut sighting) {
                Ok(()) if !sighting.has_changed => continue,
                Err(Halt::Stopped) => Err(dynamics.take_error()),
                _ => dynamics.move_to(time, &mut values, true),
            };
            match outcome {
                Err(error) if !error.kind.is_stop() => {}
                outcome => {
                    self.integrator.shorten(hair);
                    return outcome.map(|_| true);
                }
            }
        }
        Ok(false)
    }
}

fn explain(halt: Halt, dynamics: &mut Dynamics) -> Box<Error> {
    let time = format_number(dynamics.time());
    match halt {
        Halt::Runaway(state) => error!(Unsolved, "at time {time}, {} changes without bound", dynamics.name_of(state))
            .with_help("look for a rate that divides by something that reaches 0, or that feeds on itself"),
        Halt::Stalled(state) => {
            error!(Unsolved, "at time {time}, the steps have become too short ever to reach the end")
                .with_note(format!(
                    "{} keeps them short: it swings very fast, or its rate keeps jumping",
                    dynamics.name_of(state)
                ))
                .with_help("smooth a rate that switches back and forth, or advance by less at a time")
        }
        Halt::Stopped => dynamics.take_error(),
        _ => at_time(dynamics.take_error(), dynamics.time()),
    }
}

fn at_time(error: Box<Error>, time: f64) -> Box<Error> {
    error.with_note(format!("the time reached is {}", format_number(time)))
}
