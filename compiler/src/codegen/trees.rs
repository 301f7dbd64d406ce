//! Expressions as trees, for the VM to turn into terms.
//!
//! A tree cannot hold statements. In a constraint, an expression that has some becomes a closure that is called at once.
//! An expression function that has some gets no tree, and is forward only; that is what `None` means here.

use super::Generator;
use super::builder::Home;
use super::functions::{Closure, Work};
use super::intrinsics::unpacking_span;
use crate::bytecode::tree::{self, Arguments, ExprKind as Node, Part};
use crate::bytecode::{FunctionKind, Intrinsic, Query, Span};
use crate::resolve::{Binding, LocalId};
use crate::syntax::ast::{Argument, Block, Clause, Comprehension, Expr, ExprKind, Format, If, Name, Stmt, StmtKind};

impl Generator<'_> {
    pub(super) fn tree(&mut self, expr: &Expr) -> Option<tree::Expr> {
        let span = expr.span;
        let kind = match &expr.kind {
            ExprKind::Nil => Node::Nil,
            ExprKind::Bool(value) => Node::Bool(*value),
            ExprKind::Number(number) => Node::Number(*number),
            ExprKind::Text(text) => Node::String(self.program.add_string(text)),
            ExprKind::Interpolation(pieces) => Node::Interpolation(self.all(pieces, Self::part)?),
            ExprKind::Name(name) => self.name_node(name),
            ExprKind::SelfValue => self.local_node(LocalId::SELF),
            ExprKind::List(items) => Node::List(self.all(items, Self::tree)?),
            ExprKind::Comprehension(comprehension) => self.comprehension_node(comprehension)?,
            ExprKind::Map(entries) => {
                Node::Map(self.all(entries, |this, (k, v)| Some((this.tree(k)?, this.tree(v)?)))?)
            }
            ExprKind::Function(function) => {
                let closure = self.lambda(function, span);
                self.closure_node(closure, span)
            }
            ExprKind::Negate(inner) => match inner.kind {
                ExprKind::Number(number) => Node::Number(-number),
                _ => Node::Negate(self.subtree(inner)?),
            },
            ExprKind::Not(inner) => Node::Not(self.subtree(inner)?),
            ExprKind::ReadOnly(inner) => Node::ReadOnly(self.subtree(inner)?),
            ExprKind::Binary(operator, a, b) => Node::Binary(*operator, self.subtree(a)?, self.subtree(b)?),
            ExprKind::And(a, b) => Node::And(self.subtree(a)?, self.subtree(b)?),
            ExprKind::Or(a, b) => Node::Or(self.subtree(a)?, self.subtree(b)?),
            ExprKind::Compare(first, links) => Node::Compare(
                self.subtree(first)?,
                self.all(links, |this, (operator, operand)| Some((*operator, this.tree(operand)?)))?,
            ),
            ExprKind::Range { start, end, inclusive } => {
                Node::Range { start: self.subtree(start)?, end: self.subtree(end)?, inclusive: *inclusive }
            }
            ExprKind::Call(callee, arguments) if self.is_best_solutions(callee) => {
                let closure = self.anonymous(Work::Query(arguments), span);
                let places = tree::Expr { kind: self.closure_node(closure, span), span };
                self.intrinsic_tree(Intrinsic::BestSolutions, vec![places], span).kind
            }
            ExprKind::Call(callee, arguments) => self.call_node(callee, arguments)?,
            ExprKind::Index(object, index) => Node::Index(self.subtree(object)?, self.subtree(index)?),
            ExprKind::Field(object, name) => Node::Field(self.subtree(object)?, self.program.intern(&name.text)),
            ExprKind::If(chain) if branches(chain).all(|block| sole_expression(block).is_some()) => {
                self.if_node(chain, span)?
            }
            ExprKind::If(_) | ExprKind::Super(_) | ExprKind::Always(_) | ExprKind::Handler(_) => {
                self.opaque_node(expr)?
            }
            ExprKind::Error => unreachable!("a file with errors gets no code"),
        };
        Some(tree::Expr { kind, span })
    }

    fn subtree(&mut self, expr: &Expr) -> Option<Box<tree::Expr>> {
        self.tree(expr).map(Box::new)
    }

    pub(super) fn all<T, U>(&mut self, items: &[T], convert: impl Fn(&mut Self, &T) -> Option<U>) -> Option<Vec<U>> {
        items.iter().map(|item| convert(self, item)).collect()
    }

    fn part(&mut self, (value, format): &(Expr, Option<Format>)) -> Option<Part> {
        let (span, value) = (value.span, self.tree(value)?);
        Some(match format {
            None => Part { value, decimals: None },
            &Some(Format::Decimals(decimals)) => Part { value, decimals: Some(decimals.into()) },
            Some(Format::Spec(spec)) => {
                let spec = tree::Expr { kind: Node::String(self.program.add_string(spec)), span };
                Part { value: self.intrinsic_tree(Intrinsic::Format, vec![value, spec], span), decimals: None }
            }
        })
    }

    pub(super) fn intrinsic_tree(&mut self, intrinsic: Intrinsic, values: Vec<tree::Expr>, span: Span) -> tree::Expr {
        let callee = tree::Expr { kind: Node::Global(self.program.intrinsic_global(intrinsic)), span };
        tree::Expr { kind: Node::Call(callee.into(), Arguments { values, names: Vec::new() }), span }
    }

    /// The variable that a declaration has made, known by the name in that declaration.
    pub(super) fn declared_tree(&mut self, name: &Name) -> tree::Expr {
        let kind = match self.resolution.binding(name) {
            Some(Binding::Global(global)) => Node::Global(global),
            _ => self.local_node(LocalId::of(name)),
        };
        tree::Expr { kind, span: name.span }
    }

    fn new_tree_local(&mut self) -> tree::Local {
        self.code.tree_local_count += 1;
        self.code.tree_local_count - 1
    }

    pub(super) fn declare_in_tree(&mut self, name: &Name) -> tree::Local {
        let number = self.new_tree_local();
        self.code.tree_locals.insert(LocalId::of(name), number);
        number
    }

    /// The loops, outermost first, that bind the names for each of `items`. A part of an item is the one item of a
    /// loop of its own, which keeps a place movable where a `let` would not. `source` is what the names are written with.
    pub(super) fn loops(&mut self, names: &[Name], items: tree::Expr, source: &Expr) -> Vec<(tree::Local, tree::Expr)> {
        if let [name] = names {
            return vec![(self.declare_in_tree(name), items)];
        }
        let (whole, span) = (self.new_tree_local(), unpacking_span(names, source));
        let node = |kind| tree::Expr { kind, span };
        let mut loops = vec![(whole, items)];
        for (position, name) in names.iter().enumerate() {
            let arguments = vec![node(Node::Local(whole)), node(Node::Number(names.len() as f64))];
            let checked = self.intrinsic_tree(Intrinsic::Unpack, arguments, span);
            let part = Node::Index(checked.into(), node(Node::Number(position as f64)).into());
            let sequence = node(Node::List(vec![tree::Expr { kind: part, span: name.span }]));
            loops.push((self.declare_in_tree(name), sequence));
        }
        loops
    }

    fn local_node(&mut self, local: LocalId) -> Node {
        if let Some(&number) = self.code.tree_locals.get(&local) {
            return Node::Local(number);
        }
        let Home::Capture(index) = self.code.home(local) else { unreachable!("a tree declares all its own locals") };
        if self.resolution.is_boxed(local) { Node::CapturedVar(index) } else { Node::Captured(index) }
    }

    fn self_tree(&mut self, span: Span) -> Box<tree::Expr> {
        Box::new(tree::Expr { kind: self.local_node(LocalId::SELF), span })
    }

    fn name_node(&mut self, name: &Name) -> Node {
        match self.binding(name) {
            Binding::Local(local) => self.local_node(local),
            Binding::Global(global) => Node::Global(global),
            Binding::Field { .. } | Binding::Method(_) => {
                Node::Field(self.self_tree(name.span), self.program.intern(&name.text))
            }
            Binding::Builtin(builtin) => Node::Builtin(builtin),
            Binding::Pi => Node::Number(std::f64::consts::PI),
            Binding::Query(_) => unreachable!("the resolver lets a query only be called"),
        }
    }

    fn closure_node(&mut self, closure: Closure, span: Span) -> Node {
        let captures =
            closure.captured.iter().map(|&local| tree::Expr { kind: self.local_node(local), span }).collect();
        Node::Closure { function: closure.function, captures }
    }

    fn opaque_node(&mut self, expr: &Expr) -> Option<Node> {
        if self.code.function.kind != FunctionKind::Constraint {
            return None;
        }
        let closure = self.anonymous(Work::Opaque(expr), expr.span);
        let callee = tree::Expr { kind: self.closure_node(closure, expr.span), span: expr.span };
        Some(Node::Call(callee.into(), Arguments::default()))
    }

    fn comprehension_node(&mut self, comprehension: &Comprehension) -> Option<Node> {
        let mut generators = Vec::new();
        for clause in &comprehension.clauses {
            match clause {
                Clause::For(names, source) => {
                    let items = self.tree(source)?;
                    let loops = self.loops(names, items, source).into_iter();
                    generators.extend(loops.map(|(local, sequence)| tree::Generator::For { local, sequence }));
                }
                Clause::If(condition) => generators.push(tree::Generator::If(self.tree(condition)?)),
            }
        }
        Some(Node::Comprehension { item: self.subtree(&comprehension.element)?, generators })
    }

    fn if_node(&mut self, chain: &If<Block>, span: Span) -> Option<Node> {
        let arms = self.all(&chain.arms, |this, (test, block)| {
            Some((this.subtree(test)?, this.subtree(sole_expression(block)?)?))
        })?;
        let last = match &chain.otherwise {
            Some(block) => self.tree(sole_expression(block)?)?,
            None => tree::Expr { kind: Node::Nil, span },
        };
        let nest = |otherwise: tree::Expr, (condition, then)| tree::Expr {
            kind: Node::If { condition, then, otherwise: otherwise.into() },
            span,
        };
        Some(arms.into_iter().rfold(last, nest).kind)
    }

    fn call_node(&mut self, callee: &Expr, arguments: &[Argument]) -> Option<Node> {
        let (receiver, name) = match &callee.kind {
            ExprKind::Field(object, name) => (self.subtree(object)?, name),
            ExprKind::Name(name) if matches!(self.binding(name), Binding::Method(_)) => {
                (self.self_tree(name.span), name)
            }
            ExprKind::Name(name) if let Binding::Query(query) = self.binding(name) => {
                let mut places = self.argument_trees(arguments)?.values;
                return Some(if query == Query::Der {
                    Node::Der(places.pop()?.into())
                } else {
                    Node::Query(query, places)
                });
            }
            ExprKind::Super(name) => {
                let (receiver, method) = (self.self_tree(callee.span), self.inherited(name));
                return Some(Node::SuperCall { receiver, method, arguments: self.argument_trees(arguments)? });
            }
            _ => return Some(Node::Call(self.subtree(callee)?, self.argument_trees(arguments)?)),
        };
        Some(Node::Invoke(receiver, self.program.intern(&name.text), self.argument_trees(arguments)?))
    }

    pub(super) fn argument_trees(&mut self, arguments: &[Argument]) -> Option<Arguments> {
        let values = self.all(arguments, |this, argument @ Argument { value, .. }| {
            if !this.resolution.is_formula(argument) {
                return this.tree(value);
            }
            let closure = this.formula(value);
            Some(tree::Expr { kind: this.closure_node(closure, value.span), span: value.span })
        })?;
        let names = arguments.iter().flat_map(|a| &a.name).map(|name| self.program.intern(&name.text)).collect();
        Some(Arguments { values, names })
    }
}

fn branches(chain: &If<Block>) -> impl Iterator<Item = &Block> {
    chain.arms.iter().map(|(_, block)| block).chain(&chain.otherwise)
}

fn sole_expression(block: &Block) -> Option<&Expr> {
    if let [Stmt { kind: StmtKind::Expr(value), .. }] = &block.statements[..] { Some(value) } else { None }
}
