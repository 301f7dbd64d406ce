//! Runs a document in the background, for its values, its conflicts and its warnings.
//!
//! Each evaluation is a process of its own. It can be ended at any moment, and whatever a script does to its time or
//! memory leaves the server as it was. The job is one line of JSON on its input, and each report one on its output.

mod worker;

use std::collections::HashMap;
use std::io::{self, BufRead, BufReader, Write};
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::Duration;
use std::{env, thread};

use holdfast_vm::Source;
use lsp_types::DiagnosticSeverity;
use serde::{Deserialize, Serialize};

use super::Event;
use super::positions::Encoding;
use super::problems::Problem;
use super::workspace::Workspace;
pub use worker::work;

/// How long the typing must pause before a process is worth starting.
const PAUSE: Duration = Duration::from_millis(100);
const TIME_LIMIT: Duration = Duration::from_secs(5);
const MEMORY_LIMIT: usize = 256 << 20;
/// When a process is ended that has not kept to its limit, as one that waits on a pipe cannot.
const DEADLINE: Duration = Duration::from_secs(15);

#[derive(Serialize, Deserialize)]
pub struct Job {
    name: String,
    /// The only folder that it may read in.
    project: Option<PathBuf>,
    /// The document and those of its imports that are open, as the editor has them.
    texts: HashMap<String, String>,
    encoding: Encoding,
}

impl Job {
    /// The document is the first source.
    pub fn new(workspace: &Workspace, sources: &[Source]) -> Self {
        let open = sources.iter().filter(|source| workspace.documents.contains_key(&*source.name));
        let texts = open.map(|source| (source.name.to_string(), source.text.to_string())).collect();
        let name = sources[0].name.to_string();
        Self { project: workspace.project(&name), name, texts, encoding: workspace.encoding }
    }
}

/// By the names of top-level variables.
#[derive(Default, Serialize, Deserialize)]
pub struct Values {
    pub shown: HashMap<String, String>,
    pub explained: HashMap<String, String>,
}

/// The first report has the problems and the values. A second may bring more explanations.
#[derive(Default, Serialize, Deserialize)]
pub struct News {
    values: Values,
    problems: Vec<Problem>,
}

impl Values {
    pub fn take_in(&mut self, news: News) -> Vec<Problem> {
        self.shown.extend(news.values.shown);
        self.explained.extend(news.values.explained);
        news.problems
    }
}

/// Dropping it ends the process.
pub struct Evaluation {
    pub number: u64,
    stop: Sender<()>,
}

impl Drop for Evaluation {
    fn drop(&mut self) {
        let _ = self.stop.send(());
    }
}

impl Evaluation {
    /// Unless it is dropped, the server is woken at least once with its news.
    pub fn start(number: u64, job: Job, wake: Sender<Event>) -> Self {
        let (stop, stopped) = mpsc::channel();
        let done = stop.clone();
        thread::spawn(move || {
            if stopped.recv_timeout(PAUSE) != Err(RecvTimeoutError::Timeout) {
                return;
            }
            let tell = |news| drop(wake.send(Event::Evaluation(number, news)));
            let reason = match supervise(&job, &stopped, &done, &tell) {
                Ok(true) => return,
                Ok(false) => "the script went past its limit of time or memory".into(),
                Err(cause) => format!("the script could not be run: {cause}"),
            };
            let message = format!("values are not shown, since {reason}");
            let (severity, kind) = (DiagnosticSeverity::INFORMATION, "limit".into());
            let problems = vec![Problem { severity, kind, message, spots: Vec::new(), is_shared: false }];
            tell(News { problems, ..News::default() });
        });
        Self { number, stop }
    }
}

/// Runs the process until it is done, stopped or too late, and says whether it reported anything.
fn supervise(job: &Job, stopped: &Receiver<()>, done: &Sender<()>, tell: &(impl Fn(News) + Sync)) -> io::Result<bool> {
    let line = serde_json::to_string(job)? + "\n";
    let mut command = Command::new(env::current_exe()?);
    let mut child = command.args(["lsp", "--evaluate"]).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
    let pipes = child.stdin.take().zip(child.stdout.take());
    let (mut input, output) = pipes.expect("both pipes were asked for");
    thread::scope(|scope| {
        // The input stays open to the end: its closing tells the process that the server has gone.
        let reader = scope.spawn(|| {
            let _ = input.write_all(line.as_bytes());
            let reports = BufReader::new(output).lines().map_while(|line| serde_json::from_str(&line.ok()?).ok());
            let count = reports.map(tell).count();
            let _ = done.send(());
            count > 0
        });
        let _ = stopped.recv_timeout(DEADLINE);
        child.kill().and_then(|()| child.wait())?;
        Ok(reader.join().unwrap_or(false))
    })
}
