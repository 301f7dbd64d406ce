//! Proves that nonlinear rows clash, by narrowing the range of each slot until one is empty.
//!
//! A numeric method that finds no answer has shown nothing. This turns the common cases, such as a square that would
//! be negative or an arm that is too short, into conflicts with their causes.

use std::collections::BTreeSet;

use super::{Context, Entry, Goal, Row, Slot, Stop};
use crate::expr::{Binary, Expr, Node, TOLERANCE, Unary};

const MOST_ROUNDS: u64 = 40;

#[derive(Clone, Copy, PartialEq)]
struct Range(f64, f64);

const ANY: Range = Range(f64::NEG_INFINITY, f64::INFINITY);
const NOT_NEGATIVE: Range = Range(0.0, f64::INFINITY);

impl Range {
    /// The range of some results, with room for their rounding. Infinity less infinity could be anything.
    fn around<const N: usize>(values: [f64; N]) -> Self {
        if values.iter().any(|value| value.is_nan()) {
            return ANY;
        }
        let (low, high) = values.iter().fold((ANY.1, ANY.0), |(low, high), &it| (low.min(it), high.max(it)));
        Self(
            low.next_down().min(low * (1.0 - 1e-15 * low.signum())),
            high.next_up().max(high * (1.0 + 1e-15 * high.signum())),
        )
    }

    fn meet(self, other: Self) -> Self {
        Self(self.0.max(other.0), self.1.min(other.1))
    }

    fn is_empty(self) -> bool {
        self.0 > self.1
    }

    fn negated(self) -> Self {
        Self(-self.1, -self.0)
    }

    fn plus(self, other: Self) -> Self {
        Self::around([self.0 + other.0, self.1 + other.1])
    }

    fn minus(self, other: Self) -> Self {
        self.plus(other.negated())
    }

    fn times(self, other: Self) -> Self {
        let product = |a: f64, b: f64| if a == 0.0 || b == 0.0 { 0.0 } else { a * b };
        Self::around([
            product(self.0, other.0),
            product(self.0, other.1),
            product(self.1, other.0),
            product(self.1, other.1),
        ])
    }

    fn over(self, other: Self) -> Self {
        if other.0 > 0.0 || other.1 < 0.0 { self.times(other.through(f64::recip)) } else { ANY }
    }

    /// The image under a function that only rises or only falls.
    fn through(self, function: impl Fn(f64) -> f64) -> Self {
        Self::around([function(self.0), function(self.1)])
    }

    fn magnitude(self) -> Self {
        Self(self.0.max(-self.1).max(0.0), self.1.max(-self.0))
    }

    /// The part of this range whose magnitude lies in another.
    fn with_magnitude(self, magnitude: Self) -> Self {
        let [below, above] = [magnitude.negated(), magnitude].map(|side| self.meet(side));
        Self(if below.is_empty() { above.0 } else { below.0 }, if above.is_empty() { below.1 } else { above.1 })
    }

    fn square(self) -> Self {
        self.magnitude().through(|x| x * x)
    }

    fn root(self) -> Self {
        self.meet(NOT_NEGATIVE).through(f64::sqrt)
    }

    /// With the slack that a comparison is allowed.
    fn widened(self) -> Self {
        let slack = |end: f64| if end.is_finite() { TOLERANCE * end.abs() + 1e-13 } else { 0.0 };
        Self(self.0 - slack(self.0), self.1 + slack(self.1))
    }
}

/// The entries that it took to show that `entries` cannot all hold, if that can be shown.
pub fn refute(
    entries: &[Entry],
    slots: &[Slot],
    rows: &[Option<Row>],
    values: &[f64],
    context: &mut dyn Context,
) -> Result<Option<Vec<Entry>>, Stop> {
    let exactly = |value: f64| if value.is_nan() { ANY } else { Range(value, value) };
    let mut ranges: Vec<Range> =
        slots.iter().zip(values).map(|(slot, &it)| if *slot == Slot::Input { exactly(it) } else { ANY }).collect();
    // Each narrowing with the earlier ones that it drew on, and for each slot the last that narrowed it.
    let (mut events, mut last): (Vec<(Entry, Vec<usize>)>, _) = (Vec::new(), vec![None; slots.len()]);
    for &entry in entries {
        if let Entry::Stay(slot) = entry {
            (ranges[slot as usize], last[slot as usize]) = (exactly(values[slot as usize]), Some(events.len()));
            events.push((entry, Vec::new()));
        }
    }
    for round in 0..MOST_ROUNDS {
        context.tick(round)?;
        let known = events.len();
        for &entry in entries {
            let Entry::Row(row) = entry else { continue };
            let Some(Row { goal: Goal::Holds(expr), .. }) = &rows[row as usize] else { continue };
            let named = || {
                (0..).zip(expr.nodes()).filter_map(|(id, node)| {
                    if let Node::Slot(slot) = node { Some((id, *slot as usize)) } else { None }
                })
            };
            let causes = named().filter_map(|(_, slot)| last[slot]).collect();
            let Some(narrowed) = narrow(expr, &ranges) else {
                events.push((entry, causes));
                return Ok(Some(trace(&events)));
            };
            let mut has_narrowed = false;
            for (id, slot) in named() {
                let range = ranges[slot].meet(narrowed[id]);
                if range != ranges[slot] && !range.is_empty() {
                    (ranges[slot], last[slot], has_narrowed) = (range, Some(events.len()), true);
                }
            }
            events.extend(has_narrowed.then_some((entry, causes)));
        }
        if events.len() == known {
            break;
        }
    }
    Ok(None)
}

/// The entries behind the last event.
fn trace(events: &[(Entry, Vec<usize>)]) -> Vec<Entry> {
    let (mut waiting, mut entries) = (BTreeSet::from([events.len() - 1]), BTreeSet::new());
    while let Some(event) = waiting.pop_last() {
        entries.insert(events[event].0);
        waiting.extend(&events[event].1);
    }
    entries.into_iter().collect()
}

/// The range of each node where the expression is true, or `None` if it is nowhere.
fn narrow(expr: &Expr, slots: &[Range]) -> Option<Vec<Range>> {
    let mut ranges: Vec<Range> = Vec::with_capacity(expr.nodes().len());
    for node in expr.nodes() {
        ranges.push(forward(expr, node, &ranges, slots));
    }
    // Nothing follows for a node that only some alternative needs.
    let mut is_needed = vec![false; ranges.len()];
    is_needed[expr.root() as usize] = true;
    ranges[expr.root() as usize] = Range(1.0, 1.0);
    for (id, node) in expr.nodes().iter().enumerate().rev() {
        let (a, b) = match *node {
            Node::Unary(_, a) if is_needed[id] => (a as usize, a as usize),
            Node::Binary(_, a, b) if is_needed[id] => (a as usize, b as usize),
            _ => continue,
        };
        let Some(operands) = backward(expr, node, ranges[id], ranges[a], ranges[b]) else { continue };
        for (operand, range) in [a, b].into_iter().zip(operands) {
            (ranges[operand], is_needed[operand]) = (ranges[operand].meet(range), true);
            if ranges[operand].is_empty() {
                return None;
            }
        }
    }
    Some(ranges)
}

fn is_square(expr: &Expr, node: &Node) -> bool {
    match *node {
        Node::Binary(Binary::Mul, a, b) => a == b || expr.node(a) == expr.node(b),
        Node::Binary(Binary::Pow, _, b) => *expr.node(b) == Node::Const(2.0),
        _ => false,
    }
}

fn forward(expr: &Expr, node: &Node, ranges: &[Range], slots: &[Range]) -> Range {
    match *node {
        Node::Const(value) => Range(value, value),
        Node::Slot(slot) => slots[slot as usize],
        Node::Unary(op, a) => match (op, ranges[a as usize]) {
            (Unary::Neg, a) => a.negated(),
            (Unary::Abs, a) => a.magnitude(),
            (Unary::Sqrt, a) => a.root(),
            (Unary::Exp, a) => a.through(f64::exp),
            (Unary::Log, a) => a.meet(NOT_NEGATIVE).through(f64::ln),
            (_, a) if a.0 == a.1 => a.through(|x| op.apply(x)),
            (Unary::Sin | Unary::Cos, _) => Range(-1.0, 1.0),
            _ => ANY,
        },
        Node::Binary(op, a, b) => match (op, ranges[a as usize], ranges[b as usize]) {
            (_, a, _) if is_square(expr, node) => a.square(),
            (Binary::Add, a, b) => a.plus(b),
            (Binary::Sub, a, b) => a.minus(b),
            (Binary::Mul, a, b) => a.times(b),
            (Binary::Div, a, b) => a.over(b),
            (Binary::Hypot, a, b) => a.square().plus(b.square()).root(),
            (Binary::Pow, a, b) if a.0 > 0.0 => a.through(f64::ln).times(b).through(f64::exp).widened(),
            (Binary::Min, a, b) => Range(a.0.min(b.0), a.1.min(b.1)),
            (Binary::Max, a, b) => Range(a.0.max(b.0), a.1.max(b.1)),
            _ => ANY,
        },
        Node::Variadic(_) => ANY,
    }
}

/// What a node's range says of its operands.
fn backward(expr: &Expr, node: &Node, result: Range, a: Range, b: Range) -> Option<[Range; 2]> {
    let is_true = result == Range(1.0, 1.0);
    Some(match *node {
        _ if is_square(expr, node) => [a.with_magnitude(result.root()), ANY],
        Node::Unary(Unary::Neg, _) => [result.negated(), ANY],
        Node::Unary(Unary::Abs, _) => [a.with_magnitude(result), ANY],
        Node::Unary(Unary::Sqrt, _) => [result.meet(NOT_NEGATIVE).square(), ANY],
        Node::Unary(Unary::Exp, _) => [result.meet(NOT_NEGATIVE).through(f64::ln), ANY],
        Node::Unary(Unary::Log, _) => [result.through(f64::exp), ANY],
        Node::Binary(Binary::Add, ..) => [result.minus(b), result.minus(a)],
        Node::Binary(Binary::Sub, ..) => [result.plus(b), a.minus(result)],
        Node::Binary(Binary::Mul, ..) => [result.over(b), result.over(a)],
        Node::Binary(Binary::Div, ..) => [result.times(b), a.over(result)],
        Node::Binary(Binary::Hypot, ..) => {
            [(a, b), (b, a)].map(|(own, other)| own.with_magnitude(result.square().minus(other.square()).root()))
        }
        Node::Binary(Binary::Min, ..) => [Range(result.0, ANY.1); 2],
        Node::Binary(Binary::Max, ..) => [Range(ANY.0, result.1); 2],
        Node::Binary(Binary::Eq, ..) if is_true => [b.widened(), a.widened()],
        Node::Binary(Binary::Le | Binary::Lt, ..) if is_true => {
            [Range(ANY.0, b.widened().1), Range(a.widened().0, ANY.1)]
        }
        Node::Binary(Binary::And, ..) if is_true => [result; 2],
        _ => return None,
    })
}
