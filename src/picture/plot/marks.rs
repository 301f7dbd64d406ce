//! Draws curves, scattered points and bars.

use std::collections::HashSet;

use super::frame::Frame;
use super::sheet::Sheet;
use super::{Kind, Series, palette, thinning};
use crate::picture::markup::Px;
use crate::picture::space::{Area, Spot};

/// More points than this are drawn as a cloud of square cells, each shaded by how many it holds.
const MOST_MARKS: usize = 5000;
const CELL: f64 = 3.0;
const SHADES: [f64; 5] = [0.4, 0.55, 0.7, 0.85, 1.0];
/// The share of the distance between two bars that each group takes up.
const BAR_SHARE: f64 = 0.76;
const WIDEST_BAR: f64 = 100.0;

/// How a series is drawn, with nothing left open.
pub struct Style {
    kind: Kind,
    colour: String,
    thickness: f64,
    /// Which dashes or marks it has.
    pattern: usize,
}

/// A series without a colour takes the next.
pub fn styles(series: &[Series]) -> Vec<Style> {
    let mut turns = 0..;
    let style = |Series { kind, look, .. }: &Series| {
        let (colour, round) = match (&look.colour, kind) {
            (Some(colour), _) => (colour.clone(), 0),
            (None, Kind::Bars) => (palette::for_area(turns.next().unwrap_or(0)), 0),
            (None, _) => palette::for_line(turns.next().unwrap_or(0)),
        };
        let pattern = look.dashed.map_or(round, usize::from);
        Style { kind: *kind, colour: colour.css, thickness: look.thickness.unwrap_or(2.0), pattern }
    };
    series.iter().map(style).collect()
}

/// The least distance between the places of two bars, on the scale of the x axis. It is 0 if there are none.
pub fn bar_spacing(series: &[Series], is_log: bool) -> f64 {
    let points = series.iter().filter(|it| it.kind == Kind::Bars).flat_map(|it| &it.points);
    let places = points.map(|point| if is_log { point.x.log10() } else { point.x });
    let mut places: Vec<_> = places.filter(|place| place.abs() <= super::axis::LARGEST).collect();
    places.sort_unstable_by(f64::total_cmp);
    let gaps = places.windows(2).map(|pair| pair[1] - pair[0]).filter(|&gap| gap > 0.0);
    gaps.reduce(f64::min).unwrap_or(f64::from(!places.is_empty()))
}

/// Bars go behind the rest.
pub fn draw(sheet: &mut Sheet, frame: &Frame, series: &[Series], styles: &[Style], spacing: f64) {
    let (bars, others): (Vec<_>, Vec<_>) = series.iter().zip(styles).partition(|(it, _)| it.kind == Kind::Bars);
    let width = BAR_SHARE * frame.x.share_of_distance(spacing) * frame.area.size().x / bars.len().max(1) as f64;
    let width = width.min(WIDEST_BAR);
    for (index, (series, style)) in bars.iter().enumerate() {
        let offset = (index as f64 - bars.len() as f64 / 2.0) * width;
        let (foot, gap) = (frame.down(frame.y.share_of_zero()), if width > 6.0 { 0.5 } else { 0.0 });
        let bar = |&point: &Spot| {
            let top = Some(frame.spot(point)).filter(|top| !top.x.is_nan() && !top.y.is_nan())?;
            let (left, right) = (top.x + offset + gap, top.x + offset + width.max(0.5) - gap);
            Area::covering(&[Spot::new(left, top.y), Spot::new(right, foot)])?.within(frame.area)
        };
        let boxes: Vec<_> = series.points.iter().filter_map(bar).collect();
        sheet.boxes(&boxes, format_args!(r#"class="bars" fill="{}""#, style.colour));
    }
    for (series, style) in others {
        let spots: Vec<_> = series.points.iter().map(|&point| frame.spot(point)).collect();
        // What lies on an edge but for rounding is inside.
        let area = frame.area.grown(0.01);
        let inside = || spots.iter().copied().filter(|&spot| area.contains(spot)).collect::<Vec<_>>();
        let Kind::Curve { has_marks, now } = series.kind else {
            style.marks(sheet, &inside());
            continue;
        };
        let (lines, lone): (Vec<_>, Vec<_>) = thinning::stretches(&spots, area, style.thickness)
            .into_iter()
            .partition(|stretch| stretch.iter().any(|spot| (*spot - stretch[0]).length() > 0.1));
        style.line(sheet, &lines);
        style.marks(sheet, &if has_marks { inside() } else { lone.iter().map(|stretch| stretch[0]).collect() });
        if let Some(Spot { x, y }) = now.map(|now| frame.spot(now)).filter(|&now| area.contains(now)) {
            write!(sheet, r#"<circle class="now" cx="{}" cy="{}" r="4.5""#, Px(x), Px(y));
            write!(sheet, r##" fill="#fff" stroke="{}" stroke-width="2.5"/>"##, style.colour);
        }
    }
}

impl Style {
    pub fn of_area(colour: &str) -> Self {
        Self { kind: Kind::Bars, colour: colour.into(), thickness: 0.0, pattern: 0 }
    }

    /// What stands for it in a legend, `width` wide and centred on `at`.
    pub fn sample(&self, sheet: &mut Sheet, at: Spot, width: f64) {
        let reach = Spot::new(width / 2.0 - 1.0, 0.0);
        match self.kind {
            Kind::Bars => sheet.boxes(&[Area::around(at, 6.0)], format_args!(r#"fill="{}""#, self.colour)),
            Kind::Scatter { size } => self.shapes(sheet, &[at], size.unwrap_or(7.0).clamp(5.0, 12.0), ""),
            Kind::Curve { has_marks, .. } => {
                self.stroke(sheet, &[vec![at - reach, at + reach]], self.thickness.min(8.0), "");
                self.shapes(sheet, &Vec::from_iter(has_marks.then_some(at)), 6.0, "");
            }
        }
    }

    pub fn sample_width(&self) -> f64 {
        if matches!(self.kind, Kind::Curve { .. }) { 24.0 } else { 12.0 }
    }

    fn line(&self, sheet: &mut Sheet, stretches: &[Vec<Spot>]) {
        self.stroke(sheet, stretches, self.thickness, r#"class="curve" "#);
    }

    fn stroke(&self, sheet: &mut Sheet, stretches: &[Vec<Spot>], thickness: f64, class: &str) {
        let dashes = [&[][..], &[3.0, 3.0], &[0.01, 2.2], &[4.0, 2.2, 0.01, 2.2]][self.pattern % 4];
        let dashes: Vec<_> = dashes.iter().map(|length| Px(length * thickness.max(1.5)).to_string()).collect();
        let dashes = if dashes.is_empty() { "".into() } else { format!(r#" stroke-dasharray="{}""#, dashes.join(" ")) };
        sheet.path(
            stretches,
            format_args!(r#"{class}stroke="{}" stroke-width="{}"{dashes}"#, self.colour, Px(thickness)),
        );
    }

    /// The more there are, the smaller they are.
    fn marks(&self, sheet: &mut Sheet, spots: &[Spot]) {
        let mut seen = HashSet::new();
        let distinct = spots.iter().copied().filter(|spot| seen.insert([spot.x, spot.y].map(|it| (2.0 * it) as i32)));
        let distinct: Vec<_> = distinct.take(MOST_MARKS + 1).collect();
        if distinct.len() > MOST_MARKS {
            return self.cloud(sheet, spots);
        }
        let usual = (23.0 / (distinct.len() as f64).sqrt().sqrt()).clamp(2.5, 7.0);
        let size = if let Kind::Scatter { size } = self.kind { size.unwrap_or(usual) } else { usual.min(6.0) };
        self.shapes(sheet, &distinct, size, r#"class="marks" "#);
    }

    /// Discs, squares or crosses. The first two are the caps of lines that have all but no length.
    fn shapes(&self, sheet: &mut Sheet, spots: &[Spot], size: f64, class: &str) {
        if spots.is_empty() {
            return;
        }
        let (half, whole) = (Px(size * 0.6), Px(size * 1.2));
        let (shape, cap, thickness) = match self.pattern % 3 {
            0 => ("h.01".into(), "round", size),
            1 => ("h.01".into(), "square", size * 0.9),
            _ => (format!("m-{half},0h{whole}m-{half},-{half}v{whole}"), "butt", size / 3.5),
        };
        sheet.0 += r#"<path d=""#;
        spots.iter().for_each(|spot| write!(sheet, "M{},{}{shape}", Px::tenths(spot.x), Px::tenths(spot.y)));
        write!(sheet, r#"" fill="none" {class}stroke="{}" stroke-width="{}""#, self.colour, Px(thickness));
        write!(sheet, r#" stroke-linecap="{cap}"/>"#);
    }

    fn cloud(&self, sheet: &mut Sheet, spots: &[Spot]) {
        let counts = thinning::counts_in_cells(spots, CELL);
        let most = (counts.values().copied().max().unwrap_or(1).max(2) as f64).ln();
        let shade = |count: usize| ((count as f64).ln() / most * (SHADES.len() - 1) as f64).round() as usize;
        for (index, opacity) in SHADES.iter().enumerate() {
            let cells: Vec<_> = counts.iter().filter(|(_, count)| shade(**count) == index).map(|it| *it.0).collect();
            let mut pen = (0, 0);
            write!(sheet, r#"<path d="M0,.5"#);
            for run in cells.chunk_by(|a, b| (a.0, a.1 + 1) == *b) {
                write!(sheet, "m{},{}h{}", run[0].1 - pen.1, run[0].0 - pen.0, run.len());
                pen = (run[0].0, run[0].1 + run.len() as i32);
            }
            write!(sheet, r#"" fill="none" class="cloud" transform="scale({CELL})" stroke="{}""#, self.colour);
            write!(sheet, r#" stroke-opacity="{opacity}" stroke-linecap="butt" shape-rendering="crispEdges"/>"#);
        }
    }
}
