//! What the model's propagators amount to, for the reasoning that looks at many of them together.

use crate::cell::finite::engine::Var;
use crate::cell::finite::propagators::{Linear, Shifted, Task};

#[derive(Default)]
pub struct Outline {
    /// Comparisons of sums, each with its literal.
    pub comparisons: Vec<Linear>,
    /// A variable over 0 and 1, and the variable and value whose equality it stands for.
    pub indicators: Vec<(Var, Var, f64)>,
    /// An operand, a result, and the pairs of values that they may take, laid end to end.
    pub mappings: Vec<(Var, Var, Vec<f64>)>,
    /// Groups in which no two are equal.
    pub distinct: Vec<Vec<Shifted>>,
    /// Pairs of which one must end before the other starts.
    pub exclusions: Vec<[Task; 2]>,
}
