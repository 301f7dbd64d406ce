//! Runs a program under limits, for the property tests and the fuzzers.

use std::cell::Cell;
use std::hash::{DefaultHasher, Hasher};
use std::io::{self, Write};
use std::rc::Rc;
use std::time::Duration;

use holdfast::{Error, ErrorKind, Options, Script};

/// A hash of all that is printed, which may be a great deal.
#[derive(Clone, Default)]
struct Digest(Rc<Cell<DefaultHasher>>);

impl Write for Digest {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut hasher = self.0.take();
        hasher.write(bytes);
        self.0.set(hasher);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// What the program printed and how it ended, unless a limit stopped it.
fn run(text: &str, compile_plans: bool) -> Option<(u64, Option<Error>)> {
    let limits =
        Options { timeout: Some(Duration::from_millis(200)), max_memory: Some(32 << 20), ..Options::default() };
    let (mut script, printed) = (Script::new(Options { compile_plans, ..limits }), Digest::default());
    script.set_output(printed.clone());
    let error = script.run("main.hf", text).err();
    let was_stopped = error.as_ref().is_some_and(|error| matches!(error.kind, ErrorKind::Timeout | ErrorKind::Memory));
    (!was_stopped).then(|| (printed.0.take().finish(), error))
}

/// Panics if compiling plans changes what the program does. Gives the error that it ends with, if it is its own.
pub fn run_both_ways(text: &str) -> Option<Error> {
    let (printed, error) = run(text, true)?;
    let kind = error.as_ref().map(|error| error.kind);
    if kind != Some(ErrorKind::Compile)
        && !text.contains("clock")
        && let Some((plain, plain_error)) = run(text, false)
    {
        assert_eq!((printed, kind), (plain, plain_error.map(|error| error.kind)), "compiling plans changes:\n{text}");
    }
    error
}
