//! The names of types, and the tests that hang on a type alone: truth and order.

use std::cmp::Ordering;

use super::World;
use crate::error::{Error, Fallible, error};
use crate::memory::{HandleKind, Value, View};

impl World {
    /// What `type(value)` gives. For an object, that is the name of its class.
    pub fn type_name(&self, value: Value) -> &str {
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
            View::Closure(_) | View::BoundMethod(_) | View::Builtin(_) | View::Intrinsic(_) | View::HostFunction(_) => {
                "function"
            }
            View::Class(_) => "class",
            View::Definition(_) => "constraint definition",
            View::Handle(handle) => match handle.kind {
                HandleKind::Constraint => "constraint",
                HandleKind::Watcher => "handler",
                HandleKind::Search => "solutions",
            },
            View::Error(_) => "error",
        }
    }

    /// The type as it stands in a sentence: "nil", "a list", "an `Item`".
    pub fn a_type(&self, value: Value) -> String {
        let name = self.type_name(value);
        let article = if name.starts_with(|first| "aeioAEIO".contains(first)) { "an" } else { "a" };
        match value.view() {
            View::Nil => name.to_owned(),
            View::Instance(_) => format!("{article} `{name}`"),
            _ => format!("{article} {name}"),
        }
    }

    /// The value of a condition.
    #[inline]
    pub fn truth(&self, value: Value) -> Fallible<bool> {
        value.as_bool().ok_or_else(|| self.not_a_condition(value))
    }

    #[cold]
    fn not_a_condition(&self, value: Value) -> Box<Error> {
        error!(Type, "a condition must be true or false, but this is {}", self.a_type(value)).with_help(
            match value.view() {
                View::Number(_) => "compare it, as in `x != 0`",
                View::String(_) | View::List(_) | View::Map(_) => "compare it, as in `len(x) > 0`",
                _ => "compare it, as in `x != nil`",
            },
        )
    }

    /// How two numbers or two strings stand. Only a NaN, which a host can supply, stands in no order.
    #[inline]
    pub fn order(&self, a: Value, b: Value) -> Fallible<Option<Ordering>> {
        if a.is_number() && b.is_number() {
            return Ok(a.raw().partial_cmp(&b.raw()));
        }
        match (a.as_str(), b.as_str()) {
            (Some(a), Some(b)) => Ok(Some(a.cmp(b))),
            _ => Err(self.unordered(a, b)),
        }
    }

    #[cold]
    fn unordered(&self, a: Value, b: Value) -> Box<Error> {
        // `a > b` runs as `b < a`, so the message claims no side for either.
        error!(Type, "cannot put {} and {} in order", self.a_type(a), self.a_type(b))
            .with_note("only two numbers or two strings have an order")
    }

    pub fn negate(&self, value: Value) -> Fallible<Value> {
        match value.as_number() {
            Some(number) => Ok(Value::number(-number)),
            None => Err(error!(Type, "cannot negate {}", self.a_type(value))),
        }
    }
}
