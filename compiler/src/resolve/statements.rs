//! Walks statements.

use rustc_hash::FxHashSet;

use super::scopes::{FrameKind, LocalKind};
use super::{Binding, LocalId, Resolver, count_of};
use crate::bytecode::Span;
use crate::diagnostic::Diagnostic;
use crate::syntax::ast::{
    Assignment, Block, Body, Definition, Expr, ExprKind, Function, Name, Stmt, StmtKind, Variable, VariableKind,
};

impl Resolver<'_> {
    pub(super) fn block(&mut self, block: &Block) {
        self.in_scope(|this| block.statements.iter().for_each(|statement| this.statement(statement)));
    }

    pub(super) fn statement(&mut self, statement: &Stmt) {
        let span = statement.span;
        let at_top_level = self.scopes.at_top_level();
        self.was_too_deep &= !at_top_level;
        match &statement.kind {
            StmtKind::Expr(Expr { kind: ExprKind::If(chain), .. }) => self.if_chain(chain, span, Self::block),
            StmtKind::Expr(value) | StmtKind::Throw(value) => self.expression(value),
            StmtKind::Variable(variable) => self.variable(variable),
            StmtKind::Unpack(kind, names, value) => {
                self.expression(value);
                let kind = if *kind == VariableKind::Var { LocalKind::Var } else { LocalKind::Let };
                names.iter().for_each(|name| self.declare_variable(name, kind));
            }
            StmtKind::Assign(assignment) => {
                self.assignment_values(assignment);
                assignment.targets.iter().for_each(|target| self.target(target));
            }
            StmtKind::Update { target, value, .. } => {
                self.target(target);
                self.expression(value);
            }
            StmtKind::Function(_, function) if at_top_level => self.function(None, function),
            StmtKind::Function(name, function) => {
                self.function(Some(name), function);
                self.declare_local(name, LocalKind::Function);
            }
            StmtKind::Class(class) if at_top_level => self.class_body(class),
            StmtKind::Class(class) => self.misplaced("a class", span, std::slice::from_ref(&class.name)),
            StmtKind::Definition(definition) if at_top_level => self.definition(definition),
            StmtKind::Definition(definition) => {
                self.misplaced("a constraint definition", span, std::slice::from_ref(&definition.name));
            }
            StmtKind::Import { .. } if at_top_level => {}
            StmtKind::Import { names, .. } => self.misplaced("an import", span, names),
            StmtKind::Block(block) => self.block(block),
            StmtKind::While(condition, body) => self.repeat(&[], condition, body),
            StmtKind::For(names, sequence, body) => self.repeat(names, sequence, body),
            StmtKind::Break => self.leave_loop("break", span),
            StmtKind::Continue => self.leave_loop("continue", span),
            StmtKind::Return(value) => self.leave_function(value.as_ref(), span),
            StmtKind::Try { body, error, handler } => {
                self.block(body);
                self.in_scope(|this| {
                    error.iter().for_each(|name| this.declare_local(name, LocalKind::CaughtError));
                    this.block(handler);
                });
            }
            StmtKind::Once(constraint) => self.stated_constraint(constraint),
            StmtKind::During(constraint, body) => {
                self.stated_constraint(constraint);
                self.block(body);
            }
            StmtKind::SolveFor(places, goal) => {
                self.in_frame(FrameKind::Implicit, |this| places.iter().for_each(|place| this.unknown(place)));
                self.stated_constraint(goal);
            }
        }
    }

    fn variable(&mut self, variable: &Variable) {
        variable.value.iter().for_each(|value| self.expression(value));
        self.declare_variable(&variable.name, if variable.is_mutable() { LocalKind::Var } else { LocalKind::Let });
        if variable.kind == VariableKind::Input {
            self.resolution.boxed.insert(LocalId::of(&variable.name));
        }
    }

    fn declare_variable(&mut self, name: &Name, kind: LocalKind) {
        match self.resolution.binding(name) {
            Some(Binding::Global(global)) if self.scopes.at_top_level() => drop(self.pending.remove(&global)),
            _ => self.declare_local(name, kind),
        }
    }

    /// A local function has its `own_name` in sight without capturing it.
    pub(super) fn function(&mut self, own_name: Option<&Name>, function: &Function) {
        let kind = if let Body::Expr(_) = function.body { FrameKind::Formula } else { FrameKind::Block };
        self.in_frame(kind, |this| {
            own_name.iter().for_each(|name| this.declare_local(name, LocalKind::Function));
            this.in_scope(|this| {
                function.parameters.iter().for_each(|name| this.declare_local(name, LocalKind::Parameter));
                match &function.body {
                    Body::Expr(value) => this.expression(value),
                    Body::Block(block) => this.block(block),
                }
            });
        });
    }

    fn definition(&mut self, definition: &Definition) {
        if definition.lines.is_empty() {
            let error = Diagnostic::new("this constraint has no lines", definition.name.span, "nothing can satisfy it");
            self.report(error.help("give each way to satisfy it as an assignment, such as `b = a + 1`"));
        }
        self.in_frame(FrameKind::Formula, |this| {
            definition.parameters.iter().for_each(|name| this.declare_local(name, LocalKind::Parameter));
            definition.lines.iter().for_each(|line| this.assignment_values(line));
        });
    }

    fn misplaced(&mut self, what: &str, statement: Span, names: &[Name]) {
        let span = Span { end: names.last().map_or(statement.end, |name| name.span.end), ..statement };
        let error = Diagnostic::new(format!("{what} must stand at the top level"), span, "this is inside a block");
        self.report(error.help("move it outside every `{ }`"));
        self.excused_names.extend(names.iter().map(|name| name.text.clone()));
    }

    fn repeat(&mut self, variables: &[Name], header: &Expr, body: &Block) {
        self.expression(header);
        let was_in_loop = std::mem::replace(&mut self.frame.in_loop, true);
        self.in_scope(|this| {
            variables.iter().for_each(|name| this.declare_local(name, LocalKind::LoopVariable));
            this.block(body);
        });
        self.frame.in_loop = was_in_loop;
    }

    fn leave_loop(&mut self, keyword: &str, span: Span) {
        if !self.frame.in_loop {
            let label = if self.frame.level == 0 { "no loop is open here" } else { "this function has no loop open" };
            self.report(Diagnostic::new(format!("`{keyword}` outside a loop"), span, label));
        }
    }

    fn leave_function(&mut self, value: Option<&Expr>, span: Span) {
        if matches!(self.frame.kind, FrameKind::File | FrameKind::Implicit) {
            self.report(Diagnostic::new("`return` outside a function", span, "there is nothing to return from"));
        }
        value.iter().for_each(|value| self.expression(value));
    }

    /// Walks the right side, and checks that the left side fits it.
    fn assignment_values(&mut self, assignment: &Assignment) {
        let Assignment { targets, values, span } = assignment;
        values.iter().for_each(|value| self.expression(value));
        if targets.len() != values.len() && !values.is_empty() {
            let (places, given) = (count_of(targets.len(), "place"), count_of(values.len(), "value"));
            let message = format!("this assignment has {places} but {given}");
            self.report(Diagnostic::new(message, *span, "each place needs one value"));
        }
        let mut seen = FxHashSet::default();
        for target in targets {
            if let ExprKind::Name(name) = &target.kind
                && !seen.insert(&name.text)
            {
                let message = format!("`{}` is assigned twice in one step", name.text);
                self.report(Diagnostic::new(message, name.span, "named again here"));
            }
        }
    }

    fn target(&mut self, target: &Expr) {
        match &target.kind {
            ExprKind::Name(name) => self.assigned_name(name),
            ExprKind::Field(..) | ExprKind::Index(..) | ExprKind::Error => self.expression(target),
            _ => {
                let error = Diagnostic::new("cannot assign to this", target.span, "not a variable, field or element");
                self.report(match target.kind {
                    ExprKind::Binary(..) => error.help("to solve an equation, write `once a + b == c`"),
                    _ => error,
                });
            }
        }
    }

    fn assigned_name(&mut self, name: &Name) {
        let Some(binding) = self.use_name(name, false) else { return };
        // Writing a `let` field is a `type` error when it happens, however the field is named.
        if let Some(constant) = self.constant(name, binding).filter(|_| !matches!(binding, Binding::Field { .. })) {
            let message = format!("cannot assign to `{}`: it is {}", name.text, constant.what);
            self.report(constant.explain(Diagnostic::new(message, name.span, "assigned here")));
        }
        // In `x + if c { x = 1; 2 }` the first `x` must be a copy, as it is when read from a box.
        if let Some(local) = self.scopes.find(&name.text).filter(|local| local.open_operands < self.frame.open_operands)
        {
            self.resolution.boxed.insert(local.id);
        }
    }
}
