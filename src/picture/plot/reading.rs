//! Reads the objects of `std/plot`.

use std::collections::HashMap;

use holdfast_vm::{Error, ErrorKind, Part, ValueRef};

use super::axis::LARGEST;
use super::charts::{Chart, Charts};
use super::sampling::{Sampled, has_formula};
use super::{AxisOptions, Kind, Names, Plot, Series, Span, counted};
use crate::picture::fields::{Fallible, Fields};
use crate::picture::space::Spot;

/// In one picture. Many series can share one list, so the script's own limit on memory does not bound this.
pub const MOST_POINTS: usize = 10_000_000;
const SIDE: &str = "a number of pixels from 100 to 4000";

pub fn too_many_points() -> Box<Error> {
    Error::new(ErrorKind::Limit, format!("the plots of one picture can hold {}", counted(MOST_POINTS, "point")))
}

/// Reads the charts of one picture.
pub struct Reader<'a, 'b> {
    pub charts: &'b Charts<'a>,
    pub sampled: &'b Sampled,
    pub points_read: usize,
}

impl<'a> Reader<'a, '_> {
    pub fn plot(&mut self, chart: &Chart<'a>) -> Fallible<Plot> {
        let mut plot = chart.plot.map_or_else(|| Ok(Plot::default()), options)?;
        let (mut unanswered, mut has_numbers) = (0, false);
        for &fields in &chart.series {
            if fields.standard_class() == Some("Span") {
                plot.spans.push(span(fields, &mut plot.y.names)?);
                continue;
            }
            let sample = fields.0.identity().and_then(|identity| self.sampled.get(&identity));
            let (points, is_named) = match sample {
                Some(sample) => (sample.points.clone(), false),
                None => self.points(fields, &mut plot.x.names)?,
            };
            has_numbers |= !is_named && points.iter().any(|point| !point.x.is_nan());
            unanswered += sample.map_or(0, |sample| sample.unanswered);
            self.points_read += points.len();
            if self.points_read > MOST_POINTS {
                return Err(too_many_points());
            }
            let kind = match fields.standard_class() {
                Some("Scatter") => Kind::Scatter { size: fields.size("size")? },
                Some("Bars") => Kind::Bars,
                _ => Kind::Curve { has_marks: fields.flag("marks")? == Some(true), now: sample.and_then(|it| it.now) },
            };
            plot.series.push(Series {
                kind,
                points,
                label: fields.text("label").unwrap_or_default(),
                look: fields.look()?,
            });
        }
        plot.notes
            .extend((unanswered > 0).then(|| format!("Left out: {} with no answer", counted(unanswered, "point"))));
        name_after_formulas(&mut plot, chart);
        let has_names = |axis: &AxisOptions| !axis.names.all.is_empty();
        let named = [&plot.x, &plot.y].into_iter().find(|axis| has_names(axis));
        let fault = match named {
            _ if !plot.spans.is_empty() && !plot.series.is_empty() => "spans cannot share a plot with other series",
            _ if has_numbers && has_names(&plot.x) => "some of its series have names as `xs`, and others numbers",
            Some(axis) if axis.is_log || axis.ends != [None; 2] => "an axis of names can have no range or logarithm",
            _ => return Ok(plot),
        };
        Err(chart.plot.unwrap_or(Fields(chart.object)).fault(fault.into()))
    }

    /// Also gives whether the `xs` are names.
    fn points(&self, series: Fields<'a>, names: &mut Names) -> Fallible<(Vec<Spot>, bool)> {
        if has_formula(series) {
            let help = "from Rust, call `Script::draw`, which may run it, in place of `Script::svg`";
            return Err(series.fault("it has a formula".into()).with_help(help));
        }
        let ys = numbers(series, "ys", self.charts)?;
        let items: Vec<_> = sequence(series, "xs", self.charts)?.parts().map(Part::value).collect();
        let is_named =
            items.iter().any(|it| !it.is_nil()) && items.iter().all(|it| it.is_nil() || it.as_str().is_some());
        // Two bars of one series must not hide each other.
        let (is_bars, mut repeats) = (series.standard_class() == Some("Bars"), HashMap::new());
        let mut place = |name| {
            let repeat = *repeats.entry(name).and_modify(|count| *count += usize::from(is_bars)).or_insert(0);
            names.index(name, repeat) as f64
        };
        let xs: Vec<_> = match is_named {
            true => items.iter().map(|item| item.as_str().map_or(f64::NAN, &mut place)).collect(),
            false => numbers(series, "xs", self.charts)?,
        };
        if xs.len() != ys.len() {
            return Err(series.fault(format!("it has {} `xs`, but {} `ys`", xs.len(), ys.len())));
        }
        Ok((xs.into_iter().zip(ys).map(|(x, y)| Spot::new(x, y)).collect(), is_named))
    }
}

fn sequence<'a>(series: Fields<'a>, name: &str, charts: &Charts) -> Fallible<ValueRef<'a>> {
    let is_sequence = |it: &ValueRef| matches!(it.type_name(), "list" | "range");
    series.required(name, "a list", |it| Some(charts.following.latest(it)).filter(is_sequence))
}

/// NaN stands for nil, and 0 and 1 for the booleans.
pub fn numbers<'a>(series: Fields<'a>, name: &str, charts: &Charts<'a>) -> Fallible<Vec<f64>> {
    let number = |item: Part| {
        let value = item.value();
        let number = value.as_number().or(value.as_bool().map(f64::from)).or(value.is_nil().then_some(f64::NAN));
        number.ok_or_else(|| {
            series.fault(format!("its `{name}{}` must be a number or nil, not {}", item.step(), value.describe()))
        })
    };
    let sequence = sequence(series, name, charts)?;
    match sequence.as_range() {
        Some((_, count)) if count > MOST_POINTS as u64 => Err(too_many_points()),
        Some((first, count)) => Ok((0..count).map(|index| first + index as f64).collect()),
        None => sequence.parts().map(number).collect(),
    }
}

fn options(plot: Fields) -> Fallible<Plot> {
    let side = |name| plot.optional(name, SIDE, |it| it.as_number().filter(|it| (100.0..=4000.0).contains(it)));
    let coordinate = |name| plot.get(name).map(|_| plot.number(name)).transpose();
    let (left, top, usual) = (coordinate("left")?, coordinate("top")?, Plot::default());
    Ok(Plot {
        title: plot.text("title").unwrap_or_default(),
        x: axis(plot, "x")?,
        y: axis(plot, "y")?,
        has_legend: plot.flag("legend")? != Some(false),
        corner: left.or(top).map(|_| Spot::new(left.unwrap_or(0.0), top.unwrap_or(0.0))),
        width: side("width")?.unwrap_or(usual.width),
        height: side("height")?,
        ..usual
    })
}

fn axis(plot: Fields, letter: &str) -> Fallible<AxisOptions> {
    let (range, is_log) = (format!("{letter}_range"), plot.flag(&format!("{letter}_log"))? == Some(true));
    let end = |end: ValueRef| match end.as_number() {
        Some(number) => (number.abs() <= LARGEST && (number > 0.0 || !is_log)).then_some(Some(number)),
        None => end.is_nil().then_some(None),
    };
    let ends = |list: ValueRef| {
        let ends: Vec<_> = list.parts().map(|it| end(it.value())).collect::<Option<_>>()?;
        ends.try_into().ok().filter(|_| list.type_name() == "list")
    };
    let wanted = format!("a list of its two ends, each a number{} or nil", if is_log { " above 0" } else { "" });
    let ends = plot.get(&range).map(|_| plot.required(&range, &wanted, ends)).transpose()?.unwrap_or_default();
    let label = plot.text(&format!("{letter}_label")).unwrap_or_default();
    Ok(AxisOptions { label, is_log, ends, names: Names::default() })
}

fn span(span: Fields, rows: &mut Names) -> Fallible<Span> {
    let end = |name| Ok::<_, Box<Error>>(span.optional(name, "a number", ValueRef::as_number)?.unwrap_or(f64::NAN));
    let ends = [end("start")?, end("end")?];
    // A solve may leave a span without length a hair the wrong way round.
    if ends[0] - ends[1] > 1e-9 * ends[0].abs().max(1.0) {
        let [start, end] = ends.map(holdfast_vm::format_number);
        return Err(span.fault(format!("its `end`, {end}, is before its `start`, {start}")));
    }
    Ok(Span {
        row: rows.index(&span.text("row").unwrap_or_default(), 0),
        ends,
        label: span.text("label").unwrap_or_default(),
        text: span.text("text"),
        colour: span.look()?.colour,
        is_outlined: span.flag("outlined")? == Some(true),
    })
}

/// The source text of responses and traces serves as the titles and labels that are not given.
fn name_after_formulas(plot: &mut Plot, chart: &Chart) {
    let is_open = |name| chart.plot.is_none_or(|plot| plot.get(name).is_none());
    let mut across: Vec<_> = (chart.series.iter())
        .filter_map(|it| if it.standard_class() == Some("Trace") { Some("time") } else { it.formula_text("x") })
        .collect();
    across.dedup();
    if is_open("x_label") {
        plot.x.label = across.join(", ");
    }
    for (series, fields) in plot.series.iter_mut().zip(&chart.series).filter(|(_, it)| it.get("label").is_none()) {
        let text = fields.formula_text("y").unwrap_or_default().into();
        match chart.series.len() {
            1 if is_open("y_label") => plot.y.label = text,
            1 => {}
            _ => series.label = text,
        }
    }
}
