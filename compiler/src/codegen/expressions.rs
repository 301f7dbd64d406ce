//! Code for expressions.

use super::functions::Work;
use super::statements::Destination;
use super::{Generator, Operand};
use crate::bytecode::{Op, Reg, Span, U24};
use crate::resolve::Binding;
use crate::syntax::ast::{Expr, ExprKind, Format, Handler, Name};

/// A long list is built this many items at a time, so that it needs few registers.
const LIST_BATCH: usize = 64;

impl Generator<'_> {
    /// Evaluates an expression, taking at most the first free register for its result. The result goes to `wanted`
    /// only if the very last instruction can put it there, so `wanted` may be a variable that the expression reads.
    pub(super) fn operand(&mut self, expr: &Expr, wanted: Option<Reg>) -> Operand {
        let (span, mark) = (expr.span, self.code.first_free());
        Operand::Register(match &expr.kind {
            ExprKind::Number(number) => return Operand::Number(*number),
            ExprKind::Name(name) => return self.name(name, expr, wanted),
            ExprKind::ReadOnly(inner) => return self.operand(inner, wanted),
            ExprKind::Binary(operator, a, b) => {
                let operands = (self.operand(a, None), self.operand(b, None));
                return self.arithmetic(*operator, operands, mark, wanted, span);
            }
            ExprKind::Negate(inner) => match self.operand(inner, None) {
                Operand::Number(number) => return Operand::Number(-number),
                Operand::Register(src) => self.produce(mark, wanted, span, |dst| Op::Negate { dst, src }),
            },
            ExprKind::Nil => self.produce(mark, wanted, span, |dst| Op::LoadNil { dst }),
            &ExprKind::Bool(value) => self.produce(mark, wanted, span, |dst| Op::LoadBool { dst, value }),
            ExprKind::Text(text) => {
                let string = self.program.add_string(text);
                self.produce(mark, wanted, span, |dst| Op::LoadString { dst, string })
            }
            ExprKind::Interpolation(pieces) => self.interpolation(pieces, wanted, span),
            ExprKind::SelfValue | ExprKind::Field(..) | ExprKind::Index(..) => self.read_place(expr, wanted),
            ExprKind::Super(name) => {
                let (function, object) = (self.inherited(name).into(), self.receiver(span));
                self.produce(mark, wanted, span, |dst| Op::BindMethod { function, dst, object })
            }
            ExprKind::List(items) => self.list(items, wanted, span),
            ExprKind::Comprehension(comprehension) => self.comprehension(comprehension, span),
            ExprKind::Map(entries) => self.map(entries, span),
            ExprKind::Function(function) => {
                let function = self.lambda(function, span).function;
                self.produce(mark, wanted, span, |dst| Op::Closure { dst, function })
            }
            ExprKind::Not(_) | ExprKind::And(..) | ExprKind::Or(..) | ExprKind::Compare(..) => {
                self.boolean(expr, wanted)
            }
            &ExprKind::Range { ref start, ref end, inclusive } => {
                let (start, end) = (self.register(start), self.register(end));
                self.produce(mark, wanted, span, |dst| Op::NewRange { inclusive, dst, start, end })
            }
            ExprKind::Call(callee, arguments) => self.call(callee, arguments, span),
            ExprKind::If(chain) => {
                let dst = self.code.allocate();
                self.if_chain(chain, Destination::Register(dst), span);
                dst
            }
            ExprKind::Always(stated) => {
                let constraint = self.push_closure(Work::Constraint(stated), span);
                self.produce(mark, None, span, |dst| Op::Always { dst, constraint })
            }
            ExprKind::Handler(handler) => self.handler(handler, span),
            ExprKind::Error => unreachable!("a file with errors gets no code"),
        })
    }

    /// Emits the last instruction of an expression, which frees the registers from `mark` on.
    pub(super) fn produce(&mut self, mark: Reg, wanted: Option<Reg>, span: Span, op: impl FnOnce(Reg) -> Op) -> Reg {
        let dst = self.code.result(mark, wanted);
        self.code.emit(op(dst), span);
        dst
    }

    /// Evaluates an expression to any register, which may be a variable's own.
    pub(super) fn register(&mut self, expr: &Expr) -> Reg {
        let operand = self.operand(expr, None);
        self.in_register(operand, expr.span)
    }

    /// Evaluates an expression to the first free register.
    pub(super) fn push(&mut self, expr: &Expr) -> Reg {
        let mark = self.code.first_free();
        let operand = self.operand(expr, None);
        let dst = self.code.result(mark, None);
        self.load(operand, dst, expr.span);
        dst
    }

    /// Evaluates an expression to a register that holds nothing yet.
    pub(super) fn evaluate_into(&mut self, expr: &Expr, dst: Reg) {
        if self.code.first_free() == dst + 1 {
            // A call can then have its base right there.
            self.code.free_from(dst);
            self.push(expr);
        } else {
            let operand = self.operand(expr, Some(dst));
            self.load(operand, dst, expr.span);
        }
    }

    pub(super) fn in_register(&mut self, operand: Operand, span: Span) -> Reg {
        let dst = if let Operand::Register(register) = operand { register } else { self.code.allocate() };
        self.load(operand, dst, span);
        dst
    }

    pub(super) fn load(&mut self, operand: Operand, dst: Reg, span: Span) {
        match operand {
            Operand::Register(src) if src == dst => {}
            Operand::Register(src) => self.code.emit(Op::Move { dst, src }, span),
            Operand::Number(number) => {
                self.code.emit(Op::LoadNumber { dst, number: self.program.add_number(number) }, span)
            }
        }
    }

    pub(super) fn symbol(&mut self, name: &Name) -> U24 {
        self.program.intern(&name.text).into()
    }

    fn name(&mut self, name: &Name, expr: &Expr, wanted: Option<Reg>) -> Operand {
        let constant = match self.binding(name) {
            Binding::Pi => Some(std::f64::consts::PI),
            Binding::Local(local) => self.constant_locals.get(&local).copied(),
            Binding::Global(global) => self.constant_globals.get(&global).copied(),
            Binding::Builtin(builtin) => {
                let mark = self.code.first_free();
                return Operand::Register(
                    self.produce(mark, wanted, name.span, |dst| Op::LoadBuiltin { dst, builtin }),
                );
            }
            _ => None,
        };
        constant.map_or_else(|| Operand::Register(self.read_place(expr, wanted)), Operand::Number)
    }

    fn read_place(&mut self, expr: &Expr, wanted: Option<Reg>) -> Reg {
        let mark = self.code.first_free();
        let place = self.place(expr);
        self.read(place, mark, wanted, expr.span)
    }

    /// Evaluates expressions to consecutive registers and gives their number.
    pub(super) fn push_all<'e>(&mut self, values: impl IntoIterator<Item = &'e Expr>) -> u16 {
        let first = self.code.first_free();
        for value in values {
            self.push(value);
        }
        self.code.first_free() - first
    }

    fn interpolation(&mut self, pieces: &[(Expr, Option<Format>)], wanted: Option<Reg>, span: Span) -> Reg {
        let first = self.code.first_free();
        for (piece, format) in pieces {
            match format {
                None => drop(self.push(piece)),
                Some(Format::Spec(spec)) => self.formatted(piece, spec),
                &Some(Format::Decimals(decimals)) => {
                    let dst = self.push(piece);
                    self.code.emit(Op::FormatFixed { dst, src: dst, decimals: decimals.into() }, piece.span);
                }
            }
        }
        let count = self.code.first_free() - first;
        self.produce(first, wanted, span, |dst| Op::Interpolate { dst, first, count })
    }

    pub(super) fn list(&mut self, items: &[Expr], wanted: Option<Reg>, span: Span) -> Reg {
        let (head, rest) = items.split_at(items.len().min(LIST_BATCH));
        let mark = self.code.first_free();
        let count = self.push_all(head);
        let first = if count == 0 { 0 } else { mark };
        let list =
            self.produce(mark, wanted.filter(|_| rest.is_empty()), span, |dst| Op::NewList { dst, first, count });
        for batch in rest.chunks(LIST_BATCH) {
            let first = self.code.first_free();
            let count = self.push_all(batch);
            self.code.emit(Op::Append { list, first, count }, span);
            self.code.free_from(first);
        }
        list
    }

    fn map(&mut self, entries: &[(Expr, Expr)], span: Span) -> Reg {
        let object = self.code.allocate();
        self.code.emit(Op::NewMap { dst: object }, span);
        let mark = self.code.first_free();
        for (key, value) in entries {
            let (index, src) = (self.register(key), self.register(value));
            self.code.emit(Op::SetIndex { object, index, src }, key.span);
            self.code.free_from(mark);
        }
        object
    }

    fn handler(&mut self, handler: &Handler, span: Span) -> Reg {
        let subject = self.push_closure(Work::Formula(&handler.subject), handler.subject.span);
        let body = self.push_closure(Work::Block(&handler.body), handler.body.span);
        self.produce(subject, None, Span { end: handler.subject.span.end, ..span }, |dst| match handler.is_when {
            true => Op::When { dst, subject, body },
            false => Op::Watch { dst, subject, body },
        })
    }
}
