//! What a script can do with the handle of a constraint, a handler or a search.

use holdfast_compiler::bytecode::Symbol;
use holdfast_runtime::Relation;
use slotmap::{Key, KeyData};

use super::events::WatcherId;
use super::queries::SearchId;
use super::reports::Cause;
use super::structure::{Priority, STRONG, StatementId};
use crate::Vm;
use crate::builtins::check_count;
use crate::error::{Error, Fallible, error};
use crate::memory::{Handle, Value};

#[derive(Clone, Copy)]
pub(super) enum Tag {
    Constraint,
    Watcher,
    Search,
}

/// What a handle stands for.
#[derive(Clone, Copy)]
pub(super) enum Held {
    Constraint(StatementId),
    Watcher(WatcherId),
    Search(SearchId),
}

impl Held {
    pub fn by(handle: Value) -> Option<Self> {
        let Handle { tag, id } = handle.as_handle()?;
        let key = KeyData::from_ffi(id);
        Some(match tag {
            _ if tag == Tag::Constraint as u8 => Self::Constraint(key.into()),
            _ if tag == Tag::Watcher as u8 => Self::Watcher(key.into()),
            _ => Self::Search(key.into()),
        })
    }
}

impl Vm {
    pub(super) fn new_handle(&mut self, tag: Tag, key: impl Key) -> Value {
        self.heap.new_handle(Handle { tag: tag as u8, id: key.data().as_ffi() })
    }

    pub(super) fn statement_of_handle(&self, handle: Value) -> Option<StatementId> {
        if let Some(Held::Constraint(id)) = Held::by(handle) { Some(id) } else { None }
    }

    pub(crate) fn handle_get(&mut self, handle: Value, name: Symbol) -> Fallible<Value> {
        self.forbid_if_pure("look at a handle")?;
        Ok(match (Held::by(handle), self.program().name(name)) {
            (Some(Held::Constraint(id)), "enabled") => {
                Value::bool(self.bridge.structure.statements[id].settings.root.is_some())
            }
            (Some(Held::Constraint(id)), "satisfied") => Value::bool(self.measure(id)?.0),
            (Some(Held::Constraint(id)), "error") => Value::number(self.measure(id)?.1),
            (Some(Held::Constraint(id)), "priority") => self.priority(id)?.map_or(Value::NIL, Value::number),
            (Some(Held::Watcher(id)), "enabled") => Value::bool(self.bridge.watchers.is_enabled(id)),
            _ => return Err(self.not_on_handle(handle, name)),
        })
    }

    pub(crate) fn handle_set(&mut self, handle: Value, name: Symbol, value: Value) -> Fallible<()> {
        self.forbid_if_pure("change a constraint")?;
        match (Held::by(handle), self.program().name(name)) {
            (Some(Held::Constraint(id)), "priority") if value.is_nil() || value.raw().is_finite() => {
                self.set_priority(id, value.as_number())
            }
            (Some(Held::Constraint(_)), "priority") => Err(error!(
                Type,
                "a priority must be a finite number, or nil for required, not {}",
                self.describe(value)
            )),
            (Some(Held::Constraint(_) | Held::Watcher(_)), "enabled") => {
                Err(error!(Type, "`enabled` cannot be assigned").with_help("call `enable()` or `disable()`"))
            }
            (Some(Held::Constraint(_)), name @ ("satisfied" | "error")) => {
                Err(error!(Type, "`{name}` cannot be assigned"))
            }
            _ => Err(self.not_on_handle(handle, name)),
        }
    }

    pub(crate) fn handle_invoke(&mut self, handle: Value, name: Symbol, arguments: &[Value]) -> Fallible<Value> {
        self.forbid_if_pure("change a constraint")?;
        let is_enabled = match (Held::by(handle), self.program().name(name)) {
            (Some(Held::Constraint(_) | Held::Watcher(_)), method @ ("enable" | "disable")) => {
                check_count(method, (0, 0), arguments.len()).map(|()| method == "enable")?
            }
            _ => return Err(self.not_on_handle(handle, name)),
        };
        match Held::by(handle) {
            Some(Held::Constraint(id)) => self.set_enabled(id, is_enabled)?,
            Some(Held::Watcher(id)) => self.set_watching(id, is_enabled)?,
            _ => {}
        }
        Ok(Value::NIL)
    }

    fn not_on_handle(&self, handle: Value, name: Symbol) -> Box<Error> {
        let members: &[&str] = match Held::by(handle) {
            Some(Held::Constraint(_)) => &["enable()", "disable()", "enabled", "satisfied", "error", "priority"],
            Some(Held::Watcher(_)) => &["enable()", "disable()", "enabled"],
            _ => &[],
        };
        let name = self.program().name(name);
        error!(Type, "{} cannot be used with `{name}` like this", self.a_type(handle))
            .suggesting(name, members.iter().copied())
    }

    pub(crate) fn handle_display(&self, handle: Value) -> String {
        match Held::by(handle) {
            Some(Held::Constraint(id)) => format!("<{}>", self.excerpt(self.span_of(id))),
            _ => format!("<{}>", self.handle_type(handle)),
        }
    }

    pub(crate) fn handle_type(&self, handle: Value) -> &'static str {
        match Held::by(handle) {
            Some(Held::Watcher(_)) => "handler",
            Some(Held::Search(_)) => "solutions",
            _ => "constraint",
        }
    }

    /// The next item of a loop over a handle. `position` starts as 0.
    pub(crate) fn handle_next(&mut self, handle: Value, position: &mut usize) -> Fallible<Option<Value>> {
        let Some(Held::Search(id)) = Held::by(handle) else { return Err(self.not_a_sequence(handle)) };
        self.forbid_if_pure("search for solutions")?;
        self.next_solution(id, position)
    }

    /// Looks at a statement's pieces. A disabled one is stated for the purpose, such that it moves nothing.
    fn inspect<T>(&mut self, id: StatementId, look: impl FnOnce(&mut Self) -> Fallible<T>) -> Fallible<T> {
        if self.bridge.structure.statements[id].settings.root.is_some() {
            return self.without_collection(look);
        }
        self.try_out(|vm| {
            vm.change_settings(id, |settings| settings.is_inert = true);
            vm.enable(id);
            vm.solve_until_settled(&[], Cause::Statement(id))?;
            look(vm)
        })
    }

    /// Whether every line holds, and the sum of their errors. An objective always holds, and its error is its value.
    fn measure(&mut self, id: StatementId) -> Fallible<(bool, f64)> {
        self.inspect(id, |vm| {
            let (mut is_satisfied, mut total) = (true, 0.0);
            for piece in vm.bridge.structure.lines_of(id) {
                let error = vm.solving(|solver, host| solver.error(piece, host));
                let relation = vm.bridge.solver().constraint(piece).map(|constraint| &constraint.relation);
                is_satisfied &= error == 0.0 || matches!(relation, Some(Relation::Minimize(_)));
                total += error;
            }
            vm.bridge.stopped.take().map_or(Ok((is_satisfied, total)), Err)
        })
    }

    fn priority(&mut self, id: StatementId) -> Fallible<Priority> {
        if let Some(priority) = self.bridge.structure.statements[id].settings.priority {
            return Ok(priority);
        }
        self.inspect(id, |vm| {
            let structure = &vm.bridge.structure;
            Ok(structure.lines_of(id).first().map_or(Some(STRONG), |&piece| structure.pieces[piece].priority))
        })
    }

    fn set_priority(&mut self, id: StatementId, priority: Priority) -> Fallible<()> {
        self.transact(|vm| {
            vm.change_settings(id, |settings| settings.priority = Some(priority));
            let structure = &mut vm.bridge.structure;
            structure
                .subtree(structure.statements[id].settings.root)
                .into_iter()
                .for_each(|it| structure.mark_dirty(it));
            vm.conclude(Cause::Statement(id))
        })?;
        self.run_handlers()
    }
}
