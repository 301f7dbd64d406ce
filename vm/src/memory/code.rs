//! The functions and classes that objects point at. They last as long as the machine, and are never collected.

use std::cell::RefCell;
use std::rc::Rc;

use holdfast_compiler::bytecode::tree::{BinaryOp, Body, Expr};
use holdfast_compiler::bytecode::{Class, ClassId, Function, FunctionId, Op, Symbol};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Value;

/// A function, ready to run.
pub(crate) struct Code {
    /// The function's instructions, in which each field or method name has become the index of its inline cache.
    pub ops: Box<[Op]>,
    pub registers: usize,
    pub arity: usize,
    /// Meaningless for code that the VM wrote.
    pub id: FunctionId,
    pub function: Rc<Function>,
}

impl Code {
    /// Code that has no source, and so stays out of stack traces.
    pub fn synthetic(ops: Vec<Op>, registers: usize) -> Self {
        Self { ops: ops.into(), registers, arity: 0, id: FunctionId(u32::MAX), function: Rc::default() }
    }

    /// The body of a function written `= expression`.
    pub fn expression(&self) -> Option<&Expr> {
        match &self.function.tree.as_ref()?.body {
            Body::Expr(expr) => Some(expr),
            _ => None,
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Member {
    Field(u32),
    Method(&'static Code),
}

/// A class with all that it inherits.
pub(crate) struct ClassInfo {
    pub id: ClassId,
    pub declaration: Rc<Class>,
    pub field_count: usize,
    /// The tail of a new instance: each field's literal default or nil, then the extra words.
    pub blank: Box<[Value]>,
    /// Every constraint statement, those of the base class first.
    pub constraints: Vec<FunctionId>,
    /// Whether each field is an input.
    pub inputs: Box<[bool]>,
    /// It has constraints or inputs, so each new instance must be shown to the constraints.
    pub is_constrained: bool,
    /// `+`, `-`, `*`, `/` and `==`, in that order.
    pub operators: [Option<&'static Code>; 5],
    pub inits: Vec<FunctionId>,
    /// The fields whose defaults must be run, in order.
    pub computed_defaults: Vec<(u32, FunctionId)>,
    /// With at least this many arguments by position, and no more than there are fields, no script code need run.
    pub enough_arguments: usize,
    /// By the number of arguments, and then the names among them.
    pub constructors: RefCell<FxHashMap<SmallVec<[u32; 4]>, &'static Constructor>>,
    pub members: FxHashMap<Symbol, Member>,
}

impl ClassInfo {
    #[inline]
    pub fn member(&self, name: Symbol) -> Option<Member> {
        self.members.get(&name).copied()
    }

    /// The method that the class has for an arithmetic operator.
    #[inline]
    pub fn operator(&self, op: BinaryOp) -> Option<&'static Code> {
        self.operators[..4].get(op as usize).copied().flatten()
    }

    /// The method that the class has for `==`.
    #[inline]
    pub fn equality(&self) -> Option<&'static Code> {
        self.operators[4]
    }
}

/// One way of calling a class.
pub(crate) struct Constructor {
    /// The field that each argument fills.
    pub given: Vec<u32>,
    /// Absent if there is no default to run and no `init`.
    pub code: Option<Code>,
}
