//! Turns a row of the input into values, and values into a row of the output.

use std::io;

use super::columns::{Column, Names};
use crate::command::failure::{Failure, Outcome};
use crate::files::table::{Cell, CellType, Format, Row, Table, Writer, digits_if_rounded};
use crate::{Data, Script};

/// What came of a row.
pub enum Answer {
    /// One for each of [`Layout::paths`].
    Values(Vec<Data>),
    Failed(String),
    /// It is a total or a note.
    NotAsked,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    /// With its index in [`Layout::columns`].
    Variable(usize),
    PassesThrough,
    /// The errors of an earlier batch, which the new ones replace.
    OldErrors,
}

/// How the cells that were given are written.
#[derive(Clone, Copy, PartialEq)]
enum Look {
    /// For another program: a variable's column has its path as heading, and plain numbers.
    Plain,
    /// For the spreadsheet that saved the input.
    AsWritten,
    /// For a workbook, or from one: each as the value that it is.
    Typed,
}

/// The columns of the output.
pub struct Layout {
    /// One for each column of the input.
    roles: Vec<Role>,
    pub columns: Vec<Column>,
    /// The variables that the input does not name.
    others: Vec<String>,
    pub error_heading: String,
    look: Look,
}

impl Layout {
    pub fn new(script: &mut Script, names: &Names, table: &Table, file: &str) -> Outcome<Self> {
        let headings = &table.headings();
        let columns =
            names.columns(script, headings).map_err(|reason| Failure::usage(format!("in {file}, {reason}")))?;
        let mut others = names.plain_variables(script);
        if columns.is_empty() {
            let list = |names: &[String]| format!("{:?}", &names[..names.len().min(12)]);
            let help = format!("its headings are {}, and the model has {}", list(headings), list(&script.variables()));
            let sheet = table.sheet.as_ref().map(|sheet| format!(" on its sheet `{sheet}`; `--sheet` names another"));
            let message = format!("no column of {file} names a variable{}", sheet.unwrap_or_default());
            return Err(Failure::usage(message).with_help(help));
        }
        others.retain(|name| columns.iter().all(|column| column.path != *name));
        let role = |at| columns.iter().position(|it| it.position == at).map_or(Role::PassesThrough, Role::Variable);
        let mut roles: Vec<_> = (0..headings.len()).map(role).collect();
        // A column or a variable of the user's own may be called `error` too.
        let mut error_heading = "error".to_string();
        loop {
            match headings.iter().position(|heading| *heading == error_heading) {
                Some(at) if roles[at] == Role::PassesThrough && table.sample(at).all(is_our_message) => {
                    roles[at] = Role::OldErrors;
                    break;
                }
                None if !others.contains(&error_heading) => break,
                _ => error_heading.insert_str(0, "row "),
            }
        }
        Ok(Self { roles, columns, others, error_heading, look: Look::Plain })
    }

    pub fn choose_look(&mut self, format: &Format, table: &Table, has_output_option: bool) {
        self.look = match format {
            _ if !has_output_option => Look::Plain,
            Format::Csv(_) if table.dialect().is_some() => Look::AsWritten,
            _ => Look::Typed,
        };
    }

    /// The variables of the output, those that the input has first.
    pub fn paths(&self) -> Vec<String> {
        self.columns.iter().map(|column| &column.path).chain(&self.others).cloned().collect()
    }

    /// Fills `given` with what can be read, and gives the first reason why the row cannot be solved.
    pub fn read(&mut self, row: &Row, table: &mut Table, given: &mut Vec<Option<Data>>) -> Result<(), String> {
        let mut outcome = table.check_width(row);
        given.clear();
        for column in &mut self.columns {
            given.push(column.read(row, table).unwrap_or_else(|reason| {
                outcome = outcome.clone().and(Err(reason));
                None
            }));
        }
        outcome
    }

    /// The numbers among the given values, each with its column in the input.
    pub fn numbers<'a>(&'a self, given: &'a [Option<Data>]) -> impl Iterator<Item = (usize, f64)> + Clone {
        self.columns
            .iter()
            .zip(given)
            .filter_map(|(column, value)| Some((column.position, value.as_ref()?.as_number()?)))
    }

    pub fn takes_text(&self, position: usize) -> bool {
        matches!(self.roles.get(position), Some(&Role::Variable(index)) if self.columns[index].takes_text())
    }

    pub fn write_header(&self, writer: &mut dyn Writer, table: &Table) -> io::Result<()> {
        for row in table.title.iter().filter(|_| self.look != Look::Plain) {
            (0..row.len()).try_for_each(|position| writer.cell(Cell::Text(&row[position])))?;
            writer.end_row()?;
        }
        for (position, role) in self.roles.iter().enumerate() {
            match *role {
                Role::OldErrors => {}
                Role::Variable(index) if self.look == Look::Plain => {
                    writer.cell(Cell::Heading(&self.columns[index].path))?
                }
                _ => writer.cell(Cell::Heading(table.header.trimmed(position)))?,
            }
        }
        self.others.iter().chain([&self.error_heading]).try_for_each(|name| writer.cell(Cell::Heading(name)))?;
        writer.end_row()
    }

    pub fn write_row(
        &self,
        writer: &mut dyn Writer,
        table: &mut Table,
        row: &Row,
        given: &[Option<Data>],
        answer: &Answer,
    ) -> io::Result<()> {
        let found = |index: usize| if let Answer::Values(values) = answer { Some(&values[index]) } else { None };
        for (position, role) in self.roles.iter().enumerate() {
            let (given, found) = match *role {
                Role::OldErrors => continue,
                Role::PassesThrough => (None, None),
                Role::Variable(index) => (given[index].as_ref(), found(index)),
            };
            let is_rounded = |value: &Data| {
                let digits = value.as_number().and_then(|number| digits_if_rounded(&row[position], number));
                digits.filter(|_| row.cell_type(position) != CellType::Number).is_some()
            };
            match (given, found) {
                (_, Some(found)) if given != Some(found) => writer.cell(Cell::Solved(found))?,
                (Some(given), _) if self.look != Look::AsWritten && !is_rounded(given) => {
                    writer.cell(Cell::Exact(given))?
                }
                _ if self.look == Look::Typed => match table.value(row, position) {
                    Ok(value) => writer.cell(Cell::Exact(&value))?,
                    Err(_) => writer.cell(Cell::Text(&row[position]))?,
                },
                _ => writer.cell(Cell::Text(&row[position]))?,
            }
        }
        for index in self.columns.len()..self.columns.len() + self.others.len() {
            writer.cell(Cell::Solved(found(index).unwrap_or(&Data::Nil)))?;
        }
        writer.cell(Cell::Text(if let Answer::Failed(reason) = answer { reason } else { "" }))?;
        writer.end_row()
    }
}

/// Each message of a failed row quotes something, or starts with the kind of error.
fn is_our_message(cell: &str) -> bool {
    cell.contains('`') || cell.split_once(": ").is_some_and(|(kind, _)| kind.bytes().all(|it| it.is_ascii_lowercase()))
}
