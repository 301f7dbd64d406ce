//! Hands errors and warnings to `holdfast/_errors.py`, as their parts.

use holdfast::{Error, Location, Warning};
use pyo3::prelude::*;
use pyo3::types::PyDict;

/// An error of the script's, with what Python's side knows of it.
pub struct Failure {
    pub error: Error,
    /// The exception of Python code that it stands for.
    pub raised: Option<PyErr>,
    pub is_a_bad_path: bool,
}

fn errors(py: Python<'_>) -> PyResult<Bound<'_, PyModule>> {
    py.import("holdfast._errors")
}

fn place(location: &Location) -> (&str, usize, usize, &str) {
    let (line, column) = location.position();
    (location.file(), line, column, location.text())
}

fn parts<'py>(py: Python<'py>, error: &Error) -> PyResult<Bound<'py, PyDict>> {
    let parts = PyDict::new(py);
    parts.set_item("kind", error.kind.name())?;
    parts.set_item("message", &error.message)?;
    parts.set_item("location", error.location.as_ref().map(place))?;
    parts.set_item("labels", error.labels.iter().map(|(at, label)| (place(at), label)).collect::<Vec<_>>())?;
    parts.set_item("notes", &error.notes)?;
    parts.set_item("help", &error.help)?;
    parts.set_item("constraints", &error.constraints)?;
    parts.set_item(
        "trace",
        error.trace.iter().map(|call| (&call.function, place(&call.location))).collect::<Vec<_>>(),
    )?;
    parts.set_item("others", error.others.iter().map(|other| self::parts(py, other)).collect::<PyResult<Vec<_>>>()?)?;
    parts.set_item("report", error.report())?;
    Ok(parts)
}

impl From<Failure> for PyErr {
    fn from(Failure { error, raised, is_a_bad_path }: Failure) -> Self {
        Python::attach(|py| {
            let raised = raised.map(|exception| exception.into_value(py));
            let make = || errors(py)?.call_method1("exception", (parts(py, &error)?, raised, is_a_bad_path));
            make().map_or_else(|trouble| trouble, PyErr::from_value)
        })
    }
}

pub fn warn(py: Python, warning: &Warning) -> PyResult<()> {
    let parts = parts(py, &warning.as_error())?;
    parts.set_item("kind", warning.kind)?;
    parts.set_item("report", warning.report())?;
    errors(py)?.call_method1("warn", (parts,)).map(drop)
}

pub fn busy(py: Python) -> PyErr {
    errors(py).and_then(|errors| errors.call_method0("busy")).map_or_else(|trouble| trouble, PyErr::from_value)
}
