//! Errors and warnings, from the compiler or from a run, as the diagnostics of one document.

use std::collections::HashMap;
use std::sync::Arc;

use holdfast_compiler::Mode;
use holdfast_vm::{Source, Span};
use lsp_types::{Diagnostic, DiagnosticRelatedInformation, DiagnosticSeverity, Location, NumberOrString, Range};
use serde::{Deserialize, Serialize};

use super::positions::{Encoding, Lines};
use super::workspace::Workspace;

/// A stretch of a file, with a remark on it.
#[derive(Clone, Serialize, Deserialize)]
pub struct Spot {
    pub file: String,
    pub range: Range,
    pub label: String,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Problem {
    pub severity: DiagnosticSeverity,
    pub kind: String,
    pub message: String,
    /// It is shown at the first of these that is in the document, or else at the start.
    pub spots: Vec<Spot>,
    /// Whether it is shown at the other spots too, as a conflict is on each constraint.
    pub is_shared: bool,
}

/// Makes spots, and finds the lines of each file only once.
pub struct Spotter {
    encoding: Encoding,
    files: HashMap<Arc<str>, Lines>,
}

impl Spotter {
    pub fn new(encoding: Encoding) -> Self {
        Self { encoding, files: HashMap::new() }
    }

    pub fn spot(&mut self, source: &Source, bytes: std::ops::Range<usize>, label: &str) -> Spot {
        let lines =
            self.files.entry(source.name.clone()).or_insert_with(|| Lines::new(source.text.clone(), self.encoding));
        Spot { file: source.name.to_string(), range: lines.range(bytes), label: label.into() }
    }
}

impl Problem {
    /// Whether both are of one kind and in one place.
    pub fn is_like(&self, other: &Self) -> bool {
        let [ours, theirs] = [self, other].map(|it| (&it.kind, it.spots.first().map(|spot| (&spot.file, spot.range))));
        ours == theirs
    }

    pub fn diagnostics(&self, name: &str, workspace: &Workspace) -> Vec<Diagnostic> {
        let related = |shown: Range| {
            let others = self.spots.iter().filter(|spot| spot.file != name || spot.range != shown);
            let placed = others.filter_map(|spot| {
                let location = Location { uri: workspace.uri(&spot.file)?, range: spot.range };
                Some(DiagnosticRelatedInformation { location, message: spot.label.clone() })
            });
            Some(placed.collect::<Vec<_>>()).filter(|all| !all.is_empty())
        };
        let mut ranges = Vec::new();
        for spot in self.spots.iter().filter(|spot| spot.file == name) {
            if ranges.is_empty() || (self.is_shared && !ranges.contains(&spot.range)) {
                ranges.push(spot.range);
            }
        }
        ranges.extend(ranges.is_empty().then(Range::default));
        let message = match self.spots.first().filter(|spot| spot.file != name) {
            Some(spot) => format!("in {}:{}: {}", file_name(&spot.file), spot.range.start.line + 1, self.message),
            None => self.message.clone(),
        };
        let diagnostic = |range| Diagnostic {
            range,
            severity: Some(self.severity),
            code: Some(NumberOrString::String(self.kind.clone())),
            source: Some("holdfast".into()),
            message: message.clone(),
            related_information: related(range),
            ..Diagnostic::default()
        };
        ranges.into_iter().map(diagnostic).collect()
    }
}

pub fn file_name(name: &str) -> &str {
    if name.starts_with("std/") { name } else { name.rsplit(['/', '\\']).next().unwrap_or(name) }
}

/// What the compiler makes of a document.
#[derive(Default)]
pub struct Compiled {
    pub has_errors: bool,
    /// The errors, or else the warnings.
    pub findings: Vec<holdfast_compiler::Diagnostic>,
    /// The document, and then what it imports.
    pub sources: Vec<Source>,
}

impl Compiled {
    pub fn new(workspace: &Workspace, source: Source) -> Self {
        let mut compiler = workspace.compiler();
        let errors =
            compiler.compile(source, Mode::Script, &mut |importer, path| workspace.import(importer, path)).err();
        let has_errors = errors.is_some();
        let mut findings = errors.unwrap_or_else(|| compiler.warnings().to_vec());
        findings.retain(|finding| has_errors || finding.span.file.index() == 0);
        Self { has_errors, findings, sources: compiler.program().sources.clone() }
    }

    /// One for each finding. An error in an imported file is shown on the import that leads to it.
    pub fn problems(&self, workspace: &Workspace) -> Vec<Problem> {
        let (mut spotter, mut index) = (Spotter::new(workspace.encoding), None);
        let mut spot = |span: Span, label: &str| {
            spotter.spot(&self.sources[span.file.index()], span.start as usize..span.end as usize, label)
        };
        let problem = |finding: &holdfast_compiler::Diagnostic| {
            let mut spots: Vec<_> = finding.labels.iter().map(|label| spot(label.span, &label.message)).collect();
            if finding.span.file.index() != 0 {
                let index = index.get_or_insert_with(|| workspace.index(self.sources[0].clone()));
                let name = &self.sources[finding.span.file.index()].name;
                spots.extend(first_import(index, name).map(|import| spot(import, "imported here")));
            }
            let (severity, kind) = match self.has_errors {
                true => (DiagnosticSeverity::ERROR, "compile"),
                false => (DiagnosticSeverity::WARNING, "no effect"),
            };
            let message = paragraphs(&finding.message, &[], finding.help.as_deref());
            Problem { severity, kind: kind.into(), message, spots, is_shared: false }
        };
        self.findings.iter().map(problem).collect()
    }
}

/// The import in the first source by which a file was reached.
fn first_import(index: &holdfast_compiler::tools::Index, name: &str) -> Option<Span> {
    let file = index.sources.iter().position(|source| &*source.name == name)?;
    // Files are numbered as they are met, so each has one importer with a lower number.
    let importing = |file: usize| {
        let mut imports = index.imports.iter().filter(|(span, to)| to.index() == file && span.file.index() < file);
        imports.next().map(|&(span, _)| span)
    };
    std::iter::successors(importing(file), |span| importing(span.file.index())).last()
}

pub fn paragraphs(message: &str, notes: &[String], help: Option<&str>) -> String {
    let rest = notes.iter().map(|note| format!("\nnote: {note}")).chain(help.map(|help| format!("\nhelp: {help}")));
    rest.fold(message.into(), |all, line| all + &line)
}
