//! What a script can do with the handle of a constraint, a handler or a search.

use holdfast_compiler::bytecode::{Span, Symbol};
use slotmap::{Key, KeyData};

use super::Vm;
use crate::constraints::{SearchId, StatementId, WatcherId};
use crate::error::{Error, Fallible, error};
use crate::memory::{Handle, HandleKind, Value};
use crate::world::check_count;

/// What a handle stands for.
#[derive(Clone, Copy)]
enum Held {
    Constraint(StatementId),
    Watcher(WatcherId),
    Search(SearchId),
}

impl Held {
    fn by(handle: Value) -> Option<Self> {
        let Handle { kind, id, .. } = handle.as_handle()?;
        let key = KeyData::from_ffi(id);
        Some(match kind {
            HandleKind::Constraint => Self::Constraint(key.into()),
            HandleKind::Watcher => Self::Watcher(key.into()),
            HandleKind::Search => Self::Search(key.into()),
        })
    }
}

impl Vm {
    pub(super) fn new_handle(&mut self, kind: HandleKind, key: impl Key, span: Span) -> Value {
        self.world.heap.new_handle(Handle { kind, id: key.data().as_ffi(), span })
    }

    pub(super) fn handle_get(&mut self, handle: Value, name: Symbol) -> Fallible<Value> {
        self.world.forbid_if_pure("look at a handle")?;
        Ok(match (Held::by(handle), self.world.program().name(name)) {
            (Some(Held::Constraint(id)), "enabled") => Value::bool(self.constraints().is_enabled(id)),
            (Some(Held::Constraint(id)), "satisfied") => {
                Value::bool(self.lend(|it, machine| it.measure(machine, id))?.0)
            }
            (Some(Held::Constraint(id)), "error") => Value::number(self.lend(|it, machine| it.measure(machine, id))?.1),
            (Some(Held::Constraint(id)), "priority") => {
                self.lend(|it, machine| it.priority(machine, id))?.map_or(Value::NIL, Value::number)
            }
            (Some(Held::Watcher(id)), "enabled") => Value::bool(self.watchers.is_enabled(id)),
            _ => return Err(self.not_on_handle(handle, name)),
        })
    }

    pub(super) fn handle_set(&mut self, handle: Value, name: Symbol, value: Value) -> Fallible<()> {
        self.world.forbid_if_pure("change a constraint")?;
        match (Held::by(handle), self.world.program().name(name)) {
            (Some(Held::Constraint(id)), "priority") if value.is_nil() || value.raw().is_finite() => {
                self.change(|constraints, machine| constraints.set_priority(machine, id, value.as_number()))
            }
            (Some(Held::Constraint(_)), "priority") => Err(error!(
                Type,
                "a priority must be a finite number, or nil for required, not {}",
                self.world.describe(value)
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

    pub(super) fn handle_invoke(&mut self, handle: Value, name: Symbol, arguments: &[Value]) -> Fallible<Value> {
        self.world.forbid_if_pure("change a constraint")?;
        let is_enabled = match (Held::by(handle), self.world.program().name(name)) {
            (Some(Held::Constraint(_) | Held::Watcher(_)), method @ ("enable" | "disable")) => {
                check_count(method, (0, 0), arguments.len()).map(|()| method == "enable")?
            }
            _ => return Err(self.not_on_handle(handle, name)),
        };
        self.set_enabled(handle, is_enabled).map(|()| Value::NIL)
    }

    pub(super) fn set_enabled(&mut self, handle: Value, is_enabled: bool) -> Fallible<()> {
        match Held::by(handle) {
            Some(Held::Constraint(id)) => self.change(|it, machine| it.set_enabled(machine, id, is_enabled)),
            Some(Held::Watcher(id)) => self.set_watching(id, is_enabled),
            _ => Ok(()),
        }
    }

    fn not_on_handle(&self, handle: Value, name: Symbol) -> Box<Error> {
        let members: &[&str] = match Held::by(handle) {
            Some(Held::Constraint(_)) => &["enable()", "disable()", "enabled", "satisfied", "error", "priority"],
            Some(Held::Watcher(_)) => &["enable()", "disable()", "enabled"],
            _ => &[],
        };
        let name = self.world.program().name(name);
        error!(Type, "{} cannot be used with `{name}` like this", self.world.a_type(handle))
            .suggesting(name, members.iter().copied())
    }

    /// The next item of a loop over a handle. `position` starts as 0.
    pub(super) fn handle_next(&mut self, handle: Value, position: &mut usize) -> Fallible<Option<Value>> {
        let Some(Held::Search(id)) = Held::by(handle) else { return Err(self.world.not_a_sequence(handle)) };
        self.world.forbid_if_pure("search for solutions")?;
        self.lend(|constraints, machine| constraints.next_solution(machine, id, position))
    }
}
