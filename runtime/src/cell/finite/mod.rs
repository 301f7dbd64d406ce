//! Finite cells: propagation and search over domains of whole numbers and listed values.
//!
//! `model` turns rows into the `propagators` of an `engine`, `search` finds a solution, and `order` improves it one
//! wish at a time. Nothing is kept between questions but the cell's [`Memory`].

mod answer;
mod choices;
mod conflict;
mod corners;
mod denominator;
mod engine;
mod evaluate;
mod grid;
mod memory;
mod model;
mod objective;
mod order;
mod propagators;
mod relaxation;
mod rewrite;
mod search;
mod solutions;

pub use choices::Choices;
pub use corners::with_corners_opened;
pub use grid::{Grid, GridAnswer};
pub use memory::Memory;
pub use solutions::Solutions;

use answer::Answer;
use conflict::Trials;
use engine::{Host, survived};
use evaluate::is_symbol;
use memory::Proof;
use model::{Demands, Domain, Model, Wish};
use order::Descent;
use search::{Finding, Search};

use super::{Context, Entry, Goal, Query, Refusal, Row, Slot};
use crate::expr::{Expr, Node, Unary};

/// Whether a row has an unknown in a domain, table, index, call or all-different, which only a finite cell can take.
pub fn needs_search(row: &Row, slots: &[Slot]) -> bool {
    let is_variadic = |node: &Node| node.needs_search() && !node.calls_the_host();
    row.goal.expressions().filter(|expr| expr.nodes().iter().any(is_variadic)).any(|expr| {
        let mut varies = Vec::with_capacity(expr.nodes().len());
        expr.nodes().iter().any(|node| {
            let is_unknown = matches!(node, Node::Slot(slot) if slots[*slot as usize] != Slot::Input);
            varies.push(is_unknown || node.operands().any(|id| varies[id as usize]));
            is_variadic(node) && varies[varies.len() - 1]
        })
    })
}

/// A cell's slots and rows, with the values that the slots come in with.
pub struct Problem<'a> {
    pub slots: &'a [Slot],
    pub rows: &'a [Option<Row>],
    pub values: &'a [f64],
}

pub fn solve(
    slots: &[Slot],
    rows: &[Option<Row>],
    memory: &mut Memory,
    query: Query,
    context: &mut dyn Context,
) -> Result<(), Refusal> {
    let problem = Problem { slots, rows, values: query.values };
    let wishes = problem.wishes(query.order, memory);
    let mut host = Host::new(context);
    let mut descent = problem.first_solution(query.pinned, &wishes, &mut host)?;
    // A real unknown goes by the value that it comes in with, so what was shown with one need not hold again.
    let strongest = match query.order.first() {
        Some(&Entry::Row(row)) if !descent.search.model.is_free.contains(&true) => {
            Some(row).zip(problem.held(query.pinned))
        }
        _ => None,
    };
    let mut improve = || {
        if let Some((row, held)) = &strongest {
            descent.floor = memory.floor(*row, held);
            memory.solutions(*row).try_for_each(|earlier| descent.reconsider(&problem.row(*row).goal, earlier))?;
        }
        descent.follow(&problem, &wishes)
    };
    // Narrowing to what the best solution satisfies can fail only through rounding, and then that solution stands.
    survived(improve())?;
    survived(descent.report_unproved(&wishes))?;
    let Descent { best: mut values, search, first_floor, .. } = descent;
    if let Some(((row, held), floor)) = strongest.zip(first_floor) {
        memory.remember(Proof { row, held, floor, solution: values.clone() });
    }
    if let Some(refusal) = host.gave_up.filter(|_| values.iter().any(|value| value.is_nan())) {
        return Err(refusal);
    }
    for (slot, value) in values.iter_mut().enumerate() {
        // A real that a formula gives back, but for its last bits, has not moved.
        let (before, var) = (query.values[slot], search.model.slots[slot]);
        let rounds = search.model.domains[slot].is_none() && !search.model.store().is_whole(var);
        if slots[slot] == Slot::Input || rounds && (before - *value).abs() <= evaluate::ROUNDING * value.abs() {
            *value = before;
        }
    }
    let mut entries = problem.facts(query.pinned);
    entries.extend(query.order);
    query.values.copy_from_slice(&values);
    memory.answer = Answer { values, entries };
    Ok(())
}

impl<'a> Problem<'a> {
    pub fn bounds(&self, slot: u32, pinned: &[u32], context: &mut dyn Context) -> Result<[Option<f64>; 2], Refusal> {
        let mut host = Host::new(context);
        let mut lowest_of = |negated: bool| -> Result<Option<f64>, Refusal> {
            let mut expr = Expr::default();
            let value = expr.slot(slot);
            if negated {
                expr.unary(Unary::Neg, value);
            }
            let goal = Goal::Minimize(expr);
            let mut descent = self.first_solution(pinned, &[Wish::Goal(&goal, None)], &mut host)?;
            survived(descent.minimize(&goal))?;
            match descent.best[slot as usize] {
                value if is_symbol(value) => Err(Refusal::Unsolved {
                    rows: Vec::new(),
                    reason: "only numbers have bounds, and this place can hold something else".into(),
                    hint: "`solutions` lists the values that it can take".into(),
                }),
                value => Ok(Some(value).filter(|value| !value.is_nan())),
            }
        };
        Ok([lowest_of(false)?, lowest_of(true)?])
    }

    pub fn solutions(&self, slots: &[u32], pinned: &[u32], context: &mut dyn Context) -> Result<Solutions, Refusal> {
        let search = self.search(&self.facts(pinned), &[], &mut Host::new(context))?;
        self.list(search, slots)
    }

    /// As [`Problem::solutions`], for those that meet the query's order best.
    pub fn best_solutions(
        &self,
        slots: &[u32],
        (pinned, order): (&[u32], &[Entry]),
        memory: &Memory,
        context: &mut dyn Context,
    ) -> Result<Solutions, Refusal> {
        let (wishes, mut host) = (self.wishes(order, memory), Host::new(context));
        let mut descent = self.first_solution(pinned, &wishes, &mut host)?;
        let outcome = descent.meet_all(self, &wishes);
        let outcome = outcome.and_then(|met| descent.commit(|_| Ok(())).map(|()| met));
        survived(descent.report_unproved(&wishes))?;
        if let Some(Some(_)) = survived(outcome)? {
            return self.list(Some(descent.search), slots);
        }
        let (reason, hint) = ("no solution is the best".into(), "give each objective a bound".into());
        Err(host.gave_up.unwrap_or(Refusal::Unsolved { rows: Vec::new(), reason, hint }))
    }

    fn list(&self, search: Option<Search>, slots: &[u32]) -> Result<Solutions, Refusal> {
        if search.as_ref().is_some_and(|search| slots.iter().any(|&slot| !search.model.is_decided[slot as usize])) {
            let reason = "only finite places, and those that they decide, can be listed".into();
            return Err(Refusal::Unsolved { rows: Vec::new(), reason, hint: "give each a domain with `in`".into() });
        }
        Ok(Solutions::new(search, slots, self.oldest_first()))
    }

    fn wishes<'w>(&self, order: &[Entry], memory: &'w Memory) -> Vec<Wish<'w>>
    where
        'a: 'w,
    {
        let wish = |entry: &Entry| match *entry {
            Entry::Row(row) => Wish::Goal(&self.row(row).goal, memory.limits.get(&row)),
            Entry::Stay(slot) => Wish::Stay(slot),
        };
        order.iter().map(wish).collect()
    }

    /// Rows that an entry names have not been removed.
    fn row(&self, row: u32) -> &'a Row {
        self.rows[row as usize].as_ref().expect("an entry names a live row")
    }

    /// The pinned stays and the required rows.
    fn facts(&self, pinned: &[u32]) -> Vec<Entry> {
        let required = (0..).zip(self.rows).filter(|(_, row)| row.as_ref().is_some_and(|row| row.required));
        pinned.iter().map(|&slot| Entry::Stay(slot)).chain(required.map(|(row, _)| Entry::Row(row))).collect()
    }

    fn oldest_first(&self) -> impl Iterator<Item = u32> + use<> {
        let age = |(slot, kind): (u32, &Slot)| if let Slot::Unknown { age } = kind { Some((*age, slot)) } else { None };
        let mut unknowns: Vec<(u128, u32)> = (0..).zip(self.slots).filter_map(age).collect();
        unknowns.sort_unstable();
        unknowns.into_iter().map(|unknown| unknown.1)
    }

    /// None if propagation alone shows that the facts cannot hold.
    fn search(&self, facts: &[Entry], wishes: &[Wish], host: &mut Host) -> Result<Option<Search>, Refusal> {
        for (number, row) in (0..).zip(self.rows) {
            if let Some((_, domain)) = row.as_ref().and_then(|row| Domain::stated_by(row, self.slots)) {
                domain.check_range(number)?;
            }
        }
        let model = survived(Model::new(self, Demands { facts, wishes, lenient: false }, host))?;
        Ok(model.map(|model| Search::new(model, self, wishes)))
    }

    fn first_solution<'b, 'h>(
        &self,
        pinned: &[u32],
        wishes: &[Wish],
        host: &'b mut Host<'h>,
    ) -> Result<Descent<'b, 'h>, Refusal> {
        let facts = self.facts(pinned);
        if let Some(mut search) = self.search(&facts, wishes, host)?
            && let Finding::Solution(best) = search.find(None, host)?
        {
            return Ok(Descent::new(search, best, host));
        }
        // A numeric method that gave up proves nothing, so there may be no conflict to show.
        if let Some(refusal) = host.gave_up.take() {
            return Err(refusal);
        }
        Err(Refusal::Conflict(Trials::new(self, &|_, _, _| Ok(()), host).minimal_conflict(facts, host)?))
    }
}
