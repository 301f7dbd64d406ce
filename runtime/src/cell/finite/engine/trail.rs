//! Every change to a bound, in order and with its cause: what undoes a branch, and what tells why one failed.

use super::store::Kind;
use super::{Atom, Side, Store, Var};

/// Stands for no change.
const NONE: u32 = u32::MAX;

/// Why a bound rose. Most causes are turned into atoms only if a failure asks.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cause {
    /// The search, or its caller, said so.
    Assumed,
    Clause(u32),
    /// An edge carried a bound along, or found that it cannot hold.
    Edge(u32),
    BlockedEdge(u32),
    /// A propagator, with a note of its own.
    Propagator(u32, u32),
    /// Some of the trail's reasons, from the first position up to the second.
    Atoms(u32, u32),
    /// This flag is 1.
    Flag(u32),
    /// A flag's value lies outside the bounds.
    Outside,
    /// The values that a bound stepped over were gone.
    Gaps,
    /// A flag's value is the last.
    Last,
}

#[derive(Clone, Copy)]
pub struct Change {
    pub side: Side,
    /// The change to the same side before this one.
    previous: u32,
    pub old: f64,
    pub new: f64,
    pub level: u32,
    pub cause: Cause,
}

impl Change {
    pub fn atom(&self) -> Atom {
        self.side.at_least(self.new)
    }
}

pub(super) struct Trail {
    pub changes: Vec<Change>,
    /// For each side, its latest change.
    latest: Vec<u32>,
    reasons: Vec<Atom>,
    /// How many changes and reasons came before each open level.
    levels: Vec<(usize, usize)>,
    pub at_work: Cause,
    /// The false atom that something last tried to make true.
    pub clash: Option<(Atom, Cause)>,
}

impl Default for Trail {
    fn default() -> Self {
        let (changes, latest, reasons, levels) = Default::default();
        Self { changes, latest, reasons, levels, at_work: Cause::Assumed, clash: None }
    }
}

impl Trail {
    pub fn add_variable(&mut self) {
        self.latest.extend([NONE; 2]);
    }

    /// A cause that also rests on a bound of the variable that it changes. A propagator names that by itself.
    pub fn extended(&mut self, cause: Cause, bound: Atom) -> Cause {
        let start = self.reasons.len() as u32;
        match cause {
            Cause::Atoms(from, to) => self.reasons.extend_from_within(from as usize..to as usize),
            Cause::Flag(flag) => self.reasons.push(Atom::on(flag as Var)),
            _ => return cause,
        }
        self.reasons.push(bound);
        Cause::Atoms(start, self.reasons.len() as u32)
    }
}

impl Store {
    /// How many levels are open.
    pub fn level(&self) -> usize {
        self.trail.levels.len()
    }

    pub fn changes(&self) -> &[Change] {
        &self.trail.changes
    }

    /// The changes that closing every level above this one would undo.
    pub fn changes_above(&self, level: usize) -> &[Change] {
        self.trail.levels.get(level).map_or(&[], |start| &self.trail.changes[start.0..])
    }

    /// A cause that holds until the present level is closed.
    pub fn because(&mut self, reasons: &[Atom]) -> Cause {
        debug_assert!(reasons.iter().all(|&atom| self.is_true(atom)));
        let start = self.trail.reasons.len() as u32;
        self.trail.reasons.extend_from_slice(reasons);
        Cause::Atoms(start, self.trail.reasons.len() as u32)
    }

    /// Leaves a note with the next changes of the propagator at work, for when it is asked to explain them.
    #[inline]
    pub fn note(&mut self, note: u32) {
        if let Cause::Propagator(_, kept) = &mut self.trail.at_work {
            *kept = note;
        }
    }

    #[inline]
    pub(super) fn record(&mut self, Atom { side, bound }: Atom, cause: Cause) {
        let level = self.level() as u32;
        let old = std::mem::replace(&mut self.lows[side.index()], bound);
        let previous = std::mem::replace(&mut self.trail.latest[side.index()], self.trail.changes.len() as u32);
        self.trail.changes.push(Change { side, previous, old, new: bound, level, cause });
        if level == 0 {
            self.roots[side.index()] = bound;
        }
    }

    pub(super) fn push(&mut self) {
        self.trail.levels.push((self.trail.changes.len(), self.trail.reasons.len()));
    }

    pub(super) fn close_above(&mut self, level: usize) {
        let Some(&(changes, reasons)) = self.trail.levels.get(level) else { return };
        for change in self.trail.changes.drain(changes..).rev() {
            self.lows[change.side.index()] = change.old;
            self.trail.latest[change.side.index()] = change.previous;
            if let (true, Kind::Flag(list)) = (change.side.is_negative(), self.kinds[change.side.var()]) {
                self.lists[list as usize].left += 1;
            }
        }
        self.trail.reasons.truncate(reasons);
        self.trail.levels.truncate(level);
        self.trail.clash = None;
    }

    /// What happened with no level open is never undone or asked about.
    pub(super) fn forget_history(&mut self) {
        self.trail.changes.drain(..).for_each(|change| self.trail.latest[change.side.index()] = NONE);
        self.trail.reasons.clear();
    }

    /// The position of the last change to a side that came before position `at`.
    #[inline]
    pub(super) fn change_before(&self, side: Side, at: usize) -> Option<usize> {
        let mut position = self.trail.latest[side.index()];
        while position != NONE && position as usize >= at {
            position = self.trail.changes[position as usize].previous;
        }
        (position != NONE).then_some(position as usize)
    }

    /// The lower bound that a side had just before the change at position `at`.
    #[inline]
    pub fn least_at(&self, side: Side, at: usize) -> f64 {
        let (mut position, mut least) = (self.trail.latest[side.index()], self.least(side));
        while position != NONE && position as usize >= at {
            let change = &self.trail.changes[position as usize];
            (position, least) = (change.previous, change.old);
        }
        least
    }

    pub fn known_at(&self, side: Side, at: usize) -> Atom {
        side.at_least(self.least_at(side, at))
    }

    pub fn was_true(&self, atom: Atom, at: usize) -> bool {
        self.least_at(atom.side, at) >= atom.bound
    }

    /// The position of the change that made an atom true. It is true, but not always.
    #[inline]
    pub(super) fn origin(&self, atom: Atom) -> usize {
        debug_assert!(self.is_true(atom) && !self.is_always_true(atom));
        let mut position = self.trail.latest[atom.side.index()] as usize;
        while self.trail.changes[position].old >= atom.bound {
            position = self.trail.changes[position].previous as usize;
        }
        position
    }

    /// Adds the atoms that gave a variable its bounds and gaps just before position `at`.
    pub fn describe(&self, var: Var, at: usize, atoms: &mut Vec<Atom>) {
        let [low, high] = Side::both(var).map(|side| self.known_at(side, at));
        let Some(list) = self.spelling(var) else { return atoms.extend([low, high]) };
        let ranks = list.rank(low)..list.rank(low.side.at_least(-high.bound));
        let only = Atom::on(list.flag(low.side, ranks.start));
        if ranks.is_empty() && self.was_true(only, at) {
            return atoms.push(only);
        }
        atoms.extend([low, high]);
        let flags = (ranks.start..=ranks.end).map(|rank| Atom::off(list.flag(low.side, rank)));
        atoms.extend(flags.filter(|&gone| self.was_true(gone, at)));
    }

    /// As [`Store::describe`], for the present.
    pub fn describe_now(&self, var: Var, atoms: &mut Vec<Atom>) {
        self.describe(var, self.changes().len(), atoms);
    }

    /// Adds an atom that ruled a value out before position `at`. Returns false if none did.
    pub fn explain_absence(&self, var: Var, value: f64, at: usize, atoms: &mut Vec<Atom>) -> bool {
        let (single, side) = (self.is(var, value), Side::of(var));
        let mut ways = single.into_iter().chain([side.at_least(value), side.at_most(value)]).map(Atom::negated);
        ways.find(|&atom| self.was_true(atom, at)).map(|atom| atoms.push(atom)).is_some()
    }

    /// Adds the reasons for the causes that are the store's own.
    pub(super) fn explain(&self, atom: Atom, cause: Cause, at: usize, atoms: &mut Vec<Atom>) {
        match (cause, self.spelling(self.owner(atom.var()))) {
            (Cause::Atoms(from, to), _) => atoms.extend(&self.trail.reasons[from as usize..to as usize]),
            (Cause::Flag(flag), _) => atoms.push(Atom::on(flag as Var)),
            (Cause::Outside, Some(list)) => {
                let beyond =
                    |side: Side| side.at_least(list.value(side, list.rank_of_flag(side, atom.var())).next_up());
                atoms.extend(Side::both(list.var).map(beyond).into_iter().find(|&bound| self.was_true(bound, at)));
            }
            (Cause::Gaps, _) => {
                let bound = self.explain_gaps(atom, at, atoms);
                atoms.push(bound);
            }
            (Cause::Last, Some(list)) => {
                for side in Side::both(list.var) {
                    // Flags make better clauses than the bounds that they happened to push.
                    let mut bound = self.known_at(side, at);
                    while !self.is_always_true(bound) && self.changes()[self.origin(bound)].cause == Cause::Gaps {
                        bound = self.explain_gaps(bound, self.origin(bound), atoms);
                    }
                    atoms.push(bound);
                }
            }
            _ => {}
        }
    }

    /// Adds the flags that the change at `at` stepped over to reach `atom`, and returns the bound that it started from.
    fn explain_gaps(&self, atom: Atom, at: usize, atoms: &mut Vec<Atom>) -> Atom {
        let start = atom.side.at_least(self.changes()[at].old);
        if let Some(list) = self.spelling(atom.var()) {
            atoms.extend((list.rank(start)..list.rank(atom)).map(|rank| Atom::off(list.flag(atom.side, rank))));
        }
        start
    }
}
