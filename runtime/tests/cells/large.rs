//! Linear cells large enough for the simplex to take its shortcuts, which must not change the answer.

use fastrand::Rng;
use holdfast_runtime::cell::{Cell, Entry, Goal, Query, Refusal, Row, Slot};
use holdfast_runtime::expr::{Binary, Expr};

use crate::oracle::{self, Line, Refused};
use crate::{Unlimited, for_each_seed};

/// A line with this multiple of the input added.
type Shifted = (Line, f64);

#[derive(Clone, Default)]
struct Problem {
    required: Vec<Shifted>,
    objective: Option<Line>,
    preferred: Vec<Line>,
    /// The unknowns, then the input.
    values: Vec<f64>,
}

fn expression((line, shift): &Shifted, is_test: bool) -> Expr {
    let mut expr = Expr::default();
    let mut total = expr.constant(line.constant);
    for (slot, &factor) in (0..).zip(line.factors.iter().chain([shift])).filter(|(_, factor)| **factor != 0.0) {
        let (factor, value) = (expr.constant(factor), expr.slot(slot));
        let term = expr.binary(Binary::Mul, factor, value);
        total = expr.binary(Binary::Add, total, term);
    }
    if is_test {
        let zero = expr.constant(0.0);
        expr.binary(if line.is_equation { Binary::Eq } else { Binary::Le }, total, zero);
    }
    expr
}

impl Problem {
    fn count(&self) -> usize {
        self.values.len() - 1
    }

    fn cell(&self) -> (Cell, Vec<Entry>) {
        let mut cell = Cell::default();
        let unknowns = (0..self.count()).map(|age| Entry::Stay(cell.add_slot(Slot::Unknown { age: age as u128 })));
        let stays: Vec<Entry> = unknowns.collect();
        cell.add_slot(Slot::Input);
        for line in &self.required {
            cell.add_row(Row { goal: Goal::Holds(expression(line, true)), required: true });
        }
        let objective = self.objective.iter().map(|line| Goal::Minimize(expression(&(line.clone(), 0.0), false)));
        let preferred = self.preferred.iter().map(|line| Goal::Holds(expression(&(line.clone(), 0.0), true)));
        let rows = objective.chain(preferred).map(|goal| Entry::Row(cell.add_row(Row { goal, required: false })));
        let order = rows.chain(stays).collect();
        (cell, order)
    }

    fn solve(&self, (cell, order): &mut (Cell, Vec<Entry>), reordered: bool) -> Result<Vec<f64>, Refusal> {
        let mut values = self.values.clone();
        cell.solve(Query { values: &mut values, pinned: &[], order, reordered }, &mut Unlimited).map(|()| values)
    }

    fn lines(&self) -> Vec<Line> {
        let fixed = |(line, shift): &Shifted| Line {
            constant: line.constant + shift * self.values[self.count()],
            ..line.clone()
        };
        self.required.iter().map(fixed).collect()
    }
}

fn agree(a: &[f64], b: &[f64]) -> Result<(), String> {
    let differs = |(a, b): &(&f64, &f64)| (*a - *b).abs() > 1e-7 * a.abs().max(1.0);
    a.iter().zip(b).find(differs).map_or(Ok(()), |(a, b)| Err(format!("{a} is not {b}")))
}

fn gap(line: &Line, point: &[f64]) -> f64 {
    line.constant + line.factors.iter().zip(point).map(|(factor, value)| factor * value).sum::<f64>()
}

/// Small whole factors and few costs, so that many lines meet at a corner and the stays have ties to settle.
fn random_program(rng: &mut Rng) -> Problem {
    let count = rng.usize(60..120);
    let inside: Vec<f64> = (0..count).map(|_| rng.i32(-3..=6).max(0).into()).collect();
    let sum = |rng: &mut Rng, terms: usize| {
        let mut factors = vec![0.0; count];
        (0..terms).for_each(|_| factors[rng.usize(..count)] = rng.choice([1.0, 1.0, -1.0, 2.0, -3.0, 0.5]).unwrap());
        Line { factors, constant: 0.0, is_equation: false }
    };
    let mut problem = Problem { objective: Some(sum(rng, count / 2)), ..Problem::default() };
    for variable in 0..count {
        problem.required.push((Line::fixing(count, variable, 0.0).times(-1.0), 0.0));
        problem.required.extend((rng.u8(..10) > 0).then(|| (Line::fixing(count, variable, 8.0).times(1.0), 0.0)));
    }
    for _ in 0..count * 2 / 3 {
        let (line, is_equation) = (sum(rng, 7), rng.u8(..3) == 0);
        let room = if is_equation { 0 } else { rng.i32(-2..=4).max(0) };
        let line = Line { constant: -gap(&line, &inside) - f64::from(room), is_equation, ..line };
        problem.required.push((line, f64::from(rng.u8(..4) == 0)));
    }
    problem.preferred = (0..8).map(|_| Line { constant: -3.0, is_equation: rng.bool(), ..sum(rng, 3) }).collect();
    problem.values = (0..count).map(|_| rng.i32(-1..=5).into()).chain([0.0]).collect();
    problem
}

fn check_program(problem: &Problem, outcome: Result<Vec<f64>, Refusal>, rng: &mut Rng) -> Result<(), String> {
    let (lines, objective) = (problem.lines(), problem.objective.clone().unwrap());
    match (outcome, oracle::solve(problem.count(), &lines, &[vec![vec![objective.clone()]]])) {
        (Ok(point), Ok(best)) => {
            agree(&[gap(&objective, &point)], &best.costs)?;
            for line in &lines {
                agree(&[if line.is_equation { gap(line, &point) } else { gap(line, &point).max(0.0) }], &[0.0])?;
            }
            // Only one answer is right, so a cell that pivots its own way must come to the same.
            let mut shuffled = problem.clone();
            rng.shuffle(&mut shuffled.required);
            agree(&point, &shuffled.solve(&mut shuffled.cell(), true).map_err(|why| format!("{why:?}"))?)
        }
        (Err(Refusal::Conflict(entries)), Err(Refused::Conflict)) => {
            let named = |row: &usize| entries.contains(&Entry::Row(*row as u32));
            let mut clash: Vec<Line> = (0..lines.len()).filter(named).map(|row| lines[row].clone()).collect();
            let clashes = oracle::solve(problem.count(), &clash, &[]).is_err();
            clash.swap_remove(rng.usize(..clash.len()));
            let is_minimal = oracle::solve(problem.count(), &clash, &[]).is_ok();
            if clashes && is_minimal { Ok(()) } else { Err(format!("{entries:?} is no minimal conflict")) }
        }
        (Err(Refusal::Unsolved { reason, .. }), Err(Refused::Unbounded)) if reason.contains("unbounded") => Ok(()),
        (ours, theirs) => Err(format!("{:?}, but expected {:?}", ours.err(), theirs.map(|answer| answer.costs))),
    }
}

#[test]
fn programs_have_one_answer_however_it_is_reached() {
    for_each_seed(8, |rng| {
        let mut problem = random_program(rng);
        let mut cell = problem.cell();
        for (edit, input) in [0.0, 0.5, -1.0, 6.0, 0.0].into_iter().enumerate() {
            *problem.values.last_mut().unwrap() = input;
            check_program(&problem, problem.solve(&mut cell, edit == 0), rng)?;
        }
        Ok(())
    });
}

/// Each column in turn takes the width nearest to its wish that leaves the later ones a total which they can make.
#[test]
fn columns_give_way_weakest_first_as_a_total_jumps_and_returns() {
    for_each_seed(8, |rng| {
        let count = rng.usize(20..300);
        let mut column = || {
            let (low, factor) = (f64::from(rng.u8(..30)), rng.choice([1.0, 1.0, 2.0, 0.25]).unwrap());
            [low, low + f64::from(rng.u8(..100)), rng.u8(..120).into(), factor]
        };
        let columns: Vec<[f64; 4]> = (0..count).map(|_| column()).collect();
        let mut problem = Problem { values: vec![0.0; count + 1], ..Problem::default() };
        for (index, &[low, high, wish, _]) in columns.iter().enumerate() {
            problem.required.push((Line::fixing(count, index, low).times(-1.0), 0.0));
            problem.required.push((Line::fixing(count, index, high).times(1.0), 0.0));
            problem.preferred.push(Line::fixing(count, index, wish));
        }
        let factors = columns.iter().map(|column| column[3]).collect();
        problem.required.push((Line { factors, constant: 0.0, is_equation: true }, -1.0));
        let span = |from: usize| [0, 1].map(|side| columns[from..].iter().map(|it| it[side] * it[3]).sum::<f64>());
        let totals = [(); 5].map(|()| (span(0)[0] + rng.f64() * (span(0)[1] - span(0)[0])).round());
        let mut cell = problem.cell();
        for edit in 0..20 {
            let mut left = rng.choice(totals).unwrap().clamp(span(0)[0], span(0)[1]);
            problem.values[count] = left;
            problem.values = problem.solve(&mut cell, edit == 0).map_err(|why| format!("{why:?}"))?;
            for (index, &[low, high, wish, factor]) in columns.iter().enumerate() {
                let [least, most] = span(index + 1);
                let width = wish.clamp(low, high).max((left - most) / factor).min((left - least) / factor);
                agree(&[problem.values[index]], &[width])?;
                left -= factor * width;
            }
        }
        Ok(())
    });
}
