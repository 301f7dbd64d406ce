//! The derivatives of an equation in time, by arithmetic on Taylor series, and its slopes by its operands.

use crate::expr::{Binary, Expr, Function, Node, NodeId, Shape, Table, Unary};

/// No equation is differentiated more often.
pub(super) const MOST_ORDER: usize = 7;

/// Each term is a derivative over its factorial.
type Series = [f64; MOST_ORDER + 1];

const FACTORIALS: Series = [1.0, 1.0, 2.0, 6.0, 24.0, 120.0, 720.0, 5040.0];

/// Whether [`Work::expand`] knows the derivatives of this order.
pub(super) fn is_differentiable(expr: &Expr, order: usize, moves: impl Fn(u32) -> bool) -> bool {
    let mut moving: Vec<bool> = Vec::with_capacity(expr.nodes().len());
    for node in expr.nodes() {
        let is_moving =
            matches!(node, Node::Slot(slot) if moves(*slot)) || node.operands().any(|id| moving[id as usize]);
        let is_known = match *node {
            Node::Unary(Unary::Sin | Unary::Cos | Unary::Exp | Unary::Sqrt, _) => true,
            Node::Binary(Binary::Mul | Binary::Div, ..) => true,
            Node::Binary(Binary::Pow, _, exponent) if !moving[exponent as usize] => true,
            _ => {
                order <= 2 || node.operation().is_none_or(|it| !matches!(it.0.shape(), Shape::Smooth | Shape::Periodic))
            }
        };
        if is_moving && !is_known {
            return false;
        }
        moving.push(is_moving);
    }
    order <= MOST_ORDER
}

fn product(a: &Series, b: &Series, order: usize) -> Series {
    let mut series = Series::default();
    (0..=order).for_each(|k| series[k] = (0..=k).map(|j| a[j] * b[k - j]).sum());
    series
}

/// A function of `inner`, given the function's derivatives where `inner` starts.
fn compose(inner: &Series, order: usize, derivative: impl Fn(usize) -> f64) -> Series {
    let (mut rise, mut series) = (*inner, Series::default());
    rise[0] = 0.0;
    for k in (0..=order).rev() {
        series = product(&series, &rise, order);
        series[0] = derivative(k) / FACTORIALS[k];
    }
    series
}

/// Holds what was found of the equation last expanded.
#[derive(Default)]
pub(super) struct Work {
    nodes: Vec<Series>,
    /// For each node, the operands that it moves with and how fast.
    links: Vec<[(NodeId, f64); 2]>,
    influences: Vec<f64>,
}

impl Work {
    /// Gives a derivative of the left side less the right, and the largest term of that. `operand` gives a slot's value
    /// and derivatives, as many as are not 0.
    pub fn expand<'a>(&mut self, expr: &Expr, order: usize, operand: impl Fn(u32) -> &'a [f64]) -> (f64, f64) {
        self.nodes.clear();
        self.links.clear();
        for node in expr.nodes() {
            let mut series = Series::default();
            let mut links = [(0, 0.0); 2];
            match *node {
                Node::Const(value) => series[0] = value,
                Node::Slot(slot) => {
                    (0..=order).zip(operand(slot)).for_each(|(k, derivative)| series[k] = derivative / FACTORIALS[k]);
                }
                Node::Binary(Binary::Eq, a, b) if self.nodes.len() == expr.root() as usize => {
                    links = [(a, 1.0), (b, -1.0)];
                    series = self.linear(links, order, self.nodes[a as usize][0] - self.nodes[b as usize][0]);
                }
                _ => (series, links) = self.apply(node, order),
            }
            self.nodes.push(series);
            self.links.push(links);
        }
        (
            self.nodes[expr.root() as usize][order] * FACTORIALS[order],
            self.largest_term(expr, order) * FACTORIALS[order],
        )
    }

    fn linear(&self, links: [(NodeId, f64); 2], order: usize, value: f64) -> Series {
        let mut series = Series::default();
        for (node, slope) in links.into_iter().filter(|link| link.1 != 0.0) {
            (1..=order).for_each(|k| series[k] += slope * self.nodes[node as usize][k]);
        }
        series[0] = value;
        series
    }

    fn apply(&self, node: &Node, order: usize) -> (Series, [(NodeId, f64); 2]) {
        let Some((operation, ids)) = node.operation() else { return self.apply_to_many(node, order) };
        let [a, b] = ids.map(|id| &self.nodes[id as usize]);
        let value = match *node {
            Node::Binary(Binary::Pow, ..) if b[0] == 2.0 => a[0] * a[0],
            _ => operation.value(a[0], b[0]),
        };
        let slopes = operation.slopes(a[0], b[0], value);
        let links = [(ids[0], slopes[0]), (ids[1], slopes[1])];
        let is_still = |series: &Series| series[1..=order].iter().all(|&term| term == 0.0);
        let mut series = self.linear(links, order, value);
        let power = |exponent: f64, k: usize| match (0..k).map(|j| exponent - j as f64).product() {
            0.0 => 0.0,
            factor => factor * a[0].powf(exponent - k as f64),
        };
        match *node {
            _ if is_still(a) && is_still(b) => series[1..].fill(0.0),
            _ if order < 2 || !matches!(operation.shape(), Shape::Smooth | Shape::Periodic) => {}
            Node::Binary(Binary::Mul, ..) => series = product(a, b, order),
            Node::Binary(Binary::Div, ..) => {
                for k in 1..=order {
                    series[k] = (a[k] - (1..=k).map(|j| b[j] * series[k - j]).sum::<f64>()) / b[0];
                }
            }
            _ if order == 2 => {
                let [by_first, by_both, by_second] = operation.bends(a[0], b[0], value);
                series[2] += 0.5 * by_first * a[1] * a[1] + by_both * a[1] * b[1] + 0.5 * by_second * b[1] * b[1];
            }
            Node::Unary(Unary::Exp, _) => series = compose(a, order, |_| value),
            Node::Unary(Unary::Sin | Unary::Cos, _) => {
                series = compose(a, order, |k| [value, slopes[0], -value, -slopes[0]][k % 4]);
            }
            Node::Unary(Unary::Sqrt, _) => series = compose(a, order, |k| power(0.5, k)),
            Node::Binary(Binary::Pow, ..) => series = compose(a, order, |k| power(b[0], k)),
            _ => series[3..].fill(f64::NAN),
        }
        (series, links)
    }

    /// These follow one operand at a time, in a straight line.
    fn apply_to_many(&self, node: &Node, order: usize) -> (Series, [(NodeId, f64); 2]) {
        let Some((function, ids)) = node.function() else { return ([f64::NAN; MOST_ORDER + 1], [(0, 0.0); 2]) };
        let values: Vec<f64> = ids.iter().map(|&id| self.nodes[id as usize][0]).collect();
        let link = match (function, ids) {
            (Function::Choose, &[_, a, b]) => (if values[0] == 1.0 { a } else { b }, 1.0),
            (Function::Interpolate, &[x, ..]) => {
                (x, Table::new(&values[1..]).map_or(f64::NAN, |table| table.slope(table.piece(values[0]))))
            }
            _ => (0, 0.0),
        };
        (self.linear([link, (0, 0.0)], order, function.apply(&values)), [link, (0, 0.0)])
    }

    fn largest_term(&mut self, expr: &Expr, order: usize) -> f64 {
        let mut largest: f64 = 0.0;
        self.pass_back(expr, |node| {
            matches!(node, Node::Binary(Binary::Eq | Binary::Add | Binary::Sub, ..) | Node::Unary(Unary::Neg, _))
        });
        for (series, _) in self.nodes.iter().zip(&self.influences).filter(|(_, influence)| **influence != 0.0) {
            largest = largest.max(series[order].abs());
        }
        largest
    }

    /// Finds how fast the result changes with each node, through those that `passes`.
    fn pass_back(&mut self, expr: &Expr, passes: impl Fn(&Node) -> bool) {
        self.influences.clear();
        self.influences.resize(self.nodes.len(), 0.0);
        self.influences[expr.root() as usize] = 1.0;
        for (id, node) in expr.nodes().iter().enumerate().rev() {
            let influence = self.influences[id];
            if influence != 0.0 && passes(node) {
                self.links[id]
                    .iter()
                    .for_each(|&(operand, slope)| self.influences[operand as usize] += influence * slope);
            }
        }
    }

    /// Reports the slope by each use of a slot. The highest derivatives of the two have the same slope.
    pub fn slopes(&mut self, expr: &Expr, mut report: impl FnMut(u32, f64)) {
        self.pass_back(expr, |node| !matches!(node, Node::Const(_) | Node::Slot(_)));
        for (node, &influence) in expr.nodes().iter().zip(&self.influences) {
            if let Node::Slot(slot) = *node {
                report(slot, influence);
            }
        }
    }
}
