//! The search in earnest for a root that Newton's method does not lead to, before any other place is made to move.
//!
//! Starts are tried in rounds, each further from the present values. The first round that finds roots gives the best
//! of them by the order of a solve.

use super::Vector;
use super::block::{Finding, is_nearer};
use super::tearing::Tearing;
use super::workspace::Attempt;
use crate::cell::smooth::{irregular, scattered};
use crate::cell::{Stop, refute};
use crate::expr::interval::Interval;

/// The work, in steps of the tape, after which no new start is tried. A block of two unknowns never needs so much.
const MOST_WORK: u64 = 6_000_000;

/// Shifts, in scales, and whether neighbouring unknowns go opposite ways.
const NEAR_SHIFTS: [(f64, bool); 4] = [(-0.01, false), (0.01, false), (-0.01, true), (0.01, true)];
const FAR_SHIFTS: [(f64, bool); 6] =
    [(0.5, false), (-0.5, false), (0.5, true), (-1.0, true), (-2.0, false), (3.0, false)];

const SCATTERED_STARTS: usize = 48;
const STARTS_IN_A_ROUND: usize = 8;
const MOST_BOXES: usize = 48;

struct Search<'a> {
    start: &'a [f64],
    /// Where any root must lie.
    ranges: Vec<Interval>,
    tearings: Vec<Tearing>,
    best: Option<Vector>,
    last_work: u64,
}

impl Attempt<'_> {
    pub fn search(&mut self, start: &[f64]) -> Result<Result<Vector, Finding>, Stop> {
        let Some(ranges) = self.boxes(0)?.pop() else { return Ok(Err(Finding::Rootless)) };
        let allowed = MOST_WORK.max(1000 * self.space.tape.moving.len() as u64);
        let mut search =
            Search { start, ranges, tearings: Vec::new(), best: None, last_work: self.space.work + allowed };
        search.tearings = self.tearings(start, 4)?;
        let near = inside(start, &search.ranges);
        for tearing in &search.tearings {
            let mut point = near.clone();
            self.complete(tearing, &mut point);
            let from = if tearing.torn.len() == 1 { self.bracket_torn(tearing, &near)? } else { None };
            let mut point = from.unwrap_or(point);
            self.clamp(&mut point);
            if self.newton(&mut point, 50)?.is_some() {
                offer(&mut search.best, point, start);
            }
        }
        if start.len() > 1 && search.best.is_none() {
            self.try_from(near.clone(), &mut search)?;
        }
        for shifts in [&NEAR_SHIFTS[..], &FAR_SHIFTS] {
            // Where the start lies between two roots, a shift to either side tells which is the better.
            if search.best.is_some() && (shifts.len() > NEAR_SHIFTS.len() || start.len() > 8) {
                break;
            }
            for &(amount, alternate) in shifts {
                let shifted = |(at, &value): (usize, &f64)| {
                    let sign = if alternate && at % 2 == 1 { -1.0 } else { 1.0 };
                    value + sign * amount * irregular(at) * if value == 0.0 { 1.0 } else { value.abs() }
                };
                self.try_from(near.iter().enumerate().map(shifted).collect(), &mut search)?;
            }
        }
        let known: Vec<f64> = self.space.tape.known_values().collect();
        for number in 0..SCATTERED_STARTS {
            if number % STARTS_IN_A_ROUND == 0 && search.best.is_some() {
                break;
            }
            let mut point = scattered_inside(number, &near, &search.ranges, &known);
            if let Some(tearing) = search.tearings.get(number % (2 * search.tearings.len()).max(1)) {
                self.complete(tearing, &mut point);
            }
            self.try_from(point, &mut search)?;
        }
        if search.best.is_none() && start.len() <= 16 {
            let boxes = self.boxes(MOST_BOXES)?;
            if boxes.is_empty() {
                return Ok(Err(Finding::Rootless));
            }
            for ranges in boxes {
                self.try_from(inside(start, &ranges), &mut search)?;
            }
        }
        Ok(search.best.ok_or(Finding::Lost))
    }

    fn try_from(&mut self, mut point: Vector, search: &mut Search) -> Result<(), Stop> {
        let is_enough = search.best.is_some() && point.len() > 16;
        if is_enough || self.space.work > search.last_work {
            return Ok(());
        }
        self.clamp(&mut point);
        for method in 0..3 {
            let mut root = point.clone();
            let arrival = match method {
                0 => self.newton(&mut root, 50)?,
                1 => self.newton_in_logarithms(&mut root)?,
                _ => self.least_residuals(&mut root, 60)?,
            };
            if arrival.is_some() && !self.is_at_infinity(&root, search.start)? {
                offer(&mut search.best, root, search.start);
                break;
            }
        }
        Ok(())
    }

    /// An equation such as `1 + 1 / x == 1` is not met by going so far along it that the gap is lost in rounding.
    fn is_at_infinity(&mut self, root: &[f64], start: &[f64]) -> Result<bool, Stop> {
        let has_fled = |at: usize| root[at].abs() > 1e6 * start[at].abs().max(1.0);
        Ok((0..root.len()).any(has_fled) && !self.is_regular(root)?)
    }

    /// Boxes that hold every root between them, after this many halvings. None at all prove that there is no root.
    fn boxes(&mut self, halvings: usize) -> Result<Vec<Vec<Interval>>, Stop> {
        let mut ranges: Vec<Interval> = self.values.iter().map(|&value| Interval::point(value)).collect();
        self.block.slots.iter().zip(&self.space.bounds).for_each(|(&slot, &bounds)| ranges[slot as usize] = bounds);
        let rows: Vec<_> = self.block.rows.iter().map(|&row| self.parts.condition(row)).collect();
        refute::enclose(&rows, &self.block.slots, ranges, halvings, self.context)
    }
}

fn offer(best: &mut Option<Vector>, root: Vector, start: &[f64]) {
    if best.as_ref().is_none_or(|best| is_nearer(&root, best, start)) {
        *best = Some(root);
    }
}

/// A point like `start` that lies inside these ranges, and away from their ends, where poles are found.
fn inside(start: &[f64], ranges: &[Interval]) -> Vector {
    let place = |(&value, range): (&f64, &Interval)| {
        let margin = 1e-9 * value.abs() + 1e-12;
        match (range.low.is_finite(), range.high.is_finite()) {
            _ if range.low + margin < value && value < range.high - margin => value,
            _ if value != 0.0 && range.contains(value) && value.abs() < 1e-11 => value,
            (true, true) => range.low + 0.47 * (range.high - range.low),
            (true, false) => range.low + (0.1 * range.low.abs()).max(1.0),
            _ => range.high - (0.1 * range.high.abs()).max(1.0),
        }
    };
    start.iter().zip(ranges).map(place).collect()
}

fn scattered_inside(number: usize, near: &[f64], ranges: &[Interval], known: &[f64]) -> Vector {
    let place = |(at, range): (usize, &Interval)| {
        let drawn = scattered(number, near, at, known);
        match (range.low.is_finite(), range.high.is_finite()) {
            _ if range.contains(drawn) => drawn,
            (true, true) => range.low + (irregular(number * near.len() + at) - 1.0) * (range.high - range.low),
            (true, false) => range.low + drawn.abs(),
            _ => range.high - drawn.abs(),
        }
    };
    ranges.iter().enumerate().map(place).collect()
}
