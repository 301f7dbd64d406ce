//! Calls a method of a list, map, string or range, and has those of maps.

use crate::error::Fallible;
use crate::machine::Vm;
use crate::memory::{Container, Reshape, Value, View};
use crate::world::{Method, check_count};

impl Vm {
    /// The method must apply to the receiver. [`Vm::invoke`] takes any receiver and name.
    #[inline(never)]
    pub(crate) fn call_method(&mut self, method: Method, receiver: Value, arguments: &[Value]) -> Fallible<Value> {
        match (method, receiver.as_map(), arguments) {
            (Method::Get, Some(map), &[key]) => Ok(self.world.entry(map, key)?.unwrap_or_default()),
            (Method::Get, Some(map), &[key, fallback]) => Ok(self.world.entry(map, key)?.unwrap_or(fallback)),
            (Method::Has, Some(map), &[key]) => self.world.has_key(map, key).map(Value::bool),
            _ => self.call_longer_method(method, receiver, arguments),
        }
    }

    /// Kept apart, so that a look-up does not pay for its large frame.
    #[inline(never)]
    fn call_longer_method(&mut self, method: Method, receiver: Value, arguments: &[Value]) -> Fallible<Value> {
        check_count(method.name(), method.arity(), arguments.len())?;
        match (method, receiver.view()) {
            (Method::Contains, _) => self.contains(receiver, arguments[0]).map(Value::bool),
            (Method::Map | Method::Filter, _) => self.map_or_filter(method, receiver, arguments[0]),
            (Method::Join, _) => {
                let separator = arguments.first().map_or(Ok(""), |text| self.world.string_argument("join", text))?;
                let items = self.items(receiver)?;
                self.world.join(&items, separator)
            }
            (_, View::List(list)) => self.list_method(method, list, arguments),
            (_, View::Map(map)) => self.map_method(method, map, arguments),
            (_, View::String(string)) => self.string_method(method, string, arguments),
            _ => unreachable!("`{}` does not apply to its receiver", method.name()),
        }
    }

    fn map_method(&mut self, method: Method, map: Container, arguments: &[Value]) -> Fallible<Value> {
        match method {
            Method::Remove
                if self.world.is_free(map)
                    && let Some(value) = map.remove_entry(arguments[0]) =>
            {
                Ok(value)
            }
            Method::Remove => {
                let place = self.world.index_place(map, arguments[0])?;
                self.take_out(place, Reshape::RemoveKey { position: place.index })
            }
            Method::Keys => self.items(map.value()).and_then(|keys| self.world.new_list(keys)),
            Method::Items => {
                let entries = map.keys().into_iter().zip(self.world.read_all(map).to_vec());
                let pairs = entries.map(|(key, value)| self.world.heap.new_list(vec![key, value])).collect();
                self.world.new_list(pairs)
            }
            Method::Values => {
                let values = self.world.read_all(map).to_vec();
                self.world.new_list(values)
            }
            _ => unreachable!("a map has no `{}`", method.name()),
        }
    }
}
