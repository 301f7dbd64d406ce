//! `advance`: integrates the rates of change, with the solver giving every slope, and stops at events.

use holdfast_compiler::bytecode::tree::Expr;

use super::runge_kutta::{self, Start, Stride};
use crate::bridge::plans::Ranking;
use crate::bridge::reports::REFUSED;
use crate::bridge::structure::Job;
use crate::bridge::symbolic::Env;
use crate::error::{Error, ErrorKind, Fallible, error};
use crate::memory::{Place, Value};
use crate::{Vm, format_number};

/// Conditions are looked at after every step, and no step is longer than this part of the call.
const LONGEST_STEP: f64 = 1.0 / 100.0;
/// An event is located to within this part of the step that it falls in.
const EVENT_PRECISION: f64 = 1e-10;
/// The next event may follow at once, as a ball's last bounces do. So steps start again from this part of the last.
const AFTER_AN_EVENT: f64 = 1e-3;
/// A part of a time or a value that is far too small to matter, but longer than the shortest step.
const HAIR: f64 = 1e-12;
/// A run of so many attempts, or so many events, must cover a part of the call at least this large.
const ATTEMPTS_FOR_PROGRESS: (u32, f64) = (20_000, 2e-3);
const EVENTS_FOR_PROGRESS: (u32, f64) = (1000, 1e-4);

/// What is integrated between two events.
struct System {
    /// Each place that changes, and the place of its rate.
    rates: Vec<(Place, Place)>,
    handlers: Vec<(Value, bool)>,
    /// The condition of each live `if`, and which way it went.
    branches: Vec<(&'static Expr, Env, bool)>,
}

/// Notices when many tries bring the end hardly nearer.
struct Pace {
    rule: (u32, f64),
    count: u32,
    since: f64,
}

impl Pace {
    fn has_stalled(&mut self, now: f64, duration: f64) -> bool {
        self.count += 1;
        if self.count < self.rule.0 {
            return false;
        }
        self.count = 0;
        now - std::mem::replace(&mut self.since, now) < self.rule.1 * duration
    }
}

/// One call of `advance`.
struct Run {
    end: f64,
    duration: f64,
    /// The length to try for the next step.
    length: f64,
    attempts: Pace,
}

impl Vm {
    pub(crate) fn advance(&mut self, duration: f64) -> Fallible<()> {
        self.check_native_stack()?;
        let since = self.time()?;
        let attempts = Pace { rule: ATTEMPTS_FOR_PROGRESS, count: 0, since };
        let mut run = Run { end: since + duration, duration, length: duration * LONGEST_STEP, attempts };
        let mut events = Pace { rule: EVENTS_FOR_PROGRESS, count: 0, since };
        if !run.end.is_finite() {
            return Err(error!(Unsolved, "the time would become infinite"));
        }
        while self.time()? < run.end {
            let outcome = self.without_collection(|vm| vm.integrate_to_event(&mut run));
            outcome.and(self.run_handlers_now())?;
            self.safe_point()?;
            let now = self.time()?;
            if events.has_stalled(now, duration) {
                return Err(error!(Unsolved, "at time {}, events follow each other without end", format_number(now))
                    .with_help(
                        "a condition that switches back at once needs a gap, as a thermostat has between on and off",
                    ));
            }
        }
        Ok(())
    }

    fn integrate_to_event(&mut self, run: &mut Run) -> Fallible<()> {
        let mut system = self.system();
        let mut sizes = Vec::new();
        while self.time()? < run.end {
            let start = self.start(&system, std::mem::take(&mut sizes))?;
            let (mut time, mut stride) = match self.good_step(&system, &start, run) {
                Err(error) if !error.kind.is_stop() && self.step_over_edge(&system, &start, run)? => break,
                step => step?,
            };
            let has_event = self.has_event(&system, time, &stride.values)?;
            if has_event {
                run.length = AFTER_AN_EVENT * (time - start.time);
                (time, stride) = self.locate_event(&system, &start, time, stride)?;
            }
            let rebuilds = self.bridge.structure.changes;
            let stores = self.stores(&system, time, &stride.values);
            self.set_unranked(&stores).map_err(|error| at_time(error, time))?;
            if has_event || self.heap.collection_is_due() {
                break;
            }
            if self.bridge.structure.changes == rebuilds { sizes = start.sizes } else { system = self.system() }
        }
        Ok(())
    }

    fn system(&self) -> System {
        let is_stated =
            |&(state, rate): &(Place, Place)| (state.index as usize) < state.container.len() && self.is_in_force(rate);
        let branches = self.bridge.structure.nodes.values().filter_map(|node| {
            let Job::Branch { condition, .. } = node.content.job else { return None };
            Some((condition.0, node.content.scope.env.clone(), node.content.memory.as_ref()?.branch?))
        });
        System {
            rates: self.bridge.time.rates.iter().map(|(&state, &rate)| (state, rate)).filter(is_stated).collect(),
            handlers: self.bridge.watchers.conditions(),
            branches: branches.collect(),
        }
    }

    fn start(&mut self, system: &System, mut sizes: Vec<f64>) -> Fallible<Start> {
        let values = self.numbers_in(system.rates.iter().map(|&(state, _)| state))?;
        sizes.resize(values.len(), 0.0);
        sizes.iter_mut().zip(&values).for_each(|(size, value)| *size = size.max(value.abs()));
        Ok(Start { time: self.time()?, slopes: self.slopes(system)?, values, sizes })
    }

    fn slopes(&self, system: &System) -> Fallible<Vec<f64>> {
        self.numbers_in(system.rates.iter().map(|&(_, rate)| rate))
    }

    /// A place that holds nil and must be a number is 0.
    fn numbers_in(&self, places: impl Iterator<Item = Place>) -> Fallible<Vec<f64>> {
        let number = |place: Place| match place.get() {
            value if value.is_nil() => Ok(0.0),
            value => value.as_number().ok_or_else(|| {
                error!(Type, "only numbers change over time, and `{}` is {}", self.name_of(place), self.a_type(value))
            }),
        };
        places.map(number).collect()
    }

    fn stores(&mut self, system: &System, time: f64, values: &[f64]) -> Vec<(Place, Value)> {
        let states = system.rates.iter().zip(values).map(|(&(state, _), &value)| (state, Value::number(value)));
        states.chain([(self.clock(), Value::number(time))]).collect()
    }

    fn step_to(&mut self, system: &System, start: &Start, time: f64) -> Fallible<Stride> {
        runge_kutta::step(start, time - start.time, |time, values| {
            let stores = self.stores(system, time, values);
            self.trial(&stores, Ranking::Unchanged, |vm| vm.slopes(system))
        })
    }

    /// Tries ever shorter steps until one is exact enough and breaks no constraint. Gives the time that it ends at.
    fn good_step(&mut self, system: &System, start: &Start, run: &mut Run) -> Fallible<(f64, Stride)> {
        let mut refusal = None;
        loop {
            self.poll()?;
            let length = run.length.min(run.duration * LONGEST_STEP).max(start.time.next_up() - start.time);
            let time = if start.time + 1.001 * length >= run.end { run.end } else { start.time + length };
            if run.attempts.has_stalled(start.time, run.duration) {
                return Err(refusal.map_or_else(|| too_stiff(start.time), |error| at_time(error, start.time)));
            }
            let growth = match self.step_to(system, start, time) {
                Ok(stride) if stride.error <= 1.0 => {
                    run.length = length * stride.growth();
                    return Ok((time, stride));
                }
                Ok(stride) => stride.growth(),
                Err(error) if error.kind.is_stop() => return Err(error),
                Err(error) => {
                    refusal = Some(error);
                    0.25
                }
            };
            run.length = length * growth;
            if run.length < 1e-14 * start.time.max(run.duration) {
                return Err(refusal.map_or_else(|| too_stiff(start.time), |error| at_time(error, start.time)));
            }
        }
    }

    /// An event may lie at the very edge of what the constraints allow, where no step can end just past it. This puts
    /// what has all but reached 0 there, or else goes a hair further, and tells whether that came to an event.
    fn step_over_edge(&mut self, system: &System, start: &Start, run: &mut Run) -> Fallible<bool> {
        let hair = HAIR * start.time.max(run.duration);
        let nudged = start.values.iter().zip(&start.slopes).map(|(value, slope)| value + hair * slope);
        let at_zero = |(&value, size): (&f64, &f64)| if value.abs() <= HAIR * size.max(1.0) { 0.0 } else { value };
        let landed = start.values.iter().zip(&start.sizes).map(at_zero);
        for (time, values) in [(start.time, landed.collect::<Vec<_>>()), (start.time + hair, nudged.collect())] {
            // A trial keeps each live `if` as it is, so it can fail where the step itself does not.
            let outcome = match self.has_event(system, time, &values) {
                Ok(false) => continue,
                Err(error) if error.kind.is_stop() => Err(error),
                _ => {
                    let stores = self.stores(system, time, &values);
                    self.set_unranked(&stores)
                }
            };
            match outcome {
                Err(error) if !error.kind.is_stop() => {}
                outcome => {
                    run.length = hair;
                    return outcome.map(|()| true);
                }
            }
        }
        Ok(false)
    }

    /// Whether any condition would be other than it is.
    fn has_event(&mut self, system: &System, time: f64, values: &[f64]) -> Fallible<bool> {
        if system.handlers.is_empty() && system.branches.is_empty() {
            return Ok(false);
        }
        let (stores, logged) = (self.stores(system, time, values), self.reads.len());
        let has_changed = |vm: &mut Self| {
            for &(subject, held) in &system.handlers {
                let value = vm.call_value(subject, &[])?;
                if vm.condition_holds(subject, value)? != held {
                    return Ok(true);
                }
            }
            system
                .branches
                .iter()
                .try_fold(false, |found, (test, env, held)| Ok(found || vm.decide(test, env)? != *held))
        };
        let outcome = self.trial(&stores, Ranking::Unchanged, |vm| vm.purely(has_changed));
        self.reads.truncate(logged);
        outcome
    }

    /// Halves the step until it ends just past the event.
    fn locate_event(
        &mut self,
        system: &System,
        start: &Start,
        mut after: f64,
        mut stride: Stride,
    ) -> Fallible<(f64, Stride)> {
        let (mut before, precision) = (start.time, EVENT_PRECISION * (after - start.time));
        while after - before > precision && before.next_up() < after {
            let middle = before.midpoint(after);
            let shorter = self.step_to(system, start, middle)?;
            if self.has_event(system, middle, &shorter.values)? {
                (after, stride) = (middle, shorter)
            } else {
                before = middle
            }
        }
        Ok((after, stride))
    }
}

fn at_time(mut error: Box<Error>, time: f64) -> Box<Error> {
    if error.kind == ErrorKind::Conflict {
        error = error.with_help("stop or turn the motion when it gets there, with `when` or a live `if`");
    }
    for (_, label) in error.labels.iter_mut().filter(|(_, label)| label == REFUSED) {
        *label = "this goes as far as it can, and stops there".into();
    }
    error.with_note(format!("the time reached is {}", format_number(time)))
}

fn too_stiff(time: f64) -> Box<Error> {
    error!(Unsolved, "the system is too stiff to integrate beyond time {}", format_number(time))
        .with_note(
            "its steps have become tiny, as they do when one part changes far faster than the rest, or without bound",
        )
        .with_help("advance by less at a time, or state the fast part as a plain equation")
}
