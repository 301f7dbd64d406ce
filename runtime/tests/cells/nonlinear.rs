//! Nonlinear cells: answers are valid, are found where one is near, and cannot be bettered nearby.

use std::cell::RefCell;

use fastrand::Rng;
use holdfast_runtime::cell::{Cell, Comparator, Entry, Goal, Query, Refusal, Row, Slot};
use holdfast_runtime::expr::{Binary, Expr, NodeId, Unary};

use crate::{Unlimited, for_each_seed};

fn value(expr: &Expr, point: &[f64]) -> f64 {
    expr.evaluate(&mut Vec::new(), |slot| point[slot as usize])
}

fn holds(expr: &Expr, point: &[f64]) -> bool {
    let mut values = Vec::new();
    expr.evaluate(&mut values, |slot| point[slot as usize]);
    expr.holds(&values)
}

fn random_term(rng: &mut Rng, expr: &mut Expr, count: u32) -> NodeId {
    let [a, b] = [(); 2].map(|()| expr.slot(rng.u32(..count)));
    let term = match rng.u8(..10) {
        0 | 1 => expr.binary(Binary::Mul, a, b),
        2 => expr.binary(Binary::Div, a, b),
        3 => expr.binary(Binary::Hypot, a, b),
        4 => {
            let power = expr.constant(rng.choice([2.0, 3.0, -1.0]).unwrap());
            expr.binary(Binary::Pow, a, power)
        }
        5 | 6 => expr.unary(rng.choice([Unary::Sqrt, Unary::Exp, Unary::Log, Unary::Sin, Unary::Cos]).unwrap(), a),
        _ => a,
    };
    let factor = expr.constant((0.5 + 2.0 * rng.f64()) * if rng.bool() { 1.0 } else { -1.0 });
    expr.binary(Binary::Mul, factor, term)
}

/// `expr` compared with a constant.
fn compared(mut expr: Expr, op: Binary, constant: f64) -> Expr {
    let (left, right) = (expr.root(), expr.constant(constant));
    expr.binary(op, left, right);
    expr
}

/// Required rows that all hold at a known point.
struct Planted {
    point: Vec<f64>,
    rows: Vec<Expr>,
}

impl Planted {
    fn new(rng: &mut Rng) -> Self {
        let count = rng.u32(1..=5);
        let row_count = rng.u32(1..=count);
        let point: Vec<f64> = (0..count).map(|_| 1.0 + 3.0 * rng.f64()).collect();
        let row = |_| {
            let mut expr = Expr::default();
            let first = random_term(rng, &mut expr, count);
            (0..rng.u8(1..=2)).fold(first, |sum, _| {
                let term = random_term(rng, &mut expr, count);
                expr.binary(Binary::Add, sum, term)
            });
            let (op, room) = if rng.u8(..3) == 0 { (Binary::Le, 0.2 * rng.f64()) } else { (Binary::Eq, 0.0) };
            let constant = value(&expr, &point) + room;
            compared(expr, op, constant)
        };
        let rows = (0..row_count).map(row).collect();
        Self { point, rows }
    }

    fn around(&self, rng: &mut Rng, spread: f64) -> Vec<f64> {
        self.point.iter().map(|value| value + spread * (2.0 * rng.f64() - 1.0)).collect()
    }

    fn solve(&self, start: &[f64], wish: Option<Goal>) -> Result<Vec<f64>, Refusal> {
        let mut cell = Cell::default();
        let mut order: Vec<Entry> =
            (0..start.len()).map(|age| Entry::Stay(cell.add_slot(Slot::Unknown { age: age as u128 }))).collect();
        for expr in &self.rows {
            cell.add_row(Row { goal: Goal::Holds(expr.clone()), required: true });
        }
        if let Some(goal) = wish {
            order.insert(0, Entry::Row(cell.add_row(Row { goal, required: false })));
        }
        let mut values = start.to_vec();
        cell.solve(Query { values: &mut values, pinned: &[], order: &order, reordered: true }, &mut Unlimited)?;
        assert!(self.rows.iter().all(|row| holds(row, &values)), "{values:?} breaks a required row");
        Ok(values)
    }
}

#[test]
fn an_answer_is_found_from_nearby_and_then_stays() {
    for_each_seed(400, |rng| {
        let planted = Planted::new(rng);
        let start = planted.around(rng, 0.2);
        let found = planted
            .solve(&start, None)
            .map_err(|refusal| format!("{refusal:?} from {start:?} for {:?}", planted.rows))?;
        let again = planted.solve(&found, None);
        let is_same =
            |again: &Vec<f64>| again.iter().zip(&found).all(|(a, b)| (a - b).abs() <= 1e-7 * a.abs().max(1.0));
        if again.as_ref().is_ok_and(is_same) {
            Ok(())
        } else {
            Err(format!("{found:?} became {again:?} for {:?}", planted.rows))
        }
    });
}

#[test]
fn from_afar_an_answer_is_nearly_always_found_and_a_possible_problem_is_never_a_conflict() {
    let (tried, unsolved) = (RefCell::new(0), RefCell::new(Vec::new()));
    for_each_seed(1500, |rng| {
        let planted = Planted::new(rng);
        let start = if rng.bool() { planted.around(rng, 10.0) } else { vec![0.0; planted.point.len()] };
        *tried.borrow_mut() += 1;
        match planted.solve(&start, None) {
            Ok(_) => {}
            Err(Refusal::Unsolved { .. }) => unsolved.borrow_mut().push(*tried.borrow() - 1),
            Err(refusal) => return Err(format!("{refusal:?}")),
        }
        Ok(())
    });
    let (tried, unsolved) = (tried.into_inner(), unsolved.into_inner());
    println!("{} of {tried} are unsolved", unsolved.len());
    assert!(unsolved.len() * 500 <= tried, "of {tried} seeds, these are unsolved: {unsolved:?}");
}

#[test]
fn least_squares_finds_the_valid_point_nearest_to_a_target() {
    for_each_seed(300, |rng| {
        let planted = Planted::new(rng);
        let target = planted.around(rng, 0.3);
        let line = |(slot, &wanted): (u32, &f64)| {
            let mut expr = Expr::default();
            expr.slot(slot);
            (compared(expr, Binary::Eq, wanted), 1.0)
        };
        let goal = Goal::Combine(Comparator::LeastSquares, (0..).zip(&target).map(line).collect());
        let found = planted.solve(&planted.point, Some(goal)).map_err(|refusal| format!("{refusal:?}"))?;
        let cost = |point: &[f64]| point.iter().zip(&target).map(|(a, b)| (a - b).powi(2)).sum::<f64>();
        for _ in 0..4 {
            let start: Vec<f64> = found.iter().map(|value| value + 1e-4 * (rng.f64() - 0.5)).collect();
            let is_near = |other: &Vec<f64>| other.iter().zip(&found).all(|(a, b)| (a - b).abs() < 1e-2);
            let rival = planted.solve(&start, None).ok().filter(is_near).unwrap_or(planted.point.clone());
            if cost(&rival) < cost(&found) - 1e-9 {
                return Err(format!("{rival:?} is nearer to {target:?} than {found:?} for {:?}", planted.rows));
            }
        }
        Ok(())
    });
}

#[test]
fn a_polynomial_gives_its_nearest_root() {
    for_each_seed(400, |rng| {
        let mut roots: Vec<f64> = (0..rng.u8(2..=4)).map(|_| f64::from(4 * rng.i8(-4..=4))).collect();
        roots.sort_by(f64::total_cmp);
        roots.dedup();
        let mut expr = Expr::default();
        let one = expr.constant(1.0);
        roots.iter().fold(one, |product, &root| {
            let (x, root) = (expr.slot(0), expr.constant(root));
            let factor = expr.binary(Binary::Sub, x, root);
            expr.binary(Binary::Mul, product, factor)
        });
        let start = f64::from(rng.i8(-40..=40)) / 2.0;
        let nearest = roots.iter().copied().min_by(|a, b| (a - start).abs().total_cmp(&(b - start).abs())).unwrap();
        let found = Planted { point: Vec::new(), rows: vec![compared(expr, Binary::Eq, 0.0)] }.solve(&[start], None);
        if found == Ok(vec![nearest]) { Ok(()) } else { Err(format!("{found:?} from {start} among {roots:?}")) }
    });
}
