//! Brings a point back to where the held conditions are met, by the shortest steps that their tangents allow.

use super::space::{CLOSE, ROUNDING, Space, Tangent, rounded};
use super::step::Quadratic;
use super::{Condition, Problem, root_along, scattered};
use crate::cell::simplex::{Failure, Relation, Tick};

/// The give in the tangents while they are trusted. It grows when they are not, as in Levenberg's method.
const LEAST_GIVE: f64 = 1e-15;

/// Newton's method takes this many steps only at a double root, where it finds half the digits.
const SLOW: usize = 12;

/// Shifts, in scales, from which to try again, and whether neighbouring variables go opposite ways. Lower comes first.
const RESTARTS: [(f64, bool); 12] = [
    (-0.01, false),
    (0.01, false),
    (-0.01, true),
    (0.5, false),
    (-0.5, false),
    (0.5, true),
    (-1.0, true),
    (-2.0, false),
    (3.0, false),
    (3.0, true),
    (100.0, false),
    (-100.0, false),
];

/// And then from this many points far and wide, or fewer in a large problem.
const MOST_SCATTERED: usize = 36;

/// The most steps to take.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Effort {
    Slight = 10,
    Fair = 60,
    Full = 200,
}

impl Space {
    /// A point that meets the held conditions, as near to this one as can be found.
    pub fn find_feasible(&mut self, point: Vec<f64>, problem: &Problem, tick: Tick) -> Result<Vec<f64>, Failure> {
        let mut nearest = point.clone();
        if self.reach(&mut nearest, Effort::Full, tick)? {
            return Ok(nearest);
        }
        let scanned = self.with_roots(point.clone(), &problem.wishes, tick)?;
        let nudged = RESTARTS.map(|(amount, alternate)| self.nudged(&point, &[], amount, alternate));
        for mut start in std::iter::once(scanned).chain(nudged).filter(|start| *start != point) {
            if self.reach(&mut start, Effort::Fair, tick)? {
                return Ok(start);
            }
        }
        for number in 0..if problem.is_final { MOST_SCATTERED.min(2000 / point.len().max(1)) } else { 0 } {
            let place = |it: usize| if self.is_fixed[it] { point[it] } else { scattered(number, &point, it, &[]) };
            let mut start = (0..point.len()).map(place).collect();
            if self.reach(&mut start, Effort::Fair, tick)? {
                return Ok(start);
            }
        }
        let held = std::mem::take(&mut self.held);
        let (broken, met): (Vec<_>, Vec<_>) = held.iter().partition(|condition| !self.is_met(condition, &nearest));
        Err(Failure::NotFound(if broken.is_empty() { met } else { broken }.iter().map(|it| it.line).collect()))
    }

    /// Meets each broken curved condition in turn by a search along one variable, the least keen to stay that will do.
    fn with_roots(&mut self, mut point: Vec<f64>, wishes: &[Condition], tick: Tick) -> Result<Vec<f64>, Failure> {
        let mut keenness = vec![0; point.len()];
        let targets = wishes.iter().rev().filter_map(Condition::target);
        (1..).zip(targets).for_each(|(rank, (variable, _))| keenness[variable] = rank);
        for Condition { function, relation, .. } in self.held.iter().filter(|it| it.function.is_curved()) {
            tick()?;
            let measure = function.measure(&point, &mut self.work);
            if relation.error(measure.value) <= CLOSE * measure.size {
                continue;
            }
            let mut free: Vec<u32> =
                function.variables.iter().copied().filter(|&it| !self.is_fixed[it as usize]).collect();
            free.sort_by_key(|&variable| keenness[variable as usize]);
            let search = |&it: &u32| root_along(function, it, &mut point, &mut self.work).map(|root| (it, root));
            if let Some((variable, root)) = free.iter().take(4).find_map(search) {
                point[variable as usize] = root;
            }
        }
        Ok(point)
    }

    /// As [`Space::restore`], from a point that may be far off.
    pub fn reach(&mut self, point: &mut Vec<f64>, effort: Effort, tick: Tick) -> Result<bool, Failure> {
        let from = point.clone();
        Ok(self.restore(point, effort, tick)? && !self.is_asymptote(&from, point))
    }

    /// An equation such as `1 + 1 / x == 1` is not met by going so far along it that the gap is lost in rounding.
    pub fn is_asymptote(&mut self, from: &[f64], point: &[f64]) -> bool {
        let has_fled = |it: usize| point[it].abs() > 8.0 * self.scale(it, from);
        if !(0..from.len()).any(|it| has_fled(it) && !self.curved_equations[it].is_empty()) {
            return false;
        }
        let further = [2.0, 64.0].map(|factor| {
            (0..from.len()).map(|it| point[it] * if has_fled(it) { factor } else { 1.0 }).collect::<Vec<f64>>()
        });
        further.iter().all(|further| self.contains(further)) && self.loses_its_slope(from, point)
    }

    /// Whether some equation can no longer be changed by moving the variables that still could change it at `from`.
    fn loses_its_slope(&mut self, from: &[f64], to: &[f64]) -> bool {
        let (Some(before), Some(after)) = (self.tangents(from), self.tangents(to)) else { return false };
        let is_level = |tangent: &Tangent| tangent.size > 1e9 || tangent.terms.is_empty();
        before
            .iter()
            .zip(&after)
            .any(|(before, after)| after.relation == Relation::Equal && is_level(after) && !is_level(before))
    }

    /// Returns whether the point now meets the held conditions.
    pub fn restore(&mut self, point: &mut Vec<f64>, effort: Effort, tick: Tick) -> Result<bool, Failure> {
        let level = vec![0.0; point.len()];
        let (mut give, mut stalls, mut polishes, mut steps) = (LEAST_GIVE, 0, 0, 0);
        let mut tight = vec![false; self.held.len()];
        loop {
            let Some(tangents) = self.tangents(point) else { return Ok(false) };
            let is_close = tangents.iter().all(Tangent::is_close);
            let is_exact = tangents.iter().all(|it| it.error() <= ROUNDING * it.size);
            let is_hopeless = self
                .held
                .iter()
                .zip(&tangents)
                .any(|(condition, tangent)| !tangent.is_close() && !self.can_move(condition));
            polishes += usize::from(is_close);
            if is_exact || is_hopeless || polishes > 3 || stalls > 4 || steps >= effort as usize {
                if steps > SLOW && !is_hopeless && self.round_off(point) {
                    return Ok(true);
                }
                return Ok(is_close);
            }
            steps += 1;
            tight.iter_mut().zip(&tangents).for_each(|(is_tight, tangent)| *is_tight |= tangent.value > 0.0);
            let metric = &self.metric(point);
            let quadratic = Quadratic {
                slopes: &level,
                bends: &[],
                stiffness: 1.0,
                metric,
                tangents: &tangents,
                give,
                refinements: 0,
            };
            let progress = match quadratic.solve(&mut tight, tick)? {
                Some(step) => self.advance(point, &step.direction, &tangents, 1.0 + (steps * steps) as f64 / 16.0),
                None => None,
            };
            (give, stalls) = match progress {
                None if is_close => return Ok(true),
                Some((1.0, left)) if left < 0.95 => ((give / 1e3).max(LEAST_GIVE), 0),
                Some((length, left)) if length > 0.1 => (give, if left < 0.995 { 0 } else { stalls + 1 }),
                Some((_, left)) if left < 0.95 => ((give * 30.0).clamp(1e-8, 1.0), 0),
                _ => ((give * 100.0).clamp(1e-6, 1.0), stalls + 1),
            };
        }
    }

    /// Goes as much of the way as lessens the errors. Returns that share of the way, and the share of the errors left.
    fn advance(
        &mut self,
        point: &mut Vec<f64>,
        way: &[f64],
        tangents: &[Tangent],
        most_turn: f64,
    ) -> Option<(f64, f64)> {
        let before: f64 = tangents.iter().map(|tangent| tangent.error().powi(2)).sum();
        let longest = way.iter().fold(0.0, |longest: f64, part| longest.max(part.abs()));
        let mut length = (most_turn / self.turn(&[], point, &self.moved(point, way, 1.0))).min(1.0);
        while length == 1.0 || length * longest > 1e-6 * longest.min(1.0) {
            let trial = self.moved(point, way, length);
            let error = |(condition, tangent): (&Condition, &Tangent)| {
                (condition.relation.error(condition.function.measure(&trial, &mut self.work).value) * tangent.weight)
                    .powi(2)
            };
            let after: f64 = self.held.iter().zip(tangents).map(error).sum();
            if after < before * (1.0 - 1e-3 * length) {
                *point = trial;
                return Some((length, after / before));
            }
            length *= if length * longest > 1e3 { 0.05 } else { 0.4 };
        }
        None
    }

    /// At a double root the conditions cannot tell apart points within 1e-8. Takes the one with round numbers, or else
    /// with exact zeros, if it is as good as arithmetic allows.
    fn round_off(&mut self, point: &mut Vec<f64>) -> bool {
        for zeros_only in [false, true] {
            let round = |(index, &value): (usize, &f64)| {
                let scale = self.scale(index, point);
                let rounded = rounded(value, scale, 5);
                let stays =
                    self.is_fixed[index] || zeros_only && rounded != 0.0 || (rounded - value).abs() > 1e-6 * scale;
                if stays { value } else { rounded }
            };
            let rounded: Vec<f64> = point.iter().enumerate().map(round).collect();
            if self.tangents(&rounded).is_some_and(|all| all.iter().all(|it| it.error() <= ROUNDING * it.size)) {
                *point = rounded;
                return true;
            }
        }
        false
    }
}
