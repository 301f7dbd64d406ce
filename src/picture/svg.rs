//! Writes shapes as SVG.

use std::fmt::{self, Write};

use holdfast_vm::text_width;

use super::look::{ACCENT, INK, Look};
use super::markup::{Escaped, Px};
use super::plot::Plot;
use super::shapes::{Align, Figure, Lettering, Shape};
use super::space::{Area, Projection, Spot};

/// What every element inherits. The live page has the same in its style sheet. Without kerning, these fonts share
/// the widths that [`text_width`] gives, and `geometricPrecision` keeps a viewer from rounding them to whole pixels.
const DEFAULTS: &str = r#"font-family="Arial, 'Liberation Sans', Arimo, Helvetica, sans-serif" style="font-kerning:none" text-rendering="geometricPrecision" stroke-linecap="round" stroke-linejoin="round""#;
const MARGIN: f64 = 24.0;
const DOT_RADIUS: f64 = 5.5;
const LABEL_SIZE: f64 = 14.0;
/// From a point or a line to its label.
const LABEL_GAP: f64 = 10.0;
/// From the sides of a rectangle to its label, in all, where that is less than the usual share.
const LABEL_PADDING: f64 = 4.0;
/// Between plots that have no place of their own.
const PLOT_GAP: f64 = 16.0;
/// A line's height over the font's size, as `Text` has it too.
const LINE_HEIGHT: f64 = 1.25;

/// Shapes as SVG, in pixels.
pub struct Drawing {
    /// The elements of each shape. The first of them is its outline.
    pub markup: Vec<String>,
    /// What they cover, with a margin.
    pub area: Option<Area>,
}

impl Drawing {
    pub fn document(&self) -> Option<String> {
        let Area { least, most } = self.area?;
        let (x, y) = (least.x.floor(), least.y.floor());
        let (width, height) = (most.x.ceil() - x, most.y.ceil() - y);
        let (x, y, size) = (Px(x), Px(y), format!(r#"width="{width}" height="{height}""#));
        let elements: Vec<_> = self.markup.iter().map(String::as_str).filter(|it| !it.is_empty()).collect();
        Some(format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" {size} viewBox=\"{x} {y} {width} {height}\" {DEFAULTS}>\n\
             <rect x=\"{x}\" y=\"{y}\" {size} rx=\"8\" fill=\"#fff\"/>\n{}\n</svg>\n",
            elements.join("\n")
        ))
    }
}

/// Labels are set on the side away from `middle`, where there is most room.
pub(super) fn draw<'a>(shapes: impl Iterator<Item = &'a Shape<'a>>, projection: Projection, middle: Spot) -> Drawing {
    Pen::new(projection, middle).draw_each(shapes, Pen::shape)
}

#[cfg(feature = "cli")]
pub fn draw_plots(plots: &[Plot]) -> Drawing {
    Pen::new(Projection::default(), Spot::default()).draw_each(plots.iter(), Pen::plot)
}

struct Pen {
    projection: Projection,
    middle: Spot,
    text: String,
    area: Option<Area>,
}

impl Pen {
    fn new(projection: Projection, middle: Spot) -> Self {
        Self { projection, middle: projection.spot(middle), text: String::new(), area: None }
    }

    fn draw_each<T>(mut self, all: impl Iterator<Item = T>, draw: fn(&mut Self, T) -> fmt::Result) -> Drawing {
        let markup = |one| {
            draw(&mut self, one).expect("writing to a string cannot fail");
            std::mem::take(&mut self.text)
        };
        Drawing { markup: all.map(markup).collect(), area: self.area.map(|area| area.grown(MARGIN)) }
    }

    fn shape(&mut self, shape: &Shape) -> fmt::Result {
        let (projection, look) = (self.projection, &shape.look);
        if let Figure::Plot(plot) = &shape.figure {
            return self.plot(plot);
        }
        let Some(area) = shape.figure.area().map(|area| projection.area(area)) else { return Ok(()) };
        self.cover(area.grown(look.thickness.unwrap_or(0.0) / 2.0));
        let (size, middle) = (area.size(), area.middle());
        match &shape.figure {
            Figure::Point { is_anchor, .. } => {
                self.dot(middle, *is_anchor, look)?;
                self.label_beside(shape, middle, (middle - self.middle).direction())
            }
            Figure::Line { ends, is_arrow } => {
                let [start, end] = ends.map(|end| projection.spot(end));
                self.line(start, end, *is_arrow, look)?;
                let outward = middle - self.middle;
                let side = (end - start).turned();
                let side = if side.x * outward.x + side.y * outward.y < -1e-6 { side * -1.0 } else { side };
                self.label_beside(shape, middle, side.direction())
            }
            Figure::Circle { .. } => {
                write!(self.text, r#"<circle cx="{}" cy="{}" r="{}""#, Px(middle.x), Px(middle.y), Px(size.x / 2.0))?;
                self.paint(look, true)?;
                self.label_within(shape, middle, size * 0.85)
            }
            Figure::Rect { rounding, .. } => {
                let (x, y, rounding) = (Px(area.least.x), Px(area.least.y), rounding.unwrap_or(4.0));
                write!(self.text, r#"<rect x="{x}" y="{y}" width="{}" height="{}""#, Px(size.x), Px(size.y))?;
                write!(self.text, r#" rx="{}""#, Px(rounding.min(size.x / 2.0).min(size.y / 2.0)))?;
                self.paint(look, true)?;
                let room = |side: f64| (0.92 * side).max(side - LABEL_PADDING);
                self.label_within(shape, middle, Spot::new(room(size.x), room(size.y)))
            }
            Figure::Path { points, is_closed } => {
                let points: Vec<_> = points.iter().map(|&point| projection.spot(point)).collect();
                self.polygon(if *is_closed { "polygon" } else { "polyline" }, &points)?;
                self.paint(look, *is_closed)?;
                let centre = points.iter().fold(Spot::default(), |sum, &it| sum + it) * (points.len() as f64).recip();
                if *is_closed { self.label_within(shape, centre, size) } else { self.label_beside(shape, centre, None) }
            }
            Figure::Text { lettering, .. } => self.write(lettering, middle, colour(look, INK)),
            Figure::Plot(_) => Ok(()),
        }
    }

    /// One that has no place of its own goes under the last such.
    fn plot(&mut self, plot: &Plot) -> fmt::Result {
        let (markup, size) = plot.markup();
        let (least, scale) = match plot.corner {
            Some(corner) => (self.projection.spot(corner), self.projection.scale),
            None => (self.projection.spare, 1.0),
        };
        if plot.corner.is_none() {
            self.projection.spare.y += (size.y + PLOT_GAP).ceil();
        }
        // It has a margin of its own.
        self.cover(Area { least, most: least + size * scale }.grown(-MARGIN * 0.75 * scale.min(1.0)));
        let (x, y) = (Px(least.x), Px(least.y));
        write!(self.text, r#"<g class="plot" transform="matrix({scale} 0 0 {scale} {x} {y})">{markup}</g>"#)
    }

    fn cover(&mut self, area: Area) {
        self.area = Some(self.area.map_or(area, |so_far| so_far.with(area)));
    }

    fn dot(&mut self, at: Spot, is_anchor: bool, look: &Look) -> fmt::Result {
        let (x, y) = (Px(at.x), Px(at.y));
        let (radius, fill, rim, width) = match is_anchor {
            true => (DOT_RADIUS - 1.0, "#fff", colour(look, INK), 2.5),
            false => (DOT_RADIUS, colour(look, ACCENT), "#fff", 1.5),
        };
        self.cover(Area::around(at, DOT_RADIUS));
        write!(self.text, r#"<circle class="point" cx="{x}" cy="{y}" r="{radius}""#)?;
        write!(self.text, r#" fill="{fill}" stroke="{rim}" stroke-width="{width}"/>"#)
    }

    fn line(&mut self, start: Spot, end: Spot, is_arrow: bool, look: &Look) -> fmt::Result {
        let head = (7.0 + 2.5 * look.thickness.unwrap_or(2.0)).min((end - start).length());
        let along = (end - start).direction().filter(|_| is_arrow).map(|direction| direction * head);
        // The shaft stops inside the head, so that the tip is sharp.
        let stop = along.map_or(end, |along| end - along * 0.8);
        write!(
            self.text,
            r#"<line x1="{}" y1="{}" x2="{}" y2="{}""#,
            Px(start.x),
            Px(start.y),
            Px(stop.x),
            Px(stop.y)
        )?;
        self.paint(look, false)?;
        let Some(along) = along else { return Ok(()) };
        let (base, across) = (end - along, along.turned() * 0.4);
        self.polygon("polygon", &[end, base + across, base - across])?;
        self.cover(Area::around(base, across.length()));
        write!(self.text, r#" fill="{}"/>"#, colour(look, INK))
    }

    /// Opens an element.
    fn polygon(&mut self, tag: &str, points: &[Spot]) -> fmt::Result {
        write!(self.text, "<{tag} points=\"")?;
        for (index, point) in points.iter().enumerate() {
            write!(self.text, "{}{},{}", if index == 0 { "" } else { " " }, Px(point.x), Px(point.y))?;
        }
        self.text.write_char('"')
    }

    /// Closes an element. Without a fill of its own, a closed shape is tinted with its colour.
    fn paint(&mut self, look: &Look, is_closed: bool) -> fmt::Result {
        let (usual, thickness) = if is_closed { (ACCENT, 1.5) } else { (INK, 2.0) };
        let colour = colour(look, look.fill.as_ref().filter(|it| it.css != "none").map_or(usual, |it| &it.css));
        match &look.fill {
            Some(fill) if is_closed => write!(self.text, r#" fill="{}""#, fill.css)?,
            None if is_closed => write!(self.text, r#" fill="{colour}" fill-opacity=".12""#)?,
            _ => self.text += r#" fill="none""#,
        }
        let thickness = look.thickness.unwrap_or(thickness);
        write!(self.text, r#" stroke="{colour}" stroke-width="{}""#, Px(thickness))?;
        if look.dashed == Some(true) {
            write!(self.text, r#" stroke-dasharray="{0} {0}""#, Px(2.0 + 2.0 * thickness))?;
        }
        self.text.write_str("/>")
    }

    fn label_beside(&mut self, shape: &Shape, at: Spot, direction: Option<Spot>) -> fmt::Result {
        let Some(lettering) = label(shape) else { return Ok(()) };
        let (direction, half) = (direction.unwrap_or(Spot::new(0.0, -1.0)), lettering.extent() * 0.5);
        let reach = LABEL_GAP + direction.x.abs() * half.x + direction.y.abs() * half.y * 0.7;
        self.write(&lettering, at + direction * reach, colour(&shape.look, INK))
    }

    /// The label shrinks to fit the room.
    fn label_within(&mut self, shape: &Shape, at: Spot, room: Spot) -> fmt::Result {
        let Some(mut lettering) = label(shape) else { return Ok(()) };
        let extent = lettering.extent();
        lettering.size *= (room.x / extent.x).min(room.y / extent.y).min(1.0);
        self.write(&lettering, at, if shape.look.fill.as_ref().is_some_and(|it| it.is_dark) { "#fff" } else { INK })
    }

    fn write(&mut self, lettering: &Lettering, at: Spot, colour: &str) -> fmt::Result {
        let (extent, step) = (lettering.extent(), lettering.size * LINE_HEIGHT);
        let (anchor, share) = match lettering.align {
            Align::Start => ("start", 0.0),
            Align::Centre => ("middle", 0.5),
            Align::End => ("end", 1.0),
        };
        let least = at - Spot::new(extent.x * share, extent.y / 2.0);
        self.cover(Area { least, most: least + extent });
        let (x, size) = (Px(at.x), Px(lettering.size));
        let weight = if lettering.is_bold { r#" font-weight="600""# } else { "" };
        for (index, line) in lettering.text.split('\n').enumerate() {
            // Not every viewer knows `dominant-baseline`, so the baseline is worked out here.
            let y = Px(least.y + (index as f64 + 0.5) * step + 0.35 * lettering.size);
            write!(self.text, r#"<text x="{x}" y="{y}" font-size="{size}"{weight} text-anchor="{anchor}""#)?;
            write!(self.text, r#" fill="{colour}" xml:space="preserve">{}</text>"#, Escaped(line))?;
        }
        Ok(())
    }
}

fn colour<'a>(look: &'a Look, usual: &'a str) -> &'a str {
    look.colour.as_ref().map_or(usual, |colour| &colour.css)
}

fn label(shape: &Shape) -> Option<Lettering> {
    let text = shape.label.clone().filter(|text| !text.is_empty())?;
    Some(Lettering { text, size: LABEL_SIZE, align: Align::Centre, is_bold: false })
}

impl Lettering {
    fn extent(&self) -> Spot {
        let lines = self.text.split('\n').count() as f64;
        Spot::new(text_width(&self.text, self.is_bold), lines * LINE_HEIGHT) * self.size
    }
}
