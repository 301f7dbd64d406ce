//! `holdfast fmt`: rewrites scripts in the one style, or checks that they are in it.

use std::fs::File;
use std::io::{self, IsTerminal, Read, Write};
use std::path::{Path, PathBuf};

use holdfast_compiler::limits::MAX_SOURCE_BYTES;
use holdfast_compiler::{Diagnostic, tools};
use holdfast_vm::Source;
use walkdir::{DirEntry, WalkDir};

use super::failure::{Failure, Outcome};
use crate::files::{replace, text};
use crate::{Error, ErrorKind, Location};

const STANDARD_INPUT: &str = "-";

/// A file that fails does not keep the others from being formatted.
pub fn format_all(paths: &[PathBuf], only_check: bool) -> Outcome {
    if paths.is_empty() && io::stdin().is_terminal() {
        let help = "name files or folders, as in `holdfast fmt .`, or give `-` to read standard input";
        return Err(Failure::usage("there is nothing to format").with_help(help));
    }
    let mut status = 0;
    let mut note = |outcome: Outcome| status = status.max(outcome.map_or_else(Failure::report, |()| 0));
    let piped = [STANDARD_INPUT.into()];
    for path in if paths.is_empty() { &piped } else { paths } {
        if path == STANDARD_INPUT || !path.is_dir() {
            note(format_one(path, only_check));
            continue;
        }
        for entry in entries_under(path) {
            match entry {
                Ok(entry) if is_script(&entry) => note(format_one(entry.path(), only_check)),
                Ok(_) => {}
                Err(cause) => {
                    note(Err(unusable("read", cause.path().unwrap_or(path).to_owned().as_path(), &cause.into())))
                }
            }
        }
    }
    if status == 0 { Ok(()) } else { Err(Failure::Reported(status)) }
}

/// What a folder holds at any depth, in order. Links are not followed, and hidden entries and the folders of build
/// tools are left out.
pub fn entries_under(folder: &Path) -> impl Iterator<Item = walkdir::Result<DirEntry>> + use<> {
    WalkDir::new(folder).sort_by_file_name().into_iter().filter_entry(|entry| {
        let name = entry.file_name().to_string_lossy();
        entry.depth() == 0 || !(name.starts_with('.') || matches!(&*name, "target" | "node_modules"))
    })
}

pub fn is_script(entry: &DirEntry) -> bool {
    entry.file_type().is_file() && entry.path().extension().is_some_and(|extension| extension == "hf")
}

fn format_one(path: &Path, only_check: bool) -> Outcome {
    let is_piped = path == STANDARD_INPUT;
    let shown = if is_piped { Path::new("<stdin>") } else { path };
    let before = if is_piped { read_exactly(io::stdin()) } else { File::open(path).and_then(read_exactly) };
    let before = before.map_err(|cause| unusable("read", shown, &cause))?;
    let after = tools::format(&before).map_err(|errors| {
        syntax_error(&Source { name: shown.to_string_lossy().into(), text: before.as_str().into() }, errors)
    })?;
    match (only_check, after == before) {
        (true, true) => Ok(()),
        (true, false) => {
            // The status must tell, even if nobody reads the list.
            let _ = writeln!(io::stdout(), "{} is not formatted", shown.display());
            Err(Failure::Reported(1))
        }
        (false, _) if is_piped => Ok(io::stdout().write_all(after.as_bytes())?),
        (false, true) => Ok(()),
        (false, false) => replace::write(path, after).map_err(|cause| unusable("write", path, &cause)),
    }
}

/// The text with its own line endings and byte order mark, as an editor has it.
pub fn read_exactly(input: impl Read) -> io::Result<String> {
    let mut bytes = Vec::new();
    input.take(MAX_SOURCE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > MAX_SOURCE_BYTES {
        return Err(text::invalid(format!("it is larger than the limit of {} MB", MAX_SOURCE_BYTES >> 20)));
    }
    String::from_utf8(bytes).map_err(|_| text::invalid("it is not UTF-8; save the file as UTF-8"))
}

fn unusable(verb: &str, path: &Path, cause: &io::Error) -> Failure {
    Failure::usage(format!("cannot {verb} {}: {}", path.display(), text::reason(cause)))
}

fn syntax_error(source: &Source, diagnostics: Vec<Diagnostic>) -> Error {
    let at =
        |span: holdfast_vm::Span| Location { source: source.clone(), bytes: span.start as usize..span.end as usize };
    let mut errors = diagnostics.into_iter().map(|diagnostic| {
        let mut error = Error::new(ErrorKind::Compile, diagnostic.message);
        error.0.labels = diagnostic.labels.into_iter().map(|label| (at(label.span), label.message)).collect();
        (error.0.location, error.0.help) = (Some(at(diagnostic.span)), diagnostic.help);
        error
    });
    let mut first = errors.next().expect("a text that cannot be formatted says why");
    first.0.others = errors.collect();
    first
}
