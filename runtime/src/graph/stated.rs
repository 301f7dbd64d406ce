//! A constraint as the graph holds it.

use std::rc::Rc;

use smallvec::SmallVec;

use super::{Concession, RegionId, VariableId};
use crate::constraint::{Constraint, Form, Operand, Relation, Role};
use crate::expr::{Binary, Expr, Node};
use crate::strength::Strength;

pub(crate) struct Stated {
    pub constraint: Constraint,
    pub role: Role,
    pub form: Form,
    /// Its operands with the constants made read-only, if there are any.
    pub(super) folded: Option<Box<[Operand]>>,
    /// As stated it needs a search, though constants may have made a check of it.
    pub is_searched: bool,
    /// For each operand, where this constraint stands in the variable's `uses`.
    pub(super) positions: SmallVec<[u32; 4]>,
    /// Operands from here on are what a procedure read on its last run.
    pub own_operands: u32,
    pub attached: bool,
    /// The selected line of a procedure, or 0 for an equation. `None` while it is not enforced.
    pub line: Option<u8>,
    pub concession: Concession,
    /// A procedure that a cycle may pass through, to be solved numerically.
    pub is_iterated: bool,
    /// Enforcing it would close a cycle through a read-only input.
    pub thwarted: bool,
    pub region: Option<RegionId>,
    pub(super) formulas: SmallVec<[(u32, Option<Rc<Expr>>); 1]>,
    pub mark: u64,
}

impl Stated {
    /// As the solver takes them, with constants read-only.
    #[inline]
    pub fn operands(&self) -> &[Operand] {
        self.folded.as_deref().unwrap_or(&self.constraint.operands)
    }

    pub fn variables(&self) -> impl Iterator<Item = VariableId> + '_ {
        self.operands().iter().map(|operand| operand.variable)
    }

    pub fn movable(&self) -> impl Iterator<Item = VariableId> + '_ {
        self.operands().iter().filter(|operand| !operand.read_only).map(|operand| operand.variable)
    }

    pub fn strength(&self) -> Strength {
        self.constraint.strength
    }

    /// Whether it is an `==` or a `<=`.
    pub fn is_comparison(&self) -> bool {
        let Relation::Holds(expr) = &self.constraint.relation else { return false };
        matches!(expr.node(expr.root()), Node::Binary(Binary::Eq | Binary::Le, ..))
    }

    /// Whether it is a preference that was stated with nothing to move.
    pub fn is_preferred_check(&self) -> bool {
        let is_test = matches!(self.constraint.relation, Relation::Holds(_) | Relation::Same);
        let is_check = self.role == Role::Check && self.folded.is_none() && !self.concession.has_yielded;
        is_check && is_test && !self.strength().is_required()
    }

    pub fn lines(&self) -> &[Vec<u32>] {
        match &self.constraint.relation {
            Relation::Procedure { lines, .. } => lines,
            _ => &[],
        }
    }

    /// The lines of a procedure that are free to be selected.
    pub fn open_lines(&self) -> impl Iterator<Item = (u8, &[u32])> {
        let lines = self.lines().iter().take(64).enumerate().map(|(line, outputs)| (line as u8, outputs.as_slice()));
        lines.filter(|(line, outputs)| {
            self.concession.banned >> line & 1 == 0
                && outputs.iter().all(|&slot| !self.operands()[slot as usize].read_only)
        })
    }

    /// The methods that may be selected: lines of a procedure, or the slots that an equation can set.
    pub fn methods(&self) -> impl Iterator<Item = u32> + '_ {
        let operands = if self.role == Role::Procedure { &[] } else { self.operands() };
        let slots = (0..).zip(operands).filter(|(_, operand)| !operand.read_only).map(|(slot, _)| slot);
        slots.chain(self.open_lines().map(|(line, _)| u32::from(line)))
    }
}
