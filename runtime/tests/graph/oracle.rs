//! What a statement means: the list that each of its solves takes from the top.

use crate::program::{Line, Program, Shape, Statement, VARIABLES};

/// One thing to meet.
#[derive(Clone, Debug)]
pub enum Entry {
    Holds(Shape),
    Keeps(usize, f64),
}

pub struct Problem {
    pub required: Vec<Entry>,
    /// Strongest first.
    pub wishes: Vec<Entry>,
}

/// Gives every best answer to a problem, or none if the required entries clash.
pub type Solve<'a> = &'a dyn Fn(&Problem) -> Vec<Vec<f64>>;

/// In the order in which they are met.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    Assigned(std::cmp::Reverse<u64>),
    Given,
    Derived,
    Defined,
}

/// The state of a program, but for its values.
#[derive(Clone, Default)]
pub struct Oracle {
    live: Vec<Line>,
    ranks: [Option<Rank>; VARIABLES],
    clock: u64,
}

pub fn near(a: f64, b: f64) -> bool {
    (a - b).abs() <= 1e-7 * (1.0 + a.abs()) || (a.is_nan() && b.is_nan())
}

impl Oracle {
    /// Whether a statement makes sense here, and keeps to the program's kind of graph.
    pub fn admits(&self, program: &Program, statement: &Statement, values: &[f64]) -> bool {
        let lines = match statement {
            Statement::Always(lines) => lines.as_slice(),
            Statement::Once(line) => std::slice::from_ref(line),
            Statement::Remove(_) => return !self.live.is_empty(),
            Statement::Assign(_) => return true,
        };
        let needs_no_number = |line: &Line| matches!(line.shape, Shape::Same(..) | Shape::Stay(_));
        let names_nil = |line: &Line| line.shape.variables().iter().any(|&at| values[at].is_nan());
        let mut trees: Vec<_> = (0..VARIABLES).collect();
        let closes_a_cycle = |line: &Line| {
            let joined: Vec<_> = line.shape.movable().iter().map(|&at| trees[at]).collect();
            trees.iter_mut().filter(|tree| joined.contains(tree)).for_each(|tree| *tree = joined[0]);
            (1..joined.len()).any(|at| joined[..at].contains(&joined[at]))
        };
        let is_refused = lines.iter().any(|line| needs_no_number(line) && names_nil(line))
            || (program.forest && self.live.iter().chain(lines).any(closes_a_cycle));
        !is_refused
    }

    /// The values that a statement may leave. If there are none, it must fail.
    pub fn run(&mut self, statement: &Statement, before: &[f64], solve: Solve) -> Vec<Vec<f64>> {
        let answers = match statement {
            Statement::Always(lines) => {
                lines.iter().for_each(|line| self.add(line, before));
                solve(&self.problem(before, before, &[]))
            }
            Statement::Once(line) => {
                self.add(line, before);
                let reached = solve(&self.problem(before, before, &[]));
                self.live.pop();
                if line.defines {
                    self.assign(line.shape.movable()[0]);
                }
                reached.iter().flat_map(|reached| solve(&self.problem(reached, reached, &[]))).collect()
            }
            Statement::Remove(count) => {
                self.live.remove(count % self.live.len());
                solve(&self.problem(before, before, &[]))
            }
            Statement::Assign(edits) => {
                let mut kept = before.to_vec();
                edits.iter().for_each(|&(at, value)| kept[at] = value);
                let reached = solve(&self.problem(&kept, &kept, edits));
                edits.iter().rev().for_each(|&(at, _)| self.assign(at));
                reached.iter().flat_map(|reached| solve(&self.problem(&kept, reached, &[]))).collect()
            }
        };
        for (at, rank) in self.ranks.iter_mut().enumerate() {
            *rank = rank.filter(|_| self.live.iter().any(|line| line.shape.variables().contains(&at)));
        }
        answers
    }

    fn add(&mut self, line: &Line, values: &[f64]) {
        for at in line.shape.variables() {
            self.ranks[at].get_or_insert(if values[at].is_nan() { Rank::Derived } else { Rank::Given });
        }
        if line.defines {
            self.ranks[line.shape.movable()[0]] = Some(Rank::Defined);
        }
        self.live.push(line.clone());
    }

    fn assign(&mut self, at: usize) {
        self.clock += 1;
        self.ranks[at] = Some(Rank::Assigned(std::cmp::Reverse(self.clock)));
    }

    /// Ranks aim for `kept`, and stays for `stayed`.
    fn problem(&self, kept: &[f64], stayed: &[f64], edits: &[(usize, f64)]) -> Problem {
        let entries = |wanted: &dyn Fn(Option<f64>) -> bool| {
            let mut lines: Vec<_> = self.live.iter().filter(|line| wanted(line.priority)).collect();
            lines.sort_by(|a, b| b.priority.unwrap_or(0.0).total_cmp(&a.priority.unwrap_or(0.0)));
            let entry = |line: &Line| match line.shape {
                Shape::Stay(at) if edits.iter().any(|edit| edit.0 == at) => None,
                Shape::Stay(at) => Some(Entry::Keeps(at, stayed[at])),
                _ => Some(Entry::Holds(line.shape.clone())),
            };
            lines.into_iter().filter_map(entry).collect::<Vec<_>>()
        };
        let mut places: Vec<_> = (0..VARIABLES).collect();
        places.sort_by_key(|&at| {
            let rank = self.ranks[at].unwrap_or(Rank::Given);
            (kept[at].is_nan(), if kept[at].is_nan() { rank } else { rank.min(Rank::Derived) })
        });
        let assigned = places.partition_point(|&at| matches!(self.ranks[at], Some(Rank::Assigned(_))));
        let is_zero = |at: usize| kept[at].is_nan() && self.ranks[at].is_some();
        let keep = |&at: &usize| Entry::Keeps(at, if is_zero(at) { 0.0 } else { kept[at] });

        let mut wishes = entries(&|priority| priority >= Some(200.0));
        wishes.extend(places[..assigned].iter().map(keep));
        wishes.extend(entries(&|priority| priority.is_some_and(|it| it < 200.0)));
        wishes.extend(places[assigned..].iter().map(keep));
        let mut required = entries(&|priority| priority.is_none());
        required.extend(edits.iter().map(|&(at, value)| Entry::Keeps(at, value)));
        Problem { required, wishes }
    }
}
