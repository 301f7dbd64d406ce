//! Warnings: things that are allowed, and are probably not what was meant.

use holdfast_compiler::bytecode::{FileId, Source, Span};
use rustc_hash::FxHashSet;

use super::World;

/// Something in a script that changes no result, but that its author should look at.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Warning {
    /// A few fixed words, such as `not determined`.
    pub kind: &'static str,
    pub message: String,
    /// Absent if it is about something that the host did.
    pub span: Option<Span>,
    /// Places that bear on it. One may be `span` itself.
    pub labels: Vec<(Span, String)>,
    pub notes: Vec<String>,
    /// A way out.
    pub help: Option<String>,
}

impl Warning {
    pub(crate) fn new(kind: &'static str, message: String, span: Span, help: String) -> Self {
        let span = (span.start < span.end).then_some(span);
        Self { kind, message, span, labels: Vec::new(), notes: Vec::new(), help: Some(help) }
    }

    /// Does nothing for an empty span.
    pub(crate) fn with_label(mut self, span: Span, label: impl Into<String>) -> Self {
        self.labels.extend((span.start < span.end).then(|| (span, label.into())));
        self
    }
}

type Listener = Box<dyn FnMut(&[Source], Warning)>;

#[derive(Default)]
pub(super) struct Warnings {
    waiting: Vec<Warning>,
    listener: Option<Listener>,
    /// Each kind, with the start of each line that it has been given for.
    given: FxHashSet<(&'static str, FileId, usize)>,
}

impl World {
    /// Gives a warning, unless one of its kind has been given for its line.
    pub fn warn(&mut self, warning: Warning) {
        if let Some(span) = warning.span
            && !self.warnings.given.insert(self.line_key(warning.kind, span))
        {
            return;
        }
        match self.warnings.listener.take() {
            Some(mut listener) => {
                // A panic in it stops the script at the next poll.
                let _ = self.shielded(|| listener(&self.program().sources, warning));
                self.warnings.listener = Some(listener);
            }
            None => self.warnings.waiting.push(warning),
        }
    }

    /// Whether a warning would be dropped, and so is not worth wording.
    pub fn has_warned(&self, kind: &'static str, span: Span) -> bool {
        self.warnings.given.contains(&self.line_key(kind, span))
    }

    fn line_key(&self, kind: &'static str, span: Span) -> (&'static str, FileId, usize) {
        let before = self.program().text(Span { start: 0, end: span.start, ..span });
        (kind, span.file, before.rfind('\n').map_or(0, |newline| newline + 1))
    }

    pub fn take_warnings(&mut self) -> Vec<Warning> {
        std::mem::take(&mut self.warnings.waiting)
    }

    pub fn on_warning(&mut self, listener: Listener) {
        self.warnings.listener = Some(listener);
    }
}
