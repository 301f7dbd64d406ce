//! `--batch`: solves each row of a table, and writes the table filled in.

mod columns;
mod layout;
mod model;
mod sheet;

use std::cell::Cell;
use std::fs::File;
use std::io::{self, IsTerminal, Read};
use std::path::Path;

use csv::StringRecord;
use indicatif::HumanCount;

use super::arguments::Questions;
use super::failure::{Failure, Outcome, say};
use super::progress::Progress;
use super::questions;
use crate::Script;
use crate::files::table::{Hints, Table};
use crate::files::text;
use columns::Names;
use layout::Layout;
use model::{Model, Start};
use sheet::Sheet;

/// The file of rows. It is opened before the script runs, so that a wrong name is reported at once.
pub struct Input {
    name: String,
    reader: Box<dyn Read>,
    bytes: Option<u64>,
}

impl Input {
    pub fn open(path: &Path) -> Outcome<Self> {
        if path == "-" {
            return Ok(Self { name: "standard input".into(), reader: Box::new(io::stdin()), bytes: None });
        }
        let name = path.display().to_string();
        let file = File::open(path).map_err(|cause| unreadable(&name, &cause))?;
        let bytes = file.metadata().ok().map(|metadata| metadata.len()).filter(|&bytes| bytes > 0);
        Ok(Self { name, reader: Box::new(file), bytes })
    }
}

fn unreadable(name: &str, cause: &io::Error) -> Failure {
    Failure::usage(format!("cannot read {name}: {}", text::reason(cause)))
}

struct Counting<'a>(Box<dyn Read>, &'a Cell<u64>);

impl Read for Counting<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|&count| self.1.update(|read| read + count as u64))
    }
}

/// `script` has run its top level, and `restart` gives another in the state that each row starts from.
pub fn run(script: &mut Script, input: Input, questions: &Questions, restart: &dyn Fn() -> Outcome<Start>) -> Outcome {
    let solved = questions::assign(script, questions)?;
    let (names, bytes_read) = (Names::of(script), Cell::new(0));
    let hints = Hints { encoding: questions.encoding, decimal: questions.decimal };
    let mut table = Table::open(Counting(input.reader, &bytes_read), hints, &|heading| names.knows(heading))
        .map_err(|cause| unreadable(&input.name, &cause))?;
    let layout = Layout::new(script, &names, table.headings(), &input.name)?;
    table.learn_decimal_mark(layout.columns.iter().filter(|it| it.holds_numbers()).map(|it| it.position));

    let paths = layout.columns.iter().map(|column| &column.path).chain(&layout.others).cloned().collect();
    let mut model = Model::new((std::mem::take(script), solved), paths, restart)?;
    let mut sheet = Sheet::new(io::stdout().lock());
    let (mut row, mut inputs, mut rows, mut failed) = (StringRecord::new(), Vec::new(), 0, 0);
    // On a terminal the rows themselves show the progress.
    let (is_watched, mut progress) = (io::stdout().is_terminal(), Progress::start());
    layout.write_header(&mut sheet, table.headings())?;
    while table.next_row(&mut row).map_err(|cause| unreadable(&input.name, &cause))? {
        let results = match layout.read(&row, &mut table, &mut inputs) {
            Ok(()) => model.solve(&inputs)?,
            Err(reason) => Err(reason),
        };
        layout.write_row(&mut sheet, &row, &inputs, &results)?;
        (rows, failed) = (rows + 1, failed + u64::from(results.is_err()));
        if is_watched {
            sheet.flush()?;
        } else {
            let share = |bytes: u64| format!(" ({}%)", (bytes_read.get() * 100 / bytes).min(100));
            let failures = || if failed > 0 { format!(", {} failed", HumanCount(failed)) } else { String::new() };
            progress.show(|| {
                format!("{} rows{}{}", HumanCount(rows), input.bytes.map(share).unwrap_or_default(), failures())
            });
        }
    }
    sheet.flush()?;
    *script = model.into_script();
    if let Some(row) = table.first_legacy_row {
        say(format!("note: row {row} is not UTF-8, and was read as Windows-1252; `--encoding` names another"));
    }
    if failed == 0 {
        return Ok(());
    }
    say(format!("{failed} of {rows} row{} failed; the `error` column says why", if rows == 1 { "" } else { "s" }));
    Err(Failure::Reported(1))
}
