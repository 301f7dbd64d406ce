//! Writes a table a cell at a time, as CSV or as a workbook.

use std::io::{self, Write};
use std::path::Path;

use holdfast_vm::{Data, format_number};

use super::csv_writer::{CsvWriter, Dialect};
use crate::files::text::invalid;
use crate::json;

#[derive(Clone, Copy)]
#[cfg_attr(not(feature = "cli"), allow(dead_code))]
pub enum Cell<'a> {
    Heading(&'a str),
    Text(&'a str),
    /// A number keeps every digit.
    Exact(&'a Data),
    /// The model's answer. CSV has it as a script prints it, and a workbook marks it.
    Solved(&'a Data),
}

pub trait Writer {
    fn cell(&mut self, cell: Cell) -> io::Result<()>;
    fn end_row(&mut self) -> io::Result<()>;
    /// Writes whatever has been held back.
    fn finish(&mut self) -> io::Result<()>;
}

pub enum Format {
    Csv(Dialect),
    /// With the name of its one sheet, unless that is left to custom.
    #[cfg_attr(not(feature = "workbooks"), allow(dead_code))]
    Workbook(Option<String>),
}

impl Format {
    /// The one that a file's name asks for. Unless it says otherwise, that is CSV in this dialect.
    pub fn for_path(path: &Path, dialect: Dialect, sheet: Option<String>) -> io::Result<Self> {
        match &*path.extension().unwrap_or_default().to_string_lossy().to_lowercase() {
            "xlsx" => Ok(Self::Workbook(sheet)),
            other @ ("xls" | "xlsb" | "xlsm" | "ods") => {
                Err(invalid(format!("a .{other} file can be read but not written; name it .xlsx or .csv")))
            }
            "tsv" => Ok(Self::Csv(Dialect { delimiter: b'\t', ..dialect })),
            _ => Ok(Self::Csv(dialect)),
        }
    }

    pub fn writer<'a>(&self, output: &'a mut dyn Write) -> io::Result<Box<dyn Writer + 'a>> {
        match self {
            Self::Csv(dialect) => Ok(Box::new(CsvWriter::new(output, dialect.clone()))),
            #[cfg(feature = "workbooks")]
            Self::Workbook(sheet) => {
                Ok(Box::new(super::workbook_writer::WorkbookWriter::new(output, sheet.as_deref())?))
            }
            #[cfg(not(feature = "workbooks"))]
            Self::Workbook(_) => Err(invalid(super::NO_WORKBOOKS)),
        }
    }
}

/// A value as the text of a cell, for where it cannot be written as what it is.
pub fn as_text(value: &Data) -> String {
    match value {
        Data::Nil => String::new(),
        Data::Number(number) => format_number(*number),
        Data::String(text) | Data::Opaque(text) => text.clone(),
        other => json::from_data(other, &mut Vec::new()).to_string(),
    }
}
