//! Turns a row of the input into values, and values into a row of the output.

use std::io::{self, Write};

use csv::StringRecord;

use super::columns::{Column, Names};
use super::sheet::Sheet;
use crate::command::failure::{Failure, Outcome};
use crate::files::table::Table;
use crate::{Data, Script};

/// The columns of the output, before `error`.
pub struct Layout {
    /// For each column of the input, its index in `columns`, unless it only passes through.
    roles: Vec<Option<usize>>,
    pub columns: Vec<Column>,
    /// The variables that the input does not name.
    pub others: Vec<String>,
}

impl Layout {
    pub fn new(script: &mut Script, names: &Names, headings: &[String], file: &str) -> Outcome<Self> {
        let columns =
            names.columns(script, headings).map_err(|reason| Failure::usage(format!("in {file}, {reason}")))?;
        let mut others = names.plain_variables(script);
        if columns.is_empty() {
            let list = |names: &[String]| format!("{:?}", &names[..names.len().min(12)]);
            let help = format!("its headings are {}, and the model has {}", list(headings), list(&script.variables()));
            return Err(Failure::usage(format!("no column of {file} names a variable")).with_help(help));
        }
        others.retain(|name| columns.iter().all(|column| column.path != *name));
        let roles = (0..headings.len()).map(|at| columns.iter().position(|column| column.position == at)).collect();
        Ok(Self { roles, columns, others })
    }

    /// Fills `inputs` with what can be read, and gives the first reason why the row cannot be solved.
    pub fn read(&self, row: &StringRecord, table: &mut Table, inputs: &mut Vec<Option<Data>>) -> Result<(), String> {
        let mut outcome = table.check_width(row);
        inputs.clear();
        for column in &self.columns {
            let cell = Some(row[column.position].trim()).filter(|cell| !cell.is_empty());
            inputs.push(cell.map(|cell| column.read(cell, table)).transpose().unwrap_or_else(|reason| {
                outcome = outcome.clone().and(Err(reason));
                None
            }));
        }
        outcome
    }

    pub fn write_header(&self, sheet: &mut Sheet<impl Write>, headings: &[String]) -> io::Result<()> {
        for (role, heading) in self.roles.iter().zip(headings) {
            sheet.text(role.map_or(heading, |index| &self.columns[index].path))?;
        }
        self.others.iter().try_for_each(|name| sheet.text(name))?;
        sheet.text("error")?;
        sheet.end_row()
    }

    pub fn write_row(
        &self,
        sheet: &mut Sheet<impl Write>,
        row: &StringRecord,
        inputs: &[Option<Data>],
        results: &Result<Vec<Data>, String>,
    ) -> io::Result<()> {
        let result = |index: usize| results.as_ref().ok().map(|values| &values[index]);
        for (role, cell) in self.roles.iter().zip(row) {
            match role.map_or((None, None), |index| (inputs[index].as_ref(), result(index))) {
                (Some(given), found) if found.is_none_or(|found| found == given) => sheet.given_value(given)?,
                (_, Some(found)) => sheet.value(found)?,
                _ => sheet.text(cell)?,
            }
        }
        for index in self.columns.len()..self.columns.len() + self.others.len() {
            sheet.value(result(index).unwrap_or(&Data::Nil))?;
        }
        sheet.text(results.as_ref().err().map_or("", String::as_str))?;
        sheet.end_row()
    }
}
