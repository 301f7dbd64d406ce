//! Code for loops and comprehensions. Each tests at its bottom, so a pass costs one jump.

use super::Generator;
use super::builder::{Label, Loop};
use super::intrinsics::unpacking_span;
use super::statements::Destination;
use crate::bytecode::{Op, Reg, Span};
use crate::resolve::LocalId;
use crate::syntax::ast::{Block, Clause, Comprehension, Expr, ExprKind, Name};

impl Generator<'_> {
    pub(super) fn while_loop(&mut self, condition: &Expr, body: &Block) {
        let (top, labels) = (self.code.label(), self.new_loop());
        self.code.goto(labels.next_pass, condition.span);
        self.code.place(top);
        self.loop_body(body, labels);
        self.code.place(labels.next_pass);
        self.branch(condition, true, top);
        self.code.place(labels.end);
    }

    pub(super) fn for_loop(&mut self, names: &[Name], sequence: &Expr, body: &Block) {
        self.each(names, sequence, |this, labels| this.loop_body(body, labels));
    }

    /// `break` or `continue`.
    pub(super) fn leave_pass(&mut self, target: fn(Loop) -> Label, span: Span) {
        let innermost = self.code.innermost_loop.expect("the resolver has seen a loop here");
        self.close_blocks(innermost.open_blocks, span);
        self.code.goto(target(innermost), span);
    }

    fn new_loop(&mut self) -> Loop {
        Loop { next_pass: self.code.label(), end: self.code.label(), open_blocks: self.code.open_blocks }
    }

    fn loop_body(&mut self, body: &Block, labels: Loop) {
        let outer = self.code.innermost_loop.replace(labels);
        self.block(body, Destination::Discard);
        self.code.innermost_loop = outer;
    }

    /// Runs `body` for each item. A range written in place is counted through and never made.
    fn each(&mut self, names: &[Name], sequence: &Expr, body: impl FnOnce(&mut Self, Loop)) {
        let (top, labels, span) = (self.code.label(), self.new_loop(), sequence.span);
        let base = self.code.first_free();
        let variable = if let ExprKind::Range { start, end, inclusive } = &sequence.kind {
            self.push(start);
            self.push(end);
            self.code.jump(labels.end, span, |to| Op::RangeStart { to, base, inclusive: *inclusive });
            base
        } else {
            self.push(sequence);
            let _position = self.code.allocate();
            self.code.jump(labels.next_pass, span, |to| Op::ForStart { to, base });
            self.code.allocate()
        };
        self.code.place(top);
        let first =
            if names.len() == 1 { variable } else { self.unpack(variable, names, unpacking_span(names, sequence)) };
        for (name, register) in names.iter().zip(first..=Reg::MAX) {
            self.code.declare(LocalId::of(name), register);
        }
        body(self, labels);
        self.code.place(labels.next_pass);
        self.code.jump(
            top,
            span,
            |to| if variable == base { Op::RangeNext { to, base } } else { Op::ForNext { to, base } },
        );
        self.code.place(labels.end);
        self.code.free_from(base);
    }

    pub(super) fn comprehension(&mut self, comprehension: &Comprehension, span: Span) -> Reg {
        let list = self.code.allocate();
        self.code.emit(Op::NewList { dst: list, first: list, count: 0 }, span);
        self.clauses(&comprehension.clauses, &comprehension.element, list);
        list
    }

    fn clauses(&mut self, clauses: &[Clause], element: &Expr, list: Reg) {
        match clauses {
            [] => {
                let first = self.register(element);
                self.code.emit(Op::Append { list, first, count: 1 }, element.span);
            }
            [Clause::For(names, sequence), rest @ ..] => {
                self.each(names, sequence, |this, _| this.clauses(rest, element, list))
            }
            [Clause::If(condition), rest @ ..] => {
                let skip = self.code.label();
                self.branch(condition, false, skip);
                self.clauses(rest, element, list);
                self.code.place(skip);
            }
        }
    }
}
