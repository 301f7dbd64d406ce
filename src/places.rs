//! Reading, assigning and questioning a script's places.

use holdfast_vm::{Data, PlaceId, Vm};

use crate::{Result, Script};

/// A handle on a variable, field, list item or map entry, from [`Script::place`]. It spares looking up a path.
///
/// It stays with the object that held the place when it was found, and keeps that object alive as long as the script.
/// Using it with another script is an error.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Place(pub(crate) PlaceId);

/// A way to name a place: a [`Place`], or a path such as `"total"`, `"loan.rate"`, `"row[2].left"` or `"prices.tea"`.
pub trait Address: Sealed {}

type Fallible<T> = Result<T, Box<holdfast_vm::Error>>;

pub trait Sealed {
    fn find(&self, vm: &mut Vm) -> Fallible<PlaceId>;
}

impl Address for Place {}
impl Sealed for Place {
    #[inline]
    fn find(&self, _: &mut Vm) -> Fallible<PlaceId> {
        Ok(self.0)
    }
}

impl Address for str {}
impl Sealed for str {
    fn find(&self, vm: &mut Vm) -> Fallible<PlaceId> {
        vm.place(self)
    }
}

impl Address for String {}
impl Sealed for String {
    fn find(&self, vm: &mut Vm) -> Fallible<PlaceId> {
        vm.place(self)
    }
}

impl<T: Address + ?Sized> Address for &T {}
impl<T: Address + ?Sized> Sealed for &T {
    #[inline]
    fn find(&self, vm: &mut Vm) -> Fallible<PlaceId> {
        T::find(self, vm)
    }
}

impl Script {
    /// A handle on the place at a path.
    ///
    /// ```
    /// # let mut script = holdfast::Script::default();
    /// script.run("scale.hf", "var celsius = 0; var fahrenheit; always fahrenheit == celsius * 1.8 + 32")?;
    /// let (celsius, fahrenheit) = (script.place("celsius")?, script.place("fahrenheit")?);
    /// script.set(celsius, 100)?;
    /// assert_eq!(script.get(fahrenheit)?, 212.into());
    /// # Ok::<(), holdfast::Error>(())
    /// ```
    pub fn place(&mut self, path: &str) -> Result<Place> {
        self.with_vm(|vm| vm.place(path)).map(Place)
    }

    /// A copy of a place's value, or of a constant's.
    #[inline]
    pub fn get(&mut self, place: impl Address) -> Result<Data> {
        self.with_places(|vm| place.find(vm).and_then(|id| vm.get(id)))
    }

    /// Assigns, as `place = value` does in a script: it solves, and then runs any handlers.
    ///
    /// ```
    /// # let mut script = holdfast::Script::default();
    /// script.run("tank.hf", "var level = 5; always level <= 10")?;
    /// let error = script.set("level", 12).unwrap_err();
    /// assert_eq!(error.kind, holdfast::ErrorKind::Conflict);
    /// assert_eq!(error.constraints, ["level <= 10", "level = 12"]);
    /// assert_eq!(script.get("level")?, 5.into());
    /// # Ok::<(), holdfast::Error>(())
    /// ```
    #[inline]
    pub fn set(&mut self, place: impl Address, value: impl Into<Data>) -> Result<()> {
        self.with_places(|vm| place.find(vm).and_then(|id| vm.set_one(id, &value.into())))
    }

    /// Assigns several values in one step, after ranking the places in `solve_for` as derived so that they move.
    ///
    /// ```
    /// # let mut script = holdfast::Script::default();
    /// script.run("sale.hf", "var price = 2; var count = 3; var total; always total == price * count")?;
    /// script.set_all(&[("total", 30.into())], &["price"])?;
    /// assert_eq!(script.get("price")?, 10.into());
    /// # Ok::<(), holdfast::Error>(())
    /// ```
    pub fn set_all<A: Address>(&mut self, values: &[(A, Data)], solve_for: &[A]) -> Result<()> {
        self.with_places(|vm| {
            let (values, solve_for) = (find_targets(vm, values)?, find_all(vm, solve_for)?);
            vm.set(&values, &solve_for)
        })
    }

    /// Finds values for the `unknowns`, which may be inputs, that give the `targets` their values, and assigns them.
    ///
    /// ```
    /// # let mut script = holdfast::Script::default();
    /// script.run("sale.hf", "input price = 2; input count = 3; var total; always total == price * count")?;
    /// script.solve_for(&["price"], &[("total", 30.into())])?;
    /// assert_eq!(script.get("price")?, 10.into());
    /// # Ok::<(), holdfast::Error>(())
    /// ```
    pub fn solve_for<A: Address>(&mut self, unknowns: &[A], targets: &[(A, Data)]) -> Result<()> {
        self.set_all(targets, unknowns)
    }

    /// The values that `results` would have after [`Script::set_all`]. Nothing changes, and no handler runs.
    ///
    /// ```
    /// # let mut script = holdfast::Script::default();
    /// script.run("sale.hf", "var price = 2; var count = 3; var total; always total == price * count")?;
    /// assert_eq!(script.what_if(&[("count", 5.into())], &[], &["total"])?, [10.into()]);
    /// assert_eq!(script.get("total")?, 6.into());
    /// # Ok::<(), holdfast::Error>(())
    /// ```
    pub fn what_if<A: Address>(&mut self, values: &[(A, Data)], solve_for: &[A], results: &[A]) -> Result<Vec<Data>> {
        self.with_places(|vm| {
            let (values, solve_for) = (find_targets(vm, values)?, find_all(vm, solve_for)?);
            let results = find_all(vm, results)?;
            vm.try_set(&values, &solve_for, &results)
        })
    }

    /// Why a place has its value, as `explain` says in a script.
    pub fn explain(&mut self, place: impl Address) -> Result<String> {
        self.with_places(|vm| place.find(vm).and_then(|id| vm.explain(id)))
    }

    /// The lowest and highest numbers that the required constraints allow in a place. `None` is no bound.
    pub fn bounds(&mut self, place: impl Address) -> Result<[Option<f64>; 2]> {
        self.with_places(|vm| place.find(vm).and_then(|id| vm.bounds(id)))
    }

    #[inline]
    pub(crate) fn with_places<T>(&mut self, work: impl FnOnce(&mut Vm) -> Fallible<T>) -> Result<T> {
        self.with_vm(|vm| vm.with_passing_places(work))
    }
}

pub(crate) fn find_all(vm: &mut Vm, places: &[impl Address]) -> Fallible<Vec<PlaceId>> {
    places.iter().map(|place| place.find(vm)).collect()
}

pub(crate) fn find_targets(vm: &mut Vm, values: &[(impl Address, Data)]) -> Fallible<Vec<(PlaceId, Data)>> {
    values.iter().map(|(place, value)| Ok((place.find(vm)?, value.clone()))).collect()
}
