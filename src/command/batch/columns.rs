//! Which of a table's columns name variables, and how their cells are read.

use std::collections::HashMap;

use crate::command::changes;
use crate::command::failure::say;
use crate::command::run::closest;
use crate::files::table::{Reading, Table};
use crate::{Data, Script};

/// A column that is assigned or solved for.
pub struct Column {
    pub position: usize,
    pub path: String,
    /// What the variable holds at the start, which says what a cell must be.
    start: Data,
}

/// The paths that a heading could name.
pub struct Names {
    variables: Vec<String>,
    by_lowercase: HashMap<String, Vec<String>>,
}

fn is_cell_value(data: &Data) -> bool {
    matches!(data, Data::Number(_) | Data::String(_) | Data::Bool(_))
}

impl Names {
    pub fn of(script: &Script) -> Self {
        let mut by_lowercase: HashMap<_, Vec<_>> = HashMap::new();
        for path in changes::snapshot(script).paths() {
            by_lowercase.entry(path.to_lowercase()).or_default().push(path.to_owned());
        }
        Self { variables: script.variables(), by_lowercase }
    }

    pub fn knows(&self, heading: &str) -> bool {
        self.by_lowercase.contains_key(&heading.to_lowercase())
    }

    /// The top-level variables that a cell can hold.
    pub fn plain_variables(&self, script: &mut Script) -> Vec<String> {
        let mut is_plain = |name: &&String| {
            let place = script.place(name).ok().filter(|place| script.vm.is_var(place.0));
            place.is_some_and(|place| script.get(place).is_ok_and(|value| is_cell_value(&value)))
        };
        self.variables.iter().filter(|name| is_plain(name)).cloned().collect()
    }

    /// Fails with the reason if the headings are ambiguous. Says which of the others look like mistakes.
    pub fn columns(&self, script: &mut Script, headings: &[String]) -> Result<Vec<Column>, String> {
        let (mut columns, mut taken) = (Vec::new(), HashMap::new());
        for (position, heading) in headings.iter().enumerate() {
            let Some(path) = self.path_for(script, heading)? else { continue };
            let Ok((place, start)) = script.place(&path).and_then(|it| Ok((it, script.get(it)?))) else { continue };
            if !is_cell_value(&start) && start != Data::Nil {
                continue;
            }
            if !script.vm.is_var(place.0) {
                say(format!("note: `{path}` is a constant, so its column only passes through; declare it with `var`"));
            } else if let Some(earlier) = taken.insert(place, heading) {
                return Err(format!("the columns `{earlier}` and `{heading}` both name `{path}`"));
            } else {
                columns.push(Column { position, path, start });
            }
        }
        self.note_near_misses(headings, &columns);
        Ok(columns)
    }

    fn path_for(&self, script: &mut Script, heading: &str) -> Result<Option<String>, String> {
        let root = heading.split(['.', '[']).next().unwrap_or_default();
        if self.variables.iter().any(|name| name == root) && script.place(heading).is_ok() {
            return Ok(Some(heading.into()));
        }
        match self.by_lowercase.get(&heading.to_lowercase()).map(Vec::as_slice) {
            Some([one, other, ..]) => Err(format!("the column `{heading}` could be `{one}` or `{other}`")),
            found => Ok(found.and_then(<[_]>::first).cloned()),
        }
    }

    /// A misspelt heading would otherwise give every row the variable's starting value, without a word.
    fn note_near_misses(&self, headings: &[String], columns: &[Column]) {
        let is_free = |path: &&String| columns.iter().all(|column| column.path != **path);
        let is_passed = |&(position, heading): &(usize, &String)| {
            !self.knows(heading) && columns.iter().all(|column| column.position != position)
        };
        for (_, heading) in headings.iter().enumerate().filter(is_passed) {
            let free = self.by_lowercase.values().flatten().filter(is_free).map(String::as_str);
            if let Some(name) = closest(heading, free) {
                say(format!("note: the column {heading:?} only passes through; did you mean `{name}`?"));
            }
        }
    }
}

impl Column {
    /// The value in a cell that is not empty.
    pub fn read(&self, cell: &str, table: &mut Table) -> Result<Data, String> {
        let path = &self.path;
        match self.start {
            Data::String(_) => Ok(cell.into()),
            Data::Bool(_) => match cell.to_lowercase().as_str() {
                "true" | "yes" | "1" => Ok(true.into()),
                "false" | "no" | "0" => Ok(false.into()),
                _ => Err(format!("`{path}` must be true or false, not `{cell}`")),
            },
            _ => match table.number(cell) {
                Reading::Number(number) => Ok(number.into()),
                Reading::Ambiguous { with_point, with_comma } => Err(format!(
                    "`{cell}` under `{path}` could be {with_point} or {with_comma}; \
                     say which with `--decimal point` or `--decimal comma`"
                )),
                Reading::NotANumber if self.start == Data::Nil => {
                    Ok(cell.to_ascii_lowercase().parse().map_or_else(|_| cell.into(), Data::Bool))
                }
                Reading::NotANumber if cell.ends_with('%') => {
                    Err(format!("`{path}` must be a plain number, as `{cell}` could be in percent or a fraction of 1"))
                }
                Reading::NotANumber => Err(format!("`{path}` must be a number, not `{cell}`")),
            },
        }
    }

    pub fn holds_numbers(&self) -> bool {
        matches!(self.start, Data::Number(_) | Data::Nil)
    }
}
