//! Solves procedures together with the equations around them, in a cell that is made for the purpose.
//!
//! The cell sees each output of a procedure as a function of the unknowns that it reads, and has the host run it at trial
//! values. This serves a cycle through procedures, and an objective whose limits lie behind some.

use std::cmp::Reverse;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Executor, Fault};
use crate::cell::{Cell, Context, Entry, Goal, Query, Refusal, Row, Slot, Stop};
use crate::constraint::{Operand, Relation, Role};
use crate::expr::{Binary, Expr, Variadic};
use crate::failure::{Conflict, Failure};
use crate::graph::{ConstraintId, Graph, RegionId, Task, VariableId};
use crate::host::{Host, Run};
use crate::strength::{Age, Strength};

/// Constraints to solve together, and the variables to solve them for.
#[derive(Default)]
pub(crate) struct Loop {
    members: Vec<ConstraintId>,
    unknowns: Vec<VariableId>,
}

impl Loop {
    pub fn has_definition(&self, graph: &Graph) -> bool {
        self.members.iter().any(|&id| graph.constraints[id].lines().len() > 1)
    }

    /// All that its members name.
    pub fn variables(&self, graph: &Graph) -> Vec<VariableId> {
        self.members.iter().flat_map(|&id| graph.constraints[id].variables()).collect()
    }

    fn add(&mut self, graph: &Graph, node: Task) {
        self.members.extend(graph.constraints_of(node));
        match node {
            Task::Constraint(id) => self.unknowns.extend(graph.outputs(id).map(|(_, output)| output)),
            Task::Region(id) => self.unknowns.extend(graph.unknowns(id)),
        }
    }
}

impl Graph {
    /// A cycle of nodes as a loop, if it has procedures and may pass through them all.
    pub(crate) fn as_loop(&self, group: &[Task]) -> Option<Loop> {
        let is_iterated = |node: &Task| matches!(*node, Task::Constraint(id) if self.constraints[id].is_iterated);
        if !group.iter().any(is_iterated) {
            return None;
        }
        let mut cycle = Loop::default();
        group.iter().for_each(|&node| cycle.add(self, node));
        let unknowns: FxHashSet<_> = cycle.unknowns.iter().copied().collect();
        let is_barred = |&id: &ConstraintId| {
            let stated = &self.constraints[id];
            matches!(stated.role, Role::Search)
                || (stated.role == Role::Procedure && !stated.is_iterated)
                || self.strict_inputs(id).any(|input| unknowns.contains(&input))
        };
        (!cycle.members.iter().any(is_barred)).then_some(cycle)
    }

    /// What is solved in the place of a cell whose objective reaches through procedures.
    pub(crate) fn reach_of(&self, region: RegionId, host: &dyn Host) -> Option<Loop> {
        let reaches = |id: ConstraintId| self.constraints[id].concession.reaches_through;
        (!self.grounds.is_empty() && self.members(region).any(reaches))
            .then(|| self.reach_through_procedures(region, host))?
    }

    /// A cell with the equations, inequalities and numeric procedures downstream of it, if there is such a procedure.
    pub(crate) fn reach_through_procedures(&self, region: RegionId, host: &dyn Host) -> Option<Loop> {
        let mut reach = Loop::default();
        reach.add(self, Task::Region(region));
        let (mut seen, mut next) = (FxHashSet::from_iter([Task::Region(region)]), 0);
        while let Some(&variable) = reach.unknowns.get(next) {
            next += 1;
            for id in self.variables[variable].readers().iter().map(|used| used.constraint) {
                let stated = &self.constraints[id];
                let is_wanted = match stated.role {
                    Role::Procedure => stated.line.is_some() && self.is_numeric_procedure(id, host),
                    Role::Check => stated.strength().is_required() && stated.is_comparison(),
                    _ => stated.line.is_some() || stated.role == Role::Bound || stated.strength().is_required(),
                };
                let is_strict = |input| input == variable && !self.is_computed_helper(variable);
                if is_wanted && !self.strict_inputs(id).any(is_strict) && seen.insert(self.task_of(id, true)) {
                    reach.add(self, self.task_of(id, true));
                }
            }
        }
        // What the new members could move may have to make way.
        let mut unknowns: FxHashSet<_> = reach.unknowns.iter().copied().collect();
        let is_loose = |&it: &VariableId| self.determinant(it).is_none() && self.variables[it].region.is_none();
        let members = || reach.members.iter().map(|&id| &self.constraints[id]);
        let loose = members().flat_map(|stated| stated.movable()).filter(is_loose);
        let loose: Vec<_> = loose.filter(|&it| !self.is_pinned(it) && unknowns.insert(it)).collect();
        let is_numeric = members().all(|it| !it.is_searched) && members().any(|it| it.role == Role::Procedure);
        reach.unknowns.extend(loose);
        is_numeric.then_some(reach)
    }
}

/// One output of a procedure, as a function of some unknowns.
struct Call {
    procedure: ConstraintId,
    output: usize,
    arguments: Vec<VariableId>,
    /// Whether it has been tried, and whether it has had a value.
    has_run: bool,
    has_value: bool,
}

/// A loop as a cell sees it.
#[derive(Default)]
struct LoopCell {
    cell: Cell,
    slots: Vec<VariableId>,
    slot_of: FxHashMap<VariableId, u32>,
    /// The first slots are the unknowns.
    unknowns: usize,
    rows: Vec<ConstraintId>,
    calls: Vec<Call>,
    order: Vec<(Strength, Entry)>,
}

impl LoopCell {
    fn slot(&mut self, variable: VariableId, kind: Slot) -> u32 {
        *self.slot_of.entry(variable).or_insert_with(|| {
            self.slots.push(variable);
            self.cell.add_slot(kind)
        })
    }

    fn is_unknown(&self, variable: VariableId) -> bool {
        self.slot_of.get(&variable).is_some_and(|&slot| (slot as usize) < self.unknowns)
    }

    fn add_unknowns(&mut self, graph: &Graph, unknowns: &[VariableId]) {
        for &variable in unknowns {
            let Age(owner, index) = graph.variables[variable].age.unwrap_or(Age(u64::MAX, 0));
            let slot = self.slot(variable, Slot::Unknown { age: u128::from(owner) << 32 | u128::from(index) });
            let stay = graph.variables[variable].hold.stay;
            self.order.extend((stay > Strength::WEAKEST && !stay.is_required()).then_some((stay, Entry::Stay(slot))));
        }
        self.unknowns = self.slots.len();
    }

    fn add_constraint(&mut self, graph: &Graph, id: ConstraintId) {
        let stated = &graph.constraints[id];
        if stated.role == Role::Procedure {
            return self.add_procedure(graph, id);
        }
        let slots: Vec<u32> = stated.variables().map(|variable| self.slot(variable, Slot::Input)).collect();
        let goal = match &stated.constraint.relation {
            Relation::Holds(expr) => Goal::Holds(expr.renumbered(&slots)),
            Relation::Minimize(expr) => Goal::Minimize(expr.renumbered(&slots)),
            Relation::Combine(comparator, lines) => {
                Goal::Combine(*comparator, lines.iter().map(|(line, by)| (line.renumbered(&slots), *by)).collect())
            }
            _ => equal_to(slots[0], |expr| expr.slot(slots[slots.len() - 1])),
        };
        self.add_row(goal, id, stated.strength());
    }

    fn add_procedure(&mut self, graph: &Graph, id: ConstraintId) {
        let stated = &graph.constraints[id];
        let outputs = &stated.lines()[usize::from(stated.line.unwrap_or(0))];
        let inputs = (0..).zip(stated.variables()).filter(|(slot, it)| !outputs.contains(slot) && self.is_unknown(*it));
        let arguments: Vec<_> = inputs.map(|(_, variable)| variable).collect();
        for (output, &slot) in outputs.iter().enumerate() {
            let goal = equal_to(self.slot_of[&stated.operands()[slot as usize].variable], |expr| {
                let operands = arguments.iter().map(|argument| expr.slot(self.slot_of[argument])).collect();
                expr.variadic(Variadic::Call(self.calls.len() as u32), operands)
            });
            let arguments = arguments.clone();
            self.calls.push(Call { procedure: id, output, arguments, has_run: false, has_value: false });
            self.add_row(goal, id, stated.strength());
        }
    }

    fn add_row(&mut self, goal: Goal, id: ConstraintId, strength: Strength) {
        let required = strength.is_required() && matches!(goal, Goal::Holds(_));
        let row = self.cell.add_row(Row { goal, required });
        self.rows.push(id);
        self.order.extend((!required).then_some((strength, Entry::Row(row))));
    }

    /// The inputs, and the values that the unknowns wish to keep.
    fn values(&self, graph: &Graph, host: &dyn Host) -> Result<Vec<f64>, Failure> {
        let value_of = |(slot, &variable): (usize, &VariableId)| {
            let value = if slot < self.unknowns { graph.anchor(variable, host) } else { host.get(variable) };
            let has_nothing_to_keep = slot < self.unknowns && host.is_nil(value) && !graph.is_pinned(variable);
            let user = || self.rows.iter().find(|&&id| graph.constraints[id].variables().any(|it| it == variable));
            match (value.is_nan() && !has_nothing_to_keep).then(user).flatten() {
                Some(&constraint) => Err(Failure::NotANumber { constraint, variable }),
                None => Ok(if value.is_nan() { 0.0 } else { value }),
            }
        };
        self.slots.iter().enumerate().map(value_of).collect()
    }

    fn failure(&self, graph: &Graph, refusal: Refusal) -> Failure {
        let undefined = self.calls.iter().find(|call| call.has_run && !call.has_value);
        match (refusal, undefined) {
            (Refusal::Stopped, _) => Failure::Stopped,
            (_, Some(call)) => Failure::Raised(call.procedure),
            (Refusal::Unsolved { rows, reason, hint }, _) => {
                let mut constraints: Vec<_> = rows.iter().map(|&row| self.rows[row as usize]).collect();
                constraints.dedup();
                Failure::Unsolved { constraints, reason, hint }
            }
            (Refusal::Conflict(entries), _) => {
                let mut conflict = Conflict::default();
                for entry in entries {
                    match entry {
                        Entry::Row(row) => conflict.constraints.push(self.rows[row as usize]),
                        Entry::Stay(slot) => conflict.add_pin(graph, self.slots[slot as usize]),
                    }
                }
                conflict.constraints.dedup();
                Failure::Conflict(conflict)
            }
        }
    }
}

fn equal_to(slot: u32, right: impl FnOnce(&mut Expr) -> u32) -> Goal {
    let mut expr = Expr::default();
    let (left, right) = (expr.slot(slot), right(&mut expr));
    expr.binary(Binary::Eq, left, right);
    Goal::Holds(expr)
}

/// Runs procedures for the cell.
struct TrialRuns<'a> {
    graph: &'a mut Graph,
    host: &'a mut dyn Host,
    calls: &'a mut [Call],
    /// A procedure that has read more than it was known to, with all that it is now known to read.
    reread: Option<(ConstraintId, Vec<VariableId>)>,
}

impl Context for TrialRuns<'_> {
    fn call(&mut self, function: u32, operands: &[f64]) -> Result<f64, Stop> {
        let call = &mut self.calls[function as usize];
        let stated = &self.graph.constraints[call.procedure];
        let (&Relation::Procedure { id, .. }, Some(line)) = (&stated.constraint.relation, stated.line) else {
            return Ok(f64::NAN);
        };
        let kept: Vec<f64> = call.arguments.iter().map(|&argument| self.host.get(argument)).collect();
        call.arguments.iter().zip(operands).for_each(|(&argument, &value)| self.host.restore(argument, value));
        let mut run = Run { outputs: Vec::new(), reads: Vec::new(), graph: self.graph };
        let outcome = self.host.run(id, line.into(), &mut run);
        let Run { outputs, mut reads, .. } = run;
        call.arguments.iter().zip(kept).for_each(|(&argument, value)| self.host.restore(argument, value));
        if self.graph.keep_unknown_reads(call.procedure, &mut reads) {
            let stated = &self.graph.constraints[call.procedure];
            self.reread =
                Some((call.procedure, stated.variables().skip(stated.own_operands as usize).chain(reads).collect()));
            return Err(Stop);
        }
        let value = outputs.get(call.output).copied().filter(|value| outcome.is_ok() && value.is_finite());
        // A procedure that was interrupted fails like any other.
        outcome.or_else(|_| self.host.tick(1))?;
        (call.has_run, call.has_value) = (true, call.has_value || outcome.is_ok());
        Ok(value.unwrap_or(f64::NAN))
    }

    fn tick(&mut self, steps: u64) -> Result<(), Stop> {
        self.host.tick(steps)
    }

    fn working_memory(&mut self, bytes: usize) -> Result<(), Stop> {
        self.host.working_memory(bytes)
    }
}

impl Graph {
    /// Cuts `reads` down to the distinct variables that are not among a procedure's operands. Tells if any are left.
    fn keep_unknown_reads(&mut self, id: ConstraintId, reads: &mut Vec<VariableId>) -> bool {
        let seen = self.new_mark();
        self.constraints[id].variables().for_each(|variable| self.variables[variable].mark = seen);
        reads.retain(|&variable| std::mem::replace(&mut self.variables[variable].mark, seen) != seen);
        !reads.is_empty()
    }
}

impl Executor<'_> {
    pub(super) fn solve_loop(&mut self, cycle: &Loop) -> Result<(), Fault> {
        let mut translation = LoopCell::default();
        translation.add_unknowns(self.graph, &cycle.unknowns);
        for id in cycle.members.iter().copied().chain(self.bounds_on(cycle, &translation)) {
            translation.add_constraint(self.graph, id);
        }
        translation.order.sort_by_key(|entry| Reverse(entry.0));
        let order: Vec<_> = translation.order.iter().map(|entry| entry.1).collect();
        let unknowns = (0..).zip(&translation.slots[..translation.unknowns]);
        let pinned: Vec<u32> = unknowns.filter(|(_, it)| self.graph.is_pinned(**it)).map(|(slot, _)| slot).collect();
        let mut values = translation.values(self.graph, self.host)?;

        if self.graph.is_following() {
            translation.cell.follow_from(translation.slots.iter().map(|&it| self.graph.origin(it, self.host)));
        }
        let mut trials = TrialRuns { graph: self.graph, host: self.host, calls: &mut translation.calls, reread: None };
        let query = Query { values: &mut values, pinned: &pinned, order: &order, reordered: true };
        let outcome = translation.cell.solve(query, &mut trials);
        if let Some((id, reads)) = trials.reread {
            self.graph.set_reads(id, &reads);
            return Err(Fault::Reread(id));
        }
        outcome.map_err(|refusal| translation.failure(self.graph, refusal))?;
        if !values.iter().all(|value| value.is_finite()) {
            return Err(Failure::not_finite(cycle.members.clone()).into());
        }
        for (&variable, value) in translation.slots[..translation.unknowns].iter().zip(values) {
            self.graph.write(variable, value, self.host);
        }
        Ok(())
    }

    /// The required inequalities outside a loop that limit its unknowns, and wait for nothing else.
    fn bounds_on(&self, cycle: &Loop, translation: &LoopCell) -> Vec<ConstraintId> {
        let (graph, mut seen) = (&*self.graph, FxHashSet::from_iter(cycle.members.iter().copied()));
        let is_ready = |it: &Operand| match translation.is_unknown(it.variable) {
            true => !it.read_only,
            false => (self.is_settled)(graph, it.variable),
        };
        let is_bound = |&id: &ConstraintId| {
            let stated = &graph.constraints[id];
            stated.role == Role::Bound && stated.strength().is_required() && stated.operands().iter().all(is_ready)
        };
        let users = cycle.unknowns.iter().flat_map(|&variable| graph.users(variable));
        users.filter(|&id| seen.insert(id)).filter(is_bound).collect()
    }
}
