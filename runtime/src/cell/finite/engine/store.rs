//! The values that each variable may still take, and the trail that gives them back.

use std::rc::Rc;

use smallvec::{SmallVec, smallvec};

use super::{Halt, Interval, Outcome};

/// A variable's position in its [`Store`].
pub type Var = usize;

/// Whole numbers are exact below this.
pub const EXACT_LIMIT: f64 = (1u64 << 53) as f64;

/// A longer range keeps only its two ends, so that its memory does not grow with its length.
const LONGEST_RANGE_WITH_GAPS: f64 = 1024.0;

/// Whether arithmetic on `value` can be done without rounding.
pub fn is_whole(value: f64) -> bool {
    value.abs() < EXACT_LIMIT && (value as i64) as f64 == value
}

/// How much a domain changed. Each implies those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Event {
    Removal,
    Bounds,
    Fixed,
}

enum Shape {
    /// Every number between the bounds.
    Real,
    /// Every whole number between the bounds.
    Wide,
    /// One bit for each whole number from this one up.
    Range(f64),
    /// One bit for each of these values, which ascend.
    Listed(Rc<[f64]>),
}

#[derive(Clone, Copy)]
struct State {
    low: f64,
    high: f64,
    /// For a shape with bits: how many are set, and the first and last that are.
    count: u32,
    first: u32,
    last: u32,
    /// The level that last put this state on the trail. Once a level is enough.
    saved_by: u64,
}

struct Variable {
    state: State,
    shape: Shape,
    first_word: usize,
    whole: bool,
}

impl Variable {
    fn value_at(&self, position: u32) -> f64 {
        match &self.shape {
            Shape::Listed(values) => values[position as usize],
            Shape::Range(base) => base + f64::from(position),
            Shape::Real | Shape::Wide => self.state.low + f64::from(position),
        }
    }

    /// The position of the first value from `bound` up. `bound` lies between the variable's bounds.
    fn position_from(&self, bound: f64) -> u32 {
        match &self.shape {
            Shape::Listed(values) => values.partition_point(|&value| value < bound) as u32,
            _ => {
                let near = (bound - self.value_at(0)) as u32;
                near + u32::from(self.value_at(near) < bound)
            }
        }
    }
}

struct Level {
    states: usize,
    words: usize,
    parent: u64,
}

/// The values of one variable that a propagator has found a use for.
pub struct Support {
    hull: Interval,
    bits: SmallVec<[u64; 2]>,
}

/// Every variable's domain.
#[derive(Default)]
pub struct Store {
    variables: Vec<Variable>,
    words: Vec<u64>,
    state_trail: Vec<(Var, State)>,
    word_trail: Vec<(usize, u64)>,
    levels: Vec<Level>,
    level: u64,
    levels_opened: u64,
    pub(super) changes: Vec<(Var, Event)>,
}

impl Store {
    pub fn len(&self) -> usize {
        self.variables.len()
    }

    pub fn add_real(&mut self, range: Interval) -> Var {
        self.add(Shape::Real, range, 0, false)
    }

    /// A variable over the whole numbers of `range`, which must hold one.
    pub fn add_whole(&mut self, range: Interval) -> Var {
        let range = Interval::new(range.low.ceil(), range.high.floor());
        if range.high - range.low < LONGEST_RANGE_WITH_GAPS && range.reach() < EXACT_LIMIT {
            self.add(Shape::Range(range.low), range, (range.high - range.low) as u32 + 1, true)
        } else {
            self.add(Shape::Wide, range, 0, true)
        }
    }

    /// A variable over `values`: at least one, in any order, none NaN.
    pub fn add_listed(&mut self, mut values: Vec<f64>) -> Var {
        values.sort_unstable_by(f64::total_cmp);
        values.dedup();
        let (range, count) = (Interval::new(values[0], values[values.len() - 1]), values.len() as u32);
        let whole = values.iter().all(|&value| is_whole(value));
        let unbroken = whole && range.high - range.low + 1.0 == f64::from(count);
        self.add(if unbroken { Shape::Range(range.low) } else { Shape::Listed(values.into()) }, range, count, whole)
    }

    fn add(&mut self, shape: Shape, Interval { low, high }: Interval, count: u32, whole: bool) -> Var {
        let first_word = self.words.len();
        self.words.extend((0..count).step_by(64).map(|start| u64::MAX >> (64 - (count - start).min(64))));
        let state = State { low, high, count, first: 0, last: count.saturating_sub(1), saved_by: 0 };
        self.variables.push(Variable { state, shape, first_word, whole });
        self.variables.len() - 1
    }

    pub fn low(&self, var: Var) -> f64 {
        self.variables[var].state.low
    }

    pub fn high(&self, var: Var) -> f64 {
        self.variables[var].state.high
    }

    pub fn range(&self, var: Var) -> Interval {
        Interval::new(self.low(var), self.high(var))
    }

    /// Whether any domain has changed since the watchers were last woken.
    pub fn has_changed(&self) -> bool {
        !self.changes.is_empty()
    }

    pub fn is_fixed(&self, var: Var) -> bool {
        self.low(var) == self.high(var)
    }

    pub fn is_whole(&self, var: Var) -> bool {
        self.variables[var].whole
    }

    /// Whether a value between the bounds can be removed. Otherwise removing one does nothing.
    pub fn allows_gaps(&self, var: Var) -> bool {
        self.variables[var].state.count > 0
    }

    /// How many values are left; infinite if they cannot be counted.
    pub fn size(&self, var: Var) -> f64 {
        let Variable { state, shape, .. } = &self.variables[var];
        match shape {
            Shape::Range(_) | Shape::Listed(_) => f64::from(state.count),
            _ if state.low == state.high => 1.0,
            Shape::Wide if self.range(var).reach() < EXACT_LIMIT => state.high - state.low + 1.0,
            _ => f64::INFINITY,
        }
    }

    pub fn contains(&self, var: Var, value: f64) -> bool {
        match self.variables[var].shape {
            Shape::Real => self.range(var).contains(value),
            Shape::Wide => self.range(var).contains(value) && value.floor() == value,
            _ => self.position(var, value).is_some(),
        }
    }

    /// The bit of `value`, if it is still set.
    #[inline]
    fn position(&self, var: Var, value: f64) -> Option<u32> {
        if !self.range(var).contains(value) {
            return None;
        }
        let variable = &self.variables[var];
        let position = match variable.shape {
            Shape::Range(base) => (value - base) as u32,
            _ => variable.position_from(value),
        };
        let set = self.words[variable.first_word + position as usize / 64] >> (position % 64) & 1 == 1;
        (set && variable.value_at(position) == value).then_some(position)
    }

    /// The values left, ascending. There must be few enough to count.
    pub fn values(&self, var: Var) -> impl Iterator<Item = f64> {
        let variable = &self.variables[var];
        let mut position = variable.state.first;
        (0..self.size(var) as u32).map(move |_| {
            let found = if variable.state.count > 0 { self.bit_from(var, position) } else { position };
            position = found + 1;
            variable.value_at(found)
        })
    }

    /// The value left that is nearest to `target`, the lower of two.
    pub fn nearest(&self, var: Var, target: f64) -> f64 {
        let variable = &self.variables[var];
        let target = target.clamp(variable.state.low, variable.state.high);
        if !self.allows_gaps(var) {
            return target.round();
        }
        let position = self.bit_from(var, variable.position_from(target));
        let above = variable.value_at(position);
        if above == target {
            return above;
        }
        let below = variable.value_at(self.bit_up_to(var, position - 1));
        if target - below <= above - target { below } else { above }
    }

    /// The first set bit from `position` on. There must be one.
    fn bit_from(&self, var: Var, mut position: u32) -> u32 {
        loop {
            let rest = self.words[self.variables[var].first_word + position as usize / 64] >> (position % 64);
            if rest != 0 {
                return position + rest.trailing_zeros();
            }
            position = (position | 63) + 1;
        }
    }

    /// The last set bit up to `position`. There must be one.
    fn bit_up_to(&self, var: Var, mut position: u32) -> u32 {
        loop {
            let rest = self.words[self.variables[var].first_word + position as usize / 64] << (63 - position % 64);
            if rest != 0 {
                return position - rest.leading_zeros();
            }
            position = (position & !63) - 1;
        }
    }

    /// Removes the values below `bound`. A NaN bound says nothing.
    #[inline]
    pub fn set_low(&mut self, var: Var, bound: f64) -> Outcome {
        if bound > self.low(var) { self.shrink(var, bound, self.high(var)) } else { Ok(()) }
    }

    /// Removes the values above `bound`. A NaN bound says nothing.
    #[inline]
    pub fn set_high(&mut self, var: Var, bound: f64) -> Outcome {
        if bound < self.high(var) { self.shrink(var, self.low(var), bound) } else { Ok(()) }
    }

    pub fn narrow(&mut self, var: Var, range: Interval) -> Outcome {
        let narrowed = self.range(var).meet(range);
        if narrowed == self.range(var) { Ok(()) } else { self.shrink(var, narrowed.low, narrowed.high) }
    }

    pub fn fix(&mut self, var: Var, value: f64) -> Outcome {
        self.narrow(var, Interval::point(value))
    }

    fn shrink(&mut self, var: Var, low: f64, high: f64) -> Outcome {
        let variable = &self.variables[var];
        let (low, high) = if let Shape::Wide = variable.shape { (low.ceil(), high.floor()) } else { (low, high) };
        if low > high {
            return Err(Halt::Fail);
        }
        if !self.allows_gaps(var) {
            self.update(var, State { low, high, ..variable.state });
            return Ok(());
        }
        let (from, near) = (variable.position_from(low), variable.position_from(high));
        let until = near + u32::from(variable.value_at(near) == high);
        let below = |end: u32, word: u32| u64::MAX.checked_shr(64 - end.saturating_sub(word * 64).min(64)).unwrap_or(0);
        self.keep_bits(var, |word| below(until, word) & !below(from, word))
    }

    #[inline]
    pub fn remove(&mut self, var: Var, value: f64) -> Outcome {
        let Variable { state, whole, .. } = self.variables[var];
        if state.count > 0 {
            return self.position(var, value).map_or(Ok(()), |position| self.remove_bit(var, position));
        }
        match (value == state.low, value == state.high) {
            (true, true) => Err(Halt::Fail),
            (true, false) if whole => self.set_low(var, value + 1.0),
            (false, true) if whole => self.set_high(var, value - 1.0),
            _ => Ok(()),
        }
    }

    fn remove_bit(&mut self, var: Var, position: u32) -> Outcome {
        let index = self.variables[var].first_word + position as usize / 64;
        self.write_word(index, self.words[index] & !(1 << (position % 64)));
        self.recount(var, 1)
    }

    fn keep_bits(&mut self, var: Var, mask: impl Fn(u32) -> u64) -> Outcome {
        let Variable { state, first_word, .. } = self.variables[var];
        let mut removed = 0;
        for word in state.first / 64..=state.last / 64 {
            let index = first_word + word as usize;
            let lost = self.words[index] & !mask(word);
            if lost != 0 {
                removed += lost.count_ones();
                self.write_word(index, self.words[index] & !lost);
            }
        }
        if removed == 0 { Ok(()) } else { self.recount(var, removed) }
    }

    fn write_word(&mut self, index: usize, word: u64) {
        self.word_trail.push((index, self.words[index]));
        self.words[index] = word;
    }

    fn recount(&mut self, var: Var, removed: u32) -> Outcome {
        let variable = &self.variables[var];
        let State { count, first, last, saved_by, .. } = variable.state;
        if count == removed {
            return Err(Halt::Fail);
        }
        let (first, last) = (self.bit_from(var, first), self.bit_up_to(var, last));
        let (low, high) = (variable.value_at(first), variable.value_at(last));
        self.update(var, State { low, high, count: count - removed, first, last, saved_by });
        Ok(())
    }

    fn update(&mut self, var: Var, new: State) {
        let state = &mut self.variables[var].state;
        if state.saved_by != self.level {
            self.state_trail.push((var, *state));
        }
        let moved = if (new.low, new.high) == (state.low, state.high) { Event::Removal } else { Event::Bounds };
        self.changes.push((var, if new.low == new.high { Event::Fixed } else { moved }));
        *state = State { saved_by: self.level, ..new };
    }

    pub fn no_support(&self, var: Var) -> Support {
        let words = if self.allows_gaps(var) { self.variables[var].state.last as usize / 64 + 1 } else { 0 };
        Support { hull: Interval::EMPTY, bits: smallvec![0; words] }
    }

    /// Adds `value`, which the variable contains, to its support.
    pub fn support(&self, var: Var, support: &mut Support, value: f64) {
        if support.bits.is_empty() {
            support.hull = support.hull.join(Interval::point(value));
        } else {
            let position = self.variables[var].position_from(value);
            support.bits[position as usize / 64] |= 1 << (position % 64);
        }
    }

    /// Removes what it can of the values that have no support.
    pub fn keep(&mut self, var: Var, support: &Support) -> Outcome {
        if support.bits.is_empty() {
            self.narrow(var, support.hull)
        } else {
            self.keep_bits(var, |word| support.bits[word as usize])
        }
    }

    pub(super) fn push(&mut self) {
        self.levels.push(Level { states: self.state_trail.len(), words: self.word_trail.len(), parent: self.level });
        self.levels_opened += 1;
        self.level = self.levels_opened;
    }

    pub(super) fn pop(&mut self) {
        let Some(level) = self.levels.pop() else { return };
        for (var, state) in self.state_trail.drain(level.states..).rev() {
            self.variables[var].state = state;
        }
        for (index, word) in self.word_trail.drain(level.words..).rev() {
            self.words[index] = word;
        }
        self.level = level.parent;
        self.changes.clear();
    }
}
