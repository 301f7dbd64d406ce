//! Makes instances: arguments, then defaults, then constraints, then `init`.
//!
//! The steps after the arguments run as a little function that the VM writes for each way of calling a class, so that
//! a default or an `init` that makes more objects recurses on the script's stack and not on Rust's.

use holdfast_compiler::bytecode::{Op, Symbol};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::stack::Registers;
use super::{ClassInfo, Code, wrong_count};
use crate::Vm;
use crate::error::Fallible;
use crate::memory::Container;

/// A class's constructors, by the number of arguments and then the names among them.
pub(super) type Constructors = FxHashMap<SmallVec<[u32; 4]>, &'static Constructor>;

/// One way of calling a class.
pub(super) struct Constructor {
    /// The field that each argument fills.
    given: Vec<u32>,
    /// Absent if there is no default to run and no `init`.
    code: Option<Code>,
}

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
        let constructor = self.constructor(class, count, names)?;
        let instance = self.heap.new_instance(class, &[]);
        for (&slot, &value) in constructor.given.iter().zip(window.arguments(count)) {
            instance.set_slot(slot, value);
        }
        window.set(0, instance.value());
        match &constructor.code {
            Some(code) => self.stack.push(code, window),
            None if class.constraints.is_empty() || self.is_pure() => Ok(()),
            None => self.finish_in_rust(window, 0, |vm, _| {
                vm.constructed(instance, &constructor.given).map(|()| instance.value())
            }),
        }
    }

    /// Runs [`Op::Constrain`]. In pure mode it skips to the constructor's return, past every `init`.
    pub(super) fn constrain(&mut self, instance: Container, constructor: u32) -> Fallible<()> {
        if self.is_pure() {
            let frame = self.stack.current();
            frame.pc = &frame.code.ops[frame.code.ops.len() - 1];
        } else if !instance.class().constraints.is_empty() {
            self.constructed(instance, &self.linked.constructors[constructor as usize].given)?;
        }
        Ok(())
    }

    /// Which field each of `count` arguments fills, where the last of them have these names.
    pub(crate) fn field_positions(
        &mut self,
        class: &'static ClassInfo,
        count: usize,
        names: &[Symbol],
    ) -> Fallible<&'static [u32]> {
        Ok(&self.constructor(class, count, names)?.given)
    }

    #[inline]
    fn constructor(&mut self, class: &ClassInfo, count: usize, names: &[Symbol]) -> Fallible<&'static Constructor> {
        let mut key = SmallVec::new();
        key.push(count as u32);
        names.iter().for_each(|name| key.push(name.0));
        if let Some(known) = class.constructors.borrow().get(key.as_slice()) {
            return Ok(known);
        }
        let constructor = self.write_constructor(class, count, names)?;
        class.constructors.borrow_mut().insert(key, constructor);
        Ok(constructor)
    }

    #[cold]
    fn write_constructor(
        &mut self,
        class: &ClassInfo,
        count: usize,
        names: &[Symbol],
    ) -> Fallible<&'static Constructor> {
        let program = self.program();
        let title = || format!("`{}`", program.name(class.declaration.name));
        let fields: Vec<_> = class.declaration.fields.iter().map(|field| field.name).collect();
        let given = self.match_names(&fields, count, names, "field", title)?;
        if count > fields.len() {
            let error = wrong_count(&title(), 0, fields.len(), count);
            return Err(error.with_note("the arguments of a class fill its fields"));
        }

        let call = |function| [Op::Move { dst: 1, src: 0 }, Op::CallFunction { base: 1, function }];
        let mut ops = Vec::new();
        for &(slot, default) in class.computed_defaults.iter().filter(|(slot, _)| !given.contains(slot)) {
            ops.extend(call(default));
            ops.push(Op::InitSlot { slot: slot as u16, src: 1 });
        }
        let needs_code = !ops.is_empty() || !class.inits.is_empty();
        if !class.constraints.is_empty() || !class.inits.is_empty() {
            ops.push(Op::Constrain { constructor: self.linked.constructors.len() as u32 });
        }
        ops.extend(class.inits.iter().flat_map(|&init| call(init)));
        ops.push(Op::Return { src: 0 });

        let constructor = self.linked.keep(Constructor { given, code: needs_code.then(|| Code::synthetic(ops, 2)) });
        self.linked.constructors.push(constructor);
        Ok(constructor)
    }
}
