//! The names of types, for `type` and for messages.

use crate::Vm;
use crate::memory::{Value, View};

impl Vm {
    /// What `type(value)` gives. For an object, that is the name of its class.
    pub(crate) fn type_name(&self, value: Value) -> &str {
        match value.view() {
            View::Nil => "nil",
            View::Bool(_) => "boolean",
            View::Number(_) => "number",
            View::String(_) => "string",
            View::Range(_) => "range",
            View::List(_) => "list",
            View::Map(_) => "map",
            View::Instance(instance) => self.program().name(instance.class().declaration.name),
            View::Box(_) => "variable",
            View::Closure(_) | View::BoundMethod(_) | View::Builtin(_) | View::HostFunction(_) => "function",
            View::Class(_) => "class",
            View::Definition(_) => "constraint definition",
            View::Handle(_) => self.handle_type(value),
            View::Error(_) => "error",
        }
    }

    /// The type as it stands in a sentence: "nil", "a list", "an `Item`".
    pub(crate) fn a_type(&self, value: Value) -> String {
        let name = self.type_name(value);
        let article = if name.starts_with(|first| "aeioAEIO".contains(first)) { "an" } else { "a" };
        match value.view() {
            View::Nil => name.to_owned(),
            View::Instance(_) => format!("{article} `{name}`"),
            _ => format!("{article} {name}"),
        }
    }
}
