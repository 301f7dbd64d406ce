//! Functions and constants that the host gives to scripts.

use std::ops::RangeInclusive;

use super::Data;
use crate::Vm;
use crate::builtins::check_count;
use crate::error::{Error, Fallible};
use crate::memory::Value;

/// Whether a constraint may call a host function.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effects {
    /// Its result depends on its arguments alone, and it changes nothing.
    Pure,
    /// It reads or changes something else, so a constraint that calls it raises `purity`.
    Impure,
}

type Body = dyn FnMut(&[Data]) -> Fallible<Data>;

pub(crate) struct HostFunction {
    pub name: String,
    arity: (usize, usize),
    effects: Effects,
    body: Box<Body>,
}

impl Vm {
    /// Gives every source compiled from now on a function that takes a number of arguments within `arity`. It gets
    /// copies of them. A script may declare its own name over it, as over a built-in.
    pub fn register(
        &mut self,
        name: &str,
        arity: RangeInclusive<usize>,
        effects: Effects,
        body: impl FnMut(&[Data]) -> Result<Data, Box<Error>> + 'static,
    ) {
        self.set_host_name(name, Value::host_function(self.host_functions.len() as u32));
        let function = HostFunction { name: name.into(), arity: arity.into_inner(), effects, body: Box::new(body) };
        self.host_functions.push(function);
    }

    /// As [`Vm::register`], for a constant.
    pub fn register_constant(&mut self, name: &str, value: &Data) -> Result<(), Box<Error>> {
        let value = self.enter(|vm| vm.to_value(value))?;
        self.set_host_name(name, value);
        Ok(())
    }

    fn set_host_name(&mut self, name: &str, value: Value) {
        let id = self.compiler.declare_host(name);
        self.linked.catch_up(self.compiler.program(), &mut self.heap);
        self.linked.globals[id.index()].set_slot(0, value);
    }

    pub(crate) fn call_host(&mut self, index: u32, arguments: &[Value]) -> Fallible<Value> {
        let function = &self.host_functions[index as usize];
        check_count(&function.name, function.arity, arguments.len())?;
        if function.effects == Effects::Impure && self.is_pure() {
            self.forbid_if_pure(&format!("call `{}`", function.name))?;
        }
        let arguments = arguments.iter().map(|&value| self.to_data(value)).collect::<Fallible<Vec<_>>>()?;
        let result = (self.host_functions[index as usize].body)(&arguments)?;
        self.to_value(&result)
    }
}
