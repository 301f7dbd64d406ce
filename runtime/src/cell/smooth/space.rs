//! The points that a nonlinear solve may still choose from: the conditions held so far, and their tangents.

use super::{Condition, Problem, irregular};
use crate::cell::algebra::{Matrix, Plan, Term, Terms};
use crate::cell::function::{Function, Work};
use crate::cell::simplex::Relation;

/// A condition that misses by this share of its terms holds as exactly as arithmetic allows.
pub(super) const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// And by this share, well enough.
pub(super) const CLOSE: f64 = 1e-12;

/// A variable that is this near to a pole, in scales, has run into it.
pub(super) const AT_A_POLE: f64 = 1e-9;

pub(super) struct Space {
    pub start: Vec<f64>,
    pub held: Vec<Condition>,
    pub is_fixed: Vec<bool>,
    /// For each variable, the required equations in which it stands inside a curve.
    pub curved_equations: Vec<Vec<usize>>,
    /// For each variable, how far it must move to matter when it is near 0.
    pub units: Vec<f64>,
    /// Empty, or by variable, what a squared move costs the strongest objective, which is a distance.
    costs: Vec<f64>,
    pub work: Work,
}

/// A function near a point, over variables measured in their own scales, and divided by its steepest slope.
pub(super) struct Tangent {
    pub terms: Terms,
    pub value: f64,
    /// The size of the function's terms, and that or the change from moving a variable by its scale.
    pub size: f64,
    pub reach: f64,
    /// What the function was multiplied by.
    pub weight: f64,
    pub relation: Relation,
}

impl Tangent {
    pub fn error(&self) -> f64 {
        self.relation.error(self.value)
    }

    /// Whether it holds well enough. Near a pole the reach is vast, so the gap must also be small beside the terms.
    pub fn is_close(&self) -> bool {
        self.error() <= (CLOSE * self.reach).min(100.0 * CLOSE * self.size + 1e-14 * self.weight)
    }
}

impl Space {
    pub fn new(problem: &Problem) -> Self {
        let count = problem.start.len();
        let mut space = Self {
            start: Vec::new(),
            held: Vec::with_capacity(problem.required.len()),
            is_fixed: vec![false; count],
            curved_equations: vec![Vec::new(); count],
            units: Vec::new(),
            costs: Vec::new(),
            work: Work::default(),
        };
        let mut start = problem.start.clone();
        problem.required.iter().for_each(|condition| space.hold(condition.clone(), &mut start));
        for (index, condition) in space.held.iter().enumerate().filter(|it| it.1.relation == Relation::Equal) {
            for variable in condition.function.curved_variables() {
                let equations = &mut space.curved_equations[variable as usize];
                equations.extend((equations.last() != Some(&index)).then_some(index));
            }
        }
        space.units = units_at(&start, problem.required.iter().chain(&problem.wishes), &mut space.work);
        space.start = start;
        if let Some(objective) = problem.wishes.iter().find(|wish| wish.relation == Relation::Free) {
            for term in objective.function.bends_of_a_distance() {
                space.costs.resize(count, 0.0);
                space.costs[term.index as usize] += term.factor;
            }
        }
        space
    }

    /// How much each variable's move, in scales, adds to the length of a step. Empty if all add alike.
    ///
    /// Where the objective is a distance, the shortest way back to the conditions is then nearly its least too, and a
    /// coordinate is no freer to move for being far from the origin.
    pub fn metric(&self, point: &[f64]) -> Vec<f64> {
        let cost =
            |(at, cost): (usize, &f64)| if self.is_fixed[at] { 0.0 } else { cost * self.scale(at, point).powi(2) };
        let metric: Vec<f64> = self.costs.iter().enumerate().map(cost).collect();
        let most = metric.iter().copied().fold(0.0, f64::max);
        let least = metric.iter().copied().filter(|&cost| cost > 0.0).fold(most, f64::min);
        metric.iter().filter(|_| most.is_normal()).map(|cost| (cost.max(least) / most).max(1e-9)).collect()
    }

    /// Takes the units of a point where they are smaller, and tells whether that has changed some scale by much.
    pub fn shrink_units(&mut self, goal: &Condition, point: &[f64]) -> bool {
        let (units, mut has_changed) = (units_at(point, self.held.iter().chain([goal]), &mut self.work), false);
        for (variable, unit) in units.into_iter().enumerate() {
            has_changed |= !self.is_fixed[variable] && 30.0 * unit < self.units[variable];
            self.units[variable] = self.units[variable].min(unit);
        }
        has_changed
    }

    #[inline]
    pub fn scale(&self, variable: usize, point: &[f64]) -> f64 {
        self.units[variable].max(point[variable].abs())
    }

    /// Holds a condition from now on. One that names a value for a variable sets it in `point`.
    pub fn hold(&mut self, condition: Condition, point: &mut [f64]) {
        match condition.target() {
            Some((variable, value)) if !self.is_fixed[variable] => {
                (point[variable], self.is_fixed[variable]) = (value, true);
            }
            _ => self.held.push(condition),
        }
    }

    pub fn can_move(&self, condition: &Condition) -> bool {
        condition.function.variables.iter().any(|&variable| !self.is_fixed[variable as usize])
    }

    pub fn is_met(&mut self, condition: &Condition, point: &[f64]) -> bool {
        let measure = condition.function.measure(point, &mut self.work);
        condition.relation != Relation::Free && condition.relation.error(measure.value) <= ROUNDING * measure.size
    }

    /// `None` outside the function's domain.
    pub fn tangent(&self, function: &Function, relation: Relation, point: &[f64], work: &mut Work) -> Option<Tangent> {
        let measure = function.measure(point, work);
        let (mut terms, mut steepest) = (Terms::new(), 0.0f64);
        for (&index, slope) in function.variables.iter().zip(function.slopes(work)) {
            let factor = slope * self.scale(index as usize, point);
            if factor != 0.0 && !self.is_fixed[index as usize] {
                terms.push(Term { index, factor });
                steepest = steepest.max(factor.abs());
            }
        }
        terms.retain(|term| shows(term.factor, measure.size) || !function.is_curved());
        let weight = [steepest, measure.size].into_iter().map(f64::recip).find(|it| it.is_finite()).unwrap_or(1.0);
        terms.iter_mut().for_each(|term| term.factor *= weight);
        let (value, size, reach) = (measure.value * weight, measure.size * weight, measure.size.max(steepest) * weight);
        (value.is_finite() && steepest.is_finite()).then_some(Tangent { terms, value, size, reach, weight, relation })
    }

    pub fn tangents(&mut self, point: &[f64]) -> Option<Vec<Tangent>> {
        let mut work = std::mem::take(&mut self.work);
        let tangents = self.held.iter().map(|it| self.tangent(&it.function, it.relation, point, &mut work)).collect();
        self.work = work;
        tangents
    }

    pub fn contains(&mut self, point: &[f64]) -> bool {
        self.tangents(point).is_some_and(|tangents| tangents.iter().all(Tangent::is_close))
    }

    /// Whether some condition is undefined where a variable has this value, and that is `within` so many scales.
    pub fn has_pole(&mut self, point: &[f64], variable: usize, value: f64, within: f64) -> bool {
        let mut there = point.to_vec();
        there[variable] = value;
        self.distance(point, &there) < within && self.tangents(&there).is_none()
    }

    /// `point` moved by `length` times a step that is measured in scales.
    pub fn moved(&self, point: &[f64], step: &[f64], length: f64) -> Vec<f64> {
        (0..point.len()).map(|it| point[it] + length * step[it] * self.scale(it, point)).collect()
    }

    /// The longest way, in scales, that a variable goes from one point to another.
    pub fn distance(&self, from: &[f64], to: &[f64]) -> f64 {
        (0..from.len()).map(|it| (to[it] - from[it]).abs() / self.scale(it, from)).fold(0.0, f64::max)
    }

    /// The most that an angle turns between two points. A step of over a radian may land on any later wave.
    pub fn turn(&mut self, others: &[Condition], from: &[f64], to: &[f64]) -> f64 {
        let (mut turn, mut before) = (0.0f64, Vec::new());
        for function in self.held.iter().chain(others).map(|it| &it.function).filter(|it| it.has_angles()) {
            function.measure(from, &mut self.work);
            before.extend(function.angles(&self.work));
            function.measure(to, &mut self.work);
            turn = before.drain(..).zip(function.angles(&self.work)).fold(turn, |turn, (a, b)| turn.max((a - b).abs()));
        }
        turn
    }

    /// `point` with the free variables that stand in curves shifted by about `amount` of their scales. The shifts differ,
    /// to part points that coincide.
    pub fn nudged(&self, point: &[f64], others: &[Condition], amount: f64, alternate: bool) -> Vec<f64> {
        let mut step = vec![0.0; point.len()];
        let variables = self.held.iter().chain(others).flat_map(|it| it.function.curved_variables());
        for variable in variables.map(|it| it as usize).filter(|&it| !self.is_fixed[it]) {
            step[variable] = irregular(variable) * if alternate && variable % 2 == 1 { -1.0 } else { 1.0 };
        }
        self.moved(point, &step, amount)
    }

    /// Fixes the variables that the held equations leave no room, and forgets the conditions that are then constant.
    pub fn fix_decided(&mut self, point: &[f64]) {
        let Some(tangents) = self.tangents(point) else { return };
        let mut matrix = Matrix::with_variables(point.len());
        let equations = tangents.into_iter().filter(|it| it.relation == Relation::Equal && !it.terms.is_empty());
        let lines: Vec<u32> = equations.map(|tangent| matrix.push(tangent.terms, 0.0)).collect();
        // Any variable that can move does so when the free ones are moved by unrelated amounts.
        let anchor =
            |index: u32| matrix.push(Terms::from_slice(&[Term { index, factor: 1.0 }]), irregular(index as usize));
        let anchors: Vec<u32> = (0..point.len() as u32).map(anchor).collect();
        let mut plan = Plan::default();
        plan.rebuild(&matrix, &lines, &anchors, &mut || true);
        self.is_fixed.iter_mut().zip(&plan.point).for_each(|(is_fixed, rate)| *is_fixed |= rate.abs() < 1e-13);
        let held = std::mem::take(&mut self.held);
        self.held = held.into_iter().filter(|condition| self.can_move(condition)).collect();
    }

    /// Gives its old value, or a round one, to each variable that differs from that only by rounding.
    pub fn drop_rounding(&mut self, point: &mut Vec<f64>) {
        let tidy = |(index, &value): (usize, &f64)| {
            let is_near = |other: &f64| (value - other).abs() <= 4.0 * ROUNDING * self.scale(index, point);
            let candidates = [self.start[index], 0.0, rounded(value, value.abs(), 8)];
            candidates.into_iter().find(is_near).unwrap_or(value)
        };
        let tidied: Vec<f64> = point.iter().enumerate().map(tidy).collect();
        let holds = |condition: &Condition| {
            let measure = condition.function.measure(&tidied, &mut self.work);
            condition.relation.error(measure.value) <= CLOSE * measure.size
        };
        if tidied != *point && self.held.iter().all(holds) {
            *point = tidied;
        }
    }
}

/// A unit is the least move that would change one of the variable's functions by its own size. So a capacitance
/// is measured in picofarads, and a coordinate that happens to be 0 like its neighbours.
fn units_at<'a>(point: &[f64], conditions: impl Iterator<Item = &'a Condition>, work: &mut Work) -> Vec<f64> {
    let mut candidates: Vec<(u32, f64)> = Vec::new();
    for function in conditions.map(|it| &it.function).filter(|it| it.is_curved() || it.variables.len() > 1) {
        let size = function.measure(point, work).size;
        let largest = function.variables.iter().fold(1.0, |most: f64, &it| most.max(point[it as usize].abs()));
        for (&variable, slope) in function.variables.iter().zip(function.slopes(work)) {
            candidates.push((variable, if size > 0.0 { (size / slope.abs()).min(largest) } else { 1.0 }));
        }
    }
    let mut largest = vec![0.0f64; point.len()];
    candidates.iter().for_each(|&(it, unit)| largest[it as usize] = largest[it as usize].max(unit));
    let mut units: Vec<f64> = largest.iter().map(|&unit| if unit > 0.0 { unit } else { 1.0 }).collect();
    // A far smaller candidate comes from a function whose terms are all rounding.
    for (variable, unit) in candidates.into_iter().filter(|&(it, unit)| unit > 1e-6 * largest[it as usize]) {
        units[variable as usize] = units[variable as usize].min(unit);
    }
    units.iter_mut().zip(point).for_each(|(unit, value)| *unit = unit.max(value.abs()));
    units
}

/// Whether a change shows in the digits of a curve of this size. One that does not would tie a variable to rounding.
pub(super) fn shows(change: f64, size: f64) -> bool {
    change.abs() > 4.0 * ROUNDING * size
}

/// `value` to as many decimal places as give `scale` this many digits.
pub fn rounded(value: f64, scale: f64, digits: i32) -> f64 {
    let places = digits - 1 - scale.log10().floor().clamp(-200.0, 200.0) as i32;
    let power = 10f64.powi(places.abs());
    0.0 + if places >= 0 { (value * power).round() / power } else { (value / power).round() * power }
}
