//! Settles which sign is the decimal mark, where a cell such as `1,234` could be read either way.
//!
//! A cell is read as the rest of its column suggests, or else as the other columns of numbers do.

use super::numbers::{DecimalMark, is_digits, parse};

/// What a cell comes to as a number.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reading {
    Number(f64),
    /// Such as `1,234`, with nothing to show which the comma is.
    Ambiguous {
        with_point: f64,
        with_comma: f64,
    },
    NotANumber,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Support {
    #[default]
    None,
    /// Such as `1,2` or `100,200,300`, which may be a list, or `1.2`, which may be a version.
    Doubtful,
    Sure,
}

/// How well the cells that can be read only one way support each [`DecimalMark`].
#[derive(Clone, Copy, Default)]
struct Evidence([Support; 2]);

impl Evidence {
    fn and(self, other: Self) -> Self {
        Self([0, 1].map(|mark| self.0[mark].max(other.0[mark])))
    }

    fn is_empty(self) -> bool {
        self.0 == [Support::None; 2]
    }

    /// The mark that it supports, if that is only one.
    fn sole(self) -> Option<(DecimalMark, Support)> {
        match self.0 {
            [Support::None, Support::None] => None,
            [support, Support::None] => Some((DecimalMark::Point, support)),
            [Support::None, support] => Some((DecimalMark::Comma, support)),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Default)]
struct Column {
    evidence: Evidence,
    /// Whether it has digits that are no number, as a column of lists, codes or addresses has.
    has_other_digits: bool,
    /// Whether the caller reads numbers from it.
    is_wanted: bool,
}

/// What is known of a table's decimal mark.
#[derive(Default)]
pub struct Notation {
    /// What the user said. Nothing else is then a number.
    stated: Option<DecimalMark>,
    delimiter: Option<u8>,
    columns: Vec<Column>,
}

impl Notation {
    /// A table of one column has no delimiter to go by.
    pub fn new(stated: Option<DecimalMark>, delimiter: Option<u8>, width: usize) -> Self {
        Self { stated, delimiter, columns: vec![Column::default(); width] }
    }

    /// Lets a column speak for the others.
    pub fn want(&mut self, column: usize) {
        self.columns[column].is_wanted = true;
    }

    /// Keeps a column of codes from speaking for the others, though its cells may read as numbers.
    pub fn distrust(&mut self, column: usize) {
        self.columns[column].has_other_digits = true;
    }

    pub fn widen(&mut self, width: usize) {
        self.columns.resize(width, Column::default());
    }

    /// Reads a cell, and learns from it if it can only be read one way.
    pub fn read(&mut self, column: usize, cell: &str) -> Reading {
        if let Some(mark) = self.stated {
            return parse(cell, mark).map_or(Reading::NotANumber, Reading::Number);
        }
        // Most cells are plain, and a point in them is a separator only if three digits follow it.
        let may_be_grouped = cell.split_once('.').is_none_or(|(_, rest)| rest.len() == 3 || !is_digits(rest));
        let with_comma = may_be_grouped.then(|| parse(cell, DecimalMark::Comma)).flatten();
        let (number, mark) = match (parse(cell, DecimalMark::Point), with_comma) {
            (None, None) => {
                self.columns[column].has_other_digits |= cell.contains(|c: char| c.is_ascii_digit());
                return Reading::NotANumber;
            }
            (Some(number), None) => (number, DecimalMark::Point),
            (None, Some(number)) => (number, DecimalMark::Comma),
            (Some(with_point), Some(with_comma)) if with_point == with_comma => return Reading::Number(with_point),
            (Some(with_point), Some(with_comma)) => {
                return match self.mark_in(column, cell) {
                    Some(DecimalMark::Point) => Reading::Number(with_point),
                    Some(DecimalMark::Comma) => Reading::Number(with_comma),
                    None => Reading::Ambiguous { with_point, with_comma },
                };
            }
        };
        let support = &mut self.columns[column].evidence.0[mark as usize];
        if *support != Support::Sure {
            let could_be_two = cell.split(mark.sign()).all(|part| is_digits(part) && !part.starts_with('0'));
            let could_be_a_list = cell.split(['.', ',']).all(|part| is_digits(part) && part.len() == 3);
            *support = if could_be_two || could_be_a_list && !cell.contains(mark.sign()) {
                Support::Doubtful
            } else {
                Support::Sure
            };
        }
        Reading::Number(number)
    }

    fn customary(&self) -> DecimalMark {
        if self.delimiter == Some(b';') { DecimalMark::Comma } else { DecimalMark::Point }
    }

    fn evidence_of(&self, counts: impl Fn(&Column) -> bool) -> Evidence {
        let columns = self.columns.iter().filter(|column| !column.has_other_digits && counts(column));
        columns.fold(Evidence::default(), |evidence, column| evidence.and(column.evidence))
    }

    fn mark_in(&self, column: usize, cell: &str) -> Option<DecimalMark> {
        let (own, others) = (self.columns[column].evidence, self.evidence_of(|column| column.is_wanted));
        if !own.is_empty() {
            return own.sole().map(|(mark, _)| mark);
        }
        // Custom or a doubtful cell is enough to take a sign for a decimal mark, but not to drop it as a separator.
        let is_in_cell = |mark: &DecimalMark| cell.contains(mark.sign());
        match others.sole() {
            Some((mark, support)) if support == Support::Sure || mark == self.customary() => Some(mark),
            Some((DecimalMark::Comma, _)) if self.delimiter == Some(b',') => None,
            Some((mark, _)) => Some(mark).filter(is_in_cell),
            None => Some(self.customary()).filter(|mark| others.is_empty() && is_in_cell(mark)),
        }
    }

    /// The mark that the program which saved the table will expect.
    #[cfg(feature = "cli")]
    pub fn mark(&self) -> DecimalMark {
        let shown = self.evidence_of(|column| column.is_wanted).sole();
        let elsewhere = self.evidence_of(|_| true).sole().filter(|&(_, support)| support == Support::Sure);
        self.stated.or(shown.or(elsewhere).map(|(mark, _)| mark)).unwrap_or(self.customary())
    }
}
