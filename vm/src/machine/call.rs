//! Calls of every kind of value, from script code and from Rust.

use holdfast_compiler::bytecode::Symbol;
use smallvec::SmallVec;

use super::stack::Registers;
use super::{Code, Member};
use crate::Vm;
use crate::builtins::Method;
use crate::error::{Error, Fallible, counted, error};
use crate::memory::{Value, View};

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
        let method = Method::from_name(self.program().name(name));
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
        self.check_native_stack()?;
        self.poll()?;
        let depth = self.stack.depth();
        let window = self.stack.push_halt(self.linked.halt, first, arguments)?;
        let result = self.keeping_earlier_reads(|vm| begin(vm, window).and_then(|()| vm.run_to_halt()));
        self.stack.unwind_to(depth);
        result.map(|()| window.get(0))
    }

    fn run_to_halt(&mut self) -> Fallible<()> {
        let floor = self.blocks.len();
        loop {
            match if self.is_pure() { self.interpret::<true>() } else { self.interpret::<false>() } {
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
            View::Class(id) => self.begin_construction(self.linked.classes[id.index()], window, count, names),
            View::Builtin(_) | View::HostFunction(_) if !names.is_empty() => {
                Err(error!(Type, "{} takes no named arguments", self.describe(callee)))
            }
            View::Builtin(builtin) => self.finish_in_rust(window, count, |vm, values| vm.call_builtin(builtin, values)),
            View::HostFunction(index) => self.finish_in_rust(window, count, |vm, values| vm.call_host(index, values)),
            View::Definition(id) => {
                let name = self.program().name(self.program().definitions[id.index()].name);
                Err(error!(Type, "`{name}` is a constraint, which is stated and not called")
                    .with_help(format!("write `always {name}(...)` or `once {name}(...)`")))
            }
            _ => Err(error!(Type, "cannot call {}", self.a_type(callee))),
        }
    }

    #[inline]
    fn begin_code(&mut self, code: &'static Code, window: Registers, count: usize, names: &[Symbol]) -> Fallible<()> {
        if count != code.arity || !names.is_empty() {
            let ordered = self.order_arguments(code, window.arguments(count), names)?;
            ordered.into_iter().zip(1..=u16::MAX).for_each(|(value, register)| window.set(register, value));
        }
        self.stack.push(code, window)
    }

    /// Puts arguments in the order of a function's parameters, where the last of them have these names.
    pub(crate) fn order_arguments(&self, code: &Code, values: &[Value], names: &[Symbol]) -> Fallible<Vec<Value>> {
        let positions = self.argument_positions(code, values.len(), names)?;
        let mut ordered = vec![Value::NIL; values.len()];
        positions.iter().zip(values).for_each(|(&position, &value)| ordered[position as usize] = value);
        Ok(ordered)
    }

    /// Which parameter each of `count` arguments is for. Fails unless each parameter gets exactly one.
    pub(crate) fn argument_positions(&self, code: &Code, count: usize, names: &[Symbol]) -> Fallible<Vec<u32>> {
        let function = &code.function;
        let title = || if function.name.is_empty() { "this function".into() } else { format!("`{}`", function.name) };
        let positions = self.match_names(&function.parameters, count, names, "parameter", title)?;
        if count != code.arity {
            let parameters: Vec<_> = function.parameters.iter().map(|&name| self.program().name(name)).collect();
            let error = wrong_count(&title(), code.arity, code.arity, count);
            return Err(match parameters.as_slice() {
                [] => error,
                _ => error.with_help(format!("it takes `{}`", parameters.join("`, `"))),
            });
        }
        Ok(positions)
    }

    /// The index in `known` that each argument fills, by position and then by name.
    pub(crate) fn match_names(
        &self,
        known: &[Symbol],
        count: usize,
        names: &[Symbol],
        noun: &str,
        title: impl Fn() -> String,
    ) -> Fallible<Vec<u32>> {
        let program = self.program();
        let mut positions: Vec<u32> = (0..(count - names.len()) as u32).collect();
        for &name in names {
            let text = program.name(name);
            let Some(position) = known.iter().position(|&candidate| candidate == name) else {
                let known = known.iter().map(|&name| program.name(name));
                return Err(error!(Type, "{} has no {noun} `{text}`", title()).suggesting(text, known));
            };
            if positions.contains(&(position as u32)) {
                return Err(error!(Type, "{} is given `{text}` twice", title()));
            }
            positions.push(position as u32);
        }
        Ok(positions)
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
                    window.set(0, self.read(instance.place(slot)));
                    self.begin_call(window, count, &[])
                }
                None => Err(self.no_such_member(receiver, name, "method")),
            },
            View::Handle(_) => {
                self.finish_in_rust(window, count, |vm, values| vm.handle_invoke(receiver, name, values))
            }
            _ => match method.filter(|method| method.applies_to(receiver)) {
                Some(method) => {
                    self.finish_in_rust(window, count, |vm, values| vm.call_method(method, receiver, values))
                }
                None => Err(self.no_such_member(receiver, name, "method")),
            },
        }
    }
}

#[cold]
pub(crate) fn wrong_count(title: &str, least: usize, most: usize, given: usize) -> Box<Error> {
    let takes = match (least, most) {
        (0, 0) => "no arguments".to_owned(),
        _ if least == most => counted(most, "argument"),
        (0, _) => format!("at most {}", counted(most, "argument")),
        (_, usize::MAX) => format!("at least {}", counted(least, "argument")),
        _ => format!("{least} or {most} arguments"),
    };
    error!(Type, "{title} takes {takes}, but was given {given}")
}
