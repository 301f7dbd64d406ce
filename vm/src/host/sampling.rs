//! Works out a formula at many points, for a plot. Nothing changes, and no handler runs.

use crate::constraints::{self, Machine};
use crate::error::{Error, ErrorKind, Fallible, error};
use crate::machine::{PlaceId, Vm};
use crate::memory::Value;

/// What a formula gave at each point.
#[doc(hidden)]
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Samples {
    /// NaN stands for nil, and for a point at which there is no answer.
    pub values: Vec<f64>,
    pub unanswered: usize,
    pub first_refusal: Option<Box<Error>>,
}

impl Vm {
    /// As [`Vm::bounds`], but an input, which no solve moves, has the limits that are stated on it.
    #[doc(hidden)]
    pub fn slider_ends(&mut self, id: PlaceId) -> Result<[Option<f64>; 2], Box<Error>> {
        if !self.is_input(id) {
            return self.bounds(id);
        }
        let input = self.held.get(id)?;
        self.enter(|vm| vm.lend(|constraints, machine| constraints.stated_limits(machine, input)))
    }

    /// The place that a function without parameters stands for, such as `fn() = loan.rate`.
    #[doc(hidden)]
    pub fn place_named_by(&mut self, function: PlaceId) -> Result<Option<PlaceId>, Box<Error>> {
        let function = self.held.get(function)?.get();
        let subjects = self.enter(|vm| purely(vm, |machine| constraints::subjects(machine, function)))?;
        Ok(if let [subject] = subjects[..] { subject.place.map(|place| self.held.hold(place)) } else { None })
    }

    /// What `function` gives for each number as its argument or, with an `input`, after that is assigned the number.
    #[doc(hidden)]
    pub fn sample(&mut self, function: PlaceId, input: Option<PlaceId>, at: &[f64]) -> Result<Samples, Box<Error>> {
        let function = self.held.get(function)?.get();
        self.enter(|vm| {
            let mut samples = Samples::default();
            for &number in at {
                vm.safe_point()?;
                let outcome = match input {
                    _ if number.is_nan() => Ok(f64::NAN),
                    None => purely(vm, |machine| height(machine, function, &[Value::number(number)])),
                    Some(input) => {
                        let store = (vm.held.get(input)?, Value::number(number));
                        let look = |machine: &mut dyn Machine| machine.unlogged(|it| height(it, function, &[]));
                        vm.take_in_woken_watchers();
                        vm.lend(|constraints, machine| constraints.try_assignment(machine, store, look))
                    }
                };
                samples.values.push(*outcome.as_ref().unwrap_or(&f64::NAN));
                match outcome {
                    Ok(_) => {}
                    Err(it) if matches!(it.kind, ErrorKind::Arithmetic | ErrorKind::Conflict | ErrorKind::Unsolved) => {
                        samples.unanswered += 1;
                        samples.first_refusal.get_or_insert(it);
                    }
                    Err(error) => return Err(error),
                }
            }
            Ok(samples)
        })
    }
}

fn purely<T>(vm: &mut Vm, work: impl FnOnce(&mut dyn Machine) -> T) -> T {
    vm.without_collection(|vm| <dyn Machine>::unlogged(vm, work))
}

fn height(machine: &mut dyn Machine, function: Value, arguments: &[Value]) -> Fallible<f64> {
    let value = machine.call_named(function, arguments, &[])?;
    let number = value.as_number().or(value.as_bool().map(f64::from)).or(value.is_nil().then_some(f64::NAN));
    number.ok_or_else(|| error!(Type, "a plot needs numbers, but this gives {}", machine.describe(value)))
}
