//! What the solver needs from the program that owns the values.

use slotmap::SecondaryMap;

use crate::cell::Stop;
use crate::graph::{Graph, VariableId};
use crate::strength::Age;

/// Holds the variables' values, so that reading one never involves the solver.
///
/// A value is an `f64`. A NaN stands for something that is not a number: the solver copies its bits and leaves their
/// meaning to the host. A host of plain numbers needs only `get` and `set`.
pub trait Host {
    fn get(&self, variable: VariableId) -> f64;

    fn set(&mut self, variable: VariableId, value: f64);

    /// Puts back a value during a rollback.
    fn restore(&mut self, variable: VariableId, value: f64) {
        self.set(variable, value);
    }

    /// Whether this value is the absence of one.
    fn is_nil(&self, value: f64) -> bool {
        value.is_nan()
    }

    /// Whether two values are equal, where at least one is not a number.
    fn same(&mut self, a: f64, b: f64) -> bool {
        a.to_bits() == b.to_bits()
    }

    /// The code for a value that is not a number, counted from [`crate::FIRST_SYMBOL`]. Equal values share a code.
    fn encode(&mut self, _value: f64) -> f64 {
        crate::FIRST_SYMBOL
    }

    /// The value that a code stands for, or the number itself if it is no code.
    fn decode(&self, code: f64) -> f64 {
        if code == crate::FIRST_SYMBOL { f64::NAN } else { code }
    }

    /// Runs one line of a [`crate::Relation::Procedure`]. Reads must be reported even if the line fails.
    fn run(&mut self, _procedure: u64, _line: usize, _run: &mut Run) -> Result<(), Stop> {
        Err(Stop)
    }

    /// Runs the function of a [`crate::expr::Variadic::Call`]. Operands and result are numbers or codes.
    fn call(&mut self, _function: u32, _operands: &[f64]) -> Result<f64, Stop> {
        Err(Stop)
    }

    /// Whether a cycle through this procedure may be solved numerically, where no choice of direction avoids it. Its
    /// lines are then run at trial values, which [`Host::restore`] puts in place, and one that fails is undefined there.
    fn may_iterate(&self, _procedure: u64) -> bool {
        false
    }

    /// Tells roughly how much memory the solve under way holds, or is about to. The solve ends if this fails.
    fn working_memory(&mut self, _bytes: usize) -> Result<(), Stop> {
        Ok(())
    }

    /// Called now and then in a long solve, which ends if this fails.
    fn tick(&mut self, _steps: u64) -> Result<(), Stop> {
        Ok(())
    }

    /// The time on any clock that does not go back. Without one, [`crate::expr::Function::Within`] sets no limit.
    fn seconds(&mut self) -> f64 {
        0.0
    }

    /// Told when the time of an objective has run out: its cost is `best`, and no answer costs less than `floor`.
    fn not_proved(&mut self, _label: &[f64], _best: f64, _floor: f64) {}
}

/// Takes the results of one run of a procedure.
pub struct Run<'a> {
    /// One value for each output of the line.
    pub outputs: Vec<f64>,
    /// Every variable that the line read, beyond the constraint's own.
    pub reads: Vec<VariableId>,
    pub(crate) graph: &'a mut Graph,
}

impl Run<'_> {
    /// Makes a variable for something that the line is the first to read.
    pub fn add_variable(&mut self, age: Age) -> VariableId {
        self.graph.add_variable(Some(age))
    }

    /// The same for an input.
    pub fn add_input(&mut self, age: Age) -> VariableId {
        self.graph.add_input(age)
    }
}

/// The simplest host: a table of numbers, in which a missing one is nil.
#[derive(Clone, Debug, Default)]
pub struct Numbers(SecondaryMap<VariableId, f64>);

impl Host for Numbers {
    fn get(&self, variable: VariableId) -> f64 {
        self.0.get(variable).copied().unwrap_or(f64::NAN)
    }

    fn set(&mut self, variable: VariableId, value: f64) {
        self.0.insert(variable, value);
    }
}

/// Lets a cell reach the host.
pub(crate) struct HostContext<'a>(pub &'a mut dyn Host);

impl crate::cell::Context for HostContext<'_> {
    fn call(&mut self, function: u32, operands: &[f64]) -> Result<f64, Stop> {
        self.0.call(function, operands)
    }

    fn tick(&mut self, steps: u64) -> Result<(), Stop> {
        self.0.tick(steps)
    }

    fn working_memory(&mut self, bytes: usize) -> Result<(), Stop> {
        self.0.working_memory(bytes)
    }

    fn seconds(&mut self) -> f64 {
        self.0.seconds()
    }

    fn not_proved(&mut self, label: &[f64], best: f64, floor: f64) {
        self.0.not_proved(label, best, floor);
    }
}
