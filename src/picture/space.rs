//! Positions and areas, and the way from a script's units to pixels.

use std::ops::{Add, Mul, RangeInclusive, Sub};

/// A picture whose longer side is within this is taken to be in pixels already.
const NATURAL_SIDES: RangeInclusive<f64> = 60.0..=20_000.0;
/// Any other is scaled to this.
const FITTED_SIDE: f64 = 560.0;
/// Viewers compute in single precision, so a picture further out than this is brought to the origin.
const FURTHEST: f64 = 100_000.0;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Spot {
    pub x: f64,
    pub y: f64,
}

impl Spot {
    pub const fn new(x: f64, y: f64) -> Self {
        Self { x, y }
    }

    pub fn length(self) -> f64 {
        self.x.hypot(self.y)
    }

    /// Its direction, with a length of 1. A spot at the origin has none.
    pub fn direction(self) -> Option<Self> {
        Some(self * self.length().recip()).filter(|unit| unit.x.is_finite() && unit.y.is_finite())
    }

    /// A quarter turn anticlockwise, as seen with y running down.
    pub fn turned(self) -> Self {
        Self::new(self.y, -self.x)
    }
}

impl Add for Spot {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::new(self.x + other.x, self.y + other.y)
    }
}

impl Sub for Spot {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self::new(self.x - other.x, self.y - other.y)
    }
}

impl Mul<f64> for Spot {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self::new(self.x * factor, self.y * factor)
    }
}

/// An upright box.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Area {
    pub least: Spot,
    pub most: Spot,
}

impl Area {
    pub fn around(middle: Spot, reach: f64) -> Self {
        Self { least: middle, most: middle }.grown(reach)
    }

    pub fn covering(spots: &[Spot]) -> Option<Self> {
        spots.iter().map(|&spot| Self::around(spot, 0.0)).reduce(Self::with)
    }

    pub fn with(self, other: Self) -> Self {
        let least = Spot::new(self.least.x.min(other.least.x), self.least.y.min(other.least.y));
        Self { least, most: Spot::new(self.most.x.max(other.most.x), self.most.y.max(other.most.y)) }
    }

    pub fn grown(self, margin: f64) -> Self {
        Self { least: self.least - Spot::new(margin, margin), most: self.most + Spot::new(margin, margin) }
    }

    pub fn contains(self, spot: Spot) -> bool {
        (self.least.x..=self.most.x).contains(&spot.x) && (self.least.y..=self.most.y).contains(&spot.y)
    }

    /// The part of it that lies in another, if any does.
    pub fn within(self, other: Self) -> Option<Self> {
        let least = Spot::new(self.least.x.max(other.least.x), self.least.y.max(other.least.y));
        let most = Spot::new(self.most.x.min(other.most.x), self.most.y.min(other.most.y));
        (least.x <= most.x && least.y <= most.y).then_some(Self { least, most })
    }

    pub fn size(self) -> Spot {
        self.most - self.least
    }

    pub fn middle(self) -> Spot {
        (self.least + self.most) * 0.5
    }
}

/// Only geometry is projected. Lines, dots and lettering are sized in pixels.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Projection {
    origin: Spot,
    /// Pixels to the unit.
    pub scale: f64,
    /// In pixels, where the plots start that have no place of their own.
    pub spare: Spot,
}

impl Default for Projection {
    fn default() -> Self {
        Self { origin: Spot::default(), scale: 1.0, spare: Spot::default() }
    }
}

impl Projection {
    pub fn fitting(area: Area) -> Self {
        let side = area.size().x.max(area.size().y);
        let scale = Some(FITTED_SIDE / side).filter(|it| it.is_finite() && !NATURAL_SIDES.contains(&side));
        let scale = scale.unwrap_or(1.0);
        let origin = if area.least.length() * scale > FURTHEST { area.least } else { Spot::default() };
        Self { origin, scale, ..Self::default() }
    }

    pub fn spot(self, spot: Spot) -> Spot {
        (spot - self.origin) * self.scale
    }

    pub fn area(self, area: Area) -> Area {
        Area { least: self.spot(area.least), most: self.spot(area.most) }
    }
}
