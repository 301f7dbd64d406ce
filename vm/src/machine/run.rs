//! The interpreter's loop: the common case of each common instruction. Everything else falls through to `step`.
//!
//! It is one function so that `pc` and the registers' base stay in machine registers, and unsafe because it trusts the
//! compiler for register numbers, table indexes and jump targets instead of checking each on every use.

#![allow(unsafe_code)]

use std::hint::cold_path;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

use holdfast_compiler::bytecode::{Builtin, Op};

use super::Vm;
use super::construct::FIRST_FIELDS;
use super::operations::floored_remainder;
use super::stack::{Frame, Registers};
use crate::error::Fallible;
use crate::memory::{Place, Value};
use crate::world::Method;

/// Most strings that differ do so at once, which spares a call.
#[inline(always)]
fn is_text(value: Value, text: &str) -> bool {
    value.as_str().is_some_and(|other| other.bytes().next() == text.bytes().next() && other == text)
}

impl Vm {
    /// Runs from the current frame until a `Halt` or an error. `PURE` is whether pure mode is on.
    #[inline(never)]
    #[rustfmt::skip]
    pub(super) fn interpret<const PURE: bool>(&mut self) -> Fallible<()> {
        // SAFETY: the compiler keeps operands in range and of the types that `Op` states as known. The stack never
        // moves, and the program and its tables cannot grow while a script runs.
        unsafe {
            let signals: *const AtomicU8 = self.world.signals.byte();
            let numbers = self.world.program().numbers.as_ptr();
            let mut pc = (*self.stack.frame).pc;
            let mut r = self.stack.registers();

            // In each of these, `pc` is still at the running instruction.
            macro_rules! save { () => { (*self.stack.frame).pc = pc.add(1) } }
            macro_rules! next { () => {{ pc = pc.add(1); continue }} }
            macro_rules! put { ($dst:expr, $value:expr) => {{ r.set($dst, $value); next!() }} }
            macro_rules! number { ($id:expr) => { *numbers.add($id as usize) } }
            macro_rules! raw { ($register:expr) => { r.get($register).raw() } }
            // The 24-bit operand shares the first four bytes with the opcode.
            macro_rules! wide { ($type:ty) => { <$type>::from_le(pc.cast::<$type>().read()) >> 8 } }
            macro_rules! site { () => { &mut *self.world.linked.sites.as_mut_ptr().add(wide!(u32) as usize) } }
            macro_rules! global { ($id:expr) => { *self.world.linked.globals.get_unchecked($id.index()) } }
            macro_rules! capture { ($index:expr) => { *r.get(0).closure_unchecked().captures.get_unchecked($index as usize) } }
            macro_rules! poll { () => { if (*signals).load(Relaxed) != 0 { cold_path(); save!(); self.attend()? } } }
            macro_rules! out_of_line { ($work:expr) => {{ poll!(); save!(); $work }} }
            macro_rules! jump { () => {{ poll!(); pc = pc.offset(wide!(i32) as isize + 1); continue }} }
            macro_rules! jump_if { ($truth:expr) => {{ if $truth { jump!() } next!() }} }
            macro_rules! note { ($container:expr, $index:expr) => { if PURE { self.world.note_read($container, $index as u32) } } }
            macro_rules! may_change { ($container:expr) => { !(PURE && self.world.is_older_than_run($container)) } }

            // A NaN result means that an operand was no number, or that something rare happened.
            macro_rules! arithmetic { ($dst:expr, $result:expr) => {{
                let result: f64 = $result;
                if !result.is_nan() { put!($dst, Value::not_nan(result)) }
            }} }
            macro_rules! divide { ($dst:expr, $a:expr, $b:expr) => { if $b != 0.0 { arithmetic!($dst, $a / $b) } } }
            // Neither test holds if an operand is no number.
            macro_rules! branch { ($a:expr, $taken:tt, $not_taken:tt, $b:expr) => {{
                let (a, b): (f64, f64) = ($a, $b);
                if a $taken b { jump!() }
                if a $not_taken b { next!() }
            }} }
            macro_rules! if_comparable { ($a:expr, $b:expr, |$equal:ident| $then:expr) => {{
                let (a, b): (Value, Value) = ($a, $b);
                if a.is_number() { let $equal = a.raw() == b.raw(); $then }
                if !a.is_object() { let $equal = a == b; $then }
                if let Some(text) = a.as_str() { let $equal = a == b || is_text(b, text); $then }
            }} }
            macro_rules! load { ($dst:expr, $container:expr, $slot:expr) => {{
                let (container, slot) = ($container, $slot as usize);
                note!(container, slot);
                put!($dst, *container.inline_slots().add(slot))
            }} }
            macro_rules! store { ($container:expr, $index:expr, $address:expr, $src:expr) => {
                if may_change!($container) {
                    if $container.hook() == 0 {
                        *$address = r.get($src);
                        next!()
                    }
                    save!();
                    self.assign($container.place($index as u32), r.get($src))?;
                    next!()
                }
            } }
            macro_rules! store_inline { ($container:expr, $slot:expr, $src:expr) => {{
                let container = $container;
                store!(container, $slot, container.inline_slots().add($slot as usize), $src)
            }} }
            macro_rules! call { ($code:expr, $base:expr) => {{
                poll!();
                let (code, window, frame) = ($code, r.from($base), self.stack.frame);
                (*frame).pc = pc.add(1);
                if window.0.wrapping_add(code.registers) > self.stack.ready || frame == self.stack.last_frame {
                    cold_path();
                    self.stack.push(code, window)?;
                } else {
                    self.stack.frame = frame.add(1);
                    ((*frame.add(1)).base, (*frame.add(1)).code) = (window.0, code);
                }
                (pc, r) = (code.ops.as_ptr(), window);
                continue
            }} }
            macro_rules! resume { ($frame:expr) => {{
                let frame: *mut Frame = $frame;
                (pc, r) = ((*frame).pc, Registers((*frame).base));
                continue
            }} }
            macro_rules! give_back { ($value:expr) => {{
                let caller = self.stack.frame.sub(1);
                self.stack.frame = caller;
                r.set(0, $value);
                resume!(caller)
            }} }

            loop {
                match *pc {
                    Op::Move { dst, src } => put!(dst, r.get(src)),
                    Op::LoadNil { dst } => put!(dst, Value::NIL),
                    Op::LoadBool { dst, value } => put!(dst, Value::bool(value)),
                    Op::LoadNumber { dst, number } => put!(dst, Value::not_nan(number!(number))),
                    Op::LoadString { dst, string } => put!(dst, *self.world.linked.strings.get_unchecked(string.index())),

                    Op::GetGlobal { dst, global } => load!(dst, global!(global), 0),
                    Op::SetGlobal { src, global } => store_inline!(global!(global), 0, src),
                    Op::GetBox { dst, boxed } => load!(dst, r.get(boxed).container_unchecked(), 0),
                    Op::SetBox { boxed, src } => store_inline!(r.get(boxed).container_unchecked(), 0, src),
                    Op::GetCapture { dst, index } => put!(dst, capture!(index)),
                    Op::GetCapturedVar { dst, index } => load!(dst, capture!(index).container_unchecked(), 0),
                    Op::SetCapturedVar { index, src } => store_inline!(capture!(index).container_unchecked(), 0, src),
                    Op::GetSlot { dst, object, slot } => load!(dst, r.get(object).container_unchecked(), slot),
                    Op::SetSlot { object, slot, src } => store_inline!(r.get(object).container_unchecked(), slot, src),
                    Op::InitSlot { slot, src } => store_inline!(r.get(0).container_unchecked(), slot, src),
                    Op::GetField { dst, object, .. } => if let Some(instance) = r.get(object).as_instance() {
                        let (site, class) = (site!(), instance.class_unchecked());
                        if site.class == class || { cold_path(); site.learn_field(class, false) } {
                            load!(dst, instance, site.slot)
                        }
                    },
                    Op::SetField { object, src, .. } => if let Some(instance) = r.get(object).as_instance() {
                        let (site, class) = (site!(), instance.class_unchecked());
                        if site.class == class || { cold_path(); site.learn_field(class, true) } {
                            store_inline!(instance, site.slot, src)
                        }
                    },
                    Op::GetIndex { dst, object, index } => if let Some(list) = r.get(object).as_list()
                        && let Some(position) = r.get(index).as_index(list.items_unchecked().len())
                    {
                        note!(list, position);
                        put!(dst, *list.items_unchecked().as_ptr().add(position))
                    } else {
                        cold_path();
                        out_of_line!(put!(dst, self.world.get_index(r.get(object), r.get(index))?))
                    },
                    Op::SetIndex { object, index, src } => if let Some(list) = r.get(object).as_list()
                        && let Some(position) = r.get(index).as_index(list.items_unchecked().len())
                    {
                        store!(list, position, list.items_unchecked().as_mut_ptr().add(position), src)
                    } else {
                        cold_path();
                        out_of_line!(self.set_index(r.get(object), r.get(index), r.get(src))?);
                        next!()
                    },
                    Op::AssignAll { list } => { out_of_line!(self.assign_targets(r, list)?); next!() }

                    Op::Add { dst, a, b } => arithmetic!(dst, raw!(a) + raw!(b)),
                    Op::Sub { dst, a, b } => arithmetic!(dst, raw!(a) - raw!(b)),
                    Op::Mul { dst, a, b } => arithmetic!(dst, raw!(a) * raw!(b)),
                    Op::Div { dst, a, b } => divide!(dst, raw!(a), raw!(b)),
                    Op::Mod { dst, a, b } => arithmetic!(dst, floored_remainder(raw!(a), raw!(b))),
                    Op::AddNumber { dst, a, b } => arithmetic!(dst, raw!(a) + number!(b)),
                    Op::SubNumber { dst, a, b } => arithmetic!(dst, raw!(a) - number!(b)),
                    Op::MulNumber { dst, a, b } => arithmetic!(dst, raw!(a) * number!(b)),
                    Op::DivNumber { dst, a, b } => divide!(dst, raw!(a), number!(b)),
                    Op::ModNumber { dst, a, b } => arithmetic!(dst, floored_remainder(raw!(a), number!(b))),
                    Op::NumberAdd { dst, a, b } => arithmetic!(dst, number!(a) + raw!(b)),
                    Op::NumberSub { dst, a, b } => arithmetic!(dst, number!(a) - raw!(b)),
                    Op::NumberMul { dst, a, b } => arithmetic!(dst, number!(a) * raw!(b)),
                    Op::NumberDiv { dst, a, b } => divide!(dst, number!(a), raw!(b)),
                    Op::Negate { dst, src } => arithmetic!(dst, -raw!(src)),
                    Op::Not { dst, src } => if let Some(truth) = r.get(src).as_bool() { put!(dst, Value::bool(!truth)) },
                    Op::Eq { dst, a, b } => if_comparable!(r.get(a), r.get(b), |equal| put!(dst, Value::bool(equal))),
                    Op::Ne { dst, a, b } => if_comparable!(r.get(a), r.get(b), |equal| put!(dst, Value::bool(!equal))),
                    Op::Lt { dst, a, b } => if let Some(order) = raw!(a).partial_cmp(&raw!(b)) {
                        put!(dst, Value::bool(order.is_lt()))
                    },
                    Op::Le { dst, a, b } => if let Some(order) = raw!(a).partial_cmp(&raw!(b)) {
                        put!(dst, Value::bool(order.is_le()))
                    },
                    Op::In { dst, a, b } => out_of_line!(put!(dst, Value::bool(self.contains(r.get(b), r.get(a))?))),

                    Op::Jump { .. } => jump!(),
                    Op::JumpIf { test, .. } => if let Some(truth) = r.get(test).as_bool() { jump_if!(truth) },
                    Op::JumpUnless { test, .. } => if let Some(truth) = r.get(test).as_bool() { jump_if!(!truth) },
                    Op::JumpIfNil { test, .. } => jump_if!(r.get(test).is_nil()),
                    Op::JumpUnlessNil { test, .. } => jump_if!(!r.get(test).is_nil()),
                    Op::JumpIfEq { a, b, .. } => if_comparable!(r.get(a), r.get(b), |equal| jump_if!(equal)),
                    Op::JumpUnlessEq { a, b, .. } => if_comparable!(r.get(a), r.get(b), |equal| jump_if!(!equal)),
                    Op::JumpIfLt { a, b, .. } => branch!(raw!(a), <, >=, raw!(b)),
                    Op::JumpUnlessLt { a, b, .. } => branch!(raw!(a), >=, <, raw!(b)),
                    Op::JumpIfLe { a, b, .. } => branch!(raw!(a), <=, >, raw!(b)),
                    Op::JumpUnlessLe { a, b, .. } => branch!(raw!(a), >, <=, raw!(b)),
                    Op::JumpIfEqNumber { a, b, .. } => if r.get(a).as_instance().is_none() { jump_if!(raw!(a) == number!(b)) },
                    Op::JumpUnlessEqNumber { a, b, .. } => if r.get(a).as_instance().is_none() { jump_if!(raw!(a) != number!(b)) },
                    Op::JumpIfLtNumber { a, b, .. } => branch!(raw!(a), <, >=, number!(b)),
                    Op::JumpUnlessLtNumber { a, b, .. } => branch!(raw!(a), >=, <, number!(b)),
                    Op::JumpIfLeNumber { a, b, .. } => branch!(raw!(a), <=, >, number!(b)),
                    Op::JumpUnlessLeNumber { a, b, .. } => branch!(raw!(a), >, <=, number!(b)),
                    Op::JumpIfGtNumber { a, b, .. } => branch!(raw!(a), >, <=, number!(b)),
                    Op::JumpUnlessGtNumber { a, b, .. } => branch!(raw!(a), <=, >, number!(b)),
                    Op::JumpIfGeNumber { a, b, .. } => branch!(raw!(a), >=, <, number!(b)),
                    Op::JumpUnlessGeNumber { a, b, .. } => branch!(raw!(a), <, >=, number!(b)),

                    Op::RangeNext { base, .. } => {
                        let state = r.from(base);
                        let counter = state.get(0).raw() + 1.0;
                        if counter < state.get(1).raw() {
                            state.set(0, Value::not_nan(counter));
                            jump!()
                        }
                        next!()
                    }
                    Op::ForNext { base, .. } => if let Some(list) = r.get(base).as_list() {
                        let state = r.from(base);
                        let position = state.get(1).as_position();
                        note!(list, Place::SHAPE);
                        let Some(&item) = list.items_unchecked().get(position) else { next!() };
                        note!(list, position);
                        state.set(1, Value::position(position + 1));
                        state.set(2, item);
                        jump!()
                    },

                    Op::CallFunction { base, function } => call!(*self.world.linked.codes.get_unchecked(function.index()), base),
                    Op::Call { base, count } => if let Some(closure) = r.get(base).as_closure()
                        && closure.code.arity == count as usize
                    {
                        call!(closure.code, base)
                    },
                    Op::Invoke { base, count, .. } => {
                        let (site, receiver) = (site!(), r.get(base));
                        if let Some(instance) = receiver.as_instance() {
                            let class = instance.class_unchecked();
                            if site.class == class || { cold_path(); site.learn_method(class, count) } {
                                call!(site.code, base)
                            }
                        } else if let Some(list) = receiver.as_list()
                            && site.method == Some(Method::Push) && count == 1 && list.hook() == 0 && may_change!(list)
                            && let items = list.items_unchecked() && items.len() < items.capacity()
                        {
                            items.push(r.from(base).get(1));
                            put!(base, Value::NIL)
                        } else if let Some(method) = site.method && method.applies_to(receiver) {
                            let arguments = r.from(base).arguments(count as usize);
                            out_of_line!(put!(base, self.call_method(method, receiver, arguments)?))
                        }
                    }
                    Op::CallBuiltin { builtin, base, count } => {
                        let arguments = r.from(base).arguments(count as usize);
                        if let (Builtin::Len, &[argument]) = (builtin, arguments) && let Some(list) = argument.as_list() {
                            note!(list, Place::SHAPE);
                            put!(base, Value::count(list.items_unchecked().len()))
                        }
                        if let (Builtin::Sqrt, &[argument]) = (builtin, arguments) {
                            arithmetic!(base, argument.raw().sqrt())
                        }
                        if let (Builtin::Assert, &[Value::TRUE, ..]) = (builtin, arguments) && count <= 2 {
                            put!(base, Value::NIL)
                        }
                        out_of_line!(put!(base, self.call_builtin(builtin, arguments)?))
                    }
                    Op::Construct { base, count, .. } => {
                        let (class, count) = (*self.world.linked.classes.get_unchecked(wide!(u32) as usize), count as usize);
                        if class.enough_arguments <= count && count <= class.field_count.min(FIRST_FIELDS.len()) {
                            poll!();
                            let instance = self.world.heap.new_instance(class, r.from(base).arguments(count));
                            r.set(base, instance.value());
                            if !PURE && self.world.notes_births {
                                cold_path();
                                save!();
                                self.note_birth(instance, &FIRST_FIELDS[..count]);
                            }
                            if !PURE && class.is_constrained {
                                save!();
                                self.constructed(instance, &FIRST_FIELDS[..count])?;
                            }
                            next!()
                        }
                    }
                    Op::Return { src } => give_back!(r.get(src)),
                    Op::ReturnNil => give_back!(Value::NIL),
                    Op::Append { list, first, count } => {
                        let items = r.get(list).container_unchecked().items_unchecked();
                        if count == 1 && items.len() < items.capacity() {
                            items.push(r.get(first));
                            next!()
                        }
                    }
                    Op::Interpolate { dst, first, count } => {
                        cold_path();
                        out_of_line!(put!(dst, self.world.interpolate(r.from(first).row(count.into()))?))
                    }
                    Op::Halt => return Ok(()),

                    // Naming these, where `_` would do, spares every instruction a range check.
                    Op::LoadBuiltin { .. } | Op::DefineGlobal { .. } | Op::NewBox { .. } | Op::Closure { .. }
                    | Op::Pow { .. } | Op::RangeStart { .. } | Op::ForStart { .. }
                    | Op::CallNamed { .. } | Op::BindMethod { .. } | Op::NewList { .. } | Op::NewMap { .. }
                    | Op::NewRange { .. } | Op::FormatFixed { .. } | Op::Try { .. }
                    | Op::During { .. } | Op::EndBlock | Op::Throw { .. } | Op::Always { .. } | Op::Once { .. }
                    | Op::Watch { .. } | Op::When { .. } | Op::Query { .. } | Op::Constrain { .. } => {}
                }
                cold_path();
                save!();
                self.step(&*pc)?;
                resume!(self.stack.frame)
            }
        }
    }
}
