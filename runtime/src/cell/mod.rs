//! Cells: the parts of the graph that must be solved at once, behind one interface.

mod problem;

pub use problem::{Comparator, Context, Entry, FIRST_SYMBOL, Goal, Query, Refusal, Row, SYMBOL_STEP, Slot, Stop};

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
    }

    pub fn solve(&mut self, _query: Query, _context: &mut dyn Context) -> Result<(), Refusal> {
        Err(no_solver())
    }

    pub fn solve_square(&mut self, _values: &mut [f64], _context: &mut dyn Context) -> Result<bool, Stop> {
        Ok(false)
    }

    pub fn kind(&mut self) -> Kind {
        Kind::Linear
    }

    pub fn binding(&self) -> Vec<Entry> {
        Vec::new()
    }

    pub fn rests_on(&mut self, _slot: u32) -> Vec<Entry> {
        Vec::new()
    }

    pub fn bounds(
        &mut self,
        _slot: u32,
        _values: &[f64],
        _pinned: &[u32],
        _context: &mut dyn Context,
    ) -> Result<[Option<f64>; 2], Refusal> {
        Err(no_solver())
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

    pub fn listing(&self, _name: &dyn Fn(u32) -> String) -> Vec<String> {
        Vec::new()
    }
}
