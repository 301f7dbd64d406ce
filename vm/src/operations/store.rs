//! Changes to variables, fields, lists and maps. What touches a hooked container goes to the bridge.

use holdfast_compiler::bytecode::Symbol;
use indexmap::IndexMap;

use crate::Vm;
use crate::error::Fallible;
use crate::memory::{Container, Key, Place, Reshape, Value};

/// What the left side of an assignment comes to.
#[derive(Clone, Copy)]
pub(crate) enum Destination {
    Place(Place),
    /// A map, and a key that it lacks.
    NewKey(Container, Value),
}

impl Destination {
    fn container(self) -> Container {
        match self {
            Self::Place(place) => place.container,
            Self::NewKey(map, _) => map,
        }
    }
}

impl Vm {
    #[inline]
    pub(crate) fn store(&mut self, place: Place, value: Value) -> Fallible<()> {
        self.check_may_change(place.container)?;
        if place.container.hook() != 0 {
            return self.assign(place, value);
        }
        place.set(value);
        Ok(())
    }

    /// `object.name = value`
    pub(crate) fn set_field(&mut self, object: Value, name: Symbol, value: Value) -> Fallible<()> {
        if object.as_handle().is_some() {
            self.forbid_if_pure("change a constraint")?;
            return self.handle_set(object, name, value);
        }
        self.store_at(self.field_destination(object, name)?, value)
    }

    /// `object[index] = value`
    #[inline(never)]
    pub(crate) fn set_index(&mut self, object: Value, index: Value, value: Value) -> Fallible<()> {
        let Some(map) = object.as_map().filter(|&map| self.is_free(map)) else {
            let destination = self.index_destination(object, index)?;
            return self.store_at(destination, value);
        };
        if let Some(entry) = map.entry(index) {
            *entry = value;
        } else {
            self.check_key(index)?;
            self.check_items(map.len() + 1)?;
            self.heap.add_entry(map, index, value);
        }
        Ok(())
    }

    /// Whether a container may be changed with no word to the bridge.
    #[inline(always)]
    pub(crate) fn is_free(&self, container: Container) -> bool {
        container.hook() == 0 && !self.is_older_than_run(container)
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
            self.check_may_change(destination.container())?;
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
        self.assign_all(&places, new_keys.collect())
    }

    /// Changes which slots a list or map has.
    #[inline]
    pub(crate) fn reshape(&mut self, container: Container, change: Reshape) -> Fallible<()> {
        self.check_may_change(container)?;
        if matches!(change, Reshape::Push(_) | Reshape::Insert(..) | Reshape::InsertKey { .. }) {
            self.check_items(container.len() + 1)?;
        }
        if container.hook() != 0 {
            return self.reshape_hooked(container, change);
        }
        self.heap.apply(container, change);
        Ok(())
    }

    /// Adds to a list that is still being built.
    pub(crate) fn append(&mut self, list: Container, items: &[Value]) -> Fallible<()> {
        items.iter().try_for_each(|&item| self.reshape(list, Reshape::Push(item)))
    }
}
