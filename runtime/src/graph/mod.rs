//! Variables, constraints and the method graph over them, with the few edits that change it.
//!
//! Every edit writes its undoing to the journal, and notes in [`Pending`] what the next solve must look at.

mod anchors;
mod concessions;
mod constants;
mod formulas;
mod hold;
mod journal;
mod ordering;
mod pending;
mod stated;
mod upstream;
mod uses;

use std::collections::BTreeSet;

use slotmap::{Key, KeyData, SlotMap, new_key_type};
use smallvec::SmallVec;

pub(crate) use concessions::Concession;
use concessions::Grounds;
use constants::Classification;
pub(crate) use hold::Hold;
pub(crate) use journal::Undo;
pub(crate) use ordering::{Order, Sorter, Task};
pub(crate) use pending::Pending;
pub(crate) use stated::Stated;
pub(crate) use uses::Use;
use uses::Wish;

use crate::constraint::{Constraint, Role, classify};
use crate::regions::Region;
use crate::strength::{Age, Strength};

new_key_type! {
    /// Names a variable of a [`crate::Solver`].
    pub struct VariableId;
    /// Names a constraint of a [`crate::Solver`].
    pub struct ConstraintId;
    /// Names a cell of a [`crate::Solver`].
    pub struct RegionId;
}

/// The position of a key among its kind, for tables that must be dense.
pub(crate) fn index_of(key: impl Key) -> usize {
    key.data().as_ffi() as u32 as usize
}

pub(crate) struct Variable {
    /// The first `readers` of these are not wishes.
    pub uses: SmallVec<[Use; 2]>,
    readers: u32,
    /// `None` for a helper, which has no wish to keep its value.
    pub age: Option<Age>,
    pub hold: Hold,
    /// A lower bound on the strength that must be given up before a new constraint can set this variable.
    pub walkabout: Strength,
    /// Nothing downstream cares how hard it is to set this variable, as long as it is this hard.
    pub stake: Strength,
    pub region: Option<RegionId>,
    pub domains: u32,
    is_listed_orphan: bool,
    /// The value that its stay aims for, if `anchored_in` is the current epoch; otherwise it aims for its value now.
    anchor: f64,
    anchored_in: u64,
    /// The value from which it is being carried along, under the same condition.
    origin: f64,
    /// Scratch for searches: equal to the search's number once it has been seen.
    pub mark: u64,
}

#[derive(Default)]
pub(crate) struct Graph {
    pub variables: SlotMap<VariableId, Variable>,
    pub constraints: SlotMap<ConstraintId, Stated>,
    pub regions: SlotMap<RegionId, Region>,
    pub findings: crate::regions::Findings,
    wishes: BTreeSet<Wish>,
    /// The constraint that sets each variable, or 0. This is the whole direction of the graph, in a dense table so
    /// that a cached plan can test and reverse a long stretch of it at the speed of a memory copy.
    pub determinants: Vec<u64>,
    /// Counts, for each variable, the changes around it other than of direction.
    pub versions: Vec<u32>,
    /// These count all changes to `determinants` and to `versions`.
    pub direction_epoch: u64,
    pub structure_epoch: u64,
    pub pending: Pending,
    /// Variables that may have become constants, or stopped being so. Unlike `pending`, this outlives a rollback.
    to_fold: Vec<VariableId>,
    /// The solve under way is for an edit of inputs alone.
    pub following: bool,
    pub grounds: Grounds,
    pub journal: Vec<Undo>,
    /// How many transactions are open.
    pub depth: usize,
    /// The variables that have an anchor in this epoch.
    pub written: Vec<VariableId>,
    pub anchor_epoch: u64,
    /// Rises whenever values may have changed other than by a cached plan.
    pub upheavals: u64,
    /// Variables that may have lost their last constraint in this transaction, and those that did in earlier ones.
    maybe_orphans: Vec<VariableId>,
    orphans: Vec<VariableId>,
    marks: u64,
    recently_inverted: formulas::Recent,
}

impl Graph {
    pub fn add_variable(&mut self, age: Option<Age>) -> VariableId {
        let id = self.variables.insert(Variable {
            uses: SmallVec::new(),
            readers: 0,
            age,
            hold: Hold::default(),
            walkabout: Strength::WEAKEST,
            stake: Strength::WEAKEST,
            region: None,
            domains: 0,
            is_listed_orphan: false,
            anchor: 0.0,
            anchored_in: u64::MAX,
            origin: 0.0,
            mark: 0,
        });
        if index_of(id) >= self.versions.len() {
            self.versions.resize(index_of(id) + 1, 0);
            self.determinants.resize(index_of(id) + 1, 0);
        }
        self.maybe_orphans.push(id);
        id
    }

    /// A number that no `mark` holds yet.
    pub fn new_mark(&mut self) -> u64 {
        self.marks += 1;
        self.marks
    }

    /// Outdates the plans that involve this variable.
    pub fn bump(&mut self, variable: VariableId) {
        let version = &mut self.versions[index_of(variable)];
        *version = version.wrapping_add(1);
        self.structure_epoch += 1;
        self.grounds.stir(variable);
    }

    pub fn bump_operands(&mut self, constraint: ConstraintId) {
        for slot in 0..self.constraints[constraint].operands().len() {
            self.bump(self.constraints[constraint].operands()[slot].variable);
        }
    }

    pub fn determinant(&self, variable: VariableId) -> Option<ConstraintId> {
        let raw = self.determinants[index_of(variable)];
        (raw != 0).then(|| KeyData::from_ffi(raw).into())
    }

    pub fn set_determinant(&mut self, variable: VariableId, constraint: Option<ConstraintId>) {
        let raw = constraint.map_or(0, |constraint| constraint.data().as_ffi());
        let old = std::mem::replace(&mut self.determinants[index_of(variable)], raw);
        self.direction_epoch += 1;
        self.grounds.stir(variable);
        self.record(Undo::Determinant(index_of(variable), old));
    }

    pub fn set_line(&mut self, constraint: ConstraintId, line: Option<u8>) {
        let old = std::mem::replace(&mut self.constraints[constraint].line, line);
        if old != line {
            self.record(Undo::Line(constraint, old));
            self.bump_operands(constraint);
        }
    }

    /// The variables that a constraint's selected method sets, with their slots.
    pub fn outputs(&self, id: ConstraintId) -> impl Iterator<Item = (u32, VariableId)> + '_ {
        let stated = &self.constraints[id];
        let count = if stated.line.is_some() { stated.own_operands as usize } else { 0 };
        let raw = id.data().as_ffi();
        let slots = (0..).zip(stated.operands()[..count].iter().map(|operand| operand.variable));
        slots.filter(move |(_, variable)| self.determinants[index_of(*variable)] == raw)
    }

    pub fn output_list(&self, id: ConstraintId) -> SmallVec<[VariableId; 2]> {
        let mut list = SmallVec::new();
        self.outputs(id).for_each(|(_, output)| list.push(output));
        list
    }

    pub fn is_set_by_procedure(&self, variable: VariableId) -> bool {
        self.determinant(variable).is_some_and(|id| self.constraints[id].role == Role::Procedure)
    }

    /// The walkabout strength, which is exact for a variable that keeps its value.
    pub fn walkabout(&self, id: VariableId) -> Strength {
        let variable = &self.variables[id];
        if self.determinants[index_of(id)] == 0 { variable.hold.stay } else { variable.walkabout }
    }

    pub fn set_walkabout(&mut self, variable: VariableId, strength: Strength) {
        let old = std::mem::replace(&mut self.variables[variable].walkabout, strength);
        if old != strength {
            self.record(Undo::Walkabout(variable, old));
        }
        self.raise_stake(variable, strength);
    }

    /// Adds a constraint, not yet enforced.
    pub fn attach(&mut self, constraint: Constraint) -> ConstraintId {
        let is_finite = constraint.operands.iter().any(|it| !it.read_only && self.variables[it.variable].domains > 0);
        let Classification { role, form, folded } = self.classify(&constraint, is_finite);
        let is_search = || classify(&constraint, &constraint.operands, is_finite).0 == Role::Search;
        let is_searched = role == Role::Search || (role == Role::Check && is_search());
        let id = self.constraints.insert(Stated {
            own_operands: constraint.operands.len() as u32,
            constraint,
            role,
            form,
            folded,
            is_searched,
            positions: SmallVec::new(),
            attached: false,
            line: None,
            concession: Concession::default(),
            is_iterated: false,
            thwarted: false,
            region: None,
            formulas: SmallVec::new(),
            mark: 0,
        });
        self.link(id);
        self.record(Undo::Attached(id));
        self.name_operands(id, 0);
        self.announce(id);
        id
    }

    /// Brings a new constraint to the notice of the next solve.
    fn announce(&mut self, id: ConstraintId) {
        let role = self.constraints[id].role;
        if role == Role::Stay {
            self.add_stay(id);
        } else {
            self.pending.added.push(id);
            self.pending.unmet.push(id);
        }
        if role.has_methods() {
            self.pending.unplanned.push(id);
        }
    }

    /// Takes a constraint out. It stays in the table, for a rollback, until the outermost transaction ends.
    pub fn detach(&mut self, id: ConstraintId) {
        self.leave_region(id);
        self.revoke(id);
        self.unlink(id);
        self.record(Undo::Detached(id));
        if self.constraints[id].role == Role::Stay {
            self.drop_stay(id);
        }
    }

    /// Leaves a constraint without a method, and its outputs free.
    pub fn revoke(&mut self, id: ConstraintId) {
        if self.constraints[id].line.is_none() {
            return;
        }
        self.note_method_change(id);
        self.note_giving_way(id);
        self.release_outputs(id);
        self.set_line(id, None);
    }

    pub fn release_outputs(&mut self, id: ConstraintId) {
        for variable in self.output_list(id) {
            self.set_determinant(variable, None);
            self.pending.loosened.push(variable);
        }
    }

    /// Replaces what a procedure is known to read.
    pub fn set_reads(&mut self, id: ConstraintId, reads: &[VariableId]) {
        self.note_giving_way(id);
        let old = self.swap_reads(id, reads);
        self.record(Undo::Reads(id, old));
        self.name_operands(id, self.constraints[id].own_operands as usize);
    }
}
