//! Cells: the parts of the graph that must be solved at once, behind one interface.

pub(crate) mod algebra;
mod equations;
mod finite;
mod function;
mod problem;
mod reals;
mod refute;
mod simplex;
mod smooth;
pub(crate) mod structure;
mod surrogate;
mod system;

pub use finite::Solutions;
pub(crate) use problem::Stuck;
pub use problem::{
    BlockMethod, BlockReport, Comparator, Context, Entry, FIRST_SYMBOL, Goal, Query, Refusal, Row, SYMBOL_STEP, Slot,
    Stop,
};

use crate::expr::Expr;
use reals::Reals;
use system::Parts;

/// Slots and rows that are solved together.
#[derive(Default)]
pub struct Cell {
    slots: Vec<Slot>,
    rows: Vec<Option<Row>>,
    /// Solves the cell unless it has a finite slot. It takes in new slots and rows when next asked anything.
    reals: Reals,
    /// How many rows need a search, and what earlier searches have left.
    finite_rows: usize,
    memory: finite::Memory,
}

impl Cell {
    pub fn add_slot(&mut self, slot: Slot) -> u32 {
        self.slots.push(slot);
        self.reals.add_slot(slot);
        self.slots.len() as u32 - 1
    }

    pub fn add_row(&mut self, mut row: Row) -> u32 {
        self.memory.take_limit(self.rows.len() as u32, &mut row);
        self.finite_rows += usize::from(finite::needs_search(&row, &self.slots));
        self.reals.add_row(&row, &self.slots);
        self.rows.push(Some(row));
        self.rows.len() as u32 - 1
    }

    pub fn remove_row(&mut self, row: u32) {
        let Some(removed) = self.rows[row as usize].take() else { return };
        self.finite_rows -= usize::from(finite::needs_search(&removed, &self.slots));
        self.memory.forget_row(row);
        self.reals.remove_row(row, &removed, &self.slots);
    }

    /// Has the next solve follow its answer from these values of all the slots, which were an answer, while the others
    /// go in a straight line to their new ones. Where that path ends, it solves as it would have.
    pub fn follow_from(&mut self, origin: impl Iterator<Item = f64>) {
        self.reals.follow_from(origin);
    }

    /// The blocks of the last solve, in order. Empty unless it went by blocks.
    pub fn blocks(&self) -> Vec<BlockReport> {
        self.reals.blocks(Parts { slots: &self.slots, rows: &self.rows })
    }

    /// The block for which the last solve found no root, whether or not it then found another answer.
    pub(crate) fn stuck(&self) -> Option<&Stuck> {
        self.reals.stuck().filter(|_| self.finite_rows == 0)
    }

    pub fn solve(&mut self, query: Query, context: &mut dyn Context) -> Result<(), Refusal> {
        if self.finite_rows > 0 {
            return finite::solve(&self.slots, &self.rows, &mut self.memory, query, context);
        }
        self.reals.solve(Parts { slots: &self.slots, rows: &self.rows }, query, context)
    }

    /// Whether the last solve was of linear rows alone, so that [`Cell::solve_again`] may follow it.
    pub(crate) fn is_linear(&self) -> bool {
        self.finite_rows == 0 && self.reals.is_linear()
    }

    /// Repeats the last query with new values in the `changed` slots, and replaces those with the slots that move.
    pub(crate) fn solve_again(
        &mut self,
        query: Query,
        changed: &mut Vec<u32>,
        context: &mut dyn Context,
    ) -> Result<(), Refusal> {
        self.reals.system().solve_again(Parts { slots: &self.slots, rows: &self.rows }, query, changed, context)
    }

    /// Solves required equations for as many unknowns. False, with `values` unchanged, if they do not decide them.
    pub fn solve_square(&mut self, values: &mut [f64], context: &mut dyn Context) -> Result<bool, Stop> {
        self.reals.solve_square(Parts { slots: &self.slots, rows: &self.rows }, values, context)
    }

    /// The rows and stays that decided a slot in the last solve.
    pub fn rests_on(&mut self, slot: u32) -> Vec<Entry> {
        if self.finite_rows > 0 {
            return self.memory.answer().rests_on(&self.slots, &self.rows, slot);
        }
        self.reals.rests_on(Parts { slots: &self.slots, rows: &self.rows }, slot)
    }

    /// The lowest and highest value that the required rows allow a slot.
    pub fn bounds(
        &mut self,
        slot: u32,
        values: &[f64],
        pinned: &[u32],
        context: &mut dyn Context,
    ) -> Result<[Option<f64>; 2], Refusal> {
        if self.finite_rows > 0 {
            return finite::Problem { slots: &self.slots, rows: &self.rows, values }.bounds(slot, pinned, context);
        }
        let query = Query { values: &mut values.to_vec(), pinned, order: &[], reordered: true };
        self.reals.system().bounds(Parts { slots: &self.slots, rows: &self.rows }, slot, query, context)
    }

    /// Every combination of some finite slots that the required rows allow.
    pub fn solutions(
        &mut self,
        slots: &[u32],
        values: &[f64],
        pinned: &[u32],
        context: &mut dyn Context,
    ) -> Result<Solutions, Refusal> {
        finite::Problem { slots: &self.slots, rows: &self.rows, values }.solutions(slots, pinned, context)
    }

    /// As [`Cell::solutions`], for the combinations that meet the query's order best. It changes no value.
    pub fn best_solutions(&self, slots: &[u32], query: Query, context: &mut dyn Context) -> Result<Solutions, Refusal> {
        let problem = finite::Problem { slots: &self.slots, rows: &self.rows, values: query.values };
        problem.best_solutions(slots, (query.pinned, query.order), &self.memory, context)
    }

    /// The code of the last solve, one step a line.
    pub fn listing(&self, name: &dyn Fn(u32) -> String) -> Vec<String> {
        self.reals.listing(Parts { slots: &self.slots, rows: &self.rows }, name)
    }
}

/// As [`Expr::evaluate`], with the context to run calls.
fn evaluate(
    expr: &Expr,
    values: &mut Vec<f64>,
    slot: impl FnMut(u32) -> f64,
    context: &mut dyn Context,
) -> Result<f64, Stop> {
    let mut outcome = Ok(());
    let value = expr.evaluate_calling(values, slot, |function, operands| {
        outcome.and_then(|()| context.call(function, operands)).unwrap_or_else(|stop| {
            outcome = Err(stop);
            f64::NAN
        })
    });
    outcome.map(|()| value)
}
