//! The markup of one plot, in pixels from its top left.

use std::fmt::{self, Write};

use holdfast_vm::text_width;

use super::thinning::merged;
use crate::picture::look::INK;
use crate::picture::markup::{Escaped, Px};
use crate::picture::space::{Area, Spot};

pub const MUTED: &str = "#566070";
/// No more of a label is looked at.
const MOST_CHARACTERS: usize = 600;
/// More boxes of one colour than this are merged.
const MOST_BOXES: usize = 1000;

#[derive(Clone, Copy)]
pub struct Font<'a> {
    pub size: f64,
    pub is_bold: bool,
    pub colour: &'a str,
}

impl Font<'_> {
    pub const TITLE: Self = Self { size: 16.0, is_bold: true, colour: INK };
    pub const LABEL: Self = Self { size: 13.0, is_bold: false, colour: INK };
    pub const SMALL: Self = Self { size: 12.0, is_bold: false, colour: MUTED };

    pub fn width(self, text: &str) -> f64 {
        self.size * text_width(text, self.is_bold)
    }

    /// The text on one line, cut short if it is wider than `room`.
    pub fn fitted(self, text: &str, room: f64) -> String {
        let line: Vec<_> = text.chars().take(MOST_CHARACTERS).map(|it| if it == '\n' { ' ' } else { it }).collect();
        let whole = String::from_iter(&line);
        if whole.len() == text.len() && self.width(&whole) <= room {
            return whole;
        }
        let cut = |count: usize| String::from_iter(&line[..count]).trim_end().to_owned() + "…";
        let counts = Vec::from_iter(1..line.len());
        cut(counts.partition_point(|&count| self.width(&cut(count)) <= room))
    }
}

#[derive(Default)]
pub struct Sheet(pub String);

impl Sheet {
    /// So that `write!` needs no result.
    pub fn write_fmt(&mut self, markup: fmt::Arguments) {
        self.0.write_fmt(markup).expect("writing to a string cannot fail");
    }

    /// `at` is half way up the letters, at the `anchor` of SVG's.
    pub fn text(&mut self, text: &str, at: Spot, anchor: &str, font: Font) {
        self.turned_text(text, at, anchor, font, 0.0);
    }

    pub fn turned_text(&mut self, text: &str, at: Spot, anchor: &str, font: Font, degrees: f64) {
        if text.is_empty() {
            return;
        }
        let (x, y, Font { size, colour, .. }) = (Px(at.x), Px(at.y + 0.35 * font.size), font);
        write!(self, r#"<text x="{x}" y="{y}" font-size="{}" text-anchor="{anchor}" fill="{colour}""#, Px(size));
        if font.is_bold {
            write!(self, r#" font-weight="600""#);
        }
        if degrees != 0.0 {
            write!(self, r#" transform="rotate({degrees} {x} {})""#, Px(at.y));
        }
        write!(self, ">{}</text>", Escaped(text));
    }

    /// Thin upright and level lines, each moved on to whole pixels so that it is sharp.
    pub fn rules(&mut self, lines: impl Iterator<Item = [Spot; 2]>, colour: &str) {
        let sharp = |spot: Spot| Spot::new(spot.x.round() + 0.5, spot.y.round() + 0.5);
        let lines: Vec<_> = lines.map(|ends| Vec::from(ends.map(sharp))).collect();
        self.path(&lines, format_args!(r#"stroke="{colour}""#));
    }

    /// Lines through points, to a tenth of a pixel.
    pub fn path(&mut self, stretches: &[Vec<Spot>], attributes: fmt::Arguments) {
        if stretches.is_empty() {
            return;
        }
        self.0 += r#"<path d=""#;
        for (index, point) in stretches.iter().flat_map(|stretch| stretch.iter().enumerate()) {
            write!(self, "{}{},{}", if index == 0 { "M" } else { " " }, Px::tenths(point.x), Px::tenths(point.y));
        }
        write!(self, r#"" fill="none" {attributes}/>"#);
    }

    pub fn boxes(&mut self, boxes: &[Area], attributes: fmt::Arguments) {
        if boxes.is_empty() {
            return;
        }
        let fewer = (boxes.len() > MOST_BOXES).then(|| merged(boxes.iter().copied()));
        self.0 += r#"<path d=""#;
        for Area { least, most } in fewer.as_deref().unwrap_or(boxes) {
            let [left, top, right, bottom] = [least.x, least.y, most.x, most.y].map(Px::tenths);
            write!(self, "M{left},{top}H{right}V{bottom}H{left}z");
        }
        write!(self, r#"" {attributes}/>"#);
    }
}
