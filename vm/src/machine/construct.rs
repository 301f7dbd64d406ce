//! Makes instances: arguments, then defaults, then constraints, then `init`.

use holdfast_compiler::bytecode::Symbol;

use super::Vm;
use super::stack::Registers;
use crate::error::Fallible;
use crate::memory::{ClassInfo, Container};

/// `FIRST_FIELDS[..n]` are the fields that `n` arguments fill by position.
pub(super) static FIRST_FIELDS: [u32; 64] = {
    let mut fields = [0; 64];
    let mut index = 0;
    while index < fields.len() {
        fields[index] = index as u32;
        index += 1;
    }
    fields
};

impl Vm {
    pub(super) fn begin_construction(
        &mut self,
        class: &'static ClassInfo,
        window: Registers,
        count: usize,
        names: &[Symbol],
    ) -> Fallible<()> {
        let constructor = self.world.constructor(class, count, names)?;
        let instance = self.world.heap.new_instance(class, &[]);
        for (&slot, &value) in constructor.given.iter().zip(window.arguments(count)) {
            instance.set_slot(slot, value);
        }
        window.set(0, instance.value());
        if self.world.notes_births {
            self.note_birth(instance, &constructor.given);
        }
        match &constructor.code {
            Some(code) => self.stack.push(code, window),
            None if !class.is_constrained || self.world.is_pure() => Ok(()),
            None => self.finish_in_rust(window, 0, |vm, _| {
                vm.constructed(instance, &constructor.given).map(|()| instance.value())
            }),
        }
    }

    /// Runs `Op::Constrain`. In pure mode it skips to the constructor's return, past every `init`.
    pub(super) fn constrain(&mut self, instance: Container, constructor: u32) -> Fallible<()> {
        if self.world.is_pure() {
            let frame = self.stack.current();
            frame.pc = &frame.code.ops[frame.code.ops.len() - 1];
        } else if instance.class().is_constrained {
            self.constructed(instance, &self.world.linked.constructors[constructor as usize].given)?;
        }
        Ok(())
    }
}
