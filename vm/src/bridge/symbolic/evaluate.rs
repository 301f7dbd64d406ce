//! Gives the value that a tree or a symbol has now, exactly as ordinary code would. Collection must be paused.

use holdfast_compiler::bytecode::Builtin;
use holdfast_compiler::bytecode::tree::{Arguments, CompareOp, Expr, ExprKind, Generator, Part};

use super::{Access, Comprehension, Env, Kind, Operation, Sym, existing};
use crate::Vm;
use crate::error::Fallible;
use crate::memory::Value;

impl Vm {
    pub(in crate::bridge) fn value_of(&mut self, sym: &Sym) -> Fallible<Value> {
        if sym.access == Access::Movable {
            self.value_of_kind(sym)
        } else {
            self.as_read_only(|vm| vm.value_of_kind(sym))
        }
    }

    /// Tells a peek under way that a search may not move the places that `work` reads.
    fn as_read_only(&mut self, work: impl FnOnce(&mut Self) -> Fallible<Value>) -> Fallible<Value> {
        let logged = self.reads.len();
        let value = work(self);
        if let Some(mut marked) = self.bridge.structure.read_only_reads.take() {
            marked.extend(self.reads[logged..].iter().filter(|&&place| self.has_domain(place)));
            self.bridge.structure.read_only_reads = Some(marked);
        }
        value
    }

    fn value_of_kind(&mut self, sym: &Sym) -> Fallible<Value> {
        match &sym.kind {
            Kind::Value(value) => Ok(*value),
            Kind::Place(place) => {
                // Logged whatever its age, as the place of a rate may be younger than the run.
                self.reads.extend(self.is_pure().then_some(*place));
                Ok(existing(*place)?.get())
            }
            Kind::Term(term) if term.operation == Operation::Filtered => {
                let passes = self.value_of(&term.operands[0])?;
                if self.truth(passes)? { self.value_of(&term.operands[1]) } else { Ok(Value::count(0)) }
            }
            Kind::Term(term) => {
                let operands = self.values_of(&term.operands)?;
                self.apply(term.operation, operands)
            }
            Kind::LongSum(terms) => {
                let items = self.expand_terms(terms)?;
                let items = self.values_of(&items)?;
                self.apply(Operation::Builtin(Builtin::Sum), items)
            }
            Kind::List(items) => self.values_of(items).map(|items| self.heap.new_list(items)),
            Kind::Object(class, fields) => {
                self.values_of(fields).map(|it| self.heap.new_instance(class.0, &it).value())
            }
            Kind::Function(code, captures) => self.values_of(captures).map(|it| self.heap.new_closure(code.0, &it)),
            Kind::Forward(expr, env) => self.run_tree(expr.0, env),
        }
    }

    fn values_of(&mut self, syms: &[Sym]) -> Fallible<Vec<Value>> {
        self.check_native_stack()?;
        self.poll()?;
        syms.iter().map(|sym| self.value_of(sym)).collect()
    }

    fn apply(&mut self, operation: Operation, mut operands: Vec<Value>) -> Fallible<Value> {
        match operation {
            Operation::Negate => self.negate(operands[0]),
            Operation::Filtered => Ok(if self.truth(operands[0])? { operands[1] } else { Value::count(0) }),
            Operation::Binary(op) => self.binary(op, operands[0], operands[1]),
            Operation::Compare(op) => self.compare(op, operands[0], operands[1]).map(Value::bool),
            Operation::Builtin(builtin @ (Builtin::Sum | Builtin::Min | Builtin::Max)) => {
                let list = self.heap.new_list(operands);
                self.call_builtin(builtin, &[list])
            }
            Operation::Builtin(builtin) => self.call_builtin(builtin, &operands),
            Operation::Element => {
                let index = operands.remove(0);
                let list = self.heap.new_list(operands);
                self.get_index(list, index)
            }
        }
    }

    pub(in crate::bridge) fn run_tree(&mut self, expr: &'static Expr, env: &Env) -> Fallible<Value> {
        self.check_native_stack().and_then(|()| self.evaluate_kind(expr, env)).map_err(|error| error.at(expr.span))
    }

    fn evaluate_all(&mut self, exprs: &'static [Expr], env: &Env) -> Fallible<Vec<Value>> {
        exprs.iter().map(|expr| self.run_tree(expr, env)).collect()
    }

    fn test(&mut self, condition: &'static Expr, env: &Env) -> Fallible<bool> {
        let value = self.run_tree(condition, env)?;
        self.truth(value).map_err(|error| error.at(condition.span))
    }

    fn evaluate_kind(&mut self, expr: &'static Expr, env: &Env) -> Fallible<Value> {
        match &expr.kind {
            ExprKind::Interpolation(parts) => self.evaluate_text(parts, env),
            ExprKind::Local(local) => self.value_of(&env.local(*local)),
            ExprKind::Captured(index) => self.value_of(&env.captured(*index)),
            ExprKind::CapturedVar(index) => {
                let boxed = self.value_of(&env.captured(*index))?.as_container();
                Ok(boxed.map_or(Value::NIL, |boxed| self.read(boxed.place(0))))
            }
            ExprKind::Global(global) => Ok(self.read(self.linked.globals[global.index()].place(0))),
            ExprKind::Field(object, name) => self.run_tree(object, env).and_then(|it| self.get_field(it, *name)),
            ExprKind::Index(object, index) => {
                let (object, index) = (self.run_tree(object, env)?, self.run_tree(index, env)?);
                self.get_index(object, index)
            }
            ExprKind::Call(callee, arguments) => {
                let callee = self.run_tree(callee, env)?;
                self.evaluate_call(callee, arguments, env)
            }
            ExprKind::Invoke(receiver, name, arguments) => {
                let receiver = self.run_tree(receiver, env)?;
                if !arguments.names.is_empty() {
                    return self.get_field(receiver, *name).and_then(|it| self.evaluate_call(it, arguments, env));
                }
                let values = self.evaluate_all(&arguments.values, env)?;
                self.invoke(receiver, *name, &values)
            }
            ExprKind::SuperCall { receiver, method, arguments } => {
                let receiver = self.run_tree(receiver, env)?;
                let bound = self.heap.new_bound_method(self.linked.codes[method.index()], receiver);
                self.evaluate_call(bound, arguments, env)
            }
            ExprKind::Negate(operand) => self.run_tree(operand, env).and_then(|it| self.negate(it)),
            ExprKind::Binary(op, left, right) => {
                let (left, right) = (self.run_tree(left, env)?, self.run_tree(right, env)?);
                self.binary(*op, left, right)
            }
            ExprKind::Compare(first, links) => self.evaluate_chain(first, links, env).map(Value::bool),
            ExprKind::And(left, right) => Ok(Value::bool(self.test(left, env)? && self.test(right, env)?)),
            ExprKind::Or(left, right) => Ok(Value::bool(self.test(left, env)? || self.test(right, env)?)),
            ExprKind::Not(operand) => Ok(Value::bool(!self.test(operand, env)?)),
            ExprKind::Range { start, end, inclusive } => {
                let (start, end) = (self.run_tree(start, env)?, self.run_tree(end, env)?);
                self.new_range(start, end, *inclusive)
            }
            ExprKind::List(items) => self.evaluate_all(items, env).map(|items| self.heap.new_list(items)),
            ExprKind::Map(entries) => self.evaluate_map(entries, env),
            ExprKind::If { condition, then, otherwise } => {
                let branch = if self.test(condition, env)? { then } else { otherwise };
                self.run_tree(branch, env)
            }
            ExprKind::Closure { .. } => self.expand(expr, env).and_then(|function| self.value_of(&function)),
            ExprKind::ReadOnly(inner) => self.as_read_only(|vm| vm.run_tree(inner, env)),
            ExprKind::Der(operand) => self.evaluate_rate(operand, env),
            ExprKind::Query(query, arguments) => self.answer(*query, arguments, env),
            _ => match Comprehension::of(expr) {
                Some(comprehension) => self.evaluate_comprehension(comprehension, env),
                None => Ok(self.literal(expr).unwrap_or_default()),
            },
        }
    }

    fn evaluate_call(&mut self, callee: Value, arguments: &'static Arguments, env: &Env) -> Fallible<Value> {
        let values = self.evaluate_all(&arguments.values, env)?;
        self.call_named(callee, &values, &arguments.names)
    }

    fn evaluate_text(&mut self, parts: &'static [Part], env: &Env) -> Fallible<Value> {
        let mut values = Vec::with_capacity(parts.len());
        for part in parts {
            let value = self.run_tree(&part.value, env)?;
            values.push(part.decimals.map_or(Ok(value), |decimals| self.format_fixed(value, decimals))?);
        }
        self.interpolate(&values)
    }

    fn evaluate_chain(
        &mut self,
        first: &'static Expr,
        links: &'static [(CompareOp, Expr)],
        env: &Env,
    ) -> Fallible<bool> {
        let mut left = self.run_tree(first, env)?;
        for (op, right) in links {
            let right = self.run_tree(right, env)?;
            if !self.compare(*op, left, right)? {
                return Ok(false);
            }
            left = right;
        }
        Ok(true)
    }

    fn evaluate_map(&mut self, entries: &'static [(Expr, Expr)], env: &Env) -> Fallible<Value> {
        let map = self.heap.new_map().value();
        for (key, value) in entries {
            let (key, value) = (self.run_tree(key, env)?, self.run_tree(value, env)?);
            self.set_index(map, key, value)?;
        }
        Ok(map)
    }

    fn evaluate_comprehension(&mut self, comprehension: Comprehension, env: &Env) -> Fallible<Value> {
        let mut items = Vec::new();
        self.for_each_pass(comprehension, env, &mut |vm, env| {
            items.push(vm.run_tree(comprehension.item.0, env)?);
            vm.check_items(items.len())
        })?;
        Ok(self.heap.new_list(items))
    }

    /// Calls `visit` with the locals of each item of a comprehension.
    pub(in crate::bridge) fn for_each_pass(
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
                self.check_sequence(sequence)?;
                while let Some(item) = self.next_item(sequence, &mut position)? {
                    self.poll()?;
                    self.for_each_pass(rest, &env.with(*local, item.into()), visit)?;
                }
                Ok(())
            }
        }
    }
}
