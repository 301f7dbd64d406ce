//! The methods of strings.

use crate::error::Fallible;
use crate::machine::Vm;
use crate::memory::{Text, Value};
use crate::world::Method;

impl Vm {
    pub(super) fn string_method(&mut self, method: Method, string: Text, arguments: &[Value]) -> Fallible<Value> {
        let text = string.text;
        let argument = |vm: &Self, index: usize| vm.world.string_argument(method.name(), &arguments[index]);
        match method {
            Method::Trim => self.world.new_string(text.trim()),
            Method::Upper => self.world.new_string(&text.to_uppercase()),
            Method::Lower => self.world.new_string(&text.to_lowercase()),
            Method::StartsWith => Ok(Value::bool(text.starts_with(argument(self, 0)?))),
            Method::EndsWith => Ok(Value::bool(text.ends_with(argument(self, 0)?))),
            Method::Lines => self.world.new_string_list(text.lines()),
            Method::IndexOf => Ok(text
                .find(argument(self, 0)?)
                .map_or(Value::NIL, |start| Value::count(text[..start].chars().count()))),
            Method::Slice => {
                let range = self.world.slice_range(arguments, string.characters)?;
                let [start, end] = [range.start, range.end].map(|end| self.world.heap.character_offset(string, end));
                self.world.new_string(&text[start..end])
            }
            Method::Split if arguments.is_empty() => self.world.new_string_list(text.split_whitespace()),
            Method::Split => match argument(self, 0)? {
                "" => self.world.new_string_list(text.split_inclusive(|_| true)),
                separator => self.world.new_string_list(text.split(separator)),
            },
            Method::Replace => {
                let (old, new) = (argument(self, 0)?, argument(self, 1)?);
                if new.len() > old.len() {
                    self.world.check_string(text.len() + text.matches(old).count() * (new.len() - old.len()))?;
                }
                self.world.new_string(&text.replace(old, new))
            }
            _ => unreachable!("a string has no `{}`", method.name()),
        }
    }
}
