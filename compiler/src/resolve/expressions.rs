//! Walks expressions.

use rustc_hash::FxHashSet;

use super::scopes::{FrameKind, LocalKind};
use super::{Binding, Resolver, unpacking_levels};
use crate::bytecode::{GlobalKind, Query, Span};
use crate::diagnostic::{Diagnostic, did_you_mean};
use crate::standard::formula_fields;
use crate::syntax::ast::{Argument, Clause, Comprehension, Expr, ExprKind, If, Name};

impl Resolver<'_> {
    pub(super) fn expression(&mut self, expr: &Expr) {
        self.descend(1, expr.span, |this| this.parts(expr));
    }

    fn parts(&mut self, expr: &Expr) {
        match &expr.kind {
            ExprKind::Nil | ExprKind::Bool(_) | ExprKind::Number(_) | ExprKind::Text(_) | ExprKind::Error => {}
            ExprKind::Interpolation(pieces) => pieces.iter().for_each(|(piece, _)| self.expression(piece)),
            ExprKind::Name(name) => self.value_name(name),
            ExprKind::SelfValue if self.class.is_some() => {}
            ExprKind::SelfValue => self.report(Diagnostic::new("`self` outside a class", expr.span, "no object here")),
            ExprKind::Super(name) => self.inherited_method(name, expr.span),
            ExprKind::List(items) => items.iter().for_each(|item| self.expression(item)),
            ExprKind::Comprehension(comprehension) => self.comprehension(comprehension, expr.span),
            ExprKind::Map(entries) => entries.iter().flat_map(|(k, v)| [k, v]).for_each(|part| self.expression(part)),
            ExprKind::Function(function) => self.function(None, function),
            ExprKind::Negate(operand) | ExprKind::Not(operand) | ExprKind::ReadOnly(operand) => {
                self.expression(operand)
            }
            ExprKind::Binary(_, a, b)
            | ExprKind::And(a, b)
            | ExprKind::Or(a, b)
            | ExprKind::Index(a, b)
            | ExprKind::Range { start: a, end: b, .. } => {
                self.expression(a);
                self.expression(b);
            }
            ExprKind::Compare(first, links) => {
                self.expression(first);
                links.iter().for_each(|(_, operand)| self.expression(operand));
            }
            ExprKind::Call(callee, arguments) => self.call(callee, arguments, expr.span),
            ExprKind::Field(object, name) => self.field(object, name),
            ExprKind::If(chain) => {
                self.frame.open_operands += 1;
                self.if_chain(chain, expr.span, Self::block);
                self.frame.open_operands -= 1;
            }
            ExprKind::Always(constraint) => self.stated_constraint(constraint),
            ExprKind::Handler(handler) => {
                self.in_frame(FrameKind::Implicit, |this| this.expression(&handler.subject));
                self.in_frame(FrameKind::Block, |this| this.block(&handler.body));
            }
        }
    }

    pub(super) fn if_chain<Branch>(&mut self, chain: &If<Branch>, span: Span, walk: impl Fn(&mut Self, &Branch)) {
        // In a constraint tree each `else if` lies inside the arm before it.
        let becomes_tree = matches!(self.frame.kind, FrameKind::Formula | FrameKind::Implicit);
        self.descend(if becomes_tree { chain.arms.len() } else { 0 }, span, |this| {
            for (condition, branch) in &chain.arms {
                this.expression(condition);
                walk(this, branch);
            }
            chain.otherwise.iter().for_each(|branch| walk(this, branch));
        });
    }

    fn value_name(&mut self, name: &Name) {
        if let Some(query) = self.use_name(name, false).and_then(|binding| self.takes_places(binding)) {
            let message = format!("`{query}` takes places, not values, so it can only be called");
            self.report(Diagnostic::new(message, name.span, "used as a value"));
        }
    }

    fn field(&mut self, object: &Expr, name: &Name) {
        self.expression(object);
        if let (ExprKind::SelfValue, Some(class)) = (&object.kind, &self.class)
            && let Some(&field @ Binding::Field { .. }) = class.members.get(&name.text)
        {
            self.bind(name, field);
        }
    }

    fn inherited_method(&mut self, name: &Name, span: Span) {
        let Some(class) = &self.class else {
            return self.report(Diagnostic::new("`super` outside a class", span, "no object here"));
        };
        if let Some(&method @ Binding::Method(_)) = class.inherited.get(&name.text) {
            return self.bind(name, method);
        }
        if self.is_orphan(class.id) || self.errors.is_full() {
            return;
        }
        let help = match class.members.get(&name.text) {
            Some(Binding::Field { .. }) => Some("a field is named without `super`".into()),
            _ => did_you_mean(&name.text, class.inherited.keys().map(|key| &**key)),
        };
        let class_name = self.program.name(self.program.class(class.id).name);
        let message = format!("`{class_name}` inherits no method `{}`", name.text);
        self.report(Diagnostic { help, ..Diagnostic::new(message, span, "not in any parent class") });
    }

    fn comprehension(&mut self, comprehension: &Comprehension, span: Span) {
        let levels = comprehension.clauses.iter().map(|clause| match clause {
            Clause::For(names, _) => 1 + unpacking_levels(names),
            Clause::If(_) => 1,
        });
        self.descend(levels.sum(), span, |this| this.clauses(&comprehension.clauses, &comprehension.element));
    }

    fn clauses(&mut self, clauses: &[Clause], element: &Expr) {
        let Some((first, rest)) = clauses.split_first() else { return self.expression(element) };
        let (Clause::For(_, value) | Clause::If(value)) = first;
        self.expression(value);
        self.in_scope(|this| {
            if let Clause::For(names, _) = first {
                names.iter().for_each(|name| this.declare_local(name, LocalKind::LoopVariable));
            }
            this.clauses(rest, element);
        });
    }

    fn call(&mut self, callee: &Expr, arguments: &[Argument], span: Span) {
        match &callee.kind {
            ExprKind::Name(name) => {
                let binding = self.use_name(name, true);
                if let Some(Binding::Global(global)) = binding
                    && let GlobalKind::Class(class) = self.program.globals[global.index()].kind
                {
                    self.mark_formulas(formula_fields(self.program, class), arguments);
                }
                if let Some(query) = binding.and_then(|binding| self.takes_places(binding)) {
                    self.check_query(query, arguments, span);
                    return self.in_frame(FrameKind::Implicit, |this| this.arguments(arguments));
                }
            }
            _ => self.expression(callee),
        }
        self.arguments(arguments);
    }

    /// An argument that is written as a function is one already.
    fn mark_formulas(&mut self, fields: &[&str], arguments: &[Argument]) {
        for (position, Argument { name, value }) in arguments.iter().enumerate() {
            let is_listed = name.as_ref().map_or(position < fields.len(), |name| fields.contains(&&*name.text));
            if is_listed && !matches!(value.kind, ExprKind::Function(_)) {
                self.resolution.formulas.insert(value.span.start);
            }
        }
    }

    fn arguments(&mut self, arguments: &[Argument]) {
        let mut names = FxHashSet::default();
        for argument @ Argument { name, value } in arguments {
            match name {
                Some(name) if !names.insert(&name.text) => {
                    let message = format!("the argument `{}` is given twice", name.text);
                    self.report(Diagnostic::new(message, name.span, "given again here"));
                }
                None if !names.is_empty() => {
                    let message = "an argument without a name cannot follow a named one";
                    self.report(Diagnostic::new(message, value.span, "no name").help("name it, or move it forward"));
                }
                _ => {}
            }
            match self.resolution.is_formula(argument) {
                true => self.in_frame(FrameKind::Formula, |this| this.expression(value)),
                false => self.expression(value),
            }
        }
    }

    fn check_query(&mut self, name: &str, arguments: &[Argument], span: Span) {
        let (fits, wanted) = match Query::from_name(name) {
            Some(Query::Solutions) | None => (!arguments.is_empty(), "one or more places, or a list"),
            Some(Query::Der | Query::Bounds | Query::Explain) => (arguments.len() == 1, "one place"),
        };
        if !fits || arguments.iter().any(|argument| argument.name.is_some()) {
            let error = Diagnostic::new(format!("`{name}` takes {wanted}"), span, "called otherwise");
            self.report(error.help(format!("write `{name}(x)`")));
        }
    }
}
