//! Numbers as text, and text as numbers.

use std::fmt::Write;

const SIGNIFICANT_DIGITS: i32 = 14;
/// How far apart `near` lets two numbers be, relative to the larger of them or to 1.
pub(crate) const NEAR: f64 = 1e-6;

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
    match digits_and_decimals(number.abs()) {
        Some((digits, decimals)) => write_decimal(out, number < 0.0, digits, decimals),
        None => write_rounded(out, number),
    }
}

/// The significant digits as a whole number, and how many lie after the point, where one multiplication settles them.
fn digits_and_decimals(size: f64) -> Option<(u64, usize)> {
    const LEAST: f64 = 1e13;
    let scales = std::iter::successors(Some(10.0), |scale| Some(scale * 10.0)).take(17);
    let (scaled, decimals) = scales.map(|scale: f64| size * scale).zip(1..).find(|&(scaled, _)| scaled >= LEAST)?;
    // The product is off by under a hundredth, which matters only near a half or at either end.
    let is_clear = (LEAST + 1.0..10.0 * LEAST - 1.0).contains(&scaled) && (scaled.fract() - 0.5).abs() > 0.02;
    is_clear.then_some(((scaled + 0.5) as u64, decimals))
}

fn write_decimal(out: &mut String, is_negative: bool, digits: u64, decimals: usize) {
    let mut buffer = itoa::Buffer::new();
    let digits = buffer.format(digits);
    let (whole, fraction) = digits.split_at(digits.len().saturating_sub(decimals));
    let kept = fraction.trim_end_matches('0');
    out.reserve(24);
    out.extend(is_negative.then_some('-'));
    out.push_str(if whole.is_empty() { "0" } else { whole });
    if !kept.is_empty() {
        out.push('.');
        out.extend(std::iter::repeat_n('0', decimals - fraction.len()));
        out.push_str(kept);
    }
}

fn write_rounded(out: &mut String, number: f64) {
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

/// To so many decimals, as a spreadsheet rounds: halves go away from zero, judged on the decimal that it prints as.
pub(crate) fn round_to(number: f64, decimals: i32) -> f64 {
    let is_whole = number.fract() == 0.0 && number.abs() < (1u64 << 53) as f64;
    let printed = if is_whole {
        format!("{:e}", number.abs())
    } else {
        format!("{:.*e}", SIGNIFICANT_DIGITS as usize - 1, number.abs())
    };
    let Some((mantissa, Ok(exponent))) = printed.split_once('e').map(|(left, right)| (left, right.parse::<i32>()))
    else {
        return number;
    };
    let digits: Vec<u64> = mantissa.chars().filter_map(|it| it.to_digit(10)).map(u64::from).collect();
    let Ok(kept) = usize::try_from(exponent + 1 + decimals) else { return 0.0 };
    let (kept, decimals) = (kept.min(digits.len()), decimals - kept.saturating_sub(digits.len()) as i32);
    let whole =
        digits[..kept].iter().fold(0, |whole, digit| 10 * whole + digit) + u64::from(digits.get(kept) >= Some(&5));
    format!("{whole}e{}", -decimals).parse().map_or(number, |size: f64| size.copysign(number) + 0.0)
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quick_way_to_write_a_number_agrees_with_exact_rounding() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..200_000 {
            let digits = [random.f64(), f64::from(random.u16(..)), 1.0 - random.f64() * 1e-13][random.usize(..3)];
            let number = digits * 10f64.powi(random.i32(-7..16)) * if random.bool() { 1.0 } else { -1.0 };
            let mut exact = String::new();
            write_rounded(&mut exact, number);
            assert!(number.fract() == 0.0 || format_number(number) == exact, "{number:e}");
        }
    }
}
