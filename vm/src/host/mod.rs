//! What a Rust program does with a [`Vm`]: runs source, reads variables and calls functions.

mod data;
mod functions;
mod snapshot;
mod view;

use std::io::Write;
use std::time::Duration;

use holdfast_compiler::bytecode::{FunctionId, GlobalKind, Program, Source, Span};
use holdfast_compiler::{Loader, Mode};

pub use data::Data;
pub use functions::Effects;
pub(crate) use functions::HostFunction;
pub use snapshot::{Change, Snapshot};
pub use view::{Part, ValueRef};

use crate::error::{Error, Fallible, error};
use crate::memory::{Container, Value};
use crate::{Interrupter, Vm};

/// How a [`Vm`] runs.
#[derive(Clone, Debug)]
pub struct Options {
    /// Whether hot plans are compiled. It never changes a result.
    pub compile_plans: bool,
    /// How long each call from the host may take.
    pub timeout: Option<Duration>,
    /// How many bytes a script's values and constraints may take.
    pub max_memory: Option<usize>,
    /// Collects after every allocation, which is slow and shows up faults in the VM itself.
    pub collect_always: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self { compile_plans: true, timeout: None, max_memory: None, collect_always: false }
    }
}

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

    /// Changes [`Options::timeout`] for later calls.
    pub fn set_timeout(&mut self, timeout: Option<Duration>) {
        self.options.timeout = timeout;
    }

    pub fn interrupter(&self) -> Interrupter {
        Interrupter(self.signals.clone())
    }

    /// All that has been compiled.
    #[inline]
    pub fn program(&self) -> &Program {
        self.compiler.program()
    }

    /// Every source that it has been given, under the index that a [`Span`] has as its file.
    pub fn sources(&self) -> &[Source] {
        &self.program().sources
    }

    /// Compiles a source without running it, and gives the function that is its top level.
    pub fn compile(&mut self, source: Source, mode: Mode, loader: &mut Loader) -> Result<FunctionId, Box<Error>> {
        let known = self.sources().len();
        let entry = self.compiler.compile(source, mode, loader).map_err(Error::from_diagnostics)?;
        if self.sources()[known..].iter().any(|source| source.text.contains("explain")) {
            self.expect_explanations();
        }
        self.linked.catch_up(self.compiler.program(), &mut self.heap);
        Ok(entry)
    }

    /// Compiles and runs a source, which sees the top-level names of those before it. In [`Mode::Repl`] it gives the
    /// text of a final expression, unless that is nil.
    pub fn run(&mut self, source: Source, mode: Mode, loader: &mut Loader) -> Result<Option<String>, Box<Error>> {
        self.run_then(source, mode, loader, |vm, value| (!value.is_nil()).then(|| vm.quote(value)).transpose())
    }

    /// Runs a source in [`Mode::Repl`], and gives a copy of the value of its final expression.
    pub fn evaluate(&mut self, source: Source, loader: &mut Loader) -> Result<Data, Box<Error>> {
        self.run_then(source, Mode::Repl, loader, |vm, value| vm.to_data(value))
    }

    fn run_then<T>(
        &mut self,
        source: Source,
        mode: Mode,
        loader: &mut Loader,
        finish: impl FnOnce(&mut Self, Value) -> Fallible<T>,
    ) -> Fallible<T> {
        let older = self.linked.globals.len();
        let entry = self.compile(source, mode, loader)?;
        let started = self.heap.tick();
        let result = self.enter(|vm| {
            let value = vm.call_code(vm.linked.codes[entry.index()], Value::NIL, &[])?;
            finish(vm, value)
        });
        // A declaration that never ran must not hide an older variable, nor stand in the way of a second try.
        if result.is_err() {
            self.compiler.withdraw_variables(|id| {
                let global = self.linked.globals[id.index()];
                id.index() < older || global.age() > started || global.hook() != 0
            });
        }
        result
    }

    /// The top-level variables, imported ones included, oldest first.
    pub fn variables(&self) -> Vec<Variable> {
        let names = self.compiler.top_level_names().into_iter();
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
        self.compiler.top_level_names().into_iter().map(|(name, _)| name).collect()
    }

    /// A copy of the value of a top-level name.
    pub fn global(&mut self, name: &str) -> Result<Data, Box<Error>> {
        self.enter(|vm| vm.to_data(vm.global_box(name)?.place(0).get()))
    }

    /// Calls the function or class that has this top-level name.
    pub fn call(&mut self, name: &str, arguments: &[Data]) -> Result<Data, Box<Error>> {
        self.enter(|vm| {
            vm.rooted(&[], |vm| {
                let callee = vm.global_box(name)?;
                let arguments = vm.build_all(arguments, 0)?;
                let result = vm.call_value(callee.place(0).get(), &arguments)?;
                vm.to_data(result)
            })
        })
    }

    /// The box that holds a top-level name's value.
    pub(crate) fn global_box(&self, name: &str) -> Fallible<Container> {
        match self.compiler.global(name) {
            Some(id) => Ok(self.linked.globals[id.index()]),
            None => Err(error!(Type, "the script has no `{name}`").suggesting(name, self.names())),
        }
    }
}
