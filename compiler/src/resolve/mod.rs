//! Finds what each name means, and makes every check that is not a matter of grammar. A file that passes can be turned
//! into code without further questions.

mod classes;
mod constraints;
mod expressions;
mod names;
mod scopes;
mod statements;
mod top_level;

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::bytecode::{Builtin, ClassId, FunctionId, GlobalId, Program, Query, Span};
use crate::diagnostic::{Diagnostic, Errors};
use crate::limits::MAX_EXPRESSION_DEPTH;
use crate::syntax::Parsed;
use crate::syntax::ast::{Argument, Name};
use classes::ClassScope;
use scopes::{Frame, FrameKind, Scopes};

/// Top-level names.
pub type Names = FxHashMap<Rc<str>, GlobalId>;

/// A local variable, known by where its declaration starts in the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct LocalId(u32);

impl LocalId {
    /// Methods never nest, so one identity serves for every `self`.
    pub const SELF: Self = Self(u32::MAX);

    pub fn of(declaration: &Name) -> Self {
        Self(declaration.span.start)
    }

    pub fn start(self) -> u32 {
        self.0
    }
}

/// What a name means.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Binding {
    Local(LocalId),
    Global(GlobalId),
    /// A field of `self`.
    Field {
        slot: u16,
        is_var: bool,
    },
    /// A method of `self`. After `super` it is exactly this function; otherwise a subclass may override it.
    Method(FunctionId),
    Builtin(Builtin),
    Query(Query),
    Pi,
}

/// What a file sees besides its own text.
pub struct Surroundings<'a> {
    pub host: &'a Names,
    /// The names of earlier chunks.
    pub earlier: &'a Names,
    pub may_redeclare: bool,
    /// For each `import` statement, the module's names unless it failed.
    pub imports: &'a [Option<Rc<Names>>],
}

/// What code generation needs to know about one file.
#[derive(Default)]
pub struct Resolution {
    /// The names that the file declares or imports.
    pub top_level: Names,
    /// The meaning of each name that is used, and of each that declares a global, by where it starts.
    bindings: FxHashMap<u32, Binding>,
    local_names: FxHashMap<LocalId, Rc<str>>,
    boxed: FxHashSet<LocalId>,
    /// Where each argument starts that is passed as a formula.
    formulas: FxHashSet<u32>,
    /// The places kept in the program for top-level functions and the parts of classes and constraint definitions.
    reserved: FxHashMap<u32, FunctionId>,
}

impl Resolution {
    /// For the name after a dot there is a binding only if it is a field of `self`.
    pub fn binding(&self, name: &Name) -> Option<Binding> {
        self.bindings.get(&name.span.start).copied()
    }

    pub fn local_name(&self, local: LocalId) -> &str {
        self.local_names.get(&local).map_or("self", |name| name)
    }

    pub fn is_boxed(&self, local: LocalId) -> bool {
        self.boxed.contains(&local)
    }

    /// Whether it is passed as a function that gives its value.
    pub fn is_formula(&self, argument: &Argument) -> bool {
        self.formulas.contains(&argument.value.span.start)
    }

    /// The place of the function whose name, or else whose text, is at `span`.
    pub fn reserved(&self, span: Span) -> FunctionId {
        self.reserved[&span.start]
    }
}

/// Adds the file's globals, classes and definitions to the program, with empty functions for code generation to fill.
pub fn resolve(program: &mut Program, surroundings: &Surroundings, parsed: &Parsed) -> (Resolution, Vec<Diagnostic>) {
    let mut resolver = Resolver {
        program,
        surroundings,
        resolution: Resolution::default(),
        errors: Errors::default(),
        excused_names: parsed.skipped_names.clone(),
        pending: FxHashSet::default(),
        orphans: FxHashSet::default(),
        scopes: Scopes::default(),
        frame: Frame::new(FrameKind::File),
        class: None,
        depth: 0,
        was_too_deep: false,
    };
    resolver.declare_top_level(&parsed.statements);
    parsed.statements.iter().for_each(|statement| resolver.statement(statement));
    (resolver.resolution, resolver.errors.into_vec())
}

struct Resolver<'a> {
    program: &'a mut Program,
    surroundings: &'a Surroundings<'a>,
    resolution: Resolution,
    errors: Errors,
    /// Names that an error elsewhere may have kept from being declared.
    excused_names: FxHashSet<Rc<str>>,
    /// The top-level variables whose declarations are still to come.
    pending: FxHashSet<GlobalId>,
    /// Classes whose parent is in error, and which may thus have any member.
    orphans: FxHashSet<ClassId>,
    scopes: Scopes,
    frame: Frame,
    class: Option<ClassScope>,
    /// How deep the walk is in the tree.
    depth: usize,
    was_too_deep: bool,
}

impl Resolver<'_> {
    fn report(&mut self, diagnostic: Diagnostic) {
        self.errors.report(diagnostic);
    }

    fn bind(&mut self, name: &Name, binding: Binding) {
        self.resolution.bindings.insert(name.span.start, binding);
    }

    fn report_duplicate(&mut self, name: &Name, first: Span) {
        let error = Diagnostic::new(format!("`{}` is declared twice", name.text), name.span, "declared again here");
        self.report(error.label(first, "first declared here").help("give one of them another name"));
    }

    /// Walks something that lies `levels` deeper in the tree, unless that is too deep for the passes that follow.
    fn descend(&mut self, levels: usize, span: Span, walk: impl FnOnce(&mut Self)) {
        if self.depth + levels <= MAX_EXPRESSION_DEPTH {
            self.depth += levels;
            walk(self);
            self.depth -= levels;
        } else if !std::mem::replace(&mut self.was_too_deep, true) {
            self.report(Diagnostic::too_deep(span));
        }
    }
}

/// How much deeper a tree is for binding these names: each part of a list has a `for` of its own.
fn unpacking_levels(names: &[Name]) -> usize {
    if names.len() > 1 { names.len() } else { 0 }
}

/// `1 value`, `2 values`.
fn count_of(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
