//! Tells a title above the header from a header that is narrower than its table. The row below is then data.

use super::numbers::is_number;
use super::row::Row;

/// Words that head a column more often than they fill one or name a table.
const FAMILIAR: &str = "id name code key item product description comment note email phone address city country \
    region date type category status model price amount count quantity value";
/// A row is compared with so many of those below it.
const ROWS_COMPARED: usize = 20;
const MOST_WORDS: usize = 3;

#[derive(Clone, Copy, PartialEq)]
enum Shape {
    Year,
    /// A number, a date or a code.
    Figure,
    Address,
    Lower,
    Upper,
    Capitalised,
}

impl Shape {
    fn of(cell: &str) -> Self {
        match cell {
            _ if cell.parse().is_ok_and(is_year) => Self::Year,
            _ if cell.starts_with(|c: char| c.is_ascii_digit()) || is_number(cell) => Self::Figure,
            _ if cell.contains('@') || cell.contains("://") => Self::Address,
            _ if cell.starts_with(char::is_lowercase) => Self::Lower,
            _ if !cell.contains(char::is_lowercase) => Self::Upper,
            _ => Self::Capitalised,
        }
    }

    fn is_wording(self) -> bool {
        matches!(self, Self::Lower | Self::Upper | Self::Capitalised)
    }
}

pub fn is_year(number: f64) -> bool {
    number.fract() == 0.0 && (1800.0..2200.0).contains(&number)
}

/// Whether `above` is the header of `table`, whose first row is the first that is as wide as the rest.
pub fn is_narrow_header(above: &Row, table: &[Row]) -> bool {
    let [first, below @ ..] = table else { return false };
    let below = &below[..below.len().min(ROWS_COMPARED)];
    // Whether some cell of the first row differs in this way from all that is under it.
    let stands_out = |differs: fn(Shape, Shape) -> bool| {
        first.filled().any(|(column, cell)| {
            let mut under = below.iter().map(|row| row.trimmed(column)).filter(|it| !it.is_empty()).peekable();
            under.peek().is_some() && under.all(|it| differs(Shape::of(cell), Shape::of(it)))
        })
    };
    if first.follows_gap || !reads_as_headings(above) || stands_out(|own, its| own != its && !its.is_wording()) {
        return false;
    }
    let (familiar_above, familiar_below) = (count_familiar(above), count_familiar(first));
    if familiar_above != familiar_below {
        return familiar_above > familiar_below;
    }
    let is_title = above.filled().count() == 1 && above.filled().all(|(_, cell)| Shape::of(cell) != Shape::Lower);
    let has_address = first.filled().any(|(_, cell)| Shape::of(cell) == Shape::Address);
    has_address || !is_title && !stands_out(|own, its| own != its)
}

/// A sentence does not, nor a caption such as `Exported:,2024-03-01`.
fn reads_as_headings(row: &Row) -> bool {
    let most_words = if row.filled().count() == 1 { MOST_WORDS - 1 } else { MOST_WORDS };
    row.filled().all(|(column, cell)| {
        Shape::of(cell).is_wording()
            && !cell.ends_with(':')
            && !row[column].starts_with(' ')
            && cell.split_whitespace().count() <= most_words
    })
}

fn count_familiar(row: &Row) -> usize {
    let last_words = row.filled().filter_map(|(_, cell)| cell.rsplit([' ', '_']).next());
    last_words.filter(|word| FAMILIAR.split(' ').any(|known| known.eq_ignore_ascii_case(word))).count()
}

/// Whether rows that are all longer than their header have further columns, and not a cell that a delimiter has split
/// or a number of their own at the start.
pub fn have_further_columns<'a>(header: &Row, mut rows: impl ExactSizeIterator<Item = &'a Row> + Clone) -> bool {
    let length = rows.clone().next().map_or(0, Row::len);
    let is_digit = |c: char| c.is_ascii_digit();
    let is_split = |row: &Row, column: usize| {
        row[column].starts_with(' ') || row[column - 1].ends_with(is_digit) && row[column].starts_with(is_digit)
    };
    let is_whole = |row: &Row| !is_number(row.trimmed(0)) && !(1..length).any(|column| is_split(row, column));
    rows.len() > 1 && length > header.len() && rows.all(|row| row.len() == length && is_whole(row))
}
