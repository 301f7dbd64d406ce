//! A weighted sum that is at most a limit while a condition holds.

use smallvec::SmallVec;

use crate::cell::finite::engine::{
    Atom, EXACT_LIMIT, Event, Expense, Host, Inequality, Outcome, Propagator, Question, Side, Status, Store, ceil,
};

/// Notes a change to the condition. Other notes are the position of a term.
const CONDITION: u32 = u32::MAX;

/// How far a sum can be trusted. Unless it is exact, a sum near its limit decides nothing.
#[derive(Clone, Copy, PartialEq)]
pub enum Precision {
    /// Whole numbers that are never large enough to round.
    Exact,
    /// Whole numbers that may be.
    Whole,
    /// The sum may be off by `relative` times the size of its terms, plus `absolute`.
    Rounded { relative: f64, absolute: f64 },
}

pub struct AtMost {
    condition: Atom,
    /// Positive coefficients, with the terms that can vary least first. No variable stands twice.
    terms: Vec<(f64, Side)>,
    limit: f64,
    precision: Precision,
    /// The most that any one term can vary.
    widest: f64,
}

impl AtMost {
    pub fn new(store: &Store, Inequality { condition, mut terms, limit }: Inequality, precision: Precision) -> Self {
        let width = |&(coefficient, side): &(f64, Side)| coefficient * (store.most(side) - store.least(side));
        terms.sort_by(|a, b| width(a).total_cmp(&width(b)));
        Self { condition, widest: terms.last().map_or(0.0, width), terms, limit, precision }
    }

    /// How far the bounded terms may rise from their least in all, and how many have no least.
    fn spare(&self, least: impl Fn(Side) -> f64) -> (f64, u32) {
        let terms = self.terms.iter().map(|&(coefficient, side)| coefficient * least(side));
        if self.precision == Precision::Exact {
            return (self.limit - terms.sum::<f64>(), 0);
        }
        let (mut sum, mut size, mut unbounded) = (0.0, self.limit.abs(), 0);
        for term in terms {
            if term.is_finite() { (sum, size) = (sum + term, size + term.abs()) } else { unbounded += 1 }
        }
        let slack = match self.precision {
            Precision::Whole if size >= EXACT_LIMIT => size * f64::EPSILON * (self.terms.len() + 2) as f64,
            Precision::Exact | Precision::Whole => 0.0,
            Precision::Rounded { relative, absolute } => size * relative + absolute,
        };
        (self.limit + slack - sum, unbounded)
    }

    /// Weakens the bounds in `atoms`, one for each term but the one in question, by `excess` in all.
    fn weaken(&self, store: &Store, question: Question, mut excess: f64, atoms: &mut [Atom]) {
        let others = (0..).zip(&self.terms).filter(|(position, _)| *position != question.note);
        let mut last_kept = None;
        for (atom, (_, &(coefficient, side))) in atoms.iter_mut().zip(others) {
            let gain = coefficient * (atom.bound - store.root(side));
            if gain <= excess {
                (*atom, excess) = (Atom::TRUE, excess - gain);
            } else {
                last_kept = Some((coefficient, atom));
            }
        }
        if let Some((coefficient, atom)) = last_kept {
            atom.bound += ceil(-excess / coefficient);
        }
    }
}

impl Propagator for AtMost {
    fn watches(&self) -> SmallVec<[Event; 4]> {
        self.terms.iter().map(|term| term.1).chain([self.condition.side]).map(Event::Rise).collect()
    }

    fn expense(&self) -> Expense {
        if self.terms.len() > 16 { Expense::Medium } else { Expense::Low }
    }

    fn propagate(&mut self, store: &mut Store, _: &mut Host) -> Outcome<Status> {
        if store.is_false(self.condition) {
            return Ok(Status::Done);
        }
        let (spare, unbounded) = self.spare(|side| store.least(side));
        if unbounded == 0 && spare < 0.0 {
            store.note(CONDITION);
            return store.infer(self.condition.negated()).map(|()| Status::Done);
        }
        if unbounded > 1 || unbounded == 0 && spare >= self.widest || !store.is_true(self.condition) {
            return Ok(Status::Watching);
        }
        for (position, &(coefficient, side)) in (0..).zip(&self.terms) {
            let least = store.least(side);
            let bound = match unbounded {
                0 if (store.most(side) - least) * coefficient > spare => least + spare / coefficient,
                1 if !(least * coefficient).is_finite() => spare / coefficient,
                _ => continue,
            };
            store.note(position);
            store.infer(side.at_most(bound))?;
        }
        Ok(Status::Watching)
    }

    fn explain(&self, store: &Store, question: Question, atoms: &mut Vec<Atom>) {
        let (start, mut sum) = (atoms.len(), 0.0);
        for (position, &(coefficient, side)) in (0..).zip(&self.terms) {
            if position == question.note {
                sum += coefficient * store.rounded(question.atom.negated()).bound;
            } else {
                let known = store.known_at(side, question.at);
                sum += coefficient * known.bound;
                atoms.push(known);
            }
        }
        if self.precision == Precision::Exact {
            self.weaken(store, question, (sum - self.limit - 1.0).max(0.0), &mut atoms[start..]);
        }
        let mut end = start;
        for position in start..atoms.len() {
            atoms[end] = atoms[position];
            end += usize::from(!store.is_always_true(atoms[end]));
        }
        atoms.truncate(end);
        atoms.extend((question.note != CONDITION).then_some(self.condition));
    }

    fn inequality(&self) -> Option<Inequality> {
        let is_whole = matches!(self.precision, Precision::Exact | Precision::Whole);
        is_whole.then(|| Inequality { condition: self.condition, terms: self.terms.clone(), limit: self.limit })
    }
}
