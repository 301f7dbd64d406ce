//! Lists the combinations of some finite slots, lazily and in domain order.

use rustc_hash::FxHashSet;

use super::engine::{Atom, Host, Side, hash_key};
use super::model::Domain;
use super::search::{Finding, Search, half_towards};
use crate::cell::{Context, Refusal, Stop};

/// After this many dead ends in a row, each branch is first tried by a search that may pick its own order.
const FAILURES_BEFORE_LOOKING_AHEAD: u32 = 200;

/// A larger domain is halved rather than tried value by value.
const MOST_VALUES_TO_TRY: f64 = 16.0;

/// Where a walk stands: a column, and for a listed domain how far along the list.
#[derive(Clone, Copy, Default)]
struct Cursor {
    column: usize,
    position: usize,
}

pub struct Solutions {
    /// None once there are no more.
    search: Option<Search>,
    slots: Vec<u32>,
    /// The finite slots among them, and after those any others that it may take to decide the reals.
    columns: Vec<u32>,
    listed_columns: usize,
    /// The combinations given so far, where different values of the others could repeat one.
    given: FxHashSet<Vec<u64>>,
    /// The branches taken, each with an open level.
    path: Vec<(Atom, Cursor)>,
    started: bool,
    steps: u64,
}

impl Solutions {
    pub(super) fn new(mut search: Option<Search>, slots: &[u32], oldest_first: impl Iterator<Item = u32>) -> Self {
        let (mut columns, mut listed_columns) = (Vec::new(), 0);
        if let Some(Search { model, .. }) = &mut search {
            let is_finite = |slot: &u32| model.domains[*slot as usize].is_some();
            columns.extend(slots.iter().copied().filter(is_finite));
            listed_columns = columns.len();
            if slots.iter().any(|slot| !is_finite(slot) && !model.store().is_fixed(model.slots[*slot as usize])) {
                columns.extend(oldest_first.filter(|slot| is_finite(slot) && !slots.contains(slot)));
            }
            for &slot in &columns {
                let (var, domain) = (model.slots[slot as usize], &model.domains[slot as usize]);
                if domain.as_ref().and_then(Domain::own_order).is_some() {
                    model.engine().store.spell_out(var, f64::INFINITY);
                }
            }
        }
        let (slots, given, path) = (slots.to_vec(), FxHashSet::default(), Vec::new());
        Self { search, slots, columns, listed_columns, given, path, started: false, steps: 0 }
    }

    /// The values of the slots in the next combination. After a refusal there are no more.
    pub fn next(&mut self, context: &mut dyn Context) -> Result<Option<Vec<f64>>, Refusal> {
        let Some(mut search) = self.search.take() else { return Ok(None) };
        let mut host = Host::new(context);
        host.steps = self.steps;
        let found = self.advance(&mut search, &mut host)?;
        self.steps = host.steps;
        self.search = found.is_some().then_some(search);
        Ok(found)
    }

    fn advance(&mut self, search: &mut Search, host: &mut Host) -> Result<Option<Vec<f64>>, Stop> {
        let mut survives = !std::mem::replace(&mut self.started, true);
        let (mut cursor, mut failures) = (Cursor::default(), 0);
        loop {
            if !survives {
                let Some((branch, earlier)) = self.path.pop() else { return Ok(None) };
                (cursor, failures) = (earlier, FAILURES_BEFORE_LOOKING_AHEAD.min(failures + 1));
                search.model.engine().pop();
                survives = search.model.engine().apply(host, |store| store.infer(branch.negated()))?;
                continue;
            }
            let branch = self.next_branch(search, &mut cursor);
            if branch.is_none() || failures == FAILURES_BEFORE_LOOKING_AHEAD {
                match search.find(None, host)? {
                    Finding::Solution(values) if branch.is_none() => {
                        let row: Vec<f64> = self.slots.iter().map(|&slot| values[slot as usize]).collect();
                        let may_repeat = self.columns.len() > self.listed_columns;
                        if !may_repeat || self.given.insert(row.iter().copied().map(hash_key).collect()) {
                            return Ok(Some(row));
                        }
                        survives = false;
                    }
                    Finding::Solution(_) => {}
                    _ => survives = false,
                }
            }
            if let Some(branch) = branch.filter(|_| survives) {
                host.steps += 1;
                host.spend(10)?;
                search.model.engine().push();
                self.path.push((branch, cursor));
                survives = search.model.engine().apply(host, |store| store.infer(branch))?;
            }
        }
    }

    /// The branch towards the first value of the first slot that is open.
    fn next_branch(&self, search: &Search, cursor: &mut Cursor) -> Option<Atom> {
        let model = &search.model;
        while model.store().is_fixed(model.slots[*self.columns.get(cursor.column)? as usize]) {
            *cursor = Cursor { column: cursor.column + 1, position: 0 };
        }
        let is_fixed = |slot: &u32| model.store().is_fixed(model.slots[*slot as usize]);
        if cursor.column >= self.listed_columns && self.slots.iter().all(is_fixed) {
            return None;
        }
        let slot = self.columns[cursor.column] as usize;
        let (var, store) = (model.slots[slot], model.store());
        if let Some(values) = model.domains[slot].as_ref().and_then(Domain::own_order).filter(|_| store.keeps_gaps(var))
        {
            cursor.position += values[cursor.position..].iter().position(|&value| store.contains(var, value))?;
            return store.is(var, values[cursor.position]);
        }
        Some(match store.size(var) {
            _ if store.keeps_gaps(var) => store.is(var, store.low(var))?,
            ..=MOST_VALUES_TO_TRY => Side::of(var).at_most(store.low(var)),
            _ => half_towards(store, var, store.low(var)),
        })
    }
}
