//! Which of a table's columns name variables, and how their cells are read.

use std::collections::HashMap;

use crate::command::failure::say;
use crate::command::run::closest;
use crate::command::{changes, warnings};
use crate::files::table::{CellType, Reading, Row, Table, digits_if_rounded};
use crate::{Data, Script, Warning};

/// What a spreadsheet shows, and saves, for a formula that failed.
const ERRORS: [&str; 9] = ["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!"];

/// A column that is assigned or solved for.
pub struct Column {
    pub position: usize,
    pub path: String,
    /// What the variable holds at the start, which says what a cell must be.
    start: Data,
    /// Whether its heading has `%` as a unit.
    is_in_percent: bool,
    has_warned_of_percent: bool,
    has_warned_of_rounding: bool,
}

/// The paths that a heading could name.
pub struct Names {
    variables: Vec<String>,
    by_spelling: HashMap<String, Vec<String>>,
}

/// How well a heading names a path. The best wins, and the other columns pass through.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Fit {
    /// But for its case.
    Close,
    /// But for spaces and underscores too.
    Loose,
    /// And with a unit after it.
    WithUnit,
}

fn is_cell_value(data: &Data) -> bool {
    matches!(data, Data::Number(_) | Data::String(_) | Data::Bool(_))
}

/// What `unit_price`, `Unit Price` and `unit-price` have in common.
fn spelling(name: &str) -> String {
    name.chars().filter(|c| !c.is_whitespace() && !matches!(c, '_' | '-')).flat_map(char::to_lowercase).collect()
}

/// The name and the unit of a heading such as `Weight (kg)`, `Weight [kg]` or `Discount %`.
fn split_unit(heading: &str) -> Option<(&str, &str)> {
    let open = match heading.chars().next_back()? {
        ')' => '(',
        ']' => '[',
        sign @ ('%' | '$' | '€' | '£') => sign,
        _ => return None,
    };
    let (name, unit) = heading.split_at(heading.rfind(open)?);
    let is_an_index = unit.strip_prefix('[').is_some_and(|rest| rest.trim_end_matches(']').parse::<u64>().is_ok());
    (!is_an_index).then_some((name, unit))
}

impl Names {
    pub fn of(script: &Script) -> Self {
        let mut by_spelling: HashMap<_, Vec<_>> = HashMap::new();
        for path in changes::snapshot(script).paths() {
            by_spelling.entry(spelling(path)).or_default().push(path.to_owned());
        }
        Self { variables: script.variables(), by_spelling }
    }

    pub fn knows(&self, heading: &str) -> bool {
        self.candidates(heading).is_some()
    }

    fn candidates(&self, heading: &str) -> Option<(Vec<&String>, Fit)> {
        let (name, paths, fit) = match self.by_spelling.get(&spelling(heading)) {
            Some(paths) => (heading, paths, Fit::Loose),
            None => split_unit(heading)
                .and_then(|(it, _)| Some((it, self.by_spelling.get(&spelling(it))?, Fit::WithUnit)))?,
        };
        let close: Vec<_> = paths.iter().filter(|path| path.to_lowercase() == name.trim().to_lowercase()).collect();
        Some(match close.is_empty() {
            true => (paths.iter().collect(), fit),
            false => (close, if fit == Fit::Loose { Fit::Close } else { fit }),
        })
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
        let mut named = Vec::new();
        for (position, heading) in headings.iter().enumerate() {
            named.extend(self.path_for(script, heading)?.map(|(path, fit)| (fit, position, path)));
        }
        named.sort();
        let (mut columns, mut taken) = (Vec::new(), HashMap::new());
        for (fit, position, path) in named {
            let heading = &headings[position];
            let Ok((place, start)) = script.place(&path).and_then(|it| Ok((it, script.get(it)?))) else { continue };
            if !is_cell_value(&start) && start != Data::Nil {
                continue;
            }
            if !script.vm.is_var(place.0) {
                say(format!("note: `{path}` is a constant, so its column only passes through; declare it with `var`"));
                continue;
            }
            match *taken.entry(place).or_insert((fit, position)) {
                (_, first) if first == position => {
                    let is_in_percent = split_unit(heading).is_some_and(|(_, unit)| unit.contains('%'));
                    let (has_warned_of_percent, has_warned_of_rounding) = (false, false);
                    columns.push(Column {
                        position,
                        path,
                        start,
                        is_in_percent,
                        has_warned_of_percent,
                        has_warned_of_rounding,
                    });
                }
                (best, first) if best == fit => {
                    return Err(format!("the columns `{}` and `{heading}` both name `{path}`", headings[first]));
                }
                (_, first) => say(format!(
                    "note: the column {heading:?} only passes through, as {:?} names `{path}`",
                    headings[first]
                )),
            }
        }
        columns.sort_by_key(|column| column.position);
        self.note_near_misses(headings, &columns);
        Ok(columns)
    }

    fn path_for(&self, script: &mut Script, heading: &str) -> Result<Option<(String, Fit)>, String> {
        let root = heading.split(['.', '[']).next().unwrap_or_default();
        if self.variables.iter().any(|name| name == root) && script.place(heading).is_ok() {
            return Ok(Some((heading.into(), Fit::Close)));
        }
        let Some((paths, fit)) = self.candidates(heading) else { return Ok(None) };
        let name = split_unit(heading).map_or(heading, |(name, _)| name.trim());
        match paths[..] {
            _ if paths.iter().any(|path| *path == name) => Ok(Some((name.into(), fit))),
            [one, other, ..] => Err(format!("the column `{heading}` could be `{one}` or `{other}`")),
            _ => Ok(paths.first().map(|&path| (path.clone(), fit))),
        }
    }

    /// A misspelt heading would otherwise give every row the variable's starting value, without a word.
    fn note_near_misses(&self, headings: &[String], columns: &[Column]) {
        let is_free = |path: &&String| columns.iter().all(|column| column.path != **path);
        let is_passed = |&(position, heading): &(usize, &String)| {
            !self.knows(heading) && columns.iter().all(|column| column.position != position)
        };
        for (_, heading) in headings.iter().enumerate().filter(is_passed) {
            let free = self.by_spelling.values().flatten().filter(is_free).map(String::as_str);
            if let Some(name) = closest(split_unit(heading).map_or(heading, |(name, _)| name.trim()), free) {
                say(format!("note: the column {heading:?} only passes through; did you mean `{name}`?"));
            }
        }
    }
}

impl Column {
    /// The value in its cell, unless that is empty.
    pub fn read(&mut self, row: &Row, table: &mut Table) -> Result<Option<Data>, String> {
        let (path, cell, cell_type) = (&self.path, row.trimmed(self.position), row.cell_type(self.position));
        if cell_type == CellType::Error || ERRORS.contains(&cell) {
            return Err(format!("the cell for `{path}` holds the error `{cell}`"));
        }
        let value = match self.start {
            _ if cell.is_empty() => return Ok(None),
            Data::String(_) => cell.into(),
            Data::Bool(_) => match cell.to_lowercase().as_str() {
                "true" | "yes" | "y" | "1" => true.into(),
                "false" | "no" | "n" | "0" => false.into(),
                _ => return Err(format!("`{path}` must be true or false, not `{cell}`")),
            },
            _ => match table.number(row, self.position) {
                Reading::Number(number) => {
                    self.doubt_percent(cell, number, row);
                    if cell_type != CellType::Number {
                        self.doubt_digits(cell, number, row);
                    }
                    number.into()
                }
                Reading::Ambiguous { with_point, with_comma } => {
                    return Err(format!(
                        "`{cell}` under `{path}` could be {with_point} or {with_comma}; \
                         say which with `--decimal point` or `--decimal comma`"
                    ));
                }
                Reading::NotANumber if self.start == Data::Nil => {
                    cell.to_ascii_lowercase().parse().map_or_else(|_| cell.into(), Data::Bool)
                }
                Reading::NotANumber => return Err(format!("`{path}` must be a number, not `{cell}`")),
            },
        };
        Ok(Some(value))
    }

    /// Warns if the table and the model seem to differ on whether the variable is a fraction or in percent.
    fn doubt_percent(&mut self, cell: &str, number: f64, row: &Row) {
        let Some(start) = self.start.as_number().filter(|_| !self.has_warned_of_percent) else { return };
        let (doubt, help) = match (cell.contains('%'), start.abs() >= 1.0) {
            (true, true) => ("may be meant in percent", "if so, leave the % sign out of its cells"),
            (false, false) if self.is_in_percent && number.abs() >= 1.0 => {
                ("may be a fraction, though its heading says percent", "if so, put a % sign after each of its cells")
            }
            _ => return,
        };
        let (path, row) = (&self.path, row.number);
        let message = format!("in row {row}, `{cell}` is read as {number}, but `{path}` starts at {start} and {doubt}");
        warnings::show(&Warning::new("table", message, help));
        self.has_warned_of_percent = true;
    }

    fn doubt_digits(&mut self, cell: &str, number: f64, row: &Row) {
        if let Some(digits) = digits_if_rounded(cell, number).filter(|_| !self.has_warned_of_rounding) {
            let (path, row, held) = (&self.path, row.number, number.abs());
            let message =
                format!("in row {row}, {digits} is too long for a number, so `{path}` is rounded to {held:.0}");
            warnings::show(&Warning::new("rounded", message, format!("if it is a code, start `{path}` as a string")));
            self.has_warned_of_rounding = true;
        }
    }

    pub fn holds_numbers(&self) -> bool {
        matches!(self.start, Data::Number(_) | Data::Nil)
    }

    pub fn takes_text(&self) -> bool {
        matches!(self.start, Data::String(_))
    }
}
