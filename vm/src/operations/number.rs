//! Numbers as text, and text as numbers.

use std::fmt::Write;

const SIGNIFICANT_DIGITS: i32 = 14;

/// A number as a script prints it: in full if it is whole and below 2^53, and otherwise to 14 significant digits.
pub fn format_number(number: f64) -> String {
    let mut text = String::new();
    write_number(&mut text, number);
    text
}

pub(super) fn write_number(out: &mut String, number: f64) {
    let whole = number as i64;
    if whole as f64 == number && whole.unsigned_abs() < 1 << 53 {
        return out.push_str(itoa::Buffer::new().format(whole));
    }
    let scientific = format!("{number:.*e}", SIGNIFICANT_DIGITS as usize - 1);
    let Some((mantissa, exponent)) = scientific.split_once('e') else {
        return out.push_str(&scientific.to_lowercase());
    };
    let exponent: i32 = exponent.parse().expect("Rust writes a whole exponent");
    if (-4..SIGNIFICANT_DIGITS).contains(&exponent) {
        let decimals = (SIGNIFICANT_DIGITS - 1 - exponent) as usize;
        out.push_str(without_trailing_zeros(&format!("{number:.decimals$}")));
    } else {
        let _ = write!(out, "{}e{exponent:+03}", without_trailing_zeros(mantissa));
    }
}

fn without_trailing_zeros(text: &str) -> &str {
    if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.') } else { text }
}

/// With so many decimals, and no sign if they are all zero.
pub(super) fn fixed(number: f64, decimals: usize) -> String {
    let text = format!("{number:.decimals$}");
    match text.strip_prefix('-') {
        Some(digits) if digits.bytes().all(|byte| matches!(byte, b'0' | b'.')) => digits.to_owned(),
        _ => text,
    }
}

/// Reads a finite number written as in a program, with any sign and surrounding space.
pub(crate) fn parse_number(text: &str) -> Option<f64> {
    let text = text.trim();
    let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
    if unsigned.starts_with(['-', '+', '_']) || unsigned.ends_with('_') {
        return None;
    }
    let digits = unsigned.replace('_', "");
    let size = match digits.strip_prefix("0x") {
        Some("") => return None,
        Some(hex) => hex.chars().try_fold(0.0, |size, digit| Some(size * 16.0 + f64::from(digit.to_digit(16)?)))?,
        None => digits.parse().ok()?,
    };
    f64::is_finite(size).then_some(if text.starts_with('-') { -size } else { size })
}
