//! Solves one block by the cheapest method that suits it, and says whether the root that it found decides the block.

use super::Vector;
use super::newton::Arrival;
use super::workspace::{Attempt, CLOSE, ROUNDING};
use crate::cell::Stop;
use crate::cell::smooth::{Line, Sample, irregular, nearest_root, rounded};

/// A scaled pivot below this may be a zero that rounding has hidden.
pub const DOUBTFUL_PIVOT: f64 = 1e-7;

/// Up to this size, a root that was not reached directly is compared with the one that changes no sign.
const MOST_COMPARED: usize = 50;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Effort {
    /// Only from the present values, for a caller that has a fuller way to try next.
    Quick,
    Earnest,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Finding {
    Root,
    /// A root of straight pieces, which may have a better one on others.
    OneOfSeveral,
    /// The rows leave some freedom, or cannot be met, so counting them said too little.
    Singular,
    /// The ranges of its values show that it has no root.
    Rootless,
    /// A search failed, and proved nothing.
    Lost,
}

impl Attempt<'_> {
    /// Leaves any root in the block's slots.
    pub fn solve(&mut self, effort: Effort) -> Result<Finding, Stop> {
        self.load()?;
        if self.space.tape.degree.is_linear() {
            return self.eliminate();
        }
        let start = self.point();
        let mut point = start.clone();
        self.clamp(&mut point);
        let found =
            if let [value] = point[..] { self.bracket(value)? } else { self.reach_from(point, &start, effort)? };
        let found = match found {
            None if effort == Effort::Earnest => match self.search(&start)? {
                Ok(root) => Some(root),
                Err(finding) => return Ok(finding),
            },
            found => found,
        };
        let Some(mut root) = found else { return Ok(Finding::Lost) };
        self.drop_rounding(&mut root, &start)?;
        let is_straight = !self.space.tape.degree.is_curved;
        let is_unique = is_straight && self.space.tape.has_one_root_at_most();
        Ok(if !is_unique && !self.is_isolated(&root)? {
            Finding::Singular
        } else if !self.verify(&root)? {
            Finding::Lost
        } else if is_straight && !is_unique {
            Finding::OneOfSeveral
        } else {
            Finding::Root
        })
    }

    /// One step from 0, so that the answer owes nothing to the last.
    fn eliminate(&mut self) -> Result<Finding, Stop> {
        let origin = Vector::from_elem(0.0, self.block.slots.len());
        if !self.evaluate(&origin)? {
            return Ok(Finding::Singular);
        }
        let has_exact_slopes = !self.space.has_holes();
        self.differentiate(&origin)?;
        self.space.scales.fill(1.0);
        self.space.weigh_rows(false);
        if !self.factorise()? {
            return Ok(Finding::Singular);
        }
        let mut root = self.space.correction();
        root.iter_mut().for_each(|value| *value += 0.0);
        self.store(&root);
        // Small pivots may come of unlike units alone, which scales taken at the root make up for.
        let is_sound = root.iter().all(|value| value.is_finite())
            && (has_exact_slopes && self.space.factors.weakest > 1e-3
                || self.refine(&mut root)? && self.verify(&root)?);
        Ok(if is_sound { Finding::Root } else { Finding::Singular })
    }

    fn refine(&mut self, root: &mut Vector) -> Result<bool, Stop> {
        Ok(self.newton(root, 4)?.is_some() && self.is_regular(root)?)
    }

    /// The root that Newton's method leads to.
    fn reach_from(&mut self, mut point: Vector, start: &[f64], effort: Effort) -> Result<Option<Vector>, Stop> {
        let mut rival = point.clone();
        let is_small = point.len() <= MOST_COMPARED;
        let arrival = self.newton(&mut point, 100)?;
        let changes_a_sign = point.iter().zip(start).any(|(a, b)| a * b < 0.0);
        let has_rival = match arrival {
            Some(Arrival::Direct) => false,
            Some(Arrival::Damped) => is_small && changes_a_sign,
            None => is_small || effort == Effort::Earnest,
        };
        if has_rival
            && self.newton_in_logarithms(&mut rival)?.is_some()
            && (arrival.is_none() || is_nearer(&rival, &point, start))
        {
            return Ok(Some(rival));
        }
        Ok(arrival.map(|_| point))
    }

    /// The nearest root of one equation.
    fn bracket(&mut self, start: f64) -> Result<Option<Vector>, Stop> {
        let mut line = Alone { attempt: self, outcome: Ok(()) };
        let root = nearest_root(&mut line, start);
        line.outcome.map(|()| root.map(|root| Vector::from_elem(root, 1)))
    }

    pub fn is_regular(&mut self, root: &[f64]) -> Result<bool, Stop> {
        if !self.evaluate(root)? {
            return Ok(false);
        }
        self.linearise(root)?;
        Ok(self.factorise()? && self.space.factors.weakest > DOUBTFUL_PIVOT)
    }

    /// Whether the points around a root are not roots too. Where the slopes cannot tell, it is approached again.
    fn is_isolated(&mut self, root: &[f64]) -> Result<bool, Stop> {
        let degree = self.space.tape.degree;
        // At a corner the slope of one side says nothing of the other.
        if self.is_regular(root)? && !(degree.has_corners && root.len() == 1) {
            return Ok(true);
        }
        let (fine, coarse) = (Vector::from_slice(&self.space.scales), self.space.coarsest_scales());
        if self.is_alone_within(root, &fine)? {
            return Ok(root.len() == 1 || degree.is_curved || self.is_regular(root)?);
        }
        // A curve that is level at its root, as `q * abs(q)` is, leaves some play that is only rounding. The search over
        // cases could make nothing of that, and would try every side of every corner first.
        Ok(degree.is_curved && degree.has_corners && root.len() > 1 && self.is_alone_within(root, &coarse)?)
    }

    fn is_alone_within(&mut self, root: &[f64], scales: &[f64]) -> Result<bool, Stop> {
        for side in [1e-3, -1e-3] {
            let step: Vector = scales.iter().enumerate().map(|(at, scale)| irregular(at) * scale).collect();
            let mut other = self.moved(root, &step, side);
            let is_root = if root.len() == 1 {
                self.evaluate(&other)? && self.space.miss() <= ROUNDING
            } else {
                self.newton(&mut other, 100)?.is_some() || self.least_residuals(&mut other, 40)?.is_some()
            };
            if is_root && (0..root.len()).any(|at| (other[at] - root[at]).abs() > 2e-5 * scales[at]) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Gives its old value, or a round one, to each unknown that differs from that only by rounding.
    pub fn drop_rounding(&mut self, root: &mut Vector, start: &[f64]) -> Result<(), Stop> {
        let tidy = |(at, &value): (usize, &f64)| {
            let scale = value.abs().max(start[at].abs());
            let is_near = |other: f64| (value - other).abs() <= 4.0 * ROUNDING * scale.max(self.space.scales[at]);
            let round =
                Some(rounded(value, value.abs(), 8)).filter(|it| (it - value).abs() <= 4.0 * ROUNDING * it.abs());
            [start[at], 0.0].into_iter().find(|&it| is_near(it)).or(round).unwrap_or(value)
        };
        let mut tidied: Vector = root.iter().enumerate().map(tidy).collect();
        self.clamp(&mut tidied);
        if tidied != *root && self.evaluate(&tidied)? && self.space.miss() <= CLOSE / 100.0 {
            *root = tidied;
        }
        // A value that is kept keeps its bits, even the sign of a zero.
        root.iter_mut().zip(start).for_each(|(value, &old)| *value = if *value == old { old } else { *value + 0.0 });
        Ok(())
    }
}

/// Whether a root is the better by the order of a solve. Unknowns are listed keenest first, and the lower wins a tie.
pub fn is_nearer(ours: &[f64], theirs: &[f64], start: &[f64]) -> bool {
    let differ = |a: f64, b: f64| (a - b).abs() > 1e-7 * a.abs().max(b.abs());
    let gaps = (0..start.len()).map(|at| ((ours[at] - start[at]).abs(), (theirs[at] - start[at]).abs()));
    let values = ours.iter().copied().zip(theirs.iter().copied());
    gaps.chain(values).find(|&(a, b)| differ(a, b)).is_some_and(|(a, b)| a < b)
}

/// A block of one equation.
struct Alone<'a, 'b> {
    attempt: &'a mut Attempt<'b>,
    outcome: Result<(), Stop>,
}

impl Line for Alone<'_, '_> {
    fn sample(&mut self, at: f64) -> Sample {
        let attempt = &mut *self.attempt;
        let mut sample = Sample::undefined(at);
        self.outcome = self.outcome.and_then(|()| {
            if attempt.space.bounds[0].contains(at) && attempt.evaluate(&[at])? {
                attempt.note_progress();
                attempt.differentiate(&[at])?;
                let (space, slope) = (&attempt.space, attempt.space.slopes.first().copied().unwrap_or(0.0));
                sample = Sample { at, value: space.residuals[0], slope, size: space.sizes[0] };
            }
            Ok(())
        });
        sample
    }

    fn angles(&self) -> Vec<f64> {
        self.attempt.space.tape.angles().into_vec()
    }
}
