//! Chooses what to assume next: which variable, and which part of its domain.

use super::activity::Activity;
use crate::cell::finite::engine::{Atom, Change, Engine, Side, Store, Var};
use crate::cell::finite::model::Outline;

/// In one descent, a wide variable is sent straight to its target this often. After that its domain is halved.
const LEAPS_IN_A_DESCENT: u8 = 3;

/// A larger domain is not cut where a failure last touched it, which may be one value from its end.
const MOST_VALUES_TO_CUT_ANYWHERE: f64 = 1024.0;

/// The half of a variable's domain in which `value` lies. It has several values.
pub fn half_towards(store: &Store, var: Var, value: f64) -> Atom {
    let (low, high) = (store.low(var), store.high(var));
    let middle = if store.is_whole(var) { low + ((high - low) / 2.0).floor() } else { low.midpoint(high) };
    let lower = Side::of(var).at_most(if middle < high { middle } else { low });
    if value <= middle { lower } else { lower.negated() }
}

/// What is known of a variable's past. NaN stands for no value.
#[derive(Clone, Copy)]
struct Record {
    /// The value that it had in the last solution, or else the one that it would like.
    best: f64,
    /// The value that it had when a failure last undid it.
    recent: f64,
    /// Where a failure last touched it: the least value of the upper part.
    cut: f64,
    /// What waits for it, plus the failures that it or its flags were part of.
    weight: f32,
    role: Role,
    leaps: u8,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    /// It follows from the slots, and is branched on only if each of its values can be named.
    Helper,
    Slot,
    /// A slot that alternatives put in order. Once they are chosen it can simply take its first value.
    Ordered,
}

#[derive(Default)]
pub struct Branching {
    /// The finite slots, those that matter most first, each with the value that it would like or NaN.
    slots: Vec<(Var, f64)>,
    alternatives: Vec<Var>,
    records: Vec<Record>,
    activity: Activity,
    /// The slots before this one are fixed.
    cursor: usize,
    /// The slot whose branch has just failed.
    culprit: Option<Var>,
    leapers: Vec<Var>,
    random: u64,
    /// Whether to steer by recent values, and not by the best ones.
    pub explores: bool,
}

impl Branching {
    pub fn new(slots: Vec<(Var, f64)>) -> Self {
        Self { slots, random: 0x9e37_79b9_7f4a_7c15, ..Self::default() }
    }

    /// Takes in the variables that the model has gained.
    pub fn grow(&mut self, engine: &Engine, outline: &Outline) {
        let (store, known) = (&engine.store, self.records.len());
        if known == store.len() {
            return;
        }
        let nothing = f64::NAN;
        let record = Record { best: nothing, recent: nothing, cut: nothing, weight: 1.0, role: Role::Helper, leaps: 0 };
        self.records.resize(store.len(), record);
        self.activity.grow(store.len());
        for &(var, wished) in self.slots.iter().filter(|_| known == 0) {
            let weight = 1.0 + engine.degree(var) as f32;
            self.records[var] = Record { best: wished, weight, role: Role::Slot, ..record };
        }
        for var in known..store.len() {
            let owner = store.owner(var);
            if owner != var && self.records[owner].best.is_finite() {
                self.records[var].best = f64::from(store.is(owner, self.records[owner].best) == Some(Atom::on(var)));
            }
        }
        for (vars, from, to) in
            [(&outline.ordered, Role::Slot, Role::Ordered), (&outline.booked, Role::Ordered, Role::Slot)]
        {
            for &var in vars.iter().filter(|&&var| !store.keeps_gaps(var)) {
                self.records[var].role = if self.records[var].role == from { to } else { self.records[var].role };
            }
        }
        self.alternatives = outline.alternatives.clone();
        self.alternatives.sort_unstable();
        self.alternatives.dedup();
        let slots = self.slots.iter().map(|slot| slot.0).filter(|&var| self.records[var].role == Role::Slot);
        slots.chain(self.alternatives.iter().copied()).for_each(|var| self.activity.introduce(var));
    }

    pub fn start_descent(&mut self) {
        (self.cursor, self.culprit) = (0, None);
        self.leapers.drain(..).for_each(|var| self.records[var].leaps = 0);
    }

    pub fn best(&self, var: Var) -> f64 {
        self.records[var].best
    }

    pub fn note_solution(&mut self, store: &Store) {
        for (var, record) in self.records.iter_mut().enumerate() {
            record.best = if store.is_fixed(var) { store.low(var) } else { record.best };
        }
    }

    /// `branch` is the last that was taken.
    pub fn note_failure(&mut self, store: &Store, involved: &[Atom], branch: Option<Atom>) {
        for &atom in involved {
            let var = atom.var();
            self.records[store.owner(var)].weight += 1.0;
            if self.records[var].role == Role::Slot || store.keeps_gaps(var) {
                self.records[var].cut = if atom.side.is_negative() { atom.negated().bound } else { atom.bound };
                self.activity.bump(var);
            }
        }
        self.activity.end_failure();
        self.culprit = branch.map(|atom| store.owner(atom.var()));
    }

    /// Called before some changes are undone.
    pub fn note_undoing(&mut self, store: &Store, changes: &[Change]) {
        self.cursor = 0;
        for var in changes.iter().map(|change| change.side.var()).filter(|&var| store.is_fixed(var)) {
            self.records[var].recent = store.low(var);
            self.activity.offer(var);
        }
    }

    /// The first slot that is open, with the value that it would like or else its lowest.
    pub fn first_open(&mut self, store: &Store) -> Option<(Var, f64)> {
        self.cursor += self.slots[self.cursor..].iter().position(|slot| !store.is_fixed(slot.0))?;
        let (var, wished) = self.slots[self.cursor];
        Some((var, if wished.is_nan() { store.low(var) } else { wished }))
    }

    pub fn in_line(&mut self, store: &Store) -> Option<Atom> {
        let (var, target) = self.first_open(store)?;
        Some(self.towards(store, var, target))
    }

    /// Takes the variable with the fewest values for the failures that it has been part of. One whose branch has just
    /// failed comes first again, which soon finds the earlier one at fault.
    pub fn most_troubled(&mut self, store: &Store) -> Option<Atom> {
        let is_open = |var: &Var| !store.is_fixed(*var) && self.records[*var].role != Role::Ordered;
        let (mut best, mut best_score) = (self.culprit.take().filter(is_open), 0.0);
        let others = self.slots.iter().map(|slot| slot.0).chain(self.alternatives.iter().copied()).filter(is_open);
        for var in best.is_none().then_some(others).into_iter().flatten() {
            let score = f64::from(self.records[var].weight) / store.size(var);
            if score > best_score {
                (best, best_score) = (Some(var), score);
            }
        }
        let Some(var) = best else { return self.in_line(store) };
        let target = match self.records[var].best {
            best if best.is_nan() || self.explores => {
                self.random ^= self.random << 13;
                self.random ^= self.random >> 7;
                self.random ^= self.random << 17;
                store.low(var) + (store.high(var) - store.low(var)) * (self.random as f64 / u64::MAX as f64)
            }
            best => best,
        };
        Some(self.towards(store, var, target))
    }

    /// About the work of [`Branching::most_troubled`].
    pub fn choices(&self) -> usize {
        self.slots.len() + self.alternatives.len()
    }

    /// Takes the variable that has had most to do with the latest failures.
    pub fn most_active(&mut self, store: &Store) -> Option<Atom> {
        let Some(var) = self.activity.highest(|var| !store.is_fixed(var)) else { return self.in_line(store) };
        let Record { best, recent, cut, .. } = self.records[var];
        let memories = if self.explores { [recent, best] } else { [best, recent] };
        let fresh = if store.owner(var) == var { store.low(var) } else { 1.0 };
        let target = memories.into_iter().find(|value| !value.is_nan()).unwrap_or(fresh);
        let upper = Side::of(var).at_least(cut);
        if cut > store.low(var) && !store.is_false(upper) && store.size(var) <= MOST_VALUES_TO_CUT_ANYWHERE {
            return Some(if target >= cut { upper } else { upper.negated() });
        }
        Some(self.towards(store, var, target))
    }

    /// A part of an open variable's domain in which `target`, or the nearest to it, lies.
    pub fn towards(&mut self, store: &Store, var: Var, target: f64) -> Atom {
        let value = store.nearest(var, target);
        if let Some(atom) = store.is(var, value).filter(|_| store.keeps_gaps(var)) {
            return atom;
        }
        let leaps = &mut self.records[var].leaps;
        if *leaps == LEAPS_IN_A_DESCENT && store.size(var) > 8.0 {
            return half_towards(store, var, value);
        }
        self.leapers.extend((*leaps == 0).then_some(var));
        *leaps = (*leaps + 1).min(LEAPS_IN_A_DESCENT);
        if value == store.low(var) { Side::of(var).at_most(value) } else { Side::of(var).at_least(value) }
    }
}
