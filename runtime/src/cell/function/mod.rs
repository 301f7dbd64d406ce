//! Smooth functions of a cell's variables, as sums of variables and curves, with exact first and second derivatives.

mod anatomy;
mod curves;
mod lower;
mod source;

use smallvec::SmallVec;

pub use curves::{Curve, Kind};
pub use lower::{Case, Comparison, Helper, Lowered, Lowering};

use super::algebra::{Sum, Term, Terms};

/// A term whose index has this bit names a curve of its function. Any other names a variable.
const CURVE: u32 = 1 << 31;

/// A constant plus terms, which are sorted by index and distinct.
#[derive(Clone, Debug, Default)]
pub struct Form {
    pub constant: f64,
    /// The size of what the constant was worked out from.
    pub size: f64,
    pub terms: Terms,
}

impl Form {
    pub fn constant(constant: f64) -> Self {
        Self { constant, size: constant.abs(), terms: Terms::new() }
    }

    pub fn single(index: u32, factor: f64) -> Self {
        Self { terms: Terms::from_slice(&[Term { index, factor }]), ..Self::default() }
    }

    pub fn times(&self, factor: f64) -> Self {
        Self::sum([(factor, self)])
    }

    pub fn minus(&self, other: &Self) -> Self {
        Self::sum([(1.0, self), (-1.0, other)])
    }

    pub fn sum<'a>(parts: impl IntoIterator<Item = (f64, &'a Self)>) -> Self {
        let mut sum = Self::default();
        for (weight, part) in parts {
            sum.constant += weight * part.constant;
            sum.size = sum.size.max(weight.abs() * part.size);
            sum.terms.extend(part.terms.iter().map(|term| Term { factor: weight * term.factor, ..*term }));
        }
        merge(&mut sum.terms);
        sum
    }

    fn is_finite(&self) -> bool {
        self.constant.is_finite() && self.terms.iter().all(|term| term.factor.is_finite())
    }

    fn curves(&self) -> impl Iterator<Item = (usize, f64)> {
        let curves = self.terms.iter().filter(|term| term.index >= CURVE);
        curves.map(|term| ((term.index - CURVE) as usize, term.factor))
    }
}

/// Sorts terms, and adds up those of one index. A term that comes to 0 stays, so that shapes never depend on values.
fn merge(terms: &mut Terms) {
    if terms.is_sorted_by(|a, b| a.index < b.index) {
        return;
    }
    terms.sort_by_key(|term| term.index);
    let total = |like: &[Term]| {
        let mut sum = Sum::default();
        like.iter().for_each(|term| sum.add(term.factor));
        Term { index: like[0].index, factor: sum.or_zero() }
    };
    *terms = terms.chunk_by(|a, b| a.index == b.index).map(total).collect();
}

/// A value, and the size of the terms behind it, which says how much of it may be rounding.
#[derive(Clone, Copy, Debug, Default)]
pub struct Measure {
    pub value: f64,
    pub size: f64,
}

/// A curve at the point last measured.
#[derive(Clone, Copy)]
struct Reading {
    operands: [Measure; 2],
    result: Measure,
    slopes: [f64; 2],
    /// The rate at which the whole function changes with this curve.
    influence: f64,
}

/// Working space, which holds what was found of the function last measured.
#[derive(Default)]
pub struct Work {
    readings: Vec<Reading>,
    /// By variable.
    slopes: Vec<f64>,
}

#[derive(Clone, Debug, Default)]
pub struct Function {
    pub top: Form,
    /// In rising order.
    pub variables: SmallVec<[u32; 4]>,
    /// Each names only those before it.
    curves: Vec<Curve>,
}

impl Function {
    pub fn straight(top: Form) -> Self {
        Self::gather(top, &[])
    }

    /// Makes a function of `top`, with copies of those of the curves that it depends on.
    fn gather(mut top: Form, known: &[Curve]) -> Self {
        let mut needed = std::collections::BTreeSet::new();
        let mut waiting: Vec<usize> = top.curves().map(|(curve, _)| curve).collect();
        while let Some(curve) = waiting.pop() {
            if needed.insert(curve) {
                waiting.extend(known[curve].operands.iter().flat_map(Form::curves).map(|(curve, _)| curve));
            }
        }
        let needed: Vec<usize> = needed.into_iter().collect();
        let mut curves: Vec<Curve> = needed.iter().map(|&curve| known[curve].clone()).collect();
        let mut variables = SmallVec::new();
        let forms = curves.iter_mut().flat_map(|curve| &mut curve.operands).chain([&mut top]);
        for term in forms.flat_map(|form| &mut form.terms) {
            match term.index.checked_sub(CURVE) {
                Some(curve) => term.index = CURVE + needed.partition_point(|&other| other < curve as usize) as u32,
                None => variables.push(term.index),
            }
        }
        variables.sort_unstable();
        variables.dedup();
        Self { top, variables, curves }
    }

    pub fn is_curved(&self) -> bool {
        !self.curves.is_empty()
    }

    /// False if the inputs leave it without a value anywhere.
    pub fn is_defined(&self) -> bool {
        self.forms().all(Form::is_finite)
    }

    fn forms(&self) -> impl Iterator<Item = &Form> {
        self.curves.iter().flat_map(|curve| &curve.operands).chain([&self.top])
    }

    /// The variables that stand inside a curve.
    pub fn curved_variables(&self) -> impl Iterator<Item = u32> {
        let terms = self.curves.iter().flat_map(|curve| &curve.operands).flat_map(|form| &form.terms);
        terms.map(|term| term.index).filter(|&index| index < CURVE)
    }

    /// `factor * self + constant`.
    pub fn rescaled(&self, factor: f64, constant: f64) -> Self {
        Self { top: Form::sum([(factor, &self.top), (1.0, &Form::constant(constant))]), ..self.clone() }
    }

    /// The value is NaN outside the function's domain.
    pub fn measure(&self, point: &[f64], work: &mut Work) -> Measure {
        work.readings.clear();
        for curve in &self.curves {
            let operands = curve.operands.each_ref().map(|form| work.measure(form, point));
            let (value, slopes) = curve.kind.apply(operands[0].value, operands[1].value);
            // Where a slope is infinite it overstates the rounding without limit.
            let passed_on = |side: usize| (slopes[side].abs() * operands[side].size).min(1e6 * (1.0 + value.abs()));
            let result = Measure { value, size: value.abs().max(passed_on(0)).max(passed_on(1)) };
            work.readings.push(Reading { operands, result, slopes, influence: 0.0 });
        }
        let top = work.measure(&self.top, point);
        if top.value.is_finite() { top } else { Measure { value: f64::NAN, size: 0.0 } }
    }

    /// The derivative by each of the variables, at the point just measured.
    pub fn slopes<'a>(&'a self, work: &'a mut Work) -> impl Iterator<Item = f64> + 'a {
        let width = self.variables.last().map_or(0, |&last| last as usize + 1);
        if work.slopes.len() < width {
            work.slopes.resize(width, 0.0);
        }
        self.variables.iter().for_each(|&variable| work.slopes[variable as usize] = 0.0);
        work.pass_back(&self.top, 1.0);
        for (position, curve) in self.curves.iter().enumerate().rev() {
            let Reading { slopes, influence, .. } = work.readings[position];
            (0..2).for_each(|side| work.pass_back(&curve.operands[side], influence * slopes[side]));
        }
        let finite = |slope: f64| if slope.is_finite() { slope } else { 0.0 };
        self.variables.iter().map(move |&variable| finite(work.slopes[variable as usize]))
    }

    /// Gives parts that add up to the matrix of second derivatives, just after [`Function::slopes`].
    pub fn bend(&self, work: &Work, mut add: impl FnMut(u32, u32, f64)) {
        let mut gradients: Vec<Form> = Vec::with_capacity(self.curves.len());
        for (curve, reading) in self.curves.iter().zip(&work.readings) {
            let [a, b] = curve.operands.each_ref().map(|form| {
                let own = form.terms.iter().copied().filter(|term| term.index < CURVE).collect();
                let own = Form { terms: own, ..Form::default() };
                Form::sum(form.curves().map(|(curve, factor)| (factor, &gradients[curve])).chain([(1.0, &own)]))
            });
            let [aa, ab, bb] =
                curve.kind.bends(reading.operands[0].value, reading.operands[1].value, reading.result.value);
            for (bend, rows, columns) in [(aa, &a, &a), (ab, &a, &b), (ab, &b, &a), (bb, &b, &b)] {
                let weight = bend * reading.influence;
                for row in rows.terms.iter().filter(|_| weight != 0.0 && weight.is_finite()) {
                    columns.terms.iter().for_each(|it| add(row.index, it.index, weight * row.factor * it.factor));
                }
            }
            gradients.push(Form::sum([(reading.slopes[0], &a), (reading.slopes[1], &b)]));
        }
    }
}

impl Work {
    #[inline]
    fn measure(&self, form: &Form, point: &[f64]) -> Measure {
        let mut sum = Measure { value: form.constant, size: form.size };
        for term in &form.terms {
            let part = match term.index.checked_sub(CURVE) {
                Some(curve) => self.readings[curve as usize].result,
                None => Measure { value: point[term.index as usize], size: point[term.index as usize].abs() },
            };
            sum.value += term.factor * part.value;
            sum.size = sum.size.max(term.factor.abs() * part.size);
        }
        sum
    }

    #[inline]
    fn pass_back(&mut self, form: &Form, influence: f64) {
        for term in &form.terms {
            match term.index.checked_sub(CURVE) {
                Some(curve) => self.readings[curve as usize].influence += influence * term.factor,
                None => self.slopes[term.index as usize] += influence * term.factor,
            }
        }
    }
}
