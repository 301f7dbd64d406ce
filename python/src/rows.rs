//! Solves the rows of a table, each from the model's present state.

use holdfast::{Data, Place, Script};
use pyo3::prelude::*;
use pyo3::types::PyList;

use crate::problems::Failure;
use crate::session::Session;
use crate::values::{to_data, to_python};

/// So many rows are solved between looks at Ctrl-C, since a quick row never looks for itself.
const CHUNK: usize = 1024;

/// A column for each path; the rows that failed, each with its exception; and the rows that would run a handler.
pub type Filled<'py> = (Vec<Bound<'py, PyList>>, Vec<(usize, PyErr)>, Vec<usize>);

/// `columns` has the cells of the first of the `paths`. One that is `None` or NaN is solved for.
pub fn fill_in<'py>(
    py: Python<'py>,
    session: &mut Session,
    columns: &[Bound<'py, PyList>],
    paths: &[String],
    solve_for: &[String],
) -> PyResult<Filled<'py>> {
    let mut find = |paths: &[String]| -> Result<Vec<Place>, Failure> {
        paths.iter().map(|path| session.script.place(path).map_err(|it| session.blame_path(it, [&**path]))).collect()
    };
    let (places, solve_for) = (find(paths)?, find(solve_for)?);
    let (filled, mut failed, mut waking) =
        (Vec::from_iter(paths.iter().map(|_| PyList::empty(py))), Vec::new(), Vec::new());
    let length = columns.first().map_or(0, |column| column.len());
    for start in (0..length).step_by(CHUNK) {
        py.check_signals()?;
        let read = |row| columns.iter().map(|column| to_data(&column.get_item(row)?)).collect();
        let rows: Vec<PyResult<Vec<Data>>> = (start..length.min(start + CHUNK)).map(read).collect();
        let answers = session.detached(py, |script, raised| {
            let mut answers = Vec::with_capacity(rows.len());
            for cells in rows {
                let answer =
                    cells.map(|cells| solve(script, cells, &places, &solve_for).map_err(|it| raised.failure(it)));
                match answer {
                    Ok(Err(failure)) if failure.error.kind == holdfast::ErrorKind::Interrupted => return Err(failure),
                    answer => answers.push(answer),
                }
            }
            Ok(answers)
        });
        for (row, answer) in (start..).zip(answers?) {
            match answer.and_then(|answer| Ok(answer?)) {
                Ok((values, wakes_handlers)) => {
                    filled.iter().zip(&values).try_for_each(|(column, value)| column.append(to_python(py, value)?))?;
                    waking.extend(wakes_handlers.then_some(row));
                }
                Err(exception) if !exception.is_instance_of::<pyo3::exceptions::PyException>(py) => {
                    session.script.interrupter().reset();
                    return Err(exception);
                }
                Err(exception) => {
                    filled.iter().try_for_each(|column| column.append(py.None()))?;
                    failed.push((row, exception));
                }
            }
        }
    }
    Ok((filled, failed, waking))
}

fn solve(
    script: &mut Script,
    cells: Vec<Data>,
    places: &[Place],
    solve_for: &[Place],
) -> holdfast::Result<(Vec<Data>, bool)> {
    let (mut values, mut blanks) = (Vec::with_capacity(cells.len()), Vec::new());
    for (&place, cell) in places.iter().zip(cells) {
        if cell == Data::Nil || cell.as_number().is_some_and(f64::is_nan) {
            blanks.push(place)
        } else {
            values.push((place, cell))
        }
    }
    script.try_row(&values, solve_for, &blanks, places)
}
