//! Functions and constants that the host gives to scripts.

use std::cell::RefCell;
use std::ops::RangeInclusive;
use std::rc::Rc;

use super::Data;
use super::data::copy;
use crate::error::{Error, Fallible};
use crate::machine::Vm;
use crate::memory::Value;
use crate::world::check_count;

/// Whether a constraint may call a host function.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effects {
    /// Its result depends on its arguments alone, and it changes nothing.
    Pure,
    /// It reads or changes something else, so a constraint that calls it raises `purity`.
    Impure,
}

impl Vm {
    /// Gives every source compiled from now on a function that takes a number of arguments within `arity`. It gets
    /// copies of them. A script may declare its own name over it, as over a built-in.
    ///
    /// If it panics, the statement under way is undone, and the panic then goes on from the host's own call.
    pub fn register(
        &mut self,
        name: &str,
        arity: RangeInclusive<usize>,
        effects: Effects,
        body: impl FnMut(&[Data]) -> Result<Data, Box<Error>> + 'static,
    ) {
        self.set_host_name(name, Value::host_function(self.host_functions.len() as u32));
        self.world.host_names.push(name.into());
        let (name, arity, body) = (name.to_owned(), arity.into_inner(), RefCell::new(body));
        self.host_functions.push(Rc::new(move |vm, arguments| {
            check_count(&name, arity, arguments.len())?;
            if effects == Effects::Impure && vm.world.is_pure() {
                vm.world.forbid_if_pure(&format!("call `{name}`"))?;
            }
            let arguments = arguments.iter().map(|&value| copy(&mut vm.world, value)).collect::<Fallible<Vec<_>>>()?;
            let result = vm.world.shielded(|| body.borrow_mut()(&arguments))??;
            vm.to_value(&result)
        }));
    }

    /// Has what a registered function gives count as data, so that a solve which changes it draws a warning.
    #[doc(hidden)]
    pub fn mark_as_loader(&mut self, name: &str) {
        let Some(index) = self.world.host_names.iter().rposition(|known| known == name) else { return };
        let load = self.host_functions[index].clone();
        self.host_functions[index] =
            Rc::new(move |vm, arguments| load(vm, arguments).inspect(|&value| vm.note_loaded(value)));
    }

    /// As [`Vm::register`], for a constant.
    pub fn register_constant(&mut self, name: &str, value: &Data) -> Result<(), Box<Error>> {
        let value = self.enter(|vm| vm.to_value(value))?;
        self.set_host_name(name, value);
        Ok(())
    }

    fn set_host_name(&mut self, name: &str, value: Value) {
        let id = self.world.compiler.declare_host(name);
        self.world.linked.catch_up(self.world.compiler.program(), &mut self.world.heap);
        self.world.linked.globals[id.index()].set_slot(0, value);
    }
}
