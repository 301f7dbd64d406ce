//! Finite cells against brute force, on small random problems.

mod brute_force;
mod generate;
mod lists;
mod optima;
mod real_tasks;

use holdfast_runtime::cell::{Cell, Entry, FIRST_SYMBOL, Query, Refusal, Slot};

use brute_force::{Functions, keep_least};
use generate::{Puzzle, puzzle};

/// Runs a check on each of a fixed run of puzzles. `FINITE_PUZZLES` sets how many.
fn for_each_puzzle(check: impl Fn(u64, &Puzzle, Cell, Vec<Vec<f64>>) -> bool) {
    let count = std::env::var("FINITE_PUZZLES").ok().and_then(|count| count.parse().ok()).unwrap_or(600);
    let mut checked = 0;
    let general = (0..count).map(|seed| (seed, puzzle(seed)));
    for (seed, puzzle) in general.chain((0..count / 20).map(|seed| (seed, lists::puzzle(seed)))) {
        let mut cell = Cell::default();
        for slot in puzzle.ages.iter().map(|&age| Slot::Unknown { age }).chain([Slot::Input]) {
            cell.add_slot(slot);
        }
        for row in &puzzle.rows {
            cell.add_row(row.clone());
        }
        let required = (0..).zip(&puzzle.rows).filter(|(_, row)| row.required).map(|(row, _)| Entry::Row(row));
        let facts: Vec<Entry> = required.chain(puzzle.pinned.iter().map(|&slot| Entry::Stay(slot))).collect();
        checked += u64::from(check(seed, &puzzle, cell, puzzle.combinations(&facts)));
    }
    assert!(checked > count / 10, "only {checked} puzzles put the check to work");
}

fn solve(puzzle: &Puzzle, cell: &mut Cell) -> Result<Vec<f64>, Refusal> {
    let mut values = puzzle.values.clone();
    let query = Query { values: &mut values, pinned: &puzzle.pinned, order: &puzzle.order, reordered: true };
    cell.solve(query, &mut Functions).map(|()| values)
}

#[test]
fn a_solve_gives_the_best_combination() {
    for_each_puzzle(|seed, puzzle, mut cell, all| {
        if all.is_empty() {
            return false;
        }
        let (found, best) = (solve(puzzle, &mut cell), puzzle.best(all));
        let agrees = |found: &Vec<f64>| found.iter().zip(&best).all(|(a, b)| (a - b).abs() < 1e-9);
        assert!(found.as_ref().is_ok_and(agrees), "seed {seed}: {found:?} instead of {best:?} in {puzzle:?}");
        true
    });
}

#[test]
fn solutions_come_once_each_in_domain_order() {
    for_each_puzzle(|seed, puzzle, mut cell, all| {
        let columns = puzzle.domains.len() - seed as usize % 2;
        let mut expected: Vec<&[f64]> = all.iter().map(|values| &values[..columns]).collect();
        expected.dedup();
        let slots: Vec<u32> = (0..columns as u32).collect();
        let mut solutions = cell.solutions(&slots, &puzzle.values, &puzzle.pinned, &mut Functions).unwrap();
        let found: Vec<Vec<f64>> = std::iter::from_fn(|| solutions.next(&mut Functions).unwrap()).collect();
        assert!(found == expected, "seed {seed}: {} instead of {} in {puzzle:?}", found.len(), expected.len());
        expected.len() > 1
    });
}

#[test]
fn best_solutions_are_those_that_tie_on_the_stated_rows() {
    for_each_puzzle(|seed, puzzle, cell, mut all| {
        let order: Vec<Entry> = puzzle.order.iter().copied().filter(|entry| matches!(entry, Entry::Row(_))).collect();
        order.iter().for_each(|&entry| keep_least(&mut all, &|values| puzzle.cost(entry, values)));
        let slots: Vec<u32> = (0..puzzle.domains.len() as u32).collect();
        let query =
            Query { values: &mut puzzle.values.clone(), pinned: &puzzle.pinned, order: &order, reordered: true };
        let found: Vec<Vec<f64>> = match cell.best_solutions(&slots, query, &mut Functions) {
            Ok(mut solutions) => std::iter::from_fn(|| solutions.next(&mut Functions).unwrap()).collect(),
            Err(_) => Vec::new(),
        };
        let expected: Vec<&[f64]> = all.iter().map(|values| &values[..slots.len()]).collect();
        assert!(found == expected, "seed {seed}: {} instead of {} in {puzzle:?}", found.len(), expected.len());
        expected.len() > 1 && !order.is_empty()
    });
}

#[test]
fn bounds_are_the_extremes_of_all_combinations() {
    for_each_puzzle(|seed, puzzle, mut cell, all| {
        let slot = seed as usize % puzzle.ages.len();
        let values = || all.iter().map(|values| values[slot]);
        if values().all(|value| value >= FIRST_SYMBOL) {
            return false;
        }
        let bounds = cell.bounds(slot as u32, &puzzle.values, &puzzle.pinned, &mut Functions);
        let expected = [values().fold(f64::INFINITY, f64::min), values().fold(f64::NEG_INFINITY, f64::max)];
        let near = |(found, expected): (&Option<f64>, f64)| found.is_some_and(|found| (found - expected).abs() < 1e-9);
        let agrees = bounds.as_ref().is_ok_and(|bounds| bounds.iter().zip(expected).all(near));
        assert!(agrees, "seed {seed}: {bounds:?} instead of {expected:?} in {puzzle:?}");
        true
    });
}

#[test]
fn a_conflict_clashes_and_has_nothing_to_spare() {
    for_each_puzzle(|seed, puzzle, mut cell, all| {
        if !all.is_empty() {
            return false;
        }
        let Err(Refusal::Conflict(entries)) = solve(puzzle, &mut cell) else { panic!("seed {seed}: {puzzle:?}") };
        assert!(puzzle.combinations(&entries).is_empty(), "seed {seed}: {entries:?} can hold in {puzzle:?}");
        // Brute force cannot do without domains and definitions, so it cannot tell whether those are needed.
        let given = (puzzle.domains.len() + puzzle.formulas.len()) as u32;
        let is_given = |entry: &&Entry| matches!(entry, Entry::Row(row) if *row < given);
        for spared in entries.iter().filter(|entry| puzzle.formulas.is_empty() && !is_given(entry)) {
            let rest = entries.iter().copied().filter(|entry| entry != spared).chain((0..given).map(Entry::Row));
            let can_hold = !puzzle.combinations(&rest.collect::<Vec<_>>()).is_empty();
            assert!(can_hold, "seed {seed}: {spared:?} is not needed in {entries:?} of {puzzle:?}");
        }
        true
    });
}
