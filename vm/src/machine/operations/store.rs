//! Changes to variables, fields, lists and maps. What touches a hooked container goes to the constraints.

use holdfast_compiler::bytecode::Symbol;
use indexmap::IndexMap;

use crate::error::Fallible;
use crate::machine::Vm;
use crate::memory::{Container, Key, Place, Reshape, Value};
use crate::world::Destination;

impl Vm {
    #[inline]
    pub(crate) fn store(&mut self, place: Place, value: Value) -> Fallible<()> {
        self.world.check_may_change(place.container)?;
        if place.container.hook() != 0 {
            return self.assign(place, value);
        }
        place.set(value);
        Ok(())
    }

    /// `object.name`
    pub(crate) fn get_field(&mut self, object: Value, name: Symbol) -> Fallible<Value> {
        match object.as_handle() {
            Some(_) => self.handle_get(object, name),
            None => self.world.get_field(object, name),
        }
    }

    /// `object.name = value`
    pub(crate) fn set_field(&mut self, object: Value, name: Symbol, value: Value) -> Fallible<()> {
        if object.as_handle().is_some() {
            self.world.forbid_if_pure("change a constraint")?;
            return self.handle_set(object, name, value);
        }
        self.store_at(self.world.field_destination(object, name)?, value)
    }

    /// `object[index] = value`
    #[inline(never)]
    pub(crate) fn set_index(&mut self, object: Value, index: Value, value: Value) -> Fallible<()> {
        let Some(map) = object.as_map().filter(|&map| self.world.is_free(map)) else {
            let destination = self.world.index_destination(object, index)?;
            return self.store_at(destination, value);
        };
        if !map.set_entry(index, value) {
            self.world.check_key(index)?;
            self.world.check_items(map.len() + 1)?;
            self.world.heap.add_entry(map, index, value);
        }
        Ok(())
    }

    #[inline]
    fn store_at(&mut self, destination: Destination, value: Value) -> Fallible<()> {
        match destination {
            Destination::Place(place) => self.store(place, value),
            Destination::NewKey(map, key) => {
                self.reshape(map, Reshape::InsertKey { position: map.len() as u32, key, value })
            }
        }
    }

    /// Makes several stores in one step. Of two to the same destination, the later counts.
    pub(crate) fn store_all(&mut self, stores: &[(Destination, Value)]) -> Fallible<()> {
        let mut is_hooked = false;
        for &(destination, _) in stores {
            self.world.check_may_change(destination.container())?;
            is_hooked |= destination.container().hook() != 0;
        }
        if is_hooked {
            return self.store_all_hooked(stores);
        }
        for &(destination, value) in stores {
            match destination {
                Destination::Place(place) => place.set(value),
                Destination::NewKey(map, key) => self.set_index(map.value(), key, value)?,
            }
        }
        Ok(())
    }

    fn store_all_hooked(&mut self, stores: &[(Destination, Value)]) -> Fallible<()> {
        let mut places = smallvec::SmallVec::<[(Place, Value); 4]>::new();
        let mut maps = IndexMap::<Container, IndexMap<Key, Value, _>, rustc_hash::FxBuildHasher>::default();
        for &(destination, value) in stores {
            match destination {
                Destination::Place(place) => match places.iter_mut().find(|earlier| earlier.0 == place) {
                    Some(earlier) => earlier.1 = value,
                    None => places.push((place, value)),
                },
                Destination::NewKey(map, key) => {
                    let entries = maps.entry(map).or_insert_with(|| IndexMap::with_hasher(rustc_hash::FxBuildHasher));
                    entries.insert(Key::new(key), value);
                }
            }
        }
        let new_keys = maps.into_iter().flat_map(|(map, entries)| {
            let positioned = entries.into_iter().zip(map.len() as u32..);
            positioned
                .map(move |((key, value), position)| (map, Reshape::InsertKey { position, key: key.value(), value }))
        });
        self.assign_several(&places, new_keys.collect())
    }

    /// Changes which slots a list or map has.
    #[inline]
    pub(crate) fn reshape(&mut self, container: Container, change: Reshape) -> Fallible<()> {
        self.world.check_may_change(container)?;
        if matches!(change, Reshape::Push(_) | Reshape::Insert(..) | Reshape::InsertKey { .. }) {
            self.world.check_items(container.len() + 1)?;
        }
        if container.hook() != 0 {
            return self.change(|constraints, machine| constraints.reshape(machine, container, change));
        }
        self.world.heap.reshape(container, change);
        Ok(())
    }

    /// Adds to a list that is still being built.
    pub(crate) fn append(&mut self, list: Container, items: &[Value]) -> Fallible<()> {
        items.iter().try_for_each(|&item| self.reshape(list, Reshape::Push(item)))
    }
}
