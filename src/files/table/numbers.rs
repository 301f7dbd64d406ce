//! Numbers as spreadsheets write them: with either decimal mark, grouped digits and currency signs.

/// The sign between a number's whole part and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
pub enum DecimalMark {
    Point,
    Comma,
}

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

/// What is known of a file's decimal mark.
#[derive(Clone, Copy, Debug, Default)]
pub struct Notation {
    /// What the user said. Nothing else is then a number.
    pub stated: Option<DecimalMark>,
    /// The mark that goes with the file's delimiter. It is trusted only where no cell speaks against it.
    pub customary: Option<DecimalMark>,
    pub seen_point: bool,
    pub seen_comma: bool,
}

impl Notation {
    /// Reads a cell, and learns from it if it can only be read one way.
    pub fn read(&mut self, cell: &str) -> Reading {
        if let Some(mark) = self.stated {
            return parse(cell, mark).map_or(Reading::NotANumber, Reading::Number);
        }
        // Most cells are plain, and a point in them is a separator only if three digits follow it.
        let may_be_grouped = cell.split_once('.').is_none_or(|(_, rest)| rest.len() == 3 || !is_digits(rest));
        let with_comma = may_be_grouped.then(|| parse(cell, DecimalMark::Comma)).flatten();
        match (parse(cell, DecimalMark::Point), with_comma) {
            (None, None) => Reading::NotANumber,
            (Some(number), None) => {
                self.seen_point = true;
                Reading::Number(number)
            }
            (None, Some(number)) => {
                self.seen_comma = true;
                Reading::Number(number)
            }
            (Some(with_point), Some(with_comma)) if with_point == with_comma => Reading::Number(with_point),
            (Some(with_point), Some(with_comma)) => match self.mark_in(cell) {
                Some(DecimalMark::Point) => Reading::Number(with_point),
                Some(DecimalMark::Comma) => Reading::Number(with_comma),
                None => Reading::Ambiguous { with_point, with_comma },
            },
        }
    }

    fn mark_in(&self, cell: &str) -> Option<DecimalMark> {
        match (self.seen_point, self.seen_comma) {
            (true, false) => Some(DecimalMark::Point),
            (false, true) => Some(DecimalMark::Comma),
            (true, true) => None,
            // Custom is enough to take a sign for a decimal mark, but not to drop it as a separator.
            (false, false) => self.customary.filter(|&mark| cell.contains(',') == (mark == DecimalMark::Comma)),
        }
    }
}

/// Whether a cell is a number in any notation.
pub fn is_number(cell: &str) -> bool {
    Notation::default().read(cell) != Reading::NotANumber
}

fn parse(cell: &str, mark: DecimalMark) -> Option<f64> {
    let (decimal, separator) = if mark == DecimalMark::Point { ('.', ',') } else { (',', '.') };
    let unsigned = cell.strip_prefix('-').unwrap_or(cell);
    if unsigned.bytes().all(|byte| byte.is_ascii_digit() || (byte == b'.' && decimal == '.')) {
        return cell.parse().ok().filter(|number: &f64| number.is_finite());
    }
    let (is_negative, digits) = without_sign(cell);
    let (whole, rest) = digits.split_at(digits.find([decimal, 'e', 'E']).unwrap_or(digits.len()));
    if !is_well_grouped(whole, separator) {
        return None;
    }
    let mut plain: String = whole.chars().filter(char::is_ascii_digit).collect();
    plain.extend(rest.chars().map(|c| if c == decimal { '.' } else { c }));
    let number = plain.parse().ok().filter(|number: &f64| number.is_finite())?;
    Some(if is_negative { -number } else { number })
}

/// Takes off a currency sign, and a minus in any of its forms, an accountant's brackets among them.
fn without_sign(cell: &str) -> (bool, &str) {
    fn bare(text: &str) -> &str {
        text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '$' | '€' | '£' | '¥' | '₹'))
    }
    let cell = bare(cell);
    let bracketed = cell.strip_prefix('(').and_then(|inner| inner.strip_suffix(')'));
    match bracketed.or(cell.strip_prefix(['-', '−'])).or(cell.strip_suffix('-')) {
        Some(digits) => (true, bare(digits)),
        None => (false, bare(cell.strip_prefix('+').unwrap_or(cell))),
    }
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether the text is digits alone, or digits in threes or in the Indian manner.
fn is_well_grouped(whole: &str, separator: char) -> bool {
    let Some(between) = whole.chars().find(|c| !c.is_ascii_digit()) else { return true };
    let groups: Vec<_> = whole.split(between).collect();
    let [first, middle @ .., last] = &groups[..] else { return false };
    (between == separator || matches!(between, ' ' | '\u{a0}' | '\u{202f}' | '\u{2009}' | '\'' | '’'))
        && groups.iter().all(|group| is_digits(group))
        && (1..=3).contains(&first.len())
        && !first.starts_with('0')
        && (middle.iter().all(|group| group.len() == 3) || (between == ',' && middle.iter().all(|g| g.len() == 2)))
        && last.len() == 3
}
