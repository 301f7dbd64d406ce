//! What can be typed at the cursor: names, members after a dot, the names of arguments, and both halves of an import.

use std::collections::HashSet;
use std::fs;
use std::path::Path;

use holdfast_compiler::tools::{self, Index, SymbolId, SymbolKind, Type};
use holdfast_vm::Source;
use lsp_types::{CompletionItem, CompletionItemKind, CompletionTextEdit, Documentation, TextEdit};

use super::hover::{heading, markdown, methods_of};
use super::manual;
use super::server::Subject;

/// The editor filters them by what has been typed. The first of two with one name wins, and the order is kept.
pub fn complete(subject: &Subject, offset: usize) -> Vec<CompletionItem> {
    let text = &*subject.source.text;
    let line = text[..offset].rsplit(['\n', '\r', ';']).next().unwrap_or_default().trim_start();
    let import = line.strip_prefix("import ");
    let mut items = match import.and_then(|rest| rest.split_once('"')) {
        Some((_, typed)) if !typed.contains('"') => paths(subject, offset, typed),
        _ if !tools::is_in_code(text, offset) => Vec::new(),
        _ => {
            // With a letter at the cursor there is a name there, even straight after a dot.
            let typed = [&text[..offset], "x", &text[offset..]].concat();
            let index = subject.workspace.index(Source { text: typed.into(), ..subject.source.clone() });
            match index.mention_at(offset + 1).and_then(|mention| mention.receiver.as_ref()) {
                _ if import.is_some() => exports(&index, offset),
                Some(receiver) => members(&index, receiver),
                None => names(subject, &index, offset),
            }
        }
    };
    let mut seen = HashSet::new();
    items.retain(|item| seen.insert(item.label.clone()));
    items.iter_mut().enumerate().for_each(|(rank, item)| item.sort_text = Some(format!("{rank:06}")));
    items
}

fn item(label: &str, kind: CompletionItemKind, detail: Option<String>, text: Option<String>) -> CompletionItem {
    let documentation = text.map(|text| Documentation::MarkupContent(markdown(text)));
    CompletionItem { label: label.into(), kind: Some(kind), detail, documentation, ..CompletionItem::default() }
}

fn declared(index: &Index, ids: impl IntoIterator<Item = SymbolId>) -> impl Iterator<Item = CompletionItem> {
    ids.into_iter().filter(|&id| tools::is_name(&index.symbols[id].name)).map(|id| {
        let kind = match index.symbols[id].kind {
            SymbolKind::Variable | SymbolKind::Input | SymbolKind::Parameter => CompletionItemKind::VARIABLE,
            SymbolKind::Constant => CompletionItemKind::CONSTANT,
            SymbolKind::Function | SymbolKind::Definition => CompletionItemKind::FUNCTION,
            SymbolKind::Class => CompletionItemKind::CLASS,
            SymbolKind::Field => CompletionItemKind::FIELD,
            SymbolKind::Method => CompletionItemKind::METHOD,
        };
        item(&index.symbols[id].name, kind, Some(heading(index, id)), index.comment(id))
    })
}

fn names(subject: &Subject, index: &Index, offset: usize) -> Vec<CompletionItem> {
    let mention = index.mention_at(offset + 1);
    if mention.is_some_and(|mention| mention.targets.iter().any(|&id| index.symbols[id].span == mention.span)) {
        // The name being declared is a new one.
        return Vec::new();
    }
    let call = tools::open_call(&subject.source.text, offset).filter(|call| call.label.is_none());
    let callees = call.and_then(|call| index.mention_at(call.callee)).into_iter().flat_map(|callee| &callee.targets);
    let labels = declared(index, callees.flat_map(|&callee| index.parameters(callee)).collect::<Vec<_>>())
        .map(|parameter| CompletionItem { label: format!("{}:", parameter.label), ..parameter });
    let provided = tools::built_in_names().chain(subject.workspace.host.iter().copied()).map(|name| {
        let entry = manual::function(name);
        item(name, CompletionItemKind::FUNCTION, entry.map(|it| it.usage.into()), entry.map(|it| it.text.clone()))
    });
    let keywords = tools::KEYWORDS.iter().chain(tools::CONTEXTUAL_KEYWORDS);
    let keywords = keywords.map(|word| item(word, CompletionItemKind::KEYWORD, None, None));
    declared(index, index.in_sight(offset)).chain(labels).chain(provided).chain(keywords).collect()
}

/// Of an unknown value, those of every class.
fn members(index: &Index, receiver: &Type) -> Vec<CompletionItem> {
    let ids = match *receiver {
        Type::Instance(class) => index.members(class).collect(),
        Type::Unknown => (0..index.symbols.len()).filter(|&id| index.symbols[id].owner.is_some()).collect(),
        _ => Vec::new(),
    };
    let methods = methods_of(receiver).map(|it| item(it.name, CompletionItemKind::METHOD, Some(it.usage.into()), None));
    declared(index, ids).chain(methods).collect()
}

/// The names of the file whose path comes next on the line.
fn exports(index: &Index, offset: usize) -> Vec<CompletionItem> {
    let text = &index.sources[0].text;
    let is_next = |start: u32| text.get(offset..start as usize).is_some_and(|between| !between.contains("import "));
    let import = index.imports.iter().find(|(path, _)| path.file.index() == 0 && is_next(path.start));
    match import {
        Some(&(_, file)) => declared(index, index.top_level(file)).collect(),
        None => vec![item("from", CompletionItemKind::KEYWORD, None, None)],
    }
}

/// The standard modules, and the scripts and folders in the folder that has been typed.
fn paths(subject: &Subject, offset: usize, typed: &str) -> Vec<CompletionItem> {
    let folder = &typed[..typed.rfind('/').map_or(0, |slash| slash + 1)];
    let own = Path::new(&*subject.source.name);
    let entries = own.parent().filter(|_| own.is_absolute()).and_then(|beside| fs::read_dir(beside.join(folder)).ok());
    let mut paths: Vec<_> = (entries.into_iter().flatten().flatten())
        .filter_map(|entry| {
            let (name, path) = (entry.file_name().into_string().ok()?, entry.path());
            let is_wanted = !name.starts_with('.') && path != own && (path.is_dir() || name.ends_with(".hf"));
            is_wanted.then(|| format!("{folder}{name}{}", if path.is_dir() { "/" } else { "" }))
        })
        .collect();
    paths.sort();
    let range = subject.lines.range(offset - typed.len()..offset);
    let offer = |path: String| {
        let kind = if path.ends_with('/') { CompletionItemKind::FOLDER } else { CompletionItemKind::FILE };
        let text_edit = Some(CompletionTextEdit::Edit(TextEdit::new(range, path.clone())));
        CompletionItem { text_edit, ..item(&path, kind, None, None) }
    };
    let standard = tools::standard_modules().filter(|name| name.starts_with(folder)).map(String::from);
    paths.into_iter().chain(standard).map(offer).collect()
}
