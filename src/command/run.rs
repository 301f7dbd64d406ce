//! `holdfast run`.

use std::io::{self, BufWriter, IsTerminal};
use std::path::Path;

use clap::CommandFactory;
use holdfast_compiler::limits::MAX_SOURCE_BYTES;
use holdfast_vm::{Mode, Source};

use super::arguments::{CommandLine, Program, Run};
use super::failure::{Failure, Outcome, say};
use crate::Script;
use crate::files::text;

pub fn run(arguments: &Run) -> Outcome {
    let (mut script, source) = prepare(&arguments.program, false)?;
    let outcome = script.run_source(source, Mode::Script).map(drop).map_err(Failure::from);
    let status = outcome.map_err(|failure| Failure::Reported(failure.report()));
    if arguments.stats {
        say(script.vm.stats().into_iter().collect::<serde_json::Value>());
    }
    // The process is about to end, which frees a large heap faster than dropping it would.
    std::mem::forget(script);
    status
}

/// A script ready to run its source. If the command has output of its own, the script prints to standard error.
pub fn prepare(program: &Program, has_own_output: bool) -> Outcome<(Script, Source)> {
    let mut script = Script::new(program.options());
    if has_own_output {
        script.set_output(io::LineWriter::new(io::stderr()));
    } else if !io::stdout().is_terminal() {
        script.set_output(BufWriter::new(io::stdout()));
    }
    let source = read_script(&script, program.path())?;
    Ok((script, source))
}

pub fn read_script(script: &Script, path: &Path) -> Outcome<Source> {
    if path == "-" {
        let text = text::decode(io::stdin(), MAX_SOURCE_BYTES)
            .map_err(|cause| Failure::usage(format!("cannot read standard input: {}", text::reason(&cause))))?;
        return Ok(Source { name: "<stdin>".into(), text: text.into() });
    }
    script.read_source(path).map_err(|mut error| {
        error.0.help = other_reading(path);
        Failure::Usage(error)
    })
}

/// What may have been meant by a path that cannot be read.
fn other_reading(path: &Path) -> Option<String> {
    let with_extension = path.with_extension("hf");
    if with_extension != path && with_extension.is_file() {
        return Some(format!("did you mean {}?", with_extension.display()));
    }
    let command = CommandLine::command();
    let name = closest(path.to_str()?, command.get_subcommands().map(clap::Command::get_name))?;
    Some(format!("did you mean `holdfast {name}`?"))
}

/// The name that `wrong` is most likely a misspelling of.
pub fn closest<'a>(wrong: &str, names: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let distances = names.map(|name| (strsim::osa_distance(&wrong.to_lowercase(), &name.to_lowercase()), name));
    distances.filter(|&(distance, _)| distance <= wrong.chars().count() / 3).min().map(|(_, name)| name)
}
