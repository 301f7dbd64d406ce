//! Procedures that find out what they read as they run.

use holdfast_runtime::{Age, Constraint, Failure, Host, Numbers, Relation, Run, Solver, Stop, VariableId};

/// Procedure `n` is one more than the variable whose position `pointers[n]` holds, or 0 if there is none.
struct Sheet {
    numbers: Numbers,
    cells: [VariableId; 3],
    pointers: [VariableId; 3],
}

impl Host for Sheet {
    fn get(&self, variable: VariableId) -> f64 {
        self.numbers.get(variable)
    }

    fn set(&mut self, variable: VariableId, value: f64) {
        self.numbers.set(variable, value);
    }

    fn run(&mut self, procedure: u64, _line: usize, run: &mut Run) -> Result<(), Stop> {
        let pointer = self.pointers[procedure as usize];
        let source = self.cells.get(self.get(pointer) as usize).copied();
        run.reads.extend([pointer].into_iter().chain(source));
        run.outputs.push(source.map_or(0.0, |source| self.get(source) + 1.0));
        Ok(())
    }
}

/// How many steps each cell is from one that points nowhere, unless some go round for ever.
fn depths(targets: [usize; 3]) -> Option<Vec<f64>> {
    let depth = |cell| std::iter::successors(Some(cell), |&at| targets.get(at).copied()).take(5).position(|at| at == 3);
    (0..3).map(|cell| depth(cell).map(|steps| steps as f64 - 1.0)).collect()
}

#[test]
fn reads_may_change_from_any_pattern_to_any_other() {
    let mut solver = Solver::default();
    let [cells, pointers] = [0, 1].map(|row| [0, 1, 2].map(|column| solver.add_variable(Age(row, column))));
    let mut sheet = Sheet { numbers: Numbers::default(), cells, pointers };
    for (id, (cell, pointer)) in (0..).zip(cells.into_iter().zip(pointers)) {
        sheet.set(pointer, 3.0);
        solver.state(Constraint::new(Relation::Procedure { id, lines: vec![vec![0]] }, [cell]), &mut sheet).unwrap();
    }
    let patterns = (0..64).map(|code| [code % 4, code / 4 % 4, code / 16]);
    let patterns: Vec<_> = patterns.filter(|targets| (0..3).all(|cell| targets[cell] != cell)).collect();
    for targets in patterns.iter().flat_map(|&from| patterns.iter().flat_map(move |&to| [from, to])) {
        let before = cells.map(|cell| sheet.get(cell));
        let edits: Vec<_> = pointers.into_iter().zip(targets.map(|target| target as f64)).collect();
        let outcome = solver.assign(&edits, &mut sheet);
        let expected = depths(targets);
        assert_eq!(matches!(outcome, Err(Failure::Unsolved { .. })), expected.is_none(), "{targets:?}: {outcome:?}");
        assert_eq!(cells.map(|cell| sheet.get(cell)).to_vec(), expected.unwrap_or(before.to_vec()), "{targets:?}");
    }
}
