//! Arithmetic and logic over numbered slots, stored flat so that no walk recurses.
//!
//! Booleans are 0 and 1. An operation outside its domain gives NaN, and every operation passes NaN on, so one test of
//! the result guards the whole expression.

use std::rc::Rc;

/// Equalities and inequalities hold to this, relative to the size of their terms.
pub const TOLERANCE: f64 = 1e-9;

/// The position of a node in its [`Expr`].
pub type NodeId = u32;

/// An operation on one number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    Neg,
    Abs,
    Sqrt,
    Exp,
    Log,
    Sin,
    Cos,
    Tan,
    Floor,
    Ceil,
    Round,
    Not,
    /// The operand, or NaN if it is 0. Guards a formula that was solved for one of its slots.
    NonZero,
    /// The operand, or NaN if it is negative. Likewise a guard.
    NonNegative,
}

impl Unary {
    #[inline]
    pub fn apply(self, x: f64) -> f64 {
        match self {
            Self::Neg => -x,
            Self::Abs => x.abs(),
            Self::Sqrt => x.sqrt(),
            Self::Exp => finite(x.exp()),
            Self::Log => finite(x.ln()),
            Self::Sin => x.sin(),
            Self::Cos => x.cos(),
            Self::Tan => x.tan(),
            Self::Floor => x.floor(),
            Self::Ceil => x.ceil(),
            Self::Round => x.round(),
            Self::Not => 1.0 - x,
            Self::NonZero if x == 0.0 => f64::NAN,
            Self::NonNegative if x < 0.0 => f64::NAN,
            Self::NonZero | Self::NonNegative => x,
        }
    }
}

/// An operation on two numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    Sub,
    Mul,
    Div,
    /// Floored, so the result has the sign of the divisor.
    Mod,
    Pow,
    Atan2,
    Hypot,
    Min,
    Max,
    Eq,
    Ne,
    Lt,
    Le,
    And,
    Or,
}

impl Binary {
    /// Comparisons are exact here; [`Expr::holds`] allows for rounding.
    #[inline]
    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Sub => a - b,
            Self::Mul => a * b,
            Self::Div if b == 0.0 => f64::NAN,
            Self::Div => a / b,
            // A side that is undefined does not matter once the other has decided.
            Self::Or if a == 1.0 || b == 1.0 => 1.0,
            Self::And if a == 0.0 || b == 0.0 => 0.0,
            _ if a.is_nan() || b.is_nan() => f64::NAN,
            Self::Mod => {
                let rest = a % b;
                if rest != 0.0 && (rest < 0.0) != (b < 0.0) { rest + b } else { rest }
            }
            Self::Pow => finite(a.powf(b)),
            Self::Atan2 => a.atan2(b),
            Self::Hypot => a.hypot(b),
            Self::Min | Self::And => a.min(b),
            Self::Max | Self::Or => a.max(b),
            Self::Eq => f64::from(a == b),
            Self::Ne => f64::from(a != b),
            Self::Lt => f64::from(a < b),
            Self::Le => f64::from(a <= b),
        }
    }
}

fn finite(x: f64) -> f64 {
    if x.is_finite() { x } else { f64::NAN }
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
    /// A pure function that only the host can run, by its number.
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

    /// Fills `values` with the value of every node and returns the last. A [`Variadic::Call`] gives NaN.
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
        values.clear();
        let mut value = f64::NAN;
        for node in &self.nodes {
            value = match node {
                Node::Const(constant) => *constant,
                Node::Slot(index) => slot(*index),
                Node::Unary(op, a) => op.apply(values[*a as usize]),
                Node::Binary(op, a, b) => op.apply(values[*a as usize], values[*b as usize]),
                Node::Variadic(parts) => {
                    let operands: Vec<f64> = parts.1.iter().map(|&id| values[id as usize]).collect();
                    apply_variadic(&parts.0, operands, &mut call)
                }
            };
            values.push(value);
        }
        value
    }

    /// Whether this boolean expression is true, given the `values` that [`Expr::evaluate`] left. An `==` or `<=` that
    /// stands at the top, or under `and` and `or` alone, holds to [`TOLERANCE`].
    pub fn holds(&self, values: &[f64]) -> bool {
        if values.last() == Some(&1.0) {
            return true;
        }
        let mut sizes: Vec<f64> = Vec::with_capacity(values.len());
        let mut truths: Vec<bool> = Vec::with_capacity(values.len());
        for (node, &value) in self.nodes.iter().zip(values) {
            let (mut size, mut truth) = (value.abs(), value == 1.0);
            match *node {
                Node::Unary(Unary::Neg | Unary::Abs, a) => size = sizes[a as usize],
                // These pass through 0 where their operand does not, so they inherit its rounding.
                Node::Unary(Unary::Sin | Unary::Cos | Unary::Tan | Unary::Log, _) => size = size.max(1.0),
                Node::Binary(op, a, b) => {
                    let (a, b) = (a as usize, b as usize);
                    let larger = sizes[a].max(sizes[b]);
                    let slack = TOLERANCE * larger.min(f64::MAX) + ROUNDING_FLOOR;
                    match op {
                        Binary::Add | Binary::Sub | Binary::Hypot => size = size.max(larger),
                        Binary::Mul => size = (sizes[a] * values[b].abs()).max(sizes[b] * values[a].abs()),
                        Binary::Div => size = sizes[a] / values[b].abs(),
                        Binary::Eq => truth |= (values[a] - values[b]).abs() <= slack,
                        Binary::Le => truth |= values[a] - values[b] <= slack,
                        Binary::And => truth = truths[a] && truths[b],
                        Binary::Or => truth = truths[a] || truths[b],
                        _ => {}
                    }
                }
                _ => {}
            }
            sizes.push(size);
            truths.push(truth);
        }
        truths.last() == Some(&true)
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
