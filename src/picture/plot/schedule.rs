//! Draws spans on their rows. Those that overlap get lanes of their own, so that none hides another.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap, HashMap, HashSet};

use super::frame::Frame;
use super::marks::Style;
use super::sheet::{Font, Sheet};
use super::{Plot, Span, palette};
use crate::picture::look::{Colour, INK};
use crate::picture::space::{Area, Spot};

/// The share of a row's height that its spans take up, and the most pixels for one lane.
const ROW_SHARE: f64 = 0.78;
const TALLEST_LANE: f64 = 40.0;
/// In pixels, a span that only touches the next still has a gap if it is this long.
const LONG_ENOUGH_FOR_A_GAP: f64 = 4.0;
const THINNEST: f64 = 2.0;
/// Ends that overlap by this share of the axis only touch, but for rounding.
const ROUNDING: f64 = 1e-8;

pub struct Schedule<'a> {
    spans: &'a [Span],
    colours: Vec<Colour>,
    /// Each label, with the first colour that it has.
    pub keys: Vec<(Style, &'a str)>,
}

impl<'a> Schedule<'a> {
    /// Spans with one label share a colour.
    pub fn of(plot: &'a Plot) -> Self {
        let (mut taken, mut keys, mut keyed) = (HashMap::new(), Vec::new(), HashSet::new());
        let colour = |span: &'a Span| {
            let turn = taken.len();
            let colour = match &span.colour {
                Some(colour) => colour.clone(),
                None => taken.entry(&span.label).or_insert_with(|| palette::for_area(turn)).clone(),
            };
            if !span.label.is_empty() && keyed.insert(&span.label) {
                keys.push((Style::of_area(&colour.css), &*span.label));
            }
            colour
        };
        Self { spans: &plot.spans, colours: plot.spans.iter().map(colour).collect(), keys }
    }

    /// Where each span is, unless it is off the axis.
    fn areas(&self, frame: &Frame) -> Vec<Option<Area>> {
        let rows = frame.y.options.names.all.len();
        let mut queues = vec![Vec::new(); rows];
        for (index, span) in self.spans.iter().enumerate() {
            let [a, b] = span.ends.map(|end| frame.x.share(end));
            if !a.is_nan() && !b.is_nan() && a.max(b) >= 0.0 && a.min(b) <= 1.0 {
                queues[span.row].push((a.min(b).max(0.0), a.max(b).min(1.0), index));
            }
        }
        let (mut areas, row_height) = (vec![None; self.spans.len()], frame.area.size().y / rows as f64);
        for (row, queue) in queues.iter_mut().enumerate() {
            queue.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
            let lanes = lanes(queue.iter().map(|&(start, end, _)| (start, end)));
            let count = lanes.iter().max().map_or(1.0, |&last| last as f64 + 1.0);
            let height = (ROW_SHARE * row_height / count).min(TALLEST_LANE);
            for (&(start, end, index), lane) in queue.iter().zip(lanes) {
                let top = frame.area.least.y + (row as f64 + 0.5) * row_height + (lane as f64 - count / 2.0) * height;
                let (left, right) = (frame.across(start), frame.across(end));
                let gap = |length: f64| {
                    if length >= LONG_ENOUGH_FOR_A_GAP { 0.5 } else { (length - THINNEST).min(0.0) / 2.0 }
                };
                let gap = Spot::new(gap(right - left), gap(height));
                areas[index] =
                    Some(Area { least: Spot::new(left, top) + gap, most: Spot::new(right, top + height) - gap });
            }
        }
        areas
    }

    /// Whether the spans show their own labels, so that no legend is needed.
    pub fn explains_itself(&self, frame: &Frame) -> bool {
        let is_clear = |(span, area): (&Span, Option<Area>)| {
            span.label.is_empty()
                || area.is_none_or(|area| span.text.is_none() && size_to_fit(&span.label, area).is_some())
        };
        self.spans.iter().zip(self.areas(frame)).all(is_clear)
    }

    pub fn draw(&self, sheet: &mut Sheet, frame: &Frame) {
        let areas = self.areas(frame);
        let drawn = || self.spans.iter().zip(&self.colours).zip(&areas).filter_map(|(it, area)| Some((it, (*area)?)));
        let mut by_colour = BTreeMap::<_, Vec<_>>::new();
        drawn().for_each(|((_, colour), area)| by_colour.entry(&colour.css).or_default().push(area));
        for (colour, boxes) in by_colour {
            sheet.boxes(&boxes, format_args!(r#"class="spans" fill="{colour}""#));
        }
        let outlined: Vec<_> = drawn().filter(|((span, _), _)| span.is_outlined).map(|it| it.1).collect();
        sheet.boxes(&outlined, format_args!(r##"fill="none" stroke="#000" stroke-width="2""##));
        for ((span, colour), area) in drawn() {
            let text = span.text.as_ref().unwrap_or(&span.label);
            if let Some(size) = size_to_fit(text, area) {
                let colour = if colour.is_dark { "#fff" } else { INK };
                sheet.text(text, area.middle(), "middle", Font { size, colour, ..Font::SMALL });
            }
        }
    }
}

/// The lowest lane that is free for each of these, which are in order of their starts and lie from 0 to 1.
fn lanes(spans: impl Iterator<Item = (f64, f64)>) -> Vec<usize> {
    // The bits of numbers that are not negative are in the order of those numbers.
    let (mut busy, mut free) = (BinaryHeap::<Reverse<(u64, usize)>>::new(), BinaryHeap::new());
    let lane = |(start, end): (f64, f64)| {
        while let Some(&Reverse((_, lane))) = busy.peek().filter(|it| f64::from_bits(it.0.0) <= start + ROUNDING) {
            free.push(Reverse(lane));
            busy.pop();
        }
        let lane = free.pop().map_or(busy.len(), |Reverse(lane)| lane);
        busy.push(Reverse((end.abs().to_bits(), lane)));
        lane
    };
    spans.map(lane).collect()
}

fn size_to_fit(text: &str, area: Area) -> Option<f64> {
    let fits = |&size: &f64| size <= area.size().y && Font { size, ..Font::SMALL }.width(text) + 2.0 <= area.size().x;
    [Font::SMALL.size, 10.0].into_iter().find(fits)
}
