//! Which reals a line only tests. A strict comparison or a jump moves none, but they may still be solved for elsewhere in it.

use holdfast_runtime::Operand;
use holdfast_runtime::expr::{Binary, Node, NodeId, Unary};
use rustc_hash::FxHashSet;

use super::formula::Formula;
use crate::constraints::stating::walk::Walk;

/// Which of the real places under an operation it may move.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Reals {
    None,
    /// All, if a finite place stands among them. Otherwise the operation is a check.
    BesideFinite,
}

impl Formula<'_> {
    /// The slots that a node depends on.
    fn slots_under(&self, root: NodeId) -> Vec<u32> {
        let (mut seen, mut stack, mut slots) = (rustc_hash::FxHashSet::default(), vec![root], Vec::new());
        while let Some(id) = stack.pop() {
            match self.expr.node(id) {
                _ if !seen.insert(id) => {}
                Node::Const(_) => {}
                Node::Slot(slot) => slots.push(*slot),
                Node::Unary(_, operand) => stack.push(*operand),
                Node::Binary(_, left, right) => stack.extend([left, right]),
                Node::Variadic(parts) => stack.extend(&parts.1),
            }
        }
        slots
    }

    /// The slots of the cases that are equations or plain inequalities, less those that stand anywhere under a jump.
    fn slots_to_solve_for(&self) -> FxHashSet<u32> {
        let (mut slots, mut seen, mut waiting) = (FxHashSet::default(), FxHashSet::default(), vec![self.expr.root()]);
        while let Some(id) = waiting.pop() {
            match *self.expr.node(id) {
                _ if !seen.insert(id) => {}
                Node::Binary(Binary::And | Binary::Or, left, right) => waiting.extend([left, right]),
                Node::Binary(Binary::Eq | Binary::Le, ..) => slots.extend(self.slots_under(id)),
                _ => {}
            }
        }
        // A comparison that is no case of the line is a filter or a count, and jumps between 0 and 1.
        let jumps = |id: NodeId, node: &Node| match node {
            Node::Binary(Binary::Eq | Binary::Ne | Binary::Le | Binary::Lt, ..) => !seen.contains(&id),
            Node::Variadic(_) => !node.function().is_some_and(|(function, _)| function.is_real()),
            Node::Unary(op, _) => matches!(op, Unary::Floor | Unary::Ceil | Unary::Round),
            node => matches!(node, Node::Binary(Binary::Mod, ..)),
        };
        for (id, _) in (0..).zip(self.expr.nodes()).filter(|&(id, node)| jumps(id, node)) {
            self.slots_under(id).iter().for_each(|slot| _ = slots.remove(slot));
        }
        slots
    }
}

impl Walk<'_> {
    /// Makes the reals under a node read-only.
    pub(super) fn restrict(&mut self, formula: &mut Formula, root: NodeId, reals: Reals) {
        let slots = formula.slots_under(root);
        let expander = self.expander();
        let is_finite = |operand: Operand| !operand.read_only && expander.is_finite_variable(operand.variable);
        if reals == Reals::None || !slots.iter().any(|&slot| is_finite(formula.operands[slot as usize])) {
            for slot in slots {
                let operand = &mut formula.operands[slot as usize];
                formula.checked.extend((!operand.read_only && !is_finite(*operand)).then_some(slot));
                operand.read_only = !is_finite(*operand);
            }
        }
    }

    /// Once a line is written, gives back the reals that another of its cases solves for. Where it could then move no
    /// real but those that finite places decide, those take part in their search.
    pub(super) fn release_checked(&self, formula: &mut Formula) {
        if formula.checked.is_empty() {
            return;
        }
        let solved = if formula.expr.nodes().is_empty() { FxHashSet::default() } else { formula.slots_to_solve_for() };
        for slot in formula.checked.extract_if(.., |slot| solved.contains(slot)) {
            formula.operands[slot as usize].read_only = false;
        }
        let is_decided = |operand: &Operand| self.structure.is_decided(self.solver, operand.variable);
        if formula.operands.iter().all(|operand| operand.read_only || is_decided(operand)) {
            for &slot in &formula.checked {
                formula.operands[slot as usize].read_only = !is_decided(&formula.operands[slot as usize]);
            }
        }
    }
}
