//! A literal that is true when some variables spell a row of a table. Rows that no longer fit are set aside.

use std::rc::Rc;

use smallvec::SmallVec;

use super::Literal;
use crate::cell::finite::engine::{Event, Expense, Host, Interval, Outcome, Propagator, Status, Store, Var};

pub struct Table {
    columns: Vec<Var>,
    cells: Rc<[f64]>,
    literal: Literal,
    /// The rows that still fit come first. They are counted by a variable's upper bound, so backtracking restores them.
    rows: Vec<u32>,
    fitting: Var,
}

impl Table {
    /// There is at least one column, and `cells` holds the rows end to end.
    pub fn new(store: &mut Store, columns: Vec<Var>, cells: Rc<[f64]>, literal: Literal) -> Self {
        let count = (cells.len() / columns.len()) as u32;
        let fitting = store.add_real(Interval::new(0.0, f64::from(count)));
        Self { columns, cells, literal, rows: (0..count).collect(), fitting }
    }

    fn cell(&self, row: u32, column: usize) -> f64 {
        self.cells[row as usize * self.columns.len() + column]
    }

    /// Returns how many rows still fit.
    fn set_rows_aside(&mut self, store: &mut Store) -> Outcome<usize> {
        let mut count = store.high(self.fitting) as usize;
        for position in (0..count).rev() {
            let row = self.rows[position];
            if !self.columns.iter().enumerate().all(|(column, &var)| store.contains(var, self.cell(row, column))) {
                count -= 1;
                self.rows.swap(position, count);
            }
        }
        store.set_high(self.fitting, count as f64)?;
        Ok(count)
    }
}

impl Propagator for Table {
    fn watches(&self) -> SmallVec<[(Var, Event); 4]> {
        self.columns.iter().map(|&var| (var, Event::Removal)).chain([(self.literal.var, Event::Fixed)]).collect()
    }

    fn expense(&self) -> Expense {
        Expense::Medium
    }

    fn propagate(&mut self, store: &mut Store, host: &mut Host) -> Outcome<Status> {
        host.spend(store.high(self.fitting) as usize * self.columns.len())?;
        let count = self.set_rows_aside(store)?;
        let open: SmallVec<[(usize, Var); 4]> =
            self.columns.iter().copied().enumerate().filter(|&(_, var)| !store.is_fixed(var)).collect();
        if count == 0 || open.is_empty() {
            self.literal.set(store, count > 0)?;
            return Ok(Status::Done);
        }
        match (self.literal.truth(store), &open[..]) {
            (Some(true), _) => {
                // Every support is found before any is applied, as one variable may stand in two columns.
                let mut supports: SmallVec<[_; 4]> = open.iter().map(|&(_, var)| store.no_support(var)).collect();
                for (&(column, var), support) in open.iter().zip(&mut supports) {
                    self.rows[..count].iter().for_each(|&row| store.support(var, support, self.cell(row, column)));
                }
                open.iter().zip(&supports).try_for_each(|(&(_, var), support)| store.keep(var, support))?;
            }
            (Some(false), &[(column, var)]) => {
                self.rows[..count].iter().try_for_each(|&row| store.remove(var, self.cell(row, column)))?;
            }
            _ => {}
        }
        Ok(Status::Watching)
    }
}
