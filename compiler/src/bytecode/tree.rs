//! Expressions and constraints with their names resolved, which the VM walks to turn into terms.

use super::{Builtin, FunctionId, GlobalId, Query, Span, StringId, Symbol};

/// A constant that belongs to one [`Tree`]. Local 0 is what `R[0]` would be: `self`, or the closure itself. Parameters
/// follow from 1, then the names that `for`, `let` and comprehensions bind, each with a number of its own.
pub type Local = u32;

#[derive(Clone, Debug, PartialEq)]
pub struct Tree {
    /// One more than the highest [`Local`].
    pub locals: u32,
    pub body: Body,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Body {
    /// An expression function, a field default or a handler's subject.
    Expr(Expr),
    /// What follows `always`, `once` or `during`.
    Clause(Clause),
    /// The arguments of a [`Query`], or the places that an [`Intrinsic`](super::Intrinsic) takes.
    Arguments(Vec<Expr>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum ExprKind {
    Nil,
    Bool(bool),
    Number(f64),
    String(StringId),
    /// The parts, shown and joined. Literal text is a `String` part.
    Interpolation(Vec<Part>),
    Local(Local),
    /// A captured constant, by its index in the function's captures.
    Captured(u16),
    /// A captured `var`, whose box is at this index in the function's captures.
    CapturedVar(u16),
    Global(GlobalId),
    Builtin(Builtin),
    /// `object.name`. A bare field name is a field of `self`, which is `Local(0)` or `Captured`.
    Field(Box<Expr>, Symbol),
    /// `object[index]`
    Index(Box<Expr>, Box<Expr>),
    Call(Box<Expr>, Arguments),
    /// `receiver.name(arguments)`. A bare method name is invoked on `self`.
    Invoke(Box<Expr>, Symbol, Arguments),
    /// `super.method(arguments)`, with `self` as the receiver.
    SuperCall {
        receiver: Box<Expr>,
        method: FunctionId,
        arguments: Arguments,
    },
    Negate(Box<Expr>),
    Binary(BinaryOp, Box<Expr>, Box<Expr>),
    /// `first op second op third ...`, with at least one link.
    Compare(Box<Expr>, Vec<(CompareOp, Expr)>),
    And(Box<Expr>, Box<Expr>),
    Or(Box<Expr>, Box<Expr>),
    Not(Box<Expr>),
    Range {
        start: Box<Expr>,
        end: Box<Expr>,
        inclusive: bool,
    },
    List(Vec<Expr>),
    Map(Vec<(Expr, Expr)>),
    /// `[item for ... if ...]`, with the outermost generator first.
    Comprehension {
        item: Box<Expr>,
        generators: Vec<Generator>,
    },
    /// A missing `else` is `Nil`.
    If {
        condition: Box<Expr>,
        then: Box<Expr>,
        otherwise: Box<Expr>,
    },
    /// A lambda, with one expression for each of its function's captures. Each is a `Local`, a `Captured`, or a
    /// `CapturedVar`, which here stands for the box itself.
    Closure {
        function: FunctionId,
        captures: Vec<Expr>,
    },
    /// `expression?`
    ReadOnly(Box<Expr>),
    /// `der(place)`
    Der(Box<Expr>),
    /// `bounds`, `solutions` or `explain`.
    Query(Query, Vec<Expr>),
}

/// One part of an interpolated string.
#[derive(Clone, Debug, PartialEq)]
pub struct Part {
    pub value: Expr,
    /// The `N` of a closing `:.N`.
    pub decimals: Option<u16>,
}

/// Positional arguments, then named ones.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Arguments {
    pub values: Vec<Expr>,
    /// The names of the last `names.len()` values.
    pub names: Vec<Symbol>,
}

/// One step of a comprehension.
#[derive(Clone, Debug, PartialEq)]
pub enum Generator {
    For { local: Local, sequence: Expr },
    If(Expr),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BinaryOp {
    Add,
    Sub,
    Mul,
    Div,
    Mod,
    Pow,
}

impl BinaryOp {
    pub fn sign(self) -> &'static str {
        match self {
            Self::Add => "+",
            Self::Sub => "-",
            Self::Mul => "*",
            Self::Div => "/",
            Self::Mod => "%",
            Self::Pow => "**",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum CompareOp {
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
    In,
}

impl CompareOp {
    pub fn sign(self) -> &'static str {
        match self {
            Self::Eq => "==",
            Self::Ne => "!=",
            Self::Lt => "<",
            Self::Le => "<=",
            Self::Gt => ">",
            Self::Ge => ">=",
            Self::In => "in",
        }
    }
}

/// One line of a constraint.
#[derive(Clone, Debug, PartialEq)]
pub struct Clause {
    /// As written on this line. It is the default for any lines inside.
    pub strength: Option<Strength>,
    pub kind: ClauseKind,
    /// From the strength, if there is one, to the end of the line.
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Strength {
    Strong,
    Medium,
    Weak,
    Priority(Expr),
}

#[derive(Clone, Debug, PartialEq)]
pub enum ClauseKind {
    /// A boolean expression, or a call of a constraint definition.
    Relation(Expr),
    Stay(Vec<Expr>),
    Minimize(Expr),
    Maximize(Expr),
    Block(Vec<Clause>),
    /// A missing `else` has no lines, and `else if` has one.
    If {
        condition: Expr,
        then: Vec<Clause>,
        otherwise: Vec<Clause>,
    },
    For {
        local: Local,
        sequence: Expr,
        body: Vec<Clause>,
    },
    /// Names a value for the lines after it.
    Let {
        local: Local,
        value: Expr,
    },
    /// Its lines may stand inside `for` and `if`.
    Comparator(Comparator, Vec<Clause>),
    /// `relation weight w`, somewhere inside a comparator. A line without `weight` is a `Relation`.
    Weighted {
        relation: Expr,
        weight: Expr,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Comparator {
    LeastSquares,
    WeightedSum,
    WorstCase,
}
