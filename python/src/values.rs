//! Values to and from Python's.

use holdfast::Data;
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::{PyOverflowError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyFloat, PyInt, PyList, PyMapping, PyRange, PyString, PyTuple};

/// Deeper than this, a value is taken to contain itself.
const MAX_DEPTH: usize = 200;

fn class<'py>(py: Python<'py>, name: &str) -> PyResult<Bound<'py, PyAny>> {
    py.import("holdfast._values")?.getattr(name)
}

pub fn to_python<'py>(py: Python<'py>, data: &Data) -> PyResult<Bound<'py, PyAny>> {
    match data {
        Data::Nil => Ok(py.None().into_bound(py)),
        Data::Bool(truth) => truth.into_bound_py_any(py),
        Data::Number(number) => number.into_bound_py_any(py),
        Data::String(text) => text.into_bound_py_any(py),
        Data::List(items) => {
            items.iter().map(|it| to_python(py, it)).collect::<PyResult<Vec<_>>>()?.into_bound_py_any(py)
        }
        Data::Map(entries) => {
            let dict = PyDict::new(py);
            entries.iter().try_for_each(|(key, item)| dict.set_item(to_python(py, key)?, to_python(py, item)?))?;
            if dict.len() < entries.len() {
                return Err(PyValueError::new_err(
                    "a dict cannot hold this map, as Python takes True for 1 and False for 0",
                ));
            }
            Ok(dict.into_any())
        }
        Data::Object { class: name, fields } => {
            let dict = PyDict::new(py);
            fields.iter().try_for_each(|(name, field)| dict.set_item(name, to_python(py, field)?))?;
            class(py, "Object")?.call((name,), Some(&dict))
        }
        Data::Opaque(text) => class(py, "Opaque")?.call1((text,)),
    }
}

#[inline]
pub fn to_data(value: &Bound<PyAny>) -> PyResult<Data> {
    value.cast::<PyFloat>().map_or_else(|_| convert(value, 0), |number| Ok(number.value().into()))
}

fn convert(value: &Bound<PyAny>, depth: usize) -> PyResult<Data> {
    let inner = |item: &Bound<PyAny>| convert(item, depth + 1);
    if depth > MAX_DEPTH {
        Err(PyValueError::new_err("this value contains itself, or is nested too deeply"))
    } else if value.is_none() {
        Ok(Data::Nil)
    } else if let Ok(number) = value.cast::<PyFloat>() {
        Ok(number.value().into())
    } else if let Ok(truth) = value.cast::<PyBool>() {
        Ok(truth.is_true().into())
    } else if value.is_instance_of::<PyInt>() {
        let number: f64 = value.extract()?;
        if number.abs() >= 2f64.powi(53) && !value.eq(number)? {
            let message = format!("{value} is too long for a number; pass float() of it to round it, or a string");
            return Err(PyOverflowError::new_err(message));
        }
        Ok(number.into())
    } else if let Ok(text) = value.cast::<PyString>() {
        Ok(text.to_str()?.into())
    } else if value.is_instance_of::<PyList>() || value.is_instance_of::<PyTuple>() || value.is_instance_of::<PyRange>()
    {
        value.try_iter()?.map(|item| inner(&item?)).collect::<PyResult<_>>().map(Data::List)
    } else if let Ok(mapping) = value.cast::<PyMapping>() {
        let entry = |pair: Bound<PyAny>| Ok((inner(&pair.get_item(0)?)?, inner(&pair.get_item(1)?)?));
        mapping.items()?.iter().map(entry).collect::<PyResult<_>>().map(Data::Map)
    } else if value.is_instance(&class(value.py(), "Object")?)? {
        let field = |(name, item): (Bound<PyAny>, Bound<PyAny>)| Ok((name.extract()?, inner(&item)?));
        let fields = value.getattr("__dict__")?.cast_into::<PyDict>()?.iter().map(field).collect::<PyResult<_>>()?;
        Ok(Data::Object { class: value.getattr("_class_name")?.extract()?, fields })
    } else if let Some(plain) = class(value.py(), "plain")?.call1((value,)).map(|it| (!it.is(value)).then_some(it))? {
        inner(&plain)
    } else {
        let name = value.get_type().name()?;
        Err(PyTypeError::new_err(format!("a script cannot hold a `{name}`; give it numbers, text, lists or dicts")))
    }
}
