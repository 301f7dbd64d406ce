//! A gap: how far a number is from a value at which a condition changes, or a slope jumps or bends.

use crate::expr::ROUNDING_FLOOR;

/// A gap within this share of its two sides is on neither.
const NOISE: f64 = 1e-12;
/// A gap that is this many times its noise is well clear of 0.
const WELL_CLEAR: f64 = 1e3;
/// A gap that shrinks to this share between two looks has landed on 0, as `time() % 24` does.
const LANDED: f64 = 1e-6;
/// A rounding with more treads than this in one step is as good as a slope. What is done with its result is followed.
const MOST_TREADS: f64 = 200.0;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    /// Something may jump where it changes sign.
    Order,
    /// The same for a rounding, whose treads may be too fine to follow.
    Tread,
    /// A slope bends where it changes sign.
    Corner,
    Equality,
}

#[derive(Clone, Copy, Debug)]
pub struct Gap {
    /// Tells it from others that could take its place in a sighting.
    source: usize,
    kind: Kind,
    /// The gap is the first less the second.
    position: f64,
    edge: f64,
    noise: f64,
    /// The noise that it has been seen to have, which the size of its sides may not show.
    roughness: f64,
    /// The side that the program takes it to be on, however near 0 it is. It is 0 if that does not matter.
    lean: f64,
    /// The sign that it last clearly had, or 0.
    side: f64,
    /// How fast it changed since the look before, or NaN.
    rate: f64,
    is_too_fine: bool,
}

impl Gap {
    /// For a comparison by size.
    pub fn new(source: usize, left: f64, right: f64) -> Self {
        let (position, noise) = (left - right, NOISE * left.abs().max(right.abs()));
        let (edge, roughness, lean, side, rate) = (0.0, 0.0, 0.0, 0.0, f64::NAN);
        Self { source, kind: Kind::Order, position, edge, noise, roughness, lean, side, rate, is_too_fine: false }
    }

    /// Says which way the comparison went, which for equal sides the gap cannot show.
    pub fn leaning(self, is_above: bool) -> Self {
        Self { lean: if is_above { 1.0 } else { -1.0 }, ..self }
    }

    /// For `abs`, `min` and their like.
    pub fn of_corner(source: usize, left: f64, right: f64) -> Self {
        Self { kind: Kind::Corner, ..Self::new(source, left, right) }
    }

    pub fn of_equality(source: usize, left: f64, right: f64) -> Self {
        Self { kind: Kind::Equality, ..Self::new(source, left, right) }
    }

    /// For both ends of the piece that a number is in, of a function that has many. An end may be infinite.
    pub fn of_piece(source: usize, position: f64, [low, high]: [f64; 2]) -> [Self; 2] {
        let size = [position, low, high].into_iter().filter(|it| it.is_finite()).map(f64::abs).fold(0.0, f64::max);
        let gap = Self { noise: NOISE * size, ..Self::new(source, position, 0.0) };
        [Self { edge: low, ..gap }.leaning(true), Self { edge: high, ..gap }.leaning(false)]
    }

    /// The same for a rounding, whose pieces are 1 wide.
    pub fn of_tread(source: usize, position: f64, low: f64) -> [Self; 2] {
        Self::of_piece(source, position, [low, low + 1.0]).map(|gap| Self { kind: Kind::Tread, ..gap })
    }

    fn value(&self) -> f64 {
        self.position - self.edge
    }

    fn clear_side(&self) -> f64 {
        if self.value().abs() > self.noise { self.value().signum() } else { 0.0 }
    }

    pub(super) fn is_equality(&self) -> bool {
        self.kind == Kind::Equality
    }

    /// Whether a gap in a later look is this one again, and is followed.
    pub(super) fn goes_on_as(&self, later: &Self) -> bool {
        self.source == later.source && self.kind == later.kind && !later.is_too_fine
    }

    /// Takes a side, with no earlier look to go by.
    pub(super) fn begin(&mut self) {
        self.side = if self.clear_side() == 0.0 { self.lean } else { self.clear_side() };
    }

    /// An equality that has just been met may be a hair past 0, and does not meet again by turning back.
    pub(super) fn discount(&mut self, meetings: &[(usize, f64)]) {
        let is_it = |&&(source, apart): &&(usize, f64)| source == self.source && self.value().abs() <= apart;
        if let Some(&(_, apart)) = meetings.iter().find(is_it).filter(|_| self.is_equality()) {
            (self.side, self.roughness) = (0.0, apart);
        }
    }

    /// Has a later look, `share` of a step on, measure from the same edge, whichever piece it has come to.
    pub(super) fn hand_down(&self, later: &mut Self, share: f64) {
        later.is_too_fine = self.kind == Kind::Tread && (later.position - self.position).abs() > MOST_TREADS * share;
        if later.edge != self.edge && !later.is_too_fine {
            (later.lean, later.edge) = ((later.edge - self.edge).signum(), self.edge);
        }
        (later.roughness, later.noise) = (self.roughness, later.noise.max(self.roughness));
    }

    /// Gives a later look, which shows no event, its rate and its side.
    pub(super) fn lead_to(&self, later: &mut Self, interval: f64) {
        later.rate = (later.position - self.position) / interval;
        let margin = if self.is_equality() && self.side == 0.0 { WELL_CLEAR } else { 1.0 };
        later.side = if later.value().abs() > margin * later.noise { later.value().signum() } else { self.side };
        if self.is_equality() && later.side != 0.0 {
            later.roughness = 0.0;
        }
    }

    /// Takes its rate from a later look, if it has none.
    pub(super) fn guess_rate(&mut self, later: &Self, interval: f64) {
        if self.rate.is_nan() {
            self.rate = (later.position - self.position) / interval;
        }
    }

    /// How long until it is clearly past 0, if it keeps its rate.
    pub(super) fn time_to_close(&self) -> f64 {
        let is_closing = self.side * self.rate < 0.0;
        if is_closing { (self.side * self.value() + 2.0 * self.noise) / self.rate.abs() } else { f64::INFINITY }
    }

    /// The share of its size by which it has missed where it was heading.
    pub(super) fn surprise(&self, later: &Self, interval: f64) -> f64 {
        let size = self.value().abs().max(later.value().abs()) + 4.0 * self.noise;
        (self.position + self.rate * interval - later.position).abs() / size
    }

    /// For a gap that surprises over the shortest interval. Where its sign can be nothing but rounding, that is noted.
    pub(super) fn note_roughness(&mut self, later: &mut Self) {
        let size = self.value().abs().max(later.value().abs());
        if self.kind == Kind::Corner || self.is_equality() && size < ROUNDING_FLOOR {
            (self.roughness, self.side) = (self.roughness.max(100.0 * size), 0.0);
            (later.roughness, later.noise) = (self.roughness, later.noise.max(self.roughness));
        }
    }

    pub(super) fn has_crossed(&self, later: &Self) -> bool {
        let (before, after) = (self.value().abs(), later.value().abs());
        if self.is_equality() {
            let has_landed = after <= LANDED * before || after <= later.noise.min(before / WELL_CLEAR);
            return self.side != 0.0 && (has_landed || self.side * later.value() <= 0.0);
        }
        // One that comes from afar may stop right on its edge, as a whole number does.
        self.side * later.clear_side() < 0.0 || self.side * later.lean < 0.0 && before > WELL_CLEAR * later.noise
    }

    /// For an equality whose sides have met in the instant until a later look, and not jumped past each other: its
    /// source, and how far apart they may now be.
    pub(super) fn meeting(&self, later: &Self, interval: f64) -> Option<(usize, f64)> {
        let overshoot = ROUNDING_FLOOR + 8.0 * self.rate.abs() * interval;
        let allowed = if self.side * later.value() <= 0.0 { overshoot } else { LANDED * self.value().abs() };
        let has_met = self.is_equality() && self.side != 0.0 && later.value().abs() <= later.noise + allowed;
        has_met.then(|| (self.source, 2.0 * later.value().abs() + later.noise))
    }
}
