//! Writes CSV that a spreadsheet can open safely.

use std::io::{self, Write};
use std::rc::Rc;

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE};
use holdfast_vm::{Data, format_number};

use super::layout::DELIMITERS;
use super::numbers::{DecimalMark, is_number};
use super::writer::{Cell, Writer, as_text};
use crate::files::decoder::SavedAs;
use crate::files::text::invalid;
use crate::json;

/// The choices in which one CSV file differs from another.
#[derive(Clone)]
pub struct Dialect {
    pub delimiter: u8,
    /// Whether a first line such as `sep=;` names the delimiter.
    pub is_declared: bool,
    pub decimal: DecimalMark,
    pub line_end: &'static str,
    /// Shared with the reader, which learns the encoding only when it meets something that is not ASCII.
    pub saved_as: Rc<std::cell::Cell<SavedAs>>,
}

impl Default for Dialect {
    fn default() -> Self {
        Self {
            delimiter: b',',
            is_declared: false,
            decimal: DecimalMark::Point,
            line_end: "\n",
            saved_as: Rc::default(),
        }
    }
}

/// It hands on only whole rows, so that output which is cut short ends at the end of one.
pub struct CsvWriter<'a> {
    output: &'a mut dyn Write,
    dialect: Dialect,
    row: String,
    cells: usize,
    /// Where the last cell starts in `row`.
    last_cell: usize,
}

impl<'a> CsvWriter<'a> {
    pub fn new(output: &'a mut dyn Write, dialect: Dialect) -> Self {
        let mut row = String::from_iter(dialect.saved_as.get().has_mark.then_some('\u{feff}'));
        if dialect.is_declared {
            row += &format!("sep={}{}", char::from(dialect.delimiter), dialect.line_end);
        }
        Self { output, dialect, row, cells: 0, last_cell: 0 }
    }

    fn push(&mut self, text: &str) {
        let delimiter = self.dialect.delimiter;
        self.row.extend((self.cells > 0).then_some(char::from(delimiter)));
        (self.cells, self.last_cell) = (self.cells + 1, self.row.len());
        if text.bytes().any(|byte| byte == delimiter || matches!(byte, b'"' | b'\n' | b'\r')) {
            self.row.extend(["\"", &text.replace('"', "\"\""), "\""]);
        } else {
            self.row += text;
        }
    }

    fn text(&mut self, text: &str) {
        if could_run(text) { self.push(&format!("'{text}")) } else { self.push(text) }
    }

    fn number(&mut self, digits: &str) {
        match self.dialect.decimal {
            DecimalMark::Point => self.push(digits),
            DecimalMark::Comma => self.push(&digits.replace('.', ",")),
        }
    }

    fn write_row(&mut self) -> io::Result<()> {
        let encoding = self.dialect.saved_as.get().encoding;
        if encoding == UTF_8 {
            return self.output.write_all(self.row.as_bytes());
        }
        if encoding == UTF_16LE || encoding == UTF_16BE {
            let order = if encoding == UTF_16LE { u16::to_le_bytes } else { u16::to_be_bytes };
            return self.output.write_all(&self.row.encode_utf16().flat_map(order).collect::<Vec<_>>());
        }
        let (bytes, _, has_lost) = encoding.encode(&self.row);
        if has_lost {
            let lost = self.row.matches(|c: char| encoding.encode(&c.to_string()).2).next().unwrap_or_default();
            return Err(invalid(format!("{} has no `{lost}`; save the table as UTF-8", encoding.name())));
        }
        self.output.write_all(&bytes)
    }
}

impl Writer for CsvWriter<'_> {
    fn cell(&mut self, cell: Cell) -> io::Result<()> {
        match cell {
            Cell::Heading(text) | Cell::Text(text) => self.text(text),
            Cell::Solved(&Data::Number(number)) if number.is_finite() => self.number(&format_number(number)),
            Cell::Exact(value) | Cell::Solved(value) => match value.as_number().and_then(json::number) {
                Some(number) => self.number(&number.to_string()),
                None => self.text(&as_text(value)),
            },
        }
        Ok(())
    }

    fn end_row(&mut self) -> io::Result<()> {
        // Some readers pass over a line with nothing on it, and a lone cell does not show which delimiter is in use.
        let cell = &self.row[self.last_cell..];
        let could_split = || !cell.starts_with('"') && cell.bytes().any(|byte| DELIMITERS.contains(&byte));
        if self.cells == 1 && (cell.is_empty() || could_split()) {
            self.row.insert(self.last_cell, '"');
            self.row.push('"');
        }
        self.row += self.dialect.line_end;
        self.write_row()?;
        self.row.clear();
        (self.cells, self.last_cell) = (0, 0);
        Ok(())
    }

    fn finish(&mut self) -> io::Result<()> {
        self.output.flush()
    }
}

/// Whether a spreadsheet would run the text as a formula. It then gets a `'` before it.
fn could_run(text: &str) -> bool {
    let starts_as_one =
        text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
    starts_as_one && !is_number(text.trim())
}

/// The text without the `'` that kept it from running.
pub fn unguarded(text: &str) -> &str {
    text.strip_prefix('\'').filter(|rest| could_run(rest)).unwrap_or(text)
}
