//! Solves from scratch by trying every choice of methods that has no cycle.

use crate::oracle::{Entry, Problem, near};
use crate::program::{Shape, VARIABLES, run_line};

/// An entry with one way to meet it: the slots that it sets.
type Method<'a> = (&'a Entry, Vec<u32>);

fn variables(entry: &Entry) -> Vec<usize> {
    match entry {
        Entry::Holds(shape) => shape.variables(),
        Entry::Keeps(at, _) => vec![*at],
    }
}

fn methods(entry: &Entry) -> Vec<Vec<u32>> {
    match entry {
        Entry::Holds(Shape::Procedure { lines, .. }) => lines.clone(),
        Entry::Holds(shape) => (0..shape.movable().len() as u32).map(|slot| vec![slot]).collect(),
        Entry::Keeps(..) => vec![vec![0]],
    }
}

fn results((entry, outputs): &Method, values: &[f64]) -> Vec<f64> {
    let own: Vec<_> = variables(entry).into_iter().map(|at| values[at]).collect();
    let output = outputs[0] as usize;
    match entry {
        Entry::Keeps(_, value) => vec![*value],
        Entry::Holds(Shape::Procedure { offset, .. }) => run_line(&own, outputs, *offset),
        Entry::Holds(Shape::Linear { terms, read, constant, .. }) => {
            let others = terms.iter().chain(read).filter(|term| term.0 != terms[output].0);
            vec![-others.fold(*constant, |sum, &(at, factor)| sum + factor * values[at]) / terms[output].1]
        }
        Entry::Holds(_) => vec![own[1 - output]],
    }
}

/// The methods in an order in which they can run, unless two set one variable or they form a cycle.
fn sorted(mut waiting: Vec<Method>) -> Option<Vec<Method>> {
    let mut order = Vec::new();
    while !waiting.is_empty() {
        let users = |at: usize| waiting.iter().filter(|(entry, _)| variables(entry).contains(&at)).count();
        let can_go_last =
            |(entry, outputs): &Method| outputs.iter().all(|&it| users(variables(entry)[it as usize]) == 1);
        let last = waiting.iter().position(can_go_last)?;
        order.insert(0, waiting.remove(last));
    }
    Some(order)
}

/// Every way to add a method for `entry` to one of the choices.
fn extended<'a>(choices: &[Vec<Method<'a>>], entry: &'a Entry) -> Vec<Vec<Method<'a>>> {
    let with = |choice: &Vec<Method<'a>>, outputs| sorted([choice.clone(), vec![(entry, outputs)]].concat());
    choices.iter().flat_map(|choice| methods(entry).into_iter().filter_map(|outputs| with(choice, outputs))).collect()
}

/// The values of every best choice that gives each required entry a method.
pub fn solve(problem: &Problem) -> Vec<Vec<f64>> {
    let mut choices = problem.required.iter().fold(vec![Vec::new()], |choices, entry| extended(&choices, entry));
    for wish in &problem.wishes {
        choices = Some(extended(&choices, wish)).filter(|met| !met.is_empty()).unwrap_or(choices);
    }
    choices.iter().map(|choice| run(choice, vec![f64::NAN; VARIABLES])).collect()
}

fn run(choice: &[Method], mut values: Vec<f64>) -> Vec<f64> {
    for method in choice {
        for (&slot, value) in method.1.iter().zip(results(method, &values)) {
            values[variables(method.0)[slot as usize]] = value;
        }
    }
    values
}

/// Whether some choice of methods for the required entries alone, with all else left as it is, keeps within the bounds.
pub fn is_feasible(problem: &Problem, before: &[f64]) -> bool {
    let (bounds, others): (Vec<_>, Vec<_>) =
        problem.required.iter().partition(|entry| matches!(entry, Entry::Holds(Shape::Linear { at_most: true, .. })));
    let choices = others.into_iter().fold(vec![Vec::new()], |choices, entry| extended(&choices, entry));
    choices
        .iter()
        .map(|choice| run(choice, before.to_vec()))
        .any(|values| bounds.iter().all(|bound| matches!(bound, Entry::Holds(shape) if holds(shape, &values))))
}

/// Whether a constraint other than a stay is met.
pub fn holds(shape: &Shape, values: &[f64]) -> bool {
    match shape {
        Shape::Stay(_) => true,
        Shape::Linear { terms, read, constant, at_most } => {
            let terms = || terms.iter().chain(read).map(|&(at, factor)| factor * values[at]).chain([*constant]);
            let (sum, size): (f64, f64) = (terms().sum(), terms().map(f64::abs).sum());
            (if *at_most { sum } else { sum.abs() }) <= 1e-8 * (1.0 + size)
        }
        _ => {
            let entry = Entry::Holds(shape.clone());
            let after = run(&[(&entry, methods(&entry).remove(0))], values.to_vec());
            values.iter().zip(after).all(|(&now, wanted)| near(now, wanted))
        }
    }
}
