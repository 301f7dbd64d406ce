//! `minimize`, `maximize` and comparator blocks: lines that are never required.

use holdfast_compiler::bytecode::Intrinsic;
use holdfast_compiler::bytecode::tree::{Clause, ClauseKind, Comparator as Written, CompareOp, Expr as Tree, ExprKind};
use holdfast_runtime::expr::{Binary, Expr, Function, Unary};
use holdfast_runtime::{Comparator, Relation};

use super::TimedObjective;
use super::formula::Formula;
use crate::constraints::stating::collect::PIECE_BYTES;
use crate::constraints::stating::expand::Condition;
use crate::constraints::stating::walk::Walk;
use crate::constraints::stating::{Pull, STRONG, Scope};
use crate::constraints::symbols::{Access, Env, Kind, Sym};
use crate::error::{Fallible, error};
use crate::memory::Value;

/// The lines of a comparator so far, over the operands of one formula.
struct Shared<'a> {
    formula: Formula<'a>,
    lines: Vec<(Expr, f64)>,
    /// The error of a line is only whether it fails, as in `fewest_unmet`.
    counts_lines: bool,
}

impl Walk<'_> {
    pub fn objective(&mut self, amount: &'static Tree, is_maximum: bool, scope: &Scope) -> Fallible<()> {
        let (amount, seconds) = match self.arguments_of(Intrinsic::Within, amount) {
            Some([amount, written]) => match self.finite_number(written, "a time limit", &scope.env)? {
                seconds @ ..0.0 => {
                    return Err(error!(Type, "a time limit cannot be negative, as {seconds} is").at(written.span));
                }
                seconds => (amount, Some(seconds)),
            },
            _ => (amount, None),
        };
        let sym = self.expander().expand(amount, &scope.env)?;
        if !self.expander().is_numeric(&sym)? {
            let value = self.expander().resolve(&sym)?;
            return Err(
                error!(Type, "an objective must be a number, not {}", self.machine.a_type(value)).at(amount.span)
            );
        }
        self.unless_released(|walk| {
            let mut formula = Formula::in_one_piece(scope);
            let amount = walk.amount(&mut formula, &sym, scope.access)?;
            let cost = if is_maximum { formula.expr.unary(Unary::Neg, amount) } else { amount };
            if let Some(seconds) = seconds {
                let constants = std::iter::once(seconds).chain(TimedObjective { span: scope.span, is_maximum }.label());
                let operands = std::iter::once(cost).chain(constants.map(|it| formula.expr.constant(it))).collect();
                formula.expr.function(Function::Within, operands);
            }
            walk.preference(Relation::Minimize(formula.take_expr()), formula);
            Ok(())
        })
    }

    pub fn comparator(&mut self, written: Written, lines: &'static [Clause], scope: &Scope) -> Fallible<()> {
        let comparator = match written {
            Written::LeastSquares => Comparator::LeastSquares,
            Written::WeightedSum => Comparator::WeightedSum,
            Written::WorstCase => Comparator::WorstCase,
        };
        let is_marker = |it: &'static Clause| matches!(&it.kind, ClauseKind::Relation(it) if self.arguments_of(Intrinsic::FewestUnmet, it).is_some());
        let counts_lines = lines.first().is_some_and(is_marker);
        self.unless_released(|walk| {
            let mut shared = Shared { formula: Formula::in_one_piece(scope), lines: Vec::new(), counts_lines };
            walk.shared_lines(&mut shared, &lines[usize::from(counts_lines)..], scope.env.clone())?;
            if !shared.lines.is_empty() {
                walk.release_checked(&mut shared.formula);
                walk.preference(Relation::Combine(comparator, shared.lines), shared.formula);
            }
            Ok(())
        })
    }

    pub fn pull(&mut self, pull: &Pull, scope: &Scope) -> Fallible<()> {
        let part = |index| Scope { position: scope.position.child(index), ..scope.clone() };
        let last = part(pull.kept.len());
        let mut shared = Shared { formula: Formula::in_one_piece(&last), lines: Vec::new(), counts_lines: false };
        for (index, &(place, number)) in pull.kept.iter().chain(&pull.targets).enumerate() {
            // With the place on the right, the equation changes no rank.
            let wish =
                self.expander().comparison(CompareOp::Eq, Value::number(number).into(), Kind::Place(place).into())?;
            if pull.shares_error && index >= pull.kept.len() {
                self.shared_line(&mut shared, &wish, 1.0)?;
            } else {
                self.relation(&wish, &part(index))?;
            }
        }
        if pull.shares_error {
            self.preference(Relation::Combine(Comparator::LeastSquares, shared.lines), shared.formula);
        }
        Ok(())
    }

    fn preference(&mut self, relation: Relation, formula: Formula) {
        let priority = self.priority_of(formula.scope).or(Some(STRONG));
        self.draft(relation, formula.operands, priority, formula.scope);
    }

    fn shared_lines(&mut self, shared: &mut Shared, lines: &'static [Clause], mut env: Env) -> Fallible<()> {
        for line in lines {
            match &line.kind {
                ClauseKind::Let { local, value } => env = self.name(*local, value, &env)?,
                ClauseKind::Relation(relation) => self.shared_line(shared, &Sym::forward(relation, &env), 1.0)?,
                ClauseKind::Weighted { relation, weight: written } => {
                    let weight = self.finite_number(written, "a weight", &env)?;
                    if weight < 0.0 {
                        return Err(error!(Type, "a weight cannot be negative, as {weight} is").at(written.span));
                    }
                    match self.arguments_of(Intrinsic::Stay, relation) {
                        Some(subjects) => self.shared_stays(shared, subjects, &env, weight)?,
                        None => self.shared_line(shared, &Sym::forward(relation, &env), weight)?,
                    }
                }
                ClauseKind::Stay(subjects) => self.shared_stays(shared, subjects, &env, 1.0)?,
                ClauseKind::Block(lines) => self.shared_lines(shared, lines, env.clone())?,
                ClauseKind::If { condition, then, otherwise } => {
                    let lines = if self.expander().decide(condition, &env)? { then } else { otherwise };
                    self.shared_lines(shared, lines, env.clone())?;
                }
                ClauseKind::For { local, sequence, body } => {
                    let sequence = self.expander().sequence(sequence, &env)?;
                    for offset in 0..sequence.len() {
                        let item = self.expander().item(&sequence, offset)?;
                        self.shared_lines(shared, body, env.with(*local, item))?;
                    }
                }
                _ => {
                    return Err(
                        error!(Type, "only relations and stays can share their error in a comparator").at(line.span)
                    );
                }
            }
        }
        Ok(())
    }

    /// The arguments of an expression that is a call of this intrinsic.
    fn arguments_of(&self, intrinsic: Intrinsic, expr: &'static Tree) -> Option<&'static [Tree]> {
        let ExprKind::Call(callee, arguments) = &expr.kind else { return None };
        let ExprKind::Global(global) = callee.kind else { return None };
        (self.machine.program().intrinsic(global) == Some(intrinsic)).then_some(&arguments.values)
    }

    /// Each stay is the wish that a place equal its anchor.
    fn shared_stays(&mut self, shared: &mut Shared, subjects: &'static [Tree], env: &Env, weight: f64) -> Fallible<()> {
        for place in self.stay_subjects(subjects, env)? {
            let subject = Sym::from(Kind::Place(place));
            if place.value().is_nil() {
                // It has nothing to keep, until that changes.
                self.expander().resolve(&subject)?;
                continue;
            }
            let anchor = Sym::from(Kind::Place(self.places.anchor_for(place, self.machine, self.solver)));
            let wish = self.expander().comparison(CompareOp::Eq, subject, anchor.restricted(Access::ReadOnly))?;
            self.shared_line(shared, &wish, weight)?;
        }
        Ok(())
    }

    fn shared_line(&mut self, shared: &mut Shared, sym: &Sym, weight: f64) -> Fallible<()> {
        let sym = sym.clone().restricted(shared.formula.scope.access);
        match self.expander().open(&sym)? {
            Condition::All(parts) if !shared.counts_lines => {
                parts.iter().try_for_each(|part| self.shared_line(shared, part, weight))
            }
            condition => {
                let holds = self.condition(&mut shared.formula, &sym, condition)?;
                if shared.counts_lines {
                    // Only a bare comparison has a distance for its error.
                    let one = shared.formula.expr.constant(1.0);
                    shared.formula.expr.binary(Binary::And, holds, one);
                }
                shared.lines.push((shared.formula.take_expr(), weight));
                self.machine.heap.charge(PIECE_BYTES);
                Ok(())
            }
        }
    }
}
