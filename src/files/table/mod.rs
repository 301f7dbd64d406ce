//! Reads CSV a row at a time, however a spreadsheet or a person saved it.

mod layout;
mod numbers;
#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::io::{self, BufRead, BufReader, Cursor, Read};

use csv::{ByteRecord, StringRecord};
use encoding_rs::Encoding;

use super::text::{invalid, is_western, transcode, utf8_or_windows};
use layout::Layout;
use numbers::Notation;
#[cfg(feature = "cli")]
pub use numbers::is_number;
pub use numbers::{DecimalMark, Reading};

/// The layout and the decimal mark are judged from this much of the file.
const SAMPLE_LINES: usize = 200;
const SAMPLE_BYTES: u64 = 1 << 20;

/// A line put after the input. It comes back as a row of its own unless an unclosed quote has swallowed it.
const END: &[u8] = b"\n\xff\xfe\xff";

/// What the user has said of a file, where it cannot show for itself.
#[derive(Clone, Copy, Default)]
pub struct Hints {
    pub encoding: Option<&'static Encoding>,
    pub decimal: Option<DecimalMark>,
}

pub struct Table<'a> {
    reader: csv::Reader<Box<dyn Read + 'a>>,
    record: ByteRecord,
    layout: Layout,
    notation: Notation,
    /// The first row that had to be read as Windows-1252.
    pub first_legacy_row: Option<u64>,
    /// The number of the last row read. The header is row 1, and blank rows do not count.
    pub row_number: u64,
}

impl<'a> Table<'a> {
    /// Reads as far as the header. `is_known` tells the headings that the caller is looking for.
    pub fn open(input: impl Read + 'a, hints: Hints, is_known: &dyn Fn(&str) -> bool) -> io::Result<Self> {
        let mut input = BufReader::new(transcode(input, hints.encoding)?);
        let mut sample = Vec::new();
        let mut start = input.by_ref().take(SAMPLE_BYTES);
        for _ in 0..SAMPLE_LINES {
            if start.read_until(b'\n', &mut sample)? == 0 {
                break;
            }
        }
        if sample.contains(&0) {
            return Err(invalid("it is not text"));
        }
        let layout = Layout::detect(&sample, is_known).ok_or_else(|| invalid("it has no header row"))?;
        let customary = if layout.delimiter == b';' && layout.headings().len() > 1 {
            DecimalMark::Comma
        } else {
            DecimalMark::Point
        };
        let whole: Box<dyn Read> = Box::new(Cursor::new(sample).chain(input).chain(END));
        let mut table = Self {
            reader: layout::csv_reader(whole, layout.delimiter),
            record: ByteRecord::new(),
            notation: Notation { stated: hints.decimal, customary: Some(customary), ..Notation::default() },
            layout,
            first_legacy_row: None,
            row_number: 0,
        };
        for _ in 0..=table.layout.header {
            table.row_number = 0;
            table.next_row(&mut StringRecord::new())?;
        }
        Ok(table)
    }

    pub fn headings(&self) -> &[String] {
        self.layout.headings()
    }

    /// Looks ahead in these columns for numbers that show which decimal mark the file uses.
    pub fn learn_decimal_mark(&mut self, columns: impl Iterator<Item = usize>) {
        for column in columns {
            for cell in self.layout.rows[self.layout.header + 1..].iter().filter_map(|row| row.get(column)) {
                self.notation.read(cell);
            }
        }
    }

    pub fn number(&mut self, cell: &str) -> Reading {
        self.notation.read(cell)
    }

    /// Puts the next row that is not blank into `row`, with at least a cell for each heading, unless the file has ended.
    pub fn next_row(&mut self, row: &mut StringRecord) -> io::Result<bool> {
        loop {
            if !self.reader.read_byte_record(&mut self.record)? || self.record.as_slice() == &END[1..] {
                return Ok(false);
            }
            if self.record.as_slice().ends_with(END) {
                return Err(invalid(format!("a quote in row {} is never closed", self.row_number + 1)));
            }
            row.clear();
            for bytes in &self.record {
                let cell = utf8_or_windows(bytes);
                if matches!(cell, Cow::Owned(_)) {
                    let row = self.row_number + 1;
                    if !is_western(bytes) {
                        return Err(invalid(format!("row {row} is neither UTF-8 nor Windows-1252; save it as UTF-8")));
                    }
                    self.first_legacy_row.get_or_insert(row);
                }
                row.push_field(&if cell.contains("\r\n") { cell.replace("\r\n", "\n").into() } else { cell });
            }
            if !row.as_slice().trim().is_empty() {
                (row.len()..self.headings().len()).for_each(|_| row.push_field(""));
                self.row_number += 1;
                return Ok(true);
            }
        }
    }

    /// Fails if a row goes on past the last heading, as then its cells may not be under the right ones.
    pub fn check_width(&self, row: &StringRecord) -> Result<(), String> {
        let width = self.headings().len();
        if row.iter().skip(width).all(|cell| cell.trim().is_empty()) {
            return Ok(());
        }
        let delimiter = char::from(self.layout.delimiter).escape_default();
        Err(format!(
            "there are {} cells but the header has {width}; quote any cell that holds `{delimiter}`",
            row.len()
        ))
    }
}
