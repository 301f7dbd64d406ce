//! Problems that are large enough for restarts and the linear relaxation, against methods that know only one kind.

use holdfast_runtime::cell::{Cell, Context, Entry, Goal, Query, Row, Slot, Stop};
use holdfast_runtime::expr::{Binary, Expr, Function, NodeId, Variadic};

use crate::brute_force::Functions;

#[derive(Default)]
struct Problem {
    cell: Cell,
    values: Vec<f64>,
    order: Vec<Entry>,
}

impl Problem {
    fn add_slots(&mut self, count: usize, highest: usize) {
        for _ in 0..count {
            let slot = self.cell.add_slot(Slot::Unknown { age: self.values.len() as u128 });
            self.values.push(f64::NAN);
            self.require(|expr| {
                let operand = expr.slot(slot);
                expr.variadic(Variadic::InRange(0.0, highest as f64), vec![operand])
            });
        }
    }

    fn require(&mut self, write: impl FnOnce(&mut Expr) -> NodeId) {
        let mut expr = Expr::default();
        write(&mut expr);
        self.cell.add_row(Row { goal: Goal::Holds(expr), required: true });
    }

    fn minimize(&mut self, write: impl FnOnce(&mut Expr) -> NodeId) {
        let mut expr = Expr::default();
        write(&mut expr);
        self.order.push(Entry::Row(self.cell.add_row(Row { goal: Goal::Minimize(expr), required: false })));
    }

    fn solve(&mut self, pinned: &[u32], context: &mut dyn Context) -> Vec<usize> {
        let query = Query { values: &mut self.values, pinned, order: &self.order, reordered: true };
        self.cell.solve(query, context).unwrap();
        self.values.iter().map(|&value| value as usize).collect()
    }
}

fn sum(expr: &mut Expr, count: usize, mut term: impl FnMut(&mut Expr, usize) -> NodeId) -> NodeId {
    (0..count).fold(expr.constant(0.0), |sum, position| {
        let term = term(expr, position);
        expr.binary(Binary::Add, sum, term)
    })
}

fn weighted(expr: &mut Expr, weights: &[usize], sign: f64) -> NodeId {
    sum(expr, weights.len(), |expr, slot| {
        let (weight, slot) = (expr.constant(sign * weights[slot] as f64), expr.slot(slot as u32));
        expr.binary(Binary::Mul, weight, slot)
    })
}

fn dot(a: &[usize], b: &[usize]) -> usize {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn constants(expr: &mut Expr, values: &[usize]) -> Vec<NodeId> {
    values.iter().map(|&value| expr.constant(value as f64)).collect()
}

#[test]
fn a_knapsack_is_filled_as_well_as_by_dynamic_programming() {
    for seed in 0..12 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let (count, most) = (40, 1 + seed as usize % 2);
        let weights: Vec<usize> = (0..count).map(|_| rng.usize(10..200)).collect();
        let prices: Vec<usize> = weights.iter().map(|weight| weight + rng.usize(0..20)).collect();
        let (capacity, mut problem) = (weights.iter().sum::<usize>() / 2, Problem::default());
        problem.add_slots(count, most);
        problem.require(|expr| {
            let (load, capacity) = (weighted(expr, &weights, 1.0), expr.constant(capacity as f64));
            expr.binary(Binary::Le, load, capacity)
        });
        problem.minimize(|expr| weighted(expr, &prices, -1.0));
        let mut best = vec![0; capacity + 1];
        for (&weight, price) in weights.iter().zip(&prices).cycle().take(count * most) {
            (weight..=capacity).rev().for_each(|room| best[room] = best[room].max(best[room - weight] + price));
        }
        if seed % 3 == 0 {
            problem.values.fill(0.0);
            problem.order.extend((0..count as u32).map(Entry::Stay));
        }
        let taken = problem.solve(&[], &mut Functions);
        assert!(dot(&taken, &weights) <= capacity && dot(&taken, &prices) == best[capacity], "seed {seed}");
    }
}

/// No single row rules these out, and trying the ways to fill the bins would never end.
#[test]
fn items_that_outweigh_their_bins_need_one_more() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut sizes: Vec<usize> = (0..20).map(|_| rng.usize(20..60)).collect();
    sizes[0] += 8 - sizes.iter().sum::<usize>() % 8 + 1;
    let (capacity, mut problem) = (sizes.iter().sum::<usize>() / 8, Problem::default());
    problem.add_slots(sizes.len(), 11);
    for bin in 0..12 {
        problem.require(|expr| {
            let load = sum(expr, sizes.len(), |expr, item| {
                let (slot, bin, size) =
                    (expr.slot(item as u32), expr.constant(bin.into()), expr.constant(sizes[item] as f64));
                let is_in = expr.binary(Binary::Eq, slot, bin);
                expr.binary(Binary::Mul, is_in, size)
            });
            let capacity = expr.constant(capacity as f64);
            expr.binary(Binary::Le, load, capacity)
        });
    }
    problem.minimize(|expr| {
        let bins: Vec<NodeId> = (0..sizes.len() as u32).map(|slot| expr.slot(slot)).collect();
        bins.into_iter().reduce(|a, b| expr.binary(Binary::Max, a, b)).unwrap()
    });
    assert_eq!(problem.solve(&[], &mut Functions).into_iter().max(), Some(8));
}

/// Held and Karp's method. `first` is the stop that must follow stop 0, if any.
fn shortest_tour(distances: &[Vec<usize>], first: Option<usize>) -> usize {
    let count = distances.len();
    let mut best = vec![vec![usize::MAX / 2; count]; 1 << count];
    (1..count)
        .filter(|&stop| first.is_none_or(|it| it == stop))
        .for_each(|stop| best[1 | 1 << stop][stop] = distances[0][stop]);
    for (seen, last) in (0..1 << count).flat_map(|seen: usize| (1..count).map(move |last| (seen, last))) {
        for next in (1..count).filter(|next| seen >> next & 1 == 0) {
            best[seen | 1 << next][next] = best[seen | 1 << next][next].min(best[seen][last] + distances[last][next]);
        }
    }
    (1..count).map(|last| best[(1 << count) - 1][last] + distances[last][0]).min().unwrap()
}

fn tour_problem(seed: u64, count: usize, limit: &[f64]) -> (Vec<Vec<usize>>, Problem) {
    let mut rng = fastrand::Rng::with_seed(seed);
    let towns: Vec<(f64, f64)> = (0..count).map(|_| (100.0 * rng.f64(), 100.0 * rng.f64())).collect();
    let mut distance =
        |a: &(f64, f64), b: &(f64, f64)| (a.0 - b.0).hypot(a.1 - b.1) as usize + rng.usize(..=seed as usize % 4);
    let distances: Vec<Vec<usize>> = towns.iter().map(|a| towns.iter().map(|b| distance(a, b)).collect()).collect();
    let mut problem = Problem::default();
    problem.add_slots(count, count - 1);
    problem.require(|expr| {
        let next = (0..count as u32).map(|slot| expr.slot(slot)).collect();
        expr.function(Function::Circuit, next)
    });
    problem.minimize(|expr| {
        let length = sum(expr, count, |expr, stop| {
            let operands = [vec![expr.slot(stop as u32)], constants(expr, &distances[stop])].concat();
            expr.variadic(Variadic::Element, operands)
        });
        let operands = std::iter::once(length).chain(limit.iter().map(|&it| expr.constant(it))).collect();
        if limit.is_empty() { length } else { expr.function(Function::Within, operands) }
    });
    (distances, problem)
}

fn length(distances: &[Vec<usize>], next: &[usize]) -> usize {
    assert_eq!(Function::Circuit.apply(&next.iter().map(|&stop| stop as f64).collect::<Vec<_>>()), 1.0);
    distances.iter().zip(next).map(|(row, &stop)| row[stop]).sum()
}

/// What was shown while a slot was pinned must not be taken for true once it is free, or pinned elsewhere.
#[test]
fn a_tour_is_the_shortest_through_a_series_of_edits() {
    for seed in 0..8 {
        let (distances, mut problem) = tour_problem(seed, 13, &[]);
        for first in [Some(3), None, Some(7), Some(3), None] {
            problem.values[0] = first.map_or(problem.values[0], |stop| stop as f64);
            let next = problem.solve(if first.is_some() { &[0] } else { &[] }, &mut Functions);
            assert_eq!(length(&distances, &next), shortest_tour(&distances, first), "seed {seed}, {first:?}");
        }
    }
}

/// Each look at its clock takes a second.
#[derive(Default)]
struct Hurried {
    looks: f64,
    ticks: u64,
    reports: Vec<(Vec<f64>, f64, f64)>,
}

impl Context for Hurried {
    fn call(&mut self, _: u32, _: &[f64]) -> Result<f64, Stop> {
        Err(Stop)
    }

    fn tick(&mut self, _: u64) -> Result<(), Stop> {
        self.ticks += 1;
        Ok(())
    }

    fn seconds(&mut self) -> f64 {
        self.looks += 1.0;
        self.looks
    }

    fn not_proved(&mut self, label: &[f64], best: f64, floor: f64) {
        self.reports.push((label.to_vec(), best, floor));
    }
}

#[test]
fn a_search_that_runs_out_of_time_reports_a_true_bound() {
    let ((distances, mut problem), mut context) = (tour_problem(1, 14, &[2.0, 77.0]), Hurried::default());
    let (found, shortest) = (length(&distances, &problem.solve(&[], &mut context)), shortest_tour(&distances, None));
    let [(label, best, floor)] = &context.reports[..] else { panic!("{:?}", context.reports) };
    assert_eq!((&label[..], *best), (&[77.0][..], found as f64));
    assert!(0.8 * shortest as f64 <= *floor && *floor <= shortest as f64, "{floor} for {shortest}");

    let ((distances, mut problem), mut context) = (tour_problem(1, 14, &[1e9, 77.0]), Hurried::default());
    assert_eq!(length(&distances, &problem.solve(&[], &mut context)), shortest);
    assert!(context.reports.is_empty());
}

#[test]
fn an_optimum_is_not_proved_twice() {
    let ((_, mut problem), mut first, mut second) = (tour_problem(2, 20, &[]), Hurried::default(), Hurried::default());
    problem.solve(&[], &mut first);
    problem.values.fill(f64::NAN);
    let best = problem.solve(&[], &mut first);
    problem.values[5] = best[5] as f64;
    problem.order.extend((0..20).filter(|&slot| slot != 5).map(Entry::Stay));
    assert_eq!(problem.solve(&[5], &mut second), best);
    assert!(5 * second.ticks < first.ticks, "{} against {}", second.ticks, first.ticks);
}

/// Tries every order of the tasks, starting each as early as those before it allow.
fn earliest_end(tasks: &[[usize; 3]], capacity: usize, used: &mut [usize], left: u32, end: usize, best: &mut usize) {
    *best = if left == 0 { end.min(*best) } else { *best };
    for (task, &[release, length, amount]) in tasks.iter().enumerate().filter(|it| left >> it.0 & 1 == 1) {
        let fits = |start: &usize| used[*start..start + length].iter().all(|used| used + amount <= capacity);
        let start = (release..).find(fits).unwrap();
        if start + length < *best {
            used[start..start + length].iter_mut().for_each(|used| *used += amount);
            earliest_end(tasks, capacity, used, left & !(1 << task), end.max(start + length), best);
            used[start..start + length].iter_mut().for_each(|used| *used -= amount);
        }
    }
}

#[test]
fn a_schedule_ends_as_early_as_the_best_order_of_its_tasks() {
    for seed in 0..24 {
        let (mut rng, count, capacity) = (fastrand::Rng::with_seed(seed), 8, [1, 5, 7][seed as usize % 3]);
        // Every other schedule is in fine units, so that its starts are too many to spell out.
        let unit = if seed % 2 == 0 { 1 } else { 100 };
        let mut task = || [rng.usize(..12), rng.usize(1..8), rng.usize(1..=capacity.min(4))];
        let tasks: Vec<[usize; 3]> = (0..count).map(|_| task()).collect();
        let column = |at: usize, unit: usize| tasks.iter().map(|task| task[at] * unit).collect::<Vec<_>>();
        let mut problem = Problem::default();
        problem.add_slots(count + 1, 80 * unit);
        for (slot, [release, length, _]) in (0..).zip(&tasks) {
            problem.require(|expr| {
                let (start, end) = (expr.slot(slot), expr.slot(count as u32));
                let [release, length] = constants(expr, &[release * unit, length * unit])[..] else { unreachable!() };
                let (finish, is_released) =
                    (expr.binary(Binary::Add, start, length), expr.binary(Binary::Le, release, start));
                let is_done = expr.binary(Binary::Le, finish, end);
                expr.binary(Binary::And, is_released, is_done)
            });
        }
        problem.require(|expr| {
            let starts = (0..count as u32).map(|slot| expr.slot(slot)).collect();
            let sizes = constants(expr, &[column(1, unit), column(2, 1), vec![capacity]].concat());
            expr.function(Function::Cumulative, [starts, sizes].concat())
        });
        problem.minimize(|expr| expr.slot(count as u32));
        let mut best = usize::MAX;
        earliest_end(&tasks, capacity, &mut [0; 100], (1 << count) - 1, 0, &mut best);
        assert_eq!(problem.solve(&[], &mut Functions)[count], best * unit, "seed {seed}");
    }
}
