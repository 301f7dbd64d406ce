//! Meets a new inequality without a cell, by moving the one variable that is plainly the least keen to stay.
//!
//! Everything else that the inequality names is held by something stronger, so the variable must go exactly as far as
//! the bound. If all that is downstream then holds, that is the answer. A row laid out one statement at a time so costs
//! the same for each box, where a cell would be solved again whole.

use crate::constraint::{Form, Relation, Role};
use crate::expr::{Binary, Expr, Node};
use crate::graph::{ConstraintId, Graph, Order, VariableId};
use crate::host::Host;
use crate::invert::invert;
use crate::solver::Solver;

impl Graph {
    /// The variable that would give way to this inequality, and the value at which it is tight.
    fn yielder(&self, id: ConstraintId, host: &dyn Host) -> Option<(VariableId, f64)> {
        let stated = &self.constraints[id];
        let Relation::Holds(expr) = &stated.constraint.relation else { return None };
        let Node::Binary(Binary::Le, left, right) = *expr.node(expr.root()) else { return None };
        let weakest = stated.movable().min_by_key(|&variable| self.walkabout(variable))?;
        let rivals: Vec<_> = stated.movable().filter(|&variable| variable != weakest).collect();
        let variable = &self.variables[weakest];
        let is_loose = self.determinant(weakest).is_none() && variable.region.is_none() && !self.is_pinned(weakest);
        let is_plain = stated.role == Role::Bound && stated.form == Form::Plain && stated.region.is_none();
        if !(is_loose && is_plain && self.is_weakest(weakest, &rivals, stated.strength())) {
            return None;
        }
        let mut tight = Expr::with_capacity(expr.nodes().len());
        expr.nodes()[..expr.root() as usize].iter().for_each(|node| _ = tight.push(node.clone()));
        tight.binary(Binary::Eq, left, right);
        let operands = stated.operands();
        let slot = operands.iter().position(|operand| operand.variable == weakest && !operand.read_only)?;
        let value =
            invert(&tight, slot as u32)?.evaluate(&mut Vec::new(), |it| host.get(operands[it as usize].variable));
        value.is_finite().then_some((weakest, value))
    }

    /// The inequality that a variable outside any cell has come to rest against.
    pub(crate) fn pusher(&self, variable: VariableId, host: &dyn Host) -> Option<ConstraintId> {
        let mut users = self.variables[variable].uses.iter().map(|used| used.constraint);
        users.find(|&id| self.yielder(id, host) == Some((variable, host.get(variable))))
    }
}

impl Solver {
    /// Returns whether that finished the solve. If not, the next run puts the variable back.
    pub(super) fn push_aside(&mut self, id: ConstraintId, order: &mut Order, host: &mut dyn Host) -> bool {
        // Walkabout strengths are only lower bounds, and one that is too low would hide the weakest variable.
        let holders =
            self.graph.constraints[id].movable().filter_map(|variable| self.graph.reversible_determinant(variable));
        holders.collect::<Vec<_>>().into_iter().for_each(|holder| self.graph.update_walkabouts(holder));
        let Some((variable, value)) = self.graph.yielder(id, host) else { return false };
        let anchor = self.graph.anchor(variable, host);
        self.graph.write(variable, value, host);
        self.graph.set_anchor(variable, value);
        self.graph.pending.moved.push(variable);
        self.prepare(host, order, true);
        let holds = !self.planner.is_stopped && !order.has_cycle() && self.run_in_order(order, host).is_empty();
        self.graph.set_anchor(variable, anchor);
        holds && self.graph.yielder(id, host) == Some((variable, value))
    }
}
