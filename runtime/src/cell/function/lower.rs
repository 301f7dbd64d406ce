//! Rewrites a row as smooth functions that are compared with 0, and choices between sets of them.
//!
//! Inputs are folded into the numbers. The shape of the result depends only on which slots are unknowns, so a row whose
//! inputs have changed is lowered again into the same lines.

use std::collections::BinaryHeap;

use smallvec::SmallVec;

use super::{CURVE, Curve, Form, Function, Operation, merge};
use crate::cell::algebra::{NONE, Term};
use crate::cell::simplex::Relation;
use crate::cell::{Comparator, Context, Goal, Row, Stop, evaluate};
use crate::expr::{Binary, Expr, Node, NodeId, Unary};

/// Shared conditions are written out once for each use. A row that would grow beyond this many is refused.
const MOST_CONDITIONS: usize = 1 << 20;

/// What is asked of a function, which is given by its position in the row.
#[derive(Clone, Copy, Debug)]
pub struct Comparison {
    pub function: u32,
    pub relation: Relation,
    /// It must be below 0. That is tested, and moves nothing further than 0.
    pub strict: bool,
}

/// Comparisons that must all hold, and choices of which one case each must. A case names only later ones.
#[derive(Clone, Debug, Default)]
pub struct Case {
    pub comparisons: SmallVec<[Comparison; 1]>,
    pub choices: Vec<Vec<u32>>,
}

/// A variable that stands for the largest of some values. Each of `floors` is such a value less the variable.
#[derive(Clone, Debug)]
pub struct Helper {
    pub variable: u32,
    pub floors: SmallVec<[u32; 2]>,
}

#[derive(Debug, Default)]
pub struct Lowered {
    pub functions: SmallVec<[Function; 1]>,
    /// The first always applies.
    pub cases: SmallVec<[Case; 1]>,
    /// Each depends only on those before it.
    pub helpers: Vec<Helper>,
    /// What a row that is not required wants. `Free` wants the function as low as it can be.
    pub wish: Option<(u32, Relation)>,
    /// The row does something to an unknown that only a finite search can undo.
    pub unsupported: bool,
}

/// What a row is lowered against.
pub struct Lowering<'a> {
    /// By slot, and [`NONE`] for an input.
    pub variable_of: &'a [u32],
    pub values: &'a [f64],
    pub new_helper: &'a mut dyn FnMut() -> u32,
    pub context: &'a mut dyn Context,
}

impl Lowering<'_> {
    pub fn lower(self, row: &Row) -> Result<Lowered, Stop> {
        let mut writer = Writer { setting: self, lowered: Lowered::default(), curves: Vec::new() };
        writer.lowered.cases.push(Case::default());
        let wanted = match &row.goal {
            Goal::Holds(expr) if row.required => {
                let source = writer.read(expr)?;
                writer.require(&source, 0);
                None
            }
            Goal::Holds(expr) => Some(writer.gap(expr)?),
            Goal::Minimize(expr) => Some((writer.read(expr)?.sum(&[(expr.root(), 1.0)]), Relation::Free)),
            Goal::Combine(comparator, lines) => Some((writer.combine(*comparator, lines)?, Relation::Free)),
        };
        writer.lowered.wish = wanted.map(|(form, relation)| (writer.function(form), relation));
        Ok(writer.lowered)
    }
}

/// How a node of an expression depends on the unknowns.
#[derive(Clone, Copy, PartialEq)]
enum Motion {
    Still,
    /// As a sum of its operands, or a multiple of one.
    Linear,
    /// As this multiple of a variable or a curve.
    As(Term),
    /// As part of a longer `min` or `max`.
    Link,
}

/// For each node, whether it is a `min` or `max` whose one user is another of the same. Empty if there is neither.
fn links(expr: &Expr) -> Vec<bool> {
    let corner =
        |node: &Node| if let Node::Binary(op @ (Binary::Min | Binary::Max), ..) = *node { Some(op) } else { None };
    if !expr.nodes().iter().any(|node| corner(node).is_some()) {
        return Vec::new();
    }
    let (mut is_link, mut is_used) = (vec![false; expr.nodes().len()], vec![false; expr.nodes().len()]);
    for node in expr.nodes() {
        for operand in node.operands() {
            let is_first_use = !std::mem::replace(&mut is_used[operand as usize], true);
            is_link[operand as usize] =
                is_first_use && corner(node).is_some() && corner(node) == corner(expr.node(operand));
        }
    }
    is_link
}

struct Source<'a> {
    expr: &'a Expr,
    /// Right for the nodes that are still.
    values: Vec<f64>,
    motions: SmallVec<[Motion; 16]>,
}

impl Source<'_> {
    fn is_still(&self, node: NodeId) -> bool {
        self.motions[node as usize] == Motion::Still
    }

    /// A weighted sum of nodes, multiplied out. Users are taken before their operands, so each node is visited once.
    fn sum(&self, parts: &[(NodeId, f64)]) -> Form {
        let mut form = Form::default();
        let mut waiting: BinaryHeap<(NodeId, u64)> = parts.iter().map(|part| (part.0, part.1.to_bits())).collect();
        while let Some((id, weight)) = waiting.pop() {
            let mut weight = f64::from_bits(weight);
            while let Some(&(_, more)) = waiting.peek().filter(|next| next.0 == id) {
                weight += f64::from_bits(more);
                waiting.pop();
            }
            let value = |node: NodeId| self.values[node as usize];
            let mut pass = |node: NodeId, weight: f64| waiting.push((node, weight.to_bits()));
            match (self.motions[id as usize], self.expr.node(id)) {
                (Motion::As(term), _) => form.terms.push(Term { factor: weight * term.factor, ..term }),
                // A sum of inputs is taken apart too, to learn the size of its terms.
                (_, &Node::Binary(op @ (Binary::Add | Binary::Sub), a, b)) => {
                    pass(a, weight);
                    pass(b, if op == Binary::Add { weight } else { -weight });
                }
                (Motion::Linear, &Node::Unary(_, a)) => pass(a, -weight),
                (Motion::Linear, &Node::Binary(Binary::Div, a, b)) => pass(a, weight / value(b)),
                (Motion::Linear, &Node::Binary(_, a, b)) if self.is_still(a) => pass(b, weight * value(a)),
                (Motion::Linear, &Node::Binary(_, a, b)) => pass(a, weight * value(b)),
                _ => {
                    form.constant += weight * value(id);
                    form.size = form.size.max((weight * value(id)).abs());
                }
            }
        }
        merge(&mut form.terms);
        form
    }

    fn difference(&self, a: NodeId, b: NodeId) -> Form {
        self.sum(&[(a, 1.0), (b, -1.0)])
    }
}

struct Writer<'a> {
    setting: Lowering<'a>,
    lowered: Lowered,
    curves: Vec<Curve>,
}

impl Writer<'_> {
    /// Evaluates what the inputs decide, and gives a curve or a helper to each other node that is not linear.
    fn read<'e>(&mut self, expr: &'e Expr) -> Result<Source<'e>, Stop> {
        let mut source = Source { expr, values: Vec::with_capacity(expr.nodes().len()), motions: SmallVec::new() };
        let Lowering { variable_of, values, context, .. } = &mut self.setting;
        let input = |slot: u32| if variable_of[slot as usize] == NONE { values[slot as usize] } else { f64::NAN };
        evaluate(expr, &mut source.values, input, *context)?;
        let is_link = links(expr);
        for (id, node) in (0..).zip(expr.nodes()) {
            let motion = self.motion(&source, id, node, &is_link);
            source.motions.push(motion);
        }
        Ok(source)
    }

    fn motion(&mut self, source: &Source, id: NodeId, node: &Node, is_link: &[bool]) -> Motion {
        let form = |node: NodeId| source.sum(&[(node, 1.0)]);
        let (operation, a, b) = match *node {
            Node::Const(_) => return Motion::Still,
            Node::Slot(slot) => match self.setting.variable_of[slot as usize] {
                NONE => return Motion::Still,
                index => return Motion::As(Term { index, factor: 1.0 }),
            },
            Node::Variadic(ref parts) => {
                self.lowered.unsupported |= !parts.1.iter().all(|&operand| source.is_still(operand));
                return Motion::Still;
            }
            Node::Unary(_, a) if source.is_still(a) => return Motion::Still,
            Node::Binary(_, a, b) if source.is_still(a) && source.is_still(b) => return Motion::Still,
            Node::Unary(Unary::Neg, _) | Node::Binary(Binary::Add | Binary::Sub, ..) => return Motion::Linear,
            Node::Binary(Binary::Mul | Binary::Div, _, b) if source.is_still(b) => return Motion::Linear,
            Node::Binary(Binary::Mul, a, _) if source.is_still(a) => return Motion::Linear,
            // A condition has no value as a number.
            Node::Unary(Unary::Not, _)
            | Node::Binary(Binary::Eq | Binary::Ne | Binary::Lt | Binary::Le | Binary::And | Binary::Or, ..) => {
                return Motion::As(Term { index: 0, factor: f64::NAN });
            }
            Node::Unary(Unary::Abs, a) => return self.corner(&[form(a), form(a).times(-1.0)], 1.0),
            Node::Binary(Binary::Max | Binary::Min, ..) if is_link[id as usize] => return Motion::Link,
            Node::Binary(op @ (Binary::Max | Binary::Min), a, b) => {
                let (sign, mut waiting, mut values) =
                    (if op == Binary::Max { 1.0 } else { -1.0 }, vec![b, a], Vec::new());
                while let Some(next) = waiting.pop() {
                    match (source.motions[next as usize], source.expr.node(next)) {
                        (Motion::Link, &Node::Binary(_, a, b)) => waiting.extend([b, a]),
                        _ => values.push(form(next).times(sign)),
                    }
                }
                return self.corner(&values, sign);
            }
            Node::Binary(Binary::Pow, a, b) if source.is_still(b) => {
                (Operation::Power(source.values[b as usize]), form(a), Form::default())
            }
            Node::Unary(op, a) => (Operation::Unary(op), form(a), Form::default()),
            Node::Binary(op, a, b) => (Operation::Binary(op), form(a), form(b)),
        };
        Motion::As(self.curve(operation, [a, b]))
    }

    fn curve(&mut self, operation: Operation, operands: [Form; 2]) -> Term {
        self.curves.push(Curve { operation, operands });
        Term { index: CURVE + self.curves.len() as u32 - 1, factor: 1.0 }
    }

    fn function(&mut self, form: Form) -> u32 {
        self.lowered.functions.push(Function::gather(form, &self.curves));
        self.lowered.functions.len() as u32 - 1
    }

    fn compare(&mut self, case: u32, form: Form, relation: Relation, strict: bool) -> u32 {
        let function = self.function(form);
        self.lowered.cases[case as usize].comparisons.push(Comparison { function, relation, strict });
        function
    }

    /// Adds a choice to a case, and returns the cases to choose from.
    fn choice(&mut self, case: u32, count: usize) -> Vec<u32> {
        let cases = &mut self.lowered.cases;
        let options: Vec<u32> = (cases.len() as u32..).take(count).collect();
        cases.resize_with(cases.len() + count, Case::default);
        cases[case as usize].choices.push(options.clone());
        options
    }

    /// A new variable that is at least each of these.
    fn above(&mut self, values: &[Form]) -> Form {
        let variable = (self.setting.new_helper)();
        let helper = Form::single(variable, 1.0);
        let floors =
            values.iter().map(|value| self.compare(0, value.minus(&helper), Relation::AtMost, false)).collect();
        self.lowered.helpers.push(Helper { variable, floors });
        helper
    }

    /// `sign` times the largest of some values: something that is above them all, and no higher than one of them.
    fn corner(&mut self, values: &[Form], sign: f64) -> Motion {
        let helper = self.above(values);
        for (case, value) in self.choice(0, values.len()).into_iter().zip(values) {
            self.compare(case, helper.minus(value), Relation::AtMost, false);
        }
        Motion::As(Term { factor: sign, ..helper.terms[0] })
    }

    /// Puts into a case what makes the source true.
    fn require(&mut self, source: &Source, case: u32) {
        // A node, whether it should be true, and its case.
        let mut waiting: SmallVec<[_; 4]> = SmallVec::from_slice(&[(source.expr.root(), true, case)]);
        // For a case that is still empty and is an option of a choice: the case that has the choice, and which it is.
        let mut choice_of: Vec<(u32, usize)> = vec![(NONE, 0); self.lowered.cases.len()];
        for _ in 0..MOST_CONDITIONS {
            let Some((id, truth, case)) = waiting.pop() else { return };
            let compare = |writer: &mut Self, a, b, relation, strict, case| {
                writer.compare(case, source.difference(a, b), relation, strict);
            };
            match *source.expr.node(id) {
                Node::Unary(Unary::Not, a) => waiting.push((a, !truth, case)),
                Node::Binary(op @ (Binary::And | Binary::Or), a, b) if (op == Binary::And) == truth => {
                    choice_of[case as usize].0 = NONE;
                    waiting.extend([(b, truth, case), (a, truth, case)]);
                }
                Node::Binary(Binary::And | Binary::Or, a, b) => {
                    let [first, second] = self.split(case, &mut choice_of);
                    waiting.extend([(b, truth, second), (a, truth, first)]);
                }
                Node::Binary(op @ (Binary::Eq | Binary::Ne), a, b) if (op == Binary::Eq) == truth => {
                    compare(self, a, b, Relation::Equal, false, case);
                }
                Node::Binary(Binary::Eq | Binary::Ne, a, b) => {
                    let [first, second] = self.split(case, &mut choice_of);
                    compare(self, a, b, Relation::AtMost, true, first);
                    compare(self, b, a, Relation::AtMost, true, second);
                }
                Node::Binary(op @ (Binary::Le | Binary::Lt), a, b) => {
                    let (a, b) = if truth { (a, b) } else { (b, a) };
                    compare(self, a, b, Relation::AtMost, (op == Binary::Lt) == truth, case);
                }
                _ => {
                    self.lowered.unsupported |= !source.is_still(id);
                    let is_false = source.values[id as usize] != f64::from(truth);
                    self.compare(case, Form::constant(f64::from(is_false)), Relation::AtMost, false);
                }
            }
        }
        self.lowered.unsupported = true;
    }

    /// Two cases, one of which must hold in place of `case`. A chain of `or` becomes a single choice.
    fn split(&mut self, case: u32, choice_of: &mut Vec<(u32, usize)>) -> [u32; 2] {
        let cases = &mut self.lowered.cases;
        let (owner, options) = match choice_of[case as usize] {
            (NONE, _) => ((case, cases[case as usize].choices.len()), self.choice(case, 2)),
            owner => {
                let sibling = cases.len() as u32;
                cases.push(Case::default());
                cases[owner.0 as usize].choices[owner.1].push(sibling);
                (owner, vec![case, sibling])
            }
        };
        choice_of.resize(self.lowered.cases.len(), owner);
        [options[0], options[1]]
    }

    /// A form whose distance from meeting the relation is the error of a boolean expression.
    fn gap(&mut self, expr: &Expr) -> Result<(Form, Relation), Stop> {
        let source = self.read(expr)?;
        Ok(match *expr.node(expr.root()) {
            Node::Binary(Binary::Eq, a, b) => (source.difference(a, b), Relation::Equal),
            Node::Binary(Binary::Le, a, b) => (source.difference(a, b), Relation::AtMost),
            _ => {
                let error = self.above(&[Form::default()]);
                let options = self.choice(0, 2);
                self.require(&source, options[0]);
                self.compare(options[1], Form::constant(1.0).minus(&error), Relation::AtMost, false);
                (error, Relation::AtMost)
            }
        })
    }

    fn combine(&mut self, comparator: Comparator, lines: &[(Expr, f64)]) -> Result<Form, Stop> {
        let mut parts = Vec::with_capacity(lines.len());
        for (expr, weight) in lines {
            let (gap, relation) = self.gap(expr)?;
            let other_side = gap.times(if relation == Relation::Equal { -1.0 } else { 0.0 });
            match comparator {
                Comparator::LeastSquares => {
                    let error = if relation == Relation::Equal { gap } else { self.above(&[gap, Form::default()]) };
                    let square = self.curve(Operation::Power(2.0), [error, Form::default()]);
                    parts.push(Form::single(square.index, *weight));
                }
                Comparator::WeightedSum => parts.push(self.above(&[gap, other_side]).times(*weight)),
                Comparator::WorstCase => parts.extend([gap.times(*weight), other_side.times(*weight)]),
            }
        }
        Ok(match comparator {
            Comparator::WorstCase if !parts.is_empty() => self.above(&parts),
            _ => Form::sum(parts.iter().map(|part| (1.0, part))),
        })
    }
}
