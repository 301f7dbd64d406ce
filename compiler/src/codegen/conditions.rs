//! Code for comparisons and logic. A condition becomes jumps, and makes no boolean unless one is asked for.

use super::builder::Label;
use super::{Generator, Operand};
use crate::bytecode::tree::CompareOp;
use crate::bytecode::{NumberId, Offset, Op, Reg, Span};
use crate::syntax::ast::{Expr, ExprKind};

impl Generator<'_> {
    /// Jumps to `target` if the condition comes out as `outcome`.
    pub(super) fn branch(&mut self, condition: &Expr, outcome: bool, target: Label) {
        let (span, mark) = (condition.span, self.code.first_free());
        match (&condition.kind, nil_test(condition)) {
            (_, Some((value, is_equal))) => {
                let test = self.register(value);
                self.code.jump(target, span, |to| match is_equal == outcome {
                    true => Op::JumpIfNil { to, test },
                    false => Op::JumpUnlessNil { to, test },
                });
            }
            (&ExprKind::Bool(value), _) if value == outcome => self.code.goto(target, span),
            (ExprKind::Bool(_), _) => {}
            (ExprKind::Not(inner), _) => self.branch(inner, !outcome, target),
            (ExprKind::And(a, b), _) => self.short_circuit(a, b, false, outcome, target),
            (ExprKind::Or(a, b), _) => self.short_circuit(a, b, true, outcome, target),
            (ExprKind::Compare(first, links), _) => self.chain(first, links, outcome, target),
            _ => {
                let test = self.register(condition);
                self.test(test, outcome, target, span);
            }
        }
        self.code.free_from(mark);
    }

    fn test(&mut self, test: Reg, outcome: bool, target: Label, span: Span) {
        self.code.jump(target, span, |to| if outcome { Op::JumpIf { to, test } } else { Op::JumpUnless { to, test } });
    }

    /// `decisive` is the value of `a` that settles the matter: true for `or`, false for `and`.
    fn short_circuit(&mut self, a: &Expr, b: &Expr, decisive: bool, outcome: bool, target: Label) {
        let past = self.code.label();
        self.branch(a, decisive, if decisive == outcome { target } else { past });
        self.branch(b, outcome, target);
        self.code.place(past);
    }

    /// Each operand is evaluated once, and none after the first link that fails.
    fn chain(&mut self, first: &Expr, links: &[(CompareOp, Expr)], outcome: bool, target: Label) {
        let past = self.code.label();
        let (mut left, mut start) = (self.operand(first, None), first.span.start);
        for (index, (operator, operand)) in links.iter().enumerate() {
            let right = self.operand(operand, None);
            let is_last = index + 1 == links.len();
            let (outcome, target) = if is_last || !outcome { (outcome, target) } else { (false, past) };
            self.compare_and_jump(*operator, (left, right), outcome, target, Span { start, ..operand.span });
            (left, start) = (right, operand.span.start);
        }
        self.code.place(past);
    }

    fn compare_and_jump(
        &mut self,
        operator: CompareOp,
        pair: (Operand, Operand),
        outcome: bool,
        target: Label,
        span: Span,
    ) {
        let (a, b) = pair;
        let mark = self.code.first_free();
        if operator == CompareOp::In {
            let test = self.compare(operator, pair, mark, None, span);
            self.test(test, outcome, target, span);
        } else if let Some(b) = self.number_id(b) {
            let a = self.in_register(a, span);
            self.code.jump(target, span, |to| jump_with_number(operator, outcome, to, a, b));
        } else if let Some(mirrored) = mirror(operator)
            && let Some(a) = self.number_id(a)
        {
            let b = self.in_register(b, span);
            self.code.jump(target, span, |to| jump_with_number(mirrored, outcome, to, b, a));
        } else {
            let (a, b) = (self.in_register(a, span), self.in_register(b, span));
            self.code.jump(target, span, |to| jump_with_registers(operator, outcome, to, a, b));
        }
        self.code.free_from(mark);
    }

    fn compare(
        &mut self,
        operator: CompareOp,
        (a, b): (Operand, Operand),
        mark: Reg,
        wanted: Option<Reg>,
        span: Span,
    ) -> Reg {
        let (a, b) = (self.in_register(a, span), self.in_register(b, span));
        self.produce(mark, wanted, span, |dst| match operator {
            CompareOp::Eq => Op::Eq { dst, a, b },
            CompareOp::Ne => Op::Ne { dst, a, b },
            CompareOp::Lt => Op::Lt { dst, a, b },
            CompareOp::Le => Op::Le { dst, a, b },
            CompareOp::Gt => Op::Lt { dst, a: b, b: a },
            CompareOp::Ge => Op::Le { dst, a: b, b: a },
            CompareOp::In => Op::In { dst, a, b },
        })
    }

    /// A condition as a value.
    pub(super) fn boolean(&mut self, condition: &Expr, wanted: Option<Reg>) -> Reg {
        let (span, mark) = (condition.span, self.code.first_free());
        match &condition.kind {
            ExprKind::Not(inner) => {
                let src = self.register(inner);
                self.produce(mark, wanted, span, |dst| Op::Not { dst, src })
            }
            ExprKind::Compare(first, links) if links.len() == 1 && nil_test(condition).is_none() => {
                let pair = (self.operand(first, None), self.operand(&links[0].1, None));
                self.compare(links[0].0, pair, mark, wanted, span)
            }
            _ => {
                let (fails, end) = (self.code.label(), self.code.label());
                self.branch(condition, false, fails);
                let dst = self.produce(mark, wanted, span, |dst| Op::LoadBool { dst, value: true });
                self.code.goto(end, span);
                self.code.place(fails);
                self.code.emit(Op::LoadBool { dst, value: false }, span);
                self.code.place(end);
                dst
            }
        }
    }
}

/// For `x == nil` and its like: `x`, and whether the test is for equality.
fn nil_test(condition: &Expr) -> Option<(&Expr, bool)> {
    let ExprKind::Compare(a, links) = &condition.kind else { return None };
    let [(operator @ (CompareOp::Eq | CompareOp::Ne), b)] = &links[..] else { return None };
    match (&a.kind, &b.kind) {
        (_, ExprKind::Nil) => Some((a, *operator == CompareOp::Eq)),
        (ExprKind::Nil, _) => Some((b, *operator == CompareOp::Eq)),
        _ => None,
    }
}

/// The operator that means the same with its sides swapped. `==` has none, since its left side's class may define it.
fn mirror(operator: CompareOp) -> Option<CompareOp> {
    match operator {
        CompareOp::Lt => Some(CompareOp::Gt),
        CompareOp::Le => Some(CompareOp::Ge),
        CompareOp::Gt => Some(CompareOp::Lt),
        CompareOp::Ge => Some(CompareOp::Le),
        CompareOp::Eq | CompareOp::Ne | CompareOp::In => None,
    }
}

fn jump_with_number(operator: CompareOp, outcome: bool, to: Offset, a: Reg, b: NumberId) -> Op {
    match (operator, outcome) {
        (CompareOp::Eq, true) | (CompareOp::Ne, false) => Op::JumpIfEqNumber { to, a, b },
        (CompareOp::Eq, false) | (CompareOp::Ne, true) => Op::JumpUnlessEqNumber { to, a, b },
        (CompareOp::Lt, true) => Op::JumpIfLtNumber { to, a, b },
        (CompareOp::Lt, false) => Op::JumpUnlessLtNumber { to, a, b },
        (CompareOp::Le, true) => Op::JumpIfLeNumber { to, a, b },
        (CompareOp::Le, false) => Op::JumpUnlessLeNumber { to, a, b },
        (CompareOp::Gt, true) => Op::JumpIfGtNumber { to, a, b },
        (CompareOp::Gt, false) => Op::JumpUnlessGtNumber { to, a, b },
        (CompareOp::Ge, true) => Op::JumpIfGeNumber { to, a, b },
        (CompareOp::Ge, false) => Op::JumpUnlessGeNumber { to, a, b },
        (CompareOp::In, _) => unreachable!("`in` has no jump of its own"),
    }
}

fn jump_with_registers(operator: CompareOp, outcome: bool, to: Offset, a: Reg, b: Reg) -> Op {
    let (a, b) = if matches!(operator, CompareOp::Gt | CompareOp::Ge) { (b, a) } else { (a, b) };
    match (operator, outcome) {
        (CompareOp::Eq, true) | (CompareOp::Ne, false) => Op::JumpIfEq { to, a, b },
        (CompareOp::Eq, false) | (CompareOp::Ne, true) => Op::JumpUnlessEq { to, a, b },
        (CompareOp::Lt | CompareOp::Gt, true) => Op::JumpIfLt { to, a, b },
        (CompareOp::Lt | CompareOp::Gt, false) => Op::JumpUnlessLt { to, a, b },
        (CompareOp::Le | CompareOp::Ge, true) => Op::JumpIfLe { to, a, b },
        (CompareOp::Le | CompareOp::Ge, false) => Op::JumpUnlessLe { to, a, b },
        (CompareOp::In, _) => unreachable!("`in` has no jump of its own"),
    }
}
