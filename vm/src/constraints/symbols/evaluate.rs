//! Gives the value that a tree or a symbol has now, exactly as ordinary code would. Collection must be paused.

use holdfast_compiler::bytecode::tree::{Arguments, BinaryOp, CompareOp, Expr, ExprKind, Generator, Part};
use holdfast_compiler::bytecode::{Builtin, Intrinsic};

use super::{Access, Comprehension, Edges, Env, Kind, Operation, Sym, Terms, existing};
use crate::constraints::Machine;
use crate::error::Fallible;
use crate::memory::{Code, Member, Place, Value};
use crate::world::World;

pub struct Evaluator<'a> {
    pub(super) machine: &'a mut dyn Machine,
    /// The places that have been read under a `?`, if that is wanted.
    read_only: Option<Vec<Place>>,
    /// Where each operation that has been carried out jumps or bends, if that is wanted.
    edges: Option<Edges<'a>>,
}

impl<'a> Evaluator<'a> {
    pub fn new(machine: &'a mut dyn Machine) -> Self {
        Self { machine, read_only: None, edges: None }
    }

    /// An evaluator that notes edges, also those in the expression functions and methods that it calls.
    pub fn noting(machine: &'a mut dyn Machine, edges: Edges<'a>) -> Self {
        Self { machine, read_only: None, edges: Some(edges) }
    }

    /// `source` tells this operation from others.
    fn compare(&mut self, op: CompareOp, left: Value, right: Value, source: usize) -> Fallible<bool> {
        let holds = self.machine.compare(op, left, right)?;
        Ok(self.edges.as_mut().map_or(holds, |edges| edges.comparison(source, op, [left, right], holds)))
    }

    fn binary(&mut self, op: BinaryOp, left: Value, right: Value, source: usize) -> Fallible<Value> {
        let result = self.machine.binary(op, left, right)?;
        if let (Some(edges), BinaryOp::Mod) = (&mut self.edges, op) {
            edges.remainder(source, left.raw(), right.raw());
        }
        Ok(result)
    }

    fn note_call(&mut self, callee: Value, arguments: &[Value], source: usize) {
        self.edges.iter_mut().for_each(|edges| edges.call(source, callee, arguments));
    }

    /// While edges are noted, walks the body of an expression function, whose code would not report them.
    fn walk_call(&mut self, code: Option<&'static Code>, first: Value, arguments: &[Value]) -> Option<Fallible<Value>> {
        let body = code.filter(|code| self.edges.is_some() && code.arity == arguments.len())?.expression()?;
        let env = (1..).zip(arguments).fold(Env::new(first.into()), |env, (local, &it)| env.with(local, it.into()));
        Some(self.machine.poll().and_then(|()| self.run_tree(body, &env)))
    }

    /// As [`Evaluator::value_of`], with the places that it read under a `?`.
    pub fn value_with_marks(mut self, sym: &Sym) -> (Fallible<Value>, Vec<Place>) {
        self.read_only = Some(Vec::new());
        (self.value_of(sym), self.read_only.unwrap_or_default())
    }

    pub fn value_of(&mut self, sym: &Sym) -> Fallible<Value> {
        if sym.access == Access::Movable {
            self.value_of_kind(sym)
        } else {
            self.as_read_only(|this| this.value_of_kind(sym))
        }
    }

    fn as_read_only(&mut self, work: impl FnOnce(&mut Self) -> Fallible<Value>) -> Fallible<Value> {
        let logged = self.machine.reads.len();
        let value = work(self);
        self.read_only.iter_mut().for_each(|marked| marked.extend(&self.machine.reads[logged..]));
        value
    }

    fn value_of_kind(&mut self, sym: &Sym) -> Fallible<Value> {
        match &sym.kind {
            Kind::Value(value) => Ok(*value),
            Kind::Place(place) => {
                // Logged whatever its age, as the place of a rate may be younger than the run.
                let world = self.machine.world_mut();
                world.reads.extend(world.is_pure().then_some(*place));
                Ok(existing(*place)?.get())
            }
            Kind::Term(term) if term.operation == Operation::Filtered => {
                let passes = self.value_of(&term.operands[0])?;
                if self.machine.truth(passes)? { self.value_of(&term.operands[1]) } else { Ok(Value::count(0)) }
            }
            Kind::Term(term) => {
                let operands = self.values_of(&term.operands)?;
                self.apply(term.operation, operands)
            }
            Kind::LongSum(terms) if terms.access == Access::Movable => self.fold(terms),
            Kind::LongSum(terms) => self.as_read_only(|this| this.fold(terms)),
            Kind::Rows(rows) => {
                let rows = (0..rows.len()).map(|offset| rows.item(offset)).collect::<Fallible<Vec<_>>>()?;
                self.values_of(&rows).map(|rows| self.machine.heap.new_list(rows))
            }
            Kind::List(items) => self.values_of(items).map(|items| self.machine.heap.new_list(items)),
            Kind::Object(class, fields) => {
                self.values_of(fields).map(|it| self.machine.heap.new_instance(class.0, &it).value())
            }
            Kind::Function(code, captures) => {
                self.values_of(captures).map(|it| self.machine.heap.new_closure(code.0, &it))
            }
            Kind::Forward(expr, env) => self.run_tree(expr.0, env),
        }
    }

    fn fold(&mut self, terms: &Terms) -> Fallible<Value> {
        let mut items = Vec::new();
        for offset in 0..terms.len() {
            self.machine.poll()?;
            let item = terms.sequence.item(offset)?;
            match &terms.body {
                Some((local, rest, env)) => self.gather(*rest, &env.with(*local, item), &mut items)?,
                None => items.push(self.value_of(&item)?),
            }
        }
        self.apply(Operation::Builtin(terms.fold), items)
    }

    fn values_of(&mut self, syms: &[Sym]) -> Fallible<Vec<Value>> {
        self.machine.check_native_stack()?;
        self.machine.poll()?;
        syms.iter().map(|sym| self.value_of(sym)).collect()
    }

    fn apply(&mut self, operation: Operation, mut operands: Vec<Value>) -> Fallible<Value> {
        match operation {
            Operation::Builtin(builtin) => self.note_call(Value::builtin(builtin), &operands, 0),
            Operation::Intrinsic(intrinsic) => self.note_call(Value::intrinsic(intrinsic), &operands, 0),
            _ => {}
        }
        match operation {
            Operation::Negate => self.machine.negate(operands[0]),
            Operation::Filtered => Ok(if self.machine.truth(operands[0])? { operands[1] } else { Value::count(0) }),
            Operation::Binary(op) => self.binary(op, operands[0], operands[1], 0),
            Operation::Compare(op) => self.compare(op, operands[0], operands[1], 0).map(Value::bool),
            Operation::Builtin(builtin @ (Builtin::Sum | Builtin::Min | Builtin::Max)) => {
                let list = self.machine.heap.new_list(operands);
                self.machine.call_builtin(builtin, &[list])
            }
            Operation::Builtin(builtin) => self.machine.call_builtin(builtin, &operands),
            Operation::Intrinsic(intrinsic) => {
                let mut list = |items: &[Value]| self.machine.heap.new_list(items.to_vec());
                let arguments = match (intrinsic, operands[1..].split_at(operands.len() / 2)) {
                    (Intrinsic::Product, _) => vec![list(&operands)],
                    (Intrinsic::Interpolate, (xs, ys)) => vec![operands[0], list(xs), list(ys)],
                    _ => operands,
                };
                self.machine.call_named(Value::intrinsic(intrinsic), &arguments, &[])
            }
            Operation::Element => {
                let index = operands.remove(0);
                let list = self.machine.heap.new_list(operands);
                self.machine.get_index(list, index)
            }
        }
    }

    pub fn run_tree(&mut self, expr: &'static Expr, env: &Env) -> Fallible<Value> {
        self.machine
            .check_native_stack()
            .and_then(|()| self.evaluate_kind(expr, env))
            .map_err(|error| error.at(expr.span))
    }

    fn evaluate_all(&mut self, exprs: &'static [Expr], env: &Env) -> Fallible<Vec<Value>> {
        exprs.iter().map(|expr| self.run_tree(expr, env)).collect()
    }

    pub fn test(&mut self, condition: &'static Expr, env: &Env) -> Fallible<bool> {
        let value = self.run_tree(condition, env)?;
        self.machine.truth(value).map_err(|error| error.at(condition.span))
    }

    fn evaluate_kind(&mut self, expr: &'static Expr, env: &Env) -> Fallible<Value> {
        match &expr.kind {
            ExprKind::Interpolation(parts) => self.evaluate_text(parts, env),
            ExprKind::Local(local) => self.value_of(&env.local(*local)),
            ExprKind::Captured(index) => self.value_of(&env.captured(*index)),
            ExprKind::CapturedVar(index) => {
                let boxed = self.value_of(&env.captured(*index))?.as_container();
                Ok(boxed.map_or(Value::NIL, |boxed| self.machine.read(boxed.place(0))))
            }
            ExprKind::Global(global) => {
                let world = self.machine.world_mut();
                Ok(world.read(world.linked.globals[global.index()].place(0)))
            }
            ExprKind::Field(object, name) => {
                self.run_tree(object, env).and_then(|it| self.machine.get_field(it, *name))
            }
            ExprKind::Index(object, index) => {
                let is_fixed = matches!(index.kind, ExprKind::Number(_));
                let (object, index) = (self.run_tree(object, env)?, self.run_tree(index, env)?);
                self.edges.iter_mut().filter(|_| !is_fixed).for_each(|edges| edges.index(source_of(expr), index));
                self.machine.get_index(object, index)
            }
            ExprKind::Call(callee, arguments) => {
                let callee = self.run_tree(callee, env)?;
                self.evaluate_call(callee, arguments, env)
            }
            ExprKind::Invoke(receiver, name, arguments) => {
                let receiver = self.run_tree(receiver, env)?;
                if !arguments.names.is_empty() {
                    return self
                        .machine
                        .get_field(receiver, *name)
                        .and_then(|it| self.evaluate_call(it, arguments, env));
                }
                let values = self.evaluate_all(&arguments.values, env)?;
                let method = match receiver
                    .as_instance()
                    .filter(|_| self.edges.is_some())
                    .and_then(|it| it.class().member(*name))
                {
                    Some(Member::Method(code)) => Some(code),
                    _ => None,
                };
                self.walk_call(method, receiver, &values)
                    .unwrap_or_else(|| self.machine.invoke(receiver, *name, &values))
            }
            ExprKind::SuperCall { receiver, method, arguments } => {
                let receiver = self.run_tree(receiver, env)?;
                let world = self.machine.world_mut();
                let bound = world.heap.new_bound_method(world.linked.codes[method.index()], receiver);
                self.evaluate_call(bound, arguments, env)
            }
            ExprKind::Negate(operand) => self.run_tree(operand, env).and_then(|it| self.machine.negate(it)),
            ExprKind::Binary(op, left, right) => {
                let (left, right) = (self.run_tree(left, env)?, self.run_tree(right, env)?);
                self.binary(*op, left, right, source_of(expr))
            }
            ExprKind::Compare(first, links) => self.evaluate_chain(first, links, env).map(Value::bool),
            ExprKind::And(left, right) => Ok(Value::bool(self.test(left, env)? && self.test(right, env)?)),
            ExprKind::Or(left, right) => Ok(Value::bool(self.test(left, env)? || self.test(right, env)?)),
            ExprKind::Not(operand) => Ok(Value::bool(!self.test(operand, env)?)),
            ExprKind::Range { start, end, inclusive } => {
                let (start, end) = (self.run_tree(start, env)?, self.run_tree(end, env)?);
                self.machine.new_range(start, end, *inclusive)
            }
            ExprKind::List(items) => self.evaluate_all(items, env).map(|items| self.machine.heap.new_list(items)),
            ExprKind::Map(entries) => self.evaluate_map(entries, env),
            ExprKind::If { condition, then, otherwise } => {
                let branch = if self.test(condition, env)? { then } else { otherwise };
                self.run_tree(branch, env)
            }
            ExprKind::Closure { function, captures } => {
                self.value_of(&Sym::function(self.machine.linked.codes[function.index()], captures, env))
            }
            ExprKind::ReadOnly(inner) => self.as_read_only(|this| this.run_tree(inner, env)),
            ExprKind::Der(operand) => self.evaluate_rate(operand, env),
            ExprKind::Query(query, arguments) => self.answer(*query, arguments, env),
            _ => match Comprehension::of(expr) {
                Some(comprehension) => self.evaluate_comprehension(comprehension, env),
                None => Ok(literal(self.machine, expr).unwrap_or_default()),
            },
        }
    }

    fn evaluate_call(&mut self, callee: Value, arguments: &'static Arguments, env: &Env) -> Fallible<Value> {
        let values = self.evaluate_all(&arguments.values, env)?;
        let code = callee.as_closure().filter(|_| arguments.names.is_empty()).map(|closure| closure.code);
        let result = self.walk_call(code, callee, &values);
        let result = result.unwrap_or_else(|| self.machine.call_named(callee, &values, &arguments.names))?;
        self.note_call(callee, &values, source_of(arguments));
        Ok(result)
    }

    fn evaluate_text(&mut self, parts: &'static [Part], env: &Env) -> Fallible<Value> {
        let mut values = Vec::with_capacity(parts.len());
        for part in parts {
            let value = self.run_tree(&part.value, env)?;
            values.push(part.decimals.map_or(Ok(value), |decimals| self.machine.format_fixed(value, decimals))?);
        }
        self.machine.interpolate(&values)
    }

    fn evaluate_chain(
        &mut self,
        first: &'static Expr,
        links: &'static [(CompareOp, Expr)],
        env: &Env,
    ) -> Fallible<bool> {
        let mut left = self.run_tree(first, env)?;
        for (op, right) in links {
            let (source, right) = (source_of(right), self.run_tree(right, env)?);
            if !self.compare(*op, left, right, source)? {
                return Ok(false);
            }
            left = right;
        }
        Ok(true)
    }

    fn evaluate_map(&mut self, entries: &'static [(Expr, Expr)], env: &Env) -> Fallible<Value> {
        let map = self.machine.heap.new_map().value();
        for (key, value) in entries {
            let (key, value) = (self.run_tree(key, env)?, self.run_tree(value, env)?);
            self.machine.set_index(map, key, value)?;
        }
        Ok(map)
    }

    fn evaluate_comprehension(&mut self, comprehension: Comprehension, env: &Env) -> Fallible<Value> {
        let mut items = Vec::new();
        self.gather(comprehension, env, &mut items)?;
        Ok(self.machine.heap.new_list(items))
    }

    fn gather(&mut self, comprehension: Comprehension, env: &Env, items: &mut Vec<Value>) -> Fallible<()> {
        self.for_each_pass(comprehension, env, &mut |this, env| {
            items.push(this.run_tree(comprehension.item.0, env)?);
            this.machine.check_items(items.len())
        })
    }

    /// Calls `visit` with the locals of each item of a comprehension.
    pub fn for_each_pass(
        &mut self,
        comprehension: Comprehension,
        env: &Env,
        visit: &mut dyn FnMut(&mut Self, &Env) -> Fallible<()>,
    ) -> Fallible<()> {
        match comprehension.split_first() {
            None => visit(self, env),
            Some((Generator::If(condition), rest)) => {
                if self.test(condition, env)? {
                    self.for_each_pass(rest, env, visit)
                } else {
                    Ok(())
                }
            }
            Some((Generator::For { local, sequence }, rest)) => {
                let (sequence, mut position) = (self.run_tree(sequence, env)?, 0);
                self.machine.check_sequence(sequence)?;
                while let Some(item) = self.machine.next_item(sequence, &mut position)? {
                    self.machine.poll()?;
                    self.for_each_pass(rest, &env.with(*local, item.into()), visit)?;
                }
                Ok(())
            }
        }
    }
}

fn source_of<T>(part: &'static T) -> usize {
    std::ptr::from_ref(part).addr()
}

pub fn literal(world: &World, expr: &Expr) -> Option<Value> {
    Some(match expr.kind {
        ExprKind::Nil => Value::NIL,
        ExprKind::Bool(truth) => Value::bool(truth),
        ExprKind::Number(number) => Value::number(number),
        ExprKind::String(id) => world.linked.strings[id.index()],
        ExprKind::Builtin(builtin) => Value::builtin(builtin),
        _ => return None,
    })
}

/// Whether the subject of a `when` is true, given its value.
pub fn condition_holds(world: &World, subject: Value, value: Value) -> Fallible<bool> {
    let span = subject.as_closure().map(|closure| closure.code.function.span);
    world.truth(value).map_err(|error| span.into_iter().fold(error, |error, span| error.at(span)))
}
