//! Assignments that leave the graph as it was: a trial that is undone, or a step in time, which changes no rank.
//!
//! They come in long runs from one state, so each kind is planned once and compiled, whatever must turn round for it.

use std::cell::RefCell;
use std::rc::Rc;

use holdfast_runtime::Recipe;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{Compiled, Ending};
use crate::Vm;
use crate::bridge::assign::suits_a_plan;
use crate::bridge::reports::Cause;
use crate::error::Fallible;
use crate::memory::{Place, Value};

/// A table of many columns can ask for any number of kinds.
const MOST_KINDS: usize = 256;

/// What an assignment does to ranks.
#[derive(Clone, Copy)]
pub(in crate::bridge) enum Ranking<'a> {
    /// These places are first ranked as derived, and the targets then as assigned.
    Assigned(&'a [Place]),
    Unchanged,
}

#[derive(Default)]
pub(super) struct Rehearsals {
    /// The state that they were planned in.
    epoch: u64,
    /// By targets, then nothing or a gap and the derived places. Absent until a kind comes for the second time.
    kinds: FxHashMap<Vec<Option<Place>>, Rehearsal>,
    key: Vec<Option<Place>>,
}

#[derive(Clone)]
enum Rehearsal {
    SeenOnce,
    NeedsTheSolver,
    Compiled(Rc<Compiled>),
    /// For a trial with cells or code among its steps. A cell that is kept may round otherwise than a new one, so this
    /// is used whether or not plans are compiled.
    Followed(Rc<RefCell<Recipe>>),
}

impl Vm {
    /// Assigns, gives what `look` sees, and undoes it all. With [`Ranking::Unchanged`] nothing is rebuilt.
    pub(in crate::bridge) fn trial<T>(
        &mut self,
        stores: &[(Place, Value)],
        ranking: Ranking,
        look: impl FnOnce(&mut Self) -> Fallible<T>,
    ) -> Fallible<T> {
        let rehearsal = self.rehearsal(stores, ranking)?;
        if let Rehearsal::Followed(recipe) = &rehearsal {
            let transaction = self.begin();
            if self.follow_recipe(&mut recipe.borrow_mut(), stores) {
                let seen = look(self);
                self.roll_back(transaction);
                return seen;
            }
            self.roll_back(transaction);
        }
        if let Rehearsal::Compiled(compiled) = rehearsal {
            let is_frozen = matches!(ranking, Ranking::Unchanged);
            stores
                .iter()
                .enumerate()
                .for_each(|(register, (_, value))| compiled.code.set_register(register, value.raw()));
            let before: Vec<_> = compiled.observed.iter().filter(|_| !is_frozen).map(|place| place.get()).collect();
            match compiled.code.run(|_| false) {
                Ok(()) if self.notify_changed(&compiled.observed, &before) => {
                    self.bridge.plans.runs += 1;
                    let seen = self.without_collection(look);
                    compiled.code.undo(usize::MAX);
                    return seen;
                }
                Ok(()) => compiled.code.undo(usize::MAX),
                Err(stop) => compiled.code.undo(stop.batches),
            }
        }
        self.try_out(|vm| {
            match ranking {
                Ranking::Assigned(derived) => {
                    vm.rank_as_derived(derived);
                    vm.write_targets(stores)?;
                    vm.solve_assignment(stores, Cause::Assignment)?;
                }
                Ranking::Unchanged => {
                    vm.write_targets(stores)?;
                    let outcome = vm.solving(|solver, host| solver.solve(host));
                    vm.bridge.stopped.take().map_or(Ok(()), Err)?;
                    outcome.map_err(|failure| vm.report(failure, Cause::Assignment))?;
                }
            }
            look(vm)
        })
    }

    fn follow_recipe(&mut self, recipe: &mut Recipe, stores: &[(Place, Value)]) -> bool {
        let mut edits = SmallVec::<[_; 8]>::new();
        for &(place, value) in stores {
            match self.named_variable(place) {
                Some(variable) => edits.push((variable, value.raw())),
                None => self.write_unnamed(place, value),
            }
        }
        self.solving(|solver, host| solver.follow(recipe, &edits, host))
            && self.bridge.stopped.is_none()
            && !self.has_dirty_structure()
    }

    /// Sets places as an assignment would, but changes no rank. Handlers are left to the caller.
    pub(in crate::bridge) fn set_unranked(&mut self, stores: &[(Place, Value)]) -> Fallible<()> {
        if let Rehearsal::Compiled(compiled) = self.rehearsal(stores, Ranking::Unchanged)? {
            let values: Vec<_> = stores.iter().map(|(_, value)| value.raw()).collect();
            if self.run_compiled(&compiled, &values, |_, _| false) == Ending::Done {
                return Ok(());
            }
        }
        self.transact(|vm| {
            vm.write_targets(stores)?;
            vm.solve_until_settled(stores, Cause::Assignment)?;
            vm.solving(|solver, host| solver.drop_edits(host));
            vm.conclude(Cause::Assignment)
        })
    }

    fn rehearsal(&mut self, stores: &[(Place, Value)], ranking: Ranking) -> Fallible<Rehearsal> {
        self.prepare_to_change(stores.iter().map(|(place, _)| place.container))?;
        let derived = if let Ranking::Assigned(derived) = ranking { Some(derived) } else { None };
        derived.into_iter().flatten().for_each(|place| self.join_graph(place.container));
        let is_plain =
            |&(place, value): &(Place, Value)| suits_a_plan(place, value) || self.named_variable(place).is_none();
        if !stores.iter().all(is_plain) {
            return Ok(Rehearsal::NeedsTheSolver);
        }
        let rehearsals = &mut self.bridge.plans.rehearsals;
        if rehearsals.epoch != self.bridge.places.epoch || rehearsals.kinds.len() > MOST_KINDS {
            rehearsals.epoch = self.bridge.places.epoch;
            rehearsals.kinds.clear();
        }
        rehearsals.key.clear();
        rehearsals.key.extend(stores.iter().map(|&(place, _)| Some(place)));
        derived
            .into_iter()
            .for_each(|it| rehearsals.key.extend([None].into_iter().chain(it.iter().copied().map(Some))));
        let rehearsal = match rehearsals.kinds.get(&rehearsals.key) {
            Some(Rehearsal::SeenOnce) => self.plan_rehearsal(stores, ranking)?,
            Some(known) => return Ok(known.clone()),
            None => Rehearsal::SeenOnce,
        };
        let rehearsals = &mut self.bridge.plans.rehearsals;
        rehearsals.kinds.insert(rehearsals.key.clone(), rehearsal.clone());
        Ok(rehearsal)
    }

    fn plan_rehearsal(&mut self, stores: &[(Place, Value)], ranking: Ranking) -> Fallible<Rehearsal> {
        let unchanged: Vec<_> = stores.iter().map(|&(place, _)| (place, place.get())).collect();
        let recipe = self.try_out(|vm| {
            if let Ranking::Assigned(derived) = ranking {
                vm.rank_as_derived(derived);
            }
            vm.edit_named(&unchanged)?;
            Ok(vm.solving(|solver, host| {
                let recipe = solver.recipe(host)?;
                if let Ranking::Unchanged = ranking {
                    solver.drop_edits(host)
                } else {
                    solver.end_edits(host)
                }
                // Otherwise a preference pulls back, and one pass is not the whole statement.
                solver.outline(host)?.is_empty().then_some(recipe)
            }))
        });
        let Ok(Some(recipe)) = recipe else { return Ok(Rehearsal::NeedsTheSolver) };
        let targets: Vec<_> = stores.iter().map(|&(place, _)| place).collect();
        let steps = recipe.plain_steps().filter(|_| self.options.compile_plans);
        Ok(match (steps.map(|steps| self.compile_steps(&targets, &steps)), ranking) {
            (Some(compiled), _) if !compiled.code.has_steps() => Rehearsal::Compiled(Rc::new(compiled)),
            (_, Ranking::Assigned(_)) => Rehearsal::Followed(Rc::new(recipe.into())),
            (_, Ranking::Unchanged) => Rehearsal::NeedsTheSolver,
        })
    }
}
