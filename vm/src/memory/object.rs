//! How each kind of object lies in memory, and how it is made.
//!
//! An object is a [`Header`], then a body, then for some kinds a tail of values or bytes.

use std::cell::Cell;
use std::ptr::NonNull;

use holdfast_compiler::bytecode::{Span, Symbol};

use super::map::MapBody;
use super::{ClassInfo, Code, Container, Heap, ShortText, Text, Value};
use crate::error::Error;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[repr(u8)]
pub(super) enum Kind {
    /// Body [`BoxBody`], and a tail of one value.
    Box,
    /// Body `&ClassInfo`, and a tail of fields and then the extra words.
    Instance,
    /// Body `Vec<Value>`.
    List,
    /// Body [`MapBody`].
    Map,
    /// Body [`StringBody`], and a tail of bytes, filled up with zeros to a whole word.
    String,
    Range,
    /// Body `&Code`, and a tail of captures.
    Closure,
    BoundMethod,
    Handle,
    /// Body `Box<Error>`.
    Error,
    /// An unused cell. Its body is the next unused cell.
    Free,
}

impl Kind {
    pub fn holds_places(self) -> bool {
        self <= Self::Map
    }
}

#[repr(C)]
pub(super) struct Header {
    pub kind: Kind,
    pub marked: Cell<bool>,
    /// How many values stand in the tail.
    pub count: u16,
    pub hook: Cell<u32>,
    pub age: Cell<u64>,
}

#[derive(Clone, Copy)]
pub(super) struct BoxBody {
    pub name: Symbol,
    pub is_var: bool,
}

#[derive(Clone, Copy)]
struct StringBody {
    bytes: u32,
    characters: u32,
}

/// Whole numbers from `start`, as written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Range {
    pub start: f64,
    pub end: f64,
    pub inclusive: bool,
}

impl Range {
    /// The first number that is past the range.
    pub fn limit(self) -> f64 {
        self.end + f64::from(self.inclusive)
    }

    /// It may be more than a `usize` of 32 bits holds.
    pub fn len(self) -> u64 {
        (self.limit() - self.start) as u64
    }

    pub fn contains(self, number: f64) -> bool {
        number.fract() == 0.0 && self.start <= number && number < self.limit()
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Closure<'a> {
    pub code: &'static Code,
    pub captures: &'a [Value],
}

#[derive(Clone, Copy)]
pub(crate) struct BoundMethod {
    pub code: &'static Code,
    pub receiver: Value,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum HandleKind {
    Constraint,
    Watcher,
    Search,
}

/// A script's hold on something that lives outside the heap.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Handle {
    pub kind: HandleKind,
    pub id: u64,
    /// The statement that a constraint's handle prints as.
    pub span: Span,
}

/// Every kind with a tail has a body of one word.
const TAIL_OFFSET: usize = size_of::<Header>() + 8;

/// A live object. Each accessor is called only for the kinds that have that body.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Object(pub NonNull<Header>);

impl Object {
    #[inline(always)]
    pub fn header<'a>(self) -> &'a Header {
        // SAFETY: the object is live.
        unsafe { self.0.as_ref() }
    }

    #[inline(always)]
    pub fn kind(self) -> Kind {
        self.header().kind
    }

    #[inline(always)]
    pub fn body<T>(self) -> *mut T {
        self.0.as_ptr().wrapping_add(1).cast()
    }

    #[inline(always)]
    pub fn tail<T>(self) -> *mut T {
        self.0.as_ptr().wrapping_byte_add(TAIL_OFFSET).cast()
    }

    #[inline(always)]
    pub fn read<T: Copy>(self) -> T {
        // SAFETY: the caller has matched `T` to the kind.
        unsafe { *self.body() }
    }

    #[inline(always)]
    pub fn tail_values<'a>(self) -> &'a [Value] {
        // SAFETY: `count` values were written there when it was made.
        unsafe { std::slice::from_raw_parts(self.tail(), self.header().count as usize) }
    }

    #[inline]
    pub fn text<'a>(self) -> Text<'a> {
        let body: StringBody = self.read();
        // SAFETY: the tail was copied from strings.
        let text = unsafe { str::from_utf8_unchecked(std::slice::from_raw_parts(self.tail(), body.bytes as usize)) };
        Text { text, characters: body.characters as usize }
    }

    /// The bytes of a string, the first lowest, if they fit in one word.
    #[inline(always)]
    pub fn only_word(self) -> Option<u64> {
        match self.read::<StringBody>().bytes {
            0 => Some(0),
            // SAFETY: the tail is filled up to a whole word.
            1..=8 => Some(u64::from_le(unsafe { *self.tail() })),
            _ => None,
        }
    }

    #[inline(always)]
    pub fn closure<'a>(self) -> Closure<'a> {
        Closure { code: self.read(), captures: self.tail_values() }
    }

    pub fn error<'a>(self) -> &'a Error {
        // SAFETY: the caller has checked the kind.
        unsafe { &*self.body::<Box<Error>>() }
    }

    /// About how much memory it owns outside its cell.
    #[inline]
    pub fn outside_bytes(self) -> usize {
        /// A value, a key, and its place in the table.
        const MAP_ENTRY: usize = 40;
        const ERROR: usize = 1024;
        match self.kind() {
            Kind::List => Container(self).vector().capacity() * size_of::<Value>(),
            Kind::Map => Container(self).vector().capacity() * MAP_ENTRY,
            Kind::Error => ERROR + self.error().message.len(),
            _ => 0,
        }
    }

    /// Frees what it owns outside its cell.
    ///
    /// # Safety
    /// The object must never be used again.
    #[inline]
    pub unsafe fn finalize(self) {
        // SAFETY: each body is dropped as the type that it was written as.
        unsafe {
            match self.kind() {
                Kind::List => self.body::<Vec<Value>>().drop_in_place(),
                Kind::Map => self.body::<MapBody>().drop_in_place(),
                Kind::Error => self.body::<Box<Error>>().drop_in_place(),
                _ => {}
            }
        }
    }
}

impl Heap {
    /// An object whose tail, of `tail_bytes`, is still to be written.
    #[inline(always)]
    fn make<T>(&mut self, kind: Kind, body: T, count: usize, tail_bytes: usize) -> Object {
        let object = self.allocate(size_of::<Header>() + size_of::<T>() + tail_bytes);
        let age = Cell::new(if kind.holds_places() { self.tick() } else { 0 });
        // SAFETY: the cell is unused, aligned to a word, and large enough.
        unsafe {
            object.0.write(Header { kind, marked: Cell::new(false), count: count as u16, hook: Cell::new(0), age });
            object.body::<T>().write(body);
        }
        object
    }

    #[inline]
    fn make_plain<T>(&mut self, kind: Kind, body: T) -> Value {
        let object = self.make(kind, body, 0, 0);
        self.charge(object.outside_bytes());
        Value::from_object(object, kind)
    }

    pub fn new_box(&mut self, name: Symbol, is_var: bool, value: Value) -> Container {
        let object = self.make(Kind::Box, BoxBody { name, is_var }, 1, size_of::<Value>());
        // SAFETY: the tail has room for one value.
        unsafe { object.tail::<Value>().write(value) };
        Container(object)
    }

    /// A bare instance: its first fields are `given`, and the others hold their literal defaults or nil.
    #[inline(always)]
    pub fn new_instance(&mut self, class: &'static ClassInfo, given: &[Value]) -> Container {
        let blank = &class.blank;
        let object = self.make(Kind::Instance, class, class.field_count, size_of_val::<[Value]>(blank));
        for (index, &default) in blank.iter().enumerate() {
            // SAFETY: the tail is as long as `blank`. The write is volatile because a loop of two or three passes
            // beats the calls to `memcpy` that it would become.
            unsafe { object.tail::<Value>().add(index).write_volatile(given.get(index).copied().unwrap_or(default)) };
        }
        Container(object)
    }

    pub fn new_list(&mut self, items: Vec<Value>) -> Value {
        self.make_plain(Kind::List, items)
    }

    pub fn new_map(&mut self) -> Container {
        Container(self.make(Kind::Map, MapBody::default(), 0, 0))
    }

    /// For text known to be short. `World::new_string` checks the limits.
    pub fn new_string(&mut self, text: &str) -> Value {
        self.new_joined_string(&[text], text.chars().count())
    }

    pub fn new_joined_string(&mut self, parts: &[&str], characters: usize) -> Value {
        let length: usize = parts.iter().map(|part| part.len()).sum();
        let bytes = u32::try_from(length).expect("strings are limited well below 4 GB");
        let object = self.make(Kind::String, StringBody { bytes, characters: characters as u32 }, 0, length);
        if let Some(last) = length.checked_sub(1) {
            // SAFETY: a cell is a whole number of words.
            unsafe { object.tail::<u64>().add(last / 8).write(0) };
        }
        let mut end = object.tail::<u8>();
        for part in parts {
            // SAFETY: the tail is as long as all the parts together.
            unsafe {
                end.copy_from_nonoverlapping(part.as_ptr(), part.len());
                end = end.add(part.len());
            }
        }
        Value::from_object(object, Kind::String)
    }

    #[inline(always)]
    pub fn new_short_string(&mut self, text: ShortText) -> Value {
        let (bits, bytes, characters) = text.parts();
        let words = if bytes <= 8 { 1 } else { 2 };
        let object = self.make(Kind::String, StringBody { bytes, characters }, 0, 8 * words);
        // SAFETY: the tail has so many words. Where it has one, the second write replaces the first.
        unsafe {
            object.tail::<u64>().add(words - 1).write(((bits >> 64) as u64).to_le());
            object.tail::<u64>().write((bits as u64).to_le());
        }
        Value::from_object(object, Kind::String)
    }

    pub fn new_range(&mut self, range: Range) -> Value {
        self.make_plain(Kind::Range, range)
    }

    pub fn new_closure(&mut self, code: &'static Code, captures: &[Value]) -> Value {
        assert_eq!(captures.len(), code.function.captures.len());
        let object = self.make(Kind::Closure, code, captures.len(), size_of_val(captures));
        // SAFETY: the tail has room for the captures.
        unsafe { object.tail::<Value>().copy_from_nonoverlapping(captures.as_ptr(), captures.len()) };
        Value::from_object(object, Kind::Closure)
    }

    pub fn new_bound_method(&mut self, code: &'static Code, receiver: Value) -> Value {
        self.make_plain(Kind::BoundMethod, BoundMethod { code, receiver })
    }

    pub fn new_handle(&mut self, handle: Handle) -> Value {
        self.make_plain(Kind::Handle, handle)
    }

    pub fn new_error(&mut self, error: Box<Error>) -> Value {
        self.make_plain(Kind::Error, error)
    }
}
