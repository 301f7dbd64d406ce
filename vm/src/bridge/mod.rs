//! Joins the machine to the constraint solver: everything that the rest of the VM calls, and what it counts on.
//!
//! Unless a contract says otherwise, the caller has checked purity, the arguments are reachable from a root, and the
//! callee may run script code.

use holdfast_compiler::bytecode::Symbol;

use crate::Vm;
use crate::error::{Fallible, error};
use crate::memory::{Container, Marker, Place, Reshape, Value};

#[derive(Default)]
pub(crate) struct Bridge {}

impl Bridge {
    /// Marks the values that the bridge keeps alive whatever the script can reach.
    pub fn roots(&mut self, _marker: &mut Marker) {}

    /// Marks what is kept alive by a handle, or by a container whose hook is not 0. Once for each in a collection.
    pub fn trace(&mut self, _value: Value, _marker: &mut Marker) {}

    /// The memory that it holds, which counts towards the limit and the pace of collection. Asked after marking.
    pub fn bytes(&self) -> usize {
        0
    }
}

fn unavailable<T>() -> Fallible<T> {
    Err(error!(Unsolved, "this build has no constraint solver"))
}

impl Vm {
    /// `place = value`, where the container's hook is not 0 and the slot is a `var`, or a global being declared.
    /// Nothing has been written yet. The interpreter's loop calls this directly.
    #[inline]
    pub(crate) fn assign(&mut self, place: Place, value: Value) -> Fallible<()> {
        place.set(value);
        Ok(())
    }

    /// `a, b = ...` as one step, where at least one container is hooked. `stores` go from left to right, and no place
    /// stands twice. `new_keys` are `InsertKey`s at the ends of maps, to be applied in order. Nothing is written yet,
    /// not even to the containers that have no hook.
    pub(crate) fn assign_all(
        &mut self,
        stores: &[(Place, Value)],
        new_keys: Vec<(Container, Reshape)>,
    ) -> Fallible<()> {
        stores.iter().for_each(|&(place, value)| place.set(value));
        new_keys.into_iter().try_for_each(|(map, change)| self.reshape_hooked(map, change))
    }

    /// Changes the shape of a hooked list or map. The change is valid and not yet made: `Heap::apply` makes it and
    /// gives its undoing. The caller roots an item that it removes.
    pub(crate) fn reshape_hooked(&mut self, container: Container, change: Reshape) -> Fallible<()> {
        self.heap.apply(container, change);
        Ok(())
    }

    /// Adds the class constraints of a new instance, after its defaults and before `init`. `given` are the slots that
    /// arguments filled, in their order. Only for a class that has constraints, and never in pure mode.
    #[inline]
    pub(crate) fn constructed(&mut self, _instance: Container, _given: &[u32]) -> Fallible<()> {
        unavailable()
    }

    /// `always`, given the closure of its tree. Gives the handle.
    pub(crate) fn always(&mut self, _constraint: Value) -> Fallible<Value> {
        unavailable()
    }

    /// `once`, given the closure of its tree.
    pub(crate) fn once(&mut self, _constraint: Value) -> Fallible<()> {
        unavailable()
    }

    /// Adds the constraint of a `during` without running handlers, and gives a token that the VM roots until
    /// `during_end`. If it fails, no block is opened.
    pub(crate) fn during_begin(&mut self, _constraint: Value) -> Fallible<Value> {
        unavailable()
    }

    /// The block is now open, so handlers may run: if one fails, `during_end` still follows.
    pub(crate) fn during_began(&mut self) -> Fallible<()> {
        Ok(())
    }

    /// Removes the constraint of a `during`, however its block was left.
    pub(crate) fn during_end(&mut self, _token: Value) -> Fallible<()> {
        unavailable()
    }

    /// `watch`, given two closures without parameters. Gives the handle.
    pub(crate) fn watch(&mut self, _subject: Value, _body: Value) -> Fallible<Value> {
        unavailable()
    }

    /// `when`, as `watch`.
    pub(crate) fn when(&mut self, _subject: Value, _body: Value) -> Fallible<Value> {
        unavailable()
    }

    /// `der(x)` outside a constraint, given a closure whose tree is `Body::Arguments`.
    pub(crate) fn der(&mut self, _arguments: Value) -> Fallible<Value> {
        unavailable()
    }

    /// `bounds(x)`, as `der`.
    pub(crate) fn bounds(&mut self, _arguments: Value) -> Fallible<Value> {
        unavailable()
    }

    /// `solutions(...)`, as `der`. Gives a handle that is a sequence.
    pub(crate) fn solutions(&mut self, _arguments: Value) -> Fallible<Value> {
        unavailable()
    }

    /// `explain(x)`, as `der`.
    pub(crate) fn explain(&mut self, _arguments: Value) -> Fallible<Value> {
        unavailable()
    }

    /// `release(object)`, for an instance, list or map.
    pub(crate) fn release(&mut self, _object: Container) -> Fallible<()> {
        Ok(())
    }

    /// `advance(duration)`, for a finite duration that is not negative.
    pub(crate) fn advance(&mut self, _duration: f64) -> Fallible<()> {
        unavailable()
    }

    /// `time()`. Also called in pure mode.
    pub(crate) fn time(&mut self) -> Fallible<f64> {
        Ok(0.0)
    }

    /// `handle.name`. Also called in pure mode.
    pub(crate) fn handle_get(&mut self, handle: Value, name: Symbol) -> Fallible<Value> {
        Err(self.no_such_member(handle, name, "field"))
    }

    /// `handle.name = value`
    pub(crate) fn handle_set(&mut self, handle: Value, name: Symbol, _value: Value) -> Fallible<()> {
        Err(self.no_such_member(handle, name, "field"))
    }

    /// `handle.name(arguments)`. Also called in pure mode.
    pub(crate) fn handle_invoke(&mut self, handle: Value, name: Symbol, _arguments: &[Value]) -> Fallible<Value> {
        Err(self.no_such_member(handle, name, "method"))
    }

    /// How a handle prints.
    pub(crate) fn handle_display(&self, handle: Value) -> String {
        format!("<{}>", self.handle_type(handle))
    }

    /// What `type(handle)` gives.
    pub(crate) fn handle_type(&self, _handle: Value) -> &'static str {
        "constraint"
    }

    /// The next item of a loop over a handle, or a `type` error if it is no sequence. `position` starts as 0 and is
    /// the bridge's to move, below 2^48. Also called in pure mode.
    pub(crate) fn handle_next(&mut self, handle: Value, _position: &mut usize) -> Fallible<Option<Value>> {
        Err(self.not_a_sequence(handle))
    }

    /// Between marking and sweeping: forgets all that is not `is_marked`. It may not allocate or run script code.
    pub(crate) fn after_marking(&mut self) {}

    /// The solver's counters by name, after a full collection.
    pub fn stats(&mut self) -> Vec<(&'static str, u64)> {
        self.collect();
        Vec::new()
    }
}
