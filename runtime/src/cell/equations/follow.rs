//! Follows an answer while the inputs go in a straight line from their old values to their new ones.
//!
//! The whole way is tried as one stride. A stride stands if, in every block, whole Newton steps close in fast and the
//! Jacobian keeps its sign and much of its shape, and no angle turns far. Otherwise it is halved.

use super::block::{DOUBTFUL_PIVOT, Effort, Finding};
use super::layout::Layout;
use super::workspace::{Attempt, CLOSE, ROUNDING, Workspace, norm};
use super::{Vector, formula_value};
use crate::cell::system::Parts;
use crate::cell::{Context, Stop};

/// A path on which strides must be shorter than this share of the way has ended, at a fold or a jump.
const SHORTEST_STRIDE: f64 = 1e-11;
/// A path is also given up after so many strides, times the slots of its cell, or at least the second figure.
const MOST_WORK: usize = 200_000;
const LEAST_STRIDES: usize = 2000;

/// A whole turn leaves no other trace on a block, so no angle may go further than this in one stride.
const MOST_TURN: f64 = 1.0;

/// At a corner the Jacobian changes shape however short the stride is, so below this only its sign counts.
const SHORTEST_COMPARED: f64 = 1.0 / 64.0;

const MOST_STEPS: usize = 12;

/// A block's Jacobian and angles at the last point of the path.
#[derive(Clone, Default)]
struct Bearing {
    slopes: Vec<f64>,
    is_negative: bool,
    angles: Vector,
}

impl Layout {
    /// Replaces the unknowns in `values` with the end of the path from `origin`. False if it does not get there.
    pub fn follow(
        &mut self,
        parts: Parts,
        origin: &[f64],
        values: &mut [f64],
        context: &mut dyn Context,
    ) -> Result<bool, Stop> {
        let (mut here, mut before, mut trial) = (origin.to_vec(), origin.to_vec(), origin.to_vec());
        let mut bearings = vec![Bearing::default(); self.blocks.len()];
        for (index, bearing) in bearings.iter_mut().enumerate() {
            if self.can_branch(index, parts) {
                let Some(found) = self.attempt(index, parts, &mut trial, context).first_bearing()? else {
                    return Ok(false);
                };
                *bearing = found;
            }
        }
        let (mut done, mut stride, mut last_stride, mut next_bearings) = (0.0, 1.0f64, 1.0, bearings.clone());
        for _ in 0..LEAST_STRIDES.max(MOST_WORK / values.len()) {
            stride = stride.min(1.0 - done);
            let is_last = done + stride >= 1.0;
            for (slot, value) in trial.iter_mut().enumerate() {
                *value = match self.is_solved_for(slot) {
                    true => here[slot] + (here[slot] - before[slot]) * (stride / last_stride),
                    false if is_last => values[slot],
                    false => origin[slot] + (done + stride) * (values[slot] - origin[slot]),
                };
            }
            let mut stands = true;
            for index in 0..self.blocks.len() {
                stands = if self.can_branch(index, parts) {
                    let mut attempt = self.attempt(index, parts, &mut trial, context);
                    attempt.track(&here, &bearings[index], stride, &mut next_bearings[index])?
                } else if let Some((slot, value)) = formula_value(&self.blocks[index], &trial, &mut self.nodes) {
                    trial[slot] = value;
                    true
                } else {
                    self.attempt(index, parts, &mut trial, context).solve(Effort::Quick)? == Finding::Root
                };
                if !stands {
                    break;
                }
            }
            if stands && is_last {
                values.copy_from_slice(&trial);
                return Ok(true);
            } else if stands {
                std::mem::swap(&mut bearings, &mut next_bearings);
                std::mem::swap(&mut before, &mut here);
                here.copy_from_slice(&trial);
                (done, last_stride, stride) = (done + stride, stride, 2.0 * stride);
            } else if stride > SHORTEST_STRIDE {
                stride *= 0.4;
            } else {
                break;
            }
        }
        Ok(false)
    }
}

impl Attempt<'_> {
    /// `None` unless the values are a root at which the path has one direction.
    fn first_bearing(&mut self) -> Result<Option<Bearing>, Stop> {
        self.load()?;
        let is_start = self.is_regular(&self.point())? && self.space.miss() <= 1e-7;
        let Workspace { slopes, factors, tape, .. } = &*self.space;
        Ok(is_start.then(|| Bearing {
            slopes: slopes.clone(),
            is_negative: factors.is_negative,
            angles: tape.angles(),
        }))
    }

    /// Corrects the foretold values of the unknowns, if that keeps to the branch which passes through `from`.
    fn track(&mut self, from: &[f64], bearing: &Bearing, stride: f64, next: &mut Bearing) -> Result<bool, Stop> {
        self.load()?;
        let (mut point, mut last_length) = (self.point(), f64::INFINITY);
        let from: Vector = self.block.slots.iter().map(|&slot| from[slot as usize]).collect();
        let (mut angles, mut has_arrived) = (None, false);
        for _ in 0..MOST_STEPS {
            if !self.evaluate(&point)?
                || self.turn(&bearing.angles) > MOST_TURN
                || self.turn(angles.get_or_insert_with(|| self.space.tape.angles())) > 0.5
            {
                return Ok(false);
            }
            self.linearise(&point)?;
            if !self.factorise()? || self.space.factors.is_negative != bearing.is_negative {
                return Ok(false);
            }
            let (miss, step) = (self.space.miss(), self.space.correction());
            let length = norm(step.iter().zip(&self.space.scales).map(|(part, scale)| part / scale));
            let closes_in = length <= 0.5 * last_length;
            has_arrived = miss <= ROUNDING || length <= ROUNDING || miss <= CLOSE && !closes_in;
            if has_arrived || !closes_in {
                break;
            }
            point.iter_mut().zip(step).for_each(|(value, part)| *value += part);
            last_length = length;
        }
        if !has_arrived || self.space.factors.weakest < DOUBTFUL_PIVOT * 1e-3 {
            return Ok(false);
        }
        if stride > SHORTEST_COMPARED && !self.is_like(bearing, &from, &point) {
            return Ok(false);
        }
        next.slopes.clone_from(&self.space.slopes);
        (next.is_negative, next.angles) = (bearing.is_negative, self.space.tape.angles());
        self.drop_rounding(&mut point, &from)?;
        self.verify(&point)
    }

    /// Whether the old Jacobian and the present one do much the same to the move between two points.
    fn is_like(&mut self, old: &Bearing, from: &[f64], to: &[f64]) -> bool {
        let Workspace { tape, weights, scales, factors, .. } = &mut *self.space;
        let matrix = Workspace::matrix(tape, &old.slopes);
        let change = |row| matrix.row(row).map(|(at, slope)| slope * (to[at] - from[at])).sum::<f64>() * weights[row];
        let mut image: Vector = (0..to.len()).map(change).collect();
        factors.solve(&mut image);
        let moves = || (0..to.len()).map(|at| (to[at] - from[at]) / scales[at]);
        norm(moves().zip(image).map(|(a, b)| a - b)) <= 0.75 * norm(moves()) + 1e-9
    }
}
