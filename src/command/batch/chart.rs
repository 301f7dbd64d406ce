//! `--sweep` with `--svg`: a plot for each variable of the table that changes.

use std::collections::HashMap;

use holdfast_vm::format_number;

use super::layout::Answer;
use super::sweep::{self, Sweep};
use crate::Data;
use crate::command::failure::{Failure, Outcome, say};
use crate::picture::plot::{AxisOptions, Kind, Plot, Series, USUAL_SIZE, counted};
use crate::picture::space::Spot;
use crate::picture::svg;

/// The table is held in memory until it is drawn.
const MOST_CELLS: u64 = 20_000_000;
const MOST_PLOTS: usize = 12;
/// Where there are several plots, they stand in two columns at this size.
const SMALLER_SIZE: Spot = Spot::new(480.0, 320.0);
/// So few points are each marked, as the line between them is only a guess.
const MOST_MARKED: usize = 25;

pub struct Chart {
    /// The swept variables, and then the others.
    paths: Vec<String>,
    /// The values of each swept variable, in the order met.
    swept: Vec<Vec<Data>>,
    counts: Vec<usize>,
    /// For each other variable, its number in each row, or NaN.
    columns: Vec<Vec<f64>>,
    rows: usize,
    failed: usize,
}

impl Chart {
    pub fn new(sweeps: &[Sweep], paths: Vec<String>) -> Outcome<Self> {
        if sweep::count(sweeps).is_none_or(|rows| rows.saturating_mul(paths.len() as u64) > MOST_CELLS) {
            let most = counted(MOST_CELLS as usize, "cell");
            return Err(Failure::usage(format!("`--svg` can draw a table of {most}, and this sweep has more")));
        }
        let counts = sweeps.iter().map(|sweep| sweep.count() as usize).collect();
        let (swept, columns) = (vec![Vec::new(); sweeps.len()], vec![Vec::new(); paths.len() - sweeps.len()]);
        Ok(Self { paths, swept, counts, columns, rows: 0, failed: 0 })
    }

    /// Which of its values a swept variable has in a row. The last variable changes fastest.
    fn turn(&self, sweep: usize, row: usize) -> usize {
        row / self.counts[sweep + 1..].iter().product::<usize>() % self.counts[sweep]
    }

    pub fn add_row(&mut self, given: &[Option<Data>], answer: &Answer) {
        for (sweep, value) in given.iter().enumerate() {
            if self.turn(sweep, self.rows) == self.swept[sweep].len() {
                self.swept[sweep].push(value.clone().unwrap_or_default());
            }
        }
        let found = if let Answer::Values(values) = answer { &values[given.len()..] } else { &[] };
        for (index, column) in self.columns.iter_mut().enumerate() {
            let number = found.get(index).and_then(|value| value.as_number().or(value.as_bool().map(f64::from)));
            column.push(number.unwrap_or(f64::NAN));
        }
        self.rows += 1;
        self.failed += usize::from(matches!(answer, Answer::Failed(_)));
    }

    pub fn document(&self) -> Outcome<String> {
        let results = || self.paths[self.swept.len()..].iter().zip(&self.columns);
        let mut drawn: Vec<_> = results().filter(|(_, column)| changes(column)).collect();
        if drawn.is_empty() {
            drawn = results().filter(|(_, it)| self.failed == self.rows || it.iter().any(|it| !it.is_nan())).collect();
        }
        if drawn.len() > MOST_PLOTS {
            let others: Vec<_> = drawn.drain(MOST_PLOTS..).map(|(path, _)| format!("`{path}`")).collect();
            say(format!("note: the picture has room for {MOST_PLOTS} plots, and leaves out {}", others.join(", ")));
        }
        let size = if drawn.len() == 1 { USUAL_SIZE } else { SMALLER_SIZE };
        let plot = |(index, (path, column)): (usize, (&String, &Vec<f64>))| {
            let corner = Some(Spot::new((index % 2) as f64 * size.x, (index / 2) as f64 * size.y));
            Plot { corner, width: size.x, height: Some(size.y), ..self.plot(path, column) }
        };
        let plots: Vec<_> = drawn.into_iter().enumerate().map(plot).collect();
        svg::draw_plots(&plots).document().ok_or_else(|| {
            Failure::usage("the table has no numbers but those that are swept, so there is no picture")
                .with_help("the table has the top-level variables; give the result one, and tie it with `always`")
        })
    }

    /// Across runs the sweep of numbers that has most values. Each combination of the others is a series.
    fn plot(&self, path: &str, column: &[f64]) -> Plot {
        let numbers = |sweep: usize| self.swept[sweep].iter().map(Data::as_number).collect::<Option<Vec<_>>>();
        let sweeps = 0..self.swept.len();
        let across =
            sweeps.clone().rev().max_by_key(|&it| (self.counts[it] > 1, numbers(it).is_some(), self.counts[it]));
        let across = across.expect("a sweep has a variable");
        let mut x = AxisOptions { label: self.paths[across].clone(), ..AxisOptions::default() };
        let (xs, kind) = match numbers(across) {
            Some(xs) => {
                x.is_log = spans_powers_of_ten(&xs);
                (xs, Kind::Curve { has_marks: self.counts[across] <= MOST_MARKED, now: None })
            }
            None => (self.swept[across].iter().map(|it| x.names.index(&text(it), 0) as f64).collect(), Kind::Bars),
        };
        let (mut series, mut indexes) = (Vec::<Series>::new(), HashMap::new());
        for (row, &y) in column.iter().enumerate() {
            let turns: Vec<_> = sweeps.clone().filter(|&it| it != across).map(|it| (it, self.turn(it, row))).collect();
            let index = *indexes.entry(turns).or_insert_with_key(|turns| {
                let settings =
                    turns.iter().map(|&(it, turn)| format!("{} = {}", self.paths[it], text(&self.swept[it][turn])));
                let label = settings.collect::<Vec<_>>().join(", ");
                series.push(Series { kind, points: Vec::new(), label, look: Default::default() });
                series.len() - 1
            });
            series[index].points.push(Spot::new(xs[self.turn(across, row)], y));
        }
        series.iter_mut().for_each(|it| it.points.sort_by(|a, b| a.x.total_cmp(&b.x)));
        let notes =
            Vec::from_iter((self.failed > 0).then(|| format!("Left out: {} that failed", counted(self.failed, "row"))));
        Plot { x, y: AxisOptions { label: path.into(), ..AxisOptions::default() }, series, notes, ..Plot::default() }
    }
}

/// By more than the rounding of a solve.
fn changes(column: &[f64]) -> bool {
    let mut numbers = column.iter().filter(|number| !number.is_nan());
    numbers.next().is_some_and(|first| numbers.any(|it| it != first && (it - first).abs() >= 1e-12 * first.abs()))
}

/// Whether on an even axis half of them would huddle at its start, as 1, 10, 100 and 1000 would.
fn spans_powers_of_ten(xs: &[f64]) -> bool {
    let mut xs = xs.to_vec();
    xs.sort_by(f64::total_cmp);
    xs.len() >= 3
        && xs[0] > 0.0
        && xs[(xs.len() - 1) / 2] <= xs[xs.len() - 1] / 10.0
        && xs[0] <= xs[xs.len() - 1] / 100.0
}

fn text(value: &Data) -> String {
    match value {
        Data::Number(number) => format_number(*number),
        Data::Bool(truth) => truth.to_string(),
        other => other.as_str().unwrap_or("nil").into(),
    }
}
