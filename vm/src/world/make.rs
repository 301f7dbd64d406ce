//! Makes ranges, strings and lists, within the limits.

use super::World;
use crate::error::{Error, Fallible, error};
use crate::memory::{Container, Place, Range, Value, View};

impl World {
    #[inline]
    pub fn range(&self, start: Value, end: Value, inclusive: bool) -> Fallible<Range> {
        /// From here on, adding 1 may change nothing.
        const TOO_LARGE: f64 = (1u64 << 53) as f64;
        let start = self.whole_number(start, "the start of a range")?;
        let end = self.whole_number(end, "the end of a range")?;
        if start.abs() >= TOO_LARGE || end.abs() >= TOO_LARGE {
            return Err(error!(Limit, "the ends of a range must lie between -2^53 and 2^53"));
        }
        Ok(Range { start, end, inclusive })
    }

    pub fn new_range(&mut self, start: Value, end: Value, inclusive: bool) -> Fallible<Value> {
        let range = self.range(start, end, inclusive)?;
        Ok(self.heap.new_range(range))
    }

    pub fn new_string(&mut self, text: &str) -> Fallible<Value> {
        self.check_string(text.len())?;
        Ok(self.heap.new_string(text))
    }

    pub fn new_list(&mut self, items: Vec<Value>) -> Fallible<Value> {
        self.check_items(items.len())?;
        Ok(self.heap.new_list(items))
    }

    pub fn new_string_list<'a>(&mut self, texts: impl Iterator<Item = &'a str>) -> Fallible<Value> {
        let mut items = Vec::new();
        for text in texts {
            self.poll()?;
            self.check_items(items.len() + 1)?;
            items.push(self.new_string(text)?);
        }
        self.new_list(items)
    }

    /// The items of a list, or the keys of a map, logged.
    pub fn items_of(&mut self, container: Container) -> Vec<Value> {
        if container.value().as_list().is_some() {
            return self.read_all(container).to_vec();
        }
        self.note_read(container, Place::SHAPE);
        container.keys()
    }

    /// The character that starts at a byte of `text`, as a string.
    #[inline]
    pub fn character_at(&mut self, text: &str, start: usize) -> Value {
        if let Some(known) = self.linked.characters.get_mut(text.as_bytes()[start] as usize) {
            if known.is_nil() {
                *known = self.heap.new_string(&text[start..=start]);
            }
            return *known;
        }
        self.heap.new_joined_string(&[&text[start..text.ceil_char_boundary(start + 1)]], 1)
    }

    /// Fails unless `for` can take the value. Whether a handle is a sequence shows at its first item.
    pub fn check_sequence(&self, value: Value) -> Fallible<()> {
        match value.view() {
            View::List(_) | View::Map(_) | View::Range(_) | View::String(_) | View::Handle(_) => Ok(()),
            _ => Err(self.not_a_sequence(value)),
        }
    }

    #[cold]
    pub fn not_a_sequence(&self, value: Value) -> Box<Error> {
        let error = error!(Type, "cannot loop over {}", self.a_type(value));
        if value.is_number() { error.with_help("to count, use a range such as `0..n`") } else { error }
    }
}
