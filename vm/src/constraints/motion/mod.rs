//! `advance`: integrates the rates of change, with the solver giving every slope, and stops at events.

mod runge_kutta;

use holdfast_compiler::bytecode::tree::Expr;

use super::compiled::{Plans, Ranking, Trials};
use super::reports::REFUSED;
use super::stating::Job;
use super::symbols::{Env, Evaluator, condition_holds};
use super::transaction::Transactor;
use crate::error::{Error, ErrorKind, Fallible, error};
use crate::memory::{Place, Value};
use crate::world::format_number;
use runge_kutta::{Start, Stride};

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
pub struct Integration {
    end: f64,
    duration: f64,
    /// The length to try for the next step.
    length: f64,
    attempts: Pace,
    events: Pace,
}

impl Integration {
    pub fn new(since: f64, duration: f64) -> Fallible<Self> {
        if !(since + duration).is_finite() {
            return Err(error!(Unsolved, "the time would become infinite"));
        }
        let [attempts, events] =
            [ATTEMPTS_FOR_PROGRESS, EVENTS_FOR_PROGRESS].map(|rule| Pace { rule, count: 0, since });
        Ok(Self { end: since + duration, duration, length: duration * LONGEST_STEP, attempts, events })
    }

    pub fn is_over(&self, now: f64) -> bool {
        now >= self.end
    }

    /// Counts an event, and fails if they bring the end hardly nearer.
    pub fn count_event(&mut self, now: f64) -> Fallible<()> {
        if !self.events.has_stalled(now, self.duration) {
            return Ok(());
        }
        Err(error!(Unsolved, "at time {}, events follow each other without end", format_number(now))
            .with_help("a condition that switches back at once needs a gap, as a thermostat has between on and off"))
    }
}

/// The work of integrating as far as the next event.
pub(super) struct Integrator<'a> {
    tx: Transactor<'a>,
    plans: &'a mut Plans,
    trials: &'a mut Trials,
    /// The condition of each enabled `when`, and whether it held when last looked at.
    handlers: &'a [(Value, bool)],
}

impl<'a> Integrator<'a> {
    pub fn new(
        tx: Transactor<'a>,
        plans: &'a mut Plans,
        trials: &'a mut Trials,
        handlers: &'a [(Value, bool)],
    ) -> Self {
        Self { tx, plans, trials, handlers }
    }

    fn time(&mut self) -> f64 {
        self.tx.machine().time()
    }

    fn set_unranked(&mut self, stores: &[(Place, Value)]) -> Fallible<()> {
        self.trials.set_unranked(&mut self.tx, self.plans, stores)
    }

    /// Collection must be paused.
    pub fn integrate_to_event(&mut self, run: &mut Integration) -> Fallible<()> {
        let mut system = self.system();
        let mut sizes = Vec::new();
        while self.time() < run.end {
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
            let rebuilds = self.tx.structure().rebuilds();
            let stores = self.stores(&system, time, &stride.values);
            self.set_unranked(&stores).map_err(|error| at_time(error, time))?;
            if has_event || self.tx.machine().heap.collection_is_due() {
                break;
            }
            if self.tx.structure().rebuilds() == rebuilds { sizes = start.sizes } else { system = self.system() }
        }
        Ok(())
    }

    fn system(&self) -> System {
        let is_stated = |&(state, rate): &(Place, Place)| {
            state.exists() && self.tx.places().is_in_force(rate, self.tx.world(), self.tx.solver())
        };
        let branches = self.tx.structure().nodes().filter_map(|node| {
            let Job::Branch { condition, .. } = node.content.job else { return None };
            Some((condition.0, node.content.scope.env.clone(), node.content.notes.as_ref()?.branch?))
        });
        System { rates: self.tx.world().rates.all().filter(is_stated).collect(), branches: branches.collect() }
    }

    fn start(&mut self, system: &System, mut sizes: Vec<f64>) -> Fallible<Start> {
        let values = numbers_in(&self.tx, system.rates.iter().map(|&(state, _)| state))?;
        sizes.resize(values.len(), 0.0);
        sizes.iter_mut().zip(&values).for_each(|(size, value)| *size = size.max(value.abs()));
        Ok(Start { time: self.time(), slopes: slopes(&self.tx, system)?, values, sizes })
    }

    fn stores(&mut self, system: &System, time: f64, values: &[f64]) -> Vec<(Place, Value)> {
        let states = system.rates.iter().zip(values).map(|(&(state, _), &value)| (state, Value::number(value)));
        states.chain([(self.tx.machine().clock(), Value::number(time))]).collect()
    }

    fn step_to(&mut self, system: &System, start: &Start, time: f64) -> Fallible<Stride> {
        runge_kutta::step(start, time - start.time, |time, values| {
            let stores = self.stores(system, time, values);
            self.trials.run(&mut self.tx, self.plans, &stores, Ranking::Unchanged, |tx| slopes(tx, system))
        })
    }

    /// Tries ever shorter steps until one is exact enough and breaks no constraint. Gives the time that it ends at.
    fn good_step(&mut self, system: &System, start: &Start, run: &mut Integration) -> Fallible<(f64, Stride)> {
        let mut refusal = None;
        loop {
            self.tx.world().poll()?;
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
    fn step_over_edge(&mut self, system: &System, start: &Start, run: &mut Integration) -> Fallible<bool> {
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
        if self.handlers.is_empty() && system.branches.is_empty() {
            return Ok(false);
        }
        let (stores, logged, handlers) =
            (self.stores(system, time, values), self.tx.world().reads.len(), self.handlers);
        let outcome = self.trials.run(&mut self.tx, self.plans, &stores, Ranking::Unchanged, |tx| {
            tx.machine().purely(|machine| {
                for &(subject, held) in handlers {
                    let value = machine.call_named(subject, &[], &[])?;
                    if condition_holds(machine, subject, value)? != held {
                        return Ok(true);
                    }
                }
                let mut evaluator = Evaluator::new(machine);
                let mut branches = system.branches.iter();
                branches.try_fold(false, |found, (test, env, held)| Ok(found || evaluator.test(test, env)? != *held))
            })
        });
        self.tx.machine().reads.truncate(logged);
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

fn slopes(tx: &Transactor, system: &System) -> Fallible<Vec<f64>> {
    numbers_in(tx, system.rates.iter().map(|&(_, rate)| rate))
}

/// A place that holds nil and must be a number is 0.
fn numbers_in(tx: &Transactor, places: impl Iterator<Item = Place>) -> Fallible<Vec<f64>> {
    let number = |place: Place| match place.get() {
        value if value.is_nil() => Ok(0.0),
        value => value.as_number().ok_or_else(|| {
            error!(
                Type,
                "only numbers change over time, and `{}` is {}",
                tx.reporter().name_of(place),
                tx.world().a_type(value)
            )
        }),
    };
    places.map(number).collect()
}
