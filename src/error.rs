//! Errors as data that stands alone: each place in them carries its source.

use std::fmt;
use std::ops::{Deref, Range};

use holdfast_vm::{ErrorKind, Source, Span};

/// The result of anything that runs a script.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why something failed. It dereferences to its [`Details`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(pub(crate) Box<Details>);

/// All that is known of an [`Error`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Details {
    /// What sort of thing went wrong.
    pub kind: ErrorKind,
    /// What went wrong, as a sentence that stands alone.
    pub message: String,
    /// Where it happened, if that was in a script.
    pub location: Option<Location>,
    /// Places that bear on it, each with its part in the matter.
    pub labels: Vec<(Location, String)>,
    /// Further remarks.
    pub notes: Vec<String>,
    /// How to mend it, where that is plain.
    pub help: Option<String>,
    /// The calls that were under way, the innermost first.
    pub trace: Vec<Call>,
    /// For a conflict, the source text of the constraints that clash.
    pub constraints: Vec<String>,
    /// For a compile error, the further errors in the same source.
    pub others: Vec<Error>,
}

/// A call that was under way when an error was raised.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Call {
    /// Empty for the top level of a file.
    pub function: String,
    /// What that function was doing.
    pub location: Location,
    /// How many calls a very long trace leaves out after this one.
    pub skipped: usize,
}

/// A stretch of a script. It displays as `file:line:column`.
#[derive(Clone, PartialEq, Eq)]
pub struct Location {
    pub(crate) source: Source,
    pub(crate) bytes: Range<usize>,
}

impl Location {
    pub(crate) fn new(span: Span, sources: &[Source]) -> Option<Self> {
        let (source, bytes) = (sources.get(span.file.index())?.clone(), span.start as usize..span.end as usize);
        source.text.get(bytes.clone()).is_some().then_some(Self { source, bytes })
    }

    /// The name of the script.
    pub fn file(&self) -> &str {
        &self.source.name
    }

    /// The line and the column at which it starts, both counted from 1.
    pub fn position(&self) -> (usize, usize) {
        self.source.position(self.bytes.start as u32)
    }

    /// The source text that it covers.
    pub fn text(&self) -> &str {
        &self.source.text[self.bytes.clone()]
    }

    /// The whole lines that it lies on.
    pub fn lines(&self) -> &str {
        let (text, Range { start, end }) = (&*self.source.text, self.bytes.clone());
        let start = text[..start].rfind('\n').map_or(0, |newline| newline + 1);
        &text[start..text[end..].find('\n').map_or(text.len(), |newline| end + newline)]
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (line, column) = self.position();
        write!(f, "{}:{line}:{column}", self.file())
    }
}

impl fmt::Debug for Location {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self::locate(*holdfast_vm::Error::new(kind, message), &[])
    }

    pub(crate) fn locate(error: holdfast_vm::Error, sources: &[Source]) -> Self {
        let at = |span| Location::new(span, sources);
        let call = |line: holdfast_vm::TraceLine| {
            Some(Call { function: line.function, location: at(line.span)?, skipped: line.skipped })
        };
        Self(Box::new(Details {
            kind: error.kind,
            message: error.message,
            location: error.span.and_then(at),
            labels: error.labels.into_iter().filter_map(|(span, label)| Some((at(span)?, label))).collect(),
            notes: error.notes,
            help: error.help,
            trace: error.trace.into_iter().filter_map(call).collect(),
            constraints: error.constraints,
            others: error.others.into_iter().map(|other| Self::locate(other, sources)).collect(),
        }))
    }
}

impl Deref for Error {
    type Target = Details;

    fn deref(&self) -> &Details {
        &self.0
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if let Some(location) = &self.location {
            write!(f, "{location}: ")?;
        }
        write!(f, "{} error: {}", self.kind.name(), self.message)
    }
}

impl std::error::Error for Error {}
