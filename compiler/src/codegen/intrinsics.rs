//! Code for the forms that are calls of an [`Intrinsic`].

use super::functions::Work;
use super::{Generator, Operand};
use crate::bytecode::{Intrinsic, Op, Reg, Span};
use crate::syntax::ast::{Constraint, Expr, ExprKind, Name};

impl Generator<'_> {
    /// Calls an intrinsic with what `arguments` leaves in the free registers. The result is in the first of them.
    pub(super) fn call_intrinsic(
        &mut self,
        intrinsic: Intrinsic,
        span: Span,
        arguments: impl FnOnce(&mut Self),
    ) -> Reg {
        let global = self.program.intrinsic_global(intrinsic);
        let base = self.code.allocate();
        self.code.emit(Op::GetGlobal { dst: base, global }, span);
        arguments(self);
        let count = self.code.first_free().saturating_sub(base + 1);
        self.produce(base, None, span, |_| Op::Call { base, count })
    }

    fn push_operand(&mut self, operand: Operand, span: Span) {
        let dst = self.code.allocate();
        self.load(operand, dst, span);
    }

    /// Makes an input of a variable that has just been declared. `mark` holds what [`Intrinsic::Now`] gave.
    pub(super) fn declare_as_input(&mut self, name: &Name, mark: Reg, span: Span) {
        self.call_intrinsic(Intrinsic::DeclareInput, span, |this| {
            this.push_closure(Work::Declared(name), span);
            this.push_operand(Operand::Register(mark), span);
        });
    }

    pub(super) fn solve_for(&mut self, places: &[Expr], goal: &Constraint, span: Span) {
        self.call_intrinsic(Intrinsic::SolveFor, span, |this| {
            this.push_closure(Work::Places(places), span);
            this.push_closure(Work::Constraint(goal), span);
        });
    }

    pub(super) fn formatted(&mut self, value: &Expr, spec: &str) {
        self.call_intrinsic(Intrinsic::Format, value.span, |this| {
            this.push(value);
            this.push(&Expr::new(ExprKind::Text(spec.into()), value.span));
        });
    }

    /// Takes apart the list in `whole`. The parts are left in the free registers, in order, and the first is given.
    pub(super) fn unpack(&mut self, whole: Reg, names: &[Name], span: Span) -> Reg {
        let object = self.call_intrinsic(Intrinsic::Unpack, span, |this| {
            this.push_operand(Operand::Register(whole), span);
            this.push_operand(Operand::Number(names.len() as f64), span);
        });
        let first = self.code.first_free();
        for (position, name) in names.iter().enumerate() {
            let dst = self.in_register(Operand::Number(position as f64), name.span);
            self.code.emit(Op::GetIndex { dst, object, index: dst }, name.span);
        }
        first
    }
}

/// From the first of the names that take a list apart to the end of what gives it.
pub fn unpacking_span(names: &[Name], source: &Expr) -> Span {
    Span { end: source.span.end, ..names[0].span }
}
