//! `holdfast run`, and the subcommands that run a script in order to look at what it leaves.

use std::io;
use std::path::Path;

use clap::CommandFactory;
use holdfast_compiler::limits::MAX_SOURCE_BYTES;
use holdfast_vm::{Mode, Source};

use super::arguments::{Assignments, CommandLine, Program, Questions, RunArguments};
use super::failure::{Failure, Outcome, say};
use super::progress::{self, Clearing};
use super::{batch, graph, print, questions, stopping, warnings, watchdog};
use crate::Script;
use crate::files::text;

pub fn run(arguments: &RunArguments) -> Outcome {
    let RunArguments { program, questions, stats, svg } = arguments;
    let prints_svg = svg.as_ref().is_some_and(|out| out == "-");
    if prints_svg && (questions.json || !questions.explain.is_empty()) {
        return Err(Failure::usage(
            "the picture and the answers cannot both go to standard output; give `--svg` a file",
        ));
    }
    if svg.is_some() && *svg == questions.output {
        return Err(Failure::usage("the picture and the table cannot go to the same place; give `--svg` another file"));
    }
    let (mut script, source) = prepare(program, prints_svg || questions.json || questions.is_a_batch())?;
    if !questions.explain.is_empty() {
        script.vm.expect_explanations();
    }
    let outcome = run_and_ask(&mut script, source, arguments);
    warnings::show_new(&mut script);
    let status = outcome.map_err(|failure| Failure::Reported(failure.report()));
    if *stats {
        say(script.stats().into_iter().collect::<serde_json::Value>());
    }
    // The process is about to end, which frees a large heap faster than dropping it would.
    std::mem::forget(script);
    status
}

fn run_and_ask(
    script: &mut Script,
    source: Source,
    RunArguments { program, questions, svg, .. }: &RunArguments,
) -> Outcome {
    if !questions.is_a_batch() {
        run_top_level(script, source)?;
        questions::ask(script, questions)?;
        let Some(out) = svg else { return Ok(()) };
        let document = script.draw()?;
        return super::svg::write(script, &document, out);
    }
    if questions.batch.as_ref().is_some_and(|rows| rows == "-") && program.path() == "-" {
        return Err(Failure::usage("the script and the rows cannot both come from standard input"));
    }
    let rows = batch::Input::open(questions)?;
    run_top_level(script, source.clone())?;
    batch::run(script, rows, questions, svg.as_deref(), &|| {
        let mut script = Script::for_replay(program.options());
        stopping::on_ctrl_c(script.interrupter());
        script.run_source(source.clone(), Mode::Script)?;
        let step = questions::assign(&mut script, questions)?;
        script.end_replay(standard_error());
        Ok((script, step))
    })
}

pub fn run_top_level(script: &mut Script, source: Source) -> Outcome {
    let outcome = script.run_source(source, Mode::Script);
    warnings::show_new(script);
    Ok(outcome.map(drop)?)
}

pub fn print_inspection(program: &Program, assignments: Assignments, as_json: bool) -> Outcome {
    let (mut script, source) = prepare(program, true)?;
    run_top_level(&mut script, source)?;
    questions::assign(&mut script, &Questions { assignments, ..Questions::default() })?;
    let inspection = script.inspect()?;
    print(&if as_json { inspection.to_json() } else { inspection.to_string() })
}

pub fn print_graph(program: &Program) -> Outcome {
    let (mut script, source) = prepare(program, true)?;
    run_top_level(&mut script, source)?;
    print(&graph::dot(&script.with_vm(|vm| vm.graph())?))
}

pub fn print_plans(program: &Program) -> Outcome {
    let (mut script, source) = prepare(program, true)?;
    script.vm.record_plans();
    let outcome = run_top_level(&mut script, source);
    match script.vm.recorded_plans() {
        [] => say("no plan was compiled: that happens once the same assignment has run about a dozen times"),
        plans => print(&plans.join("\n"))?,
    }
    outcome
}

/// A script ready to run its source. If the command has output of its own, the script prints to standard error.
pub fn prepare(program: &Program, has_own_output: bool) -> Outcome<(Script, Source)> {
    let mut script = Script::new(program.options());
    if has_own_output {
        script.set_output(standard_error());
    } else {
        script.set_output(stopping::standard_output());
    }
    stopping::on_ctrl_c(script.interrupter());
    progress::follow_solves(&mut script);
    warnings::follow(&mut script);
    if let Some(limit) = program.settings.max_memory {
        watchdog::start(limit, script.interrupter());
    }
    let source = read_script(&script, program.path())?;
    Ok((script, source))
}

pub fn refuse_to_overwrite_source(script: &Script, out: &Path, what: &str) -> Outcome {
    let mut sources = script.vm.sources().iter().filter_map(|source| Path::new(&*source.name).canonicalize().ok());
    if out.canonicalize().is_ok_and(|real| sources.any(|source| source == real)) {
        return Err(Failure::usage(format!("the {what} would overwrite the script {}", out.display())));
    }
    Ok(())
}

fn standard_error() -> impl io::Write {
    io::LineWriter::new(Clearing(io::stderr()))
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
