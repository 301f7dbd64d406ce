//! Writes shapes as SVG. The only text of a script's that gets there goes through [`Escaped`].

use std::fmt::{self, Display, Write};

use super::look::{ACCENT, INK, Look};
use super::shapes::{Align, Figure, Lettering, Shape};
use super::space::{Area, Projection, Spot};

/// What every element inherits. The live page has the same in its style sheet.
const DEFAULTS: &str = r#"font-family="system-ui, -apple-system, 'Segoe UI', Helvetica, Arial, sans-serif" stroke-linecap="round" stroke-linejoin="round""#;
const MARGIN: f64 = 24.0;
const DOT_RADIUS: f64 = 5.5;
const LABEL_SIZE: f64 = 14.0;
/// From a point or a line to its label.
const LABEL_GAP: f64 = 10.0;
/// A character's width and a line's height over the font's size, as `Text` estimates them too.
const CHARACTER_WIDTH: f64 = 0.6;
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
pub(super) fn draw(shapes: &[Shape], projection: Projection, middle: Spot) -> Drawing {
    let mut pen = Pen { projection, middle: projection.spot(middle), text: String::new(), area: None };
    let markup = |shape| {
        pen.text.clear();
        pen.shape(shape).expect("writing to a string cannot fail");
        pen.text.clone()
    };
    Drawing { markup: shapes.iter().map(markup).collect(), area: pen.area.map(|area| area.grown(MARGIN)) }
}

struct Pen {
    projection: Projection,
    middle: Spot,
    text: String,
    area: Option<Area>,
}

impl Pen {
    fn shape(&mut self, shape: &Shape) -> fmt::Result {
        let (projection, look) = (self.projection, &shape.look);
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
                self.label_within(shape, middle, size * 0.92)
            }
            Figure::Path { points, is_closed } => {
                let points: Vec<_> = points.iter().map(|&point| projection.spot(point)).collect();
                self.polygon(if *is_closed { "polygon" } else { "polyline" }, &points)?;
                self.paint(look, *is_closed)?;
                let centre = points.iter().fold(Spot::default(), |sum, &it| sum + it) * (points.len() as f64).recip();
                if *is_closed { self.label_within(shape, centre, size) } else { self.label_beside(shape, centre, None) }
            }
            Figure::Text { lettering, .. } => self.write(lettering, middle, colour(look, INK)),
        }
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
        // From here on, most characters are as wide as they are tall.
        let width = |character| if character < '\u{2e80}' { CHARACTER_WIDTH } else { 1.0 };
        let lines = || self.text.split('\n');
        let widest = lines().map(|line| line.chars().map(width).sum()).fold(0.0, f64::max);
        Spot::new(widest, lines().count() as f64 * LINE_HEIGHT) * self.size
    }
}

/// A number of pixels, to two decimals at most.
struct Px(f64);

impl Display for Px {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let hundredths = (self.0 * 100.0).round() as i64;
        let (sign, size) = (if hundredths < 0 { "-" } else { "" }, hundredths.unsigned_abs());
        match (size / 100, size % 100) {
            (whole, 0) => write!(f, "{sign}{whole}"),
            (whole, fraction) if fraction % 10 == 0 => write!(f, "{sign}{whole}.{}", fraction / 10),
            (whole, fraction) => write!(f, "{sign}{whole}.{fraction:02}"),
        }
    }
}

/// Text as the content of an element.
struct Escaped<'a>(&'a str);

impl Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.0.chars().try_for_each(|character| match character {
            '<' => f.write_str("&lt;"),
            '>' => f.write_str("&gt;"),
            '&' => f.write_str("&amp;"),
            '\t' | '\r' => f.write_char(' '),
            // XML has no way to write these.
            '\0'..='\x1f' | '\u{fffe}' | '\u{ffff}' => f.write_char(char::REPLACEMENT_CHARACTER),
            _ => f.write_char(character),
        })
    }
}
