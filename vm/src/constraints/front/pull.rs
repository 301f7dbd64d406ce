//! Dragging: a `once strong` that the host states.

use std::rc::Rc;

use holdfast_runtime::Rank;
use rustc_hash::FxHashSet;

use super::Constraints;
use super::inputs::Slider;
use crate::constraints::Machine;
use crate::constraints::stating::{Origin, Pull};
use crate::constraints::transaction::Transactor;
use crate::error::{Fallible, error};
use crate::memory::Place;

/// How far a place may be from its target, relative to the target's size, and count as there.
const TOLERANCE: f64 = 1e-9;
/// Least squares over more places than this takes longer than a frame.
const MOST_WEIGHED: usize = 200;

impl Constraints {
    /// Moves places as near to their targets as the constraints allow, while `kept` stay at their values.
    pub fn pull(&mut self, machine: &mut dyn Machine, targets: &[(Place, f64)], kept: &[(Place, f64)]) -> Fallible<()> {
        if kept.is_empty() && self.meet_by_plan(machine, targets)? {
            return Ok(());
        }
        let pull = |shares_error| Rc::new(Pull { kept: kept.into(), targets: targets.into(), shares_error });
        let mut tx = self.network.transactor(machine);
        tx.prepare_to_change(kept.iter().chain(targets).map(|(place, _)| place.container))?;
        let slider = Slider::dragged(&tx, targets);
        if slider.is_the_whole_statement {
            return self.slide(machine, Origin::Pull(pull(false)), &slider);
        }
        // Separate lines need no cell, and where they can all be met they give the same answer.
        let may_share = may_share_error(&tx, targets);
        match try_pull(&mut tx, pull(false), &slider.inputs, may_share) {
            Err(error) if may_share && !error.kind.is_stop() => try_pull(&mut tx, pull(true), &slider.inputs, false),
            outcome => outcome,
        }
    }
}

fn is_met(pull: &Pull) -> bool {
    pull.targets.iter().all(|&(place, to)| (place.get().raw() - to).abs() <= TOLERANCE * to.abs().max(1.0))
}

/// Whether one target could stand in the way of another, among few enough places to weigh them quickly.
fn may_share_error(tx: &Transactor, targets: &[(Place, f64)]) -> bool {
    let (solver, mut reached, mut is_tied) = (tx.solver(), FxHashSet::default(), false);
    for start in targets.iter().filter_map(|&(place, _)| tx.named(place)) {
        let mut waiting = Vec::from_iter(reached.insert(start).then_some(start));
        is_tied |= waiting.is_empty();
        while let Some(variable) = waiting.pop() {
            for constraint in solver.constraints_on(variable).filter_map(|id| solver.constraint(id)) {
                let movable = || constraint.operands.iter().filter(|it| !it.read_only).map(|it| it.variable);
                if movable().any(|it| it == variable) {
                    waiting.extend(movable().filter(|&it| reached.insert(it)));
                }
                if reached.len() > MOST_WEIGHED {
                    return false;
                }
            }
        }
    }
    is_tied
}

fn try_pull(tx: &mut Transactor, pull: Rc<Pull>, inputs: &[Place], must_be_met: bool) -> Fallible<()> {
    tx.solve_once(Origin::Pull(pull.clone()), inputs, |tx, _| {
        if must_be_met && !is_met(&pull) {
            return Err(error!(Conflict, "the target is out of reach"));
        }
        for (index, place) in pull.places().rev().enumerate() {
            let Some(variable) = tx.named(place) else { continue };
            let is_assigned = matches!(tx.solver().rank(variable), Some(Rank::Assigned(_)));
            if index < pull.targets.len() || is_assigned {
                tx.rank_as_assigned(variable);
            }
        }
        Ok(())
    })
}
