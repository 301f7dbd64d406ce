//! Dragging: a `once strong` that the host states.

use std::rc::Rc;

use holdfast_runtime::Rank;
use rustc_hash::FxHashSet;

use super::PlaceId;
use crate::Vm;
use crate::bridge::structure::Origin;
use crate::error::{Error, Fallible};
use crate::memory::Place;

/// How far a place may be from its target, relative to the target's size, and count as there.
const TOLERANCE: f64 = 1e-9;
/// Least squares over more places than this takes longer than a frame.
const MOST_WEIGHED: usize = 200;

/// What a drag asks for.
pub(in crate::bridge) struct Pull {
    /// Places that keep these values, before anything else.
    pub kept: Vec<(Place, f64)>,
    pub targets: Vec<(Place, f64)>,
    /// Whether the targets are one `least_squares` block, and not a line each.
    pub shares_error: bool,
}

impl Pull {
    pub fn places(&self) -> impl DoubleEndedIterator<Item = Place> {
        self.kept.iter().chain(&self.targets).map(|&(place, _)| place)
    }

    pub fn is_met(&self) -> bool {
        self.targets.iter().all(|&(place, to)| (place.get().raw() - to).abs() <= TOLERANCE * to.abs().max(1.0))
    }
}

impl Vm {
    /// Moves places as near to their targets as the constraints allow while `kept` stay where they are, as this does:
    ///
    /// ```text
    /// once strong { stay width; least_squares { x == 40; y == 25 } }
    /// ```
    ///
    /// Where over 200 places are tied to the targets, each target is a line of its own instead. The targets then rank
    /// as assigned, below those of `kept` that did already.
    pub fn pull(&mut self, targets: &[(PlaceId, f64)], kept: &[PlaceId]) -> Result<(), Box<Error>> {
        let target = |&(id, number): &(PlaceId, f64)| Ok((self.held_var(id)?, number));
        let targets = targets.iter().map(target).collect::<Fallible<Vec<_>>>()?;
        let kept = kept.iter().filter_map(|&id| Some((id, self.number(id)?)));
        let kept = kept.map(|it| target(&it)).collect::<Fallible<Vec<_>>>()?;
        let pull = |shares_error| Rc::new(Pull { kept: kept.clone(), targets: targets.clone(), shares_error });
        self.enter(|vm| {
            vm.prepare_to_change(pull(false).places().map(|place| place.container))?;
            // Separate lines need no cell, and where they can all be met they give the same answer.
            let may_share = vm.may_share_error(&targets);
            match vm.try_pull(pull(false), may_share) {
                Err(error) if may_share && !error.kind.is_stop() => vm.try_pull(pull(true), false)?,
                outcome => outcome?,
            }
            vm.run_handlers()
        })
    }

    /// Whether one target could stand in the way of another, among few enough places to weigh them quickly.
    fn may_share_error(&self, targets: &[(Place, f64)]) -> bool {
        let (solver, mut reached, mut is_tied) = (self.bridge.solver(), FxHashSet::default(), false);
        for start in targets.iter().filter_map(|&(place, _)| self.named_variable(place)) {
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

    fn try_pull(&mut self, pull: Rc<Pull>, must_be_met: bool) -> Fallible<()> {
        self.solve_once(Origin::Pull(pull.clone()), |vm, _| {
            if must_be_met && !pull.is_met() {
                return Err(Error::new(crate::ErrorKind::Conflict, "the target is out of reach"));
            }
            for (index, place) in pull.places().rev().enumerate() {
                let Some(variable) = vm.named_variable(place) else { continue };
                let is_assigned = matches!(vm.bridge.solver().rank(variable), Some(Rank::Assigned(_)));
                if index < pull.targets.len() || is_assigned {
                    vm.rank_as_assigned(variable);
                }
            }
            Ok(())
        })
    }
}
