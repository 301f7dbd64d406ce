//! Numbers as spreadsheets write them: with either decimal mark, grouped digits, currencies and percent signs.

/// Currencies that are written in letters. Any other word beside a number makes it text.
const CURRENCIES: &str = "AED ARS AUD BGN BRL CAD CHF CLP CNY COP CZK DKK EGP EUR GBP HKD HUF IDR ILS INR ISK JPY KES \
    KRW MXN MYR NGN NOK NZD PHP PKR PLN RMB RON RSD RUB SAR SEK SGD THB TRY TWD UAH USD VND ZAR \
    kr kr. Kr Kr. zł Kč Ft Fr. Rs Rs. Rp RM lei TL руб руб. грн 円 元 원";

/// The sign between a number's whole part and its fraction.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
pub enum DecimalMark {
    #[default]
    Point,
    Comma,
}

impl DecimalMark {
    pub fn sign(self) -> char {
        if self == Self::Point { '.' } else { ',' }
    }
}

/// Whether a cell is a number in any notation.
pub fn is_number(cell: &str) -> bool {
    parse(cell, DecimalMark::Point).or_else(|| parse(cell, DecimalMark::Comma)).is_some()
}

pub fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

pub fn parse(cell: &str, mark: DecimalMark) -> Option<f64> {
    let (decimal, separator) = if mark == DecimalMark::Point { ('.', ',') } else { (',', '.') };
    let unsigned = cell.strip_prefix('-').unwrap_or(cell);
    if unsigned.bytes().all(|byte| byte.is_ascii_digit() || (byte == b'.' && decimal == '.')) {
        return cell.parse().ok().filter(|number: &f64| number.is_finite());
    }
    if cell.contains(|c| narrowed(c) != c) {
        return parse(&cell.chars().map(narrowed).collect::<String>(), mark);
    }
    let bare = without_currency(cell);
    // An accountant's zero.
    if matches!(bare, "-" | "–" | "—") {
        return (bare != cell.trim()).then_some(0.0);
    }
    let (is_negative, digits) = without_sign(bare);
    let digits = without_dashed_fraction(digits, decimal);
    let (digits, exponent) = digits.strip_suffix('%').map_or((digits, ""), |digits| (digits.trim_end(), "e-2"));
    let (whole, rest) = digits.split_at(digits.find([decimal, 'e', 'E']).unwrap_or(digits.len()));
    if !is_well_grouped(whole, separator) {
        return None;
    }
    let mut plain: String = whole.chars().filter(char::is_ascii_digit).collect();
    plain.extend(rest.chars().map(|c| if c == decimal { '.' } else { c }));
    let number = (plain + exponent).parse().ok().filter(|number: &f64| number.is_finite())?;
    Some(if is_negative { -number } else { number })
}

/// The digits of a whole number, if it is so long that no number of ours equals it.
pub fn digits_if_rounded(cell: &str, number: f64) -> Option<String> {
    if number.abs() < 2f64.powi(53) {
        return None;
    }
    let digits = without_sign(without_currency(cell)).1;
    let is_whole = is_well_grouped(digits, ',') || is_well_grouped(digits, '.');
    let digits: String = digits.chars().filter(char::is_ascii_digit).collect();
    (is_whole && crate::json::rounded(&digits).is_some()).then_some(digits)
}

/// East Asian keyboards type a wide form of each ASCII character.
fn narrowed(c: char) -> char {
    if ('！'..='～').contains(&c) { char::from((c as u32 - '！' as u32) as u8 + b'!') } else { c }
}

fn is_currency_sign(c: char) -> bool {
    matches!(c, '$' | '£' | '¥' | '฿' | '￥' | '\u{20a0}'..='\u{20bf}')
}

fn without_currency(text: &str) -> &str {
    let is_in_word = |c: char| c.is_alphabetic() || c == '$';
    let is_currency = |word: &str| match word.strip_suffix('$') {
        Some(country) => country.len() <= 3 && country.bytes().all(|byte| byte.is_ascii_uppercase()),
        None => word.len() > 1 && CURRENCIES.split(' ').any(|currency| currency == word),
    };
    let mut text = text.trim();
    let word = text.len() - text.trim_start_matches(is_in_word).len();
    let (first, rest) = text.split_at(word + usize::from(text[word..].starts_with(". ")));
    // Without the space, `CAD12` is more likely the number of a drawing.
    if is_currency(first) && (first.ends_with('$') || rest.starts_with(char::is_whitespace)) {
        text = rest;
    } else {
        let before = text.strip_suffix('.').unwrap_or(text).trim_end_matches(is_in_word);
        text = if is_currency(&text[before.len()..]) { before } else { text };
    }
    text.trim_matches(|c: char| c.is_whitespace() || is_currency_sign(c))
}

/// Takes off a minus in any of its forms, an accountant's brackets among them.
fn without_sign(cell: &str) -> (bool, &str) {
    let bracketed = cell.strip_prefix('(').and_then(|inner| inner.strip_suffix(')'));
    let trailed = cell.strip_suffix('-').filter(|rest| !rest.ends_with(['.', ',', ':', '-']));
    match bracketed.or(cell.strip_prefix(['-', '−', '–'])).or(trailed) {
        Some(digits) => (true, without_currency(digits)),
        None => (false, without_currency(cell.strip_prefix('+').unwrap_or(cell))),
    }
}

/// A price such as `12,-`, `12.–` or `12:-` is a whole one.
fn without_dashed_fraction(digits: &str, decimal: char) -> &str {
    let undashed = digits.trim_end_matches(['-', '–', '—']);
    undashed.strip_suffix([decimal, ':']).filter(|_| undashed != digits).unwrap_or(digits)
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
