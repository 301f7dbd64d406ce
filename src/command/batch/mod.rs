//! `--batch` and `--sweep`: solves each row of a table, and writes the table filled in.

mod chart;
mod columns;
mod input;
mod layout;
mod output;
mod solver;
mod sweep;

use std::path::Path;

use indicatif::HumanCount;

use super::arguments::Questions;
use super::failure::{Failure, Outcome, say};
use super::progress::Progress;
use super::{questions, stopping, svg, warnings};
use crate::files::table::{Footers, Row, Table, Writer};
use crate::{Script, Warning};
use chart::Chart;
use columns::Names;
pub use input::Input;
use layout::{Answer, Layout};
use output::{Output, unwritable};
use solver::{RowSolver, Start};
pub use sweep::Sweep;

/// So many of the rows that pass through unsolved are named.
const MOST_NAMED: usize = 5;

/// `script` has run its top level, and `restart` gives another in the state that each row starts from.
pub fn run(
    script: &mut Script,
    mut input: Input,
    questions: &Questions,
    picture: Option<&Path>,
    restart: &dyn Fn() -> Outcome<Start>,
) -> Outcome {
    let step = questions::assign(script, questions)?;
    let names = Names::of(script);
    let mut table = input.table(questions, &|heading| names.knows(heading))?;
    let mut layout = Layout::new(script, &names, &table, &input.name)?;
    table.learn(layout.columns.iter().filter(|it| it.holds_numbers()).map(|it| it.position));
    let format = output::format(questions, &table).map_err(|cause| unwritable(questions, cause))?;
    layout.choose_look(&format, &table, questions.output.is_some());
    let chart = picture.map(|_| Chart::new(&questions.sweep, layout.paths())).transpose()?;
    let mut output = Output::open(questions, script, &table, picture.is_some_and(|out| out == "-"))?;

    let mut solver = RowSolver::new((std::mem::take(script), step), layout.paths(), restart)?;
    let progress = (!output.is_watched()).then(Progress::start);
    let mut batch = Batch { questions, input, table, layout, chart, progress, tally: Tally::default() };
    let mut writer = format.writer(output.stream()).map_err(|cause| unwritable(questions, cause))?;
    let outcome = batch.fill_in(&mut solver, &mut *writer);
    drop(writer);
    *script = solver.into_script();
    if outcome.is_err() {
        // The rows that were printed before it went wrong come before the report.
        let _ = output.stream().flush();
    }
    outcome?;
    output.finish().map_err(|cause| unwritable(questions, cause))?;
    if let Some((chart, out)) = batch.chart.as_ref().zip(picture) {
        svg::write(script, &chart.document()?, out)?;
    }
    batch.conclude()
}

struct Batch<'a> {
    questions: &'a Questions,
    input: Input,
    table: Table<'a>,
    layout: Layout,
    chart: Option<Chart>,
    progress: Option<Progress>,
    tally: Tally,
}

#[derive(Default)]
struct Tally {
    rows: u64,
    failed: u64,
    passed_through: usize,
    /// The first of those that passed through, each with its label.
    named: Vec<String>,
    /// The last row, if it was solved, though it looks like a total.
    doubted: Option<u64>,
}

impl Batch<'_> {
    fn fill_in(&mut self, solver: &mut RowSolver, writer: &mut dyn Writer) -> Outcome {
        let Self { questions, input, table, layout, chart, progress, tally } = self;
        let unwritable = |cause| unwritable(questions, cause);
        let (mut row, mut given) = (Row::default(), Vec::new());
        let mut footers = questions.batch.is_some().then(|| Footers::new(table.headings().len()));
        layout.write_header(writer, table).map_err(unwritable)?;
        while table.next_row(&mut row).map_err(|cause| input.unreadable(&cause))? {
            if stopping::is_interrupted() {
                return Err(Failure::Reported(stopping::INTERRUPTED));
            }
            let reading = layout.read(&row, table, &mut given);
            let label =
                footers.as_mut().and_then(|it| it.label(&row, layout.numbers(&given), |at| layout.takes_text(at)));
            let answer = match (label, reading) {
                (Some(_), _) => Answer::NotAsked,
                (None, Ok(())) => solver.solve(&given, row.number)?.map_or_else(Answer::Failed, Answer::Values),
                (None, Err(reason)) => Answer::Failed(reason),
            };
            layout.write_row(writer, table, &row, &given, &answer).map_err(unwritable)?;
            chart.iter_mut().for_each(|chart| chart.add_row(&given, &answer));
            tally.count(&row, label, &answer);
            if let Some(progress) = progress {
                progress.show(|| tally.so_far(input.percent_at(&row, table)));
            }
        }
        tally.doubted = footers.and_then(|it| it.doubted());
        writer.finish().map_err(unwritable)
    }

    fn conclude(&self) -> Outcome {
        if let Some(line) = self.table.dialect().and_then(|dialect| dialect.saved_as.get().guessed_at) {
            say(format!(
                "note: row {line} is not UTF-8, so the file was read as Windows-1252; `--encoding` names another"
            ));
        }
        let Tally { rows, failed, passed_through, named, doubted } = &self.tally;
        if let Some(row) = doubted {
            let message = format!("row {row} is solved as data, but its numbers are the sums of the rows above it");
            warnings::show(&Warning::new("table", message, "if it is a total, put a blank row above it"));
        }
        if *passed_through > 0 {
            let more = if *passed_through > named.len() {
                format!(" and {} more", passed_through - named.len())
            } else {
                String::new()
            };
            let message = format!("totals, notes and units pass through unsolved: {}{more}", named.join(", "));
            warnings::show(&Warning::new("table", message, "to have such a row solved, give it another label"));
        }
        if *failed == 0 {
            return Ok(());
        }
        let (plural, column) = (if *rows == 1 { "" } else { "s" }, &self.layout.error_heading);
        say(format!("{failed} of {rows} row{plural} failed; the `{column}` column says why"));
        Err(Failure::Reported(1))
    }
}

impl Tally {
    fn count(&mut self, row: &Row, label: Option<&str>, answer: &Answer) {
        self.rows += u64::from(label.is_none());
        self.failed += u64::from(matches!(answer, Answer::Failed(_)));
        self.passed_through += usize::from(label.is_some());
        self.named.extend(
            label.filter(|_| self.passed_through <= MOST_NAMED).map(|it| format!("row {} (`{it}`)", row.number)),
        );
    }

    fn so_far(&self, percent: Option<u64>) -> String {
        let share = percent.map(|percent| format!(" ({percent}%)")).unwrap_or_default();
        let failures = if self.failed > 0 { format!(", {} failed", HumanCount(self.failed)) } else { String::new() };
        format!("{} rows{share}{failures}", HumanCount(self.rows))
    }
}
