//! One row of a table, whatever it was read from.

use std::ops::Index;

/// What the file itself says that a cell is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(not(feature = "workbooks"), allow(dead_code))]
pub enum CellType {
    /// As in CSV, where only the text can tell.
    Unstated,
    /// Its text is as Rust writes a number.
    Number,
    Bool,
    Text,
    /// A formula that failed, or was never calculated.
    Error,
}

#[derive(Clone, Debug, Default)]
pub struct Row {
    text: String,
    /// Where each cell ends in `text`.
    cells: Vec<(usize, CellType)>,
    /// Its number as a spreadsheet shows it.
    pub number: u64,
    /// Whether the row above is blank.
    pub follows_gap: bool,
}

impl Row {
    pub fn clear(&mut self) {
        self.text.clear();
        self.cells.clear();
    }

    pub fn push(&mut self, text: &str, cell_type: CellType) {
        self.text.push_str(text);
        self.cells.push((self.text.len(), cell_type));
    }

    /// How many cells were written, empty ones included.
    pub fn len(&self) -> usize {
        self.cells.len()
    }

    /// How far it reaches, without the empty cells at its end.
    pub fn extent(&self) -> usize {
        (0..self.len()).rfind(|&column| !self.trimmed(column).is_empty()).map_or(0, |last| last + 1)
    }

    pub fn is_blank(&self) -> bool {
        trim(&self.text).is_empty()
    }

    pub fn trimmed(&self, column: usize) -> &str {
        trim(&self[column])
    }

    /// The cells that are not empty, trimmed, each with its column.
    pub fn filled(&self) -> impl Iterator<Item = (usize, &str)> {
        (0..self.len()).map(|column| (column, self.trimmed(column))).filter(|(_, cell)| !cell.is_empty())
    }

    pub fn cell_type(&self, column: usize) -> CellType {
        self.cells.get(column).map_or(CellType::Unstated, |cell| cell.1)
    }

    /// About how much memory it takes.
    pub fn bytes(&self) -> usize {
        size_of::<Self>() + self.text.len() + size_of_val(&self.cells[..])
    }
}

/// Past its end, a row has empty cells.
impl Index<usize> for Row {
    type Output = str;

    fn index(&self, column: usize) -> &str {
        let start = || column.checked_sub(1).map_or(0, |before| self.cells[before].0);
        self.cells.get(column).map_or("", |&(end, _)| &self.text[start()..end])
    }
}

/// Takes off spaces, and the invisible characters that come with text that was pasted or joined.
fn trim(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{200e}' | '\u{200f}'))
}
