//! A map's keys: finding them, and keeping them in order.
//!
//! Slots are numbered without gaps, so removing one shifts all those after it. To keep that from making a run of
//! removals quadratic, the methods here that go by key leave a hole instead. Whatever goes by slot closes the holes
//! first, so no slot number ever counts one.

use std::hash::{BuildHasher, Hash, Hasher};

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::object::Kind;
use super::{Container, Heap, Value};

/// A map's key. Strings are the same key if their text is, and anything else if its bits are.
#[derive(Clone, Copy, Debug)]
#[repr(transparent)]
pub(crate) struct Key(Value);

impl Key {
    #[inline(always)]
    pub fn new(value: Value) -> Self {
        Self(if value.raw() == 0.0 { Value::count(0) } else { value })
    }

    pub fn value(self) -> Value {
        self.0
    }
}

impl PartialEq for Key {
    #[inline(always)]
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0 || self.0.as_str().is_some_and(|text| other.0.as_str() == Some(text))
    }
}

impl Eq for Key {}

impl Hash for Key {
    #[inline(always)]
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(match self.0.as_object() {
            // A string has no use for an age, and keeps its hash there.
            Some(string) if string.kind() == Kind::String => {
                let kept = &string.header().age;
                if kept.get() == 0 {
                    kept.set(hash_text(string.text().text));
                }
                kept.get()
            }
            _ => folded(self.0.bits()),
        });
    }
}

#[inline(never)]
fn hash_text(text: &str) -> u64 {
    FxBuildHasher.hash_one(text)
}

/// A key as a map's table has it. A short string is there in full, so finding it follows no pointer.
#[derive(Clone, Copy)]
#[repr(C, packed(4))]
struct Print {
    /// The bytes of a short string, and otherwise the key itself.
    word: Word,
    /// The length of a short string, or one of the two constants.
    length: u32,
}

#[derive(Clone, Copy)]
union Word {
    bits: u64,
    key: Key,
}

impl Print {
    const LONG_STRING: u32 = u32::MAX;
    const NO_STRING: u32 = u32::MAX - 1;

    #[inline(always)]
    fn of(value: Value) -> Self {
        let Some(string) = value.as_object().filter(|object| object.kind() == Kind::String) else {
            return Self { word: Word { bits: Key::new(value).0.bits() }, length: Self::NO_STRING };
        };
        match string.only_word() {
            Some(bits) => Self { word: Word { bits }, length: string.text().text.len() as u32 },
            None => Self { word: Word { key: Key(value) }, length: Self::LONG_STRING },
        }
    }

    #[inline(always)]
    fn bits(self) -> u64 {
        // SAFETY: both forms fill the word.
        unsafe { self.word.bits }
    }

    #[inline(always)]
    fn long_string(self) -> Option<Key> {
        if self.length != Self::LONG_STRING {
            return None;
        }
        // SAFETY: `of` gives this length only to a key.
        Some(unsafe { self.word.key })
    }
}

impl PartialEq for Print {
    #[inline(always)]
    fn eq(&self, other: &Self) -> bool {
        let has_same_text = || self.long_string().zip(other.long_string()).is_some_and(|(own, its)| own == its);
        self.length == other.length && (self.bits() == other.bits() || has_same_text())
    }
}

impl Eq for Print {}

impl Hash for Print {
    #[inline(always)]
    fn hash<H: Hasher>(&self, state: &mut H) {
        match self.long_string() {
            Some(key) => key.hash(state),
            None => state.write_u64(folded(self.bits())),
        }
    }
}

/// Small whole numbers differ only in their high bits, which a multiplying hash hardly spreads.
#[inline(always)]
fn folded(bits: u64) -> u64 {
    bits ^ bits >> 32
}
/// The values come first, where a list has its items.
#[derive(Default)]
#[repr(C)]
pub(super) struct MapBody {
    values: Vec<Value>,
    /// One for each value, or [`Value::HOLE`].
    pub keys: Vec<Value>,
    /// Never walked in an order that matters.
    slots: FxHashMap<Print, u32>,
    /// What was last looked up, as an entry is so often read and then written. Never a long string, which may be freed.
    recent: Option<(Print, u32)>,
}

impl MapBody {
    #[inline(always)]
    fn find(&mut self, key: Value) -> Option<usize> {
        let print = Print::of(key);
        if print.long_string().is_none() {
            if let Some((_, slot)) = self.recent.filter(|(recent, _)| *recent == print) {
                return Some(slot as usize);
            }
            self.recent = self.slots.get(&print).map(|&slot| (print, slot));
            return self.recent.map(|(_, slot)| slot as usize);
        }
        self.slots.get(&print).map(|&slot| slot as usize)
    }

    #[inline(always)]
    pub fn close_holes(&mut self) {
        if self.slots.len() != self.keys.len() {
            self.compact();
        }
    }

    #[cold]
    fn compact(&mut self) {
        self.recent = None;
        let mut moved_to = Vec::with_capacity(self.keys.len());
        let mut next = 0;
        for slot in 0..self.keys.len() {
            moved_to.push(next as u32);
            if self.keys[slot] != Value::HOLE {
                (self.keys[next], self.values[next]) = (self.keys[slot], self.values[slot]);
                next += 1;
            }
        }
        self.keys.truncate(next);
        self.values.truncate(next);
        self.slots.shrink_to(2 * next);
        self.slots.values_mut().for_each(|slot| *slot = moved_to[*slot as usize]);
    }

    #[inline]
    pub fn insert(&mut self, position: u32, key: Value, value: Value) {
        self.recent = None;
        if (position as usize) < self.keys.len() {
            self.slots.values_mut().for_each(|slot| *slot += u32::from(*slot >= position));
        }
        self.slots.insert(Print::of(key), position);
        self.keys.insert(position as usize, Key::new(key).0);
        self.values.insert(position as usize, value);
    }

    /// Gives the key and the value.
    pub fn remove(&mut self, position: u32) -> (Value, Value) {
        let key = self.keys.remove(position as usize);
        self.slots.remove(&Print::of(key));
        self.recent = None;
        // Renumbering passes over the whole table, however little is left in it.
        if self.slots.capacity() > 4 * self.slots.len() + 64 {
            self.slots.shrink_to_fit();
        }
        if (position as usize) < self.keys.len() {
            self.slots.values_mut().for_each(|slot| *slot -= u32::from(*slot > position));
        }
        (key, self.values.remove(position as usize))
    }
}

impl Container {
    #[inline(always)]
    pub(super) fn map_body<'a>(self) -> &'a mut MapBody {
        assert!(self.0.kind() == Kind::Map);
        // SAFETY: it is a map, and no caller keeps the borrow.
        unsafe { &mut *self.0.body() }
    }

    /// The keys of a map, in the order of its slots.
    pub fn keys(self) -> Vec<Value> {
        self.map_body().close_holes();
        self.map_body().keys.clone()
    }

    /// The key of a map's slot.
    pub fn key(self, index: u32) -> Value {
        self.map_body().close_holes();
        self.map_body().keys[index as usize]
    }

    /// The slot of a map's key.
    #[inline]
    pub fn position(self, key: Value) -> Option<u32> {
        self.map_body().close_holes();
        self.map_body().slots.get(&Print::of(key)).copied()
    }

    #[inline]
    pub(super) fn entry_count(self) -> usize {
        self.map_body().slots.len()
    }

    /// The value under a key of a map.
    #[inline]
    pub fn entry(self, key: Value) -> Option<Value> {
        let body = self.map_body();
        body.find(key).map(|slot| body.values[slot])
    }

    /// Replaces the value under a key of a map. Returns false if it has no such key.
    #[inline]
    pub fn set_entry(self, key: Value, value: Value) -> bool {
        let body = self.map_body();
        body.find(key).map(|slot| body.values[slot] = value).is_some()
    }

    /// Removes a key from a map that has no hook, and gives its value.
    pub fn remove_entry(self, key: Value) -> Option<Value> {
        assert!(self.hook() == 0);
        let body = self.map_body();
        let slot = body.slots.remove(&Print::of(key))? as usize;
        let value = std::mem::take(&mut body.values[slot]);
        (body.keys[slot], body.recent) = (Value::HOLE, None);
        if body.keys.len() > 2 * body.slots.len() + 8 {
            body.compact();
        }
        Some(value)
    }
}

impl Heap {
    /// Adds a key that it lacks to a map that has no hook.
    pub fn add_entry(&mut self, map: Container, key: Value, value: Value) {
        assert!(map.hook() == 0);
        let (before, body) = (map.0.outside_bytes(), map.map_body());
        body.insert(body.keys.len() as u32, key, value);
        self.charge(map.0.outside_bytes() - before);
    }
}
