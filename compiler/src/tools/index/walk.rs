//! Lists the declarations and the names of one file. The resolver has found what each bare name means.

use std::ops::Range;
use std::rc::Rc;

use super::types::{Origin, Reference};
use super::{Index, Symbol, SymbolId, SymbolKind};
use crate::bytecode::{GlobalId, GlobalKind, Program, Span};
use crate::resolve::{Binding, Resolution};
use crate::syntax::ast::{
    Argument, Block, Body, Class, Clause, Constraint, ConstraintKind, Definition, Expr, ExprKind, Function, If, Member,
    Name, Stmt, StmtKind, Strength, Variable, VariableKind,
};

pub fn file(
    index: &mut Index,
    references: &mut Vec<(Span, Reference)>,
    program: &Program,
    resolution: &Resolution,
    statements: &[Stmt],
) {
    let mut walk = Walk { index, references, program, resolution, class: None, block_end: None };
    statements.iter().for_each(|statement| walk.statement(statement));
}

struct Walk<'a> {
    index: &'a mut Index,
    references: &'a mut Vec<(Span, Reference)>,
    program: &'a Program,
    resolution: &'a Resolution,
    class: Option<SymbolId>,
    /// Where the innermost block ends, unless the walk is at the top level.
    block_end: Option<u32>,
}

impl Walk<'_> {
    fn refer(&mut self, name: &Name, reference: Reference) {
        if !name.text.is_empty() {
            self.references.push((name.span, reference));
        }
    }

    fn declare(&mut self, name: &Name, kind: SymbolKind, extent: Span, scope: Option<Range<u32>>) -> SymbolId {
        let (id, span) = (self.index.symbols.len(), name.span);
        let owner = self.class.filter(|_| matches!(kind, SymbolKind::Field | SymbolKind::Method));
        // An argument can fill even a `let` field with anything.
        let varies = matches!(kind, SymbolKind::Variable | SymbolKind::Input | SymbolKind::Field);
        let (parts, origin) = Default::default();
        let symbol = Symbol { name: name.text.clone(), kind, span, extent, scope, owner, parts, origin, varies };
        self.index.symbols.push(symbol);
        self.index.declarations.insert(span, id);
        if let Some(class) = owner {
            self.index.symbols[class].parts.push(id);
            self.index.members_by_name.entry(name.text.clone()).or_default().push(id);
        }
        self.refer(name, Reference::Declared(span));
        id
    }

    /// From `start` to the end of the innermost block, if there is one.
    fn rest_of_block(&self, start: u32) -> Option<Range<u32>> {
        self.block_end.map(|end| start..end)
    }

    /// Declares the names of a `for` or `let`, which stand for a value from `origin` or for its parts.
    fn bind(&mut self, names: &[Name], origin: Origin, extent: Option<Span>, scope: Option<Range<u32>>) {
        for name in names {
            let id = self.declare(name, SymbolKind::Constant, extent.unwrap_or(name.span), scope.clone());
            if names.len() == 1 {
                self.index.symbols[id].origin = origin.clone();
            }
        }
    }

    fn each(&mut self, names: &[Name], sequence: &Expr, scope: Range<u32>) {
        let item = Origin::Item(self.expression(sequence).into());
        self.bind(names, item, None, Some(scope));
    }

    fn within(&mut self, span: Span, walk: impl FnOnce(&mut Self)) {
        let outer = self.block_end.replace(span.end);
        walk(self);
        self.block_end = outer;
    }

    fn block(&mut self, block: &Block) {
        self.within(block.span, |this| block.statements.iter().for_each(|statement| this.statement(statement)));
    }

    fn statement(&mut self, statement: &Stmt) {
        let span = statement.span;
        match &statement.kind {
            StmtKind::Expr(value) | StmtKind::Throw(value) => self.all([value]),
            StmtKind::Return(value) => self.all(value),
            StmtKind::Variable(variable) => {
                let kind = match variable.kind {
                    VariableKind::Var => SymbolKind::Variable,
                    VariableKind::Let => SymbolKind::Constant,
                    VariableKind::Input => SymbolKind::Input,
                };
                self.variable(variable, kind, self.rest_of_block(span.end));
            }
            StmtKind::Unpack(VariableKind::Var, names, value) => {
                self.expression(value);
                for name in names {
                    self.declare(name, SymbolKind::Variable, span, self.rest_of_block(span.end));
                }
            }
            StmtKind::Unpack(_, names, value) => {
                let origin = self.expression(value);
                self.bind(names, origin, Some(span), self.rest_of_block(span.end));
            }
            StmtKind::Assign(assignment) => self.all(assignment.targets.iter().chain(&assignment.values)),
            StmtKind::Update { target, value, .. } => self.all([target, value]),
            StmtKind::Function(name, function) => {
                let id = self.declare(name, SymbolKind::Function, span, self.rest_of_block(span.start));
                self.function(Some(id), function);
            }
            StmtKind::Class(class) => self.class(class, span),
            StmtKind::Definition(definition) => self.definition(definition, span),
            StmtKind::Import { names, .. } => names.iter().for_each(|name| drop(self.top_level_name(name))),
            StmtKind::Block(block) => self.block(block),
            StmtKind::While(condition, body) => {
                self.expression(condition);
                self.block(body);
            }
            StmtKind::For(names, sequence, body) => {
                self.each(names, sequence, body.span.start..body.span.end);
                self.block(body);
            }
            StmtKind::Break | StmtKind::Continue => {}
            StmtKind::Try { body, error, handler } => {
                self.block(body);
                self.bind(error.as_slice(), Origin::Unknown, None, Some(handler.span.start..handler.span.end));
                self.block(handler);
            }
            StmtKind::Once(constraint) => self.constraint(constraint),
            StmtKind::During(constraint, body) => {
                self.constraint(constraint);
                self.block(body);
            }
            StmtKind::SolveFor(places, goal) => {
                self.all(places);
                self.constraint(goal);
            }
        }
    }

    fn variable(&mut self, variable: &Variable, kind: SymbolKind, scope: Option<Range<u32>>) {
        let id = self.declare(&variable.name, kind, variable.span, scope);
        if let Some(value) = &variable.value {
            self.index.symbols[id].origin = self.expression(value);
        }
    }

    fn parameters(&mut self, names: &[Name], scope: Span) -> Vec<SymbolId> {
        names
            .iter()
            .map(|name| self.declare(name, SymbolKind::Parameter, name.span, Some(scope.start..scope.end)))
            .collect()
    }

    fn function(&mut self, symbol: Option<SymbolId>, function: &Function) {
        let parameters = self.parameters(&function.parameters, function.span);
        let mut result = Origin::Unknown;
        match &function.body {
            Body::Expr(value) => result = self.expression(value),
            Body::Block(block) => self.within(block.span, |this| {
                for statement in &block.statements {
                    match &statement.kind {
                        StmtKind::Return(Some(value)) => result = this.expression(value),
                        _ => this.statement(statement),
                    }
                }
            }),
        }
        if let Some(id) = symbol {
            (self.index.symbols[id].parts, self.index.symbols[id].origin) = (parameters, result);
        }
    }

    fn class(&mut self, class: &Class, span: Span) {
        let id = self.declare(&class.name, SymbolKind::Class, span, self.rest_of_block(span.start));
        if let Some(parent) = &class.parent {
            self.index.symbols[id].origin = self.top_level_name(parent);
        }
        let outer = self.class.replace(id);
        for member in &class.members {
            match member {
                Member::Field(field) => self.variable(field, SymbolKind::Field, None),
                Member::Method(name, function) => {
                    let id = self.declare(name, SymbolKind::Method, Span { end: function.span.end, ..name.span }, None);
                    self.function(Some(id), function);
                }
                Member::Constraint(constraint, _) => self.constraint(constraint),
                Member::Init(_, body) => self.block(body),
            }
        }
        self.class = outer;
    }

    fn definition(&mut self, definition: &Definition, span: Span) {
        let id = self.declare(&definition.name, SymbolKind::Definition, span, self.rest_of_block(span.start));
        self.index.symbols[id].parts = self.parameters(&definition.parameters, span);
        for line in &definition.lines {
            self.all(&line.values);
            for target in &line.targets {
                let ExprKind::Name(name) = &target.kind else { continue };
                let parameter = definition.parameters.iter().find(|parameter| parameter.text == name.text);
                self.refer(name, parameter.map_or(Reference::Nothing, |parameter| Reference::Declared(parameter.span)));
            }
        }
    }

    fn lines(&mut self, lines: &[Constraint], span: Span) {
        self.within(span, |this| lines.iter().for_each(|line| this.constraint(line)));
    }

    fn constraint(&mut self, constraint: &Constraint) {
        let span = constraint.span;
        if let Some(Strength::Priority(level)) = &constraint.strength {
            self.expression(level);
        }
        self.all(&constraint.weight);
        match &constraint.kind {
            ConstraintKind::Holds(relation) => self.all([relation]),
            ConstraintKind::Stay(places) => self.all(places),
            ConstraintKind::Minimize(objective) | ConstraintKind::Maximize(objective) => {
                self.all([&objective.amount].into_iter().chain(objective.within.as_deref()));
            }
            ConstraintKind::Block(lines)
            | ConstraintKind::Comparator(_, lines)
            | ConstraintKind::FewestUnmet(lines) => {
                self.lines(lines, span);
            }
            ConstraintKind::If(chain) => self.if_chain(chain, |this, lines| this.lines(lines, span)),
            ConstraintKind::For(names, sequence, lines) => {
                self.each(names, sequence, sequence.span.end..span.end);
                self.lines(lines, span);
            }
            ConstraintKind::Let(names, value) => {
                let origin = self.expression(value);
                self.bind(names, origin, Some(span), Some(span.end..self.block_end.unwrap_or(span.end)));
            }
        }
    }

    fn if_chain<Branch>(&mut self, chain: &If<Branch>, walk: impl Fn(&mut Self, &Branch)) {
        for (condition, branch) in &chain.arms {
            self.expression(condition);
            walk(self, branch);
        }
        chain.otherwise.iter().for_each(|branch| walk(self, branch));
    }

    fn all<'e>(&mut self, values: impl IntoIterator<Item = &'e Expr>) {
        values.into_iter().for_each(|value| drop(self.expression(value)));
    }

    fn expression(&mut self, expr: &Expr) -> Origin {
        match &expr.kind {
            ExprKind::Name(name) => return self.name(name),
            ExprKind::SelfValue => return self.class.map_or(Origin::Unknown, Origin::Own),
            ExprKind::Super(name) => return self.member(self.class.map_or(Origin::Unknown, Origin::Inherited), name),
            ExprKind::Field(object, name) => {
                let object = self.expression(object);
                return self.member(object, name);
            }
            ExprKind::Call(callee, arguments) => return self.call(callee, arguments),
            ExprKind::ReadOnly(inner) => return self.expression(inner),
            ExprKind::Index(list, index) => {
                self.expression(index);
                return Origin::Item(self.expression(list).into());
            }
            ExprKind::List(items) => {
                let first = items.first().map(|item| self.expression(item));
                self.all(items.iter().skip(1));
                return Origin::List(first.unwrap_or_default().into());
            }
            ExprKind::Comprehension(comprehension) => {
                for clause in &comprehension.clauses {
                    match clause {
                        Clause::For(names, sequence) => self.each(names, sequence, expr.span.start..expr.span.end),
                        Clause::If(condition) => self.all([condition]),
                    }
                }
                return Origin::List(self.expression(&comprehension.element).into());
            }
            ExprKind::Text(_) => return Origin::Text,
            ExprKind::Interpolation(pieces) => {
                self.all(pieces.iter().map(|(piece, _)| piece));
                return Origin::Text;
            }
            ExprKind::Map(entries) => {
                self.all(entries.iter().flat_map(|(key, value)| [key, value]));
                return Origin::Map;
            }
            ExprKind::Nil | ExprKind::Bool(_) | ExprKind::Number(_) | ExprKind::Error => {}
            ExprKind::Function(function) => self.function(None, function),
            ExprKind::Negate(operand) | ExprKind::Not(operand) => self.all([&**operand]),
            ExprKind::Binary(_, a, b)
            | ExprKind::And(a, b)
            | ExprKind::Or(a, b)
            | ExprKind::Range { start: a, end: b, .. } => self.all([&**a, b]),
            ExprKind::Compare(first, links) => {
                self.all([&**first].into_iter().chain(links.iter().map(|(_, operand)| operand)));
            }
            ExprKind::If(chain) => self.if_chain(chain, Self::block),
            ExprKind::Always(constraint) => self.constraint(constraint),
            ExprKind::Handler(handler) => {
                self.expression(&handler.subject);
                self.block(&handler.body);
            }
        }
        Origin::Unknown
    }

    fn call(&mut self, callee: &Expr, arguments: &[Argument]) -> Origin {
        let callee = self.expression(callee);
        for Argument { name, value } in arguments {
            name.iter().for_each(|name| self.refer(name, Reference::Argument(callee.clone())));
            self.expression(value);
        }
        Origin::Result(callee.into())
    }

    fn member(&mut self, object: Origin, name: &Name) -> Origin {
        self.refer(name, Reference::Member(object.clone()));
        Origin::Member(Rc::new(object), name.text.clone())
    }

    fn name(&mut self, name: &Name) -> Origin {
        match (self.resolution.binding(name), self.class) {
            (Some(Binding::Local(local)), _) => {
                let start = local.start();
                let length = self.resolution.local_name(local).len() as u32;
                self.declared(name, Some(Span { start, end: start + length, ..name.span }))
            }
            (Some(Binding::Global(global)), _) => self.global(name, Some(global)),
            (Some(Binding::Field { .. } | Binding::Method(_)), Some(class)) => {
                self.refer(name, Reference::Own(class));
                Origin::Member(Origin::Own(class).into(), name.text.clone())
            }
            (Some(_), _) => self.declared(name, None),
            // It may be used before its declaration.
            (None, _) => self.top_level_name(name),
        }
    }

    fn top_level_name(&mut self, name: &Name) -> Origin {
        self.global(name, self.resolution.top_level.get(&name.text).copied())
    }

    fn global(&mut self, name: &Name, global: Option<GlobalId>) -> Origin {
        let global = global.map(|global| &self.program.globals[global.index()]);
        self.declared(name, global.filter(|global| global.kind != GlobalKind::Host).map(|global| global.span))
    }

    fn declared(&mut self, name: &Name, declaration: Option<Span>) -> Origin {
        self.refer(name, declaration.map_or(Reference::Nothing, Reference::Declared));
        declaration.map_or(Origin::Unknown, Origin::Declared)
    }
}
