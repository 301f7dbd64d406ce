//! Renaming. It is refused, with the reason, wherever it might change what the program does.

use std::collections::HashMap;
use std::sync::Arc;

use holdfast_compiler::tools::{self, Index, Mention, SymbolId, SymbolKind};
use holdfast_vm::{Source, Span};
use lsp_types::{Range, TextEdit, WorkspaceEdit};

use super::manual;
use super::navigation::{Identity, indexes_that_see, mentions};
use super::problems::file_name;
use super::server::Subject;

pub fn prepare(subject: &Subject, offset: usize) -> Result<Range, String> {
    target(&subject.index(), offset).map(|(span, _)| subject.lines.span(span))
}

fn target(index: &Index, offset: usize) -> Result<(Span, SymbolId), String> {
    let mention = index.mention_at(offset).filter(|mention| tools::is_name(index.text(mention.span)));
    let mention = mention.ok_or("there is no name here")?;
    let name = index.text(mention.span);
    let &id = mention.targets.first().ok_or_else(|| format!("`{name}` is not declared in a script"))?;
    let id = index.original(id);
    if index.sources[index.symbols[id].span.file.index()].is_standard() {
        return Err(format!("`{name}` belongs to the standard library"));
    }
    Ok((mention.span, id))
}

pub fn rename(subject: &Subject, offset: usize, new: &str) -> Result<WorkspaceEdit, String> {
    if !tools::is_name(new) {
        return Err(format!("`{new}` cannot be a name"));
    }
    let (workspace, index) = (subject.workspace, subject.index());
    let (_, id) = target(&index, offset)?;
    let (old, kind, wanted) = (index.symbols[id].name.clone(), index.symbols[id].kind, Identity::of(&index, id));
    let indexes = indexes_that_see(subject, index, id)?;
    for index in &indexes {
        if let Some(doubt) =
            index.mentions.iter().find(|it| index.text(it.span) == &*old && is_doubtful(index, it, kind, &wanted))
        {
            let source = &index.sources[doubt.span.file.index()];
            let (file, (line, _)) = (file_name(&source.name), source.position(doubt.span.start));
            return Err(format!("only running the program would show whether `{old}` at {file}:{line} is this one"));
        }
    }

    let (mut changes, mut renamed) = (Vec::new(), HashMap::new());
    for (source, spans) in mentions(&indexes, &[wanted]).into_values() {
        let uri = workspace.uri(&source.name).ok_or_else(|| format!("{} relies on the name `{old}`", source.name))?;
        let lines = workspace.lines(&source);
        changes.push((uri, spans.iter().map(|&(span, _)| TextEdit::new(lines.span(span), new.into())).collect()));
        renamed.insert(source.name.clone(), replaced(&source.text, spans.iter().map(|&(span, _)| span), new));
    }
    let after_renaming =
        |source: Source| Source { text: renamed.get(&source.name).cloned().unwrap_or(source.text), name: source.name };
    for before in &indexes {
        let mut loader = |importer: &str, path: &str| workspace.import(importer, path).map(after_renaming);
        let after = Index::build(after_renaming(before.sources[0].clone()), &workspace.host, &mut loader);
        if after.error_count > before.error_count || !meanings(before).eq(meanings(&after)) {
            let file = file_name(&before.sources[0].name);
            return Err(format!("`{new}` already means something else in {file}; choose another name"));
        }
    }
    Ok(WorkspaceEdit::new(changes.into_iter().collect()))
}

/// Whether a name may or may not mean the symbol.
fn is_doubtful(index: &Index, mention: &Mention, kind: SymbolKind, wanted: &Identity) -> bool {
    let name = index.text(mention.span);
    match kind {
        _ if !mention.is_guess => false,
        SymbolKind::Field | SymbolKind::Method => {
            index.is_ambiguous(name) || (manual::is_built_in_member(name) && wanted.is_meant_by(index, mention))
        }
        // It names an argument of something unknown.
        SymbolKind::Parameter => mention.receiver.is_none() && !wanted.is_meant_by(index, mention),
        _ => false,
    }
}

/// Symbols are numbered in the order of the text, which renaming does not change.
fn meanings(index: &Index) -> impl Iterator<Item = Vec<SymbolId>> {
    index.mentions.iter().map(|mention| mention.targets.iter().map(|&id| index.original(id)).collect())
}

fn replaced(text: &str, spans: impl Iterator<Item = Span>, new: &str) -> Arc<str> {
    let (mut result, mut copied) = (String::new(), 0);
    for span in spans {
        result.extend([&text[copied..span.start as usize], new]);
        copied = span.end as usize;
    }
    (result + &text[copied..]).into()
}
