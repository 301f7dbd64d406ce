//! Where the rows of a batch go: standard output, or the file of `--output`.

use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::Path;

use crate::Script;
use crate::command::arguments::Questions;
use crate::command::failure::{Failure, Outcome};
use crate::command::run::refuse_to_overwrite_source;
use crate::command::stopping;
use crate::files::replace::Replacement;
use crate::files::table::{Format, Table};
use crate::files::text;

pub enum Output {
    Standard(Box<dyn Write>),
    File(BufWriter<Replacement>),
    Nowhere(io::Sink),
}

fn file(questions: &Questions) -> Option<&Path> {
    questions.output.as_deref().filter(|path| *path != "-")
}

/// Without `--output` it is plain CSV, which another program can rely on.
pub fn format(questions: &Questions, table: &Table) -> io::Result<Format> {
    let Some(path) = &questions.output else { return Ok(Format::Csv(Default::default())) };
    let mut dialect = table.dialect().unwrap_or_default();
    if let (None, Some(decimal)) = (table.dialect(), questions.decimal) {
        (dialect.decimal, dialect.delimiter) = (decimal, if decimal.sign() == ',' { b';' } else { b',' });
    }
    Format::for_path(path, dialect, table.sheet.clone().or(questions.sheet.clone()))
}

pub fn unwritable(questions: &Questions, cause: io::Error) -> Failure {
    match file(questions).filter(|_| cause.kind() != io::ErrorKind::BrokenPipe) {
        Some(path) => Failure::usage(format!("cannot write {}: {}", path.display(), text::reason(&cause))),
        None => cause.into(),
    }
}

impl Output {
    /// If a picture has taken standard output, the rows go to a file or nowhere.
    pub fn open(questions: &Questions, script: &Script, table: &Table, is_taken: bool) -> Outcome<Self> {
        let Some(path) = file(questions) else {
            return Ok(if is_taken { Self::Nowhere(io::sink()) } else { Self::Standard(stopping::standard_output()) });
        };
        refuse_to_overwrite_source(script, path, "table")?;
        let input = questions.batch.as_ref().and_then(|input| input.canonicalize().ok());
        if table.sheet.is_some() && path.canonicalize().is_ok_and(|real| Some(real) == input) {
            let message = format!("writing over {} would lose its formulas, formats and other sheets", path.display());
            return Err(Failure::usage(message).with_help("give `--output` another name"));
        }
        let replacement = Replacement::begin(path).map_err(|cause| unwritable(questions, cause))?;
        Ok(Self::File(BufWriter::with_capacity(1 << 16, replacement)))
    }

    /// Whether the rows themselves show the progress.
    pub fn is_watched(&self) -> bool {
        matches!(self, Self::Standard(_)) && io::stdout().is_terminal()
    }

    pub fn stream(&mut self) -> &mut dyn Write {
        match self {
            Self::Standard(stream) => stream,
            Self::File(stream) => stream,
            Self::Nowhere(stream) => stream,
        }
    }

    /// A file changes only now.
    pub fn finish(self) -> io::Result<()> {
        match self {
            Self::Standard(mut stream) => stream.flush(),
            Self::File(stream) => stream.into_inner()?.finish(),
            Self::Nowhere(_) => Ok(()),
        }
    }
}
