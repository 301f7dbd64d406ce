//! Fixed series of numbers that look random, for points to start again from.

/// A number from 1 to 2 that has no simple relation to those of other indexes.
pub fn irregular(index: usize) -> f64 {
    1.0 + (((index + 2) as f64).ln() * 1000.0).fract()
}

/// A variable's value in one of a series of starts. They go by its own, by some `known` numbers, and by neither.
pub fn scattered(number: usize, point: &[f64], variable: usize, known: &[f64]) -> f64 {
    let [first, second, third] = [0, 1, 2].map(|draw| irregular((number * point.len() + variable) * 3 + draw) - 1.0);
    let pick = |share: f64| known.get((share * known.len() as f64) as usize).copied().unwrap_or(10.0 * share);
    let value = point[variable];
    let guess = if value == 0.0 { 1.0 } else { value };
    match number % 6 {
        0 => guess * 10f64.powf(2.0 * first - 1.0),
        1 => 4.0 * first,
        2 => pick(second) + first * (pick(third) - pick(second)),
        3 => value + 2.0 * guess * (2.0 * first - 1.0),
        4 => (2.0 * first - 1.0) * 10f64.powi(number as i32 / 6 % 3),
        _ => 10f64.powf((first - 0.5) * (2 + number / 4) as f64),
    }
}
