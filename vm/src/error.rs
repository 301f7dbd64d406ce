//! Errors as plain data.

use std::fmt;

use holdfast_compiler::Diagnostic;
use holdfast_compiler::bytecode::Span;

/// The error is boxed so that a result fits in two registers.
pub(crate) type Fallible<T> = Result<T, Box<Error>>;

/// What went wrong. A script can catch the kinds from `Conflict` to `User`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    Conflict,
    Unsolved,
    Purity,
    Type,
    Index,
    Arithmetic,
    Limit,
    Io,
    Assert,
    User,
    /// The source was refused, and none of it ran.
    Compile,
    Timeout,
    Memory,
    Interrupted,
    /// The host's writer failed.
    Output(std::io::ErrorKind),
}

impl ErrorKind {
    /// The text that a script sees as `e.kind`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Conflict => "conflict",
            Self::Unsolved => "unsolved",
            Self::Purity => "purity",
            Self::Type => "type",
            Self::Index => "index",
            Self::Arithmetic => "arithmetic",
            Self::Limit => "limit",
            Self::Io => "io",
            Self::Assert => "assert",
            Self::User => "user",
            Self::Compile => "compile",
            Self::Timeout => "timeout",
            Self::Memory => "memory",
            Self::Interrupted => "interrupted",
            Self::Output(_) => "output",
        }
    }

    /// Whether it ends the script, whatever `try` blocks are open.
    pub fn is_stop(self) -> bool {
        matches!(self, Self::Compile | Self::Timeout | Self::Memory | Self::Interrupted | Self::Output(_))
    }
}

/// A call that was under way when an error was raised.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TraceLine {
    /// Empty for the top level of a file.
    pub function: String,
    /// What that function was doing.
    pub span: Span,
    /// How many calls are left out between this line and the next, in a very long trace.
    pub skipped: usize,
}

/// Why a script failed. [`Vm::sources`](crate::Vm::sources) has the text that its spans refer to.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Error {
    pub kind: ErrorKind,
    pub message: String,
    /// Where it happened. Unless whoever raised it knew better, this is the instruction that was running.
    pub span: Option<Span>,
    /// Places that bear on it, each with its part in the matter. One may be `span` itself.
    pub labels: Vec<(Span, String)>,
    pub notes: Vec<String>,
    pub help: Option<String>,
    /// The innermost call first.
    pub trace: Vec<TraceLine>,
    /// For a conflict, the source text of the constraints that clash, with the failing statement last.
    pub constraints: Vec<String>,
    /// For a compile error, the further errors that the same run found.
    pub others: Vec<Error>,
}

impl Error {
    #[cold]
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Box<Self> {
        Box::new(Self {
            kind,
            message: message.into(),
            span: None,
            labels: Vec::new(),
            notes: Vec::new(),
            help: None,
            trace: Vec::new(),
            constraints: Vec::new(),
            others: Vec::new(),
        })
    }

    pub(crate) fn from_diagnostics(diagnostics: Vec<Diagnostic>) -> Box<Self> {
        let mut errors = diagnostics.into_iter().map(|diagnostic| Self {
            span: Some(diagnostic.span),
            labels: diagnostic.labels.into_iter().map(|label| (label.span, label.message)).collect(),
            help: diagnostic.help,
            ..*Self::new(ErrorKind::Compile, diagnostic.message)
        });
        let first = errors.next().expect("a compilation that fails says why");
        Box::new(Self { others: errors.collect(), ..first })
    }

    pub(crate) fn from_output(cause: std::io::Error) -> Box<Self> {
        Self::new(ErrorKind::Output(cause.kind()), format!("cannot write the output: {cause}"))
    }

    /// Says where it happened, unless that is known already.
    pub fn at(mut self: Box<Self>, span: Span) -> Box<Self> {
        self.span.get_or_insert(span);
        self
    }

    pub fn with_label(mut self: Box<Self>, span: Span, label: impl Into<String>) -> Box<Self> {
        self.labels.push((span, label.into()));
        self
    }

    pub fn with_note(mut self: Box<Self>, note: impl Into<String>) -> Box<Self> {
        self.notes.push(note.into());
        self
    }

    pub fn with_help(mut self: Box<Self>, help: impl Into<String>) -> Box<Self> {
        self.help = Some(help.into());
        self
    }

    /// Helps with the name in `known` that `wrong` was probably meant to be, or else with a short list of them.
    pub(crate) fn suggesting<'a>(self: Box<Self>, wrong: &str, known: impl IntoIterator<Item = &'a str>) -> Box<Self> {
        const MOST_LISTED: usize = 12;
        const LONGEST: usize = 64;
        if wrong.len() > LONGEST {
            return self;
        }
        let known: Vec<&str> = known.into_iter().filter(|name| name.len() <= LONGEST).collect();
        let distance = |name: &str| strsim::osa_distance(&wrong.to_lowercase(), &name.to_lowercase());
        match known.iter().min_by_key(|name| distance(name)) {
            Some(name) if distance(name) <= wrong.len().div_ceil(3) && distance(name) < wrong.len() => {
                self.with_help(format!("did you mean `{name}`?"))
            }
            Some(_) if known.len() <= MOST_LISTED => self.with_help(format!("it has `{}`", known.join("`, `"))),
            _ => self,
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} error: {}", self.kind.name(), self.message)
    }
}

impl std::error::Error for Error {}

/// `error!(Type, "format {arguments}")` makes a boxed [`Error`].
macro_rules! error {
    ($kind:ident, $($message:tt)*) => {
        $crate::error::Error::new($crate::error::ErrorKind::$kind, format!($($message)*))
    };
}
pub(crate) use error;

/// `1 item`, `2 items`
pub(crate) fn counted(count: impl ToString, noun: &str) -> String {
    let count = count.to_string();
    format!("{count} {noun}{}", if count == "1" { "" } else { "s" })
}
