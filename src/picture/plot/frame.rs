//! Lays a plot out, and draws all that surrounds its data: titles, axes, grid and notes.

use std::f64::consts::FRAC_1_SQRT_2;

use super::axis::{Axis, Fit, LARGEST};
use super::legend::Legend;
use super::marks::{self, Style};
use super::schedule::Schedule;
use super::sheet::{Font, MUTED, Sheet};
use super::ticks::Tick;
use super::{Kind, Plot, USUAL_SIZE, counted};
use crate::picture::markup::Px;
use crate::picture::space::{Area, Spot};

const GRID: &str = "#e3e6eb";
const FINE_GRID: &str = "#f1f3f5";
/// All in pixels.
const PADDING: f64 = 8.0;
const TICK: f64 = 4.0;
const TITLE_HEIGHT: f64 = 28.0;
const LABEL_HEIGHT: f64 = 22.0;
const LINE_HEIGHT: f64 = 16.0;
const LEAST_SIDE: f64 = 20.0;
/// Between the ticks of each axis, where there is room.
const TICK_GAPS: Spot = Spot::new(56.0, 30.0);
/// A schedule without a height has this for each row, and this for all else.
const ROW_HEIGHT: f64 = 30.0;
const ROUND_THE_ROWS: f64 = 110.0;
const TALLEST_SCHEDULE: f64 = 2000.0;

/// The box that the data are drawn in, with its axes.
pub struct Frame<'a> {
    pub area: Area,
    pub x: &'a Axis<'a>,
    pub y: &'a Axis<'a>,
}

impl Frame<'_> {
    pub fn across(&self, share: f64) -> f64 {
        self.area.least.x + share * self.area.size().x
    }

    pub fn down(&self, share: f64) -> f64 {
        self.area.most.y - share * self.area.size().y
    }

    /// It has a NaN if the point has no place.
    pub fn spot(&self, point: Spot) -> Spot {
        Spot::new(self.across(self.x.share(point.x)), self.down(self.y.share(point.y)))
    }
}

/// Where everything goes.
struct Layout<'a> {
    frame: Frame<'a>,
    legend: Legend<'a>,
    x_ticks: Vec<Tick>,
    y_ticks: Vec<Tick>,
    /// The names under the x axis are too wide to stand level.
    is_slanted: bool,
    /// The one asked for, unless that is too small for the lettering.
    size: Spot,
}

impl Plot {
    pub fn size(&self) -> Spot {
        let rows = self.y.names.all.len() as f64;
        let fitted = (rows > 0.0 && self.corner.is_none()).then(|| rows.max(3.0) * ROW_HEIGHT + ROUND_THE_ROWS);
        Spot::new(self.width, self.height.or(fitted.map(|it| it.min(TALLEST_SCHEDULE))).unwrap_or(USUAL_SIZE.y))
    }

    /// Its elements, with its top left at the origin, and the size that they cover.
    pub fn markup(&self) -> (String, Spot) {
        let spacing = marks::bar_spacing(&self.series, self.x.is_log);
        let (x, y) = self.axes(spacing);
        let (styles, schedule, notes) = (marks::styles(&self.series), Schedule::of(self), self.all_notes());
        let labelled = styles.iter().zip(&self.series).map(|(style, series)| (style, &*series.label));
        let labelled = labelled.chain(schedule.keys.iter().map(|(style, label)| (style, *label)));
        let labelled: Vec<_> = labelled.filter(|(_, label)| self.has_legend && !label.is_empty()).collect();
        let mut layout = self.layout(&x, &y, &[], notes.len());
        if !labelled.is_empty() && (self.spans.is_empty() || !schedule.explains_itself(&layout.frame)) {
            layout = self.layout(&x, &y, &labelled, notes.len());
        }

        let (mut sheet, Layout { frame, size, .. }) = (Sheet::default(), &layout);
        write!(sheet, r##"<rect width="{}" height="{}" fill="#fff"/>"##, Px(size.x), Px(size.y));
        layout.draw_grid(&mut sheet);
        marks::draw(&mut sheet, frame, &self.series, &styles, spacing);
        schedule.draw(&mut sheet, frame);
        layout.draw_axes(&mut sheet);
        self.draw_lettering(&mut sheet, &layout, &notes);
        (sheet.0, *size)
    }

    /// Every point, and each end of a span as a point on its row.
    fn points(&self) -> impl Iterator<Item = Spot> {
        let ends = self.spans.iter().flat_map(|span| span.ends.map(|end| Spot::new(end, span.row as f64)));
        self.series.iter().flat_map(|series| series.points.iter().copied()).chain(ends)
    }

    fn axes(&self, bar_spacing: f64) -> (Axis<'_>, Axis<'_>) {
        let has_bars = self.series.iter().any(|series| series.kind == Kind::Bars);
        let is_all_lines = self.series.iter().all(|it| matches!(it.kind, Kind::Curve { has_marks: false, .. }));
        let fit = if is_all_lines { Fit::Tight } else { Fit::WithMargins };
        let x = Axis::covering(&self.x, self.points().map(|point| point.x), bar_spacing / 2.0, fit);
        // The y axis fits what can be seen between the ends of the other.
        let is_seen = |point: &Spot| (-1e-9..=1.0 + 1e-9).contains(&x.share(point.x));
        let is_any_seen = self.points().any(|point| is_seen(&point) && self.y.takes(point.y));
        let ys = self.points().filter(|point| !is_any_seen || is_seen(point)).map(|point| point.y);
        let y = Axis::covering(&self.y, ys, 0.0, if has_bars { Fit::FromZero } else { Fit::WithMargins });
        (x, y)
    }

    /// Its own, and one for each reason why a point is left out. A nil needs none.
    fn all_notes(&self) -> Vec<String> {
        let (mut too_large, mut not_positive) = (0, 0);
        for Spot { x, y } in self.points().filter(|point| !point.x.is_nan() && !point.y.is_nan()) {
            let is_too_large = x.abs().max(y.abs()) > LARGEST;
            too_large += usize::from(is_too_large);
            not_positive += usize::from(!(is_too_large || self.x.takes(x) && self.y.takes(y)));
        }
        let reasons = [(too_large, "too large to draw"), (not_positive, "at or below 0 on a logarithmic axis")];
        let left_out = reasons.into_iter().filter(|&(count, _)| count > 0);
        let left_out = left_out.map(|(count, reason)| format!("Left out: {} {reason}", counted(count, "point")));
        self.notes.iter().cloned().chain(left_out).collect()
    }

    fn layout<'a>(&self, x: &'a Axis, y: &'a Axis, labelled: &[(&'a Style, &str)], notes: usize) -> Layout<'a> {
        let (size, font) = (self.size(), Font::SMALL);
        let height_of = |text: &str, height: f64| if text.is_empty() { 0.0 } else { height };
        let widest = |ticks: &[Tick]| ticks.iter().map(|tick| font.width(&tick.label)).fold(0.0, f64::max);
        let heading = PADDING + height_of(&self.title, TITLE_HEIGHT);
        let footing = PADDING + height_of(&self.x.label, LABEL_HEIGHT) + notes as f64 * LINE_HEIGHT + TICK + 4.0;

        // Each margin depends a little on the others, so the first round is a guess.
        let (mut left, mut right, mut under) = (60.0, PADDING, LINE_HEIGHT);
        let mut round = || {
            let legend = Legend::new(labelled, Spot::new((size.x - left - PADDING).max(LEAST_SIDE), size.y / 4.0));
            let top = (heading + legend.height() + 8.0).round();
            let height = (size.y - top - under - footing).max(LEAST_SIDE).round();
            let y_ticks = match &self.y.names.all[..] {
                [] => y.ticks(height, TICK_GAPS.y, |_| LINE_HEIGHT),
                // Rows run from the top.
                names => named(names, height / (font.size + 1.0), size.x / 3.0, |row| (names.len() - 1 - row) as f64),
            };
            left = (PADDING + height_of(&self.y.label, LABEL_HEIGHT) + widest(&y_ticks) + TICK + 4.0).ceil();
            let width = (size.x - left - right).max(LEAST_SIDE).round();
            let (names, is_too_wide) = (&self.x.names.all, |it: &String, room| font.fitted(it, room) != *it);
            let is_slanted = names.iter().any(|name| is_too_wide(name, width / names.len() as f64 - 8.0));
            let x_ticks = match &names[..] {
                [] => x.ticks(width, TICK_GAPS.x, |label| font.width(label) + 14.0),
                _ => named(names, width / 18.0, if is_slanted { size.y / 3.0 } else { width }, |index| index as f64),
            };
            let mut overhang = |tick: &Tick| {
                let (along, reach) = (x.share_of_scaled(tick.at) * width, font.width(&tick.label));
                left = left.max((2.0 + reach * if is_slanted { FRAC_1_SQRT_2 } else { 0.5 } - along).ceil());
                if is_slanted { 0.0 } else { along + reach / 2.0 - width }
            };
            // A margin that is all but constant keeps a live plot from jumping about.
            right = x_ticks.iter().map(&mut overhang).fold(18.0, f64::max).ceil() + 2.0;
            under = if is_slanted { (widest(&x_ticks) + font.size) * FRAC_1_SQRT_2 } else { LINE_HEIGHT };
            let sides = Spot::new(size.x - left - right, size.y - top - under - footing);
            let least = Spot::new(left, top);
            let most = least + Spot::new(sides.x.max(LEAST_SIDE).floor(), sides.y.max(LEAST_SIDE).floor());
            let size = Spot::new(size.x.max(most.x + right), size.y.max(most.y + under + footing));
            Layout { frame: Frame { area: Area { least, most }, x, y }, legend, x_ticks, y_ticks, is_slanted, size }
        };
        round();
        round()
    }

    fn draw_lettering(&self, sheet: &mut Sheet, layout: &Layout, notes: &[String]) {
        let (area, size) = (layout.frame.area, layout.size);
        let fits_indented = |text: &str, font: Font| font.fitted(text, size.x - area.least.x - PADDING) == text;
        let mut write_from_left = |text: &str, y: f64, font: Font| {
            let left = if fits_indented(text, font) { area.least.x } else { PADDING };
            sheet.text(&font.fitted(text, size.x - left - PADDING), Spot::new(left, y), "start", font);
        };
        write_from_left(&self.title, PADDING + 10.0, Font::TITLE);
        let foot = size.y - PADDING - notes.len() as f64 * LINE_HEIGHT;
        for (index, note) in notes.iter().enumerate() {
            write_from_left(note, foot + (index as f64 + 0.7) * LINE_HEIGHT, Font { size: 11.0, ..Font::SMALL });
        }
        layout.legend.draw(sheet, Spot::new(area.least.x, area.least.y - 8.0 - layout.legend.height()));
        let (middle, font) = (area.middle(), Font::LABEL);
        let room = |middle: f64, side: f64| 2.0 * middle.min(side - middle);
        let (x_label, y_label) =
            (font.fitted(&self.x.label, room(middle.x, size.x)), font.fitted(&self.y.label, room(middle.y, size.y)));
        sheet.text(&x_label, Spot::new(middle.x, foot - 8.0), "middle", font);
        sheet.turned_text(&y_label, Spot::new(PADDING + 7.0, middle.y), "middle", font, -90.0);
        if self.points().all(|point| point.x.is_nan() || point.y.is_nan()) {
            sheet.text("no data", middle, "middle", Font { colour: MUTED, ..font });
        }
    }
}

/// A tick for every name, or for every so many if there is not room for `most`, each at most `room` wide.
fn named(names: &[String], most: f64, room: f64, at: impl Fn(usize) -> f64) -> Vec<Tick> {
    let stride = (names.len() as f64 / most.max(1.0)).ceil() as usize;
    let tick = |(index, name): (usize, &String)| Tick { at: at(index), label: Font::SMALL.fitted(name, room) };
    names.iter().enumerate().step_by(stride.max(1)).map(tick).collect()
}

impl Layout<'_> {
    /// The ticks that have labels, or the others, each at its place on the edge of the frame.
    fn places(&self, is_labelled: bool) -> [Vec<(Spot, &str)>; 2] {
        let Frame { area, x, y } = self.frame;
        let across = |tick: &Tick| Spot::new(self.frame.across(x.share_of_scaled(tick.at)), area.most.y);
        let up = |tick: &Tick| Spot::new(area.least.x, self.frame.down(y.share_of_scaled(tick.at)));
        let is_wanted = |tick: &&Tick| tick.label.is_empty() != is_labelled;
        [
            self.x_ticks.iter().filter(is_wanted).map(|tick| (across(tick), &*tick.label)).collect(),
            self.y_ticks.iter().filter(is_wanted).map(|tick| (up(tick), &*tick.label)).collect(),
        ]
    }

    fn draw_grid(&self, sheet: &mut Sheet) {
        let Frame { area, x, y } = self.frame;
        for (is_labelled, colour) in [(false, FINE_GRID), (true, GRID)] {
            let [across, up] = self.places(is_labelled);
            let upright = across.iter().map(|&(at, _)| [at, Spot::new(at.x, area.least.y)]);
            let level = up.iter().map(|&(at, _)| [at, Spot::new(area.most.x, at.y)]);
            let [has_upright, has_level] = [x, y].map(|axis| axis.options.names.all.is_empty());
            sheet.rules(upright.filter(|_| has_upright).chain(level.filter(|_| has_level)), colour);
        }
    }

    fn draw_axes(&self, sheet: &mut Sheet) {
        let (area, [across, up]) = (self.frame.area, self.places(true));
        let corner = Spot::new(area.least.x, area.most.y);
        let (downward, leftward) = (Spot::new(0.0, TICK), Spot::new(-TICK, 0.0));
        let ticks = across.iter().map(|&(at, _)| [at, at + downward]);
        let ticks = ticks.chain(up.iter().map(|&(at, _)| [at, at + leftward]));
        sheet.rules([[area.least, corner], [corner, area.most]].into_iter().chain(ticks), MUTED);
        for (at, label) in across {
            match self.is_slanted {
                true => sheet.turned_text(label, at + Spot::new(2.0, TICK + 6.0), "end", Font::SMALL, -45.0),
                false => sheet.text(label, at + Spot::new(0.0, TICK + 11.0), "middle", Font::SMALL),
            }
        }
        up.into_iter().for_each(|(at, label)| sheet.text(label, at - Spot::new(TICK + 4.0, 0.0), "end", Font::SMALL));
    }
}
