//! The operations that are neither [`super::Unary`] nor [`super::Binary`], which travel as reserved calls.

use super::interval::Interval;
use super::operation::OfOne;
use super::{Expr, Node, NodeId, Variadic, elementary};

/// The numbers of [`Variadic::Call`] from here up stand for a [`Function`]. A host's own are lower.
const FIRST_RESERVED: u32 = 0xFFFF_0000;

macro_rules! functions {
    ($($(#[$doc:meta])* $name:ident $(=> $definition:expr)?,)*) => {
        /// An operation that the solver knows, on a row of operands. [`Expr::function`] adds one to an expression.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Function {
            $($(#[$doc])* $name,)*
        }

        impl Function {
            const ALL: &[Self] = &[$(Self::$name),*];

            /// For a function of one number.
            pub(crate) fn definition(self) -> Option<&'static OfOne> {
                match self {
                    $($(Self::$name => Some(&$definition),)?)*
                    _ => None,
                }
            }
        }
    };
}

functions! {
    Log10 => elementary::LOG10,
    Atan => elementary::ATAN,
    Sinh => elementary::SINH,
    Cosh => elementary::COSH,
    Tanh => elementary::TANH,
    Asinh => elementary::ASINH,
    Atanh => elementary::ATANH,
    /// The broken line through a table, continued straight past its ends. The operands are `x`, two or more `xs` that
    /// rise, and as many `ys`. Only `x` may be solved for.
    Interpolate,
    /// The second operand if the first is true, and else the third. Only the one that is chosen need be defined.
    Choose,
    /// Following the operands as indexes, from 0, visits each once and returns.
    Circuit,
    /// The operands are the starts and then the durations of tasks, no two of which run at once.
    NoOverlap,
    /// The operands are the starts, the durations and the uses of tasks, and a capacity that these never exceed.
    Cumulative,
    /// The first operand, as the whole of an objective that is searched for only as many seconds as the second. That
    /// one and any more are constants, and the rest are handed to [`crate::Host::not_proved`].
    Within,
}

impl Function {
    /// Whether it is solved over real numbers. The others need a finite search.
    pub fn is_real(self) -> bool {
        self.definition().is_some() || matches!(self, Self::Interpolate | Self::Choose)
    }

    /// The value, which is NaN outside the domain and for a wrong number of operands.
    pub fn apply(self, operands: &[f64]) -> f64 {
        match (self, operands) {
            (Self::Choose, &[1.0, chosen, _] | &[0.0, _, chosen]) => chosen,
            _ if operands.iter().any(|operand| operand.is_nan()) => f64::NAN,
            (_, &[x]) if let Some(definition) = self.definition() => (definition.value)(x),
            (Self::Interpolate, &[x, ref entries @ ..]) => Table::new(entries).map_or(f64::NAN, |table| table.at(x)),
            (Self::Within, &[objective, _, ..]) => objective,
            (Self::Circuit, next) => f64::from(is_circuit(next)),
            (Self::NoOverlap, _) if operands.len().is_multiple_of(2) => {
                let (starts, durations) = operands.split_at(operands.len() / 2);
                f64::from(fits(starts, durations, |_| 1.0, 1.0))
            }
            (Self::Cumulative, &[ref tasks @ .., capacity]) if tasks.len().is_multiple_of(3) => {
                let count = tasks.len() / 3;
                f64::from(fits(&tasks[..count], &tasks[count..2 * count], |task| tasks[2 * count + task], capacity))
            }
            _ => f64::NAN,
        }
    }
}

impl Variadic {
    /// The function that this stands for, if it is a reserved call.
    #[inline]
    pub fn function(&self) -> Option<Function> {
        let Self::Call(number) = self else { return None };
        Function::ALL.get(number.checked_sub(FIRST_RESERVED)? as usize).copied()
    }
}

impl Node {
    /// The function of this node and its operands, if [`Expr::function`] made it.
    #[inline]
    pub fn function(&self) -> Option<(Function, &[NodeId])> {
        let Self::Variadic(parts) = self else { return None };
        Some((parts.0.function()?, &parts.1))
    }

    pub(crate) fn calls_the_host(&self) -> bool {
        matches!(self, Self::Variadic(parts) if matches!(parts.0, Variadic::Call(..FIRST_RESERVED)))
    }

    /// Whether only a finite search can solve this node for its operands.
    pub(crate) fn needs_search(&self) -> bool {
        matches!(self, Self::Variadic(parts) if !parts.0.function().is_some_and(Function::is_real))
    }
}

impl Expr {
    pub fn function(&mut self, function: Function, operands: Vec<NodeId>) -> NodeId {
        self.variadic(Variadic::Call(FIRST_RESERVED + function as u32), operands)
    }
}

/// The points of a [`Function::Interpolate`].
#[derive(Clone, Copy)]
pub(crate) struct Table<'a> {
    pub xs: &'a [f64],
    pub ys: &'a [f64],
}

impl<'a> Table<'a> {
    /// `None` unless there are two points or more, from left to right.
    pub fn new(entries: &'a [f64]) -> Option<Self> {
        let (xs, ys) = entries.split_at(entries.len() / 2);
        (xs.len() >= 2 && xs.len() == ys.len() && xs.is_sorted_by(|a, b| a < b)).then_some(Self { xs, ys })
    }

    /// The straight piece that gives the value at `x`, by its first point.
    pub fn piece(self, x: f64) -> usize {
        self.xs[1..self.xs.len() - 1].partition_point(|&knot| knot <= x)
    }

    pub fn slope(self, piece: usize) -> f64 {
        (self.ys[piece + 1] - self.ys[piece]) / (self.xs[piece + 1] - self.xs[piece])
    }

    pub fn image(self, x: Interval) -> Interval {
        let knots = self.xs.iter().copied().filter(|&knot| x.contains(knot));
        // A level end has no value at infinity, and its knot gives the same.
        let values = knots.chain([x.low, x.high]).map(|x| self.at(x)).filter(|value| !value.is_nan());
        values.map(Interval::point).fold(Interval::EMPTY, Interval::join).padded()
    }

    /// Exact at the table's own points.
    pub fn at(self, x: f64) -> f64 {
        let piece = self.piece(x);
        let from = piece + usize::from(x >= self.xs[piece + 1]);
        self.ys[from] + (x - self.xs[from]) * self.slope(piece)
    }
}

fn is_circuit(next: &[f64]) -> bool {
    let step = |&at: &usize| Some(next[at]).filter(|to| to.fract() == 0.0 && (0.0..next.len() as f64).contains(to));
    let tour = std::iter::successors(Some(0), |at| step(at).map(|to| to as usize));
    next.is_empty() || tour.skip(1).take(next.len()).position(|at| at == 0) == Some(next.len() - 1)
}

/// Whether tasks never use more than the capacity. The use is greatest at some moment when one starts.
fn fits(starts: &[f64], durations: &[f64], use_of: impl Fn(usize) -> f64, capacity: f64) -> bool {
    let tasks = (0..starts.len()).filter(|&task| durations[task] > 0.0);
    let ends = |task| [(starts[task], use_of(task)), (starts[task] + durations[task], -use_of(task))];
    let mut changes: Vec<(f64, f64)> = tasks.flat_map(ends).collect();
    changes.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut used = 0.0;
    changes.chunk_by(|a, b| a.0 == b.0).all(|at_once| {
        used += at_once.iter().map(|change| change.1).sum::<f64>();
        used <= capacity
    })
}
