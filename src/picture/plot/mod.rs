//! Plots: what is in one, apart from the script that it came from.

mod axis;
pub(super) mod charts;
mod following;
mod frame;
mod legend;
mod marks;
mod palette;
pub(super) mod reading;
pub(super) mod sampling;
mod schedule;
mod sheet;
mod thinning;
mod ticks;

use std::collections::HashMap;

use super::look::{Colour, Look};
use super::space::Spot;

pub const USUAL_SIZE: Spot = Spot::new(640.0, 400.0);

pub struct Plot {
    pub title: String,
    pub x: AxisOptions,
    pub y: AxisOptions,
    /// A plot has series or spans, never both.
    pub series: Vec<Series>,
    pub spans: Vec<Span>,
    pub has_legend: bool,
    /// What a reader must be told, at its foot.
    pub notes: Vec<String>,
    /// Its top left, in the script's units. Without one it goes beside the rest of the picture.
    pub corner: Option<Spot>,
    pub width: f64,
    /// Without one, a schedule grows to hold its rows.
    pub height: Option<f64>,
}

impl Default for Plot {
    fn default() -> Self {
        let (title, x, y, series, spans, notes, corner, height) = Default::default();
        Self { title, x, y, series, spans, has_legend: true, notes, corner, width: USUAL_SIZE.x, height }
    }
}

#[derive(Default)]
pub struct AxisOptions {
    pub label: String,
    pub is_log: bool,
    /// An end that is left out follows the data.
    pub ends: [Option<f64>; 2],
    pub names: Names,
}

pub struct Series {
    pub kind: Kind,
    /// A NaN makes a gap.
    pub points: Vec<Spot>,
    pub label: String,
    pub look: Look,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// `now` is the point at which the model stands.
    Curve {
        has_marks: bool,
        now: Option<Spot>,
    },
    Scatter {
        size: Option<f64>,
    },
    Bars,
}

pub struct Span {
    /// An index into the names of the y axis.
    pub row: usize,
    pub ends: [f64; 2],
    pub label: String,
    /// What is written in it, if not its label.
    pub text: Option<String>,
    pub colour: Option<Colour>,
    pub is_outlined: bool,
}

/// The names along an axis that has them in place of numbers. Each stands at its index.
#[derive(Default)]
pub struct Names {
    all: Vec<String>,
    indexes: HashMap<(String, usize), usize>,
}

impl Names {
    /// Where a name stands. Each `repeat` of it has a place of its own.
    pub fn index(&mut self, name: &str, repeat: usize) -> usize {
        *self.indexes.entry((name.into(), repeat)).or_insert_with(|| {
            self.all.push(name.into());
            self.all.len() - 1
        })
    }
}

/// `1 point`, `1,200 points`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{} {noun}{}", ticks::grouped(&count.to_string()), if count == 1 { "" } else { "s" })
}
