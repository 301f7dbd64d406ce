//! Pictures: the shapes that a script has shown, and how they are drawn.

mod fields;
mod look;
mod markup;
pub mod plot;
pub mod shapes;
mod shown;
pub mod space;
pub mod svg;

use holdfast_vm::{ErrorKind, Vm};

use plot::sampling::{self, Sampled};
use shapes::{Figure, Shape};
use space::{Area, Projection, Spot};
use svg::Drawing;

use crate::{Error, Result, Script};

/// What a script shows at one moment, from back to front.
pub struct Picture<'a> {
    pub shapes: Vec<Shape<'a>>,
}

impl<'a> Picture<'a> {
    /// It runs the formulas of any plots, which changes nothing.
    pub fn of(vm: &'a mut Vm) -> Result<Self> {
        let sampled = sampling::take(vm).map_err(|error| Error::locate(*error, vm.sources()))?;
        Self::gather(vm, Some(&sampled))
    }

    /// All that can be dragged.
    #[cfg(feature = "live")]
    pub fn without_plots(vm: &'a Vm) -> Result<Self> {
        Self::gather(vm, None)
    }

    fn gather(vm: &'a Vm, sampled: Option<&Sampled>) -> Result<Self> {
        shapes::gather(vm, sampled).map(|shapes| Self { shapes }).map_err(|error| Error::locate(*error, vm.sources()))
    }

    /// What the shapes cover, without their lettering.
    fn area(&self) -> Option<Area> {
        self.shapes.iter().filter_map(|shape| shape.figure.area()).reduce(Area::with)
    }

    /// The projection under which it is of a good size.
    pub fn projection(&self) -> Projection {
        let mut projection = self.area().map(Projection::fitting).unwrap_or_default();
        let is_unplaced = |shape: &&Shape| matches!(&shape.figure, Figure::Plot(plot) if plot.corner.is_none());
        if self.shapes.iter().any(|shape| is_unplaced(&shape))
            && let Some(rest) =
                svg::draw(self.shapes.iter().filter(|it| !is_unplaced(it)), projection, self.middle()).area
        {
            projection.spare = Spot::new(rest.most.x.ceil(), rest.least.y.floor());
        }
        projection
    }

    fn middle(&self) -> Spot {
        self.area().map(Area::middle).unwrap_or_default()
    }

    pub fn draw(&self, projection: Projection) -> Drawing {
        svg::draw(self.shapes.iter(), projection, self.middle())
    }

    fn document(&self) -> Result<String> {
        self.draw(self.projection()).document().ok_or_else(|| {
            let mut error = Error::new(ErrorKind::User, "the script shows no shapes, so there is no picture");
            error.0.help = Some("make shapes with \"std/geometry\" or \"std/plot\", and pass them to `show`".into());
            error
        })
    }
}

impl Script {
    /// The shapes and plots that it has passed to `show`, as they are now, as an SVG document. It runs the formulas of
    /// plots, which changes nothing.
    ///
    /// ```
    /// # let mut script = holdfast::Script::default();
    /// script.run("disc.hf", r#"import Circle from "std/geometry"; show(Circle(radius: 40))"#)?;
    /// assert!(script.draw()?.contains(r#"r="40""#));
    /// # Ok::<(), holdfast::Error>(())
    /// ```
    pub fn draw(&mut self) -> Result<String> {
        Picture::of(&mut self.vm)?.document()
    }

    /// As [`Script::draw`], but it runs no code, so a `Response` or a curve of a function is an error.
    pub fn svg(&self) -> Result<String> {
        Picture::gather(&self.vm, Some(&Sampled::new()))?.document()
    }
}
