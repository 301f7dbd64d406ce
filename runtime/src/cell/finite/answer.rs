//! The last answer of a cell, and what each of its values rests on.

use super::Problem;
use super::conflict::Trials;
use super::engine::{Host, Outcome, survived};
use super::evaluate::{Evaluator, ROUNDING};
use super::model::{Demands, Model};
use super::rewrite::{comparison, nearly_equal, slots_of};
use crate::cell::{Context, Entry, Goal, Row, Slot, Stop};
use crate::expr::{Binary, Node};

/// About a second of work.
const TICKS_OF_AN_EXPLANATION: u32 = 10_000;

#[derive(Default)]
pub struct Answer {
    pub(super) values: Vec<f64>,
    /// The required rows and pinned stays, and then the order.
    pub(super) entries: Vec<Entry>,
}

/// An explanation is made with no host at hand, so it can run no function, and limits its own time.
struct NoHost {
    ticks: u32,
}

impl Context for NoHost {
    fn call(&mut self, _: u32, _: &[f64]) -> Result<f64, Stop> {
        Err(Stop)
    }

    fn tick(&mut self, _: u64) -> Result<(), Stop> {
        self.ticks += 1;
        if self.ticks < TICKS_OF_AN_EXPLANATION { Ok(()) } else { Err(Stop) }
    }
}

impl Answer {
    /// The entries of the last solve that still stand, less the inequalities that have room to spare.
    pub fn binding(&self, slots: &[Slot], rows: &[Option<Row>]) -> Vec<Entry> {
        let mut nodes = Vec::new();
        let binds = |entry: &Entry| match *entry {
            Entry::Stay(_) => true,
            Entry::Row(row) => match rows[row as usize].as_ref().map(|row| &row.goal) {
                Some(Goal::Holds(expr)) => {
                    let Node::Binary(Binary::Le, a, b) = *expr.node(expr.root()) else { return true };
                    expr.evaluate(&mut nodes, |slot| self.values[slot as usize]) != 1.0
                        || nearly_equal(nodes[a as usize], nodes[b as usize])
                }
                other => other.is_some(),
            },
        };
        if slots.len() == self.values.len() { self.entries.iter().copied().filter(binds).collect() } else { Vec::new() }
    }

    /// A minimal set of the entries above a slot's own stay that leave it no other value. Empty if there is none, so
    /// that the slot has its value because it kept it.
    pub fn rests_on(&self, slots: &[Slot], rows: &[Option<Row>], slot: u32) -> Vec<Entry> {
        if slots.len() != self.values.len() {
            return Vec::new();
        }
        let problem = Problem { slots, rows, values: &self.values };
        let stands = |entry: &Entry| !matches!(*entry, Entry::Row(row) if rows[row as usize].is_none());
        let above = self.entries.iter().copied().take_while(|&entry| entry != Entry::Stay(slot)).filter(stands);
        forcing(&problem, above.collect(), slot).unwrap_or_else(|Stop| {
            let names_it = |entry: &Entry| match *entry {
                Entry::Row(row) => slots_of(&problem.row(row).goal).contains(&slot),
                Entry::Stay(_) => false,
            };
            self.binding(slots, rows).into_iter().filter(names_it).collect()
        })
    }
}

fn forcing(problem: &Problem, entries: Vec<Entry>, slot: u32) -> Result<Vec<Entry>, Stop> {
    let another_value = comparison(slot, Binary::Ne, problem.values[slot as usize]);
    let extra = |model: &mut Model, entries: &[Entry], host: &mut Host| {
        for entry in entries {
            match *entry {
                Entry::Row(row) if !problem.row(row).required => hold_cost(model, problem, row, host)?,
                _ => {}
            }
        }
        model.require(&another_value, host)
    };
    let mut context = NoHost { ticks: 0 };
    let mut host = Host::new(&mut context);
    let facts = problem.facts(&[]);
    let model = Model::new(problem, Demands { facts: &facts, wishes: &[], lenient: true }, &mut host);
    // A search cannot rule out the other values of a real.
    if survived(model)?.is_none_or(|model| model.is_free[slot as usize]) {
        return Err(Stop);
    }
    let trials = Trials::new(problem, &extra, &host);
    if trials.clash(&entries, &mut host)? { trials.shrink(entries, &mut host) } else { Ok(Vec::new()) }
}

/// Requires a preference to be met as nearly as the problem's values meet it.
fn hold_cost(model: &mut Model, problem: &Problem, row: u32, host: &mut Host) -> Outcome {
    let goal = &problem.row(row).goal;
    if slots_of(goal).iter().any(|&slot| model.is_free[slot as usize]) {
        return Ok(());
    }
    let (cost, measure) = (Evaluator::default().cost(goal, problem.values, host)?, model.measure(goal, host)?);
    model.engine().store.set_high(measure.var, measure.count(cost.value) + ROUNDING * cost.scale)
}
