//! Opens a boolean symbol by one level, to see what kind of constraint it is.

use holdfast_compiler::bytecode::tree::{Arguments, CompareOp, Expr, ExprKind};
use holdfast_compiler::bytecode::{Builtin, DefinitionId};
use holdfast_runtime::expr::Function;
use smallvec::smallvec;

use super::Expander;
use crate::constraints::symbols::{Access, Env, Kind, Operation, Sym, Type, test_of, unequal_lists};
use crate::error::Fallible;
use crate::memory::View;
use crate::world::wrong_count;

pub enum Condition {
    All(Vec<Sym>),
    Any(Vec<Sym>),
    Not(Sym),
    Compare(CompareOp, Sym, Sym),
    Different(Vec<Sym>),
    /// A test of whole lists in which some item is finite, with all their items end to end.
    Lists(Function, Vec<Sym>),
    Definition(DefinitionId, Vec<Sym>),
    /// Nothing is known of it but its value.
    Opaque(Sym),
}

impl Condition {
    fn restricted(self, access: Access) -> Self {
        let each = |syms: Vec<Sym>| syms.into_iter().map(|sym| sym.restricted(access)).collect();
        match self {
            _ if access == Access::Movable => self,
            Self::All(parts) => Self::All(each(parts)),
            Self::Any(parts) => Self::Any(each(parts)),
            Self::Not(part) => Self::Not(part.restricted(access)),
            Self::Compare(op, left, right) => Self::Compare(op, left.restricted(access), right.restricted(access)),
            Self::Different(items) => Self::Different(each(items)),
            Self::Lists(function, operands) => Self::Lists(function, each(operands)),
            Self::Definition(id, arguments) => Self::Definition(id, each(arguments)),
            Self::Opaque(sym) => Self::Opaque(sym.restricted(access)),
        }
    }
}

impl Expander<'_> {
    pub fn open(&mut self, sym: &Sym) -> Fallible<Condition> {
        self.machine.check_native_stack()?;
        let condition = match &sym.kind {
            Kind::Forward(expr, env) => self.open_expression(expr.0, env).map_err(|error| error.at(expr.span))?,
            Kind::Term(term) if let Operation::Compare(op) = term.operation => {
                self.open_comparison(op, term.operands[0].clone(), term.operands[1].clone())?
            }
            _ => Condition::Opaque(sym.clone()),
        };
        Ok(condition.restricted(sym.access))
    }

    fn open_expression(&mut self, expr: &'static Expr, env: &Env) -> Fallible<Condition> {
        let part = |expr: &'static Expr| Sym::forward(expr, env);
        match &expr.kind {
            ExprKind::And(left, right) => return Ok(Condition::All(vec![part(left), part(right)])),
            ExprKind::Or(left, right) => return Ok(Condition::Any(vec![part(left), part(right)])),
            ExprKind::Not(operand) => return Ok(Condition::Not(part(operand))),
            ExprKind::Compare(first, links) => return self.open_chain(first, links, env),
            ExprKind::Call(callee, arguments) => {
                if let Some(condition) = self.open_call(callee, arguments, env)? {
                    return Ok(condition);
                }
            }
            _ => {}
        }
        let expanded = self.expand(expr, env)?;
        match &expanded.kind {
            Kind::Forward(same, its_env) if std::ptr::eq(same.0, expr) && its_env == env => {
                Ok(Condition::Opaque(expanded))
            }
            _ => self.open(&expanded),
        }
    }

    fn open_chain(
        &mut self,
        first: &'static Expr,
        links: &'static [(CompareOp, Expr)],
        env: &Env,
    ) -> Fallible<Condition> {
        let mut left = self.expand(first, env)?;
        let mut parts = Vec::new();
        for (op, right) in links {
            let right = self.expand(right, env)?;
            if links.len() == 1 {
                return self.open_comparison(*op, left, right);
            }
            parts.push(self.comparison(*op, std::mem::replace(&mut left, right.clone()), right)?);
        }
        Ok(Condition::All(parts))
    }

    pub fn comparison(&mut self, op: CompareOp, left: Sym, right: Sym) -> Fallible<Sym> {
        self.term(Operation::Compare(op), smallvec![left, right])
    }

    fn open_comparison(&mut self, op: CompareOp, left: Sym, right: Sym) -> Fallible<Condition> {
        // A place that holds nil takes the object itself, and a finite place chooses among whole objects.
        if matches!(op, CompareOp::Eq | CompareOp::Ne)
            && let Some(code) = self.class_of(&left)?.and_then(|class| class.equality())
            && self.type_of(&right)? != Type::Nil
            && !(matches!(right.kind, Kind::Place(_)) && self.is_finite(&right)?)
            && let Some(inlined) = self.inline_method(code, &left, vec![right.clone()])?
        {
            for side in [&left, &right] {
                if let Kind::Place(place) = side.kind {
                    self.survey.compared.push(place);
                    (self.survey.has_ever_compared, self.machine.notes_births) = (true, true);
                }
            }
            return Ok(if op == CompareOp::Eq { Condition::All(vec![inlined]) } else { Condition::Not(inlined) });
        }
        Ok(Condition::Compare(op, left, right))
    }

    fn open_call(
        &mut self,
        callee: &'static Expr,
        arguments: &'static Arguments,
        env: &Env,
    ) -> Fallible<Option<Condition>> {
        let callee = self.expand(callee, env)?;
        if !matches!(callee.kind, Kind::Value(_) | Kind::Place(_)) {
            return Ok(None);
        }
        let kind: fn(Vec<Sym>) -> Condition = match self.resolve(&callee)?.view() {
            View::Definition(id) => return self.open_definition(id, arguments, env).map(Some),
            View::Builtin(Builtin::All) => Condition::All,
            View::Builtin(Builtin::Any) => Condition::Any,
            View::Builtin(Builtin::AllDifferent) => Condition::Different,
            View::Intrinsic(it) if let Some(test) = test_of(it) => {
                return self.open_lists(it.name(), test, arguments, env);
            }
            _ => return Ok(None),
        };
        let ([list], []) = (arguments.values.as_slice(), arguments.names.as_slice()) else { return Ok(None) };
        let list = self.expand(list, env)?;
        Ok(self.items_of(&list)?.map(kind))
    }

    /// `None` for a call that can only be a check. So is one with the wrong arguments, whose run will say what is wrong.
    fn open_lists(
        &mut self,
        name: &str,
        test: Function,
        arguments: &'static Arguments,
        env: &Env,
    ) -> Fallible<Option<Condition>> {
        let (lists, capacity) = match (test, &self.expand_all(&arguments.values, env)?[..]) {
            _ if !arguments.names.is_empty() => return Ok(None),
            (Function::Circuit, lists @ [_]) | (Function::NoOverlap, lists @ [_, _]) => (lists.to_vec(), None),
            (Function::Cumulative, [lists @ .., capacity]) if lists.len() == 3 => {
                (lists.to_vec(), Some(capacity.clone()))
            }
            _ => return Ok(None),
        };
        let mut operands = Vec::new();
        for (position, list) in lists.iter().enumerate() {
            let items = if self.is_finite(list)? { self.items_of(list)? } else { self.entries_of(list)? };
            let Some(items) = items else { return Ok(None) };
            if operands.len() != position * items.len() {
                return Err(unequal_lists(name, operands.len() / position, items.len()));
            }
            operands.extend(items);
        }
        operands.extend(capacity);
        let are_numbers = operands.iter().try_fold(true, |all, it| self.is_numeric(it).map(|is| all && is))?;
        Ok((are_numbers && self.is_any_finite(&operands)?).then_some(Condition::Lists(test, operands)))
    }

    fn open_definition(&mut self, id: DefinitionId, arguments: &'static Arguments, env: &Env) -> Fallible<Condition> {
        let definition = self.machine.program().definitions[id.index()].clone();
        let (count, wanted) = (arguments.values.len(), definition.parameters.len());
        let title = || format!("`{}`", self.machine.program().name(definition.name));
        let positions =
            self.machine.match_names(&definition.parameters, count, &arguments.names, "parameter", title)?;
        if count != wanted {
            return Err(wrong_count(&title(), wanted, wanted, count));
        }
        let mut ordered: Vec<_> = positions.into_iter().zip(self.expand_all(&arguments.values, env)?).collect();
        ordered.sort_by_key(|(position, _)| *position);
        Ok(Condition::Definition(id, ordered.into_iter().map(|(_, argument)| argument).collect()))
    }
}
