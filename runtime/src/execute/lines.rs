//! Passes over the lines of procedures whose results are unwelcome.
//!
//! The planner picks a line by strengths alone. Only running it shows whether its outputs break a required constraint,
//! or leave a preference unmet that another line would serve.

use rustc_hash::FxHashSet;

use super::agree;
use crate::constraint::Relation;
use crate::failure::Failure;
use crate::graph::{ConstraintId, Graph, Node, Undo, VariableId};
use crate::host::Host;
use crate::solver::Solver;
use crate::strength::Strength;

/// How many choices of line are tried before the result stands.
const MOST_LINE_CHOICES: usize = 256;

#[derive(Default)]
pub(crate) struct LineChoices {
    /// False if no procedure has ever had more than one line.
    pub has_any: bool,
    /// The procedures that may have a line passed over.
    passed_over: Vec<ConstraintId>,
    /// The last statement in which their lines were looked at.
    reviewed_in: u64,
    /// The preferences that the solves of this statement have left unmet.
    unmet: Vec<ConstraintId>,
}

impl LineChoices {
    /// Any statement may remove what spoke against a line, so none can take a short cut while one is passed over.
    #[inline]
    pub fn has_passed_over(&self) -> bool {
        !self.passed_over.is_empty()
    }

    pub fn needs_review(&self, statement: u64) -> bool {
        self.has_passed_over() && self.reviewed_in != statement
    }

    pub fn end_statement(&mut self, graph: &Graph) {
        self.passed_over.retain(|&id| graph.constraints.get(id).is_some_and(|stated| stated.banned != 0));
        self.unmet.clear();
    }
}

/// One entry of the order of a solve.
#[derive(Clone, Copy)]
enum Entry {
    Preference(ConstraintId),
    Stay(VariableId),
}

impl Solver {
    pub(crate) fn solve_choosing_lines(&mut self, host: &mut dyn Host) -> Result<(), Failure> {
        self.choices.reviewed_in = self.statement;
        for id in self.choices.passed_over.clone() {
            if self.graph.constraints.get(id).is_some_and(|stated| stated.attached && stated.banned != 0) {
                self.set_banned(id, 0);
            }
        }
        self.meet_requirements(host)?;
        if self.choices.has_any { self.serve_preferences(host) } else { Ok(()) }
    }

    fn meet_requirements(&mut self, host: &mut dyn Host) -> Result<(), Failure> {
        let Err(failure) = self.solve_as_planned(host) else { return Ok(()) };
        let mut choices_left = MOST_LINE_CHOICES;
        if self.try_other_lines(&failure, &mut choices_left, host) { Ok(()) } else { Err(failure) }
    }

    fn try_other_lines(&mut self, failure: &Failure, choices_left: &mut usize, host: &mut dyn Host) -> bool {
        let Failure::Conflict(conflict) = failure else { return false };
        for id in self.graph.procedures_to_blame(&conflict.constraints) {
            let stated = &self.graph.constraints[id];
            let can_give_way = stated.open_lines().count() > 1 || !stated.strength().is_required();
            let Some(line) = stated.line.filter(|_| can_give_way && *choices_left > 0) else { continue };
            *choices_left -= 1;
            let banned = stated.banned;
            self.choose_again(id, banned | 1 << line);
            match self.solve_as_planned(host) {
                Ok(()) => return true,
                Err(next) if self.try_other_lines(&next, choices_left, host) => return true,
                Err(_) => self.set_banned(id, banned),
            }
        }
        false
    }

    /// Tries the next line of each procedure upstream of an unmet preference, and keeps it if that meets an entry
    /// of the order at no cost to a stronger one.
    fn serve_preferences(&mut self, host: &mut dyn Host) -> Result<(), Failure> {
        let mut unmet = std::mem::take(&mut self.choices.unmet);
        unmet.extend(self.preferences_in_cells());
        unmet.sort_unstable();
        unmet.dedup();
        unmet.retain(|&id| {
            let is_test = |relation: &Relation| matches!(relation, Relation::Holds(_));
            self.graph.constraints.get(id).is_some_and(|it| it.attached && is_test(&it.constraint.relation))
                && self.error(id, host) > 0.0
        });
        let Some(strongest) = unmet.iter().map(|&id| self.graph.constraints[id].strength()).max() else {
            return Ok(());
        };
        for id in self.graph.choices_upstream(&unmet).into_iter().take(MOST_LINE_CHOICES) {
            let stated = &self.graph.constraints[id];
            let Some(line) = stated.line.filter(|_| self.graph.has_line_cheaper_than(id, strongest)) else { continue };
            let banned = stated.banned;
            self.choose_again(id, banned | 1 << line);
            let trial = match self.solve_as_planned(host) {
                Err(Failure::Stopped) => return Err(Failure::Stopped),
                outcome => outcome.ok().map(|()| self.entries_at_stake(&unmet)),
            };
            let after: Vec<_> = trial.iter().flatten().map(|&entry| self.error_of(entry, host)).collect();
            self.choose_again(id, banned);
            self.meet_requirements(host)?;
            let before: Vec<_> = trial.iter().flatten().map(|&entry| self.error_of(entry, host)).collect();
            // A mere gain would not do: the line does not aim at the preference, so each later try might gain again.
            if after.iter().zip(&before).find(|&(&a, &b)| !agree(a, b, host)).is_some_and(|(&error, _)| error == 0.0) {
                self.choose_again(id, banned | 1 << line);
                self.meet_requirements(host)?;
            }
        }
        self.choices.unmet = unmet;
        Ok(())
    }

    /// Those that the last run reached.
    fn preferences_in_cells(&self) -> impl Iterator<Item = ConstraintId> {
        let regions = self.order.nodes().iter().filter_map(|node| match *node {
            Node::Region(id) => self.graph.regions.contains_key(id).then_some(id),
            Node::Constraint(_) => None,
        });
        regions.flat_map(|id| self.graph.members(id)).filter(|&id| !self.graph.constraints[id].strength().is_required())
    }

    /// Every entry that this statement may have affected, strongest first.
    fn entries_at_stake(&self, unmet: &[ConstraintId]) -> Vec<Entry> {
        let graph = &self.graph;
        let readers = graph.written.iter().flat_map(|&it| &graph.variables[it].uses).map(|used| used.constraint);
        let preferences = readers.chain(unmet.iter().copied()).map(|id| (graph.constraints[id].strength(), id));
        let preferences = preferences.filter(|it| !it.0.is_required()).map(|it| (it.0, Entry::Preference(it.1)));
        let stays = graph.written.iter().map(|&it| (graph.variables[it].standing.stay, Entry::Stay(it)));
        let mut entries: Vec<_> = preferences.chain(stays).collect();
        entries.sort_by_key(|&(strength, _)| std::cmp::Reverse(strength));
        entries.into_iter().map(|(_, entry)| entry).collect()
    }

    fn error_of(&mut self, entry: Entry, host: &mut dyn Host) -> f64 {
        match entry {
            Entry::Preference(id) if self.graph.constraints[id].lines().is_empty() => self.error(id, host),
            Entry::Preference(id) => f64::from(self.graph.constraints[id].line.is_none()),
            Entry::Stay(variable) => {
                let (value, anchor) = (host.get(variable), self.graph.anchor(variable, host));
                if (value - anchor).is_nan() { f64::from(!host.same(value, anchor)) } else { (value - anchor).abs() }
            }
        }
    }

    fn choose_again(&mut self, id: ConstraintId, banned: u64) {
        self.set_banned(id, banned);
        if self.graph.constraints[id].line.is_some() {
            self.graph.revoke(id);
        }
        self.graph.pending.unmet.push(id);
        if !self.choices.passed_over.contains(&id) {
            self.choices.passed_over.push(id);
        }
    }

    fn set_banned(&mut self, id: ConstraintId, banned: u64) {
        let old = std::mem::replace(&mut self.graph.constraints[id].banned, banned);
        self.graph.record(Undo::Banned(id, old));
        self.graph.bump_operands(id);
        self.graph.pending.unplanned.push(id);
        self.graph.pending.rerouted.push(id);
    }
}

impl Graph {
    /// The procedures with another line to run that these constraints could move, nearest first.
    fn choices_upstream(&self, constraints: &[ConstraintId]) -> Vec<ConstraintId> {
        let (mut queue, mut next) = (constraints.to_vec(), 0);
        let mut seen: FxHashSet<_> = queue.iter().map(|&id| Node::Constraint(id)).collect();
        while let Some(&id) = queue.get(next) {
            next += 1;
            let stated = &self.constraints[id];
            let region = stated.region.filter(|&region| seen.insert(Node::Region(region)));
            let setters = stated.movable().filter_map(|variable| self.determinant(variable));
            let neighbours = region.into_iter().flat_map(|region| self.members(region)).chain(setters);
            queue.extend(neighbours.filter(|&other| seen.insert(Node::Constraint(other))));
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
