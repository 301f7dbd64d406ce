//! Code for reading and writing places. Everything in an assignment is evaluated from left to right.

use super::builder::Home;
use super::{Generator, Operand};
use crate::bytecode::tree::BinaryOp;
use crate::bytecode::{GlobalId, Op, Reg, Span, Symbol, Target};
use crate::resolve::{Binding, LocalId};
use crate::syntax::ast::{Assignment, Expr, ExprKind, Name};

/// A variable, field or element, with whatever leads to it already in registers.
#[derive(Clone, Copy)]
pub enum Place {
    Register(Reg),
    Box(Reg),
    CapturedVar(u16),
    CapturedConstant(u16),
    Global(GlobalId),
    /// `own` is the slot, and whether it is a `var`, if the object is `self`.
    Field {
        object: Reg,
        name: Symbol,
        own: Option<(u16, bool)>,
    },
    Index {
        object: Reg,
        index: Reg,
    },
}

impl Generator<'_> {
    pub(super) fn place(&mut self, expr: &Expr) -> Place {
        match &expr.kind {
            ExprKind::SelfValue => self.local(LocalId::SELF),
            ExprKind::Name(name) => match self.binding(name) {
                Binding::Local(local) => self.local(local),
                Binding::Global(global) => Place::Global(global),
                _ => {
                    let object = self.receiver(name.span);
                    self.field(object, name)
                }
            },
            ExprKind::Field(object, name) => {
                let object = self.register(object);
                self.field(object, name)
            }
            ExprKind::Index(object, index) => {
                Place::Index { object: self.register(object), index: self.register(index) }
            }
            _ => unreachable!("the resolver lets only places be assigned to"),
        }
    }

    fn local(&mut self, local: LocalId) -> Place {
        match (self.code.home(local), self.resolution.is_boxed(local)) {
            (Home::Register(register), false) => Place::Register(register),
            (Home::Register(register), true) => Place::Box(register),
            (Home::Capture(index), false) => Place::CapturedConstant(index),
            (Home::Capture(index), true) => Place::CapturedVar(index),
        }
    }

    fn field(&mut self, object: Reg, name: &Name) -> Place {
        let own = match self.resolution.binding(name) {
            Some(Binding::Field { slot, is_var }) => Some((slot, is_var)),
            _ => None,
        };
        Place::Field { object, name: self.program.intern(&name.text), own }
    }

    /// A register that holds `self`.
    pub(super) fn receiver(&mut self, span: Span) -> Reg {
        self.register(&Expr::new(ExprKind::SelfValue, span))
    }

    /// Reads a place, freeing the registers from `mark` on.
    pub(super) fn read(&mut self, place: Place, mark: Reg, wanted: Option<Reg>, span: Span) -> Reg {
        if let Place::Register(register) = place {
            return register;
        }
        let dst = self.code.result(mark, wanted);
        let op = match place {
            Place::Register(src) => Op::Move { dst, src },
            Place::Box(boxed) => Op::GetBox { dst, boxed },
            Place::CapturedVar(index) => Op::GetCapturedVar { dst, index },
            Place::CapturedConstant(index) => Op::GetCapture { dst, index },
            Place::Global(global) => Op::GetGlobal { dst, global },
            Place::Field { object, own: Some((slot, _)), .. } => Op::GetSlot { dst, object, slot },
            Place::Field { object, name, .. } => Op::GetField { name: name.into(), dst, object },
            Place::Index { object, index } => Op::GetIndex { dst, object, index },
        };
        self.code.emit(op, span);
        dst
    }

    fn write(&mut self, place: Place, value: Operand, span: Span) {
        if let Place::Register(dst) = place {
            return self.load(value, dst, span);
        }
        let src = self.in_register(value, span);
        let op = match place {
            Place::Register(dst) => Op::Move { dst, src },
            Place::Box(boxed) => Op::SetBox { boxed, src },
            Place::CapturedVar(index) => Op::SetCapturedVar { index, src },
            Place::CapturedConstant(_) => unreachable!("the resolver lets no constant be assigned to"),
            Place::Global(global) => Op::SetGlobal { src, global },
            Place::Field { object, own: Some((slot, true)), .. } => Op::SetSlot { object, slot, src },
            Place::Field { object, name, .. } => Op::SetField { name: name.into(), object, src },
            Place::Index { object, index } => Op::SetIndex { object, index, src },
        };
        self.code.emit(op, span);
    }

    pub(super) fn update(&mut self, target: &Expr, operator: BinaryOp, value: &Expr, span: Span) {
        let place = self.place(target);
        let mark = self.code.first_free();
        let old = Operand::Register(self.read(place, mark, None, target.span));
        let change = self.operand(value, None);
        let new = self.arithmetic(operator, (old, change), mark, place.register(), span);
        self.write(place, new, span);
    }

    pub(super) fn assignment(&mut self, assignment: &Assignment) {
        let Assignment { targets, values, span } = assignment;
        let places: Vec<Place> = targets.iter().map(|target| self.place(target)).collect();
        let only_registers = places.iter().all(|place| place.register().is_some());
        let mut moves = Vec::new();
        let mut stores = Vec::new();
        for (index, (&place, value)) in places.iter().zip(values).enumerate() {
            // Nothing can fail after the last value, so unless a solve follows, it may go straight to its place.
            if index + 1 == places.len() && (only_registers || index == 0) {
                let value = self.operand(value, place.register());
                self.write(place, value, *span);
            } else if let Some(dst) = place.register() {
                moves.push(Op::Move { dst, src: self.push(value) });
            } else {
                stores.push((self.target(place, *span), self.register(value)));
            }
        }
        if !stores.is_empty() {
            let list = self.code.function.assignments.len() as u32;
            self.code.function.assignments.push(stores);
            self.code.emit(Op::AssignAll { list }, *span);
        }
        moves.into_iter().for_each(|op| self.code.emit(op, *span));
    }

    fn target(&mut self, place: Place, span: Span) -> Target {
        match place {
            Place::Box(boxed) => Target::Box(boxed),
            Place::CapturedVar(index) => {
                let dst = self.code.allocate();
                self.code.emit(Op::GetCapture { dst, index }, span);
                Target::Box(dst)
            }
            Place::Global(global) => Target::Global(global),
            Place::Field { object, name, .. } => Target::Field { object, name },
            Place::Index { object, index } => Target::Index { object, index },
            Place::Register(_) | Place::CapturedConstant(_) => unreachable!("no solve can reach these"),
        }
    }
}

impl Place {
    fn register(self) -> Option<Reg> {
        if let Self::Register(register) = self { Some(register) } else { None }
    }
}
