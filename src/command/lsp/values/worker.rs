//! The process that evaluates one document. It writes no file, and reads only in the document's project.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use std::{process, thread};

use holdfast_vm::{Mode, Source};
use lsp_types::DiagnosticSeverity;

use super::super::problems::{Problem, Spotter, paragraphs};
use super::super::workspace::real_path;
use super::{Job, MEMORY_LIMIT, News, TIME_LIMIT};
use crate::command::failure::{Failure, Outcome};
use crate::command::watchdog;
use crate::files::text;
use crate::{Data, Effects, Error, ErrorKind, FileAccess, Options, Script};

/// The functions that do nothing here, so that a script goes on past them. Any other write is refused.
const WRITERS: [&str; 2] = ["write_text", "write_csv"];
/// How long the values wait for explanations to go with them.
const FIRST_EXPLANATIONS: Duration = Duration::from_millis(100);
const MAX_EXPLANATION_LINES: usize = 30;

pub fn work() -> Outcome {
    let mut line = String::new();
    io::stdin().read_line(&mut line)?;
    let job: Job = serde_json::from_str(&line).map_err(|_| Failure::usage("only the language server can use this"))?;
    thread::spawn(|| {
        let _ = io::copy(&mut io::stdin(), &mut io::sink());
        process::exit(1)
    });

    // A script's relative paths start from where it is run, which is most often one of these two.
    let (mut script, mut error) = run(&job, job.project.clone());
    let beside = Path::new(&job.name).parent().filter(|&folder| job.project.as_ref().is_some_and(|it| it != folder));
    if let Some(folder) = beside
        && error.as_ref().is_some_and(|error| error.kind == ErrorKind::Io)
    {
        drop(script);
        (script, error) = run(&job, Some(folder.into()));
    }

    let mut spotter = Spotter::new(job.encoding);
    let mut news = News::default();
    for warning in script.take_warnings() {
        let general = problem(&warning.as_error(), &mut spotter);
        news.problems.push(Problem { severity: DiagnosticSeverity::WARNING, kind: warning.kind.into(), ..general });
    }
    news.problems.extend(error.iter().map(|error| problem(error, &mut spotter)));
    // Values from the middle of a run that was cut short would pass for its answer.
    let variables = if error.is_some_and(|error| is_cut_short(&error)) { Vec::new() } else { script.vm.variables() };
    for name in variables.iter().map(|variable| &variable.name) {
        news.values.shown.extend(script.vm.view(name).ok().map(|part| (name.clone(), part.value().describe())));
    }
    let mut unexplained = variables.into_iter().filter(|variable| variable.is_var).map(|variable| variable.name);
    for allowance in [FIRST_EXPLANATIONS, TIME_LIMIT] {
        let started = Instant::now();
        while let Some(name) = (started.elapsed() < allowance).then(|| unexplained.next()).flatten() {
            news.values.explained.extend(script.explain(&name).ok().map(|text| (name, shortened(&text))));
        }
        writeln!(io::stdout(), "{}", serde_json::to_string(&std::mem::take(&mut news)).map_err(io::Error::from)?)?;
    }
    Ok(())
}

fn run(job: &Job, folder: Option<PathBuf>) -> (Script, Option<Error>) {
    let access = |folder: Option<PathBuf>| folder.map_or(FileAccess::None, FileAccess::Read);
    let (timeout, max_memory) = (Some(TIME_LIMIT), Some(MEMORY_LIMIT));
    let mut script = Script::new(Options { timeout, max_memory, files: access(folder), ..Options::default() });
    script.set_output(io::sink());
    for name in WRITERS {
        script.register(name, 0..=usize::MAX, Effects::Impure, |_| Ok(Data::Nil));
    }
    watchdog::start(MEMORY_LIMIT, script.interrupter());

    let project = access(job.project.clone());
    let source = |name: &str| {
        let on_disk = || text::read(Path::new(name), holdfast_compiler::limits::MAX_SOURCE_BYTES);
        let text = job.texts.get(name).cloned().map_or_else(on_disk, Ok)?;
        Ok::<_, io::Error>(Source { name: name.into(), text: text.into() })
    };
    let mut import = |importer: &str, path: &str| {
        let real = project.readable(&real_path(&Path::new(importer).with_file_name(path)));
        real.and_then(|real| source(&real.to_string_lossy())).map_err(|cause| text::reason(&cause))
    };
    let own = Source { name: job.name.as_str().into(), text: job.texts.get(&job.name).map_or("", |text| text).into() };
    let error = script.with_vm(|vm| vm.run(own, Mode::Script, &mut import)).err();
    (script, error.map(watchdog::own_up))
}

fn is_cut_short(error: &Error) -> bool {
    matches!(error.kind, ErrorKind::Timeout | ErrorKind::Memory)
}

fn problem(error: &Error, spotter: &mut Spotter) -> Problem {
    let own_label = |location| error.labels.iter().find(|(at, _)| at == location).map_or("here", |(_, label)| label);
    let first = error.location.iter().map(|location| (location, own_label(location)));
    let labels = error.labels.iter().filter(|(at, _)| Some(at) != error.location.as_ref());
    let labels = labels.map(|(location, label)| (location, label.as_str()));
    let calls = error.trace.iter().skip(1).map(|call| (&call.location, "called from here"));
    let spots = first.chain(labels).chain(calls).map(|(at, label)| spotter.spot(&at.source, at.bytes.clone(), label));
    let message = paragraphs(&error.message, &error.notes, error.help.as_deref());
    // These come of running in the editor, which has compiled the script already, so the script may well be right.
    let (severity, message) = match is_cut_short(error) || matches!(error.kind, ErrorKind::Io | ErrorKind::Compile) {
        true => (DiagnosticSeverity::INFORMATION, format!("the editor's run stopped here: {message}")),
        false => (DiagnosticSeverity::ERROR, message),
    };
    let is_shared = matches!(error.kind, ErrorKind::Conflict | ErrorKind::Unsolved);
    Problem { severity, kind: error.kind.name().into(), message, spots: spots.collect(), is_shared }
}

fn shortened(text: &str) -> String {
    let mut lines = text.lines();
    let mut kept: Vec<_> = lines.by_ref().take(MAX_EXPLANATION_LINES).collect();
    kept.extend(lines.next().map(|_| "..."));
    kept.join("\n")
}
