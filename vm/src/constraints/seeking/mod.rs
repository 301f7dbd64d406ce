//! `solve for`: finds values for some places such that assigning them would meet a goal.
//!
//! One unknown is searched for by trial assignments (`roots`, `descent`), which is the definition itself. Several are
//! solved for with the model's own equations (`directly`) where that is exact, and otherwise by a cell over trials
//! (`several`), or by trying each combination of finite values (`choices`). Whatever is found is checked by one more
//! trial. Nothing here changes anything.

mod choices;
mod descent;
mod directly;
mod goal;
mod reading;
mod roots;
mod rounding;
mod several;

use holdfast_runtime::{Constraint, ConstraintId};

pub(super) use goal::Goal;

use super::transaction::{Reach, Transactor};
use crate::error::{Error, ErrorKind, Fallible, error};
use crate::memory::{Place, Value};
use crate::world::format_number;
use reading::{Form, Reading};
use roots::Axis;

/// When the search for one unknown has failed, a model this small is also turned round.
const SMALL_MODEL: usize = 40;

/// The trials of one search, and what they have shown.
pub(super) struct Seeker<'a, 'b> {
    tx: &'a mut Transactor<'b>,
    goal: &'a Goal,
    trials_left: usize,
    largest_error: Option<f64>,
    nearest: Option<(Vec<Value>, Reading)>,
    /// Why the last assignment that raised did so.
    refusal: Option<Box<Error>>,
}

impl<'a, 'b> Seeker<'a, 'b> {
    /// Any trial after the first `most_trials` counts as refused.
    pub fn new(tx: &'a mut Transactor<'b>, goal: &'a Goal, most_trials: usize) -> Self {
        Self { tx, goal, trials_left: most_trials, largest_error: None, nearest: None, refusal: None }
    }

    /// The assignment that meets the goal.
    pub fn seek(mut self) -> Fallible<Vec<(Place, Value)>> {
        let places = self.goal.unknowns.iter().chain(&self.goal.derived).chain(self.goal.fixed.iter().map(|it| &it.0));
        self.tx.prepare_to_change(places.map(|place| place.container))?;
        let is_real = |place: &Place| {
            (place.get().is_number() || place.get().is_nil())
                && !self.tx.named(*place).is_some_and(|it| self.tx.solver().is_finite(it))
        };
        let start: Vec<f64> = self.goal.unknowns.iter().map(|place| place.get().as_number().unwrap_or(0.0)).collect();
        let found = match (self.goal.unknowns.iter().all(is_real), start.as_slice()) {
            (true, &[start]) => self.seek_one(start)?,
            (true, _) => self.seek_several(&start)?,
            (false, _) => self.seek_choices()?,
        };
        found.map(|values| self.goal.stores(values)).ok_or_else(|| self.failure())
    }

    fn seek_one(&mut self, start: f64) -> Fallible<Option<Vec<Value>>> {
        let mut trial = |x: f64| self.trial(vec![Value::number(x)], &[]);
        let mut axis = Axis::new(start, &mut trial);
        let origin = axis.sample(start)?;
        if let Some(x) = axis.search(&origin)? {
            return Ok(Some(vec![Value::number(x)]));
        }
        // The search has met an asymptote, which the solver might settle on.
        if self.nearest.as_ref().is_some_and(|(_, reading)| reading.holds()) {
            return Ok(None);
        }
        match self.turn_round(SMALL_MODEL) {
            Err(error) if error.kind.is_stop() => Err(error),
            direct => Ok(direct.ok().flatten().map(|direct| direct.values)),
        }
    }

    fn seek_several(&mut self, start: &[f64]) -> Fallible<Option<Vec<Value>>> {
        let (direct, reason) = match self.turn_round(usize::MAX) {
            Ok(Some(direct)) if direct.is_exact => return Ok(Some(direct.values)),
            Err(error) if error.kind != ErrorKind::Unsolved => return Err(error),
            Ok(direct) => (direct, None),
            Err(error) => (None, Some(error)),
        };
        let (limits, numbers) = (self.limits(), |values: &[f64]| values.iter().map(|&it| Value::number(it)).collect());
        let shape = self.trial(numbers(start), &limits)?;
        let mut trial = |values: &[f64]| self.trial(numbers(values), &limits);
        let found = shape.as_ref().map(|shape| several::search(start, shape, &mut trial)).transpose()?.flatten();
        if let Some(values) = found
            && self.is_best_nearby(&values)?
        {
            return Ok(Some(numbers(&values)));
        }
        // What is not exact may well not be the best, and so serves only where any answer will do.
        let fallback =
            direct.filter(|_| shape.is_some_and(|shape| shape.levels.is_empty())).map(|direct| direct.values);
        reason.filter(|_| fallback.is_none()).map_or(Ok(fallback), Err)
    }

    /// For unknowns of which some are finite, or are no numbers.
    fn seek_choices(&mut self) -> Fallible<Option<Vec<Value>>> {
        let direct = self.turn_round(usize::MAX)?;
        if direct.as_ref().is_some_and(|direct| direct.is_exact) {
            return Ok(direct.map(|direct| direct.values));
        }
        let present: Vec<_> = self.goal.unknowns.iter().map(|place| place.get()).collect();
        let Some(domains) =
            self.goal.unknowns.iter().map(|&place| choices::domain(self.tx, place)).collect::<Option<Vec<_>>>()
        else {
            let Some(values) = direct.map(|direct| direct.values) else { return Ok(None) };
            return Ok(self
                .trial(values.clone(), &[])?
                .is_some_and(|reading| reading.levels.is_empty())
                .then_some(values));
        };
        choices::search(&present, domains, &mut |values| self.trial(values.to_vec(), &[]))
    }

    /// Whether these values meet the goal, and no small step in one of them does clearly better. A cell can stall where
    /// trials are not smooth.
    fn is_best_nearby(&mut self, values: &[f64]) -> Fallible<bool> {
        let values: Vec<_> = values.iter().map(|&value| Value::number(value)).collect();
        let Some(found) = self.trial(values.clone(), &[])?.filter(Reading::holds) else { return Ok(false) };
        for (index, step) in
            (0..values.len()).flat_map(|it| [(it, -1e-3), (it, 1e-3)]).filter(|_| !found.levels.is_empty())
        {
            let mut near = values.clone();
            near[index] = Value::number(values[index].raw() + step * values[index].raw().abs().max(1e-3));
            if self.trial(near, &[])?.is_some_and(|other| other.is_met() && other.compare(&found, 1e-5).is_lt()) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Solves with the model's own equations, and checks that by a trial.
    fn turn_round(&mut self, most_constraints: usize) -> Fallible<Option<directly::Direct>> {
        let Some(block) = self.goal.block else { return Ok(None) };
        let Some(direct) = directly::solve(self.tx, self.goal, block, most_constraints)? else { return Ok(None) };
        Ok(self.trial(direct.values.clone(), &[])?.is_some_and(|reading| reading.holds()).then_some(direct))
    }

    /// The model's inequalities that can only refuse an assignment. A cell does better to see them coming.
    fn limits(&self) -> Vec<(ConstraintId, Constraint)> {
        let (solver, unknowns) =
            (self.tx.solver(), Vec::from_iter(self.goal.unknowns.iter().filter_map(|&it| self.tx.named(it))));
        let reach = Reach::of(solver, unknowns.iter().copied());
        let is_rigid = reach.free(solver).all(|free| unknowns.contains(&free));
        let only_refuses = |constraint: &Constraint| {
            let is_held =
                |it: &holdfast_runtime::Operand| unknowns.contains(&it.variable) || solver.is_input(it.variable);
            constraint.strength.is_required()
                && directly::is_inequality(constraint)
                && (is_rigid || constraint.operands.iter().all(is_held))
        };
        let constraints = reach.constraints.iter().filter_map(|&id| Some((id, solver.constraint(id)?)));
        constraints.filter(|(_, it)| only_refuses(it)).map(|(id, it)| (id, it.clone())).collect()
    }

    /// `None` if the assignment would raise.
    fn trial(&mut self, values: Vec<Value>, limits: &[(ConstraintId, Constraint)]) -> Fallible<Option<Reading>> {
        self.tx.world().poll()?;
        let Some(left) = self.trials_left.checked_sub(1) else { return Ok(None) };
        self.trials_left = left;
        match self.goal.trial(self.tx, &self.goal.stores(values.iter().copied()), limits) {
            Ok(mut reading) => {
                self.forgive_rounding(&mut reading, &values, limits)?;
                // A gain that is only rounding is not worth reporting from ever further away.
                if limits.is_empty()
                    && self
                        .nearest
                        .as_ref()
                        .is_none_or(|(_, it)| reading.error() < it.error() * (1.0 - 1e-6) && !it.holds())
                {
                    self.nearest = Some((values, reading.clone()));
                }
                Ok(Some(reading))
            }
            Err(error) if error.kind.is_stop() || error.kind == ErrorKind::Purity => Err(error),
            Err(error) => {
                self.refusal.get_or_insert(error);
                Ok(None)
            }
        }
    }

    /// It takes more trials, and so is only for a miss that is minute beside the others.
    fn forgive_rounding(
        &mut self,
        reading: &mut Reading,
        values: &[Value],
        limits: &[(ConstraintId, Constraint)],
    ) -> Fallible<()> {
        let (error, largest) = (reading.error(), self.largest_error);
        self.largest_error = Some(largest.map_or(error, |largest| largest.max(error)));
        let numbers = values.iter().map(|value| value.as_number()).collect::<Option<Vec<_>>>();
        let Some(numbers) = numbers.filter(|_| largest.is_none_or(|largest| error <= 1e-7 * largest)) else {
            return Ok(());
        };
        rounding::forgive(reading, &numbers, &mut |values| match self.goal.trial(
            self.tx,
            &self.goal.stores(values.iter().map(|&it| Value::number(it))),
            limits,
        ) {
            Err(error) if error.kind.is_stop() => Err(error),
            outcome => Ok(outcome.ok()),
        })
    }

    /// Says how near the search came.
    fn failure(&mut self) -> Box<Error> {
        let (reporter, world) = (self.tx.reporter(), self.tx.world());
        let names: Vec<_> = self.goal.unknowns.iter().take(6).map(|&place| reporter.name_of(place)).collect();
        let Some((values, reading)) = &self.nearest else {
            return self
                .refusal
                .take()
                .unwrap_or_else(|| error!(Unsolved, "`solve for` found no values for `{}`", names.join("`, `")));
        };
        let noun = if names.len() == 1 { "value" } else { "values" };
        let mut error =
            error!(Unsolved, "`solve for` found no {noun} of `{}` that would meet the goal", names.join("`, `"));
        let at = names
            .iter()
            .zip(values)
            .map(|(name, &value)| format!("{name} = {}", world.describe(value)))
            .collect::<Vec<_>>()
            .join(", ");
        let worst = reading.required.iter().filter(|line| !line.holds).max_by(|a, b| a.error().total_cmp(&b.error()));
        error.notes.push(match worst {
            Some(line) if line.form != Form::Test => {
                let [left, right, gap] = [line.left, line.right, line.error()].map(format_number);
                format!("the nearest it came is {left} against {right}, off by {gap}, at {at}")
            }
            Some(_) => format!("a condition was false at every value that it tried, such as {at}"),
            None if reading.levels.is_empty() => format!("the goal is only approached: it holds to rounding at {at}"),
            None => format!("no best answer was found, though what is required holds at {at}"),
        });
        if let Some(refusal) = &self.refusal {
            error.notes.push(format!("some values could not be assigned: {}", refusal.message));
            error
                .labels
                .extend(refusal.labels.iter().filter(|(_, label)| label != super::reports::REFUSED).take(3).cloned());
        }
        error
            .with_note("nothing has changed")
            .with_help("solve for another place or for more of them, or start from a nearer guess")
    }
}
