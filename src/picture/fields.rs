//! Reads the fields of a script's objects, with an error for any that cannot be drawn.

use holdfast_vm::{Error, ErrorKind, ValueRef};

use super::look::{Colour, Look};
use super::space::Spot;

/// Sums and differences of larger numbers could overflow.
const LARGEST: f64 = 1e150;

pub type Fallible<T> = Result<T, Box<Error>>;

#[derive(Clone, Copy)]
pub struct Fields<'a>(pub ValueRef<'a>);

impl<'a> Fields<'a> {
    /// The nearest class of the standard library that it is of.
    pub fn standard_class(self) -> Option<&'a str> {
        self.0.classes().find(|(_, source)| source.is_standard()).map(|(name, _)| name)
    }

    /// Whether it goes in a plot.
    pub fn is_series(self) -> bool {
        matches!(self.standard_class(), Some("Curve" | "Scatter" | "Bars" | "Span" | "Response" | "Trace"))
    }

    pub fn is_visible(self) -> bool {
        self.get("visible").and_then(ValueRef::as_bool) != Some(false)
    }

    pub fn fault(self, reason: String) -> Box<Error> {
        Error::new(ErrorKind::Type, format!("cannot draw this {}: {reason}", self.0.type_name()))
    }

    pub fn formula_text(self, name: &str) -> Option<&'a str> {
        self.get(name)?.formula_text()
    }

    pub fn look(self) -> Fallible<Look> {
        let colour = |name| {
            self.optional(name, "a colour such as \"teal\" or \"#ffd43b\"", |it| it.as_str().and_then(Colour::parse))
        };
        let (colour, fill) = (colour("colour")?, colour("fill")?);
        Ok(Look { colour, fill, thickness: self.size("thickness")?, dashed: self.flag("dashed")? })
    }

    /// A field's value, unless it is nil or the class has no such field.
    pub fn get(self, name: &str) -> Option<ValueRef<'a>> {
        self.0.field(name).map(|part| part.value()).filter(|value| !value.is_nil())
    }

    pub fn required<T>(self, name: &str, wanted: &str, read: impl FnOnce(ValueRef<'a>) -> Option<T>) -> Fallible<T> {
        self.get(name).and_then(read).ok_or_else(|| {
            let found = self.get(name).map_or("nil".into(), ValueRef::describe);
            self.fault(format!("its `{name}` must be {wanted}, not {found}"))
        })
    }

    pub fn optional<T>(self, name: &str, wanted: &str, read: fn(ValueRef<'a>) -> Option<T>) -> Fallible<Option<T>> {
        self.get(name).map(|_| self.required(name, wanted, read)).transpose()
    }

    pub fn number(self, name: &str) -> Fallible<f64> {
        self.required(name, "a number of ordinary size", as_coordinate)
    }

    pub fn point(self, name: &str) -> Fallible<Spot> {
        self.required(name, "a point with numbers as `x` and `y`", as_spot)
    }

    pub fn size(self, name: &str) -> Fallible<Option<f64>> {
        self.optional(name, SIZE, as_size)
    }

    pub fn flag(self, name: &str) -> Fallible<Option<bool>> {
        self.optional(name, "true or false", ValueRef::as_bool)
    }

    pub fn text(self, name: &str) -> Option<String> {
        self.get(name).map(|value| value.as_str().map_or_else(|| value.describe(), str::to_owned))
    }
}

pub const SIZE: &str = "a number of pixels from 0 to 10000";

pub fn as_size(value: ValueRef) -> Option<f64> {
    value.as_number().filter(|size| (0.0..=10_000.0).contains(size))
}

fn as_coordinate(value: ValueRef) -> Option<f64> {
    value.as_number().filter(|number| number.abs() <= LARGEST)
}

pub fn as_spot(point: ValueRef) -> Option<Spot> {
    let coordinate = |name| as_coordinate(point.field(name)?.value());
    Some(Spot::new(coordinate("x")?, coordinate("y")?))
}
