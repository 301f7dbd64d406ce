//! `der`, `bounds`, `solutions` and `explain`, which take places and change nothing.

use std::rc::Rc;

use holdfast_compiler::bytecode::Query;
use holdfast_compiler::bytecode::tree::{Body, Expr, ExprKind};
use holdfast_runtime::{Failure, Solutions, Solver, VariableId};
use slotmap::{SlotMap, new_key_type};

use super::handles::Tag;
use super::lowering::Predicate;
use super::reports::Cause;
use super::solver_host::VmHost;
use super::symbolic::{Comprehension, Env, Kind, SymMarker, existing};
use crate::Vm;
use crate::builtins::check_count;
use crate::error::{Error, Fallible, error};
use crate::machine::Member;
use crate::memory::{Marker, Place, Value, View};

new_key_type! {
    pub(super) struct SearchId;
}

/// What `solutions` gives.
struct Search {
    places: Vec<Place>,
    /// Absent if there is no solution at all.
    engine: Option<Solutions>,
    /// How many solutions the engine has given.
    given: usize,
    /// The search may outlive the constraints whose code it runs.
    predicates: Vec<Rc<Predicate>>,
    is_marked: bool,
}

#[derive(Default)]
pub(super) struct Searches(SlotMap<SearchId, Search>);

impl Searches {
    pub fn mark(&mut self, id: SearchId, marker: &mut Marker) {
        let search = &mut self.0[id];
        search.is_marked = true;
        search.places.iter().for_each(|place| marker.mark(place.container.value()));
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

pub(super) fn not_a_place(query: &str) -> Box<Error> {
    error!(Type, "`{query}` takes a place: a `var`, a `var` field, a list item or a map entry")
}

impl Vm {
    /// Answers a query, given the closure whose tree is its arguments.
    pub(crate) fn query(&mut self, query: Query, arguments: Value) -> Fallible<Value> {
        match arguments.as_closure().and_then(|closure| closure.code.function.tree.as_ref()).map(|tree| &tree.body) {
            Some(Body::Arguments(exprs)) => {
                self.without_collection(|vm| vm.answer(query, exprs, &Env::new(arguments.into())))
            }
            _ => Err(not_a_place(query.name())),
        }
    }

    pub(super) fn answer(&mut self, query: Query, arguments: &'static [Expr], env: &Env) -> Fallible<Value> {
        if query != Query::Der {
            self.forbid_if_pure("ask the solver about a place")?;
        }
        if query == Query::Solutions {
            let mut places = Vec::new();
            arguments.iter().try_for_each(|argument| self.gather_places(argument, env, &mut places))?;
            return self.start_search(places);
        }
        check_count(query.name(), (1, 1), arguments.len())?;
        if query == Query::Der {
            return self.evaluate_rate(&arguments[0], env);
        }
        let place =
            self.place_of(&arguments[0], env)?.ok_or_else(|| not_a_place(query.name()).at(arguments[0].span))?;
        if query == Query::Explain {
            let text = self.explanation(place)?;
            return self.new_string(&text);
        }
        let bounds = self.bounds_of(place)?;
        self.new_list(bounds.map(|bound| bound.map_or(Value::NIL, |it| self.value_of_code(it))).to_vec())
    }

    /// A rate that no constraint states is 0.
    pub(super) fn evaluate_rate(&mut self, state: &'static Expr, env: &Env) -> Fallible<Value> {
        let state = self.place_of(state, env)?.ok_or_else(|| not_a_place("der").at(state.span))?;
        if !self.is_pure() && !self.bridge.time.rates.contains_key(&state) {
            return Ok(Value::count(0));
        }
        let rate = Kind::Place(self.rate_of(state)).into();
        self.value_of(&rate).map(|value| if value.is_nil() { Value::count(0) } else { value })
    }

    /// The place that an expression names. All that leads up to it runs as ordinary code.
    fn place_of(&mut self, expr: &'static Expr, env: &Env) -> Fallible<Option<Place>> {
        let place = match &expr.kind {
            ExprKind::Global(global) => Some(self.linked.globals[global.index()].place(0)),
            ExprKind::CapturedVar(index) => self.value_of(&env.captured(*index))?.as_container().map(|it| it.place(0)),
            ExprKind::Local(local) if let Kind::Place(place) = env.local(*local).kind => Some(existing(place)?),
            ExprKind::Field(object, name) => {
                let object = self.run_tree(object, env)?;
                match object.as_instance().map(|instance| (instance, instance.class().member(*name))) {
                    Some((instance, Some(Member::Field(slot)))) => Some(instance.place(slot)),
                    _ => self.get_field(object, *name).map(|_| None).map_err(|error| error.at(expr.span))?,
                }
            }
            ExprKind::Index(object, index) => match (self.run_tree(object, env)?.view(), self.run_tree(index, env)?) {
                (View::List(it) | View::Map(it), index) => {
                    Some(self.index_place(it, index).map_err(|error| error.at(expr.span))?)
                }
                _ => None,
            },
            ExprKind::Der(state) => self.place_of(state, env)?.map(|state| self.rate_of(state)),
            ExprKind::ReadOnly(inner) => self.place_of(inner, env)?,
            _ => None,
        };
        Ok(place.filter(|place| place.container.is_var(place.index)))
    }

    /// The places of an argument of `solutions`: itself, or all that stand in it if it is a list.
    fn gather_places(&mut self, expr: &'static Expr, env: &Env, places: &mut Vec<Place>) -> Fallible<()> {
        if let ExprKind::List(items) = &expr.kind {
            return items.iter().try_for_each(|item| self.gather_places(item, env, places));
        }
        if let Some(comprehension) = Comprehension::of(expr) {
            return self
                .for_each_pass(comprehension, env, &mut |vm, env| vm.gather_places(comprehension.item.0, env, places));
        }
        let outcome = match self.place_of(expr, env)? {
            Some(place) => self.gather_from(place, places, 0),
            None => self.run_tree(expr, env).and_then(|value| self.gather_items(value, places, 0)),
        };
        outcome.map_err(|error| error.at(expr.span))
    }

    fn gather_from(&mut self, place: Place, places: &mut Vec<Place>, depth: usize) -> Fallible<()> {
        if self.has_domain(place) {
            places.push(place);
            return self.check_items(places.len());
        }
        if place.get().as_list().is_none() {
            let name = self.name_of(place);
            return Err(error!(Type, "`solutions` takes finite places, and `{name}` is not one").with_help(format!(
                "give it a domain, as in `always {name} in 1..=9`; that of a `once` does not last"
            )));
        }
        self.gather_items(place.get(), places, depth)
    }

    fn gather_items(&mut self, value: Value, places: &mut Vec<Place>, depth: usize) -> Fallible<()> {
        let (View::List(list) | View::Map(list)) = value.view() else { return Err(not_a_place("solutions")) };
        self.check_nesting(depth, "search")?;
        (0..list.len() as u32).try_for_each(|index| self.gather_from(list.place(index), places, depth + 1))
    }

    pub(super) fn bounds_of(&mut self, place: Place) -> Fallible<[Option<f64>; 2]> {
        self.join_graph(place.container);
        let Some(variable) = self.named_variable(place) else { return Ok([None, None]) };
        let bounds = self.ask(|solver, host| solver.bounds(variable, host))?;
        Ok(bounds.map(|bound| bound.filter(|it| !it.is_nan())))
    }

    /// Asks the solver until it has answered without finding that a predicate reads more than was known.
    fn ask<T>(&mut self, mut question: impl FnMut(&mut Solver, &mut VmHost) -> Result<T, Failure>) -> Fallible<T> {
        loop {
            if let Some(answer) = self.ask_once(&mut question)? {
                return Ok(answer);
            }
        }
    }

    fn ask_once<T>(
        &mut self,
        question: impl FnOnce(&mut Solver, &mut VmHost) -> Result<T, Failure>,
    ) -> Fallible<Option<T>> {
        self.transact(|vm| {
            let discoveries = vm.bridge.predicates.discoveries;
            let answer = vm.solving(question);
            vm.bridge.stopped.take().map_or(Ok(()), Err)?;
            if vm.has_dirty_structure() {
                vm.conclude(Cause::Assignment)?;
            }
            if vm.bridge.predicates.discoveries != discoveries {
                return Ok(None);
            }
            answer.map(Some).map_err(|failure| vm.report(failure, Cause::Question))
        })
    }

    fn start_search(&mut self, places: Vec<Place>) -> Fallible<Value> {
        let search = Search { places, engine: None, given: 0, predicates: Vec::new(), is_marked: false };
        self.heap.charge(search.bytes());
        let id = self.bridge.searches.0.insert(search);
        self.restart_search(id).map(|()| self.new_handle(Tag::Search, id))
    }

    fn restart_search(&mut self, id: SearchId) -> Fallible<()> {
        let variable = |place: &Place| self.bridge.places.variable(*place).filter(|&it| self.is_finite_variable(it));
        let Some(variables) =
            self.bridge.searches.0[id].places.iter().map(variable).collect::<Option<Vec<VariableId>>>()
        else {
            return Err(error!(Type, "these solutions cannot be listed again, as their places are no longer finite"));
        };
        let engine = self.ask(|solver, host| match solver.solutions(&variables, host) {
            Err(Failure::Conflict(_)) => Ok(None),
            other => other.map(Some),
        })?;
        let search = &mut self.bridge.searches.0[id];
        (search.engine, search.given, search.predicates) = (engine, 0, self.bridge.predicates.all());
        Ok(())
    }

    /// A second loop over one handle starts the search again, so that nothing need be remembered.
    pub(super) fn next_solution(&mut self, id: SearchId, position: &mut usize) -> Fallible<Option<Value>> {
        if self.bridge.searches.0[id].given > *position {
            self.restart_search(id)?;
        }
        loop {
            let Some(mut engine) = self.bridge.searches.0[id].engine.take() else { return Ok(None) };
            let answer = self.ask_once(|_, host| engine.next(host));
            let search = &mut self.bridge.searches.0[id];
            // After an error the engine is in no state to go on from.
            (search.engine, search.given) = (Some(engine), if answer.is_ok() { search.given + 1 } else { usize::MAX });
            match answer? {
                None => self.restart_search(id)?,
                Some(None) => return Ok(None),
                Some(Some(row)) if search.given > *position => {
                    *position += 1;
                    return self.new_list(row.into_iter().map(Value::from_solver).collect()).map(Some);
                }
                Some(Some(_)) => {}
            }
        }
    }
}
