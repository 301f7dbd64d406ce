//! Finds the value of one unknown that does best on a goal's preferences, from trials alone.

use std::cmp::Ordering;

use super::reading::Form;
use super::roots::{Axis, GOLDEN, Sample};
use crate::error::{Fallible, error};

/// Costs that differ by less than this part of their size differ only by rounding.
const NOISE: f64 = 4e-16;
/// A descent that is still gaining this many times its start's size away has no end.
const ENDLESS: f64 = 1e15;

impl Axis<'_> {
    /// The answer that the language asks for, if there is any.
    pub fn search(&mut self, origin: &Sample) -> Fallible<Option<f64>> {
        let has_equations =
            |it: &Sample| it.reading.iter().flat_map(|it| &it.required).any(|line| line.form == Form::Equal);
        let has_preferences = |it: &Sample| it.reading.as_ref().is_some_and(|reading| !reading.levels.is_empty());
        // Equations leave a few points to choose among, and inequalities a stretch to walk along.
        let mut answers = self.answers(origin, has_equations(origin) && has_preferences(origin))?.into_iter();
        let Some(nearest) = answers.next() else { return Ok(None) };
        if !has_preferences(&nearest) {
            return if nearest.x == self.start { Ok(Some(nearest.x)) } else { self.tidied(nearest, 1e-13).map(Some) };
        }
        let mut best =
            answers.fold(nearest, |best, other| if self.compare(&other, &best).is_lt() { other } else { best });
        // Walking from a root would only wander within its tolerance.
        if !has_equations(&best) || self.is_on_a_stretch(&best)? {
            best = self.descend(best)?;
            best = self.polished(best)?;
        }
        self.tidied(best, 3e-9).map(Some)
    }

    fn is_on_a_stretch(&mut self, sample: &Sample) -> Fallible<bool> {
        let step = 1e-4 * size_of(sample.x);
        Ok(self.sample(sample.x + step)?.is_met() || self.sample(sample.x - step)?.is_met())
    }

    /// By the required lines, and then the preferences.
    fn compare_costs(a: &Sample, b: &Sample, tolerance: f64) -> Ordering {
        match (&a.reading, &b.reading) {
            (Some(own), Some(its)) if a.is_met() && b.holds() => own.compare(its, tolerance),
            _ => b.is_met().cmp(&a.is_met()).then(Ordering::Greater),
        }
    }

    /// `Less` if the first is the better answer.
    fn compare(&self, a: &Sample, b: &Sample) -> Ordering {
        Self::compare_costs(a, b, NOISE).then(self.distance(a.x).total_cmp(&self.distance(b.x)))
    }

    /// Walks downhill in growing steps, over any level ground, and then closes in on the bottom.
    fn descend(&mut self, from: Sample) -> Fallible<Sample> {
        let (scale, mut walked) = (size_of(from.x), vec![from.clone()]);
        for direction in [-1.0, 1.0] {
            let (mut last, mut step) = (from.clone(), 1e-3);
            loop {
                let next = self.sample(from.x + direction * scale * step)?;
                let change = Self::compare_costs(&next, &last, NOISE);
                walked.push(next.clone());
                if step > ENDLESS && change.is_lt() {
                    return Err(error!(
                        Unsolved,
                        "the objective of `solve for` has no best value, as it improves without end"
                    )
                    .with_help("add a limit to the block, or to the model"));
                }
                if step > ENDLESS || change.is_gt() {
                    break;
                }
                (last, step) = (next, step * if step < 1e3 { 2.0 } else { 16.0 });
            }
        }
        walked.sort_by(|a, b| a.x.total_cmp(&b.x));
        let first = walked.iter().position(|it| it.x == from.x).unwrap_or(0);
        let at = (0..walked.len())
            .fold(first, |best, it| if self.compare(&walked[it], &walked[best]).is_lt() { it } else { best });
        let (mut low, mut high) = (walked[at.saturating_sub(1)].x, walked[(at + 1).min(walked.len() - 1)].x);
        let mut best = walked.swap_remove(at);
        while high - low > 1e-15 * best.x.abs().max(1e-6 * scale) {
            let goes_up = high - best.x > best.x - low;
            let probe = self.sample(best.x + GOLDEN * (if goes_up { high } else { low } - best.x))?;
            if probe.x == best.x {
                break;
            }
            let is_better = self.compare(&probe, &best).is_lt();
            let left = if is_better { std::mem::replace(&mut best, probe).x } else { probe.x };
            *(if goes_up == is_better { &mut low } else { &mut high }) = left;
        }
        Ok(best)
    }

    /// Comparing costs finds a smooth bottom only to half the digits. A parabola through points further apart does better.
    fn polished(&mut self, best: Sample) -> Fallible<Sample> {
        let step = 1e-5 * size_of(best.x);
        let (below, above) = (self.sample(best.x - step)?, self.sample(best.x + step)?);
        let (Some(low), Some(middle), Some(high)) = (&below.reading, &best.reading, &above.reading) else {
            return Ok(best);
        };
        let costs = low
            .levels
            .iter()
            .zip(&middle.levels)
            .zip(&high.levels)
            .map(|((a, b), c)| (a.cost() - b.cost(), c.cost() - b.cost()));
        let Some((left, right)) =
            costs.into_iter().find(|&rises| rises != (0.0, 0.0)).filter(|it| it.0 > 0.0 && it.1 > 0.0)
        else {
            return Ok(best);
        };
        let bottom = self.sample(best.x + step * (left - right) / (2.0 * (left + right)))?;
        Ok(if Self::compare_costs(&bottom, &best, 1e-14).is_le() { bottom } else { best })
    }

    /// A round number within `slack` of the answer, if it does as well.
    fn tidied(&mut self, answer: Sample, slack: f64) -> Fallible<f64> {
        let round = if answer.x.abs() <= slack * self.start.abs() {
            0.0
        } else {
            format!("{:.6e}", answer.x).parse().unwrap_or(answer.x)
        };
        if round == answer.x || round != 0.0 && (round - answer.x).abs() > slack * round.abs() {
            return Ok(answer.x);
        }
        let does_as_well = match (self.sample(round)?.reading, answer.reading) {
            (Some(own), Some(its)) => {
                own.holds() && (round != 0.0 || own.error() <= its.error()) && own.compare(&its, 10.0 * slack).is_le()
            }
            _ => false,
        };
        Ok(if does_as_well { round } else { answer.x })
    }
}

fn size_of(x: f64) -> f64 {
    if x == 0.0 { 1.0 } else { x.abs() }
}
