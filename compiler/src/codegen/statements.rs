//! Code for statements and blocks.

use super::functions::Work;
use super::intrinsics::unpacking_span;
use super::{Generator, Operand};
use crate::bytecode::{Intrinsic, Op, Reg, Span};
use crate::resolve::{Binding, LocalId};
use crate::syntax::ast::{Block, Constraint, Expr, ExprKind, If, Name, Stmt, StmtKind, Variable, VariableKind};

/// What becomes of the value of an expression or block.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Destination {
    Discard,
    /// A register that nothing else reads until the value is complete.
    Register(Reg),
    Return,
}

impl Generator<'_> {
    pub(super) fn block(&mut self, block: &Block, destination: Destination) {
        self.statements(&block.statements, destination, block.span);
    }

    /// The value of a run of statements is that of a final expression, or else nil.
    pub(super) fn statements(&mut self, statements: &[Stmt], destination: Destination, span: Span) {
        let mark = self.code.first_free();
        match statements {
            [before @ .., Stmt { kind: StmtKind::Expr(last), .. }] => {
                before.iter().for_each(|statement| self.statement(statement));
                self.deliver(last, destination);
            }
            _ => {
                statements.iter().for_each(|statement| self.statement(statement));
                self.deliver_nil(destination, span);
            }
        }
        self.code.free_from(mark);
    }

    pub(super) fn deliver(&mut self, value: &Expr, destination: Destination) {
        let mark = self.code.first_free();
        match (&value.kind, destination) {
            (ExprKind::If(chain), _) => self.if_chain(chain, destination, value.span),
            (_, Destination::Discard) => {
                self.check_effect(value);
                self.operand(value, None);
            }
            (_, Destination::Register(dst)) => self.evaluate_into(value, dst),
            (ExprKind::Nil, Destination::Return) => self.deliver_nil(destination, value.span),
            (_, Destination::Return) => {
                let src = self.register(value);
                self.close_blocks(0, value.span);
                self.code.emit(Op::Return { src }, value.span);
            }
        }
        self.code.free_from(mark);
    }

    fn deliver_nil(&mut self, destination: Destination, span: Span) {
        match destination {
            Destination::Discard => {}
            Destination::Register(dst) => self.code.emit(Op::LoadNil { dst }, span),
            Destination::Return => {
                self.close_blocks(0, span);
                self.code.emit(Op::ReturnNil, span);
            }
        }
    }

    /// Leaves all but the outermost `kept` of the open `try` and `during` blocks.
    pub(super) fn close_blocks(&mut self, kept: usize, span: Span) {
        for _ in kept..self.code.open_blocks {
            self.code.emit(Op::EndBlock, span);
        }
    }

    pub(super) fn if_chain(&mut self, chain: &If<Block>, destination: Destination, span: Span) {
        let end = self.code.label();
        let ends_with_arm = chain.otherwise.is_none() && destination == Destination::Discard;
        for (index, (condition, block)) in chain.arms.iter().enumerate() {
            let next = self.code.label();
            self.branch(condition, false, next);
            self.block(block, destination);
            let falls_to_end = ends_with_arm && index + 1 == chain.arms.len();
            if !falls_to_end && destination != Destination::Return && !always_leaves(block) {
                self.code.goto(end, block.span);
            }
            self.code.place(next);
        }
        match &chain.otherwise {
            Some(block) => self.block(block, destination),
            None => self.deliver_nil(destination, span),
        }
        self.code.place(end);
    }

    /// Only a declaration leaves a register in use.
    fn statement(&mut self, statement: &Stmt) {
        let span = statement.span;
        let mark = self.code.first_free();
        match &statement.kind {
            StmtKind::Variable(variable) if variable.kind == VariableKind::Input => return self.input(variable, span),
            StmtKind::Variable(variable) => return self.variable(variable, span),
            StmtKind::Unpack(_, names, value) => return self.unpacking(names, value, span),
            StmtKind::Function(name, function) if self.resolution.binding(name).is_none() => {
                let function = self.local_function(name, function, span).function;
                let dst = self.code.allocate();
                self.code.emit(Op::Closure { dst, function }, span);
                return self.code.declare(LocalId::of(name), dst);
            }
            StmtKind::Function(name, function) => self.top_level_function(name, function, span),
            StmtKind::Class(class) => self.class(class),
            StmtKind::Definition(definition) => self.definition(definition),
            StmtKind::Import { .. } => {}
            StmtKind::Expr(value) => self.deliver(value, Destination::Discard),
            StmtKind::Assign(assignment) => self.assignment(assignment),
            StmtKind::Update { target, operator, value } => self.update(target, *operator, value, span),
            StmtKind::Block(block) => self.block(block, Destination::Discard),
            StmtKind::While(condition, body) => self.while_loop(condition, body),
            StmtKind::For(names, sequence, body) => self.for_loop(names, sequence, body),
            StmtKind::Break => self.leave_pass(|innermost| innermost.end, span),
            StmtKind::Continue => self.leave_pass(|innermost| innermost.next_pass, span),
            StmtKind::Return(Some(value)) => self.deliver(value, Destination::Return),
            StmtKind::Return(None) => self.deliver_nil(Destination::Return, span),
            StmtKind::Throw(value) => {
                let src = self.register(value);
                self.code.emit(Op::Throw { src }, span);
            }
            StmtKind::Try { body, error, handler } => self.attempt(body, error.as_ref(), handler),
            StmtKind::Once(constraint) => {
                let constraint = self.push_closure(Work::Constraint(constraint), span);
                self.code.emit(Op::Once { constraint }, span);
            }
            StmtKind::During(constraint, body) => self.during(constraint, body, span),
            StmtKind::SolveFor(places, goal) => self.solve_for(places, goal, span),
        }
        self.code.free_from(mark);
    }

    fn variable(&mut self, variable: &Variable, span: Span) {
        let mark = self.code.first_free();
        let nil = Expr::new(ExprKind::Nil, span);
        let value = self.operand(variable.value.as_ref().unwrap_or(&nil), None);
        let constant =
            if let (Operand::Number(number), false) = (value, variable.is_mutable()) { Some(number) } else { None };
        if let Some(Binding::Global(global)) = self.resolution.binding(&variable.name) {
            self.constant_globals.extend(constant.map(|number| (global, number)));
            let src = self.in_register(value, span);
            self.code.emit(Op::DefineGlobal { src, global }, span);
            return self.code.free_from(mark);
        }
        let local = LocalId::of(&variable.name);
        self.constant_locals.extend(constant.map(|number| (local, number)));
        if self.resolution.is_boxed(local) {
            let (name, src) = (self.symbol(&variable.name), self.in_register(value, span));
            let dst = self.code.result(mark, None);
            self.code.emit(Op::NewBox { name, dst, src }, span);
        } else {
            let dst = self.code.result(mark, None);
            self.load(value, dst, span);
        }
        self.code.declare(local, mark);
    }

    fn input(&mut self, variable: &Variable, span: Span) {
        let mark = self.call_intrinsic(Intrinsic::Now, span, |_| {});
        self.variable(variable, span);
        let is_global = self.resolution.binding(&variable.name).is_some();
        let first_free = if is_global { mark } else { self.code.first_free() };
        self.declare_as_input(&variable.name, mark, span);
        self.code.free_from(first_free);
    }

    fn unpacking(&mut self, names: &[Name], value: &Expr, span: Span) {
        let mark = self.code.first_free();
        let whole = self.register(value);
        let first = self.unpack(whole, names, unpacking_span(names, value));
        for (name, src) in names.iter().zip(first..=Reg::MAX) {
            match self.resolution.binding(name) {
                Some(Binding::Global(global)) => {
                    self.code.emit(Op::DefineGlobal { src, global }, span);
                    self.code.free_from(mark);
                }
                _ => {
                    if self.resolution.is_boxed(LocalId::of(name)) {
                        let name = self.symbol(name);
                        self.code.emit(Op::NewBox { name, dst: src, src }, span);
                    }
                    self.code.declare(LocalId::of(name), src);
                }
            }
        }
    }

    fn attempt(&mut self, body: &Block, name: Option<&Name>, handler: &Block) {
        let (caught, end) = (self.code.label(), self.code.label());
        let error = self.code.allocate();
        self.code.jump(caught, body.span, |to| Op::Try { to, error });
        self.guarded(body, body.span);
        self.code.goto(end, body.span);
        self.code.place(caught);
        if let Some(name) = name {
            self.code.declare(LocalId::of(name), error);
        }
        self.block(handler, Destination::Discard);
        self.code.place(end);
    }

    fn during(&mut self, stated: &Constraint, body: &Block, statement: Span) {
        let span = Span { end: stated.span.end, ..statement };
        let constraint = self.push_closure(Work::Constraint(stated), span);
        self.code.emit(Op::During { constraint }, span);
        self.guarded(body, span);
    }

    /// The body of a block that the instruction before has opened.
    fn guarded(&mut self, body: &Block, span: Span) {
        self.code.open_blocks += 1;
        self.block(body, Destination::Discard);
        self.code.open_blocks -= 1;
        self.code.emit(Op::EndBlock, span);
    }
}

fn always_leaves(block: &Block) -> bool {
    let last = block.statements.last().map(|statement| &statement.kind);
    matches!(last, Some(StmtKind::Return(_) | StmtKind::Break | StmtKind::Continue | StmtKind::Throw(_)))
}
