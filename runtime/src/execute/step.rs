//! The steps of a plan, and what running each one does.

use std::rc::Rc;

use crate::constraint::{Relation, Role};
use crate::expr::{Expr, TOLERANCE};
use crate::failure::Failure;
use crate::graph::{ConstraintId, Graph, RegionId, Task, VariableId};
use crate::host::Host;
use crate::regions::Extent;

/// One step of a plan.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Step {
    /// Sets `output` to a formula over the constraint's operands. Fails unless the result is finite.
    Compute {
        constraint: ConstraintId,
        output: VariableId,
        formula: Rc<Expr>,
    },
    Copy {
        from: VariableId,
        to: VariableId,
    },
    /// Fails unless the constraint holds.
    Guard(ConstraintId),
    /// Has the host run the selected line.
    Procedure(ConstraintId),
    Cell(RegionId),
}

/// Why a step did not give its result. Most faults can be mended.
#[derive(Debug)]
pub(crate) enum Fault {
    Violated(ConstraintId),
    /// The formula has no value for these inputs.
    Undefined(ConstraintId),
    /// The equation has no formula for its output.
    Implicit(ConstraintId),
    Singular(RegionId),
    /// A cell gave up, which the constraints that it leaves to propagation might have prevented.
    Narrow(RegionId),
    /// The procedure read other variables than last time, and one of them is not settled yet.
    Reread(ConstraintId),
    Failed(Failure),
}

impl From<Failure> for Fault {
    fn from(failure: Failure) -> Self {
        Self::Failed(failure)
    }
}

impl Graph {
    /// The step that runs a node, or `None` for a preference that has been given up.
    pub(crate) fn step_for(&mut self, node: Task) -> Result<Option<Step>, Fault> {
        let id = match node {
            Task::Region(region) => return Ok(Some(Step::Cell(region))),
            Task::Constraint(id) => id,
        };
        let output = self.outputs(id).next();
        let stated = &self.constraints[id];
        Ok(match (stated.role, output) {
            (Role::Procedure, _) if stated.line.is_some() => Some(Step::Procedure(id)),
            (_, Some((_, output))) if self.is_pinned(output) => Some(Step::Guard(id)),
            (Role::Same, Some((slot, to))) => {
                Some(Step::Copy { from: stated.operands()[1 - slot as usize].variable, to })
            }
            (_, Some((slot, output))) => {
                let formula = self.formula(id, slot).ok_or(Fault::Implicit(id))?;
                Some(Step::Compute { constraint: id, output, formula })
            }
            (Role::Bound, None) => Some(Step::Guard(id)),
            (_, None) => stated.strength().is_required().then_some(Step::Guard(id)),
        })
    }

    /// Runs a [`Step::Compute`], and tells whether the result was finite.
    #[inline]
    pub(crate) fn compute(
        &mut self,
        id: ConstraintId,
        output: VariableId,
        formula: &Expr,
        scratch: &mut Vec<f64>,
        host: &mut dyn Host,
    ) -> bool {
        let operands = self.constraints[id].operands();
        let value = formula.evaluate(scratch, |slot| host.get(operands[slot as usize].variable));
        if value.is_finite() {
            self.write(output, value, host);
        }
        value.is_finite()
    }

    /// Whether an equation's output has other readers, and already holds the very value that it would be set to.
    pub(crate) fn changes_nothing(&mut self, id: ConstraintId, host: &dyn Host, scratch: &mut Vec<f64>) -> bool {
        let is_read =
            |(_, output): (u32, VariableId)| self.variables[output].readers().iter().any(|it| it.constraint != id);
        if self.constraints[id].region.is_some() || !self.outputs(id).any(is_read) {
            return false;
        }
        match self.step_for(Task::Constraint(id)) {
            Ok(Some(Step::Copy { from, to })) => host.get(from).to_bits() == host.get(to).to_bits(),
            Ok(Some(Step::Compute { output, formula, .. })) => {
                let operands = self.constraints[id].operands();
                let value = formula.evaluate(scratch, |slot| host.get(operands[slot as usize].variable));
                value.is_finite() && value.to_bits() == host.get(output).to_bits()
            }
            _ => false,
        }
    }
}

pub(crate) struct Executor<'a> {
    pub graph: &'a mut Graph,
    pub host: &'a mut dyn Host,
    /// The variables that are being assigned.
    pub edits: &'a [VariableId],
    pub scratch: &'a mut Vec<f64>,
    /// Tells whether a variable already has the value that this run will leave it with.
    pub is_settled: &'a dyn Fn(&Graph, VariableId) -> bool,
}

impl Executor<'_> {
    #[inline]
    pub fn run(&mut self, step: &Step) -> Result<(), Fault> {
        match *step {
            Step::Compute { constraint, output, ref formula } => {
                if self.graph.compute(constraint, output, formula, self.scratch, self.host) {
                    return Ok(());
                }
                Err(self.not_a_number(constraint, Some(output)).unwrap_or(Fault::Undefined(constraint)))
            }
            Step::Copy { from, to } => {
                self.graph.write(to, self.host.get(from), self.host);
                Ok(())
            }
            Step::Guard(id) => {
                let holds = self.holds(id)?;
                let stated = &self.graph.constraints[id];
                // A cycle is refused even where it happens to hold. Only a choice of lines is merely checked.
                if holds && (!stated.thwarted || stated.lines().len() > 1) { Ok(()) } else { Err(Fault::Violated(id)) }
            }
            Step::Procedure(id) => self.run_procedure(id),
            Step::Cell(region) => self.run_cell(region),
        }
    }

    fn not_a_number(&self, constraint: ConstraintId, output: Option<VariableId>) -> Option<Fault> {
        let mut variables = self.graph.constraints[constraint].operands().iter().map(|operand| operand.variable);
        let variable = variables.find(|&variable| Some(variable) != output && self.host.get(variable).is_nan())?;
        Some(Failure::NotANumber { constraint, variable }.into())
    }

    pub fn holds(&mut self, id: ConstraintId) -> Result<bool, Fault> {
        let stated = &self.graph.constraints[id];
        let value = |slot: usize| self.host.get(stated.operands()[slot].variable);
        match &stated.constraint.relation {
            Relation::Same => Ok(agree(value(0), value(stated.operands().len() - 1), self.host)),
            // A search that constants have left with nothing to move.
            Relation::Holds(_) if stated.role == Role::Check && stated.is_searched => {
                Ok(self.graph.error_of_test(id, self.host) == 0.0)
            }
            Relation::Holds(expr) => {
                expr.evaluate(self.scratch, |slot| value(slot as usize));
                if expr.holds(self.scratch) { Ok(true) } else { self.not_a_number(id, None).map_or(Ok(false), Err) }
            }
            Relation::Procedure { lines, .. } => self.any_line_changes_nothing(id, lines.len()),
            Relation::Stay | Relation::Minimize(_) | Relation::Combine(..) => Ok(true),
        }
    }

    fn run_cell(&mut self, region: RegionId) -> Result<(), Fault> {
        let mut model = self.graph.take_model(region);
        let outcome = if model.entangled {
            if self.is_at_rest(region) { Ok(()) } else { self.solve_in_stages(region, Vec::new()) }
        } else if self.graph.regions[region].extent != Extent::Square {
            model.solve(self.graph, self.edits, self.host).map_err(|failure| match failure {
                Failure::Unsolved { .. } if !self.graph.constraints_around(region).is_empty() => Fault::Narrow(region),
                failure => failure.into(),
            })
        } else if model.slots.iter().any(|&(variable, unknown)| unknown && self.graph.is_pinned(variable)) {
            Err(Fault::Singular(region))
        } else {
            let solved = model.solve_square(self.graph, self.host).map_err(Fault::from);
            solved.and_then(|solved| if solved { Ok(()) } else { Err(Fault::Singular(region)) })
        };
        self.graph.regions[region].model = Some(model);
        outcome
    }
}

/// Whether two values are equal, allowing numbers their rounding.
pub(crate) fn agree(a: f64, b: f64, host: &mut dyn Host) -> bool {
    if a.is_nan() || b.is_nan() { host.same(a, b) } else { (a - b).abs() <= TOLERANCE * a.abs().max(b.abs()) + 1e-13 }
}
