//! `bounds`, `solutions` and `best_solutions`, which take places and change nothing.

use std::rc::Rc;

use holdfast_runtime::{Failure, Solutions, Solver, VariableId};
use indexmap::IndexSet;
use slotmap::{SlotMap, new_key_type};

use super::Constraints;
use crate::constraints::reports::Cause;
use crate::constraints::stating::Predicate;
use crate::constraints::symbols::{SymMarker, not_a_place};
use crate::constraints::transaction::{SolverHost, Transactor};
use crate::constraints::{Listing, Machine, Subject};
use crate::error::{Fallible, error};
use crate::memory::{Bookmark, Marker, Place, Value, View};

new_key_type! {
    pub struct SearchId;
}

/// What `solutions` gives.
struct Search {
    places: Vec<Bookmark>,
    listing: Listing,
    /// Absent if there is no solution at all.
    engine: Option<Solutions>,
    /// How many solutions the engine has given.
    given: usize,
    /// The search may outlive the constraints whose code it runs.
    predicates: Vec<Rc<Predicate>>,
    is_marked: bool,
}

#[derive(Default)]
pub struct Searches(SlotMap<SearchId, Search>);

impl Searches {
    pub fn mark(&mut self, id: SearchId, marker: &mut Marker) {
        let search = &mut self.0[id];
        search.is_marked = true;
        search.places.iter().for_each(|place| place.mark(marker));
        search.predicates.iter().for_each(|predicate| predicate.mark(&mut SymMarker::new(marker)));
    }

    pub fn bytes(&self) -> usize {
        self.0.values().map(Search::bytes).sum()
    }

    pub fn sweep(&mut self) {
        self.0.retain(|_, search| std::mem::take(&mut search.is_marked));
    }
}

impl Search {
    /// About how much its model of the constraints takes.
    fn bytes(&self) -> usize {
        (1 << 14) + (1 << 10) * self.places.len()
    }
}

impl Constraints {
    /// The lowest and highest values that the required constraints allow in a place. Nil is no bound.
    pub fn bounds(&mut self, machine: &mut dyn Machine, place: Place) -> Fallible<[Value; 2]> {
        let mut tx = self.network.transactor(machine);
        tx.join_graph(place.container);
        let Some(variable) = tx.named(place) else { return Ok([Value::NIL; 2]) };
        let bounds = ask(&mut tx, |solver, host| solver.bounds(variable, host))?;
        Ok(bounds
            .map(|bound| bound.filter(|it| !it.is_nan()).map_or(Value::NIL, |it| tx.structure().value_of_code(it))))
    }

    /// The places on which a place's bounds rest. From now on, their watchers hear of constraints that come and go.
    pub fn watch_around(&mut self, place: Place) -> Vec<Place> {
        let (solver, places) = (&self.network.solver, &mut self.network.places);
        places.note_asker();
        let mut variables: IndexSet<VariableId> = places.variable(place).into_iter().collect();
        let (mut constraints, mut inputs, mut next) = (IndexSet::new(), Vec::new(), 0);
        while let Some(&variable) = variables.get_index(next) {
            let new = solver.constraints_on(variable).filter(|&id| constraints.insert(id));
            for operand in new.filter_map(|id| solver.constraint(id)).flat_map(|constraint| &constraint.operands) {
                if operand.read_only { inputs.push(operand.variable) } else { _ = variables.insert(operand.variable) }
            }
            next += 1;
        }
        variables.into_iter().chain(inputs).map(|variable| places.place(variable)).chain([place]).collect()
    }

    /// Starts `solutions` or `best_solutions`. Each subject is a place, or a list of them.
    /// The search lasts only if it is given a handle.
    pub fn start_search(
        &mut self,
        machine: &mut dyn Machine,
        subjects: &[Subject],
        listing: Listing,
    ) -> Fallible<SearchId> {
        let (mut tx, mut places) = (self.network.transactor(machine), Vec::new());
        for subject in subjects {
            let outcome = match subject.place {
                Some(place) => gather_from(&tx, place, &mut places, 0),
                None => gather_items(&tx, subject.value, &mut places, 0),
            };
            outcome.map_err(|error| error.at(subject.span))?;
        }
        let mut search = Search { places, listing, engine: None, given: 0, predicates: Vec::new(), is_marked: false };
        tx.machine().heap.charge(search.bytes());
        restart(&mut tx, &mut search)?;
        Ok(self.searches.0.insert(search))
    }

    /// A second loop over one handle starts the search again, so that nothing need be remembered.
    pub fn next_solution(
        &mut self,
        machine: &mut dyn Machine,
        id: SearchId,
        position: &mut usize,
    ) -> Fallible<Option<Value>> {
        let (mut tx, search) = (self.network.transactor(machine), &mut self.searches.0[id]);
        if search.given > *position {
            restart(&mut tx, search)?;
        }
        loop {
            let Some(engine) = &mut search.engine else { return Ok(None) };
            let answer = ask_once(&mut tx, |_, host| engine.next(host));
            // After an error the engine is in no state to go on from.
            search.given = if answer.is_ok() { search.given + 1 } else { usize::MAX };
            match answer? {
                None => restart(&mut tx, search)?,
                Some(None) => return Ok(None),
                Some(Some(row)) if search.given > *position => {
                    *position += 1;
                    return tx.machine().new_list(row.into_iter().map(Value::from_solver).collect()).map(Some);
                }
                Some(Some(_)) => {}
            }
        }
    }
}

fn restart(tx: &mut Transactor, search: &mut Search) -> Fallible<()> {
    let variable = |mark: &Bookmark| tx.places().variable(mark.place()?).filter(|&it| can_be_listed(tx, it));
    let Some(variables) = search.places.iter().map(variable).collect::<Option<Vec<_>>>() else {
        return Err(error!(Type, "these solutions cannot be listed again, as their places are no longer finite"));
    };
    let list = if search.listing == Listing::Best { Solver::best_solutions } else { Solver::solutions };
    let engine = ask(tx, |solver, host| match list(solver, &variables, host) {
        Err(Failure::Conflict(_)) => Ok(None),
        other => other.map(Some),
    })?;
    (search.engine, search.given, search.predicates) = (engine, 0, tx.structure().predicates());
    Ok(())
}

fn can_be_listed(tx: &Transactor, variable: VariableId) -> bool {
    tx.structure().is_decided(tx.solver(), variable)
}

fn gather_from(tx: &Transactor, place: Place, places: &mut Vec<Bookmark>, depth: usize) -> Fallible<()> {
    if tx.places().variable(place).is_some_and(|variable| can_be_listed(tx, variable)) {
        places.push(Bookmark::new(place));
        return tx.world().check_items(places.len());
    }
    if place.get().as_list().is_none() {
        let name = tx.reporter().name_of(place);
        return Err(error!(Type, "`solutions` takes finite places, and `{name}` is not one")
            .with_help(format!("give it a domain, as in `always {name} in 1..=9`; that of a `once` does not last")));
    }
    gather_items(tx, place.get(), places, depth)
}

fn gather_items(tx: &Transactor, value: Value, places: &mut Vec<Bookmark>, depth: usize) -> Fallible<()> {
    let (View::List(list) | View::Map(list)) = value.view() else { return Err(not_a_place("solutions")) };
    tx.world().check_nesting(depth, "search")?;
    list.places().try_for_each(|place| gather_from(tx, place, places, depth + 1))
}

/// Asks the solver until it has answered without finding that a predicate reads more than was known.
fn ask<T>(
    tx: &mut Transactor,
    mut question: impl FnMut(&mut Solver, &mut SolverHost) -> Result<T, Failure>,
) -> Fallible<T> {
    loop {
        if let Some(answer) = ask_once(tx, &mut question)? {
            return Ok(answer);
        }
    }
}

fn ask_once<T>(
    tx: &mut Transactor,
    question: impl FnOnce(&mut Solver, &mut SolverHost) -> Result<T, Failure>,
) -> Fallible<Option<T>> {
    tx.transact(|tx| {
        let discoveries = tx.structure().discoveries();
        let answer = tx.solving(question);
        tx.check_stopped()?;
        if tx.has_dirty_structure() {
            tx.conclude(Cause::Assignment)?;
        }
        if tx.structure().discoveries() != discoveries {
            return Ok(None);
        }
        answer.map(Some).map_err(|failure| tx.report(failure, Cause::Question))
    })
}
