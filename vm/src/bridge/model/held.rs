//! The places that the host has a [`PlaceId`] for.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::memory::{Marker, Place};

/// A place, or a constant, of the [`Vm`](crate::Vm) that gave it. It keeps the object that holds it alive, and stays
/// with that object even if the path that it was found by comes to lead elsewhere.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct PlaceId {
    owner: u32,
    index: u32,
}

pub(in crate::bridge) struct HeldPlaces {
    /// Tells this machine's ids from another's.
    owner: u32,
    pub(super) places: IndexSet<Place, FxBuildHasher>,
}

impl Default for HeldPlaces {
    fn default() -> Self {
        static MACHINES: AtomicU32 = AtomicU32::new(0);
        Self { owner: MACHINES.fetch_add(1, Relaxed), places: IndexSet::default() }
    }
}

impl HeldPlaces {
    pub(super) fn hold(&mut self, place: Place) -> PlaceId {
        PlaceId { owner: self.owner, index: self.places.insert_full(place).0 as u32 }
    }

    #[inline]
    pub(super) fn get(&self, id: PlaceId) -> Option<Place> {
        self.places.get_index(id.index as usize).filter(|_| id.owner == self.owner).copied()
    }

    pub fn mark(&self, marker: &mut Marker) {
        self.places.iter().for_each(|place| marker.mark(place.container.value()));
    }
}
