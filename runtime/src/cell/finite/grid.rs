//! Real unknowns that are only compared by their differences, as starts of tasks and edges of boxes are.
//!
//! In each case of such rows, every corner of what they allow is a sum of their constants. So if those are multiples of
//! one step, the best answer is too, and a finite search can find it. A cost that is a sum is left to the simplex, since
//! ranges say little about it.

use super::denominator::common_denominator;
use super::engine::{Host, survived};
use super::order::Descent;
use super::rewrite::{folded_goal, map_goal};
use super::search::Finding;
use super::{Memory, Problem};
use crate::cell::{Context, Entry, Goal, Refusal, Row, Slot, Stop};
use crate::expr::{Binary, Expr, Node, NodeId, Unary, Variadic};

/// A grid with more steps than this on each side of 0 is too fine for sums over it to be exact.
const MOST_STEPS: f64 = 1e11;

pub enum GridAnswer {
    /// By slot.
    Best(Vec<f64>),
    Nothing,
    /// The work that was allowed ran out.
    Undecided,
}

/// What a number is at most, in any of its cases: how many unknowns it adds and takes away, and its constant.
#[derive(Clone, Copy, Default)]
struct Makeup {
    added: u32,
    taken: u32,
    constant: f64,
}

impl Makeup {
    fn negated(self) -> Self {
        Self { added: self.taken, taken: self.added, ..self }
    }

    fn plus(self, other: Self) -> Self {
        let (added, taken) = ((self.added + other.added).min(2), (self.taken + other.taken).min(2));
        Self { added, taken, constant: self.constant + other.constant }
    }

    fn or(self, other: Self) -> Self {
        let (added, taken) = (self.added.max(other.added), self.taken.max(other.taken));
        Self { added, taken, constant: self.constant.max(other.constant) }
    }
}

/// The lengths in some rows, which are their constants but for truths.
#[derive(Default)]
struct Survey {
    lengths: Vec<f64>,
    /// The largest constant in any comparison of two unknowns.
    longest: f64,
}

impl Survey {
    /// None unless the expression is a difference, or only compares those. A comparison may stand only under `and` and `or`.
    fn take_in(&mut self, expr: &Expr) -> Option<()> {
        let mut makeups: Vec<Option<Makeup>> = Vec::with_capacity(expr.nodes().len());
        for node in expr.nodes() {
            let of = |id: NodeId| makeups[id as usize];
            let makeup = match *node {
                Node::Const(value) => Some(Makeup { constant: value.abs(), ..Makeup::default() }),
                Node::Slot(_) => Some(Makeup { added: 1, ..Makeup::default() }),
                Node::Unary(Unary::Neg, a) => Some(of(a)?.negated()),
                Node::Unary(Unary::Abs, a) => Some(self.compared(of(a)?)?.or(of(a)?.negated())),
                Node::Binary(Binary::Add, a, b) => Some(of(a)?.plus(of(b)?)),
                Node::Binary(Binary::Sub, a, b) => Some(of(a)?.plus(of(b)?.negated())),
                Node::Binary(op @ (Binary::Min | Binary::Max | Binary::Le | Binary::Eq), a, b) => {
                    self.compared(of(a)?.plus(of(b)?.negated()))?;
                    matches!(op, Binary::Min | Binary::Max).then_some(of(a)?.or(of(b)?))
                }
                Node::Binary(Binary::And | Binary::Or, ..) => None,
                _ => return None,
            };
            makeups.push(makeup);
            self.lengths.extend(node.operands().filter_map(|id| length(expr, node, id)));
        }
        (*makeups.last()?).map_or(Some(()), |cost| self.compared(cost).map(drop))
    }

    fn compared(&mut self, difference: Makeup) -> Option<Makeup> {
        self.longest = self.longest.max(difference.constant);
        (difference.added <= 1 && difference.taken <= 1).then_some(difference)
    }
}

/// The value of an operand that is a constant, and no truth.
fn length(expr: &Expr, user: &Node, id: NodeId) -> Option<f64> {
    let Node::Const(value) = *expr.node(id) else { return None };
    (!matches!(user, Node::Binary(Binary::And | Binary::Or, ..))).then_some(value)
}

/// The same expression over slots that count steps.
fn in_steps(expr: &Expr, steps: f64) -> Expr {
    let (mut result, mut renamed) = (Expr::default(), Vec::<NodeId>::new());
    for node in expr.nodes() {
        let copy = node.with_operands(|id| match length(expr, node, id) {
            Some(value) => result.constant((steps * value).round()),
            None => renamed[id as usize],
        });
        renamed.push(result.push(copy));
    }
    result
}

/// A problem over reals as one over whole numbers of steps. Its rows keep their numbers.
pub struct Grid<'a> {
    slots: &'a [Slot],
    rows: Vec<Option<Row>>,
    values: Vec<f64>,
    /// How many steps make 1.
    steps: f64,
}

impl<'a> Grid<'a> {
    /// None unless the rows are of that kind. Unknowns that have no value to keep hold NaN.
    pub fn new(problem: &Problem<'a>, context: &mut dyn Context) -> Result<Option<Self>, Stop> {
        let Problem { slots, values, .. } = *problem;
        let is_unknown = |slot: &u32| slots[*slot as usize] != Slot::Input;
        let leaf = |slot| if is_unknown(&slot) { Node::Slot(slot) } else { Node::Const(values[slot as usize]) };
        let (mut host, mut survey, mut rows) = (Host::new(context), Survey::default(), Vec::new());
        for row in problem.rows {
            let Some(row) = row else {
                rows.push(None);
                continue;
            };
            if matches!(row.goal, Goal::Combine(..))
                || row.goal.expressions().flat_map(Expr::nodes).any(Node::calls_the_host)
            {
                return Ok(None);
            }
            let goal = folded_goal(row, leaf, &mut host)?;
            if goal.expressions().any(|expr| survey.take_in(expr).is_none()) {
                return Ok(None);
            }
            rows.push(Some(Row { goal, required: row.required }));
        }
        let unknowns: Vec<u32> = (0..slots.len() as u32).filter(is_unknown).collect();
        survey.lengths.extend(unknowns.iter().map(|&slot| values[slot as usize]).filter(|value| !value.is_nan()));
        let longest = survey.lengths.iter().fold(survey.longest, |longest, length| longest.max(length.abs()));
        let Some(steps) = common_denominator(survey.lengths.iter().map(|&length| (length, longest))) else {
            return Ok(None);
        };
        // No chain of comparisons leads further from 0 than this.
        let horizon = (steps * longest).ceil() * unknowns.len() as f64;
        if horizon > MOST_STEPS {
            return Ok(None);
        }
        rows.iter_mut().flatten().for_each(|row| row.goal = map_goal(&row.goal, |expr| in_steps(expr, steps)));
        for slot in unknowns {
            let mut domain = Expr::default();
            let operand = domain.slot(slot);
            domain.variadic(Variadic::InRange(-horizon, horizon), vec![operand]);
            rows.push(Some(Row { goal: Goal::Holds(domain), required: true }));
        }
        Ok(Some(Self { slots, rows, values: values.iter().map(|value| (steps * value).round()).collect(), steps }))
    }

    /// Each objective must have a bound in every case.
    pub fn solve(
        &self,
        (pinned, order): (&[u32], &[Entry]),
        allowance: u64,
        context: &mut dyn Context,
    ) -> Result<GridAnswer, Stop> {
        let (problem, memory) =
            (Problem { slots: self.slots, rows: &self.rows, values: &self.values }, Memory::default());
        let (wishes, mut host) = (problem.wishes(order, &memory), Host::new(context));
        host.allowance = allowance;
        let mut search = match problem.search(&problem.facts(pinned), &wishes, &mut host) {
            Ok(Some(search)) => search,
            Ok(None) => return Ok(GridAnswer::Nothing),
            Err(Refusal::Stopped) => return Err(Stop),
            Err(_) => return Ok(GridAnswer::Undecided),
        };
        let mut descent = match search.find(None, &mut host)? {
            Finding::Solution(first) => Descent::new(search, first, &mut host),
            Finding::Nothing => return Ok(GridAnswer::Nothing),
            Finding::Undecided => return Ok(GridAnswer::Undecided),
        };
        if survived(descent.follow(&problem, &wishes))?.is_none() || descent.host.is_exhausted() {
            return Ok(GridAnswer::Undecided);
        }
        Ok(GridAnswer::Best(descent.best.iter().map(|count| count / self.steps).collect()))
    }
}
