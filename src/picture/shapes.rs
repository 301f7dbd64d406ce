//! Finds the shapes among what a script has shown, and reads their fields.

use std::collections::HashSet;
use std::rc::Rc;

use holdfast_vm::{Error, ErrorKind, ValueRef, Vm};

use super::look::{Colour, Look};
use super::space::{Area, Spot};

/// Sums and differences of larger numbers could overflow.
const LARGEST: f64 = 1e150;

type Fallible<T> = Result<T, Box<Error>>;

pub struct Shape<'a> {
    #[cfg_attr(not(feature = "live"), expect(dead_code, reason = "only the live page drags shapes"))]
    pub object: ValueRef<'a>,
    pub figure: Figure,
    pub(super) look: Look,
    pub(super) label: Option<String>,
}

pub enum Figure {
    Point { at: Spot, is_anchor: bool },
    Line { ends: [Spot; 2], is_arrow: bool },
    Circle { centre: Spot, radius: f64 },
    Rect { area: Area, rounding: Option<f64> },
    Path { points: Vec<Spot>, is_closed: bool },
    Text { at: Spot, lettering: Lettering },
}

#[derive(Clone)]
pub struct Lettering {
    pub text: String,
    pub size: f64,
    pub align: Align,
    pub is_bold: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Align {
    Start,
    Centre,
    End,
}

impl Figure {
    pub fn area(&self) -> Option<Area> {
        match self {
            Self::Point { at, .. } | Self::Text { at, .. } => Some(Area::around(*at, 0.0)),
            Self::Line { ends, .. } => Area::covering(ends),
            Self::Circle { centre, radius } => Some(Area::around(*centre, *radius)),
            Self::Rect { area, .. } => Some(*area),
            Self::Path { points, .. } => Area::covering(points),
        }
    }
}

/// The nearest class of the standard library that an object is of.
fn standard_class(value: ValueRef<'_>) -> Option<&str> {
    value.classes().find(|(_, source)| source.is_standard()).map(|(name, _)| name)
}

/// Every shape once, in the order shown, but with points in front so that they can be picked up.
pub(super) fn gather(vm: &Vm) -> Fallible<Vec<Shape<'_>>> {
    let (mut shapes, mut seen) = (Vec::new(), HashSet::new());
    for (shown, span) in vm.shown() {
        // In an object's field, a plain point is a position or a vector, and not something to draw.
        let mut waiting = vec![(shown, Rc::new(Look::default()), false)];
        while let Some((value, mut look, mut is_in_object)) = waiting.pop() {
            let (Some(identity), class) = (value.identity(), standard_class(value)) else { continue };
            let is_object = value.classes().next().is_some();
            if (is_in_object && class == Some("Point")) || !seen.insert((identity, is_in_object && !is_object)) {
                continue;
            }
            let fields = Fields(value);
            if fields.get("visible").and_then(ValueRef::as_bool) == Some(false) {
                continue;
            }
            match class {
                Some("Group") => look = Rc::new(fields.look().map_err(|error| error.at(span))?.or(&look)),
                Some(class) => shapes.extend(fields.shape(class, &look).map_err(|error| error.at(span))?),
                None => {}
            }
            if is_object {
                is_in_object = !matches!(class, Some("Group" | "Frame" | "Row" | "Column" | "Grid"));
            }
            let parts = value.parts().rev().map(|part| part.value()).filter(|part| part.identity().is_some());
            waiting.extend(parts.map(|part| (part, look.clone(), is_in_object)));
        }
    }
    shapes.sort_by_key(|shape| matches!(shape.figure, Figure::Point { .. }));
    Ok(shapes)
}

/// The fields of an object, with an error for any that cannot be drawn.
#[derive(Clone, Copy)]
struct Fields<'a>(ValueRef<'a>);

impl<'a> Fields<'a> {
    fn shape(self, class: &str, outer: &Look) -> Fallible<Option<Shape<'a>>> {
        let look = self.look()?;
        let figure = match class {
            "Point" | "Dot" | "Anchor" => {
                Figure::Point { at: Spot::new(self.number("x")?, self.number("y")?), is_anchor: class == "Anchor" }
            }
            "Line" | "Arrow" => {
                Figure::Line { ends: [self.point("start")?, self.point("end")?], is_arrow: class == "Arrow" }
            }
            "Circle" => Figure::Circle { centre: self.point("centre")?, radius: self.number("radius")?.abs() },
            "Frame" | "Row" | "Column" | "Grid" if look == Look::default() => return Ok(None),
            "Rect" | "Frame" | "Row" | "Column" | "Grid" => {
                let corner = Spot::new(self.number("left")?, self.number("top")?);
                let opposite = corner + Spot::new(self.number("width")?, self.number("height")?);
                let area = Area::around(corner, 0.0).with(Area::around(opposite, 0.0));
                Figure::Rect { area, rounding: self.size("rounding")? }
            }
            "Path" => {
                let points = |list: ValueRef| {
                    let spots = list.parts().map(|part| as_spot(part.value()));
                    spots.collect::<Option<_>>().filter(|_| list.type_name() == "list")
                };
                let points = self.required("points", "a list of points", points)?;
                Figure::Path { points, is_closed: self.flag("closed")?.unwrap_or(false) }
            }
            "Text" => Figure::Text { at: self.point("at")?, lettering: self.lettering()? },
            _ => return Ok(None),
        };
        Ok(Some(Shape { object: self.0, figure, look: look.or(outer), label: self.text("label") }))
    }

    fn look(self) -> Fallible<Look> {
        let colour = |name| {
            self.optional(name, "a colour such as \"teal\" or \"#ffd43b\"", |it| it.as_str().and_then(Colour::parse))
        };
        let (colour, fill) = (colour("colour")?, colour("fill")?);
        Ok(Look { colour, fill, thickness: self.size("thickness")?, dashed: self.flag("dashed")? })
    }

    fn lettering(self) -> Fallible<Lettering> {
        let align = self.required("align", "\"start\", \"centre\" or \"end\"", |it| match it.as_str()? {
            "start" | "left" => Some(Align::Start),
            "centre" | "center" | "middle" => Some(Align::Centre),
            "end" | "right" => Some(Align::End),
            _ => None,
        })?;
        let (text, is_bold) = (self.text("text").unwrap_or_default(), self.flag("bold")?.unwrap_or(false));
        Ok(Lettering { text, size: self.required("size", SIZE, as_size)?, align, is_bold })
    }

    /// A field's value, unless it is nil or the class has no such field.
    fn get(self, name: &str) -> Option<ValueRef<'a>> {
        self.0.field(name).map(|part| part.value()).filter(|value| !value.is_nil())
    }

    fn required<T>(self, name: &str, wanted: &str, read: impl FnOnce(ValueRef<'a>) -> Option<T>) -> Fallible<T> {
        self.get(name).and_then(read).ok_or_else(|| {
            let (class, found) = (self.0.type_name(), self.get(name).map_or("nil".into(), ValueRef::describe));
            Error::new(ErrorKind::Type, format!("cannot draw this {class}: its `{name}` must be {wanted}, not {found}"))
        })
    }

    fn optional<T>(self, name: &str, wanted: &str, read: fn(ValueRef<'a>) -> Option<T>) -> Fallible<Option<T>> {
        self.get(name).map(|_| self.required(name, wanted, read)).transpose()
    }

    fn number(self, name: &str) -> Fallible<f64> {
        self.required(name, "a number of ordinary size", as_coordinate)
    }

    fn point(self, name: &str) -> Fallible<Spot> {
        self.required(name, "a point with numbers as `x` and `y`", as_spot)
    }

    fn size(self, name: &str) -> Fallible<Option<f64>> {
        self.optional(name, SIZE, as_size)
    }

    fn flag(self, name: &str) -> Fallible<Option<bool>> {
        self.optional(name, "true or false", ValueRef::as_bool)
    }

    fn text(self, name: &str) -> Option<String> {
        self.get(name).map(|value| value.as_str().map_or_else(|| value.describe(), str::to_owned))
    }
}

const SIZE: &str = "a number of pixels from 0 to 10000";

fn as_size(value: ValueRef) -> Option<f64> {
    value.as_number().filter(|size| (0.0..=10_000.0).contains(size))
}

fn as_coordinate(value: ValueRef) -> Option<f64> {
    value.as_number().filter(|number| number.abs() <= LARGEST)
}

fn as_spot(point: ValueRef) -> Option<Spot> {
    let coordinate = |name| as_coordinate(point.field(name)?.value());
    Some(Spot::new(coordinate("x")?, coordinate("y")?))
}
