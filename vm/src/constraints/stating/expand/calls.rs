//! Expands calls: inlines expression functions, and makes terms of the built-ins that can run backwards.

use std::rc::Rc;

use holdfast_compiler::bytecode::tree::{Arguments, Expr};
use holdfast_compiler::bytecode::{Builtin, Symbol};

use super::Expander;
use crate::constraints::symbols::{Access, Comprehension, Env, Fixed, Kind, Operation, Sym, Terms, Type};
use crate::error::Fallible;
use crate::memory::{ClassInfo, Code, Member, Value, View};

/// A sum, minimum or maximum of more items than this is kept as a tree of partial ones, so that one change touches few of them.
pub(super) const LONGEST_PLAIN_SUM: usize = 64;

impl Expander<'_> {
    pub fn expand_call(&mut self, callee: &Sym, arguments: &'static Arguments, env: &Env) -> Fallible<Option<Sym>> {
        if let Kind::Function(code, _) = callee.kind {
            return self.inline_call(code.0, callee.clone(), arguments, env);
        }
        let Some(function) = self.follow(callee)? else { return Ok(None) };
        let held = |value: Value| Sym::from(value).restricted(callee.access.within());
        match function.view() {
            View::Closure(closure) => self.inline_call(closure.code, held(function), arguments, env),
            View::BoundMethod(method) => self.inline_call(method.code, held(method.receiver), arguments, env),
            View::Class(id) => {
                self.expand_construction(self.machine.linked.classes[id.index()], arguments, env).map(Some)
            }
            View::Builtin(builtin) if arguments.names.is_empty() => self.expand_builtin(builtin, arguments, env),
            View::Intrinsic(it) if arguments.names.is_empty() => self.expand_intrinsic(it, &arguments.values, env),
            _ => Ok(None),
        }
    }

    pub fn expand_invoke(
        &mut self,
        receiver: &Sym,
        name: Symbol,
        arguments: &'static Arguments,
        env: &Env,
    ) -> Fallible<Option<Sym>> {
        let Some(class) = self.class_of(receiver)? else {
            let is_items = arguments.values.is_empty() && self.machine.program().name(name) == "items";
            return if is_items { self.expand_entries(receiver) } else { Ok(None) };
        };
        match class.member(name) {
            Some(Member::Method(code)) => match self.as_receiver(receiver)? {
                Some(receiver) => self.inline_call(code, receiver, arguments, env),
                None => Ok(None),
            },
            Some(Member::Field(_)) => match self.expand_field(receiver, name)? {
                Some(callee) => self.expand_call(&callee, arguments, env),
                None => Ok(None),
            },
            None => Ok(None),
        }
    }

    pub fn class_of(&mut self, sym: &Sym) -> Fallible<Option<&'static ClassInfo>> {
        Ok(if let Type::Instance(class) = self.type_of(sym)? { Some(class.0) } else { None })
    }

    fn as_receiver(&mut self, sym: &Sym) -> Fallible<Option<Sym>> {
        Ok(match sym.kind {
            Kind::Place(_) => self.follow(sym)?.map(|object| Sym::from(object).restricted(sym.access.within())),
            _ => Some(sym.clone()),
        })
    }

    pub fn inline_method(&mut self, code: &'static Code, receiver: &Sym, arguments: Vec<Sym>) -> Fallible<Option<Sym>> {
        match (code.expression(), self.as_receiver(receiver)?) {
            (Some(body), Some(receiver)) if arguments.len() == code.arity => {
                self.inline(body, receiver, (0..).zip(arguments)).map(Some)
            }
            _ => Ok(None),
        }
    }

    pub fn inline_call(
        &mut self,
        code: &'static Code,
        first: Sym,
        arguments: &'static Arguments,
        env: &Env,
    ) -> Fallible<Option<Sym>> {
        let Some(body) = code.expression() else { return Ok(None) };
        let positions = self.machine.argument_positions(code, arguments.values.len(), &arguments.names)?;
        let values = self.expand_all(&arguments.values, env)?;
        self.inline(body, first, positions.into_iter().zip(values)).map(Some)
    }

    fn inline(
        &mut self,
        body: &'static Expr,
        first: Sym,
        arguments: impl Iterator<Item = (u32, Sym)>,
    ) -> Fallible<Sym> {
        self.machine.charge_working_memory(4 * size_of::<Sym>());
        self.machine.poll()?;
        let env = arguments.fold(Env::new(first), |env, (position, argument)| env.with(position + 1, argument));
        self.expand(body, &env)
    }

    fn expand_construction(
        &mut self,
        class: &'static ClassInfo,
        arguments: &'static Arguments,
        env: &Env,
    ) -> Fallible<Sym> {
        let given = self.machine.field_positions(class, arguments.values.len(), &arguments.names)?;
        let mut fields = vec![Sym::from(Value::NIL); class.field_count];
        for (&slot, argument) in given.iter().zip(&arguments.values) {
            fields[slot as usize] = self.expand(argument, env)?;
        }
        for (slot, field) in (0..).zip(&class.declaration.fields).filter(|(slot, _)| !given.contains(slot)) {
            if let Some(default) = field.default.and_then(|id| self.machine.linked.codes[id.index()].expression()) {
                let so_far = Kind::Object(Fixed(class), fields.clone().into());
                fields[slot as usize] = self.expand(default, &Env::new(so_far.into()))?;
            }
        }
        Ok(Kind::Object(Fixed(class), fields.into()).into())
    }

    /// Whether every stretch of the terms has a least and a greatest, which no search decides.
    fn are_plain_numbers(&mut self, terms: &Terms) -> Fallible<bool> {
        if self.survey.has_domains || !terms.is_one_for_each() {
            return Ok(false);
        }
        self.expand_terms(&terms.slice(0, 1))?.first().map_or(Ok(false), |first| self.is_numeric(first))
    }

    fn expand_builtin(&mut self, builtin: Builtin, arguments: &'static Arguments, env: &Env) -> Fallible<Option<Sym>> {
        use Builtin::*;
        let operands = match (builtin, arguments.values.as_slice()) {
            (Time, []) => return Ok(Some(Sym { kind: Kind::Place(self.machine.clock()), access: Access::ReadOnly })),
            (Sum | Min | Max, [list]) => {
                let list = self.expand(list, env)?;
                let Some(terms) = self.terms_of(&list)? else { return Ok(None) };
                if terms.len() > LONGEST_PLAIN_SUM && (builtin == Sum || self.are_plain_numbers(&terms)?) {
                    return Ok(Some(Kind::LongSum(Rc::new(Terms { fold: builtin, ..terms })).into()));
                }
                let items = self.expand_terms(&terms)?;
                if builtin != Sum && items.iter().any(Sym::is_filtered) {
                    return Ok(None);
                }
                items
            }
            (Len, [list]) if Comprehension::of(list).is_some() => {
                let Some(items) = self.counted_items(&Sym::forward(list, env))? else { return Ok(None) };
                return self.arithmetic(Operation::Builtin(Sum), items.into());
            }
            (Abs | Sqrt | Exp | Log | Sin | Cos | Tan | Floor | Ceil | Round, all @ [_])
            | (Atan2 | Hypot, all @ [_, _])
            | (Min | Max, all @ [_, _, ..]) => self.expand_all(all, env)?,
            _ => return Ok(None),
        };
        self.arithmetic(Operation::Builtin(builtin), operands.into())
    }
}
