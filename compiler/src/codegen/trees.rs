//! Constraint trees: expressions and constraints as data, for the VM to turn into terms.
//!
//! A tree cannot hold statements. In a constraint, an expression that has some becomes a closure that is called at once.
//! An expression function that has some gets no tree, and is forward only; that is what `None` means here.

use super::Generator;
use super::builder::Home;
use super::functions::{Closure, Work};
use crate::bytecode::tree::{self, Arguments, ClauseKind, ExprKind as Node, Part};
use crate::bytecode::{FunctionKind, Query, Span};
use crate::resolve::{Binding, LocalId};
use crate::syntax::ast::{
    Argument, Block, Clause, Comprehension, Constraint, ConstraintKind, Expr, ExprKind, If, Name, Stmt, StmtKind,
    Strength,
};

impl Generator<'_> {
    pub(super) fn tree(&mut self, expr: &Expr) -> Option<tree::Expr> {
        let span = expr.span;
        let kind = match &expr.kind {
            ExprKind::Nil => Node::Nil,
            ExprKind::Bool(value) => Node::Bool(*value),
            ExprKind::Number(number) => Node::Number(*number),
            ExprKind::Text(text) => Node::String(self.program.add_string(text)),
            ExprKind::Interpolation(pieces) => Node::Interpolation(self.all(pieces, |this, (value, decimals)| {
                Some(Part { value: this.tree(value)?, decimals: decimals.map(u16::from) })
            })?),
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

    fn all<T, U>(&mut self, items: &[T], convert: impl Fn(&mut Self, &T) -> Option<U>) -> Option<Vec<U>> {
        items.iter().map(|item| convert(self, item)).collect()
    }

    fn declare_in_tree(&mut self, name: &Name) -> tree::Local {
        let number = self.code.tree_local_count;
        self.code.tree_local_count += 1;
        self.code.tree_locals.insert(LocalId::of(name), number);
        number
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
        let generators = self.all(&comprehension.clauses, |this, clause| match clause {
            Clause::For(name, sequence) => {
                Some(tree::Generator::For { sequence: this.tree(sequence)?, local: this.declare_in_tree(name) })
            }
            Clause::If(condition) => this.tree(condition).map(tree::Generator::If),
        })?;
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
        let values = self.all(arguments, |this, argument| this.tree(&argument.value))?;
        let names = arguments.iter().flat_map(|a| &a.name).map(|name| self.program.intern(&name.text)).collect();
        Some(Arguments { values, names })
    }

    pub(super) fn clause(&mut self, constraint: &Constraint) -> Option<tree::Clause> {
        let strength = match &constraint.strength {
            None => None,
            Some(Strength::Strong) => Some(tree::Strength::Strong),
            Some(Strength::Medium) => Some(tree::Strength::Medium),
            Some(Strength::Weak) => Some(tree::Strength::Weak),
            Some(Strength::Priority(level)) => Some(tree::Strength::Priority(self.tree(level)?)),
        };
        let kind = match &constraint.kind {
            ConstraintKind::Holds(relation) => match &constraint.weight {
                Some(weight) => ClauseKind::Weighted { relation: self.tree(relation)?, weight: self.tree(weight)? },
                None => ClauseKind::Relation(self.tree(relation)?),
            },
            ConstraintKind::Stay(places) => ClauseKind::Stay(self.all(places, Self::tree)?),
            ConstraintKind::Minimize(objective) => ClauseKind::Minimize(self.tree(objective)?),
            ConstraintKind::Maximize(objective) => ClauseKind::Maximize(self.tree(objective)?),
            ConstraintKind::Block(lines) => ClauseKind::Block(self.all(lines, Self::clause)?),
            ConstraintKind::Comparator(kind, lines) => ClauseKind::Comparator(*kind, self.all(lines, Self::clause)?),
            ConstraintKind::If(chain) => self.if_clause(chain, constraint.span)?,
            ConstraintKind::For(name, sequence, lines) => ClauseKind::For {
                sequence: self.tree(sequence)?,
                local: self.declare_in_tree(name),
                body: self.all(lines, Self::clause)?,
            },
            ConstraintKind::Let(name, value) => {
                ClauseKind::Let { value: self.tree(value)?, local: self.declare_in_tree(name) }
            }
        };
        Some(tree::Clause { strength, kind, span: constraint.span })
    }

    fn if_clause(&mut self, chain: &If<Vec<Constraint>>, span: Span) -> Option<ClauseKind> {
        let arms =
            self.all(&chain.arms, |this, (test, lines)| Some((this.tree(test)?, this.all(lines, Self::clause)?)))?;
        let last = self.all(chain.otherwise.as_deref().unwrap_or_default(), Self::clause)?;
        let nest = |otherwise, (condition, then): (tree::Expr, _)| {
            let span = Span { start: condition.span.start, ..span };
            vec![tree::Clause { strength: None, kind: ClauseKind::If { condition, then, otherwise }, span }]
        };
        arms.into_iter().rfold(last, nest).pop().map(|outermost| outermost.kind)
    }
}

fn branches(chain: &If<Block>) -> impl Iterator<Item = &Block> {
    chain.arms.iter().map(|(_, block)| block).chain(&chain.otherwise)
}

fn sole_expression(block: &Block) -> Option<&Expr> {
    if let [Stmt { kind: StmtKind::Expr(value), .. }] = &block.statements[..] { Some(value) } else { None }
}
