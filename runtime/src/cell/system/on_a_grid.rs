//! Hands a long search among cases to the finite search, where the rows are such that the best answer lies on a grid.

use super::cases::{Branch, Patience, Search};
use super::{Parts, System};
use crate::cell::finite::{Grid, GridAnswer, Problem};
use crate::cell::simplex::{Failure, Relation, Tick};
use crate::cell::{Context, Entry, Stop};

/// The work that the finite search may do: about half a minute, or as long as so many lines take.
const MOST_WORK: u64 = 10_000_000_000;
const WORK_OF_A_LINE: u64 = 1000;

/// Such rows run no functions.
struct Ticking<'a>(Tick<'a>);

impl Context for Ticking<'_> {
    fn call(&mut self, _: u32, _: &[f64]) -> Result<f64, Stop> {
        Err(Stop)
    }

    fn tick(&mut self, _: u64) -> Result<(), Stop> {
        (self.0)()
    }
}

impl System {
    /// The best answer of all. `None` if it has to be found in another way.
    pub(super) fn search_on_a_grid(
        &mut self,
        parts: Parts,
        search: &mut Search,
        tick: Tick,
    ) -> Result<Option<Branch>, Failure> {
        let owner = |line: u32| self.notes[line as usize].owner;
        let order: Vec<Entry> = self.wishes.iter().map(|wish| owner(wish.line)).collect();
        let slot_of = |entry: Entry| if let Entry::Stay(slot) = entry { Some(slot) } else { None };
        let pinned: Vec<u32> = self.pinned.iter().filter_map(|&line| slot_of(owner(line))).collect();
        let mut values = vec![f64::NAN; parts.slots.len()];
        self.inputs.iter().for_each(|input| values[input.slot as usize] = f64::from_bits(input.bits));
        for slot in order.iter().copied().filter_map(slot_of).chain(pinned.iter().copied()) {
            values[slot as usize] = self.simplex.matrix.right[self.anchor_of(slot) as usize];
        }
        // A question about a slot's bounds has a wish that is no row.
        if self.wishes.iter().any(|wish| wish.relation == Relation::Free && slot_of(owner(wish.line)).is_some()) {
            return Ok(None);
        }
        let problem = Problem { slots: parts.slots, rows: parts.rows, values: &values };
        let Some(grid) = Grid::new(&problem, &mut Ticking(tick))? else { return Ok(None) };
        if !self.has_bounded_objectives(tick)? {
            return Ok(None);
        }
        let allowance =
            if let Patience::Lines(lines) = self.patience { WORK_OF_A_LINE * lines as u64 } else { MOST_WORK };
        match grid.solve((&pinned, &order), allowance, &mut Ticking(tick))? {
            GridAnswer::Best(values) => {
                // The simplex has the last word on the values, in the cases that these lie in.
                let mut point = vec![0.0; self.simplex.anchors.len()];
                self.unknowns.iter().for_each(|&[slot, variable, _]| point[variable as usize] = values[slot as usize]);
                let decisions = self.decisions_at(&point, &[], &|_| false, search);
                Ok(self.explore(decisions, search, tick)?.filter(Branch::is_answer))
            }
            GridAnswer::Nothing => {
                let required = self.rows.iter().flatten().filter(|held| held.wish.is_none());
                Err(Failure::Conflict(required.flat_map(|held| &held.lines).chain(&self.pinned).copied().collect()))
            }
            GridAnswer::Undecided => Err(Failure::TooManyCases),
        }
    }

    /// Whether each objective on its own has a bound before any choice is made. The grid's edge would pass for one.
    fn has_bounded_objectives(&mut self, tick: Tick) -> Result<bool, Stop> {
        self.drop_assumptions();
        let mut objectives = self.wishes.iter().filter(|wish| wish.relation == Relation::Free);
        let outcome = objectives.try_for_each(|&objective| {
            self.simplex.set_wishes(&[objective]);
            self.simplex.solve(tick)
        });
        self.simplex.set_wishes(&self.wishes);
        if outcome == Err(Failure::Stopped) { Err(Stop) } else { Ok(outcome.is_ok()) }
    }
}
