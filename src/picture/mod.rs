//! Pictures: the shapes that a script has shown, and how they are drawn.

mod look;
pub mod shapes;
pub mod space;
mod svg;

use holdfast_vm::{ErrorKind, Vm};

use shapes::Shape;
use space::{Area, Projection};
use svg::Drawing;

use crate::{Error, Result, Script};

/// What a script shows at one moment, from back to front.
pub struct Picture<'a> {
    pub shapes: Vec<Shape<'a>>,
}

impl<'a> Picture<'a> {
    pub fn of(vm: &'a Vm) -> Result<Self> {
        shapes::gather(vm).map(|shapes| Self { shapes }).map_err(|error| Error::locate(*error, vm.sources()))
    }

    /// What the shapes cover, without their lettering.
    fn area(&self) -> Option<Area> {
        self.shapes.iter().filter_map(|shape| shape.figure.area()).reduce(Area::with)
    }

    /// The projection under which it is of a good size.
    pub fn projection(&self) -> Projection {
        self.area().map(Projection::fitting).unwrap_or_default()
    }

    pub fn draw(&self, projection: Projection) -> Drawing {
        svg::draw(&self.shapes, projection, self.area().map(Area::middle).unwrap_or_default())
    }
}

impl Script {
    /// The shapes that it has passed to `show`, as they are now, as an SVG document.
    ///
    /// ```
    /// # let mut script = holdfast::Script::default();
    /// script.run("disc.hf", r#"import Circle from "std/geometry"; show(Circle(radius: 40))"#)?;
    /// assert!(script.svg()?.contains(r#"r="40""#));
    /// # Ok::<(), holdfast::Error>(())
    /// ```
    pub fn svg(&self) -> Result<String> {
        let picture = Picture::of(&self.vm)?;
        picture.draw(picture.projection()).document().ok_or_else(|| {
            let mut error = Error::new(ErrorKind::User, "the script shows no shapes, so there is no picture");
            error.0.help = Some("make shapes with the classes of \"std/geometry\", and pass them to `show`".into());
            error
        })
    }
}
