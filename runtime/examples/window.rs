//! Lays out a window with a sidebar, using the solver alone: no scripts, only variables and constraints.

use holdfast_runtime::expr::{Binary, Expr};
use holdfast_runtime::{Age, Constraint, Failure, Host, Numbers, Relation, Solver, Strength, VariableId};

/// `total == first + second`. An expression names variables by their position in its constraint.
fn sum(total: VariableId, first: VariableId, second: VariableId) -> Constraint {
    let mut equation = Expr::default();
    let [whole, a, b] = [0, 1, 2].map(|slot| equation.slot(slot));
    let parts = equation.binary(Binary::Add, a, b);
    equation.binary(Binary::Eq, whole, parts);
    Constraint::new(Relation::Holds(equation), [total, first, second])
}

/// `number == variable` or `number <= variable`.
fn compare(number: f64, comparison: Binary, variable: VariableId) -> Constraint {
    let mut condition = Expr::default();
    let (left, right) = (condition.constant(number), condition.slot(0));
    condition.binary(comparison, left, right);
    Constraint::new(Relation::Holds(condition), [variable])
}

/// Drags the window narrower and then wider again, and describes each layout.
fn resize() -> Result<Vec<String>, Failure> {
    let (mut solver, mut values) = (Solver::default(), Numbers::default());
    let [window, sidebar, content] = [0, 1, 2].map(|age| solver.add_variable(Age(age, 0)));

    solver.state(sum(window, sidebar, content), &mut values)?;
    solver.state(compare(100.0, Binary::Le, sidebar), &mut values)?;
    solver.state(compare(400.0, Binary::Le, content), &mut values)?;
    // The sidebar is 250 wide whenever there is room for that.
    let weak = Strength::preferred(100.0, 0, 0);
    solver.state(compare(250.0, Binary::Eq, sidebar).with_strength(weak), &mut values)?;

    let mut layouts = Vec::new();
    for width in [1000.0, 600.0, 450.0, 800.0] {
        layouts.push(match solver.assign(&[(window, width)], &mut values) {
            Ok(()) => format!("{width}: sidebar {}, content {}", values.get(sidebar), values.get(content)),
            // A statement that fails changes nothing.
            Err(Failure::Conflict(_)) => format!("{width}: too narrow, so the window stays at {}", values.get(window)),
            Err(other) => return Err(other),
        });
    }
    Ok(layouts)
}

fn main() -> Result<(), Failure> {
    resize()?.iter().for_each(|layout| println!("{layout}"));
    Ok(())
}

#[test]
fn the_sidebar_gives_way_and_comes_back() {
    let expected = [
        "1000: sidebar 250, content 750",
        "600: sidebar 200, content 400",
        "450: too narrow, so the window stays at 600",
        "800: sidebar 250, content 550",
    ];
    assert_eq!(resize().unwrap(), expected);
}
