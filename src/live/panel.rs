//! The panel of variables: its rows, their sliders, and which of them have changed.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};

use holdfast_vm::{Data, Part, PlaceId, ValueRef, Vm};

use super::protocol::{Row, RowKind};

/// Of one list, map or object, and of the whole panel.
const MOST_PARTS: usize = 200;
const MOST_ROWS: usize = 2000;
/// Where the panel is all that there is to see, small containers start open.
const MOST_PARTS_TO_START_OPEN: usize = 12;
/// A change in a closed container is looked for among this many of its values.
const MOST_COMPARED: usize = 2000;
/// A longer string is shown cut short, and cannot be edited.
const LONGEST_STRING: usize = 2000;

#[derive(Default)]
pub struct Panel {
    /// The containers that the user has opened or closed.
    open: HashMap<String, bool>,
    /// A digest of each row's value, as it was last shown and as it was before the latest action.
    shown: HashMap<String, u64>,
    before: HashMap<String, u64>,
    pub bounds: HashMap<String, [f64; 2]>,
}

impl Panel {
    pub fn set_open(&mut self, path: String, is_open: bool) {
        if self.open.len() < MOST_ROWS || self.open.contains_key(&path) {
            self.open.insert(path, is_open);
        }
    }

    /// Opens all that leads to a path.
    pub fn reveal(&mut self, path: &str) {
        path.match_indices(['.', '[']).for_each(|(at, _)| self.set_open(path[..at].into(), true));
    }

    /// From now on, a row is marked if it differs from what it is now.
    pub fn begin_action(&mut self) {
        self.before.clone_from(&self.shown);
    }

    pub fn rows(&mut self, vm: &Vm) -> Vec<Row> {
        let variables = vm.variables().into_iter().rev();
        let top = variables.filter_map(|it| Some((it.name.clone(), it.name.clone(), 0, Ok(vm.view(&it.name).ok()?))));
        // In place of a part, an entry may have the number of parts that are left out.
        let mut waiting: Vec<(String, String, usize, Result<Part, usize>)> = top.collect();
        let (mut rows, is_calculator) = (Vec::new(), vm.shown().next().is_none());
        self.shown.clear();
        while let Some((path, name, depth, part)) = waiting.pop() {
            let part = match part {
                Ok(part) if rows.len() < MOST_ROWS => part,
                Ok(_) => {
                    rows.push(more(path, 0, waiting.drain(..).len() + 1));
                    break;
                }
                Err(count) => {
                    rows.push(more(path, depth, count));
                    continue;
                }
            };
            let (value, digest) = (part.value(), digest(part.value()));
            let (kind, text) = summary(value);
            let starts_open = is_calculator && depth == 0 && value.parts().len() <= MOST_PARTS_TO_START_OPEN;
            let is_open = kind == RowKind::Container && self.open.get(&path).copied().unwrap_or(starts_open);
            if is_open {
                let left_out = value.parts().len().saturating_sub(MOST_PARTS);
                waiting.extend((left_out > 0).then(|| (format!("{path}…"), String::new(), depth + 1, Err(left_out))));
                waiting.extend(value.parts().take(MOST_PARTS).rev().map(|part| {
                    let step = part.step();
                    (format!("{path}{step}"), step.trim_start_matches('.').into(), depth + 1, Ok(part))
                }));
            }
            let is_editable = part.is_var() && !matches!(kind, RowKind::Container | RowKind::Other);
            let is_changed = self.before.get(&path).is_some_and(|&before| before != digest);
            let bounds = self.bounds.get(&path).copied().filter(|_| kind == RowKind::Number);
            self.shown.insert(path.clone(), digest);
            rows.push(Row { path, name, depth, kind, value: text, is_editable, is_open, is_changed, bounds });
        }
        rows
    }
}

fn more(path: String, depth: usize, count: usize) -> Row {
    let (name, value, kind) = (format!("and {count} more"), String::new(), RowKind::More);
    Row { path, name, depth, kind, value, is_editable: false, is_open: false, is_changed: false, bounds: None }
}

fn summary(value: ValueRef) -> (RowKind, String) {
    let counted = |one, many| match value.parts().len() {
        1 => format!("1 {one}"),
        count => format!("{count} {many}"),
    };
    match value.type_name() {
        _ if value.classes().next().is_some() => {
            let coordinate = |name| Some((value.field(name)?.value().as_number()? * 100.0).round() / 100.0 + 0.0);
            let position = coordinate("x").zip(coordinate("y")).map(|(x, y)| format!(" ({x}, {y})"));
            (RowKind::Container, format!("{}{}", value.type_name(), position.unwrap_or_default()))
        }
        "list" => (RowKind::Container, counted("item", "items")),
        "map" => (RowKind::Container, counted("entry", "entries")),
        "number" => (RowKind::Number, value.describe()),
        "boolean" => (RowKind::Boolean, value.describe()),
        "nil" => (RowKind::Nil, value.describe()),
        _ => match value.as_str().filter(|text| text.len() <= LONGEST_STRING && !text.contains(['\n', '\r'])) {
            Some(text) => (RowKind::String, text.into()),
            None => (RowKind::Other, value.describe()),
        },
    }
}

/// Single precision leaves out the rounding that a solve can add to a number which it has not moved.
fn digest(value: ValueRef) -> u64 {
    let (mut hasher, mut waiting, mut room) = (DefaultHasher::new(), vec![value], MOST_COMPARED);
    if let Some(number) = value.as_number() {
        format!("{:.11e}", number + 0.0).hash(&mut hasher);
    }
    while let Some(value) = waiting.pop() {
        let number = value.as_number().map(|number| (number as f32 + 0.0).to_bits());
        let text = value.as_str().map(|text| &text[..text.floor_char_boundary(LONGEST_STRING)]);
        (number, value.as_bool(), text, value.parts().len()).hash(&mut hasher);
        waiting.extend(value.parts().take(room).map(Part::value));
        room = room.saturating_sub(value.parts().len());
    }
    hasher.finish()
}

/// The place of the row that has this path.
pub fn find(vm: &mut Vm, path: &str) -> Option<PlaceId> {
    vm.hold_parts(|vm| follow(vm, path).into_iter().collect()).pop()
}

fn follow<'a>(vm: &'a Vm, path: &str) -> Option<Part<'a>> {
    let (name, mut rest) = path.split_at(path.find(['.', '[']).unwrap_or(path.len()));
    let mut part = vm.view(name).ok()?;
    while !rest.is_empty() {
        (part, rest) = part.value().parts().take(MOST_PARTS).find_map(|next| {
            let after = rest.strip_prefix(&next.step())?;
            (after.is_empty() || after.starts_with(['.', '['])).then_some((next, after))
        })?;
    }
    Some(part)
}

/// What the user means by typing `text` over `old`.
pub fn typed_value(text: &str, old: &Data) -> Result<Data, String> {
    let word = text.trim();
    let number = word.replace('_', "").replace('−', "-").parse().ok().filter(|number: &f64| number.is_finite());
    let quoted = word.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    Ok(match (old, word) {
        (Data::String(_), _) => text.into(),
        _ if let Some(number) = number => Data::Number(number),
        _ if let Some(quoted) = quoted => quoted.into(),
        (_, "true" | "false") => Data::Bool(word == "true"),
        (_, "nil") => Data::Nil,
        (Data::Nil, _) if !word.is_empty() => text.into(),
        (_, "") => return Err("type a value, such as 12.5".into()),
        _ => return Err(format!("`{word}` is not a number; write one like 1234.5, or put text in quotes")),
    })
}
