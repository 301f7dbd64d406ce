//! The one total order on everything that a solve tries to meet.

/// The priority at and above which a preference beats an assignment.
pub const MEDIUM: f64 = 200.0;

/// A position in the order of a solve. The greater is met first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Strength {
    level: u64,
    major: u64,
    minor: u64,
}

/// Why a variable would keep its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rank {
    /// It had its value before any constraint named it.
    Given,
    /// It got its value from a solve.
    Derived,
    /// It stands alone on the left of an equation. As `Derived`, but the last to be kept near 0 while it holds nil.
    Defined,
    /// It was assigned to. A later assignment has a greater stamp.
    Assigned(u64),
}

/// When a variable came to be: its owner's place in time, then its place in the owner.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Age(pub u64, pub u32);

impl Strength {
    /// A constraint that must hold.
    pub const REQUIRED: Self = Self::level(u64::MAX);
    /// Required stays and edits stand just below required constraints, so that a clash leaves every constraint with
    /// a method, and shows as a variable that cannot keep its value.
    pub(crate) const REQUIRED_STAY: Self = Self::level(u64::MAX - 1);
    pub(crate) const EDIT: Self = Self::level(u64::MAX - 2);
    pub(crate) const WEAKEST: Self = Self::level(0);
    /// Above every assignment and below every preference of medium priority.
    pub(crate) const ABOVE_ASSIGNMENTS: Self = Self { level: ordered(MEDIUM), major: u64::MAX / 2, minor: 0 };

    const fn level(level: u64) -> Self {
        Self { level, major: 0, minor: 0 }
    }

    /// A preference. Among equal priorities the lower `statement` wins, then the lower `part`.
    pub fn preferred(priority: f64, statement: u64, part: u64) -> Self {
        let priority = if priority.is_nan() { 0.0 } else { priority.clamp(f64::MIN, f64::MAX) + 0.0 };
        Self { level: ordered(priority), major: !statement.min(u64::MAX / 4), minor: !part }
    }

    pub fn is_required(self) -> bool {
        self >= Self::EDIT
    }

    /// The strength with which a variable keeps its value when no stay names it.
    #[inline]
    pub(crate) fn implicit(rank: Rank, age: Age, nil: bool) -> Self {
        let level = match rank {
            Rank::Defined if nil => 1,
            _ if nil => 2,
            Rank::Derived | Rank::Defined => 3,
            Rank::Given => 4,
            Rank::Assigned(stamp) => return Self { level: ordered(MEDIUM), major: stamp, minor: 0 },
        };
        Self { level, major: !age.0, minor: !u64::from(age.1) }
    }
}

/// Bits that sort as the numbers do. Finite numbers leave both ends free for the other levels.
const fn ordered(priority: f64) -> u64 {
    let bits = priority.to_bits();
    if priority < 0.0 { !bits } else { bits | 1 << 63 }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn follows_the_order_of_a_solve() {
        let implicit = |rank, age, nil| Strength::implicit(rank, Age(age, 0), nil);
        let strongest_first = [
            Strength::REQUIRED,
            Strength::EDIT,
            Strength::preferred(f64::MAX, 9, 0),
            Strength::preferred(MEDIUM, 1, 0),
            Strength::preferred(MEDIUM, 1, 1),
            Strength::preferred(MEDIUM, 2, 0),
            implicit(Rank::Assigned(8), 5, false),
            implicit(Rank::Assigned(7), 0, false),
            Strength::preferred(199.999, 0, 0),
            Strength::preferred(f64::MIN, 0, 0),
            implicit(Rank::Given, 3, false),
            implicit(Rank::Given, 4, false),
            implicit(Rank::Defined, 1, false),
            implicit(Rank::Derived, 2, false),
            implicit(Rank::Derived, 2, true),
            implicit(Rank::Defined, 1, true),
            Strength::WEAKEST,
        ];
        assert!(strongest_first.is_sorted_by(|a, b| a > b));
    }
}
