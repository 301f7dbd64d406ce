//! Gives a removable 0/0 its limit, by l'Hôpital's rule.
//!
//! The slots are moved along two unrelated lines, one up and one down. Where both give one limit, the quotient is taken to have it.

use super::{Binary, Expr, Function, Node, Operation, Shape, apply_variadic};

/// The first and second derivatives of a node along a line.
type Motion = [f64; 2];

impl Expr {
    /// Whether some node may have come to 0/0, given the `values` that [`Expr::evaluate`] left.
    pub(crate) fn has_a_hole(&self, values: &[f64]) -> bool {
        self.nodes.iter().any(|node| self.is_hole(node, values))
    }

    fn is_hole(&self, node: &Node, values: &[f64]) -> bool {
        let Node::Binary(Binary::Div, a, b) = *node else { return false };
        values[b as usize] == 0.0 && !matches!(self.node(a), Node::Const(_))
    }

    /// Replaces the NaNs in `values` that come of a removable 0/0, and returns the last value.
    #[cold]
    pub(crate) fn fill_holes(&self, values: &mut [f64]) -> f64 {
        let mut motions: Vec<[Motion; 2]> = Vec::with_capacity(values.len());
        // How much of each value may be rounding.
        let mut noises = vec![0.0; values.len()];
        for (id, node) in self.nodes.iter().enumerate() {
            let motion = match (node, node.operation()) {
                (&Node::Slot(slot), _) => [0, 1].map(|line| [direction(slot, line), 0.0]),
                (_, Some((_, [a, b]))) if self.is_hole(node, values) => {
                    let [a, b] = [a, b].map(|operand| operand as usize);
                    let [first, second] = [0, 1].map(|line| limit(motions[a][line], motions[b][line]));
                    let agree = (first.0 - second.0).abs() <= 1e-9 * first.0.abs();
                    // Just beside the hole, rounding can take all of the divisor and leave some of the dividend.
                    let is_at_hole = values[a] == 0.0 || values[a].abs() <= (first.0 * noises[b]).abs();
                    values[id] = if agree && is_at_hole { first.0 } else { f64::NAN };
                    [first.1, second.1]
                }
                (_, Some((operation, operands))) => {
                    let [a, b] = operands.map(|operand| values[operand as usize]);
                    values[id] = operation.value(a, b);
                    let (slopes, bends) = (operation.slopes(a, b, values[id]), operation.bends(a, b, values[id]));
                    let passed_on = slopes.iter().zip(operands).map(|(slope, it)| slope.abs() * noises[it as usize]);
                    noises[id] =
                        passed_on.filter(|noise| noise.is_finite()).sum::<f64>() + f64::EPSILON * values[id].abs();
                    [0, 1].map(|line| {
                        let motions = operands.map(|operand| motions[operand as usize][line]);
                        chain(slopes_past_a_corner(operation, [a, b], motions).unwrap_or(slopes), bends, motions)
                    })
                }
                (Node::Variadic(parts), _) => {
                    let operands: Vec<f64> = parts.1.iter().map(|&operand| values[operand as usize]).collect();
                    let known = values[id];
                    values[id] = apply_variadic(&parts.0, operands, &mut |_, _| known);
                    match node.function() {
                        Some((Function::Choose, &[test, a, b])) => {
                            motions[if values[test as usize] == 1.0 { a } else { b } as usize]
                        }
                        _ => [[f64::NAN; 2]; 2],
                    }
                }
                _ => [[0.0; 2]; 2],
            };
            motions.push(motion);
        }
        values.last().copied().unwrap_or(f64::NAN)
    }
}

fn direction(slot: u32, line: usize) -> f64 {
    (1.0 + ((f64::from(slot) + 2.0).ln() * [1000.0, 1777.0][line]).fract()) * [1.0, -1.0][line]
}

/// At a corner, the slopes of the side that the operands are moving to.
fn slopes_past_a_corner(operation: Operation, [a, b]: [f64; 2], motions: [Motion; 2]) -> Option<[f64; 2]> {
    let is_at_corner =
        operation.shape() == Shape::Corner && a == if let Operation::One(_) = operation { 0.0 } else { b };
    let [a, b] = motions.map(|motion| motion[0]);
    is_at_corner.then(|| operation.slopes(a, b, operation.value(a, b)))
}

fn chain(slopes: [f64; 2], [aa, ab, bb]: [f64; 3], [a, b]: [Motion; 2]) -> Motion {
    let times = |slope: f64, rate: f64| if rate == 0.0 { 0.0 } else { slope * rate };
    let bent = aa * a[0] * a[0] + 2.0 * ab * a[0] * b[0] + bb * b[0] * b[0];
    [times(slopes[0], a[0]) + times(slopes[1], b[0]), times(slopes[0], a[1]) + times(slopes[1], b[1]) + bent]
}

/// The limit of a quotient whose parts are both 0, and as much of its motion as can be told.
fn limit(above: Motion, below: Motion) -> (f64, Motion) {
    if below[0] != 0.0 {
        let value = above[0] / below[0];
        (value, [(above[1] - value * below[1]) / (2.0 * below[0]), f64::NAN])
    } else if above[0] == 0.0 && below[1] != 0.0 {
        (above[1] / below[1], [f64::NAN; 2])
    } else {
        (f64::NAN, [f64::NAN; 2])
    }
}
