//! Finds which series go in which plot.

use std::collections::{HashMap, HashSet};

use holdfast_vm::{Span, ValueRef};

use super::following::Following;
use crate::picture::fields::{Fallible, Fields};
use crate::picture::shown::Found;

/// The objects of one plot.
pub struct Chart<'a> {
    /// The one that it stands for among the shapes: its `Plot`, or else its first series.
    pub object: ValueRef<'a>,
    pub plot: Option<Fields<'a>>,
    pub series: Vec<Fields<'a>>,
    /// The call of `show`.
    pub span: Span,
}

pub struct Charts<'a> {
    pub all: Vec<Chart<'a>>,
    /// For the lists of numbers in their series.
    pub following: Following,
}

impl<'a> Charts<'a> {
    /// Series that are shown without a plot share one with the others in the same argument of `show`.
    pub fn among(found: &[Found<'a>]) -> Fallible<Self> {
        let plots = || found.iter().filter(|it| it.class == "Plot");
        let series_of_each = |following: &Following, noted: &mut Following| {
            let entry = |plot: &Found<'a>| match series_of(plot.fields, following, noted) {
                Ok(series) => Ok((plot.fields.0.identity(), series)),
                Err(error) => Err(error.at(plot.span)),
            };
            plots().map(entry).collect::<Fallible<HashMap<_, _>>>()
        };
        // Which lists are followed is known only once all have been seen.
        let mut lists = Following::default();
        series_of_each(&Following::default(), &mut lists)?;
        let mut in_plots = series_of_each(&lists, &mut Following::default())?;

        let claimed: HashSet<_> = in_plots.values().flatten().map(|series| series.0.identity()).collect();
        let (mut all, mut bare) = (Vec::new(), HashMap::new());
        for &Found { fields, span, argument, .. } in found {
            if let Some(series) = in_plots.remove(&fields.0.identity()) {
                all.push(Chart { object: fields.0, plot: Some(fields), series, span });
            } else if fields.is_series() && !claimed.contains(&fields.0.identity()) {
                let index = *bare.entry(argument).or_insert_with(|| {
                    all.push(Chart { object: fields.0, plot: None, series: Vec::new(), span });
                    all.len() - 1
                });
                all[index].series.push(fields);
            }
        }
        let mut following = Following::default();
        for Fields(series) in all.iter().flat_map(|chart| &chart.series) {
            ["xs", "ys"].iter().filter_map(|name| series.field(name)).for_each(|part| following.note(*series, part));
        }
        Ok(Self { all, following })
    }
}

/// The visible series of a plot, through any lists that they are in, which are `noted`.
fn series_of<'a>(plot: Fields<'a>, following: &Following, noted: &mut Following) -> Fallible<Vec<Fields<'a>>> {
    let (mut series, mut seen) = (Vec::new(), HashSet::new());
    let mut waiting = Vec::from_iter(plot.0.field("series").map(|part| (plot.0, part)));
    while let Some((holder, part)) = waiting.pop() {
        noted.note(holder, part);
        let value = following.latest(part.value());
        match Fields(value) {
            _ if value.is_nil() || value.identity().is_some_and(|identity| !seen.insert(identity)) => {}
            it if it.is_series() => series.extend(it.is_visible().then_some(it)),
            _ if value.type_name() == "list" => waiting.extend(value.parts().rev().map(|part| (value, part))),
            _ => {
                let wanted = "Curve, Scatter, Bars, Span, Response or Trace";
                return Err(plot.fault(format!("each of its `series` must be a {wanted}, not {}", value.describe())));
            }
        }
    }
    Ok(series)
}
