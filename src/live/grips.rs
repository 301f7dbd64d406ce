//! Which places a drag moves, and which it leaves alone.

use holdfast_vm::{Error, ErrorKind, Part, PlaceId, ValueRef, Vm};

use super::protocol::Grip;
use crate::picture::Picture;
use crate::picture::shapes::{Figure, Shape};
use crate::picture::space::Spot;

const ACROSS: Spot = Spot::new(1.0, 0.0);
const DOWN: Spot = Spot::new(0.0, 1.0);
/// Enough to stop within a pixel.
const HALVINGS: i32 = 8;

/// A shape that is being dragged.
pub struct Hold {
    /// Each place, where it started, and the direction in which the pointer moves it.
    moved: Vec<(PlaceId, f64, Spot)>,
    kept: Vec<PlaceId>,
    /// How far the pointer has gone, in the script's units.
    pub travel: Option<Spot>,
}

impl Hold {
    /// Nothing, if the shape has gone or has no such grip.
    pub fn take(vm: &mut Vm, identity: u64, grip: Grip) -> Option<Self> {
        let mut directions = Vec::new();
        let mut places = vm.hold_parts(|vm| {
            let shapes = Picture::without_plots(vm).map(|picture| picture.shapes).unwrap_or_default();
            let parts = shapes.iter().find(|it| it.object.identity() == Some(identity)).and_then(|it| parts(it, grip));
            let (mut moved, kept) = parts.unwrap_or_default();
            moved.retain(|(part, _)| part.is_var());
            directions = moved.iter().map(|&(_, direction)| direction).collect();
            moved.into_iter().map(|(part, _)| part).chain(kept).collect()
        });
        let kept = places.split_off(directions.len());
        let moved = places.into_iter().zip(directions).map(|(id, direction)| Some((id, vm.number(id)?, direction)));
        let moved: Vec<_> = moved.collect::<Option<_>>()?;
        (!moved.is_empty()).then_some(Self { moved, kept, travel: None })
    }

    pub fn first_place(&self) -> PlaceId {
        self.moved[0].0
    }

    /// Brings the shape as near to the pointer as it can go.
    pub fn pull(&self, vm: &mut Vm) -> Result<(), Box<Error>> {
        let Some(travel) = self.travel else { return Ok(()) };
        let target = |&(id, start, along): &(PlaceId, f64, Spot)| (id, start + along.x * travel.x + along.y * travel.y);
        approach(vm, &self.moved.iter().map(target).collect::<Vec<_>>(), &self.kept)
    }
}

/// As [`Vm::pull`], but it also stops short of what no solve can steer round: a check, or a bound beyond a `?`.
pub fn approach(vm: &mut Vm, targets: &[(PlaceId, f64)], kept: &[PlaceId]) -> Result<(), Box<Error>> {
    // An error with a trace is a handler's own.
    let is_refusal =
        |error: &Error| matches!(error.kind, ErrorKind::Conflict | ErrorKind::Unsolved) && error.trace.is_empty();
    let numbers = |vm: &Vm| targets.iter().map(|&(id, target)| vm.number(id).unwrap_or(target)).collect::<Vec<_>>();
    let starts = numbers(vm);
    // Gives whether anything moved. A pull that a check stands against may be refused, or may just give way.
    let pull = |vm: &mut Vm, share: f64| {
        let before = numbers(vm);
        let part_way = targets.iter().zip(&starts).map(|(&(id, target), start)| match share {
            1.0 => (id, target),
            _ => (id, start + share * (target - start)),
        });
        vm.pull(&part_way.collect::<Vec<_>>(), kept).map(|()| numbers(vm) != before)
    };
    let refusal = match pull(vm, 1.0) {
        Ok(true) => return Ok(()),
        Ok(false) => None,
        Err(error) if is_refusal(&error) => Some(error),
        Err(error) => return Err(error),
    };
    let has_moved = |vm: &mut Vm, share| match pull(vm, share) {
        Err(error) if is_refusal(&error) => Ok(false),
        outcome => outcome,
    };
    // What rests against a bound is found out by one more pull, and not by all the halvings.
    if refusal.is_none() && !has_moved(vm, 0.5f64.powi(HALVINGS + 1))? {
        return Ok(());
    }
    let (mut allowed, mut refused) = (0.0, 1.0);
    for _ in 0..HALVINGS {
        let share = (allowed + refused) / 2.0;
        if has_moved(vm, share)? { allowed = share } else { refused = share }
    }
    // To be stuck at a bound is no fault, but to be stuck where the solver gives up needs saying.
    refusal.filter(|error| allowed == 0.0 && error.kind == ErrorKind::Unsolved).map_or(Ok(()), Err)
}

type Moved<'a> = Vec<(Part<'a>, Spot)>;

/// The places that follow the pointer, and those that are kept as they are.
fn parts<'a>(Shape { object: shape, figure, .. }: &Shape<'a>, grip: Grip) -> Option<(Moved<'a>, Vec<Part<'a>>)> {
    let fields = |names: &[&str]| names.iter().map(|name| shape.field(name)).collect::<Option<Vec<_>>>();
    let points = match figure {
        Figure::Point { .. } => vec![*shape],
        Figure::Line { .. } => fields(&["start", "end"])?.into_iter().map(Part::value).collect(),
        Figure::Circle { .. } => vec![shape.field("centre")?.value()],
        Figure::Text { .. } => vec![shape.field("at")?.value()],
        Figure::Path { .. } => shape.field("points")?.value().parts().map(Part::value).collect(),
        Figure::Rect { .. } | Figure::Plot(_) => Vec::new(),
    };
    Some(match (figure, grip) {
        (Figure::Rect { .. }, Grip::Whole) => {
            (vec![(shape.field("left")?, ACROSS), (shape.field("top")?, DOWN)], fields(&["width", "height"])?)
        }
        (Figure::Rect { .. }, Grip::Edges(across, down)) => {
            let (mut moved, mut kept) = (Vec::new(), Vec::new());
            for (side, direction, edges) in [(across, ACROSS, ["left", "right"]), (down, DOWN, ["top", "bottom"])] {
                if side != 0 {
                    moved.push((shape.field(edges[usize::from(side > 0)])?, direction));
                    kept.push(shape.field(edges[usize::from(side < 0)])?);
                }
            }
            (moved, kept)
        }
        (Figure::Circle { .. }, Grip::Whole) => (coordinates(&points)?, fields(&["radius"])?),
        (Figure::Circle { .. }, Grip::Radius) => {
            let centre = coordinates(&points)?.into_iter().map(|(part, _)| part).filter(|part| part.is_var());
            (vec![(shape.field("radius")?, ACROSS)], centre.collect())
        }
        (_, Grip::Whole) => (coordinates(&points)?, Vec::new()),
        (_, Grip::Point(index)) => (coordinates(points.get(index..=index)?)?, Vec::new()),
        _ => return None,
    })
}

fn coordinates<'a>(points: &[ValueRef<'a>]) -> Option<Moved<'a>> {
    let mut seen = std::collections::HashSet::new();
    let distinct = points.iter().filter(|point| seen.insert(point.identity()));
    distinct
        .flat_map(|point| [("x", ACROSS), ("y", DOWN)].map(|(name, along)| Some((point.field(name)?, along))))
        .collect()
}
