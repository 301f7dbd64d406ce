//! The stretch of numbers that an axis covers, and which ticks it has room for.

use super::AxisOptions;
use super::ticks::{self, Tick};

/// Differences of larger numbers could overflow.
pub const LARGEST: f64 = 1e300;
/// Values that differ by less than this share of their size differ only by rounding.
const ROUNDING: f64 = 1e-13;
/// The share of the data's spread that is left free at each end.
const MARGIN: f64 = 0.05;

/// `low` and `high` are on its own scale: logarithms, if it is logarithmic.
pub struct Axis<'a> {
    pub options: &'a AxisOptions,
    low: f64,
    high: f64,
    is_reversed: bool,
    /// Its data are counts or years, so a tick between two would mean nothing.
    is_whole: bool,
}

/// How an axis fits itself to its data.
#[derive(Clone, Copy, PartialEq)]
pub enum Fit {
    Tight,
    WithMargins,
    /// For the lengths of bars.
    FromZero,
}

impl AxisOptions {
    /// Whether it has a place for a value.
    pub(super) fn takes(&self, value: f64) -> bool {
        value.abs() <= LARGEST && (value > 0.0 || !self.is_log)
    }

    fn scaled(&self, value: f64) -> f64 {
        if self.is_log { value.log10() } else { value }
    }
}

impl<'a> Axis<'a> {
    /// Each value has `reach` on either side, on the axis's own scale.
    pub fn covering(options: &'a AxisOptions, values: impl Iterator<Item = f64>, reach: f64, fit: Fit) -> Self {
        let (mut least, mut most, mut count, mut is_whole) = (f64::INFINITY, f64::NEG_INFINITY, 0_usize, true);
        for value in values.filter(|&value| options.takes(value)) {
            (least, most, count) = (least.min(value), most.max(value), count + 1);
            is_whole &= value.fract() == 0.0;
        }
        let is_from_zero = fit == Fit::FromZero && !options.is_log;
        let (least, most) = match count {
            0 => (0.0, 1.0),
            _ if is_from_zero => (least.min(0.0), if most == 0.0 && least == 0.0 { 1.0 } else { most.max(0.0) }),
            _ => (options.scaled(least) - reach, options.scaled(most) + reach),
        };
        let is_whole = is_whole && (count > 2 || reach > 0.0) && !are_level(least, most);
        let margin = match fit {
            _ if are_level(least, most) => room_round(least, options.is_log),
            _ if count == 0 => 0.0,
            Fit::Tight => 0.0,
            Fit::WithMargins | Fit::FromZero => MARGIN * (most - least),
        };
        let padded = |end: f64, margin: f64| if is_from_zero && end == 0.0 { end } else { end + margin };
        // Bars on a logarithmic axis rise from its foot, and the shortest must still be seen.
        let below = if fit == Fit::FromZero && options.is_log && count > 0 { margin.max(0.5) } else { margin };
        let (least, most) = match margin == 0.0 && !options.is_log {
            true => rounded_out(least, most),
            false => (padded(least, -below), padded(most, margin)),
        };
        let (from, to) = match options.ends.map(|end| end.map(|end| options.scaled(end))) {
            _ if !options.names.all.is_empty() => (-0.5, options.names.all.len() as f64 - 0.5),
            [Some(from), Some(to)] => (from, to),
            [Some(from), None] => (from, if most > from { most } else { from + room_round(from, options.is_log) }),
            [None, Some(to)] => (if least < to { least } else { to - room_round(to, options.is_log) }, to),
            [None, None] => (least, most),
        };
        let room = if are_level(from, to) { room_round(from, options.is_log) } else { 0.0 };
        let (low, high) = (from.min(to) - room, from.max(to) + room);
        let is_whole = is_whole && high - low >= 1.0;
        Self { options, low, high, is_reversed: from > to, is_whole }
    }

    /// How far along it a value lies, from 0 to 1. NaN if it has no place for that value.
    pub fn share(&self, value: f64) -> f64 {
        if self.options.takes(value) { self.share_of_scaled(self.options.scaled(value)) } else { f64::NAN }
    }

    pub fn share_of_scaled(&self, at: f64) -> f64 {
        let share = ((at - self.low) / (self.high - self.low)).clamp(-1e9, 1e9);
        if self.is_reversed { 1.0 - share } else { share }
    }

    /// The share of it that a distance on its own scale takes up.
    pub fn share_of_distance(&self, distance: f64) -> f64 {
        (distance / (self.high - self.low)).min(1e9)
    }

    /// Where bars rise from.
    pub fn share_of_zero(&self) -> f64 {
        self.share_of_scaled(if self.options.is_log { self.low } else { 0.0 })
    }

    /// The most round numbers that fit in `length` pixels, at least `gap` apart, where a label needs `room` of it.
    pub fn ticks(&self, length: f64, gap: f64, room: impl Fn(&str) -> f64) -> Vec<Tick> {
        let pixels = |tick: &Tick| self.share_of_scaled(tick.at) * length;
        let fit = |ticks: &[Tick], gap: f64| {
            let labelled = ticks.iter().filter(|tick| !tick.label.is_empty());
            let has_room = |(a, b): (&Tick, &Tick)| {
                (pixels(a) - pixels(b)).abs() >= gap.max((room(&a.label) + room(&b.label)) / 2.0)
            };
            labelled.clone().zip(labelled.skip(1)).all(has_room)
        };
        let choices: Vec<_> = match self.options.is_log {
            false => {
                let least_step = (self.high - self.low) * (gap / length / 2.0).min(0.2);
                ticks::linear(self.low, self.high, least_step.max(f64::from(self.is_whole))).collect()
            }
            true if self.high - self.low >= 1.0 => {
                ticks::logarithmic(self.low, self.high, length / (self.high - self.low) >= 60.0).collect()
            }
            true => {
                let [low, high] = [self.low, self.high].map(|end| 10_f64.powf(end).clamp(1e-305, 1e305));
                let scaled = |tick: Tick| Tick { at: tick.at.log10(), ..tick };
                let choices = ticks::linear(low, high, (high - low).max(high * ROUNDING) / 20.0);
                choices.map(|ticks| ticks.into_iter().map(scaled).collect()).collect()
            }
        };
        let count = |ticks: &[Tick]| ticks.iter().filter(|tick| !tick.label.is_empty()).count();
        // It is better to crowd the ticks than to have too few to read a scale from.
        let roomy = choices.iter().position(|ticks| fit(ticks, gap) && count(ticks) >= 3);
        let crowded = || choices.iter().rposition(|ticks| fit(ticks, 0.0) && count(ticks) >= 3);
        let fewest = || choices.iter().position(|ticks| fit(ticks, 0.0) && count(ticks) >= 1);
        let chosen = roomy.or_else(crowded).or_else(fewest);
        let mut ticks = chosen.and_then(|index| choices.into_iter().nth(index)).unwrap_or_default();
        ticks.retain(|tick| (-0.5..=length + 0.5).contains(&pixels(tick)));
        ticks
    }
}

/// An end that falls just short of a round number goes on to it, so that it has a tick.
fn rounded_out(least: f64, most: f64) -> (f64, f64) {
    let step = 10_f64.powf((most - least).log10().floor());
    let nearby = |end: f64, round: f64| if (round - end).abs() <= (most - least) / 100.0 { round } else { end };
    (nearby(least, (least / step).floor() * step).min(least), nearby(most, (most / step).ceil() * step).max(most))
}

fn are_level(a: f64, b: f64) -> bool {
    (a - b).abs() <= (ROUNDING * a.abs().max(b.abs())).max(LARGEST.recip())
}

/// How far an axis reaches on each side of its only value.
fn room_round(value: f64, is_log: bool) -> f64 {
    if is_log || value.abs() < 100.0 / LARGEST { 1.0 } else { value.abs() / 10.0 }
}
