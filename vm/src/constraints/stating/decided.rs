//! Which reals the finite places decide, so that a check on one can take part in their search.

use holdfast_runtime::expr::{Binary, Node};
use holdfast_runtime::{Constraint, Relation, Solver, VariableId};
use rustc_hash::FxHashMap;

use super::Structure;

/// The longest chain of equations that is followed back to finite places.
const LONGEST_CHAIN: usize = 200;

fn is_required_equation(constraint: &Constraint) -> bool {
    constraint.strength.is_required()
        && match &constraint.relation {
            Relation::Holds(expr) => matches!(expr.node(expr.root()), Node::Binary(Binary::Eq, ..)),
            relation => *relation == Relation::Same,
        }
}

struct Inquiry<'a> {
    structure: &'a Structure,
    solver: &'a Solver,
    /// False for one that is still being looked into.
    verdicts: FxHashMap<VariableId, bool>,
}

impl Inquiry<'_> {
    fn is_decided(&mut self, variable: VariableId, depth: usize) -> bool {
        let Self { structure, solver, .. } = *self;
        if solver.is_finite(variable) || structure.survey.drafted_domains.contains(&variable) {
            return true;
        }
        if depth == LONGEST_CHAIN || solver.is_input(variable) || self.verdicts.contains_key(&variable) {
            return self.verdicts.get(&variable) == Some(&true);
        }
        self.verdicts.insert(variable, false);
        let stated = solver.constraints_on(variable).filter_map(|id| solver.constraint(id));
        let all = stated.chain(structure.drafts.iter().map(|draft| &draft.constraint));
        let verdict = all.filter(|constraint| is_required_equation(constraint)).any(|equation| {
            let movable = equation.operands.iter().filter(|it| !it.read_only && !solver.is_input(it.variable));
            let mut others = movable.clone().map(|it| it.variable).filter(|&it| it != variable).peekable();
            movable.into_iter().any(|it| it.variable == variable)
                && others.peek().is_some()
                && others.all(|other| self.is_decided(other, depth + 1))
        });
        self.verdicts.insert(variable, verdict);
        verdict
    }
}

impl Structure {
    /// Whether a variable is finite, or a required equation gives it from such variables and read-only ones alone.
    pub fn is_decided(&self, solver: &Solver, variable: VariableId) -> bool {
        self.survey.has_domains
            && Inquiry { structure: self, solver, verdicts: FxHashMap::default() }.is_decided(variable, 0)
    }
}
