//! Reads a table a row at a time, however a spreadsheet or a person saved it, and writes one.

mod codes;
mod csv_reader;
mod csv_writer;
mod footers;
mod headings;
mod layout;
mod notation;
mod numbers;
mod row;
#[cfg(test)]
mod tests;
#[cfg(feature = "workbooks")]
mod workbook_reader;
#[cfg(feature = "workbooks")]
mod workbook_writer;
mod writer;

use std::collections::VecDeque;
use std::io::{self, Cursor, Read};

use holdfast_vm::Data;

use super::decoder::{Assume, Decoder};
use super::text::invalid;
use codes::Codes;
use csv_reader::CsvReader;
pub use csv_writer::Dialect;
pub use footers::Footers;
use layout::IsKnown;
use notation::Notation;
pub use notation::Reading;
pub use numbers::{DecimalMark, digits_if_rounded};
pub use row::{CellType, Row};
#[cfg(feature = "cli")]
pub use writer::Writer;
pub use writer::{Cell, Format};

/// The layout and the decimal mark are judged from this much of the file.
const SAMPLE_ROWS: usize = 200;
#[cfg(not(feature = "workbooks"))]
const NO_WORKBOOKS: &str = "it is a workbook, and this build of Holdfast has no support for those";

/// What the user has said of a file, where it cannot show for itself.
#[derive(Clone, Default)]
pub struct Hints {
    pub encoding: Option<Assume>,
    pub decimal: Option<DecimalMark>,
    pub sheet: Option<String>,
}

/// Where a table's rows come from.
pub trait RowSource {
    /// Puts the next row that is not blank into `row`, unless there is none.
    fn next_row(&mut self, row: &mut Row) -> io::Result<bool>;
}

impl<I: Iterator<Item = Row>> RowSource for I {
    fn next_row(&mut self, row: &mut Row) -> io::Result<bool> {
        Ok(self.next().map(|next| *row = next).is_some())
    }
}

#[cfg_attr(not(feature = "cli"), allow(dead_code))]
pub struct Table<'a> {
    source: Box<dyn RowSource + 'a>,
    /// Rows that have been read, and not yet given out.
    ahead: VecDeque<Row>,
    /// The rows above the header.
    pub title: Vec<Row>,
    pub header: Row,
    /// How many columns there are. One without a name counts if a row that was read ahead has something in it.
    width: usize,
    notation: Notation,
    codes: Vec<Codes>,
    /// How it was saved, if as CSV.
    dialect: Option<Dialect>,
    /// The sheet that it is on, if in a workbook.
    pub sheet: Option<String>,
    /// The number of the last row, where that is known beforehand.
    pub last_row: Option<u64>,
}

impl<'a> Table<'a> {
    /// Reads the start of a CSV file or a workbook. `is_known` tells the headings that the caller is looking for.
    pub fn open(mut input: impl Read + 'a, hints: &Hints, is_known: IsKnown) -> io::Result<Self> {
        let mut start = Vec::new();
        input.by_ref().take(4).read_to_end(&mut start)?;
        let is_workbook = matches!(&start[..], b"PK\x03\x04" | b"\xd0\xcf\x11\xe0");
        let input = Cursor::new(start).chain(input);
        match (is_workbook, &hints.sheet) {
            (true, _) => Self::from_workbook(input, hints, is_known),
            (false, None) => Self::from_csv(input, hints, is_known),
            (false, Some(sheet)) => Err(invalid(format!("it is not a workbook, so it has no sheet `{sheet}`"))),
        }
    }

    fn from_csv(input: impl Read + 'a, hints: &Hints, is_known: IsKnown) -> io::Result<Self> {
        let assume = hints.encoding.unwrap_or(Assume::Utf8OrWestern);
        let mut reader = CsvReader::new(Decoder::new(input, assume)?)?;
        let declared = reader.take_declaration();
        reader.delimiter = declared.unwrap_or_else(|| layout::delimiter(|it| reader.sample(it), is_known));
        let dialect = Dialect {
            delimiter: reader.delimiter,
            is_declared: declared.is_some(),
            line_end: reader.line_end(),
            saved_as: reader.decoder.saved_as.clone(),
            ..Dialect::default()
        };
        Self::new(reader, Some(dialect), hints, is_known)
    }

    #[cfg(feature = "workbooks")]
    fn from_workbook(input: impl Read, hints: &Hints, is_known: IsKnown) -> io::Result<Self> {
        let (sheet, rows) = workbook_reader::read(input, hints.sheet.as_deref())?;
        let (sheet, last_row) = (Some(sheet), rows.last().map(|row| row.number));
        Ok(Self { sheet, last_row, ..Self::new(rows.into_iter(), None, hints, is_known)? })
    }

    #[cfg(not(feature = "workbooks"))]
    fn from_workbook(_: impl Read, _: &Hints, _: IsKnown) -> io::Result<Self> {
        Err(invalid(NO_WORKBOOKS))
    }

    pub fn new(
        mut source: impl RowSource + 'a,
        dialect: Option<Dialect>,
        hints: &Hints,
        is_known: IsKnown,
    ) -> io::Result<Self> {
        let (mut title, mut row) = (Vec::new(), Row::default());
        while title.len() < SAMPLE_ROWS && source.next_row(&mut row)? {
            title.push(std::mem::take(&mut row));
        }
        let mut ahead = VecDeque::from(title.split_off(layout::header(&title, is_known)));
        let header = ahead.pop_front().ok_or_else(|| invalid("it has no header row"))?;
        let delimiter = dialect.as_ref().filter(|_| header.extent() > 1).map(|dialect| dialect.delimiter);
        let mut table = Self {
            source: Box::new(source),
            ahead,
            title,
            width: 0,
            notation: Notation::new(hints.decimal, delimiter, header.len()),
            codes: Vec::new(),
            header,
            dialect,
            sheet: None,
            last_row: None,
        };
        table.measure();
        Ok(table)
    }

    fn measure(&mut self) {
        let fitting = self.ahead.iter().filter(|row| row.len() <= self.header.len());
        self.width = fitting.map(Row::extent).fold(self.header.extent(), usize::max);
    }

    /// Reads every row ahead, so that each column is judged whole. `bytes_for_each` is what the caller will need.
    pub fn read_all(&mut self, bytes_for_each: usize, max_bytes: usize) -> io::Result<()> {
        let mut bytes: usize = self.ahead.iter().map(|row| row.bytes() + bytes_for_each).sum();
        let mut row = Row::default();
        while bytes <= max_bytes && self.source.next_row(&mut row)? {
            bytes += row.bytes() + bytes_for_each;
            self.ahead.push_back(row.clone());
        }
        self.measure();
        if bytes > max_bytes { Err(io::ErrorKind::FileTooLarge.into()) } else { Ok(()) }
    }

    /// Gives the header the columns that every row read ahead has beyond it. Tells whether there were any.
    pub fn widen_header(&mut self) -> bool {
        let (width, length) = (self.width, self.ahead.front().map_or(0, Row::len));
        if headings::have_further_columns(&self.header, self.ahead.iter()) {
            (self.header.len()..length).for_each(|_| self.header.push("", CellType::Unstated));
            self.notation.widen(length);
            self.measure();
        }
        self.width > width
    }

    /// One for each column. It is empty for a column without a name.
    pub fn headings(&self) -> Vec<String> {
        (0..self.width).map(|column| self.header.trimmed(column).into()).collect()
    }

    /// The cells of a column that are not empty, in the rows that have been read ahead.
    pub fn sample(&self, column: usize) -> impl Iterator<Item = &str> {
        self.ahead.iter().map(move |row| row.trimmed(column)).filter(|cell| !cell.is_empty())
    }

    /// Looks ahead at what each column holds. Only those `with_numbers` bear on another's decimal mark.
    pub fn learn(&mut self, with_numbers: impl Iterator<Item = usize>) {
        with_numbers.for_each(|column| self.notation.want(column));
        self.codes = vec![Codes::default(); self.width];
        for row in &self.ahead {
            let is_open =
                |&(column, _): &(usize, &str)| column < self.width && row.cell_type(column) == CellType::Unstated;
            for (column, cell) in row.filled().filter(is_open) {
                self.notation.read(column, cell);
                self.codes[column].learn(cell);
            }
        }
        let coded = self.codes.iter().enumerate().filter(|(_, codes)| codes.fill_the_column());
        coded.for_each(|(column, _)| self.notation.distrust(column));
    }

    /// Puts the next row that is not blank into `row`, unless the table has ended.
    pub fn next_row(&mut self, row: &mut Row) -> io::Result<bool> {
        self.ahead.pop_front().map(|next| *row = next).map_or_else(|| self.source.next_row(row), |()| Ok(true))
    }

    pub fn number(&mut self, row: &Row, column: usize) -> Reading {
        match row.cell_type(column) {
            CellType::Number => row[column].parse().map_or(Reading::NotANumber, Reading::Number),
            _ => self.notation.read(column, row.trimmed(column)),
        }
    }

    /// What a cell holds, where nothing but the table says what it should. It fails with the two readings of a number.
    pub fn value(&mut self, row: &Row, column: usize) -> Result<Data, [f64; 2]> {
        let cell = row.trimmed(column);
        let is_text = match row.cell_type(column) {
            _ if cell.is_empty() => return Ok(Data::Nil),
            CellType::Text | CellType::Error => return Ok(cell.into()),
            CellType::Unstated => self.codes[column].is_code(cell),
            CellType::Number | CellType::Bool => false,
        };
        let is_exact = |number| row.cell_type(column) == CellType::Number || digits_if_rounded(cell, number).is_none();
        Ok(match if is_text { Reading::NotANumber } else { self.number(row, column) } {
            Reading::Number(number) if is_exact(number) => number.into(),
            Reading::Ambiguous { with_point, with_comma } => return Err([with_point, with_comma]),
            _ => cell.to_ascii_lowercase().parse().map_or_else(|_| csv_writer::unguarded(cell).into(), Data::Bool),
        })
    }

    /// Fails if a row goes on past the last column, as then its cells may not be under the right headings.
    pub fn check_width(&self, row: &Row) -> Result<(), String> {
        let width = if row.len() > self.header.len() { self.header.extent() } else { self.width };
        match &self.dialect {
            _ if row.len() <= width || row.extent() <= width => Ok(()),
            Some(Dialect { delimiter, .. }) if row.len() > self.header.len() => {
                let (cells, delimiter) = (row.extent(), char::from(*delimiter).escape_default());
                Err(format!(
                    "there are {cells} cells but the header has {width}; quote any cell that holds `{delimiter}`"
                ))
            }
            _ => {
                Err(format!("there is `{}` in column {}, which needs a heading", &row[row.extent() - 1], row.extent()))
            }
        }
    }

    /// How it was saved, if as CSV.
    #[cfg(feature = "cli")]
    pub fn dialect(&self) -> Option<Dialect> {
        self.dialect.clone().map(|dialect| Dialect { decimal: self.notation.mark(), ..dialect })
    }
}
