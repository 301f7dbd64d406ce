//! Puts the whole problem to the revised method, wish by wish, and takes the basis that it ends with.

use super::bundles::Bundles;
use super::revised::{Outcome, Program};
use super::{Relation, Simplex, Tick, Wish};
use crate::cell::Stop;
use crate::cell::algebra::{NONE, Term};

/// The problem as a program, whose variables are the bundles.
struct Adviser<'a> {
    simplex: &'a Simplex,
    bundles: &'a Bundles,
    program: Program,
    /// For each bundle, the lines that make its low and its high bound.
    holders: Vec<[u32; 2]>,
}

impl Simplex {
    /// Starts from the lines of `basis`, or afresh if it is empty. Gives a line that seems to be part of a conflict.
    pub(super) fn take_advice(&mut self, bundles: &Bundles, basis: &[u32], tick: Tick) -> Result<Option<u32>, Stop> {
        let Some(mut adviser) = Adviser::new(self, bundles) else { return Ok(None) };
        adviser.start_from(basis);
        let broken = match adviser.solve(tick)? {
            Outcome::Infeasible(bundle) => Some(adviser.holder(bundle)),
            _ => None,
        };
        let outside = (0..bundles.lines.len() as u32).filter(|&bundle| !adviser.program.is_basic(bundle));
        let lines: Vec<u32> = outside.map(|bundle| adviser.holder(bundle)).collect();
        self.pivots = self.pivots.wrapping_add(lines.len() as u32);
        self.adopt(&lines, tick).map(|()| broken)
    }
}

impl<'a> Adviser<'a> {
    /// `None` if some number is out of range.
    fn new(simplex: &'a Simplex, bundles: &'a Bundles) -> Option<Self> {
        let mut bounds = vec![[f64::NEG_INFINITY, f64::INFINITY]; bundles.lines.len()];
        let mut holders = vec![[NONE; 2]; bounds.len()];
        for (bundle, ([low, high], holders)) in bounds.iter_mut().zip(&mut holders).enumerate() {
            for &line in bundles.lines.get(bundle) {
                let (demand, point) = (simplex.demands[line.index as usize], simplex.point_of(line));
                if !point.is_finite() {
                    return None;
                }
                let is_equation = demand == Relation::Equal;
                if is_equation || demand == Relation::AtMost && line.factor < 0.0 && point > *low {
                    (*low, holders[0]) = (point, line.index);
                }
                if is_equation || demand == Relation::AtMost && line.factor > 0.0 && point < *high {
                    (*high, holders[1]) = (point, line.index);
                }
            }
            *high = high.max(*low);
        }
        let is_in_range = (0..bundles.sums.len()).flat_map(|sum| bundles.sums.get(sum)).all(|it| it.factor.is_normal());
        is_in_range.then(|| Self { simplex, bundles, program: Program::new(bundles.sums.clone(), &bounds), holders })
    }

    fn start_from(&mut self, basis: &[u32]) {
        let mut is_held = vec![false; self.holders.len()];
        for &line in if basis.is_empty() { &self.simplex.anchors } else { basis } {
            let bundle = self.bundles.of_line[line as usize];
            if bundle.index != NONE {
                is_held[bundle.index as usize] = true;
                self.program.set_value(bundle.index, self.point(line));
            }
        }
        let basic: Vec<u32> = (0..).zip(is_held).filter(|(_, is_held)| !is_held).map(|(bundle, _)| bundle).collect();
        if basis.is_empty() {
            self.program.admit_free_variables();
        } else if basic.len() == self.bundles.sums.len() {
            self.program.set_basis(basic);
        }
    }

    fn point(&self, line: u32) -> f64 {
        self.simplex.point_of(Term { index: line, ..self.bundles.of_line[line as usize] })
    }

    /// The line that is nearest to a bundle's value, and of those one that bounds it.
    fn holder(&self, bundle: u32) -> u32 {
        let (value, [low, high]) = (self.program.value(bundle), self.program.bounds(bundle));
        let holders = self.holders[bundle as usize];
        match (value <= low, value >= high) {
            (true, _) if holders[0] != NONE => holders[0],
            (_, true) if holders[1] != NONE => holders[1],
            _ => self.nearest(bundle),
        }
    }

    fn nearest(&self, bundle: u32) -> u32 {
        let distance = |line: &u32| (self.point(*line) - self.program.value(bundle)).abs();
        let lines = self.bundles.lines.get(bundle as usize).iter().map(|line| line.index);
        let lines = self.holders[bundle as usize].into_iter().filter(|&line| line != NONE).chain(lines);
        lines.min_by(|a, b| distance(a).total_cmp(&distance(b))).expect("a bundle has a line")
    }

    fn solve(&mut self, tick: Tick) -> Result<Outcome, Stop> {
        let bundle_of = |wish: &Wish| self.bundles.of_line[wish.line as usize];
        let mut wishes = self.simplex.wishes.iter().filter(|wish| bundle_of(wish).index != NONE).peekable();
        // An objective that comes first can guide the search for a point that meets the bounds.
        let objective = wishes.next_if(|wish| wish.relation == Relation::Free).map(bundle_of);
        let mut outcome = self.program.minimize(objective.as_slice(), tick)?;
        if outcome == Outcome::Optimal {
            self.keep_optimum();
        }
        for &wish in wishes {
            if outcome != Outcome::Optimal {
                break;
            }
            outcome = self.grant(wish, tick)?;
        }
        Ok(outcome)
    }

    fn keep_optimum(&mut self) {
        for bundle in self.program.keep_optimum() {
            self.holders[bundle as usize] = [self.nearest(bundle); 2];
        }
    }

    fn grant(&mut self, wish: Wish, tick: Tick) -> Result<Outcome, Stop> {
        let Term { index: bundle, factor } = self.bundles.of_line[wish.line as usize];
        let (bounds, tolerance) = (self.program.bounds(bundle), self.program.tolerance(bundle));
        if bounds[0] == bounds[1] {
            return Ok(Outcome::Optimal);
        }
        let target = if wish.relation == Relation::Free { -factor * f64::INFINITY } else { self.point(wish.line) };
        let miss = |program: &Program| match program.value(bundle) - target {
            miss if miss.abs() <= tolerance || wish.relation == Relation::AtMost && miss * factor < 0.0 => 0.0,
            miss => miss,
        };
        if miss(&self.program) != 0.0 {
            let sign = miss(&self.program).signum();
            let side = usize::from(sign < 0.0);
            if !self.program.is_basic(bundle) && self.program.value(bundle) == bounds[side] {
                self.program.set_bounds(bundle, [bounds[side]; 2]);
                self.holders[bundle as usize] = [self.holders[bundle as usize][side]; 2];
                return Ok(Outcome::Optimal);
            }
            if self.program.is_decided() {
                return Ok(Outcome::Optimal);
            }
            let mut narrowed = bounds;
            narrowed[side] = target.max(bounds[0]).min(bounds[1]);
            self.program.set_bounds(bundle, narrowed);
            let outcome = self.program.improve(&[Term { index: bundle, factor: sign }], tick)?;
            self.program.set_bounds(bundle, bounds);
            if outcome != Outcome::Optimal {
                return Ok(outcome);
            }
            if miss(&self.program) != 0.0 {
                self.keep_optimum();
                return Ok(outcome);
            }
        }
        self.promise(wish, target.max(bounds[0]).min(bounds[1]));
        Ok(Outcome::Optimal)
    }

    /// Makes a bound of a wish that is met.
    fn promise(&mut self, wish: Wish, target: f64) {
        let Term { index: bundle, factor } = self.bundles.of_line[wish.line as usize];
        let mut bounds = self.program.bounds(bundle);
        for (side, bound) in bounds.iter_mut().enumerate() {
            if wish.relation == Relation::Equal || side == usize::from(factor > 0.0) && *bound != target {
                (*bound, self.holders[bundle as usize][side]) = (target, wish.line);
            }
        }
        self.program.set_bounds(bundle, bounds);
    }
}
