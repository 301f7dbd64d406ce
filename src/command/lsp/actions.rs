//! The edits that the server offers on one document: quick fixes and formatting.

use holdfast_compiler::tools::{self, Fix};
use holdfast_vm::Source;
use lsp_types::{CodeAction, CodeActionKind, Range, TextEdit, WorkspaceEdit};

use super::problems::Compiled;
use super::server::Subject;

/// Each fix costs a compilation, so a large selection gets those of its first findings.
const MAX_FINDINGS: usize = 8;

pub fn quick_fixes(subject: &Subject, range: Range) -> Vec<CodeAction> {
    let Subject { workspace, source, lines, compiled, .. } = subject;
    let findings = compiled.findings.iter().zip(compiled.problems(workspace)).filter(|(finding, _)| {
        let found = lines.span(finding.span);
        finding.span.file.index() == 0 && found.start.line <= range.end.line && range.start.line <= found.end.line
    });
    let mut actions = Vec::new();
    for (finding, problem) in findings.take(MAX_FINDINGS) {
        let fixes = tools::fixes(finding, &source.text).into_iter().filter(|fix| helps(subject, fix));
        actions.extend(fixes.enumerate().map(|(rank, fix)| {
            let edits = vec![TextEdit::new(lines.range(fix.range), fix.replacement)];
            CodeAction {
                title: fix.title,
                kind: Some(CodeActionKind::QUICKFIX),
                diagnostics: Some(problem.diagnostics(&source.name, workspace)),
                edit: workspace.uri(&source.name).map(|uri| WorkspaceEdit::new([(uri, edits)].into())),
                is_preferred: Some(rank == 0),
                ..CodeAction::default()
            }
        }));
    }
    actions
}

/// Whether the finding is gone after the fix, and nothing else is wrong with what the fix wrote. Mending the grammar
/// can bring errors elsewhere to light.
fn helps(subject: &Subject, fix: &Fix) -> bool {
    let mut text = subject.source.text.to_string();
    text.replace_range(fix.range.clone(), &fix.replacement);
    let (before, after) =
        (subject.compiled, Compiled::new(subject.workspace, Source { text: text.into(), ..subject.source.clone() }));
    let written = fix.range.start as u32..=(fix.range.start + fix.replacement.len()) as u32;
    let is_touched =
        after.findings.iter().any(|finding| finding.span.file.index() == 0 && written.contains(&finding.span.start));
    let is_one_gone = before.findings.iter().any(|old| {
        let count = |compiled: &Compiled| compiled.findings.iter().filter(|other| other.message == old.message).count();
        count(&after) < count(before)
    });
    is_one_gone && !(after.has_errors && (is_touched || !before.has_errors))
}

/// A text with a syntax error is left alone, since its diagnostics say why.
pub fn format(subject: &Subject) -> Option<Vec<TextEdit>> {
    let (old, new) = (&*subject.source.text, tools::format(&subject.source.text).ok()?);
    // The editor keeps its cursor and marks in the whole lines that are left out of the edit.
    let shared = |pairs: &mut dyn Iterator<Item = (&str, &str)>| -> usize {
        pairs.take_while(|(a, b)| a == b).map(|(line, _)| line.len()).sum()
    };
    let start = shared(&mut old.split_inclusive('\n').zip(new.split_inclusive('\n')));
    let end = shared(&mut old[start..].split_inclusive('\n').rev().zip(new[start..].split_inclusive('\n').rev()));
    let edit = TextEdit::new(subject.lines.range(start..old.len() - end), new[start..new.len() - end].into());
    Some(if old == new { Vec::new() } else { vec![edit] })
}
