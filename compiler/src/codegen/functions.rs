//! Everything that becomes a function: declarations, lambdas, the parts of a class, constraints and handlers.

use std::rc::Rc;

use super::Generator;
use super::builder::{Builder, Home};
use super::statements::Destination;
use crate::bytecode::tree::{self, Tree};
use crate::bytecode::{Capture, CaptureSource, FunctionId, FunctionKind, Op, Reg, Span};
use crate::resolve::LocalId;
use crate::syntax::ast::{
    Argument, Assignment, Block, Body, Class, Constraint, Definition, Expr, Function, Member, Name,
};

/// A finished function, and the variables that whoever makes a closure of it must supply.
#[derive(Clone)]
pub struct Closure {
    pub function: FunctionId,
    pub captured: Vec<LocalId>,
}

/// What a function does.
#[derive(Clone, Copy)]
pub enum Work<'a> {
    /// An expression, as both code and a tree.
    Formula(&'a Expr),
    /// An expression as code alone.
    Opaque(&'a Expr),
    /// The block of a function or method.
    Body(&'a Block),
    /// The block of a handler or an `init`, whose result nothing reads.
    Block(&'a Block),
    /// The values of a line of a constraint definition, as a list.
    Outputs(&'a Assignment),
    Constraint(&'a Constraint),
    Query(&'a [Argument]),
    Places(&'a [Expr]),
    /// The one place that a declaration has made.
    Declared(&'a Name),
}

/// How a function looks from outside.
#[derive(Default)]
struct Header<'a> {
    name: String,
    span: Span,
    /// What register 0 holds, if the body can name it.
    receiver: Option<LocalId>,
    parameters: &'a [Name],
    reserved: Option<FunctionId>,
}

fn work_of(function: &Function) -> Work<'_> {
    match &function.body {
        Body::Expr(value) => Work::Formula(value),
        Body::Block(block) => Work::Body(block),
    }
}

impl Generator<'_> {
    pub(super) fn top_level_function(&mut self, name: &Name, function: &Function, span: Span) {
        let reserved = Some(self.resolution.reserved(name.span));
        let header =
            Header { name: name.text.to_string(), span, receiver: None, parameters: &function.parameters, reserved };
        self.function(header, work_of(function));
    }

    pub(super) fn local_function(&mut self, name: &Name, function: &Function, span: Span) -> Closure {
        let receiver = Some(LocalId::of(name));
        let header =
            Header { name: name.text.to_string(), span, receiver, parameters: &function.parameters, reserved: None };
        self.function(header, work_of(function))
    }

    pub(super) fn lambda(&mut self, function: &Function, span: Span) -> Closure {
        if let Some(closure) = self.lambdas.get(&function.span.start) {
            return closure.clone();
        }
        let header = Header { span, parameters: &function.parameters, ..Header::default() };
        let closure = self.function(header, work_of(function));
        self.lambdas.insert(function.span.start, closure.clone());
        closure
    }

    /// An argument as the function that gives its value. Like a lambda, it is compiled once.
    pub(super) fn formula(&mut self, value: &Expr) -> Closure {
        if let Some(closure) = self.formulas.get(&value.span.start) {
            return closure.clone();
        }
        let closure = self.anonymous(Work::Formula(value), value.span);
        self.formulas.insert(value.span.start, closure.clone());
        closure
    }

    pub(super) fn push_formula(&mut self, value: &Expr) -> Reg {
        let (function, dst) = (self.formula(value).function, self.code.allocate());
        self.code.emit(Op::Closure { dst, function }, value.span);
        dst
    }

    /// A function with neither name nor parameters.
    pub(super) fn anonymous(&mut self, work: Work, span: Span) -> Closure {
        self.function(Header { span, ..Header::default() }, work)
    }

    pub(super) fn class(&mut self, class: &Class) {
        for member in &class.members {
            let (name, key, end, parameters, work): (&str, _, _, &[Name], _) = match member {
                Member::Field(field) => {
                    let Some(value) = &field.value else { continue };
                    (&field.name.text, field.name.span, value.span, &[], Work::Formula(value))
                }
                Member::Method(name, method) => {
                    (&name.text, name.span, method.span, &method.parameters, work_of(method))
                }
                Member::Constraint(constraint, span) => ("always", *span, *span, &[], Work::Constraint(constraint)),
                Member::Init(span, body) => ("init", *span, body.span, &[], Work::Block(body)),
            };
            let header = Header {
                name: format!("{}.{name}", class.name.text),
                span: Span { end: end.end, ..key },
                receiver: Some(LocalId::SELF),
                parameters,
                reserved: Some(self.resolution.reserved(key)),
            };
            self.function(header, work);
        }
    }

    pub(super) fn definition(&mut self, definition: &Definition) {
        for line in &definition.lines {
            let header = Header {
                name: definition.name.text.to_string(),
                span: line.span,
                receiver: None,
                parameters: &definition.parameters,
                reserved: Some(self.resolution.reserved(line.span)),
            };
            self.function(header, Work::Outputs(line));
        }
    }

    fn function(&mut self, header: Header, work: Work) -> Closure {
        let kind = match work {
            Work::Constraint(_) | Work::Query(_) | Work::Places(_) | Work::Declared(_) => FunctionKind::Constraint,
            _ if header.receiver == Some(LocalId::SELF) => FunctionKind::Method,
            _ => FunctionKind::Function,
        };
        let outer = std::mem::replace(&mut self.code, Builder::new(header.name, kind, header.span));
        if let Some(receiver) = header.receiver {
            self.code.declare_input(receiver, 0);
        }
        for parameter in header.parameters {
            let register = self.code.allocate();
            self.code.declare_input(LocalId::of(parameter), register);
            self.code.function.parameters.push(self.program.intern(&parameter.text));
        }
        let body = self.body(work);
        self.code.function.tree = body.map(|body| Tree { locals: self.code.tree_local_count, body });
        let builder = std::mem::replace(&mut self.code, outer);
        self.finish(builder, header.reserved)
    }

    /// Writes the function's code, if it has any, and gives its tree, if it has one.
    fn body(&mut self, work: Work) -> Option<tree::Body> {
        match work {
            Work::Formula(value) => {
                self.deliver(value, Destination::Return);
                return self.tree(value).map(tree::Body::Expr);
            }
            Work::Constraint(constraint) => return self.clause(constraint).map(tree::Body::Clause),
            Work::Query(arguments) => {
                return self.argument_trees(arguments).map(|all| tree::Body::Arguments(all.values));
            }
            Work::Places(places) => return self.all(places, Self::tree).map(tree::Body::Arguments),
            Work::Declared(name) => return Some(tree::Body::Arguments(vec![self.declared_tree(name)])),
            Work::Opaque(value) => self.deliver(value, Destination::Return),
            Work::Body(block) => {
                self.code.last_statement = block.statements.last().map(|statement| statement.span);
                self.block(block, Destination::Discard);
            }
            Work::Block(block) => self.block(block, Destination::Discard),
            Work::Outputs(line) => {
                let src = self.list(&line.values, None, line.span);
                self.code.emit(Op::Return { src }, line.span);
            }
        }
        None
    }

    /// Adds a function to the program. Its captures come from the function that is now being written.
    pub(super) fn finish(&mut self, mut builder: Builder, reserved: Option<FunctionId>) -> Closure {
        if let Err(error) = builder.finish() {
            self.error.get_or_insert(error);
        }
        let Builder { mut function, captured, .. } = builder;
        function.captures = captured.iter().map(|&local| self.capture(local)).collect();
        let id = reserved.unwrap_or(FunctionId(self.program.functions.len() as u32));
        match self.program.functions.get_mut(id.index()) {
            Some(place) => *place = Rc::new(function),
            None => self.program.functions.push(Rc::new(function)),
        }
        Closure { function: id, captured }
    }

    fn capture(&mut self, local: LocalId) -> Capture {
        let source = match self.code.tree_locals.get(&local) {
            // A tree has no registers. It supplies its closures' captures itself, so this is only for listings.
            Some(&number) if self.code.function.kind == FunctionKind::Constraint => {
                CaptureSource::Register(number as Reg)
            }
            _ => match self.code.home(local) {
                Home::Register(register) => CaptureSource::Register(register),
                Home::Capture(index) => CaptureSource::Capture(index),
            },
        };
        let name = self.program.intern(self.resolution.local_name(local));
        Capture { name, source, is_var: self.resolution.is_boxed(local) }
    }

    /// Makes a closure of a new anonymous function in the first free register.
    pub(super) fn push_closure(&mut self, work: Work, span: Span) -> Reg {
        let function = self.anonymous(work, span).function;
        let dst = self.code.allocate();
        self.code.emit(Op::Closure { dst, function }, span);
        dst
    }
}
