//! What the host has given to the machine, or holds of it.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::Vm;
use crate::error::{Fallible, error};
use crate::memory::{Bookmark, Marker, Place, Value};

/// A function of the host's, which is given its arguments where they lie.
pub(crate) type HostFunction = std::rc::Rc<dyn Fn(&mut Vm, &[Value]) -> Fallible<Value>>;

/// A place, or a constant, of the [`Vm`] that gave it. It keeps the object that holds it alive, and stays with that
/// object even if the path that it was found by comes to lead elsewhere. In a map it stays with its key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct PlaceId {
    owner: u32,
    index: u32,
    /// Tells it from an earlier id with the same index, which has been let go.
    generation: u32,
}

pub(crate) struct HeldPlaces {
    /// Tells this machine's ids from another's.
    owner: u32,
    generation: u32,
    places: IndexMap<Bookmark, u32, FxBuildHasher>,
}

impl Default for HeldPlaces {
    fn default() -> Self {
        static MACHINES: AtomicU32 = AtomicU32::new(0);
        Self { owner: MACHINES.fetch_add(1, Relaxed), generation: 0, places: IndexMap::default() }
    }
}

impl HeldPlaces {
    pub fn hold(&mut self, place: Place) -> PlaceId {
        let entry = self.places.entry(Bookmark::new(place));
        PlaceId { owner: self.owner, index: entry.index() as u32, generation: *entry.or_insert(self.generation) }
    }

    #[inline]
    pub fn get(&self, id: PlaceId) -> Fallible<Place> {
        match self.places.get_index(id.index as usize) {
            _ if id.owner != self.owner => Err(error!(Type, "that place is of another script")),
            Some((mark, &generation)) if generation == id.generation => {
                mark.place().ok_or_else(|| error!(Index, "that place has been removed from its list or map"))
            }
            _ => Err(error!(Type, "that place has been let go")),
        }
    }

    #[inline]
    pub fn count(&self) -> usize {
        self.places.len()
    }

    /// Lets go of all but the first so many.
    #[inline]
    pub fn truncate(&mut self, count: usize) {
        if self.places.len() > count {
            self.places.truncate(count);
            self.generation = self.generation.wrapping_add(1);
        }
    }

    pub(super) fn mark(&self, marker: &mut Marker) {
        self.places.keys().for_each(|place| place.mark(marker));
    }
}
