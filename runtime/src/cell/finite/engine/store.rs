//! The values that each variable may still take.
//!
//! A variable is its two bounds. One that needs gaps between them is *spelled out*: each of its values gets a *flag*, a
//! variable that is 1 if it has that value. So whatever is known is an [`Atom`], and can stand in a clause.

use super::trail::Trail;
use super::{Atom, Interval, Side, Var};

/// Whole numbers are exact below this.
pub const EXACT_LIMIT: f64 = (1u64 << 53) as f64;

/// A longer range is never spelled out, so that its memory does not grow with its length.
const LONGEST_RANGE_WITH_GAPS: f64 = 1024.0;

/// Whether arithmetic on `value` can be done without rounding.
pub fn is_whole(value: f64) -> bool {
    value.abs() < EXACT_LIMIT && (value as i64) as f64 == value
}

/// As `f64::ceil`, which is a library call on most processors.
#[inline]
pub fn ceil(value: f64) -> f64 {
    let cut = (value as i64) as f64;
    match value.abs() < EXACT_LIMIT {
        true if cut < value => cut + 1.0,
        true => cut,
        false => value,
    }
}

#[derive(Clone, Copy)]
pub(super) enum Kind {
    /// Every number between the bounds.
    Real,
    /// Every whole number between the bounds.
    Whole,
    /// The values of a list.
    Listed(u32),
    /// The flag of one value of a list.
    Flag(u32),
}

/// A variable's values. A *rank* counts them from the low end of a side.
pub(super) struct List {
    pub var: Var,
    values: Vec<f64>,
    is_whole: bool,
    is_unbroken: bool,
    /// The flag of the lowest value, which the others follow.
    pub flags: Option<Var>,
    /// How many flags are not 0.
    pub left: u32,
}

impl List {
    fn position(&self, side: Side, rank: usize) -> usize {
        if side.is_negative() { self.values.len() - 1 - rank } else { rank }
    }

    pub fn value(&self, side: Side, rank: usize) -> f64 {
        let value = self.values[self.position(side, rank)];
        if side.is_negative() { 0.0 - value } else { value }
    }

    /// The list must be spelled out.
    pub fn flag(&self, side: Side, rank: usize) -> Var {
        self.flags.unwrap_or(0) + self.position(side, rank)
    }

    pub fn rank_of_flag(&self, side: Side, flag: Var) -> usize {
        self.position(side, flag - self.flags.unwrap_or(0))
    }

    /// The rank of the first value that meets a bound, which is the length if none does.
    #[inline]
    pub fn rank(&self, Atom { side, bound }: Atom) -> usize {
        match side.is_negative() {
            _ if self.is_unbroken => ((ceil(bound) - self.value(side, 0)) as usize).min(self.values.len()),
            true => self.values.len() - self.values.partition_point(|&value| value <= -bound),
            false => self.values.partition_point(|&value| value < bound),
        }
    }
}

/// Every variable's domain.
pub struct Store {
    /// For each side, its lower bound now and with no level open. Each is a value of the variable.
    pub(super) lows: Vec<f64>,
    pub(super) roots: Vec<f64>,
    pub(super) kinds: Vec<Kind>,
    pub(super) lists: Vec<List>,
    pub(super) trail: Trail,
}

impl Default for Store {
    fn default() -> Self {
        let (lows, roots, kinds, lists, trail) = Default::default();
        let mut store = Self { lows, roots, kinds, lists, trail };
        store.add_whole(Interval::point(0.0));
        store
    }
}

impl Store {
    pub fn len(&self) -> usize {
        self.kinds.len()
    }

    pub fn add_real(&mut self, range: Interval) -> Var {
        self.add(Kind::Real, range)
    }

    /// A variable over the whole numbers of `range`, which must hold one.
    pub fn add_whole(&mut self, range: Interval) -> Var {
        self.add(Kind::Whole, Interval::new(ceil(range.low), -ceil(-range.high)))
    }

    /// A variable over `values`: at least one, in any order, none NaN.
    pub fn add_listed(&mut self, mut values: Vec<f64>) -> Var {
        values.sort_unstable_by(f64::total_cmp);
        values.dedup();
        let range = Interval::new(values[0], values[values.len() - 1]);
        let is_whole = values.iter().all(|&value| is_whole(value));
        let is_unbroken = is_whole && range.high - range.low + 1.0 == values.len() as f64;
        if is_unbroken && range.high - range.low < LONGEST_RANGE_WITH_GAPS {
            return self.add_whole(range);
        }
        self.lists.push(List { var: self.len(), values, is_whole, is_unbroken, flags: None, left: 0 });
        self.add(Kind::Listed(self.lists.len() as u32 - 1), range)
    }

    fn add(&mut self, kind: Kind, Interval { low, high }: Interval) -> Var {
        self.lows.extend([low + 0.0, 0.0 - high]);
        self.roots.extend([low + 0.0, 0.0 - high]);
        self.trail.add_variable();
        self.kinds.push(kind);
        self.len() - 1
    }

    /// Gives each value a flag, if there are no more than `most` and the bounds cannot tell them apart. Returns whether
    /// any value can now be removed. No level may be open.
    pub fn spell_out(&mut self, var: Var, most: f64) -> bool {
        if self.keeps_gaps(var) || !self.allows_gaps(var) || self.size(var) > most {
            return self.keeps_gaps(var);
        }
        let values: Vec<f64> = self.values(var).collect();
        let (is_whole, left) = (self.is_whole(var), values.len() as u32);
        let is_unbroken = is_whole && self.high(var) - self.low(var) + 1.0 == f64::from(left);
        let number = self.lists.len() as u32;
        self.lists.push(List { var, values, is_whole, is_unbroken, flags: Some(self.len()), left });
        self.kinds[var] = Kind::Listed(number);
        (0..left).for_each(|_| _ = self.add(Kind::Flag(number), Interval::BOOLEAN));
        true
    }

    /// The lower bound of a side.
    #[inline]
    pub fn least(&self, side: Side) -> f64 {
        self.lows[side.index()]
    }

    #[inline]
    pub fn most(&self, side: Side) -> f64 {
        0.0 - self.least(side.flipped())
    }

    /// The lower bound of a side with no level open.
    #[inline]
    pub fn root(&self, side: Side) -> f64 {
        self.roots[side.index()]
    }

    /// The lower bound of a side, as a statement.
    pub fn known(&self, side: Side) -> Atom {
        side.at_least(self.least(side))
    }

    #[inline]
    pub fn low(&self, var: Var) -> f64 {
        self.least(Side::of(var))
    }

    #[inline]
    pub fn high(&self, var: Var) -> f64 {
        self.most(Side::of(var))
    }

    #[inline]
    pub fn range(&self, var: Var) -> Interval {
        Interval::new(self.low(var), self.high(var))
    }

    pub fn root_range(&self, var: Var) -> Interval {
        Interval::new(self.root(Side::of(var)), 0.0 - self.root(Side::negative(var)))
    }

    #[inline]
    pub fn is_true(&self, atom: Atom) -> bool {
        self.least(atom.side) >= atom.bound
    }

    #[inline]
    pub fn is_false(&self, atom: Atom) -> bool {
        self.least(atom.side.flipped()) > -atom.bound
    }

    #[inline]
    pub fn is_always_true(&self, atom: Atom) -> bool {
        self.root(atom.side) >= atom.bound
    }

    #[inline]
    pub fn is_fixed(&self, var: Var) -> bool {
        self.low(var) == self.high(var)
    }

    pub fn is_whole(&self, var: Var) -> bool {
        match self.kinds[var] {
            Kind::Real => false,
            Kind::Whole | Kind::Flag(_) => true,
            Kind::Listed(list) => self.lists[list as usize].is_whole,
        }
    }

    /// Whether its values could be counted with no level open, so that ruling them out one by one would end.
    #[inline]
    pub fn is_countable(&self, var: Var) -> bool {
        match self.kinds[var] {
            Kind::Real => false,
            Kind::Whole => self.root_range(var).reach() < EXACT_LIMIT,
            Kind::Listed(_) | Kind::Flag(_) => true,
        }
    }

    /// Whether it has few enough values to be spelled out.
    pub fn allows_gaps(&self, var: Var) -> bool {
        let range = self.root_range(var);
        match self.kinds[var] {
            Kind::Real => range.low == range.high,
            Kind::Whole => range.high - range.low < LONGEST_RANGE_WITH_GAPS && range.reach() < EXACT_LIMIT,
            Kind::Listed(_) | Kind::Flag(_) => true,
        }
    }

    /// Whether any of its values can be removed. Otherwise removing one from between the bounds does nothing.
    pub fn keeps_gaps(&self, var: Var) -> bool {
        let range = self.root_range(var);
        self.is_spelled(var) || range.low == range.high || self.is_countable(var) && self.count(var, range) <= 2.0
    }

    pub fn is_spelled(&self, var: Var) -> bool {
        self.spelling(var).is_some()
    }

    #[inline]
    pub(super) fn spelling(&self, var: Var) -> Option<&List> {
        let Kind::Listed(list) = self.kinds[var] else { return None };
        Some(&self.lists[list as usize]).filter(|list| list.flags.is_some())
    }

    /// Each value that a variable had when it was spelled out, with its flag.
    pub fn flags(&self, var: Var) -> impl Iterator<Item = (f64, Var)> + Clone {
        self.spelling(var).into_iter().flat_map(|list| list.values.iter().copied().zip(list.flags.unwrap_or(0)..))
    }

    /// The variable that a flag belongs to. Any other belongs to itself.
    #[inline]
    pub fn owner(&self, var: Var) -> Var {
        if let Kind::Flag(list) = self.kinds[var] { self.lists[list as usize].var } else { var }
    }

    /// How many values are left; infinite if they cannot be counted.
    #[inline]
    pub fn size(&self, var: Var) -> f64 {
        self.spelling(var).map_or_else(|| self.count(var, self.range(var)), |list| list.left.into())
    }

    fn count(&self, var: Var, range: Interval) -> f64 {
        match self.kinds[var] {
            _ if range.low == range.high => 1.0,
            Kind::Listed(list) => {
                let rank = |value| self.lists[list as usize].rank(Side::of(var).at_least(value));
                (rank(range.high) - rank(range.low) + 1) as f64
            }
            Kind::Whole | Kind::Flag(_) if range.reach() < EXACT_LIMIT => range.high - range.low + 1.0,
            _ => f64::INFINITY,
        }
    }

    #[inline]
    pub fn contains(&self, var: Var, value: f64) -> bool {
        self.range(var).contains(value)
            && match self.kinds[var] {
                Kind::Real => true,
                Kind::Whole | Kind::Flag(_) => ceil(value) == value,
                Kind::Listed(list) => {
                    let list = &self.lists[list as usize];
                    let rank = list.rank(Side::of(var).at_least(value));
                    list.values[rank] == value && list.flags.is_none_or(|first| self.high(first + rank) == 1.0)
                }
            }
    }

    /// The statement that a variable has a value, if one atom can make it.
    #[inline]
    pub fn is(&self, var: Var, value: f64) -> Option<Atom> {
        let (range, side) = (self.root_range(var), Side::of(var));
        match self.spelling(var) {
            _ if !range.contains(value) => Some(Atom::FALSE),
            Some(list) => {
                let rank = list.rank(side.at_least(value));
                Some(if list.values[rank] == value { Atom::on(list.flag(side, rank)) } else { Atom::FALSE })
            }
            None if value == range.low => Some(side.at_most(value)),
            None if value == range.high => Some(side.at_least(value)),
            None => (self.rounded(side.at_least(value)).bound != value).then_some(Atom::FALSE),
        }
    }

    /// The same statement, with its bound raised to the first value that the variable ever had from there on.
    #[inline]
    pub fn rounded(&self, atom: Atom) -> Atom {
        atom.side.at_least(match self.kinds[atom.var()] {
            Kind::Real => atom.bound,
            Kind::Whole | Kind::Flag(_) => ceil(atom.bound),
            Kind::Listed(list) => {
                let list = &self.lists[list as usize];
                let rank = list.rank(atom);
                if rank < list.values.len() { list.value(atom.side, rank) } else { ceil(atom.bound) }
            }
        })
    }

    /// The values left, ascending. There must be few enough to count.
    pub fn values(&self, var: Var) -> impl Iterator<Item = f64> {
        let (low, count) = (self.low(var), self.count(var, self.range(var)) as usize);
        let list = if let Kind::Listed(list) = self.kinds[var] { Some(&self.lists[list as usize]) } else { None };
        let first = list.map_or(0, |list| list.rank(Side::of(var).at_least(low)));
        (first..first + count).filter_map(move |rank| match list {
            Some(list) => list.flags.is_none_or(|flags| self.high(flags + rank) == 1.0).then(|| list.values[rank]),
            None => Some(low + rank as f64),
        })
    }

    /// The value left that is nearest to `target`, the lower of two. The values must be countable.
    pub fn nearest(&self, var: Var, target: f64) -> f64 {
        let target = target.clamp(self.low(var), self.high(var));
        let first_from = |atom: Atom| match self.spelling(var) {
            Some(list) => list.value(atom.side, self.first_left(list, atom.side, list.rank(atom))),
            None => self.rounded(atom).bound,
        };
        let above = first_from(Side::of(var).at_least(target));
        let below = 0.0 - first_from(Side::of(var).at_most(target));
        if target - below <= above - target { below } else { above }
    }

    /// The first rank from `rank` on whose flag is not 0. There must be one.
    pub(super) fn first_left(&self, list: &List, side: Side, mut rank: usize) -> usize {
        while self.high(list.flag(side, rank)) == 0.0 {
            rank += 1;
        }
        rank
    }
}
