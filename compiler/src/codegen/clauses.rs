//! The lines of a constraint as trees.

use super::Generator;
use crate::bytecode::tree::{self, ClauseKind, Comparator};
use crate::bytecode::{Intrinsic, Span};
use crate::syntax::ast::{Constraint, ConstraintKind, If, Objective, Strength};

impl Generator<'_> {
    pub(super) fn clause(&mut self, constraint: &Constraint) -> Option<tree::Clause> {
        self.clause_before(constraint, &[])
    }

    fn lines(&mut self, lines: &[Constraint]) -> Option<Vec<tree::Clause>> {
        let mut clauses = Vec::new();
        for (index, line) in lines.iter().enumerate() {
            clauses.push(self.clause_before(line, &lines[index + 1..])?);
            if matches!(&line.kind, ConstraintKind::Let(names, _) if names.len() > 1) {
                break;
            }
        }
        Some(clauses)
    }

    /// A `let` that takes a list apart becomes loops, which hold the `following` lines.
    fn clause_before(&mut self, constraint: &Constraint, following: &[Constraint]) -> Option<tree::Clause> {
        let span = constraint.span;
        let strength = match &constraint.strength {
            // It has no meaning on a `let`, and must not reach the lines after one.
            _ if matches!(&constraint.kind, ConstraintKind::Let(names, _) if names.len() > 1) => None,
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
            ConstraintKind::Stay(places) => {
                let places = self.all(places, Self::tree)?;
                match &constraint.weight {
                    Some(weight) => ClauseKind::Weighted {
                        relation: self.intrinsic_tree(Intrinsic::Stay, places, span),
                        weight: self.tree(weight)?,
                    },
                    None => ClauseKind::Stay(places),
                }
            }
            ConstraintKind::Minimize(objective) => ClauseKind::Minimize(self.objective(objective)?),
            ConstraintKind::Maximize(objective) => ClauseKind::Maximize(self.objective(objective)?),
            ConstraintKind::Block(lines) => ClauseKind::Block(self.lines(lines)?),
            ConstraintKind::Comparator(kind, lines) => ClauseKind::Comparator(*kind, self.lines(lines)?),
            ConstraintKind::FewestUnmet(lines) => {
                let kind = ClauseKind::Relation(self.intrinsic_tree(Intrinsic::FewestUnmet, Vec::new(), span));
                let mut lines = self.lines(lines)?;
                lines.insert(0, tree::Clause { strength: None, kind, span });
                ClauseKind::Comparator(Comparator::WeightedSum, lines)
            }
            ConstraintKind::If(chain) => self.if_clause(chain, span)?,
            ConstraintKind::For(names, source, lines) => {
                let items = self.tree(source)?;
                let loops = self.loops(names, items, source);
                nest(loops, self.lines(lines)?, span)?
            }
            ConstraintKind::Let(names, value) if let [name] = &names[..] => {
                ClauseKind::Let { value: self.tree(value)?, local: self.declare_in_tree(name) }
            }
            ConstraintKind::Let(names, value) => {
                let items = tree::Expr { kind: tree::ExprKind::List(vec![self.tree(value)?]), span: value.span };
                let loops = self.loops(names, items, value);
                nest(loops, self.lines(following)?, span)?
            }
        };
        Some(tree::Clause { strength, kind, span })
    }

    fn objective(&mut self, objective: &Objective) -> Option<tree::Expr> {
        let amount = self.tree(&objective.amount)?;
        let Some(seconds) = &objective.within else { return Some(amount) };
        let span = Span { end: seconds.span.end, ..amount.span };
        let arguments = vec![amount, self.tree(seconds)?];
        Some(self.intrinsic_tree(Intrinsic::Within, arguments, span))
    }

    fn if_clause(&mut self, chain: &If<Vec<Constraint>>, span: Span) -> Option<ClauseKind> {
        let arms = self.all(&chain.arms, |this, (test, lines)| Some((this.tree(test)?, this.lines(lines)?)))?;
        let last = self.lines(chain.otherwise.as_deref().unwrap_or_default())?;
        let nest = |otherwise, (condition, then): (tree::Expr, _)| {
            let span = Span { start: condition.span.start, ..span };
            vec![tree::Clause { strength: None, kind: ClauseKind::If { condition, then, otherwise }, span }]
        };
        arms.into_iter().rfold(last, nest).pop().map(|outermost| outermost.kind)
    }
}

/// Puts each loop inside the one before it, and the lines in the last.
fn nest(loops: Vec<(tree::Local, tree::Expr)>, lines: Vec<tree::Clause>, span: Span) -> Option<ClauseKind> {
    let wrap = |body, (local, sequence)| {
        vec![tree::Clause { strength: None, kind: ClauseKind::For { local, sequence, body }, span }]
    };
    loops.into_iter().rfold(lines, wrap).pop().map(|outermost| outermost.kind)
}
