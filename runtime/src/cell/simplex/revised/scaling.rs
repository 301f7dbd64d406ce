//! Units in which a program's factors and bounds are near 1, so that one tolerance suits them all.

use crate::cell::algebra::Lists;

const PASSES: usize = 4;

/// Scales the rows, and gives the unit of each variable. Units are powers of two, which change no digit.
pub(super) fn scale(rows: &mut Lists, bounds: &[[f64; 2]]) -> Vec<f64> {
    let width = bounds.len() - rows.len();
    let mut units = vec![1.0; bounds.len()];
    let (column_units, row_units) = units.split_at_mut(width);
    for _ in 0..PASSES {
        let mut spans = vec![Span::EMPTY; width];
        for (row, unit) in row_units.iter_mut().enumerate() {
            let mut span = Span::EMPTY;
            rows.get(row).iter().for_each(|term| span.add(term.factor * column_units[term.index as usize]));
            *unit = span.middle();
            rows.get(row).iter().for_each(|term| spans[term.index as usize].add(term.factor / *unit));
        }
        column_units.iter_mut().zip(spans).for_each(|(unit, span)| *unit = 1.0 / span.middle());
    }
    column_units.iter_mut().for_each(|unit| *unit = power_of_two(*unit));
    for (row, unit) in row_units.iter_mut().enumerate() {
        let terms = rows.get_mut(row);
        terms.iter_mut().for_each(|term| term.factor *= column_units[term.index as usize]);
        let largest = power_of_two(terms.iter().fold(0.0, |largest: f64, term| largest.max(term.factor.abs())));
        terms.iter_mut().for_each(|term| term.factor /= largest);
        *unit = -largest;
    }
    let sizes = bounds.iter().zip(&units).flat_map(|(bounds, unit)| bounds.map(|bound| (bound / unit).abs()));
    let mut sizes: Vec<f64> = sizes.filter(|size| size.is_normal()).collect();
    if !sizes.is_empty() {
        let middle = sizes.len() / 2;
        let median = power_of_two(*sizes.select_nth_unstable_by(middle, f64::total_cmp).1);
        units.iter_mut().for_each(|unit| *unit *= median);
    }
    units
}

/// The nearest to a positive number, or 1 for any other.
fn power_of_two(size: f64) -> f64 {
    const EXPONENT: u64 = 0x7FF << 52;
    let power = f64::from_bits((size * std::f64::consts::SQRT_2).to_bits() & EXPONENT);
    if power.is_normal() { power } else { 1.0 }
}

/// The least and the greatest of some sizes.
#[derive(Clone, Copy)]
struct Span(f64, f64);

impl Span {
    const EMPTY: Self = Self(f64::INFINITY, 0.0);

    fn add(&mut self, factor: f64) {
        *self = Self(self.0.min(factor.abs()), self.1.max(factor.abs()));
    }

    fn middle(self) -> f64 {
        Some((self.0 * self.1).sqrt()).filter(|middle| middle.is_normal()).unwrap_or(1.0)
    }
}
