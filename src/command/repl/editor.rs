//! The prompt: line editing, history, completion and colour.

use std::borrow::Cow;
use std::path::PathBuf;
use std::{env, fs, io};

use holdfast_compiler::is_incomplete;
use holdfast_compiler::tools::{Highlight, highlight};
use rustyline::completion::Completer;
use rustyline::error::ReadlineError;
use rustyline::highlight::{CmdKind, Highlighter};
use rustyline::history::FileHistory;
use rustyline::validate::{ValidationContext, ValidationResult, Validator};
use rustyline::{ColorMode, CompletionType, Config, Context};

use crate::command::failure::{Failure, Outcome};

pub struct Editor {
    inner: rustyline::Editor<Names, FileHistory>,
    history: Option<PathBuf>,
}

fn unusable(cause: ReadlineError) -> Failure {
    Failure::usage(format!("cannot use this terminal: {cause}"))
}

impl Editor {
    pub fn new() -> Outcome<Self> {
        let config = Config::builder().completion_type(CompletionType::List).auto_add_history(true);
        let is_plain = anstream::AutoStream::choice(&std::io::stdout()) == anstream::ColorChoice::Never;
        let config = config.color_mode(if is_plain { ColorMode::Disabled } else { ColorMode::Enabled });
        let config = config.max_history_size(1000).map_err(unusable)?.build();
        let mut inner = rustyline::Editor::with_config(config).map_err(unusable)?;
        // The prompt is as useful without its history, so trouble with that file is passed over.
        let history = history_file();
        if let Some(history) = &history {
            let _ = inner.load_history(history);
        }
        Ok(Self { inner, history })
    }

    /// The next entry, which is empty after Ctrl-C, or `None` at the end.
    pub fn read(&mut self, names: Vec<String>) -> Outcome<Option<String>> {
        self.inner.set_helper(Some(Names(names)));
        let entry = match self.inner.readline("> ") {
            Ok(entry) => entry,
            Err(ReadlineError::Interrupted) => String::new(),
            Err(ReadlineError::Eof) => return Ok(None),
            Err(ReadlineError::Io(cause)) if cause.kind() == io::ErrorKind::InvalidData => {
                let refusal = Failure::usage("what was typed is not UTF-8, so the entry is dropped");
                refusal.with_help("set the terminal's encoding to UTF-8").report();
                String::new()
            }
            Err(cause) => return Err(unusable(cause)),
        };
        if let Some(history) = &self.history {
            let _ = self.inner.append_history(history);
        }
        Ok(Some(entry))
    }
}

fn history_file() -> Option<PathBuf> {
    let state = env::var_os("XDG_STATE_HOME").map(PathBuf::from).filter(|folder| folder.is_absolute());
    let folder = state.or_else(|| Some(env::home_dir()?.join(".local/state")))?.join("holdfast");
    fs::create_dir_all(&folder).ok()?;
    Some(folder.join("history"))
}

/// All that can be completed, sorted.
struct Names(Vec<String>);

impl Names {
    /// Where the path before the cursor starts, and the ways to finish its last name.
    fn completions(&self, before: &str) -> (usize, Vec<String>) {
        let is_word = |c: char| c.is_alphanumeric() || c == '_';
        let start = before.trim_end_matches(|c| is_word(c) || c == '.').len();
        let start = before[start..].rfind("..").map_or(start, |dots| start + dots + 2);
        let typed = &before[start..];
        let fits = |name: &&String| name.strip_prefix(typed).is_some_and(|rest| rest.chars().all(is_word));
        (start, self.0.iter().filter(fits).cloned().collect())
    }
}

impl Completer for Names {
    type Candidate = String;

    fn complete(&self, line: &str, cursor: usize, _: &Context) -> rustyline::Result<(usize, Vec<String>)> {
        Ok(self.completions(&line[..cursor]))
    }
}

impl Validator for Names {
    fn validate(&self, context: &mut ValidationContext) -> rustyline::Result<ValidationResult> {
        Ok(if is_incomplete(context.input()) { ValidationResult::Incomplete } else { ValidationResult::Valid(None) })
    }
}

impl rustyline::hint::Hinter for Names {
    type Hint = String;
}

impl Highlighter for Names {
    fn highlight<'l>(&self, line: &'l str, _: usize) -> Cow<'l, str> {
        let (mut coloured, mut copied) = (String::new(), 0);
        for (range, kind) in highlight(line) {
            let colour = match kind {
                Highlight::Keyword => 35,
                Highlight::Constant => 36,
                Highlight::String => 32,
                Highlight::Comment => 2,
            };
            coloured += &format!("{}\x1b[{colour}m{}\x1b[0m", &line[copied..range.start], &line[range.clone()]);
            copied = range.end;
        }
        (coloured + &line[copied..]).into()
    }

    /// One character can change what those before it are.
    fn highlight_char(&self, _: &str, _: usize, kind: CmdKind) -> bool {
        kind != CmdKind::MoveCursor
    }
}

impl rustyline::Helper for Names {}

#[cfg(test)]
mod tests {
    use super::Names;

    #[test]
    fn colour_adds_nothing_but_colour() {
        let coloured = rustyline::highlight::Highlighter::highlight(&Names(Vec::new()), "once weak é == 1 // c", 0);
        assert_eq!(coloured, "\x1b[35monce\x1b[0m \x1b[35mweak\x1b[0m é == \x1b[36m1\x1b[0m \x1b[2m// c\x1b[0m");
    }

    #[test]
    fn a_path_is_completed_one_name_at_a_time() {
        let names = Names(["len", "loan", "loan.rate", "loan.years"].map(String::from).into());
        assert_eq!(names.completions("print(l"), (6, vec!["len".into(), "loan".into()]));
        assert_eq!(names.completions("for i in 0..loan.y"), (12, vec!["loan.years".into()]));
    }
}
