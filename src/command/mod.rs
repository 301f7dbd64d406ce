//! The `holdfast` command: reads its arguments and hands over to a subcommand.

mod arguments;
mod batch;
mod changes;
mod failure;
mod fmt;
mod graph;
mod lsp;
mod progress;
mod questions;
mod repl;
mod replay;
mod run;
mod serve;
mod stopping;
mod svg;
mod warnings;
mod watchdog;

use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use holdfast_compiler::bytecode::disassemble;
use holdfast_vm::Mode;

use crate::{Options, Script, report};
use arguments::{Command, CommandLine, Settings};
use failure::{Failure, Outcome};

/// Runs the command with the process's arguments.
pub fn main() -> ExitCode {
    if std::env::args_os().len() == 1 && io::stdin().is_terminal() {
        return failure::exit_code(repl::start(None, &Settings::default()));
    }
    let CommandLine { command, run } = CommandLine::parse();
    let command = command.unwrap_or(Command::Run(run.into()));
    warnings::set_strictness(command.strictness());
    failure::exit_code(match command {
        Command::Run(arguments) => run::run(&arguments),
        Command::Serve { program, port } => serve::serve(&program, port.unwrap_or(0)),
        Command::Check { files, .. } => check(&files),
        Command::Fmt { paths, check } => fmt::format_all(&paths, check),
        Command::Lsp { evaluate: false, .. } => lsp::serve(),
        Command::Lsp { evaluate: true, .. } => lsp::evaluate(),
        Command::Repl { file, settings } => repl::start(file.as_deref(), &settings),
        Command::Inspect { program, assignments, json } => run::print_inspection(&program, assignments, json),
        Command::Graph { program } => run::print_graph(&program),
        Command::Disasm { program, plans: true } => run::print_plans(&program),
        Command::Disasm { program, plans: false } => {
            compile(program.path(), program.options()).and_then(|script| print(&disassemble(script.vm.program())))
        }
        Command::Completions { shell } => {
            let mut text = Vec::new();
            clap_complete::generate(shell, &mut CommandLine::command(), "holdfast", &mut text);
            print(&String::from_utf8_lossy(&text))
        }
    })
}

/// Writes to standard output, and ends the last line.
fn print(text: &str) -> Outcome {
    progress::clear();
    Ok(writeln!(io::stdout(), "{}", text.trim_end_matches('\n'))?)
}

fn compile(path: &std::path::Path, options: Options) -> Outcome<Script> {
    let mut script = Script::new(options);
    let source = run::read_script(&script, path)?;
    let files = script.files.clone();
    script.with_vm(|vm| vm.compile(source, Mode::Script, &mut |importer, path| files.import(importer, path)))?;
    warnings::show_new(&mut script);
    Ok(script)
}

fn check(files: &[PathBuf]) -> Outcome {
    let failures = files.iter().filter_map(|file| compile(file, Settings::default().options()).err());
    failures.map(Failure::report).max().map_or(Ok(()), |status| Err(Failure::Reported(status)))
}
