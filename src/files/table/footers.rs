//! Knows the rows of a table that are not data: totals, notes, and the units under its headings.

use super::numbers::is_number;
use super::row::Row;

const TOTALS: [&str; 13] = [
    "total",
    "totals",
    "subtotal",
    "sub-total",
    "sum",
    "summe",
    "gesamt",
    "totaal",
    "totale",
    "somme",
    "итого",
    "合计",
    "合計",
];
const MEANS: [&str; 7] = ["average", "averages", "avg", "mean", "mittelwert", "durchschnitt", "moyenne"];
/// These are also names, so they count only where the numbers agree.
const EXTREMES: [&str; 4] = ["min", "max", "minimum", "maximum"];
const UNITS: &str = "$ € £ ¥ % USD EUR GBP kg g t lb m km cm mm ft s h min l L ml °C K Pa kPa bar W kW kWh pcs";
/// What a row of units has for a column that has none, or as its own label.
const NO_UNIT: [&str; 6] = ["-", "–", "—", "n/a", "unit", "units"];
const NOTES: [&str; 8] = ["source", "sources", "note", "notes", "quelle", "exported", "generated", "printed"];

/// The numbers in one column of some rows.
#[derive(Clone, Copy, Default)]
struct Summary {
    count: usize,
    sum: f64,
    least: f64,
    most: f64,
}

impl Summary {
    fn add(&mut self, number: f64) {
        let (least, most) = if self.count == 0 { (number, number) } else { (self.least, self.most) };
        *self =
            Self { count: self.count + 1, sum: self.sum + number, least: least.min(number), most: most.max(number) };
    }

    fn has_sum(&self, number: f64) -> bool {
        (self.sum - number).abs() <= 1e-4 * number.abs()
    }

    /// A mean is saved with as few decimals as it was shown with.
    fn has_mean(&self, number: f64) -> bool {
        let mean = self.sum / self.count as f64;
        let rounded = [1.0, 1e1, 1e2, 1e3, 1e4].map(|scale| (mean * scale).round() / scale);
        rounded.into_iter().chain([mean]).any(|it| (it - number).abs() <= 1e-4 * number.abs())
    }

    fn has_extreme(&self, number: f64) -> bool {
        number == self.least || number == self.most
    }
}

/// What has been seen of a table's rows of data.
#[derive(Default)]
pub struct Footers {
    /// Which cells the last had filled. It is empty before the first.
    filled: Vec<bool>,
    /// Whether the last started with a cell that held no number.
    had_label: bool,
    /// For each column, a summary of all its numbers, and of those since the last total.
    summaries: Vec<[Summary; 2]>,
    has_gaps_in_data: bool,
    is_past_data: bool,
    doubted: Option<u64>,
}

impl Footers {
    pub fn new(width: usize) -> Self {
        Self { summaries: vec![Default::default(); width], ..Self::default() }
    }

    /// The number of the last row, if it was taken for data, though it holds the sums of the rows above it.
    pub fn doubted(&self) -> Option<u64> {
        self.doubted
    }

    /// In how many columns the numbers sum up at least so many `rows` in this way. It is 0 if any of them does not.
    fn agreeing(
        &self,
        numbers: impl Iterator<Item = (usize, f64)>,
        rows: usize,
        agrees: fn(&Summary, f64) -> bool,
    ) -> usize {
        let mut count = 0;
        for (column, number) in numbers.filter(|&(column, _)| self.summaries[column][0].count > 0) {
            if !self.summaries[column].iter().any(|it| it.count >= rows && agrees(it, number)) {
                return 0;
            }
            count += usize::from(number != 0.0);
        }
        count
    }

    /// Takes each row in turn, with the numbers in its columns. If it is no data, gives its label. `is_value` tells
    /// the columns in which any text is a fair value, so that a word alone proves nothing there.
    pub fn label<'a>(
        &mut self,
        row: &'a Row,
        numbers: impl Iterator<Item = (usize, f64)> + Clone,
        is_value: impl Fn(usize) -> bool,
    ) -> Option<&'a str> {
        let ((column, label), width) = (row.filled().next()?, self.summaries.len());
        let filled = (0..width).map(|column| !row.trimmed(column).is_empty());
        let agreeing = |rows, agrees: fn(&Summary, f64) -> bool| self.agreeing(numbers.clone(), rows, agrees);
        let is_sum =
            |(at, number): (usize, f64)| number != 0.0 && self.summaries[at].iter().any(|it| it.has_sum(number));
        let stands_apart = self.is_past_data || (row.follows_gap && !self.has_gaps_in_data);
        let is_plainly = |is_bare: bool| {
            is_bare && !is_value(column) && (stands_apart || !filled.clone().eq(self.filled.iter().copied()))
        };
        let has_lost_its_label = self.had_label && column > 0;
        let is_total = || {
            word_in(&TOTALS, label).is_some_and(|is_bare| numbers.clone().any(is_sum) || is_plainly(is_bare))
                || word_in(&MEANS, label)
                    .is_some_and(|is_bare| agreeing(2, Summary::has_mean) > 0 || is_plainly(is_bare))
                || is_among(&EXTREMES, label) && agreeing(2, Summary::has_extreme) > usize::from(!stands_apart)
                || (has_lost_its_label || stands_apart) && agreeing(2, Summary::has_sum) > 0 && is_number(label)
        };
        let is_alone = || width > 1 && row.extent() == 1 && !is_number(label) && !is_value(column);
        let is_note = || {
            (is_marked_as_note(label) && (row.len() < width || stands_apart || is_alone()))
                || (stands_apart && is_alone())
        };
        let are_units = || {
            row.filled().all(|(_, cell)| is_unit(cell) || is_among(&NO_UNIT, cell))
                && row.filled().any(|(at, cell)| is_unit(cell) && !is_value(at))
        };
        if is_note() || if self.filled.is_empty() { width > 1 && are_units() } else { is_total() } {
            (self.is_past_data, self.doubted) = (!self.filled.is_empty(), None);
            self.summaries.iter_mut().for_each(|summaries| summaries[1] = Summary::default());
            return Some(label);
        }
        self.doubted = (agreeing(3, Summary::has_sum) > 1).then_some(row.number);
        self.had_label = column == 0 && numbers.clone().all(|(at, _)| at != 0);
        numbers.for_each(|(column, number)| self.summaries[column].iter_mut().for_each(|it| it.add(number)));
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

/// If the label starts or ends with one of these words, whether that is all it says.
fn word_in(known: &[&str], label: &str) -> Option<bool> {
    let mut words = label.split(' ');
    let (first, last) = (words.next()?, words.next_back());
    let is_bare = last.is_none() || first.eq_ignore_ascii_case("grand");
    (is_among(known, first) || last.is_some_and(|last| is_among(known, last))).then_some(is_bare)
}

fn is_marked_as_note(label: &str) -> bool {
    let first = label.split(' ').next().unwrap_or_default();
    matches!(first, "#" | "*" | "//" | "©") || (first != label && is_among(&NOTES, first))
}

fn is_unit(cell: &str) -> bool {
    let is_bracketed = cell.starts_with(['(', '[']) && cell.ends_with([')', ']']) && !cell.contains(',');
    let is_plain = |part: &str| UNITS.split(' ').any(|unit| unit == part.trim_end_matches(['²', '³']));
    (is_bracketed && !is_number(cell)) || cell.split('/').all(is_plain)
}
