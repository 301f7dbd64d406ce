//! Calls of every kind of value, from script code and from Rust.

use holdfast_compiler::bytecode::Symbol;
use smallvec::SmallVec;

use super::Vm;
use super::stack::Registers;
use crate::error::{Fallible, error};
use crate::memory::{Code, Member, Value, View};
use crate::world::Method;

pub(super) type Arguments = SmallVec<[Value; 8]>;

impl Vm {
    /// Calls any value. The callee and arguments are kept alive meanwhile.
    pub(crate) fn call_value(&mut self, callee: Value, arguments: &[Value]) -> Fallible<Value> {
        self.call_named(callee, arguments, &[])
    }

    /// As [`Vm::call_value`], where the last arguments have these names.
    pub(crate) fn call_named(&mut self, callee: Value, arguments: &[Value], names: &[Symbol]) -> Fallible<Value> {
        self.call_from_rust(callee, arguments, |vm, window| vm.begin_call(window, arguments.len(), names))
    }

    /// Runs `code` with `first` in `R[0]`: an instance of its class for a method, or its own closure for a lambda.
    pub(crate) fn call_code(&mut self, code: &'static Code, first: Value, arguments: &[Value]) -> Fallible<Value> {
        self.call_from_rust(first, arguments, |vm, window| vm.begin_code(code, window, arguments.len(), &[]))
    }

    /// `receiver.name(arguments)`, for any receiver.
    pub(crate) fn invoke(&mut self, receiver: Value, name: Symbol, arguments: &[Value]) -> Fallible<Value> {
        let method = Method::from_name(self.world.program().name(name));
        self.call_from_rust(receiver, arguments, |vm, window| vm.begin_invoke(window, arguments.len(), name, method))
    }

    /// `begin` either pushes a frame or leaves the result in the window's `R[0]`, as the `begin_` functions all do.
    #[inline]
    fn call_from_rust(
        &mut self,
        first: Value,
        arguments: &[Value],
        begin: impl FnOnce(&mut Self, Registers) -> Fallible<()>,
    ) -> Fallible<Value> {
        self.world.check_native_stack()?;
        self.world.poll()?;
        let depth = self.stack.depth();
        let window = self.stack.push_halt(self.world.linked.halt, first, arguments)?;
        let earlier = self.world.keep_earlier_reads();
        let result = begin(self, window).and_then(|()| self.run_to_halt());
        self.world.release_earlier_reads(earlier);
        self.stack.unwind_to(depth);
        result.map(|()| window.get(0))
    }

    fn run_to_halt(&mut self) -> Fallible<()> {
        let floor = self.blocks.len();
        loop {
            match if self.world.is_pure() { self.interpret::<true>() } else { self.interpret::<false>() } {
                Ok(()) => return Ok(()),
                Err(error) => self.catch(error, floor)?,
            }
        }
    }

    /// Gives Rust code the callee and arguments in a window. They are copied and rooted, since the window of a call
    /// from Rust lies in no frame, and a further call would write over it.
    #[inline]
    pub(super) fn finish_in_rust(
        &mut self,
        window: Registers,
        count: usize,
        work: impl FnOnce(&mut Self, &[Value]) -> Fallible<Value>,
    ) -> Fallible<()> {
        let values = Arguments::from_slice(window.row(1 + count));
        window.set(0, self.rooted(&values, |vm| work(vm, &values[1..]))?);
        Ok(())
    }

    pub(super) fn begin_call(&mut self, window: Registers, count: usize, names: &[Symbol]) -> Fallible<()> {
        let callee = window.get(0);
        match callee.view() {
            View::Closure(closure) => self.begin_code(closure.code, window, count, names),
            View::BoundMethod(method) => {
                window.set(0, method.receiver);
                self.begin_code(method.code, window, count, names)
            }
            View::Class(id) => self.begin_construction(self.world.linked.classes[id.index()], window, count, names),
            View::Builtin(_) | View::Intrinsic(_) | View::HostFunction(_) if !names.is_empty() => {
                Err(error!(Type, "{} takes no named arguments", self.world.describe(callee)))
            }
            View::Builtin(builtin) => self.finish_in_rust(window, count, |vm, values| vm.call_builtin(builtin, values)),
            View::Intrinsic(it) => self.finish_in_rust(window, count, |vm, values| vm.call_intrinsic(it, values)),
            View::HostFunction(index) => {
                let function = self.host_functions[index as usize].clone();
                self.finish_in_rust(window, count, |vm, values| function(vm, values))
            }
            View::Definition(id) => {
                let name = self.world.program().name(self.world.program().definitions[id.index()].name);
                Err(error!(Type, "`{name}` is a constraint, which is stated and not called")
                    .with_help(format!("write `always {name}(...)` or `once {name}(...)`")))
            }
            _ => Err(error!(Type, "cannot call {}", self.world.a_type(callee))),
        }
    }

    #[inline]
    fn begin_code(&mut self, code: &'static Code, window: Registers, count: usize, names: &[Symbol]) -> Fallible<()> {
        if count != code.arity || !names.is_empty() {
            let ordered = self.world.order_arguments(code, window.arguments(count), names)?;
            ordered.into_iter().zip(1..=u16::MAX).for_each(|(value, register)| window.set(register, value));
        }
        self.stack.push(code, window)
    }

    pub(super) fn begin_invoke(
        &mut self,
        window: Registers,
        count: usize,
        name: Symbol,
        method: Option<Method>,
    ) -> Fallible<()> {
        let receiver = window.get(0);
        match receiver.view() {
            View::Instance(instance) => match instance.class().member(name) {
                Some(Member::Method(code)) => self.begin_code(code, window, count, &[]),
                Some(Member::Field(slot)) => {
                    window.set(0, self.world.read(instance.place(slot)));
                    self.begin_call(window, count, &[])
                }
                None => Err(self.world.no_such_member(receiver, name, "method")),
            },
            View::Handle(_) => {
                self.finish_in_rust(window, count, |vm, values| vm.handle_invoke(receiver, name, values))
            }
            _ => match method.filter(|method| method.applies_to(receiver)) {
                Some(method) => {
                    self.finish_in_rust(window, count, |vm, values| vm.call_method(method, receiver, values))
                }
                None => Err(self.world.no_such_member(receiver, name, "method")),
            },
        }
    }
}
