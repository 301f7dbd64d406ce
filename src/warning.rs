//! Warnings as data: what a script did that is allowed, but probably not meant.

use std::cell::RefCell;
use std::fmt;
use std::rc::Rc;

use crate::{Location, Script};

/// A host that never takes its warnings must not run out of memory for that.
const MOST_KEPT: usize = 1000;

/// Something that is allowed, but probably not what was meant. It changes no result.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Warning {
    /// What sort it is, such as `rounded`. The manual lists them.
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

    /// The same parts in the form that is drawn.
    #[cfg(feature = "cli")]
    pub(crate) fn as_error(&self) -> crate::Error {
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
    /// The warnings that have come up since the last call.
    pub fn take_warnings(&mut self) -> Vec<Warning> {
        self.link.warnings.0.take()
    }
}
