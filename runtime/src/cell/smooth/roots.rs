//! The nearest root of a function of one variable, by a search that widens to both sides at once.

use crate::cell::function::{Function, Work};

/// The steps grow by half out to this many times the starting value, and much faster beyond.
const FAR: f64 = 1e9;

const MOST_SPLITS: usize = 3;
const MOST_NARROWINGS: usize = 150;

#[derive(Clone, Copy)]
pub struct Sample {
    pub at: f64,
    /// NaN outside the domain.
    pub value: f64,
    pub slope: f64,
    pub size: f64,
}

impl Sample {
    pub fn undefined(at: f64) -> Self {
        Self { at, value: f64::NAN, slope: 0.0, size: 0.0 }
    }

    fn is_root(&self, share: f64) -> bool {
        self.value.abs() <= share * self.size
    }

    /// Rounding can make a function 0 where it only tends to 0.
    fn is_exact(&self) -> bool {
        self.value == 0.0 && (self.slope != 0.0 || self.size > 0.0 || self.at == 0.0)
    }
}

/// A function of one variable.
pub trait Line {
    fn sample(&mut self, at: f64) -> Sample;

    /// The angles that it took a sine, cosine or tangent of, in the last sample.
    fn angles(&self) -> Vec<f64>;
}

/// The root nearest to `start`, and the lower of two that are as near.
pub fn nearest_root(line: &mut dyn Line, start: f64) -> Option<f64> {
    let mut scan = Scan(line);
    let root = scan.search(start)?;
    (!scan.only_tends_to_zero(start, root)).then(|| if root == start { root } else { scan.centred(root) })
}

/// A function along one of its variables.
struct Section<'a> {
    function: &'a Function,
    variable: u32,
    point: &'a mut [f64],
    work: &'a mut Work,
}

/// The root nearest to the variable's value in `point`.
pub(super) fn root_along(function: &Function, variable: u32, point: &mut [f64], work: &mut Work) -> Option<f64> {
    let start = point[variable as usize];
    let root = nearest_root(&mut Section { function, variable, point, work }, start);
    point[variable as usize] = start;
    root
}

impl Line for Section<'_> {
    fn sample(&mut self, at: f64) -> Sample {
        self.point[self.variable as usize] = at;
        let measure = self.function.measure(self.point, self.work);
        let position = self.function.variables.partition_point(|&other| other < self.variable);
        let slope = self.function.slopes(self.work).nth(position).unwrap_or(0.0);
        Sample { at, value: measure.value, slope, size: measure.size }
    }

    fn angles(&self) -> Vec<f64> {
        self.function.angles(self.work).collect()
    }
}

struct Scan<'a>(&'a mut dyn Line);

impl Scan<'_> {
    fn sample(&mut self, at: f64) -> Sample {
        self.0.sample(at)
    }

    fn search(&mut self, start: f64) -> Option<f64> {
        let first = self.sample(start);
        if first.is_root(f64::EPSILON) {
            return Some(start);
        }
        let scale = if start == 0.0 { 1.0 } else { start.abs().max(1e-30) };
        let mut step = (1.25 * first.value / first.slope).abs().min(scale / 8.0).max(1e-12 * scale);
        // While the search is near, no step may turn an angle by more than a radian.
        let mut most = f64::INFINITY;
        let angles = self.0.angles();
        if !angles.is_empty() {
            self.sample(start + 1e-6 * step);
            let turns = angles.iter().zip(self.0.angles()).map(|(a, b)| (a - b).abs());
            most = 1e-6 * step / turns.fold(0.0, f64::max);
            most = most.max(1e-12 * scale);
        }
        let (mut ends, mut reach) = ([first; 2], 0.0);
        while reach < 1e150 {
            step = if reach < 32.0 * most { step.min(most) } else { step };
            reach += step;
            step *= if reach < FAR * scale.max(1.0) { 1.5 } else { 64.0 };
            let next = [self.sample(start - reach), self.sample(start + reach)];
            match [0, 1].map(|side| self.first_root(ends[side], next[side], MOST_SPLITS)) {
                [Some(low), Some(high)] if high - start < (start - low) * (1.0 - 1e-12) => return Some(high),
                [Some(root), _] | [_, Some(root)] => return Some(root),
                [None, None] => ends = next,
            }
        }
        None
    }

    /// Whether a root is merely so far out that rounding hides what is left of the function, there and beyond.
    fn only_tends_to_zero(&mut self, start: f64, root: f64) -> bool {
        root.abs() > 8.0 * start.abs()
            && [std::f64::consts::E, 61.0f64.sqrt()].iter().all(|factor| self.sample(factor * root).is_root(1e-14))
    }

    /// Where a curve only touches 0, its values give half the digits of the root, and its slope gives them all.
    fn centred(&mut self, root: f64) -> f64 {
        let [low, high] = [-1e-7, 1e-7].map(|side| self.sample(root + side * root.abs()));
        if low.slope * high.slope < 0.0 {
            let turn = self.last_where(low, high, |it| it.slope * low.slope > 0.0);
            return if turn.is_root(2.0 * f64::EPSILON) { turn.at } else { root };
        }
        root
    }

    /// As [`Scan::root_between`], but splits a gap in which the function could reach 0 and turn more than once.
    fn first_root(&mut self, near: Sample, far: Sample, splits: usize) -> Option<f64> {
        let (gap, rise) = (far.at - near.at, far.value - near.value);
        // A cubic with these ends only rises or only falls (Fritsch and Carlson).
        let is_steady = [near, far].iter().all(|end| (0.0..=3.0).contains(&(end.slope * gap / rise)));
        let within_reach = |end: &Sample| end.value.abs() < (end.slope * gap).abs();
        if splits == 0 || is_steady || rise.is_nan() || !(within_reach(&near) || near.value * far.value <= 0.0) {
            return self.root_between(near, far);
        }
        let middle = self.sample(near.at.midpoint(far.at));
        self.first_root(near, middle, splits - 1).or_else(|| self.first_root(middle, far, splits - 1))
    }

    /// The root between two samples that is nearer to the first.
    fn root_between(&mut self, mut near: Sample, mut far: Sample) -> Option<f64> {
        let is_defined = |sample: &Sample| !sample.value.is_nan();
        match (is_defined(&near), is_defined(&far)) {
            (false, false) => return None,
            (true, false) => far = self.last_where(near, far, is_defined),
            (false, true) => near = self.last_where(far, near, is_defined),
            (true, true) => {}
        }
        if near.is_exact() {
            return Some(near.at);
        }
        let rising = (far.at - near.at) * near.slope;
        if near.slope * far.slope > 0.0 && (far.value - near.value) * rising < 0.0 {
            // It went against its slope, so it leapt at a pole, which may hide a root on either side.
            let before = self.last_where(near, far, |it| (it.value - near.value) * rising >= 0.0);
            let mut after = self.sample(before.at + (far.at - before.at) * 1e-9);
            if after.value.is_nan() {
                after = far;
            }
            return self.crossing(near, before).or_else(|| self.crossing(after, far));
        }
        let heads_for_zero = |sample: &Sample| sample.value * sample.slope * (far.at - near.at) < 0.0;
        if near.value * far.value > 0.0 && heads_for_zero(&near) && !heads_for_zero(&far) {
            // It turned back on the way, and may have touched or crossed 0 first.
            let turn = self.last_where(near, far, |it| it.slope * near.slope > 0.0 && it.value * near.value > 0.0);
            let beyond = self.sample(if far.at > near.at { turn.at.next_up() } else { turn.at.next_down() });
            return self.crossing(turn, beyond).or(turn.is_root(1e-14).then_some(turn.at));
        }
        self.crossing(near, far)
    }

    /// The last sample on the way from `good` to `bad` that passes a test.
    fn last_where(&mut self, mut good: Sample, mut bad: Sample, passes: impl Fn(&Sample) -> bool) -> Sample {
        while let Some(at) = halfway(good.at, bad.at) {
            let middle = self.sample(at);
            *if passes(&middle) { &mut good } else { &mut bad } = middle;
        }
        good
    }

    /// Newton's method between samples of opposite sign, halving the gap where it strays. A pole is not a root.
    fn crossing(&mut self, mut a: Sample, mut b: Sample) -> Option<f64> {
        let has_opposite_signs = a.value < 0.0 && b.value > 0.0 || a.value > 0.0 && b.value < 0.0;
        if !has_opposite_signs {
            return b.is_exact().then_some(b.at);
        }
        // Beside a removable 0/0 the values are all rounding, so a root there is found only by landing on it.
        if let Some(zero) = (a.at * b.at < 0.0).then(|| self.sample(0.0)).filter(|it| it.is_root(4.0 * f64::EPSILON)) {
            return Some(zero.at);
        }
        let (mut last_step, first_gap) = (f64::INFINITY, a.value.abs().min(b.value.abs()));
        for round in 0..MOST_NARROWINGS {
            if b.value.abs() < a.value.abs() {
                std::mem::swap(&mut a, &mut b);
            }
            let step = -a.value / a.slope;
            let is_sound = (0.0..1.0).contains(&(step / (b.at - a.at))) && step.abs() < 0.5 * last_step;
            let is_rounding = !is_sound && step.abs() <= 1e-13 * a.at.abs() && a.is_root(f64::EPSILON);
            let next = if is_sound { Some(a.at + step) } else { halfway(a.at, b.at) };
            let Some(at) = next.filter(|&at| at != a.at && a.value != 0.0 && !is_rounding) else { break };
            last_step = if is_sound { step.abs() } else { (b.at - a.at).abs() };
            let mut next = self.sample(at);
            if next.value.is_nan() {
                // A hole in the domain, such as 0 for `x / (1 - y ** x)`. The root may be on either side of it.
                next = self.sample(at + ([a.at, b.at][round % 2] - at) / 64.0);
                next.value.is_finite().then_some(())?;
            }
            *if (next.value < 0.0) == (a.value < 0.0) { &mut a } else { &mut b } = next;
        }
        (a.is_root(1e-10) && a.value.abs() <= first_gap).then_some(a.at)
    }
}

/// A number strictly between two others, chosen so that about 64 halvings reach any target: 0 if they straddle it.
fn halfway(a: f64, b: f64) -> Option<f64> {
    let (low, high) = (a.min(b), a.max(b));
    let middle = match low < 0.0 && high > 0.0 {
        true => 0.0,
        false => f64::from_bits(low.abs().to_bits().midpoint(high.abs().to_bits())).copysign(low + high),
    };
    (low < middle && middle < high).then_some(middle)
}
