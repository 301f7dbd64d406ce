//! What a Rust program can do with a script's places: find, read, assign, try and question them.

mod graph;
mod held;
mod path;
mod pull;

use smallvec::SmallVec;

pub use graph::{ConstraintInfo, Edge, Graph, GraphConstraint, GraphPlace};
pub(super) use held::HeldPlaces;
pub use held::PlaceId;
pub(super) use pull::Pull;

use super::plans::Ranking;
use crate::error::{Error, Fallible, error};
use crate::memory::{Place, Value};
use crate::{Data, Vm};

#[inline]
fn existing(place: Place) -> Fallible<Place> {
    let exists = (place.index as usize) < place.container.len();
    if exists { Ok(place) } else { Err(error!(Index, "that place has been removed from its list or map")) }
}

impl Vm {
    /// Runs `work`, and then lets go of the places that it was the first to find. Their ids must not outlive it.
    #[inline]
    pub fn with_passing_places<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let count = self.bridge.held.places.len();
        let result = work(self);
        if self.bridge.held.places.len() > count {
            self.bridge.held.places.truncate(count);
        }
        result
    }

    pub(crate) fn hold_place(&mut self, place: Place) -> PlaceId {
        self.bridge.held.hold(place)
    }

    #[inline]
    fn held(&self, id: PlaceId) -> Fallible<Place> {
        match self.bridge.held.get(id) {
            Some(place) => existing(place),
            None => Err(error!(Type, "that place is of another script")),
        }
    }

    #[inline]
    fn held_var(&self, id: PlaceId) -> Fallible<Place> {
        match self.held(id)? {
            place if place.container.is_var(place.index) => Ok(place),
            place => Err(error!(Type, "`{}` is a constant, and cannot be assigned or solved for", self.name_of(place))
                .with_help("declare it with `var`")),
        }
    }

    /// Whether it is a place, and not a `let`.
    pub fn is_var(&self, id: PlaceId) -> bool {
        self.held(id).is_ok_and(|place| place.container.is_var(place.index))
    }

    /// The number that it holds, if it does.
    #[inline]
    pub fn number(&self, id: PlaceId) -> Option<f64> {
        self.held(id).ok()?.get().as_number()
    }

    /// A copy of its value.
    #[inline]
    pub fn get(&mut self, id: PlaceId) -> Result<Data, Box<Error>> {
        let value = self.held(id)?.get();
        value.as_number().map_or_else(|| self.enter(|vm| vm.to_data(value)), |number| Ok(Data::Number(number)))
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
                let mut stores = SmallVec::<[(Place, Value); 8]>::new();
                for (id, data) in values {
                    let value = data.as_number().map_or_else(|| vm.to_value(data), |it| Ok(Value::number(it)))?;
                    vm.temporaries.push(value);
                    let place = vm.held_var(*id)?;
                    stores.retain(|(earlier, _)| *earlier != place);
                    stores.push((place, value));
                }
                let derived = solve_for.iter().map(|&id| vm.held_var(id)).collect::<Fallible<SmallVec<[_; 4]>>>()?;
                stores.iter().try_for_each(|&(place, _)| existing(place).map(drop))?;
                work(vm, &stores, &derived)
            })
        })
    }

    /// Assigns one value, as `place = value` does.
    pub fn set_one(&mut self, id: PlaceId, value: &Data) -> Result<(), Box<Error>> {
        match *value {
            Data::Number(number) => self.enter(|vm| vm.store(vm.held_var(id)?, Value::number(number))),
            _ => self.set(&[(id, value.clone())], &[]),
        }
    }

    /// Assigns the values in one step, as `a, b = ...` does, after ranking `solve_for` as derived so that they move.
    pub fn set(&mut self, values: &[(PlaceId, Data)], solve_for: &[PlaceId]) -> Result<(), Box<Error>> {
        self.with_stores(values, solve_for, |vm, stores, derived| match (stores, derived) {
            (&[(place, value)], []) => vm.store(place, value),
            (_, []) => vm.assign_all(stores, Vec::new()),
            _ => vm.assign_generally(stores, Vec::new(), derived),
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
            vm.trial(stores, Ranking::Assigned(derived), |vm| results.iter().map(|&id| vm.get(id)).collect())
        })
    }

    /// As `explain` in a script.
    pub fn explain(&mut self, id: PlaceId) -> Result<String, Box<Error>> {
        self.enter(|vm| match vm.held(id)? {
            place if place.container.is_var(place.index) => vm.explanation(place),
            place => Ok(format!("{} is {}, a constant", vm.name_of(place), vm.describe(place.get()))),
        })
    }

    /// As `bounds` in a script, for a place that holds a number.
    pub fn bounds(&mut self, id: PlaceId) -> Result<[Option<f64>; 2], Box<Error>> {
        let bounds = self.enter(|vm| vm.bounds_of(vm.held_var(id)?))?;
        Ok(bounds.map(|bound| bound.and_then(|code| self.value_of_code(code).as_number())))
    }

    /// As `advance` in a script. Gives the time reached.
    pub fn advance_time(&mut self, duration: f64) -> Result<f64, Box<Error>> {
        self.enter(|vm| {
            vm.call_builtin(holdfast_compiler::bytecode::Builtin::Advance, &[Value::number(duration)])?;
            vm.time()
        })
    }

    /// As `time` in a script, if any constraint states a rate of change.
    pub fn model_time(&mut self) -> Option<f64> {
        let has_rates = self.bridge.time.rates.values().any(|&rate| self.named_variable(rate).is_some());
        has_rates.then(|| self.time().ok()).flatten()
    }

    /// Whether any `watch` or `when` is enabled.
    pub fn has_handlers(&self) -> bool {
        self.bridge.watchers.any_enabled()
    }

    /// Has a long solve report now and then how many steps it has taken. The count rises until the statement ends.
    pub fn on_progress(&mut self, report: impl FnMut(u64) + 'static) {
        self.bridge.progress.report = Some(Box::new(report));
    }

    /// From now on, keeps the text of each plan that is compiled.
    pub fn record_plans(&mut self) {
        self.bridge.plans.listings.get_or_insert_default();
    }

    pub fn recorded_plans(&self) -> &[String] {
        self.bridge.plans.listings.as_deref().unwrap_or_default()
    }
}
