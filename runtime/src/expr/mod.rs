//! Arithmetic and logic over numbered slots, stored flat so that no walk recurses.
//!
//! Booleans are 0 and 1. An operation outside its domain gives NaN, and every operation passes NaN on, so one test of
//! the result guards the whole expression.

mod arithmetic;
mod elementary;
mod function;
pub(crate) mod interval;
mod limit;
mod logic;
mod operation;

use std::rc::Rc;

use smallvec::SmallVec;

pub(crate) use arithmetic::power_slope;
pub use function::Function;
pub(crate) use function::Table;
use operation::{OfOne, OfTwo};
pub(crate) use operation::{Operation, Shape};

/// Equalities and inequalities hold to this, relative to the size of their terms.
pub const TOLERANCE: f64 = 1e-9;

/// The position of a node in its [`Expr`].
pub type NodeId = u32;

/// Declares operations, each with its definition.
macro_rules! operations {
    ($(#[$about:meta])* $kind:ident($($operand:ident),*): $type:ty { $($(#[$doc:meta])* $name:ident => $definition:expr,)* }) => {
        $(#[$about])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum $kind {
            $($(#[$doc])* $name,)*
        }

        impl $kind {
            #[inline]
            pub(crate) fn definition(self) -> &'static $type {
                match self {
                    $(Self::$name => &$definition,)*
                }
            }

            operations!(@apply ($($operand),*) $($name => $definition,)*);
        }
    };
    (@apply ($x:ident) $($name:ident => $definition:expr,)*) => {
        #[inline]
        pub fn apply(self, $x: f64) -> f64 {
            match self {
                $(Self::$name => (const { $definition.value })($x),)*
            }
        }
    };
    (@apply ($a:ident, $b:ident) $($name:ident => $definition:expr,)*) => {
        /// Comparisons are exact here; [`Expr::holds`] allows for rounding.
        #[inline(always)]
        pub fn apply(self, $a: f64, $b: f64) -> f64 {
            match self {
                $(Self::$name => (const { $definition.value })($a, $b),)*
            }
        }
    };
}

operations! {
    /// An operation on one number.
    Unary(x): OfOne {
        Neg => arithmetic::NEG,
        Abs => arithmetic::ABS,
        Sqrt => elementary::SQRT,
        Exp => elementary::EXP,
        Log => elementary::LOG,
        Sin => elementary::SIN,
        Cos => elementary::COS,
        Tan => elementary::TAN,
        Floor => arithmetic::FLOOR,
        Ceil => arithmetic::CEIL,
        Round => arithmetic::ROUND,
        Not => logic::NOT,
        /// The operand, or NaN if it is 0. Guards a formula that was solved for one of its slots.
        NonZero => arithmetic::NON_ZERO,
        /// The operand, or NaN if it is negative. Likewise a guard.
        NonNegative => arithmetic::NON_NEGATIVE,
    }
}

operations! {
    /// An operation on two numbers.
    Binary(a, b): OfTwo {
        Add => arithmetic::ADD,
        Sub => arithmetic::SUB,
        Mul => arithmetic::MUL,
        Div => arithmetic::DIV,
        /// Floored, so the result has the sign of the divisor.
        Mod => arithmetic::MOD,
        Pow => arithmetic::POW,
        Atan2 => elementary::ATAN2,
        Hypot => elementary::HYPOT,
        Min => arithmetic::MIN,
        Max => arithmetic::MAX,
        Eq => logic::EQ,
        Ne => logic::NE,
        Lt => logic::LT,
        Le => logic::LE,
        And => logic::AND,
        Or => logic::OR,
    }
}

/// An operation on a row of numbers. These belong to finite domains.
#[derive(Clone, Debug, PartialEq)]
pub enum Variadic {
    /// No two operands are equal.
    AllDifferent,
    /// The one operand is a whole number from the first to the second, both included.
    InRange(f64, f64),
    /// The operands equal one of these rows, which are laid end to end. With one operand this is a list of values, and
    /// their order is the domain's order.
    InTable(Rc<[f64]>),
    /// The first operand picks one of the others, counting from 0, or from the end if negative. NaN if there is none.
    Element,
    /// A pure function that only the host can run, by its number. Numbers from `0xFFFF_0000` up are a [`Function`].
    Call(u32),
}

/// One operation. Its operands stand earlier in the same [`Expr`], and may be shared.
#[derive(Clone, Debug, PartialEq)]
pub enum Node {
    Const(f64),
    Slot(u32),
    Unary(Unary, NodeId),
    Binary(Binary, NodeId, NodeId),
    Variadic(Box<(Variadic, Vec<NodeId>)>),
}

impl Node {
    /// The same operation on other nodes.
    pub(crate) fn with_operands(&self, mut rename: impl FnMut(NodeId) -> NodeId) -> Self {
        match self {
            Self::Const(_) | Self::Slot(_) => self.clone(),
            Self::Unary(op, a) => Self::Unary(*op, rename(*a)),
            Self::Binary(op, a, b) => Self::Binary(*op, rename(*a), rename(*b)),
            Self::Variadic(parts) => {
                Self::Variadic(Box::new((parts.0.clone(), parts.1.iter().map(|&id| rename(id)).collect())))
            }
        }
    }

    pub(crate) fn operands(&self) -> impl Iterator<Item = NodeId> {
        let (pair, more) = match self {
            Self::Const(_) | Self::Slot(_) => ([None, None], &[][..]),
            Self::Unary(_, a) => ([Some(*a), None], &[][..]),
            Self::Binary(_, a, b) => ([Some(*a), Some(*b)], &[][..]),
            Self::Variadic(parts) => ([None, None], &parts.1[..]),
        };
        pair.into_iter().flatten().chain(more.iter().copied())
    }
}

/// An expression: operands before their users, and the result last.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Expr {
    nodes: Vec<Node>,
}

impl Expr {
    pub fn with_capacity(nodes: usize) -> Self {
        Self { nodes: Vec::with_capacity(nodes) }
    }

    /// The same expression over other slot numbers.
    pub(crate) fn renumbered(&self, slots: &[u32]) -> Self {
        let renumber = |node: &Node| match node {
            Node::Slot(slot) => Node::Slot(slots[*slot as usize]),
            other => other.clone(),
        };
        Self { nodes: self.nodes.iter().map(renumber).collect() }
    }

    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    pub fn node(&self, id: NodeId) -> &Node {
        &self.nodes[id as usize]
    }

    pub fn root(&self) -> NodeId {
        self.nodes.len() as NodeId - 1
    }

    pub fn push(&mut self, node: Node) -> NodeId {
        self.nodes.push(node);
        self.root()
    }

    pub fn constant(&mut self, value: f64) -> NodeId {
        self.push(Node::Const(value))
    }

    pub fn slot(&mut self, slot: u32) -> NodeId {
        self.push(Node::Slot(slot))
    }

    pub fn unary(&mut self, op: Unary, operand: NodeId) -> NodeId {
        self.push(Node::Unary(op, operand))
    }

    pub fn binary(&mut self, op: Binary, left: NodeId, right: NodeId) -> NodeId {
        self.push(Node::Binary(op, left, right))
    }

    pub fn variadic(&mut self, op: Variadic, operands: Vec<NodeId>) -> NodeId {
        self.push(Node::Variadic(Box::new((op, operands))))
    }

    /// Fills `values` with the value of every node and returns the last. A call of the host gives NaN.
    pub fn evaluate(&self, values: &mut Vec<f64>, slot: impl FnMut(u32) -> f64) -> f64 {
        self.evaluate_calling(values, slot, |_, _| f64::NAN)
    }

    /// As [`Expr::evaluate`], with `call` to run the host's functions.
    pub fn evaluate_calling(
        &self,
        values: &mut Vec<f64>,
        mut slot: impl FnMut(u32) -> f64,
        mut call: impl FnMut(u32, &[f64]) -> f64,
    ) -> f64 {
        #[inline(never)]
        fn of_many(
            (op, ids): &(Variadic, Vec<NodeId>),
            values: &[f64],
            call: &mut impl FnMut(u32, &[f64]) -> f64,
        ) -> f64 {
            let operands = ids.iter().map(|&id| values[id as usize]);
            match op.function() {
                Some(function) => function.apply(&operands.collect::<SmallVec<[f64; 16]>>()),
                None => apply_variadic(op, operands.collect(), call),
            }
        }
        values.resize(self.nodes.len(), 0.0);
        let (values, mut value) = (&mut values[..], f64::NAN);
        for (position, node) in self.nodes.iter().enumerate() {
            value = match *node {
                Node::Const(constant) => constant,
                Node::Slot(index) => slot(index),
                Node::Unary(op, a) => op.apply(values[a as usize]),
                Node::Binary(op, a, b) => op.apply(values[a as usize], values[b as usize]),
                Node::Variadic(ref parts) => of_many(parts, values, &mut call),
            };
            values[position] = value;
        }
        value
    }

    /// As `==`, but tells 0 from -0.
    pub(crate) fn is_identical(&self, other: &Self) -> bool {
        let is_same = |pair: (&Node, &Node)| match pair {
            (Node::Const(own), Node::Const(its)) => own.to_bits() == its.to_bits(),
            (own, its) => own == its,
        };
        self.nodes.len() == other.nodes.len() && self.nodes.iter().zip(&other.nodes).all(is_same)
    }

    /// Whether this boolean expression is true, given the `values` that [`Expr::evaluate`] left. An `==` or `<=` that
    /// stands at the top, or under `and` and `or` alone, holds to [`TOLERANCE`]. A removable 0/0 counts as its limit.
    pub fn holds(&self, values: &[f64]) -> bool {
        match values.last() {
            Some(1.0) => true,
            Some(last) if last.is_nan() && self.has_a_hole(values) => {
                let mut filled = values.to_vec();
                self.fill_holes(&mut filled) == 1.0 || self.nearly_holds(&filled)
            }
            _ => self.nearly_holds(values),
        }
    }

    pub(crate) fn nearly_holds(&self, values: &[f64]) -> bool {
        let mut sizes: SmallVec<[f64; 32]> = SmallVec::with_capacity(values.len());
        let mut truths: SmallVec<[bool; 32]> = SmallVec::with_capacity(values.len());
        for (node, &value) in self.nodes.iter().zip(values) {
            let mut truth = value == 1.0;
            if let Node::Binary(op, a, b) = *node {
                let (a, b) = (a as usize, b as usize);
                let is_meant = |side: usize| values[side].abs() < 1e-10 && self.is_no_rounding(side as NodeId, values);
                let is_tiny = matches!(op, Binary::Eq | Binary::Le)
                    && values[a] != 0.0
                    && values[b] != 0.0
                    && (is_meant(a) || is_meant(b));
                let floor = if is_tiny { 1e-3 * values[a].abs().min(values[b].abs()) } else { 1.0 }.min(ROUNDING_FLOOR);
                let slack = TOLERANCE * sizes[a].max(sizes[b]).min(f64::MAX) + floor;
                match op {
                    Binary::Eq => truth |= (values[a] - values[b]).abs() <= slack,
                    Binary::Le => truth |= values[a] - values[b] <= slack,
                    Binary::And => truth = truths[a] && truths[b],
                    Binary::Or => truth = truths[a] || truths[b],
                    _ => {}
                }
            }
            let size = match (node.operation(), node.function()) {
                (Some((operation, ids)), _) => {
                    operation.size(value, ids.map(|id| values[id as usize]), ids.map(|id| sizes[id as usize]))
                }
                (_, Some((Function::Choose, &[test, a, b]))) => {
                    sizes[if values[test as usize] == 1.0 { a } else { b } as usize]
                }
                (_, Some((Function::Interpolate, ids))) => {
                    let ys = ids[ids.len().div_ceil(2)..].iter().map(|&id| values[id as usize].abs());
                    ys.filter(|&y| y > 0.0).reduce(f64::min).unwrap_or(0.0).max(value.abs())
                }
                _ => value.abs(),
            };
            sizes.push(if size.is_finite() { size } else { value.abs() });
            truths.push(truth);
        }
        truths.last() == Some(&true)
    }

    /// Whether a value, however small, cannot be what rounding left of 0: it is a literal, or a product or a quotient
    /// of literals and of slots that are above the floor. Only a few factors are looked at.
    fn is_no_rounding(&self, node: NodeId, values: &[f64]) -> bool {
        let mut waiting: SmallVec<[NodeId; 8]> = smallvec::smallvec![node];
        for _ in 0..16 {
            let Some(id) = waiting.pop() else { return true };
            match *self.node(id) {
                Node::Const(_) => {}
                Node::Binary(Binary::Mul | Binary::Div, a, b) => waiting.extend([a, b]),
                Node::Binary(Binary::Pow, a, _) => waiting.push(a),
                _ if values[id as usize].abs() > 1e3 * ROUNDING_FLOOR => {}
                _ => break,
            }
        }
        false
    }

    /// How far this boolean expression is from true: the gap of an `==`, the overshoot of a `<=`, else 0 or 1.
    pub fn error(&self, values: &[f64]) -> f64 {
        match *self.node(self.root()) {
            _ if self.holds(values) => 0.0,
            Node::Binary(Binary::Eq | Binary::Le, a, b) => (values[a as usize] - values[b as usize]).abs(),
            _ => 1.0,
        }
    }
}

/// What is left of a difference of everyday numbers that should be 0, where there is no term to measure it against.
pub const ROUNDING_FLOOR: f64 = 1e-13;

pub(crate) fn apply_variadic(op: &Variadic, mut operands: Vec<f64>, call: &mut impl FnMut(u32, &[f64]) -> f64) -> f64 {
    match op {
        _ if let Some(function) = op.function() => function.apply(&operands),
        Variadic::Element => {
            let count = (operands.len() - 1) as f64;
            let index = if operands[0] < 0.0 { operands[0] + count } else { operands[0] };
            let exists = index.fract() == 0.0 && (0.0..count).contains(&index);
            if exists { operands[index as usize + 1] } else { f64::NAN }
        }
        _ if operands.iter().any(|x| x.is_nan()) => f64::NAN,
        Variadic::AllDifferent => {
            operands.sort_by(f64::total_cmp);
            f64::from(operands.windows(2).all(|pair| pair[0] != pair[1]))
        }
        Variadic::InRange(low, high) => f64::from(operands[0].fract() == 0.0 && (*low..=*high).contains(&operands[0])),
        Variadic::InTable(rows) => f64::from(rows.chunks(operands.len().max(1)).any(|row| row == operands)),
        Variadic::Call(function) => call(*function, &operands),
    }
}
