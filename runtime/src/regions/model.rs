//! Translates part of the graph into the slots and rows of a cell, and the cell's answers back.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Extent;
use super::resident::Resident;
use crate::cell::{Cell, Entry, Goal, Query, Refusal, Row, Slot, Solutions};
use crate::constraint::{Relation, Role};
use crate::expr::{Binary, Expr};
use crate::failure::{Conflict, Failure};
use crate::graph::{ConstraintId, Graph, RegionId, VariableId};
use crate::host::{Host, HostContext};
use crate::strength::{Age, Strength};

#[derive(Default)]
pub(crate) struct Model {
    pub cell: Cell,
    /// For each slot, its variable and whether that is an unknown.
    pub slots: Vec<(VariableId, bool)>,
    slot_of: FxHashMap<VariableId, u32>,
    /// For each row, its constraint, until that is removed.
    rows: Vec<Option<ConstraintId>>,
    row_of: FxHashMap<ConstraintId, u32>,
    /// How much of the region's lists has been translated.
    synced: (usize, usize),
    has_search: bool,
    has_arithmetic: bool,
    /// A member reads one of the unknowns as read-only, so the region must be solved in stages.
    pub entangled: bool,
    /// Such a read is to see the value that the unknown has now, as a question about the graph wants.
    pub freeze_read_only: bool,
    /// The preferences that can pull an assignment back.
    pub strong_members: Vec<ConstraintId>,
    pub(super) order: Vec<Entry>,
    pub pinned: Vec<u32>,
    /// The variables that were being assigned when `order` was made, and whether it still stands apart from them.
    edits: SmallVec<[VariableId; 2]>,
    ordered: bool,
    pub values: Vec<f64>,
    /// The values that the unknowns came in with, before and after coding.
    anchors: Vec<(f64, f64)>,
    pub(super) resident: Resident,
}

impl Model {
    pub fn note_strength_change(&mut self, variable: VariableId) {
        self.ordered &= self.edits.contains(&variable);
    }

    pub fn slot_of(&self, variable: VariableId) -> Option<u32> {
        self.slot_of.get(&variable).copied()
    }

    pub(super) fn constraint_of(&self, row: u32) -> Option<ConstraintId> {
        self.rows[row as usize]
    }

    /// Returns false if the variable is already an input, which a cell cannot take back.
    pub fn add_unknown(&mut self, graph: &Graph, variable: VariableId) -> bool {
        let Age(owner, index) = graph.variables[variable].age.unwrap_or(Age(u64::MAX, 0));
        let is_new = !self.slot_of.contains_key(&variable);
        if is_new {
            self.add_slot(variable, Slot::Unknown { age: u128::from(owner) << 32 | u128::from(index) });
        }
        is_new
    }

    fn add_slot(&mut self, variable: VariableId, kind: Slot) -> u32 {
        let slot = self.cell.add_slot(kind);
        self.slots.push((variable, kind != Slot::Input));
        self.slot_of.insert(variable, slot);
        self.resident.inputs.extend((kind == Slot::Input).then_some(slot));
        self.ordered = false;
        slot
    }

    /// Operands that are not unknowns by now become inputs.
    pub fn add_row(&mut self, graph: &Graph, id: ConstraintId, required: bool) {
        let stated = &graph.constraints[id];
        let mut slots: SmallVec<[u32; 8]> = SmallVec::new();
        for operand in stated.operands() {
            let slot = self.slot_of(operand.variable).unwrap_or_else(|| self.add_slot(operand.variable, Slot::Input));
            let reads_an_unknown = operand.read_only && self.slots[slot as usize].1;
            if reads_an_unknown && self.freeze_read_only {
                slots.push(self.cell.add_slot(Slot::Input));
                self.slots.push((operand.variable, false));
            } else {
                self.entangled |= reads_an_unknown;
                slots.push(slot);
            }
        }
        let goal = match &stated.constraint.relation {
            Relation::Holds(expr) => Goal::Holds(expr.renumbered(&slots)),
            Relation::Minimize(expr) => Goal::Minimize(expr.renumbered(&slots)),
            Relation::Combine(comparator, lines) => Goal::Combine(
                *comparator,
                lines.iter().map(|(line, weight)| (line.renumbered(&slots), *weight)).collect(),
            ),
            Relation::Same => {
                let mut expr = Expr::with_capacity(3);
                let (left, right) = (expr.slot(slots[0]), expr.slot(slots[slots.len() - 1]));
                expr.binary(Binary::Eq, left, right);
                Goal::Holds(expr)
            }
            Relation::Stay | Relation::Procedure { .. } => return,
        };
        let required = required && matches!(goal, Goal::Holds(_));
        self.row_of.insert(id, self.cell.add_row(Row { goal, required }));
        self.rows.push(Some(id));
        self.has_search |= stated.role == Role::Search;
        self.has_arithmetic |= stated.role != Role::Same;
        if !required && stated.strength() > Strength::ABOVE_ASSIGNMENTS {
            self.strong_members.push(id);
        }
        self.ordered = false;
    }

    /// Returns false if the model is better built afresh.
    pub fn remove_row(&mut self, id: ConstraintId) -> bool {
        if let Some(row) = self.row_of.remove(&id) {
            self.cell.remove_row(row);
            self.rows[row as usize] = None;
            self.strong_members.retain(|&member| member != id);
            self.ordered = false;
        }
        !self.entangled && !self.has_search
    }

    /// Works out what is pinned and the order of the rest. Returns whether either changed.
    pub fn arrange(&mut self, graph: &Graph, edits: &[VariableId]) -> bool {
        let own_edits =
            edits.iter().copied().filter(|&edit| self.slot_of(edit).is_some_and(|it| self.slots[it as usize].1));
        let own_edits: SmallVec<[VariableId; 2]> = own_edits.collect();
        if self.ordered && own_edits == self.edits {
            return false;
        }
        let mut is_pinned = vec![false; self.slots.len()];
        own_edits.iter().filter_map(|&edit| self.slot_of(edit)).for_each(|slot| is_pinned[slot as usize] = true);
        let mut entries = Vec::with_capacity(self.rows.len() + self.slots.len());
        for (row, id) in (0..).zip(&self.rows) {
            let Some(stated) = id.map(|id| &graph.constraints[id]) else { continue };
            if !stated.strength().is_required()
                || !matches!(stated.constraint.relation, Relation::Holds(_) | Relation::Same)
            {
                entries.push((stated.strength(), Entry::Row(row)));
            }
        }
        self.pinned.clear();
        for (slot, &(variable, _)) in (0..).zip(&self.slots).filter(|(_, (_, unknown))| *unknown) {
            match graph.variables[variable].hold.stay {
                stay if stay.is_required() || is_pinned[slot as usize] => self.pinned.push(slot),
                Strength::WEAKEST => {}
                stay => entries.push((stay, Entry::Stay(slot))),
            }
        }
        entries.sort_by_key(|entry| std::cmp::Reverse(entry.0));
        self.order.clear();
        self.order.extend(entries.into_iter().map(|(_, entry)| entry));
        (self.edits, self.ordered) = (own_edits, true);
        true
    }

    /// Cuts the order down to what was stated: the preferences, and the stays that are constraints.
    pub fn keep_stated_order(&mut self, graph: &Graph) {
        let strength = |entry: Entry| match entry {
            Entry::Row(row) => self.rows[row as usize].map(|id| graph.constraints[id].strength()),
            Entry::Stay(slot) => {
                let users = graph.variables[self.slots[slot as usize].0].uses.iter();
                let users = users.map(|used| &graph.constraints[used.constraint]);
                users.filter(|stated| stated.role == Role::Stay).map(|stay| stay.strength()).max()
            }
        };
        let mut stated: Vec<_> = self.order.iter().filter_map(|&entry| Some((strength(entry)?, entry))).collect();
        stated.sort_by_key(|entry| std::cmp::Reverse(entry.0));
        (self.order, self.ordered) = (stated.into_iter().map(|(_, entry)| entry).collect(), false);
    }

    pub fn best_solutions(&mut self, slots: &[u32], host: &mut dyn Host) -> Result<Solutions, Refusal> {
        let query = Query { values: &mut self.values, pinned: &self.pinned, order: &self.order, reordered: true };
        self.cell.best_solutions(slots, query, &mut HostContext(host))
    }

    /// Reads the inputs, and the values that the unknowns wish to keep.
    pub fn load(&mut self, graph: &Graph, host: &mut dyn Host) -> Result<(), Failure> {
        self.resident.forget();
        self.values.clear();
        self.anchors.clear();
        for (slot, &(variable, unknown)) in (0..).zip(&self.slots) {
            let value = match unknown {
                true => graph.anchor(variable, host),
                false if graph.variables.contains_key(variable) => host.get(variable),
                // The input of a row that has gone.
                false => 0.0,
            };
            let number = if value.is_nan() { self.code_for(graph, slot, value, host)? } else { value };
            self.values.push(number);
            self.anchors.push((value, number));
        }
        if graph.is_following() {
            let origin = |&(variable, _): &(VariableId, bool)| match graph.variables.contains_key(variable) {
                true => graph.origin(variable, host),
                false => 0.0,
            };
            self.cell.follow_from(self.slots.iter().map(origin));
        }
        Ok(())
    }

    #[cold]
    fn code_for(&self, graph: &Graph, slot: u32, value: f64, host: &mut dyn Host) -> Result<f64, Failure> {
        let (variable, unknown) = self.slots[slot as usize];
        let has_nothing_to_keep = unknown && host.is_nil(value) && !self.pinned.contains(&slot);
        if self.has_search && has_nothing_to_keep {
            return Ok(f64::NAN);
        }
        if self.has_search || !self.has_arithmetic {
            return Ok(host.encode(value));
        }
        let mut users = graph.variables[variable].uses.iter().map(|used| used.constraint);
        match users.find(|id| self.row_of.contains_key(id)) {
            Some(constraint) if !has_nothing_to_keep => Err(Failure::NotANumber { constraint, variable }),
            _ => Ok(0.0),
        }
    }

    fn store(&mut self, graph: &mut Graph, host: &mut dyn Host) -> Result<(), Failure> {
        let has_codes = self.has_search || !self.has_arithmetic;
        for (slot, (&(variable, unknown), &number)) in (0..).zip(self.slots.iter().zip(&self.values)) {
            let (anchor, code) = self.anchors[slot as usize];
            if !unknown || (number.is_nan() && code.is_nan()) {
                continue;
            }
            if !number.is_finite() {
                return Err(self.not_finite());
            }
            self.resident.changed.extend((number != code).then_some(slot));
            let value = match has_codes {
                true if number == code => anchor,
                true => host.decode(number),
                false => number,
            };
            graph.write(variable, value, host);
        }
        if !has_codes && self.cell.is_linear() {
            self.resident.renew(graph);
        }
        Ok(())
    }

    pub(super) fn not_finite(&self) -> Failure {
        Failure::not_finite(self.rows.iter().flatten().copied().collect())
    }

    pub fn solve(&mut self, graph: &mut Graph, edits: &[VariableId], host: &mut dyn Host) -> Result<(), Failure> {
        let reordered = self.arrange(graph, edits);
        if !reordered && let Some(outcome) = self.solve_resident(graph, edits, host) {
            return outcome;
        }
        let solved = self.load(graph, host).and_then(|()| {
            let query = Query { values: &mut self.values, pinned: &self.pinned, order: &self.order, reordered };
            self.cell.solve(query, &mut HostContext(host)).map_err(|refusal| self.failure(graph, refusal))
        });
        self.note_findings(graph);
        // The cell may not have seen this order.
        self.ordered &= solved.is_ok();
        solved?;
        self.store(graph, host)
    }

    /// Returns false if the equations do not decide their outputs.
    pub fn solve_square(&mut self, graph: &mut Graph, host: &mut dyn Host) -> Result<bool, Failure> {
        self.load(graph, host)?;
        let solved = self.cell.solve_square(&mut self.values, &mut HostContext(host)).map_err(|_| Failure::Stopped)?;
        if solved {
            self.store(graph, host)?;
        }
        Ok(solved)
    }

    /// Splits a cell's entries into constraints and kept variables.
    pub fn translate(&self, entries: &[Entry]) -> (Vec<ConstraintId>, Vec<VariableId>) {
        let (mut constraints, mut kept) = (Vec::new(), Vec::new());
        for entry in entries {
            match *entry {
                Entry::Row(row) => constraints.extend(self.rows[row as usize]),
                Entry::Stay(slot) => kept.push(self.slots[slot as usize].0),
            }
        }
        (constraints, kept)
    }

    pub fn failure(&self, graph: &Graph, refusal: Refusal) -> Failure {
        match refusal {
            Refusal::Conflict(entries) => {
                let (constraints, kept) = self.translate(&entries);
                let mut conflict = Conflict { constraints, edits: Vec::new() };
                kept.into_iter().for_each(|variable| conflict.add_pin(graph, variable));
                Failure::Conflict(conflict)
            }
            Refusal::Unsolved { rows, reason, hint } => {
                let constraints = rows.iter().filter_map(|&row| self.rows[row as usize]).collect();
                Failure::Unsolved { constraints, reason, hint }
            }
            Refusal::Stopped => Failure::Stopped,
        }
    }
}

impl Graph {
    /// Takes a region's model out of it, brought up to date. The caller puts it back.
    pub fn take_model(&mut self, id: RegionId) -> Box<Model> {
        let mut model = self.regions[id].model.take().unwrap_or_default();
        let region = &self.regions[id];
        let lengths = (region.variables.len(), region.members.len());
        if model.synced == lengths {
            return model;
        }
        let new_variables = region.variables[model.synced.0..].iter().copied();
        for variable in new_variables.filter(|&it| self.variables.get(it).is_some_and(|it| it.region == Some(id))) {
            if !model.add_unknown(self, variable) && model.synced != (0, 0) {
                return self.take_model(id);
            }
        }
        for &member in &region.members[model.synced.1..] {
            if let Some(stated) = self.constraints.get(member).filter(|stated| stated.region == Some(id)) {
                model.add_row(self, member, region.extent == Extent::Square || stated.strength().is_required());
            }
        }
        model.synced = lengths;
        model
    }
}
