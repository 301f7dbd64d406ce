//! Turns a failure into a clause that rules it out: reasons replace the atoms that clashed, latest first, until one atom
//! of the last level is left (the first unique implication point).

use super::{Atom, Cause, Engine, Question, Store};

/// How far back an atom's reasons are followed to show that the others imply it, and how many there may be in a step.
const DEEPEST_SIMPLIFICATION: u32 = 12;
const MOST_REASONS_TO_SIMPLIFY: usize = 64;

/// What a search takes as given: the open levels, which it neither closes nor looks into.
#[derive(Clone, Copy)]
pub struct Given {
    pub level: usize,
    /// An atom from which all that these levels hold follows. It then stands for them in a clause.
    pub premise: Option<Atom>,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Verdict {
    #[default]
    Untried,
    Implied,
    Needed,
}

#[derive(Clone, Copy, Default)]
struct Mark {
    /// The bound of this change that the failure rests on, which may be less than it gave.
    bound: Option<f64>,
    verdict: Verdict,
}

#[derive(Default)]
pub struct Analysis {
    /// The clause learned, with its open atom first, and the level from which it sets that.
    pub clause: Vec<Atom>,
    pub level: usize,
    /// How many levels its atoms came from.
    pub levels: u32,
    /// Every atom that took part.
    pub involved: Vec<Atom>,
    /// By position on the trail.
    marks: Vec<Mark>,
    marked: Vec<usize>,
    /// The marked changes of earlier levels, and how many of the last level are still to be replaced.
    earlier: Vec<usize>,
    waiting: usize,
    needs_premise: bool,
    reasons: Vec<Atom>,
}

impl Analysis {
    /// Works on the failure that the engine has just met. Returns false if it follows from what is given.
    pub fn run(&mut self, engine: &mut Engine, given: Given) -> bool {
        self.involved.clear();
        self.reasons.clear();
        self.needs_premise = false;
        self.marks.resize(self.marks.len().max(engine.store.changes().len()), Mark::default());
        if let Some((atom, cause)) = engine.store.trail.clash.take() {
            engine.explain(atom, cause, engine.store.changes().len(), &mut self.reasons);
            self.reasons.push(atom.negated());
        }
        // A failure that was found late may rest on earlier levels alone, and so may the reasons of its last atom.
        let last = loop {
            let store = &engine.store;
            let open = self.reasons.iter().filter(|&&atom| !store.is_always_true(atom));
            let top = open.map(|&atom| store.origin(atom)).max();
            let Some(top) = top.filter(|&top| store.changes()[top].level as usize > given.level) else { return false };
            if let Some(last) = self.resolve(engine, top, given) {
                break last;
            }
            self.reasons = self.earlier.iter().map(|&at| self.atom_at(&engine.store, at)).collect();
            self.clear_marks();
        };
        self.replace_uncountable(engine, given);
        self.simplify(engine, given);
        self.write_clause(&engine.store, last, given);
        engine.work += 8 * self.marked.len();
        self.clear_marks();
        true
    }

    fn clear_marks(&mut self) {
        self.marked.drain(..).for_each(|at| self.marks[at] = Mark::default());
        self.earlier.clear();
    }

    fn atom_at(&self, store: &Store, at: usize) -> Atom {
        let change = &store.changes()[at];
        change.side.at_least(self.marks[at].bound.unwrap_or(change.new))
    }

    /// Marks the changes behind `reasons`, and empties it.
    fn mark_reasons(&mut self, store: &Store, level: u32, given: Given) {
        for atom in self.reasons.drain(..).filter(|&atom| !store.is_always_true(atom)) {
            let at = store.origin(atom);
            let own_level = store.changes()[at].level;
            match &mut self.marks[at].bound {
                Some(bound) => *bound = bound.max(atom.bound),
                None if given.premise.is_some() && own_level as usize <= given.level => self.needs_premise = true,
                unmarked => {
                    *unmarked = Some(atom.bound);
                    self.marked.push(at);
                    self.involved.push(atom);
                    if own_level == level { self.waiting += 1 } else { self.earlier.push(at) }
                }
            }
        }
    }

    /// Returns the position of the one atom left on the level of `top`, or None if none is.
    fn resolve(&mut self, engine: &mut Engine, top: usize, given: Given) -> Option<usize> {
        let level = engine.store.changes()[top].level;
        self.waiting = 0;
        self.mark_reasons(&engine.store, level, given);
        let mut at = top;
        while self.waiting > 0 {
            while self.marks[at].bound.is_none() {
                at -= 1;
            }
            let (atom, cause) = (self.atom_at(&engine.store, at), engine.store.changes()[at].cause);
            // Ruling out one bound of a real after another might never end.
            if cause == Cause::Assumed || self.waiting == 1 && engine.store.is_countable(atom.var()) {
                return Some(at);
            }
            if let Cause::Clause(clause) = cause {
                engine.clauses.note_use(clause);
            }
            engine.explain(atom, cause, at, &mut self.reasons);
            debug_assert!(self.reasons.iter().all(|&reason| engine.store.was_true(reason, at)), "{cause:?}");
            self.waiting -= 1;
            self.mark_reasons(&engine.store, level, given);
            at = at.saturating_sub(1);
        }
        None
    }

    /// A bound on a real would seldom be met again, so the choices behind it take its place.
    fn replace_uncountable(&mut self, engine: &mut Engine, given: Given) {
        let mut position = 0;
        while let Some(&at) = self.earlier.get(position) {
            let change = engine.store.changes()[at];
            let is_given = change.level as usize <= given.level || change.cause == Cause::Assumed;
            if is_given || engine.store.is_countable(change.side.var()) {
                position += 1;
                continue;
            }
            self.earlier.swap_remove(position);
            engine.explain(change.atom(), change.cause, at, &mut self.reasons);
            self.mark_reasons(&engine.store, u32::MAX, given);
        }
    }

    /// Drops the atoms that follow from the others.
    fn simplify(&mut self, engine: &mut Engine, given: Given) {
        let mut earlier = std::mem::take(&mut self.earlier);
        let levels = earlier.iter().fold(0, |bits, &at| bits | 1 << (engine.store.changes()[at].level % 64));
        earlier.retain(|&at| !self.is_implied(engine, self.atom_at(&engine.store, at), at, (given, levels), 0));
        self.earlier = earlier;
    }

    /// Whether the reasons for the atom that the change at `at` made true are all in the clause, or implied in turn.
    /// `scope` has a bit for each level that the clause touches.
    fn is_implied(&mut self, engine: &mut Engine, atom: Atom, at: usize, scope: (Given, u64), depth: u32) -> bool {
        let (change, (given, levels)) = (engine.store.changes()[at], scope);
        if change.level as usize <= given.level
            || change.cause == Cause::Assumed
            || levels >> (change.level % 64) & 1 == 0
            || depth > DEEPEST_SIMPLIFICATION
            || matches!(change.cause, Cause::Atoms(from, to) if (to - from) as usize > MOST_REASONS_TO_SIMPLIFY)
        {
            return false;
        }
        let start = self.reasons.len();
        engine.explain(atom, change.cause, at, &mut self.reasons);
        let end = self.reasons.len();
        let is_implied = end - start <= MOST_REASONS_TO_SIMPLIFY
            && (start..end).all(|position| {
                let reason = self.reasons[position];
                if engine.store.is_always_true(reason) {
                    return true;
                }
                let at = engine.store.origin(reason);
                let (mark, change) = (self.marks[at], engine.store.changes()[at]);
                if given.premise.is_some() && change.level as usize <= given.level {
                    self.needs_premise = true;
                    return true;
                }
                if mark.verdict == Verdict::Untried && mark.bound.is_none_or(|bound| bound < reason.bound) {
                    let is_implied = self.is_implied(engine, change.atom(), at, scope, depth + 1);
                    self.marks[at].verdict = if is_implied { Verdict::Implied } else { Verdict::Needed };
                    self.marked.push(at);
                }
                self.marks[at].verdict == Verdict::Implied || mark.bound.is_some_and(|bound| bound >= reason.bound)
            });
        self.reasons.truncate(start);
        is_implied
    }

    fn write_clause(&mut self, store: &Store, last: usize, given: Given) {
        let side_at = |at: usize| store.changes()[at].side;
        // Of two bounds on one side, the later implies the other.
        self.earlier.retain(|&at| side_at(at) != side_at(last));
        self.earlier.sort_unstable_by_key(|&at| (side_at(at), std::cmp::Reverse(at)));
        self.earlier.dedup_by_key(|at| side_at(*at));
        self.earlier.sort_unstable_by_key(|&at| std::cmp::Reverse(at));
        let mut clause = std::mem::take(&mut self.clause);
        clause.clear();
        clause.extend([last].iter().chain(&self.earlier).map(|&at| self.atom_at(store, at).negated()));
        let premise = given.premise.filter(|_| self.needs_premise).map(Atom::negated);
        clause.extend(premise.filter(|premise| clause.iter().all(|atom| atom.side != premise.side)));
        self.clause = clause;
        let level_at = |at: &usize| store.changes()[*at].level as usize;
        self.level = self.earlier.first().map_or(0, level_at).max(given.level);
        self.levels = 1 + self.earlier.chunk_by(|a, b| level_at(a) == level_at(b)).count() as u32;
    }
}

impl Engine {
    /// Adds atoms that were true before position `at`, and from which `cause` concluded `atom`.
    fn explain(&mut self, atom: Atom, cause: Cause, at: usize, atoms: &mut Vec<Atom>) {
        let (store, before) = (&self.store, atoms.len());
        match cause {
            Cause::Clause(clause) => {
                let others = self.clauses.atoms(clause).iter().filter(|other| other.side != atom.side);
                atoms.extend(others.map(|other| other.negated()));
            }
            Cause::Edge(number) => self.edges[number as usize].explain(atom, store, atoms),
            Cause::BlockedEdge(number) => self.edges[number as usize].explain_blocked(store, at, atoms),
            Cause::Propagator(id, note) => {
                let posted = &self.posted[id as usize];
                self.work += posted.arity;
                posted.propagator.explain(store, Question { atom, at, note }, atoms);
            }
            _ => store.explain(atom, cause, at, atoms),
        }
        self.work += 4 + 2 * (atoms.len() - before);
    }
}
