//! What the curves inside a function tell a descent: its roots, poles, angles and squares, and how to hold it straight.

use super::{CURVE, Curve, Form, Function, Kind, Measure, Reading, Work};
use crate::cell::algebra::Term;

/// A way for one curve to go much nearer to a point where it is infinitely steep.
pub struct Leap {
    /// Functions that are 0 once it has.
    pub conditions: Vec<Function>,
    pub keeps_its_value: bool,
}

impl Function {
    pub fn is_a_sum_of_squares(&self) -> bool {
        let is_square = |term: &Term| {
            let curve = term.index.checked_sub(CURVE).map(|curve| &self.curves[curve as usize]);
            curve.is_some_and(|curve| matches!(curve.kind, Kind::Power(2.0))) && term.factor >= 0.0
        };
        self.is_curved() && self.top.terms.iter().all(is_square)
    }

    /// For a sum of squares of straight functions, how much it bends along each variable. Otherwise nothing.
    pub fn bends_of_a_distance(&self) -> Vec<Term> {
        let is_straight = |curve: &Curve| curve.operands[0].curves().next().is_none();
        let mut bends = Vec::new();
        if self.is_a_sum_of_squares() && self.curves.iter().all(is_straight) {
            for (curve, weight) in self.top.curves() {
                let terms = self.curves[curve].operands[0].terms.iter();
                bends.extend(terms.map(|term| Term { factor: weight * term.factor * term.factor, ..*term }));
            }
        }
        bends
    }

    /// For a sum of squares, the functions that are squared.
    pub fn squared_parts(&self) -> Vec<Self> {
        let part = |(curve, weight): (usize, f64)| self.curves[curve].operands[0].times(weight.sqrt());
        self.top.curves().map(|term| Self::gather(part(term), &self.curves)).collect()
    }

    /// A leap for each curve that has grown vastly steeper since one of the `earlier` points, as its operands vanished.
    pub fn leaps_to_poles(&self, earlier: [&[f64]; 2], point: &[f64], work: &mut Work) -> Vec<Leap> {
        const VANISHED: f64 = 1e-6;
        const LEAP: f64 = 1.0 / 16.0;
        if self.curves.iter().all(|curve| matches!(curve.kind, Kind::Product | Kind::Power(1.0..))) {
            return Vec::new();
        }
        let [first, second, now] = [earlier[0], earlier[1], point].map(|point| {
            self.measure(point, work);
            work.readings.clone()
        });
        let steepness = |reading: &Reading| reading.slopes[0].abs().max(reading.slopes[1].abs());
        let leap = |(at, curve): (usize, &Curve)| {
            let operands = now[at].operands.map(|operand| operand.value);
            let before =
                [&first[at], &second[at]].into_iter().find(|it| steepness(it) < VANISHED * steepness(&now[at]))?;
            let reach = before.operands[0].value.abs().max(before.operands[1].value.abs());
            let vanished = |side: &usize| {
                let own = before.operands[*side].value.abs();
                !curve.operands[*side].terms.is_empty()
                    && operands[*side].abs() < VANISHED * if own > 0.0 { own } else { reach }
            };
            let (mut further, mut conditions) = (operands, Vec::new());
            for side in (0..2).filter(vanished) {
                further[side] *= LEAP;
                conditions.push(Self::gather(curve.operands[side].minus(&Form::constant(further[side])), &self.curves));
            }
            let (value, next) = (now[at].result.value, curve.kind.apply(further[0], further[1]).0);
            (further != operands)
                .then(|| Leap { conditions, keeps_its_value: (next - value).abs() <= 1e-9 * value.abs() })
        };
        self.curves.iter().enumerate().filter_map(leap).collect()
    }

    /// What stands under each root.
    pub fn root_operands(&self, point: &[f64], work: &mut Work) -> Vec<Measure> {
        let is_root = |curve: &Curve| curve.kind.undoing_power().is_some();
        if !self.curves.iter().any(is_root) {
            return Vec::new();
        }
        self.measure(point, work);
        self.curves
            .iter()
            .zip(&work.readings)
            .filter(|(curve, _)| is_root(curve))
            .map(|(_, it)| it.operands[0])
            .collect()
    }

    /// Replaces each root with a new variable, whose value at `point` is added to that. For each, returns a function
    /// that is 0 where the variable, if not negative, equals the root.
    pub fn name_roots(&mut self, point: &mut Vec<f64>) -> Vec<(u32, Self)> {
        let (mut definitions, mut work) = (Vec::new(), Work::default());
        self.measure(point, &mut work);
        for position in 0..self.curves.len() {
            let Some(power) = self.curves[position].kind.undoing_power() else { continue };
            let variable = point.len() as u32;
            point.push(work.readings[position].result.value.max(0.0));
            let curve = &mut self.curves[position];
            let operand = std::mem::replace(&mut curve.operands[0], Form::single(variable, 1.0));
            curve.kind = Kind::Power(power);
            let gap = Form::single(CURVE + position as u32, 1.0).minus(&operand);
            definitions.push((variable, Self::gather(gap, &self.curves)));
            self.curves[position].kind = Kind::Power(1.0);
        }
        *self = Self::gather(self.top.clone(), &self.curves);
        definitions
    }

    pub fn has_angles(&self) -> bool {
        self.curves.iter().any(|curve| curve.kind.is_periodic())
    }

    /// The angles that the function takes a sine, cosine or tangent of, at the point just measured.
    pub fn angles<'a>(&'a self, work: &'a Work) -> impl Iterator<Item = f64> + 'a {
        let periodic = self.curves.iter().zip(&work.readings).filter(|(curve, _)| curve.kind.is_periodic());
        periodic.map(|(_, reading)| reading.operands[0].value)
    }

    /// Functions that are 0 at the point just measured, and keep this one straight for as long as they stay so.
    pub fn straighteners(&self, work: &Work, is_fixed: &[bool]) -> Vec<Self> {
        let mut moves: Vec<[bool; 2]> = Vec::with_capacity(self.curves.len());
        for curve in &self.curves {
            let moving = |term: &Term| match term.index.checked_sub(CURVE) {
                Some(curve) => moves[curve as usize].contains(&true),
                None => !is_fixed[term.index as usize],
            };
            let sides = curve.operands.each_ref().map(|form| form.terms.iter().any(moving));
            moves.push(sides);
        }
        let mut matters = vec![false; self.curves.len()];
        self.top.curves().for_each(|(curve, factor)| matters[curve] = factor != 0.0);
        let mut found = Vec::new();
        for (position, curve) in self.curves.iter().enumerate().rev() {
            if !matters[position] {
                continue;
            }
            let Reading { operands, result, slopes, .. } = work.readings[position];
            let [aa, _, bb] = curve.kind.bends(operands[0].value, operands[1].value, result.value);
            // Once one operand is held, the other may make no difference, as `y` makes none to `atan2(y, 0)`.
            let reach = operands[0].size.max(operands[1].size);
            let is_idle = [(0, aa), (1, bb)].map(|(side, bend): (usize, f64)| {
                (slopes[side] * reach).abs().max((bend * reach * reach).abs()) < 1e-12 * result.size
            });
            let counts = |side: usize| {
                moves[position][side] && !(is_idle[side] && !is_idle[1 - side] && moves[position][1 - side])
            };
            for (side, bend) in [(0, aa), (1, bb)].into_iter().filter(|&(side, _)| counts(side)) {
                let operand = &curve.operands[side];
                if moves[position][1 - side] || !curve.kind.is_straight_in(side) {
                    found.push(Self::gather(operand.minus(&Form::constant(operands[side].value)), &self.curves));
                }
                // At the bottom of a square, it makes no difference how the operand bends.
                if slopes[side].abs() > 1e-7 * bend.abs() * operands[side].size {
                    operand.curves().for_each(|(curve, factor)| matters[curve] |= factor != 0.0);
                }
            }
        }
        found
    }
}
