//! Tells codes from numbers. `12E3` and `1.10` could be either, so a cell is judged with the rest of its column.

use super::numbers::{is_digits, is_number};

/// A longer run of digits is a card number or the like, which a number would round.
const MAX_EXACT_DIGITS: usize = 15;
const SHORTEST_PHONE_NUMBER: usize = 7;

/// What the cells of one column have shown.
#[derive(Clone, Copy, Default)]
pub struct Codes {
    numbers: usize,
    /// Cells with digits that are no number, such as `12A3`.
    codes: usize,
    /// Cells that are codes, though they read as numbers: IP addresses, and runs of digits that are too long.
    lookalikes: usize,
    has_padded: bool,
    has_phone_number: bool,
    /// Such as `-5` or `1.5`, which shows that the column holds amounts.
    has_amount: bool,
    /// Such as `1.2.3`.
    has_dotted: bool,
    /// Such as `3,4,5`.
    has_listed: bool,
    /// One bit for each of the [`odd_form`]s that it has, and whether it has any number in another.
    odd_forms: u8,
    has_plain_number: bool,
}

impl Codes {
    pub fn learn(&mut self, cell: &str) {
        if is_padded(cell) {
            self.has_padded = true;
        } else if is_number(cell) && (is_address(cell) || is_too_long(cell)) {
            self.lookalikes += 1;
        } else if is_number(cell) && !is_phone_number(cell) {
            self.numbers += 1;
            self.has_amount |= cell.starts_with('-') || cell.contains(['.', ',', '%']);
            self.odd_forms |= odd_form(cell);
            self.has_plain_number |= odd_form(cell) == 0;
        } else if cell.contains(|c: char| c.is_ascii_digit()) && !cell.starts_with('#') {
            self.codes += 1;
            self.has_phone_number |= is_phone_number(cell);
            self.has_dotted |= is_joined(cell, '.');
            self.has_listed |= is_joined(cell, ',');
        }
    }

    /// Whether the column is one of codes, so that none of its cells is a number.
    pub fn fill_the_column(&self) -> bool {
        self.codes + self.lookalikes > self.numbers || (self.has_padded || self.has_phone_number) && !self.has_amount
    }

    /// Whether a cell of this column stays text, though it may read as a number.
    pub fn is_code(&self, cell: &str) -> bool {
        let has_codes =
            self.codes > 0 || self.has_padded || (self.odd_forms.count_ones() > 1 && !self.has_plain_number);
        is_padded(cell)
            || is_phone_number(cell)
            || is_too_long(cell)
            || self.fill_the_column()
            || (self.has_dotted && is_joined(cell, '.'))
            || (self.has_listed && is_joined(cell, ','))
            || (has_codes && odd_form(cell) != 0)
    }
}

/// Such as `007`.
fn is_padded(cell: &str) -> bool {
    cell.len() > 1 && cell.starts_with('0') && is_digits(cell)
}

fn is_too_long(cell: &str) -> bool {
    is_digits(cell) && cell.len() > MAX_EXACT_DIGITS
}

/// Such as `192.168.100.200`.
fn is_address(cell: &str) -> bool {
    cell.parse::<std::net::Ipv4Addr>().is_ok()
}

fn is_phone_number(cell: &str) -> bool {
    let Some(rest) = cell.strip_prefix('+') else { return false };
    rest.split(' ').all(is_digits) && rest.bytes().filter(u8::is_ascii_digit).count() >= SHORTEST_PHONE_NUMBER
}

/// Whether it is runs of digits with this sign between them.
fn is_joined(cell: &str, sign: char) -> bool {
    cell.split(sign).all(|part| !part.is_empty() && is_digits(part.trim_start()))
}

/// A bit for each way of writing a number that is as common in codes: `12E3`, `555 123`, `2024-` and `PHP 7`.
fn odd_form(cell: &str) -> u8 {
    let has = |sign| cell.contains(sign) && is_joined(cell, sign);
    let is_lettered = cell.starts_with(char::is_alphabetic) && !cell.contains('$');
    let forms = [has('E') || has('e'), has(' '), cell.strip_suffix('-').is_some_and(is_digits), is_lettered];
    forms.into_iter().fold(0, |bits, is_so| bits << 1 | u8::from(is_so))
}
