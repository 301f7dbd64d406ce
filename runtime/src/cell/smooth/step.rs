//! One step of a nonlinear method: the least of a quadratic among the points that meet some tangents.
//!
//! The inequalities that are tight at the answer are found by block pivoting: guess them, solve, and change sides for
//! all that were wrong. Where that stops helping, one changes at a time by Murty's rule, which cannot cycle.

use super::space::Tangent;
use crate::cell::algebra::{Symmetric, Term};
use crate::cell::simplex::{Failure, Relation, Tick};

/// Rounds without a new fewest wrong guesses, before they are changed one at a time.
const PATIENCE: usize = 3;

/// `slopes · step + step · (bends + stiffness) · step / 2`, and the tangents that the step must meet.
pub(super) struct Quadratic<'a> {
    pub slopes: &'a [f64],
    /// Parts of a symmetric matrix, on both sides of its diagonal.
    pub bends: &'a [(u32, u32, f64)],
    pub stiffness: f64,
    /// Empty, or the share of the stiffness that each variable has.
    pub metric: &'a [f64],
    pub tangents: &'a [Tangent],
    /// A tangent may be missed by this times its multiplier, so redundant and clashing ones are no trouble.
    pub give: f64,
    /// How many times to solve again for what the give let through.
    pub refinements: usize,
}

pub(super) struct Step {
    pub direction: Vec<f64>,
    /// For each tangent, how hard it pushes back.
    pub multipliers: Vec<f64>,
}

impl Quadratic<'_> {
    /// `None` if the quadratic has no least value along the tangents. `tight` is the first guess, and is brought up to date.
    pub fn solve(&self, tight: &mut [bool], tick: Tick) -> Result<Option<Step>, Failure> {
        let (mut fewest, mut patience) = (usize::MAX, PATIENCE);
        for _ in 0..30 + 2 * tight.len() {
            tick()?;
            let Some(step) = self.solve_with(tight, tick) else { break };
            let wrong: Vec<usize> = (0..tight.len()).filter(|&it| self.is_wrong(it, tight[it], &step)).collect();
            if wrong.is_empty() {
                return Ok(Some(step));
            }
            (fewest, patience) =
                if wrong.len() < fewest { (wrong.len(), PATIENCE) } else { (fewest, patience.saturating_sub(1)) };
            wrong.iter().take(if patience > 0 { wrong.len() } else { 1 }).for_each(|&it| tight[it] = !tight[it]);
        }
        Ok(None)
    }

    fn is_wrong(&self, index: usize, is_tight: bool, step: &Step) -> bool {
        let tangent = &self.tangents[index];
        if tangent.relation == Relation::Equal || tangent.terms.is_empty() {
            return false;
        }
        let changes = tangent.terms.iter().map(|term| term.factor * step.direction[term.index as usize]);
        let (end, size) = changes.fold((tangent.value, 0.0), |(end, size), change| (end + change, size + change.abs()));
        if is_tight { step.multipliers[index] < -1e-15 } else { end > 1e-12 * size + 1e-16 }
    }

    /// The step with these tangents as equations, if the quadratic bends upwards in every direction that they allow.
    pub fn solve_with(&self, tight: &[bool], tick: Tick) -> Option<Step> {
        let count = self.slopes.len();
        let is_used = |&it: &usize| {
            let tangent = &self.tangents[it];
            (tight[it] || tangent.relation == Relation::Equal) && !tangent.terms.is_empty()
        };
        let used: Vec<usize> = (0..tight.len()).filter(is_used).collect();
        // Keeps the quadratic's entries near 1, as the tangents' are.
        let shrink = 1.0 / self.stiffness.max(1.0);
        let mut diagonal = vec![self.stiffness * shrink; count];
        diagonal.iter_mut().zip(self.metric).for_each(|(entry, share)| *entry *= share);
        diagonal.resize(count + used.len(), -self.give);
        let mut rows: Vec<Vec<Term>> = vec![Vec::new(); diagonal.len()];
        for &(row, index, bend) in self.bends {
            if row == index {
                diagonal[row as usize] += bend * shrink;
            } else {
                rows[row as usize].push(Term { index, factor: bend * shrink });
            }
        }
        for (index, &tangent) in (count as u32..).zip(&used) {
            let terms = &self.tangents[tangent].terms;
            terms.iter().for_each(|term| rows[term.index as usize].push(Term { index, ..*term }));
            rows[index as usize] = terms.to_vec();
        }
        let factors = Symmetric::factorise(diagonal, rows, &mut || tick().is_ok())
            .filter(|factors| factors.negative == used.len())?;
        let mut values = vec![0.0; count + used.len()];
        for _ in 0..=self.refinements {
            values.iter_mut().zip(self.slopes).for_each(|(value, slope)| *value = -slope * shrink);
            for (value, &tangent) in values[count..].iter_mut().zip(&used) {
                *value = -self.tangents[tangent].value - self.give * *value;
            }
            factors.solve(&mut values);
        }
        let mut multipliers = vec![0.0; tight.len()];
        used.iter().zip(values.drain(count..)).for_each(|(&tangent, value)| multipliers[tangent] = value / shrink);
        values.iter().all(|value| value.is_finite()).then_some(Step { direction: values, multipliers })
    }
}
