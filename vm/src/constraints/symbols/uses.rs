//! Tells whether a name that holds an object is only ever looked into, so that the object can stand for its place.

use holdfast_compiler::bytecode::tree::{Clause, ClauseKind, Expr, ExprKind, Generator, Local, Strength};

use super::Comprehension;
use crate::world::World;

/// A name that is handed on through more functions than this counts as used whole.
const MOST_CALLS: u32 = 4;

/// A local that holds a reference. Comparing it, or a `stay` on it, would concern the place that it came from.
#[derive(Clone, Copy)]
pub struct Reference<'a> {
    world: &'a World,
    local: Local,
    calls: u32,
}

impl<'a> Reference<'a> {
    pub fn new(world: &'a World, local: Local) -> Self {
        Self { world, local, calls: 0 }
    }

    pub fn is_only_followed_in_lines(self, lines: &[Clause]) -> bool {
        lines.iter().all(|line| {
            let (followed, in_lines) = (|it| self.is_only_followed(it), |it| self.is_only_followed_in_lines(it));
            let is_so_in_line = match &line.kind {
                ClauseKind::Relation(it) | ClauseKind::Minimize(it) | ClauseKind::Maximize(it) => followed(it),
                ClauseKind::Let { value, .. } => followed(value),
                ClauseKind::Stay(subjects) => subjects.iter().all(followed),
                ClauseKind::Block(lines) | ClauseKind::Comparator(_, lines) => in_lines(lines),
                ClauseKind::If { condition, then, otherwise } => {
                    followed(condition) && in_lines(then) && in_lines(otherwise)
                }
                ClauseKind::For { sequence, body, .. } => followed(sequence) && in_lines(body),
                ClauseKind::Weighted { relation, weight } => followed(relation) && followed(weight),
            };
            is_so_in_line && !matches!(&line.strength, Some(Strength::Priority(level)) if !followed(level))
        })
    }

    pub fn is_only_followed_in(self, comprehension: Comprehension) -> bool {
        let steps = comprehension.generators.iter();
        let steps = steps.map(|(Generator::For { sequence: step, .. } | Generator::If(step))| step);
        steps.chain([comprehension.item.0]).all(|expr| self.is_only_followed(expr))
    }

    fn is_only_followed(self, expr: &Expr) -> bool {
        let is_it = |expr: &Expr| expr.kind == ExprKind::Local(self.local);
        match &expr.kind {
            ExprKind::Local(_) => !is_it(expr),
            ExprKind::Field(object, _) if is_it(object) => true,
            ExprKind::Index(object, index) if is_it(object) => self.is_only_followed(index),
            ExprKind::Invoke(receiver, _, arguments) if is_it(receiver) => {
                arguments.values.iter().all(|argument| self.is_only_followed(argument))
            }
            ExprKind::Call(callee, arguments) if arguments.names.is_empty() => {
                let is_followed = |(argument, parameter)| match is_it(argument) {
                    true => self.is_only_followed_by(callee, parameter),
                    false => self.is_only_followed(argument),
                };
                self.is_only_followed(callee) && arguments.values.iter().zip(1..).all(is_followed)
            }
            _ => operands(expr).into_iter().all(|operand| self.is_only_followed(operand)),
        }
    }

    /// A function with a block body is given values, never places.
    fn is_only_followed_by(self, callee: &Expr, parameter: Local) -> bool {
        let ExprKind::Global(global) = callee.kind else { return false };
        let global = self.world.linked.globals[global.index()];
        let code = global.place(0).get().as_closure().filter(|_| !global.is_var(0)).map(|closure| closure.code);
        let inside = Self { local: parameter, calls: self.calls + 1, ..self };
        self.calls < MOST_CALLS && code.is_some_and(|it| it.expression().is_none_or(|it| inside.is_only_followed(it)))
    }
}

pub(super) fn operands(expr: &Expr) -> Vec<&Expr> {
    match &expr.kind {
        ExprKind::Field(only, _) | ExprKind::Negate(only) | ExprKind::Not(only) => vec![only],
        ExprKind::Der(only) | ExprKind::ReadOnly(only) => vec![only],
        ExprKind::Index(left, right)
        | ExprKind::Binary(_, left, right)
        | ExprKind::And(left, right)
        | ExprKind::Or(left, right)
        | ExprKind::Range { start: left, end: right, .. } => vec![left, right],
        ExprKind::Call(first, arguments)
        | ExprKind::Invoke(first, _, arguments)
        | ExprKind::SuperCall { receiver: first, arguments, .. } => arguments.values.iter().chain([&**first]).collect(),
        ExprKind::Compare(first, links) => links.iter().map(|link| &link.1).chain([&**first]).collect(),
        ExprKind::List(items) | ExprKind::Closure { captures: items, .. } | ExprKind::Query(_, items) => {
            items.iter().collect()
        }
        ExprKind::Map(entries) => entries.iter().flat_map(|(key, value)| [key, value]).collect(),
        ExprKind::Interpolation(parts) => parts.iter().map(|part| &part.value).collect(),
        ExprKind::If { condition, then, otherwise } => vec![condition, then, otherwise],
        ExprKind::Comprehension { item, generators } => {
            let steps = generators.iter().map(|(Generator::For { sequence: step, .. } | Generator::If(step))| step);
            steps.chain([&**item]).collect()
        }
        _ => Vec::new(),
    }
}
