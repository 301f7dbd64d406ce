//! Walks constraints.

use super::scopes::{FrameKind, LocalKind};
use super::{Binding, Resolver, unpacking_levels};
use crate::bytecode::GlobalKind;
use crate::diagnostic::Diagnostic;
use crate::syntax::ast::{Constraint, ConstraintKind, Expr, ExprKind, Strength};

impl Resolver<'_> {
    /// A constraint outlives its statement, so it captures its variables as a closure does.
    pub(super) fn stated_constraint(&mut self, constraint: &Constraint) {
        self.in_frame(FrameKind::Implicit, |this| this.constraint(constraint, false));
    }

    fn lines(&mut self, lines: &[Constraint], in_comparator: bool) {
        self.in_scope(|this| {
            let mut levels = 1;
            for line in lines {
                this.descend(levels, line.span, |this| this.constraint(line, in_comparator));
                // The lines after a `let` that takes a list apart lie inside it.
                if let ConstraintKind::Let(names, _) = &line.kind
                    && names.len() > 1
                {
                    levels += 1 + unpacking_levels(names);
                }
            }
        });
    }

    fn constraint(&mut self, constraint: &Constraint, in_comparator: bool) {
        if let Some(Strength::Priority(level)) = &constraint.strength {
            self.expression(level);
        }
        self.check_sharing(constraint, in_comparator);
        match &constraint.kind {
            ConstraintKind::Holds(value) => self.expression(value),
            ConstraintKind::Minimize(objective) | ConstraintKind::Maximize(objective) => {
                self.expression(&objective.amount);
                objective.within.iter().for_each(|seconds| self.expression(seconds));
            }
            ConstraintKind::Stay(places) => places.iter().for_each(|place| self.stay(place)),
            ConstraintKind::Block(lines) => self.lines(lines, in_comparator),
            ConstraintKind::Comparator(_, lines) | ConstraintKind::FewestUnmet(lines) => self.lines(lines, true),
            ConstraintKind::If(chain) => {
                self.if_chain(chain, constraint.span, |this, lines| this.lines(lines, in_comparator));
            }
            ConstraintKind::For(names, sequence, lines) => {
                self.expression(sequence);
                self.in_scope(|this| {
                    names.iter().for_each(|name| this.declare_local(name, LocalKind::LoopVariable));
                    this.descend(unpacking_levels(names), constraint.span, |this| this.lines(lines, in_comparator));
                });
            }
            ConstraintKind::Let(names, value) => {
                self.descend(unpacking_levels(names), constraint.span, |this| this.expression(value));
                names.iter().for_each(|name| self.declare_local(name, LocalKind::Let));
            }
        }
    }

    /// Checks the rules of comparator blocks and their weights.
    fn check_sharing(&mut self, line: &Constraint, in_comparator: bool) {
        let is_comparator = matches!(line.kind, ConstraintKind::Comparator(..) | ConstraintKind::FewestUnmet(_));
        if in_comparator && (line.strength.is_some() || is_comparator) {
            let message = "the lines of a comparator block share one strength and one comparator";
            let error = Diagnostic::new(message, line.span, "this line has its own");
            self.report(error.help("move it out of the block, or give it a `weight` instead"));
        }
        let Some(weight) = &line.weight else { return };
        self.expression(weight);
        if !in_comparator {
            let error = Diagnostic::new("`weight` outside a comparator block", weight.span, "nothing to weigh against");
            self.report(
                error.help("put the lines in a block: `weighted_sum`, `least_squares`, `worst_case` or `fewest_unmet`"),
            );
        } else if !matches!(line.kind, ConstraintKind::Holds(_) | ConstraintKind::Stay(_)) {
            let error = Diagnostic::new(
                "only a relation or a `stay` can have a weight",
                weight.span,
                "this follows something else",
            );
            self.report(error.help("put it after a line such as `a == 50`"));
        }
    }

    /// One of the places after `solve for`. A constant may hold a list, which stands for its items.
    pub(super) fn unknown(&mut self, place: &Expr) {
        self.expression(place);
        match &place.kind {
            ExprKind::Field(..) | ExprKind::Index(..) | ExprKind::Call(..) | ExprKind::Error => {}
            ExprKind::List(_) | ExprKind::Comprehension(_) => {}
            ExprKind::Name(name) => {
                let binding = self.resolution.binding(name).filter(|&binding| !self.may_hold_list(binding));
                let Some(constant) = binding.and_then(|binding| self.constant(name, binding)) else { return };
                let message = format!("`solve for` needs a place, but `{}` is {}", name.text, constant.what);
                self.report(constant.explain(Diagnostic::new(message, place.span, "no solve can change this")));
            }
            _ => {
                let label = "not a variable, field, element or list";
                let error = Diagnostic::new("`solve for` needs a place", place.span, label);
                self.report(
                    error.help("name the places, and put what must hold in the block: `solve for x { y == 1 }`"),
                );
            }
        }
    }

    fn may_hold_list(&self, binding: Binding) -> bool {
        match binding {
            Binding::Local(_) | Binding::Field { .. } => true,
            Binding::Global(global) => match self.program.globals[global.index()].kind {
                GlobalKind::Var | GlobalKind::Let => true,
                GlobalKind::Host => self.program.intrinsic(global).is_none(),
                GlobalKind::Function(_) | GlobalKind::Class(_) | GlobalKind::Definition(_) => false,
            },
            Binding::Method(_) | Binding::Builtin(_) | Binding::Query(_) | Binding::Pi => false,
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
