//! Cells that go by blocks: roots from poor starts, paths that follow inputs, and what is told when a search fails.

use holdfast_runtime::cell::{BlockMethod, Cell, Context, Entry, Goal, Query, Refusal, Row, Slot, Stop};
use holdfast_runtime::expr::{Binary, Expr, Unary, Variadic};
use holdfast_runtime::{Age, Constraint, Failure, Host, Numbers, Relation, Solver, VariableId};

use crate::Unlimited;

/// Reads postfix notation, in which `a` is slot 0, `b` is slot 1, and so on.
pub fn postfix(text: &str) -> Expr {
    use Binary::{Add, Div, Eq, Hypot, Le, Max, Mul, Pow, Sub};
    let binary = [("+", Add), ("-", Sub), ("*", Mul), ("/", Div), ("**", Pow), ("==", Eq), ("<=", Le)];
    let binary = [&binary[..], &[("hypot", Hypot), ("max", Max)]].concat();
    let unary = [("abs", Unary::Abs), ("exp", Unary::Exp), ("log", Unary::Log), ("sin", Unary::Sin)];
    let (mut expr, mut stack) = (Expr::default(), Vec::new());
    for word in text.split_whitespace() {
        let node = if let Ok(number) = word.parse() {
            expr.constant(number)
        } else if let Some(&(_, op)) = binary.iter().find(|it| it.0 == word) {
            let (right, left) = (stack.pop().unwrap(), stack.pop().unwrap());
            expr.binary(op, left, right)
        } else if let Some(&(_, op)) = unary.iter().find(|it| it.0 == word) {
            expr.unary(op, stack.pop().unwrap())
        } else if word == "call" {
            expr.variadic(Variadic::Call(0), vec![stack.pop().unwrap()])
        } else {
            expr.slot(u32::from(word.as_bytes()[0] - b'a'))
        };
        stack.push(node);
    }
    expr
}

/// Solves required rows, with every slot an unknown and the first the keenest to stay.
fn solve(rows: impl IntoIterator<Item = Expr>, start: &[f64], context: &mut dyn Context) -> (Cell, Vec<f64>) {
    let (mut cell, mut values) = (Cell::default(), start.to_vec());
    let stay = |age| Entry::Stay(cell.add_slot(Slot::Unknown { age }));
    let order: Vec<Entry> = (0..start.len() as u128).map(stay).collect();
    rows.into_iter().for_each(|row| _ = cell.add_row(Row { goal: Goal::Holds(row), required: true }));
    cell.solve(Query { values: &mut values, pinned: &[], order: &order, reordered: true }, context).unwrap();
    (cell, values)
}

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64]) {
    let is_near = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-8 * b.abs();
    assert!(found.iter().zip(expected).all(is_near), "{found:?} is not {expected:?}");
}

/// A solver with required rows over variables that start at `values`, of which the first `inputs` are inputs.
struct Stated {
    solver: Solver,
    values: Numbers,
    variables: Vec<VariableId>,
}

impl Stated {
    fn new(inputs: usize, start: &[f64]) -> Self {
        let (mut solver, mut values) = (Solver::default(), Numbers::default());
        let mut add = |(age, &value): (usize, &f64)| {
            let birth = Age(age as u64, 0);
            let variable = if age < inputs { solver.add_input(birth) } else { solver.add_variable(birth) };
            values.set(variable, value);
            variable
        };
        let variables = start.iter().enumerate().map(&mut add).collect();
        Self { solver, values, variables }
    }

    fn state(&mut self, rows: &[&str]) -> Result<(), Failure> {
        let constraints: Vec<Constraint> = rows.iter().map(|row| self.constraint(row)).collect();
        self.solver.atomically(&mut self.values, |solver, _| {
            constraints.into_iter().for_each(|constraint| _ = solver.add(constraint));
            Ok(())
        })
    }

    /// A constraint names only the variables that its row uses.
    fn constraint(&self, row: &str) -> Constraint {
        let letters: Vec<char> = ('a'..='z').filter(|it| row.split(' ').any(|word| word == it.to_string())).collect();
        let rename = |word: &str| match letters.iter().position(|it| it.to_string() == word) {
            Some(slot) => char::from(b'a' + slot as u8).to_string(),
            None => word.to_string(),
        };
        let expr = postfix(&row.split(' ').map(rename).collect::<Vec<_>>().join(" "));
        Constraint::new(Relation::Holds(expr), letters.iter().map(|&it| self.variables[it as usize - 97]))
    }

    fn assign(&mut self, variable: usize, value: f64) -> Vec<f64> {
        self.solver.assign(&[(self.variables[variable], value)], &mut self.values).unwrap();
        self.variables.iter().map(|&variable| self.values.get(variable)).collect()
    }
}

#[test]
fn equations_are_split_into_blocks_and_the_keenest_values_are_kept() {
    let rows = ["b a 2 * ==", "c c * c + b ==", "d e * c 6 * ==", "d e - 5 =="];
    let (cell, values) = solve(rows.map(postfix), &[3.0, 0.0, 1.0, 7.0, 1.0], &mut Unlimited);
    assert_near(&values, &[3.0, 6.0, 2.0, 2.5 + 73f64.sqrt() / 2.0, 73f64.sqrt() / 2.0 - 2.5]);
    let blocks: Vec<_> = cell.blocks().into_iter().map(|block| (block.slots, block.method)).collect();
    let expected =
        [(vec![1], BlockMethod::Formula), (vec![2], BlockMethod::Bracket), (vec![3, 4], BlockMethod::Newton)];
    assert_eq!(blocks, expected);
}

#[test]
fn values_of_very_different_sizes_stand_in_one_block() {
    let rows = ["a b * 1e-14 ==", "a c 1e-10 * + b ==", "c b 1e10 * + 2e9 ==", "0 a <=", "0 b <="];
    assert_near(&solve(rows.map(postfix), &[1.0; 3], &mut Unlimited).1, &[1e-13, 0.1, 1e9]);
}

#[test]
fn a_level_piece_leaves_room_for_a_keener_stay() {
    let rows = ["0 b max 0 ==", "a b 1 + =="];
    assert_eq!(solve(rows.map(postfix), &[-2.0, 5.0], &mut Unlimited).1, [-2.0, -3.0]);
}

#[test]
fn the_side_of_a_corner_goes_by_the_keenest_stay() {
    let rows = ["b abs 3 ==", "a b 1 + =="];
    assert_eq!(solve(rows.map(postfix), &[-5.0, 2.0], &mut Unlimited).1, [-2.0, -3.0]);
}

#[test]
fn a_long_ring_of_corners_is_solved_on_its_branches() {
    const COUNT: u32 = 300;
    let planted = |slot: u32| f64::from(slot % 7) - 2.5;
    let row = |slot: u32| {
        let (mut expr, next) = (Expr::default(), (slot + 1) % COUNT);
        let (own, other) = (expr.slot(slot), expr.slot(next));
        let magnitude = expr.unary(Unary::Abs, own);
        let loss = expr.binary(Binary::Mul, own, magnitude);
        let (left, right) = (expr.binary(Binary::Add, loss, own), expr.constant(0.5));
        let drag = expr.binary(Binary::Mul, right, other);
        let left = expr.binary(Binary::Add, left, drag);
        let right = expr.constant(planted(slot) * (1.0 + planted(slot).abs()) + 0.5 * planted(next));
        expr.binary(Binary::Eq, left, right);
        expr
    };
    let found = solve((0..COUNT).map(row), &[0.0; COUNT as usize], &mut Unlimited).1;
    assert_near(&found, &(0..COUNT).map(planted).collect::<Vec<_>>());
}

struct Pump;

impl Context for Pump {
    fn call(&mut self, _: u32, flow: &[f64]) -> Result<f64, Stop> {
        Ok(if flow[0] < 0.0 { f64::NAN } else { 40.0 - flow[0] * flow[0] })
    }

    fn tick(&mut self, _: u64) -> Result<(), Stop> {
        Ok(())
    }
}

#[test]
fn host_code_can_stand_under_bounds_and_objectives() {
    let rows = ["b a call ==", "b 15 <="];
    assert_near(&solve(rows.map(postfix), &[1.0, 0.0], &mut Pump).1, &[5.0, 15.0]);

    let lowest = |objective: &str, start: f64| {
        let (mut cell, mut values) = (Cell::default(), [start]);
        let stay = Entry::Stay(cell.add_slot(Slot::Unknown { age: 0 }));
        let order = [Entry::Row(cell.add_row(Row { goal: Goal::Minimize(postfix(objective)), required: false })), stay];
        cell.solve(Query { values: &mut values, pinned: &[], order: &order, reordered: true }, &mut Pump)
            .map(|()| values)
    };
    for start in [0.0, 1.0, 300.0] {
        assert_near(&lowest("0 a a call * -", start).unwrap(), &[(40.0f64 / 3.0).sqrt()]);
    }
    let endless = lowest("a call", 1.0);
    assert!(matches!(&endless, Err(Refusal::Unsolved { reason, .. }) if reason.contains("unbounded")), "{endless:?}");
}

#[test]
fn host_code_can_stand_in_a_block() {
    let rows = ["b 15 5.25 a a * * + ==", "b a call =="];
    for start in [1.0, 0.0, -3.0] {
        assert_near(&solve(rows.map(postfix), &[start, 0.0], &mut Pump).1, &[2.0, 36.0]);
    }
}

#[test]
fn an_input_carries_a_root_along_its_branch() {
    for row in ["b a - abs 4 ==", "b a - 0 hypot 4 ==", "b a - 2 ** 16 =="] {
        let mut stated = Stated::new(1, &[50.0, 46.0]);
        stated.state(&[row]).unwrap();
        assert_eq!(stated.assign(0, 20.0), [20.0, 16.0], "{row}");
        assert_eq!(stated.assign(0, -1e6), [-1e6, -1e6 - 4.0], "{row}");
    }
}

#[test]
fn a_triangle_keeps_its_handedness() {
    let mut stated = Stated::new(1, &[0.0, 0.0, 30.0]);
    stated.state(&["b c a - hypot 30 ==", "b 40 - c a - hypot 50 =="]).unwrap();
    assert_eq!(stated.assign(0, 100.0), [100.0, 0.0, 130.0]);
}

#[test]
fn where_a_path_ends_the_nearest_root_is_taken() {
    let mut stated = Stated::new(1, &[-18.0, -3.0]);
    stated.state(&["b 3 ** 3 b * - a =="]).unwrap();
    assert_near(&stated.assign(0, 1.125), &[1.125, -1.5]);
    assert_near(&stated.assign(0, 18.0), &[18.0, 3.0]);
}

#[test]
fn a_failed_search_names_its_block() {
    let mut stated = Stated::new(0, &[0.0; 3]);
    // No range of values shows that these cannot meet.
    let failure = stated.state(&["a sin a sin - 1 + b ==", "b a sin a sin - ==", "c b 2 * =="]).unwrap_err();
    let diagnosis = stated.solver.diagnosis(&failure).unwrap_or_else(|| panic!("{failure:?}"));
    assert_eq!((diagnosis.block.len(), &diagnosis.guesses[..]), (2, &stated.variables[..1]));
    assert!(diagnosis.worst.is_some_and(|(_, gap)| (0.49..=1.0).contains(&gap)), "{diagnosis:?}");
}

#[test]
fn only_a_failed_search_counts_as_not_keeping_a_value() {
    for (row, unkept) in [("b sin b sin - a + 1 ==", 1), ("a b hypot 2 ==", 0)] {
        let mut stated = Stated::new(0, &[3.0, 1.0]);
        stated.state(&[row]).unwrap();
        assert_ne!(stated.values.get(stated.variables[0]), 3.0);
        assert_eq!(stated.solver.take_unkept(), stated.variables[..unkept], "{row}");
    }
}
