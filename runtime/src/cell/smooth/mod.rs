//! Solves smooth nonlinear problems, in the order of their wishes and from the current values.
//!
//! Newton's method on the whole order is tried first, and settles most problems in a few linear solves. Where it fails,
//! the required conditions are met by any means, and the wishes are then taken one at a time: each is met outright if
//! it can be, or else followed downhill, and what it gained is held for the rest.

mod descend;
mod edges;
mod fit;
mod newton;
mod poles;
mod restore;
mod roots;
mod space;
mod starts;
mod step;

use std::cmp::Ordering;

pub use edges::solve;
pub use roots::{Line, Sample, nearest_root};
pub use space::rounded;
pub use starts::{irregular, scattered};

use super::function::{Function, Measure};
use super::simplex::{Failure, Relation, Tick};
use descend::Ending;
use restore::Effort;
use roots::root_along;
use space::{AT_A_POLE, Space};

/// How many nearer roots of single equations are tried as starts for the whole problem.
const MOST_NEARER_ROOTS: usize = 6;

/// A function, what is asked of it, and the line by which a failure should name it.
#[derive(Clone)]
pub struct Condition {
    pub function: Function,
    pub relation: Relation,
    pub line: u32,
}

impl Condition {
    /// The variable and the value, if this only asks that one have the other.
    fn target(&self) -> Option<(usize, f64)> {
        let top = &self.function.top;
        match top.terms[..] {
            [term] if self.relation == Relation::Equal && !self.function.is_curved() && term.factor != 0.0 => {
                Some((term.index as usize, 0.0 - top.constant / term.factor))
            }
            _ => None,
        }
    }
}

#[derive(Clone)]
pub struct Problem {
    pub start: Vec<f64>,
    pub required: Vec<Condition>,
    /// Strongest first.
    pub wishes: Vec<Condition>,
    /// Whether to pass over an objective that only nears its limit as a variable grows without end.
    pub gives_up: bool,
    /// Whether a failure would be the last word, so that starts far and wide are worth their time.
    pub is_final: bool,
}

/// Compares two lists of errors in order, taking those that differ only by rounding as level.
pub fn compare_errors(ours: &[Measure], theirs: &[Measure]) -> Ordering {
    let differ = |(a, b): &(&Measure, &Measure)| (a.value - b.value).abs() > 1e-11 * a.size.max(b.size);
    ours.iter().zip(theirs).find(differ).map_or(Ordering::Equal, |(a, b)| a.value.total_cmp(&b.value))
}

fn solve_nearest(problem: &Problem, tick: Tick) -> Result<Vec<f64>, Failure> {
    let mut space = Space::new(problem);
    let mut best = solve_from(space.start.clone(), problem, tick)?;
    let mut tries = 0;
    // What an objective decides is no matter of which root is the nearer.
    let stronger = problem.wishes.iter().take_while(|wish| wish.relation != Relation::Free);
    let mut is_decided = vec![false; best.len()];
    for objective in problem.wishes.iter().filter(|wish| wish.relation == Relation::Free) {
        objective.function.curved_variables().for_each(|variable| is_decided[variable as usize] = true);
    }
    stronger.filter_map(Condition::target).for_each(|(variable, _)| is_decided[variable] = false);
    for (variable, target) in problem.wishes.iter().filter_map(Condition::target).filter(|it| !is_decided[it.0]) {
        if let Some(start) = space.with_nearer_root(&best, variable, target).filter(|_| tries < MOST_NEARER_ROOTS) {
            tries += 1;
            match solve_from(start, problem, tick) {
                Ok(other) if space.prefers(&other, &best, &problem.wishes) => best = other,
                Err(Failure::Stopped) => return Err(Failure::Stopped),
                _ => {}
            }
        }
    }
    space.drop_rounding(&mut best);
    Ok(best)
}

fn solve_from(mut point: Vec<f64>, problem: &Problem, tick: Tick) -> Result<Vec<f64>, Failure> {
    let mut space = Space::new(problem);
    let mut found = space.newton(&point, &problem.wishes, tick)?;
    if found.is_none() {
        point = space.find_feasible(point, problem, tick)?;
        found = space.newton(&point, &problem.wishes, tick)?;
    }
    let mut wishes = &problem.wishes[..];
    let (mut batch, mut unmet) = (wishes.len(), 0usize);
    loop {
        match found.take() {
            Some(found) if found.is_certain => return Ok(found.point),
            Some(found) => point = found.point,
            None => {}
        }
        while let Some((wish, rest)) = wishes.split_first() {
            if space.is_met(wish, &point) {
                space.hold(wish.clone(), &mut point);
            } else if space.can_move(wish) {
                break;
            }
            wishes = rest;
        }
        let Some(wish) = wishes.first() else { return Ok(point) };
        // Most wishes can be met outright, so they are tried in batches that grow while that works.
        let count = wishes.iter().take(batch.max(1)).take_while(|wish| wish.relation != Relation::Free).count();
        if count > 0 && space.jump(&wishes[..count], &mut point, tick)? {
            (wishes, batch) = (&wishes[count..], 2 * count);
        } else if count > 1 {
            batch = count / 2;
        } else {
            match space.pursue(wish, &mut point, tick)? {
                Ending::Runaway if !problem.gives_up => return Err(Failure::Unbounded(wish.line)),
                Ending::Unbounded => return Err(Failure::Unbounded(wish.line)),
                Ending::Unfinished => return Err(Failure::NotFound(vec![wish.line])),
                Ending::Runaway | Ending::Least => {}
            }
            (wishes, batch, unmet) = (&wishes[1..], 1, unmet + 1);
            if unmet.is_power_of_two() && wishes.iter().any(|wish| space.can_move(wish)) {
                found = space.newton(&point, wishes, tick)?;
            }
        }
    }
}

impl Space {
    /// Meets all these wishes and holds them, or changes nothing and returns false.
    fn jump(&mut self, wishes: &[Condition], point: &mut Vec<f64>, tick: Tick) -> Result<bool, Failure> {
        let (held, is_fixed) = (self.held.len(), self.is_fixed.clone());
        let mut trial = point.clone();
        wishes.iter().for_each(|wish| self.hold(wish.clone(), &mut trial));
        let mut afresh = trial.clone();
        let mut is_met = self.reach(&mut trial, Effort::Fair, tick)?;
        // Meeting the required conditions may have led the other variables past a pole.
        if !is_met && wishes.len() == 1 {
            let before = afresh.clone();
            (0..afresh.len()).filter(|&it| !self.is_fixed[it]).for_each(|it| afresh[it] = self.start[it]);
            is_met = afresh != before && self.reach(&mut afresh, Effort::Fair, tick)?;
            trial = afresh;
        }
        if is_met {
            *point = trial;
        } else {
            self.held.truncate(held);
            self.is_fixed = is_fixed;
        }
        Ok(is_met)
    }

    /// The point with `variable` at a root of one of its equations that is nearer to `target`, if there is one.
    fn with_nearer_root(&mut self, point: &[f64], variable: usize, target: f64) -> Option<Vec<f64>> {
        let (value, mut trial) = (point[variable], None);
        let rounding = 1e-9 * value.abs().max(target.abs());
        if self.is_fixed[variable] || (value - target).abs() <= rounding {
            return None;
        }
        for &index in &self.curved_equations[variable] {
            let trial = trial.get_or_insert_with(|| point.to_vec());
            trial[variable] = target;
            let Some(root) = root_along(&self.held[index].function, variable as u32, trial, &mut self.work) else {
                continue;
            };
            let gain = (value - target).abs() - (root - target).abs();
            if (root - value).abs() > 1e3 * rounding && (gain > rounding || gain > -rounding && root < value) {
                trial[variable] = root;
                return Some(std::mem::take(trial)).filter(|start| !self.has_pole(start, variable, target, AT_A_POLE));
            }
        }
        None
    }

    /// Whether one answer is better than another, and no further from the start. A linkage should not flip over
    /// because its mirror image happens to suit one coordinate.
    fn prefers(&mut self, ours: &[f64], theirs: &[f64], wishes: &[Condition]) -> bool {
        let distance = |point: &[f64]| point.iter().zip(&self.start).map(|(a, b)| (a - b).powi(2)).sum::<f64>();
        distance(ours) <= distance(theirs) * (1.0 + 1e-9) && self.compare(ours, theirs, wishes).is_le()
    }

    /// `Less` if our point meets the wishes better.
    fn compare(&mut self, ours: &[f64], theirs: &[f64], wishes: &[Condition]) -> Ordering {
        let [our_errors, their_errors] = [ours, theirs].map(|point| {
            let error = |wish: &Condition| {
                let measure = wish.function.measure(point, &mut self.work);
                Measure { value: wish.relation.error(measure.value), ..measure }
            };
            wishes.iter().map(error).collect::<Vec<_>>()
        });
        compare_errors(&our_errors, &their_errors)
    }
}
