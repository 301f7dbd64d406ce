//! Writes an `.xlsx` workbook of one sheet, in which no cell is a formula.

use std::io::{self, Write};

use holdfast_vm::Data;
use rust_xlsxwriter::{Format, Workbook, Worksheet, XlsxError};

use super::writer::{Cell, Writer, as_text};
use crate::files::text::invalid;

const SOLVED_FILL: u32 = 0xe2_f0_d9;
const WIDEST_COLUMN_PIXELS: u32 = 400;

/// It holds the whole sheet until [`Writer::finish`].
pub struct WorkbookWriter<'a> {
    output: &'a mut dyn Write,
    sheet: Worksheet,
    row: u32,
    column: u16,
    plain: Format,
    heading: Format,
    solved: Format,
}

impl<'a> WorkbookWriter<'a> {
    pub fn new(output: &'a mut dyn Write, name: Option<&str>) -> io::Result<Self> {
        let mut sheet = Worksheet::new();
        if let Some(name) = name {
            sheet.set_name(name).map_err(refusal)?;
        }
        let (heading, solved) = (Format::new().set_bold(), Format::new().set_background_color(SOLVED_FILL));
        Ok(Self { output, sheet, row: 0, column: 0, plain: Format::new(), heading, solved })
    }
}

impl Writer for WorkbookWriter<'_> {
    fn cell(&mut self, cell: Cell) -> io::Result<()> {
        let (sheet, row, column) = (&mut self.sheet, self.row, self.column);
        let format = if matches!(cell, Cell::Solved(_)) { &self.solved } else { &self.plain };
        let written = match cell {
            Cell::Heading(text) => sheet
                .set_freeze_panes(row + 1, 0)
                .and_then(|sheet| sheet.write_string_with_format(row, column, text, &self.heading)),
            Cell::Text(text) => sheet.write_string(row, column, text),
            Cell::Exact(value) | Cell::Solved(value) => match *value {
                Data::Nil => Ok(sheet),
                Data::Number(number) if number.is_finite() => {
                    sheet.write_number_with_format(row, column, number, format)
                }
                Data::Bool(truth) => sheet.write_boolean_with_format(row, column, truth, format),
                _ => sheet.write_string_with_format(row, column, as_text(value), format),
            },
        };
        self.column = column.saturating_add(1);
        written.map(drop).map_err(refusal)
    }

    fn end_row(&mut self) -> io::Result<()> {
        (self.row, self.column) = (self.row.saturating_add(1), 0);
        Ok(())
    }

    fn finish(&mut self) -> io::Result<()> {
        let mut workbook = Workbook::new();
        self.sheet.set_autofit_max_width(WIDEST_COLUMN_PIXELS).autofit();
        workbook.push_worksheet(std::mem::take(&mut self.sheet));
        self.output.write_all(&workbook.save_to_buffer().map_err(refusal)?)?;
        self.output.flush()
    }
}

fn refusal(error: XlsxError) -> io::Error {
    invalid(match error {
        XlsxError::RowColumnLimitError => "a sheet holds at most 1,048,576 rows and 16,384 columns; write CSV".into(),
        XlsxError::MaxStringLengthExceeded => "a cell of a workbook holds at most 32,767 characters; write CSV".into(),
        other => other.to_string(),
    })
}
