//! What the server says about a name: on hover, while a call is typed, and beside its declaration.

use holdfast_compiler::bytecode::FileId;
use holdfast_compiler::tools::{self, Index, Mention, SymbolId, SymbolKind, Type};
use lsp_types::{
    Documentation, Hover, HoverContents, InlayHint, InlayHintLabel, MarkupContent, MarkupKind, ParameterInformation,
    ParameterLabel, Range, SignatureHelp, SignatureInformation,
};

use super::manual::{self, Entry};
use super::server::Subject;

/// A declaration that is longer is shown without its value.
const MAX_DECLARATION: usize = 100;

pub fn markdown(value: String) -> MarkupContent {
    MarkupContent { kind: MarkupKind::Markdown, value }
}

pub fn parameter_list(index: &Index, callee: SymbolId) -> Vec<String> {
    index.parameters(callee).into_iter().map(|id| index.symbols[id].name.to_string()).collect()
}

/// A declaration in one line.
pub fn heading(index: &Index, id: SymbolId) -> String {
    let symbol = &index.symbols[id];
    let (name, written) = (&symbol.name, index.text(symbol.extent));
    let call = || format!("{name}({})", parameter_list(index, id).join(", "));
    match (symbol.kind, symbol.owner) {
        (SymbolKind::Method, Some(class)) => format!("fn {}.{}", index.symbols[class].name, call()),
        (SymbolKind::Function, _) => format!("fn {}", call()),
        (SymbolKind::Class, _) => format!("class {}", call()),
        (SymbolKind::Definition, _) => format!("constraint {}", call()),
        _ if written.len() <= MAX_DECLARATION && !written.contains('\n') => written.into(),
        _ => written[..(symbol.span.end - symbol.extent.start) as usize].into(),
    }
}

/// The manual's entries for a name that no script declares.
fn built_in(index: &Index, mention: &Mention) -> Vec<&'static Entry> {
    let name = index.text(mention.span);
    match &mention.receiver {
        Some(receiver) => methods_of(receiver).filter(|entry| entry.name == name).collect(),
        None => manual::function(name).filter(|_| mention.targets.is_empty()).into_iter().collect(),
    }
}

pub fn methods_of(receiver: &Type) -> impl Iterator<Item = &'static Entry> {
    manual::METHODS.iter().filter(move |entry| match receiver {
        Type::Unknown => true,
        Type::List(_) => entry.text == "lists",
        Type::Text => entry.text == "strings",
        Type::Map => entry.text == "maps",
        Type::Instance(_) | Type::Callable(_) => false,
    })
}

pub fn hover(subject: &Subject, offset: usize) -> Option<Hover> {
    let index = subject.index();
    let mention = index.mention_at(offset)?;
    let code = |text: &str| format!("```holdfast\n{text}\n```");
    let mut parts = Vec::new();
    for &id in &mention.targets {
        parts.push(code(&heading(&index, id)));
        parts.extend(index.comment(id));
        if index.top_level(FileId::default()).any(|top| top == id) {
            let name = &*index.symbols[id].name;
            let value = || subject.values.shown.get(name).map(|value| format!("{name} = {value}"));
            parts.extend(
                subject.values.explained.get(name).cloned().or_else(value).map(|text| format!("```text\n{text}\n```")),
            );
        }
    }
    for entry in built_in(&index, mention) {
        let text = if mention.receiver.is_some() { format!("A method of {}.", entry.text) } else { entry.text.clone() };
        parts.extend([code(entry.usage), text]);
    }
    let contents = HoverContents::Markup(markdown(parts.join("\n\n")));
    (!parts.is_empty()).then(|| Hover { contents, range: Some(subject.lines.span(mention.span)) })
}

pub fn signature(subject: &Subject, offset: usize) -> Option<SignatureHelp> {
    let (call, index) = (tools::open_call(&subject.source.text, offset)?, subject.index());
    let mention = index.mention_at(call.callee)?;
    let name = index.text(mention.span);
    let is_called = |&&id: &&SymbolId| index.symbols[id].kind.is_callable() && index.symbols[id].span != mention.span;
    let declared = mention.targets.iter().filter(is_called).map(|&id| (parameter_list(&index, id), index.comment(id)));
    let provided = built_in(&index, mention).into_iter().map(|entry| {
        (
            entry.parameters().unwrap_or_else(|| vec!["...".into()]),
            mention.receiver.is_none().then(|| entry.text.clone()),
        )
    });
    let describe = |(parameters, text): (Vec<String>, Option<String>)| {
        let labelled = call.label.and_then(|label| parameters.iter().position(|parameter| parameter == label));
        let repeated = parameters.iter().position(|parameter| parameter == "...").filter(|&at| at < call.position);
        // Offsets, since the name of one parameter may be part of another's.
        let mut start = name.encode_utf16().count() as u32 + 1;
        let places = parameters.iter().map(|parameter| {
            let place = [start, start + parameter.encode_utf16().count() as u32];
            start = place[1] + ", ".len() as u32;
            ParameterInformation { label: ParameterLabel::LabelOffsets(place), documentation: None }
        });
        SignatureInformation {
            parameters: Some(places.collect()),
            label: format!("{name}({})", parameters.join(", ")),
            documentation: text.map(|text| Documentation::MarkupContent(markdown(text))),
            active_parameter: Some(labelled.or(repeated).unwrap_or(call.position) as u32),
        }
    };
    let signatures: Vec<_> = declared.chain(provided).map(describe).collect();
    let active_parameter = signatures.first()?.active_parameter;
    Some(SignatureHelp { signatures, active_signature: Some(0), active_parameter })
}

/// The value of each top-level variable, after its declaration. A constant that is written as its value gets none.
pub fn hints(subject: &Subject, range: Range) -> Vec<InlayHint> {
    let index = subject.index();
    let own = index.top_level(FileId::default()).map(|id| &index.symbols[id]).filter(|it| it.span.file.index() == 0);
    let hints = own.filter_map(|symbol| {
        let value = subject.values.shown.get(&*symbol.name)?;
        let (names, written) = index.text(symbol.extent).split_once('=').unwrap_or_default();
        let position =
            subject.lines.position(if names.contains(',') { symbol.span.end } else { symbol.extent.end } as usize);
        let is_plain = symbol.kind == SymbolKind::Constant
            && (written.trim() == value || written.trim().replace('_', "").parse::<f64>().is_ok());
        (!is_plain && (range.start..=range.end).contains(&position)).then(|| InlayHint {
            position,
            label: InlayHintLabel::String(format!("→ {value}")),
            kind: None,
            text_edits: None,
            tooltip: None,
            padding_left: Some(true),
            padding_right: None,
            data: None,
        })
    });
    hints.collect()
}
