//! A script that grows an entry at a time, shows what each changed, and can undo one that was stopped.

use std::io;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use holdfast_compiler::bytecode::{Builtin, Query};
use holdfast_vm::{Mode, Source};

use crate::command::failure::{Failure, Outcome, say};
use crate::command::progress::{self, Clearing};
use crate::command::{changes, print, warnings};
use crate::{Change, ErrorKind, Interrupter, Options, Script, Snapshot, functions};

/// The words that are long enough to be worth completing.
const KEYWORDS: &str = "always break catch class constraint continue during else extends false import least_squares \
    maximize medium minimize once priority return stay strong throw true watch weak weight weighted_sum when while \
    worst_case";

pub struct Session {
    pub script: Script,
    options: Options,
    /// The entries that made the script what it is, each with the kind of error that ended it.
    entries: Vec<(Source, Option<ErrorKind>)>,
    /// How many entries there have been, undone ones included.
    count: usize,
    time_spent: Duration,
    values: Snapshot,
    /// Stops whichever script is running.
    interrupter: Arc<Mutex<Interrupter>>,
}

impl Session {
    pub fn new(options: Options) -> Self {
        let mut script = Script::new(options.clone());
        script.vm.expect_explanations();
        connect(&mut script);
        let interrupter = Arc::new(Mutex::new(script.interrupter()));
        let (entries, values) = Default::default();
        Self { script, options, entries, count: 0, time_spent: Duration::ZERO, values, interrupter }
    }

    pub fn catch_ctrl_c(&self) {
        let interrupter = self.interrupter.clone();
        let caught = ctrlc::set_handler(move || interrupter.lock().iter().for_each(|running| running.interrupt()));
        if let Err(cause) = caught {
            say(format!("note: Ctrl-C will end the session: {cause}"));
        }
    }

    pub fn enter(&mut self, text: &str) -> Outcome {
        self.count += 1;
        self.run(Source { name: format!("<entry {}>", self.count).into(), text: text.into() })
    }

    /// Fails only if the output is closed.
    pub fn run(&mut self, source: Source) -> Outcome {
        self.script.interrupter().reset();
        let started = Instant::now();
        let result = self.script.run_source(source.clone(), Mode::Repl);
        progress::clear();
        warnings::show_new(&mut self.script);
        let kind = result.as_ref().err().map(|error| error.kind);
        match result {
            Ok(value) => value.map_or(Ok(()), |value| print(&value))?,
            Err(error) if matches!(error.kind, ErrorKind::Output(_)) => return Err(error.into()),
            Err(error) => _ = Failure::from(error).report(),
        }
        match kind {
            Some(ErrorKind::Compile) => return Ok(()),
            Some(kind) if kind.is_stop() && self.undo() => say("the entry is undone"),
            Some(kind) if kind.is_stop() => {
                say("the entry could not be undone, so the statements that it finished stand");
                self.entries.push((source, Some(kind)));
            }
            _ => {
                self.time_spent += started.elapsed();
                self.entries.push((source, kind));
            }
        }
        let before = std::mem::replace(&mut self.values, changes::snapshot(&self.script));
        show(&before.changes(&self.values), changes::MAX_SHOWN)
    }

    /// A program has one answer, so running the earlier entries again restores all, constraints and ranks included, at
    /// no cost to the entries that end well. It is checked, because the clock or a file may have changed.
    fn undo(&mut self) -> bool {
        if self.entries.iter().any(|(_, kind)| kind.is_some_and(ErrorKind::is_stop)) {
            return false;
        }
        if self.time_spent > Duration::from_secs(1) {
            say("undoing it by running the earlier entries again; Ctrl-C gives that up");
        }
        let mut fresh = Script::for_replay(self.options.clone());
        fresh.vm.expect_explanations();
        self.direct_ctrl_c_to(&fresh);
        let mut entries = self.entries.iter();
        let is_same = entries
            .all(|(source, kind)| fresh.run_source(source.clone(), Mode::Repl).err().map(|error| error.kind) == *kind)
            && self.values.changes(&changes::snapshot(&fresh)).is_empty();
        if is_same {
            fresh.end_replay(io::stdout());
            connect(&mut fresh);
            self.script = fresh;
        }
        self.direct_ctrl_c_to(&self.script);
        is_same
    }

    fn direct_ctrl_c_to(&self, script: &Script) {
        if let Ok(mut interrupter) = self.interrupter.lock() {
            *interrupter = script.interrupter();
        }
    }

    pub fn list_variables(&self) -> Outcome {
        show(&Snapshot::default().changes(&self.values), usize::MAX)
    }

    /// The names and paths that an entry could use, sorted.
    pub fn names(&self) -> Vec<String> {
        let built_in = Builtin::ALL.iter().map(|it| it.name()).chain(Query::ALL.iter().map(|it| it.name()));
        let given = functions::standard(&self.options, &self.script.link).map(|function| function.name);
        let fixed = built_in.chain(given).chain(KEYWORDS.split(' '));
        let paths = self.values.paths().filter(|path| !path.contains('['));
        let mut names: Vec<_> = self.script.vm.names().into_iter().chain(paths).map(String::from).collect();
        names.extend(fixed.map(String::from));
        names.sort_unstable();
        names.dedup();
        names
    }
}

fn show(changes: &[Change], most: usize) -> Outcome {
    changes::lines(changes, most).iter().try_for_each(|line| print(line))
}

/// Gives a script the terminal.
fn connect(script: &mut Script) {
    script.set_output(Clearing(io::stdout()));
    progress::follow_solves(script);
}
