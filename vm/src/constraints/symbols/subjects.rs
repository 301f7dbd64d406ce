//! Finds the places that are given to `der`, `bounds`, `solutions` and `explain`.

use holdfast_compiler::bytecode::Query;
use holdfast_compiler::bytecode::tree::{Body, Expr, ExprKind};

use super::{Comprehension, Env, Evaluator, Kind, existing};
use crate::constraints::{Listing, Machine, Subject};
use crate::error::{Error, Fallible, error};
use crate::memory::{Member, Place, Value, View};
use crate::world::check_count;

pub fn not_a_place(query: &str) -> Box<Error> {
    error!(Type, "`{query}` takes a place: a `var`, a `var` field, a list item or a map entry")
}

/// The arguments that a closure stands for.
fn arguments_of(closure: Value) -> &'static [Expr] {
    match closure.as_closure().and_then(|closure| closure.code.function.tree.as_ref()).map(|tree| &tree.body) {
        Some(Body::Arguments(exprs)) => exprs,
        Some(Body::Expr(expr)) => std::slice::from_ref(expr),
        _ => &[],
    }
}

/// Answers a query, given the closure whose tree is its arguments. Collection must be paused.
pub fn answer(machine: &mut dyn Machine, query: Query, arguments: Value) -> Fallible<Value> {
    Evaluator::new(machine).answer(query, arguments_of(arguments), &Env::new(arguments.into()))
}

/// What the arguments in such a closure name. A list that is written out stands for its items.
pub fn subjects(machine: &mut dyn Machine, arguments: Value) -> Fallible<Vec<Subject>> {
    let (mut evaluator, env, mut subjects) = (Evaluator::new(machine), Env::new(arguments.into()), Vec::new());
    arguments_of(arguments).iter().try_for_each(|it| evaluator.gather_subjects(it, &env, &mut subjects))?;
    Ok(subjects)
}

impl Evaluator<'_> {
    pub(super) fn answer(&mut self, query: Query, arguments: &'static [Expr], env: &Env) -> Fallible<Value> {
        if query != Query::Der && !(query == Query::Bounds && self.machine.is_looking_for_a_handler()) {
            self.machine.forbid_if_pure("ask the solver about a place")?;
        }
        let mut subjects = Vec::new();
        if query == Query::Solutions {
            arguments.iter().try_for_each(|argument| self.gather_subjects(argument, env, &mut subjects))?;
            return self.machine.list_solutions(&subjects, Listing::All);
        }
        check_count(query.name(), (1, 1), arguments.len())?;
        if query == Query::Der {
            return self.evaluate_rate(&arguments[0], env);
        }
        let span = arguments[0].span;
        let place = self.place_of(&arguments[0], env)?.ok_or_else(|| not_a_place(query.name()).at(span))?;
        self.machine.ask(query, place)
    }

    /// A rate that no constraint states is 0.
    pub(super) fn evaluate_rate(&mut self, state: &'static Expr, env: &Env) -> Fallible<Value> {
        let state = self.place_of(state, env)?.ok_or_else(|| not_a_place("der").at(state.span))?;
        if !self.machine.is_pure() && self.machine.rates.of(state).is_none() {
            return Ok(Value::count(0));
        }
        let rate = Kind::Place(self.machine.rate_of(state)).into();
        self.value_of(&rate).map(|value| if value.is_nil() { Value::count(0) } else { value })
    }

    /// The place that an expression names. All that leads up to it runs as ordinary code.
    fn place_of(&mut self, expr: &'static Expr, env: &Env) -> Fallible<Option<Place>> {
        let place = match &expr.kind {
            ExprKind::Global(global) => Some(self.machine.linked.globals[global.index()].place(0)),
            ExprKind::CapturedVar(index) => self.value_of(&env.captured(*index))?.as_container().map(|it| it.place(0)),
            ExprKind::Local(local) if let Kind::Place(place) = env.local(*local).kind => Some(existing(place)?),
            ExprKind::Field(object, name) => {
                let object = self.run_tree(object, env)?;
                match object.as_instance().map(|instance| (instance, instance.class().member(*name))) {
                    Some((instance, Some(Member::Field(slot)))) => Some(instance.place(slot)),
                    _ => self.machine.get_field(object, *name).map(|_| None).map_err(|error| error.at(expr.span))?,
                }
            }
            ExprKind::Index(object, index) => match (self.run_tree(object, env)?.view(), self.run_tree(index, env)?) {
                (View::List(it) | View::Map(it), index) => {
                    Some(self.machine.index_place(it, index).map_err(|error| error.at(expr.span))?)
                }
                _ => None,
            },
            ExprKind::Der(state) => self.place_of(state, env)?.map(|state| self.machine.rate_of(state)),
            ExprKind::ReadOnly(inner) => self.place_of(inner, env)?,
            _ => None,
        };
        Ok(place.filter(|place| place.container.is_var(place.index)))
    }

    /// An argument itself, or all that stand in it if it is written as a list.
    fn gather_subjects(&mut self, expr: &'static Expr, env: &Env, subjects: &mut Vec<Subject>) -> Fallible<()> {
        if let ExprKind::List(items) = &expr.kind {
            return items.iter().try_for_each(|item| self.gather_subjects(item, env, subjects));
        }
        if let Some(comprehension) = Comprehension::of(expr) {
            let item = comprehension.item.0;
            return self.for_each_pass(comprehension, env, &mut |this, env| this.gather_subjects(item, env, subjects));
        }
        let place = self.place_of(expr, env)?;
        let value = place.map_or_else(|| self.run_tree(expr, env), |place| Ok(place.get()))?;
        subjects.push(Subject { place, value, span: expr.span });
        self.machine.check_items(subjects.len())
    }
}
