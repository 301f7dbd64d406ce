//! The shapes in a picture, and how each is read from its object.

use std::collections::HashMap;

use holdfast_vm::{ValueRef, Vm};

use super::fields::{Fallible, Fields, SIZE, as_size, as_spot};
use super::look::Look;
use super::plot::Plot;
use super::plot::charts::Charts;
use super::plot::reading::Reader;
use super::plot::sampling::Sampled;
use super::shown::{self, Found};
use super::space::{Area, Spot};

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
    Plot(Box<Plot>),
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
            Self::Plot(plot) => plot.corner.map(|least| Area { least, most: least + plot.size() }),
        }
    }
}

/// Every shape once, in the order shown, but with points in front so that they can be picked up. Without `sampled`,
/// plots are left out.
pub(super) fn gather<'a>(vm: &'a Vm, sampled: Option<&Sampled>) -> Fallible<Vec<Shape<'a>>> {
    let (found, mut shapes, mut plots) = (shown::walk(vm)?, Vec::new(), HashMap::new());
    if let Some(sampled) = sampled {
        let charts = Charts::among(&found)?;
        let mut reader = Reader { charts: &charts, sampled, points_read: 0 };
        for chart in &charts.all {
            plots.insert(chart.object.identity(), reader.plot(chart).map_err(|error| error.at(chart.span))?);
        }
    }
    for Found { fields, class, outer, span, .. } in found {
        shapes.extend(match plots.remove(&fields.0.identity()) {
            Some(plot) => {
                Some(Shape { object: fields.0, figure: Figure::Plot(plot.into()), look: Look::default(), label: None })
            }
            None => fields.shape(class, &outer).map_err(|error| error.at(span))?,
        });
    }
    shapes.sort_by_key(|shape| matches!(shape.figure, Figure::Point { .. }));
    Ok(shapes)
}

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
}
