//! One loaded script, and what the page can do to it.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::Duration;

use holdfast_vm::{ErrorKind, PlaceId, now};

use super::grips::{Hold, approach};
use super::protocol::{Grip, Row, RowKind, Selection, View};
use super::{Limits, excerpts, panel};
use crate::picture::Picture;
use crate::picture::space::{Projection, Spot};
use crate::{Error, Result, Script};

/// How long the search for the sliders' ends may hold up the page.
const TIME_FOR_BOUNDS: Duration = Duration::from_secs(1);

pub struct Loaded {
    pub script: Script,
    limits: Limits,
    /// Chosen when there is first something to draw, so that the picture keeps its scale as it is dragged.
    projection: Option<Projection>,
    /// The identity of each shape, as last drawn.
    drawn: Vec<u64>,
    /// The paths whose bounds took too long to be worth asking for again.
    slow_paths: HashSet<String>,
    pub hold: Option<Hold>,
    pub selected: Option<(String, PlaceId)>,
}

impl Loaded {
    pub fn new(script: Script, limits: Limits) -> Self {
        Self {
            script,
            limits,
            projection: None,
            drawn: Vec::new(),
            slow_paths: HashSet::new(),
            hold: None,
            selected: None,
        }
    }

    /// Puts its picture in the view, or leaves the view alone if that fails.
    pub fn draw(&mut self, view: &mut View) -> Result<()> {
        let picture = Picture::of(&mut self.script.vm)?;
        if self.projection.is_none() && !picture.shapes.is_empty() {
            self.projection = Some(picture.projection());
        }
        let drawing = picture.draw(self.projection.unwrap_or_default());
        let drawn = picture.shapes.iter().filter_map(|shape| shape.object.identity()).collect();
        self.check_size(&drawing.markup)?;
        self.drawn = drawn;
        view.area = drawing.area.map(|area| [area.least.x, area.least.y, area.size().x, area.size().y]);
        view.shapes = Arc::new(drawing.markup);
        Ok(())
    }

    /// A browser that is given too much to draw freezes.
    fn check_size(&self, markup: &[String]) -> Result<()> {
        let Limits { most_elements, most_markup_bytes, .. } = self.limits;
        let bytes: usize = markup.iter().map(String::len).sum();
        let elements = markup.iter().map(|shape| shape.matches('<').count() - shape.matches("</").count());
        let excess = if bytes > most_markup_bytes {
            format!("{} MB of SVG", most_markup_bytes >> 20)
        } else if elements.sum::<usize>().max(markup.len()) > most_elements {
            format!("{most_elements} shapes and lines of text")
        } else {
            return Ok(());
        };
        let mut error = Error::new(ErrorKind::Limit, format!("this page cannot draw a picture with over {excess}"));
        error.0.help = Some("`holdfast run --svg` writes one of any size to a file".into());
        Err(error)
    }

    pub fn take_hold(&mut self, shape: usize, grip: Grip) -> Option<Hold> {
        Hold::take(&mut self.script.vm, *self.drawn.get(shape)?, grip)
    }

    pub fn drag(&mut self, pixels: Spot) -> Result<()> {
        let Some(hold) = &mut self.hold else { return Ok(()) };
        hold.travel = Some(pixels * self.projection.unwrap_or_default().scale.recip());
        self.script.with_vm(|vm| hold.pull(vm))
    }

    /// A shape that is held stays under the pointer.
    pub fn advance(&mut self, duration: Duration) -> Result<()> {
        self.script.with_vm(|vm| {
            vm.advance_time(duration.as_secs_f64())?;
            self.hold.as_ref().map_or(Ok(()), |hold| hold.pull(vm))
        })
    }

    fn place(&mut self, path: &str) -> Result<PlaceId> {
        let missing = || Error::new(ErrorKind::Type, format!("the script has no `{path}`"));
        panel::find(&mut self.script.vm, path).ok_or_else(missing)
    }

    pub fn slide(&mut self, path: &str, value: f64) -> Result<()> {
        let place = self.place(path)?;
        self.script.with_vm(|vm| approach(vm, &[(place, value)], &[]))
    }

    pub fn edit(&mut self, path: &str, text: &str) -> Result<()> {
        let place = self.place(path)?;
        let old = self.script.with_vm(|vm| vm.get(place))?;
        let value = panel::typed_value(text, &old).map_err(|reason| Error::new(ErrorKind::Type, reason))?;
        self.script.with_vm(|vm| vm.set(&[(place, value)], &[]))
    }

    pub fn select(&mut self, path: Option<String>) {
        self.selected = path.and_then(|path| Some((path.clone(), self.place(&path).ok()?)));
    }

    pub fn inspect(&mut self, shape: usize, grip: Grip) {
        let place = self.take_hold(shape, grip).map(|hold| hold.first_place());
        self.selected = place.and_then(|place| Some((self.script.vm.path_of(place).ok()?, place)));
    }

    pub fn selection(&mut self) -> Option<Selection> {
        let (vm, (path, place)) = (&mut self.script.vm, self.selected.clone()?);
        let explanation = vm.explain(place).unwrap_or_else(|error| error.message);
        let constraints = vm.constraints_on(place).unwrap_or_default();
        Some(Selection { path, explanation, constraints: excerpts::constraints(&constraints, vm.sources()) })
    }

    /// The ends of each row's slider. A number that `bounds` cannot answer for has no slider.
    pub fn bounds(&mut self, rows: &[Row]) -> HashMap<String, [f64; 2]> {
        let (vm, deadline) = (&mut self.script.vm, now() + TIME_FOR_BOUNDS);
        let mut bounds = HashMap::new();
        for row in rows.iter().filter(|row| row.is_editable && row.kind == RowKind::Number) {
            let Some(time) = deadline.checked_sub(now()) else { break };
            if self.slow_paths.contains(&row.path) {
                continue;
            }
            vm.set_timeout(Some(time));
            match vm.with_passing_places(|vm| panel::find(vm, &row.path).map(|place| vm.slider_ends(place))) {
                Some(Ok([Some(low), Some(high)])) if low < high => _ = bounds.insert(row.path.clone(), [low, high]),
                Some(Err(error)) if error.kind == ErrorKind::Timeout && time > TIME_FOR_BOUNDS / 2 => {
                    self.slow_paths.insert(row.path.clone());
                }
                _ => {}
            }
        }
        vm.set_timeout(self.limits.options.timeout);
        bounds
    }
}
