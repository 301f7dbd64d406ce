//! Works out the series that are given as formulas. It is the one part of drawing that runs a script's code.

use std::collections::{HashMap, HashSet};

use holdfast_vm::{Error, ErrorKind, PlaceId, Span, Vm};

use super::charts::Charts;
use super::reading::{MOST_POINTS, numbers, too_many_points};
use crate::picture::fields::{Fallible, Fields};
use crate::picture::shown;
use crate::picture::space::Spot;

/// A response without `xs` has so many points between the bounds of its input.
const POINTS_BETWEEN_BOUNDS: u32 = 101;

/// By the identity of each series.
pub type Sampled = HashMap<u64, Sample>;

pub struct Sample {
    pub points: Vec<Spot>,
    /// For a response, the point at which the model stands.
    pub now: Option<Spot>,
    pub unanswered: usize,
}

/// A series that is to be worked out.
struct Order {
    identity: u64,
    class: String,
    span: Span,
    xs: Option<Vec<f64>>,
    /// The text of a response's `x`.
    input: Option<String>,
    is_log: bool,
}

/// Whether it gives its heights as a formula.
pub fn has_formula(series: Fields) -> bool {
    series.standard_class() == Some("Response") || series.get("ys").is_some_and(|ys| ys.type_name() == "function")
}

pub fn take(vm: &mut Vm) -> Fallible<Sampled> {
    vm.with_passing_places(|vm| {
        let mut orders = Ok(Vec::new());
        let places = vm.hold_parts(|vm| {
            let mut parts = Vec::new();
            orders = find_orders(vm, &mut parts);
            parts
        });
        let (mut places, mut sampled) = (places.into_iter(), Sampled::new());
        for order in orders? {
            let mut next = || places.next().expect("each order has its places");
            let (formula, input) = (next(), order.input.as_ref().map(|_| next()));
            let note = format!("it arose in drawing this {}, whose formula may change nothing", order.class);
            let sample = order.carry_out(vm, formula, input).map_err(|error| match error.kind {
                ErrorKind::Purity => error.with_note(note).at(order.span),
                _ => error.at(order.span),
            });
            sampled.insert(order.identity, sample?);
        }
        Ok(sampled)
    })
}

/// Adds to `parts` each order's formula, and then its input if it has one.
fn find_orders<'a>(vm: &'a Vm, parts: &mut Vec<holdfast_vm::Part<'a>>) -> Fallible<Vec<Order>> {
    let (charts, mut orders, mut seen, mut total) = (Charts::among(&shown::walk(vm)?)?, Vec::new(), HashSet::new(), 0);
    for chart in &charts.all {
        for &series in chart.series.iter().filter(|it| has_formula(**it) && seen.insert(it.0.identity())) {
            let is_response = series.standard_class() == Some("Response");
            let xs = (!is_response || series.get("xs").is_some()).then(|| numbers(series, "xs", &charts));
            let xs = xs.transpose().map_err(|error| error.at(chart.span))?;
            total += xs.as_ref().map_or(0, Vec::len);
            if total > MOST_POINTS {
                return Err(too_many_points().at(chart.span));
            }
            let names = if is_response { &["y", "x"][..] } else { &["ys"] };
            parts.extend(names.iter().filter_map(|name| series.0.field(name)));
            orders.push(Order {
                identity: series.0.identity().unwrap_or_default(),
                class: series.0.type_name().into(),
                span: chart.span,
                xs,
                input: is_response.then(|| series.formula_text("x").unwrap_or("x").into()),
                is_log: chart.plot.and_then(|plot| plot.get("x_log")?.as_bool()) == Some(true),
            });
        }
    }
    Ok(orders)
}

impl Order {
    fn carry_out(&self, vm: &mut Vm, formula: PlaceId, input: Option<PlaceId>) -> Fallible<Sample> {
        let not_a_place = || self.error("is not a `var` or an `input`, so it cannot be varied");
        let input = input.map(|it| vm.place_named_by(it)?.ok_or_else(not_a_place)).transpose()?;
        let xs = match (&self.xs, input) {
            (None, Some(input)) => self.between(vm.slider_ends(input)?)?,
            (xs, _) => xs.clone().unwrap_or_default(),
        };
        let samples = vm.sample(formula, input, &xs)?;
        if let Some(refusal) = samples.first_refusal.filter(|_| samples.unanswered == xs.len()) {
            return Err(refusal.with_note(format!("this {} has no answer at any of its points", self.class)));
        }
        let now = match input.and_then(|input| vm.number(input)) {
            Some(x) => Some(Spot::new(x, vm.sample(formula, input, &[x])?.values[0])),
            None => None,
        };
        let points = xs.into_iter().zip(samples.values).map(|(x, y)| Spot::new(x, y)).collect();
        Ok(Sample { points, now, unanswered: samples.unanswered })
    }

    /// Evenly spaced along the axis.
    fn between(&self, bounds: [Option<f64>; 2]) -> Fallible<Vec<f64>> {
        let Some((low, high)) = bounds[0].zip(bounds[1]).filter(|(low, high)| low < high) else {
            let help = "give the values to try, as in `Response(y, x, steps(0, 10, 101))`";
            return Err(self.error("does not have two bounds to vary it between").with_help(help));
        };
        let at = |index| match f64::from(index) / f64::from(POINTS_BETWEEN_BOUNDS - 1) {
            share if self.is_log && low > 0.0 => low.powf(1.0 - share) * high.powf(share),
            share => low * (1.0 - share) + high * share,
        };
        Ok((0..POINTS_BETWEEN_BOUNDS).map(|index| at(index).max(low).min(high)).collect())
    }

    fn error(&self, fault: &str) -> Box<Error> {
        let input = self.input.as_deref().unwrap_or_default();
        Error::new(ErrorKind::Type, format!("cannot draw this {}: `{input}` {fault}", self.class))
    }
}
