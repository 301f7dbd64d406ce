//! Where each operation jumps or bends, as gaps that `advance` can follow.

use holdfast_compiler::bytecode::tree::CompareOp;
use holdfast_compiler::bytecode::{Builtin, Intrinsic};
use holdfast_runtime::expr::{Binary, Expr, Function, Node, Unary};
use holdfast_runtime::motion::Gap;

use crate::memory::{Value, View};
use crate::world::{NEAR, round_to};

/// Notes the gaps of operations. Each notes as many whatever its numbers, so that two looks can be laid side by side.
/// A `source` tells one operation from others.
pub struct Edges<'a> {
    gaps: &'a mut Vec<Gap>,
    /// The equalities whose sides have just met, which no number may show, each with how far apart they can be.
    meetings: &'a [(usize, f64)],
}

impl<'a> Edges<'a> {
    pub fn new(gaps: &'a mut Vec<Gap>, meetings: &'a [(usize, f64)]) -> Self {
        Self { gaps, meetings }
    }

    /// Gives whether the comparison counts as true.
    pub(super) fn comparison(&mut self, source: usize, op: CompareOp, sides: [Value; 2], holds: bool) -> bool {
        let Some(left) = sides[0].as_number() else { return holds };
        match (op, sides[1].as_number()) {
            (CompareOp::In, _) => return self.membership(source, left, sides[1]) || holds,
            (_, None) => {}
            (CompareOp::Eq, Some(right)) => return self.equality(source, left, right) || holds,
            (CompareOp::Ne, Some(right)) => return !self.equality(source, left, right) && holds,
            (_, Some(right)) => {
                let is_above = holds == matches!(op, CompareOp::Gt | CompareOp::Ge);
                self.gaps.push(Gap::new(source, left, right).leaning(is_above));
            }
        }
        holds
    }

    /// Gives whether the sides have just met.
    fn equality(&mut self, source: usize, left: f64, right: f64) -> bool {
        self.gaps.push(Gap::of_equality(source, left, right));
        self.meetings.iter().any(|&(met, apart)| met == source && (left - right).abs() <= apart)
    }

    /// It is an equality with the nearest member, until another is nearer.
    fn membership(&mut self, source: usize, item: f64, collection: Value) -> bool {
        let members: Vec<f64> = match collection.view() {
            View::List(list) => list.values().filter_map(Value::as_number).collect(),
            View::Map(map) => map.keys().into_iter().filter_map(Value::as_number).collect(),
            View::Range(range) => {
                let middle = item.round().min(range.limit() - 1.0).max(range.start);
                [middle - 1.0, middle, middle + 1.0].into_iter().filter(|&it| range.contains(it)).collect()
            }
            _ => Vec::new(),
        };
        let members = || members.iter().copied();
        let Some(nearest) = members().min_by(|a, b| (a - item).abs().total_cmp(&(b - item).abs())) else {
            return false;
        };
        let below = members().filter(|&it| it < nearest).fold(f64::NEG_INFINITY, f64::max);
        let above = members().filter(|&it| it > nearest).fold(f64::INFINITY, f64::min);
        self.gaps.extend(Gap::of_piece(source, item, [below, above].map(|other| other.midpoint(nearest))));
        self.equality(source, item, nearest)
    }

    pub(super) fn index(&mut self, source: usize, index: Value) {
        if let Some(index) = index.as_number().filter(|index| index.fract() == 0.0) {
            self.gaps.extend(Gap::of_piece(source, index, [index - 0.5, index + 0.5]));
        }
    }

    pub(super) fn remainder(&mut self, source: usize, dividend: f64, divisor: f64) {
        let whole = ((dividend - Binary::Mod.apply(dividend, divisor)) / divisor).round();
        self.gaps.extend(Gap::of_piece(source, dividend / divisor, [whole, whole + 1.0]));
    }

    /// The items of a list may also stand as arguments of their own.
    pub(super) fn call(&mut self, source: usize, callee: Value, arguments: &[Value]) {
        use Builtin::*;
        match callee.view() {
            View::Builtin(builtin @ (Floor | Ceil | Round | Abs | Min | Max | Near)) => {
                self.builtin(source, builtin, &numbers_in(arguments));
            }
            View::Intrinsic(Intrinsic::Interpolate) => self.table(source, &numbers_in(arguments)),
            View::Intrinsic(Intrinsic::Sign) => {
                self.gaps.extend(numbers_in(arguments).into_iter().map(|x| Gap::new(source, x, 0.0).leaning(x > 0.0)));
            }
            View::Intrinsic(Intrinsic::Clamp) => {
                if let [x, low, high] = numbers_in(arguments)[..] {
                    self.gaps.extend([low, high].map(|limit| Gap::of_corner(source, x, limit)));
                }
            }
            _ => {}
        }
    }

    fn builtin(&mut self, source: usize, builtin: Builtin, numbers: &[f64]) {
        match (builtin, numbers) {
            (Builtin::Floor, &[x]) => self.gaps.extend(Gap::of_tread(source, x, x.floor())),
            (Builtin::Ceil, &[x]) => self.gaps.extend(Gap::of_tread(source, x, x.ceil() - 1.0)),
            (Builtin::Round, &[x]) => self.gaps.extend(Gap::of_tread(source, x, x.round() - 0.5)),
            (Builtin::Round, &[x, digits]) => {
                let digits = digits.clamp(-300.0, 300.0) as i32;
                let scale = 10f64.powi(digits);
                self.gaps.extend(Gap::of_tread(source, x * scale, (round_to(x, digits) * scale).round() - 0.5));
            }
            (Builtin::Abs, &[x]) => self.gaps.push(Gap::of_corner(source, x, 0.0)),
            (Builtin::Min | Builtin::Max, &[mut best, ref others @ ..]) => {
                for &other in others {
                    self.gaps.push(Gap::of_corner(source, best, other));
                    best = if builtin == Builtin::Min { best.min(other) } else { best.max(other) };
                }
            }
            (Builtin::Near, &[a, b]) => {
                let room = NEAR * a.abs().max(b.abs()).max(1.0);
                self.gaps.extend([b - room, b + room].map(|limit| Gap::new(source, a, limit)));
            }
            _ => {}
        }
    }

    /// The numbers are `x` and the entries of both lists. The line runs straight on through its first and last points.
    fn table(&mut self, source: usize, numbers: &[f64]) {
        let Some(corners) = numbers.get(2..numbers.len() / 2) else { return };
        let passed = corners.partition_point(|&corner| corner <= numbers[0]);
        let low = corners[..passed].last().copied().unwrap_or(f64::NEG_INFINITY);
        let high = corners.get(passed).copied().unwrap_or(f64::INFINITY);
        self.gaps.extend(Gap::of_piece(source, numbers[0], [low, high]));
    }

    /// For one of the solver's expressions, given the value of each of its nodes.
    pub fn expression(&mut self, expr: &Expr, values: &[f64]) {
        let value = |node: &u32| values[*node as usize];
        for (source, node) in expr.nodes().iter().enumerate() {
            match node {
                Node::Unary(_, x) if let Some(it) = builtin_in(node) => self.builtin(source, it, &[value(x)]),
                Node::Binary(_, a, b) if let Some(it) = builtin_in(node) => {
                    self.builtin(source, it, &[a, b].map(value))
                }
                Node::Binary(_, a, b) if is_a_test(expr, source) => {
                    self.gaps.push(Gap::of_corner(source, value(a), value(b)));
                }
                Node::Binary(Binary::Mod, a, b) => self.remainder(source, value(a), value(b)),
                _ if let Some((Function::Interpolate, operands)) = node.function() => {
                    self.table(source, &operands.iter().map(value).collect::<Vec<_>>());
                }
                _ => {}
            }
        }
    }

    /// Whether [`Edges::expression`] notes anything.
    pub fn are_in(expr: &Expr) -> bool {
        expr.nodes().iter().enumerate().any(|(index, node)| {
            builtin_in(node).is_some()
                || is_a_test(expr, index)
                || matches!(node, Node::Binary(Binary::Mod, ..))
                || matches!(node.function(), Some((Function::Interpolate, _)))
        })
    }
}

/// A comparison within a line. A solve may hold its sides together, so it is followed as a corner, which may be rough.
fn is_a_test(expr: &Expr, index: usize) -> bool {
    index + 1 < expr.nodes().len() && matches!(expr.nodes()[index], Node::Binary(Binary::Lt | Binary::Le, ..))
}

/// The built-in that a node stands for, if it is one with edges.
fn builtin_in(node: &Node) -> Option<Builtin> {
    Some(match node {
        Node::Unary(Unary::Floor, _) => Builtin::Floor,
        Node::Unary(Unary::Ceil, _) => Builtin::Ceil,
        Node::Unary(Unary::Round, _) => Builtin::Round,
        Node::Unary(Unary::Abs, _) => Builtin::Abs,
        Node::Binary(Binary::Min, ..) => Builtin::Min,
        Node::Binary(Binary::Max, ..) => Builtin::Max,
        _ => return None,
    })
}

/// The numbers among the arguments, and in their lists and ranges, end to end.
fn numbers_in(arguments: &[Value]) -> Vec<f64> {
    let mut numbers = Vec::new();
    for &argument in arguments {
        match argument.view() {
            View::List(list) => numbers.extend(list.values().filter_map(Value::as_number)),
            // The extremes of a range alone have no corner, and it may be very long.
            View::Range(range) if arguments.len() > 1 => {
                numbers.extend((0..range.len()).map(|offset| range.start + offset as f64));
            }
            _ => numbers.extend(argument.as_number()),
        }
    }
    numbers
}
