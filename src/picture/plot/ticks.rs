//! Round numbers along an axis, and how they are written.

/// A tick, where `at` is on the axis's own scale. A minor one has no label.
pub struct Tick {
    pub at: f64,
    pub label: String,
}

/// The powers of ten that are written out in full.
const PLAIN: std::ops::RangeInclusive<i32> = -4..=8;
const PLAIN_ON_A_LOG_AXIS: std::ops::RangeInclusive<i32> = -3..=5;

/// The multiples of the finest step of 1, 2 or 5 times a power of ten that is at least `least_step`, and then those of
/// each coarser step.
pub fn linear(low: f64, high: f64, least_step: f64) -> impl Iterator<Item = Vec<Tick>> {
    let first = least_step.log10().floor() as i32;
    let steps = (first..first + 4).flat_map(|power| [1, 2, 5].map(|digit| (digit, power)));
    steps.filter(move |&(digit, power)| value(digit, power) >= least_step).map(move |(digit, power)| {
        let step = value(digit, power);
        // An end that is a tick but for rounding has that tick.
        let multiples = (low / step - 1e-6).ceil() as i64..=(high / step + 1e-6).floor() as i64;
        let largest = digit * multiples.start().abs().max(multiples.end().abs());
        let magnitude = power + largest.checked_ilog10().unwrap_or(0) as i32;
        let is_plain = PLAIN.contains(&magnitude) || (magnitude > 0 && power <= 3);
        let label = |count: i64| match count {
            _ if is_plain => decimal(count, power, magnitude >= 4),
            0 => "0".into(),
            _ => with_exponent(&decimal(count, power - magnitude, false), magnitude),
        };
        multiples.map(|it| it * digit).map(|count| Tick { at: value(count, power), label: label(count) }).collect()
    })
}

/// For an axis from one logarithm to another: 1, 2 and 5 times each power of ten, then each power, then ever fewer.
pub fn logarithmic(low: f64, high: f64, has_minor_ticks: bool) -> impl Iterator<Item = Vec<Tick>> {
    let powers = low.floor() as i32..=high.ceil() as i32;
    let is_plain = [low.ceil(), high.floor()].iter().all(|&it| PLAIN_ON_A_LOG_AXIS.contains(&(it as i32)));
    let strides = [1, 2, 3, 5, 10, 20, 50, 100, 200].map(|stride| (&[1][..], stride));
    [(&[1, 2, 5][..], 1)].into_iter().chain(strides).map(move |(labelled, stride)| {
        let digits = if stride == 1 && has_minor_ticks { &[1, 2, 3, 4, 5, 6, 7, 8, 9] } else { labelled };
        let tick = |digit: i64, power: i32| {
            let label = match labelled.contains(&digit) {
                false => String::new(),
                true if is_plain => decimal(digit, power, high >= 4.0),
                true if power == 0 => digit.to_string(),
                true => with_exponent(&digit.to_string(), power),
            };
            Tick { at: f64::from(power) + (digit as f64).log10(), label }
        };
        let powers = powers.clone().filter(|power| power % stride == 0);
        let ticks = powers.flat_map(|power| digits.iter().map(move |&digit| tick(digit, power)));
        ticks.filter(|tick| (low - 1e-9..=high + 1e-9).contains(&tick.at)).collect()
    })
}

/// `count` times ten to the `power`. Reading it as text rounds it once, and in the same way on every machine.
fn value(count: i64, power: i32) -> f64 {
    format!("{count}e{power}").parse().expect("this is a number")
}

/// `count` times ten to the `power`, digit for digit.
fn decimal(count: i64, power: i32, has_commas: bool) -> String {
    let (decimals, zeros) = (power.min(0).unsigned_abs() as usize, if count == 0 { 0 } else { power.max(0) as usize });
    let digits = format!("{:01$}", count.unsigned_abs(), decimals + 1) + &"0".repeat(zeros);
    let (whole, fraction) = digits.split_at(digits.len() - decimals);
    let (sign, point) = (if count < 0 { "−" } else { "" }, if decimals > 0 { "." } else { "" });
    format!("{sign}{}{point}{fraction}", if has_commas { grouped(whole) } else { whole.into() })
}

fn with_exponent(digits: &str, exponent: i32) -> String {
    format!("{digits}e{}{}", if exponent < 0 { "−" } else { "" }, exponent.abs())
}

pub fn grouped(digits: &str) -> String {
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    groups.join(",")
}
