//! `read_csv` and `write_csv`: tables as lists of maps.

use std::collections::{HashMap, HashSet};
use std::fs::File;
use std::io;
use std::path::Path;

use holdfast_vm::{Data, format_number};

use super::{Arguments, Outcome, World, io_error, too_large};
use crate::files::decoder::encoding_named;
use crate::files::table::{Cell, DecimalMark, Dialect, Footers, Format, Hints, Row, Table};
use crate::files::text::invalid;
use crate::{Warning, json};

/// What the last argument of either function says.
#[derive(Default)]
struct TableOptions {
    hints: Hints,
    delimiter: Option<u8>,
}

impl TableOptions {
    /// They are a map with some of the `allowed` keys, or only the decimal mark.
    fn at(arguments: Arguments, index: usize, allowed: &[&str]) -> Outcome<Self> {
        let entries = match arguments.values.get(index) {
            None => Vec::new(),
            Some(Data::Map(entries)) => entries.clone(),
            Some(mark) => vec![("decimal".into(), mark.clone())],
        };
        let mut options = Self::default();
        for (key, value) in &entries {
            match (key.as_str().filter(|key| allowed.contains(key)), value.as_str()) {
                (Some("decimal"), Some(".")) => options.hints.decimal = Some(DecimalMark::Point),
                (Some("decimal"), Some(",")) => options.hints.decimal = Some(DecimalMark::Comma),
                (Some("decimal"), _) => return Err(arguments.needs("\".\" or \",\" as its decimal mark")),
                (Some("delimiter"), Some(sign @ ("," | ";" | "\t" | "|"))) => options.delimiter = sign.bytes().next(),
                (Some("delimiter"), _) => return Err(arguments.needs("one of , ; | or a tab as its delimiter")),
                (Some("sheet"), Some(name)) => options.hints.sheet = Some(name.into()),
                (Some("encoding"), Some(name)) => {
                    let unknown = |advice| arguments.needs(&format!("an encoding, which `{name}` is not; {advice}"));
                    options.hints.encoding = Some(encoding_named(name).map_err(unknown)?);
                }
                (Some(key), _) => return Err(arguments.needs(&format!("a string as its {key}"))),
                (None, _) => return Err(arguments.needs(&format!("options from among \"{}\"", allowed.join("\", \"")))),
            }
        }
        Ok(options)
    }
}

pub(super) fn read_csv(world: &mut World, arguments: Arguments) -> Outcome {
    let path = arguments.string(0, "path")?;
    let options = TableOptions::at(arguments, 1, &["sheet", "decimal", "encoding"])?;
    let file = world.files.readable(Path::new(path)).and_then(File::open);
    let table = file.and_then(|file| Table::open(file, &options.hints, &|_| false));
    table.and_then(|table| records(table, path, world)).map_err(|cause| match cause.kind() {
        io::ErrorKind::FileTooLarge => too_large(path),
        _ => io_error("read", path, &cause),
    })
}

/// The key of each column. One without a heading is called by its number, or left out if it is empty too.
fn keys(table: &Table) -> io::Result<Vec<(usize, String)>> {
    let (mut keys, mut seen) = (Vec::new(), HashSet::new());
    for (column, heading) in table.headings().into_iter().enumerate() {
        if !heading.is_empty() || table.sample(column).next().is_some() {
            let key = if heading.is_empty() { format!("column {}", column + 1) } else { heading };
            if !seen.insert(key.clone()) {
                return Err(invalid(format!("two columns are headed `{key}`")));
            }
            keys.push((column, key));
        }
    }
    Ok(keys)
}

/// A map for each row, from the headings to the cells.
fn records(mut table: Table, path: &str, world: &World) -> io::Result<Data> {
    let bytes_for_each = table.headings().iter().map(|heading| heading.len() + size_of::<(Data, Data)>()).sum();
    table.read_all(bytes_for_each, world.max_memory)?;
    if table.widen_header() {
        let message = format!("the rows of \"{path}\" have more cells than its header, so the last ones have no name");
        world.link.warnings.push(Warning::new("table", message, "give each column a heading"));
    }
    let keys = keys(&table)?;
    table.learn(keys.iter().map(|&(column, _)| column));
    let (mut row, mut records, mut footers) = (Row::default(), Vec::new(), Footers::new(table.headings().len()));
    // The last run of rows that are not data, and the one that starts the table: its label, row and index.
    let (mut last_run, mut first_run) = (None, None);
    while table.next_row(&mut row)? {
        let entries = entries(&mut table, &row, &keys).map_err(|it| invalid(format!("in row {}, {it}", row.number)))?;
        let numbers = keys.iter().zip(&entries).filter_map(|((column, _), (_, it))| Some((*column, it.as_number()?)));
        let label = footers.label(&row, numbers, |_| false);
        last_run = label.map(|label| last_run.unwrap_or_else(|| (label.to_owned(), row.number, records.len())));
        first_run = if records.is_empty() { last_run.clone() } else { first_run };
        records.push(Data::Map(entries));
    }
    let last_run =
        last_run.or_else(|| Some((row.filled().next()?.1.to_owned(), footers.doubted()?, records.len() - 1)));
    for (label, number, index) in first_run.into_iter().chain(last_run) {
        let message =
            format!("row {number} (`{label}`) of \"{path}\" is read as data, but seems to be a total, a note or units");
        let rest = if index == 0 { "skip the first row".into() } else { format!("use only the first {index} rows") };
        world.link.warnings.push(Warning::new("table", message, format!("delete such rows, or {rest}")));
    }
    Ok(Data::List(records))
}

fn entries(table: &mut Table, row: &Row, keys: &[(usize, String)]) -> Result<Vec<(Data, Data)>, String> {
    table.check_width(row)?;
    let entry = |(column, key): &(usize, String)| {
        let value = table.value(row, *column).map_err(|[with_point, with_comma]| {
            let advice = "give \".\" or \",\" after the path to say which is the decimal mark";
            format!("`{}` could be {with_point} or {with_comma}; {advice}", row.trimmed(*column))
        })?;
        Ok((key.as_str().into(), value))
    };
    keys.iter().map(entry).collect()
}

pub(super) fn write_csv(world: &mut World, arguments: Arguments) -> Outcome {
    let path = arguments.string(0, "path")?;
    let TableOptions { hints, delimiter } = TableOptions::at(arguments, 2, &["sheet", "decimal", "delimiter"])?;
    let columns = Columns::of(arguments)?;
    let decimal = hints.decimal.unwrap_or_default();
    let delimiter = delimiter.unwrap_or(if decimal == DecimalMark::Comma { b';' } else { b',' });
    let dialect = Dialect { delimiter, decimal, ..Dialect::default() };
    let written = world.files.writable(Path::new(path)).and_then(|real| {
        let format = Format::for_path(Path::new(path), dialect, hints.sheet)?;
        let mut bytes = Vec::new();
        columns.write(&format, &mut bytes)?;
        world.write(&real, &bytes)
    });
    written.map(|()| Data::Nil).map_err(|cause| io_error("write", path, &cause))
}

/// Maps or objects, sorted into the columns of all their keys in the order met.
#[derive(Default)]
struct Columns<'a> {
    headings: Vec<String>,
    /// The values of each row, with their columns, in order of column.
    rows: Vec<Vec<(usize, &'a Data)>>,
}

impl<'a> Columns<'a> {
    fn of(arguments: Arguments<'a>) -> Outcome<Self> {
        let (mut table, mut positions) = (Self::default(), HashMap::new());
        let heading = |key: &Data| match key {
            Data::String(text) => text.clone(),
            Data::Number(number) => format_number(*number),
            other => json::from_data(other, &mut Vec::new()).to_string(),
        };
        let rows = arguments.values[1].as_list().ok_or_else(|| arguments.needs("a list of maps as its rows"))?;
        for (index, row) in rows.iter().enumerate() {
            let entries: Vec<_> = match row {
                Data::Map(entries) => entries.iter().map(|(key, value)| (heading(key), value)).collect(),
                Data::Object { fields, .. } => fields.iter().map(|(name, value)| (name.clone(), value)).collect(),
                _ => {
                    return Err(
                        arguments.needs(&format!("a map or an object for each row, and item {index} is neither"))
                    );
                }
            };
            let mut cells = Vec::new();
            for (heading, value) in entries {
                if let Data::Opaque(what) = value {
                    return Err(arguments.needs(&format!("values that a cell can hold, and item {index} has {what}")));
                }
                let position = positions.entry(heading).or_insert_with_key(|heading| {
                    table.headings.push(heading.clone());
                    table.headings.len() - 1
                });
                cells.push((*position, value));
            }
            cells.sort_by_key(|cell| cell.0);
            if let Some(pair) = cells.windows(2).find(|pair| pair[0].0 == pair[1].0) {
                let heading = &table.headings[pair[0].0];
                return Err(
                    arguments.needs(&format!("distinct headings, and item {index} has two that read `{heading}`"))
                );
            }
            table.rows.push(cells);
        }
        Ok(table)
    }

    fn write(&self, format: &Format, bytes: &mut Vec<u8>) -> io::Result<()> {
        let mut writer = format.writer(bytes)?;
        if !self.headings.is_empty() {
            self.headings.iter().try_for_each(|heading| writer.cell(Cell::Heading(heading)))?;
            writer.end_row()?;
            for row in &self.rows {
                let mut cells = row.iter().peekable();
                for column in 0..self.headings.len() {
                    writer
                        .cell(Cell::Exact(cells.next_if(|cell| cell.0 == column).map_or(&Data::Nil, |cell| cell.1)))?;
                }
                writer.end_row()?;
            }
        }
        writer.finish()
    }
}
