//! Tests of the `holdfast` command, run as a user runs it.

mod batch;
mod errors;
mod functions;
#[cfg(unix)]
mod interrupting;
mod limits;
#[cfg(unix)]
mod manual;
mod modelling;
mod pictures;
mod plots;
mod questions;
mod repl;
mod reports;
mod running;
mod tables;
#[cfg(unix)]
mod terminal;
mod ways_out;
#[cfg(feature = "workbooks")]
mod workbooks;
#[cfg(unix)]
mod writing;

use std::fs;
use std::io::Write;
use std::process::{Command, Output, Stdio};

use tempfile::TempDir;

/// A folder in which to run the command.
struct Desk(TempDir);

impl Desk {
    fn with(files: &[(&str, &str)]) -> Self {
        let desk = Self(TempDir::new().unwrap());
        files.iter().for_each(|(name, text)| desk.put(name, text));
        desk
    }

    fn put(&self, name: &str, bytes: impl AsRef<[u8]>) {
        let path = self.0.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }

    /// The command with these arguments, which are split at spaces.
    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_holdfast"));
        command.args(arguments.split_whitespace()).current_dir(self.0.path());
        command.env_remove("NO_COLOR").env_remove("CLICOLOR_FORCE");
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    fn feed(&self, arguments: &str, input: &(impl AsRef<[u8]> + ?Sized)) -> Ran {
        let input = input.as_ref();
        let mut child = self.command(arguments).spawn().unwrap();
        let mut stdin = child.stdin.take().unwrap();
        std::thread::scope(|scope| {
            // The command may end without reading it all.
            scope.spawn(move || stdin.write_all(input));
            Ran::new(arguments, child.wait_with_output().unwrap())
        })
    }

    fn run(&self, arguments: &str) -> Ran {
        self.feed(arguments, "")
    }

    /// What each of these command lines does, for a snapshot.
    fn transcript(&self, lines: &[&str]) -> String {
        lines.iter().map(|line| format!("{}\n", self.run(line))).collect()
    }
}

struct Ran {
    arguments: String,
    status: i32,
    stdout: String,
    stderr: String,
}

impl Ran {
    fn new(arguments: &str, Output { status, stdout, stderr }: Output) -> Self {
        let [stdout, stderr] = [stdout, stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Self { arguments: arguments.into(), status: status.code().expect("it was killed by a signal"), stdout, stderr }
    }

    /// What it printed, if it succeeded.
    #[track_caller]
    fn output(self) -> String {
        assert_eq!(self.status, 0, "{self}");
        self.stdout
    }

    #[track_caller]
    fn fails(self, status: i32, saying: &str) {
        assert!(self.status == status && self.stderr.contains(saying), "expected {status} and {saying:?}:\n{self}");
    }
}

impl std::fmt::Display for Ran {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "$ holdfast {}\n{}", self.arguments, self.stdout)?;
        if !self.stderr.is_empty() {
            writeln!(f, "----- standard error")?;
            self.stderr.lines().try_for_each(|line| writeln!(f, "{}", line.trim_end()))?;
        }
        writeln!(f, "----- exit status {}", self.status)
    }
}

/// Runs a script on its own.
fn script(text: &str) -> Ran {
    Desk::with(&[("main.hf", text)]).run("main.hf")
}
