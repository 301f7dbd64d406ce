//! Finds a table's delimiter and its header row from its first rows.

use std::cmp::Reverse;

use super::headings::{is_narrow_header, is_year};
use super::numbers::is_number;
use super::row::{CellType, Row};

pub const DELIMITERS: [u8; 4] = *b",;\t|";

/// Tells the headings that the caller is looking for.
pub type IsKnown<'a> = &'a dyn Fn(&str) -> bool;

/// The delimiter that makes the best table of the rows that `sample` gives for it.
pub fn delimiter(sample: impl Fn(u8) -> Vec<Row>, is_known: IsKnown) -> u8 {
    let merit = |&delimiter: &u8| {
        let rows = sample(delimiter);
        let table = &rows[header(&rows, is_known)..];
        Reverse(table.first().map(|header| {
            let as_wide = table.iter().filter(|row| row.len() == header.len()).count();
            (count_known(header, is_known), header.extent() > 1, as_wide, header.extent())
        }))
    };
    DELIMITERS.into_iter().min_by_key(merit).unwrap_or(b',')
}

/// How many of the rows stand above the header.
pub fn header(rows: &[Row], is_known: IsKnown) -> usize {
    named_header(rows, is_known).or_else(|| likely_header(rows)).unwrap_or(0)
}

fn count_known(row: &Row, is_known: IsKnown) -> usize {
    row.filled().filter(|(_, cell)| is_known(cell)).count()
}

/// The first row with the most known headings. A title may be such a word by chance, but it stands alone in its row.
fn named_header(rows: &[Row], is_known: IsKnown) -> Option<usize> {
    let merits = rows.iter().map(|row| (count_known(row, is_known), row.filled().count() > 1)).enumerate();
    merits.filter(|&(_, (known, _))| known > 0).min_by_key(|&(_, merit)| Reverse(merit)).map(|(index, _)| index)
}

/// The first row that is as wide as most are, or is that but for columns without a name.
fn likely_header(rows: &[Row]) -> Option<usize> {
    let extents: Vec<_> = rows.iter().map(Row::extent).collect();
    let frequency = |&&width: &&usize| (extents.iter().filter(|&&other| other == width).count(), width);
    let usual = *extents.iter().filter(|&&width| width > 1).max_by_key(frequency)?;
    let index = (0..rows.len()).find(|&index| {
        let row = &rows[index];
        let is_wide = extents[index] >= usual && (row.filled().count() > 1 || usual == 2);
        is_wide || (row.len() >= usual && row.filled().count() > 1 && !is_caption(row, &rows[index + 1..]))
    })?;
    let (above, table) = rows.split_at(index);
    if above.last().is_some_and(|last| is_narrow_header(last, table)) {
        return Some(index - 1);
    }
    let is_set_apart = table[0].follows_gap && !table.get(1).is_some_and(|next| next.follows_gap);
    let is_one_column = above.iter().all(|row| row.len() == 1) && !is_set_apart && is_prose(table);
    (could_be_headings(&table[0]) && !is_one_column).then_some(index)
}

fn numbers(row: &Row) -> impl Iterator<Item = &str> {
    row.filled().map(|(_, cell)| cell).filter(|cell| is_number(cell))
}

/// Whether a row that does not fill the table's width is a remark above it, such as `Exported:,2024-03-01,`.
fn is_caption(row: &Row, below: &[Row]) -> bool {
    let [next, rest @ ..] = below else { return false };
    let has_number = |row| numbers(row).next().is_some();
    row.filled().any(|(_, cell)| cell.ends_with(':') || cell.starts_with(|c: char| c.is_ascii_digit()))
        || (below.iter().take(5).any(|row| row.follows_gap) && !below.iter().all(|row| row.follows_gap))
        || (!has_number(next) && next.filled().count() > row.filled().count() && rest.iter().take(5).any(has_number))
}

/// Numbers are headings only after a name, and if they rise or fall as years and sizes do.
fn could_be_headings(row: &Row) -> bool {
    let numbers: Vec<f64> = numbers(row).map(|cell| cell.parse().unwrap_or(f64::NAN)).collect();
    let is_series = numbers.len() > 1 && numbers.is_sorted_by(|a, b| a < b);
    !is_number(row.trimmed(0)) && (numbers.iter().copied().all(is_year) || is_series)
}

/// Whether the delimiter is only punctuation in a single column of text: a space always follows it, and no number.
fn is_prose(rows: &[Row]) -> bool {
    let is_a_clause = |row: &Row, column| {
        row.cell_type(column) == CellType::Unstated && row[column].starts_with(' ') && !is_number(row.trimmed(column))
    };
    rows.iter().all(|row| (1..row.len()).all(|column| is_a_clause(row, column)))
}
