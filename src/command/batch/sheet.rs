//! Writes CSV that a spreadsheet can open safely.

use std::io::{self, Write};

use holdfast_vm::format_number;

use crate::files::table::is_number;
use crate::{Data, json};

pub struct Sheet<W: Write>(csv::Writer<W>);

/// csv's own conversion hides the kind, by which a closed pipe is known.
fn unwrapped(error: csv::Error) -> io::Error {
    match error.into_kind() {
        csv::ErrorKind::Io(cause) => cause,
        other => io::Error::other(format!("{other:?}")),
    }
}

impl<W: Write> Sheet<W> {
    pub fn new(output: W) -> Self {
        Self(csv::WriterBuilder::new().buffer_capacity(1 << 16).from_writer(output))
    }

    /// Text that a spreadsheet would run as a formula gets a `'` before it.
    pub fn text(&mut self, text: &str) -> io::Result<()> {
        let could_run = text.starts_with(['\t', '\r'])
            || text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
        if could_run && !is_number(text.trim()) { self.cell(&format!("'{text}")) } else { self.cell(text) }
    }

    /// A number is written as a script prints it.
    pub fn value(&mut self, value: &Data) -> io::Result<()> {
        match value {
            Data::Number(number) if number.is_finite() => self.cell(&format_number(*number)),
            Data::Number(number) => self.text(&format_number(*number)),
            Data::String(text) | Data::Opaque(text) => self.text(text),
            Data::Nil => self.cell(""),
            other => self.text(&json::from_data(other, &mut Vec::new()).to_string()),
        }
    }

    /// A number keeps every digit that it came with.
    pub fn given_value(&mut self, value: &Data) -> io::Result<()> {
        match value.as_number().and_then(json::number) {
            Some(number) => self.cell(&number.to_string()),
            None => self.value(value),
        }
    }

    fn cell(&mut self, text: &str) -> io::Result<()> {
        self.0.write_field(text).map_err(unwrapped)
    }

    pub fn end_row(&mut self) -> io::Result<()> {
        self.0.write_record(None::<&[u8]>).map_err(unwrapped)
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
