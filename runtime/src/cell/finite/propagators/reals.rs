//! Real unknowns at the leaves: once the values that they depend on are fixed, a numeric cell finds them.
//!
//! That cell follows the same order as the whole, so its answer is the best that those values allow. The search can
//! therefore treat these unknowns as a function of the finite ones.

use smallvec::SmallVec;

use crate::cell::finite::engine::{Event, Expense, Halt, Host, Outcome, Propagator, Status, Store, Var};
use crate::cell::finite::rewrite::folded_goal;
use crate::cell::{Cell, Entry, Goal, Query, Refusal, Row, Slot};
use crate::expr::{Binary, Expr, Node, Unary};

/// About what it takes to set up and solve one row of a numeric cell.
const WORK_OF_A_ROW: usize = 500;

/// Real unknowns that are tied to each other. In `rows`, the slots are the unknowns and then the inputs.
pub struct Reals {
    /// Each with its age and the value that it wishes to keep.
    pub unknowns: Vec<(Var, Slot, f64)>,
    pub inputs: Vec<Var>,
    pub rows: Vec<Row>,
    pub order: Vec<Entry>,
    /// The rows of the whole cell that these came from.
    pub origins: Vec<u32>,
    /// Whether to leave the unknowns open even when values are found for them.
    pub only_tests: bool,
}

/// Whether an expression on reals can only be tested, not solved. An `or` is solved in the cases that are not strict.
fn is_check(expr: &Expr) -> bool {
    let is_boolean = |id| matches!(expr.node(id), Node::Binary(Binary::Eq | Binary::Le | Binary::And | Binary::Or, ..));
    let has_cases = matches!(expr.node(expr.root()), Node::Binary(Binary::Or, ..));
    expr.nodes().iter().any(|node| match node {
        Node::Binary(Binary::And | Binary::Or, ..) => false,
        Node::Binary(Binary::Ne | Binary::Lt, ..) if has_cases => node.operands().any(is_boolean),
        Node::Variadic(_)
        | Node::Unary(Unary::Not | Unary::Floor | Unary::Ceil | Unary::Round, _)
        | Node::Binary(Binary::Ne | Binary::Lt | Binary::Mod, ..) => true,
        _ => node.operands().any(is_boolean),
    })
}

impl Reals {
    /// Each row with the inputs' values put in, if that leaves something for a numeric cell to do.
    fn numeric_rows(&self, store: &Store, host: &mut Host) -> Outcome<Vec<Option<Row>>> {
        let leaf = |slot: u32| match (slot as usize).checked_sub(self.unknowns.len()) {
            Some(input) => Node::Const(store.low(self.inputs[input])),
            None => Node::Slot(slot),
        };
        let mut rows = Vec::new();
        for row in &self.rows {
            let goal = folded_goal(row, leaf, host)?;
            let any_node = |test: fn(&Node) -> bool| goal.expressions().flat_map(Expr::nodes).any(test);
            let is_numeric = any_node(|node| matches!(node, Node::Slot(_)))
                && !any_node(|node| matches!(node, Node::Const(value) if value.is_nan()))
                && !goal.expressions().any(is_check);
            rows.push(is_numeric.then_some(Row { goal, required: row.required }));
        }
        Ok(rows)
    }

    fn solve(&self, rows: &[Option<Row>], host: &mut Host) -> Result<Vec<f64>, Refusal> {
        let mut values: Vec<f64> = self.unknowns.iter().map(|unknown| unknown.2).collect();
        if rows.iter().all(Option::is_none) {
            return Ok(values);
        }
        host.spend(WORK_OF_A_ROW * rows.len())?;
        let mut cell = Cell::default();
        for unknown in &self.unknowns {
            cell.add_slot(unknown.1);
        }
        let numbers: Vec<_> = rows.iter().map(|row| row.clone().map(|row| cell.add_row(row))).collect();
        let renumber = |&entry: &Entry| match entry {
            Entry::Row(row) => numbers[row as usize].map(Entry::Row),
            stay => Some(stay),
        };
        let order: Vec<Entry> = self.order.iter().filter_map(renumber).collect();
        cell.solve(Query { values: &mut values, pinned: &[], order: &order, reordered: true }, host)?;
        Ok(values)
    }
}

impl Propagator for Reals {
    fn watches(&self) -> SmallVec<[Event; 4]> {
        self.inputs.iter().map(|&var| Event::Fixed(var)).collect()
    }

    fn expense(&self) -> Expense {
        Expense::Leaf
    }

    fn propagate(&mut self, store: &mut Store, host: &mut Host) -> Outcome<Status> {
        if !self.inputs.iter().all(|&var| store.is_fixed(var)) {
            return Ok(Status::Watching);
        }
        let mut rows = self.numeric_rows(store, host)?;
        match self.solve(&rows, host) {
            Ok(_) | Err(Refusal::Unsolved { .. }) if self.only_tests => return Ok(Status::Done),
            Ok(values) => {
                self.unknowns.iter().zip(values).try_for_each(|(unknown, value)| store.fix(unknown.0, value))?;
                return Ok(Status::Done);
            }
            Err(Refusal::Conflict(_)) => return Err(Halt::Fail),
            Err(Refusal::Stopped) => return Err(Halt::Stop),
            Err(Refusal::Unsolved { reason, hint, .. }) => {
                host.gave_up = Some(Refusal::Unsolved { rows: self.origins.clone(), reason, hint });
            }
        }
        // If only an objective stood in the way, it is unbounded here. The unknowns stay open to show that.
        let objectives = rows.iter_mut().filter_map(|row| row.take_if(|row| matches!(row.goal, Goal::Minimize(_))));
        if objectives.count() == 0 {
            return Err(Halt::Fail);
        }
        match self.solve(&rows, host) {
            Ok(_) => Ok(Status::Done),
            Err(Refusal::Stopped) => Err(Halt::Stop),
            Err(_) => Err(Halt::Fail),
        }
    }
}
