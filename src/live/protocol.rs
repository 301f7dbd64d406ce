//! What a page and its session say to each other, as JSON. `page/protocol.js` has the same types.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

/// From the page. Distances are in the drawing's pixels, and paths are those of the panel's rows.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum Request {
    /// Takes hold of the shape at this position in the drawing.
    Grab {
        shape: usize,
        grip: Grip,
    },
    /// How far the pointer is from where it took hold.
    Drag {
        dx: f64,
        dy: f64,
    },
    /// Moves a number as near to a value as it can go.
    Slide {
        path: String,
        value: f64,
    },
    /// Ends a drag or a slide.
    Release,
    /// Assigns what the user typed.
    Edit {
        path: String,
        text: String,
    },
    Select {
        path: Option<String>,
    },
    /// Selects the first place that a grip would move.
    Inspect {
        shape: usize,
        grip: Grip,
    },
    Expand {
        path: String,
        open: bool,
    },
    Play {
        playing: bool,
    },
    /// Puts away the last refusal.
    Dismiss,
    Reload,
}

/// The part of a shape by which it is held.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Grip {
    Whole,
    /// One end of a line, or one point of a path.
    Point(usize),
    Radius,
    /// Of a rectangle, across and then down: -1 for the left or top edge, 1 for the opposite one, and 0 for neither.
    Edges(i8, i8),
}

/// All that the page shows.
#[derive(Clone, Default, Serialize)]
pub struct View {
    pub file: String,
    /// How many times the script has been loaded.
    pub loads: u64,
    pub is_loading: bool,
    /// The markup of each shape. An [`Update`] has those that have changed.
    #[serde(skip)]
    pub shapes: Arc<Vec<String>>,
    /// The left, top, width and height of the drawing.
    pub area: Option<[f64; 4]>,
    pub rows: Vec<Row>,
    pub selection: Option<Selection>,
    /// For a model with rates of change.
    pub time: Option<f64>,
    pub is_playing: bool,
    /// Why the file as last saved could not be loaded.
    pub faults: Vec<Problem>,
    /// Why the last action failed.
    pub refusal: Option<Problem>,
    /// Those of the version that is shown.
    pub warnings: Vec<Problem>,
    /// The end of what the script has printed.
    pub output: String,
}

/// To the page.
#[derive(Serialize)]
pub struct Update<'a> {
    #[serde(flatten)]
    view: &'a View,
    shape_count: usize,
    changed_shapes: Vec<(usize, &'a str)>,
}

impl<'a> Update<'a> {
    /// For a page that has these shapes already.
    pub fn new(view: &'a View, known: &[String]) -> Self {
        let shapes = view.shapes.iter().enumerate().filter(|&(index, markup)| known.get(index) != Some(markup));
        let changed_shapes = shapes.map(|(index, markup)| (index, markup.as_str())).collect();
        Self { view, shape_count: view.shapes.len(), changed_shapes }
    }
}

/// One line of the panel.
#[derive(Clone, Serialize)]
pub struct Row {
    pub path: String,
    pub name: String,
    pub depth: usize,
    pub kind: RowKind,
    pub value: String,
    pub is_editable: bool,
    pub is_open: bool,
    pub is_changed: bool,
    /// The two ends of its slider.
    pub bounds: Option<[f64; 2]>,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum RowKind {
    Number,
    Boolean,
    String,
    Nil,
    /// A list, map or object, which can be opened.
    Container,
    Other,
    /// Stands for the rows that are left out.
    More,
}

#[derive(Clone, Serialize)]
pub struct Selection {
    pub path: String,
    pub explanation: String,
    pub constraints: Vec<Excerpt>,
}

#[derive(Clone, Serialize)]
pub struct Problem {
    pub kind: &'static str,
    pub message: String,
    pub excerpts: Vec<Excerpt>,
    pub notes: Vec<String>,
}

/// A line of source, with one stretch of it marked.
#[derive(Clone, PartialEq, Serialize)]
pub struct Excerpt {
    pub file: String,
    pub line: usize,
    /// Where the whole stretch starts and ends in the file, in bytes.
    pub bytes: [usize; 2],
    pub before: String,
    pub marked: String,
    pub after: String,
    pub remark: String,
}
