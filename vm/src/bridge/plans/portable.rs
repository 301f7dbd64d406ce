//! Runs a module's routine, which is short and serves any instance of its class, an instruction at a time.

#![allow(unsafe_code)]

use std::cell::Cell;

use super::compile::{Instruction, Location, Op, Routine};
use super::kernels::{Formula, formula_for};
use crate::memory::Container;

/// A field of the instance, or a register of the code.
#[derive(Clone, Copy, Default)]
struct Operand {
    is_field: bool,
    index: u32,
}

struct Operation {
    formula: Formula,
    op: Op,
    output: Operand,
    /// Those that it does not need are the first register.
    inputs: [Operand; 3],
    replaced: Cell<f64>,
}

pub(in crate::bridge) struct PortableCode {
    operations: Box<[Operation]>,
    registers: Box<[Cell<f64>]>,
    field_count: usize,
}

impl PortableCode {
    /// The first `field_count` registers of the routine stand for the fields. `None` if it needs the solver.
    pub fn new(routine: &Routine, field_count: usize) -> Option<Self> {
        let operand = |location: &Location| match *location {
            Location::Register(index) => Some(Operand { is_field: (index as usize) < field_count, index }),
            Location::Place(_) => None,
        };
        let operation = |Instruction { op, output, inputs: given }: &Instruction| {
            let mut inputs = [Operand::default(); 3];
            for (input, location) in inputs.iter_mut().zip(given) {
                *input = operand(location)?;
            }
            let (formula, output) = (formula_for(*op)?, operand(output)?);
            Some(Operation { formula, op: *op, output, inputs, replaced: Cell::new(0.0) })
        };
        let operations = routine.instructions.iter().map(operation).collect::<Option<_>>()?;
        let registers = routine.registers.iter().map(|it| Cell::new(it.unwrap_or(0.0))).collect();
        Some(Self { operations, registers, field_count })
    }

    /// Returns false, having changed nothing, if a result is no finite number or a guard fails.
    #[inline(always)]
    pub fn run(&self, instance: Container) -> bool {
        let banks = [self.registers.as_ptr().cast_mut().cast::<f64>(), instance.first_field(self.field_count).cast()];
        let address = |operand: Operand| banks[usize::from(operand.is_field)].wrapping_add(operand.index as usize);
        for (done, operation) in self.operations.iter().enumerate() {
            // SAFETY: a routine names only its own registers, and `first_field` has checked the number of fields.
            // All that is written is a finite number, or what was there before.
            unsafe {
                let [a, b, c] = &operation.inputs;
                let value = (operation.formula)(*address(*a), *address(*b), *address(*c), &operation.op);
                if !value.is_finite() {
                    std::hint::cold_path();
                    self.operations[..done].iter().rev().for_each(|it| *address(it.output) = it.replaced.get());
                    return false;
                }
                operation.replaced.set(address(operation.output).replace(value));
            }
        }
        true
    }
}
