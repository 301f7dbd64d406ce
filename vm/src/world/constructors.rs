//! Writes a little function for each way of calling a class: its defaults, then its constraints, then `init`.
//!
//! A default or an `init` that makes more objects therefore recurses on the script's stack, and not on Rust's.

use holdfast_compiler::bytecode::{Op, Symbol};
use smallvec::SmallVec;

use super::{World, wrong_count};
use crate::error::Fallible;
use crate::memory::{ClassInfo, Code, Constructor};

impl World {
    /// Which field each of `count` arguments fills, where the last of them have these names.
    pub fn field_positions(
        &mut self,
        class: &'static ClassInfo,
        count: usize,
        names: &[Symbol],
    ) -> Fallible<&'static [u32]> {
        Ok(&self.constructor(class, count, names)?.given)
    }

    #[inline]
    pub fn constructor(&mut self, class: &ClassInfo, count: usize, names: &[Symbol]) -> Fallible<&'static Constructor> {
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
        if class.is_constrained || !class.inits.is_empty() {
            ops.push(Op::Constrain { constructor: self.linked.constructors.len() as u32 });
        }
        ops.extend(class.inits.iter().flat_map(|&init| call(init)));
        ops.push(Op::Return { src: 0 });

        let constructor = self.linked.keep(Constructor { given, code: needs_code.then(|| Code::synthetic(ops, 2)) });
        self.linked.constructors.push(constructor);
        Ok(constructor)
    }
}
