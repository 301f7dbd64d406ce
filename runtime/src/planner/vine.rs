//! Method vines: the backtracking search that makes room for one more constraint or stay.
//!
//! The root takes its outputs. Whatever set them before is revoked if it is weaker than the root, and otherwise must
//! take other outputs in its turn.

use smallvec::SmallVec;

use crate::constraint::{Form, Operand, Role};
use crate::graph::{ConstraintId, Graph, VariableId};
use crate::strength::Strength;

/// What a vine is grown for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Root {
    Constraint(ConstraintId),
    Stay(VariableId),
}

/// Choosing among multi-output methods is NP-complete, so a search that has tried this many is given up.
/// Peeling then decides, which is quick because it need only find directions with no cycle through a procedure.
const MOST_BACKTRACKS: usize = 256;

/// One constraint's turn to choose.
struct Turn {
    /// The methods left to try, best last: the slot of an equation's output, or the line of a procedure.
    options: SmallVec<[u32; 4]>,
    chosen: u32,
    /// The lengths of `Vine::members` and `Vine::claimed` before the choice.
    members: usize,
    claimed: usize,
}

#[derive(Default)]
pub(crate) struct Vine {
    /// The constraints that need a new method. The first `turns.len()` have one.
    members: Vec<ConstraintId>,
    turns: Vec<Turn>,
    claimed: Vec<VariableId>,
    /// Constraints that have no way out. With single outputs only, that holds whatever else was chosen.
    dead_ends: Vec<ConstraintId>,
    single_outputs: bool,
    backtracks: usize,
    strength: Option<Strength>,
    taken: u64,
    dead: u64,
}

impl Vine {
    /// Starts a search, which [`Vine::grow`] runs.
    pub fn start(&mut self, graph: &mut Graph, root: Root, strength: Strength) {
        self.members.clear();
        self.turns.clear();
        self.claimed.clear();
        self.dead_ends.clear();
        (self.single_outputs, self.backtracks, self.strength) = (true, 0, Some(strength));
        (self.taken, self.dead) = (graph.new_mark(), graph.new_mark());
        match root {
            Root::Constraint(id) => self.enlist(graph, id),
            Root::Stay(variable) => self.claim(graph, variable),
        }
    }

    /// Finds a complete vine, if there is one.
    pub fn grow(&mut self, graph: &mut Graph) -> bool {
        while let Some(&id) = self.members.get(self.turns.len()) {
            let options = self.options(graph, id);
            self.turns.push(Turn { options, chosen: 0, members: self.members.len(), claimed: self.claimed.len() });
            if !self.choose(graph) {
                self.raise_dead_ends(graph);
                return false;
            }
        }
        true
    }

    /// Whether the last search failed without trying everything.
    pub fn was_given_up(&self) -> bool {
        self.backtracks == MOST_BACKTRACKS
    }

    /// How much work the last search was.
    pub fn turns_taken(&self) -> usize {
        self.members.len() + self.dead_ends.len() + self.backtracks
    }

    pub fn members(&self) -> &[ConstraintId] {
        &self.members
    }

    /// Moves the last turn on to its next method, backing up through the turns that have none.
    fn choose(&mut self, graph: &mut Graph) -> bool {
        while let Some(turn) = self.turns.last_mut() {
            self.claimed.drain(turn.claimed..).for_each(|variable| graph.variables[variable].mark = 0);
            for id in self.members.drain(turn.members..) {
                let mark = &mut graph.constraints[id].mark;
                *mark = if *mark == self.dead { *mark } else { 0 };
            }
            let option = turn.options.pop();
            turn.chosen = option.unwrap_or(0);
            let id = self.members[self.turns.len() - 1];
            match option {
                Some(option) => {
                    let outputs = method_outputs(graph, id, option);
                    if outputs.iter().all(|&output| self.is_free(graph, output)) {
                        outputs.into_iter().for_each(|output| self.claim(graph, output));
                        return true;
                    }
                }
                None if self.single_outputs => {
                    graph.constraints[id].mark = self.dead;
                    self.dead_ends.push(id);
                    self.turns.pop();
                }
                None if self.backtracks == MOST_BACKTRACKS => return false,
                None => {
                    self.backtracks += 1;
                    self.turns.pop();
                }
            }
        }
        false
    }

    fn options(&mut self, graph: &Graph, id: ConstraintId) -> SmallVec<[u32; 4]> {
        let stated = &graph.constraints[id];
        // What taking an output gives up. One that the constraint already sets costs nothing.
        let cost = |slot: u32| match stated.operands()[slot as usize].variable {
            variable if graph.determinant(variable) == Some(id) => Strength::WEAKEST,
            variable => graph.walkabout(variable),
        };
        let mut options: SmallVec<[(Strength, u32); 4]> = if stated.role == Role::Procedure {
            self.single_outputs &= stated.lines().iter().all(|outputs| outputs.len() == 1);
            let dearest = |outputs: &[u32]| outputs.iter().map(|&slot| cost(slot)).max().unwrap_or(Strength::WEAKEST);
            stated.open_lines().map(|(line, outputs)| (dearest(outputs), u32::from(line))).collect()
        } else {
            let slots = (0..).zip(stated.operands());
            let open = slots.filter(|(_, operand)| !operand.read_only && self.is_free(graph, operand.variable));
            open.map(|(slot, _)| (cost(slot), slot)).collect()
        };
        options.sort_unstable_by(|a, b| b.cmp(a));
        options.into_iter().map(|(_, option)| option).collect()
    }

    fn is_free(&self, graph: &Graph, variable: VariableId) -> bool {
        let holder = graph.determinant(variable).map(|id| graph.constraints[id].mark);
        graph.variables[variable].mark != self.taken
            && holder != Some(self.dead)
            && (holder == Some(self.taken) || Some(graph.walkabout(variable)) < self.strength)
    }

    fn claim(&mut self, graph: &mut Graph, variable: VariableId) {
        graph.variables[variable].mark = self.taken;
        self.claimed.push(variable);
        if let Some(holder) = graph.determinant(variable) {
            let stated = &graph.constraints[holder];
            if stated.mark != self.taken && Some(stated.strength()) >= self.strength {
                self.enlist(graph, holder);
            }
        }
    }

    fn enlist(&mut self, graph: &mut Graph, id: ConstraintId) {
        graph.constraints[id].mark = self.taken;
        self.members.push(id);
    }

    /// A failed search proves that nothing weaker lies upstream of what it saw, which spares the next one the trip.
    fn raise_dead_ends(&self, graph: &mut Graph) {
        let Some(strength) = self.strength.filter(|_| self.single_outputs) else { return };
        for &id in &self.dead_ends {
            let output = graph.outputs(id).next();
            if let Some((_, output)) = output {
                graph.set_walkabout(output, graph.walkabout(output).max(strength));
            }
        }
    }

    /// Selects the vine's methods, and lists in `displaced` the constraints and stays that made way.
    pub fn apply(&self, graph: &mut Graph, displaced: &mut Vec<Root>) {
        let harmless = self.harmless_output(graph);
        for &variable in &self.claimed {
            match graph.determinant(variable) {
                None => displaced.push(Root::Stay(variable)),
                Some(holder) if graph.constraints[holder].mark != self.taken => {
                    graph.revoke(holder);
                    displaced.push(Root::Constraint(holder));
                }
                Some(_) => {}
            }
        }
        graph.select(self.members.iter().zip(&self.turns).map(|(&id, turn)| (id, turn.chosen)));
        match harmless {
            Some((output, strength)) => graph.set_walkabout(output, strength),
            None => self.members.iter().for_each(|&id| graph.reroute(id)),
        }
    }

    /// The output of a vine that nothing downstream can notice, and the strength of what it displaces there. That is a
    /// new equation whose inputs keep their values, so that it closes no cycle, and are no easier to set.
    fn harmless_output(&self, graph: &Graph) -> Option<(VariableId, Strength)> {
        let (&[id], &[output]) = (self.members.as_slice(), self.claimed.as_slice()) else { return None };
        let stated = &graph.constraints[id];
        if stated.role == Role::Procedure || graph.variables[output].readers().iter().all(|it| it.constraint == id) {
            return None;
        }
        let displaced =
            graph.determinant(output).map_or(graph.walkabout(output), |it| graph.constraints[it].strength());
        let is_firm = |input: &Operand| {
            graph.determinant(input.variable).is_none()
                && (input.read_only || graph.walkabout(input.variable) >= displaced)
        };
        stated.operands().iter().all(|it| it.variable == output || is_firm(it)).then_some((output, displaced))
    }
}

impl Graph {
    pub(super) fn is_selected(&self, id: ConstraintId, method: u32) -> bool {
        let stated = &self.constraints[id];
        match stated.role {
            Role::Procedure => stated.line.map(u32::from) == Some(method),
            _ => self.determinant(stated.operands()[method as usize].variable) == Some(id),
        }
    }

    /// Has the next refresh look downstream of a new method.
    pub(super) fn reroute(&mut self, id: ConstraintId) {
        self.pending.rerouted.push(id);
        self.update_walkabouts(id);
    }

    /// Gives constraints new methods, whose outputs nothing but they may hold.
    pub(super) fn select(&mut self, methods: impl Iterator<Item = (ConstraintId, u32)> + Clone) {
        for (id, method) in methods.clone() {
            for output in method_outputs(self, id, method) {
                if self.variables[output].hold.tangled && self.determinant(output).is_none() {
                    self.pending.untangled.push(output);
                }
            }
        }
        for (id, _) in methods.clone() {
            self.note_method_change(id);
            self.release_outputs(id);
        }
        for (id, method) in methods {
            if self.constraints[id].line.is_none() {
                self.pending.unmet.push(id);
                self.set_thwarted(id, false);
            } else if self.constraints[id].role == Role::Equation && self.constraints[id].form == Form::Piecewise {
                // It still holds, but another of its cases may suit what lies downstream better.
                self.pending.unmet.push(id);
            }
            self.set_line(id, Some(if self.constraints[id].role == Role::Procedure { method as u8 } else { 0 }));
            for output in method_outputs(self, id, method) {
                self.set_determinant(output, Some(id));
            }
            self.output_list(id).into_iter().for_each(|output| self.lift_stakes_above(output));
            self.note_method_change(id);
        }
    }
}

pub(super) fn method_outputs(graph: &Graph, id: ConstraintId, option: u32) -> SmallVec<[VariableId; 2]> {
    let stated = &graph.constraints[id];
    let slots = stated.lines().get(option as usize).map_or(std::slice::from_ref(&option), Vec::as_slice);
    slots.iter().map(|&slot| stated.operands()[slot as usize].variable).collect()
}
