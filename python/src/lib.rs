//! The native half of the Python package: one class, which `holdfast.Model` extends.
//!
//! A script cannot leave its thread, and holds no state that could be saved. So each step that changes it goes into a
//! journal, from which `holdfast/_journal.py` makes it again: on another thread, as a copy, or from a pickle.

#![forbid(unsafe_code)]

mod problems;
mod rows;
mod session;
mod ticker;
mod values;

use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError, TryLockError};

use holdfast::{Data, ErrorKind};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyFloat, PyList, PyString, PyTuple};
use send_wrapper::SendWrapper;

use problems::Failure;
use session::{Function, Session, Settings};
use values::{to_data, to_python};

/// The journal is shortened each time that it has grown by this many items.
const JOURNAL_GROWTH: usize = 200_000;

type Held = Option<SendWrapper<Session>>;

/// Sessions that another thread has let go of. Only its own thread may drop one.
static ABANDONED: Mutex<Vec<SendWrapper<Session>>> = Mutex::new(Vec::new());

fn discard(session: Held) {
    let mut abandoned = ABANDONED.lock().unwrap_or_else(PoisonError::into_inner);
    abandoned.extend(session);
    let own: Vec<_> = abandoned.extract_if(.., |session| session.valid()).collect();
    // Dropping them may drop another model.
    drop(abandoned);
    drop(own);
}

#[pyclass(subclass, frozen, mapping, module = "holdfast._native")]
struct Engine {
    session: Mutex<Held>,
    /// Pairs of items: a path and the value that it was given, or `None` and a tuple for any other step.
    #[pyo3(get, name = "_journal")]
    journal: Py<PyList>,
    shorten_at: AtomicUsize,
}

impl Drop for Engine {
    fn drop(&mut self) {
        discard(self.session.get_mut().unwrap_or_else(PoisonError::into_inner).take());
    }
}

impl Engine {
    fn lock(&self, py: Python) -> PyResult<MutexGuard<'_, Held>> {
        match self.session.try_lock() {
            Ok(held) => Ok(held),
            Err(TryLockError::Poisoned(poisoned)) => Ok(poisoned.into_inner()),
            Err(TryLockError::WouldBlock) => Err(problems::busy(py)),
        }
    }

    /// Works on the session, which is first made anew if it belongs to another thread, and then issues its warnings.
    fn with<T>(this: &Bound<Self>, work: impl FnOnce(&mut Session) -> PyResult<T>) -> PyResult<T> {
        let py = this.py();
        let mut held = this.get().lock(py)?;
        let session = match &mut *held {
            Some(session) if session.valid() => session,
            elsewhere => {
                let fresh = this.call_method0("_rebuilt")?.cast_into::<Self>()?;
                let session = fresh.get().lock(py)?.take().ok_or_else(|| problems::busy(py))?;
                discard(elsewhere.take());
                elsewhere.insert(session)
            }
        };
        let outcome = work(session);
        let warnings = session.take_warnings();
        drop(held);
        let warned = warnings.iter().try_for_each(|warning| problems::warn(py, warning));
        outcome.and_then(|value| warned.map(|()| value))
    }

    /// Notes a step, with whether it ended well, failed or was stopped half way.
    fn record<T>(&self, step: Bound<PyTuple>, outcome: &Result<T, Failure>) -> PyResult<()> {
        let (py, journal) = (step.py(), self.journal.bind(step.py()));
        let ending = match outcome.as_ref().map_err(|failure| failure.error.kind) {
            Ok(_) => "done",
            Err(ErrorKind::Compile) => return Ok(()),
            Err(kind) if kind.is_stop() => "stopped",
            Err(_) => "failed",
        };
        let entry = (ending, step).into_pyobject(py)?;
        journal.append(py.None()).and_then(|()| journal.append(entry))
    }

    /// An assignment that fails changes nothing, unless it was a handler that failed.
    fn record_assignment(
        this: &Bound<Self>,
        session: &mut Session,
        (values, solve_for, blanks): (&[(String, Data)], &[String], &[String]),
        outcome: Result<(), Failure>,
    ) -> PyResult<()> {
        let py = this.py();
        if outcome.is_ok() || session.script.has_handlers() {
            let values = values.iter().map(|(path, value)| Ok((path, to_python(py, value)?)));
            let step = ("_set", values.collect::<PyResult<Vec<_>>>()?, solve_for, blanks);
            this.get().record(step.into_pyobject(py)?, &outcome)?;
            Self::shorten_if_long(this, session)?;
        }
        Ok(outcome?)
    }

    /// What a handler did depends on every assignment, so a model with handlers keeps them all.
    fn shorten_if_long(this: &Bound<Self>, session: &Session) -> PyResult<()> {
        let (engine, journal) = (this.get(), this.get().journal.bind(this.py()));
        if journal.len() >= engine.shorten_at.load(Ordering::Relaxed) && !session.script.has_handlers() {
            this.call_method1("_shorten", (session.script.digests(),))?;
            engine.shorten_at.store(2 * journal.len() + JOURNAL_GROWTH, Ordering::Relaxed);
        }
        Ok(())
    }
}

fn to_values(values: Vec<(String, Bound<PyAny>)>) -> PyResult<Vec<(String, Data)>> {
    values.into_iter().map(|(path, value)| Ok((path, to_data(&value)?))).collect()
}

#[pymethods]
impl Engine {
    #[new]
    #[pyo3(signature = (*_args, **_kwargs))]
    fn new(py: Python, _args: &Bound<PyTuple>, _kwargs: Option<&Bound<PyDict>>) -> Self {
        Self { session: Mutex::new(None), journal: PyList::empty(py).unbind(), shorten_at: JOURNAL_GROWTH.into() }
    }

    fn _start(&self, py: Python, settings: Settings, functions: Vec<Function>, is_main_thread: bool) -> PyResult<()> {
        let session = SendWrapper::new(Session::new(settings, functions, is_main_thread)?);
        discard(self.lock(py)?.replace(session));
        Ok(())
    }

    fn __getitem__<'py>(this: &Bound<'py, Self>, path: &str) -> PyResult<Bound<'py, PyAny>> {
        Self::with(this, |session| {
            let value = session.script.get(path).map_err(|error| session.blame_path(error, [path]))?;
            to_python(this.py(), &value)
        })
    }

    fn __setitem__(this: &Bound<Self>, path: &Bound<PyString>, value: &Bound<PyAny>) -> PyResult<()> {
        let (py, name, data) = (this.py(), path.to_str()?, to_data(value)?);
        Self::with(this, |session| {
            if let Err(failure) = session.run(py, [name], |script| script.set(name, data.clone())) {
                return Self::record_assignment(this, session, (&[(name.into(), data)], &[], &[]), Err(failure));
            }
            // Anything else could be changed after it has been noted.
            let kept = if value.is_exact_instance_of::<PyFloat>() { value.clone() } else { to_python(py, &data)? };
            let journal = this.get().journal.bind(py);
            journal.append(path).and_then(|()| journal.append(kept))?;
            Self::shorten_if_long(this, session)
        })
    }

    fn _set(
        this: &Bound<Self>,
        values: Vec<(String, Bound<PyAny>)>,
        solve_for: Vec<String>,
        blanks: Vec<String>,
    ) -> PyResult<()> {
        let values = to_values(values)?;
        let paths = values.iter().map(|(path, _)| path).chain(&solve_for).chain(&blanks).map(String::as_str);
        Self::with(this, |session| {
            let outcome = session.run(this.py(), paths, |script| match blanks[..] {
                [] => script.set_all(&values, &solve_for),
                _ => script.set_row(&values, &solve_for, &blanks),
            });
            Self::record_assignment(this, session, (&values, &solve_for, &blanks), outcome)
        })
    }

    fn _run(this: &Bound<Self>, name: &str, text: &str) -> PyResult<()> {
        let py = this.py();
        Self::with(this, |session| {
            let outcome = session.run(py, [], |script| script.run(name, text));
            this.get().record(("_run", name, text).into_pyobject(py)?, &outcome)?;
            this.get().record(("_check", session.script.digests()).into_pyobject(py)?, &Ok(()))?;
            Ok(outcome?)
        })
    }

    fn _call<'py>(this: &Bound<'py, Self>, name: &str, arguments: Vec<Bound<PyAny>>) -> PyResult<Bound<'py, PyAny>> {
        let (py, arguments) = (this.py(), arguments.iter().map(to_data).collect::<PyResult<Vec<_>>>()?);
        Self::with(this, |session| {
            let outcome = session.run(py, [name], |script| script.call(name, &arguments));
            let step = ("_call", name, to_python(py, &Data::List(arguments))?);
            this.get().record(step.into_pyobject(py)?, &outcome)?;
            to_python(py, &outcome?)
        })
    }

    fn _what_if<'py>(
        this: &Bound<'py, Self>,
        values: Vec<(String, Bound<PyAny>)>,
        solve_for: Vec<String>,
        results: Vec<String>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let (py, values) = (this.py(), to_values(values)?);
        let paths = values.iter().map(|(path, _)| path).chain(&solve_for).chain(&results).map(String::as_str);
        let work = |script: &mut holdfast::Script| script.what_if(&values, &solve_for, &results);
        Self::with(this, |session| to_python(py, &Data::List(session.run(py, paths, work)?)))
    }

    fn _try_rows<'py>(
        this: &Bound<'py, Self>,
        columns: Vec<Bound<'py, PyList>>,
        paths: Vec<String>,
        solve_for: Vec<String>,
    ) -> PyResult<rows::Filled<'py>> {
        Self::with(this, |session| rows::fill_in(this.py(), session, &columns, &paths, &solve_for))
    }

    /// Why a place has its value.
    fn explain(this: &Bound<Self>, path: &str) -> PyResult<String> {
        Self::with(this, |session| Ok(session.run(this.py(), [path], |script| script.explain(path))?))
    }

    /// The lowest and highest numbers that the required constraints allow in a place. `None` is no bound.
    fn bounds(this: &Bound<Self>, path: &str) -> PyResult<(Option<f64>, Option<f64>)> {
        Self::with(this, |session| Ok(session.run(this.py(), [path], |script| script.bounds(path))?.into()))
    }

    /// The shapes that the script shows, as an SVG document.
    fn svg(this: &Bound<Self>) -> PyResult<String> {
        Self::with(this, |session| Ok(session.run(this.py(), [], |script| script.draw())?))
    }

    /// As text, and as JSON.
    fn _inspect(this: &Bound<Self>) -> PyResult<(String, String)> {
        let inspection = Self::with(this, |session| Ok(session.run(this.py(), [], holdfast::Script::inspect)?))?;
        Ok((inspection.to_string(), inspection.to_json()))
    }

    fn _names(this: &Bound<Self>) -> PyResult<Vec<String>> {
        Self::with(this, |session| Ok(session.script.variables()))
    }

    /// `input`, `var` or `let`, unless there is no such place.
    fn _declaration(this: &Bound<Self>, path: &str) -> PyResult<Option<&'static str>> {
        Self::with(this, |session| Ok(session.script.declaration(path).ok()))
    }

    /// The name and the text of a script's file.
    fn _read(this: &Bound<Self>, path: PathBuf) -> PyResult<(String, String)> {
        Self::with(this, |session| Ok(session.run(this.py(), [], |script| script.source_at(&path))?))
    }

    /// Only on its own thread, and between steps, since this must not make it anew.
    fn _digests(&self) -> Option<Vec<(String, u64)>> {
        let held = self.session.try_lock().ok()?;
        held.as_ref().filter(|session| session.valid()).map(|session| session.script.digests())
    }

    fn _set_replaying(this: &Bound<Self>, is_replaying: bool) -> PyResult<()> {
        Self::with(this, |session| {
            session.set_replaying(is_replaying);
            Ok(())
        })
    }
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_function(wrap_pyfunction!(ticker::forget_ticker, module)?)?;
    module.add_class::<Engine>()
}
