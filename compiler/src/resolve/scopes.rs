//! Local variables: the blocks that hold them, and the functions that those belong to.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{LocalId, Resolver};
use crate::bytecode::Span;
use crate::syntax::ast::Name;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LocalKind {
    Var,
    Let,
    Parameter,
    LoopVariable,
    Function,
    CaughtError,
}

#[derive(Clone, Copy)]
pub struct Local {
    pub id: LocalId,
    pub kind: LocalKind,
    pub span: Span,
    /// The [`Frame::level`] and [`Frame::open_operands`] at its declaration.
    pub level: usize,
    pub open_operands: usize,
    block: usize,
}

#[derive(Default)]
pub struct Scopes {
    /// For each name, its declarations from the outermost in.
    visible: FxHashMap<Rc<str>, Vec<Local>>,
    /// The names that each open block declares.
    blocks: Vec<Vec<Rc<str>>>,
}

impl Scopes {
    pub fn find(&self, name: &str) -> Option<Local> {
        self.visible.get(name)?.last().copied()
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.blocks.iter().flatten().map(|name| &**name)
    }

    pub fn at_top_level(&self) -> bool {
        self.blocks.is_empty()
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FrameKind {
    File,
    /// A function with a block for its body.
    Block,
    /// A function written `= expression`.
    Formula,
    /// A constraint, a query's arguments, a handler's subject or a field's default: an expression that becomes a
    /// function, though it is not written as one.
    Implicit,
}

/// The function that the walk is in.
#[derive(Clone, Copy)]
pub struct Frame {
    pub kind: FrameKind,
    /// How many functions it stands inside.
    pub level: usize,
    /// Whether it runs only when called, by which time later top-level variables may have their values.
    pub is_deferred: bool,
    pub in_loop: bool,
    /// How many `if` expressions the walk is in. An operand read before one may still be waiting in its register.
    pub open_operands: usize,
}

impl Frame {
    pub fn new(kind: FrameKind) -> Self {
        Self { kind, level: 0, is_deferred: false, in_loop: false, open_operands: 0 }
    }
}

impl Resolver<'_> {
    pub(super) fn in_scope(&mut self, walk: impl FnOnce(&mut Self)) {
        self.scopes.blocks.push(Vec::new());
        walk(self);
        for name in self.scopes.blocks.pop().unwrap_or_default() {
            self.scopes.visible.get_mut(&name).and_then(Vec::pop);
        }
    }

    pub(super) fn in_frame(&mut self, kind: FrameKind, walk: impl FnOnce(&mut Self)) {
        let outer = self.frame;
        let is_deferred = outer.is_deferred || kind != FrameKind::Implicit;
        self.frame = Frame { level: outer.level + 1, is_deferred, ..Frame::new(kind) };
        self.in_scope(walk);
        self.frame = outer;
    }

    pub(super) fn declare_local(&mut self, name: &Name, kind: LocalKind) {
        let block = self.scopes.blocks.len();
        if let Some(first) = self.scopes.find(&name.text).filter(|first| first.block == block && !name.may_repeat()) {
            self.report_duplicate(name, first.span);
        }
        let Frame { level, open_operands, .. } = self.frame;
        let local = Local { id: LocalId::of(name), kind, span: name.span, level, open_operands, block };
        self.scopes.visible.entry(name.text.clone()).or_default().push(local);
        self.scopes.blocks[block - 1].push(name.text.clone());
        self.resolution.local_names.insert(local.id, name.text.clone());
    }
}
