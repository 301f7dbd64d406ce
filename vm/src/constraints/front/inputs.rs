//! Declares inputs, and moves them as a slider does.

use holdfast_compiler::bytecode::Span;
use holdfast_runtime::expr::Node;
use holdfast_runtime::{Constraint, Relation};

use super::Constraints;
use crate::constraints::Machine;
use crate::constraints::reports::Cause;
use crate::constraints::stating::Origin;
use crate::constraints::transaction::Transactor;
use crate::error::Fallible;
use crate::memory::{Place, Value};

/// What a `once` or a drag asks of inputs.
#[derive(Default)]
pub(super) struct Slider {
    /// Those that stand alone on the left of an equation.
    pub inputs: Vec<Place>,
    /// It has no other line.
    pub is_the_whole_statement: bool,
    is_required: bool,
    /// The value for each input, if all are known without a solve.
    wishes: Option<Vec<(Place, Value)>>,
}

impl Slider {
    pub fn written(tx: &mut Transactor, constraint: Value) -> Fallible<Self> {
        if !tx.places().has_inputs() {
            return Ok(Self::default());
        }
        tx.try_out(|tx| {
            let id = tx.state(Origin::Written(constraint));
            tx.stating().rebuild()?;
            let lines = tx.structure().lines_of(id);
            let (mut inputs, mut wishes) = (Vec::new(), Some(Vec::new()));
            for line in lines.iter().filter(|&&line| tx.structure().piece(line).defines) {
                let Some(line) =
                    tx.solver().constraint(*line).filter(|it| tx.solver().is_input(it.operands[0].variable))
                else {
                    continue;
                };
                let input = tx.places().place(line.operands[0].variable);
                wishes =
                    wishes.filter(|_| !inputs.contains(&input)).zip(right_side(tx, line)).map(|(mut all, value)| {
                        all.push((input, value));
                        all
                    });
                inputs.push(input);
            }
            let is_the_whole_statement =
                !inputs.is_empty() && inputs.len() == lines.len() && tx.structure().walk_error().is_none();
            let is_required = lines.iter().any(|&line| tx.structure().piece(line).priority.is_none());
            Ok(Self { inputs, is_the_whole_statement, is_required, wishes })
        })
    }

    pub fn dragged(tx: &Transactor, targets: &[(Place, f64)]) -> Self {
        let inputs: Vec<_> = targets.iter().map(|(place, _)| *place).filter(|&it| tx.places().is_input(it)).collect();
        let wishes = targets.iter().map(|&(place, to)| (place, Value::number(to))).collect();
        let is_the_whole_statement = !inputs.is_empty() && inputs.len() == targets.len();
        Self { inputs, is_the_whole_statement, is_required: false, wishes: Some(wishes) }
    }
}

/// The value of an equation's right side, if it has nothing in it that the solve could move or must first work out.
fn right_side(tx: &Transactor, equation: &Constraint) -> Option<Value> {
    let (places, operands) = (tx.places(), &equation.operands);
    let is_known = |it: &holdfast_runtime::Operand| {
        !places.home(it.variable).is_helper && (it.read_only || tx.solver().is_input(it.variable))
    };
    let value = |slot: u32| places.place(operands[slot as usize].variable).value();
    match &equation.relation {
        _ if !operands[1..].iter().all(is_known) => None,
        Relation::Same => Some(value(operands.len() as u32 - 1)),
        Relation::Holds(expr) if expr.nodes().iter().filter(|node| **node == Node::Slot(0)).count() == 1 => {
            let (Node::Binary(_, _, right), mut values) = (expr.node(expr.root()), Vec::new()) else { return None };
            expr.evaluate(&mut values, |slot| value(slot).raw());
            Some(values[*right as usize]).filter(|it| it.is_finite()).map(|it| tx.structure().value_of_code(it))
        }
        _ => None,
    }
}

impl Constraints {
    /// Makes an input of a variable. `arguments` are the fields given to the constructors in its declaration.
    pub fn declare_input(&mut self, machine: &mut dyn Machine, place: Place, arguments: &[Place]) -> Fallible<()> {
        let (span, mut tx) = (machine.current_span(), self.network.transactor(machine));
        tx.transact(|tx| {
            tx.hold_inputs(place.container);
            tx.conclude(Cause::Assignment)
        })?;
        let may_move = |field: &&Place| {
            field.container.is_var(field.index) && !field.container.class().inputs[field.index as usize]
        };
        arguments.iter().filter(may_move).for_each(|&field| tx.places_mut().note_declared(field, span));
        tx.tidy();
        Ok(())
    }

    pub fn is_input(&self, place: Place) -> bool {
        self.network.places.is_input(place)
    }

    pub fn note_loaded(&mut self, value: Value, span: Span) {
        self.network.places.note_loaded(value, span);
    }

    /// Assigns to the inputs, so that the model is carried along, and stops short where the constraints demand it.
    pub(super) fn slide(&mut self, machine: &mut dyn Machine, origin: Origin, slider: &Slider) -> Fallible<()> {
        match slider.wishes.as_ref().map(|wishes| self.assign_all(machine, wishes, Vec::new())) {
            Some(Err(error)) if !error.kind.is_stop() && !slider.is_required => {}
            Some(outcome) => return outcome,
            None => {}
        }
        let reached = self.network.transactor(machine).try_out(|tx| {
            let id = tx.state(origin);
            if !slider.is_required {
                // No preference of the model's may move an input, however strong it is.
                tx.structure_mut().set_priority(id, Some(f64::MAX));
            }
            tx.solve_moving(id, &slider.inputs)?;
            Ok(indexmap::IndexMap::<_, _>::from_iter(slider.inputs.iter().map(|&input| (input, input.get()))))
        })?;
        self.assign_all(machine, &Vec::from_iter(reached), Vec::new())
    }
}
