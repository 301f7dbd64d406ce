//! The syntax tree.

use std::fmt;
use std::rc::Rc;

use crate::bytecode::Span;
use crate::bytecode::tree::{BinaryOp, Comparator, CompareOp};

/// An identifier. Where it starts in the file identifies it to later passes.
#[derive(Clone)]
pub struct Name {
    /// Empty if the parser found none.
    pub text: Rc<str>,
    pub span: Span,
}

impl Name {
    /// Whether it can be declared twice in one block: it is `_`, for what is not wanted, or it is missing.
    pub fn may_repeat(&self) -> bool {
        matches!(&*self.text, "_" | "")
    }
}

pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
    pub parenthesised: bool,
}

impl Expr {
    pub fn new(kind: ExprKind, span: Span) -> Self {
        Self { kind, span, parenthesised: false }
    }
}

#[derive(Debug)]
pub enum ExprKind {
    Nil,
    Bool(bool),
    Number(f64),
    Text(Rc<str>),
    /// The pieces of a string, each with its format if it has one.
    Interpolation(Vec<(Expr, Option<Format>)>),
    Name(Name),
    SelfValue,
    /// `super.name`
    Super(Name),
    List(Vec<Expr>),
    Comprehension(Box<Comprehension>),
    Map(Vec<(Expr, Expr)>),
    Function(Box<Function>),
    Negate(Box<Expr>),
    Not(Box<Expr>),
    Binary(BinaryOp, Box<Expr>, Box<Expr>),
    And(Box<Expr>, Box<Expr>),
    Or(Box<Expr>, Box<Expr>),
    /// `a < b <= c`: the first operand, then each comparison with its right side.
    Compare(Box<Expr>, Vec<(CompareOp, Expr)>),
    Range {
        start: Box<Expr>,
        end: Box<Expr>,
        inclusive: bool,
    },
    Call(Box<Expr>, Vec<Argument>),
    Index(Box<Expr>, Box<Expr>),
    Field(Box<Expr>, Name),
    /// `x?`
    ReadOnly(Box<Expr>),
    If(Box<If<Block>>),
    Always(Box<Constraint>),
    Handler(Box<Handler>),
    /// Stands in for text that has been reported.
    Error,
}

/// What follows the `:` in an interpolation.
#[derive(Debug)]
pub enum Format {
    /// `.N` alone.
    Decimals(u8),
    Spec(Rc<str>),
}

/// What a `for` or a `let` binds: one name for the whole value, or a name for each item of a list.
pub type Pattern = Vec<Name>;

#[derive(Debug)]
pub struct Argument {
    pub name: Option<Name>,
    pub value: Expr,
}

#[derive(Debug)]
pub struct Comprehension {
    pub element: Expr,
    /// Outermost first. The first is a `for`.
    pub clauses: Vec<Clause>,
}

#[derive(Debug)]
pub enum Clause {
    For(Pattern, Expr),
    If(Expr),
}

/// An `if` with all its `else if` arms.
#[derive(Debug)]
pub struct If<Branch> {
    pub arms: Vec<(Expr, Branch)>,
    pub otherwise: Option<Branch>,
}

#[derive(Debug)]
pub struct Function {
    pub parameters: Vec<Name>,
    pub body: Body,
    pub span: Span,
}

#[derive(Debug)]
pub enum Body {
    Expr(Expr),
    Block(Block),
}

/// `watch subject { }`, or `when subject { }`.
#[derive(Debug)]
pub struct Handler {
    pub is_when: bool,
    pub subject: Expr,
    pub body: Block,
}

pub struct Block {
    pub statements: Vec<Stmt>,
    pub span: Span,
}

pub struct Stmt {
    pub kind: StmtKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum StmtKind {
    /// Also holds an `if`, an `always` or a handler whose value is not used.
    Expr(Expr),
    Variable(Variable),
    /// `let a, b = pair`, or the same with `var`.
    Unpack(VariableKind, Pattern, Expr),
    Assign(Assignment),
    /// `target += value` and its like.
    Update {
        target: Expr,
        operator: BinaryOp,
        value: Box<Expr>,
    },
    Function(Name, Function),
    Class(Class),
    Definition(Definition),
    Import {
        names: Vec<Name>,
        path: Option<Rc<str>>,
        path_span: Span,
    },
    Block(Block),
    While(Expr, Block),
    For(Pattern, Expr, Block),
    Break,
    Continue,
    Return(Option<Expr>),
    Throw(Expr),
    Try {
        body: Block,
        error: Option<Name>,
        handler: Block,
    },
    Once(Box<Constraint>),
    During(Box<Constraint>, Block),
    /// `solve for places { lines }`. The constraint is the block.
    SolveFor(Vec<Expr>, Box<Constraint>),
}

/// A `var`, `let` or `input`, in a block or as a field.
#[derive(Debug)]
pub struct Variable {
    pub name: Name,
    pub kind: VariableKind,
    pub value: Option<Expr>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum VariableKind {
    Var,
    Let,
    Input,
}

impl Variable {
    pub fn is_mutable(&self) -> bool {
        self.kind != VariableKind::Let
    }
}

#[derive(Debug)]
pub struct Assignment {
    pub targets: Vec<Expr>,
    pub values: Vec<Expr>,
    pub span: Span,
}

#[derive(Debug)]
pub struct Class {
    pub name: Name,
    pub parent: Option<Name>,
    pub members: Vec<Member>,
}

#[derive(Debug)]
pub enum Member {
    Field(Variable),
    /// An operator's name is its sign.
    Method(Name, Function),
    /// The span takes in the `always`.
    Constraint(Box<Constraint>, Span),
    /// The span is that of the word `init`.
    Init(Span, Block),
}

/// `constraint name(parameters) { lines }`
#[derive(Debug)]
pub struct Definition {
    pub name: Name,
    pub parameters: Vec<Name>,
    pub lines: Vec<Assignment>,
}

#[derive(Debug)]
pub struct Constraint {
    pub strength: Option<Strength>,
    pub kind: ConstraintKind,
    pub weight: Option<Expr>,
    pub span: Span,
}

#[derive(Debug)]
pub enum Strength {
    Strong,
    Medium,
    Weak,
    Priority(Expr),
}

#[derive(Debug)]
pub enum ConstraintKind {
    Holds(Expr),
    Stay(Vec<Expr>),
    Minimize(Objective),
    Maximize(Objective),
    Block(Vec<Constraint>),
    Comparator(Comparator, Vec<Constraint>),
    FewestUnmet(Vec<Constraint>),
    If(If<Vec<Constraint>>),
    For(Pattern, Expr, Vec<Constraint>),
    Let(Pattern, Expr),
}

/// `amount`, or `amount within seconds`.
#[derive(Debug)]
pub struct Objective {
    pub amount: Expr,
    pub within: Option<Box<Expr>>,
}

/// Shows a node as its one telling field, so that a tree can be read without wading through spans.
macro_rules! debug_as {
    ($($node:ident.$field:ident),*) => {$(
        impl fmt::Debug for $node {
            fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
                self.$field.fmt(formatter)
            }
        }
    )*};
}

debug_as!(Name.text, Expr.kind, Block.statements, Stmt.kind);
