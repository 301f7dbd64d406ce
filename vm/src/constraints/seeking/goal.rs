//! What `solve for` is after, and the trial assignment that measures it.

use holdfast_compiler::bytecode::tree::CompareOp;
use holdfast_runtime::{Constraint, ConstraintId, Relation};

use super::reading::{Level, Line, Reading};
use crate::constraints::reports::Cause;
use crate::constraints::stating::{Origin, Priority};
use crate::constraints::transaction::{Assignment, Transactor};
use crate::error::{Fallible, error};
use crate::memory::{Place, Value};

pub struct Goal {
    /// The places to find values for.
    pub unknowns: Vec<Place>,
    /// What is assigned along with them.
    pub fixed: Vec<(Place, Value)>,
    /// The places that stand alone on the left of the goal's equations.
    pub derived: Vec<Place>,
    pub(super) block: Option<Value>,
    /// Places that are to have these values, besides what the block says.
    pub(super) targets: Vec<(Place, Value, Priority)>,
}

impl Goal {
    /// The places are to have these values.
    pub fn of_targets(unknowns: Vec<Place>, fixed: Vec<(Place, Value)>, targets: &[(Place, Value)]) -> Self {
        let derived = targets.iter().map(|(place, _)| *place).collect();
        Self {
            unknowns,
            fixed,
            derived,
            block: None,
            targets: targets.iter().map(|&(place, value)| (place, value, None)).collect(),
        }
    }

    /// The block, which is a constraint's closure, is to hold.
    pub fn of_block(tx: &mut Transactor, unknowns: Vec<Place>, block: Value) -> Fallible<Self> {
        let mut goal =
            Self { unknowns, fixed: Vec::new(), derived: Vec::new(), block: Some(block), targets: Vec::new() };
        tx.try_out(|tx| {
            let id = tx.state(Origin::Written(block));
            tx.stating().rebuild()?;
            for line in tx.structure().lines_of(id) {
                let piece = tx.structure().piece(line);
                let Some((constraint, first)) =
                    tx.solver().constraint(line).and_then(|it| Some((it, it.operands.first()?)))
                else {
                    continue;
                };
                let place = tx.places().place(first.variable);
                goal.derived.extend(piece.defines.then_some(place));
                goal.targets
                    .extend((constraint.relation == Relation::Stay).then(|| (place, place.value(), piece.priority)));
            }
            Ok(())
        })?;
        Ok(goal)
    }

    /// The assignment that these values for the unknowns stand for.
    pub fn stores(&self, values: impl IntoIterator<Item = Value>) -> Vec<(Place, Value)> {
        self.unknowns.iter().copied().zip(values).chain(self.fixed.iter().copied()).collect()
    }

    /// Tries an assignment. The `limits` are inequalities of the model, which are measured in place of being enforced.
    pub(super) fn trial(
        &self,
        tx: &mut Transactor,
        stores: &[(Place, Value)],
        limits: &[(ConstraintId, Constraint)],
    ) -> Fallible<Reading> {
        tx.try_out(|tx| {
            limits.iter().for_each(|(id, _)| tx.solver_mut().remove(*id));
            tx.assign(Assignment { derived: &self.derived, ..Assignment::of(stores) }, Cause::Assignment)?;
            let mut levels = Vec::new();
            for &(place, value, priority) in &self.targets {
                levels.push((priority, Level::Line(sameness(tx, place.value(), value)?)));
            }
            if let Some(block) = self.block {
                let id = tx.state(Origin::Written(block));
                tx.structure_mut().disable(id);
                tx.enable_inert(id);
                tx.solve_until_settled(&[], Cause::Statement(id))?;
                for line in tx.structure().lines_of(id) {
                    let Some(constraint) = tx.solver().constraint(line).cloned() else { continue };
                    levels.push((tx.structure().piece(line).priority, measure(tx, line, &constraint)?));
                }
            }
            for (id, constraint) in limits {
                levels.push((None, measure(tx, *id, constraint)?));
            }
            levels.sort_by(|a, b| b.0.unwrap_or(f64::INFINITY).total_cmp(&a.0.unwrap_or(f64::INFINITY)));
            let mut reading = Reading::default();
            for entry in levels {
                match entry {
                    (None, Level::Line(line)) => reading.required.push(line),
                    (_, level) => reading.levels.push(level),
                }
            }
            if !reading.numbers().iter().all(|number| number.is_finite()) {
                return Err(error!(Unsolved, "the block of `solve for` has no value there"));
            }
            Ok(reading)
        })
    }
}

fn measure(tx: &mut Transactor, id: ConstraintId, constraint: &Constraint) -> Fallible<Level> {
    let values: Vec<_> = constraint.operands.iter().map(|it| tx.places().place(it.variable).value()).collect();
    let slot = |slot: u32| values[slot as usize].raw();
    Ok(match &constraint.relation {
        Relation::Same => Level::Line(sameness(tx, values[0], values[values.len() - 1])?),
        Relation::Holds(expr) => Level::Line(Line::of(expr, slot)),
        Relation::Minimize(expr) => Level::Objective(expr.evaluate(&mut Vec::new(), slot)),
        Relation::Combine(how, lines) => {
            Level::Shared(*how, lines.iter().map(|(line, weight)| (Line::of(line, slot), *weight)).collect())
        }
        Relation::Stay | Relation::Procedure { .. } => {
            Level::Line(Line::test(tx.solving(|solver, host| solver.error(id, host)) == 0.0))
        }
    })
}

fn sameness(tx: &mut Transactor, left: Value, right: Value) -> Fallible<Line> {
    if left.is_number() && right.is_number() {
        return Ok(Line::equation(left.raw(), right.raw()));
    }
    let logged = tx.world().reads.len();
    let is_same = tx.machine().purely(|machine| machine.compare(CompareOp::Eq, left, right));
    tx.machine().reads.truncate(logged);
    is_same.map(Line::test)
}
