//! Runs the passes over a file and its imports, and remembers what later chunks may use.

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::bytecode::{FileId, FunctionId, GlobalId, GlobalKind, Program, Source, Span, U24};
use crate::diagnostic::Diagnostic;
use crate::limits::{MAX_DIAGNOSTICS, MAX_IMPORT_DEPTH, MAX_SOURCE_BYTES};
use crate::resolve::{self, Names, Surroundings};
use crate::syntax::ast::{Stmt, StmtKind};
use crate::{codegen, standard, syntax};

/// The passes recurse as deep as the limits allow, so they run on a stack of their own and ask nothing of the caller's.
/// Only the pages that they touch cost anything.
pub(crate) const STACK_BYTES: usize = 32 << 20;

/// Finds an imported file, given the name of the importing [`Source`] and the path as written, or says why it cannot.
/// Sources with the same name are the same module, so the name must not depend on the route to the file. It is not
/// asked for a path that starts with `std/`.
pub type Loader<'a> = dyn FnMut(&str, &str) -> Result<Source, String> + 'a;

/// How a chunk of source is to be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// The entry function returns nil.
    Script,
    /// The chunk may declare the names of earlier chunks again, and the entry function returns the value of a final
    /// expression.
    Repl,
}

/// Compiles chunks of source into one growing [`Program`]. Each chunk sees the top-level names of those before it.
#[derive(Debug, Default)]
pub struct Compiler {
    program: Program,
    host: Names,
    top_level: Names,
    /// What each name of the last chunk meant before it.
    hidden: Vec<(Rc<str>, Option<GlobalId>)>,
    /// The top-level names of each module, by its source's name.
    modules: FxHashMap<Arc<str>, Rc<Names>>,
    /// The length of all that has been compiled.
    source_bytes: usize,
    warnings: Vec<Diagnostic>,
}

impl Compiler {
    pub fn new() -> Self {
        Self::default()
    }

    /// Everything compiled so far. Its sources include those that failed, so that their diagnostics can be shown.
    pub fn program(&self) -> &Program {
        &self.program
    }

    /// Declares a constant whose value the host supplies. Every file compiled from now on sees it, and may declare its
    /// own name over it. Declaring a name again gives the same global.
    pub fn declare_host(&mut self, name: &str) -> GlobalId {
        *self.host.entry(name.into()).or_insert_with(|| self.program.add_host_global(name))
    }

    /// What is most likely a slip in the last chunk and the modules that it was the first to import, at most one for
    /// each line. A chunk with errors has none.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// What a name means at the top level: something that a chunk declared or imported, or else the host's.
    pub fn global(&self, name: &str) -> Option<GlobalId> {
        self.top_level.get(name).or(self.host.get(name)).copied()
    }

    /// The names that the chunks have declared or imported, oldest first.
    pub fn top_level_names(&self) -> Vec<(&str, GlobalId)> {
        let mut names: Vec<_> = self.top_level.iter().map(|(name, &global)| (&**name, global)).collect();
        names.sort_by_key(|&(_, global)| global);
        names
    }

    /// Appends a chunk, and any module that it is the first to import, and gives the function that runs it. After
    /// errors, nothing of the chunk remains but its text.
    pub fn compile(&mut self, source: Source, mode: Mode, loader: &mut Loader) -> Result<FunctionId, Vec<Diagnostic>> {
        let extent = self.program.extent();
        self.warnings.clear();
        let mut run = Run {
            source_bytes: self.source_bytes,
            compiler: self,
            loader,
            mode,
            importing: Vec::new(),
            loaded: FxHashMap::default(),
            errors: Vec::new(),
        };
        let compiled = stacker::grow(STACK_BYTES, || run.file(source));
        let Run { loaded, mut errors, source_bytes, .. } = run;
        let Some((entry, names)) = compiled else {
            self.program.cut_back(extent);
            self.warnings.clear();
            errors.truncate(MAX_DIAGNOSTICS);
            return Err(errors);
        };
        self.source_bytes = source_bytes;
        self.hidden =
            names.into_iter().map(|(name, global)| (name.clone(), self.top_level.insert(name, global))).collect();
        self.modules.extend(loaded.into_iter().filter_map(|(name, names)| Some((name, names?))));
        Ok(entry)
    }

    /// Gives the last chunk's variables that are not `declared` the meanings that their names had before, for when the
    /// chunk failed before it reached them.
    pub fn withdraw_variables(&mut self, declared: impl Fn(GlobalId) -> bool) {
        for (name, earlier) in std::mem::take(&mut self.hidden) {
            let global = self.top_level[&name];
            if matches!(self.program.globals[global.index()].kind, GlobalKind::Var | GlobalKind::Let)
                && !declared(global)
            {
                self.top_level.remove(&name);
                self.top_level.extend(earlier.map(|earlier| (name, earlier)));
            }
        }
    }
}

/// One call of [`Compiler::compile`].
struct Run<'a, 'b> {
    compiler: &'a mut Compiler,
    loader: &'a mut Loader<'b>,
    source_bytes: usize,
    mode: Mode,
    /// The files being compiled, each imported by the one before.
    importing: Vec<Arc<str>>,
    /// The modules new in this run, with their names unless they failed.
    loaded: FxHashMap<Arc<str>, Option<Rc<Names>>>,
    errors: Vec<Diagnostic>,
}

/// What a file's imports came to.
#[derive(Default)]
struct Imports {
    /// For each `import` statement, the module's names unless it failed.
    names: Vec<Option<Rc<Names>>>,
    /// The top levels that have yet to run, each with the statement that asks for it.
    entries: Vec<(FunctionId, Span)>,
    errors: Vec<Diagnostic>,
}

impl Run<'_, '_> {
    /// Gives the file's entry function and top-level names, unless the run has had an error.
    fn file(&mut self, source: Source) -> Option<(FunctionId, Names)> {
        let file = FileId(self.compiler.program.sources.len() as u32);
        self.compiler.program.sources.push(source.clone());
        self.source_bytes += source.text.len();
        if let Err(error) = check_size(file, source.text.len(), self.source_bytes) {
            self.errors.push(error);
            return None;
        }
        let parsed = syntax::parse(file, &source.text);
        self.importing.push(source.name.clone());
        let imports = self.imports(&source.name, &parsed.statements);
        self.importing.pop();

        let is_entry = self.importing.is_empty();
        let is_repl = is_entry && self.mode == Mode::Repl;
        let Compiler { program, host, top_level, .. } = &mut *self.compiler;
        let earlier = if is_entry { top_level } else { &Names::default() };
        // A host's function must not take the place of a built-in that the standard library calls.
        let host = if source.is_standard() { &Names::default() } else { &*host };
        let surroundings = Surroundings { host, earlier, may_redeclare: is_repl, imports: &imports.names };
        let (resolution, mut errors) = resolve::resolve(program, &surroundings, &parsed);
        drop_echoes(&mut errors, &parsed.errors, &source.text);
        errors.extend(parsed.errors.into_iter().chain(imports.errors));
        errors.sort_by_key(|error| error.span.start);
        self.errors.extend(errors);
        if !self.errors.is_empty() {
            return None;
        }

        let span = Span { file, start: 0, end: source.text.len() as u32 };
        let top = codegen::TopLevel { statements: &parsed.statements, imports: &imports.entries, span, is_repl };
        let (entry, warnings) =
            codegen::generate(program, &resolution, &top).map_err(|error| self.errors.push(error)).ok()?;
        self.compiler.warnings.extend(warnings);
        Some((entry, resolution.top_level))
    }

    fn imports(&mut self, importer: &str, statements: &[Stmt]) -> Imports {
        let mut imports = Imports::default();
        for statement in statements {
            let StmtKind::Import { path, path_span, .. } = &statement.kind else { continue };
            let source = path.as_ref().map(|path| self.load(importer, path, *path_span)).transpose();
            let source = source.unwrap_or_else(|error| {
                imports.errors.push(error);
                None
            });
            let names = source.and_then(|source| self.module(source, statement.span, &mut imports.entries));
            imports.names.push(names);
        }
        imports
    }

    fn load(&mut self, importer: &str, path: &str, span: Span) -> Result<Source, Diagnostic> {
        let source = standard::import(path)
            .unwrap_or_else(|| (self.loader)(importer, path))
            .map_err(|reason| Diagnostic::new(format!("cannot import \"{path}\": {reason}"), span, "imported here"))?;
        if let Some(start) = self.importing.iter().position(|name| *name == source.name) {
            let cycle = format!("import cycle: {} -> {}", self.importing[start..].join(" -> "), source.name);
            let error = Diagnostic::new(cycle, span, "this import closes the cycle");
            return Err(error.help("move what the files share into one that imports none of them"));
        }
        if self.importing.len() > MAX_IMPORT_DEPTH {
            let label = format!("past the limit of {MAX_IMPORT_DEPTH} levels");
            return Err(Diagnostic::new("imports are nested too deeply", span, label));
        }
        Ok(source)
    }

    fn module(&mut self, source: Source, span: Span, entries: &mut Vec<(FunctionId, Span)>) -> Option<Rc<Names>> {
        let name = source.name.clone();
        if let Some(names) = self.compiler.modules.get(&name) {
            return Some(names.clone());
        }
        if let Some(names) = self.loaded.get(&name) {
            return names.clone();
        }
        let compiled = self.file(source);
        entries.extend(compiled.as_ref().map(|&(entry, _)| (entry, span)));
        let names = compiled.map(|(_, names)| Rc::new(names));
        self.loaded.insert(name, names.clone());
        names
    }
}

/// It takes a byte of source to add an entry to any table, or a look-up to the code, so their numbers fit in a [`U24`].
pub(crate) fn check_size(file: FileId, bytes: usize, in_all: usize) -> Result<(), Diagnostic> {
    const { assert!(MAX_SOURCE_BYTES <= U24::MAX as usize + 1) };
    let message = match in_all {
        ..=MAX_SOURCE_BYTES => return Ok(()),
        _ if in_all == bytes => {
            format!("this file is too large: it has {bytes} bytes, and the limit is {MAX_SOURCE_BYTES}")
        }
        _ => format!("the program is too large: its files have {in_all} bytes, and the limit is {MAX_SOURCE_BYTES}"),
    };
    Err(Diagnostic::new(message, Span { file, start: 0, end: 0 }, "in this file"))
}

/// On a line that could not be parsed, what seems wrong with the names most likely comes of the misreading.
fn drop_echoes(errors: &mut Vec<Diagnostic>, syntax_errors: &[Diagnostic], text: &str) {
    let share_a_line = |a: u32, b: u32| !text.as_bytes()[a.min(b) as usize..a.max(b) as usize].contains(&b'\n');
    errors.retain(|error| !syntax_errors.iter().any(|cause| share_a_line(cause.span.start, error.span.start)));
}
