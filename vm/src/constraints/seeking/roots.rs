//! Finds the nearest value of one unknown that meets a goal, from trials alone.
//!
//! It walks outwards on both sides in growing steps, and also where the last two trials point to a root. Between two trials it looks wherever a line changes its sign, where
//! the error dips, and at the edge of what can be assigned at all.

use super::reading::{Form, Line, Reading};
use crate::error::Fallible;

/// A side is given up after so many trials in a row that could not be assigned.
const MOST_REFUSALS: usize = 8;
/// How often one side may stop short of its next station, where a root is foretold.
const MOST_FORETOLD: usize = 12;
const MOST_DIPS: usize = 8;
/// Enough to narrow any bracket to the last digits.
const HALVINGS: usize = 60;
pub(super) const GOLDEN: f64 = 0.381_966_011_250_105;

/// One trial. It has no reading if the assignment raised.
#[derive(Clone)]
pub(super) struct Sample {
    pub x: f64,
    pub reading: Option<Reading>,
}

impl Sample {
    pub fn is_met(&self) -> bool {
        self.reading.as_ref().is_some_and(Reading::is_met)
    }

    pub fn holds(&self) -> bool {
        self.reading.as_ref().is_some_and(Reading::holds)
    }

    fn line(&self, index: usize) -> Option<Line> {
        self.reading.as_ref()?.required.get(index).copied()
    }

    fn error(&self) -> f64 {
        self.reading.as_ref().map_or(f64::INFINITY, Reading::error)
    }
}

pub(super) struct Axis<'a> {
    pub start: f64,
    trial: &'a mut dyn FnMut(f64) -> Fallible<Option<Reading>>,
    dips: usize,
}

/// The walk along one side.
struct Side {
    /// Where it has yet to try, the nearest last.
    ahead: Vec<f64>,
    before: Option<Sample>,
    last: Sample,
    refusals: usize,
    foretold: usize,
}

impl Side {
    /// A step could pass over two roots, or over a root and a jump, and show no change of sign.
    fn next(&mut self) -> Option<f64> {
        let (station, last) = (*self.ahead.last()?, &self.last);
        let before = self.before.as_ref().filter(|_| self.foretold < MOST_FORETOLD);
        let share_of_step = |index: usize| {
            let (before, line) = (before?, last.line(index).filter(|it| !it.holds && it.form != Form::Test)?);
            let slope = (line.gap() - before.line(index)?.gap()) / (last.x - before.x);
            // A little beyond, so that a root which is there shows as a crossing.
            Some(-1.1 * line.gap() / slope / (station - last.x)).filter(|share| (1e-6..0.9).contains(share))
        };
        let lines = last.reading.as_ref().map_or(0, |reading| reading.required.len());
        let Some(share) = (0..lines).filter_map(share_of_step).reduce(f64::min) else { return self.ahead.pop() };
        self.foretold += 1;
        Some(last.x + share * (station - last.x))
    }
}

impl<'a> Axis<'a> {
    pub fn new(start: f64, trial: &'a mut dyn FnMut(f64) -> Fallible<Option<Reading>>) -> Self {
        Self { start, trial, dips: 0 }
    }

    pub fn sample(&mut self, x: f64) -> Fallible<Sample> {
        Ok(Sample { x, reading: (self.trial)(x)? })
    }

    pub fn distance(&self, x: f64) -> f64 {
        (x - self.start).abs()
    }

    /// The values that meet the required lines, the nearest first. Unless `all` are wanted, it stops at that one.
    pub fn answers(&mut self, origin: &Sample, all: bool) -> Fallible<Vec<Sample>> {
        let mut found = Vec::from_iter(origin.holds().then(|| origin.clone()));
        let side = |direction| Side {
            ahead: stations(self.start, direction),
            before: None,
            last: origin.clone(),
            refusals: 0,
            foretold: 0,
        };
        let mut sides = [side(-1.0), side(1.0)];
        loop {
            let reach = found.iter().filter(|_| !all).map(|it| self.distance(it.x)).fold(f64::INFINITY, f64::min);
            let open = sides.iter_mut().filter(|it| it.refusals < MOST_REFUSALS && self.distance(it.last.x) < reach);
            let next = |side: &Side| side.ahead.last().map_or(f64::INFINITY, |&x| self.distance(x));
            let Some(side) = open.min_by(|a, b| next(a).total_cmp(&next(b))) else { break };
            let Some(x) = side.next() else { break };
            let sample = self.sample(x)?;
            let has_been_in = side.refusals > 0 || side.last.reading.is_some();
            side.refusals = if sample.reading.is_none() && has_been_in { side.refusals + 1 } else { 0 };
            for sample in self.with_edge(&side.last, sample)? {
                found.extend(self.between(&side.last, &sample)?);
                if let Some(before) = side.before.take() {
                    found.extend(self.in_dip(before, side.last.clone(), sample.clone())?);
                }
                side.before = Some(std::mem::replace(&mut side.last, sample));
            }
        }
        found.sort_by(|a, b| self.distance(a.x).total_cmp(&self.distance(b.x)).then(a.x.total_cmp(&b.x)));
        Ok(found)
    }

    /// The samples that lead up to `far`: itself, and if only one end can be assigned, more that close in on the edge.
    fn with_edge(&mut self, near: &Sample, far: Sample) -> Fallible<Vec<Sample>> {
        let is_leaving = near.reading.is_some();
        if is_leaving == far.reading.is_some() {
            return Ok(vec![far]);
        }
        let (mut inside, mut outside) = if is_leaving { (near.x, far.x) } else { (far.x, near.x) };
        let mut samples = Vec::new();
        for _ in 0..HALVINGS * 2 / 3 {
            let middle = self.sample(inside.midpoint(outside))?;
            *(if middle.reading.is_some() { &mut inside } else { &mut outside }) = middle.x;
            let has_crossed = is_leaving && crossings(near, &middle).next().is_some();
            samples.extend(middle.reading.is_some().then_some(middle));
            if has_crossed {
                break;
            }
        }
        if !is_leaving {
            samples.reverse();
        }
        samples.push(far);
        Ok(samples)
    }

    /// The answer nearest to `near`, up to `far`.
    fn between(&mut self, near: &Sample, far: &Sample) -> Fallible<Option<Sample>> {
        if near.reading.is_none() {
            return Ok(far.holds().then(|| far.clone()));
        }
        let mut best: Option<Sample> = None;
        for index in crossings(near, far) {
            let crossing = self.crossing(index, near.clone(), far.clone())?;
            if crossing.holds()
                && best.as_ref().is_none_or(|best| self.distance(crossing.x) < self.distance(best.x))
                && !self.is_asymptote(index, &crossing)?
                && !self.is_noise(&crossing)?
            {
                best = Some(crossing);
            }
        }
        Ok(best)
    }

    /// Whether an equation came within rounding long before, as one does that is only ever approached.
    fn is_asymptote(&mut self, index: usize, root: &Sample) -> Fallible<bool> {
        if root.line(index).is_none_or(|line| line.form != Form::Equal || line.gap() != 0.0)
            || self.distance(root.x) < 0.1 * root.x.abs()
        {
            return Ok(false);
        }
        let (before, beyond) = (root.x - 0.01 * (root.x - self.start), root.x + (root.x - self.start));
        Ok(self.sample(before)?.line(index).is_some_and(|it| it.holds)
            && self.sample(beyond)?.line(index).is_some_and(|it| it.gap() == 0.0))
    }

    /// Whether a tiny root is only where rounding happens to meet the goal. Beside a removable 0/0, as an annuity has at
    /// a rate of 0, the values jump up and down, and take every figure near the true one.
    fn is_noise(&mut self, root: &Sample) -> Fallible<bool> {
        if root.x == 0.0 || root.x.abs() > 1e-7 * self.start.abs().max(1.0) {
            return Ok(false);
        }
        let mut gaps = Vec::new();
        for x in std::iter::successors(Some(root.x), |x| Some(1.31 * x)).take(14) {
            let lines = self.sample(x)?.reading.map(|reading| reading.required);
            gaps.extend(lines.map(|lines| lines.iter().map(|line| line.gap()).sum::<f64>()));
        }
        let turns = gaps.windows(3).filter(|it| (it[1] - it[0]) * (it[2] - it[1]) < 0.0);
        Ok(turns.count() > 2)
    }

    /// Narrows a bracket to where a line first holds: by false position while that gains, and otherwise by halving.
    fn crossing(&mut self, index: usize, mut near: Sample, mut far: Sample) -> Fallible<Sample> {
        let gap = |sample: &Sample| sample.line(index).map_or(f64::NAN, Line::gap);
        let (mut weights, mut last_moved_far, mut halves) = ([1.0, 1.0], None, false);
        for step in 0..3 * HALVINGS {
            let (a, b, width) = (weights[0] * gap(&near), weights[1] * gap(&far), far.x - near.x);
            // At an exact zero, a look just before it tells a root from a level stretch.
            let part = if b == 0.0 { 1.0 - 1e-9 } else { a / (a - b) };
            let x = near.x + width * if halves || step % 4 == 3 || !(0.0..=1.0).contains(&part) { 0.5 } else { part };
            let x = if x == near.x || x == far.x { near.x.midpoint(far.x) } else { x };
            if width.abs() <= 4.0 * f64::EPSILON * far.x.abs().max(near.x.abs()) || x == near.x || x == far.x {
                break;
            }
            let middle = self.sample(x)?;
            let moves_far = middle.reading.is_none() || has_crossed(near.line(index), middle.line(index));
            if b == 0.0 && !halves {
                if !moves_far && (far.x - x).abs() <= 2e-9 * width.abs() {
                    return Ok(far);
                }
                halves = moves_far;
            }
            weights[usize::from(moves_far)] = 1.0;
            if last_moved_far.replace(moves_far) == Some(moves_far) {
                weights[usize::from(!moves_far)] /= 2.0;
            }
            *(if moves_far { &mut far } else { &mut near }) = middle;
        }
        let is_equation = far.line(index).is_none_or(|line| line.form == Form::Equal);
        Ok(if is_equation && near.error() < far.error() { near } else { far })
    }

    /// Where the error falls and rises again, a line may touch its target, or cross it twice.
    fn in_dip(&mut self, mut near: Sample, mut best: Sample, mut far: Sample) -> Fallible<Option<Sample>> {
        let is_a_dip =
            best.error() < near.error().min(far.error()) * (1.0 - 1e-9) && (near.error() + far.error()).is_finite();
        let has_crossing = crossings(&near, &best).chain(crossings(&best, &far)).next().is_some();
        if !is_a_dip || has_crossing || best.holds() && best.error() == 0.0 || self.dips == MOST_DIPS {
            return Ok(None);
        }
        self.dips += 1;
        for _ in 0..HALVINGS {
            let goes_far = (far.x - best.x).abs() > (near.x - best.x).abs();
            let probe = self.sample(best.x + GOLDEN * (if goes_far { far.x } else { near.x } - best.x))?;
            if crossings(&near, &probe).next().is_some() {
                return self.between(&near, &probe);
            }
            let is_better = probe.error() < best.error();
            let left = if is_better { std::mem::replace(&mut best, probe) } else { probe };
            *(if goes_far == is_better { &mut near } else { &mut far }) = left;
        }
        Ok((best.holds() && !self.is_noise(&best)?).then_some(best))
    }
}

/// Whether a line that was not met has been met or passed.
fn has_crossed(before: Option<Line>, after: Option<Line>) -> bool {
    before.zip(after).is_some_and(|(before, after)| match before.form {
        Form::Equal => before.gap() != 0.0 && before.gap().signum() * after.gap() <= 0.0,
        Form::AtMost | Form::Test => !before.is_met() && after.is_met(),
    })
}

fn crossings<'a>(near: &'a Sample, far: &'a Sample) -> impl Iterator<Item = usize> + 'a {
    let count = near.reading.as_ref().map_or(0, |reading| reading.required.len());
    (0..count).filter(move |&index| has_crossed(near.line(index), far.line(index)))
}

/// Where to try on one side of the start, the nearest last. They crowd round the start, and round 0.
fn stations(start: f64, direction: f64) -> Vec<f64> {
    let scale = if start == 0.0 { 1.0 } else { start.abs() };
    let growing =
        |first: f64| std::iter::successors(Some(first), |step| Some(step * if *step < 1e3 { 1.6 } else { 8.0 }));
    let mut points: Vec<f64> =
        growing(1e-3).take_while(|&step| step < 1e18).map(|step| start + direction * scale * step).collect();
    let small = [0.3, 0.1, 0.03, 1e-2, 1e-3, 1e-4, 1e-6, 1e-8, 1e-11, 1e-14];
    points.extend(small.iter().flat_map(|part| [scale * part, -scale * part]).chain([0.0]));
    points.retain(|x| x.is_finite() && (x - start) * direction > 0.0);
    points.sort_by(|a, b| (b * direction).total_cmp(&(a * direction)));
    points
}
