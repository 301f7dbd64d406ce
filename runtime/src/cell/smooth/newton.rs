//! Newton's method on a whole order of wishes: each step is the simplex's answer to the tangents.
//!
//! It converges quickly where as many conditions are tight as there are variables, which is the usual case. It has no
//! way to shorten a step, so it gives up at the first sign that the tangents mislead.

use super::Condition;
use super::space::{CLOSE, ROUNDING, Space, shows};
use crate::cell::algebra::{Term, Terms};
use crate::cell::simplex::{Failure, Relation, Simplex, Tick, Wish};

const MOST_STEPS: usize = 40;

/// A step this short that is no shorter than the last is rounding.
const NOISE: f64 = 1e-11;

pub(super) struct Found {
    pub point: Vec<f64>,
    /// False if some wish is stopped only by a curve that is level here, which may be a summit.
    pub is_certain: bool,
}

impl Space {
    pub fn newton(&mut self, start: &[f64], wishes: &[Condition], tick: Tick) -> Result<Option<Found>, Failure> {
        // The least of a sum of squares is seldom at a corner of the tangents.
        if wishes
            .iter()
            .any(|wish| wish.relation == Relation::Free && wish.function.is_a_sum_of_squares() && self.can_move(wish))
        {
            return Ok(None);
        }
        let (mut simplex, lines) = self.simplex_at(start, wishes);
        let (mut point, mut last_length) = (start.to_vec(), f64::INFINITY);
        for steps in 0..MOST_STEPS {
            tick()?;
            if !self.lay_tangents(&mut simplex, &lines, wishes, &point) {
                break;
            }
            match simplex.solve(tick) {
                Ok(()) => {}
                Err(Failure::Stopped) => return Err(Failure::Stopped),
                Err(_) => break,
            }
            let next = simplex.plan.point.clone();
            let length = self.distance(&point, &next);
            if length <= ROUNDING || length <= NOISE && length > 0.25 * last_length {
                let found = Found { is_certain: !simplex.is_doubtful, point: next };
                let is_answer = self.contains(&found.point) && !self.is_asymptote(start, &found.point);
                return Ok(is_answer.then_some(found));
            }
            let is_closing_in = steps < 2 || length < 0.9 * last_length;
            if !is_closing_in || length > NOISE && self.misleads(&simplex, &lines, wishes, &point) {
                break;
            }
            (point, last_length) = (next, length);
        }
        Ok(None)
    }

    /// A simplex with a line for each held condition and each wish. The curved ones have no factors yet.
    fn simplex_at(&self, start: &[f64], wishes: &[Condition]) -> (Simplex, Vec<u32>) {
        let mut simplex = Simplex::default();
        for (&value, &is_fixed) in start.iter().zip(&self.is_fixed) {
            let variable = simplex.add_variable();
            let anchor = simplex.anchors[variable as usize];
            simplex.matrix.right[anchor as usize] = value;
            simplex.demand(anchor, if is_fixed { Relation::Equal } else { Relation::Free });
        }
        let mut add_line = |Condition { function, .. }: &Condition| {
            let level = |&index: &u32| Term { index, factor: 0.0 };
            let terms: Terms = if function.is_curved() {
                function.variables.iter().map(level).collect()
            } else {
                function.top.terms.clone()
            };
            let line = simplex.add_line(terms);
            (simplex.matrix.right[line as usize], simplex.sizes[line as usize]) =
                (-function.top.constant, function.top.size);
            line
        };
        let lines: Vec<u32> = self.held.iter().chain(wishes).map(&mut add_line).collect();
        self.held.iter().zip(&lines).for_each(|(condition, &line)| simplex.demand(line, condition.relation));
        let wish = |(condition, &line): (&Condition, &u32)| Wish { line, relation: condition.relation };
        simplex.set_wishes(&wishes.iter().zip(&lines[self.held.len()..]).map(wish).collect::<Vec<_>>());
        simplex.curved = vec![Vec::new(); simplex.matrix.lines.len()];
        for (condition, &line) in self.held.iter().chain(wishes).zip(&lines) {
            simplex.curved[line as usize] = condition.function.curved_variables().collect();
        }
        (simplex, lines)
    }

    /// Returns false outside the domain of some function.
    fn lay_tangents(&mut self, simplex: &mut Simplex, lines: &[u32], wishes: &[Condition], point: &[f64]) -> bool {
        for (condition, &line) in self.held.iter().chain(wishes).zip(lines).filter(|it| it.0.function.is_curved()) {
            let measure = condition.function.measure(point, &mut self.work);
            if measure.value.is_nan() {
                return false;
            }
            let slopes: Vec<f64> = condition.function.slopes(&mut self.work).collect();
            let factor = |(&it, slope): (&u32, f64)| {
                if shows(slope * self.scale(it as usize, point), measure.size) { slope } else { 0.0 }
            };
            simplex.set_factors(line, condition.function.variables.iter().zip(slopes).map(factor));
            simplex.matrix.right[line as usize] = simplex.matrix.apply(line, -measure.value, point).total;
            simplex.sizes[line as usize] = measure.size;
        }
        true
    }

    /// Whether some tangent that the step rested on was further out, at its end, than the change that it foretold.
    fn misleads(&mut self, simplex: &Simplex, lines: &[u32], wishes: &[Condition], from: &[f64]) -> bool {
        let to = &simplex.plan.point;
        let is_out = |(condition, &line): (&Condition, &u32)| {
            if !condition.function.is_curved() || !simplex.plan.contains(line) {
                return false;
            }
            let measure = condition.function.measure(to, &mut self.work);
            let foretold = simplex.matrix.apply(line, -simplex.matrix.right[line as usize], to).total;
            let change = |term: &Term| (term.factor * (to[term.index as usize] - from[term.index as usize])).abs();
            let allowed = simplex.matrix.lines[line as usize].iter().map(change).sum::<f64>() + CLOSE * measure.size;
            (measure.value - foretold).abs() > allowed
        };
        self.held.iter().chain(wishes).zip(lines).any(is_out) || self.turn(wishes, from, to) > 1.0
    }
}
