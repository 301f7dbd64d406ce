//! The general meaning of each instruction that the interpreter's loop does not finish by itself.

use holdfast_compiler::bytecode::tree::{BinaryOp, CompareOp};
use holdfast_compiler::bytecode::{CaptureSource, FunctionId, NumberId, Offset, Op, Reg, Symbol, Target, U24};

use super::Vm;
use super::call::Arguments;
use super::stack::Registers;
use crate::error::{Error, ErrorKind, Fallible};
use crate::memory::{Container, Place, Value, View};
use crate::world::Destination;

impl Vm {
    /// Runs one instruction of the current frame, whose `pc` is already past it.
    #[inline(never)]
    #[rustfmt::skip]
    pub(super) fn step(&mut self, op: &Op) -> Fallible<()> {
        use {BinaryOp::*, CompareOp::*};
        self.safe_point()?;
        let r = self.stack.registers();
        let n = |vm: &Self, id: NumberId| Value::number(vm.world.program().numbers[id as usize]);
        match *op {
            Op::LoadBuiltin { dst, builtin } => r.set(dst, Value::builtin(builtin)),
            Op::DefineGlobal { src, global } => self.define(self.world.linked.globals[global.index()], r.get(src))?,
            Op::SetGlobal { src, global } => self.store(self.world.linked.globals[global.index()].place(0), r.get(src))?,
            Op::NewBox { name, dst, src } => r.set(dst, self.world.heap.new_box(Symbol(name.get()), true, r.get(src)).value()),
            Op::SetBox { boxed, src } => self.store(container(r.get(boxed)).place(0), r.get(src))?,
            Op::SetCapturedVar { index, src } => self.store(container(capture(r, index)).place(0), r.get(src))?,
            Op::Closure { dst, function } => r.set(dst, self.close_over(r, function)),

            Op::GetField { name, dst, object } => r.set(dst, self.get_field(r.get(object), self.site_name(name))?),
            Op::SetField { name, object, src } => self.set_field(r.get(object), self.site_name(name), r.get(src))?,
            Op::SetSlot { object, slot, src } => self.store(container(r.get(object)).place(slot.into()), r.get(src))?,
            Op::InitSlot { slot, src } => self.store(container(r.get(0)).place(slot.into()), r.get(src))?,
            Op::SetIndex { object, index, src } => self.set_index(r.get(object), r.get(index), r.get(src))?,

            Op::Add { dst, a, b } => r.set(dst, self.binary(Add, r.get(a), r.get(b))?),
            Op::Sub { dst, a, b } => r.set(dst, self.binary(Sub, r.get(a), r.get(b))?),
            Op::Mul { dst, a, b } => r.set(dst, self.binary(Mul, r.get(a), r.get(b))?),
            Op::Div { dst, a, b } => r.set(dst, self.binary(Div, r.get(a), r.get(b))?),
            Op::Mod { dst, a, b } => r.set(dst, self.binary(Mod, r.get(a), r.get(b))?),
            Op::Pow { dst, a, b } => r.set(dst, self.binary(Pow, r.get(a), r.get(b))?),
            Op::AddNumber { dst, a, b } => r.set(dst, self.binary(Add, r.get(a), n(self, b))?),
            Op::SubNumber { dst, a, b } => r.set(dst, self.binary(Sub, r.get(a), n(self, b))?),
            Op::MulNumber { dst, a, b } => r.set(dst, self.binary(Mul, r.get(a), n(self, b))?),
            Op::DivNumber { dst, a, b } => r.set(dst, self.binary(Div, r.get(a), n(self, b))?),
            Op::ModNumber { dst, a, b } => r.set(dst, self.binary(Mod, r.get(a), n(self, b))?),
            Op::NumberAdd { dst, a, b } => r.set(dst, self.binary(Add, n(self, a), r.get(b))?),
            Op::NumberSub { dst, a, b } => r.set(dst, self.binary(Sub, n(self, a), r.get(b))?),
            Op::NumberMul { dst, a, b } => r.set(dst, self.binary(Mul, n(self, a), r.get(b))?),
            Op::NumberDiv { dst, a, b } => r.set(dst, self.binary(Div, n(self, a), r.get(b))?),
            Op::Negate { dst, src } => r.set(dst, self.world.negate(r.get(src))?),
            Op::Not { dst, src } => r.set(dst, Value::bool(!self.world.truth(r.get(src))?)),
            Op::Eq { dst, a, b } => r.set(dst, Value::bool(self.compare(Eq, r.get(a), r.get(b))?)),
            Op::Ne { dst, a, b } => r.set(dst, Value::bool(self.compare(Ne, r.get(a), r.get(b))?)),
            Op::Lt { dst, a, b } => r.set(dst, Value::bool(self.compare(Lt, r.get(a), r.get(b))?)),
            Op::Le { dst, a, b } => r.set(dst, Value::bool(self.compare(Le, r.get(a), r.get(b))?)),

            Op::JumpIf { to, test } => if self.world.truth(r.get(test))? { self.stack.jump(to) },
            Op::JumpUnless { to, test } => if !self.world.truth(r.get(test))? { self.stack.jump(to) },
            Op::JumpIfEq { to, a, b } => self.branch(to, true, Eq, r.get(a), r.get(b))?,
            Op::JumpUnlessEq { to, a, b } => self.branch(to, false, Eq, r.get(a), r.get(b))?,
            Op::JumpIfLt { to, a, b } => self.branch(to, true, Lt, r.get(a), r.get(b))?,
            Op::JumpUnlessLt { to, a, b } => self.branch(to, false, Lt, r.get(a), r.get(b))?,
            Op::JumpIfLe { to, a, b } => self.branch(to, true, Le, r.get(a), r.get(b))?,
            Op::JumpUnlessLe { to, a, b } => self.branch(to, false, Le, r.get(a), r.get(b))?,
            Op::JumpIfEqNumber { to, a, b } => self.branch(to, true, Eq, r.get(a), n(self, b))?,
            Op::JumpUnlessEqNumber { to, a, b } => self.branch(to, false, Eq, r.get(a), n(self, b))?,
            Op::JumpIfLtNumber { to, a, b } => self.branch(to, true, Lt, r.get(a), n(self, b))?,
            Op::JumpUnlessLtNumber { to, a, b } => self.branch(to, false, Lt, r.get(a), n(self, b))?,
            Op::JumpIfLeNumber { to, a, b } => self.branch(to, true, Le, r.get(a), n(self, b))?,
            Op::JumpUnlessLeNumber { to, a, b } => self.branch(to, false, Le, r.get(a), n(self, b))?,
            Op::JumpIfGtNumber { to, a, b } => self.branch(to, true, Gt, r.get(a), n(self, b))?,
            Op::JumpUnlessGtNumber { to, a, b } => self.branch(to, false, Gt, r.get(a), n(self, b))?,
            Op::JumpIfGeNumber { to, a, b } => self.branch(to, true, Ge, r.get(a), n(self, b))?,
            Op::JumpUnlessGeNumber { to, a, b } => self.branch(to, false, Ge, r.get(a), n(self, b))?,

            Op::RangeStart { to, base, inclusive } => {
                let range = self.world.range(r.get(base), r.get(base + 1), inclusive)?;
                r.set(base + 1, Value::number(range.limit()));
                if range.start >= range.limit() { self.stack.jump(to) }
            }
            Op::ForStart { to, base } => {
                r.set(base + 1, Value::position(0));
                r.set(base, self.begin_loop(r.get(base))?);
                self.stack.jump(to);
            }
            Op::ForNext { to, base } => {
                let mut position = r.get(base + 1).as_position();
                if let Some(item) = self.next_item(r.get(base), &mut position)? {
                    r.set(base + 1, Value::position(position));
                    r.set(base + 2, item);
                    self.stack.jump(to);
                }
            }

            Op::Call { base, count } => self.begin_call(r.from(base), count.into(), &[])?,
            Op::CallNamed { names, base, count } => {
                let names = self.world.program().argument_names[names.get() as usize].clone();
                self.begin_call(r.from(base), count.into(), &names)?;
            }
            Op::Construct { class, base, count } => {
                self.begin_construction(self.world.linked.classes[class.get() as usize], r.from(base), count.into(), &[])?;
            }
            Op::Invoke { name, base, count } => {
                let site = &self.world.linked.sites[name.get() as usize];
                self.begin_invoke(r.from(base), count.into(), site.name, site.method)?;
            }
            Op::BindMethod { function, dst, object } => {
                r.set(dst, self.world.heap.new_bound_method(self.world.linked.codes[function.get() as usize], r.get(object)));
            }
            Op::Constrain { constructor } => self.constrain(container(r.get(0)), constructor)?,

            Op::NewList { dst, first, count } => r.set(dst, self.world.heap.new_list(row(r, first, count).to_vec())),
            Op::Append { list, first, count } => self.append(container(r.get(list)), row(r, first, count))?,
            Op::NewMap { dst } => r.set(dst, self.world.heap.new_map().value()),
            Op::NewRange { inclusive, dst, start, end } => r.set(dst, self.world.new_range(r.get(start), r.get(end), inclusive)?),
            Op::FormatFixed { dst, src, decimals } => r.set(dst, self.world.format_fixed(r.get(src), decimals)?),

            Op::Try { to, error } => self.open_try(to, error),
            Op::EndBlock => self.close_block()?,
            Op::Throw { src } => return Err(self.thrown(r.get(src))?),
            Op::During { .. } | Op::Always { .. } | Op::Once { .. } | Op::Watch { .. } | Op::When { .. }
            | Op::Query { .. } => self.step_into_constraints(r, *op)?,
            _ => unreachable!("the interpreter's loop always finishes {op:?}"),
        }
        Ok(())
    }

    fn step_into_constraints(&mut self, r: Registers, op: Op) -> Fallible<()> {
        match op {
            Op::Query { .. } => {}
            Op::Watch { .. } | Op::When { .. } => self.world.forbid_if_pure("state a handler")?,
            _ => self.world.forbid_if_pure("state a constraint")?,
        }
        match op {
            Op::During { constraint } => self.open_during(r.get(constraint))?,
            Op::Always { dst, constraint } => r.set(dst, self.always(r.get(constraint))?),
            Op::Once { constraint } => self.once(r.get(constraint))?,
            Op::Watch { dst, subject, body } => r.set(dst, self.watch(r.get(subject), r.get(body), false)?),
            Op::When { dst, subject, body } => r.set(dst, self.watch(r.get(subject), r.get(body), true)?),
            Op::Query { query, dst, arguments } => r.set(dst, self.query(query, r.get(arguments))?),
            _ => unreachable!("{op:?} is not for the constraints"),
        }
        Ok(())
    }

    fn site_name(&self, site: U24) -> Symbol {
        self.world.linked.sites[site.get() as usize].name
    }

    fn branch(&mut self, to: Offset, when: bool, op: CompareOp, a: Value, b: Value) -> Fallible<()> {
        if self.compare(op, a, b)? == when {
            self.stack.jump(to);
        }
        Ok(())
    }

    /// A function may have put a constraint on a global before its declaration runs, which is then an assignment.
    fn define(&mut self, global: Container, value: Value) -> Fallible<()> {
        if global.hook() == 0 {
            global.set_age(self.world.heap.tick());
        }
        self.store(global.place(0), value)
    }

    fn close_over(&mut self, r: Registers, function: FunctionId) -> Value {
        let code = self.world.linked.codes[function.index()];
        let mut captures = Arguments::new();
        for captured in &code.function.captures {
            captures.push(match captured.source {
                CaptureSource::Register(register) => r.get(register),
                CaptureSource::Capture(index) => capture(r, index),
            });
        }
        self.world.heap.new_closure(code, &captures)
    }

    #[inline(never)]
    pub(super) fn assign_targets(&mut self, r: Registers, list: u32) -> Fallible<()> {
        let code = self.stack.current().code;
        let targets = &code.function.assignments[list as usize];
        // Swapping two items is the inner loop of many a program.
        if let &[(first, a), (second, b)] = targets.as_slice()
            && let (Some(first), Some(second)) = (self.free_item(r, first), self.free_item(r, second))
        {
            first.set(r.get(a));
            second.set(r.get(b));
            return Ok(());
        }
        let mut stores = smallvec::SmallVec::<[_; 4]>::new();
        for &(target, src) in targets {
            let destination = match target {
                Target::Global(global) => Destination::Place(self.world.linked.globals[global.index()].place(0)),
                Target::Box(boxed) => Destination::Place(container(r.get(boxed)).place(0)),
                Target::Field { object, name } => self.world.field_destination(r.get(object), name)?,
                Target::Index { object, index } => self.world.index_destination(r.get(object), r.get(index))?,
            };
            stores.push((destination, r.get(src)));
        }
        self.store_all(&stores)
    }

    /// The item of a list that a target names, if it can simply be written.
    #[inline(always)]
    fn free_item(&self, r: Registers, target: Target) -> Option<Place> {
        let Target::Index { object, index } = target else { return None };
        let list = r.get(object).as_list().filter(|&list| self.world.is_free(list))?;
        Some(list.place(r.get(index).as_index(list.len())? as u32))
    }

    /// A caught error is raised again as it was, with its first trace.
    fn thrown(&mut self, value: Value) -> Fallible<Box<Error>> {
        Ok(match value.view() {
            View::Error(error) => Box::new(error.clone()),
            _ => Error::new(ErrorKind::User, self.world.display(value)?),
        })
    }
}

fn row<'a>(r: Registers, first: Reg, count: u16) -> &'a [Value] {
    r.from(first).row(count.into())
}

fn container(value: Value) -> Container {
    value.as_container().expect("the compiler knows this operand to be a container")
}

fn capture(r: Registers, index: u16) -> Value {
    let closure = r.get(0);
    closure.as_closure().expect("only a closure has captures").captures[index as usize]
}
