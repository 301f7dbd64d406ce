//! Lists, maps and objects that a constraint's code has made. A change to one must not go behind its back.

use holdfast_runtime::VariableId;

use super::{NodeId, Places};
use crate::memory::{Container, Value};
use crate::world::World;

/// The code that made a container.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Maker {
    /// A forward-only formula, which alone decides its contents.
    Formula(NodeId),
    /// A line of a `constraint` definition, for this variable. A change counts as assigning the variable.
    Line(VariableId),
}

impl Places {
    /// Notes all that the pure run under way has made of `result`, at any depth.
    pub fn note_result(&mut self, result: Value, maker: Maker, world: &World) {
        let mut waiting = Vec::from_iter(result.as_container());
        while let Some(container) = waiting.pop() {
            if container.hook() == 0 && !world.is_older_than_run(container) {
                self.record_mut(container).extras_mut().made = Some((maker, result));
                waiting.extend(container.values().filter_map(Value::as_container));
            }
        }
    }

    /// The formula that made a container, with the result that the container is a part of. It may give another by now.
    #[inline]
    pub fn formula_behind(&self, container: Container) -> Option<(NodeId, Value)> {
        match self.record(container)?.made()? {
            (Maker::Formula(node), result) => Some((node, result)),
            (Maker::Line(_), _) => None,
        }
    }

    /// Makes an ordinary container of one that its formula no longer gives.
    pub fn disown(&mut self, container: Container) {
        self.record_mut(container).extras_mut().made = None;
    }

    pub(super) fn note_alteration(&mut self, container: Container) {
        if let Some((Maker::Line(variable), result)) = self.record(container).and_then(|record| record.made())
            && self.homes.get(variable).is_some_and(|home| home.place.value() == result)
            && self.altered.last() != Some(&variable)
        {
            self.altered.push(variable);
        }
    }

    pub fn has_alterations(&self) -> bool {
        !self.altered.is_empty()
    }

    /// The next variable that counts as assigned, because what a line made for it has been changed.
    pub fn next_altered(&mut self) -> Option<VariableId> {
        self.altered.pop()
    }
}
