//! Marks the variables that hold nil, and gives them a value where they must be numbers.

use smallvec::SmallVec;

use crate::constraint::{Relation, Role};
use crate::expr::{Binary, Expr, Node, NodeId};
use crate::graph::{ConstraintId, Graph, VariableId};
use crate::host::Host;
use crate::strength::Rank;

impl Graph {
    pub(crate) fn settle_nils(&mut self, host: &mut dyn Host) {
        while let Some(variable) = self.pending.named.pop() {
            let hold = &self.variables[variable].hold;
            if !hold.editing && !hold.input && host.is_nil(self.anchor(variable, host)) {
                self.update_hold(variable, |hold| {
                    hold.nil = true;
                    hold.rank = if hold.rank == Rank::Given { Rank::Derived } else { hold.rank };
                });
            }
        }
        while let Some(id) = self.pending.added.pop() {
            let Some(stated) = self.constraints.get(id).filter(|stated| stated.attached) else { continue };
            if stated.operands().iter().any(|operand| self.variables[operand.variable].hold.nil) {
                self.numeric_operands(id, host).into_iter().for_each(|variable| self.make_numeric(variable, host));
            }
        }
    }

    /// Brings the nil marks of the variables that were written up to date.
    pub(crate) fn review_nils(&mut self, host: &dyn Host) {
        for index in 0..self.written.len() {
            let variable = self.written[index];
            let (hold, value) = (self.variables[variable].hold, host.get(variable));
            let nil = value.is_nan() && host.is_nil(value);
            if hold.named && !hold.input && hold.nil != nil {
                self.mark_nil_without_waking(variable, nil);
            }
        }
    }

    /// The values are an answer already, so no cell needs to run again.
    fn mark_nil_without_waking(&mut self, variable: VariableId, nil: bool) {
        let woken = self.pending.woken.len();
        let from_nil = !nil && self.determinant(variable).is_none() && self.variables[variable].domains == 0;
        self.update_hold(variable, |hold| (hold.nil, hold.from_nil) = (nil, from_nil));
        self.pending.woken.truncate(woken);
        self.bump(variable);
    }

    fn numeric_operands(&self, id: ConstraintId, host: &dyn Host) -> SmallVec<[VariableId; 4]> {
        let stated = &self.constraints[id];
        let variables = stated.operands().iter().map(|operand| operand.variable);
        match &stated.constraint.relation {
            Relation::Stay | Relation::Procedure { .. } => SmallVec::new(),
            // A nil that is read-only cannot take the other side's number, and must not hand nil to it.
            Relation::Same => {
                let holds_number = variables.clone().any(|variable| !host.get(variable).is_nan());
                let is_nil = |variable: &VariableId| holds_number && self.variables[*variable].hold.nil;
                let read_only = stated.operands().iter().filter(|it| it.read_only).map(|it| it.variable);
                read_only.filter(is_nil).filter(|_| variables.clone().any(|it| self.is_used_as_number(it))).collect()
            }
            Relation::Holds(expr) if stated.role == Role::Search => {
                arithmetic_slots(expr).map(|slot| stated.operands()[slot as usize].variable).collect()
            }
            _ => variables.collect(),
        }
    }

    fn is_used_as_number(&self, variable: VariableId) -> bool {
        let mut roles = self.variables[variable].uses.iter().map(|used| self.constraints[used.constraint].role);
        roles.any(|role| matches!(role, Role::Equation | Role::Bound | Role::Objective))
    }

    /// Sets a nil to 0, along with the nils that are the same as it.
    fn make_numeric(&mut self, start: VariableId, host: &mut dyn Host) {
        let mut stack: SmallVec<[_; 4]> = smallvec::smallvec![start];
        while let Some(id) = stack.pop() {
            let variable = &self.variables[id];
            if !variable.hold.nil || variable.domains > 0 || !host.is_nil(host.get(id)) {
                continue;
            }
            for used in &variable.uses {
                let stated = &self.constraints[used.constraint];
                if stated.role == Role::Same {
                    stack.extend(stated.operands().iter().map(|operand| operand.variable));
                }
            }
            self.write(id, 0.0, host);
            self.set_anchor(id, 0.0);
            self.pending.moved.push(id);
        }
    }
}

/// The slots that a finite constraint uses as numbers, rather than only comparing them or handing them on.
fn arithmetic_slots(expr: &Expr) -> impl Iterator<Item = u32> + '_ {
    let is_arithmetic = |id: NodeId| matches!(expr.node(id), Node::Unary(..) | Node::Binary(..));
    let operands = expr.nodes().iter().flat_map(move |node| match *node {
        Node::Binary(Binary::Eq | Binary::Ne, a, b) if !is_arithmetic(a) && !is_arithmetic(b) => [None, None],
        Node::Binary(_, a, b) => [Some(a), Some(b)],
        Node::Unary(_, a) => [Some(a), None],
        _ => [None, None],
    });
    operands.flatten().filter_map(|id| if let Node::Slot(slot) = expr.node(id) { Some(*slot) } else { None })
}
