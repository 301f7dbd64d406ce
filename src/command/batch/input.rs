//! Where the rows of a batch come from: a file, standard input or `--sweep`.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, Read};
use std::rc::Rc;

use super::sweep;
use crate::command::arguments::Questions;
use crate::command::failure::{Failure, Outcome};
use crate::files::table::{Hints, Row, Table};
use crate::files::text;

/// It is opened before the script runs, so that a wrong name is reported at once.
pub struct Input {
    pub name: String,
    /// Absent for a sweep, and once the table has it.
    reader: Option<Box<dyn Read>>,
    bytes: Option<u64>,
    bytes_read: Rc<Cell<u64>>,
}

impl Input {
    pub fn open(questions: &Questions) -> Outcome<Self> {
        let mut input = Self { name: "the sweep".into(), reader: None, bytes: None, bytes_read: Rc::default() };
        match &questions.batch {
            None => {}
            Some(path) if path == "-" => {
                input.name = "standard input".into();
                input.reader = Some(Box::new(io::stdin()));
            }
            Some(path) => {
                input.name = path.display().to_string();
                let file = File::open(path).map_err(|cause| input.unreadable(&cause))?;
                input.bytes = file.metadata().ok().map(|metadata| metadata.len()).filter(|&bytes| bytes > 0);
                input.reader = Some(Box::new(file));
            }
        }
        Ok(input)
    }

    pub fn table<'a>(&mut self, questions: &'a Questions, is_known: &dyn Fn(&str) -> bool) -> Outcome<Table<'a>> {
        let hints = Hints { encoding: questions.encoding, decimal: questions.decimal, sheet: questions.sheet.clone() };
        if let Some(reader) = self.reader.take() {
            let reader = Counting(reader, self.bytes_read.clone());
            return Table::open(reader, &hints, is_known).map_err(|cause| self.unreadable(&cause));
        }
        let count =
            sweep::count(&questions.sweep).ok_or_else(|| Failure::usage("the sweep has too many rows to count"))?;
        // With every cell taken for a heading, the first row is the header.
        let mut table = Table::new(sweep::rows(&questions.sweep, count), None, &hints, &|_| true)?;
        table.last_row = Some(count + 1);
        Ok(table)
    }

    pub fn unreadable(&self, cause: &io::Error) -> Failure {
        Failure::usage(format!("cannot read {}: {}", self.name, text::reason(cause)))
    }

    /// How many percent of the table come up to this row, if that can be known.
    pub fn percent_at(&self, row: &Row, table: &Table) -> Option<u64> {
        let by_bytes = self.bytes.map(|bytes| (self.bytes_read.get(), bytes));
        let (done, all) = table.last_row.map(|last| (row.number, last)).or(by_bytes)?;
        Some((done.saturating_mul(100) / all).min(100))
    }
}

struct Counting(Box<dyn Read>, Rc<Cell<u64>>);

impl Read for Counting {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|&count| self.1.update(|read| read + count as u64))
    }
}
