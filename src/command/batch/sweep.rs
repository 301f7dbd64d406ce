//! `--sweep`: the rows of a batch, made from ranges of values.

use crate::files::table::{CellType, Row};

const FORM: &str = "write a range and how many values to take, as in `price=10..20:11`, or a list, as in `price=1,2,5`";

/// One variable, and the values that it takes.
#[derive(Clone)]
pub struct Sweep {
    pub path: String,
    values: Values,
}

#[derive(Clone)]
enum Values {
    /// Evenly spaced, with both ends.
    Range {
        from: f64,
        to: f64,
        count: u64,
    },
    List(Vec<String>),
}

fn number(text: &str) -> Option<f64> {
    text.trim().replace('_', "").parse().ok().filter(|number: &f64| number.is_finite())
}

impl Sweep {
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        let (path, values) = text.split_once('=').ok_or(FORM)?;
        let values = match values.split_once("..") {
            Some((from, rest)) => {
                let (to, count) = rest.trim_start_matches('=').split_once(':').ok_or(FORM)?;
                let (from, to) = number(from).zip(number(to)).ok_or("both ends of the range must be numbers")?;
                let count = count.trim().replace('_', "").parse().ok().filter(|&count| count > u64::from(from != to));
                Values::Range { from, to, count: count.ok_or("the count must be a whole number, and at least 2")? }
            }
            None if values.split(',').any(|value| value.trim().is_empty()) => return Err(FORM),
            None => Values::List(values.split(',').map(|value| value.trim().into()).collect()),
        };
        Ok(Self { path: path.trim().into(), values })
    }

    pub fn count(&self) -> u64 {
        match &self.values {
            Values::Range { count, .. } => *count,
            Values::List(values) => values.len() as u64,
        }
    }

    fn push_value(&self, index: u64, row: &mut Row) {
        match self.values {
            Values::Range { from, to, count } => row.push(&step(from, to, index, count).to_string(), CellType::Number),
            Values::List(ref values) => {
                let value = &values[index as usize];
                row.push(
                    value,
                    if value.parse().is_ok_and(f64::is_finite) { CellType::Number } else { CellType::Text },
                );
            }
        }
    }
}

/// It is rounded at the 15th digit of the larger end, so that tenths come out as 0.3, and the middle of a range as 0.
fn step(from: f64, to: f64, index: u64, count: u64) -> f64 {
    if index == 0 || index + 1 == count {
        return if index == 0 { from } else { to };
    }
    let share = index as f64 / (count - 1) as f64;
    let value = from * (1.0 - share) + to * share;
    let decimals = (14.0 - from.abs().max(to.abs()).log10().floor()).clamp(0.0, 340.0) as usize;
    format!("{value:.decimals$}").parse().unwrap_or(value) + 0.0
}

/// How many rows the grid has, unless that is too many to count.
pub fn count(sweeps: &[Sweep]) -> Option<u64> {
    sweeps.iter().try_fold(1u64, |count, sweep| count.checked_mul(sweep.count())).filter(|&count| count < u64::MAX - 1)
}

/// A header, and then a row for each of the `count` combinations. The last variable changes fastest.
pub fn rows(sweeps: &[Sweep], count: u64) -> impl Iterator<Item = Row> {
    let mut header = Row::default();
    sweeps.iter().for_each(|sweep| header.push(&sweep.path, CellType::Text));
    let combination = move |index: u64| {
        let (mut row, mut period) = (Row::default(), count);
        row.number = index + 2;
        for sweep in sweeps {
            period /= sweep.count();
            sweep.push_value(index / period % sweep.count(), &mut row);
        }
        row
    };
    std::iter::once(header).chain((0..count).map(combination))
}
