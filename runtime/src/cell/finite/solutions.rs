//! Lists the combinations of some finite slots, lazily and in domain order.

use super::branch::Branch;
use super::engine::Host;
use super::model::Domain;
use super::search::{Finding, Search};
use crate::cell::{Context, Refusal, Stop};

/// After this many dead ends in a row, each branch is first tried by a search that may pick its own order.
const FAILURES_BEFORE_LOOKING_AHEAD: u32 = 200;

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
    /// The branches taken, each with an open level.
    path: Vec<(Branch, Cursor)>,
    started: bool,
    steps: u64,
}

impl Solutions {
    pub(super) fn new(search: Option<Search>, slots: &[u32]) -> Self {
        Self { search, slots: slots.to_vec(), path: Vec::new(), started: false, steps: 0 }
    }

    /// The values of the slots in the next combination. After a refusal there are no more.
    pub fn next(&mut self, context: &mut dyn Context) -> Result<Option<Vec<f64>>, Refusal> {
        let Some(mut search) = self.search.take() else { return Ok(None) };
        let mut host = Host::new(context);
        host.steps = self.steps;
        let found = self.advance(&mut search, &mut host)?;
        self.steps = host.steps;
        self.search = found.is_some().then_some(search);
        Ok(found.map(|values| self.slots.iter().map(|&slot| values[slot as usize]).collect()))
    }

    fn advance(&mut self, search: &mut Search, host: &mut Host) -> Result<Option<Vec<f64>>, Stop> {
        let mut survives = !std::mem::replace(&mut self.started, true);
        let (mut cursor, mut failures) = (Cursor::default(), 0);
        loop {
            if !survives {
                let Some((branch, earlier)) = self.path.pop() else { return Ok(None) };
                (cursor, failures) = (earlier, FAILURES_BEFORE_LOOKING_AHEAD.min(failures + 1));
                search.model.engine().pop();
                survives = search.model.engine().apply(host, |store| branch.apply(store, false))?;
                continue;
            }
            let branch = self.next_branch(search, &mut cursor);
            if branch.is_none() || failures == FAILURES_BEFORE_LOOKING_AHEAD {
                match search.find(host)? {
                    Finding::Solution(values) if branch.is_none() => return Ok(Some(values)),
                    Finding::Solution(_) => {}
                    _ => survives = false,
                }
            }
            if let Some(branch) = branch.filter(|_| survives) {
                host.steps += 1;
                host.spend(10)?;
                search.model.engine().push();
                self.path.push((branch, cursor));
                survives = search.model.engine().apply(host, |store| branch.apply(store, true))?;
            }
        }
    }

    /// The branch towards the first value of the first slot that is open.
    fn next_branch(&self, search: &mut Search, cursor: &mut Cursor) -> Option<Branch> {
        let model = &mut search.model;
        while model.store().is_fixed(model.slots[*self.slots.get(cursor.column)? as usize]) {
            *cursor = Cursor { column: cursor.column + 1, position: 0 };
        }
        let slot = self.slots[cursor.column] as usize;
        let (var, store) = (model.slots[slot], model.store());
        let Some(values) = model.domains[slot].as_ref().and_then(Domain::own_order) else {
            let low = store.low(var);
            return Some(Branch::towards(model.engine(), var, low));
        };
        cursor.position += values[cursor.position..].iter().position(|&value| store.contains(var, value))?;
        Some(Branch::Is(var, values[cursor.position]))
    }
}
