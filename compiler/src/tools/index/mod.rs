//! Every declaration in a file and its imports, and what each name in them means. Errors do not stop it being made.

mod types;
mod walk;

use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::bytecode::{FileId, Program, Source, Span};
use crate::compiler::{Loader, STACK_BYTES, check_size};
use crate::limits::MAX_IMPORT_DEPTH;
use crate::resolve::{self, Names, Surroundings};
use crate::syntax::ast::StmtKind;
use crate::{standard, syntax};
pub use types::Type;
use types::{Origin, Reference};

/// A position in [`Index::symbols`].
pub type SymbolId = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SymbolKind {
    Variable,
    Input,
    Constant,
    Parameter,
    Function,
    Class,
    Definition,
    Field,
    Method,
}

/// Something that a file declares.
#[derive(Debug)]
pub struct Symbol {
    pub name: Rc<str>,
    pub kind: SymbolKind,
    /// Its name in the declaration.
    pub span: Span,
    /// The whole declaration.
    pub extent: Span,
    /// For a local, the part of its file that can name it.
    pub scope: Option<Range<u32>>,
    /// For a field or method, its class.
    pub owner: Option<SymbolId>,
    /// The parameters of a function, or the members that a class itself declares.
    pub parts: Vec<SymbolId>,
    /// A variable's first value, a function's result, or a class's parent.
    origin: Origin,
    /// Whether it can come to hold something else.
    varies: bool,
}

/// A name in the text, whether it declares or uses.
#[derive(Debug)]
pub struct Mention {
    pub span: Span,
    /// What it may mean: nothing for a built-in or an unknown name, and several for a member of an unknown object.
    pub targets: Vec<SymbolId>,
    /// Whether only running the program could confirm the targets.
    pub is_guess: bool,
    /// What stands before its dot, if it follows one.
    pub receiver: Option<Type>,
}

/// The first source is the file that was asked about.
#[derive(Debug, Default)]
pub struct Index {
    pub sources: Vec<Source>,
    pub symbols: Vec<Symbol>,
    /// In the order of their spans.
    pub mentions: Vec<Mention>,
    /// The path of each import that was found, with its file.
    pub imports: Vec<(Span, FileId)>,
    /// How many errors the files have, beside brackets without a partner.
    pub error_count: usize,
    /// For each file, what it declares or imports at its top level.
    top_levels: FxHashMap<FileId, Vec<Span>>,
    declarations: FxHashMap<Span, SymbolId>,
    members_by_name: FxHashMap<Rc<str>, Vec<SymbolId>>,
}

impl Index {
    /// `host` has the names that the host supplies.
    pub fn build(source: Source, host: &[&str], loader: &mut Loader) -> Self {
        let mut program = Program::default();
        let host = host.iter().map(|&name| (name.into(), program.add_host_global(name))).collect();
        let (index, references, modules) = Default::default();
        let mut reader = Reader { index, references, program, host, modules, loader, bytes: 0 };
        stacker::grow(STACK_BYTES, || {
            reader.file(source, 0);
            reader.index.settle(std::mem::take(&mut reader.references));
        });
        reader.index
    }

    /// The name in the first source that `offset` is in or just after.
    pub fn mention_at(&self, offset: usize) -> Option<&Mention> {
        let key = (FileId::default(), offset as u32);
        let after = self.mentions.partition_point(|mention| (mention.span.file, mention.span.start) <= key);
        self.mentions[..after].last().filter(|mention| offset as u32 <= mention.span.end)
    }

    pub fn text(&self, span: Span) -> &str {
        &self.sources[span.file.index()].text[span.start as usize..span.end as usize]
    }

    pub fn top_level(&self, file: FileId) -> impl Iterator<Item = SymbolId> {
        self.top_levels[&file].iter().filter_map(|span| self.declarations.get(span).copied())
    }

    /// What a bare name at `offset` in the first source can mean, the nearest first.
    pub fn in_sight(&self, offset: usize) -> Vec<SymbolId> {
        let (file, offset) = (FileId::default(), offset as u32);
        let own = || (0..self.symbols.len()).rev().filter(|&id| self.symbols[id].span.file == file);
        let locals = own().filter(|&id| self.symbols[id].scope.as_ref().is_some_and(|scope| scope.contains(&offset)));
        let class = own().find(|&id| {
            let Symbol { kind, extent, .. } = self.symbols[id];
            kind == SymbolKind::Class && (extent.start..extent.end).contains(&offset)
        });
        locals.chain(class.into_iter().flat_map(|class| self.members(class))).chain(self.top_level(file)).collect()
    }

    /// The `//` lines just above a declaration, or else the remark after it, without their slashes.
    pub fn comment(&self, id: SymbolId) -> Option<String> {
        let Symbol { extent, kind, .. } = self.symbols[id];
        let text = &*self.sources[extent.file.index()].text;
        let before = text[..extent.start as usize].trim_end_matches([' ', '\t']);
        // A method's extent starts at its name.
        let before = before.strip_suffix("fn").unwrap_or(before).trim_end_matches([' ', '\t']);
        let remark = |line: &'_ str| {
            let words = line.trim().strip_prefix("//")?.trim_start_matches('/');
            Some(words.strip_prefix(' ').unwrap_or(words).to_string())
        };
        let starts_line = before.ends_with('\n') && kind != SymbolKind::Parameter;
        let mut above: Vec<_> = before.lines().rev().map_while(remark).take_while(|_| starts_line).collect();
        above.reverse();
        let after = || text[extent.end as usize..].lines().next().and_then(remark);
        if above.is_empty() { after() } else { Some(above.join("\n")) }
    }
}

/// Reads a file and its imports.
struct Reader<'a, 'b> {
    index: Index,
    references: Vec<(Span, Reference)>,
    program: Program,
    host: Names,
    /// Each file by name, with its top-level names once it has been read.
    modules: FxHashMap<Arc<str>, (FileId, Option<Rc<Names>>)>,
    loader: &'a mut Loader<'b>,
    bytes: usize,
}

impl Reader<'_, '_> {
    fn file(&mut self, source: Source, depth: usize) -> (FileId, Option<Rc<Names>>) {
        if let Some(known) = self.modules.get(&source.name) {
            return known.clone();
        }
        let file = FileId(self.index.sources.len() as u32);
        self.index.sources.push(source.clone());
        self.program.sources.push(source.clone());
        self.modules.insert(source.name.clone(), (file, None));
        self.bytes += source.text.len();
        let is_within_limits = depth <= MAX_IMPORT_DEPTH && check_size(file, source.text.len(), self.bytes).is_ok();
        let parsed = syntax::parse_mended(file, if is_within_limits { &source.text } else { "" });
        let mut imports = Vec::new();
        for statement in &parsed.statements {
            let StmtKind::Import { path, path_span, .. } = &statement.kind else { continue };
            let mut load = |path: &str| standard::import(path).unwrap_or_else(|| (self.loader)(&source.name, path));
            let module = path.as_deref().and_then(|path| load(path).ok()).map(|module| self.file(module, depth + 1));
            self.index.imports.extend(module.as_ref().map(|&(file, _)| (*path_span, file)));
            imports.push(module.and_then(|(_, names)| names));
        }
        let earlier = &Names::default();
        let surroundings = Surroundings { host: &self.host, earlier, may_redeclare: false, imports: &imports };
        let (resolution, errors) = resolve::resolve(&mut self.program, &surroundings, &parsed);
        self.index.error_count += parsed.errors.len() + errors.len();
        walk::file(&mut self.index, &mut self.references, &self.program, &resolution, &parsed.statements);

        let mut declared: Vec<_> =
            resolution.top_level.values().map(|global| self.program.globals[global.index()].span).collect();
        declared.sort();
        self.index.top_levels.insert(file, declared);
        let module = (file, Some(Rc::new(resolution.top_level)));
        self.modules.insert(source.name, module.clone());
        module
    }
}
