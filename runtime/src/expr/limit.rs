//! Gives a removable 0/0 its limit, by l'Hôpital's rule.
//!
//! The slots are moved along two unrelated lines. Where both give one limit, the quotient is taken to have it.

use super::{Binary, Expr, Function, Node, apply_variadic};

/// The first and second derivatives of a node along a line.
type Motion = [f64; 2];

impl Expr {
    /// Whether some node came to 0/0, given the `values` that [`Expr::evaluate`] left.
    pub(crate) fn has_a_hole(&self, values: &[f64]) -> bool {
        self.nodes.iter().any(|node| self.is_hole(node, values))
    }

    fn is_hole(&self, node: &Node, values: &[f64]) -> bool {
        let Node::Binary(Binary::Div, a, b) = *node else { return false };
        values[a as usize] == 0.0 && values[b as usize] == 0.0 && !matches!(self.node(a), Node::Const(_))
    }

    /// Replaces the NaNs in `values` that come of a removable 0/0, and returns the last value.
    #[cold]
    pub(crate) fn fill_holes(&self, values: &mut [f64]) -> f64 {
        let mut motions: Vec<[Motion; 2]> = Vec::with_capacity(values.len());
        for (id, node) in self.nodes.iter().enumerate() {
            let motion = match (node, node.operation()) {
                (&Node::Slot(slot), _) => [0, 1].map(|line| [direction(slot, line), 0.0]),
                (_, Some((_, [a, b]))) if self.is_hole(node, values) => {
                    let [first, second] =
                        [0, 1].map(|line| limit(motions[a as usize][line], motions[b as usize][line]));
                    let agree = (first.0 - second.0).abs() <= 1e-9 * first.0.abs();
                    values[id] = if agree { first.0 } else { f64::NAN };
                    [first.1, second.1]
                }
                (_, Some((operation, operands))) => {
                    let [a, b] = operands.map(|operand| values[operand as usize]);
                    values[id] = operation.value(a, b);
                    let (slopes, bends) = (operation.slopes(a, b, values[id]), operation.bends(a, b, values[id]));
                    [0, 1].map(|line| chain(slopes, bends, operands.map(|operand| motions[operand as usize][line])))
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
    1.0 + ((f64::from(slot) + 2.0).ln() * [1000.0, 1777.0][line]).fract()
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
