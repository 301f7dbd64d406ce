//! What a Rust program can do with a script's places: read, assign, try and question them.

use holdfast_compiler::bytecode::Builtin;
use smallvec::SmallVec;

use super::Data;
use super::data::copy;
use crate::constraints::{ConstraintInfo, Graph};
use crate::error::{Error, Fallible, error};
use crate::machine::{PlaceId, Vm};
use crate::memory::{Place, Value};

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

    /// Gives `work` the values for some places, and the places that are to be solved for.
    fn with_stores<T>(
        &mut self,
        values: &[(PlaceId, Data)],
        solve_for: &[PlaceId],
        work: impl FnOnce(&mut Self, &[(Place, Value)], &[Place]) -> Fallible<T>,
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
                let derived = solve_for.iter().map(|&id| vm.held_var(id)).collect::<Fallible<SmallVec<[_; 4]>>>()?;
                work(vm, &stores, &derived)
            })
        })
    }

    /// Assigns the values in one step, as `a, b = ...` does, after ranking `solve_for` as derived so that they move.
    pub fn set(&mut self, values: &[(PlaceId, Data)], solve_for: &[PlaceId]) -> Result<(), Box<Error>> {
        self.with_stores(values, solve_for, |vm, stores, derived| match (stores, derived) {
            (&[(place, value)], []) => vm.store(place, value),
            (_, []) => vm.change(|it, machine| it.assign_all(machine, stores, Vec::new())),
            _ => vm.change(|it, machine| it.assign_generally(machine, stores, Vec::new(), derived)),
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
        self.with_stores(values, solve_for, |vm, stores, derived| {
            let results = results.iter().map(|&id| vm.held.get(id)).collect::<Fallible<SmallVec<[_; 8]>>>()?;
            vm.lend(|constraints, machine| {
                constraints.try_assigning(machine, stores, derived, |machine| {
                    results.iter().map(|place| copy(machine, place.get())).collect()
                })
            })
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
