//! What a Rust program does with a [`Vm`]: runs source, reads variables and calls functions.

mod data;
mod functions;
mod paths;
mod places;
mod sampling;
mod snapshot;
mod view;

use std::io::Write;
use std::time::Duration;

use holdfast_compiler::bytecode::{FunctionId, GlobalKind, Program, Source, Span};
use holdfast_compiler::{Loader, Mode};

pub use data::Data;
pub use functions::Effects;
pub use places::Row;
pub use sampling::Samples;
pub use snapshot::{Change, Snapshot};
pub use view::{Part, ValueRef};

use crate::error::{Error, Fallible, error};
use crate::machine::Vm;
use crate::memory::{Container, Value};
use crate::world::{Interrupter, Warning};

/// A `var` or `let` at the top level.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Variable {
    pub name: String,
    pub is_var: bool,
    /// The name in its declaration.
    pub span: Span,
}

impl Vm {
    /// Where `print` writes from now on. It is flushed before each call from the host returns.
    pub fn set_output(&mut self, output: impl Write + 'static) {
        self.output = Box::new(output);
    }

    /// Changes [`Options::timeout`](crate::Options::timeout) for later calls.
    pub fn set_timeout(&mut self, timeout: Option<Duration>) {
        self.world.options.timeout = timeout;
    }

    pub fn interrupter(&self) -> Interrupter {
        self.world.interrupter()
    }

    /// Sets what [`Interrupter::nudge`] calls. If it returns true, the script is interrupted.
    #[doc(hidden)]
    pub fn on_nudge(&mut self, should_stop: impl FnMut() -> bool + 'static) {
        self.world.on_nudge(Box::new(should_stop));
    }

    /// Has a long solve report now and then how many steps it has taken. The count rises until the statement ends.
    pub fn on_progress(&mut self, report: impl FnMut(u64) + 'static) {
        self.constraints_mut().on_progress(Box::new(report));
    }

    /// The warnings since the last call, oldest first. Each kind is given once for each line of source.
    pub fn take_warnings(&mut self) -> Vec<Warning> {
        self.world.take_warnings()
    }

    /// From now on, hands over each warning as it arises, with the sources that its spans refer to.
    #[doc(hidden)]
    pub fn on_warning(&mut self, listener: impl FnMut(&[Source], Warning) + 'static) {
        self.world.on_warning(Box::new(listener));
    }

    /// Has [`Vm::explain`] cite the assignments to the fields of constrained classes, as it does any other. It is so
    /// anyway once a source mentions `explain`.
    pub fn expect_explanations(&mut self) {
        self.constraints_mut().expect_explanations();
    }

    /// From now on, keeps the text of each plan that is compiled.
    pub fn record_plans(&mut self) {
        self.constraints_mut().record_plans();
    }

    pub fn recorded_plans(&self) -> &[String] {
        self.constraints().recorded_plans()
    }

    /// The solver's counters by name, after a full collection.
    pub fn stats(&mut self) -> Vec<(&'static str, u64)> {
        self.collect();
        self.constraints().stats()
    }

    /// All that has been compiled.
    #[inline]
    pub fn program(&self) -> &Program {
        self.world.compiler.program()
    }

    /// Every source that it has been given, under the index that a [`Span`] has as its file.
    pub fn sources(&self) -> &[Source] {
        &self.program().sources
    }

    /// Compiles a source without running it, and gives the function that is its top level.
    pub fn compile(&mut self, source: Source, mode: Mode, loader: &mut Loader) -> Result<FunctionId, Box<Error>> {
        let known = self.sources().len();
        let entry = self.world.compiler.compile(source, mode, loader).map_err(Error::from_diagnostics)?;
        for found in self.world.compiler.warnings().to_vec() {
            let labels = found.labels.into_iter().map(|label| (label.span, label.message)).collect();
            self.world.warn(Warning {
                labels,
                ..Warning::new("no effect", found.message, found.span, found.help.unwrap_or_default())
            });
        }
        if self.sources()[known..].iter().any(|source| source.text.contains("explain")) {
            self.expect_explanations();
        }
        self.world.linked.catch_up(self.world.compiler.program(), &mut self.world.heap);
        Ok(entry)
    }

    /// Compiles and runs a source, which sees the top-level names of those before it. In [`Mode::Repl`] it gives the
    /// text of a final expression, unless that is nil.
    pub fn run(&mut self, source: Source, mode: Mode, loader: &mut Loader) -> Result<Option<String>, Box<Error>> {
        self.run_then(source, mode, loader, |vm, value| (!value.is_nil()).then(|| vm.world.quote(value)).transpose())
    }

    /// Runs a source in [`Mode::Repl`], and gives a copy of the value of its final expression.
    pub fn evaluate(&mut self, source: Source, loader: &mut Loader) -> Result<Data, Box<Error>> {
        self.run_then(source, Mode::Repl, loader, |vm, value| data::copy(&mut vm.world, value))
    }

    fn run_then<T>(
        &mut self,
        source: Source,
        mode: Mode,
        loader: &mut Loader,
        finish: impl FnOnce(&mut Self, Value) -> Fallible<T>,
    ) -> Fallible<T> {
        let older = self.world.linked.globals.len();
        let entry = self.compile(source, mode, loader)?;
        let started = self.world.heap.tick();
        let result = self.enter(|vm| {
            let value = vm.call_code(vm.world.linked.codes[entry.index()], Value::NIL, &[])?;
            let result = finish(vm, value)?;
            if mode == Mode::Script {
                vm.lend(|constraints, machine| constraints.review(machine))?;
            }
            Ok(result)
        });
        // A declaration that never ran must not hide an older variable, nor stand in the way of a second try.
        if result.is_err() {
            self.world.compiler.withdraw_variables(|id| {
                let global = self.world.linked.globals[id.index()];
                id.index() < older || global.age() > started || global.hook() != 0
            });
        }
        result
    }

    /// The top-level variables, imported ones included, oldest first.
    pub fn variables(&self) -> Vec<Variable> {
        let names = self.world.compiler.top_level_names().into_iter();
        let variables = names.filter_map(|(name, id)| {
            let global = &self.program().globals[id.index()];
            let is_var = global.kind == GlobalKind::Var;
            (is_var || global.kind == GlobalKind::Let).then(|| Variable {
                name: name.into(),
                is_var,
                span: global.span,
            })
        });
        variables.collect()
    }

    /// Every top-level name, oldest first: variables, functions, classes and constraint definitions.
    pub fn names(&self) -> Vec<&str> {
        self.world.compiler.top_level_names().into_iter().map(|(name, _)| name).collect()
    }

    /// A copy of the value of a top-level name.
    pub fn global(&mut self, name: &str) -> Result<Data, Box<Error>> {
        let value = self.global_box(name)?.place(0).get();
        self.enter(|vm| data::copy(&mut vm.world, value))
    }

    /// Calls the function or class that has this top-level name.
    pub fn call(&mut self, name: &str, arguments: &[Data]) -> Result<Data, Box<Error>> {
        self.enter(|vm| {
            vm.rooted(&[], |vm| {
                let callee = vm.global_box(name)?;
                let arguments = vm.build_all(arguments, 0)?;
                let result = vm.call_value(callee.place(0).get(), &arguments)?;
                data::copy(&mut vm.world, result)
            })
        })
    }

    /// The box that holds a top-level name's value.
    pub(crate) fn global_box(&self, name: &str) -> Fallible<Container> {
        match self.world.compiler.global(name) {
            Some(id) => Ok(self.world.linked.globals[id.index()]),
            None => Err(error!(Type, "the script has no `{name}`").suggesting(name, self.names())),
        }
    }
}
