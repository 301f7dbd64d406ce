//! Weighted sums of variables, and what is known about the values that variables take.

use smallvec::{SmallVec, smallvec};

use crate::cell::finite::denominator::common_factor;
use crate::cell::finite::engine::{Interval, Store, Var, is_whole};
use crate::cell::finite::evaluate::is_symbol;

const MOST_DECIMALS: u8 = 6;

/// How a sum is compared with 0.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Relation {
    AtMost,
    Equal,
}

/// The kind of values that a variable takes. Each covers those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Content {
    /// Numbers with this many decimals at most. Unless that is 0, they may be off by rounding.
    Decimals(u8),
    Reals,
    /// The results of a function that has not been run.
    Unknown,
    /// Symbols, and perhaps numbers too.
    Symbols,
}

impl Content {
    pub const WHOLE: Self = Self::Decimals(0);

    pub fn of(value: f64) -> Self {
        let fits = |&decimals: &u8| {
            let scaled = value * 10f64.powi(decimals.into());
            scaled.abs() < 1e9 && (scaled - scaled.round()).abs() <= 1e-13 * scaled.abs()
        };
        match value {
            _ if is_whole(value) => Self::WHOLE,
            _ if is_symbol(value) => Self::Symbols,
            _ => (1..=MOST_DECIMALS).find(fits).map_or(Self::Reals, Self::Decimals),
        }
    }

    /// Covers both, and their sum.
    pub fn or(self, other: Self) -> Self {
        self.max(other)
    }

    pub fn times(self, other: Self) -> Self {
        match (self, other) {
            (Self::Decimals(a), Self::Decimals(b)) if a + b <= MOST_DECIMALS => Self::Decimals(a + b),
            _ => Self::Reals,
        }
    }

    /// The same numbers, after arithmetic that may round.
    pub fn fractional(self) -> Self {
        self.clamp(Self::Decimals(1), Self::Reals)
    }

    /// The least distance between two different values, if there is one.
    pub fn step(self) -> Option<f64> {
        if let Self::Decimals(decimals) = self { Some(0.1f64.powi(decimals.into())) } else { None }
    }
}

#[derive(Clone, Default)]
pub struct Sum {
    pub terms: SmallVec<[(f64, Var); 3]>,
    pub constant: f64,
    /// Whether a fraction went into the coefficients or the constant, even if it no longer shows.
    pub rounds: bool,
    /// The size of the largest constant that went into it, which may have cancelled and left its rounding behind.
    pub cancelled: f64,
}

impl Sum {
    pub fn constant(constant: f64) -> Self {
        Self { constant, rounds: !is_whole(constant), cancelled: constant.abs(), ..Self::default() }
    }

    pub fn variable(var: Var) -> Self {
        Self { terms: smallvec![(1.0, var)], ..Self::default() }
    }

    /// `self + factor * other`.
    pub fn plus(mut self, factor: f64, other: &Self) -> Self {
        self.terms.extend(other.terms.iter().map(|&(coefficient, var)| (factor * coefficient, var)));
        self.constant += factor * other.constant;
        self.rounds |= other.rounds || !is_whole(factor) || !is_whole(self.constant);
        self.cancelled = self.cancelled.max(factor.abs() * other.cancelled);
        self
    }

    /// The same sum with each variable once.
    pub fn merged(mut self) -> Self {
        self.terms.sort_by_key(|term| term.1);
        self.terms.dedup_by(|later, kept| {
            let is_repeat = later.1 == kept.1;
            kept.0 += if is_repeat { later.0 } else { 0.0 };
            is_repeat
        });
        self.terms.retain(|term| term.0 != 0.0);
        self.rounds |= self.terms.iter().any(|term| !is_whole(term.0));
        self
    }

    pub fn as_variable(&self) -> Option<Var> {
        match self.terms[..] {
            [(1.0, var)] if self.constant == 0.0 && !self.rounds => Some(var),
            _ => None,
        }
    }

    pub fn range(&self, store: &Store) -> Interval {
        let terms = self.terms.iter().map(|&(coefficient, var)| (coefficient, store.range(var)));
        Interval::of_sum(terms.chain([(1.0, Interval::point(self.constant))]))
    }

    /// The largest that any partial sum can be.
    pub fn reach(&self, store: &Store) -> f64 {
        let terms = self.terms.iter().map(|&(coefficient, var)| coefficient.abs() * store.range(var).reach());
        terms.sum::<f64>() + self.constant.abs()
    }

    /// The greatest that divides the coefficients of a whole sum.
    pub fn common_factor(&self) -> f64 {
        common_factor(self.terms.iter().map(|term| term.0))
    }

    /// For a whole sum that is compared with 0. This shows at once that `2 * x + 4 * y` is never odd.
    pub fn divide_by_common_factor(&mut self, relation: Relation) {
        let factor = self.common_factor();
        if factor <= 1.0 {
            return;
        }
        if relation == Relation::Equal && self.constant % factor != 0.0 {
            *self = Self::constant(1.0);
        } else {
            self.terms.iter_mut().for_each(|term| term.0 /= factor);
            self.constant = (self.constant / factor).ceil();
        }
    }
}
