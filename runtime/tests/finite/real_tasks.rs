//! Tasks with real starts that `or` keeps apart, against trying every order. There are enough for the search among
//! cases to go on with learning, or on a grid.

use holdfast_runtime::cell::{Cell, Entry, Goal, Query, Refusal, Row, Slot};
use holdfast_runtime::expr::{Binary, Expr, NodeId, Unary};

use crate::brute_force::Functions;

const COUNT: usize = 7;

#[derive(Clone, Copy)]
struct Task {
    release: f64,
    length: f64,
    /// How long it takes to deliver once it has ended.
    tail: f64,
}

/// Even seeds give multiples of a tenth.
fn tasks(seed: u64) -> Vec<Task> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut amount = |most: f64| {
        let amount = 0.5 + most * rng.f64();
        if seed.is_multiple_of(2) { (10.0 * amount).round() / 10.0 } else { amount }
    };
    (0..COUNT).map(|_| Task { release: amount(6.0), length: amount(5.0), tail: amount(6.0) }).collect()
}

fn shifted(expr: &mut Expr, slot: usize, by: f64) -> NodeId {
    let (slot, by) = (expr.slot(slot as u32), expr.constant(by));
    expr.binary(Binary::Add, slot, by)
}

fn require(cell: &mut Cell, write: impl FnOnce(&mut Expr) -> NodeId) {
    let mut expr = Expr::default();
    write(&mut expr);
    cell.add_row(Row { goal: Goal::Holds(expr), required: true });
}

fn cell_of(tasks: &[Task], by_middles: bool) -> Cell {
    let mut cell = Cell::default();
    (0..COUNT as u128).for_each(|age| _ = cell.add_slot(Slot::Unknown { age }));
    for (a, task) in tasks.iter().enumerate() {
        require(&mut cell, |expr| {
            let (release, start) = (expr.constant(task.release), expr.slot(a as u32));
            expr.binary(Binary::Le, release, start)
        });
        for b in 0..a {
            require(&mut cell, |expr| {
                let [first, second] = [(a, b), (b, a)].map(|(one, other)| {
                    let (end, start) = (shifted(expr, one, tasks[one].length), expr.slot(other as u32));
                    expr.binary(Binary::Le, end, start)
                });
                if !by_middles {
                    return expr.binary(Binary::Or, first, second);
                }
                let middles = [a, b].map(|task| shifted(expr, task, tasks[task].length / 2.0));
                let gap = expr.binary(Binary::Sub, middles[0], middles[1]);
                let (gap, room) = (expr.unary(Unary::Abs, gap), expr.constant((task.length + tasks[b].length) / 2.0));
                let is_apart = expr.binary(Binary::Le, room, gap);
                expr.binary(Binary::Or, first, is_apart)
            });
        }
    }
    cell
}

/// Calls `visit` with the earliest starts of each order.
fn for_each_order(tasks: &[Task], starts: &mut [f64], free_from: f64, visit: &mut dyn FnMut(&[f64])) {
    let waiting: Vec<usize> = (0..COUNT).filter(|&task| starts[task].is_nan()).collect();
    if waiting.is_empty() {
        visit(starts);
    }
    for task in waiting {
        starts[task] = free_from.max(tasks[task].release);
        for_each_order(tasks, starts, starts[task] + tasks[task].length, visit);
        starts[task] = f64::NAN;
    }
}

/// The least cost, and then the earliest starts that reach it.
fn best(tasks: &[Task], op: Binary) -> Vec<f64> {
    let mut best = vec![f64::INFINITY];
    for_each_order(tasks, &mut [f64::NAN; COUNT], 0.0, &mut |starts| {
        let deliveries = starts.iter().zip(tasks).map(|(start, task)| start + task.length + task.tail);
        let score = [&[deliveries.fold(0.0, |a, b| op.apply(a, b))], starts].concat();
        if score.iter().zip(&best).find(|(a, b)| (*a - *b).abs() > 1e-9).is_some_and(|(a, b)| a < b) {
            best = score;
        }
    });
    best
}

#[test]
fn real_starts_are_those_of_the_best_order() {
    for (seed, op) in (0..16).flat_map(|seed| [(seed, Binary::Max), (seed, Binary::Add)]) {
        let (tasks, mut cost) = (tasks(seed), Expr::default());
        let mut cell = cell_of(&tasks, seed % 4 >= 2);
        let ends: Vec<NodeId> =
            (0..COUNT).map(|at| shifted(&mut cost, at, tasks[at].length + tasks[at].tail)).collect();
        ends[1..].iter().fold(ends[0], |a, &b| cost.binary(op, a, b));
        let objective = Entry::Row(cell.add_row(Row { goal: Goal::Minimize(cost), required: false }));
        let order: Vec<Entry> = [objective].into_iter().chain((0..COUNT as u32).map(Entry::Stay)).collect();
        let mut starts = [0.0; COUNT];
        cell.solve(Query { values: &mut starts, pinned: &[], order: &order, reordered: true }, &mut Functions).unwrap();
        let expected = best(&tasks, op);
        let agrees = starts.iter().zip(&expected[1..]).all(|(a, b)| (a - b).abs() < 1e-8);
        assert!(agrees, "seed {seed}, {op:?}: {starts:?} instead of {expected:?}");
    }
}

#[test]
fn a_deadline_can_be_met_only_if_the_best_order_meets_it() {
    for (seed, spare) in (0..4).flat_map(|seed| [(seed, 0.0), (seed, -0.1)]) {
        let tasks = tasks(seed);
        let (mut cell, deadline) = (cell_of(&tasks, false), best(&tasks, Binary::Max)[0] + spare);
        for (slot, task) in tasks.iter().enumerate() {
            require(&mut cell, |expr| {
                let (delivery, deadline) = (shifted(expr, slot, task.length + task.tail), expr.constant(deadline));
                expr.binary(Binary::Le, delivery, deadline)
            });
        }
        let order: Vec<Entry> = (0..COUNT as u32).map(Entry::Stay).collect();
        let query = Query { values: &mut [0.0; COUNT], pinned: &[], order: &order, reordered: true };
        let outcome = cell.solve(query, &mut Functions);
        let is_right = if spare < 0.0 { matches!(outcome, Err(Refusal::Conflict(_))) } else { outcome.is_ok() };
        assert!(is_right, "seed {seed}, {spare}: {outcome:?}");
    }
}
