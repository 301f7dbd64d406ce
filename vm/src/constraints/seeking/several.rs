//! Finds values for several unknowns from trials alone, by a cell whose functions are the trials.

use holdfast_runtime::Stop;
use holdfast_runtime::cell::{Cell, Context, Entry, Goal, Query, Refusal, Row, Slot};
use holdfast_runtime::expr::{Binary, Expr, NodeId, Variadic};

use super::reading::{Form, Level, Line, Reading};
use crate::error::{Error, Fallible};

/// Gives each number of a reading as a function of the unknowns.
struct Readings<'a> {
    trial: &'a mut dyn FnMut(&[f64]) -> Fallible<Option<Reading>>,
    count: usize,
    /// The latest trials, as a cell asks for the same points once for each number.
    recent: Vec<(Vec<f64>, Vec<f64>)>,
    stopped: Option<Box<Error>>,
}

impl Context for Readings<'_> {
    fn call(&mut self, function: u32, operands: &[f64]) -> Result<f64, Stop> {
        let index = match self.recent.iter().rposition(|(point, _)| point == operands) {
            Some(index) => index,
            None => {
                let reading = (self.trial)(operands).map_err(|error| {
                    self.stopped = Some(error);
                    Stop
                })?;
                if self.recent.len() > 4 * (operands.len() + 1).pow(2) {
                    self.recent.remove(0);
                }
                let numbers = reading.map(|it| it.numbers()).filter(|numbers| numbers.len() == self.count);
                self.recent.push((operands.to_vec(), numbers.unwrap_or_default()));
                self.recent.len() - 1
            }
        };
        Ok(self.recent[index].1.get(function as usize).copied().unwrap_or(f64::NAN))
    }

    /// Each trial looks for a stop itself.
    fn tick(&mut self, _: u64) -> Result<(), Stop> {
        Ok(())
    }
}

/// Writes the lines of a reading over calls, numbered as in [`Reading::numbers`].
struct Writer {
    unknowns: u32,
    next: u32,
}

impl Writer {
    fn number(&mut self, expr: &mut Expr) -> NodeId {
        let operands = (0..self.unknowns).map(|slot| expr.slot(slot)).collect();
        self.next += 1;
        expr.variadic(Variadic::Call(self.next - 1), operands)
    }

    /// An equation may be off by `gap` times the slot after the unknowns.
    fn line(&mut self, line: &Line, gap: f64) -> Expr {
        let mut expr = Expr::default();
        let (left, mut right) = (self.number(&mut expr), self.number(&mut expr));
        if line.form == Form::Equal && gap != 0.0 {
            let (gap, share) = (expr.constant(gap), expr.slot(self.unknowns));
            let allowance = expr.binary(Binary::Mul, gap, share);
            right = expr.binary(Binary::Add, right, allowance);
        }
        expr.binary(if line.form == Form::Equal { Binary::Eq } else { Binary::Le }, left, right);
        expr
    }

    fn level(&mut self, level: &Level) -> Goal {
        match level {
            Level::Line(line) => Goal::Holds(self.line(line, 0.0)),
            Level::Objective(_) => {
                let mut expr = Expr::default();
                self.number(&mut expr);
                Goal::Minimize(expr)
            }
            Level::Shared(how, lines) => {
                Goal::Combine(*how, lines.iter().map(|(line, weight)| (self.line(line, 0.0), *weight)).collect())
            }
        }
    }
}

/// `shape` is the reading at `start`. `None` if the cell gives up.
///
/// The cell follows the targets from where the model stands to where they are wanted, so it ends on the present branch.
pub(super) fn search(
    start: &[f64],
    shape: &Reading,
    trial: &mut dyn FnMut(&[f64]) -> Fallible<Option<Reading>>,
) -> Fallible<Option<Vec<f64>>> {
    let (mut cell, mut writer) = (Cell::default(), Writer { unknowns: start.len() as u32, next: 0 });
    let slots: Vec<_> = (0..start.len()).map(|age| cell.add_slot(Slot::Unknown { age: age as u128 })).collect();
    cell.add_slot(Slot::Input);
    for line in &shape.required {
        cell.add_row(Row { goal: Goal::Holds(writer.line(line, line.left - line.right)), required: true });
    }
    let levels =
        shape.levels.iter().map(|level| Entry::Row(cell.add_row(Row { goal: writer.level(level), required: false })));
    let order: Vec<_> = levels.chain(slots.into_iter().map(Entry::Stay)).collect();
    let mut readings = Readings { trial, count: writer.next as usize, recent: Vec::new(), stopped: None };
    cell.follow_from(start.iter().copied().chain([1.0]));
    let mut values = [start, &[0.0]].concat();
    match cell.solve(Query { values: &mut values, pinned: &[], order: &order, reordered: true }, &mut readings) {
        Ok(()) => Ok(Some(values[..start.len()].to_vec())),
        Err(Refusal::Stopped) => readings.stopped.map_or(Ok(None), Err),
        Err(_) => Ok(None),
    }
}
