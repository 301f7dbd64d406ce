//! Tells a root that rounding hides from a near miss.
//!
//! `npv == 0` over sums of millions may hold at no float at all to the tolerance of the language.

use super::reading::{Form, Reading};
use crate::error::Fallible;

/// How far to each side of a value to look, as a part of it.
const STEP: f64 = 1e-9;
/// How many times its miss an equation must be off on both sides. A jump or a pole is as far off in the middle.
const STEEPNESS: f64 = 100.0;

/// Counts an equation as holding if it passes smoothly through zero within the last digits of some unknown.
pub(super) fn forgive(
    reading: &mut Reading,
    values: &[f64],
    trial: &mut dyn FnMut(&[f64]) -> Fallible<Option<Reading>>,
) -> Fallible<()> {
    for unknown in 0..values.len() {
        if reading.required.iter().all(|line| line.holds || line.form != Form::Equal) {
            break;
        }
        let mut beside = |factor: f64| {
            let mut values = values.to_vec();
            values[unknown] *= factor;
            trial(&values)
        };
        let (Some(below), Some(above)) = (beside(1.0 - STEP)?, beside(1.0 + STEP)?) else { continue };
        for ((line, below), above) in reading.required.iter_mut().zip(below.required).zip(above.required) {
            line.holds |= line.form == Form::Equal
                && below.gap() * above.gap() < 0.0
                && STEEPNESS * line.error() <= below.error().min(above.error());
        }
    }
    Ok(())
}
