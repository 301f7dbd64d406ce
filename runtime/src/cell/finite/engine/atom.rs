//! The statements that the search reasons with. Each is a lower bound, on a variable or on its negation.

/// A variable's position in its [`super::Store`].
pub type Var = usize;

/// A variable, or its negation. An upper bound is a lower bound of the negation, so one rule serves for both.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Side(u32);

impl Side {
    pub const fn of(var: Var) -> Self {
        Self(2 * var as u32)
    }

    pub const fn negative(var: Var) -> Self {
        Self::of(var).flipped()
    }

    pub const fn both(var: Var) -> [Self; 2] {
        [Self::of(var), Self::negative(var)]
    }

    /// A multiple of a variable as a positive multiple of one of its sides.
    pub fn of_term((coefficient, var): (f64, Var)) -> (f64, Self) {
        (coefficient.abs(), if coefficient < 0.0 { Self::negative(var) } else { Self::of(var) })
    }

    pub const fn flipped(self) -> Self {
        Self(self.0 ^ 1)
    }

    pub fn var(self) -> Var {
        self.index() / 2
    }

    pub fn is_negative(self) -> bool {
        self.0 & 1 == 1
    }

    pub fn index(self) -> usize {
        self.0 as usize
    }

    pub const fn at_least(self, bound: f64) -> Atom {
        Atom { side: self, bound }
    }

    pub const fn at_most(self, bound: f64) -> Atom {
        self.flipped().at_least(0.0 - bound)
    }
}

/// `side >= bound`. The bound need not be a value of the variable.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Atom {
    pub side: Side,
    pub bound: f64,
}

impl Atom {
    /// Every store's first variable is the constant 0.
    pub const TRUE: Self = Side::of(0).at_least(0.0);
    pub const FALSE: Self = Side::of(0).at_least(1.0);

    /// That a variable over 0 and 1 is 1.
    pub const fn on(var: Var) -> Self {
        Side::of(var).at_least(1.0)
    }

    pub const fn off(var: Var) -> Self {
        Side::of(var).at_most(0.0)
    }

    pub fn var(self) -> Var {
        self.side.var()
    }

    /// Exact for any kind of variable, since no number lies between two neighbouring floats.
    #[inline]
    pub fn negated(self) -> Self {
        self.side.flipped().at_least((-self.bound).next_up())
    }
}
