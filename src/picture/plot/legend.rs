//! The legend. It stands above the axes, where it can hide no data.

use super::counted;
use super::marks::Style;
use super::sheet::{Font, Sheet};
use crate::picture::space::Spot;

const ROW: f64 = 20.0;
/// After a sample, and after a label.
const NEAR: f64 = 6.0;
const APART: f64 = 18.0;
/// For saying how many are left out.
const ROOM_FOR_THE_REST: f64 = 130.0;

#[derive(Default)]
pub struct Legend<'a> {
    /// Each with where it starts.
    entries: Vec<(Spot, Option<&'a Style>, String)>,
}

impl<'a> Legend<'a> {
    /// Fills rows within `room`.
    pub fn new(labelled: &[(&'a Style, &str)], room: Spot) -> Self {
        let (mut entries, mut next, last_row) = (Vec::new(), Spot::default(), (room.y / ROW - 1.0).floor() * ROW);
        for (index, &(style, label)) in labelled.iter().enumerate() {
            let label = Font::LABEL.fitted(label, room.x - style.sample_width() - NEAR);
            let width = style.sample_width() + NEAR + Font::LABEL.width(&label);
            if next.x + width > room.x && next.x > 0.0 && next.y < last_row {
                next = Spot::new(0.0, next.y + ROW);
            }
            let rest = labelled.len() - index;
            if next.y >= last_row && next.x > 0.0 && next.x + width + f64::from(rest > 1) * ROOM_FOR_THE_REST > room.x {
                entries.push((next, None, format!("and {}", counted(rest, "other"))));
                break;
            }
            entries.push((next, Some(style), label));
            next.x += width + APART;
        }
        Self { entries }
    }

    pub fn height(&self) -> f64 {
        self.entries.last().map_or(0.0, |(start, ..)| start.y + ROW)
    }

    pub fn draw(&self, sheet: &mut Sheet, corner: Spot) {
        for (start, style, label) in &self.entries {
            let mut at = corner + *start + Spot::new(0.0, ROW / 2.0);
            if let Some(style) = style {
                style.sample(sheet, at + Spot::new(style.sample_width() / 2.0, 0.0), style.sample_width());
                at.x += style.sample_width() + NEAR;
            }
            sheet.text(label, at, "start", Font::LABEL);
        }
    }
}
