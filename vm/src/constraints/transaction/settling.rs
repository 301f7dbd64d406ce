//! Rebuilds and solves, in turn, until the structure of the constraints no longer changes.

use super::Transactor;
use super::references::Inquiry;
use crate::constraints::reports::Cause;
use crate::error::{Error, Fallible, error};
use crate::memory::{Place, Value};

/// Structure that has not settled after this many rounds raises `limit`.
const MOST_ROUNDS: u32 = 100;
/// For this many rounds, what an outdated part has pushed aside goes back. After that it stays where it was pushed,
/// which lets a part settle that ends its own condition.
const ROUNDS_THAT_GO_BACK: u32 = 8;

impl Transactor<'_> {
    /// Whether the last solve or edit has changed what some constraint is made of.
    pub fn has_dirty_structure(&mut self) -> bool {
        self.structure.is_outdated(self.places, self.solver) || self.places.has_alterations()
    }

    /// `targets` are being assigned, and may get their first constraints here.
    pub fn solve_until_settled(&mut self, targets: &[(Place, Value)], cause: Cause) -> Fallible<()> {
        let (mut rounds, mut inquiry, mut has_failed) = (0, Inquiry::default(), false);
        loop {
            let is_a_repeat = !self.rebuild_for(targets)? && has_failed;
            self.edit_altered();
            let discoveries = self.structure.discoveries();
            let outcome = self.solving(|solver, host| solver.solve(host));
            self.check_stopped()?;
            has_failed = outcome.is_err() && self.structure.discoveries() == discoveries;
            // The attempts of a failing solve may turn a nil into a number and back each time, which changes no line.
            if is_a_repeat && has_failed && self.rebuild_for(targets)? {
                has_failed = false;
            } else if !self.has_dirty_structure() {
                let error = self.structure.walk_error();
                if self.reconsider_references(&mut inquiry, error.is_some() || outcome.is_err()) {
                    (rounds, has_failed) = (0, false);
                    continue;
                }
                self.places.forget_replaced_references();
                error.map_or(Ok(()), Err)?;
                return outcome.map_err(|failure| self.report(failure, cause));
            }
            self.machine.poll()?;
            rounds += u32::from(self.structure.discoveries() == discoveries);
            if rounds >= MOST_ROUNDS {
                return Err(self.unsettled());
            }
            if rounds >= ROUNDS_THAT_GO_BACK && outcome.is_ok() {
                self.settle();
            }
        }
    }

    /// Returns whether any constraint has changed.
    #[inline]
    fn rebuild_for(&mut self, targets: &[(Place, Value)]) -> Fallible<bool> {
        let has_changed = self.stating().rebuild()?;
        if has_changed {
            self.edit_named(targets)?;
        }
        Ok(has_changed)
    }

    /// A change to what a line of a definition made counts as assigning the place that holds it.
    fn edit_altered(&mut self) {
        while let Some(variable) = self.places.next_altered() {
            if self.solver.rank(variable).is_some() {
                let value = self.places.place(variable).value().raw();
                self.solving(|solver, host| solver.edit(variable, value, host));
                self.log.has_open_edits = true;
            }
        }
    }

    /// Ranks all that is being assigned, and lets the next solve move it.
    pub fn end_edits(&mut self) {
        self.log.has_open_edits = false;
        self.solving(|solver, host| solver.end_edits(host));
        self.places.move_anchors(Some(self.solver));
    }

    /// From here on, places keep the values that they have reached.
    pub fn settle(&mut self) {
        self.solving(|solver, host| solver.settle(host));
        self.places.move_anchors(Some(self.solver));
    }

    /// The last solve of a statement.
    pub fn conclude(&mut self, cause: Cause) -> Fallible<()> {
        self.solve_until_settled(&[], cause)?;
        if self.log.has_open_edits {
            self.end_edits();
            self.solve_until_settled(&[], cause)?;
        }
        let outcome = self.solving(|solver, host| solver.finish(host));
        self.check_stopped()?;
        if self.has_dirty_structure() {
            return self.solve_until_settled(&[], cause);
        }
        outcome.map_err(|failure| self.report(failure, cause))
    }

    fn unsettled(&self) -> Box<Error> {
        let error = error!(Limit, "the structure of the constraints has not settled after {MOST_ROUNDS} rounds")
            .with_help("a live `if`, `for` or path should not depend on a place that its own lines move");
        let spans = self.structure.outdated_spans().take(4);
        spans.fold(error, |error, span| error.with_label(span, "each solve changes what this reads"))
    }
}
