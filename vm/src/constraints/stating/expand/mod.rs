//! Turns an expression into a symbol: finds its places, inlines its functions, and keeps its arithmetic as terms.
//!
//! What is read on the way is the constraint's live structure.

mod calls;
mod conditions;
mod intrinsics;
mod sequences;

use std::rc::Rc;

use holdfast_compiler::bytecode::tree::{BinaryOp, Expr, ExprKind};
use holdfast_compiler::bytecode::{Span, Symbol};
use holdfast_runtime::{Solver, VariableId};
use rustc_hash::FxHashSet;
use smallvec::{SmallVec, smallvec};

pub(super) use conditions::Condition;

use super::StatementId;
use crate::constraints::Machine;
use crate::constraints::places::{LAYOUT, NodeId, Places};
use crate::constraints::symbols::{
    Access, Env, Evaluator, Kind, Operation, Sym, Term, Type, existing, literal, not_a_place,
};
use crate::error::{Fallible, error};
use crate::memory::{Container, Member, Place, Value, View};

/// What running a symbol on trial has shown.
pub struct Peek {
    /// `None` if it raised.
    value: Option<Value>,
    pub reads: Vec<Place>,
    /// The finite places among those that stand under a `?`.
    pub read_only: Vec<Place>,
}

/// What expansion must know of the stating under way, and what it finds out for it.
#[derive(Default)]
pub struct Survey {
    /// The variables that drafts make finite.
    pub drafted_domains: FxHashSet<VariableId>,
    /// The statement that is being walked, and the items that each has left to the search where an index picks one.
    pub statement: StatementId,
    pub searched_items: FxHashSet<(StatementId, VariableId)>,
    /// Some place has been made finite, so it is worth asking of any.
    pub has_domains: bool,
    /// The objects on which a module is being planned. Their `let` fields count as read-only places, and the fields
    /// that hold one of them as constants.
    pub specimens: Vec<Container>,
    pub has_read_structure: bool,
    /// What has been read as structure, while that is wanted.
    pub readings: Option<Vec<Sym>>,
    /// A list that the walk has looked into, whose items are copies of what another list holds.
    pub copied_list: Option<Span>,
    /// The places whose objects this transaction's walks have compared through their class's `==`.
    pub compared: Vec<Place>,
    pub has_ever_compared: bool,
    /// The places whose stays are left out for now, each with a node that has one.
    pub suspended_stays: Vec<(Place, NodeId)>,
}

pub struct Expander<'a> {
    machine: &'a mut dyn Machine,
    places: &'a Places,
    solver: &'a Solver,
    survey: &'a mut Survey,
}

impl<'a> Expander<'a> {
    #[inline]
    pub fn new(machine: &'a mut dyn Machine, places: &'a Places, solver: &'a Solver, survey: &'a mut Survey) -> Self {
        Self { machine, places, solver, survey }
    }

    fn value_of(&mut self, sym: &Sym) -> Fallible<Value> {
        Evaluator::new(self.machine).value_of(sym)
    }

    pub fn is_finite_variable(&self, variable: VariableId) -> bool {
        self.places.home(variable).is_finite
            && (self.solver.is_finite(variable) || self.survey.drafted_domains.contains(&variable))
    }

    pub fn has_domain(&self, place: Place) -> bool {
        self.places.variable(place).is_some_and(|variable| self.is_finite_variable(variable))
    }

    #[inline(always)]
    pub fn expand(&mut self, expr: &'static Expr, env: &Env) -> Fallible<Sym> {
        match expr.kind {
            ExprKind::Number(number) => Ok(Value::number(number).into()),
            ExprKind::Local(local) => Ok(env.local(local)),
            ExprKind::Captured(index) => Ok(env.captured(index)),
            _ => self.expand_compound(expr, env),
        }
    }

    fn expand_compound(&mut self, expr: &'static Expr, env: &Env) -> Fallible<Sym> {
        let (logged, noted) = (self.machine.reads.len(), self.survey.readings.as_ref().map_or(0, Vec::len));
        match self.machine.check_native_stack().and_then(|()| self.expand_if_possible(expr, env)) {
            Ok(Some(sym)) => sym.within_limit().map_err(|error| error.at(expr.span)),
            // What a forward-only expression reads is found afresh on each run, and is no part of the structure.
            Ok(None) => {
                self.machine.reads.truncate(logged);
                self.survey.readings.iter_mut().for_each(|readings| readings.truncate(noted));
                Sym::forward(expr, env).within_limit()
            }
            Err(error) => Err(error.at(expr.span)),
        }
    }

    pub fn expand_all(&mut self, exprs: &'static [Expr], env: &Env) -> Fallible<Vec<Sym>> {
        exprs.iter().map(|expr| self.expand(expr, env)).collect()
    }

    /// `None` for an expression that is forward only.
    fn expand_if_possible(&mut self, expr: &'static Expr, env: &Env) -> Fallible<Option<Sym>> {
        Ok(Some(match &expr.kind {
            ExprKind::CapturedVar(index) => {
                let boxed = env.captured(*index);
                let Some(container) = self.value_of(&boxed)?.as_container() else { return Ok(None) };
                self.member(container.place(0), boxed.access)
            }
            ExprKind::Global(global) => {
                self.member(self.machine.linked.globals[global.index()].place(0), Access::Movable)
            }
            ExprKind::Field(object, name) => {
                let object = self.expand(object, env)?;
                return self.expand_field(&object, *name);
            }
            ExprKind::Index(object, index) => {
                let (object, index) = (self.expand(object, env)?, self.expand(index, env)?);
                return self.expand_index(&object, index);
            }
            ExprKind::Call(callee, arguments) => {
                let callee = self.expand(callee, env)?;
                return self.expand_call(&callee, arguments, env);
            }
            ExprKind::Invoke(receiver, name, arguments) => {
                let receiver = self.expand(receiver, env)?;
                return self.expand_invoke(&receiver, *name, arguments, env);
            }
            ExprKind::SuperCall { receiver, method, arguments } => {
                let receiver = self.expand(receiver, env)?;
                return self.inline_call(self.machine.linked.codes[method.index()], receiver, arguments, env);
            }
            ExprKind::Negate(operand) => {
                let operand = self.expand(operand, env)?;
                return self.arithmetic(Operation::Negate, smallvec![operand]);
            }
            ExprKind::Binary(op, left, right) => {
                let (left, right) = (self.expand(left, env)?, self.expand(right, env)?);
                return self.expand_binary(*op, left, right);
            }
            ExprKind::List(items) => Kind::List(self.expand_all(items, env)?.into()).into(),
            ExprKind::Closure { function, captures } => {
                Sym::function(self.machine.linked.codes[function.index()], captures, env)
            }
            ExprKind::ReadOnly(inner) => self.expand(inner, env)?.restricted(Access::ReadOnly),
            ExprKind::Der(operand) => {
                let operand = self.expand(operand, env)?;
                let Kind::Place(place) = operand.kind else { return Err(not_a_place("der")) };
                Sym { kind: Kind::Place(self.machine.rate_of(place)), access: operand.access }
            }
            _ => return Ok(literal(self.machine, expr).map(Sym::from)),
        }))
    }

    /// One slot of a container: a place, unless it is a constant.
    pub fn member(&mut self, place: Place, access: Access) -> Sym {
        let container = place.container;
        if self.survey.specimens.contains(&container) && !container.is_var(place.index) && place.get().is_number() {
            return Sym { kind: Kind::Place(place), access: Access::ReadOnly };
        }
        if !container.is_var(place.index) || !self.machine.is_older_than_run(container) {
            return Sym { kind: Kind::Value(place.get()), access };
        }
        Sym { kind: Kind::Place(place), access: self.access_within(container, access) }
    }

    /// What a forward-only formula has made is read-only.
    fn access_within(&self, container: Container, access: Access) -> Access {
        if self.places.formula_behind(container).is_some() { access.max(Access::Named) } else { access }
    }

    /// The value of a symbol, as a part of the constraint's structure.
    #[inline(always)]
    pub fn resolve(&mut self, sym: &Sym) -> Fallible<Value> {
        if let Kind::Value(value) = sym.kind { Ok(value) } else { self.read_structure(sym) }
    }

    fn read_structure(&mut self, sym: &Sym) -> Fallible<Value> {
        if let Kind::Place(place) = sym.kind
            && self.survey.specimens.contains(&place.container)
            && place.get().is_object()
        {
            return Ok(place.get());
        }
        self.survey.has_read_structure = true;
        self.survey.readings.iter_mut().for_each(|readings| readings.push(sym.clone()));
        let logged = self.machine.reads.len();
        let value = self.value_of(sym)?;
        if let Kind::Forward(expr, _) = &sym.kind
            && value.as_list().is_some_and(|list| !self.machine.is_older_than_run(list))
            && self.machine.reads.iter().skip(logged).any(|read| read.container.value().as_list().is_some())
        {
            self.survey.copied_list = Some(expr.span);
        }
        Ok(value)
    }

    /// The value that a path goes on from, or `None` if it is one that a solve or a forward-only run decides.
    #[inline(always)]
    pub fn follow(&mut self, sym: &Sym) -> Fallible<Option<Value>> {
        if self.is_finite(sym)? {
            return Ok(None);
        }
        let value = self.resolve(sym)?;
        let is_lasting = || value.as_container().is_some_and(|container| self.machine.is_older_than_run(container));
        Ok((!matches!(sym.kind, Kind::Forward(..)) || is_lasting()).then_some(value))
    }

    pub fn expand_field(&mut self, object: &Sym, name: Symbol) -> Fallible<Option<Sym>> {
        if let Kind::Object(class, fields) = &object.kind {
            let Some(Member::Field(slot)) = class.member(name) else { return Ok(None) };
            return Ok(Some(fields[slot as usize].clone().restricted(object.access)));
        }
        let Some(value) = self.follow(object)? else { return Ok(None) };
        match value.as_instance().map(|instance| (instance, instance.class().member(name))) {
            Some((instance, Some(Member::Field(slot)))) => {
                Ok(Some(self.member(instance.place(slot), object.access.within())))
            }
            _ if value.is_nil() => Err(through_nil(&format!("`.{}`", self.machine.program().name(name)))),
            _ => self.machine.get_field(value, name).map(|_| None),
        }
    }

    fn expand_index(&mut self, object: &Sym, index: Sym) -> Fallible<Option<Sym>> {
        if self.is_finite(&index)? {
            return self.expand_element(object, index);
        }
        if let Kind::List(items) = &object.kind {
            let position = self.resolve(&index)?.as_number().and_then(|index| position_in(items.len(), index));
            return Ok(position.map(|position| items[position as usize].clone().restricted(object.access)));
        }
        if let Kind::Rows(rows) = &object.kind {
            let position = self.resolve(&index)?.as_number().and_then(|index| position_in(rows.len(), index));
            return position.map(|position| Ok(rows.item(position as usize)?.restricted(object.access))).transpose();
        }
        let Some(value) = self.follow(object)? else { return Ok(None) };
        let (container, key) = match value.view() {
            View::List(container) | View::Map(container) => (container, self.resolve(&index)?),
            View::Nil => return Err(through_nil("an index")),
            _ => return Ok(None),
        };
        match self.place_at(container, key) {
            Some(place) => Ok(Some(self.member(place, object.access.within()))),
            None => {
                self.machine.read_len(container);
                self.machine.get_index(value, key).map(|_| None)
            }
        }
    }

    /// The place of an index or key. It depends on the shape only as far as it must, so that growth rebuilds nothing.
    pub fn place_at(&mut self, container: Container, key: Value) -> Option<Place> {
        let position = if container.value().as_list().is_none() {
            self.machine.note_read(container, LAYOUT);
            container.position(key)?
        } else {
            let index = key.as_number()?;
            position_in(if index < 0.0 { self.machine.read_len(container) } else { container.len() }, index)?
        };
        Some(container.place(position))
    }

    /// `list[index]` for a finite index. A list of objects is left to a predicate, which can go on along the path.
    fn expand_element(&mut self, list: &Sym, index: Sym) -> Fallible<Option<Sym>> {
        let items = match &list.kind {
            Kind::List(items) => items.iter().map(|item| item.clone().restricted(list.access)).collect(),
            _ if self.is_finite(list)? => return Ok(None),
            _ => {
                let Some(container) = self.resolve(list)?.as_list() else { return Ok(None) };
                let places = (0..self.machine.read_len(container) as u32).map(|position| container.place(position));
                places.map(|place| self.member(place, list.access.within())).collect::<Vec<_>>()
            }
        };
        let is_written_out = matches!(list.kind, Kind::List(_));
        let (mut operands, mut is_any_searched, mut are_numbers) = (smallvec![index], false, true);
        for item in items {
            if self.is_searched_item(&item) {
                is_any_searched = true;
                operands.push(item);
                continue;
            }
            if is_written_out && self.is_finite(&item)? {
                return Ok(None);
            }
            let value = self.resolve(&item)?;
            if value.as_container().is_some() || value.is_nil() {
                return Ok(None);
            }
            are_numbers &= value.is_number();
            operands.push(value.into());
        }
        if operands.len() == 1 || !(are_numbers || is_any_searched) {
            return Ok(None);
        }
        self.term(Operation::Element, operands).map(Some)
    }

    /// Whether an item is a finite place that held nil when this statement first met it.
    fn is_searched_item(&mut self, item: &Sym) -> bool {
        let Some(place) = item.movable_place() else { return false };
        let Some(variable) = self.places.variable(place).filter(|&it| self.is_finite_variable(it)) else {
            return false;
        };
        let key = (self.survey.statement, variable);
        self.survey.searched_items.extend(place.value().is_nil().then_some(key));
        self.survey.searched_items.contains(&key)
    }

    fn expand_binary(&mut self, op: BinaryOp, left: Sym, right: Sym) -> Fallible<Option<Sym>> {
        match self.class_of(&left)?.and_then(|class| class.operator(op)) {
            Some(code) => self.inline_method(code, &left, vec![right]),
            None => self.arithmetic(Operation::Binary(op), smallvec![left, right]),
        }
    }

    /// A term, if all the operands are numbers or may become numbers.
    pub fn arithmetic(&mut self, operation: Operation, operands: SmallVec<[Sym; 2]>) -> Fallible<Option<Sym>> {
        for operand in &operands {
            if !self.is_numeric(operand)? {
                return Ok(None);
            }
        }
        if let (Operation::Binary(op), [Sym { kind: Kind::Value(a), .. }, Sym { kind: Kind::Value(b), .. }]) =
            (operation, &operands[..])
        {
            return Ok(Some(self.machine.binary(op, *a, *b)?.into()));
        }
        let is_constant = operands.iter().all(|operand| matches!(operand.kind, Kind::Value(_)));
        let term = self.term(operation, operands)?;
        Ok(Some(if is_constant { self.value_of(&term)?.into() } else { term }))
    }

    pub fn term(&mut self, operation: Operation, operands: SmallVec<[Sym; 2]>) -> Fallible<Sym> {
        let is_finite = self.is_any_finite(&operands)?;
        Sym::from(Kind::Term(Rc::new(Term::new(operation, operands, is_finite)))).within_limit()
    }

    #[inline]
    pub fn is_numeric(&mut self, sym: &Sym) -> Fallible<bool> {
        Ok(match sym.kind {
            Kind::Value(value) => value.is_number(),
            _ => self.type_of(sym)?.is_numeric(),
        })
    }

    /// The type that a symbol has now. A constraint is classified again when that changes, so nothing is logged.
    pub fn type_of(&mut self, sym: &Sym) -> Fallible<Type> {
        Ok(match &sym.kind {
            Kind::Value(value) => Type::of(*value),
            Kind::Place(place) => Type::of(existing(*place)?.get()),
            Kind::Term(term) if matches!(term.operation, Operation::Compare(_)) => Type::Other,
            Kind::Term(term) if term.operation == Operation::Filtered => self.type_of(&term.operands[1])?,
            Kind::Term(_) | Kind::LongSum(_) => Type::Number,
            Kind::Object(class, _) => Type::Instance(*class),
            Kind::List(_) | Kind::Rows(_) | Kind::Function(..) => Type::Other,
            Kind::Forward(expr, _) => match expr.kind {
                ExprKind::Interpolation(_) | ExprKind::Compare(..) | ExprKind::Comprehension { .. } => Type::Other,
                _ => self.peek(sym)?.value.map_or(Type::Nil, Type::of),
            },
        })
    }

    /// Runs a symbol on trial.
    pub fn peek(&mut self, sym: &Sym) -> Fallible<Peek> {
        let logged = self.machine.reads.len();
        let (value, mut read_only) = Evaluator::new(self.machine).value_with_marks(sym);
        read_only.retain(|&place| self.has_domain(place));
        let reads = self.machine.reads.split_off(logged);
        match value {
            Err(error) if error.kind.is_stop() => Err(error),
            value => Ok(Peek { value: value.ok(), reads, read_only }),
        }
    }

    /// Whether a symbol has a finite place that it may move.
    #[inline(always)]
    pub fn is_finite(&mut self, sym: &Sym) -> Fallible<bool> {
        if self.survey.has_domains && sym.access == Access::Movable { self.has_finite_place(sym) } else { Ok(false) }
    }

    fn has_finite_place(&mut self, sym: &Sym) -> Fallible<bool> {
        match &sym.kind {
            Kind::Value(_) => Ok(false),
            Kind::Place(place) => Ok(self.has_domain(*place)),
            Kind::Term(term) => Ok(term.is_finite),
            Kind::LongSum(terms) => {
                // The first term speaks for all, so that a growing sum is not read whole at each step.
                for offset in 0..terms.len() {
                    let items = self.expand_terms(&terms.slice(offset, 1))?;
                    if !items.is_empty() {
                        return self.is_any_finite(&items);
                    }
                }
                Ok(false)
            }
            Kind::List(syms) | Kind::Object(_, syms) | Kind::Function(_, syms) => self.is_any_finite(syms),
            Kind::Rows(_) | Kind::Forward(..) => {
                let Peek { reads, read_only, .. } = self.peek(sym)?;
                Ok(reads.into_iter().any(|place| self.has_domain(place) && !read_only.contains(&place)))
            }
        }
    }

    pub fn is_any_finite(&mut self, syms: &[Sym]) -> Fallible<bool> {
        self.machine.poll()?;
        syms.iter().try_fold(false, |found, sym| Ok(found || self.is_finite(sym)?))
    }
}

fn position_in(length: usize, index: f64) -> Option<u32> {
    let position = if index < 0.0 { index + length as f64 } else { index };
    (position.fract() == 0.0 && (0.0..length as f64).contains(&position)).then_some(position as u32)
}

fn through_nil(step: &str) -> Box<crate::Error> {
    error!(Type, "a constraint follows {step} through nil")
        .with_help("guard the path, as in `always if target != nil { ... }`")
}
