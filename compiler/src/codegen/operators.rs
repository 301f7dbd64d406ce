//! Code for arithmetic: worked out now where it can be, and otherwise with numbers as operands.

use super::{Generator, Operand};
use crate::bytecode::tree::BinaryOp;
use crate::bytecode::{NumberId, Op, Reg, Span};

impl Generator<'_> {
    /// Applies an operator, freeing the registers from `mark` on.
    pub(super) fn arithmetic(
        &mut self,
        operator: BinaryOp,
        (a, b): (Operand, Operand),
        mark: Reg,
        wanted: Option<Reg>,
        span: Span,
    ) -> Operand {
        if let (Operand::Number(a), Operand::Number(b)) = (a, b)
            && let Some(result) = fold(operator, a, b)
        {
            return Operand::Number(result);
        }
        Operand::Register(
            if let Some(op) = with_number_right(operator)
                && let Some(b) = self.number_id(b)
            {
                let a = self.in_register(a, span);
                self.produce(mark, wanted, span, |dst| op(dst, a, b))
            } else if let Some(op) = with_number_left(operator)
                && let Some(a) = self.number_id(a)
            {
                let b = self.in_register(b, span);
                self.produce(mark, wanted, span, |dst| op(dst, a, b))
            } else {
                let (a, b) = (self.in_register(a, span), self.in_register(b, span));
                self.produce(mark, wanted, span, |dst| with_registers(operator, dst, a, b))
            },
        )
    }

    /// The operand as a number that fits in an instruction.
    pub(super) fn number_id(&mut self, operand: Operand) -> Option<NumberId> {
        let Operand::Number(number) = operand else { return None };
        self.program.add_number(number).try_into().ok()
    }
}

/// What would raise, or leave the finite numbers, is left to happen when the program runs.
fn fold(operator: BinaryOp, a: f64, b: f64) -> Option<f64> {
    let result = match operator {
        BinaryOp::Add => a + b,
        BinaryOp::Sub => a - b,
        BinaryOp::Mul => a * b,
        BinaryOp::Div => a / b,
        BinaryOp::Mod if a >= 0.0 && b > 0.0 => a % b,
        BinaryOp::Mod => return None,
        BinaryOp::Pow => a.powf(b),
    };
    result.is_finite().then_some(result)
}

fn with_registers(operator: BinaryOp, dst: Reg, a: Reg, b: Reg) -> Op {
    match operator {
        BinaryOp::Add => Op::Add { dst, a, b },
        BinaryOp::Sub => Op::Sub { dst, a, b },
        BinaryOp::Mul => Op::Mul { dst, a, b },
        BinaryOp::Div => Op::Div { dst, a, b },
        BinaryOp::Mod => Op::Mod { dst, a, b },
        BinaryOp::Pow => Op::Pow { dst, a, b },
    }
}

fn with_number_right(operator: BinaryOp) -> Option<fn(Reg, Reg, NumberId) -> Op> {
    Some(match operator {
        BinaryOp::Add => |dst, a, b| Op::AddNumber { dst, a, b },
        BinaryOp::Sub => |dst, a, b| Op::SubNumber { dst, a, b },
        BinaryOp::Mul => |dst, a, b| Op::MulNumber { dst, a, b },
        BinaryOp::Div => |dst, a, b| Op::DivNumber { dst, a, b },
        BinaryOp::Mod => |dst, a, b| Op::ModNumber { dst, a, b },
        BinaryOp::Pow => return None,
    })
}

fn with_number_left(operator: BinaryOp) -> Option<fn(Reg, NumberId, Reg) -> Op> {
    Some(match operator {
        BinaryOp::Add => |dst, a, b| Op::NumberAdd { dst, a, b },
        BinaryOp::Sub => |dst, a, b| Op::NumberSub { dst, a, b },
        BinaryOp::Mul => |dst, a, b| Op::NumberMul { dst, a, b },
        BinaryOp::Div => |dst, a, b| Op::NumberDiv { dst, a, b },
        BinaryOp::Mod | BinaryOp::Pow => return None,
    })
}
