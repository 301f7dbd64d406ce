//! Follows one wish downhill while the held conditions stay met, and then holds what it gained.
//!
//! Each step is the least of a quadratic with exact second derivatives, stiffened until it can be trusted, and is
//! followed by a return to the conditions. So every point on the way is a valid answer.

use super::Condition;
use super::restore::Effort;
use super::space::{AT_A_POLE, CLOSE, ROUNDING, Space, Tangent};
use super::step::{Quadratic, Step};
use crate::cell::function::Work;
use crate::cell::simplex::{Failure, Relation, Tick};

const MOST_STEPS: usize = 400;
const MOST_RESCALINGS: usize = 4;
const FIRST_STIFFNESS: f64 = 2.0;
const LEAST_STIFFNESS: f64 = 1e-15;

/// A condition that pushes back less than this, beside the wish's own slope, is not what stops the wish.
const SLIGHT_PUSH: f64 = 1e-7;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Ending {
    Least,
    /// The wish gains less and less as a variable grows without end.
    Runaway,
    Unbounded,
    /// It was still gaining when the steps ran out.
    Unfinished,
}

struct Descent {
    point: Vec<f64>,
    value: f64,
    /// How much of the value may be rounding.
    noise: f64,
    /// For each held condition, how hard it stops the wish, both as a share of the wish's slope and in its own units.
    pushes: Vec<(f64, f64)>,
    tight: Vec<bool>,
    history: Vec<Stride>,
    may_be_summit: bool,
}

/// A step that was taken.
struct Stride {
    gain: f64,
    length: f64,
    /// The most that a variable moved away from 0, if that was a fair share of its size and gained next to nothing.
    escape: f64,
}

/// The wish and the held conditions near one point, with the wish divided by `size`.
struct Surroundings {
    tangents: Vec<Tangent>,
    slopes: Vec<f64>,
    bends: Vec<(u32, u32, f64)>,
    metric: Vec<f64>,
    size: f64,
}

impl Surroundings {
    fn quadratic(&self, stiffness: f64) -> Quadratic<'_> {
        let Self { slopes, bends, metric, tangents, .. } = self;
        Quadratic { slopes, bends, stiffness, metric, tangents, give: 1e-9, refinements: 2 }
    }

    fn foretold_gain(&self, Step { direction, .. }: &Step) -> f64 {
        let straight: f64 = self.slopes.iter().zip(direction).map(|(slope, step)| slope * step).sum();
        let bent =
            self.bends.iter().map(|&(row, column, bend)| bend * direction[row as usize] * direction[column as usize]);
        -(straight + 0.5 * bent.sum::<f64>()) * self.size
    }
}

impl Space {
    /// Brings a wish as near as it will come, and holds it there. One that runs away leaves the point as it was.
    pub fn pursue(&mut self, wish: &Condition, point: &mut Vec<f64>, tick: Tick) -> Result<Ending, Failure> {
        if !self.enter_domain(wish, point, tick)? {
            return Ok(if wish.relation == Relation::Free { Ending::Unfinished } else { Ending::Least });
        }
        let is_below = wish.relation == Relation::Equal && wish.function.measure(point, &mut self.work).value < 0.0;
        let goal = Condition { function: wish.function.rescaled(if is_below { -1.0 } else { 1.0 }, 0.0), ..*wish };
        let held = self.held.len();
        if wish.relation != Relation::Free {
            self.held.push(Condition {
                function: goal.function.rescaled(-1.0, 0.0),
                relation: Relation::AtMost,
                ..goal
            });
        }
        let outcome = self.descend_after_fitting(&goal, point, tick);
        let outcome = outcome.and_then(|(descent, ending)| {
            let is_bounded = matches!(ending, Ending::Least | Ending::Unfinished);
            let is_endless = is_bounded && self.nears_a_pole(&goal, point, &descent.point, tick)?;
            Ok((descent, if is_endless { Ending::Runaway } else { ending }))
        });
        self.held.truncate(held);
        let (descent, ending) = outcome?;
        let within = if ending == Ending::Unfinished { f64::INFINITY } else { AT_A_POLE };
        if wish.target().is_some_and(|(variable, value)| self.has_pole(&descent.point, variable, value, within)) {
            return Ok(Ending::Runaway);
        }
        // A stay that went a long way for a gain that is all but rounding, has no best.
        let before = goal.function.measure(point, &mut self.work).value;
        let is_vain = before - descent.value < 1e-6 * before && self.distance(point, &descent.point) > 4.0;
        // Nor has one that creeps on for ever, unless it is the digits that have run out, beside a pole.
        let creeps = ending == Ending::Unfinished && !self.is_beside_a_pole(point, &descent.point);
        if wish.relation != Relation::Free && (is_vain || creeps) {
            return Ok(Ending::Runaway);
        }
        if ending == Ending::Least {
            *point = descent.point;
            let is_met = wish.relation != Relation::Free && descent.value * ROUNDING <= descent.noise * CLOSE;
            // A wish that is met only where its curve turns back is held better by freezing the curve.
            let is_level = descent.pushes.get(held).is_none_or(|push| push.0 <= SLIGHT_PUSH);
            if !(is_met && !is_level && self.jump(std::slice::from_ref(wish), point, tick)?) {
                self.freeze(&goal, &descent.pushes, point);
            }
        }
        Ok(ending)
    }

    /// Looks nearby for a point at which the wish has a value, if it has none here.
    fn enter_domain(&mut self, wish: &Condition, point: &mut Vec<f64>, tick: Tick) -> Result<bool, Failure> {
        for amount in [0.0, 0.1, -0.1, 10.0, -10.0] {
            let mut trial = self.nudged(point, std::slice::from_ref(wish), amount, false);
            let is_allowed = amount == 0.0 || self.restore(&mut trial, Effort::Fair, tick)?;
            if is_allowed && !wish.function.measure(&trial, &mut self.work).value.is_nan() {
                *point = trial;
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Descends from where a fit ends. If the fit went astray, a descent from the start may do better.
    fn descend_after_fitting(
        &mut self,
        goal: &Condition,
        start: &[f64],
        tick: Tick,
    ) -> Result<(Descent, Ending), Failure> {
        let Some(fit) = self.fit(goal, start, tick)? else { return self.descend_from_summits(goal, start, tick) };
        let fitted = self.descend_from_summits(goal, &fit.point, tick)?;
        if fit.is_sound && fitted.1 == Ending::Least {
            return Ok(fitted);
        }
        let plain = self.descend_from_summits(goal, start, tick)?;
        let is_better = plain.1 != Ending::Least || fitted.0.value < plain.0.value - 1e6 * plain.0.noise;
        Ok(if fitted.1 == Ending::Least && is_better { fitted } else { plain })
    }

    /// Descends, and where the end may be a summit or a saddle, descends again from either side of it.
    fn descend_from_summits(
        &mut self,
        goal: &Condition,
        start: &[f64],
        tick: Tick,
    ) -> Result<(Descent, Ending), Failure> {
        let (mut best, mut ending) = self.descend(goal, start.to_vec(), tick)?;
        if ending != Ending::Least || !best.may_be_summit {
            return Ok((best, ending));
        }
        let summit = best.point.clone();
        for (amount, alternate) in [(-0.01, false), (0.01, false), (-0.01, true)] {
            let mut side = self.nudged(&summit, std::slice::from_ref(goal), amount, alternate);
            if side != summit && self.restore(&mut side, Effort::Slight, tick)? && self.distance(&summit, &side) > 1e-5
            {
                let (other, its_ending) = self.descend(goal, side, tick)?;
                if other.value < best.value - 1e6 * best.noise.max(other.noise) {
                    (best, ending) = (other, its_ending);
                }
            }
        }
        Ok((best, ending))
    }

    /// A variable that has shrunk far below the unit that it started with stalls the steps, so an objective goes on
    /// from there in new units, for as long as that gains.
    fn descend(&mut self, goal: &Condition, point: Vec<f64>, tick: Tick) -> Result<(Descent, Ending), Failure> {
        let (units, mut found) = (self.units.clone(), self.descend_in_units(goal, point, tick)?);
        for _ in 0..MOST_RESCALINGS {
            if goal.relation != Relation::Free || !self.shrink_units(goal, &found.0.point) {
                break;
            }
            let mut point = found.0.point.clone();
            if !self.restore(&mut point, Effort::Fair, tick)? {
                break;
            }
            let next = self.descend_in_units(goal, point, tick)?;
            let gain = found.0.value - next.0.value;
            if gain.is_nan() || gain <= 1e5 * next.0.noise {
                break;
            }
            found = next;
        }
        self.units = units;
        Ok(found)
    }

    fn descend_in_units(
        &mut self,
        goal: &Condition,
        point: Vec<f64>,
        tick: Tick,
    ) -> Result<(Descent, Ending), Failure> {
        let count = self.held.len();
        let (pushes, tight) = (vec![(0.0, 0.0); count], vec![false; count]);
        let mut descent =
            Descent { point, value: f64::NAN, noise: 0.0, pushes, tight, history: Vec::new(), may_be_summit: true };
        let mut stiffness = FIRST_STIFFNESS;
        for _ in 0..MOST_STEPS {
            let Some(around) = self.survey(goal, &mut descent) else { return Ok((descent, Ending::Least)) };
            if !self.stride(goal, &around, &mut descent, &mut stiffness, tick)? {
                let pushing: Vec<bool> = descent.pushes.iter().map(|push| push.0 > SLIGHT_PUSH).collect();
                let has_gained = descent.history.iter().any(|stride| stride.gain > 1e3 * descent.noise);
                // The least of a distance is often where the return to the conditions has led already.
                let is_distance = !around.metric.is_empty() && goal.relation == Relation::Free;
                let margin = if has_gained { Some(1e-7) } else { is_distance.then_some(-1e-4) };
                descent.may_be_summit =
                    margin.is_none_or(|it| around.quadratic(it).solve_with(&pushing, tick).is_none());
                let has_pole = stiffness > 1e6 && goal.relation == Relation::Free && descent.gains_keep_up();
                return Ok((descent, if has_pole { Ending::Unbounded } else { Ending::Least }));
            }
            if let [.., earlier, _, _, last] = &descent.history[..]
                && earlier.escape > 0.0
                && last.escape > 0.9 * earlier.escape
                && last.gain < earlier.gain
            {
                return Ok((descent, Ending::Runaway));
            }
            if descent.point.iter().any(|value| value.abs() > 1e100) {
                break;
            }
        }
        let has_fled = self.distance(&self.start, &descent.point) > 1e6;
        let recent: f64 = descent.history.iter().rev().take(20).map(|stride| stride.gain).sum();
        let ending = match goal.relation {
            Relation::Free if descent.gains_keep_up() && (has_fled || descent.value < -1e100) => Ending::Unbounded,
            _ if has_fled => Ending::Runaway,
            _ if recent > 1e7 * descent.noise => Ending::Unfinished,
            _ => Ending::Least,
        };
        Ok((descent, ending))
    }

    /// `None` where the wish is quite flat.
    fn survey(&mut self, goal: &Condition, descent: &mut Descent) -> Option<Surroundings> {
        let (point, mut work) = (&descent.point, Work::default());
        let mut bends = Vec::new();
        let add_bends = |bends: &mut Vec<_>, condition: &Condition, work: &Work, weight: f64| {
            condition.function.bend(work, |row, column, bend| {
                let (a, b) = (row as usize, column as usize);
                if !self.is_fixed[a] && !self.is_fixed[b] {
                    bends.push((row, column, weight * bend * self.scale(a, point) * self.scale(b, point)));
                }
            });
        };
        let own = self.tangent(&goal.function, Relation::Free, point, &mut work)?;
        (descent.value, descent.noise) = (own.value / own.weight, ROUNDING * own.reach / own.weight);
        add_bends(&mut bends, goal, &work, 1.0);
        let mut slopes = vec![0.0; point.len()];
        own.terms.iter().for_each(|term| slopes[term.index as usize] = term.factor / own.weight);
        let size = slopes.iter().chain(bends.iter().map(|bend| &bend.2)).fold(0.0, |size: f64, it| size.max(it.abs()));
        let mut tangents = Vec::with_capacity(self.held.len());
        for (index, condition) in self.held.iter().enumerate() {
            let mut tangent = self.tangent(&condition.function, condition.relation, point, &mut work)?;
            let (share, push) = descent.pushes[index];
            if share > 1e-12 {
                add_bends(&mut bends, condition, &work, push);
                descent.noise =
                    descent.noise.max(ROUNDING * (push * tangent.size / tangent.weight).abs().min(1e3 * size));
            }
            // The point is valid, so what is left of a gap is rounding, in which redundant conditions disagree.
            if tangent.relation == Relation::Equal || tangent.value > -ROUNDING * tangent.size {
                tangent.value = 0.0;
                descent.tight[index] |= descent.history.is_empty();
            }
            tangents.push(tangent);
        }
        slopes.iter_mut().chain(bends.iter_mut().map(|bend| &mut bend.2)).for_each(|entry| *entry /= size);
        let metric = self.metric(point);
        (size > 0.0 && size.is_finite()).then_some(Surroundings { tangents, slopes, bends, metric, size })
    }

    /// Takes one step, stiffer each time that it disappoints. Returns false if there is none to take.
    fn stride(
        &mut self,
        goal: &Condition,
        around: &Surroundings,
        descent: &mut Descent,
        stiffness: &mut f64,
        tick: Tick,
    ) -> Result<bool, Failure> {
        let last_length = descent.history.last().map(|stride| stride.length);
        // Near a point where a condition has no slope, steps this short pass for valid whether they are or not.
        let shortest = if last_length.is_some() { 0.25 * ROUNDING } else { 1e-6 };
        let mut has_failed = false;
        while *stiffness < 1e18 {
            let mut tight = descent.tight.clone();
            let Some(step) = around.quadratic(*stiffness).solve(&mut tight, tick)? else {
                (*stiffness, has_failed) = ((*stiffness * 10.0).max(1e-10), true);
                continue;
            };
            let push = |(push, tangent): (&f64, &Tangent)| (push.abs(), push * tangent.weight * around.size);
            (descent.pushes, descent.tight) =
                (step.multipliers.iter().zip(&around.tangents).map(push).collect(), tight);
            let length = step.direction.iter().fold(0.0, |length: f64, part| length.max(part.abs()));
            if length <= 0.25 * ROUNDING || has_failed && length <= shortest {
                break;
            }
            let foretold = around.foretold_gain(&step);
            let mut trial = self.moved(&descent.point, &step.direction, 1.0);
            let is_valid = self.turn(std::slice::from_ref(goal), &descent.point, &trial) <= 1.0
                && self.restore(&mut trial, Effort::Slight, tick)?;
            let gain =
                if is_valid { descent.value - goal.function.measure(&trial, &mut self.work).value } else { f64::NAN };
            let softening = if foretold > 4.0 * descent.noise {
                match gain / foretold {
                    0.999..1.001 => 1e-3,
                    0.7.. => 0.2,
                    0.1.. => 1.0,
                    _ => 0.0,
                }
            } else {
                // The values can no longer judge a step, but the derivatives still find digits while the steps shrink.
                let idle = descent.history.iter().rev().take_while(|stride| stride.gain <= 8.0 * descent.noise).count();
                let shrinks =
                    length < last_length.map_or(1e-3, |last| if idle < 2 { last.max(1e-6) } else { 0.5 * last });
                if !(shrinks && gain >= -4.0 * descent.noise) {
                    break;
                }
                1e-3
            };
            if softening > 0.0 {
                *stiffness = (*stiffness * if has_failed { 1.0 } else { softening }).max(LEAST_STIFFNESS);
                let growths =
                    (0..trial.len()).map(|it| (trial[it].abs() - descent.point[it].abs(), self.scale(it, &trial)));
                let escapes = growths.filter(|(growth, scale)| *growth > 1e-3 * scale && gain < 1e6 * descent.noise);
                descent.history.push(Stride { gain, length, escape: escapes.fold(0.0, |most, it| it.0.max(most)) });
                (descent.point, descent.value) = (trial, descent.value - gain);
                return Ok(true);
            }
            (*stiffness, has_failed) =
                ((*stiffness * 4.0).max(1e-3 * foretold / around.size / (length * length)), true);
        }
        Ok(false)
    }

    /// Holds what a wish has gained. The conditions that stop it become equations, and whatever stands inside their
    /// curves keeps its value. What is left is linear and level, so later wishes can use it freely.
    fn freeze(&mut self, goal: &Condition, pushes: &[(f64, f64)], point: &mut [f64]) {
        let mut frozen = Vec::new();
        let value = goal.function.measure(point, &mut self.work).value;
        frozen.extend(goal.function.straighteners(&self.work, &self.is_fixed));
        if frozen.is_empty() {
            frozen.push(goal.function.rescaled(1.0, -value));
        }
        for (condition, _) in self.held.iter_mut().zip(pushes).filter(|(_, push)| push.0 > SLIGHT_PUSH) {
            condition.relation = Relation::Equal;
            condition.function.measure(point, &mut self.work);
            frozen.extend(condition.function.straighteners(&self.work, &self.is_fixed));
        }
        let frozen =
            frozen.into_iter().map(|function| Condition { function, relation: Relation::Equal, line: goal.line });
        self.held.extend(frozen);
        self.fix_decided(point);
    }
}

impl Descent {
    /// Whether the last steps gained about as much as those before them, and a fair share of all that was gained.
    fn gains_keep_up(&self) -> bool {
        let gains =
            |skip: usize, count: usize| self.history.iter().rev().skip(skip).take(count).map(|it| it.gain).sum::<f64>();
        // Newton's steps can reach a smooth bottom within those few, and then the very last gain nothing.
        let has_settled = gains(0, 1) < 1e-8 * gains(0, 6);
        self.history.len() > 12 && gains(0, 6) > (0.5 * gains(6, 6)).max(1e-4 * gains(0, usize::MAX)) && !has_settled
    }
}
