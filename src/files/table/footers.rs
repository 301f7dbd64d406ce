//! Knows the rows of a table that are not data: totals, notes, and the units under its headings.

use super::numbers::is_number;
use super::row::Row;

const TOTALS: [&str; 14] = [
    "total",
    "totals",
    "subtotal",
    "sub-total",
    "sum",
    "average",
    "summe",
    "gesamt",
    "totaal",
    "totale",
    "somme",
    "итого",
    "合计",
    "合計",
];
const UNITS: &str = "$ € £ ¥ % USD EUR GBP kg g t lb m km cm mm ft s h min l L ml °C K Pa kPa bar W kW kWh pcs";
const NOTES: [&str; 8] = ["source", "sources", "note", "notes", "quelle", "exported", "generated", "printed"];

/// What has been seen of a table's rows of data.
pub struct Footers {
    /// Which cells the last had filled. It is empty before the first.
    filled: Vec<bool>,
    /// For each column, the sum of its numbers: of all, and of those since the last total.
    sums: Vec<[f64; 2]>,
    has_gaps_in_data: bool,
    is_past_data: bool,
}

impl Footers {
    pub fn new(width: usize) -> Self {
        Self { filled: Vec::new(), sums: vec![[0.0; 2]; width], has_gaps_in_data: false, is_past_data: false }
    }

    /// Takes each row in turn, with the numbers in its columns. If it is no data, gives its label. `is_value` tells
    /// the columns in which any text is a fair value, so that a word alone proves nothing there.
    pub fn label<'a>(
        &mut self,
        row: &'a Row,
        numbers: impl Iterator<Item = (usize, f64)> + Clone,
        is_value: impl Fn(usize) -> bool,
    ) -> Option<&'a str> {
        let (column, label) = row.filled().next()?;
        let filled = (0..self.sums.len()).map(|column| !row.trimmed(column).is_empty());
        let is_near = |sum: &f64, number: f64| number != 0.0 && (sum - number).abs() <= 1e-4 * number.abs();
        let adds_up = || numbers.clone().any(|(at, number)| self.sums[at].iter().any(|sum| is_near(sum, number)));
        let stands_apart = self.is_past_data || (row.follows_gap && !self.has_gaps_in_data);
        let is_total = || match total_in(label) {
            Some(_) if adds_up() => true,
            Some(is_bare) => {
                is_bare && !is_value(column) && (stands_apart || !filled.clone().eq(self.filled.iter().copied()))
            }
            None => false,
        };
        let is_alone = || self.sums.len() > 1 && row.extent() == 1 && !is_number(label) && !is_value(column);
        let is_note = || {
            let is_short = row.len() < self.sums.len();
            (is_marked_as_note(label) && (is_short || stands_apart || is_alone())) || (stands_apart && is_alone())
        };
        let are_units = || row.filled().all(|(_, cell)| is_unit(cell)) && row.filled().any(|(at, _)| !is_value(at));
        if is_note() || if self.filled.is_empty() { self.sums.len() > 1 && are_units() } else { is_total() } {
            self.is_past_data = !self.filled.is_empty();
            self.sums.iter_mut().for_each(|sums| sums[1] = 0.0);
            return Some(label);
        }
        numbers.for_each(|(column, number)| self.sums[column].iter_mut().for_each(|sum| *sum += number));
        (self.has_gaps_in_data, self.is_past_data) = (row.follows_gap, false);
        self.filled.clear();
        self.filled.extend(filled);
        None
    }
}

fn is_among(words: &[&str], word: &str) -> bool {
    let word = word.trim_matches([':', '*', '(', ')']);
    words.iter().any(|known| known.len() == word.len() && word.chars().flat_map(char::to_lowercase).eq(known.chars()))
}

/// If the label starts or ends with a word for a total, whether that is all it says.
fn total_in(label: &str) -> Option<bool> {
    let mut words = label.split(' ');
    let (first, last) = (words.next()?, words.next_back());
    let is_bare = last.is_none() || first.eq_ignore_ascii_case("grand");
    (is_among(&TOTALS, first) || last.is_some_and(|last| is_among(&TOTALS, last))).then_some(is_bare)
}

fn is_marked_as_note(label: &str) -> bool {
    let first = label.split(' ').next().unwrap_or_default();
    matches!(first, "#" | "*" | "//" | "©") || (first != label && is_among(&NOTES, first))
}

fn is_unit(cell: &str) -> bool {
    let is_bracketed = cell.starts_with(['(', '[']) && cell.ends_with([')', ']']) && !cell.contains(',');
    (is_bracketed && !is_number(cell)) || UNITS.split(' ').any(|unit| unit == cell)
}
