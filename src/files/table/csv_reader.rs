//! Splits text into rows and cells.
//!
//! The `csv` crate never fails on a quote: it lets a stray one swallow the rows up to the next, and takes one after a
//! space as plain text. Both lose data without a word.

use std::io;

use super::row::{CellType, Row};
use super::{RowSource, SAMPLE_ROWS};
use crate::files::decoder::Decoder;
use crate::files::text::invalid;

const SAMPLE_BYTES: usize = 1 << 20;

/// Why no row could be taken from the start of a text.
enum Hitch {
    NeedsMore,
    /// The quote at this byte is never closed, or not where a cell could end.
    StrayQuote(usize),
}

pub struct CsvReader<'a> {
    pub decoder: Decoder<'a>,
    pub delimiter: u8,
    text: String,
    /// How much of `text` has been given out.
    taken: usize,
    is_whole: bool,
    rows_read: u64,
}

impl<'a> CsvReader<'a> {
    /// Reads enough to judge the layout by.
    pub fn new(decoder: Decoder<'a>) -> io::Result<Self> {
        let mut reader =
            Self { decoder, delimiter: b',', text: String::new(), taken: 0, is_whole: false, rows_read: 0 };
        while !reader.is_whole && reader.decoder.line() <= SAMPLE_ROWS && reader.text.len() < SAMPLE_BYTES {
            reader.is_whole = !reader.decoder.read(&mut reader.text)?;
        }
        match reader.text.split_once('\0').map(|(before, _)| count_line_ends(before) + 1) {
            Some(line) => Err(invalid(format!("it is not text: line {line} has a zero byte"))),
            None => Ok(reader),
        }
    }

    /// Takes a first line such as `sep=;`, and gives the delimiter that it names.
    pub fn take_declaration(&mut self) -> Option<u8> {
        let line = self.text.split(['\r', '\n']).next()?;
        let [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', delimiter] = *line.trim_matches('"').as_bytes() else {
            return None;
        };
        self.taken = line.len() + line_end(&self.text[line.len()..]).len();
        Some(delimiter)
    }

    /// How the first row ends.
    pub fn line_end(&self) -> &'static str {
        let outside_quotes = self.text.split('"').step_by(2);
        outside_quotes.filter_map(|part| Some(line_end(&part[part.find(['\r', '\n'])?..]))).next().unwrap_or("\n")
    }

    /// The first rows that are not blank, as they would be read with this delimiter. It passes over what is broken.
    pub fn sample(&self, delimiter: u8) -> Vec<Row> {
        let (mut rest, mut rows, mut row) = (&self.text[self.taken..], Vec::new(), Row::default());
        while !rest.is_empty() && rows.len() < SAMPLE_ROWS {
            match split_row(rest, delimiter, true, &mut row) {
                Ok(length) if row.is_blank() => (rest, row.follows_gap) = (&rest[length..], true),
                Ok(length) => {
                    rest = &rest[length..];
                    rows.push(std::mem::take(&mut row));
                }
                Err(Hitch::StrayQuote(at)) => rest = &rest[at + 1..],
                Err(Hitch::NeedsMore) => break,
            }
        }
        rows
    }

    /// A long row is split afresh after each read, so what is read doubles.
    fn read_more(&mut self) -> io::Result<()> {
        self.text.drain(..std::mem::take(&mut self.taken));
        let wanted = if self.text.len() > SAMPLE_BYTES { 2 * self.text.len() } else { self.text.len() + 1 };
        while !self.is_whole && self.text.len() < wanted {
            self.is_whole = !self.decoder.read(&mut self.text)?;
        }
        Ok(())
    }

    fn stray_quote(&self, at: usize) -> io::Error {
        let after = &self.text[self.taken + at..];
        let line = self.decoder.line().saturating_sub(count_line_ends(after));
        invalid(format!("the quote that opens on line {line} is never closed; inside a quoted cell, write \" as \"\""))
    }
}

impl RowSource for CsvReader<'_> {
    fn next_row(&mut self, row: &mut Row) -> io::Result<bool> {
        row.follows_gap = false;
        while !self.is_whole || self.taken < self.text.len() {
            match split_row(&self.text[self.taken..], self.delimiter, self.is_whole, row) {
                Ok(length) => {
                    (self.taken, self.rows_read) = (self.taken + length, self.rows_read + 1);
                    row.number = self.rows_read;
                    if !row.is_blank() {
                        return Ok(true);
                    }
                    row.follows_gap = true;
                }
                Err(Hitch::NeedsMore) => self.read_more()?,
                Err(Hitch::StrayQuote(at)) => return Err(self.stray_quote(at)),
            }
        }
        Ok(false)
    }
}

fn count_line_ends(text: &str) -> usize {
    text.matches('\n').count().max(text.matches('\r').count())
}

fn line_end(text: &str) -> &'static str {
    ["\r\n", "\n", "\r"].into_iter().find(|end| text.starts_with(end)).unwrap_or("")
}

/// Fills `row` from the start of the text, and gives how many bytes that took.
fn split_row(text: &str, delimiter: u8, is_whole: bool, row: &mut Row) -> Result<usize, Hitch> {
    let bytes = text.as_bytes();
    let skip =
        |from: usize, goes_on: &dyn Fn(u8) -> bool| from + bytes[from..].iter().take_while(|&&it| goes_on(it)).count();
    let is_padding = |byte| matches!(byte, b' ' | b'\t') && byte != delimiter;
    let is_inside = |byte| byte != delimiter && byte != b'\n' && byte != b'\r';
    row.clear();
    let mut start = 0;
    loop {
        let open = skip(start, &is_padding);
        let mut end = skip(open, &is_inside);
        if bytes.get(open) == Some(&b'"') {
            let close =
                closing_quote(text, open).ok_or(if is_whole { Hitch::StrayQuote(open) } else { Hitch::NeedsMore })?;
            let (inner, after) = (&text[open + 1..close], skip(close + 1, &is_inside));
            if text[close + 1..after].trim_matches([' ', '\t', '\x1a']).is_empty() {
                end = after;
                match inner.contains(['"', '\r']) {
                    true => row.push(
                        &inner.replace("\"\"", "\"").replace("\r\n", "\n").replace('\r', "\n"),
                        CellType::Unstated,
                    ),
                    false => row.push(inner, CellType::Unstated),
                }
            } else if close < end {
                // The quotes are part of the text, as in `"Big" Joe`.
                row.push(&text[start..end], CellType::Unstated);
            } else {
                return Err(Hitch::StrayQuote(open));
            }
        } else {
            // Ctrl-Z ends a file from DOS.
            row.push(text[start..end].trim_end_matches('\x1a'), CellType::Unstated);
        }
        match bytes[end..] {
            [] | [b'\r'] if !is_whole => return Err(Hitch::NeedsMore),
            [next, ..] if next == delimiter => start = end + 1,
            _ => {
                if row.len() == 1 && is_fence(text[..end].trim()) {
                    row.clear();
                }
                return Ok(end + line_end(&text[end..]).len());
            }
        }
    }
}

fn closing_quote(text: &str, open: usize) -> Option<usize> {
    let mut from = open + 1;
    loop {
        let quote = from + text[from..].find('"')?;
        if !text[quote + 1..].starts_with('"') {
            return Some(quote);
        }
        from = quote + 2;
    }
}

/// Markdown puts such lines round a table, and they come along when it is copied.
fn is_fence(line: &str) -> bool {
    let language = line.strip_prefix("```").or(line.strip_prefix("~~~"));
    language.is_some_and(|it| it.trim_start_matches(['`', '~', ' ']).bytes().all(|byte| byte.is_ascii_alphabetic()))
}
