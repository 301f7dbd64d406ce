//! What numbers have in common: a factor if they are whole, and a small denominator if they are fractions.

const LARGEST_DENOMINATOR: f64 = 1e6;

/// A number counts as a fraction that it misses by no more than this share of its size: a few roundings.
const NEARNESS: f64 = 1e-14;

/// The greatest that divides all these whole numbers, or 0 if there are none.
pub fn common_factor(numbers: impl Iterator<Item = f64>) -> f64 {
    let mut factor = 0.0;
    for mut other in numbers.map(f64::abs) {
        while other != 0.0 {
            (factor, other) = (other, factor % other);
        }
        if factor == 1.0 {
            break;
        }
    }
    factor
}

/// The least number that makes all these whole. Each comes with the size of the terms that it was worked out from.
pub fn common_denominator(numbers: impl IntoIterator<Item = (f64, f64)>) -> Option<f64> {
    numbers.into_iter().try_fold(1.0, |common: f64, (value, size)| {
        let slack = NEARNESS * common * size.max(value.abs());
        Some(common * denominator(common * value, slack, LARGEST_DENOMINATOR / common)?)
    })
}

/// Tries the convergents of the continued fraction, which are the nearest fractions for their size.
fn denominator(value: f64, slack: f64, largest: f64) -> Option<f64> {
    let (mut before, mut last, mut rest) = (0.0, 1.0, value.abs().fract());
    while last <= largest {
        if (last * value - (last * value).round()).abs() <= last * slack {
            return Some(last);
        }
        let inverse = rest.recip();
        (before, last, rest) = (last, inverse.floor() * last + before, inverse.fract());
    }
    None
}
