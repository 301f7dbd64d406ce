//! Each function is solved for its operand, by formula where it has one and in a cell where it has not.

use holdfast_runtime::expr::{Binary, Expr, Function, NodeId, Unary};
use holdfast_runtime::{Age, Constraint, Failure, Host, Numbers, Relation, Solver};

/// States `y == side(x)` from this `x`, assigns `y`, and gives the new `x`.
fn backwards(side: impl Fn(&mut Expr, NodeId) -> NodeId, start: f64, result: f64) -> Result<f64, Failure> {
    let (mut solver, mut values) = (Solver::default(), Numbers::default());
    let [x, y] = [0, 1].map(|age| solver.add_variable(Age(age, 0)));
    values.set(x, start);
    let mut equation = Expr::default();
    let [operand, left] = [0, 1].map(|slot| equation.slot(slot));
    let right = side(&mut equation, operand);
    equation.binary(Binary::Eq, left, right);
    solver.state(Constraint::new(Relation::Holds(equation), [x, y]), &mut values)?;
    assert_eq!(values.get(x), start);
    solver.assign(&[(y, result)], &mut values)?;
    Ok(values.get(x))
}

#[test]
fn a_function_of_one_number_runs_backwards() {
    use Function::{Asinh, Atan, Atanh, Cosh, Log10, Sinh, Tanh};
    for function in [Log10, Atan, Sinh, Cosh, Tanh, Asinh, Atanh] {
        let found = backwards(|expr, x| expr.function(function, vec![x]), 0.2, function.apply(&[0.7])).unwrap();
        assert!((found - 0.7).abs() < 1e-12, "{function:?} gave {found}");
    }
}

#[test]
fn a_result_beyond_the_range_is_a_conflict() {
    for (function, result) in [(Function::Atan, 2.0), (Function::Tanh, -1.5), (Function::Cosh, 0.5)] {
        let found = backwards(|expr, x| expr.function(function, vec![x]), 0.2, result);
        assert!(matches!(found, Err(Failure::Conflict(_))), "{function:?} gave {found:?}");
    }
}

#[test]
fn a_table_gives_the_nearest_point_and_goes_on_past_its_ends() {
    let table = |expr: &mut Expr, x| {
        let entries = [0.0, 1.0, 2.0, 3.0, 0.0, 10.0, 30.0, 20.0].map(|entry| expr.constant(entry));
        expr.function(Function::Interpolate, [x].into_iter().chain(entries).collect())
    };
    for (start, result, expected) in [(1.5, 5.0, 0.5), (1.5, -10.0, -1.0), (2.9, 5.0, 4.5), (2.2, 25.0, 2.5)] {
        assert_eq!(backwards(table, start, result), Ok(expected));
    }
    assert!(matches!(backwards(table, 1.5, 31.0), Err(Failure::Conflict(_))));
}

#[test]
fn only_the_chosen_side_need_be_defined() {
    let signed_root = |expr: &mut Expr, x| {
        let zero = expr.constant(0.0);
        let (is_negative, root) = (expr.binary(Binary::Lt, x, zero), expr.unary(Unary::Sqrt, x));
        expr.function(Function::Choose, vec![is_negative, x, root])
    };
    assert_eq!(backwards(signed_root, -4.0, 3.0), Ok(9.0));
    assert_eq!(backwards(signed_root, 4.0, -3.0), Ok(-3.0));
}

#[test]
fn a_removable_hole_counts_as_its_limit() {
    let holds = |divisor: u32, limit: f64| {
        let mut expr = Expr::default();
        let (x, below, limit) = (expr.slot(0), expr.slot(divisor), expr.constant(limit));
        let sine = expr.unary(Unary::Sin, x);
        let quotient = expr.binary(Binary::Div, sine, below);
        expr.binary(Binary::Eq, quotient, limit);
        let mut values = Vec::new();
        expr.evaluate(&mut values, |_| 0.0);
        expr.holds(&values)
    };
    assert_eq!([holds(0, 1.0), holds(0, 0.0), holds(1, 1.0)], [true, false, false]);
}

#[test]
fn schedules_and_tours_are_plain_tests() {
    let tours = [&[1.0, 2.0, 0.0][..], &[1.0, 0.0, 2.0], &[1.0, 3.0, 0.0], &[1.0, 2.0, 1.0]];
    assert_eq!(tours.map(|next| Function::Circuit.apply(next)), [1.0, 0.0, 0.0, 0.0]);
    assert_eq!([2.0, 3.0].map(|first| Function::NoOverlap.apply(&[0.0, 2.0, first, 1.0])), [1.0, 0.0]);
    assert_eq!([5.0, 4.0].map(|most| Function::Cumulative.apply(&[0.0, 1.0, 2.0, 2.0, 2.0, 3.0, most])), [1.0, 0.0]);
}
