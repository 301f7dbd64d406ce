//! The machine as the solver's host: it holds the values, and runs the code of forward-only formulas.

use holdfast_compiler::bytecode::DefinitionId;
use holdfast_runtime::{FIRST_SYMBOL, Host, Operand, Run, SYMBOL_STEP, Stop, VariableId};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use slotmap::KeyData;

use super::collect::READ_BYTES;
use super::places::{Hook, changes_type};
use super::structure::{Job, NodeId};
use super::symbolic::expression_of;
use crate::Vm;
use crate::error::{Error, Fallible};
use crate::memory::{Key, Marker, Place, Value};

/// The values other than numbers that a search has met, in the order of their codes.
#[derive(Default)]
pub(super) struct Codes(IndexSet<Key, FxBuildHasher>);

impl Codes {
    pub fn mark(&self, marker: &mut Marker) {
        self.0.iter().for_each(|key| marker.mark(key.value()));
    }
}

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

/// What the solver sees in a place. The shape of a list is its length, and an item that has gone is nil.
#[inline(always)]
pub(super) fn value_in(place: Place) -> Value {
    match place.container.slots().get(place.index as usize) {
        Some(value) => *value,
        None if place.index == Place::SHAPE => Value::count(place.container.len()),
        None => Value::NIL,
    }
}

impl Vm {
    pub(super) fn code_of(&mut self, value: Value) -> f64 {
        let code = |index: usize| FIRST_SYMBOL + index as f64 * SYMBOL_STEP;
        value.as_number().unwrap_or_else(|| code(self.bridge.codes.0.insert_full(Key::new(value)).0))
    }

    pub(super) fn value_of_code(&self, code: f64) -> Value {
        let index = (code - FIRST_SYMBOL) / SYMBOL_STEP;
        let key = self.bridge.codes.0.get_index(index as usize).filter(|_| index >= 0.0 && index.fract() == 0.0);
        key.map_or(Value::number(code), |key| key.value())
    }

    /// Keeps an error that must end the solve, for whoever started that.
    fn stop(&mut self, error: Box<Error>) -> Stop {
        self.bridge.stopped.get_or_insert(error);
        Stop
    }

    fn run_node(&mut self, node: NodeId, line: usize, outputs: &mut Vec<Value>) -> Fallible<()> {
        let content = &self.bridge.structure.nodes[node].content;
        let span = content.scope.span;
        let outcome = match content.job.clone() {
            Job::Forward { sym, is_check: true } => {
                self.value_of(&sym).and_then(|it| self.truth(it)).map(|holds| outputs.push(Value::count(holds.into())))
            }
            Job::Forward { sym, is_check: false } => self.value_of(&sym).map(|value| {
                let made = value.as_container().filter(|&it| !self.is_older_than_run(it) && it.hook() == 0);
                // A place that takes an object with its own `==` is then tied to it field by field, in any direction.
                let made = made.filter(|_| {
                    value
                        .as_instance()
                        .and_then(|it| it.class().equality())
                        .is_none_or(|it| expression_of(it).is_none())
                });
                made.into_iter().for_each(|container| Hook::Computed.put_on(container));
                outputs.push(value);
            }),
            Job::Definition(id, parameters) => self.run_method(id, line, &parameters, outputs),
            _ => Ok(()),
        };
        outcome.map_err(|error| error.at(span))
    }

    fn run_method(
        &mut self,
        id: DefinitionId,
        line: usize,
        parameters: &[Operand],
        outputs: &mut Vec<Value>,
    ) -> Fallible<()> {
        let function = self.program().definitions[id.index()].lines[line].function;
        let arguments: Vec<_> =
            parameters.iter().map(|it| value_in(self.bridge.places.homes[it.variable].place)).collect();
        let results = self.call_code(self.linked.codes[function.index()], Value::NIL, &arguments)?;
        outputs.extend(results.as_list().iter().flat_map(|list| list.slots()));
        Ok(())
    }
}

pub(super) struct VmHost<'a>(pub &'a mut Vm);

impl Host for VmHost<'_> {
    #[inline]
    fn get(&self, variable: VariableId) -> f64 {
        value_in(self.0.bridge.places.homes[variable].place).raw()
    }

    #[inline]
    fn set(&mut self, variable: VariableId, value: f64) {
        let (home, value) = (self.0.bridge.places.homes[variable], Value::from_solver(value));
        let Some(&old) = home.place.container.slots().get(home.place.index as usize) else { return };
        home.place.set(value);
        if changes_type(old, value) && !home.is_finite {
            self.0.bridge.retyped.push(variable);
        }
        if home.is_observed {
            self.0.notify(home.place);
        }
    }

    fn restore(&mut self, variable: VariableId, value: f64) {
        let place = self.0.bridge.places.homes[variable].place;
        if (place.index as usize) < place.container.len() {
            place.set(Value::from_solver(value));
        }
    }

    fn is_nil(&self, value: f64) -> bool {
        value.to_bits() == Value::NIL.bits()
    }

    fn same(&mut self, a: f64, b: f64) -> bool {
        let logged = self.0.reads.len();
        let same = self.0.purely(|vm| vm.equal(Value::from_solver(a), Value::from_solver(b)));
        self.0.reads.truncate(logged);
        same.map_err(|error| self.0.stop(error)).unwrap_or(false)
    }

    fn encode(&mut self, value: f64) -> f64 {
        self.0.code_of(Value::from_solver(value))
    }

    fn decode(&self, code: f64) -> f64 {
        self.0.value_of_code(code).raw()
    }

    fn run(&mut self, procedure: u64, line: usize, run: &mut Run) -> Result<(), Stop> {
        let (vm, node) = (&mut *self.0, NodeId::from(KeyData::from_ffi(procedure)));
        let (logged, mut outputs) = (vm.reads.len(), Vec::new());
        let outcome = vm.purely(|vm| vm.run_node(node, line, &mut outputs));
        vm.charge_working_memory(READ_BYTES * (vm.reads.len() - logged));
        for place in vm.reads.drain(logged..) {
            let variable = vm.bridge.places.variable_or(place, false, |age| run.add_variable(age));
            run.reads.push(variable);
        }
        // To the solver a NaN is some other kind of value, but it refuses an infinity.
        let is_nan = |value: Value| value.as_number().is_some_and(f64::is_nan);
        run.outputs.extend(outputs.into_iter().map(|value| if is_nan(value) { f64::INFINITY } else { value.raw() }));
        outcome.map_err(|error| {
            if error.kind.is_stop() {
                return vm.stop(error);
            }
            vm.bridge.raised.push((node, error));
            Stop
        })
    }

    fn call(&mut self, function: u32, operands: &[f64]) -> Result<f64, Stop> {
        self.0.call_predicate(function, operands).map_err(|error| self.0.stop(error))
    }

    fn tick(&mut self, steps: u64) -> Result<(), Stop> {
        self.0.bridge.progress.tick(steps);
        self.0.poll().map_err(|error| self.0.stop(error))?;
        if self.0.bridge.predicates.is_worth_going_on() { Ok(()) } else { Err(Stop) }
    }
}
