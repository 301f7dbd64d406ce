//! `holdfast repl`: reads entries from a terminal or a pipe, and hands them to a session.

mod editor;
mod pipe;
mod session;

use std::io::{self, IsTerminal};
use std::path::Path;

use super::arguments::Settings;
use super::failure::{Failure, Outcome};
use super::{print, run};
use crate::files::text;
use editor::Editor;
use pipe::Pipe;
use session::Session;

const HELP: &str = "\
Enter a statement or an expression. One that is unfinished goes on to the next line.
  var a = 1; var b     declare variables
  always b == a * 2    state a relation
  b = 10               assign, and see what follows
  print(explain(a))    ask why
  :vars                list the variables
  :quit                leave, as does Ctrl-D
Tab completes a name. Ctrl-C stops a statement and undoes it.";

pub fn start(file: Option<&Path>, settings: &Settings) -> Outcome {
    let mut session = Session::new(settings.options());
    if let Some(file) = file {
        let source = run::read_script(&session.script, file)?;
        session.run(source)?;
    }
    let mut editor = if io::stdin().is_terminal() {
        print(&format!("Holdfast {}. Type :help for help.", env!("CARGO_PKG_VERSION")))?;
        session.catch_ctrl_c();
        Some(Editor::new()?)
    } else {
        None
    };
    let mut pipe = Pipe::new(io::BufReader::new(io::stdin()));
    loop {
        let entry = match &mut editor {
            Some(editor) => editor.read(session.names())?,
            None => pipe.read().map_err(|cause| Failure::usage(format!("cannot read: {}", text::reason(&cause))))?,
        };
        let Some(entry) = entry else { return Ok(()) };
        match entry.trim() {
            "" => {}
            ":quit" | ":q" => return Ok(()),
            word @ ("exit" | "quit") if !session.script.vm.names().contains(&word) => return Ok(()),
            "help" if !session.script.vm.names().contains(&"help") => print(HELP)?,
            ":vars" => session.list_variables()?,
            command if command.starts_with(':') => print(HELP)?,
            _ => session.enter(entry.trim_end())?,
        }
    }
}
