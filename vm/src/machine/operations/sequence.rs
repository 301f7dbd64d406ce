//! Makes maps, and walks over sequences.

use crate::error::Fallible;
use crate::machine::Vm;
use crate::memory::{Value, View};

impl Vm {
    /// Of two entries with the same key, the later gives the value.
    pub(crate) fn new_map(&mut self, entries: impl IntoIterator<Item = (Value, Value)>) -> Fallible<Value> {
        let map = self.world.heap.new_map().value();
        entries.into_iter().try_for_each(|(key, value)| self.set_index(map, key, value))?;
        Ok(map)
    }

    /// What a `for` statement walks. Of a map, that is the keys that it has now, so the body may add and remove some.
    #[inline]
    pub(crate) fn begin_loop(&mut self, sequence: Value) -> Fallible<Value> {
        self.world.check_sequence(sequence)?;
        if sequence.as_map().is_some() {
            self.items(sequence).and_then(|keys| self.world.new_list(keys))
        } else {
            Ok(sequence)
        }
    }

    /// The next item of a loop, whose `position` starts as 0.
    #[inline]
    pub(crate) fn next_item(&mut self, sequence: Value, position: &mut usize) -> Fallible<Option<Value>> {
        let at = *position;
        *position += 1;
        Ok(match sequence.view() {
            View::List(list) => (at < self.world.read_len(list)).then(|| self.world.read(list.place(at as u32))),
            View::Map(map) => (at < self.world.read_len(map)).then(|| map.key(at as u32)),
            View::Range(range) => ((at as u64) < range.len()).then(|| Value::number(range.start + at as f64)),
            View::String(string) => (at < string.text.len()).then(|| {
                *position = string.text.ceil_char_boundary(at + 1);
                self.world.character_at(string.text, at)
            }),
            View::Handle(_) => {
                *position = at;
                self.handle_next(sequence, position)?
            }
            _ => return Err(self.world.not_a_sequence(sequence)),
        })
    }

    /// Visits the items of a sequence, as `for` would. An item is rooted only as long as the sequence holds it.
    #[inline]
    pub(crate) fn for_each_item(
        &mut self,
        sequence: Value,
        mut visit: impl FnMut(&mut Self, Value) -> Fallible<()>,
    ) -> Fallible<()> {
        let mut position = 0;
        while let Some(item) = self.next_item(sequence, &mut position)? {
            self.world.poll()?;
            visit(self, item)?;
        }
        Ok(())
    }

    /// Every item of a sequence. They are not rooted.
    pub(crate) fn items(&mut self, sequence: Value) -> Fallible<Vec<Value>> {
        match sequence.view() {
            View::List(container) | View::Map(container) => return Ok(self.world.items_of(container)),
            View::Range(range) => self.world.check_items(range.len().try_into().unwrap_or(usize::MAX))?,
            _ => {}
        }
        let mut items = Vec::new();
        self.without_collection(|vm| {
            vm.for_each_item(sequence, |vm, item| {
                items.push(item);
                vm.world.check_items(items.len())
            })
        })?;
        Ok(items)
    }
}
