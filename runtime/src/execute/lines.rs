//! Passes over the lines of procedures whose results are unwelcome.
//!
//! The planner picks a line by strengths alone. Only running it shows whether its outputs break a required constraint,
//! or leave a preference unmet that another line would serve.

use rustc_hash::FxHashSet;

use super::agree;
use crate::constraint::{Relation, Role};
use crate::failure::Failure;
use crate::graph::{ConstraintId, Graph, Task, VariableId};
use crate::host::Host;
use crate::solver::Solver;
use crate::strength::Strength;

/// How many choices of line are tried before the result stands.
const MOST_LINE_CHOICES: usize = 256;

/// One entry of the order of a solve.
#[derive(Clone, Copy)]
enum Aim {
    Preference(ConstraintId),
    Stay(VariableId),
}

impl Solver {
    /// Gives the failure back if no other choice of lines avoids it.
    pub(super) fn try_other_lines(&mut self, failure: Failure, host: &mut dyn Host) -> Result<(), Failure> {
        let mut choices_left = MOST_LINE_CHOICES;
        match self.search_lines(&failure, &mut choices_left, host)? {
            true => Ok(()),
            // The host reports what was raised last, and that must come from the line that the order picked.
            false if matches!(failure, Failure::Raised(_)) && choices_left < MOST_LINE_CHOICES => {
                self.solve_as_planned(host)
            }
            false => Err(failure),
        }
    }

    /// Tells whether it found lines that work. Fails only if the host stops it.
    fn search_lines(
        &mut self,
        failure: &Failure,
        choices_left: &mut usize,
        host: &mut dyn Host,
    ) -> Result<bool, Failure> {
        let (graph, named) = (&self.graph, failure.constraints());
        let has_choice = |id: &ConstraintId| graph.constraints[*id].open_lines().count() > 1;
        let mut suspects = match (failure, named) {
            (Failure::Stopped, _) => return Err(Failure::Stopped),
            (Failure::Conflict(_), _) => graph.procedures_to_blame(named),
            // A line has raised, or has given what is not finite.
            (_, &[id]) if self.recovery.has_choices && graph.constraints[id].role == Role::Procedure => {
                std::iter::once(id).chain(graph.upstream_of(named).setters).filter(has_choice).collect()
            }
            _ => Vec::new(),
        };
        suspects.retain(|id| has_choice(id) || !graph.constraints[*id].strength().is_required());
        let grounds = if suspects.is_empty() { Vec::new() } else { graph.upstream_of(named).variables };
        for &id in &suspects {
            let stated = &self.graph.constraints[id];
            let Some(line) = stated.line.filter(|_| *choices_left > 0) else { continue };
            *choices_left -= 1;
            host.tick(1).map_err(|_| Failure::Stopped)?;
            let banned = stated.concession.banned;
            self.choose_again(id, banned | 1 << line);
            let works = match self.solve_as_planned(host) {
                Ok(()) => true,
                Err(next) => self.search_lines(&next, choices_left, host)?,
            };
            if works {
                self.graph.add_grounds(id, &grounds);
                return Ok(true);
            }
            self.choose_again(id, banned);
        }
        Ok(false)
    }

    /// Tries the next line of each procedure upstream of an unmet preference or an objective, and keeps it if that meets
    /// an entry of the order, or improves an objective, at no cost to a stronger one.
    pub(super) fn serve_preferences(&mut self, host: &mut dyn Host) -> Result<(), Failure> {
        let mut unmet = std::mem::take(&mut self.recovery.unmet);
        unmet.extend(self.preferences_in_cells());
        unmet.sort_unstable();
        unmet.dedup();
        unmet.retain(|&id| {
            let Some(stated) = self.graph.constraints.get(id).filter(|it| it.attached) else { return false };
            let is_test = matches!(stated.constraint.relation, Relation::Holds(_));
            stated.role == Role::Objective || (is_test && self.error(id, host) > 0.0)
        });
        let Some(strongest) = unmet.iter().map(|&id| self.graph.constraints[id].strength()).max() else {
            return Ok(());
        };
        for id in self.graph.choices_upstream(&unmet).into_iter().take(MOST_LINE_CHOICES) {
            let stated = &self.graph.constraints[id];
            let Some(line) = stated.line.filter(|_| self.graph.has_line_cheaper_than(id, strongest)) else { continue };
            let banned = stated.concession.banned;
            host.tick(1).map_err(|_| Failure::Stopped)?;
            self.choose_again(id, banned | 1 << line);
            let outcome = self.solve_as_planned(host).or_else(|failure| self.try_reaching_through(failure, host));
            let trial = match outcome {
                Err(Failure::Stopped) => return Err(Failure::Stopped),
                outcome => outcome.ok().map(|()| self.entries_at_stake(&unmet)),
            };
            let after: Vec<_> = trial.iter().flatten().map(|&entry| self.error_of(entry, host)).collect();
            self.choose_again(id, banned);
            self.meet_requirements(host)?;
            let before: Vec<_> = trial.iter().flatten().map(|&entry| self.error_of(entry, host)).collect();
            let first_change = (0..after.len()).find(|&at| !agree(after[at], before[at], host));
            let is_better = first_change.zip(trial).is_some_and(|(at, entries)| match entries[at] {
                Aim::Preference(id) if self.graph.constraints[id].role == Role::Objective => after[at] < before[at],
                // A mere gain would not do: the line does not aim at the preference, so each later try might gain again.
                _ => after[at] == 0.0,
            });
            if is_better {
                let grounds = self.graph.upstream_of(&unmet).variables;
                self.graph.add_grounds(id, &grounds);
                self.choose_again(id, banned | 1 << line);
                self.meet_requirements(host)?;
            }
        }
        self.recovery.unmet = unmet;
        Ok(())
    }

    /// Those that the last run reached.
    fn preferences_in_cells(&self) -> impl Iterator<Item = ConstraintId> {
        let regions = self.order.nodes().iter().filter_map(|node| match *node {
            Task::Region(id) => self.graph.regions.contains_key(id).then_some(id),
            Task::Constraint(_) => None,
        });
        regions.flat_map(|id| self.graph.members(id)).filter(|&id| !self.graph.constraints[id].strength().is_required())
    }

    /// Every entry that this statement may have affected, strongest first.
    fn entries_at_stake(&self, unmet: &[ConstraintId]) -> Vec<Aim> {
        let graph = &self.graph;
        let readers = graph.written.iter().flat_map(|&it| &graph.variables[it].uses).map(|used| used.constraint);
        let preferences = readers.chain(unmet.iter().copied()).map(|id| (graph.constraints[id].strength(), id));
        let preferences = preferences.filter(|it| !it.0.is_required()).map(|it| (it.0, Aim::Preference(it.1)));
        let stays = graph.written.iter().map(|&it| (graph.variables[it].hold.stay, Aim::Stay(it)));
        let mut entries: Vec<_> = preferences.chain(stays).collect();
        entries.sort_by_key(|&(strength, _)| std::cmp::Reverse(strength));
        entries.into_iter().map(|(_, entry)| entry).collect()
    }

    fn error_of(&mut self, entry: Aim, host: &mut dyn Host) -> f64 {
        match entry {
            Aim::Preference(id) if self.graph.constraints[id].lines().is_empty() => self.error(id, host),
            Aim::Preference(id) => f64::from(self.graph.constraints[id].line.is_none()),
            Aim::Stay(variable) => {
                let (value, anchor) = (host.get(variable), self.graph.anchor(variable, host));
                if (value - anchor).is_nan() { f64::from(!host.same(value, anchor)) } else { (value - anchor).abs() }
            }
        }
    }

    fn choose_again(&mut self, id: ConstraintId, banned: u64) {
        self.graph.concede(id, |concession| concession.banned = banned);
        self.graph.revoke(id);
        self.graph.pending.unmet.push(id);
        self.graph.pending.unplanned.push(id);
    }
}

impl Graph {
    /// The procedures with another line to run that these constraints could move, nearest first.
    fn choices_upstream(&self, constraints: &[ConstraintId]) -> Vec<ConstraintId> {
        let (mut queue, mut next) = (constraints.to_vec(), 0);
        let mut seen: FxHashSet<_> = queue.iter().map(|&id| Task::Constraint(id)).collect();
        while let Some(&id) = queue.get(next) {
            next += 1;
            let stated = &self.constraints[id];
            let region = stated.region.filter(|&region| seen.insert(Task::Region(region)));
            let setters = stated.movable().filter_map(|variable| self.determinant(variable));
            let neighbours = region.into_iter().flat_map(|region| self.members(region)).chain(setters);
            queue.extend(neighbours.filter(|&other| seen.insert(Task::Constraint(other))));
        }
        queue.retain(|&id| self.constraints[id].open_lines().count() > 1);
        queue
    }

    /// Whether another line could have its outputs at the cost of weaker things alone.
    fn has_line_cheaper_than(&self, id: ConstraintId, strength: Strength) -> bool {
        let stated = &self.constraints[id];
        let is_cheap = |&slot: &u32| {
            let variable = stated.operands()[slot as usize].variable;
            self.determinant(variable) == Some(id) || self.walkabout(variable) < strength
        };
        stated.open_lines().any(|(line, outputs)| Some(line) != stated.line && outputs.iter().all(is_cheap))
    }
}
