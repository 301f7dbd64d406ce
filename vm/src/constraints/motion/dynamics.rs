//! The program as the integrator sees it: a trial gives the slopes and the conditions at any state.

use holdfast_runtime::analysis::Undetermined;
use holdfast_runtime::motion::{Changing, Halt, Sighting, System, TieFailure, Ties};
use holdfast_runtime::{Failure, Solver};
use rustc_hash::{FxHashMap, FxHashSet};

use super::at_time;
use super::conditions::Conditions;
use crate::constraints::compiled::{Plans, Ranking, Trials};
use crate::constraints::reports::Cause;
use crate::constraints::transaction::{SolverHost, Transactor};
use crate::error::{Error, Fallible, error};
use crate::memory::{Place, Value};

pub struct Dynamics<'a> {
    tx: Transactor<'a>,
    plans: &'a mut Plans,
    trials: &'a mut Trials,
    conditions: Conditions<'a>,
    /// Each place that changes, and the place of its rate.
    rates: Vec<(Place, Place)>,
    ties: Option<Ties>,
    /// Whether some slopes come from the solver, and not from the ties.
    needs_trials: bool,
    /// What the next trial or step assigns.
    stores: Vec<(Place, Value)>,
    /// Why the integrator was last refused or stopped.
    error: Option<Box<Error>>,
}

impl<'a> Dynamics<'a> {
    /// `handlers` has the condition of each enabled `when`, and whether it held when last looked at.
    pub fn new(
        tx: Transactor<'a>,
        plans: &'a mut Plans,
        trials: &'a mut Trials,
        handlers: &'a [(Value, bool)],
    ) -> Self {
        let (conditions, rates, stores) = (Conditions::new(handlers), Vec::new(), Vec::new());
        Self { tx, plans, trials, conditions, rates, ties: None, needs_trials: true, stores, error: None }
    }

    pub(super) fn time(&mut self) -> f64 {
        self.tx.machine().time()
    }

    pub(super) fn states(&self) -> impl Iterator<Item = Place> {
        self.rates.iter().map(|&(state, _)| state)
    }

    pub(super) fn name_of(&self, state: usize) -> String {
        self.rates.get(state).map_or("a rate".into(), |rate| format!("`{}`", self.tx.reporter().name_of(rate.0)))
    }

    pub(super) fn is_collection_due(&self) -> bool {
        self.tx.world().heap.collection_is_due()
    }

    pub(super) fn take_error(&mut self) -> Box<Error> {
        self.error.take().unwrap_or_else(|| error!(Unsolved, "the motion cannot go on"))
    }

    /// Finds what changes now and what ties it, and gives the values to integrate.
    pub(super) fn survey(&mut self) -> Fallible<Vec<f64>> {
        self.rates = rates_in_force(&self.tx);
        let mut values = self.states().map(|state| number_in(&self.tx, state)).collect::<Fallible<Vec<_>>>()?;
        self.rates.iter().try_for_each(|&(_, rate)| number_in(&self.tx, rate).map(|_| ()))?;

        let states = as_changing(&self.tx, &self.rates);
        let (clock, time) = (self.tx.machine().clock(), self.time());
        let (clock_variable, count) = (self.tx.named(clock), values.len());
        let ties = with_solver(&mut self.tx, |solver, host| {
            let Some(mut ties) = Ties::find(solver, host, &states, clock_variable)? else { return Ok(None) };
            ties.start(solver, host, time, &mut values).map(|()| Some(ties).filter(Ties::is_needed))
        });
        self.ties = ties.map_err(|error| at_time(error, time))?;
        self.needs_trials = self.ties.as_ref().is_none_or(|ties| (0..count).any(|state| !ties.covers(state)));
        if self.ties.is_none() {
            values.truncate(count);
        }
        let driven: Vec<Place> = self.rates.iter().flat_map(|&pair| <[Place; 2]>::from(pair)).chain([clock]).collect();
        self.conditions.survey(&mut self.tx, &driven)?;
        Ok(values)
    }

    /// The conditions of `when` that turn true now that the sides of these equalities have met.
    pub(super) fn met_by(&mut self, meetings: &[(usize, f64)]) -> Fallible<Vec<Value>> {
        self.conditions.met_by(&mut self.tx, meetings)
    }

    /// Lists what puts the program in a state. Tied values are first moved onto their ties, and given back.
    fn prepare_stores(&mut self, time: f64, values: &[f64]) -> Fallible<Option<Vec<f64>>> {
        let mut tied = self.ties.as_ref().map(|_| values.to_vec());
        if let (Some(ties), Some(tied)) = (&mut self.ties, &mut tied) {
            with_solver(&mut self.tx, |solver, host| ties.project(solver, host, time, tied))?;
        }
        let states = self.rates.iter().map(|&(state, _)| state).zip(tied.as_deref().unwrap_or(values).iter().copied());
        let clock = (self.tx.machine().clock(), time);
        let settings = self.ties.iter().flat_map(Ties::settings).map(|it| (self.tx.places().place(it.0), it.1));
        self.stores.clear();
        self.stores.extend(states.chain([clock]).chain(settings).map(|(place, value)| (place, Value::number(value))));
        Ok(tied)
    }

    /// Makes a state that of the program. Returns whether the equations and the values are then as they were taken to be.
    pub(super) fn move_to(&mut self, time: f64, values: &mut Vec<f64>, is_event: bool) -> Fallible<bool> {
        if let (Some(tied), Some(ties)) = (self.prepare_stores(time, values)?, &mut self.ties) {
            *values = tied;
            with_solver(&mut self.tx, |_, _| ties.check_spares())?;
        }
        let rebuilds = self.tx.structure().rebuilds();
        self.trials.set_unranked(&mut self.tx, self.plans, &self.stores)?;
        if is_event || self.tx.structure().rebuilds() != rebuilds {
            return Ok(false);
        }
        if let Some(ties) = &self.ties {
            with_solver(&mut self.tx, |_, host| ties.check_constants(host))?;
        }
        // A strong preference may have pulled a state back. The solver may also have rounded a tied one its own way.
        let slack = if self.ties.is_some() { 1e-7 } else { 0.0 };
        let is_kept = |(state, value): (Place, &f64)| (state.get().raw() - value).abs() <= slack * (1.0 + value.abs());
        Ok(self.states().zip(values.iter()).all(is_kept))
    }

    fn try_slopes(&mut self, time: f64, values: &[f64], slopes: &mut [f64]) -> Fallible<()> {
        if self.needs_trials {
            self.prepare_stores(time, values)?;
            self.try_stores(|tx, _, rates| {
                let mut pairs = slopes.iter_mut().zip(rates);
                pairs.try_for_each(|(slope, &(_, rate))| number_in(tx, rate).map(|number| *slope = number))
            })?;
        }
        let Some(ties) = &mut self.ties else { return Ok(()) };
        with_solver(&mut self.tx, |solver, host| ties.slopes(solver, host, time, values, slopes))
    }

    fn try_look(&mut self, time: f64, values: &[f64], sighting: &mut Sighting) -> Fallible<()> {
        // Where the slopes take no trial, this is what finds that a constraint would break.
        if self.conditions.is_empty() && self.needs_trials {
            return Ok(());
        }
        self.prepare_stores(time, values)?;
        self.try_stores(|tx, conditions, _| conditions.look(tx, sighting))
    }

    /// Structure that changes only in jumps is kept as it is, since each jump is an event.
    fn try_stores(
        &mut self,
        look: impl FnOnce(&mut Transactor, &Conditions, &[(Place, Place)]) -> Fallible<()>,
    ) -> Fallible<()> {
        let Self { tx, plans, trials, conditions, rates, stores, .. } = self;
        if !conditions.is_structure_fluid() {
            return trials.run(tx, plans, stores, Ranking::Unchanged, |tx| look(tx, conditions, rates));
        }
        tx.try_out(|tx| {
            tx.write_targets(stores)?;
            tx.solve_until_settled(stores, Cause::TimeStep)?;
            look(tx, conditions, rates)
        })
    }

    fn or_halt(&mut self, outcome: Fallible<()>) -> Result<(), Halt> {
        outcome.map_err(|error| if self.error.insert(error).kind.is_stop() { Halt::Stopped } else { Halt::Refused })
    }
}

impl System for Dynamics<'_> {
    fn slopes(&mut self, time: f64, values: &[f64], slopes: &mut [f64]) -> Result<(), Halt> {
        // One step of a large system can take long.
        let outcome = self.tx.world().poll().and_then(|()| self.try_slopes(time, values, slopes));
        self.or_halt(outcome)
    }

    fn look(&mut self, time: f64, values: &[f64], sighting: &mut Sighting) -> Result<(), Halt> {
        let outcome = self.tx.world().poll().and_then(|()| self.try_look(time, values, sighting));
        self.or_halt(outcome)
    }

    fn tick(&mut self) -> Result<(), Halt> {
        let outcome = self.tx.world().poll();
        self.or_halt(outcome)
    }
}

/// Each place that changes, and the place of its rate.
fn rates_in_force(tx: &Transactor) -> Vec<(Place, Place)> {
    let (world, places, solver) = (tx.world(), tx.places(), tx.solver());
    world.rates.all().filter(|&(state, rate)| state.exists() && places.is_in_force(rate, world, solver)).collect()
}

fn as_changing(tx: &Transactor, rates: &[(Place, Place)]) -> Vec<Changing> {
    let positions: FxHashMap<Place, usize> = rates.iter().map(|&(state, _)| state).zip(0..).collect();
    let changing = |&(state, rate): &(Place, Place)| Changing {
        value: tx.named(state),
        rate: tx.named(rate),
        rate_as_state: positions.get(&rate).copied(),
    };
    rates.iter().map(changing).collect()
}

/// Takes out of the groups the forces that the motion decides, though no equation as it stands does.
pub fn discount_forces(tx: &mut Transactor, groups: &mut Vec<Undetermined>) {
    let states = as_changing(tx, &rates_in_force(tx));
    if groups.is_empty() || states.is_empty() {
        return;
    }
    let clock = tx.machine().clock();
    let clock = tx.named(clock);
    let decided = FxHashSet::from_iter(tx.solving(|solver, host| Ties::decided(solver, host, &states, clock)));
    groups.retain_mut(|group| {
        let forces = group.from_nil.extract_if(.., |variable| decided.contains(variable)).count();
        group.missing = group.missing.saturating_sub(forces);
        group.missing > 0 && !group.from_nil.is_empty()
    });
}

/// The ties may run code, whose errors and reads belong to a transaction.
fn with_solver<T>(
    tx: &mut Transactor,
    work: impl FnOnce(&mut Solver, &mut SolverHost) -> Result<T, TieFailure>,
) -> Fallible<T> {
    tx.try_out(|tx| {
        let outcome = tx.solving(work);
        tx.check_stopped()?;
        outcome.map_err(|failure| match failure {
            TieFailure::Raised(id) => tx.report(Failure::Raised(id), Cause::TimeStep),
            failure => tx.reporter().ties(failure),
        })
    })
}

/// A place that holds nil and must be a number is 0.
#[inline]
fn number_in(tx: &Transactor, place: Place) -> Fallible<f64> {
    match place.get() {
        value if let Some(number) = value.as_number() => Ok(number),
        value if value.is_nil() => Ok(0.0),
        value => {
            let (name, kind) = (tx.reporter().name_of(place), tx.world().a_type(value));
            Err(error!(Type, "only numbers change over time, and `{name}` is {kind}"))
        }
    }
}
