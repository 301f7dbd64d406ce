//! Clauses, stated and learned: at least one atom of each is true. Two atoms of each are watched.

use super::{Atom, Cause, Change, Engine, Halt, Outcome, Store};

/// A learned clause whose atoms came from no more levels than this is kept for good.
const LEVELS_OF_A_KEEPER: u32 = 2;

/// Learned clauses are thinned out once they number this many, and a little more each time.
const FIRST_THINNING: usize = 2500;
const THINNING_GROWTH: usize = 250;

/// They are also thinned out at this many atoms, which bounds their memory.
const MOST_LEARNED_ATOMS: usize = 4_000_000;

/// A longer clause is searched for an atom to watch from where the last was found.
const LONGEST_READ_FROM_THE_START: usize = 64;

#[derive(Clone, Copy)]
struct Clause {
    start: u32,
    len: u32,
    /// How many levels its atoms came from, or 0 if it was stated.
    levels: u32,
    /// How often it has helped to explain a failure lately.
    uses: u32,
    /// Where among its other atoms the last one to watch was found. Those before it are likely to be false still.
    resume: u32,
}

/// Waits for a side to pass `limit`, which makes an atom of a clause false.
#[derive(Clone, Copy)]
pub(super) struct Watch {
    limit: f64,
    /// Another atom of the clause. While it is true, the clause need not be read.
    other_bound: f64,
    other_side: super::Side,
    clause: u32,
}

#[derive(Default)]
pub(super) struct Clauses {
    atoms: Vec<Atom>,
    clauses: Vec<Clause>,
    learned: usize,
    learned_atoms: usize,
    thinnings: usize,
}

impl Clauses {
    pub fn atoms(&self, clause: u32) -> &[Atom] {
        let Clause { start, len, .. } = self.clauses[clause as usize];
        &self.atoms[start as usize..][..len as usize]
    }

    pub fn note_use(&mut self, clause: u32) {
        let uses = &mut self.clauses[clause as usize].uses;
        *uses = uses.saturating_add(1);
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.atoms[..]) + self.clauses.len() * (size_of::<Clause>() + 2 * size_of::<Watch>())
    }
}

impl Engine {
    /// Adds a clause for good. No level may be open.
    pub fn post_clause(&mut self, atoms: &[Atom]) {
        if atoms.iter().any(|&atom| self.store.is_true(atom)) {
            return;
        }
        let start = self.clauses.atoms.len();
        self.clauses.atoms.extend(atoms.iter().filter(|&&atom| !self.store.is_false(atom)));
        // Two atoms on one side could not be watched apart, and the weaker says it all.
        self.clauses.atoms[start..].sort_unstable_by(|a, b| a.side.cmp(&b.side).then(a.bound.total_cmp(&b.bound)));
        let mut end = start;
        for position in start..self.clauses.atoms.len() {
            if end == start || self.clauses.atoms[end - 1].side != self.clauses.atoms[position].side {
                self.clauses.atoms[end] = self.clauses.atoms[position];
                end += 1;
            }
        }
        self.clauses.atoms.truncate(end);
        if end - start >= 2 {
            self.attach(start, 0, 0);
        } else {
            let only = self.clauses.atoms.drain(start..).next().unwrap_or(Atom::FALSE);
            self.facts.extend(self.store.infer(only).is_err().then_some(Atom::FALSE));
        }
    }

    /// Adds a clause in which only the first atom is open and the second turned false last, and sets the first.
    pub fn learn(&mut self, atoms: &[Atom], levels: u32) -> Outcome {
        let start = self.clauses.atoms.len();
        self.clauses.atoms.extend(atoms);
        if let &[only] = atoms {
            self.facts.push(only);
            self.clauses.atoms.push(Atom::FALSE);
        }
        self.clauses.learned += 1;
        self.clauses.learned_atoms += atoms.len();
        let clause = self.attach(start, levels.max(1), 1);
        self.store.set(atoms[0], Cause::Clause(clause))
    }

    /// Makes a clause of the atoms from `start` on.
    fn attach(&mut self, start: usize, levels: u32, uses: u32) -> u32 {
        let (number, len) = (self.clauses.clauses.len() as u32, (self.clauses.atoms.len() - start) as u32);
        self.clauses.clauses.push(Clause { start: start as u32, len, levels, uses, resume: 0 });
        let (first, second) = (self.clauses.atoms[start], self.clauses.atoms[start + 1]);
        self.watch(first, second, number);
        self.watch(second, first, number);
        number
    }

    #[inline]
    fn watch(&mut self, atom: Atom, other: Atom, clause: u32) {
        let watch = Watch { limit: -atom.bound, other_bound: other.bound, other_side: other.side, clause };
        self.listeners.of(atom.side.flipped()).watches.push(watch);
    }

    /// Visits the clauses in which a change has made a watched atom false.
    pub(super) fn propagate_clauses(&mut self, change: &Change) -> Outcome {
        let mut watches = std::mem::take(&mut self.listeners.of(change.side).watches);
        let (mut position, mut outcome) = (0, Ok(()));
        self.work += watches.len() / 2;
        while let Some(watch) = watches.get_mut(position) {
            position += 1;
            let is_crossed = change.old <= watch.limit && watch.limit < change.new;
            if !is_crossed || self.store.least(watch.other_side) >= watch.other_bound {
                continue;
            }
            let Clause { start, len, resume, .. } = &mut self.clauses.clauses[watch.clause as usize];
            let atoms = &mut self.clauses.atoms[*start as usize..][..*len as usize];
            if atoms[0].side == change.side.flipped() {
                atoms.swap(0, 1);
            }
            let (first, clause) = (atoms[0], watch.clause);
            (watch.other_side, watch.other_bound) = (first.side, first.bound);
            if self.store.is_true(first) {
                continue;
            }
            let (found, looks) = next_open(&self.store, &atoms[2..], *resume as usize);
            self.work += 4 + looks / 2;
            if let Some(found) = found {
                *resume = if atoms.len() > LONGEST_READ_FROM_THE_START { found as u32 } else { 0 };
                atoms.swap(1, 2 + found);
                let second = atoms[1];
                position -= 1;
                watches.swap_remove(position);
                self.watch(second, first, clause);
            } else if self.store.set(first, Cause::Clause(clause)).is_err() {
                outcome = Err(Halt::Fail);
                break;
            }
        }
        self.listeners.of(change.side).watches = watches;
        outcome
    }

    /// Forgets the less useful half of the learned clauses, if there are many. This renumbers the clauses, so the changes
    /// on the trail must never be asked for their reasons afterwards.
    pub fn thin_clauses(&mut self) {
        let Clauses { learned, learned_atoms, thinnings, .. } = self.clauses;
        let is_bulky = learned_atoms > MOST_LEARNED_ATOMS;
        if learned < FIRST_THINNING + THINNING_GROWTH * thinnings && !is_bulky {
            return;
        }
        let Clauses { atoms, mut clauses, .. } = std::mem::take(&mut self.clauses);
        self.work += 2 * atoms.len();
        let atoms_of = |clause: &Clause| &atoms[clause.start as usize..][..clause.len as usize];
        clauses.retain(|clause| !atoms_of(clause).iter().any(|&atom| self.store.is_always_true(atom)));
        let is_kept = |clause: &Clause| clause.levels == 0 || clause.levels <= LEVELS_OF_A_KEEPER && !is_bulky;
        let (mut kept, mut others): (Vec<Clause>, Vec<Clause>) = clauses.into_iter().partition(is_kept);
        others.sort_by_key(|clause| (clause.uses == 0, clause.levels, clause.len));
        kept.extend(&others[..others.len() / 2]);
        self.listeners.all().for_each(|listeners| listeners.watches.clear());
        self.clauses.thinnings = thinnings + 1;
        for clause in kept {
            let start = self.clauses.atoms.len();
            self.clauses.atoms.extend(atoms_of(&clause));
            self.clauses.learned += usize::from(clause.levels > LEVELS_OF_A_KEEPER);
            self.clauses.learned_atoms += if clause.levels > 0 { clause.len as usize } else { 0 };
            self.attach(start, clause.levels, clause.uses / 4);
        }
    }
}

/// The first atom that is not false, going round from `start`, and how many were passed over.
#[inline]
fn next_open(store: &Store, atoms: &[Atom], start: usize) -> (Option<usize>, usize) {
    let first_open = |atoms: &[Atom]| atoms.iter().position(|&atom| !store.is_false(atom));
    match first_open(&atoms[start..]) {
        Some(passed) => (Some(start + passed), passed),
        None => first_open(&atoms[..start]).map_or((None, atoms.len() + 2), |at| (Some(at), atoms.len() - start + at)),
    }
}
