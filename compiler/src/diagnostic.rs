//! Compile errors as plain data, for the host to display.

use crate::bytecode::Span;
use crate::limits::{MAX_DIAGNOSTICS, MAX_EXPRESSION_DEPTH};

/// One error in a script, or one warning.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    /// What is wrong, as a sentence that stands alone.
    pub message: String,
    /// Where it is wrong.
    pub span: Span,
    /// Remarks to show in the source. The first is always at `span`.
    pub labels: Vec<Label>,
    /// How to mend it, where that is plain.
    pub help: Option<String>,
}

/// A remark on a stretch of source.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Label {
    pub span: Span,
    pub message: String,
}

impl Diagnostic {
    pub(crate) fn new(message: impl Into<String>, span: Span, label: impl Into<String>) -> Self {
        Self { message: message.into(), span, labels: vec![Label { span, message: label.into() }], help: None }
    }

    pub(crate) fn label(mut self, span: Span, message: impl Into<String>) -> Self {
        self.labels.push(Label { span, message: message.into() });
        self
    }

    pub(crate) fn help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }

    pub(crate) fn too_deep(span: Span) -> Self {
        Self::new("this expression is too deep", span, format!("past the limit of {MAX_EXPRESSION_DEPTH} operations"))
            .help("split it with `let`, or put the terms in a list, as in `sum([a, b, c])`")
    }
}

/// The errors that one pass has found. It takes no more once it is full.
#[derive(Debug, Default)]
pub(crate) struct Errors(Vec<Diagnostic>);

impl Errors {
    pub fn report(&mut self, diagnostic: Diagnostic) {
        if !self.is_full() {
            self.0.push(diagnostic);
        }
    }

    pub fn is_full(&self) -> bool {
        self.0.len() >= MAX_DIAGNOSTICS
    }

    pub fn into_vec(self) -> Vec<Diagnostic> {
        self.0
    }
}

/// Advice that names the candidate that `name` is most likely a misspelling of. Their order does not matter.
pub(crate) fn did_you_mean<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<String> {
    const LONGEST_WORTH_COMPARING: usize = 64;
    if name.len() > LONGEST_WORTH_COMPARING {
        return None;
    }
    let allowed = name.chars().count() / 3;
    let lower = name.to_lowercase();
    candidates
        .into_iter()
        .filter(|candidate| candidate.len().abs_diff(name.len()) <= allowed)
        .map(|candidate| (strsim::osa_distance(&lower, &candidate.to_lowercase()), candidate))
        .filter(|&(distance, _)| distance <= allowed)
        .min()
        .map(|(_, candidate)| format!("did you mean `{candidate}`?"))
}
