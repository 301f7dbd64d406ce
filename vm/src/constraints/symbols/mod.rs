//! What an expression in a constraint stands for, before any place in it is read, and the value that it has now.

mod edges;
mod evaluate;
mod lists;
mod marks;
mod sequences;
mod subjects;
mod uses;

use std::ops::Deref;
use std::rc::Rc;

use holdfast_compiler::bytecode::tree::{BinaryOp, CompareOp, Expr, ExprKind, Local};
use holdfast_compiler::bytecode::{Builtin, Intrinsic};
use holdfast_runtime::expr::Function;
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

pub(super) use edges::Edges;
pub(crate) use evaluate::condition_holds;
pub(super) use evaluate::{Evaluator, literal};
pub(crate) use lists::{test_of, unequal_lists};
pub(super) use sequences::{Comprehension, Sequence, Source, Terms};
pub(super) use subjects::not_a_place;
pub(crate) use subjects::{answer, subjects};
pub(super) use uses::Reference;

use crate::error::{Fallible, error};
use crate::memory::{ClassInfo, Code, Marker, Place, Value};

/// Symbols are walked and dropped recursively, so they may not be deeper than this.
const DEEPEST: u32 = 2000;
/// Deeper symbols count as different without a look, as shared parts could make the look take for ever.
const DEEPEST_COMPARED: u32 = 12;

/// A part of the program, which equals only itself.
pub struct Fixed<T: ?Sized + 'static>(pub &'static T);

impl<T: ?Sized> Clone for Fixed<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T: ?Sized> Copy for Fixed<T> {}

impl<T: ?Sized> PartialEq for Fixed<T> {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.0, other.0)
    }
}

impl<T: ?Sized> Eq for Fixed<T> {}

impl<T: ?Sized> Deref for Fixed<T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.0
    }
}

/// What a constraint may do to the places in a symbol.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Access {
    Movable,
    /// Named by `let`: read-only, but the fields of an object that it refers to are not.
    Named,
    /// Marked with `?`: read-only, and so is every place reached through it.
    ReadOnly,
}

impl Access {
    /// The access to a place inside the object that a symbol refers to.
    pub fn within(self) -> Self {
        if self == Self::ReadOnly { self } else { Self::Movable }
    }
}

#[derive(Clone, PartialEq, Eq)]
pub struct Sym {
    pub kind: Kind,
    pub access: Access,
}

#[derive(Clone, PartialEq, Eq)]
pub enum Kind {
    Value(Value),
    Place(Place),
    Term(Rc<Term>),
    /// A sum, minimum or maximum so long that its terms are expanded only where they are needed.
    LongSum(Rc<Terms>),
    /// A list, object or function made inside the constraint, which only carries terms.
    List(Group),
    Object(Fixed<ClassInfo>, Group),
    Function(Fixed<Code>, Group),
    /// What `zip`, `enumerate` or `items` gives: a list of lists, each made only where it is needed.
    Rows(Rc<Sequence>),
    /// An expression left as it is: forward only, unless it is opened as a condition or a comprehension.
    Forward(Fixed<Expr>, Env),
}

pub struct Term {
    pub operation: Operation,
    pub operands: SmallVec<[Sym; 2]>,
    /// Some place in it is finite and may move.
    pub is_finite: bool,
    depth: u32,
}

impl Term {
    pub fn new(operation: Operation, operands: SmallVec<[Sym; 2]>, is_finite: bool) -> Self {
        Self { depth: depth_over(&operands), operation, operands, is_finite }
    }
}

/// The symbols of a list, an object or a function.
#[derive(Clone, PartialEq, Eq)]
pub struct Group(Rc<Members>);

struct Members {
    syms: Vec<Sym>,
    depth: u32,
}

impl From<Vec<Sym>> for Group {
    fn from(syms: Vec<Sym>) -> Self {
        Self(Rc::new(Members { depth: depth_over(&syms), syms }))
    }
}

impl Deref for Group {
    type Target = [Sym];

    fn deref(&self) -> &[Sym] {
        &self.0.syms
    }
}

impl PartialEq for Members {
    fn eq(&self, other: &Self) -> bool {
        self.depth <= DEEPEST_COMPARED && self.syms == other.syms
    }
}

impl Eq for Members {}

fn depth_over(syms: &[Sym]) -> u32 {
    1 + syms.iter().map(Sym::depth).max().unwrap_or(0)
}

impl PartialEq for Term {
    fn eq(&self, other: &Self) -> bool {
        self.depth <= DEEPEST_COMPARED && self.operation == other.operation && self.operands == other.operands
    }
}

impl Eq for Term {}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operation {
    Negate,
    Binary(BinaryOp),
    Compare(CompareOp),
    /// For `sum`, `min` and `max`, the operands are the items.
    Builtin(Builtin),
    /// For `product` the operands are the items, and for `interpolate` they are `x` and the entries of both lists.
    Intrinsic(Intrinsic),
    /// The first operand picks one of the others.
    Element,
    /// An item of a comprehension whose filter a search decides: the second operand if the first is true, else 0.
    Filtered,
}

/// What the solver knows a function of one number as.
pub fn function_of(intrinsic: Intrinsic) -> Option<Function> {
    Some(match intrinsic {
        Intrinsic::Log10 => Function::Log10,
        Intrinsic::Atan => Function::Atan,
        Intrinsic::Sinh => Function::Sinh,
        Intrinsic::Cosh => Function::Cosh,
        Intrinsic::Tanh => Function::Tanh,
        _ => return None,
    })
}

impl From<Kind> for Sym {
    fn from(kind: Kind) -> Self {
        Self { kind, access: Access::Movable }
    }
}

impl From<Value> for Sym {
    fn from(value: Value) -> Self {
        Kind::Value(value).into()
    }
}

impl Sym {
    pub fn forward(expr: &'static Expr, env: &Env) -> Self {
        Kind::Forward(Fixed(expr), env.clone()).into()
    }

    /// A lambda, with what it captures from the tree that it stands in.
    pub fn function(code: &'static Code, captures: &[Expr], env: &Env) -> Self {
        let capture = |expr: &Expr| match expr.kind {
            ExprKind::Captured(index) | ExprKind::CapturedVar(index) => env.captured(index),
            ExprKind::Local(local) => env.local(local),
            _ => Value::NIL.into(),
        };
        Kind::Function(Fixed(code), captures.iter().map(capture).collect::<Vec<_>>().into()).into()
    }

    fn depth(&self) -> u32 {
        match &self.kind {
            Kind::Value(_) | Kind::Place(_) => 0,
            Kind::Term(term) => term.depth,
            Kind::LongSum(terms) => terms.depth(),
            Kind::Rows(rows) => rows.depth(),
            Kind::List(group) | Kind::Object(_, group) | Kind::Function(_, group) => group.0.depth,
            Kind::Forward(_, env) => env.0.depth,
        }
    }

    /// Gives the symbol back, unless it is too deep to be walked.
    #[inline(always)]
    pub fn within_limit(self) -> Fallible<Self> {
        #[cold]
        fn too_deep() -> Box<crate::Error> {
            error!(Limit, "with its functions inlined, this is over {DEEPEST} operations deep")
        }
        let is_leaf = matches!(self.kind, Kind::Value(_) | Kind::Place(_));
        if !is_leaf && self.depth() > DEEPEST { Err(too_deep()) } else { Ok(self) }
    }

    /// The same, with at least this restriction.
    pub fn restricted(self, access: Access) -> Self {
        Self { access: self.access.max(access), ..self }
    }

    pub fn is_filtered(&self) -> bool {
        matches!(&self.kind, Kind::Term(term) if term.operation == Operation::Filtered)
    }

    pub fn movable_place(&self) -> Option<Place> {
        match self.kind {
            Kind::Place(place) if self.access == Access::Movable => Some(place),
            _ => None,
        }
    }
}

/// The locals of a tree, latest first. The last is local 0.
#[derive(Clone, PartialEq, Eq)]
pub struct Env(Rc<Binding>);

struct Binding {
    local: Local,
    /// Over this symbol and all the earlier ones.
    depth: u32,
    sym: Sym,
    earlier: Option<Env>,
}

impl PartialEq for Binding {
    fn eq(&self, other: &Self) -> bool {
        // Symbols that are shared are equal at any depth. Only a chain of forward-only ones needs cutting short here.
        let is_same = match (&self.sym.kind, &other.sym.kind) {
            (Kind::Forward(_, own), Kind::Forward(_, its)) if self.depth > DEEPEST_COMPARED => {
                Rc::ptr_eq(&own.0, &its.0) && self.sym == other.sym
            }
            _ => self.sym == other.sym,
        };
        self.local == other.local && is_same && self.earlier == other.earlier
    }
}

impl Eq for Binding {}

impl Drop for Binding {
    /// A block may have any number of `let` lines, so the chain is not dropped by recursion.
    fn drop(&mut self) {
        let mut next = self.earlier.take();
        while let Some(mut binding) = next.and_then(|env| Rc::into_inner(env.0)) {
            next = binding.earlier.take();
        }
    }
}

impl Env {
    /// `first` is `self`, or the closure that holds the captures.
    pub fn new(first: Sym) -> Self {
        Self(Rc::new(Binding { local: 0, depth: first.depth() + 1, sym: first, earlier: None }))
    }

    pub fn with(&self, local: Local, sym: Sym) -> Self {
        Self(Rc::new(Binding { local, depth: self.0.depth.max(sym.depth() + 1), sym, earlier: Some(self.clone()) }))
    }

    fn bindings(&self) -> impl Iterator<Item = &Binding> {
        std::iter::successors(Some(&*self.0), |binding| binding.earlier.as_ref().map(|env| &*env.0))
    }

    pub fn local(&self, local: Local) -> Sym {
        self.find(local).map_or(Value::NIL.into(), Sym::clone)
    }

    #[inline(always)]
    fn find(&self, local: Local) -> Option<&Sym> {
        self.bindings().find(|binding| binding.local == local).map(|binding| &binding.sym)
    }

    /// A captured constant, or the box of a captured `var`.
    pub fn captured(&self, index: u16) -> Sym {
        let Some(function) = self.find(0) else { return Value::NIL.into() };
        let captured = match &function.kind {
            Kind::Function(_, captures) => captures[index as usize].clone(),
            Kind::Value(value) => value.as_closure().map_or(Value::NIL, |it| it.captures[index as usize]).into(),
            _ => Value::NIL.into(),
        };
        captured.restricted(function.access.within())
    }
}

/// Marks the values inside symbols for the collector, visiting each shared part once.
pub struct SymMarker<'a> {
    pub marker: &'a mut Marker,
    seen: FxHashSet<*const ()>,
}

impl<'a> SymMarker<'a> {
    pub fn new(marker: &'a mut Marker) -> Self {
        Self { marker, seen: FxHashSet::default() }
    }

    fn is_new<T: ?Sized>(&mut self, part: &Rc<T>) -> bool {
        Rc::strong_count(part) == 1 || self.seen.insert(Rc::as_ptr(part).cast())
    }

    pub fn env(&mut self, env: &Env) {
        let mut next = Some(env);
        while let Some(env) = next.filter(|env| env.0.earlier.is_none() || self.is_new(&env.0)) {
            self.sym(&env.0.sym);
            next = env.0.earlier.as_ref();
        }
    }

    pub fn syms(&mut self, syms: &Group) {
        if self.is_new(&syms.0) {
            syms.iter().for_each(|sym| self.sym(sym));
        }
    }

    pub fn sym(&mut self, sym: &Sym) {
        match &sym.kind {
            Kind::Value(value) => self.marker.mark(*value),
            Kind::Place(place) => self.marker.mark(place.container.value()),
            Kind::Term(term) if self.is_new(term) => term.operands.iter().for_each(|operand| self.sym(operand)),
            Kind::Term(_) => {}
            Kind::LongSum(terms) => terms.mark(self),
            Kind::Rows(rows) if self.is_new(rows) => rows.mark(self),
            Kind::Rows(_) => {}
            Kind::List(syms) | Kind::Object(_, syms) | Kind::Function(_, syms) => self.syms(syms),
            Kind::Forward(_, env) => self.env(env),
        }
    }
}

/// As much of a value's type as decides how a constraint is classified.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Type {
    Nil,
    Number,
    Instance(Fixed<ClassInfo>),
    Other,
}

impl Type {
    #[inline]
    pub fn of(value: Value) -> Self {
        match value.as_instance() {
            _ if value.is_number() => Self::Number,
            Some(instance) => Self::Instance(Fixed(instance.class())),
            None if value.is_nil() => Self::Nil,
            None => Self::Other,
        }
    }

    /// A place that holds nil can become a number.
    pub fn is_numeric(self) -> bool {
        matches!(self, Self::Nil | Self::Number)
    }
}

/// Fails for an element that its list has lost since a symbol named it.
pub fn existing(place: Place) -> Fallible<Place> {
    if place.exists() {
        return Ok(place);
    }
    Err(error!(Index, "a constraint names item {}, which would no longer exist", place.index))
}
