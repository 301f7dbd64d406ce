//! What the solver works on: the values in their slots, and the code of forward-only formulas.

use holdfast_compiler::bytecode::tree::CompareOp;
use holdfast_runtime::{Host, Run, Stop, VariableId};
use slotmap::KeyData;

use super::SolveLog;
use crate::constraints::Machine;
use crate::constraints::places::{NodeId, Places, READ_BYTES};
use crate::constraints::stating::{Structure, TimedObjective};
use crate::error::Fallible;
use crate::memory::Value;

/// Tells the host how the solves of one statement are going.
#[derive(Default)]
pub(super) struct Progress {
    pub report: Option<Box<dyn FnMut(u64)>>,
    ticks: u64,
    /// One solve may run others, each of which counts from 0.
    steps: u64,
}

impl Progress {
    fn tick(&mut self, steps: u64) {
        const TICKS_BETWEEN_REPORTS: u64 = 16;
        (self.ticks, self.steps) = (self.ticks + 1, steps.max(self.steps + 1));
        if let Some(report) = self.report.as_mut().filter(|_| self.ticks.is_multiple_of(TICKS_BETWEEN_REPORTS)) {
            report(self.steps);
        }
    }

    pub fn end_statement(&mut self) {
        (self.ticks, self.steps) = (0, 0);
    }
}

pub struct SolverHost<'a> {
    machine: &'a mut dyn Machine,
    places: &'a mut Places,
    structure: &'a mut Structure,
    log: &'a mut SolveLog,
}

impl<'a> SolverHost<'a> {
    #[inline(always)]
    pub(super) fn new(
        machine: &'a mut dyn Machine,
        places: &'a mut Places,
        structure: &'a mut Structure,
        log: &'a mut SolveLog,
    ) -> Self {
        Self { machine, places, structure, log }
    }

    /// Keeps an error that must end the solve, for whoever started that.
    fn or_stop<T>(&mut self, outcome: Fallible<T>) -> Result<T, Stop> {
        outcome.map_err(|error| {
            self.log.stopped.get_or_insert(error);
            Stop
        })
    }
}

impl Host for SolverHost<'_> {
    #[inline]
    fn get(&self, variable: VariableId) -> f64 {
        self.places.place(variable).value().raw()
    }

    #[inline]
    fn set(&mut self, variable: VariableId, value: f64) {
        self.places.set(variable, Value::from_solver(value));
    }

    fn restore(&mut self, variable: VariableId, value: f64) {
        self.places.restore(variable, Value::from_solver(value));
    }

    fn is_nil(&self, value: f64) -> bool {
        Value::from_solver(value).is_nil()
    }

    fn same(&mut self, a: f64, b: f64) -> bool {
        let logged = self.machine.reads.len();
        let same = self.machine.purely(|it| it.compare(CompareOp::Eq, Value::from_solver(a), Value::from_solver(b)));
        self.machine.reads.truncate(logged);
        self.or_stop(same).unwrap_or(false)
    }

    fn encode(&mut self, value: f64) -> f64 {
        self.structure.code_of(Value::from_solver(value))
    }

    fn decode(&self, code: f64) -> f64 {
        self.structure.value_of_code(code).raw()
    }

    fn run(&mut self, procedure: u64, line: usize, run: &mut Run) -> Result<(), Stop> {
        let (node, logged) = (NodeId::from(KeyData::from_ffi(procedure)), self.machine.reads.len());
        let outcome = self.machine.purely(|machine| self.structure.run(machine, self.places, node, line));
        let world = self.machine.world_mut();
        world.charge_working_memory(READ_BYTES * (world.reads.len() - logged));
        for place in world.reads.drain(logged..) {
            let variable = self.places.variable_or(place, false, |age, is_input| {
                if is_input { run.add_input(age) } else { run.add_variable(age) }
            });
            run.reads.push(variable);
        }
        match outcome {
            Ok(outputs) => {
                // To the solver a NaN is some other kind of value, but it refuses an infinity.
                let raw =
                    |value: Value| if value.as_number().is_some_and(f64::is_nan) { f64::INFINITY } else { value.raw() };
                run.outputs.extend(outputs.into_iter().map(raw));
                Ok(())
            }
            Err(error) if error.kind.is_stop() => self.or_stop(Err(error)),
            Err(error) => {
                self.log.raised.retain(|(earlier, _)| *earlier != node);
                self.log.raised.push((node, error));
                Err(Stop)
            }
        }
    }

    fn call(&mut self, function: u32, operands: &[f64]) -> Result<f64, Stop> {
        let result = self.structure.call_predicate(self.machine, self.places, function, operands);
        self.or_stop(result)
    }

    fn working_memory(&mut self, bytes: usize) -> Result<(), Stop> {
        let outcome = self.machine.check_working_memory(bytes);
        self.or_stop(outcome)
    }

    fn may_iterate(&self, procedure: u64) -> bool {
        self.structure.may_iterate(NodeId::from(KeyData::from_ffi(procedure)))
    }

    fn seconds(&mut self) -> f64 {
        self.machine.seconds()
    }

    fn not_proved(&mut self, label: &[f64], best: f64, floor: f64) {
        TimedObjective::from_label(label).into_iter().for_each(|it| self.machine.warn(it.warning(best, floor)));
    }

    fn tick(&mut self, steps: u64) -> Result<(), Stop> {
        // To the solver, code that was interrupted has merely failed.
        if self.log.stopped.is_some() {
            return Err(Stop);
        }
        let outcome = self.machine.shielded(|| self.log.progress.tick(steps)).and_then(|()| self.machine.poll());
        self.or_stop(outcome)?;
        if self.structure.is_worth_going_on() { Ok(()) } else { Err(Stop) }
    }
}
