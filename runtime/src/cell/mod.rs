//! Cells: the parts of the graph that must be solved at once, behind one interface.

mod algebra;
mod function;
mod intervals;
mod problem;
mod simplex;
mod smooth;
mod system;

pub use problem::{Comparator, Context, Entry, FIRST_SYMBOL, Goal, Query, Refusal, Row, SYMBOL_STEP, Slot, Stop};

use crate::expr::Expr;
use system::{Parts, System};

/// Which solver a cell needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Linear,
    Nonlinear,
    Cases,
    Finite,
}

/// Slots and rows that are solved together.
#[derive(Default)]
pub struct Cell {
    slots: Vec<Slot>,
    rows: Vec<Option<Row>>,
    /// Solves the cell unless it has a finite slot. It takes in new slots and rows when next asked anything.
    system: System,
}

/// The answers of a finite cell, one at a time.
pub struct Solutions {}

impl Solutions {
    pub fn next(&mut self, _context: &mut dyn Context) -> Result<Option<Vec<f64>>, Refusal> {
        Err(no_solver())
    }
}

fn no_solver() -> Refusal {
    Refusal::Unsolved { rows: Vec::new(), reason: "no solver takes these constraints".into(), hint: String::new() }
}

impl Cell {
    pub fn add_slot(&mut self, slot: Slot) -> u32 {
        self.slots.push(slot);
        self.slots.len() as u32 - 1
    }

    pub fn add_row(&mut self, row: Row) -> u32 {
        self.rows.push(Some(row));
        self.rows.len() as u32 - 1
    }

    pub fn remove_row(&mut self, row: u32) {
        self.rows[row as usize] = None;
        self.system.remove_row(row);
    }

    pub fn solve(&mut self, query: Query, context: &mut dyn Context) -> Result<(), Refusal> {
        self.system.solve(Parts { slots: &self.slots, rows: &self.rows }, query, context)
    }

    /// Solves required equations for as many unknowns. False, with `values` unchanged, if they do not decide them.
    pub fn solve_square(&mut self, values: &mut [f64], context: &mut dyn Context) -> Result<bool, Stop> {
        self.system.solve_square(Parts { slots: &self.slots, rows: &self.rows }, values, context)
    }

    pub fn kind(&mut self) -> Kind {
        self.system.kind()
    }

    pub fn binding(&self) -> Vec<Entry> {
        Vec::new()
    }

    /// The rows and stays that decided a slot in the last solve.
    pub fn rests_on(&mut self, slot: u32) -> Vec<Entry> {
        self.system.rests_on(slot)
    }

    /// The lowest and highest value that the required rows allow a slot.
    pub fn bounds(
        &mut self,
        slot: u32,
        values: &[f64],
        pinned: &[u32],
        context: &mut dyn Context,
    ) -> Result<[Option<f64>; 2], Refusal> {
        let query = Query { values: &mut values.to_vec(), pinned, order: &[], reordered: true };
        self.system.bounds(Parts { slots: &self.slots, rows: &self.rows }, slot, query, context)
    }

    pub fn solutions(
        &mut self,
        _slots: &[u32],
        _values: &[f64],
        _pinned: &[u32],
        _context: &mut dyn Context,
    ) -> Result<Solutions, Refusal> {
        Err(no_solver())
    }

    /// The code of the last solve, one step a line.
    pub fn listing(&self, name: &dyn Fn(u32) -> String) -> Vec<String> {
        self.system.listing(name)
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
