//! Finds values by turning the model round: the unknowns are released, and the block is stated among the equations.
//!
//! That is exact, and fit for any number of unknowns, where all between them and the block is relations that run both ways.

use holdfast_runtime::expr::{Binary, Node};
use holdfast_runtime::{Constraint, ConstraintId, Rank, Relation, Strength, VariableId};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::Goal;
use crate::constraints::reports::Cause;
use crate::constraints::stating::Origin;
use crate::constraints::transaction::{Assignment, Reach, Transactor};
use crate::error::Fallible;
use crate::memory::Value;

pub(super) fn is_inequality(constraint: &Constraint) -> bool {
    matches!(&constraint.relation, Relation::Holds(expr) if matches!(expr.node(expr.root()), Node::Binary(Binary::Le, ..)))
}

/// What turning the model round has come to.
pub(super) struct Direct {
    pub values: Vec<Value>,
    /// No assignment could do better. Otherwise the values are only worth a trial.
    pub is_exact: bool,
}

/// `None` if the model has more than `most_constraints` in reach.
pub(super) fn solve(
    tx: &mut Transactor,
    goal: &Goal,
    block: Value,
    most_constraints: usize,
) -> Fallible<Option<Direct>> {
    tx.try_out(|tx| {
        // Assigning the values that they have turns the graph as the real assignment will, and shows what that keeps.
        let present: Vec<_> = goal.unknowns.iter().map(|&place| (place, place.get())).filter(|it| !it.1.is_nil()).collect();
        tx.assign(Assignment { derived: &goal.derived, ..Assignment::of(&present) }, Cause::Assignment)?;
        let model = Reach::of(tx.solver(), goal.unknowns.iter().filter_map(|&place| tx.named(place)));
        let id = tx.state(Origin::Written(block));
        tx.stating().rebuild()?;
        // What a formula reads shows only once it has run.
        let is_code = |id| tx.solver().constraint(id).is_some_and(|it| matches!(it.relation, Relation::Procedure { .. }));
        let has_code = tx.structure().walked_pieces().any(is_code);
        tx.let_go(&goal.unknowns)?;
        let unknowns: IndexSet<_, FxBuildHasher> = goal.unknowns.iter().filter_map(|&place| tx.named(place)).collect();
        let reach = Reach::of(tx.solver(), unknowns.iter().copied());
        if reach.constraints.len() > most_constraints {
            return Ok(None);
        }

        let others = reach.variables.iter().copied().filter(|it| !unknowns.contains(it) && !tx.places().home(*it).is_helper);
        let (moving, kept): (Vec<_>, Vec<_>) = others.partition(|&variable| model.is_set(variable));
        let has_slack = model.free(tx.solver()).any(|free| !unknowns.contains(&free));
        let could_push = |id: &ConstraintId| {
            tx.solver().constraint(*id).is_some_and(|it| {
                let is_equation = it.relation == Relation::Same || matches!(&it.relation, Relation::Holds(expr) if matches!(expr.node(expr.root()), Node::Binary(Binary::Eq, ..)));
                it.relation != Relation::Stay && (!it.strength.is_required() || !is_equation && has_slack)
            })
        };
        let is_followed = |&variable: &VariableId| tx.places().shapes_structure(tx.places().place(variable));
        let is_exact = !has_code && !reach.has_one_way_steps && !model.constraints.iter().any(could_push) && !unknowns.iter().chain(&moving).any(is_followed);

        let solver = tx.solver_mut();
        kept.into_iter().for_each(|variable| solver.set_input(variable, true));
        moving.into_iter().chain(unknowns.iter().copied()).for_each(|variable| solver.set_rank(variable, Rank::Derived));
        for (position, &unknown) in (0..).zip(&unknowns) {
            let weakest = Strength::preferred(f64::MIN, u64::MAX, position);
            tx.add_passing(Constraint::new(Relation::Stay, [unknown]).with_strength(weakest), id);
        }
        match tx.solve_until_settled(&[], Cause::Statement(id)) {
            Ok(()) => Ok(Some(Direct { values: goal.unknowns.iter().map(|place| place.get()).collect(), is_exact })),
            Err(error) if is_exact || error.kind.is_stop() => Err(error),
            Err(_) => Ok(None),
        }
    })
}
