//! Asks a model backwards: `solve for`, and a host's assignment with places that are to be solved for.

use holdfast_runtime::Rank;
use indexmap::IndexSet;

use super::Constraints;
use crate::constraints::compiled::Ranking;
use crate::constraints::places::is_about;
use crate::constraints::seeking::{Goal, Seeker};
use crate::constraints::transaction::{Assignment, Reach, Transactor};
use crate::constraints::{Machine, Subject};
use crate::error::{ErrorKind, Fallible, error};
use crate::memory::{ContainerKind, Place, Value};

/// To word one error, so many inputs are tried, and so many constraints solved in all.
const MOST_SUGGESTED: usize = 8;
const WORK_FOR_ADVICE: usize = 400_000;

/// Values for some places, and the places that are to follow.
#[derive(Clone, Copy)]
pub(crate) struct Question<'a> {
    pub stores: &'a [(Place, Value)],
    /// These are released, whether they are inputs or under stays.
    pub solve_for: &'a [Place],
    /// An input among these is released only if nothing else will do.
    pub blanks: &'a [Place],
}

/// The assignment that answers a question.
struct Answer<T> {
    stores: Option<Vec<(Place, Value)>>,
    derived: Vec<Place>,
    released: Vec<Place>,
    /// A given or assigned place that it moves, with its value before and after.
    also_moved: Option<(Place, Value, Value)>,
    /// A place that a preference pulls away from the value given for it, with that value and the one that it has.
    missed: Option<(Place, Value, Value)>,
    seen: T,
}

/// Whether another way of asking might do better.
fn falls_short<T>(outcome: &Fallible<Answer<T>>) -> bool {
    match outcome {
        Ok(answer) => answer.missed.is_some(),
        Err(error) => matches!(error.kind, ErrorKind::Conflict | ErrorKind::Unsolved),
    }
}

impl Question<'_> {
    fn missed(self) -> Option<(Place, Value, Value)> {
        let missed = self.stores.iter().find(|(place, given)| given.is_number() && !is_about(place.value(), *given));
        missed.map(|&(place, given)| (place, given, place.value()))
    }
}

/// The given and assigned places that no constraint sets, around those last asked about.
#[derive(Default)]
pub(super) struct Kept {
    epoch: u64,
    reach: Reach,
    places: Vec<(Place, Value)>,
}

impl Kept {
    fn cover(&mut self, tx: &Transactor, question: Question) {
        let places = question.stores.iter().map(|(place, _)| place).chain(question.solve_for).chain(question.blanks);
        let seeds = places.filter_map(|&place| tx.named(place));
        if self.epoch != tx.places().epoch() {
            *self = Self { epoch: tx.places().epoch(), ..Self::default() };
        }
        if !seeds.clone().all(|seed| self.reach.variables.contains(&seed)) {
            self.reach = Reach::of(tx.solver(), self.reach.variables.iter().copied().chain(seeds));
            let is_kept = |it: &_| {
                matches!(tx.solver().rank(*it), Some(Rank::Given | Rank::Assigned(_)))
                    && !tx.places().home(*it).is_helper
                    && !self.reach.is_steered(*it, tx.solver())
            };
            let places = self.reach.free(tx.solver()).filter(is_kept).map(|variable| tx.places().place(variable));
            self.places = places.map(|place| (place, place.value())).filter(|(_, value)| !value.is_nil()).collect();
        }
    }

    fn moved(&self, question: Question) -> Option<(Place, Value, Value)> {
        let is_asked = |place: &Place| {
            question.stores.iter().any(|it| it.0 == *place)
                || question.solve_for.contains(place)
                || question.blanks.contains(place)
        };
        let mut moved =
            self.places.iter().filter(|(place, before)| !is_about(place.value(), *before) && !is_asked(place));
        moved.next().map(|&(place, before)| (place, before, place.value()))
    }
}

impl Constraints {
    /// `solve for subjects { block }`
    pub fn solve_for(&mut self, machine: &mut dyn Machine, subjects: &[Subject], block: Value) -> Fallible<()> {
        let (mut tx, mut unknowns) = (self.network.transactor(machine), IndexSet::new());
        for subject in subjects {
            gather(&tx, subject.place, subject.value, &mut unknowns, 0).map_err(|error| error.at(subject.span))?;
        }
        let goal = Goal::of_block(&mut tx, Vec::from_iter(unknowns), block)?;
        let stores = Seeker::new(&mut tx, &goal, usize::MAX).seek()?;
        self.assign_generally(machine, Assignment { derived: &goal.derived, ..Assignment::of(&stores) }, Vec::new())
    }

    /// Makes the assignment that answers a question.
    pub fn answer(&mut self, machine: &mut dyn Machine, question: Question) -> Fallible<()> {
        let Answer { stores, derived, released, .. } = self.find_answer(machine, question, &mut |_| Ok(()))?;
        let stores = stores.as_deref().unwrap_or(question.stores);
        self.assign_generally(
            machine,
            Assignment { derived: &derived, released: &released, ..Assignment::of(stores) },
            Vec::new(),
        )?;
        // The host has asked for these to change.
        let mut tx = self.network.transactor(machine);
        derived.into_iter().for_each(|place| tx.places_mut().forget_original(place));
        Ok(())
    }

    /// What `look` would see after [`Constraints::answer`], and whether a handler would be woken. Nothing changes.
    pub fn try_answer<T>(
        &mut self,
        machine: &mut dyn Machine,
        question: Question,
        mut look: impl FnMut(&mut dyn Machine) -> Fallible<T>,
    ) -> Fallible<(T, bool)> {
        let mut look = |tx: &mut Transactor| Ok((look(tx.machine())?, tx.places().has_woken_watchers()));
        self.find_answer(machine, question, &mut look).map(|answer| answer.seen)
    }

    /// Tries the usual way, then with the blank inputs released, and then a search. It takes the first that moves
    /// nothing else, or failing that the first that works.
    fn find_answer<T>(
        &mut self,
        machine: &mut dyn Machine,
        question: Question,
        look: &mut dyn FnMut(&mut Transactor) -> Fallible<T>,
    ) -> Fallible<Answer<T>> {
        let Self { network, plans, trials, kept, .. } = self;
        let tx = &mut network.transactor(machine);
        let asked = question.solve_for.iter().chain(question.blanks).copied();
        tx.prepare_to_change(question.stores.iter().map(|it| it.0).chain(asked.clone()).map(|place| place.container))?;
        kept.cover(tx, question);
        let mut attempt =
            |tx: &mut Transactor, stores: Option<Vec<_>>, derived: Vec<_>, released: Vec<_>| -> Fallible<_> {
                let (assigned, ranking) =
                    (stores.as_deref().unwrap_or(question.stores), Ranking::Assigned(&derived, &released));
                let look = |tx: &mut Transactor| Ok((kept.moved(question), question.missed(), look(tx)?));
                let (also_moved, missed, seen) = trials.run(tx, plans, assigned, ranking, look)?;
                Ok(Answer { stores, derived, released, also_moved, missed, seen })
            };
        let is_held = |place: &Place| {
            tx.named(*place).is_some_and(|it| tx.solver().is_input(it) || tx.solver().keeping(it).1.is_some())
        };
        let held: Vec<_> = question.solve_for.iter().copied().filter(is_held).collect();
        let blank_inputs = || question.blanks.iter().copied();
        let mut outcome = attempt(tx, None, asked.clone().collect(), held.clone());
        let may_release_blanks = falls_short(&outcome);
        if may_release_blanks && blank_inputs().any(|place| tx.places().is_input(place)) {
            let released =
                held.into_iter().chain(blank_inputs().filter(|&place| tx.places().is_input(place))).collect();
            let next = attempt(tx, None, asked.collect(), released);
            outcome = if outcome.is_ok() && falls_short(&next) { outcome } else { next };
        }
        if (falls_short(&outcome) || outcome.as_ref().is_ok_and(|answer| answer.also_moved.is_some()))
            && let Some(goal) = goal_for(tx, question, &kept.reach, may_release_blanks)
        {
            match Seeker::new(tx, &goal, usize::MAX)
                .seek()
                .and_then(|stores| attempt(tx, Some(stores), goal.derived, Vec::new()))
            {
                Ok(answer) if outcome.is_err() => outcome = Ok(answer),
                Ok(answer) if answer.missed.is_none() && (answer.also_moved.is_none() || falls_short(&outcome)) => {
                    outcome = Ok(answer)
                }
                Err(error) if error.kind.is_stop() => return Err(error),
                Err(error) => {
                    outcome.as_mut().err().into_iter().for_each(|it| it.notes.extend(error.notes.first().cloned()))
                }
                Ok(_) => {}
            }
        }
        match outcome {
            Ok(Answer { missed: Some(missed), .. }) => super::warnings::pulled_away(tx, missed),
            Ok(Answer { also_moved: Some(moved), .. }) => super::warnings::also_moved(tx, moved),
            _ => {}
        }
        outcome
    }

    /// After an assignment has failed on inputs: how to ask instead, if that would work.
    pub fn ask_backwards_instead(&mut self, machine: &mut dyn Machine, stores: &[(Place, Value)]) -> Option<String> {
        let (is_by_host, tx) = (machine.current_span() == Default::default(), &mut self.network.transactor(machine));
        let mut inputs = tx.take_blamed_inputs();
        let (fixed, targets): (Vec<_>, Vec<_>) =
            stores.iter().copied().partition(|(place, _)| tx.places().is_input(*place));
        inputs.retain(|input| input.value().is_number());
        if !fixed.is_empty() || !targets.iter().all(|(place, value)| place.exists() && value.raw().is_finite()) {
            return None;
        }
        inputs.truncate(MOST_SUGGESTED);
        let most_trials = (WORK_FOR_ADVICE / MOST_SUGGESTED / tx.solver().constraint_count().max(1)).clamp(20, 300);
        let mut works = |unknowns: &[Place]| {
            Seeker::new(tx, &Goal::of_targets(unknowns.into(), Vec::new(), &targets), most_trials).seek().is_ok()
        };
        let choices: Vec<_> = inputs.windows(targets.len()).filter(|unknowns| works(unknowns)).collect();
        let reporter = tx.reporter();
        let mut choices = choices
            .into_iter()
            .map(|it| it.iter().map(|&input| reporter.name_of(input)).collect::<Vec<_>>().join(", "));
        let first = choices.next()?;
        let goal = targets
            .iter()
            .map(|&(place, value)| format!("{} == {}", reporter.name_of(place), tx.world().describe(value)));
        let mut advice = format!(
            "to find the input that gives it, write `solve for {first} {{ {} }}`",
            goal.collect::<Vec<_>>().join("; ")
        );
        if is_by_host {
            advice += &format!(", or in the command `--solve {}`", first.replace(", ", " --solve "));
        }
        let others: Vec<_> = choices.collect();
        Some(if others.is_empty() { advice } else { format!("{advice}; `{}` could answer too", others.join("` or `")) })
    }
}

/// The question as a goal: what the model sets is a target, and the rest is assigned as it stands.
fn goal_for(tx: &Transactor, question: Question, reach: &Reach, may_release_blanks: bool) -> Option<Goal> {
    let is_set = |place: Place| tx.named(place).is_some_and(|variable| reach.is_set(variable));
    let is_free = |place: &&Place| match tx.named(**place) {
        Some(variable) if tx.solver().is_input(variable) => may_release_blanks,
        Some(variable) if reach.is_steered(variable, tx.solver()) => false,
        Some(variable) => !reach.is_set(variable) && !tx.solver().keeping(variable).0.is_required(),
        None => tx.places().shapes_structure(**place) && (may_release_blanks || !tx.places().is_input(**place)),
    };
    let unknowns: IndexSet<_> =
        question.solve_for.iter().chain(question.blanks.iter().filter(is_free)).copied().collect();
    let (targets, fixed): (Vec<_>, Vec<_>) = question.stores.iter().partition(|(place, _)| is_set(*place));
    let mut goal = Goal::of_targets(Vec::from_iter(unknowns), fixed, &targets);
    goal.derived.extend(question.blanks.iter().filter(|&&place| is_set(place)));
    (!goal.unknowns.is_empty() && !targets.is_empty()).then_some(goal)
}

/// A list or a map stands for its items, and an object for those of its fields that hold numbers.
fn gather(
    tx: &Transactor,
    place: Option<Place>,
    value: Value,
    unknowns: &mut IndexSet<Place>,
    depth: usize,
) -> Fallible<()> {
    let is_finite = place.and_then(|place| tx.named(place)).is_some_and(|variable| tx.solver().is_finite(variable));
    match (value.as_container().filter(|_| !is_finite), place) {
        (Some(container), _) => {
            tx.world().check_nesting(depth, "solve for")?;
            let is_part = |part: &Place| {
                container.kind() != ContainerKind::Instance || container.is_var(part.index) && part.get().is_number()
            };
            container
                .places()
                .filter(is_part)
                .try_for_each(|part| gather(tx, Some(part), part.get(), unknowns, depth + 1))
        }
        (None, Some(place)) => {
            unknowns.insert(place);
            Ok(())
        }
        (None, None) => Err(error!(Type, "`solve for` takes places, and this is a constant or a formula")
            .with_help("declare it with `input`")),
    }
}
