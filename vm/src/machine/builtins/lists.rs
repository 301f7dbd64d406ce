//! The methods of lists.

use crate::error::{Fallible, error};
use crate::machine::Vm;
use crate::memory::{Container, Place, Reshape, Value};
use crate::world::Method;

impl Vm {
    pub(super) fn list_method(&mut self, method: Method, list: Container, arguments: &[Value]) -> Fallible<Value> {
        let change = match method {
            Method::Push => Reshape::Push(arguments[0]),
            Method::Insert if arguments[0].raw() == list.len() as f64 => Reshape::Push(arguments[1]),
            Method::Insert => Reshape::Insert(self.world.index_place(list, arguments[0])?.index, arguments[1]),
            Method::Reverse => Reshape::Reorder(list.places().rev().map(Place::get).collect()),
            Method::Sort => {
                self.world.check_may_change(list)?;
                Reshape::Reorder(self.sorted(list, arguments.first().copied())?)
            }
            Method::Pop => {
                let last = self.world.read_len(list).checked_sub(1);
                let last = last.ok_or_else(|| error!(Index, "cannot pop from an empty list"))?;
                return self.take_out(list.place(last as u32), Reshape::Pop);
            }
            Method::RemoveAt => {
                let place = self.world.index_place(list, arguments[0])?;
                return self.take_out(place, Reshape::RemoveAt(place.index));
            }
            Method::IndexOf => return Ok(self.index_of(list.value(), arguments[0])?.map_or(Value::NIL, Value::count)),
            Method::Slice => {
                let length = self.world.read_len(list);
                let items =
                    self.world.slice_range(arguments, length)?.map(|index| self.world.read(list.place(index as u32)));
                let items = items.collect();
                return self.world.new_list(items);
            }
            _ => unreachable!("a list has no `{}`", method.name()),
        };
        self.reshape(list, change).map(|()| Value::NIL)
    }

    /// Makes a change that removes a place, and gives what it held.
    pub(super) fn take_out(&mut self, place: Place, change: Reshape) -> Fallible<Value> {
        let item = place.get();
        self.rooted(&[item], |vm| vm.reshape(place.container, change)).map(|()| item)
    }

    pub(super) fn map_or_filter(&mut self, method: Method, sequence: Value, function: Value) -> Fallible<Value> {
        self.check_function(method.name(), function)?;
        let results = self.world.heap.new_list(Vec::new());
        let list = results.as_list().expect("it was made as a list");
        let root = self.world.temporaries.len();
        self.rooted(&[Value::NIL, results], |vm| {
            vm.for_each_item(sequence, |vm, item| {
                vm.world.temporaries[root] = item;
                let answer = vm.call_value(function, &[item])?;
                match method {
                    Method::Map => vm.reshape(list, Reshape::Push(answer)),
                    _ if vm.world.truth(answer)? => vm.reshape(list, Reshape::Push(item)),
                    _ => Ok(()),
                }
            })
        })?;
        Ok(results)
    }

    pub(super) fn check_function(&self, name: &str, value: Value) -> Fallible<()> {
        if value.is_callable() { Ok(()) } else { Err(self.world.bad_argument(name, "a function", value)) }
    }
}
