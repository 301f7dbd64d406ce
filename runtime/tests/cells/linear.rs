//! One warm cell, through random changes, against the oracle.

use fastrand::Rng;
use holdfast_runtime::cell::{Cell, Comparator, Entry, Goal, Query, Refusal, Row, Slot};
use holdfast_runtime::expr::{Binary, Expr, NodeId, Unary};

use crate::oracle::{self, Answer, Cost, Line, Refused};
use crate::{Unlimited, for_each_seed};

/// A line in the unknowns. Its constant also takes `shift` times the input, and `gearing` makes the input multiply its
/// first factor.
#[derive(Clone, Debug)]
struct Sum {
    line: Line,
    shift: f64,
    gearing: bool,
}

#[derive(Clone, Debug)]
enum Shape {
    Plain(Sum),
    Minimize(Sum),
    Combine(Comparator, Vec<(Sum, f64)>),
    Either(Sum, Sum),
    /// `abs` of the first, plus the second.
    Abs(Sum, Sum),
    /// The third, less the `min` or `max` of the first two.
    Extreme(Binary, Sum, Sum, Sum),
}

#[derive(Clone, Copy)]
struct Flavour {
    cases: bool,
    /// Required lines and variables are multiplied by powers of ten up to this, in the cell but not in the oracle.
    decades: i32,
}

struct World {
    cell: Cell,
    /// The unknowns in the oracle's units, then the input.
    values: Vec<f64>,
    units: Vec<f64>,
    rows: Vec<(u32, Shape, bool)>,
    pinned: Vec<u32>,
    order: Vec<Entry>,
    reordered: bool,
}

/// One way for a row to hold: the lines that it takes, and its cost if it is not required.
type Way = (Vec<Line>, Cost);

fn random_sum(rng: &mut Rng, count: usize) -> Sum {
    let mut factors = vec![0.0; count];
    for _ in 0..rng.usize(1..=3) {
        factors[rng.usize(..count)] = rng.choice([1.0, 1.0, 1.0, -1.0, -1.0, -1.0, 2.0, -3.0, 0.5]).unwrap();
    }
    let constant = if rng.bool() { 5 * rng.i32(-2..=2) } else { rng.i32(-30..=30) };
    let line = Line { factors, constant: constant.into(), is_equation: rng.u8(..3) == 0 };
    Sum { line, shift: f64::from(rng.u8(..4) == 0), gearing: rng.u8(..10) == 0 }
}

fn near(a: f64, b: f64) -> bool {
    (a - b).abs() <= 1e-6 * a.abs().max(b.abs()).max(1.0)
}

fn plus(a: &Line, factor: f64, b: &Line) -> Line {
    let factors = a.factors.iter().zip(&b.factors).map(|(a, b)| a + factor * b).collect();
    Line { factors, constant: a.constant + factor * b.constant, is_equation: a.is_equation }
}

impl World {
    fn new(rng: &mut Rng, flavour: Flavour) -> Self {
        let (count, mut cell) = (rng.u32(2..=if flavour.cases { 4 } else { 7 }), Cell::default());
        let order = (0..count).map(|age| Entry::Stay(cell.add_slot(Slot::Unknown { age: age.into() }))).collect();
        cell.add_slot(Slot::Input);
        let values = (0..=count).map(|_| rng.i32(-20..=20).into()).collect();
        let units = (0..count).map(|_| 10f64.powi(rng.i32(-flavour.decades..=flavour.decades))).chain([1.0]).collect();
        Self { cell, values, units, rows: Vec::new(), pinned: Vec::new(), order, reordered: true }
    }

    fn count(&self) -> usize {
        self.values.len() - 1
    }

    fn line(&self, sum: &Sum) -> Line {
        let (mut line, input) = (sum.line.clone(), self.values[self.count()]);
        line.constant += sum.shift * input;
        line.factors.iter_mut().find(|factor| sum.gearing && **factor != 0.0).into_iter().for_each(|it| *it *= input);
        line
    }

    fn node(&self, expr: &mut Expr, sum: &Sum, scale: f64) -> NodeId {
        let mut total = expr.constant(sum.line.constant * scale);
        let factors = (0..).zip(sum.line.factors.iter().chain([&sum.shift])).filter(|(_, factor)| **factor != 0.0);
        for (position, (slot, factor)) in factors.enumerate() {
            let mut factor = expr.constant(factor * scale / self.units[slot as usize]);
            if sum.gearing && position == 0 {
                let input = expr.slot(self.count() as u32);
                factor = expr.binary(Binary::Mul, factor, input);
            }
            let value = expr.slot(slot);
            let term = expr.binary(Binary::Mul, factor, value);
            total = expr.binary(Binary::Add, total, term);
        }
        total
    }

    fn goal(&self, shape: &Shape, scale: f64) -> Goal {
        let compare = |expr: &mut Expr, node: NodeId, sum: &Sum| {
            let zero = expr.constant(0.0);
            expr.binary(if sum.line.is_equation { Binary::Eq } else { Binary::Le }, node, zero)
        };
        let test = |expr: &mut Expr, sum: &Sum| {
            let node = self.node(expr, sum, scale);
            compare(expr, node, sum)
        };
        let mut expr = Expr::default();
        match shape {
            Shape::Plain(sum) => test(&mut expr, sum),
            Shape::Minimize(sum) => {
                self.node(&mut expr, sum, scale);
                return Goal::Minimize(expr);
            }
            Shape::Combine(comparator, lines) => {
                let line = |(sum, weight): &(Sum, f64)| {
                    let mut expr = Expr::default();
                    test(&mut expr, sum);
                    (expr, *weight)
                };
                return Goal::Combine(*comparator, lines.iter().map(line).collect());
            }
            Shape::Either(a, b) => {
                let [a, b] = [a, b].map(|sum| test(&mut expr, sum));
                expr.binary(Binary::Or, a, b)
            }
            Shape::Abs(inner, rest) => {
                let [inner, other] = [inner, rest].map(|sum| self.node(&mut expr, sum, scale));
                let magnitude = expr.unary(Unary::Abs, inner);
                let total = expr.binary(Binary::Add, magnitude, other);
                compare(&mut expr, total, rest)
            }
            Shape::Extreme(op, a, b, rest) => {
                let [a, b, other] = [a, b, rest].map(|sum| self.node(&mut expr, sum, scale));
                let extreme = expr.binary(*op, a, b);
                let total = expr.binary(Binary::Sub, other, extreme);
                compare(&mut expr, total, rest)
            }
        };
        Goal::Holds(expr)
    }

    fn ways(&self, shape: &Shape, required: bool) -> Vec<Way> {
        let way = |region: Option<Line>, line: Line| match required {
            true => (region.into_iter().chain([line]).collect(), Cost::new()),
            false => (region.into_iter().collect(), vec![line.error(1.0)]),
        };
        match shape {
            Shape::Plain(sum) => vec![way(None, self.line(sum))],
            Shape::Minimize(sum) => vec![(Vec::new(), vec![vec![self.line(sum)]])],
            Shape::Combine(comparator, lines) => {
                let errors: Cost = lines.iter().map(|(sum, weight)| self.line(sum).error(*weight)).collect();
                vec![(Vec::new(), if *comparator == Comparator::WorstCase { vec![errors.concat()] } else { errors })]
            }
            Shape::Either(a, b) => {
                let cost = |constant| vec![vec![Line { constant, ..self.line(a).times(0.0) }]];
                let met = [a, b].map(|sum| (vec![self.line(sum)], cost(0.0)));
                met.into_iter().chain((!required).then(|| (Vec::new(), cost(1.0)))).collect()
            }
            Shape::Abs(inner, rest) => {
                let (inner, rest) = (self.line(inner), self.line(rest));
                [1.0, -1.0].map(|sign| way(Some(inner.times(-sign)), plus(&rest, sign, &inner))).into()
            }
            Shape::Extreme(op, a, b, rest) => {
                let (a, b, sign) = (self.line(a), self.line(b), if *op == Binary::Min { 1.0 } else { -1.0 });
                let taking =
                    |(own, other)| way(Some(plus(own, -1.0, other).times(sign)), plus(&self.line(rest), -1.0, own));
                [(&a, &b), (&b, &a)].map(taking).into()
            }
        }
    }

    fn required(&self) -> Vec<Entry> {
        let rows = self.rows.iter().filter(|row| row.2).map(|row| Entry::Row(row.0));
        rows.chain(self.pinned.iter().map(|&slot| Entry::Stay(slot))).collect()
    }

    /// The oracle's best answer over every combination of ways, with `last` as further costs.
    fn expected(&self, required: &[Entry], order: &[Entry], last: &[Cost]) -> Result<Answer, Refused> {
        let mut problems = vec![(Vec::new(), Vec::new())];
        for (position, entry) in required.iter().chain(order).enumerate() {
            let is_required = position < required.len();
            let shape = match *entry {
                Entry::Row(row) => self.rows.iter().find(|it| it.0 == row).unwrap().1.clone(),
                Entry::Stay(slot) => {
                    let line = Line::fixing(self.count(), slot as usize, self.values[slot as usize]);
                    Shape::Plain(Sum { line, shift: 0.0, gearing: false })
                }
            };
            let extend = |(lines, costs): &(Vec<Line>, Vec<Cost>), (more, cost): &Way| {
                ([&lines[..], more].concat(), costs.iter().chain((!is_required).then_some(cost)).cloned().collect())
            };
            let ways = self.ways(&shape, is_required);
            problems = problems.iter().flat_map(|problem| ways.iter().map(move |way| extend(problem, way))).collect();
        }
        let mut best: Result<Answer, Refused> = Err(Refused::Conflict);
        for (lines, costs) in problems {
            let key = |answer: &Answer| [&answer.costs[..], &answer.point].concat();
            let is_better = |ours: &Answer, theirs: &Answer| {
                key(ours).into_iter().zip(key(theirs)).find(|&(a, b)| !near(a, b)).is_some_and(|(a, b)| a < b)
            };
            match oracle::solve(self.count(), &lines, &[&costs[..], last].concat()) {
                Err(Refused::Unbounded) => return Err(Refused::Unbounded),
                Ok(answer) if best.as_ref().map_or(true, |best| is_better(&answer, best)) => best = Ok(answer),
                _ => {}
            }
        }
        best
    }

    fn add(&mut self, rng: &mut Rng, flavour: Flavour) {
        let branching =
            self.rows.iter().filter(|it| matches!(it.1, Shape::Either(..) | Shape::Abs(..) | Shape::Extreme(..)));
        let kind = if flavour.cases && branching.count() < 3 { rng.u8(6..15) } else { rng.u8(..10) };
        let [a, b, c] = [(); 3].map(|()| random_sum(rng, self.count()));
        let shape = match kind {
            // Whether a case is unbounded would depend on the earlier costs of the others.
            0 if !flavour.cases => Shape::Minimize(a),
            1 => {
                let comparator = if rng.bool() { Comparator::WeightedSum } else { Comparator::WorstCase };
                Shape::Combine(comparator, [a, b, c].map(|sum| (sum, rng.u8(1..=3).into())).into())
            }
            10 | 11 => Shape::Either(a, b),
            12 => Shape::Abs(a, b),
            13 | 14 => Shape::Extreme(if kind == 13 { Binary::Min } else { Binary::Max }, a, b, c),
            _ => Shape::Plain(a),
        };
        let required = kind > 1 && rng.u8(..5) < 3;
        let goal = self.goal(&shape, 10f64.powi(rng.i32(-flavour.decades..=flavour.decades)));
        let row = self.cell.add_row(Row { goal, required });
        self.rows.push((row, shape, required));
        if !required {
            self.order.insert(rng.usize(..=self.order.len() / 2), Entry::Row(row));
        }
    }

    fn remove(&mut self, position: usize) {
        let (row, ..) = self.rows.remove(position);
        self.cell.remove_row(row);
        self.reordered = true;
        self.order.retain(|&entry| entry != Entry::Row(row));
    }

    fn change(&mut self, rng: &mut Rng, flavour: Flavour) {
        let (slot, kind) = (rng.u32(..self.count() as u32), rng.u8(..12));
        match kind {
            0..4 => self.add(rng, flavour),
            4 if !self.rows.is_empty() => self.remove(rng.usize(..self.rows.len())),
            5 | 6 => {
                self.order.retain(|&entry| entry != Entry::Stay(slot));
                self.pinned.retain(|&other| other != slot);
                match rng.u8(..3) {
                    0 => self.pinned.push(slot),
                    _ => self.order.insert(rng.usize(..=self.order.len()), Entry::Stay(slot)),
                }
            }
            7 | 8 => *self.values.last_mut().unwrap() = rng.i32(-6..=6).into(),
            _ => self.values[slot as usize] = rng.i32(-40..=40).into(),
        }
        self.reordered |= kind < 7;
    }

    fn scaled_values(&self) -> Vec<f64> {
        self.values.iter().zip(&self.units).map(|(value, unit)| value * unit).collect()
    }

    /// Returns whether there was an answer.
    fn check_solve(&mut self) -> Result<bool, String> {
        let (expected, mut values) = (self.expected(&self.required(), &self.order, &[]), self.scaled_values());
        let reordered = std::mem::take(&mut self.reordered);
        let query = Query { values: &mut values, pinned: &self.pinned, order: &self.order, reordered };
        let outcome = self.cell.solve(query, &mut Unlimited);
        values.iter_mut().zip(&self.units).for_each(|(value, unit)| *value /= unit);
        match (&outcome, &expected) {
            (Ok(()), Ok(answer)) if answer.point.iter().zip(&values).all(|(&a, &b)| near(a, b)) => {
                // Round values keep later problems well within what the oracle can tell apart.
                self.values = values.into_iter().map(|value| (4.0 * value.clamp(-1e3, 1e3)).round() / 4.0).collect();
                Ok(true)
            }
            (Err(Refusal::Conflict(entries)), Err(Refused::Conflict)) if self.is_minimal(entries) => Ok(false),
            (Err(Refusal::Unsolved { reason, .. }), Err(Refused::Unbounded)) if reason.contains("unbounded") => {
                Ok(false)
            }
            _ => Err(format!("{outcome:?} with {values:?}, but expected {expected:?}")),
        }
    }

    fn is_minimal(&self, conflict: &[Entry]) -> bool {
        let clashes = |entries: &[Entry]| self.expected(entries, &[], &[]).is_err();
        let without = |position: usize| [&conflict[..position], &conflict[position + 1..]].concat();
        conflict.iter().all(|entry| self.required().contains(entry))
            && clashes(conflict)
            && !(0..conflict.len()).any(|position| clashes(&without(position)))
    }

    fn check_bounds(&mut self, slot: usize) -> Result<(), String> {
        let found = self.cell.bounds(slot as u32, &self.scaled_values(), &self.pinned, &mut Unlimited);
        let expected = [1.0, -1.0].map(|sign| {
            let cost = vec![vec![Line::fixing(self.count(), slot, 0.0).times(sign)]];
            self.expected(&self.required(), &[], &[cost]).map(|answer| answer.point[slot])
        });
        let agrees = |(found, expected): (&Option<f64>, &Result<f64, Refused>)| match (found, expected) {
            (Some(found), Ok(expected)) => near(found / self.units[slot], *expected),
            _ => found.is_none() && *expected == Err(Refused::Unbounded),
        };
        match &found {
            Ok(bounds) if bounds.iter().zip(&expected).all(agrees) => Ok(()),
            Err(Refusal::Conflict(_)) if expected[0] == Err(Refused::Conflict) => Ok(()),
            _ => Err(format!("the bounds of {slot} are {found:?}, but expected {expected:?}")),
        }
    }
}

fn check(seeds: u64, flavour: Flavour) {
    for_each_seed(seeds, |rng| {
        let mut world = World::new(rng, flavour);
        for _ in 0..30 {
            (0..rng.u8(1..=2)).for_each(|_| world.change(rng, flavour));
            let bounds = if rng.u8(..10) == 0 { world.check_bounds(rng.usize(..world.count())) } else { Ok(()) };
            match bounds.and_then(|()| world.check_solve()) {
                Ok(true) => {}
                Ok(false) => world.remove(world.rows.len() - 1),
                Err(why) => {
                    let World { values, rows, pinned, order, units, .. } = &world;
                    return Err(format!("{why}\nfrom {values:?} in {units:?}, {pinned:?} pinned, {order:?}\n{rows:?}"));
                }
            }
        }
        Ok(())
    });
}

#[test]
fn linear_rows_agree_with_the_oracle() {
    check(60, Flavour { cases: false, decades: 0 });
}

#[test]
fn the_scale_of_rows_and_variables_makes_no_difference() {
    check(60, Flavour { cases: false, decades: 9 });
}

#[test]
fn cases_agree_with_trying_them_all() {
    check(20, Flavour { cases: true, decades: 0 });
}
