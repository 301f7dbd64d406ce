//! The search's clauses and learning, for choices whose meaning only the caller knows.

use super::engine::{Analysis, Atom, Engine, Given, Host, Interval, Outcome, Var};
use crate::cell::{Context, Stop};

/// Options that are taken one after another, and taken back when the caller finds that some cannot stand together.
#[derive(Default)]
pub struct Choices {
    engine: Engine,
    analysis: Analysis,
}

/// Clauses run no functions, and are quick beside the caller's own tests.
struct Alone;

impl Context for Alone {
    fn call(&mut self, _: u32, _: &[f64]) -> Result<f64, Stop> {
        Err(Stop)
    }

    fn tick(&mut self, _: u64) -> Result<(), Stop> {
        Ok(())
    }
}

impl Choices {
    pub fn add_option(&mut self) -> Var {
        self.engine.store.add_whole(Interval::BOOLEAN)
    }

    /// Requires one of some options, always or once another is taken. None may have been taken yet.
    pub fn require_one(&mut self, after: Option<Var>, options: impl Iterator<Item = Var>) {
        self.engine.post_clause(&options.map(Atom::on).chain(after.map(Atom::off)).collect::<Vec<_>>());
    }

    pub fn is_taken(&self, option: Var) -> bool {
        self.engine.store.is_true(Atom::on(option))
    }

    pub fn is_ruled_out(&self, option: Var) -> bool {
        self.engine.store.is_false(Atom::on(option))
    }

    // Each of these takes whatever follows, and returns false once no way is left.

    pub fn start(&mut self) -> bool {
        self.settle(Ok(()))
    }

    pub fn take(&mut self, option: Var) -> bool {
        self.engine.push();
        let outcome = self.engine.store.infer(Atom::on(option));
        self.settle(outcome)
    }

    /// These options, all taken, are never to be taken together again.
    pub fn rule_out(&mut self, options: impl Iterator<Item = Var>) -> bool {
        let outcome = self.engine.store.refute(&options.map(Atom::on).collect::<Vec<_>>());
        self.settle(outcome)
    }

    fn settle(&mut self, mut outcome: Outcome) -> bool {
        while outcome.and_then(|()| self.engine.propagate(&mut Host::new(&mut Alone))).is_err() {
            if !self.analysis.run(&mut self.engine, Given { level: 0, premise: None }) {
                return false;
            }
            self.engine.close_above(self.analysis.level);
            outcome = self.engine.learn(&self.analysis.clause, self.analysis.levels);
        }
        true
    }
}
