//! Makes ranges, strings, lists and maps, and walks over them.

use crate::Vm;
use crate::error::{Error, Fallible, error};
use crate::memory::{Place, Range, Value, View};

impl Vm {
    #[inline]
    pub(crate) fn range(&self, start: Value, end: Value, inclusive: bool) -> Fallible<Range> {
        /// From here on, adding 1 may change nothing.
        const TOO_LARGE: f64 = (1u64 << 53) as f64;
        let start = self.whole_number(start, "the start of a range")?;
        let end = self.whole_number(end, "the end of a range")?;
        if start.abs() >= TOO_LARGE || end.abs() >= TOO_LARGE {
            return Err(error!(Limit, "the ends of a range must lie between -2^53 and 2^53"));
        }
        Ok(Range { start, end, inclusive })
    }

    pub(crate) fn new_range(&mut self, start: Value, end: Value, inclusive: bool) -> Fallible<Value> {
        let range = self.range(start, end, inclusive)?;
        Ok(self.heap.new_range(range))
    }

    pub(crate) fn new_string(&mut self, text: &str) -> Fallible<Value> {
        self.check_string(text.len())?;
        Ok(self.heap.new_string(text))
    }

    pub(crate) fn new_list(&mut self, items: Vec<Value>) -> Fallible<Value> {
        self.check_items(items.len())?;
        Ok(self.heap.new_list(items))
    }

    pub(crate) fn new_string_list<'a>(&mut self, texts: impl Iterator<Item = &'a str>) -> Fallible<Value> {
        let mut items = Vec::new();
        for text in texts {
            self.poll()?;
            self.check_items(items.len() + 1)?;
            items.push(self.new_string(text)?);
        }
        self.new_list(items)
    }

    /// Of two entries with the same key, the later gives the value.
    pub(crate) fn new_map(&mut self, entries: impl IntoIterator<Item = (Value, Value)>) -> Fallible<Value> {
        let map = self.heap.new_map().value();
        entries.into_iter().try_for_each(|(key, value)| self.set_index(map, key, value))?;
        Ok(map)
    }

    /// The character that starts at a byte of `text`, as a string.
    #[inline]
    pub(super) fn character_at(&mut self, text: &str, start: usize) -> Value {
        if let Some(known) = self.linked.characters.get_mut(text.as_bytes()[start] as usize) {
            if known.is_nil() {
                *known = self.heap.new_string(&text[start..=start]);
            }
            return *known;
        }
        self.heap.new_joined_string(&[&text[start..text.ceil_char_boundary(start + 1)]], 1)
    }

    /// Fails unless `for` can take the value. Whether a handle is a sequence shows at its first item.
    pub(crate) fn check_sequence(&self, value: Value) -> Fallible<()> {
        match value.view() {
            View::List(_) | View::Map(_) | View::Range(_) | View::String(_) | View::Handle(_) => Ok(()),
            _ => Err(self.not_a_sequence(value)),
        }
    }

    /// What a `for` statement walks. Of a map, that is the keys that it has now, so the body may add and remove some.
    #[inline]
    pub(crate) fn begin_loop(&mut self, sequence: Value) -> Fallible<Value> {
        self.check_sequence(sequence)?;
        if sequence.as_map().is_some() {
            self.items(sequence).and_then(|keys| self.new_list(keys))
        } else {
            Ok(sequence)
        }
    }

    #[cold]
    pub(crate) fn not_a_sequence(&self, value: Value) -> Box<Error> {
        let error = error!(Type, "cannot loop over {}", self.a_type(value));
        if value.is_number() { error.with_help("to count, use a range such as `0..n`") } else { error }
    }

    /// The next item of a loop, whose `position` starts as 0.
    #[inline]
    pub(crate) fn next_item(&mut self, sequence: Value, position: &mut usize) -> Fallible<Option<Value>> {
        let at = *position;
        *position += 1;
        Ok(match sequence.view() {
            View::List(list) => (at < self.read_len(list)).then(|| self.read(list.place(at as u32))),
            View::Map(map) => (at < self.read_len(map)).then(|| map.key(at as u32)),
            View::Range(range) => (at < range.len()).then(|| Value::number(range.start + at as f64)),
            View::String(string) => (at < string.text.len()).then(|| {
                *position = string.text.ceil_char_boundary(at + 1);
                self.character_at(string.text, at)
            }),
            View::Handle(_) => {
                *position = at;
                self.handle_next(sequence, position)?
            }
            _ => return Err(self.not_a_sequence(sequence)),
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
            self.poll()?;
            visit(self, item)?;
        }
        Ok(())
    }

    /// Every item of a sequence. They are not rooted.
    pub(crate) fn items(&mut self, sequence: Value) -> Fallible<Vec<Value>> {
        match sequence.view() {
            View::List(list) => return Ok(self.read_all(list).to_vec()),
            View::Map(map) => {
                self.note_read(map, Place::SHAPE);
                return Ok(map.keys().to_vec());
            }
            View::Range(range) => self.check_items(range.len())?,
            _ => {}
        }
        let mut items = Vec::new();
        self.without_collection(|vm| {
            vm.for_each_item(sequence, |vm, item| {
                items.push(item);
                vm.check_items(items.len())
            })
        })?;
        Ok(items)
    }
}
