//! The methods of strings.

use super::Method;
use crate::Vm;
use crate::error::Fallible;
use crate::memory::{Text, Value};

impl Vm {
    pub(super) fn string_method(&mut self, method: Method, string: Text, arguments: &[Value]) -> Fallible<Value> {
        let text = string.text;
        let argument = |vm: &Self, index: usize| vm.string_argument(method.name(), arguments[index]);
        match method {
            Method::Trim => self.new_string(text.trim()),
            Method::Upper => self.new_string(&text.to_uppercase()),
            Method::Lower => self.new_string(&text.to_lowercase()),
            Method::StartsWith => Ok(Value::bool(text.starts_with(argument(self, 0)?))),
            Method::EndsWith => Ok(Value::bool(text.ends_with(argument(self, 0)?))),
            Method::Slice => {
                let range = self.slice_range(arguments, string.characters)?;
                let [start, end] = [range.start, range.end].map(|end| self.heap.character_offset(string, end));
                self.new_string(&text[start..end])
            }
            Method::Split if arguments.is_empty() => self.new_string_list(text.split_whitespace()),
            Method::Split => match argument(self, 0)? {
                "" => self.new_string_list(text.split_inclusive(|_| true)),
                separator => self.new_string_list(text.split(separator)),
            },
            Method::Replace => {
                let (old, new) = (argument(self, 0)?, argument(self, 1)?);
                if new.len() > old.len() {
                    self.check_string(text.len() + text.matches(old).count() * (new.len() - old.len()))?;
                }
                self.new_string(&text.replace(old, new))
            }
            _ => unreachable!("a string has no `{}`", method.name()),
        }
    }
}
