//! Warnings as data: what a script did that is allowed, but probably not meant.

use std::cell::RefCell;
use std::fmt;
use std::rc::Rc;

use holdfast_vm::Source;

use crate::{Location, Script};

/// A host that never takes its warnings must not run out of memory for that.
const MOST_KEPT: usize = 1000;

/// Something that is allowed, but probably not what was meant. It changes no result.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Warning {
    /// What sort it is, such as `not determined`. The manual lists them.
    pub kind: &'static str,
    /// What is doubtful, as a sentence that stands alone.
    pub message: String,
    /// Where, if that is in a script.
    pub location: Option<Location>,
    /// Places that bear on it, each with its part in the matter.
    pub labels: Vec<(Location, String)>,
    /// Further remarks.
    pub notes: Vec<String>,
    /// The way out.
    pub help: Option<String>,
}

impl Warning {
    pub(crate) fn new(kind: &'static str, message: impl Into<String>, help: impl Into<String>) -> Self {
        let (message, help) = (message.into(), Some(help.into()));
        Self { kind, message, location: None, labels: Vec::new(), notes: Vec::new(), help }
    }

    pub(crate) fn locate(warning: holdfast_vm::Warning, sources: &[Source]) -> Self {
        let at = |span| Location::new(span, sources);
        Self {
            kind: warning.kind,
            message: warning.message,
            location: warning.span.and_then(at),
            labels: warning.labels.into_iter().filter_map(|(span, label)| Some((at(span)?, label))).collect(),
            notes: warning.notes,
            help: warning.help,
        }
    }

    /// The same parts in the form that is drawn.
    #[doc(hidden)]
    pub fn as_error(&self) -> crate::Error {
        let Self { message, location, labels, notes, help, .. } = self.clone();
        let mut error = crate::Error::new(crate::ErrorKind::User, message);
        (error.0.location, error.0.labels, error.0.notes, error.0.help) = (location, labels, notes, help);
        error
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if let Some(location) = &self.location {
            write!(f, "{location}: ")?;
        }
        write!(f, "warning: {}", self.message)
    }
}

/// The warnings of a script's standard functions that have not been taken yet.
#[derive(Clone, Default)]
pub(crate) struct Pending(Rc<RefCell<Vec<Warning>>>);

impl Pending {
    pub fn push(&self, warning: Warning) {
        let mut pending = self.0.borrow_mut();
        if pending.len() < MOST_KEPT && !pending.contains(&warning) {
            pending.push(warning);
        }
    }
}

impl Script {
    /// The warnings that have come up since the last call. Each line of source draws one at most.
    ///
    /// ```
    /// # let mut script = holdfast::Script::default();
    /// script.run("slip.hf", "var a = 1\na == 2\nprint(a)")?;
    /// let warnings = script.take_warnings();
    /// assert_eq!(warnings[0].location.as_ref().map(|at| at.text()), Some("a == 2"));
    /// # Ok::<(), holdfast::Error>(())
    /// ```
    pub fn take_warnings(&mut self) -> Vec<Warning> {
        let mut warnings = self.link.warnings.0.take();
        warnings.extend(self.vm.take_warnings().into_iter().map(|it| Warning::locate(it, self.vm.sources())));
        warnings
    }
}
