//! Builds the plan for an assignment, where one pass of propagation is the whole statement.
//!
//! That is so when the variable already keeps its value, or when the weakest thing upstream is another variable's wish
//! to keep its own: the path between the two then turns round, and no preference can pull back.

use slotmap::Key;

use super::footprint::Footprint;
use super::{Plan, Reversal};
use crate::constraint::Form;
use crate::execute::{PreferencesRun, Step};
use crate::graph::{ConstraintId, Graph, Task, VariableId, index_of};
use crate::solver::Solver;
use crate::strength::Strength;

const CHEAP_TRIES: usize = 8;

/// The way from an assigned variable up to the one that makes way for it.
pub(super) struct Path {
    /// Each constraint on the way, with the variable that it will set.
    turns: Vec<(ConstraintId, VariableId)>,
    pub victim: VariableId,
    rivals: Vec<VariableId>,
    floor: Strength,
}

impl Graph {
    /// Walkabout strengths that are too low mislead the search. It corrects those that it met, which is cheap, and after
    /// a few tries all that lie upstream.
    pub(super) fn find_path(&mut self, edited: VariableId) -> Option<Path> {
        for _ in 0..CHEAP_TRIES {
            let path = self.descend(edited);
            if self.can_turn(&path) {
                return Some(path);
            }
            let turns = path.turns.iter().rev().map(|turn| turn.0);
            let mut was_misled = false;
            for id in self.reversible_determinant(path.victim).into_iter().chain(turns) {
                let output = self.output_list(id)[0];
                let before = self.walkabout(output);
                self.update_walkabouts(id);
                was_misled |= self.walkabout(output) != before;
            }
            if !was_misled && self.determinant(path.victim).is_some() {
                return None;
            }
        }
        self.tighten_walkabouts(edited);
        Some(self.descend(edited)).filter(|path| self.can_turn(path))
    }

    /// Follows the lowest walkabout strengths as far as plain equations lead.
    fn descend(&self, edited: VariableId) -> Path {
        let mut path =
            Path { turns: Vec::new(), victim: edited, rivals: Vec::new(), floor: Strength::ABOVE_ASSIGNMENTS };
        while let Some(id) = self.reversible_determinant(path.victim) {
            // Equations in a cycle through a procedure have no cell, so the way may go round and round.
            if path.turns.len() > self.constraints.len() {
                break;
            }
            let stated = &self.constraints[id];
            let inputs = || stated.movable().filter(|&input| input != path.victim);
            let Some(next) = inputs().min_by_key(|&input| self.walkabout(input)) else { break };
            path.rivals.extend(inputs().filter(|&input| input != next));
            path.floor = path.floor.min(stated.strength());
            path.turns.push((id, next));
            path.victim = next;
        }
        path
    }

    fn can_turn(&self, path: &Path) -> bool {
        let victim = &self.variables[path.victim];
        let is_free = self.determinant(path.victim).is_none() && victim.region.is_none() && !victim.hold.tangled;
        is_free && self.is_weakest(path.victim, &path.rivals, path.floor)
    }

    /// A wish differs from an edit in that strong stays hold against it, and that a search may go another way.
    fn takes_wish_as_edit(&self, edits: &[VariableId]) -> bool {
        let stay = |variable: VariableId| self.variables[variable].hold.stay;
        let gives_way = |variable| stay(variable) < Strength::ABOVE_ASSIGNMENTS;
        let is_plain = |region| {
            self.members(region)
                .all(|id| self.constraints[id].form <= Form::Linear && !self.constraints[id].is_searched)
                && self.unknowns(region).all(|unknown| gives_way(unknown) || stay(unknown).is_required())
        };
        let is_open = |&edited: &VariableId| {
            let variable = &self.variables[edited];
            let is_input = variable.hold.input && variable.hold.explicit.is_none();
            variable.hold.named && (is_input || gives_way(edited)) && variable.region.is_none_or(is_plain)
        };
        edits.iter().all(is_open)
    }

    #[inline]
    pub(crate) fn is_weakest(&self, victim: VariableId, rivals: &[VariableId], floor: Strength) -> bool {
        let stay = self.variables[victim].hold.stay;
        stay < floor && rivals.iter().all(|&rival| self.walkabout(rival) > stay)
    }
}

impl Solver {
    pub(super) fn build_plan(&mut self, edits: &[VariableId], mut path: Option<Path>) -> Option<Plan> {
        let table = &mut self.graph.determinants;
        let mut turned: Vec<u32> =
            path.iter().flat_map(|path| &path.turns).map(|turn| index_of(turn.1) as u32).collect();
        turned.extend(path.as_ref().map(|_| index_of(edits[0]) as u32));
        // These come in a few long runs, which the stable sort only merges.
        turned.sort();
        let before = Footprint::of(table, &turned);
        if let Some(path) = &path {
            table[index_of(edits[0])] = 0;
            path.turns.iter().for_each(|&(id, output)| table[index_of(output)] = id.data().as_ffi());
        }
        let after = Footprint::of(table, &turned);
        let steps = self.steps_downstream(edits);
        let is_check = |id: ConstraintId| self.graph.constraints[id].is_preferred_check();
        let meets_a_check = self.recovery.has_preferences && self.order.constraints().any(is_check);
        let suits_a_wish = steps.is_some() && !meets_a_check && self.graph.takes_wish_as_edit(edits);
        let follows = steps.is_some() && self.graph.are_inputs(edits);
        let benders = follows.then(|| self.graph.benders(&self.order)).flatten().map(Vec::into_boxed_slice);
        before.write(&mut self.graph.determinants);
        let (steps, mut touched) = steps?;
        touched.sort();
        touched.dedup();
        let directions = Footprint::of(&self.graph.determinants, &touched);
        // A rival with a required stay cannot give way until the stay goes, and that outdates the plan.
        let is_pinned = |rival: &mut VariableId| self.graph.is_pinned(*rival);
        let pinned = path.iter_mut().flat_map(|path| path.rivals.extract_if(.., is_pinned));
        touched.extend(pinned.map(|rival| index_of(rival) as u32));
        self.stats.plans_built += 1;
        Some(Plan {
            edits: edits.into(),
            size: steps.len() + touched.len(),
            steps,
            directions,
            versions: Footprint::of(&self.graph.versions, &touched),
            direction_epoch: self.graph.direction_epoch,
            structure_epoch: self.graph.structure_epoch,
            reversal: path.map(|Path { victim, rivals, floor, .. }| Reversal { victim, rivals, floor, after }),
            benders,
            suits_a_wish,
            runs: 0,
            used: true,
            code: None,
        })
    }

    /// The steps that follow from the edits, and the positions of all the variables that they may set.
    fn steps_downstream(&mut self, edits: &[VariableId]) -> Option<(Vec<Step>, Vec<u32>)> {
        let graph = &mut self.graph;
        for &edited in edits {
            self.sorter.seed_readers(graph, edited, true);
            graph.variables[edited].region.into_iter().for_each(|region| self.sorter.seed(Task::Region(region)));
        }
        self.sorter.sort(graph, true, &mut self.order);
        if self.order.has_cycle() {
            return None;
        }
        let mut steps = Vec::with_capacity(self.order.nodes().len());
        let mut touched: Vec<u32> = edits.iter().map(|&edited| index_of(edited) as u32).collect();
        let (mut follows_a_choice, mut preferences) = (false, PreferencesRun::default());
        let has_preferences = self.recovery.has_preferences;
        let is_ground = |graph: &Graph, node| match node {
            Task::Constraint(id) => graph.outputs(id).any(|(_, output)| graph.grounds.contains(output)),
            Task::Region(id) => graph.unknowns(id).any(|unknown| graph.grounds.contains(unknown)),
        };
        for &node in self.order.nodes().iter().rev() {
            match node {
                _ if !graph.grounds.is_empty() && is_ground(graph, node) => return None,
                Task::Constraint(id) => touched.extend(graph.outputs(id).map(|(_, output)| index_of(output) as u32)),
                // A preference that the cell leaves unmet may call for another line upstream.
                Task::Region(id) if follows_a_choice || graph.is_makeshift(id) => return None,
                Task::Region(id) => touched.extend(graph.unknowns(id).map(|unknown| index_of(unknown) as u32)),
            }
            follows_a_choice |= matches!(node, Task::Constraint(id) if graph.constraints[id].lines().len() > 1);
            steps.extend(graph.step_for(node).ok()?);
            if has_preferences {
                steps.extend(preferences.guard_for(graph, node));
            }
        }
        Some((steps, touched))
    }
}
