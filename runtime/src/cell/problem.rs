//! What a cell is asked, and what it may answer. Every kind of cell speaks these types.

use crate::expr::Expr;

/// What a slot of the cell's expressions stands for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Slot {
    /// Fixed during a solve, though it may differ from one solve to the next.
    Input,
    /// A number to find. It is finite if a required row is `InRange` or `InTable` of this slot alone. `age` settles
    /// ties in a search: the lower value wins, lowest age first.
    Unknown { age: u128 },
}

/// Values that are not numbers reach a cell as whole-number codes from here up. Only `==`, `!=`, tables,
/// `AllDifferent`, `Element` and calls touch them, and a stay on one is either met or not.
pub const FIRST_SYMBOL: f64 = (1u64 << 60) as f64;

/// The distance between two neighbouring codes.
pub const SYMBOL_STEP: f64 = (1u64 << 40) as f64;

/// How the lines of a comparator block share their error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparator {
    LeastSquares,
    WeightedSum,
    WorstCase,
}

/// What a row wants.
#[derive(Clone, Debug, PartialEq)]
pub enum Goal {
    /// A boolean expression is true, or its [`Expr::error`] is least.
    Holds(Expr),
    /// A number is least. Never required.
    Minimize(Expr),
    /// The combined error of boolean lines, each with its weight, is least. Never required.
    Combine(Comparator, Vec<(Expr, f64)>),
}

impl Goal {
    pub(super) fn expressions(&self) -> impl Iterator<Item = &Expr> {
        let (single, lines) = match self {
            Self::Holds(expr) | Self::Minimize(expr) => (Some(expr), &[][..]),
            Self::Combine(_, lines) => (None, &lines[..]),
        };
        single.into_iter().chain(lines.iter().map(|(line, _)| line))
    }
}

/// One constraint of the cell.
#[derive(Clone, Debug)]
pub struct Row {
    pub goal: Goal,
    pub required: bool,
}

/// A row, or the wish of an unknown to keep the value that it came in with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Entry {
    Row(u32),
    Stay(u32),
}

/// What differs between two solves of one cell.
pub struct Query<'a> {
    /// One for each slot. Coming in: the inputs, and for each unknown the value that it wishes to keep, which is also
    /// where a numeric method starts. NaN marks an unknown with no value. Going out, after success: the answer.
    pub values: &'a mut [f64],
    /// The unknowns that are required to keep their values.
    pub pinned: &'a [u32],
    /// Every row that is not required, and the stay of every unknown that has one and is not pinned, strongest first.
    /// An unknown with no stay is a helper that required equations define from the others.
    pub order: &'a [Entry],
    /// False promises that `pinned` and `order` are as in this cell's last solve.
    pub reordered: bool,
}

/// Why a cell has no answer.
#[derive(Clone, Debug, PartialEq)]
pub enum Refusal {
    /// A minimal set of required rows and pinned stays that cannot all hold.
    Conflict(Vec<Entry>),
    /// A method gave up. `reason` is a lower-case phrase for the user, and `hint` says what they could try.
    Unsolved { rows: Vec<u32>, reason: String, hint: String },
    /// The [`Context`] asked to stop.
    Stopped,
}

/// A block of equations for which a search found no root.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Stuck {
    pub rows: Vec<u32>,
    /// At the nearest that it came, the row that was furthest from holding, and the gap between its sides.
    pub worst: Option<(u32, f64)>,
    /// The unknowns whose starting values steer the search.
    pub guesses: Vec<u32>,
    /// The slots that then moved instead.
    pub unkept: Vec<u32>,
}

/// Equations that the last solve took together, and the unknowns that they decided.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct BlockReport {
    pub rows: Vec<u32>,
    pub slots: Vec<u32>,
    pub method: BlockMethod,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BlockMethod {
    Formula,
    Elimination,
    Bracket,
    Newton,
}

/// The host wants the solve to end now; it remembers why.
#[derive(Clone, Copy, Debug)]
pub struct Stop;

impl From<Stop> for Refusal {
    fn from(_: Stop) -> Self {
        Self::Stopped
    }
}

/// What a cell needs from its surroundings while it works.
pub trait Context {
    /// Runs the function of a `Variadic::Call`. NaN means that it is undefined there, which rules those operands out.
    fn call(&mut self, function: u32, operands: &[f64]) -> Result<f64, Stop>;

    /// Called at least every millisecond or so of a long solve, with the steps (pivots, branches) taken so far.
    fn tick(&mut self, steps: u64) -> Result<(), Stop>;

    /// Tells roughly how much memory the solve holds, or is about to. It must end if this fails.
    fn working_memory(&mut self, _bytes: usize) -> Result<(), Stop> {
        Ok(())
    }

    /// As [`crate::Host::seconds`].
    fn seconds(&mut self) -> f64 {
        0.0
    }

    /// As [`crate::Host::not_proved`].
    fn not_proved(&mut self, _label: &[f64], _best: f64, _floor: f64) {}
}
