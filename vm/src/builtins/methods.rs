//! Which methods lists, maps, strings and ranges have, and those of maps.

use super::check_count;
use crate::Vm;
use crate::error::Fallible;
use crate::memory::{Container, Reshape, Value, View};

const LIST: u8 = 1;
const MAP: u8 = 2;
const STRING: u8 = 4;
const RANGE: u8 = 8;

macro_rules! methods {
    ($($variant:ident $name:literal $least:literal $most:literal $receivers:expr;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Method { $($variant),* }

        impl Method {
            const ALL: &[Self] = &[$(Self::$variant),*];

            pub fn from_name(name: &str) -> Option<Self> {
                match name { $($name => Some(Self::$variant),)* _ => None }
            }

            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name),* }
            }

            fn arity(self) -> (usize, usize) {
                match self { $(Self::$variant => ($least, $most)),* }
            }

            fn receivers(self) -> u8 {
                match self { $(Self::$variant => $receivers),* }
            }
        }
    };
}

// The name, the fewest and the most arguments, and what has the method.
methods! {
    Push "push" 1 1 LIST;
    Pop "pop" 0 0 LIST;
    Insert "insert" 2 2 LIST;
    RemoveAt "remove_at" 1 1 LIST;
    Contains "contains" 1 1 LIST | STRING | RANGE;
    IndexOf "index_of" 1 1 LIST;
    Slice "slice" 1 2 LIST | STRING;
    Sort "sort" 0 1 LIST;
    Reverse "reverse" 0 0 LIST;
    Map "map" 1 1 LIST | RANGE;
    Filter "filter" 1 1 LIST | RANGE;
    Join "join" 0 1 LIST | RANGE;
    Get "get" 1 2 MAP;
    Has "has" 1 1 MAP;
    Remove "remove" 1 1 MAP;
    Keys "keys" 0 0 MAP;
    Values "values" 0 0 MAP;
    Split "split" 0 1 STRING;
    Trim "trim" 0 0 STRING;
    Upper "upper" 0 0 STRING;
    Lower "lower" 0 0 STRING;
    StartsWith "starts_with" 1 1 STRING;
    EndsWith "ends_with" 1 1 STRING;
    Replace "replace" 2 2 STRING;
}

impl Method {
    #[inline]
    pub fn applies_to(self, receiver: Value) -> bool {
        let kind = match receiver.view() {
            View::List(_) => LIST,
            View::Map(_) => MAP,
            View::String(_) => STRING,
            View::Range(_) => RANGE,
            _ => 0,
        };
        self.receivers() & kind != 0
    }

    pub fn names_for(receiver: Value) -> impl Iterator<Item = &'static str> {
        Self::ALL.iter().filter(move |method| method.applies_to(receiver)).map(|method| method.name())
    }
}

impl Vm {
    /// The method must apply to the receiver. [`Vm::invoke`] takes any receiver and name.
    #[inline(never)]
    pub(crate) fn call_method(&mut self, method: Method, receiver: Value, arguments: &[Value]) -> Fallible<Value> {
        check_count(method.name(), method.arity(), arguments.len())?;
        match (method, receiver.view()) {
            (Method::Contains, _) => self.contains(receiver, arguments[0]).map(Value::bool),
            (Method::Map | Method::Filter, _) => self.map_or_filter(method, receiver, arguments[0]),
            (Method::Join, _) => {
                let separator = arguments.first().map_or(Ok(""), |&text| self.string_argument("join", text))?;
                let items = self.items(receiver)?;
                self.join(&items, separator)
            }
            (_, View::List(list)) => self.list_method(method, list, arguments),
            (_, View::Map(map)) => self.map_method(method, map, arguments),
            (_, View::String(string)) => self.string_method(method, string, arguments),
            _ => unreachable!("`{}` does not apply to its receiver", method.name()),
        }
    }

    fn map_method(&mut self, method: Method, map: Container, arguments: &[Value]) -> Fallible<Value> {
        match method {
            Method::Get => Ok(self.entry(map, arguments[0])?.or(arguments.get(1).copied()).unwrap_or_default()),
            Method::Has => self.has_key(map, arguments[0]).map(Value::bool),
            Method::Remove
                if self.is_free(map)
                    && let Some(value) = map.remove_entry(arguments[0]) =>
            {
                Ok(value)
            }
            Method::Remove => {
                let place = self.index_place(map, arguments[0])?;
                self.take_out(place, Reshape::RemoveKey { position: place.index })
            }
            Method::Keys => self.items(map.value()).and_then(|keys| self.new_list(keys)),
            Method::Values => {
                let values = self.read_all(map).to_vec();
                self.new_list(values)
            }
            _ => unreachable!("a map has no `{}`", method.name()),
        }
    }
}
