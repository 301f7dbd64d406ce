//! Reads one sheet of an `.xlsx`, `.xlsb`, `.xls` or `.ods` workbook, as the values that were last calculated.

use std::collections::BTreeSet;
use std::fmt::Display;
use std::io::{self, Cursor, Read};

use calamine::{Data as Value, ExcelDateTime, Range, Reader, SheetType, SheetVisible, Sheets};

use super::row::{CellType, Row};
use crate::files::text::invalid;

/// The limit on a workbook's size when it is unpacked, and on that of a sheet when it is read.
const MAX_BYTES: u64 = 512 << 20;
/// What stands for a formula that was saved by a program which does not calculate.
const NOT_CALCULATED: &str = "#NOT CALCULATED";

type Workbook<'a> = Sheets<Cursor<&'a [u8]>>;

fn too_large() -> io::Error {
    invalid(format!("it unpacks to more than the limit of {} MB; save the sheet as CSV", MAX_BYTES >> 20))
}

fn damaged(cause: impl Display) -> io::Error {
    invalid(format!("it is a damaged workbook ({cause})"))
}

/// The name and the rows of the sheet that is `wanted`, or else of the first that is shown and has something on it.
pub fn read(input: impl Read, wanted: Option<&str>) -> io::Result<(String, Vec<Row>)> {
    let mut bytes = Vec::new();
    if input.take(MAX_BYTES + 1).read_to_end(&mut bytes)? as u64 > MAX_BYTES {
        return Err(too_large());
    }
    if bytes.starts_with(b"PK") {
        check_unpacked_size(&bytes)?;
    }
    let mut workbook = calamine::open_workbook_auto_from_rs(Cursor::new(&bytes[..]))
        .map_err(|_| invalid("it is not a workbook, or it is damaged or locked with a password"))?;
    let sheets: Vec<_> =
        workbook.sheets_metadata().iter().filter(|it| it.typ == SheetType::WorkSheet).cloned().collect();
    if let Some(wanted) = wanted {
        let is_it = |name: &str| name.trim().to_lowercase() == wanted.trim().to_lowercase();
        let Some(sheet) = sheets.iter().find(|sheet| is_it(&sheet.name)) else {
            let names: Vec<_> = sheets.iter().map(|sheet| sheet.name.as_str()).collect();
            return Err(invalid(format!("it has no sheet `{wanted}`, only `{}`", names.join("`, `"))));
        };
        return Ok((sheet.name.clone(), rows_of(&mut workbook, &sheet.name)?));
    }
    for sheet in sheets.into_iter().filter(|sheet| sheet.visible == SheetVisible::Visible) {
        let rows = rows_of(&mut workbook, &sheet.name)?;
        if !rows.is_empty() {
            return Ok((sheet.name, rows));
        }
    }
    Err(invalid("all its sheets are empty"))
}

/// Goes by the sizes that the archive states, and then sees that they are true.
fn check_unpacked_size(bytes: &[u8]) -> io::Result<()> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let mut total = 0u64;
    for index in 0..archive.len() {
        total = total.saturating_add(archive.by_index_raw(index).map_err(damaged)?.size());
    }
    if total > MAX_BYTES {
        return Err(too_large());
    }
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(damaged)?;
        let stated = part.size();
        if io::copy(&mut part.take(stated + 1), &mut io::sink()).map_err(damaged)? > stated {
            return Err(damaged("a part of it is larger than it says"));
        }
    }
    Ok(())
}

fn rows_of(workbook: &mut Workbook, name: &str) -> io::Result<Vec<Row>> {
    let mut grid = Grid::default();
    if let Sheets::Xlsx(workbook) = workbook {
        // Cell by cell, since a range takes memory for every empty cell up to the furthest.
        let mut cells = workbook.worksheet_cells_reader(name).map_err(damaged)?;
        while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(damaged)? {
            let (row, column) = (cell.pos.0.into(), cell.pos.1 as usize);
            match Value::from(cell.value) {
                Value::Empty if cell.formula.is_some() => grid.put(row, column, NOT_CALCULATED, CellType::Error)?,
                value => grid.put_value(row, column, &value)?,
            }
        }
    } else {
        let range = workbook.worksheet_range(name).map_err(damaged)?;
        let uncalculated = uncalculated(&range, &workbook.worksheet_formula(name).unwrap_or_default());
        let mut cells: Vec<_> = cells_of(&range).filter(|(at, _)| !uncalculated.contains(at)).collect();
        cells.extend(uncalculated.iter().map(|&at| (at, &Value::Empty)));
        cells.sort_by_key(|&(at, _)| at);
        for ((row, column), value) in cells {
            match value {
                Value::Empty => grid.put(row.into(), column as usize, NOT_CALCULATED, CellType::Error)?,
                value => grid.put_value(row.into(), column as usize, value)?,
            }
        }
    }
    grid.into_rows()
}

/// The cells that are in use, each with its row and column on the sheet.
fn cells_of<T: calamine::CellType>(range: &Range<T>) -> impl Iterator<Item = ((u32, u32), &T)> {
    let (top, left) = range.start().unwrap_or_default();
    range.used_cells().map(move |(row, column, cell)| ((top + row as u32, left + column as u32), cell))
}

/// The formulas that have no value. In an `.xls` file those look like any that came to an empty text, so they are told
/// by the whole sheet: a program that calculates gives some formula a value.
fn uncalculated(values: &Range<Value>, formulas: &Range<String>) -> BTreeSet<(u32, u32)> {
    let value_at = |at| values.get_value(at).unwrap_or(&Value::Empty);
    let is_blank = |at| matches!(value_at(at), Value::String(text) if text.is_empty());
    let was_calculated = cells_of(formulas).any(|(at, _)| *value_at(at) != Value::Empty && !is_blank(at));
    let has_no_value = |&(at, formula): &(_, &String)| {
        *value_at(at) == Value::Empty || is_blank(at) && !was_calculated && !formula.contains("\"\"")
    };
    cells_of(formulas).filter(has_no_value).map(|(at, _)| at).collect()
}

/// The rows that are not blank, built from cells that come in order.
#[derive(Default)]
struct Grid {
    rows: Vec<Row>,
    bytes: u64,
}

impl Grid {
    fn put_value(&mut self, row: u64, column: usize, value: &Value) -> io::Result<()> {
        let (text, cell_type) = match value {
            Value::Empty => return Ok(()),
            Value::Int(_) | Value::Float(_) => (value.to_string(), CellType::Number),
            Value::Bool(truth) => (truth.to_string(), CellType::Bool),
            Value::DateTime(moment) => (iso_text(moment), CellType::Text),
            Value::Error(error) => (error.to_string(), CellType::Error),
            Value::String(text) | Value::DateTimeIso(text) | Value::DurationIso(text) => {
                (text.replace("\r\n", "\n"), CellType::Text)
            }
        };
        if text.trim().is_empty() { Ok(()) } else { self.put(row, column, &text, cell_type) }
    }

    fn put(&mut self, row: u64, column: usize, text: &str, cell_type: CellType) -> io::Result<()> {
        let above = self.rows.last().map_or(0, |last| last.number);
        if row >= above {
            let mut next = Row::default();
            (next.number, next.follows_gap) = (row + 1, row > above);
            self.rows.push(next);
        }
        let last = self.rows.last_mut().filter(|last| last.number == row + 1 && last.len() <= column);
        let last = last.ok_or_else(|| damaged(format!("the cells of row {} are out of order", row + 1)))?;
        self.bytes += (text.len() + (column + 1 - last.len()) * size_of::<(usize, CellType)>()) as u64;
        if self.bytes > MAX_BYTES {
            return Err(too_large());
        }
        (last.len()..column).for_each(|_| last.push("", CellType::Unstated));
        last.push(text, cell_type);
        Ok(())
    }

    /// Makes the rows that could be the header as wide as the sheet, as they are when it is saved as CSV.
    fn into_rows(mut self) -> io::Result<Vec<Row>> {
        let width = self.rows.iter().map(Row::len).max().unwrap_or(0);
        if (width * super::SAMPLE_ROWS * size_of::<(usize, CellType)>()) as u64 > MAX_BYTES {
            return Err(too_large());
        }
        for row in self.rows.iter_mut().take(super::SAMPLE_ROWS) {
            (row.len()..width).for_each(|_| row.push("", CellType::Unstated));
        }
        Ok(self.rows)
    }
}

/// Such as `2024-03-01`, `2024-03-01T09:30:00` or `09:30:00`. A duration may have more than 24 hours.
fn iso_text(moment: &ExcelDateTime) -> String {
    let days = moment.as_f64();
    if moment.is_duration() || days < 1.0 {
        let (sign, seconds) = (if days < 0.0 { "-" } else { "" }, (days.abs() * 86_400.0).round() as u64);
        return format!("{sign}{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60);
    }
    let (year, month, day, hour, minute, second, milli) = moment.to_ymd_hms_milli();
    let date = format!("{year:04}-{month:02}-{day:02}");
    match (hour, minute, second, milli) {
        (0, 0, 0, 0) => date,
        (.., 0) => format!("{date}T{hour:02}:{minute:02}:{second:02}"),
        _ => format!("{date}T{hour:02}:{minute:02}:{second:02}.{milli:03}"),
    }
}
