//! Walks constraints.

use super::Resolver;
use super::scopes::{FrameKind, LocalKind};
use crate::diagnostic::Diagnostic;
use crate::syntax::ast::{Constraint, ConstraintKind, Expr, ExprKind, Strength};

impl Resolver<'_> {
    /// A constraint outlives its statement, so it captures its variables as a closure does.
    pub(super) fn stated_constraint(&mut self, constraint: &Constraint) {
        self.in_frame(FrameKind::Implicit, |this| this.constraint(constraint, false));
    }

    fn lines(&mut self, lines: &[Constraint], in_comparator: bool) {
        self.in_scope(|this| {
            lines.iter().for_each(|line| this.descend(1, line.span, |this| this.constraint(line, in_comparator)));
        });
    }

    fn constraint(&mut self, constraint: &Constraint, in_comparator: bool) {
        if let Some(Strength::Priority(level)) = &constraint.strength {
            self.expression(level);
        }
        self.check_sharing(constraint, in_comparator);
        match &constraint.kind {
            ConstraintKind::Holds(value) | ConstraintKind::Minimize(value) | ConstraintKind::Maximize(value) => {
                self.expression(value);
            }
            ConstraintKind::Stay(places) => places.iter().for_each(|place| self.stay(place)),
            ConstraintKind::Block(lines) => self.lines(lines, in_comparator),
            ConstraintKind::Comparator(_, lines) => self.lines(lines, true),
            ConstraintKind::If(chain) => {
                self.if_chain(chain, constraint.span, |this, lines| this.lines(lines, in_comparator));
            }
            ConstraintKind::For(name, sequence, lines) => {
                self.expression(sequence);
                self.in_scope(|this| {
                    this.declare_local(name, LocalKind::LoopVariable);
                    this.lines(lines, in_comparator);
                });
            }
            ConstraintKind::Let(name, value) => {
                self.expression(value);
                self.declare_local(name, LocalKind::Let);
            }
        }
    }

    /// Checks the rules of comparator blocks and their weights.
    fn check_sharing(&mut self, line: &Constraint, in_comparator: bool) {
        if in_comparator && (line.strength.is_some() || matches!(line.kind, ConstraintKind::Comparator(..))) {
            let message = "the lines of a comparator block share one strength and one comparator";
            let error = Diagnostic::new(message, line.span, "this line has its own");
            self.report(error.help("move it out of the block, or give it a `weight` instead"));
        }
        let Some(weight) = &line.weight else { return };
        self.expression(weight);
        if !in_comparator {
            let error = Diagnostic::new("`weight` outside a comparator block", weight.span, "nothing to weigh against");
            self.report(error.help("put the lines in `weighted_sum { }`, `least_squares { }` or `worst_case { }`"));
        } else if !matches!(line.kind, ConstraintKind::Holds(_)) {
            let error =
                Diagnostic::new("only a relation can have a weight", weight.span, "this follows something else");
            self.report(error.help("put it after a line such as `a == 50`"));
        }
    }

    fn stay(&mut self, place: &Expr) {
        self.expression(place);
        match &place.kind {
            // The constraint's own `let` or `for` may name a place, and an inlined call may give one.
            ExprKind::Name(name) if self.scopes.find(&name.text).is_some_and(|own| own.level == self.frame.level) => {}
            ExprKind::Field(..) | ExprKind::Index(..) | ExprKind::Call(..) | ExprKind::Error => {}
            ExprKind::Name(name) => {
                let Some(constant) = self.resolution.binding(name).and_then(|found| self.constant(name, found)) else {
                    return;
                };
                let message = format!("`stay` needs a place, but `{}` is {}", name.text, constant.what);
                let error = constant.explain(Diagnostic::new(message, place.span, "no solve can change this"));
                self.report(error.help("to hold what is inside an object or list, name its fields or elements"));
            }
            _ => {
                let error = Diagnostic::new("`stay` needs a place", place.span, "not a variable, field or element");
                self.report(error.help("list the places with commas, as in `stay left, top`"));
            }
        }
    }
}
