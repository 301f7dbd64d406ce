//! A loaded script, and what a host does with it.

use std::io::Write;
use std::ops::RangeInclusive;
use std::path::Path;
use std::time::Duration;

use holdfast_vm::{Change, Data, Effects, ErrorKind, Interrupter, Mode, Snapshot, Source, Vm};

use crate::error::{Error, Result};
use crate::files::{FileAccess, text};
use crate::functions::{self, Link};

/// What a [`Script`] may do and use. By default it has no files, and no limit on time or memory.
#[derive(Clone, Debug)]
pub struct Options {
    /// How long each call into the script may take.
    pub timeout: Option<Duration>,
    /// How many bytes its values and constraints may take.
    pub max_memory: Option<usize>,
    /// The files that it may import, read and write.
    pub files: FileAccess,
    /// What it sees as `args`.
    pub args: Vec<String>,
    /// Where the numbers of `random` start from.
    pub seed: u64,
    /// Whether hot plans are compiled. It never changes a result.
    pub compile_plans: bool,
    /// Collects after every allocation, to show up faults in Holdfast itself.
    #[doc(hidden)]
    pub collect_always: bool,
}

impl Default for Options {
    fn default() -> Self {
        let (files, args) = (FileAccess::None, Vec::new());
        Self { timeout: None, max_memory: None, files, args, seed: 0, compile_plans: true, collect_always: false }
    }
}

/// One running program, with its variables and constraints. It stays usable after any error.
pub struct Script {
    pub(crate) vm: Vm,
    pub(crate) files: FileAccess,
    pub(crate) link: Link,
}

impl Default for Script {
    fn default() -> Self {
        Self::new(Options::default())
    }
}

impl Script {
    /// A script with no source yet, which prints to standard output.
    pub fn new(options: Options) -> Self {
        let Options { timeout, max_memory, compile_plans, collect_always, .. } = options;
        let mut vm = Vm::new(holdfast_vm::Options { timeout, max_memory, compile_plans, collect_always });
        let link = Link::default();
        for function in functions::standard(&options, &link) {
            vm.register(function.name, function.arity, function.effects, function.body);
        }
        functions::LOADERS.iter().for_each(|name| vm.mark_as_loader(name));
        // This can only fail under a limit so small that whatever is run next will fail in the same way.
        let _ = vm.register_constant("args", &options.args.into());
        Self { vm, files: options.files, link }
    }

    /// Gives all source that is run from now on a function, which takes a number of arguments within `arity`. The
    /// script meets its failure as an error of kind `user`.
    ///
    /// ```
    /// # let mut script = holdfast::Script::default();
    /// script.register("shout", 1..=1, holdfast::Effects::Pure, |arguments| {
    ///     Ok(arguments[0].as_str().ok_or("`shout` needs a string")?.to_uppercase().into())
    /// });
    /// script.run("sign.hf", r#"var word = "stop"; var sign; always sign == shout(word)"#)?;
    /// script.set("word", "go")?;
    /// assert_eq!(script.get("sign")?, "GO".into());
    /// # Ok::<(), holdfast::Error>(())
    /// ```
    pub fn register(
        &mut self,
        name: &str,
        arity: RangeInclusive<usize>,
        effects: Effects,
        mut body: impl FnMut(&[Data]) -> Result<Data, String> + 'static,
    ) {
        let raise = |message| holdfast_vm::Error::new(ErrorKind::User, message);
        self.vm.register(name, arity, effects, move |arguments| body(arguments).map_err(raise));
    }

    /// Where `print` writes from now on.
    pub fn set_output(&mut self, output: impl Write + 'static) {
        self.vm.set_output(output);
    }

    /// Runs source text, which sees the top-level names of any that ran before. `name` stands for it in errors.
    pub fn run(&mut self, name: &str, text: &str) -> Result<()> {
        self.run_source(Source { name: name.into(), text: text.into() }, Mode::Script).map(drop)
    }

    /// Runs a file. That gives the script no access to other files: see [`Options::files`].
    pub fn run_file(&mut self, path: impl AsRef<Path>) -> Result<()> {
        let source = self.read_source(path.as_ref())?;
        self.run_source(source, Mode::Script).map(drop)
    }

    /// Calls the function or class that has this top-level name.
    pub fn call(&mut self, name: &str, arguments: &[Data]) -> Result<Data> {
        self.with_vm(|vm| vm.call(name, arguments))
    }

    /// The names of the top-level variables and constants, oldest first.
    pub fn variables(&self) -> Vec<String> {
        self.vm.variables().into_iter().map(|variable| variable.name).collect()
    }

    /// Notes every value that the top-level variables lead to, for [`Script::changes_since`].
    pub fn snapshot(&self) -> Snapshot {
        self.vm.snapshot(usize::MAX)
    }

    /// The places whose values differ from those in the snapshot, whatever changed them.
    ///
    /// ```
    /// # let mut script = holdfast::Script::default();
    /// script.run("sum.hf", "var xs = [1, 2]; var total; always total == sum(xs)")?;
    /// let before = script.snapshot();
    /// script.set("xs[0]", 5)?;
    /// let paths: Vec<_> = script.changes_since(&before).into_iter().map(|change| change.path).collect();
    /// assert_eq!(paths, ["xs[0]", "total"]);
    /// # Ok::<(), holdfast::Error>(())
    /// ```
    pub fn changes_since(&self, snapshot: &Snapshot) -> Vec<Change> {
        snapshot.changes(&self.snapshot())
    }

    /// A handle with which another thread can stop the script.
    pub fn interrupter(&self) -> Interrupter {
        self.vm.interrupter()
    }

    /// The solver's counters by name, as `holdfast --stats` prints them.
    pub fn stats(&mut self) -> Vec<(&'static str, u64)> {
        self.vm.stats()
    }

    pub(crate) fn read_source(&self, path: &Path) -> Result<Source> {
        self.files.source(path).map_err(|cause| {
            Error::new(ErrorKind::Io, format!("cannot read {}: {}", path.display(), text::reason(&cause)))
        })
    }

    pub(crate) fn run_source(&mut self, source: Source, mode: Mode) -> Result<Option<String>> {
        let files = self.files.clone();
        self.with_vm(|vm| vm.run(source, mode, &mut |importer, path| files.import(importer, path)))
    }

    /// Works on the machine, and gives any error its sources.
    #[inline]
    pub(crate) fn with_vm<T>(&mut self, work: impl FnOnce(&mut Vm) -> Result<T, Box<holdfast_vm::Error>>) -> Result<T> {
        work(&mut self.vm).map_err(|error| Error::locate(*error, self.vm.sources()))
    }
}
