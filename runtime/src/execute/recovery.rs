//! What a solve tries when the plan has run and something that is required does not hold.
//!
//! In this order: another line of a procedure, solving a cycle numerically, solving an objective together with the
//! procedures that limit it, and having a preference yield.

use rustc_hash::FxHashSet;

use crate::constraint::Role;
use crate::failure::Failure;
use crate::graph::{Concession, ConstraintId};
use crate::host::Host;
use crate::solver::Solver;

/// What the solves of one statement have found.
#[derive(Default)]
pub(crate) struct Recovery {
    /// False if no procedure has ever had more than one line.
    pub has_choices: bool,
    /// False if there has never been a preference.
    pub has_preferences: bool,
    /// The preferences that are left unmet, and that another line might serve.
    pub unmet: Vec<ConstraintId>,
    /// The checks that were false in the last run, and the procedures that failed in it.
    pub broken: Vec<ConstraintId>,
}

impl Solver {
    /// Takes back the concessions that the statement may have made needless, and solves.
    pub(crate) fn solve_with_concessions(&mut self, host: &mut dyn Host) -> Result<(), Failure> {
        let first_touched = self.graph.grounds.touched().len();
        let mut stirred = self.graph.grounds.take_stirred();
        loop {
            for &id in &stirred {
                if self.graph.constraints.get(id).is_some_and(|stated| stated.attached && stated.has_conceded()) {
                    self.graph.concede(id, |concession| *concession = Concession::default());
                }
            }
            let outcome = self.meet_all(host);
            if !self.graph.grounds.is_stirred() || outcome == Err(Failure::Stopped) {
                return outcome;
            }
            // The solve may have reached the grounds of further ones. Then it starts again without any of them.
            let reviewed: FxHashSet<_> = self.graph.grounds.touched()[first_touched..].iter().copied().collect();
            if self.graph.grounds.take_stirred().iter().all(|id| reviewed.contains(id)) {
                return outcome;
            }
            host.tick(1).map_err(|_| Failure::Stopped)?;
            stirred = self.graph.grounds.touched()[first_touched..].to_vec();
        }
    }

    fn meet_all(&mut self, host: &mut dyn Host) -> Result<(), Failure> {
        if let Err(failure) = self.meet_requirements(host) {
            self.yield_to_requirements(failure, host)?;
        }
        if self.recovery.has_preferences {
            self.yield_to_preferred_checks(host)?;
        }
        if self.recovery.has_choices { self.serve_preferences(host) } else { Ok(()) }
    }

    /// Solves with the preferences as they are.
    pub(super) fn meet_requirements(&mut self, host: &mut dyn Host) -> Result<(), Failure> {
        let Err(failure) = self.solve_as_planned(host) else { return Ok(()) };
        let Err(failure) = self.try_other_lines(failure, host) else { return Ok(()) };
        let Err(failure) = self.try_iterating(failure, host) else { return Ok(()) };
        self.try_reaching_through(failure, host)
    }

    /// Lets cycles pass through the procedures that the failure is tangled with.
    fn try_iterating(&mut self, failure: Failure, host: &mut dyn Host) -> Result<(), Failure> {
        let (mut iterated, mut latest) = (Vec::new(), failure.clone());
        loop {
            let seeds = [latest.constraints(), &self.recovery.broken].concat();
            let procedures = self.graph.procedures_to_iterate(&seeds, host);
            if procedures.is_empty() || latest == Failure::Stopped {
                break;
            }
            procedures.iter().for_each(|&id| self.graph.set_iterated(id, true));
            iterated.extend(procedures);
            match self.solve_as_planned(host) {
                Ok(()) => return Ok(()),
                Err(next) => latest = next,
            }
        }
        iterated.into_iter().for_each(|id| self.graph.set_iterated(id, false));
        // Having no direction was not what was wrong, then.
        let is_numeric = !matches!(latest, Failure::NotANumber { .. });
        Err(if (failure.is_read_only_cycle() && is_numeric) || latest == Failure::Stopped { latest } else { failure })
    }

    /// Solves the objectives that may be behind the failure together with the procedures that read their results.
    pub(super) fn try_reaching_through(&mut self, failure: Failure, host: &mut dyn Host) -> Result<(), Failure> {
        if !self.recovery.has_preferences || matches!(failure, Failure::Stopped | Failure::NotANumber { .. }) {
            return Err(failure);
        }
        let is_unsolved = matches!(failure, Failure::Unsolved { .. });
        let mut objectives = Vec::new();
        for id in self.graph.upstream_of(failure.constraints()).setters {
            let stated = &self.graph.constraints[id];
            let Some(region) = stated.region.filter(|_| stated.role == Role::Objective) else { continue };
            let Some(reach) = self.graph.reach_through_procedures(region, host) else { continue };
            // To a check on a forward-only formula an objective yields instead.
            if is_unsolved || reach.has_definition(&self.graph) {
                self.graph.add_grounds(id, &reach.variables(&self.graph));
                objectives.push(id);
            }
        }
        if objectives.is_empty() {
            return Err(failure);
        }
        objectives.iter().for_each(|&id| self.graph.concede(id, |concession| concession.reaches_through = true));
        let Err(next) = self.solve_as_planned(host) else { return Ok(()) };
        objectives.iter().for_each(|&id| self.graph.concede(id, |concession| concession.reaches_through = false));
        Err(if next == Failure::Stopped { next } else { failure })
    }
}
