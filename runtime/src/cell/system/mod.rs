//! A cell over real numbers: its rows as the lines of a simplex, kept in step as rows, inputs and the order change.
//!
//! With linear rows alone the simplex is the whole solver. A row with choices adds a search over them, and a curved
//! function, whose line is left empty, sends each solve to the smooth solver.

mod again;
mod cases;
mod curved;
mod learning;
mod nearby;
mod on_a_grid;
mod questions;
mod refusals;
mod shift;

use smallvec::SmallVec;

pub use cases::Patience;
pub use refusals::{no_root, not_found, unbounded};

use super::algebra::{NONE, Terms};
use super::finite::with_corners_opened;
use super::function::{Case, Function, Helper, Lowered, Lowering, Measure, Work};
use super::simplex::{Failure, Relation, Simplex, Tick, Wish};
use super::{Context, Entry, Goal, Query, Refusal, Row, Slot, Stop};
use crate::expr::{Expr, Node};

/// A row as the system holds it. Its cases and helpers name functions by their position in `lines`.
struct Held {
    lines: SmallVec<[u32; 1]>,
    cases: SmallVec<[Case; 1]>,
    helpers: Vec<Helper>,
    wish: Option<Wish>,
    shift: shift::Shift,
}

impl Held {
    fn branches(&self) -> bool {
        self.cases.len() > 1 || self.cases[0].comparisons.iter().any(|comparison| comparison.strict)
    }
}

struct Input {
    slot: u32,
    bits: u64,
    rows: SmallVec<[u32; 2]>,
}

impl Input {
    fn take(&mut self, value: f64, stale: &mut Vec<u32>) {
        if std::mem::replace(&mut self.bits, value.to_bits()) != value.to_bits() {
            stale.extend(&self.rows);
        }
    }
}

/// What a line is besides its terms.
#[derive(Clone)]
struct Note {
    owner: Entry,
    /// The inputs leave its function without a value, and it is held as `0 = -1`, which cannot be met.
    undefined: bool,
    curved: Option<Box<Function>>,
}

/// A cell's slots and rows.
#[derive(Clone, Copy)]
pub struct Parts<'a> {
    pub slots: &'a [Slot],
    pub rows: &'a [Option<Row>],
}

impl<'a> Parts<'a> {
    /// The expression of a row that has one.
    pub fn condition(self, row: u32) -> &'a Expr {
        match self.rows[row as usize].as_ref().map(|row| &row.goal) {
            Some(Goal::Holds(expr) | Goal::Minimize(expr)) => expr,
            _ => unreachable!("only a single line is matched or guarded"),
        }
    }
}

#[derive(Default)]
pub struct System {
    patience: Patience,
    last_failure: Option<Failure>,
    /// Empty, or by variable, where to start in place of the values that the unknowns wish to keep.
    guess: Vec<f64>,
    simplex: Simplex,
    /// By slot: the variable of an unknown, and the position of an input among `inputs`. [`NONE`] where it is the other.
    variable_of: Vec<u32>,
    input_of: Vec<u32>,
    /// The slot, the variable and the anchor of each unknown.
    unknowns: Vec<[u32; 3]>,
    inputs: Vec<Input>,
    rows: Vec<Option<Held>>,
    /// Rows that must be lowered before the next solve.
    stale: Vec<u32>,
    notes: Vec<Note>,
    spare_helpers: Vec<u32>,
    curved_lines: usize,
    branching_rows: usize,
    pinned: Vec<u32>,
    wishes: Vec<Wish>,
    ordered: bool,
    /// The lines that the search has demanded.
    assumed: Vec<u32>,
    /// The last answer, where it did not come from the simplex.
    point: Vec<f64>,
    work: Work,
}

/// How much of an answer is wanted.
#[derive(Clone, Copy, PartialEq)]
enum Purpose {
    Answer,
    /// Only how low the objective goes: ties do not matter, and one that falls without end has no bound.
    Limit,
}

impl System {
    /// `guess` is by slot, or empty.
    pub fn solve(
        &mut self,
        parts: Parts,
        query: Query,
        (patience, guess): (Patience, &[f64]),
        context: &mut dyn Context,
    ) -> Result<(), Refusal> {
        self.load(parts, &query, context)?;
        if !guess.is_empty() {
            self.guess.resize(self.simplex.anchors.len(), 0.0);
            self.unknowns.iter().for_each(|&[slot, variable, _]| self.guess[variable as usize] = guess[slot as usize]);
        }
        self.patience = patience;
        let outcome = self.run(parts, Purpose::Answer, context);
        self.last_failure = outcome.clone().err();
        self.patience = Patience::Full;
        self.guess.clear();
        outcome.map_err(|failure| self.refusal(failure, parts, &query, context))?;
        if self.curved_lines > 0 {
            return self.store_verified(parts, query.values, context);
        }
        self.store(query.values);
        Ok(())
    }

    /// Solves linear equations that are meant to decide their unknowns alone, and tells whether they did.
    pub fn solve_square(&mut self, parts: Parts, values: &mut [f64], context: &mut dyn Context) -> Result<bool, Stop> {
        let reordered = !self.wishes.is_empty() || !self.pinned.is_empty();
        match self.load(parts, &Query { values, pinned: &[], order: &[], reordered }, context) {
            Err(Refusal::Stopped) => return Err(Stop),
            Ok(()) if self.is_linear() => {}
            _ => return Ok(false),
        }
        match ticking(context, |tick| self.simplex.solve(tick)) {
            Err(Failure::Stopped) => Err(Stop),
            Ok(()) if self.simplex.is_decided() => {
                self.store(values);
                Ok(true)
            }
            _ => Ok(false),
        }
    }

    pub fn remove_row(&mut self, row: u32) {
        let Some(held) = self.rows.get_mut(row as usize).and_then(Option::take) else { return };
        self.drop_assumptions();
        self.branching_rows -= usize::from(held.branches());
        for &line in &held.lines {
            self.curved_lines -= usize::from(self.notes[line as usize].curved.take().is_some());
            self.simplex.remove_line(line);
        }
        self.spare_helpers.extend(held.helpers.iter().map(|helper| helper.variable));
        self.ordered = false;
    }

    fn drop_assumptions(&mut self) {
        self.assumed.drain(..).for_each(|line| self.simplex.demand(line, Relation::Free));
    }

    /// Takes in new slots and rows, and the values and order of a query.
    fn load(&mut self, parts: Parts, query: &Query, context: &mut dyn Context) -> Result<(), Refusal> {
        self.drop_assumptions();
        self.add_slots(parts.slots);
        for row in self.rows.len()..parts.rows.len() {
            self.rows.push(None);
            self.stale.push(row as u32);
            let nodes = parts.rows[row].iter().flat_map(|row| row.goal.expressions()).flat_map(|expr| expr.nodes());
            for node in nodes {
                if let Node::Slot(slot) = node
                    && let Some(input) = self.inputs.get_mut(self.input_of[*slot as usize] as usize)
                {
                    input.rows.push(row as u32);
                }
            }
        }
        for input in &mut self.inputs {
            input.take(query.values[input.slot as usize], &mut self.stale);
        }
        self.ordered &= !query.reordered;
        self.lower_stale(parts, query.values, context)?;
        for &[slot, _, anchor] in &self.unknowns {
            let value = query.values[slot as usize];
            self.simplex.set_right(anchor, if value.is_nan() { 0.0 } else { value }, 0.0);
        }
        if !std::mem::replace(&mut self.ordered, true) {
            self.arrange(query);
        }
        Ok(())
    }

    fn add_slots(&mut self, slots: &[Slot]) {
        for (slot, kind) in (0..).zip(slots).skip(self.variable_of.len()) {
            if *kind == Slot::Input {
                self.variable_of.push(NONE);
                self.input_of.push(self.inputs.len() as u32);
                self.inputs.push(Input { slot, bits: 0, rows: SmallVec::new() });
            } else {
                let variable = self.simplex.add_variable();
                let anchor = self.simplex.anchors[variable as usize];
                self.note(anchor, Entry::Stay(slot));
                self.variable_of.push(variable);
                self.input_of.push(NONE);
                self.unknowns.push([slot, variable, anchor]);
            }
        }
    }

    fn note(&mut self, line: u32, owner: Entry) {
        let note = Note { owner, undefined: false, curved: None };
        self.notes.resize(self.notes.len().max(line as usize + 1), note.clone());
        self.notes[line as usize] = note;
    }

    fn lower_stale(&mut self, parts: Parts, values: &[f64], context: &mut dyn Context) -> Result<(), Refusal> {
        self.stale.sort_unstable_by(|a, b| b.cmp(a));
        self.stale.dedup();
        while let Some(&index) = self.stale.last() {
            if let Some(row) = &parts.rows[index as usize]
                && !self.shift(index, row, values)
            {
                let mut own = self.rows[index as usize].iter().flat_map(|held| &held.helpers).map(|it| it.variable);
                let new_helper = &mut || {
                    own.next().or_else(|| self.spare_helpers.pop()).unwrap_or_else(|| self.simplex.add_variable())
                };
                let opened = with_corners_opened(row, parts.slots);
                let row = opened.as_ref().unwrap_or(row);
                let lowered = Lowering { variable_of: &self.variable_of, values, new_helper, context }.lower(row)?;
                if lowered.unsupported {
                    return Err(refusals::unsupported(index));
                }
                self.hold(index, lowered);
            }
            self.stale.pop();
        }
        Ok(())
    }

    fn hold(&mut self, row: u32, Lowered { functions, cases, helpers, wish, .. }: Lowered) {
        let held = self.rows[row as usize].take().unwrap_or_else(|| {
            let terms =
                |function: &Function| if function.is_curved() { Terms::new() } else { function.top.terms.clone() };
            let lines: SmallVec<_> = functions.iter().map(|function| self.simplex.add_line(terms(function))).collect();
            let anchors: Vec<u32> = helpers.iter().map(|it| self.simplex.anchors[it.variable as usize]).collect();
            lines.iter().chain(&anchors).for_each(|&line| self.note(line, Entry::Row(row)));
            for comparison in &cases[0].comparisons {
                self.simplex.demand(lines[comparison.function as usize], comparison.relation);
            }
            let wish = wish.map(|(function, relation)| Wish { line: lines[function as usize], relation });
            let held = Held { lines, cases, helpers, wish, shift: Default::default() };
            self.curved_lines += functions.iter().filter(|function| function.is_curved()).count();
            self.branching_rows += usize::from(held.branches());
            self.ordered = false;
            held
        });
        for (&line, function) in held.lines.iter().zip(functions) {
            let undefined = !function.is_defined();
            let is_plain = !undefined && !function.is_curved();
            let factors = function.top.terms.iter().map(|term| if is_plain { term.factor } else { 0.0 });
            self.simplex.set_factors(line, factors);
            let (constant, size) = if is_plain { (function.top.constant, function.top.size) } else { (0.0, 0.0) };
            self.simplex.set_right(line, if undefined { -1.0 } else { -constant }, size);
            let note = &mut self.notes[line as usize];
            (note.undefined, note.curved) = (undefined, function.is_curved().then(|| Box::new(function)));
        }
        self.rows[row as usize] = Some(held);
    }

    fn anchor_of(&self, slot: u32) -> u32 {
        self.simplex.anchors[self.variable_of[slot as usize] as usize]
    }

    fn arrange(&mut self, query: &Query) {
        let pinned = query.pinned.iter().map(|&slot| self.anchor_of(slot)).collect();
        for line in std::mem::replace(&mut self.pinned, pinned) {
            self.simplex.demand(line, Relation::Free);
        }
        self.pinned.iter().for_each(|&line| self.simplex.demand(line, Relation::Equal));
        let mut wishes = std::mem::take(&mut self.wishes);
        wishes.clear();
        wishes.extend(query.order.iter().filter_map(|&entry| match entry {
            Entry::Row(row) => self.rows[row as usize].as_ref().and_then(|held| held.wish),
            Entry::Stay(slot) => Some(Wish { line: self.anchor_of(slot), relation: Relation::Equal }),
        }));
        self.simplex.set_wishes(&wishes);
        self.wishes = wishes;
    }

    fn run(&mut self, parts: Parts, purpose: Purpose, context: &mut dyn Context) -> Result<(), Failure> {
        let bytes = self.simplex.bytes();
        context.working_memory(bytes)?;
        // A descent through a case that leaves an objective unbounded may take hundreds of steps, so each one counts.
        let mut steps_left = match self.patience {
            Patience::Lines(lines) if self.is_curved() => lines / 2 / self.notes.len(),
            _ => usize::MAX,
        };
        let outcome = ticking(context, |tick| match self.branching_rows {
            0 => self.solve_as_demanded(purpose, tick),
            _ => self.search(parts, purpose, &mut || {
                steps_left = steps_left.saturating_sub(1);
                if steps_left == 0 { Err(Stop) } else { tick() }
            }),
        });
        if outcome.is_ok() && self.simplex.bytes() > bytes {
            context.working_memory(self.simplex.bytes())?;
        }
        if steps_left == 0 { Err(Failure::TooManyCases) } else { outcome }
    }

    fn measure(&self, line: u32, point: &[f64], work: &mut Work) -> Measure {
        let note = &self.notes[line as usize];
        if let Some(function) = note.curved.as_ref().filter(|_| !note.undefined) {
            return function.measure(point, work);
        }
        let sum = self.simplex.matrix.apply(line, -self.simplex.matrix.right[line as usize], point);
        Measure { value: sum.total, size: sum.peak.max(self.simplex.sizes[line as usize]) }
    }

    fn answer(&self) -> &[f64] {
        if self.curved_lines == 0 { &self.simplex.plan.point } else { &self.point }
    }

    fn store(&self, values: &mut [f64]) {
        let point = self.answer();
        for &[slot, variable, _] in &self.unknowns {
            // A value that is kept keeps its bits, even the sign of a zero.
            let (old, new) = (values[slot as usize], point[variable as usize]);
            values[slot as usize] = if new == old { old } else { new };
        }
    }
}

fn ticking<T>(context: &mut dyn Context, work: impl FnOnce(Tick) -> T) -> T {
    let mut steps = 0;
    work(&mut || {
        steps += 1;
        context.tick(steps)
    })
}
