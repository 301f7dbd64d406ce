//! Finding one's way: definitions, references and the outline of a document.

use std::collections::BTreeMap;
use std::sync::Arc;

use holdfast_compiler::bytecode::FileId;
use holdfast_compiler::tools::{Index, Mention, SymbolId, SymbolKind};
use holdfast_vm::{Source, Span};
use lsp_types::{DocumentSymbol, DocumentSymbolResponse, Location, Range, SymbolInformation};

use super::hover::parameter_list;
use super::server::Subject;

/// A declaration, in a form that is the same in every index that has it.
#[derive(Clone, PartialEq, Eq)]
pub struct Identity {
    file: Arc<str>,
    start: u32,
}

impl Identity {
    pub fn of(index: &Index, id: SymbolId) -> Self {
        let span = index.symbols[index.original(id)].span;
        Self { file: index.sources[span.file.index()].name.clone(), start: span.start }
    }

    pub fn is_meant_by(&self, index: &Index, mention: &Mention) -> bool {
        mention.targets.iter().any(|&target| Self::of(index, target) == *self)
    }
}

pub fn definition(subject: &Subject, offset: usize) -> Vec<Location> {
    let index = subject.index();
    let is_here = |span: &Span| span.file.index() == 0 && (span.start..=span.end).contains(&(offset as u32));
    let file = index.imports.iter().find(|(path, _)| is_here(path)).map(|&(_, file)| Span { file, start: 0, end: 0 });
    let targets = index.mention_at(offset).into_iter().flat_map(|mention| &mention.targets);
    let locate = |span: Span| {
        let source = &index.sources[span.file.index()];
        Some(Location::new(subject.workspace.uri_to_show(source)?, subject.workspace.lines(source).span(span)))
    };
    targets.map(|&id| index.symbols[id].span).chain(file).filter_map(locate).collect()
}

/// The document's own index and, unless the symbol is a local, that of each script in the project that may name it.
pub fn indexes_that_see(subject: &Subject, own: Index, id: SymbolId) -> Result<Vec<Index>, String> {
    let (workspace, symbol) = (subject.workspace, &own.symbols[id]);
    if symbol.scope.is_some() && symbol.kind != SymbolKind::Parameter {
        return Ok(vec![own]);
    }
    let names = workspace.neighbours(&subject.source.name).ok_or("this project has too many files to search")?;
    let sources = names.iter().filter(|name| ***name != *subject.source.name).flat_map(|name| workspace.source(name));
    let home = own.sources[symbol.span.file.index()].name.clone();
    let others = sources.filter(|source| source.text.contains("import")).map(|source| workspace.index(source));
    let others = others.filter(|index| index.sources.iter().any(|source| source.name == home));
    Ok([own].into_iter().chain(others).collect())
}

/// A name in a file, and whether it is a declaration.
type Occurrence = (Span, bool);

/// The places that name any of the declarations, by file.
pub fn mentions(indexes: &[Index], wanted: &[Identity]) -> BTreeMap<Arc<str>, (Source, Vec<Occurrence>)> {
    let mut found = BTreeMap::new();
    for index in indexes {
        for mention in index.mentions.iter().filter(|mention| wanted.iter().any(|it| it.is_meant_by(index, mention))) {
            let source = &index.sources[mention.span.file.index()];
            let declares = mention.targets.iter().any(|&id| index.symbols[id].span == mention.span);
            let (_, spans) = found.entry(source.name.clone()).or_insert_with(|| (source.clone(), Vec::new()));
            spans.push((Span { file: FileId::default(), ..mention.span }, declares));
        }
    }
    for (_, spans) in found.values_mut() {
        spans.sort();
        spans.dedup();
    }
    found
}

pub fn references(subject: &Subject, offset: usize, with_declaration: bool) -> Result<Vec<Location>, String> {
    let index = subject.index();
    let targets = index.mention_at(offset).map(|mention| mention.targets.clone()).unwrap_or_default();
    let Some(&first) = targets.first() else { return Ok(Vec::new()) };
    let wanted: Vec<_> = targets.iter().map(|&id| Identity::of(&index, id)).collect();
    let first = index.original(first);
    let mut locations = Vec::new();
    for (source, spans) in mentions(&indexes_that_see(subject, index, first)?, &wanted).into_values() {
        let (Some(uri), lines) = (subject.workspace.uri_to_show(&source), subject.workspace.lines(&source)) else {
            continue;
        };
        let shown = spans.into_iter().filter(|&(_, declares)| with_declaration || !declares);
        locations.extend(shown.map(|(span, _)| Location::new(uri.clone(), lines.span(span))));
    }
    Ok(locations)
}

#[allow(deprecated, reason = "the protocol's types still have a field `deprecated`")]
pub fn outline(subject: &Subject, is_nested: bool) -> DocumentSymbolResponse {
    let index = subject.index();
    let entry = |id: SymbolId, children| {
        let symbol = &index.symbols[id];
        DocumentSymbol {
            name: symbol.name.to_string(),
            detail: symbol.kind.is_callable().then(|| format!("({})", parameter_list(&index, id).join(", "))),
            kind: outline_kind(symbol.kind),
            tags: None,
            deprecated: None,
            range: subject.lines.span(symbol.extent),
            selection_range: subject.lines.span(symbol.span),
            children,
        }
    };
    let own = index.top_level(FileId::default()).filter(|&id| index.symbols[id].span.file.index() == 0);
    let entries = own.map(|id| {
        let members = index.symbols[id].parts.iter().filter(|&&part| !index.symbols[part].name.is_empty());
        let is_class = index.symbols[id].kind == SymbolKind::Class;
        entry(id, is_class.then(|| members.map(|&member| entry(member, None)).collect()))
    });
    if is_nested {
        return DocumentSymbolResponse::Nested(entries.collect());
    }
    let uri = &subject.workspace.documents[&*subject.source.name].uri;
    let flat = |name: &str, kind, range: Range, container_name| {
        let location = Location::new(uri.clone(), range);
        SymbolInformation { name: name.into(), kind, tags: None, deprecated: None, location, container_name }
    };
    let mut all = Vec::new();
    for outer in entries {
        all.push(flat(&outer.name, outer.kind, outer.range, None));
        let members = outer.children.iter().flatten();
        all.extend(members.map(|member| flat(&member.name, member.kind, member.range, Some(outer.name.clone()))));
    }
    DocumentSymbolResponse::Flat(all)
}

fn outline_kind(kind: SymbolKind) -> lsp_types::SymbolKind {
    match kind {
        SymbolKind::Variable | SymbolKind::Input | SymbolKind::Parameter => lsp_types::SymbolKind::VARIABLE,
        SymbolKind::Constant => lsp_types::SymbolKind::CONSTANT,
        SymbolKind::Function | SymbolKind::Definition => lsp_types::SymbolKind::FUNCTION,
        SymbolKind::Class => lsp_types::SymbolKind::CLASS,
        SymbolKind::Field => lsp_types::SymbolKind::FIELD,
        SymbolKind::Method => lsp_types::SymbolKind::METHOD,
    }
}
