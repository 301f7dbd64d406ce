//! How near one trial has come to a goal.

use std::cmp::Ordering;

use holdfast_runtime::Comparator;
use holdfast_runtime::expr::{Binary, Expr, Node};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Form {
    Equal,
    AtMost,
    /// Anything else, which is off by 0 or 1.
    Test,
}

/// One relation, at the values of a trial.
#[derive(Clone, Copy, Debug)]
pub(super) struct Line {
    pub form: Form,
    pub left: f64,
    pub right: f64,
    /// To the tolerance of the language.
    pub holds: bool,
}

impl Line {
    pub fn test(holds: bool) -> Self {
        Self { form: Form::Test, left: f64::from(!holds), right: 0.0, holds }
    }

    pub fn equation(left: f64, right: f64) -> Self {
        let mut expr = Expr::default();
        let (a, b) = (expr.constant(left), expr.constant(right));
        expr.binary(Binary::Eq, a, b);
        Self::of(&expr, |_| f64::NAN)
    }

    pub fn of(expr: &Expr, slot: impl FnMut(u32) -> f64) -> Self {
        let mut values = Vec::new();
        expr.evaluate(&mut values, slot);
        let holds = expr.holds(&values);
        let (form, left, right) = match *expr.node(expr.root()) {
            Node::Binary(Binary::Eq, left, right) => (Form::Equal, left, right),
            Node::Binary(Binary::Le | Binary::Lt, left, right) => (Form::AtMost, left, right),
            _ => return Self::test(holds),
        };
        Self { form, left: values[left as usize], right: values[right as usize], holds }
    }

    pub fn gap(self) -> f64 {
        self.left - self.right
    }

    pub fn error(self) -> f64 {
        if self.form == Form::Equal { self.gap().abs() } else { self.gap().max(0.0) }
    }

    /// As `holds`, but an inequality gets no tolerance, so that a search does not settle just past it.
    pub fn is_met(self) -> bool {
        self.holds && (self.form == Form::Equal || self.gap() <= 0.0)
    }
}

/// One preference or objective.
#[derive(Clone, Debug)]
pub(super) enum Level {
    Line(Line),
    Objective(f64),
    Shared(Comparator, Vec<(Line, f64)>),
}

impl Level {
    pub fn cost(&self) -> f64 {
        let Self::Shared(comparator, lines) = self else {
            return if let Self::Line(line) = self { line.error() } else { self.numbers()[0] };
        };
        let errors = lines.iter().map(|(line, weight)| (line.error(), weight));
        match comparator {
            Comparator::LeastSquares => errors.map(|(error, weight)| weight * error * error).sum(),
            Comparator::WeightedSum => errors.map(|(error, weight)| weight * error).sum(),
            Comparator::WorstCase => errors.map(|(error, weight)| weight * error).fold(0.0, f64::max),
        }
    }

    fn numbers(&self) -> Vec<f64> {
        match self {
            Self::Line(line) => vec![line.left, line.right],
            Self::Objective(value) => vec![*value],
            Self::Shared(_, lines) => lines.iter().flat_map(|(line, _)| [line.left, line.right]).collect(),
        }
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Reading {
    pub required: Vec<Line>,
    /// The strongest first.
    pub levels: Vec<Level>,
}

impl Reading {
    pub fn holds(&self) -> bool {
        self.required.iter().all(|line| line.holds)
    }

    pub fn is_met(&self) -> bool {
        self.required.iter().all(|line| line.is_met())
    }

    pub fn error(&self) -> f64 {
        self.required.iter().map(|line| line.error()).sum()
    }

    /// Both sides of each line, and each objective, in order.
    pub fn numbers(&self) -> Vec<f64> {
        let required = self.required.iter().flat_map(|line| [line.left, line.right]);
        required.chain(self.levels.iter().flat_map(Level::numbers)).collect()
    }

    /// Which does better on the preferences. Costs that differ by less than `tolerance` of their size are level.
    pub fn compare(&self, other: &Self, tolerance: f64) -> Ordering {
        let mut costs = self.levels.iter().zip(&other.levels).map(|(own, its)| (own.cost(), its.cost()));
        costs
            .find(|(own, its)| (own - its).abs() > tolerance * own.abs().max(its.abs()))
            .map_or(Ordering::Equal, |(own, its)| own.total_cmp(&its))
    }
}
