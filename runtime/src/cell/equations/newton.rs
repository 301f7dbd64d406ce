//! Three ways from a starting point to a root of a block. Each ends with the point that it reached.

use super::Vector;
use super::workspace::{Attempt, CLOSE, ROUNDING, Workspace, norm};
use crate::cell::Stop;
use crate::cell::algebra::{Symmetric, Term};
use crate::cell::smooth::rounded;

/// A step that must be cut to this share of itself is heading into a fold, where Newton's method has no more to give.
const LEAST_SHARE: f64 = 1e-5;

/// The most that a step changes the logarithm of an unknown.
const LONGEST_LEAP: f64 = 8.0;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Arrival {
    /// By whole steps, so no other root was in the way.
    Direct,
    Damped,
}

impl Attempt<'_> {
    /// Newton's method. A step is shortened until the step after it would be shorter (Deuflhard), which no scaling of
    /// the rows affects, or until the residuals are much less.
    pub fn newton(&mut self, point: &mut Vector, most_steps: usize) -> Result<Option<Arrival>, Stop> {
        if !self.evaluate(point)? {
            return Ok(None);
        }
        let (mut arrival, mut share, mut peaks) = (Arrival::Direct, 1.0f64, point.clone());
        for steps in 0..most_steps {
            self.note_progress();
            peaks.iter_mut().zip(&*point).for_each(|(peak, value)| *peak = peak.abs().max(value.abs()));
            let miss = self.space.miss();
            if miss <= ROUNDING || steps % 4 == 0 && steps > 4 && self.round_off(point, &peaks, 1e-6)? {
                // So many steps are taken at a double root, where they find only half the digits.
                if steps > 12 && miss > 0.0 {
                    self.round_off(point, &peaks, 1e-6)?;
                }
                return Ok(Some(arrival));
            }
            self.linearise(point)?;
            if !self.factorise()? {
                break;
            }
            let most_turn = 1.0 + (steps * steps) as f64 / 16.0;
            match self.advance(point, (4.0 * share).min(1.0), miss, most_turn)? {
                Some(taken) => share = taken,
                None => break,
            }
            arrival = if share < 1.0 { Arrival::Damped } else { arrival };
        }
        let is_close = self.evaluate(point)? && self.space.miss() <= CLOSE;
        Ok((self.round_off(point, &peaks, if is_close { 1e-6 } else { 1e-4 })? || is_close).then_some(arrival))
    }

    /// Goes as much of Newton's step as does good, and returns that share.
    fn advance(&mut self, point: &mut Vector, mut share: f64, miss: f64, most_turn: f64) -> Result<Option<f64>, Stop> {
        let (step, merit, angles) = (self.space.correction(), self.space.merit(), self.space.tape.angles());
        let scales: Vector = self.space.scales.iter().zip(&step).map(|(scale, part)| scale.max(part.abs())).collect();
        let length = |step: &[f64]| norm(step.iter().zip(&scales).map(|(part, scale)| part / scale));
        let longest = step.iter().zip(&self.space.scales).fold(1.0, |most: f64, it| most.max(it.0.abs() / it.1));
        while share * longest.min(1e10) >= LEAST_SHARE && longest.is_finite() {
            let trial = self.moved(point, &step, share);
            let mut cut = 0.3;
            if trial == *point {
                break;
            } else if !self.evaluate(&trial)? {
                cut = 0.4;
            } else if miss <= CLOSE {
                if self.space.miss() > 0.5 * miss {
                    break;
                }
                cut = 1.0;
            } else if self.turn(&angles) > most_turn {
                cut = (0.9 * most_turn / self.turn(&angles)).max(0.01);
            } else if self.space.merit() < (1.0 - 0.5 * share) * merit
                || length(&self.space.correction()) < (1.0 - 0.25 * share) * length(&step)
            {
                cut = 1.0;
            }
            if cut == 1.0 {
                *point = trial;
                return Ok(Some(share));
            }
            share *= cut;
        }
        Ok(None)
    }

    /// Where the rows cannot tell nearby points apart, takes the one with round numbers, or else with exact zeros, if
    /// it is as good as arithmetic allows. `within` is a share of each unknown's peak.
    fn round_off(&mut self, point: &mut Vector, peaks: &[f64], within: f64) -> Result<bool, Stop> {
        let mut was_tried = false;
        for digits in [5, 1] {
            let round = |(&value, &peak): (&f64, &f64)| {
                let round = if digits == 1 { 0.0 } else { rounded(value, peak, digits) };
                if (round - value).abs() <= within * peak { round } else { value }
            };
            let mut trial: Vector = point.iter().zip(peaks).map(round).collect();
            self.clamp(&mut trial);
            was_tried |= trial != *point;
            if trial != *point && self.evaluate(&trial)? && self.space.miss() <= ROUNDING {
                *point = trial;
                return Ok(true);
            }
        }
        if was_tried {
            self.evaluate(point)?;
        }
        Ok(false)
    }

    /// Newton's method on the logarithms of the unknowns, and of the ratio between a row's terms above and below 0.
    /// Products become sums, a sum is near its largest term, and no unknown changes sign. So it crosses many powers of
    /// ten in a few steps.
    pub fn newton_in_logarithms(&mut self, point: &mut Vector) -> Result<Option<Arrival>, Stop> {
        if point.contains(&0.0) || !self.evaluate(point)? {
            return Ok(None);
        }
        let mut setbacks = 0;
        for _ in 0..60 {
            if self.space.miss() < 1e-6 {
                return Ok(self.newton(point, 20)?.map(|_| Arrival::Damped));
            }
            let Workspace { tape, slopes, scales, sizes, .. } = &mut *self.space;
            // A row whose terms have one sign has no such ratio, and is divided by its size.
            let mut divisors = Vector::new();
            for (row, &size) in sizes.iter().enumerate() {
                let (sides, span) = (tape.sides(row), tape.spans[row].clone());
                divisors.push(if sides.contains(&0.0) { size.max(f64::MIN_POSITIVE) } else { 0.0 });
                let weights = if sides.contains(&0.0) { [divisors[row]; 2] } else { sides }.map(f64::recip);
                tape.differentiate(row, weights, &mut slopes[span]);
            }
            scales.copy_from_slice(point);
            self.space.weigh_rows(false);
            if !self.factorise()? {
                break;
            }
            let gaps = |space: &Workspace| -> Vector {
                let gap = |(row, &divisor): (usize, &f64)| match space.tape.sides(row) {
                    [above, below] if divisor == 0.0 => (above / below).ln(),
                    _ => space.residuals[row] / divisor,
                };
                divisors.iter().enumerate().map(gap).collect()
            };
            let mut step = gaps(self.space);
            let merit = norm(step.iter().copied());
            step.iter_mut().zip(&self.space.weights).for_each(|(gap, weight)| *gap *= -weight);
            self.space.factors.solve(&mut step);
            let mut share = (LONGEST_LEAP / step.iter().fold(0.0, |most: f64, part| most.max(part.abs()))).min(1.0);
            for cuts in 0.. {
                let mut trial: Vector = point.iter().zip(&step).map(|(it, part)| it * (share * part).exp()).collect();
                self.clamp(&mut trial);
                let after = if self.evaluate(&trial)? { norm(gaps(self.space).into_iter()) } else { f64::NAN };
                // Where a term is too small to show, the gaps stay level until it has grown, so a few steps go on trust.
                if after < merit || cuts >= 3 && after.is_finite() && setbacks < 6 {
                    setbacks += usize::from(after >= merit);
                    *point = trial;
                    break;
                } else if cuts > 8 {
                    return Ok(None);
                }
                share *= 0.4;
            }
        }
        Ok(None)
    }

    /// Levenberg and Marquardt's method, which makes headway where the Jacobian is singular.
    pub fn least_residuals(&mut self, point: &mut Vector, most_steps: usize) -> Result<Option<Arrival>, Stop> {
        let (mut damping, mut stalls) = (1e-2f64, 0);
        for _ in 0..most_steps {
            if !self.evaluate(point)? || stalls > 5 {
                break;
            }
            self.note_progress();
            let miss = self.space.miss();
            if miss <= ROUNDING {
                break;
            }
            self.linearise(point)?;
            let (merit, angles) = (self.space.merit(), self.space.tape.angles());
            let gaps: Vector = self.space.residuals.iter().zip(&self.space.weights).map(|(a, b)| a * b).collect();
            let left = loop {
                let step = self.damped_step(&gaps, damping * merit.min(1.0))?;
                let trial = step.map(|step| self.moved(point, &step, 1.0));
                if let Some(trial) = trial
                    && self.evaluate(&trial)?
                    && self.turn(&angles) <= 1.5
                    && self.space.merit() < merit
                {
                    *point = trial;
                    break self.space.merit() / merit;
                }
                damping *= 8.0;
                if damping > 1e8 || miss <= CLOSE {
                    stalls = usize::MAX / 2;
                    break 1.0;
                }
            };
            (damping, stalls) = ((damping / 5.0).max(1e-12), if left > 0.99 { stalls + 1 } else { 0 });
        }
        let is_near = self.evaluate(point)? && self.space.miss() < 1e-3;
        Ok(if is_near { self.newton(point, 30)?.map(|_| Arrival::Damped) } else { None })
    }

    /// The step that makes least the squares of the tangents' gaps plus `damping` times its own square.
    fn damped_step(&mut self, gaps: &[f64], damping: f64) -> Result<Option<Vector>, Stop> {
        self.spend(40 * self.space.scaled.len())?;
        let (count, root) = (gaps.len(), damping.sqrt().max(1e-9));
        let matrix = Workspace::matrix(&self.space.tape, &self.space.scaled);
        let mut rows: Vec<Vec<Term>> = vec![Vec::new(); 2 * count];
        for row in 0..count {
            for (column, factor) in matrix.row(row) {
                rows[column].push(Term { index: (count + row) as u32, factor });
                rows[count + row].push(Term { index: column as u32, factor });
            }
        }
        let diagonal = (0..2 * count).map(|at| if at < count { root } else { -root }).collect();
        let mut outcome = Ok(());
        let factors = Symmetric::factorise(diagonal, rows, &mut || {
            outcome = self.context.tick(0);
            outcome.is_ok()
        });
        outcome?;
        Ok(factors.map(|factors| {
            let mut values: Vec<f64> = std::iter::repeat_n(0.0, count).chain(gaps.iter().map(|gap| -gap)).collect();
            factors.solve(&mut values);
            values.iter().zip(&self.space.scales).map(|(part, scale)| part * scale).collect()
        }))
    }
}
