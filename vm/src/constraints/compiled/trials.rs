//! Assignments that leave the graph as it was: a trial that is undone, or a step in time, which changes no rank.
//!
//! They come in long runs from one state, so each kind is planned once and compiled, whatever must turn round for it.

use std::cell::RefCell;
use std::rc::Rc;

use holdfast_runtime::Recipe;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Plans;
use super::plans::{Compiled, Ending};
use crate::constraints::reports::Cause;
use crate::constraints::transaction::{Assignment, Transactor};
use crate::error::Fallible;
use crate::memory::{Place, Value};

/// A table of many columns can ask for any number of kinds.
const MOST_KINDS: usize = 256;

/// What an assignment does to ranks.
#[derive(Clone, Copy)]
pub enum Ranking<'a> {
    /// The first places are ranked as derived and the second released, and the targets are then ranked as assigned.
    Assigned(&'a [Place], &'a [Place]),
    Unchanged,
}

#[derive(Default)]
pub struct Trials {
    /// The state that they were planned in.
    epoch: u64,
    /// By targets, then the derived and the released places, each list after a gap.
    kinds: FxHashMap<Vec<Option<Place>>, Way>,
    key: Vec<Option<Place>>,
}

/// How one kind of trial is carried out.
#[derive(Clone)]
enum Way {
    /// It is planned only if it comes again.
    SeenOnce,
    NeedsTheSolver,
    Compiled(Rc<Compiled>),
    /// For a trial with cells or code among its steps. A cell that is kept may round otherwise than a new one, so this
    /// is used whether or not plans are compiled.
    Followed(Rc<RefCell<Recipe>>),
}

impl Trials {
    /// Assigns, gives what `look` sees, and undoes it all. With [`Ranking::Unchanged`] nothing is rebuilt.
    pub fn run<T>(
        &mut self,
        tx: &mut Transactor,
        plans: &mut Plans,
        stores: &[(Place, Value)],
        ranking: Ranking,
        look: impl FnOnce(&mut Transactor) -> Fallible<T>,
    ) -> Fallible<T> {
        match self.way(tx, plans, stores, ranking)? {
            Way::Followed(recipe) => {
                let transaction = tx.begin();
                if follow(tx, &mut recipe.borrow_mut(), stores) {
                    let seen = look(tx);
                    tx.roll_back(transaction);
                    return seen;
                }
                tx.roll_back(transaction);
            }
            Way::Compiled(compiled) => {
                let values: SmallVec<[f64; 8]> = stores.iter().map(|(_, value)| value.raw()).collect();
                let ending = match ranking {
                    Ranking::Assigned(..) => plans.run(tx, &compiled, &values, |_, _| false),
                    Ranking::Unchanged => plans.run_unseen(tx, &compiled, &values),
                };
                if ending == Ending::Done {
                    tx.machine().pause_collection();
                    let seen = look(tx);
                    compiled.code.undo(usize::MAX, tx.places());
                    tx.machine().resume_collection();
                    return seen;
                }
            }
            Way::SeenOnce | Way::NeedsTheSolver => {}
        }
        tx.try_out(|tx| {
            match ranking {
                Ranking::Assigned(derived, released) => {
                    tx.assign(Assignment { derived, released, ..Assignment::of(stores) }, Cause::Assignment)?;
                }
                Ranking::Unchanged => {
                    tx.write_targets(stores)?;
                    let outcome = tx.solving(|solver, host| solver.solve(host));
                    tx.check_stopped()?;
                    outcome.map_err(|failure| tx.report(failure, Cause::TimeStep))?;
                }
            }
            look(tx)
        })
    }

    /// Sets places as an assignment would, but changes no rank.
    pub fn set_unranked(&mut self, tx: &mut Transactor, plans: &mut Plans, stores: &[(Place, Value)]) -> Fallible<()> {
        if let Way::Compiled(compiled) = self.way(tx, plans, stores, Ranking::Unchanged)? {
            let values: Vec<_> = stores.iter().map(|(_, value)| value.raw()).collect();
            if plans.run(tx, &compiled, &values, |_, _| false) == Ending::Done {
                return Ok(());
            }
        }
        tx.transact(|tx| {
            tx.write_targets(stores)?;
            tx.solve_until_settled(stores, Cause::TimeStep)?;
            tx.solving(|solver, host| solver.drop_edits(host));
            tx.conclude(Cause::TimeStep)
        })
    }

    fn way(
        &mut self,
        tx: &mut Transactor,
        plans: &mut Plans,
        stores: &[(Place, Value)],
        ranking: Ranking,
    ) -> Fallible<Way> {
        tx.prepare_to_change(stores.iter().map(|(place, _)| place.container))?;
        let lists = if let Ranking::Assigned(derived, released) = ranking { &[derived, released][..] } else { &[] };
        lists.iter().copied().flatten().for_each(|place| tx.join_graph(place.container));
        let is_plain = |&(place, value): &(Place, Value)| {
            tx.places().suits_a_plan(place, value)
                || (tx.named(place).is_none() && !tx.places().makes_data(place, value))
        };
        if !stores.iter().all(is_plain) {
            return Ok(Way::NeedsTheSolver);
        }
        if self.epoch != tx.places().epoch() || self.kinds.len() > MOST_KINDS {
            self.epoch = tx.places().epoch();
            self.kinds.clear();
        }
        self.key.clear();
        self.key.extend(stores.iter().map(|&(place, _)| Some(place)));
        lists.iter().for_each(|it| self.key.extend([None].into_iter().chain(it.iter().copied().map(Some))));
        let way = match self.kinds.get(&self.key) {
            Some(Way::SeenOnce) => plan(tx, plans, stores, ranking),
            Some(known) => return Ok(known.clone()),
            None => Way::SeenOnce,
        };
        self.kinds.insert(self.key.clone(), way.clone());
        Ok(way)
    }
}

fn follow(tx: &mut Transactor, recipe: &mut Recipe, stores: &[(Place, Value)]) -> bool {
    let mut edits = SmallVec::<[_; 8]>::new();
    for &(place, value) in stores {
        match tx.named(place) {
            Some(variable) => edits.push((variable, value.raw())),
            None => tx.places_mut().write_unnamed(place, value),
        }
    }
    tx.solving(|solver, host| solver.follow(recipe, &edits, host))
        && tx.check_stopped().is_ok()
        && !tx.has_dirty_structure()
}

fn plan(tx: &mut Transactor, plans: &mut Plans, stores: &[(Place, Value)], ranking: Ranking) -> Way {
    let unchanged: Vec<_> = stores.iter().map(|&(place, _)| (place, place.get())).collect();
    let recipe = tx.try_out(|tx| {
        if let Ranking::Assigned(derived, released) = ranking {
            tx.prepare_ranks(Assignment { derived, released, ..Assignment::of(stores) })?;
        }
        tx.edit_named(&unchanged)?;
        Ok(tx.solving(|solver, host| {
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
    let Ok(Some(recipe)) = recipe else { return Way::NeedsTheSolver };
    let targets: Vec<_> = stores.iter().map(|&(place, _)| place).collect();
    let steps = recipe.plain_steps().filter(|_| plans.may_compile());
    match (steps.map(|steps| plans.compile(tx, &targets, &steps)), ranking) {
        (Some(compiled), _) if !compiled.code.has_steps() => Way::Compiled(Rc::new(compiled)),
        (_, Ranking::Assigned(..)) => Way::Followed(Rc::new(recipe.into())),
        (_, Ranking::Unchanged) => Way::NeedsTheSolver,
    }
}
