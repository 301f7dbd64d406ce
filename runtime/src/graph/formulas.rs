//! Finds the formula that sets one operand of an equation. Equations that a loop states are alike, and share theirs.

use std::rc::Rc;

use super::{ConstraintId, Graph, Stated};
use crate::constraint::Relation;
use crate::expr::Expr;
use crate::invert::invert;

/// How many formulas an equation keeps.
const REMEMBERED: usize = 4;

/// The equations that were last solved for an operand.
#[derive(Default)]
pub(crate) struct Recent {
    equations: [ConstraintId; 4],
    oldest: usize,
}

impl Stated {
    #[inline]
    fn known_formula(&self, slot: u32) -> Option<Option<Rc<Expr>>> {
        self.formulas.iter().find(|(known, _)| *known == slot).map(|(_, formula)| formula.clone())
    }

    fn equation(&self) -> Option<&Expr> {
        if let Relation::Holds(equation) = &self.constraint.relation { Some(equation) } else { None }
    }
}

impl Graph {
    #[inline]
    pub fn formula(&mut self, id: ConstraintId, slot: u32) -> Option<Rc<Expr>> {
        self.constraints[id].known_formula(slot).unwrap_or_else(|| self.find_formula(id, slot))
    }

    fn find_formula(&mut self, id: ConstraintId, slot: u32) -> Option<Rc<Expr>> {
        let (equation, recent) = (self.constraints[id].equation()?, &mut self.recently_inverted);
        let others = recent.equations.iter().filter_map(|&other| self.constraints.get(other));
        let mut twins = others.filter(|other| other.equation().is_some_and(|it| it.is_identical(equation)));
        let formula = twins.find_map(|twin| twin.known_formula(slot)).unwrap_or_else(|| {
            recent.equations[recent.oldest] = id;
            recent.oldest = (recent.oldest + 1) % recent.equations.len();
            invert(equation, slot).map(Rc::new)
        });
        let formulas = &mut self.constraints[id].formulas;
        if formulas.len() == REMEMBERED {
            formulas.remove(0);
        }
        formulas.push((slot, formula.clone()));
        formula
    }
}
