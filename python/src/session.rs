//! A script joined to Python: its printing, its functions and Ctrl-C.

use std::cell::{Cell, RefCell};
use std::io::{self, LineWriter, Write};
use std::path::PathBuf;
use std::rc::Rc;
use std::time::Duration;

use holdfast::{Data, Effects, Error, ErrorKind, FileAccess, Interrupter, Options, Script, Warning};
use pyo3::exceptions::{PyException, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyTuple;
use send_wrapper::SendWrapper;

use crate::problems::Failure;
use crate::ticker::Ticking;
use crate::values::{to_data, to_python};

/// As `holdfast._journal.Settings`.
#[derive(FromPyObject)]
pub struct Settings {
    timeout: Option<f64>,
    max_memory: Option<usize>,
    files: Files,
    args: Vec<String>,
    seed: u64,
}

#[derive(FromPyObject)]
enum Files {
    Anywhere(bool),
    Folder(PathBuf),
}

/// A name, what to call, and whether a constraint may call it.
#[derive(FromPyObject)]
pub struct Function(String, Py<PyAny>, bool);

/// The last exception that Python code raised under the script, which the script can carry only as a message.
#[derive(Clone)]
pub struct Raised {
    last: Rc<RefCell<Option<(String, PyErr)>>>,
    interrupter: Interrupter,
}

impl Raised {
    /// Gives the message. An exception such as `KeyboardInterrupt` stops the script, which must not catch it.
    fn keep(&self, py: Python, exception: PyErr) -> String {
        if !exception.is_instance_of::<PyException>(py) {
            self.interrupter.interrupt();
        }
        let message = exception.to_string();
        self.last.replace(Some((message.clone(), exception)));
        message
    }

    /// Joins an error to the exception that it came from, if there is one.
    pub fn failure(&self, error: Error) -> Failure {
        let is_its_cause = |(message, _): &(String, PyErr)| {
            matches!(error.kind, ErrorKind::Interrupted | ErrorKind::Output(_)) || error.message.contains(message)
        };
        Failure { raised: self.last.take().filter(is_its_cause).map(|(_, it)| it), error, is_a_bad_path: false }
    }

    /// An exception that was to stop the script, and came too late for that.
    fn unmet_stop(&self, py: Python) -> Option<PyErr> {
        let (_, exception) = self.last.take()?;
        (!exception.is_instance_of::<PyException>(py)).then_some(exception)
    }
}

pub struct Session {
    pub script: Script,
    pub raised: Raised,
    is_replaying: Rc<Cell<bool>>,
    /// Python looks at signals on no other.
    is_on_main_thread: bool,
}

impl Session {
    pub fn new(settings: Settings, functions: Vec<Function>, is_on_main_thread: bool) -> PyResult<Self> {
        let Settings { timeout, max_memory, files, args, seed } = settings;
        let timeout = timeout.map(Duration::try_from_secs_f64).transpose();
        let timeout = timeout.map_err(|_| PyValueError::new_err("`timeout` must be a number of seconds, or None"))?;
        let files = match files {
            Files::Anywhere(true) => FileAccess::Anywhere,
            Files::Anywhere(false) => FileAccess::None,
            Files::Folder(folder) => FileAccess::Read(folder),
        };
        let mut script = Script::new(Options { timeout, max_memory, files, args, seed, ..Options::default() });
        let (raised, is_replaying) = (Raised { last: Rc::default(), interrupter: script.interrupter() }, Rc::default());
        script.set_output(LineWriter::new(Printer { raised: raised.clone(), is_muted: Rc::clone(&is_replaying) }));
        for Function(name, callable, is_pure) in functions {
            let (raised, effects) = (raised.clone(), if is_pure { Effects::Pure } else { Effects::Impure });
            script.register(&name, 0..=usize::MAX, effects, move |arguments| {
                Python::attach(|py| call(callable.bind(py), arguments).map_err(|exception| raised.keep(py, exception)))
            });
        }
        let signalled = raised.clone();
        script.on_nudge(move || Python::attach(|py| py.check_signals().map_err(|it| signalled.keep(py, it)).is_err()));
        Ok(Self { script, raised, is_replaying, is_on_main_thread })
    }

    /// While the journal is replayed, nothing is printed, written or warned of again.
    pub fn set_replaying(&mut self, is_replaying: bool) {
        self.is_replaying.set(is_replaying);
        self.script.set_skips_writes(is_replaying);
    }

    pub fn take_warnings(&mut self) -> Vec<Warning> {
        let warnings = self.script.take_warnings();
        if self.is_replaying.get() { Vec::new() } else { warnings }
    }

    /// Does work that may be long, while other threads run and Ctrl-C is looked for.
    pub fn detached<T: Send>(&mut self, py: Python, work: impl FnOnce(&mut Script, &Raised) -> T + Send) -> T {
        let _ticking = self.is_on_main_thread.then(|| Ticking::start(&self.raised.interrupter));
        let mut parts = SendWrapper::new((&mut self.script, &self.raised));
        py.detach(move || {
            let (script, raised) = &mut *parts;
            work(script, raised)
        })
    }

    /// As [`Session::detached`], for work that names these paths and may fail.
    pub fn run<'a, T: Send>(
        &mut self,
        py: Python,
        paths: impl IntoIterator<Item = &'a str>,
        work: impl FnOnce(&mut Script) -> holdfast::Result<T> + Send,
    ) -> Result<T, Failure> {
        let outcome = self.detached(py, |script, _| work(script)).map_err(|error| self.blame_path(error, paths));
        self.raised.interrupter.reset();
        match (outcome, self.raised.unmet_stop(py)) {
            (Ok(_), Some(exception)) => {
                Err(Failure { error: Error::interrupted(), raised: Some(exception), is_a_bad_path: false })
            }
            (outcome, _) => outcome,
        }
    }

    /// Finds whether the error is that one of the paths leads nowhere.
    pub fn blame_path<'a>(&mut self, error: Error, paths: impl IntoIterator<Item = &'a str>) -> Failure {
        let is_a_bad_path = paths.into_iter().any(|path| self.script.declaration(path).is_err_and(|it| it == error));
        Failure { is_a_bad_path, ..self.raised.failure(error) }
    }
}

fn call(callable: &Bound<PyAny>, arguments: &[Data]) -> PyResult<Data> {
    let arguments = arguments.iter().map(|it| to_python(callable.py(), it)).collect::<PyResult<Vec<_>>>()?;
    to_data(&callable.call1(PyTuple::new(callable.py(), arguments)?)?)
}

/// Writes to whatever `sys.stdout` is at the time, so that a notebook shows it.
struct Printer {
    raised: Raised,
    is_muted: Rc<Cell<bool>>,
}

impl Write for Printer {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if !self.is_muted.get() {
            Python::attach(|py| {
                let print = || {
                    let stdout = py.import("sys")?.getattr("stdout")?;
                    if stdout.is_none() {
                        Ok(stdout)
                    } else {
                        stdout.call_method1("write", (String::from_utf8_lossy(bytes),))
                    }
                };
                print().map(drop).map_err(|exception| io::Error::other(self.raised.keep(py, exception)))
            })?;
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
