//! What the model's propagators amount to, for the reasoning that looks at many of them together.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{Literal, Relation};
use crate::cell::finite::engine::Var;
use crate::cell::finite::propagators::{Precision, Shifted, Task};

/// A literal that is true when a weighted sum is at most, or exactly, 0.
pub struct Comparison {
    /// No variable stands twice.
    pub terms: SmallVec<[(f64, Var); 3]>,
    pub constant: f64,
    pub relation: Relation,
    pub precision: Precision,
    pub literal: Literal,
}

#[derive(Default)]
pub struct Outline {
    pub comparisons: Vec<Comparison>,
    /// Equations that each give one variable, from those that were made before it.
    pub definitions: Vec<(Var, Comparison)>,
    /// For a variable with two values, the literal which says that it has the higher.
    pub switches: FxHashMap<Var, Literal>,
    /// Groups in which no two are equal.
    pub distinct: Vec<Vec<Shifted>>,
    /// Pairs of which one must end before the other starts.
    pub exclusions: Vec<[Task; 2]>,
    /// The successors of each round trip.
    pub circuits: Vec<Vec<Var>>,
    /// The literals that choose between alternatives, which are worth branching on.
    pub alternatives: Vec<Var>,
    /// The variables that such literals put in order, and the starts of tasks that no order alone can schedule.
    pub ordered: Vec<Var>,
    pub booked: Vec<Var>,
}
