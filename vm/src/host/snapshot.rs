//! What the top-level variables lead to at one moment, so that a host can learn what a step changed.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Data;
use crate::machine::Vm;
use crate::memory::{Container, ContainerKind, Value, View};

/// Paths grow with their depth, so a long linked list is only followed this far.
const MAX_DEPTH: usize = 64;

/// The value of every place that a path from a top-level variable reaches. A place with several paths has the first.
#[derive(Clone, Debug, Default)]
pub struct Snapshot {
    /// Each before what it contains.
    entries: Vec<Entry>,
}

#[derive(Clone, Debug)]
struct Entry {
    path: String,
    depth: usize,
    /// For a list, map or object, its type and size.
    value: Data,
    text: String,
}

/// A place that has another value than it had.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Change {
    /// Such as `total`, `loan.rate` or `xs[2]`.
    pub path: String,
    /// The old value as a script prints it, cut short if it is long. A new place has none.
    pub before: Option<String>,
    /// The new value, likewise.
    pub after: String,
}

impl Snapshot {
    /// The path of each place that it holds.
    pub fn paths(&self) -> impl Iterator<Item = &str> {
        self.entries.iter().map(|entry| entry.path.as_str())
    }

    /// The places that are new or changed in `later`, oldest variable first. A list, map or object that is new or has
    /// changed its size stands for all that it contains.
    pub fn changes(&self, later: &Self) -> Vec<Change> {
        let earlier: FxHashMap<_, _> = self.entries.iter().map(|entry| (&entry.path, entry)).collect();
        let mut changes = Vec::new();
        let mut covered_below = usize::MAX;
        for entry in &later.entries {
            if entry.depth > covered_below {
                continue;
            }
            covered_below = usize::MAX;
            let before = earlier.get(&entry.path);
            if before.is_none_or(|before| before.value != entry.value) {
                let before = before.map(|before| before.text.clone());
                changes.push(Change { path: entry.path.clone(), before, after: entry.text.clone() });
                covered_below = entry.depth;
            }
        }
        changes
    }
}

struct Walk<'a> {
    vm: &'a Vm,
    entries: Vec<Entry>,
    seen: FxHashSet<Container>,
    /// How many more items and fields it may note.
    room: usize,
}

impl Walk<'_> {
    fn visit(&mut self, path: String, value: Value, depth: usize) {
        let text = self.vm.world.describe(value);
        let (summary, container) = match value.view() {
            View::Number(number) if !number.is_nan() => (Data::Number(number), None),
            View::String(string) => (string.text.into(), None),
            View::List(container) | View::Map(container) | View::Instance(container) => {
                (Data::Opaque(format!("{} of {}", self.vm.world.type_name(value), container.len())), Some(container))
            }
            _ => (Data::Opaque(text.clone()), None),
        };
        self.entries.push(Entry { path: path.clone(), depth, value: summary, text });
        let Some(container) = container.filter(|&container| depth < MAX_DEPTH && self.seen.insert(container)) else {
            return;
        };
        for (slot, item) in container.values().enumerate() {
            let Some(room) = self.room.checked_sub(1) else { return };
            self.room = room;
            let path = match container.kind() {
                ContainerKind::Instance => {
                    format!("{path}.{}", self.vm.program().name(container.class().declaration.fields[slot].name))
                }
                ContainerKind::Map => match container.key(slot as u32) {
                    key if let Some(text) = key.as_str() => format!("{path}[{text:?}]"),
                    key => format!("{path}[{}]", self.vm.world.describe(key)),
                },
                ContainerKind::List | ContainerKind::Box => format!("{path}[{slot}]"),
            };
            self.visit(path, item, depth + 1);
        }
    }
}

impl Vm {
    /// Notes every top-level variable, and up to `most` of the items and fields under each.
    pub fn snapshot(&self, most: usize) -> Snapshot {
        let mut walk = Walk { vm: self, entries: Vec::new(), seen: FxHashSet::default(), room: 0 };
        for variable in self.variables() {
            if let Ok(global) = self.global_box(&variable.name) {
                walk.room = most;
                walk.visit(variable.name, global.place(0).get(), 0);
            }
        }
        Snapshot { entries: walk.entries }
    }
}
