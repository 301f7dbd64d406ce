//! The slow, obvious solver for linear problems: one linear program from scratch for each entry of the order.

use microlp::{ComparisonOp, Error, OptimizationDirection, Problem};

/// `factors · point + constant`, which should be 0, or at most 0.
#[derive(Clone, Debug)]
pub struct Line {
    pub factors: Vec<f64>,
    pub constant: f64,
    pub is_equation: bool,
}

impl Line {
    /// The equation that gives one of `count` variables a value.
    pub fn fixing(count: usize, variable: usize, value: f64) -> Self {
        let factors = (0..count).map(|index| f64::from(index == variable)).collect();
        Self { factors, constant: -value, is_equation: true }
    }

    /// The inequality that `factor` times this line is at most 0.
    pub fn times(&self, factor: f64) -> Self {
        let factors = self.factors.iter().map(|own| own * factor).collect();
        Self { factors, constant: self.constant * factor, is_equation: false }
    }

    /// Lines whose largest value is `weight` times this one's error.
    pub fn error(&self, weight: f64) -> Vec<Self> {
        vec![self.times(weight), self.times(if self.is_equation { -weight } else { 0.0 })]
    }
}

/// A sum to make least, each part of which is the largest of some lines.
pub type Cost = Vec<Vec<Line>>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Refused {
    Conflict,
    Unbounded,
}

#[derive(Clone, Debug)]
pub struct Answer {
    pub costs: Vec<f64>,
    pub point: Vec<f64>,
}

/// Makes each cost least in turn, without giving up anything on those before it.
pub fn solve(count: usize, required: &[Line], costs: &[Cost]) -> Result<Answer, Refused> {
    let mut answer = Answer { costs: Vec::new(), point: least(count, required, &[], &Cost::new())?.1 };
    let mut reached = Vec::new();
    for cost in costs {
        let (value, point) = least(count, required, &reached, cost)?;
        reached.push((cost, value));
        answer.costs.push(value);
        answer.point = point;
    }
    Ok(answer)
}

fn least(count: usize, required: &[Line], reached: &[(&Cost, f64)], cost: &Cost) -> Result<(f64, Vec<f64>), Refused> {
    const FREE: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);
    let mut problem = Problem::new(OptimizationDirection::Minimize);
    let variables: Vec<_> = (0..count).map(|_| problem.add_var(0.0, FREE)).collect();
    let terms = |line: &Line| variables.iter().copied().zip(line.factors.clone()).filter(|term| term.1 != 0.0);
    for line in required {
        let relation = if line.is_equation { ComparisonOp::Eq } else { ComparisonOp::Le };
        problem.add_constraint(terms(line).collect::<Vec<_>>(), relation, -line.constant);
    }
    for (cost, limit) in reached.iter().map(|(cost, limit)| (*cost, Some(*limit))).chain([(cost, None)]) {
        let parts: Vec<_> = cost.iter().map(|_| (problem.add_var(f64::from(limit.is_none()), FREE), 1.0)).collect();
        for (lines, &(part, _)) in cost.iter().zip(&parts) {
            for line in lines {
                let terms: Vec<_> = terms(line).chain([(part, -1.0)]).collect();
                problem.add_constraint(terms, ComparisonOp::Le, -line.constant);
            }
        }
        if let Some(limit) = limit {
            problem.add_constraint(parts, ComparisonOp::Le, limit);
        }
    }
    match problem.solve() {
        Ok(outcome) => {
            let solution = outcome.into_solution().expect("the oracle has no time limit");
            Ok((solution.objective(), variables.iter().map(|&variable| solution.var_value(variable)).collect()))
        }
        Err(Error::Infeasible) if reached.is_empty() => Err(Refused::Conflict),
        Err(Error::Unbounded) => Err(Refused::Unbounded),
        Err(error) => panic!("the oracle failed: {error}"),
    }
}
