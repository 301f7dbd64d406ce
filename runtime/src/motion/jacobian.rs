//! How each slope changes with each value, found by differences, in few evaluations where most entries are 0.

use super::{Accuracy, Halt, Moment, System, scatter};
use crate::cell::algebra::Term;

/// In a system no larger than this, every slope is taken to depend on every value.
const SMALL: usize = 8;
/// A value is moved by this many times the error that is allowed in it, which is about 1e-8 of its size.
const REACH: f64 = 150.0;

#[derive(Default)]
pub(super) struct Jacobian {
    /// Each row has its diagonal entry.
    rows: Vec<Vec<Term>>,
    diagonal: Vec<f64>,
    /// Each value's group. No slope depends on two of one group, so they can be moved together.
    group_of: Vec<u32>,
    groups: u32,
    /// How many updates ago the pattern was looked for, and how many must pass before it is again.
    age: u32,
    patience: u32,
}

impl Jacobian {
    pub fn row(&self, index: usize) -> &[Term] {
        &self.rows[index]
    }

    /// How fast a value is pulled back by itself.
    pub fn own_rate(&self, index: usize) -> f64 {
        self.diagonal.get(index).map_or(0.0, |entry| entry.abs())
    }

    /// At least the size of any eigenvalue.
    pub fn fastest_rate(&self) -> f64 {
        self.rows.iter().map(|row| row.iter().map(|term| term.factor.abs()).sum()).fold(0.0, f64::max)
    }

    /// A slope may have come to depend on a value that it did not. Returns whether the next update will look.
    pub fn doubt_pattern(&mut self) -> bool {
        let is_due = self.rows.len() > SMALL && self.age > self.patience;
        if is_due {
            (self.groups, self.patience) = (0, 2 * self.patience + 1);
        }
        is_due
    }

    pub fn update(
        &mut self,
        system: &mut dyn System,
        now: &Moment,
        allowed: &[f64],
        accuracy: &Accuracy,
    ) -> Result<(), Halt> {
        if self.groups == 0 {
            self.find_pattern(system, now, accuracy)?;
            self.form_groups();
            self.age = 0;
        }
        self.age += 1;
        for group in 0..self.groups {
            let distance = |index: usize| if self.group_of[index] == group { REACH * allowed[index] } else { 0.0 };
            let Some([moves, changes]) = probe(system, now, distance)? else { continue };
            for (row, change) in self.rows.iter_mut().zip(changes) {
                if let Some(term) = row.iter_mut().find(|term| self.group_of[term.index as usize] == group) {
                    term.factor = Some(change / moves[term.index as usize]).filter(|it| it.is_finite()).unwrap_or(0.0);
                }
            }
        }
        let own = |(index, row): (u32, &Vec<Term>)| row.iter().find(|it| it.index == index).map_or(0.0, |it| it.factor);
        self.diagonal = (0..).zip(&self.rows).map(own).collect();
        Ok(())
    }

    /// Lays the values out in a square, and moves each of its rows, columns and diagonals. A slope can depend on a
    /// value only if it answered to all three of the value's lines.
    fn find_pattern(&mut self, system: &mut dyn System, now: &Moment, accuracy: &Accuracy) -> Result<(), Halt> {
        let count = now.values.len();
        let side = count.isqrt() + 1;
        let lines_of = |index: usize| [index / side, index % side, (index / side + index % side) % side];
        let peaks: Vec<f64> = accuracy.peaks().collect();
        let least = 1e-3 * peaks.iter().fold(1e-100, |most: f64, &peak| most.max(peak));
        let mut answered = vec![[const { Vec::new() }; 3]; count];
        for (kind, line) in (0..3).flat_map(|kind| (0..side).map(move |line| (kind, line))) {
            let distance = |index: usize| match lines_of(index)[kind] == line {
                true => 1e-6 * peaks[index].max(least) * scatter(index).abs(),
                false => 0.0,
            };
            let changes = if count > SMALL { probe(system, now, distance)?.map(|[_, changes]| changes) } else { None };
            for (slope, lines) in answered.iter_mut().enumerate() {
                lines[kind].extend(changes.as_ref().is_none_or(|changes| changes[slope] != 0.0).then_some(line));
            }
        }
        self.rows.resize(count, Vec::new());
        for (own, (row, [across, down, slanting])) in self.rows.iter_mut().zip(&answered).enumerate() {
            let crossings = across.iter().flat_map(|across| down.iter().map(move |down| across * side + down));
            let found = crossings.filter(|&index| index < count && slanting.binary_search(&lines_of(index)[2]).is_ok());
            row.extend(found.chain([own]).map(|index| Term { index: index as u32, factor: 0.0 }));
            row.sort_by_key(|term| term.index);
            row.dedup_by_key(|term| term.index);
        }
        Ok(())
    }

    /// Puts each value in the first group that holds none of those which share a slope with it.
    fn form_groups(&mut self) {
        let count = self.rows.len();
        let mut users = vec![Vec::new(); count];
        for (slope, row) in self.rows.iter().enumerate() {
            row.iter().for_each(|term| users[term.index as usize].push(slope));
        }
        // For each slope, a bit for each group that it already depends on.
        let mut taken: Vec<Vec<u64>> = vec![Vec::new(); count];
        self.group_of.clear();
        for users in &users {
            let word_at = |word: usize| users.iter().fold(0, |bits, &it| bits | taken[it].get(word).unwrap_or(&0));
            let word = (0..).find(|&word| word_at(word) != u64::MAX).unwrap_or_default();
            let bit = word_at(word).trailing_ones();
            for &slope in users {
                let words = &mut taken[slope];
                words.resize(words.len().max(word + 1), 0);
                words[word] |= 1 << bit;
            }
            self.group_of.push(64 * word as u32 + bit);
        }
        self.groups = self.group_of.iter().max().map_or(0, |last| last + 1);
    }
}

/// Moves the values up, or else down. Gives how far they moved and how the slopes changed, unless both are refused.
fn probe(
    system: &mut dyn System,
    now: &Moment,
    distance: impl Fn(usize) -> f64,
) -> Result<Option<[Vec<f64>; 2]>, Halt> {
    let mut slopes = now.slopes.clone();
    for sign in [1.0, -1.0] {
        let mut values: Vec<f64> = (0..slopes.len()).map(|index| now.values[index] + sign * distance(index)).collect();
        match system.slopes(now.time, &values, &mut slopes) {
            Err(Halt::Refused) => continue,
            outcome => outcome?,
        }
        values.iter_mut().zip(&now.values).for_each(|(value, old)| *value -= old);
        slopes.iter_mut().zip(&now.slopes).for_each(|(slope, old)| *slope -= old);
        return Ok(Some([values, slopes]));
    }
    Ok(None)
}
