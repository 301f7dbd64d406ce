//! What a Rust program can do with a script's places: read, assign, try and question them.

use holdfast_compiler::bytecode::Builtin;
use smallvec::SmallVec;

use super::Data;
use super::data::copy;
use crate::constraints::{ConstraintInfo, Graph, Inspection, Question};
use crate::error::{Error, Fallible, error};
use crate::machine::{PlaceId, Vm};
use crate::memory::{Place, Value};

/// What one row of a table comes to.
#[doc(hidden)]
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Row {
    pub values: Vec<Data>,
    /// Something that a handler watches would change.
    pub wakes_handlers: bool,
}

impl Vm {
    /// Runs `work`, and then lets go of the places that it was the first to find. Their ids are errors from then on.
    #[inline]
    pub fn with_passing_places<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let count = self.held.count();
        let result = work(self);
        self.held.truncate(count);
        result
    }

    #[inline]
    fn held_var(&self, id: PlaceId) -> Fallible<Place> {
        match self.held.get(id)? {
            place if place.container.is_var(place.index) => Ok(place),
            place => Err(error!(Type, "`{}` is a constant, and cannot be assigned or solved for", self.name_of(place))
                .with_help("declare it with `var`")),
        }
    }

    /// Whether it is a place, and not a `let`.
    pub fn is_var(&self, id: PlaceId) -> bool {
        self.held.get(id).is_ok_and(|place| place.container.is_var(place.index))
    }

    /// Whether only the program changes it.
    pub fn is_input(&self, id: PlaceId) -> bool {
        self.held.get(id).is_ok_and(|place| self.constraints().is_input(place))
    }

    /// The number that it holds, if it does.
    #[inline]
    pub fn number(&self, id: PlaceId) -> Option<f64> {
        self.held.get(id).ok()?.get().as_number()
    }

    /// A copy of its value.
    #[inline]
    pub fn get(&mut self, id: PlaceId) -> Result<Data, Box<Error>> {
        let value = self.held.get(id)?.get();
        value.as_number().map_or_else(|| self.enter(|vm| copy(&mut vm.world, value)), |number| Ok(Data::Number(number)))
    }

    /// Assigns one value, as `place = value` does.
    pub fn set_one(&mut self, id: PlaceId, value: &Data) -> Result<(), Box<Error>> {
        match *value {
            Data::Number(number) => self.enter(|vm| vm.store(vm.held_var(id)?, Value::number(number))),
            _ => self.set(&[(id, value.clone())], &[]),
        }
    }

    /// Gives `work` the values and the places that these stand for.
    fn with_question<T>(
        &mut self,
        values: &[(PlaceId, Data)],
        solve_for: &[PlaceId],
        blanks: &[PlaceId],
        work: impl FnOnce(&mut Self, Question) -> Fallible<T>,
    ) -> Fallible<T> {
        self.enter(|vm| {
            vm.rooted(&[], |vm| {
                let first = vm.world.temporaries.len();
                for (_, data) in values {
                    let value = data.as_number().map_or_else(|| vm.to_value(data), |it| Ok(Value::number(it)))?;
                    vm.world.temporaries.push(value);
                }
                // Making an object runs script code, which may move places, so they are found only now.
                let mut stores = SmallVec::<[(Place, Value); 8]>::new();
                for ((id, _), &value) in values.iter().zip(&vm.world.temporaries[first..]) {
                    let place = vm.held_var(*id)?;
                    stores.retain(|(earlier, _)| *earlier != place);
                    stores.push((place, value));
                }
                let places =
                    |ids: &[PlaceId]| ids.iter().map(|&id| vm.held_var(id)).collect::<Fallible<SmallVec<[_; 4]>>>();
                let (solve_for, blanks) = (places(solve_for)?, places(blanks)?);
                work(vm, Question { stores: &stores, solve_for: &solve_for, blanks: &blanks })
            })
        })
    }

    /// Assigns the values in one step, as `a, b = ...` does, such that the places in `solve_for` move.
    ///
    /// Those rank as derived, and for this step are released from being inputs and from any stay. Where that is not
    /// enough, they are searched for as by `solve for` in a script.
    pub fn set(&mut self, values: &[(PlaceId, Data)], solve_for: &[PlaceId]) -> Result<(), Box<Error>> {
        if !solve_for.is_empty() {
            return self.set_row(values, solve_for, &[]);
        }
        self.with_question(values, &[], &[], |vm, question| match question.stores {
            &[(place, value)] => vm.store(place, value),
            stores => vm.assign_several(stores, Vec::new()),
        })
    }

    /// As [`Vm::set`]. The `blanks` rank as derived too, and an input among them is released if nothing else will do.
    #[doc(hidden)]
    pub fn set_row(
        &mut self,
        values: &[(PlaceId, Data)],
        solve_for: &[PlaceId],
        blanks: &[PlaceId],
    ) -> Result<(), Box<Error>> {
        self.with_question(values, solve_for, blanks, |vm, question| {
            vm.change(|it, machine| it.answer(machine, question))
        })
    }

    /// The values that `results` would have after [`Vm::set`]. Nothing changes, and no handler runs. Trials of the same
    /// places, one after another, share one compiled plan.
    pub fn try_set(
        &mut self,
        values: &[(PlaceId, Data)],
        solve_for: &[PlaceId],
        results: &[PlaceId],
    ) -> Result<Vec<Data>, Box<Error>> {
        self.try_row(values, solve_for, &[], results).map(|row| row.values)
    }

    /// As [`Vm::try_set`], for [`Vm::set_row`].
    #[doc(hidden)]
    pub fn try_row(
        &mut self,
        values: &[(PlaceId, Data)],
        solve_for: &[PlaceId],
        blanks: &[PlaceId],
        results: &[PlaceId],
    ) -> Result<Row, Box<Error>> {
        self.with_question(values, solve_for, blanks, |vm, question| {
            let results = results.iter().map(|&id| vm.held.get(id)).collect::<Fallible<SmallVec<[_; 8]>>>()?;
            vm.take_in_woken_watchers();
            let (values, wakes_handlers) = vm.lend(|constraints, machine| {
                constraints.try_answer(machine, question, |machine| {
                    results.iter().map(|place| copy(machine, place.get())).collect()
                })
            })?;
            Ok(Row { values, wakes_handlers })
        })
    }

    /// As `explain` in a script.
    pub fn explain(&mut self, id: PlaceId) -> Result<String, Box<Error>> {
        self.enter(|vm| match vm.held.get(id)? {
            place if place.container.is_var(place.index) => vm.lend(|it, machine| it.explain(machine, place)),
            place => Ok(format!("{} is {}, a constant", vm.name_of(place), vm.world.describe(place.get()))),
        })
    }

    /// As `bounds` in a script, for a place that holds a number.
    pub fn bounds(&mut self, id: PlaceId) -> Result<[Option<f64>; 2], Box<Error>> {
        let place = self.held_var(id)?;
        let bounds = self.enter(|vm| vm.lend(|constraints, machine| constraints.bounds(machine, place)))?;
        Ok(bounds.map(Value::as_number))
    }

    /// Moves places as near to their targets as the constraints allow while `kept` stay where they are, as this does:
    ///
    /// ```text
    /// once strong { stay width; least_squares { x == 40; y == 25 } }
    /// ```
    ///
    /// Where over 200 places are tied to the targets, each target is a line of its own instead. The targets then rank
    /// as assigned, below those of `kept` that did already.
    pub fn pull(&mut self, targets: &[(PlaceId, f64)], kept: &[PlaceId]) -> Result<(), Box<Error>> {
        let target = |&(id, number): &(PlaceId, f64)| Ok((self.held_var(id)?, number));
        let targets = targets.iter().map(target).collect::<Fallible<Vec<_>>>()?;
        let kept = kept.iter().filter_map(|&id| Some((id, self.number(id)?)));
        let kept = kept.map(|it| target(&it)).collect::<Fallible<Vec<_>>>()?;
        self.enter(|vm| vm.change(|constraints, machine| constraints.pull(machine, &targets, &kept)))
    }

    /// The constraints that name a place.
    pub fn constraints_on(&mut self, id: PlaceId) -> Result<Vec<ConstraintInfo>, Box<Error>> {
        let place = self.held.get(id)?;
        self.enter(|vm| vm.lend(|constraints, machine| Ok(constraints.constraints_on(machine, place))))
    }

    /// Every constraint that can still matter. It brings every instance that a top-level name leads to into the graph.
    pub fn graph(&mut self) -> Result<Graph, Box<Error>> {
        self.enter(|vm| {
            vm.collect();
            vm.lend(|constraints, machine| Ok(constraints.graph(machine)))
        })
    }

    /// The structure of the model. Like [`Vm::graph`], it brings instances into the graph.
    #[doc(hidden)]
    pub fn inspect(&mut self) -> Result<Inspection, Box<Error>> {
        self.enter(|vm| {
            vm.collect();
            vm.lend(|constraints, machine| constraints.inspect(machine))
        })
    }

    /// As `advance` in a script. Gives the time reached.
    pub fn advance_time(&mut self, duration: f64) -> Result<f64, Box<Error>> {
        self.enter(|vm| vm.call_builtin(Builtin::Advance, &[Value::number(duration)]).map(|_| vm.world.time()))
    }

    /// As `time` in a script, if any constraint states a rate of change.
    pub fn model_time(&mut self) -> Option<f64> {
        self.constraints().has_rates(&self.world).then(|| self.world.time())
    }

    /// Whether any `watch` or `when` is enabled.
    pub fn has_handlers(&self) -> bool {
        self.has_enabled_handlers()
    }
}
