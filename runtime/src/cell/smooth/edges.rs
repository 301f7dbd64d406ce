//! Answers that lie where the domain of a root ends.
//!
//! A root is infinitely steep there, so steps either miss the end or find half its digits. As a variable of its own,
//! which is squared to give its operand, the root merely has a bound at 0.

use super::space::Space;
use super::{Condition, Problem, solve_nearest};
use crate::cell::function::{Form, Function, Work};
use crate::cell::simplex::{Failure, Relation, Tick};

/// A root whose operand has shrunk to this share of its terms is taken to be at its end.
const NEAR_THE_END: f64 = 1e-7;

pub fn solve(problem: Problem, tick: Tick) -> Result<Vec<f64>, Failure> {
    let first = solve_nearest(&problem, tick);
    let is_in_doubt = match &first {
        Ok(point) => problem.is_near_an_end(point),
        Err(failure) => matches!(failure, Failure::NotFound(_)),
    };
    let Some(named) = is_in_doubt.then(|| problem.with_named_roots()).flatten() else { return first };
    let second = solve_nearest(&named, tick).map(|point| point[..problem.start.len()].to_vec());
    let mut space = Space::new(&problem);
    match (first, second) {
        (_, Err(Failure::Stopped)) => Err(Failure::Stopped),
        (first, Err(_)) => first,
        // Where they are close, the first may seem the better only by having slipped past the end.
        (Ok(first), Ok(second))
            if space.distance(&first, &second) > 1e-2 && space.compare(&first, &second, &problem.wishes).is_le() =>
        {
            Ok(first)
        }
        (_, second) => second,
    }
}

impl Problem {
    fn is_near_an_end(&self, point: &[f64]) -> bool {
        let mut work = Work::default();
        self.required.iter().chain(&self.wishes).any(|Condition { function, .. }| {
            let [before, after] = [&self.start[..], point].map(|point| function.root_operands(point, &mut work));
            before.iter().zip(after).any(|(before, after)| after.value <= NEAR_THE_END * after.size.max(before.size))
        })
    }

    /// `None` if there is no root to name.
    fn with_named_roots(&self) -> Option<Self> {
        let (mut named, mut added) = (self.clone(), Vec::new());
        for Condition { function, line, .. } in named.required.iter_mut().chain(&mut named.wishes) {
            for (variable, definition) in function.name_roots(&mut named.start) {
                let floor = Function::straight(Form::single(variable, -1.0));
                added.push(Condition { function: definition, relation: Relation::Equal, line: *line });
                added.push(Condition { function: floor, relation: Relation::AtMost, line: *line });
            }
        }
        named.required.extend(added);
        (named.start.len() > self.start.len()).then_some(named)
    }
}
