//! Finds what `object.name` and `object[index]` refer to.

use holdfast_compiler::bytecode::Symbol;

use super::{Method, World};
use crate::error::{Error, Fallible, counted, error};
use crate::memory::{Container, Member, Place, Value, View};

const ERROR_FIELDS: [&str; 3] = ["kind", "message", "constraints"];

/// What the left side of an assignment comes to.
#[derive(Clone, Copy)]
pub(crate) enum Destination {
    Place(Place),
    /// A map, and a key that it lacks.
    NewKey(Container, Value),
}

impl Destination {
    pub fn container(self) -> Container {
        match self {
            Self::Place(place) => place.container,
            Self::NewKey(map, _) => map,
        }
    }
}

impl World {
    /// Whether a container may be changed with no word to the constraints.
    #[inline(always)]
    pub fn is_free(&self, container: Container) -> bool {
        container.hook() == 0 && !self.is_older_than_run(container)
    }

    /// `object.name`, of anything but a handle.
    pub fn get_field(&mut self, object: Value, name: Symbol) -> Fallible<Value> {
        match object.view() {
            View::Instance(instance) if let Some(member) = instance.class().member(name) => Ok(match member {
                Member::Field(slot) => self.read(instance.place(slot)),
                Member::Method(code) => self.heap.new_bound_method(code, object),
            }),
            View::Error(error) => match self.program().name(name) {
                "kind" => self.new_string(error.kind.name()),
                "message" => self.new_string(&error.message),
                "constraints" => self.new_string_list(error.constraints.iter().map(String::as_str)),
                _ => Err(self.no_such_member(object, name, "field")),
            },
            _ => Err(self.no_such_member(object, name, "field")),
        }
    }

    /// Where `object.name = ...` stores.
    pub fn field_destination(&self, object: Value, name: Symbol) -> Fallible<Destination> {
        let text = self.program().name(name);
        match object.view() {
            View::Instance(instance) if let Some(member) = instance.class().member(name) => match member {
                Member::Field(slot) if instance.is_var(slot) => Ok(Destination::Place(instance.place(slot))),
                Member::Field(slot) => Err(error!(Type, "cannot assign to `{text}`, which is a `let` field")
                    .with_label(
                        instance.class().declaration.fields[slot as usize].span,
                        "fixed once the object is made",
                    )
                    .with_help("declare it with `var` to let it change")),
                Member::Method(_) => Err(error!(Type, "cannot assign to `{text}`, which is a method")),
            },
            View::Handle(_) => Err(error!(Type, "`{text}` of {} must be assigned on its own", self.a_type(object))),
            View::Error(_) => Err(error!(Type, "an error cannot be changed")),
            _ => Err(self.no_such_member(object, name, "field")),
        }
    }

    /// `noun` is "field" or "method", whichever the script took the name for.
    #[cold]
    pub fn no_such_member(&self, object: Value, name: Symbol, noun: &str) -> Box<Error> {
        let program = self.program();
        let text = program.name(name);
        let error = error!(Type, "{} has no {noun} `{text}`", self.a_type(object));
        let methods: Vec<_> = Method::names_for(object).collect();
        match object.view() {
            View::Instance(instance) => {
                let class = instance.class();
                let fields = class.declaration.fields.iter().map(|field| field.name);
                let methods = program.ancestry(class.id).flat_map(|class| &class.methods).map(|method| method.0);
                let mut known: Vec<_> = fields.chain(methods).map(|name| program.name(name)).collect();
                known.retain(|name| !name.starts_with(|first: char| "+-*/=".contains(first)));
                error.suggesting(text, known.into_iter().collect::<indexmap::IndexSet<_>>())
            }
            View::Error(_) => error.suggesting(text, ERROR_FIELDS),
            View::Class(id) => {
                error.with_help(format!("make an object first, with `{}(...)`", program.name(program.class(id).name)))
            }
            _ if methods.is_empty() => error,
            _ if methods.contains(&text) => error.with_help(format!("it is a method: write `.{text}(...)`")),
            _ if ["len", "length", "size", "count"].contains(&text) => error.with_help("write `len(...)` round it"),
            View::List(_) if ["append", "add"].contains(&text) => error.with_help("did you mean `push`?"),
            View::Map(_) if noun == "field" => error.with_help(format!("an entry of a map is written `[\"{text}\"]`")),
            _ => error.suggesting(text, methods),
        }
    }

    /// `object[index]`
    #[inline(never)]
    pub fn get_index(&mut self, object: Value, index: Value) -> Fallible<Value> {
        match object.view() {
            View::Map(map) => self.entry(map, index)?.ok_or_else(|| self.no_such_key(map, index)),
            View::List(list) => {
                let place = self.index_place(list, index)?;
                Ok(self.read(place))
            }
            View::String(string) => {
                let position = self.position_in(object, index, string.characters as u64)?;
                let start = self.heap.character_offset(string, position as usize);
                Ok(self.character_at(string.text, start))
            }
            View::Range(range) => Ok(Value::number(range.start + self.position_in(object, index, range.len())? as f64)),
            _ => Err(error!(Type, "cannot index {}", self.a_type(object))),
        }
    }

    /// The slot that an index names in a list, or a key in a map. The shape is logged where the answer rests on it.
    pub fn index_place(&mut self, container: Container, index: Value) -> Fallible<Place> {
        let object = container.value();
        if object.as_list().is_none() {
            let slot = self.find_key(container, index)?.ok_or_else(|| self.no_such_key(container, index))?;
            return Ok(container.place(slot));
        }
        if let Some(position) = index.as_index(container.len()) {
            return Ok(container.place(position as u32));
        }
        self.note_read(container, Place::SHAPE);
        Ok(container.place(self.position_in(object, index, container.len() as u64)? as u32))
    }

    /// Where `object[index] = ...` stores.
    pub fn index_destination(&mut self, object: Value, index: Value) -> Fallible<Destination> {
        match object.view() {
            View::List(list) => Ok(Destination::Place(self.index_place(list, index)?)),
            View::Map(map) => Ok(match self.find_key(map, index)? {
                Some(slot) => Destination::Place(map.place(slot)),
                None => Destination::NewKey(map, index),
            }),
            View::String(_) => Err(error!(Type, "a string cannot be changed").with_help("build a new one")),
            _ => Err(error!(Type, "cannot assign to an item of {}", self.a_type(object))),
        }
    }

    /// The value under a key, if the map has it.
    #[inline]
    pub fn entry(&mut self, map: Container, key: Value) -> Fallible<Option<Value>> {
        if self.is_older_than_run(map) {
            return Ok(self.find_key(map, key)?.map(|slot| self.read(map.place(slot))));
        }
        self.check_key(key)?;
        Ok(map.entry(key))
    }

    /// Unlike [`World::entry`], it does not read the value.
    #[inline]
    pub fn has_key(&mut self, map: Container, key: Value) -> Fallible<bool> {
        self.check_key(key)?;
        self.note_read(map, Place::SHAPE);
        Ok(map.entry(key).is_some())
    }

    /// The slot of a key, if the map has it.
    #[inline]
    pub fn find_key(&mut self, map: Container, key: Value) -> Fallible<Option<u32>> {
        self.check_key(key)?;
        self.note_read(map, Place::SHAPE);
        Ok(map.position(key))
    }

    /// Refuses what is equal by content, but would be found by identity.
    #[inline]
    pub fn check_key(&self, key: Value) -> Fallible<()> {
        if matches!(key.view(), View::List(_) | View::Map(_) | View::Range(_)) {
            Err(self.bad_key(key))
        } else {
            Ok(())
        }
    }

    #[cold]
    fn bad_key(&self, key: Value) -> Box<Error> {
        error!(Type, "{} cannot be a key of a map", self.a_type(key)).with_help("make a string of it with `str(...)`")
    }

    #[cold]
    fn no_such_key(&self, map: Container, key: Value) -> Box<Error> {
        const MOST_SEARCHED: usize = 1000;
        let error = error!(Index, "the map has no key {}", self.describe(key))
            .with_help("`.get(key, fallback)` and `.has(key)` allow for a missing key");
        let keys: Vec<_> = map.places().take(MOST_SEARCHED).map(|entry| map.key(entry.index)).collect();
        match key.as_str() {
            Some(text) => error.suggesting(text, keys.iter().filter_map(Value::as_str)),
            None => error,
        }
    }

    /// The position among `length` that an index names, counting from the end if it is negative.
    #[inline]
    fn position_in(&self, object: Value, index: Value, length: u64) -> Fallible<u64> {
        let number = self.whole_number(index, "an index")? as i64;
        let position = if number < 0 { number + length as i64 } else { number } as u64;
        if position < length { Ok(position) } else { Err(self.out_of_range(object, index, length)) }
    }

    #[cold]
    fn out_of_range(&self, object: Value, index: Value, length: u64) -> Box<Error> {
        let size = counted(length, object.as_str().map_or("item", |_| "character"));
        error!(Index, "index {} is out of range for {} of {size}", self.describe(index), self.a_type(object))
    }

    /// `role` says what the value is for, as in "an index".
    #[inline]
    pub fn whole_number(&self, value: Value, role: &str) -> Fallible<f64> {
        let number = value.raw();
        if number as i64 as f64 == number || number.fract() == 0.0 {
            Ok(number)
        } else {
            Err(self.not_whole(value, role))
        }
    }

    #[cold]
    fn not_whole(&self, value: Value, role: &str) -> Box<Error> {
        match value.as_number() {
            // Every digit is shown, since the number may be a hair from a whole one.
            Some(number) => error!(Type, "{role} must be a whole number, but this is {number:?}")
                .with_help("`floor(...)` or `round(...)` makes one"),
            None => error!(Type, "{role} must be a whole number, but this is {}", self.a_type(value)),
        }
    }
}
