//! Rewrites a row as smooth functions that are compared with 0, and choices between sets of them.
//!
//! Inputs are folded into the numbers. The shape of the result depends only on which slots are unknowns, so a row whose
//! inputs have changed is lowered again into the same lines.

use smallvec::SmallVec;

use super::source::{Motion, Source, links};
use super::{CURVE, Curve, Form, Function, Kind};
use crate::cell::algebra::{NONE, Term};
use crate::cell::simplex::Relation;
use crate::cell::{Comparator, Context, Goal, Row, Stop, evaluate};
use crate::expr::{self, Binary, Expr, Node, NodeId, Shape, Table, Unary};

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

/// A variable that stands for one of some values, each of which is given as a function less the variable.
#[derive(Clone, Debug)]
pub struct Helper {
    pub variable: u32,
    pub floors: SmallVec<[u32; 2]>,
    /// If empty, it stands for the largest. Otherwise, for each value, the case in which it stands for that one.
    pub picks: Vec<u32>,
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
        let mut writer = Writer { setting: self, lowered: Lowered::default(), curves: Vec::new(), home: 0 };
        writer.lowered.cases.push(Case::default());
        let wanted = match &row.goal {
            Goal::Holds(expr) if row.required => {
                let source = writer.read(expr)?;
                writer.require(&source, expr.root(), true, 0);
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

struct Writer<'a> {
    setting: Lowering<'a>,
    lowered: Lowered,
    curves: Vec<Curve>,
    /// The case in which the node being read must have a value.
    home: u32,
}

impl Writer<'_> {
    /// Evaluates what the inputs decide, and gives a curve or a helper to each other node that is not linear.
    fn read<'e>(&mut self, expr: &'e Expr) -> Result<Source<'e>, Stop> {
        let mut source = Source { expr, values: Vec::with_capacity(expr.nodes().len()), motions: SmallVec::new() };
        let Lowering { variable_of, values, context, .. } = &mut self.setting;
        let input = |slot: u32| if variable_of[slot as usize] == NONE { values[slot as usize] } else { f64::NAN };
        if evaluate(expr, &mut source.values, input, *context)?.is_nan() && expr.has_a_hole(&source.values) {
            expr.fill_holes(&mut source.values);
        }
        let (is_link, homes) = (links(expr), self.homes(expr));
        for (id, node) in (0..).zip(expr.nodes()) {
            let [home, first_side] = homes.get(id as usize).copied().unwrap_or([0; 2]);
            self.home = if home == NONE { 0 } else { home };
            let motion = match node.function() {
                Some((expr::Function::Choose, &[test, a, b])) if first_side != NONE => {
                    self.choose(&source, test, [a, b], first_side)
                }
                _ => self.motion(&source, id, node, &is_link),
            };
            source.motions.push(motion);
        }
        self.home = 0;
        Ok(source)
    }

    /// For each node, the case in which it must have a value, and for a choice, the first of the cases of its sides.
    /// Empty if there is no choice.
    fn homes(&mut self, expr: &Expr) -> Vec<[u32; 2]> {
        let is_choice = |node: &Node| matches!(node.function(), Some((expr::Function::Choose, [_, _, _])));
        if !expr.nodes().iter().any(is_choice) {
            return Vec::new();
        }
        let mut moves: Vec<bool> = Vec::with_capacity(expr.nodes().len());
        for node in expr.nodes() {
            let is_unknown = matches!(*node, Node::Slot(slot) if self.setting.variable_of[slot as usize] != NONE);
            moves.push(is_unknown || node.operands().any(|operand| moves[operand as usize]));
        }
        let mut homes = vec![[NONE; 2]; expr.nodes().len()];
        for (id, node) in expr.nodes().iter().enumerate().rev() {
            let home = if homes[id][0] == NONE { 0 } else { homes[id][0] };
            if is_choice(node) && moves[id] {
                homes[id][1] = self.choice(home, 2)[0];
            }
            for (position, operand) in (0..).zip(node.operands()) {
                let wanted = if position > 0 && homes[id][1] != NONE { homes[id][1] + position - 1 } else { home };
                let known = &mut homes[operand as usize][0];
                *known = if *known == NONE || *known == wanted { wanted } else { 0 };
            }
        }
        homes
    }

    fn motion(&mut self, source: &Source, id: NodeId, node: &Node, is_link: &[bool]) -> Motion {
        let form = |node: NodeId| source.sum(&[(node, 1.0)]);
        let (kind, a, b) = match *node {
            Node::Slot(slot) => match self.setting.variable_of[slot as usize] {
                NONE => return Motion::Still,
                index => return Motion::As(Term { index, factor: 1.0 }),
            },
            _ if node.operands().all(|operand| source.is_still(operand)) => return Motion::Still,
            _ if let Some((expr::Function::Interpolate, &[x, ref entries @ ..])) = node.function()
                && entries.len() >= 4
                && entries.iter().all(|&entry| source.is_still(entry)) =>
            {
                let entries: Vec<f64> = entries.iter().map(|&entry| source.values[entry as usize]).collect();
                return self.interpolate(&form(x), &entries);
            }
            Node::Unary(Unary::Neg, _) | Node::Binary(Binary::Add | Binary::Sub, ..) => return Motion::Linear,
            Node::Binary(Binary::Mul | Binary::Div, _, b) if source.is_still(b) => return Motion::Linear,
            Node::Binary(Binary::Mul, a, _) if source.is_still(a) => return Motion::Linear,
            // A condition has no value as a number.
            _ if node.operation().is_some_and(|(operation, _)| operation.shape() == Shape::Logical) => {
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
                (Kind::Power(source.values[b as usize]), form(a), Form::default())
            }
            Node::Unary(Unary::Sqrt, a) => (Kind::Root, form(a), Form::default()),
            Node::Binary(Binary::Mul, a, b) => (Kind::Product, form(a), form(b)),
            Node::Binary(Binary::Div, a, b) => (Kind::Quotient, form(a), form(b)),
            _ => match node.operation() {
                Some((operation @ expr::Operation::One(_), [a, _])) => {
                    (Kind::Other(operation), form(a), Form::default())
                }
                Some((operation, [a, b])) => (Kind::Other(operation), form(a), form(b)),
                None => {
                    self.lowered.unsupported = true;
                    return Motion::Still;
                }
            },
        };
        Motion::As(self.curve(kind, [a, b]))
    }

    fn curve(&mut self, kind: Kind, operands: [Form; 2]) -> Term {
        self.curves.push(Curve { kind, operands });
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
            values.iter().map(|value| self.compare(self.home, value.minus(&helper), Relation::AtMost, false)).collect();
        self.lowered.helpers.push(Helper { variable, floors, picks: Vec::new() });
        helper
    }

    /// `sign` times the largest of some values: something that is above them all, and no higher than one of them.
    fn corner(&mut self, values: &[Form], sign: f64) -> Motion {
        let helper = self.above(values);
        for (case, value) in self.choice(self.home, values.len()).into_iter().zip(values) {
            self.compare(case, helper.minus(value), Relation::AtMost, false);
        }
        Motion::As(Term { factor: sign, ..helper.terms[0] })
    }

    /// A new variable that equals, in each of these cases, its value.
    fn pick(&mut self, picks: Vec<u32>, values: &[Form]) -> Motion {
        let variable = (self.setting.new_helper)();
        let helper = Form::single(variable, 1.0);
        let define = |(&case, value): (&u32, &Form)| self.compare(case, value.minus(&helper), Relation::Equal, false);
        let floors = picks.iter().zip(values).map(define).collect();
        self.lowered.helpers.push(Helper { variable, floors, picks });
        Motion::As(helper.terms[0])
    }

    fn choose(&mut self, source: &Source, test: NodeId, sides: [NodeId; 2], first_case: u32) -> Motion {
        self.require(source, test, true, first_case);
        self.require(source, test, false, first_case + 1);
        self.pick(vec![first_case, first_case + 1], &sides.map(|side| source.sum(&[(side, 1.0)])))
    }

    /// One case for each straight piece of a table.
    fn interpolate(&mut self, x: &Form, entries: &[f64]) -> Motion {
        let undefined = vec![f64::NAN; entries.len() / 2];
        let table = Table::new(entries).unwrap_or(Table { xs: &undefined, ys: &undefined });
        let (pieces, mut values) = (self.choice(self.home, table.xs.len() - 1), Vec::new());
        for (piece, &case) in pieces.iter().enumerate() {
            let past = |knot: usize| x.minus(&Form::constant(table.xs[knot]));
            if piece > 0 {
                self.compare(case, past(piece).times(-1.0), Relation::AtMost, false);
            }
            if piece + 1 < pieces.len() {
                self.compare(case, past(piece + 1), Relation::AtMost, false);
            }
            values.push(Form::sum([(table.slope(piece), &past(piece)), (1.0, &Form::constant(table.ys[piece]))]));
        }
        self.pick(pieces, &values)
    }

    /// Puts into a case what gives a condition this truth.
    fn require(&mut self, source: &Source, condition: NodeId, truth: bool, case: u32) {
        // A node, whether it should be true, and its case.
        let mut waiting: SmallVec<[_; 4]> = SmallVec::from_slice(&[(condition, truth, case)]);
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
                self.require(&source, expr.root(), true, options[0]);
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
                    let square = self.curve(Kind::Power(2.0), [error, Form::default()]);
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
