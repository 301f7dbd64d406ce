//! The oracle: tries every combination, and takes the order of a solve one entry at a time.

use holdfast_runtime::cell::{Comparator, Context, Entry, FIRST_SYMBOL, Goal, Stop};
use holdfast_runtime::expr::{Binary, Expr, Node};

use crate::generate::Puzzle;

/// Function 0 gives a number and function 1 a boolean. Each is undefined somewhere.
pub struct Functions;

fn call(function: u32, operands: &[f64]) -> f64 {
    let mixed = (operands[0] * 3.0 + operands[1] * 5.0).floor().rem_euclid(7.0);
    match function {
        _ if mixed == 6.0 => f64::NAN,
        0 => mixed,
        _ => f64::from(mixed < 4.0),
    }
}

impl Context for Functions {
    fn call(&mut self, function: u32, operands: &[f64]) -> Result<f64, Stop> {
        Ok(call(function, operands))
    }

    fn tick(&mut self, _: u64) -> Result<(), Stop> {
        Ok(())
    }
}

fn nodes(expr: &Expr, values: &[f64]) -> Vec<f64> {
    let mut nodes = Vec::new();
    expr.evaluate_calling(&mut nodes, |slot| values[slot as usize], call);
    nodes
}

fn distance(a: f64, b: f64) -> f64 {
    if a.max(b) >= FIRST_SYMBOL && !(a + b).is_nan() { f64::from(a != b) } else { (a - b).abs() }
}

fn error(line: &Expr, values: &[f64]) -> f64 {
    let nodes = nodes(line, values);
    // Among reals a 0/0 may have a limit, but finite values cannot approach it.
    let is_hole = |node: &Node| matches!(*node, Node::Binary(Binary::Div, a, b) if nodes[a as usize] == 0.0 && nodes[b as usize] == 0.0);
    let is_undefined = nodes[line.root() as usize].is_nan() && line.nodes().iter().any(is_hole);
    let error = match *line.node(line.root()) {
        Node::Binary(Binary::Eq | Binary::Le, ..) if is_undefined => f64::NAN,
        _ if is_undefined => 1.0,
        Node::Binary(Binary::Eq, a, b) if !line.holds(&nodes) => distance(nodes[a as usize], nodes[b as usize]),
        _ => line.error(&nodes),
    };
    if error.is_nan() { f64::INFINITY } else { error }
}

pub fn keep_least(candidates: &mut Vec<Vec<f64>>, cost: &dyn Fn(&[f64]) -> f64) {
    let least = candidates.iter().map(|values| cost(values)).fold(f64::INFINITY, f64::min);
    candidates.retain(|values| cost(values) <= least + 1e-12 * least.abs().max(1.0));
}

impl Puzzle {
    /// The values of all slots in every combination that meets these required rows and pinned stays, in domain order.
    pub fn combinations(&self, facts: &[Entry]) -> Vec<Vec<f64>> {
        let mut all = vec![self.values.clone()];
        for (slot, domain) in self.domains.iter().enumerate() {
            let domain = if facts.contains(&Entry::Stay(slot as u32)) { &self.values[slot..=slot] } else { domain };
            let with = |values: &Vec<f64>, value: f64| [&values[..slot], &[value], &values[slot + 1..]].concat();
            all = all.iter().flat_map(|values| domain.iter().map(move |&value| with(values, value))).collect();
        }
        for values in &mut all {
            for (slot, formula) in (self.domains.len()..).zip(&self.formulas) {
                values[slot] = nodes(formula, values)[formula.root() as usize];
            }
        }
        all.retain(|values| facts.iter().all(|&fact| matches!(fact, Entry::Stay(_)) || self.cost(fact, values) == 0.0));
        all
    }

    pub fn cost(&self, entry: Entry, values: &[f64]) -> f64 {
        let cost = match entry {
            Entry::Stay(slot) => distance(self.values[slot as usize], values[slot as usize]),
            Entry::Row(row) => match &self.rows[row as usize].goal {
                Goal::Holds(line) => error(line, values),
                Goal::Minimize(expr) => nodes(expr, values)[expr.root() as usize],
                Goal::Combine(comparator, lines) => {
                    let errors = lines.iter().map(|(line, weight)| (error(line, values), weight));
                    match comparator {
                        Comparator::LeastSquares => errors.map(|(error, weight)| weight * error * error).sum(),
                        Comparator::WeightedSum => errors.map(|(error, weight)| weight * error).sum(),
                        Comparator::WorstCase => errors.map(|(error, weight)| weight * error).fold(0.0, f64::max),
                    }
                }
            },
        };
        if cost.is_nan() { f64::INFINITY } else { cost }
    }

    /// The one of `candidates` that a solve is to give.
    pub fn best(&self, mut candidates: Vec<Vec<f64>>) -> Vec<f64> {
        for &entry in &self.order {
            if !matches!(entry, Entry::Stay(slot) if self.values[slot as usize].is_nan()) {
                keep_least(&mut candidates, &|values| self.cost(entry, values));
            }
        }
        let mut slots: Vec<usize> = (0..self.domains.len()).collect();
        slots.sort_by_key(|&slot| (self.values[slot].is_nan(), self.ages[slot]));
        for slot in slots {
            let position = |value: f64| self.domains[slot].iter().position(|&it| it == value).unwrap_or(0) as f64;
            keep_least(&mut candidates, &|values| {
                if values[slot] >= FIRST_SYMBOL { position(values[slot]) } else { values[slot] }
            });
        }
        candidates.swap_remove(0)
    }
}
